"""A feedback law of the user's own: a gain, matrices or equations; and an observer."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import prod

from ...errors import InputError
from ...verifier.model.problem import Table
from .. import limits
from ..equations import Equation, EquationSet
from ..faults import each
from ..matrices.entries import Entries
from ..matrices.functions import Given, constant_function, read_function, restricted, varies_with
from ..matrices.grid import Axes
from ..matrices.layers import Layers, Listed, Meaning, read_layers
from ..matrices.reader import Reader
from ..matrices.shapes import MATRICES
from ..names import read_names, require_distinct
from ..source import place, quoted
from .options import has_both
from .plant import is_plain_zero
from .signals import DeclaredSignals, numbered
from .weights import read_definite

_Table = Mapping[str, object]


@dataclass(frozen=True)
class LawReader:
    """Reads the controller's matrices, which may use the `measured` parameters alone."""

    reader: Reader
    meaning: Meaning
    measured: Sequence[str]

    def matrix(self, name: str, value: object, height: int, width: int) -> Given:
        shape = MATRICES[name]
        if name == "Dc" and is_plain_zero(value):
            value = [[0] * width] * height

        def fit(grid: Axes | None, entries: Entries) -> Entries:
            table = f"; or {_table_shape(grid, height, width)}" if grid else ""
            return entries.shaped(height, width, shape.meaning + table)

        return self._function(self._layers(value, shape.where, fit))

    def order(self, value: object) -> int:
        """The number of states of a controller with this A."""

        def square(_: Axes | None, entries: Entries) -> Entries:
            if entries.shape[0] != entries.shape[1] or entries.shape[0] > limits.STATES:
                raise entries.misfit(f"square, with at most {limits.STATES} rows")
            return entries

        return self._layers(value, "controller.A", square).first.shape[0]

    def _layers(
        self, value: object, where: str, fit: Callable[[Axes | None, Entries], Entries]
    ) -> Layers:
        """`fit` is told the grid if one matrix was given where a table could have been."""
        reader, meaning = self.reader, self.meaning
        if not isinstance(meaning, Axes):
            listed = meaning if meaning is Listed.VERTICES else None
            return read_layers(reader, value, where, listed).map(partial(fit, None))
        # A table needs no axis for a parameter that is not measured, and may have one.
        grids = [x for x in dict.fromkeys((meaning.only(self.measured), meaning)) if x.parameters]
        errors = []
        for grid in grids:
            try:
                layers = read_layers(reader, value, where, grid)
                return layers.fitted(partial(fit, None if layers.meaning else grid), grid)
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def _function(self, layers: Layers) -> Given:
        given, names = read_function(self.reader, layers), self.reader.scope
        if not isinstance(given, Table) and given.meaning is None:
            given.entries.read(lambda x: self.require_measured(names.expression(x).parameters))
        with place(layers.where):
            self.require_measured(varies_with(given))
        if not isinstance(given, Table):
            return given
        table = restricted(given, self.measured)
        if table.parameters:
            return table
        return constant_function(self.reader, layers.where, table.values[0])

    def require_measured(self, used: Collection[str]) -> None:
        if unmeasured := {*self.reader.scope.parameters}.intersection(used) - {*self.measured}:
            raise InputError(
                f"uses the parameter {quoted(min(unmeasured))}, which is not in controller.measured"
            )


def _table_shape(grid: Axes, height: int, width: int) -> str:
    """The shape of a table of gains that would fit."""
    points, names = prod(grid.shape), " and ".join(grid.parameters)
    headed = f"{points} x {len(grid.shape) + height * width} in a CSV file"
    if len(grid.shape) == 1 and 1 in (height, width) and not grid.sorted_axes:
        plain = f"{points} x {height * width}, a row for each breakpoint"
        return f"{plain}; or {headed} that heads its breakpoints {names}"
    return f"{headed} that heads its breakpoints {names}, and its gains K1_1, K1_2, ..."


