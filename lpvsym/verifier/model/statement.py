"""What makes a problem and a box well formed, and two problems the same."""

from dataclasses import MISSING, fields, is_dataclass, replace
from fractions import Fraction
from typing import Any

from ..core.matrix import Matrix
from ..errors import Rejected, require
from .certificate import Certificate, Dissipation
from .codec import encode
from .design import matrix_order
from .plant import design_matrices
from .problem import Box, Formulas, Function, Problem, Requirements, Table
from .timing import CLOCK


def _shapes(problem: Problem) -> dict[str, tuple[int | None, int | None]]:
    """The shape that goes with the name of each field. None is a size that a rule checks."""
    n, m, w, y = problem.n, problem.m, len(problem.disturbances), len(problem.sensor_names)
    listed, own = matrix_order(problem), len(problem.controller_states)
    pushed = len(problem.actuators) or m
    groups: dict[tuple[str, ...], tuple[int | None, int | None]] = {
        ("Q", "X", "basis", "U", "process_noise", "Ao"): (n, n),
        ("Z",): (n + own, n + own),
        ("A", "E"): (listed, listed),
        ("B",): (listed, pushed),
        ("Bw",): (listed, w),
        ("Cy", "Cz"): (None, listed),
        ("Dy", "Dz"): (None, pushed),
        ("Dyw", "Dzw"): (None, w),
        ("K", "tau", "w", "box", "bounds", "gain", "gain_tolerance", "better"): (m, n),
        ("N", "Bo"): (n, m),
        ("R",): (m, m),
        ("Ac",): (own, own),
        ("Bc",): (own, y),
        ("Cc",): (m, own),
        ("Dc",): (m, y),
        ("Co",): (y, n),
        ("Do",): (y, m),
        ("measurement_noise",): (y, y),
        ("scale",): (m, 1),
        ("x", "initial_states", "initial_points"): (None, 1),
        ("signal",): (None, 2),
        ("C", "feedback"): (None, n),
        ("direction",): (m, 2),
        ("normal",): (1, problem.p),
        ("frame",): (None, problem.p),
    }
    return {name: shape for names, shape in groups.items() for name in names}


def _shape(name: str, function: Matrix | Function) -> tuple[int, int]:
    if isinstance(function, Table):
        shapes = {M.shape for M in function.values}
    else:
        rows = function.rows if isinstance(function, Matrix) else function
        shapes = {(len(rows), len(row)) for row in rows}
    require(len(shapes) == 1 and min(min(shapes)) > 0, f"{name} must have one shape")
    return shapes.pop()


