"""The first draft of a certificate, with root cells on which the verifier can expand the plant.

A cell is cut where a denominator or a weight cannot be bounded on it, or where a function would
need a high degree or leave a wide remainder.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields, replace
from fractions import Fraction
from itertools import chain

from ..numerics.rounding import decade, on_grid
from ..runtime.effort import Clock, Effort, GaveUp
from ..verifier.core.polynomial import degrees, magnitude, radius
from ..verifier.display.text import point
from ..verifier.errors import Rejected
from ..verifier.limits.caps import DEFAULT_LIMITS
from ..verifier.model.certificate import Certificate
from ..verifier.model.design import sources
from ..verifier.model.formulas.formula import Node
from ..verifier.model.formulas.ratio import Ratio
from ..verifier.model.loop import ClosedLoop, Rows
from ..verifier.model.plant import Cleared, Local, Plant
from ..verifier.model.problem import Ends, Problem, Table
from ..verifier.model.regions.cells import Cell, box_cell
from ..verifier.model.regions.polytope import Hull
from ..verifier.model.statement import given_box
from ..verifier.model.timing import Timing
from ..verifier.rules import check_weights, statuses
from .claims.well_posed.factors import weight_factors
from .draft import Draft
from .outline import outline_of

# A cell is cut while a remainder is above this share of its entry, or a series above this degree.
REMAINDER, DEGREE = 1e-9, 24

# Cuts that only tighten an enclosure stop at so many root cells, and any cuts at the second number.
TIGHT_CELLS, MOST_CELLS = 48, 600

# Beyond so many simplices, a hull is covered by an outline. A cloud of more than so many vertices
# has thin simplices, and gets one from half as many.
MOST_SIMPLICES, MOST_VERTICES = 24, 25

# A plant that curves gets a closer hull from the start, if that has no more members than this.
HULL_MEMBERS = 40


def _loop(at: Local) -> Sequence[Ratio]:
    """Selects the flow, the jump and the outputs of the linearised loop, with w and no delay."""
    loop = ClosedLoop.of(at.plant).continuous.connected(disturbed=True)
    loop = replace(loop, timing=replace(loop.timing, delay=Timing().delay))
    z = loop.vector(map(loop.wiring.form, at.plant.design.outputs))
    vectors = loop.flow, *(jump.result for jump in loop.jumps), *[z] * bool(z)
    w = sources("w", len(at.problem.exogenous))
    return Rows(vectors, loop.states + w, loop.offsets)(at)


def _everything(at: Local) -> list[Ratio]:
    has = at.plant.functions
    weights = [*at.without_cross_weight[:2], at.R] if at.problem.adapts else []
    signals = [at.written(name) for name in ("Cz", "Dz", "Dzw", "Dyw")]
    return [*_loop(at), *weights, *filter(None, signals), *([at.rate("Bw")] if "Bw" in has else [])]


def _expanded(plant: Plant, cell: Cell, pinned: tuple[int, ...] = ()) -> Cleared:
    """A controller's formulas may use the period, for which the longest stands in."""
    dt = plant.problem.dt
    return plant.on(cell.times_box([(dt[1], dt[1])]) if dt else cell, _everything, pinned)


def _looseness(plant: Plant, cell: Cell) -> float:
    """Up to 1 for a cell that will do, and infinite for one on which the plant has no expansion."""
    problem = plant.problem
    follows = problem.rates is not None  # then no axis can sweep one call
    try:
        d, tops, _ = _expanded(plant, cell, tuple(range(cell.axes * follows)))
        if problem.adapts and (not (problem.Q and problem.R) or problem.written.N):
            check_weights(plant, cell, False, weight_factors(plant))
    except Rejected:
        return math.inf
    inexact = [x for M in (d, *tops) for x in chain(*M.rows) if radius(x)]
    worst = max((radius(x) / magnitude(x) for x in inexact), default=0)
    by_remainder = 1 + math.log10(worst / REMAINDER) if worst > REMAINDER else 0
    return max(by_remainder, max(degrees(inexact, 1)) / DEGREE)


def short_middle(low: Fraction, high: Fraction) -> Fraction:
    """The shortest decimal in the middle of a range; by ratio, if its ends are far apart so."""
    if low * high > 0 and not 1 / 8 < high / low < 8:
        middle = Fraction(math.copysign(math.sqrt(low * high), low))
        room = abs(middle) / 3
    else:
        middle, room = (low + high) / 2, (high - low) / 5
    step = decade(room) * 100
    while abs(on_grid(middle, step) - middle) > room:
        step /= 10
    return on_grid(middle, step)


def _best_cut(plant: Plant, cell: Cell) -> tuple[int, Fraction]:
    """The parameter whose halving helps most; of those that help alike, the least cut so far."""
    ranges: list[Ends] = [(min(x), max(x)) for x in zip(*cell.corners(), strict=True)]

    def outcome(i: int) -> tuple[float, float, Fraction]:
        (low, high), (least, greatest) = ranges[i], plant.polytope.bounds[i]
        sides = (low, short_middle(low, high)), (short_middle(low, high), high)
        found = sorted(
            _looseness(plant, box_cell([*ranges[:i], x, *ranges[i + 1 :]])) for x in sides
        )
        return (
            round(min(found[1], 99), 2),
            round(min(found[0], 99), 2),
            -(high - low) / (greatest - least),
        )

    best = min((i for i, (low, high) in enumerate(ranges) if low < high), key=outcome)
    return best, short_middle(*ranges[best])


