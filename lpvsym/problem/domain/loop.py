"""The verifier's own reading of a loop, with what it rejects put in the user's names and lines."""

import re
from ast import literal_eval
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING

from ...errors import InputError
from ...verifier.display.text import short
from ...verifier.errors import Rejected
from ...verifier.limits.caps import OverLimit
from ...verifier.model.certificate import Observer
from ...verifier.model.design import Design, sources
from ...verifier.model.formulas.formula import Node
from ...verifier.model.loop import ClosedLoop
from ...verifier.model.plant import Local, Plant
from ...verifier.model.problem import Problem
from ...verifier.model.regions.cells import point_cell
from ...verifier.model.slopes import Form, Slopes
from ...verifier.model.statement import check_problem, has_weights
from ...verifier.model.timing import Timing
from ...verifier.model.trim import check_trim
from ...verifier.model.wiring import Connection, Drive, Wiring
from ..equations import Equation
from ..expression.enclosure import InputLimits
from ..faults import each
from ..source import place, quoted
from .checks import Checker
from .descent import small_part

if TYPE_CHECKING:
    from ..design import Draft

_NAME = re.compile(r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")
_NO_TRIM = "give the values at which the loop rests in [trim], as exact formulas"
# What to do about a rejection that has these words.
_ADVICE = {
    "depends on itself": "a value from the last sample is a state, with next(x) = ...",
    "a sensor reads an input": (
        "the controller passes that sensor straight on. Give the sensor or the actuator a state "
        "of its own, or the controller its dt"
    ),
    "not linear in the derivatives": "to use a derivative in a function, name it: x' = v",
    "a gain needs each state": (
        "add [observer], or give the gain on the sensors as D in [controller], for u = D y"
    ),
    "takes a parameter, and no signal": "write a formula in the signal",
    "sat takes a signal": "its first argument must vary with one, and its limits must not",
    "no equilibrium": _NO_TRIM,
    "a late input must be": "give dt in [controller]",
    "name of a parameter": "rename one of them",
}


def check_loop(problem: Problem, draft: "Draft") -> None:
    """Refuse a loop that has no meaning, or whose trim or requirements do not go with it."""
    _check_figures(problem)
    if _is_plain(problem):
        return
    lines = {"plant": draft.plant, "controller": draft.controller}
    with _translated(lines):
        check_problem(problem)
        plant = _plant(problem)
        _check_wiring(plant)
    _check_trim_parameters(problem, plant.design)
    # The cells of these checks have no axis for a period that varies.
    for period in dict.fromkeys(problem.dt or [None]):
        fixed = _plant(replace(problem, dt=(period, period) if period else None))
        with _translated(lines):
            _OperatingPoint(fixed, lines).check()


def _is_plain(problem: Problem) -> bool:
    """Whether every state is fed back to a linear plant, where nothing can be miswired."""
    written = problem.written
    return not (
        problem.sensors
        or problem.has_observer
        or written.equations
        or written.controller_equations
        or written.Dc
        or written.trim
        or written.saturation
    )


def _plant(problem: Problem) -> Plant:
    """An observer's model is yet to be chosen, and does not matter here."""
    n, m, y = problem.n, problem.m, len(problem.sensor_names)

    def zeros(height: int, width: int) -> tuple[tuple[str, ...], ...]:
        return (("0",) * width,) * height

    blank = Observer(zeros(n, n), zeros(n, m), zeros(y, n), L=zeros(n, y))
    return Plant(problem, InputLimits(), observer=blank if problem.has_observer else None)


@contextmanager
def _translated(lines: Mapping[str, Sequence[Equation]]) -> Iterator[None]:
    try:
        yield
    except Rejected as error:
        cause = str(error).removeprefix("".join(f"{x}: " for x in error.places))
        table, *inner = error.places or [None]
        numbers = [int(x.removeprefix("line ")) for x in inner if x.startswith("line ")]
        where = lines[table][numbers[-1] - 1].where if table in lines and numbers else table
        advice = [remedy for words, remedy in _ADVICE.items() if words in cause]
        cause = _NAME.sub(lambda found: quoted(literal_eval(found[0])), cause)
        with place(where):
            raise InputError("; ".join([cause, *advice])) from None


def _check_wiring(plant: Plant) -> None:
    problem, design, timing = plant.problem, plant.design, Timing.of(plant.problem)
    # A range of delays may be too long for one queue, and its ends stand for it.
    for delay in timing.delay:
        _controller(Wiring(design, replace(timing, delay=(delay, delay)), Connection()))
    slopes = map(Slopes(design).form, design.sensors)
    if problem.dt and problem.has_observer and any(x.group == "u" for x in chain(*slopes)):
        raise InputError(
            "observer: with dt it corrects before the input is known, so a sensor that depends on "
            "an input directly, as through plant.D, is an algebraic loop"
        )
    required = problem.requirements
    if required and required.l2_gain and timing.period[1] and not problem.discrete:
        loop = ClosedLoop.of(plant).connected(disturbed=True, drive=Drive.FREE)
        loop = replace(loop, timing=Timing())
        sampled = loop.vector(map(loop.wiring.form, design.inputs + design.updates)).sources
        for name in (problem.exogenous[x.number] for x in sorted(sampled) if x.group == "w"):
            raise InputError(
                f"requirements.l2_gain: {quoted(name)} is sampled directly, so no L2 gain from it "
                "is finite. Filter it in the plant before its sensor, or bound the peak, with "
                "disturbance_limit and output_limit"
            )


def _controller(wiring: Wiring) -> list[Form]:
    inputs = map(wiring.delivered, range(wiring.design.problem.m))
    return [*inputs, *map(wiring.form, wiring.design.updates)]


def _check_figures(problem: Problem) -> None:
    """Some figures mean nothing for some loops."""
    if (required := problem.requirements) is None:
        return
    if required.damping and problem.is_sampled:
        raise InputError(
            "requirements.damping needs the exact period of a loop that is sampled or delayed: "
            "give dt in [controller], in place of sample_time"
        )
    if required.cost_ratio and not has_weights(problem):
        raise InputError("requirements.cost_ratio needs the table [weights], which is missing")
    by_gain = (problem.adapts or problem.own_gain) and not problem.has_observer
    if required.cost_ratio and (problem.dt or problem.is_sampled or not by_gain):
        raise InputError(
            "requirements.cost_ratio is for continuous state feedback: a gain on the states, with "
            "no observer, dt, sample_time or delay"
        )


def _check_trim_parameters(problem: Problem, design: Design) -> None:
    for index in sorted(design.trim_parameters):
        if index >= problem.p:
            raise InputError("trim: an input's value at the trim must not depend on dt")
        name = quoted(problem.parameters[index])
        if problem.rates is None or problem.rates[index]:
            raise InputError(
                f"trim: it depends on the parameter {name}, and moves when that does. If {name} is "
                "constant, give it the rate 0 in [rates]"
            )
        if problem.requirements and not problem.requirements.use_rates:
            raise InputError(
                f"requirements: the trim depends on the parameter {name}, which must then not "
                "jump: add use_rates = true"
            )


class _OperatingPoint:
    """That the equations are defined at the trim, which is an equilibrium inside every limit."""

    def __init__(self, plant: Plant, lines: Mapping[str, Sequence[Equation]]) -> None:
        self.plant, self.design, self.checker = plant, plant.design, Checker(plant)
        self.formulas = [pair for table in lines for pair in self._formulas(table, lines[table])]

    def _formulas(self, table: str, lines: Sequence[Equation]) -> list[tuple[Equation, Node]]:
        """Each equation with its formula, those that define a signal first."""
        parsed = self.design.equations.get("x" if table == "plant" else "xc")
        if parsed is None:
            return []
        signals = [(x, parsed.signal(x.signal).arguments[0]) for x in lines if x.signal]
        signals.sort(key=lambda pair: pair[1].depth)
        return [*signals, *((lines[k - 1], node) for k, node in parsed.residuals.items())]

    def check(self) -> None:
        scope, trim = self.plant.scope, self.plant.problem.written.trim
        given = [(f"trim.{name}", scope.parse(text)) for name, text in trim]
        each(partial(self._check_defined, tables_alone=True), self._places(given))
        each(self._check_defined, given)
        for pair in self._places([]):  # a fault in one signal would show in all that use it
            self._check_defined(pair)
        self._check_mass()
        if self.formulas or trim or self.design.saturations:
            self._check_limits()
            self._check_equilibrium()

    def _places(self, given: list[tuple[str, Node]]) -> list[tuple[str, Node]]:
        return [*given, *((equation.where, node) for equation, node in self.formulas)]

    def _check_defined(self, pair: tuple[str, Node], tables_alone: bool = False) -> None:
        where, formula = pair
        with place(where):
            if tables_alone:
                return self.checker.tables_in(formula)
            for part in self._at_trim(formula):
                if fault := self.checker.fault(part):
                    varies = self.design.groups_in(formula) and part not in _parts(formula)
                    raise InputError(fault + ", with the signals at their trim" * bool(varies))

    def _at_trim(self, formula: Node) -> Iterator[Node]:
        """The parts that must be defined. A root of a signal needs a slope too."""
        design = self.design
        for node in _parts(formula):
            if not design.groups_in(node):
                yield node
            elif node.kind in ("^", "log", "sqrt", "tan", "exp"):
                part = design.build.node(
                    node.kind, design.at_trim(node.arguments[0]), value=node.value
                )
                yield design.build.node("^", part, value=-1) if node.kind == "sqrt" else part

    def _check_mass(self) -> None:
        residuals, problem = self.plant.dynamics.residuals, self.plant.problem
        rates = sources("dx", problem.n)[self.design.matrix_order :]
        if rates and (
            found := self.checker.descent.find(
                lambda at: bool(at.inverse(residuals.matrix(at, rates))),
                residuals.uses,
                strict=True,
            )
        ):
            raise InputError(
                "plant.equations cannot be solved for the derivatives: their mass matrix is "
                f"singular{found.text(problem.parameters, residuals.uses)}"
            )

    def _check_limits(self) -> None:
        design, build = self.design, self.design.build
        for node in design.saturations:
            value, (_, low, high) = design.at_trim(node), node.arguments
            room = build.subtract(value, low), build.subtract(high, value)
            uses = room[0].uses | room[1].uses
            if found := self.checker.descent.find(partial(_all_positive, room), uses, strict=True):
                where = next((x.where for x, y in self.formulas if node in _parts(y)), None)
                value, low, high = (self._shown(x, found.rho) for x in (value, low, high))
                raise InputError(
                    f"{where or 'plant.saturation'}: the trim must be strictly inside every limit, "
                    f"and {value} is not between {low} and {high}"
                    f"{found.text(self.plant.problem.parameters, uses)}"
                    + f"; {_NO_TRIM}"
                    * (not self.plant.problem.written.trim)
                )

    def _shown(self, node: Node, rho: Sequence[Fraction]) -> str:
        low, high = Local(self.plant, point_cell(tuple(rho))).interval(node)
        return short((low + high) / 2)

    def _check_equilibrium(self) -> None:
        """An identity holds on a cell if it does on a small part, where calls are quick."""
        for cell in map(small_part, self.plant.roots):
            try:
                check_trim(self.plant, cell)
            except OverLimit:
                return
            except Rejected as error:
                if "no equilibrium" in str(error):
                    raise


def _all_positive(nodes: Sequence[Node], at: Local) -> bool:
    return all(at.interval(node)[0] > 0 for node in nodes)


def _parts(formula: Node) -> list[Node]:
    """The formula and all within it, each once, and each after its own parts."""
    found, stack = {formula}, [formula]
    while stack:
        new = set(stack.pop().arguments) - found
        found |= new
        stack += new
    return sorted(found, key=lambda node: node.depth)