def check_shapes(certificate: Certificate) -> None:
    """Every matrix, of numbers or of formulas, has the shape that goes with its field."""
    problem, shapes = certificate.problem, _shapes(certificate.problem)

    def check(name: str, function: Matrix | Function, wanted: tuple[int | None, ...] = ()) -> None:
        found, wanted = _shape(name, function), wanted or shapes.get(name, (None, None))
        height, width = (a if b is None else b for a, b in zip(found, wanted, strict=True))
        require(found == (height, width), f"{name} must be {height} x {width}")

    functions = design_matrices(problem, certificate.schedule, certificate.observer)
    for name, function in functions.items():
        check(name, function, (problem.n, len(problem.sensor_names)) if name == "L" else ())
    for letter, names in (("y", problem.sensors), ("z", problem.outputs)):
        group = (f"C{letter}", f"D{letter}", f"D{letter}w")
        heights = {_shape(name, functions[name])[0] for name in group if name in functions}
        fits = len(heights) < 2 and max(heights, default=0) <= len(names)
        require(fits, f"the rows of {', '.join(group)} do not match their names")
    stack: list[tuple[str, Any]] = [("", certificate)]
    while stack:
        name, item = stack.pop()
        if isinstance(item, Matrix):
            check(name, item, (problem.n, problem.n) if name == "L" else ())
        elif isinstance(item, tuple) and name not in ("at", "power", "vertices"):
            stack += [(name, x) for x in item if x is not None]
        elif is_dataclass(item) and not isinstance(item, Table | Dissipation):
            stack += [  # the parts of a box or a term go by the name of the whole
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
        problem.sensors,
        problem.exogenous,
        problem.actuators,
        problem.measured or (),
        [name for name, _ in problem.written.trim],
        [name for name, _ in problem.units],
    )
    require(all(len(set(names)) == len(names) for names in lists), "a name is repeated")
    formulas, count = problem.written, problem.p + 1
    require(min(problem.n, problem.m) > 0, "there is no state, or no input")
    for terms, written in ((problem.A, formulas.A), (problem.B, formulas.B)):
        fits = len(terms) == count if terms else written is not None or not matrix_order(problem)
        require(fits, f"A and B need {count} matrices each")
    require(has_weights(problem) or problem.has_own_law, "there are neither weights nor a gain")
    require(not (formulas.Q and formulas.C), "there are both Q and C")
    require(problem.X is None or problem.X == problem.X.T, "X is not symmetric")
    plain = not (problem.dt or problem.controller_states)
    require(problem.X is None or plain, "X is for a continuous controller with no state")
    if problem.rates is not None:
        require(len(problem.rates) == problem.p, "each parameter needs a rate")
        require(all(rate >= 0 for rate in problem.rates), "a rate is negative")
    _check_polytope(problem, formulas)
    _check_controller(problem)
    _check_timing(problem)
    _check_trim_names(problem)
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
    written, own = problem.written, len(problem.controller_states)
    kinds = problem.box, problem.scheduled, written.gain, written.Dc, written.controller_equations
    require(sum(map(bool, kinds)) <= 1, "a box, a schedule and a gain exclude one another")
    require(problem.adapts or problem.box is None, "a box needs a gain that adapts")
    if problem.has_observer:
        require(not (written.Dc or written.controller_equations), "an observer needs a gain")
        require(own == problem.n, "an observer has a state for each of the plant's")
    with_state = bool(written.Dc and own)
    require(
        all(bool(M) == with_state for M in (written.Ac, written.Bc, written.Cc)),
        "a controller with a state needs all four matrices",
    )
    require(not problem.references or bool(written.controller_equations), "a reference is unused")
    require(len(written.saturation) in (0, problem.m), "each input needs its limits, or none")
    if problem.gain_tolerance is not None:
        require(bool(written.gain) and not problem.has_observer, "a tolerance needs a gain")
        require(min(problem.gain_tolerance.entries()) >= 0, "a tolerance is negative")


def _check_timing(problem: Problem) -> None:
    require(
        problem.sample_time is None or problem.sample_time > 0, "the sample time is not positive"
    )
    require(0 <= problem.least_delay <= (problem.delay or 0), "the delay is negative")
    sampled = problem.sample_time is not None
    require(
        not (sampled and (problem.dt or problem.controller_states)),
        "sample_time excludes dt and a state",
    )
    low, high = problem.dt or (Fraction(1), Fraction(1))
    require(0 < low <= high, "dt is not positive")
    require(not problem.dt or CLOCK not in problem.parameters, "a parameter has the clock's name")
    if problem.discrete:
        require(problem.dt is not None and low == high, "a discrete plant needs one dt")
        whole = all((x or 0) % low == 0 for x in (problem.least_delay, problem.delay))
        require(whole, "the delay of a discrete plant must be a multiple of dt")


def _check_trim_names(problem: Problem) -> None:
    names = problem.states + problem.inputs + problem.controller_states
    for name, _ in problem.written.trim:
        require(names.count(name) == 1, "a trim is for one state, or for one input")
    estimates = set(problem.controller_states if problem.has_observer else ())
    require(not estimates & dict(problem.written.trim).keys(), "an estimate has no trim")


def has_weights(problem: Problem) -> bool:
    written = problem.written
    return bool((problem.Q or written.Q or written.C) and (problem.R or written.R))