def with_controller(
    signals: DeclaredSignals, table: _Table, system: EquationSet, has_observer: bool, law: LawReader
) -> DeclaredSignals:
    """With the names of the controller's states and of its references."""
    references = read_names(table.get("references", []), "controller.references", limits.INPUTS)
    if references and not system:
        raise InputError("controller.references are for its equations, and there are none")
    listed = read_names(table.get("states", []), "controller.states", limits.STATES)
    taken = {*signals.states, *signals.inputs, *signals.sensors, *signals.disturbances}
    if "A" in table:
        order = law.order(table["A"])
        if listed and len(listed) != order:
            raise InputError(f"controller.states must have {order} names, and has {len(listed)}")
        states = listed or numbered(("xc", "xk"), order, taken)
    else:
        for name in (x for x in listed if x not in system.states):
            raise InputError(
                f"controller.states: {quoted(name)} has no equation for {system.rate_of(name)}"
            )
        states = tuple(dict.fromkeys((*listed, *system.states)))
    if has_observer and not states:
        states = tuple(f"{name}_hat" for name in signals.states)
    for name in (x for x in system.states if x in taken):
        raise InputError(
            f"controller.equations: {system.rate_of(name)} makes {quoted(name)} a state of the "
            "controller, and it is a signal of the plant. Give the controller a state of its "
            "own, such as a filter of that sensor"
        )
    require_distinct([*taken, *states, *references], "the signals of the plant and the controller")
    return replace(signals, references=references, controller_states=states)


def read_matrices(table: _Table, signals: DeclaredSignals, law: LawReader) -> dict[str, Given]:
    """The gain, or the matrices A, B, C and D. D alone is a gain on the sensors."""
    if "gain" in table:
        names = ["gain"]
    elif has_both(table, "controller", "A", "B") | has_both(table, "controller", "A", "C"):
        names = ["Ac", "Bc", "Cc", "Dc"]
    else:
        names = ["Dc"] if "D" in table else []
    return dict(zip(names, each(partial(_matrix, table, signals, law), names), strict=True))


def _matrix(table: _Table, signals: DeclaredSignals, law: LawReader, name: str) -> Given:
    shape, named = MATRICES[name], replace(signals, sensors=signals.sensor_names)
    height, width = len(getattr(named, shape.rows)), len(getattr(named, shape.columns))
    return law.matrix(name, table.get(shape.key, 0), height, width)


def read_equations(system: EquationSet, signals: DeclaredSignals, law: LawReader) -> list[Equation]:
    variables = (*signals.sensor_names, *signals.references, *signals.controller_states)
    equations = system.equations(law.reader.scope, variables)
    defined = {equation.signal for equation in equations}
    for name in (x for x in signals.inputs if system and x not in defined):
        raise InputError(f"controller.equations must define the input {quoted(name)}: {name} = ...")

    def check(equation: Equation) -> None:
        with place(equation.where):
            law.require_measured(equation.parameters)

    each(check, equations)
    return equations


def read_observer(table: _Table, signals: DeclaredSignals, law: LawReader) -> dict[str, Given]:
    """The user's own gain, or the covariances from which lpvsym designs a Kalman filter."""
    if "gain" in table and len(table) > 1:
        raise InputError("observer: give your own gain, or the noises to design one from")
    if "gain" in table:
        return {"L": _matrix(table, signals, law, "L")}
    if not has_both(table, "observer", "process_noise", "measurement_noise"):
        raise InputError("observer: is empty; give process_noise and measurement_noise, or gain")
    sizes = {"process_noise": len(signals.states), "measurement_noise": len(signals.sensor_names)}

    def read(name: str) -> Given:
        noise = read_definite(name, table[name], sizes[name], law.reader, law.meaning)
        if noise.given is None and noise.matrix is not None:
            return constant_function(law.reader, MATRICES[name].where, noise.matrix)
        assert noise.given is not None
        return noise.given

    return dict(zip(sizes, each(read, sizes), strict=True))
