"""The claim `given_lyapunov`, about the X that the problem gives."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ...numerics.nominal import nominal
from ...numerics.rounding import decimals, log2
from ...runtime.effort import GaveUp
from ...verifier.core.linalg import is_positive_definite, solve
from ...verifier.core.matrix import Matrix, symmetrised
from ...verifier.gone import CommonX
from ...verifier.model.certificate import Indefinite, NoDecrease
from ..draft import Draft
from ..lmi.inequality import Inequality
from ..lmi.shortening import shortest
from ..lmi.vertex_loops import CoarseHull, Frame
from ..lqr.boxes import corner
from .quadratically_stable import CORNER_SECONDS


def _rising_directions(M: Matrix, frame: Frame) -> Iterator[Matrix]:
    """Columns x with x'Mx >= 0, if there are any: short ones first, and an exact one last."""
    x = frame.J @ np.linalg.eigh(frame.moved(M))[1][:, -1:]
    for digits in (1, 2, 4, 8):
        yield decimals(x / np.abs(x).max(), digits)
    n = len(M.rows)
    for k in range(n):
        if not is_positive_definite(-M.part(range(k + 1), range(k + 1))):
            head = solve(M.part(range(k), range(k)), -M.part(range(k), [k])).entries() if k else []
            yield Matrix.of([x] for x in [*head, Fraction(1), *[Fraction(0)] * (n - k - 1)])
            return


def _decrease(frame: Frame, X: Matrix) -> Inequality:
    each = frame.decrease(frame.moved(X))
    sizes = np.abs(np.diagonal(each.value[0], axis1=1, axis2=2)).max(axis=0)
    return each.scaled(np.diag(1 / np.sqrt(sizes + 1e-14 * sizes.max() + 1e-300)))


def given_x(draft: Draft) -> CommonX | Indefinite | NoDecrease:
    problem, box, X = draft.problem, draft.box, draft.problem.X
    assert X is not None
    if not is_positive_definite(X):
        return Indefinite()
    T = Matrix.diagonal([Fraction(2) ** round(log2(X[i, i]) / 2) for i in range(problem.n)])
    frame = Frame.of(draft.plant, None, box, draft.clock, T)
    for _ in range(3):
        frame = frame.rebased(frame.moved(X))
    sampled = frame.sampled()
    for slack, (vertex, signs) in _decrease(sampled, X).worst(None, 16):
        at, K = sampled.names[vertex], corner(box, np.reshape(signs, box.lower.shape))
        A, B = nominal(draft.plant, sampled.corners[vertex])
        M = symmetrised(X @ (A - B @ K))
        for x in _rising_directions(M, frame) if slack < 1e-6 else ():
            if (x.T @ M @ x)[0, 0] >= 0:
                return NoDecrease(at, K, x)
    each = _decrease(frame, X)
    if not frame.on_plant and each.worst(None, 1)[0][0] <= 0:
        raise CoarseHull
    if frame.corner_seconds > 0.05:
        multipliers = each.best_multipliers()
        if each.slack(multipliers) > 1e-9:
            _, (short,) = shortest(lambda _: [each], X, [X], [multipliers])
            return CommonX(X, short)
    if frame.corner_seconds <= CORNER_SECONDS * draft.budget.generosity:
        return CommonX(X, None)
    raise GaveUp("the given X may hold, but multipliers fail and the corners are too many")
