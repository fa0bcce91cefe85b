"""The claim `given_lyapunov`, about the X that the problem gives."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...numerics.loop import FloatLoop
from ...numerics.nominal import nominal
from ...numerics.rounding import decimals
from ...runtime.effort import GaveUp
from ...verifier.core.linalg import is_positive_definite, solve
from ...verifier.core.matrix import Matrix, symmetrised
from ...verifier.model.certificate import Dissipation, Indefinite, NoDecrease
from ..draft import Draft
from ..lyapunov import CoarseHull
from ..lyapunov.ladder import QUICK_SECONDS
from .quadratically_stable import CORNER_SECONDS, common_x, corner_gain, on_samples


def _rising_directions(M: Matrix, view: FloatLoop) -> Iterator[Matrix]:
    """Columns x with x'Mx >= 0, if there are any: short ones first, and an exact one last."""
    x = view.columns @ np.linalg.eigh(view.moved(M))[1][:, -1:]
    for digits in (1, 2, 4, 8):
        yield decimals(x / np.abs(x).max(), digits)
    n = len(M.rows)
    for k in range(n):
        if not is_positive_definite(-M.part(range(k + 1), range(k + 1))):
            head = solve(M.part(range(k), range(k)), -M.part(range(k), [k])).entries() if k else []
            yield Matrix.of([x] for x in [*head, Fraction(1), *[Fraction(0)] * (n - k - 1)])
            return


def given_x(draft: Draft) -> Dissipation | Indefinite | NoDecrease:
    loop, X = draft.loop.continuous, draft.problem.X
    assert X is not None
    if not is_positive_definite(X):
        return Indefinite()
    program = replace(common_x(loop, draft.clock), fixed={"X": X})
    sampled, names = on_samples(program)
    for slack, (vertex, signs) in sampled.first().system()[0].worst(None, 16):
        K = corner_gain(sampled, signs)
        A, B = nominal(loop.plant, sampled.points[vertex], loop.select)
        M = symmetrised(X @ loop.closed(A, B, K))
        for x in _rising_directions(M, sampled.view) if slack < 1e-6 else ():
            if (x.T @ M @ x)[0, 0] >= 0:
                return NoDecrease(names[vertex], K, x)
    given, seconds = program.first(), program.corner_seconds
    if not loop.plant.is_affine(loop.select) and given.system()[0].worst(None, 1)[0][0] <= 0:
        raise CoarseHull
    if seconds > QUICK_SECONDS and (found := given.checked(0)):
        return found.rounded()
    if seconds <= CORNER_SECONDS * draft.budget.size_factor or program.corners == 1:
        return Dissipation(X)
    raise GaveUp("the given X may hold, but multipliers fail and the corners are too many")
