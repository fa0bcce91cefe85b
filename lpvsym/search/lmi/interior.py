"""An interior-point method for programs with many blocks in few unknowns.

It is Mehrotra's predictor-corrector method with Nesterov-Todd scaling (Vandenberghe, "The CVXOPT
linear and quadratic cone program solvers", 2010). Each step solves one dense system in the
unknowns alone, which is formed by matrix products. A general conic solver factorises a system that
also has every entry of every block, and is several times slower on these programs.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...numerics.rounding import Array, plus_transpose
from ...runtime.effort import Clock, GaveUp
from .stacks import Stack

MOST_STEPS = 60

# A step goes this share of the way to the boundary. A shorter one than the second has stalled.
STEP_SHARE, STALLED = 0.95, 1e-3

# The length of a step is first sought among so many blocks.
FIRST_BLOCKS = 12

# A gap or a residual below this is round-off.
ROUND_OFF = 2e-10

# A point is usable once this share of its first residual is left.
FEASIBLE = 1e-6

# A gap above this shows that the program has no solution.
DIVERGED = 1e12


class _Cones:
    """The stacks of one size. With the scaling R, both R S R' and R^-T Z R^-1 are `diagonal`."""

    def __init__(self, stacks: Sequence[Stack], x: Array) -> None:
        self.stacks, self.size = stacks, stacks[0].size
        ends = np.cumsum([0, *(len(each.constant) for each in stacks)])
        self.places = [slice(*pair) for pair in pairwise(ends)]
        self.identity = np.eye(self.size)
        self.constant = np.concatenate([each.constant for each in stacks])
        start = np.maximum(np.abs(self.constant + self._linear(x)).sum(axis=2).max(axis=1), 1)[
            :, None
        ]
        self.R = self.identity / np.sqrt(start[..., None])
        self.diagonal = np.ones((ends[-1], self.size))
        self.residual = np.zeros(0)

    def _linear(self, x: Array) -> Array:
        return np.concatenate([each.change(x) for each in self.stacks])

    @property
    def point(self) -> Array:
        return np.asarray(self.diagonal[..., None] * self.identity)

    def linearise(self, x: Array, H: Array) -> None:
        """Find the residual, and add the inner products of the scaled terms to H."""
        self.residual = self.R @ (self.constant + self._linear(x)) @ self.R.mT - self.point
        for each, place in zip(self.stacks, self.places, strict=True):
            each.add_schur(self.R[place], H)

    def adjoint(self, M: Array, total: Array) -> None:
        """Add the inner product of each scaled term with these matrices."""
        M = plus_transpose(self.R.mT @ M @ self.R) / 2
        for each, place in zip(self.stacks, self.places, strict=True):
            each.add_adjoint(M[place], total)

    def change(self, dx: Array) -> Array:
        """The scaled step of S."""
        return plus_transpose(self.R @ self._linear(dx) @ self.R.mT + self.residual) / 2

    def longest(self, step: Array) -> float:
        """How far the scaled point can go along a step, up to a little beyond its end."""
        root = np.sqrt(self.diagonal)
        M = step / root[:, None] / root[..., None]
        mean = np.einsum("kii->k", M) / self.size
        spread = np.abs(np.einsum("kij,kij->k", M, M) - self.size * mean**2)
        # No eigenvalue is further below the mean than that, so most blocks cannot be the first.
        floor, least = mean - np.sqrt(spread), -0.9
        for some in np.split(floor.argsort(), [FIRST_BLOCKS]):
            if len(some := some[floor[some] < least]):
                least = min(least, float(np.linalg.eigvalsh(M[some]).min()))
        return -1 / least

    def target(self, mu: float, dS: Array, dZ: Array) -> Array:
        """dS + dZ for the central point at mu, less the second-order term of a predicted step."""
        wanted = 2 * mu * self.identity - dS @ dZ - dZ @ dS
        return np.asarray(wanted / (self.diagonal[:, None] + self.diagonal[..., None]) - self.point)

    def move(self, dS: Array, dZ: Array) -> None:
        dual = np.linalg.cholesky(self.point + dZ)
        squares, U = np.linalg.eigh(dual.mT @ (self.point + dS) @ dual)
        if not squares.min() > 0:
            raise np.linalg.LinAlgError
        self.diagonal = np.sqrt(squares)
        self.R = U.mT @ dual.mT @ self.R / np.sqrt(self.diagonal)[..., None]


