"""What makes a problem and a box well formed, and two problems the same."""

from dataclasses import fields, is_dataclass, replace
from typing import Any

from ..algebra.linalg import is_positive_definite, is_positive_semidefinite
from ..algebra.matrix import Matrix
from ..cells import box_cell
from ..certificate import Certificate
from ..codec import encode, format_version
from ..errors import Rejected, require
from ..ledger import Ledger
from ..plant import Local, Plant
from ..problem import Box, Formulas, Problem, Requirements, Table


def _shapes(problem: Problem) -> dict[str, tuple[int | None, int | None]]:
    """The shape that goes with the name of each field. None is a size that a rule checks."""
    n, m, w, z = problem.n, problem.m, len(problem.disturbances), len(problem.outputs)
    groups: dict[tuple[str, ...], tuple[int | None, int | None]] = {
        ("A", "E", "Q", "X", "S", "Z", "basis", "U", "L"): (n, n),
        ("K", "tau", "w", "box", "bounds", "gain", "gain_tolerance"): (m, n),
        ("widening", "held"): (m, n),
        ("signal",): (None, 2),
        ("P", "output_multipliers"): (None, None),
        ("x", "initial_states"): (n, 1),
        ("B",): (n, m),
        ("R",): (m, m),
        ("scale",): (m, 1),
        ("Bw",): (n, w),
        ("Cz",): (z, n),
        ("Dz",): (z, m),
        ("C", "feedback"): (None, n),
        ("direction",): (m, 2),
        ("normal",): (1, problem.p),
        ("frame",): (None, problem.p),
        ("multipliers", "state_multipliers", "input_multipliers", "W", "modes"): (None, None),
    }
    return {name: shape for names, shape in groups.items() for name in names}


def check_shapes(certificate: Certificate) -> None:
    """Every matrix, of numbers or of formulas, has the shape that goes with its field."""
    shapes, problem, schedule = (
        _shapes(certificate.problem),
        certificate.problem,
        certificate.schedule,
    )

    def check(name: str, rows: Any) -> None:
        height, width = shapes[name]
        height = len(rows) if height is None else height
        width = len(rows[0]) if width is None else width
        fits = 0 < len(rows) == height and all(0 < len(row) == width for row in rows)
        require(fits, f"{name} must be {height} x {width}")

    for name, item in (
        vars(problem.formulas or Formulas()) | (vars(schedule) if schedule else {})
    ).items():
        if isinstance(item, tuple) and name not in ("constants", "definitions", "ranges"):
            check(name, item)
    stack: list[tuple[str, Any]] = [("", certificate)]
    while stack:
        name, item = stack.pop()
        if isinstance(item, Matrix):
            check(name, item.rows)
        elif isinstance(item, Table):
            require(len({M.shape for M in item.values}) == 1, f"{name} must have one shape")
            check(name, item.values[0].rows)
        elif isinstance(item, tuple) and name not in ("at", "power", "vertices"):
            stack += [(name, x) for x in item if x is not None]
        elif is_dataclass(item):  # the parts of a box or a term go by the name of the whole
            stack += [
                (name if x in ("lower", "upper", "coefficient") else x, getattr(item, x))
                for x in (field.name for field in fields(item))
            ]


def check_problem(problem: Problem) -> None:
    """§ Problem of docs/certificate.md."""
    lists = (
        problem.parameters,
        problem.states,
        problem.inputs,
        problem.disturbances,
        problem.outputs,
        problem.measured or (),
        [name for name, _ in problem.units],
    )
    require(all(len(set(names)) == len(names) for names in lists), "a name is repeated")
    formulas, count = problem.formulas or Formulas(), problem.p + 1
    for terms, written in ((problem.A, formulas.A), (problem.B, formulas.B)):
        fits = len(terms) == count or (written is not None and not terms)
        require(fits, f"A and B need {count} matrices each")
    weighted = (problem.Q or formulas.Q or formulas.C) and (problem.R or formulas.R)
    require(bool(weighted or formulas.gain), "there are neither weights nor a gain")
    require(not (formulas.Q and formulas.C), "there are both Q and C")
    require(problem.X is None or problem.X == problem.X.T, "X is not symmetric")
    if problem.rates is not None:
        require(len(problem.rates) == problem.p, "each parameter needs a rate")
        require(all(rate >= 0 for rate in problem.rates), "a rate is negative")
    _check_polytope(problem, formulas)
    _check_controller(problem)
    if problem.requirements is not None:
        _check_requirements(problem.requirements, problem)


def _check_polytope(problem: Problem, formulas: Formulas) -> None:
    ranges, vertices = problem.ranges, problem.vertices
    if ranges is not None:
        require(vertices is None, "there are both ranges and vertices")
        require(len(ranges) == problem.p, "each parameter needs a range")
        require(all(low <= high for low, high in ranges), "a range is empty")
    else:
        require(problem.p > 0 and bool(vertices), "there are neither ranges nor vertices")
        require(all(len(v) == problem.p for v in vertices or ()), "a vertex has the wrong length")
    fits = formulas.ranges is None or len(formulas.ranges) == len(ranges or ())
    require(fits, "the formulas of the ranges do not match the ranges")


def _check_controller(problem: Problem) -> None:
    measured, names = set(problem.measured or ()), set(problem.parameters)
    require(measured <= names, "a measured parameter is no parameter")
    require(
        not problem.vertices or measured in (set(), names), "vertices are all measured, or none"
    )
    kinds = [problem.box is not None, problem.scheduled, problem.own_gain is not None]
    require(sum(kinds) <= 1, "a box, a schedule and a gain exclude one another")
    if problem.gain_tolerance is not None:
        require(problem.own_gain is not None, "a tolerance needs a gain")
        require(min(problem.gain_tolerance.entries()) >= 0, "a tolerance is negative")
    require(
        problem.sample_time is None or problem.sample_time > 0, "the sample time is not positive"
    )
    require(problem.delay is None or problem.delay >= 0, "the delay is negative")


