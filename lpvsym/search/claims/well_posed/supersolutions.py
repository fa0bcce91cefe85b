"""The claim `well_posed`: covers by supersolutions, and the watch for a witness."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial

from ....numerics.affine import control_form, observer_form
from ....numerics.basis import definite_weight
from ....numerics.trees import at_centre
from ....runtime.effort import Clock, Effort, skipping_numerical_failure
from ....verifier.kernel.algebra.linalg import is_positive_definite
from ....verifier.kernel.cells import Cell
from ....verifier.kernel.certificate import Split, Supersolution
from ....verifier.kernel.problem import Point, Problem
from ...lqr.cover import build_cover
from ...lqr.riccati_bounds import Outcome, fit_cell
from ...refinement import Place
from .hidden_modes import IllPosed, hidden_mode_at, obvious_points, simplest_points
from .isolated_points import points_near
from .segments import points_on_lines


class Watch:
    """Looks for a hidden mode, first at the obvious points and then wherever a fit fails."""

    def __init__(self, problem: Problem, roots: Sequence[Cell], clock: Clock) -> None:
        self.problem, self.roots, self.clock = problem, roots, clock
        self.singular_weight = not is_positive_definite(problem.Q)
        self.kinds = (False, True) if self.singular_weight else (False,)
        self.tried: set[Point] = set()
        self.failures = 0
        self.try_points(obvious_points(problem))

    def try_points(self, points: Iterable[Point]) -> None:
        for at in points:
            if at not in self.tried:
                self.clock.check()
                self.tried.add(at)
                if witness := hidden_mode_at(self.problem, at, self.kinds):
                    raise IllPosed(witness)

    def __call__(self, place: Place, outcome: Outcome | None) -> None:
        if outcome is None or outcome.fit is None:
            root = self.roots[place[0]]
            self.try_points(simplest_points(self.problem, root, root.restricted(place[1])))
            self.failures += 1
            if self.failures == (1 if self.problem.n <= 5 else 4):
                self.try_points(points_on_lines(self.problem, self.kinds, self.clock))
            if self.failures % 12 == 0 and root.axes:
                for unseen in self.kinds:
                    cell = root.restricted(place[1])
                    with skipping_numerical_failure():
                        self.try_points(points_near(self.problem, root, cell, unseen))


def _fit(problem: Problem, dual: bool, clock: Clock, cell: Cell) -> Outcome:
    form = (observer_form if dual else control_form)(problem, cell)
    # A supersolution for a larger weight is one for the form itself, and keeps clear of singular.
    weight = definite_weight(at_centre(form), Fraction(1, 16))
    return fit_cell((*form[:3], form[3] + weight), cell.axes, None, clock)


def supersolutions(
    problem: Problem, watch: Watch, dual: bool, effort: Effort
) -> tuple[Split[Supersolution] | Supersolution, ...]:
    """A cover that shows stabilisability, or with `dual` detectability."""
    cover = build_cover(
        problem,
        watch.roots,
        lambda cell: partial(_fit, problem, dual, effort.clock, cell),
        effort,
        watch,
        problem.n if dual else problem.m,
    )
    return cover.trees({place: Supersolution(f.basis, f.U) for place, f in cover.fits.items()})