def _check_requirements(required: Requirements, problem: Problem) -> None:
    nothing = Requirements(None, None, None, use_rates=required.use_rates)
    require(replace(required, margins_at=(), lenient=None) != nothing, "nothing is required")
    limits, sizes, outputs = required.input_limit, required.disturbance_limit, required.output_limit
    single = (
        required.decay_rate,
        required.disk_margin,
        required.gain_margin,
        required.phase_margin,
    )
    others = required.l2_gain, required.damping, required.cost_ratio
    figures = (*single, *others, *(limits or ()), *(sizes or ()), *(outputs or ()))
    within = (required.phase_margin or 0) < 180 and (required.damping or 0) <= 1
    require(
        within and all(x is None or x > 0 for x in figures), "a required figure is out of range"
    )
    starts, points = required.initial_states, required.initial_points
    require(not (starts and points), "the initial states are a box, or points")
    heights = {len(x.rows) for x in ((starts.lower, starts.upper) if starts else points)}
    orders = {problem.n, problem.n + len(problem.controller_states)}
    require(len(heights) < 2 and heights <= orders, "an initial state has the wrong length")
    require(starts is None or starts.holds(starts.lower), "there is no initial state")
    if limits is not None:
        require(required.has_initial_states, "input_limit needs initial_states")
        require(len(limits) == problem.m, "each input needs a positive limit")
    if sizes is not None or outputs is not None:
        fits = 0 < len(outputs or ()) == len(problem.outputs)
        fits &= (
            required.has_initial_states
            if sizes is None
            else 0 < len(sizes) == len(problem.exogenous)
        )
        require(fits, "each disturbance and each output needs a limit")
    sites = required.margins_at
    named = len(set(sites) & {*problem.inputs, *problem.sensor_names}) == len(sites)
    require(named, "margins_at names inputs and sensors, each once")
    if (lenient := required.lenient) is not None:
        require(
            _outline(encode(lenient)) == _outline(encode(replace(required, lenient=None))),
            "the lenient requirements are others",
        )


def _outline(value: Any) -> Any:
    """A JSON value without its strings."""
    if isinstance(value, dict):
        return {key: _outline(item) for key, item in value.items()}
    return (
        [*map(_outline, value)] if isinstance(value, list) else not isinstance(value, str) and value
    )


def given_box(problem: Problem) -> Box | None:
    """The box that the problem itself fixes: its own, or the tolerance about a fixed gain."""
    if problem.adapts:
        return problem.box
    tolerance = problem.gain_tolerance or Matrix.zeros(problem.m, problem.n)
    return Box(-tolerance, tolerance)


def check_choices(certificate: Certificate) -> None:
    """The certificate chooses only what the problem leaves open."""
    problem, box = certificate.problem, certificate.box
    if given := given_box(problem):
        require(box == given, "it is not the box that the problem gives")
        require(not certificate.fit, "a given box cannot be a fitted one")
    if box is not None and problem.adapts:
        require(min(map(min, box.half.rows)) > 0, "lower < upper fails")
    chooses = problem.scheduled or not (problem.adapts or problem.has_own_law)
    require(chooses or certificate.schedule is None, "the problem asks for no schedule")
    if observer := certificate.observer:
        require(problem.has_observer, "the problem asks for no observer")
        require(bool(observer.L) != bool(problem.written.L), "an observer needs one gain")
    chosen = (problem.adapts or problem.has_own_law or certificate.schedule) and (
        observer or not problem.has_observer
    )
    settled = certificate.figures or any(
        x and x.status != "undecided" for x in vars(certificate.claims).values()
    )
    require(bool(chosen or not settled), "there is no controller to speak of")
    require(
        not (certificate.asks_common_x and problem.least_delay), "a common X leaves out the delay"
    )
    require(len(certificate.cuts) in (0, problem.p), "each parameter needs its cuts")
    if certificate.outline is not None:
        fixed = (problem.Q is not None and problem.written.N is None) or not problem.adapts
        require(bool(problem.vertices) and fixed, "an outline needs vertices, and a constant Q")


def essence(problem: Problem) -> Problem:
    """What is hashed and compared. If numbers say all, the formulas behind them are left out."""
    plain = Problem(*(getattr(problem, field.name) for field in fields(Problem)))
    required, numbers = plain.requirements, replace(plain, formulas=None)
    if required is not None:
        plain = replace(plain, requirements=replace(required, lenient=None))
        numbers = replace(plain, formulas=None)
    shown = {"constants", "definitions", "A", "B", "Q", "C", "R"}
    complete = all((plain.A, plain.B, plain.Q, plain.R)) and encode(plain.written).keys() <= shown
    records: list[Any] = [numbers, *filter(None, [numbers.requirements])]
    extras = (
        getattr(x, y.name) != y.default
        for x in records
        for y in fields(x)
        if y.default is not MISSING
    )
    return numbers if complete and not any(extras) else plain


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
