"""The shortest period at which a frozen, sampled loop diverges, or decays too slowly."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...numerics.rounding import Array, decade, exactly, floats, significant
from ...verifier.core.linalg import congruence, inverse
from ...verifier.core.matrix import Matrix
from ...verifier.model.certificate import Diverges
from ..lmi.inequality import Inequality, negative
from ..lmi.shortening import roundings, short_solutions
from .frozen import Frozen, FrozenLoops

# The ratio of one period to the next in the scan, and the most periods.
RATIO, PERIODS = 1.3, 90

# The scan starts where so many samples wait out the delay, and a witness has at most so many rows.
WAITING, MOST_ROWS = 8, 80


def sampled_map(loops: Frozen, period: float, waiting: int, rest: float) -> Array:
    """The verifier's map of one period, for a delay of `waiting` periods and the `rest`."""
    from scipy.linalg import expm  # slow to load, and most problems never come here

    (count, n, m), size = loops.B.shape, loops.B.shape[1] + loops.B.shape[2] * (waiting + 1)
    generator = np.zeros((count, n + m, n + m))
    generator[:, :n, :n], generator[:, :n, n:] = loops.A, loops.B
    identity = np.broadcast_to(np.eye(size), (count, size, size))
    x, inputs = identity[:, :n], [identity[:, k : k + m] for k in range(n, size, m)]
    inputs.append(-loops.K @ x)
    for u, time in zip(inputs, (rest, period - rest), strict=False):
        x = expm(generator * time)[:, :n] @ np.concatenate([x, u], axis=1) if time else x
    return np.concatenate([x, *inputs[1:]], axis=1)


@dataclass(frozen=True)
class Divergence:
    """The frozen loops with this delay, measured against a decay at this rate."""

    loops: FrozenLoops
    delay: Fraction
    rate: Fraction = Fraction(0)

    def _map(self, loops: Frozen, period: Fraction) -> Array:
        """The map over the factor that the verifier takes for the rate."""
        (waiting, rest), y = divmod(self.delay, period), float(self.rate * period)
        return sampled_map(loops, float(period), waiting, float(rest)) * (1 + y + y * y / 2)

    def growth(self, loops: Frozen, period: Fraction) -> Array:
        """The logarithm of the spectral radius: positive for a loop that fails."""
        M = np.nan_to_num(self._map(loops, period), nan=1e100).clip(-1e100, 1e100)
        return np.asarray(np.log(np.abs(np.linalg.eigvals(M)).max(axis=1) + 1e-300) - 1e-9)

    def _climbed(self, genes: Array, period: Fraction) -> tuple[float, Array]:
        return self.loops.climbed(lambda loops: self.growth(loops, period), genes, 6)

    def at(self, period: Fraction) -> Diverges | None:
        """A witness with this very period."""
        problem = self.loops.family.plant.exact.problem
        if problem.n + problem.m * (self.delay // period + 1) > MOST_ROWS:
            return None
        genes = self.loops.worst(lambda loops: self.growth(loops, period), 64, 2, 6)
        return self._witness(genes, period)

    def first(self) -> Diverges | None:
        """A witness with nearly the shortest period, or None if no period seems to fail."""
        genes = self.loops.population(64)
        loops = self.loops.at(genes)
        fastest = np.abs(np.linalg.eigvals(loops.A - loops.B @ loops.K)).max()
        least = significant(max(Fraction(0.02 / fastest), self.delay / WAITING), 2)
        for k in range(PERIODS):
            self.loops.clock.check()
            period = significant(least * Fraction(RATIO) ** k, 3)
            if (growth := self.growth(loops, period)).max() > 0:
                break
        else:
            return None
        worst = genes[growth.argmax()]
        for _ in range(4):
            worst, last = self._climbed(worst, period)[1], period
            period = self._shortest(self.loops.at(worst[None]), least, period)
            if period > 0.99 * last:
                break
        longer = (significant(period * Fraction(x), 3, math.ceil) for x in (1, 1.01, 1.1))
        return next(filter(None, (self._witness(worst, each) for each in longer)), None)

    def _shortest(self, loop: Frozen, least: Fraction, high: Fraction) -> Fraction:
        """The period, from `least` up to one that fails, at which this loop starts to."""
        low = significant(high / Fraction(RATIO), 4)
        while low >= least and self.growth(loop, low)[0] > 0:
            low, high = significant(low / Fraction(RATIO), 4), low
        for _ in range(7 if low >= least else 0):
            middle = significant((low + high) / 2, 5)
            low, high = (low, middle) if self.growth(loop, middle)[0] > 0 else (middle, high)
        return high

    def _witness(self, genes: Array, period: Fraction) -> Diverges | None:
        for at, K, loop in self.loops.points(genes):
            if 0 < self.growth(loop, period)[0] < 50 and (P := self._form(loop, period)):
                return Diverges(at, K, period, self.delay, self.rate, P)
        return None

    def _form(self, loop: Frozen, period: Fraction) -> Matrix | None:
        """The P with M'PM - P = I, for states of about one size, in the user's and rounded."""
        from scipy.linalg import solve_discrete_lyapunov

        M, (m, n) = self._map(loop, period)[0], loop.K.shape[1:]
        units = [1 / decade(size or 1) for size in np.linalg.norm(loop.K[0], axis=1).tolist()]
        scale = [Fraction(1)] * n + units * ((len(M) - n) // m)
        sizes = np.array(scale, dtype=float)
        M, inputs = M * sizes[:, None] / sizes, Matrix.diagonal(scale[n:])
        T, zeros = self.loops.family.plant.T or Matrix.identity(n), Matrix.zeros(n, len(M) - n)
        basis = Matrix.blocks([[T, zeros], [zeros.T, inputs]])
        P, back = solve_discrete_lyapunov(M.T, -np.eye(len(M))), inverse(basis)

        def system(exact: Matrix) -> list[Inequality]:
            P = floats(congruence(exact, back))
            return [negative(P - M.T @ P @ M)]

        precise = congruence(exactly((P + P.T) / 2), basis)
        return next(
            (P for P, _ in short_solutions(system, precise, roundings(precise), [None])), None
        )
