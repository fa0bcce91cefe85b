"""The shapes of a varying X that the solver and the verifier can afford, from the simplest up."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....numerics.nominal import affine_coefficients
from ....numerics.rounding import floats
from ....runtime.effort import Oversized
from ....verifier.kernel.cells import point_cell
from ....verifier.kernel.errors import Rejected
from ...draft import Draft
from ...lmi.inequality import MAX_CASES, checking_seconds
from ...lmi.subdivision import sways
from ...lmi.vertex_loops import Frame
from .coefficients import BernsteinConditions
from .polynomial_x import Shape, Variable, gain_variables, parameter_variables

# The degrees of X(rho); then the three degrees of X(rho, K) that `Shape` takes.
DEGREES = (1, 2, 4, 8, 12)
GAIN_DEGREES = ((1, 1, 0), (2, 1, 1), (4, 1, 2), (4, 2, 1), (8, 2, 4), (4, 3, 2))

# The most unknowns in a program, and the most numbers in its inequalities.
UNKNOWNS = 160
ENTRIES = 6_000_000

# The verifier's seconds, roughly, beyond which no cell is halved, and no shape is tried.
CUT_SECONDS = 0.5
MOST_SECONDS = 6.0


@dataclass(frozen=True)
class Rung:
    """One program to try. If it is `relaxed`, multipliers stand in for the corners of the box."""

    patches: BernsteinConditions
    relaxed: bool

    @property
    def follows_gain(self) -> bool:
        return bool(self.patches.shape.gains)

    @property
    def unknowns(self) -> int:
        n = self.patches.frame.problem.n
        return len(self.patches.shape.powers) * n * (n + 1) // 2

    def fits(self, seconds: float) -> bool:
        patches, half = self.patches, self.patches.free_half
        n, lines = half.shape[1], int(half.any(axis=0).sum() + half.any(axis=1).sum())
        signed = patches.count << int(np.count_nonzero(patches.rates))
        cases = signed << (0 if self.relaxed else max(lines - 1, 0))
        if cases > MAX_CASES or signed * self.unknowns * n * n > ENTRIES:
            return False
        # Expanding a coefficient costs about as much as four of its corners.
        return checking_seconds(cases + 4 * signed, n, 0 * half) <= seconds

    def refined(self, seconds: float) -> "Rung":
        """With as many halvings as fit: up to three on an axis of rho, and one on a gain's."""
        patches = self.patches
        curved = np.flatnonzero(np.max(patches.degrees, axis=0) > 1).tolist()
        own = [axis for axis in curved if axis < patches.roots[0].axes]
        cuts = (*own, *own, *curved)
        finer = (
            Rung(replace(patches, cuts=cuts[:k]), self.relaxed) for k in range(len(cuts), 0, -1)
        )
        return next((rung for rung in finer if rung.fits(seconds)), self)


def _parameters(frame: Frame) -> list[Variable]:
    """Those that move the loop most come first."""
    (A, B), S = affine_coefficients(frame.plant), frame.time_scales()

    def sway(v: Variable) -> float:
        slope = A[v.index + 1] - B[v.index + 1] @ frame.box.mid
        moved = floats(frame.T @ slope @ frame.T_inverse * (1 / v.scale))
        return float(np.linalg.norm(S.T @ moved @ S))

    return sorted(parameter_variables(frame.plant), key=sway, reverse=True)


def _gains(frame: Frame) -> list[int]:
    """The entries of K that act on the loop, those that move it most first."""
    sizes = sways(frame, point_cell(frame.corners[0]))
    return [k for k in np.argsort(-sizes, kind="stable").tolist() if sizes[k] > 0]


def rungs(draft: Draft) -> Iterator[Rung]:
    """Those that let K jump come first. The sizes of the rates have no bearing on the list."""
    problem, box, generosity = draft.problem, draft.box, draft.budget.generosity
    if not draft.plant.is_affine():
        return
    try:
        roots = draft.plant.roots
    except Rejected:
        raise Oversized("the cover of the polytope") from None
    frame, seen = Frame.of(draft.plant, None, box, draft.clock), set()

    def first(shapes: Iterable[Shape], unknowns: float) -> Rung | None:
        """The first shape that can be afforded, unless it has had its turn."""
        for shape in shapes:
            draft.clock.check()
            for relaxed in (False, True):
                rung = Rung(BernsteinConditions(frame, shape, roots), relaxed)
                if rung.unknowns <= unknowns and rung.fits(MOST_SECONDS * generosity):
                    if (key := (shape.variables, *shape.powers)) in seen:
                        return None
                    seen.add(key)
                    return rung.refined(CUT_SECONDS * generosity)
        return None

    most, parameters = UNKNOWNS * math.sqrt(generosity), tuple(_parameters(frame))[:8]
    if rung := first((Shape(parameters[:k], 1) for k in range(len(parameters), 0, -1)), 2 * most):
        parameters = rung.patches.shape.parameters
        yield rung
        for degree in DEGREES[1:]:
            if roots[0].simplex and roots[0].axes > 1:
                # The products are nearly dependent on a polytope that fills little of its box.
                degree = min(degree, 5)
            shapes = [Shape(parameters, d) for d in range(degree, degree // 2, -1)]
            if degree == 2:
                shapes += [Shape(parameters[:k], 2) for k in range(len(parameters) - 1, 0, -1)]
            if rung := first(shapes, most if degree <= 8 else most / 3):
                yield rung
    gains, fewest, left = _gains(frame)[:8], 1, 1.5 * most
    for degree, gain_degree, mixed in GAIN_DEGREES:
        counts = range(len(gains), fewest - 1, -1)
        subsets = [gain_variables(problem, box, gains[:k]) for k in counts]
        shapes = [Shape(parameters, degree, each, gain_degree, mixed) for each in subsets]
        if rung := first(shapes, min(most, left)):
            # A higher degree seldom makes up for the loss of several gains.
            fewest = max(fewest, len(rung.patches.shape.gains) - (fewest == 1))
            left -= rung.unknowns
            yield rung
