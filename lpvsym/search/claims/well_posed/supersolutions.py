"""The claim `well_posed`: covers by supersolutions, while looking for a hidden mode."""

from collections.abc import Iterable
from fractions import Fraction
from functools import partial

from ....numerics.basis import definite_weight
from ....numerics.nominal import at_centre
from ....runtime.effort import Clock, Effort, attempt, skipping_numerical_failure
from ....verifier.core.linalg import is_positive_definite
from ....verifier.core.matrix import ONE, Matrix
from ....verifier.model.certificate import Stabilisable, Stabiliser, Supersolution
from ....verifier.model.plant import Plant
from ....verifier.model.problem import Point
from ....verifier.model.regions.cells import Cell
from ....verifier.rules import Regulator, control_form, observer_form, state_weight
from ...lqr.cover import build_cover
from ...lqr.riccati_bounds import CellFit, fit_cell
from .hidden_modes import IllPosed, hidden_mode_at, obvious_points, simplest_points
from .isolated_points import points_near
from .segments import points_on_lines
from .stabilisers import stabiliser

# With more axes or root cells, a cover is dear, and one gain for the whole polytope is tried first.
FEW_AXES, FEW_CELLS = 5, 16


def _has_definite_weight(plant: Plant) -> bool:
    """Whether the verifier will find Q > 0."""
    if plant.problem.Q is not None and "N" not in plant.functions:
        return is_positive_definite(plant.problem.Q)
    members = (member for root in plant.roots for member in plant.hull(state_weight, root))
    return all(is_positive_definite(Q) for _, (Q,) in members)


class HiddenModeSearch:
    """Looks for a hidden mode, first at the obvious points and then wherever a fit fails."""

    def __init__(self, plant: Plant, clock: Clock) -> None:
        self.plant, self.roots, self.clock = plant, plant.roots, clock
        self.singular_weight = not _has_definite_weight(plant)
        self.kinds = (False, True) if self.singular_weight else (False,)
        self.tried: set[Point] = set()
        self.failures = 0
        self.try_points(obvious_points(plant))

    def try_points(self, points: Iterable[Point]) -> None:
        for at in points:
            if at not in self.tried:
                self.clock.check()
                self.tried.add(at)
                if witness := hidden_mode_at(self.plant, at, self.kinds):
                    raise IllPosed(witness)

    def __call__(self, cell: Cell, outcome: CellFit | None) -> None:
        if outcome is None or outcome.fit is None:
            self.try_points(simplest_points(self.plant, cell))
            self.failures += 1
            if self.failures == (1 if self.plant.problem.n <= 5 else 4):
                self.try_points(points_on_lines(self.plant, self.kinds, self.clock))
            if self.failures % 12 == 0 and cell.axes:
                for unseen in self.kinds:
                    with skipping_numerical_failure():
                        self.try_points(points_near(self.plant, cell, unseen))


def _fit(plant: Plant, dual: bool, clock: Clock, cell: Cell) -> CellFit:
    form = (observer_form if dual else control_form)(plant, cell)
    # A supersolution for a larger weight is one for the form itself, and keeps clear of singular.
    weight = definite_weight(at_centre(form), Fraction(1, 16))
    m, n = form[1].T.shape
    lqr = Regulator((*form[:3], form[3] + weight), ONE, Matrix.zeros(m, n), [ONE] * m, 0)
    return fit_cell(lqr, cell.axes, None, clock)


def supersolutions(modes: HiddenModeSearch, dual: bool, effort: Effort) -> Stabilisable:
    """What shows stabilisability, or with `dual` detectability: a cover, unless one gain does."""
    plant = modes.plant.unscheduled
    if plant.outline or plant.roots[0].axes > FEW_AXES or len(plant.roots) > FEW_CELLS:
        found = attempt(partial(stabiliser, plant, dual, effort.clock))
        if isinstance(found, Stabiliser):
            return found
    cover = build_cover(
        plant,
        lambda cell: partial(_fit, plant, dual, effort.clock, cell),
        effort,
        modes,
        dual,
    )
    return cover.trees({place: Supersolution(f.basis, f.U) for place, f in cover.fits.items()})