def _check_requirements(required: Requirements, problem: Problem) -> None:
    rate, limits, starts = required.decay_rate, required.input_limit, required.initial_states
    require(
        replace(required, use_rates=False, initial_states=None) != Requirements(None, None, None),
        "nothing is required",
    )
    require(rate is None or rate > 0, "the required decay rate is not positive")
    require((limits is None) == (starts is None), "input_limit and initial_states go together")
    if limits is not None and starts is not None:
        require(len(limits) == problem.m and min(limits) > 0, "each input needs a positive limit")
        require(starts.holds(starts.lower), "there is no initial state")
    sizes, outputs = required.disturbance_limit, required.output_limit
    figures = required.disk_margin, required.gain_margin, required.phase_margin, required.l2_gain
    positive = all(x is None or x > 0 for x in (*figures, *(sizes or ()), *(outputs or ())))
    require(positive and (required.phase_margin or 0) < 180, "a required figure is out of range")
    counts = len(problem.disturbances), len(problem.outputs)
    if sizes is not None or outputs is not None:
        fits = min(counts) > 0 and (len(sizes or ()), len(outputs or ())) == counts
        require(fits, "each disturbance and each output needs a limit")


def given_box(problem: Problem) -> Box | None:
    """The box that the problem itself fixes: its own, or the tolerance about its gain."""
    if problem.own_gain is None:
        return problem.box
    tolerance = problem.gain_tolerance or Matrix.zeros(problem.m, problem.n)
    return Box(-tolerance, tolerance)


def check_box(certificate: Certificate) -> None:
    """The box is the problem's own if that gives one, and has an interior if the gain adapts."""
    problem, box = certificate.problem, certificate.box
    if given := given_box(problem):
        require(box == given, "it is not the box that the problem gives")
        require(not certificate.fit, "a given box cannot be a fitted one")
    if box is not None and problem.own_gain is None:
        require(min(map(min, box.half.rows)) > 0, "lower < upper fails")
    require(problem.scheduled or certificate.schedule is None, "the problem asks for no schedule")
    require(len(certificate.cuts) in (0, problem.p), "each parameter needs its cuts")
    if certificate.outline is not None:
        fixed = problem.Q is not None or problem.own_gain is not None
        require(bool(problem.vertices) and fixed, "an outline needs vertices, and a constant Q")


def check_constant_weights(Q: Matrix, R: Matrix) -> None:
    require(is_positive_semidefinite(Q), "Q is not positive semidefinite")
    require(is_positive_definite(R), "R is not positive definite")


def check_formulas(plant: Plant) -> None:
    """A matrix that is given both by numbers and by formulas is the same in the two."""
    local = Local(plant, box_cell(plant.polytope.bounds))
    for name in "ABQR":
        if numbers := local.listed(name):
            written = local.written(name) or (local.squared_output() if name == "Q" else None)
            same = written is None or local.plus(written, -numbers).top.is_zero()
            require(same, f"the formulas of {name} do not give its numbers")


def owe_problem(ledger: Ledger) -> None:
    plant, problem = ledger.plant, ledger.problem
    plant.limits.check("halvings", plant.halvings)
    if problem.Q is not None and problem.R is not None:
        ledger.owe("Q >= 0 and R > 0", check_constant_weights, problem.Q, problem.R)
    if problem.formulas is not None or plant.schedule is not None:
        _ = plant.breakpoints  # they are checked here, before any table is read
        known = plant.uses("gain") | plant.uses("scale")
        require(not known & plant.unmeasured, "the gain uses a parameter that is not measured")
        ledger.owe("the formulas give the numbers", check_formulas, plant)


def essence(problem: Problem) -> Problem:
    """What is hashed and compared: the numbers alone, if format 1 can express the problem."""
    plain = Problem(*(getattr(problem, field.name) for field in fields(Problem)))
    if plain.requirements is not None:
        plain = replace(plain, requirements=replace(plain.requirements, lenient=None))
    numbers = replace(plain, formulas=None)
    others = vars(plain.formulas or Formulas()).items()
    shown = ("constants", "definitions", "A", "B", "Q", "C", "R")
    complete = all((plain.A, plain.B, plain.Q, plain.R)) and format_version(numbers) == 1
    return numbers if complete and not any(x for name, x in others if name not in shown) else plain


def check_same_problem(found: Problem, wanted: Problem) -> None:
    """Everything but the title is equal; a rejection names the first entry that differs."""
    _compare("", *(encode(replace(essence(x), name="")) for x in (found, wanted)))


def _compare(place: str, ours: Any, theirs: Any) -> None:
    if ours == theirs:
        return
    if isinstance(ours, dict) and isinstance(theirs, dict):
        for key in ours | theirs:
            _compare(f"{place}.{key}".lstrip("."), ours.get(key), theirs.get(key))
    if isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        for k, pair in enumerate(zip(ours, theirs, strict=True)):
            # A[0] and B[0] are the constant terms; everything else counts from 1.
            _compare(f"{place}[{k if place in ('A', 'B') else k + 1}]", *pair)
    ours, theirs = ("absent" if x is None else repr(str(x)[:80])[1:-1] for x in (ours, theirs))
    raise Rejected(f"{place} is {ours} in the certificate, but {theirs} in the problem")