class _Newton:
    """The linear system of one step, in which E x + e = 0 is kept."""

    def __init__(self, cones: Sequence[_Cones], x: Array, q: Array, E: Array, e: Array) -> None:
        from scipy.linalg import cho_factor  # slow to load, and small programs never come here

        H = np.zeros((len(x), len(x)))
        for each in cones:
            each.linearise(x, H)
        self.cones, self.q, self.E, self.error = cones, q, E, E @ x + e
        self.unit = 1 / np.sqrt(np.diagonal(H) + 1e-300)
        H *= np.outer(self.unit, self.unit)
        H[np.diag_indices(len(x))] += 1e-13
        self.factor = cho_factor(H.T, overwrite_a=True, check_finite=False)
        self.along = self._solved(E.T)

    def _solved(self, right: Array) -> Array:
        from scipy.linalg import cho_solve

        unit = self.unit[:, None]
        return np.asarray(unit * cho_solve(self.factor, unit * right, check_finite=False))

    def dual_error(self, matrices: Sequence[Array]) -> Array:
        total = -self.q
        for each, M in zip(self.cones, matrices, strict=True):
            each.adjoint(M, total)
        return total

    def step(self, targets: Sequence[Array]) -> tuple[Array, list[Array], list[Array]]:
        """dx, and the scaled dS and dZ that add up to the targets."""
        pairs = list(zip(self.cones, targets, strict=True))
        right = self.dual_error([each.point + G - each.residual for each, G in pairs])
        dx = self._solved(right[:, None])[:, 0]
        dx -= self.along @ np.linalg.solve(self.E @ self.along, self.E @ dx + self.error)
        dS = [each.change(dx) for each in self.cones]
        return dx, dS, [G - M for G, M in zip(targets, dS, strict=True)]

    def length(self, steps: Sequence[Array]) -> float:
        return min(1, STEP_SHARE * min(map(_Cones.longest, self.cones, steps)))


def _advance(newton: _Newton, gap: float) -> tuple[Array, float, float]:
    """Move the cones by one step. Returns that of x, and the primal and the dual length."""
    cones = newton.cones
    _, dS, dZ = newton.step([-each.point for each in cones])
    primal, dual = newton.length(dS), newton.length(dZ)
    steps = list(zip(cones, dS, dZ, strict=True))
    predicted = sum(((x.point + primal * S) * (x.point + dual * Z)).sum() for x, S, Z in steps)
    mu = min(predicted / gap, 1) ** 2 * gap / sum(x.diagonal.size for x in cones)
    dx, dS, dZ = newton.step([each.target(mu, S, Z) for each, S, Z in steps])
    primal, dual = newton.length(dS), newton.length(dZ)
    for each, S, Z in zip(cones, dS, dZ, strict=True):
        each.move(primal * S, dual * Z)
    return primal * dx, primal, dual


def solve_interior(
    q: Array, stacks: Sequence[Stack], E: Array, e: Array, x: Array, accuracy: float, clock: Clock
) -> tuple[Array, list[Array]]:
    """From a guess, the x of least q'x with E x + e = 0, and the dual matrices of each stack.

    The least value is found to this relative `accuracy`.
    """
    by_size = defaultdict(list)
    for number, each in enumerate(stacks):
        by_size[each.size].append(number)
    cones = [_Cones([stacks[k] for k in numbers], x) for numbers in by_size.values()]
    # The share of the first residuals that is left.
    primal_left = dual_left = 1.0
    for _ in range(MOST_STEPS):
        clock.check()
        gap, value = sum((each.diagonal**2).sum() for each in cones), abs(q @ x)
        allowed = float(accuracy * value + ROUND_OFF)
        if gap < allowed and max(primal_left, dual_left) < min(1e-3 * allowed, FEASIBLE):
            break
        try:
            dx, primal, dual = _advance(_Newton(cones, x, q, E, e), gap)
        except np.linalg.LinAlgError:
            break
        x, primal_left, dual_left = x + dx, primal_left * (1 - primal), dual_left * (1 - dual)
        if max(primal, dual) < STALLED or gap > DIVERGED:
            break
    if not (primal_left < FEASIBLE and np.isfinite(x).all()):
        raise GaveUp("the semidefinite solver found no usable answer")
    duals = {
        number: (each.R.mT @ each.point @ each.R)[place]
        for each, numbers in zip(cones, by_size.values(), strict=True)
        for number, place in zip(numbers, each.places, strict=True)
    }
    return x, [duals[number] for number in range(len(stacks))]
