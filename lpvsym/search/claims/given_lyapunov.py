"""The claim `given_lyapunov`, about the X that the problem gives."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ...numerics.rounding import decimals, log2
from ...runtime.effort import GaveUp
from ...verifier.kernel.algebra.linalg import is_positive_definite, solve
from ...verifier.kernel.algebra.matrix import Matrix, symmetrised
from ...verifier.kernel.certificate import CommonX, Indefinite, NoDecrease
from ..draft import Draft
from ..lmi.shortening import shortest
from ..lmi.vertex_loops import Frame
from ..lqr.boxes import corner
from .quadratically_stable import CORNER_SECONDS, named_vertex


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


def given_x(draft: Draft) -> CommonX | Indefinite | NoDecrease:
    problem, box, X = draft.problem, draft.box, draft.problem.X
    assert X is not None
    if not is_positive_definite(X):
        return Indefinite()
    T = Matrix.diagonal([Fraction(2) ** round(log2(X[i, i]) / 2) for i in range(problem.n)])
    frame = Frame.of(problem, problem, box, draft.clock, T)
    for _ in range(3):
        frame = frame.rebased(frame.moved(X))
    moved = frame.moved(X)
    each = frame.decrease(moved)
    nominal = np.abs(np.diagonal(each.value[0], axis1=1, axis2=2)).max(axis=0)
    each = each.scaled(np.diag(1 / np.sqrt(nominal + 1e-14 * nominal.max() + 1e-300)))
    for slack, (vertex, signs) in each.worst(None, 16):
        rho, K = frame.corners[vertex], corner(box, np.reshape(signs, box.lower.shape))
        M = symmetrised(X @ problem.closed_loop(rho, K))
        for x in _rising_directions(M, frame) if slack < 1e-6 else ():
            if (x.T @ M @ x)[0, 0] >= 0:
                return NoDecrease(named_vertex(problem, vertex, rho), K, x)
    if frame.corner_seconds > 0.05:
        multipliers = each.best_multipliers()
        if each.slack(multipliers) > 1e-9:
            _, (short,) = shortest(lambda _: [each], X, [X], [multipliers])
            return CommonX(X, short)
    if frame.corner_seconds <= CORNER_SECONDS * draft.budget.generosity:
        return CommonX(X, None)
    raise GaveUp("the given X may hold, but multipliers fail and the corners are too many")
