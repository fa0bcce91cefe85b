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
from ...verifier.model.certificate import Observer, Schedule
from ...verifier.model.design import sources
from ...verifier.model.formulas.formula import Node
from ...verifier.model.loop import ClosedLoop
from ...verifier.model.plant import Local, Plant
from ...verifier.model.problem import Problem
from ...verifier.model.regions.cells import point_cell
from ...verifier.model.slopes import Slopes
from ...verifier.model.statement import check_problem, has_weights
from ...verifier.model.timing import Timing
from ...verifier.model.trim import check_trim
from ...verifier.model.wiring import Connection, Drive, Wiring
from ...verifier.rules import check_design
from ..equations import Equation
from ..expression.enclosure import InputLimits
from ..source import place, quoted
from .checks import Checker
from .descent import small_part

if TYPE_CHECKING:
    from ..design import GatheredDesign

_NAME = re.compile(r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")
_NO_TRIM = "give the values at which the loop rests in [trim], as exact formulas"
# What to do about a rejection that has these words.
_ADVICE = {
    "depends on itself": "a value from the last sample is a state, with next(x) = ...",
    "not linear in the derivatives": "to use a derivative in a function, name it: x' = v",
    "a gain needs each state": (
        "add [observer], or give the gain on the sensors as D in [controller], for u = D y"
    ),
    "no equilibrium": _NO_TRIM,
}


def check_loop(problem: Problem, draft: "GatheredDesign") -> None:
    """Refuse a loop that has no meaning, or whose trim or requirements do not go with it."""
    _check_figures(problem)
    if _is_plain(problem):
        return
    lines = {"plant": draft.plant, "controller": draft.controller}
    with _translated(lines):
        check_problem(problem)
        plant = _plant(problem)
        _check_wiring(plant, draft.controller)
        _check_trim_parameters(plant)
        check_design(plant)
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
    """An observer's model and gains are yet to be chosen, and any will do here."""
    if not problem.has_observer:
        return Plant(problem, InputLimits())
    n, m, y = problem.n, problem.m, len(problem.sensor_names)

    def filled(entry: str, height: int, width: int) -> tuple[tuple[str, ...], ...]:
        return ((entry,) * width,) * height

    blank = Observer(filled("1", n, n), filled("1", n, m), filled("1", y, n), L=filled("1", n, y))
    gain = None if problem.own_gain else Schedule(filled("1", m, n), None)
    return Plant(problem, InputLimits(), gain, observer=blank)


@contextmanager
def _translated(lines: Mapping[str, Sequence[Equation]]) -> Iterator[None]:
    try:
        yield
    except Rejected as error:
        cause = str(error).removeprefix("".join(f"{x}: " for x in error.places))
        table, *inner = error.places or [""]
        numbers = [int(x.removeprefix("line ")) for x in inner if x.startswith("line ")]
        where = lines[table][numbers[-1] - 1].where if table in lines and numbers else table
        names = [*map(literal_eval, _NAME.findall(cause))]
        if table in lines and names and not numbers:
            where = next((x.where for x in lines[table] if x.gives(names[0])), where)
        advice = [remedy for words, remedy in _ADVICE.items() if words in cause]
        cause = _NAME.sub(lambda found: quoted(literal_eval(found[0])), cause)
        with place(where or None):
            raise InputError("; ".join([cause, *advice])) from None


def _check_wiring(plant: Plant, controller: Sequence[Equation]) -> None:
    problem, design, timing = plant.problem, plant.design, Timing.of(plant.problem)
    # A range of delays may be too long for one queue, and its ends stand for it.
    for delay in timing.delay:
        wiring = Wiring(design, replace(timing, delay=(delay, delay)), Connection())
        for j in range(problem.m):
            _check_input(wiring, j, controller)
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


def _check_input(wiring: Wiring, j: int, controller: Sequence[Equation]) -> None:
    """The verifier finds an algebraic loop, and this names a sensor on it."""
    design, name = wiring.design, wiring.design.problem.inputs[j]
    remedy = "a delay" if wiring.timing.digital else "its dt"
    with place(next((x.where for x in controller if x.gives(name)), "controller")):
        try:
            wiring.delivered(j)
        except OverLimit:
            raise
        except Rejected as error:
            read = (x.number for x in design.sources_in(design.inputs[j].uses) if x.group == "y")
            for k in (k for k in read if design.groups_in(design.sensors[k]) & {"u", "dx"}):
                raise InputError(
                    f"the input {quoted(name)} passes on the sensor "
                    f"{quoted(design.problem.sensor_names[k])}, which depends directly on an input "
                    "or a derivative. That is an algebraic loop: give the sensor or the actuator "
                    f"a state of its own, or the controller {remedy}"
                ) from None
            raise InputError(f"{error}: give dt in [controller]") from None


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


def _check_trim_parameters(plant: Plant) -> None:
    problem, design = plant.problem, plant.design
    for index in sorted(plant.unmeasured):
        if any(index in node.uses for node in design.inputs + design.updates):
            raise InputError(
                "trim: a gain acts on the offsets from it, and they depend on the parameter "
                f"{quoted(problem.parameters[index])}, which is not in controller.measured. "
                "Write the controller as equations, with an integrator that finds the trim"
            )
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
        formulas = [(f"trim.{name}", scope.parse(text)) for name, text in trim]
        formulas += [(equation.where, node) for equation, node in self.formulas]
        # The first fault ends each, since it would show again in all that use that signal.
        for check in (self.checker.tables_in, self._check_defined):
            for where, formula in formulas:
                with place(where):
                    check(formula)
        self._check_mass()
        if formulas or self.design.saturations:
            self._check_limits()
            self._check_equilibrium()

    def _check_defined(self, formula: Node) -> None:
        """Where a part holds a signal, it must be defined and have a slope at the trim."""
        design, fault, node_of = self.design, self.checker.fault, self.design.build.node
        for node in _parts(formula):
            if not design.groups_in(node):
                if cause := fault(node):
                    raise InputError(cause)
            elif node.kind in ("^", "log", "sqrt", "tan", "exp"):
                part = node_of(node.kind, design.at_trim(node.arguments[0]), value=node.value)
                if cause := fault(part):
                    raise InputError(f"{cause}, with the signals at their trim")
                if node.kind == "sqrt" and fault(node_of("^", part, value=-1)):
                    raise InputError("sqrt has no slope at the trim, where its argument is 0")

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
                shown = [self._shown(x, found.rho) for x in (value, low, high)]
                advice = "" if self.plant.problem.written.trim else f"; {_NO_TRIM}"
                raise InputError(
                    f"{where or 'plant.saturation'}: the trim must be strictly inside every limit, "
                    f"and {shown[0]} is not between {shown[1]} and {shown[2]}"
                    f"{found.text(self.plant.problem.parameters, uses)}{advice}"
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
                if "the trim" in str(error):
                    raise


def _all_positive(nodes: Sequence[Node], at: Local) -> bool:
    return all(at.interval(node)[0] > 0 for node in nodes)


def _parts(formula: Node) -> list[Node]:
    """The formula and all within it, each once, and each after its own parts."""
    found, stack = {formula: None}, [formula]
    while stack:
        new = dict.fromkeys(x for x in stack.pop().arguments if x not in found)
        found |= new
        stack += new
    return sorted(found, key=lambda node: node.depth)
