"""An isolated point at which a mode becomes hidden, by Gauss-Newton from a nearby one."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ....numerics.affine import control_form
from ....numerics.basis import balance
from ....numerics.rounding import Array, floats
from ....numerics.sampled_plant import Family
from ....numerics.trees import witness_at
from ....verifier.kernel.cells import Cell, point_cell
from ....verifier.kernel.problem import Point, Problem
from .segments import Irrational


def _descend(family: Family, u: Array, weight: Array | None) -> Array | None:
    """A point where the input, or else the weight, misses an unstable mode that it saw at u."""

    def seen(u: Array, near: complex | None) -> tuple[complex, Array]:
        (A,), (B,) = family.at(u[None])
        modes, vectors = np.linalg.eig(A.T if weight is None else A)
        outputs = (B.T if weight is None else weight) @ (vectors / (mixer @ vectors))
        sizes = np.where(modes.real > 0, np.abs(outputs).max(axis=0), np.inf)
        k = sizes.argmin() if near is None else np.abs(modes - near).argmin()
        return modes[k], np.concatenate([outputs[:, k].real, outputs[:, k].imag])

    mixer = np.random.default_rng(0).normal(size=family.problem.n)
    mode, first = seen(u, None)
    miss = first
    for _ in range(25):
        slopes = np.array([seen(u + 1e-7 * e, mode)[1] - miss for e in np.eye(len(u))]).T / 1e-7
        u = np.clip(u - np.linalg.lstsq(slopes, miss, rcond=1e-6)[0], 0, 1)
        mode, miss = seen(u, mode)
    return u if mode.real > 0 and np.abs(miss).max() < 1e-9 * np.abs(first).max() else None


def points_near(problem: Problem, root: Cell, cell: Cell, unseen: bool) -> Iterator[Point]:
    """Rational candidates near a cell that no proof closes; after them, `Irrational`."""
    start = witness_at(problem, root, [Fraction(2 * i + 1, 2 * count) for i, count in cell.part])
    T = balance(control_form(problem, point_cell(problem.locate(start))))[0]
    family = Family.of(problem, T)
    weight = family.columns.T @ floats(problem.Q) @ family.columns if unseen else None
    u = _descend(family, family.coordinates([float(x) for x in start]), weight)
    if u is None:
        return
    at = family.witness(u, 15)
    for bound in (100, 10_000, 1_000_000):
        simple = tuple(x.limit_denominator(bound) for x in at)
        if problem.ranges is None:
            if sum(simple) == 1:
                yield simple
        elif all(a <= x <= b for x, (a, b) in zip(simple, problem.ranges, strict=True)):
            yield simple
    raise Irrational.near(problem, at, unseen)
