"""The certified plant and its polytope, in floating point."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import matrix_balance
from scipy.optimize import nnls

from ..errors import InputError
from ..verifier.matrix import Matrix
from ..verifier.problem import Box, Problem
from ..verifier.text import gain_name, rounded

Array = NDArray[np.floating[Any]]

# A point this near the polytope, as a share of each parameter's range, is on it: a face that is
# not parallel to an axis holds hardly any floating-point numbers.
_SLACK = 1e-9
_MOST_CORNERS = 64


def floats(M: Matrix) -> Array:
    try:
        return np.array(M.fractions(), dtype=float)
    except OverflowError:
        largest = rounded(max(M.entries(), key=abs))
        raise InputError(f"the certificate's number {largest} is beyond floating point") from None


def vector(values: tuple[Fraction, ...]) -> Array:
    return floats(Matrix.of([values])).ravel()


def gain_names(problem: Problem) -> list[str]:
    """The names of the entries of K, row by row."""
    return [gain_name(problem.m, i, j) for i in range(problem.m) for j in range(problem.n)]


@dataclass(frozen=True, eq=False)
class Polytope:
    """The hull of `corners` or, if `is_box`, all that is between `least` and `greatest`.

    Of a box with very many corners, `corners` holds a sample.
    """

    is_box: bool
    corners: Array
    centre: Array
    least: Array
    greatest: Array

    @staticmethod
    def of(problem: Problem) -> "Polytope":
        if problem.ranges is None:
            corners = np.array([vector(v) for v in dict.fromkeys(problem.corners())])
            least, greatest = corners.min(axis=0), corners.max(axis=0)
            centre = np.clip(corners.mean(axis=0), least, greatest)
            return Polytope(False, corners, centre, least, greatest)
        least, greatest = (vector(tuple(ends[k] for ends in problem.ranges)) for k in (0, 1))
        if problem.corner_count() <= _MOST_CORNERS:
            corners = np.array([vector(v) for v in problem.corners()])
        else:
            sides = np.random.default_rng(0).random((_MOST_CORNERS, problem.p)) < 0.5
            corners = np.where(sides, least, greatest)
        return Polytope(True, corners, (least + greatest) / 2, least, greatest)

    def holds(self, rho: Array) -> bool:
        width = self.greatest - self.least
        slack = _SLACK * width + 4 * np.spacing(np.abs(self.centre))
        if not np.all((self.least - slack <= rho) & (rho <= self.greatest + slack)):
            return False
        varies = width > 0
        if self.is_box or not varies.any():
            return True
        offsets = ((self.corners - rho)[:, varies] / width[varies]).T
        weights = np.vstack([offsets, np.ones(len(self.corners))])
        _, miss = nnls(weights, np.eye(len(weights))[-1], maxiter=100 * len(self.corners))
        return bool(miss <= np.linalg.norm(slack[varies] / width[varies]))


@dataclass(frozen=True, eq=False)
class Plant:
    """A(rho) = A[0] + sum of (rho - centre)_i A[i], and B alike.

    The states divided by `scale`, which holds powers of two, have a balanced closed loop.
    """

    A: Array
    B: Array
    Q: Array
    R: Array
    polytope: Polytope
    scale: Array

    @staticmethod
    def of(problem: Problem, box: Box | None) -> "Plant":
        polytope = Polytope.of(problem)
        A_mid, B_mid = problem.plant(tuple(map(Fraction, polytope.centre.tolist())))
        A = np.array([floats(M) for M in (A_mid, *problem.A[1:])])
        B = np.array([floats(M) for M in (B_mid, *problem.B[1:])])
        loop = floats(A_mid - B_mid @ box.mid) if box else A[0]
        with np.errstate(invalid="ignore"):  # SciPy casts large scales to integers on the side
            _, (scale, _) = matrix_balance(loop, permute=False, separate=True)
        return Plant(A, B, floats(problem.Q), floats(problem.R), polytope, scale)

    @property
    def n(self) -> int:
        return len(self.Q)

    @property
    def m(self) -> int:
        return len(self.R)

    def at(self, rho: Array) -> tuple[Array, Array]:
        """A(rho) and B(rho), for one rho or a stack of them."""
        offset, stack = rho - self.polytope.centre, rho.shape[:-1]
        A = offset @ self.A[1:].reshape(-1, self.n * self.n)
        B = offset @ self.B[1:].reshape(-1, self.n * self.m)
        return (
            self.A[0] + A.reshape(*stack, self.n, self.n),
            self.B[0] + B.reshape(*stack, self.n, self.m),
        )

    def balanced_loop(self, rho: Array, K: Array) -> Array:
        """A - BK in the scaled states, for one rho and K or for stacks."""
        A, B = self.at(rho)
        return (A - B @ K) * (self.scale / self.scale[:, None])

    def abscissa(self, rho: Array, K: Array) -> Array:
        """The largest real part of a pole of A - BK, for one rho and K or for stacks."""
        return np.asarray(np.linalg.eigvals(self.balanced_loop(rho, K)).real.max(axis=-1))


def telling_corners(plant: Plant, gain: Callable[[Array], Array], size: Array) -> Array:
    """Up to four corners: the two whose gains differ most, and those farthest from the others.

    `size` is the unit in which each gain is measured.
    """
    corners = plant.polytope.corners
    corners = corners[:: 1 + len(corners) // 128]
    gains = np.array([gain(rho).ravel() for rho in corners]) / size
    apart = np.linalg.norm(gains[:, None] - gains, axis=2).round(6) + 1 - np.eye(len(corners))
    chosen = list(dict.fromkeys(divmod(int(apart.argmax()), len(corners))))
    while len(chosen) < min(len(corners), 4):
        chosen.append(int(apart[chosen].min(axis=0).argmax()))
    return corners[chosen]
