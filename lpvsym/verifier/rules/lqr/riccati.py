"""The Riccati form on a cell, with its denominators cleared, and its supersolutions."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ...core.linalg import congruence, inverse, is_positive_definite
from ...core.matrix import ONE, Matrix, symmetrised
from ...core.positivity import is_dominant
from ...errors import require
from ...model.formulas.ratio import Ratio, common_bottom
from ...model.plant import Local, Plant
from ...model.regions.cells import Cell

# (A, B, W, Q) stands for the Riccati form A'P + PA - PBWB'P + Q.
Form = tuple[Matrix, Matrix, Matrix, Matrix]


class Regulator(NamedTuple):
    """A positive multiple of the Riccati form, which has the same P*.

    In the box's terms, entry (i, j) of the LQR gain is (factor WB'P* - shift)[i, j] / widths[i].
    `work` is what the expansion took, for the budget.
    """

    form: Form
    factor: Matrix
    shift: Matrix
    widths: list[Matrix]
    work: int


def _cleared(
    at: Local, A: Ratio, B: Ratio, W: Ratio, Q: Ratio, schedule: Sequence[Ratio]
) -> Regulator:
    """The form times s, the least denominator that clears it (§ Denominators)."""
    quadratic = Ratio(W.top, W.bottom + B.bottom + B.bottom)
    s, c, one = common_bottom([A, quadratic, Q]), common_bottom(schedule), Ratio(ONE)
    tops = [at.over(x, s) for x in (one, A, quadratic, Q, Ratio(ONE, B.bottom))]
    tops += [B.top, at.over(one, B.bottom), *(at.over(x, c) for x in (one, *schedule))]
    pinned = at.moves_with([Q.top, at.over(one, Q.bottom)])
    if at.problem.vertices:  # a half-space speaks of the cell's own coordinates
        pinned = set(range(at.axes))
    s_t, A_t, W_t, Q_t, below, B_t, under_B, c_t, K_t, scale = at.enclosed(tops, pinned)
    a, b = at.unit(s_t), at.unit(under_B)  # these only bring the numbers back to their own size
    form, below = (A_t * a, B_t * b, W_t * (a / b**2), Q_t * a), below * (a / b * at.unit(c_t))
    widths = [scale.part([i], [i]) @ below for i in range(len(scale.rows))]
    return Regulator(form, c_t * at.unit(c_t), K_t.times(below), widths, at.work)


@lru_cache(maxsize=1024)
def regulator(plant: Plant, cell: Cell) -> Regulator:
    at = Local(plant, cell)
    A, Q, K_s = at.without_cross_weight
    return _cleared(at, A, at.B, at.inverse(at.R), Q, (K_s, at.W))


def control_form(plant: Plant, cell: Cell) -> Form:
    return regulator(plant, cell).form


def observer_form(plant: Plant, cell: Cell) -> Form:
    """AU + UA' - UQU: its supersolutions show that (A, Q) is detectable."""
    at, identity = Local(plant, cell), Matrix.identity(plant.problem.n)
    A, Q, _ = at.without_cross_weight
    return _cleared(at, A.T, Ratio(identity), Q, Ratio(identity * 0), [Ratio(ONE)] * 2).form


def in_basis(form: Form, T: Matrix) -> Form:
    """The form for the states Tx, in which T'PT becomes P."""
    A, B, W, Q = form
    T_inverse = inverse(T)
    return T @ A @ T_inverse, T @ B, W, congruence(Q, T_inverse)


def riccati(form: Form, P: Matrix) -> Matrix:
    A, B, W, Q = form
    return symmetrised(P @ A) + Q + congruence(-W, B.T @ P)


def check_supersolution(form: Form, U: Matrix, axes: int) -> None:
    """Ric(U) < 0 and U > 0 on the cell, so (A, B) is stabilisable there (§ Supersolution)."""
    require(is_dominant(riccati(form, U), axes, -1), "Ric(U) < 0 fails")
    require(is_positive_definite(U.centre()), "U is not positive definite")