def _outlined(plant: Plant, clock: Clock) -> Plant:
    """With an outline, if its polytope is a hull that would take too many simplices."""
    problem, polytope = plant.problem, plant.polytope
    if not isinstance(polytope, Hull) or plant.outline or any(plant.breakpoints):
        return plant
    with suppress(Rejected):
        is_cloud = len(polytope.vertices) > MOST_VERTICES and len(plant.roots) > MOST_SIMPLICES / 2
        if plant.roots[0].axes < 3 or not (is_cloud or len(plant.roots) > MOST_SIMPLICES):
            return plant
    if problem.adapts and (problem.Q is None or problem.written.N):
        return plant
    return replace(plant, outline=outline_of(plant, polytope.vertices, clock))


def _needs_no_cuts(plant: Plant) -> bool:
    """Whether each matrix is a polynomial between the breakpoints, and none is divided by.

    With too many cells for a cut that only tightens, a quotient or a function may occur too, if it
    can be bounded on the whole range.
    """
    problem, written = plant.problem, plant.problem.written
    divides = written.E or written.equations or written.controller_equations or written.trim
    if divides or (problem.adapts and (written.N or not (problem.Q and problem.R))):
        return False
    formulas = (rows for rows in plant.functions.values() if not isinstance(rows, Table))
    stack, seen = [node for rows in formulas for node in chain(*rows)], set[Node]()
    others = []
    while stack:
        if (node := stack.pop()).uses and node not in seen:
            seen.add(node)
            is_power = node.kind == "^" and node.value >= 0
            if not (is_power or node.kind in ("parameter", "name", "+", "*", "interp1")):
                others.append(node)
            stack += node.arguments
    if not others or len(plant.roots) < TIGHT_CELLS:
        return not others
    with suppress(Rejected):
        whole = Local(plant, box_cell(plant.polytope.bounds))
        return all(map(whole.interval, others))
    return False


def meshed(plant: Plant, clock: Clock) -> Plant:
    """The plant with the cuts that it needs, and a first number of halvings."""
    plant = _outlined(plant, clock)
    if not (plant.problem.formulas or plant.schedule or plant.observer):
        return plant
    if _needs_no_cuts(plant):
        return _with_halvings(plant)
    known: dict[Cell, float] = {}
    while True:
        clock.check()
        known |= {root: _looseness(plant, root) for root in plant.roots if root not in known}
        worst = max(plant.roots, key=known.__getitem__)
        fails, count = known[worst] == math.inf, len(plant.roots)
        if not fails and (known[worst] <= 1 or count >= TIGHT_CELLS or not worst.axes):
            return _with_halvings(plant)
        if count > MOST_CELLS or not worst.axes or max(map(len, plant.cuts), default=0) > 60:
            near = point(plant.problem.parameters, worst.point([Fraction(1, 2)] * worst.axes))
            raise GaveUp(
                f"the formulas could not be bounded{near}, where a denominator, the argument of a "
                "function or a weight comes too near its limit: keep the range clear of that point"
            )
        index, value = _best_cut(plant, worst)
        cuts = list(plant.cuts or [()] * plant.problem.p)
        cuts[index] = tuple(sorted((*cuts[index], value)))
        plant = replace(plant, cuts=tuple(cuts))


def _with_halvings(plant: Plant) -> Plant:
    if len(plant.roots) > HULL_MEMBERS:
        return plant
    expanded = (_expanded(plant, root) for root in plant.roots)
    highest = degrees(x for d, tops, _ in expanded for M in (d, *tops[:2]) for x in chain(*M.rows))

    def members(halvings: int) -> int:
        return len(plant.roots) * math.prod((k << halvings * (k > 1)) + 1 for k in highest)

    curved = max(highest, default=0) > 1
    return replace(
        plant, halvings=max(k for k in range(3) if not k or (curved and members(k) <= HULL_MEMBERS))
    )


def bare(problem: Problem) -> Problem:
    """The problem as a certificate holds it, without what the reader adds."""
    return Problem(*(getattr(problem, field.name) for field in fields(Problem)))


def undecided(problem: Problem, effort: Effort, cause: GaveUp) -> Draft:
    """The draft for a problem whose plant has no mesh."""
    draft = blank_draft(Plant(bare(problem), DEFAULT_LIMITS), effort)
    open_claims = (name for name, x in statuses(draft.certificate).items() if x == "undecided")
    return draft.put(**dict.fromkeys(open_claims, cause))


def plant_for(problem: Problem, clock: Clock) -> Plant:
    try:
        return meshed(Plant(bare(problem), DEFAULT_LIMITS), clock)
    except Rejected as error:
        raise GaveUp(f"the plant cannot be expanded: {error}") from None


def blank_draft(plant: Plant, effort: Effort, fit: bool = False) -> Draft:
    """A draft with no claims, and with the box that the problem gives, if any."""
    choices = {
        x: getattr(plant, x) for x in ("schedule", "observer", "cuts", "halvings", "outline")
    }
    return Draft(Certificate(plant.problem, fit, given_box(plant.problem), **choices), effort)
