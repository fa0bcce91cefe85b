"""The worst frequency response of the frozen loops: the witness for a margin, a gain or a peak."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from ...numerics.loop import FloatLoop, System
from ...numerics.rounding import Array, decimals, floats, significant
from ...numerics.structured import mu, phase, singular_input
from ...verifier.model.certificate import Response
from .population import Allowed, Candidate, FrozenLoops

# The frequencies of the first grid, beside those of the poles, and of each closer one.
GRID, ZOOM = 20, 7

# The first grid reaches by this factor beyond the slowest pole and the fastest.
REACH = 5

# The verifier solves a complex system with a row for each input that waits; for at most so many.
MOST_WAITING = 24

# A generation of responses is so many times smaller than one of poles.
COST = 4


@dataclass(frozen=True)
class Transfer:
    """A transfer matrix of each frozen loop, and what is asked of it.

    `size` scores a stack of responses. `worst_input` gives an input that reaches the size of one
    response, and `shown` is the figure that a given input shows.
    """

    system: Callable[[FloatLoop, Array, Array], System]
    size: Callable[[Array], Array]
    worst_input: Callable[[Array], Array]
    shown: Callable[[Array, Array], float]

    def peaks(self, system: System, zooms: int = 1) -> tuple[Array, Array]:
        """The greatest size of each system's response, and the frequency at which it has that."""
        omega, width = _frequencies(system)
        for _ in range(zooms + 1):
            found = np.nan_to_num(self.size(system.response(omega)))
            best = np.take_along_axis(omega, found.argmax(axis=-1, keepdims=True), axis=-1)
            omega = best * np.exp(np.linspace(-1, 1, ZOOM) * width)
            omega = np.minimum(omega, np.pi / system.period) if system.period else omega
            width = width * 2 / (ZOOM - 1)
        return found.max(axis=-1), best[..., 0]

    def score(self, view: FloatLoop, rho: Array, E: Array) -> Array:
        return self.peaks(self.system(view, rho, E))[0]

    def candidates(self, loops: FrozenLoops, allowed: Allowed) -> Iterator[Candidate]:
        if not (worst := loops.worst_timed(self.score, allowed, COST)):
            return
        timed, found = worst
        for at, K, rho, E in timed.roundings(found.points[0]):
            system = self.system(timed.view, rho, E)
            peak = float(self.peaks(system, 6)[1])
            for digits in (3, 6, 10):
                omega = significant(peak, digits)
                G = system.response(np.array([float(omega)]))[0]
                w = self.worst_input(G) * (1 - 0.1**digits)  # so that rounding does not enlarge it
                signal = decimals(np.column_stack([w.real, w.imag]), digits + 1)
                value = self.shown(G, floats(signal) @ np.array([1, 1j]))
                witness = partial(Response, at=at, K=K, frequency=omega, signal=signal)
                if math.isfinite(value) and not signal.is_zero():
                    yield Candidate(value, partial(witness, period=timed.period, delay=timed.delay))


def _is_small(period: Fraction, delay: Fraction) -> bool:
    return not period or delay <= MOST_WAITING * period


def _frequencies(system: System) -> tuple[Array, Array]:
    """Those at which to look for a peak, and the logarithm of the ratio between two of the grid."""
    poles, lag = np.nan_to_num(system.poles), system.period or system.delay
    low, high = np.abs(poles).min(axis=-1) / REACH, np.abs(poles).max(axis=-1) * REACH
    if lag:  # the Nyquist frequency; or that at which a delay turns the phase by half a turn
        high = np.maximum(high * (not system.period), np.pi / lag)
    high = np.maximum(high, 1e-100)
    grid = np.geomspace(
        np.clip(low, high * 1e-14, high / REACH), high, GRID * (1 + bool(lag)), axis=-1
    )
    resonances = np.sort(poles.imag, axis=-1)[..., poles.shape[-1] // 2 :]
    omega = np.concatenate([0 * grid[..., :1], np.abs(resonances), grid], axis=-1)
    return omega, np.log(grid[..., 1:2] / grid[..., :1])


def _at_cut(name: str | None) -> Transfer:
    """The sensitivity at an input or a sensor, less I/2. The disk margin is 1 over its peak."""

    def margin(G: Array, w: Array) -> float:
        return float((np.abs(w[w != 0]) / np.abs(G @ w)[w != 0]).max(initial=0))

    return Transfer(lambda view, rho, E: view.at_cut(name, rho, E), mu, singular_input, margin)


def disk_margins(view: FloatLoop, of: str | None, rho: Array, E: Array) -> Array:
    """That of each frozen loop with the longest period and delay, if it is stable."""
    return 1 / _at_cut(of).score(view, rho, E)


def least_margin(loops: FrozenLoops, of: str | None) -> Iterator[Candidate]:
    """The smallest perturbation at a cut that makes a loop singular."""
    return _at_cut(of).candidates(loops, _is_small)


def greatest_gain(loops: FrozenLoops) -> Iterator[Candidate]:
    """The greatest singular value from w to z, whose peak is the L2 gain of a frozen loop."""

    def worst_input(G: Array) -> Array:
        w = np.linalg.svd(G)[2][0].conj()
        return np.asarray(w / w[np.abs(w).argmax()])

    transfer = Transfer(
        FloatLoop.disturbed,
        lambda G: np.linalg.norm(G, 2 if min(G.shape[-2:]) > 1 else "fro", axis=(-2, -1)),
        worst_input,
        lambda G, w: float(np.linalg.norm(G @ w) / np.linalg.norm(w)),
    )
    # The samples of a physical plant's response do not bound its energy.
    discrete = loops.view.exact.plant.problem.discrete
    return transfer.candidates(loops, _is_small if discrete else lambda period, _: not period)


def greatest_amplitude(loops: FrozenLoops, output: int, limits: Array) -> Iterator[Candidate]:
    """That of one output, under sinusoids within the disturbances' limits."""
    transfer = Transfer(
        FloatLoop.disturbed,
        lambda G: np.abs(G[..., output, :]) @ limits,
        lambda G: phase(G[output]).conj() * limits,
        lambda G, w: float(np.abs(G[output] @ w)),
    )
    return transfer.candidates(loops, _is_small)
