"""The loop's own formulas in floating point, with their limits and nonlinear terms.

The kernel gives every plant and every controller as formulas, so this one evaluator steps the
controller and simulates the loop. Signals may be complex, which is how a caller differentiates.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...numerics.formulas import evaluated
from ...numerics.plant import FloatPlant
from ...numerics.rounding import Array
from ...verifier.model.design import Design, Source
from ...verifier.model.equations import linear_parts
from ...verifier.model.formulas.formula import Node
from ...verifier.model.plant import Plant

_SCHEDULE = "gain", "scale"
_COMPLEX_STEP = 2.0**-300  # its square is below any rounding, and is still a normal number


@dataclass(frozen=True, eq=False)
class LoopEquations:
    """Where a gain acts on the measured state, the variable "offset" of the `formulas` stands for
    the whole of -K(x - x0). So one law serves a schedule, an adapting gain, and any other K.
    """

    plant: FloatPlant
    formulas: Design

    @staticmethod
    def of(plant: Plant) -> "LoopEquations":
        formulas = plant.design
        if formulas.fed_back:
            others = {name: M for name, M in plant.functions.items() if name not in _SCHEDULE}
            formulas = Design(plant.problem, plant.scope, others)
        return LoopEquations(FloatPlant(plant), formulas)

    @cached_property
    def descriptor_form(self) -> tuple[list[list[Node]], list[Node]]:
        """M and r of the plant's equations M x' + r = 0, for the states that have equations."""
        formulas, mass, rests = self.formulas, [], []
        for rest in formulas.residuals.values():
            row = []
            for rate in formulas.group("dx")[formulas.matrix_order :]:
                slope, rest = linear_parts(formulas.build, rest, rate)
                row.append(slope)
            mass.append(row)
            rests.append(rest)
        return mass, rests

    @cached_property
    def has_fixed_mass(self) -> bool:
        """Whether M follows from the parameters alone."""
        return not any(self.formulas.groups_in(x) for row in self.descriptor_form[0] for x in row)

    @cached_property
    def rates(self) -> list[Node]:
        return self.formulas.group("dx")

    @cached_property
    def states(self) -> list[Node]:
        """Those of the plant, and then of the controller."""
        return self.formulas.group("x") + self.formulas.group("xc")

    @cached_property
    def state_errors(self) -> list[Node]:
        """The x - x0 on which a gain acts, as the controller reads it."""
        formulas, read = self.formulas, self.formulas.fed_back
        return formulas.build.differences(read, [*map(formulas.at_trim, read)])

    @property
    def limit_count(self) -> int:
        """The problem's saturations, and then one for each input, which a scenario may set."""
        return len(self.formulas.saturations) + self.formulas.problem.m


class Parameters:
    """A stack of rho, with the time since the last sample. What follows from them alone is kept."""

    def __init__(self, equations: LoopEquations, rho: Array, dt: Array | float = 0.0) -> None:
        self.equations, self.rho = equations, rho
        period = np.broadcast_to(dt, rho.shape[:-1])[..., None]
        self.local = equations.plant.at(np.concatenate([rho, period], axis=-1))
        self._rates: dict[str, Array] = {}

    def trim(self, signals: Sequence[Node]) -> Array:
        """The values of these signals at the trim, along a last axis."""
        return self.local.table([[*map(self.equations.formulas.at_trim, signals)]])[..., 0, :]

    def rate(self, name: str) -> Array:
        """The plant's own A, B or Bw, with its E divided out."""
        if name not in self._rates:
            self._rates[name] = self.local.rate(name)
        return self._rates[name]

    @cached_property
    def mass(self) -> Array:
        """The M of the plant's equations, if it depends on no signal."""
        return self.local.table(self.equations.descriptor_form[0])


class Actuation(NamedTuple):
    """What acts on the inputs beside the problem's own formulas.

    `K` and `feedforward` are for a gain on the state. `limits` are the least and the greatest
    input, and the `disturbance` is added after them.
    """

    K: Array | None = None
    feedforward: Array | None = None
    limits: tuple[Array, Array] | None = None
    disturbance: Array | None = None


class Instant:
    """Any signal of the loop, at a stack of instants.

    `given` has the variables of some groups, each along a last axis: "x", "xc" and "w" for a loop,
    with "u" if the inputs are held; or "y", "xc" and "w" for the controller alone. With `modes`,
    each limit is taken to be at its lower end (-1), free (0) or at its upper end (1), whatever its
    argument is.
    """

    def __init__(
        self,
        parameters: Parameters,
        given: Mapping[str, Array],
        actuation: Actuation,
        modes: Array | None = None,
    ) -> None:
        self._parameters, self._given, self._actuation = parameters, given, actuation
        self._equations, self._formulas = parameters.equations, parameters.equations.formulas
        self._modes = modes
        self._shape = np.broadcast_shapes(
            *(x.shape[:-1] for x in (parameters.rho, *given.values()))
        )
        self._type = np.result_type(*given.values())
        self._known: dict[Node, Array] = {}
        self._limited: dict[int, tuple[Array, Array, Array]] = {}

    def vector(self, signals: Sequence[Node]) -> Array:
        """The values of these signals, along a last axis."""
        return self._stacked([*map(self._value, signals)])

    @property
    def commands(self) -> Array:
        """The inputs that the controller gives now."""
        return self._stacked([*map(self._command, range(self._formulas.problem.m))])

    @property
    def inputs(self) -> Array:
        """The inputs that are in use, without a disturbance."""
        held = self._given.get("u")
        return self.commands if held is None else held

    @property
    def plant_rates(self) -> Array:
        """x', or next(x)."""
        return self.vector(self._equations.rates)

    @property
    def updates(self) -> Array:
        """xc', or next(xc)."""
        return self.vector(self._formulas.updates)

    @property
    def positions(self) -> Array:
        """The argument of each limit, with 0 at its lower end and 1 at its upper end.

        It is 1/2 for a limit that none of the signals asked for so far has passed through.
        """
        found = np.full((*self._shape, self._equations.limit_count), 0.5)
        for k, (argument, low, high) in self._limited.items():
            found[..., k] = (argument.real - low) / (high - low)
        return found

    def _stacked(self, values: Sequence[Array]) -> Array:
        found = np.empty((*self._shape, len(values)), self._type)
        for k, value in enumerate(values):
            found[..., k] = value
        return found

    def _value(self, node: Node) -> Array:
        if node not in self._known:
            self._known[node] = self._new_value(node)
        return self._known[node]

    def _new_value(self, node: Node) -> Array:
        formulas = self._formulas
        if max(node.uses, default=0) < formulas.first:
            return self._parameters.local.value(node)
        if node.kind == "parameter":
            return self._variable(formulas.variables[node.value - formulas.first])
        arguments = [*map(self._value, node.arguments)]
        if node.kind == "sat":
            return self._saturated(formulas.saturations.index(node), *arguments)
        return evaluated(node, self._parameters.rho, self._known)

    def _saturated(self, k: int, argument: Array, low: Array, high: Array) -> Array:
        self._limited[k] = argument, low, high
        if self._modes is None:
            return np.asarray(np.minimum(np.maximum(argument, low), high))
        return (argument, high, low)[int(self._modes[k])]

    def _variable(self, source: Source) -> Array:
        group, k = source
        if group == "u":
            u = self._given["u"][..., k] if "u" in self._given else self._command(k)
            disturbance = self._actuation.disturbance
            return u if disturbance is None else np.asarray(u + disturbance[..., k])
        if group in self._given:
            return self._given[group][..., k]
        if group == "y":
            return self._value(self._formulas.sensors[k])
        if group == "offset":
            return self._feedback[..., k]
        order = self._formulas.matrix_order
        return self._matrix_rates[..., k] if k < order else self._solved_rates[..., k - order]

    def _command(self, j: int) -> Array:
        command, limits = self._value(self._formulas.inputs[j]), self._actuation.limits
        if limits is None:
            return command
        number = len(self._formulas.saturations) + j
        return self._saturated(number, command, limits[0][j], limits[1][j])

    @cached_property
    def _feedback(self) -> Array:
        K, feedforward = self._actuation.K, self._actuation.feedforward
        assert K is not None
        feedback = -applied(K, self.vector(self._equations.state_errors))
        return feedback if feedforward is None else np.asarray(feedback + feedforward)

    @cached_property
    def _matrix_rates(self) -> Array:
        formulas, rate = self._formulas, self._parameters.rate
        rates = applied(rate("A"), self._given["x"][..., : formulas.matrix_order])
        rates = rates + applied(rate("B"), self.vector(formulas.actuators))
        if "Bw" in formulas.functions:
            w = self._given["w"][..., : len(formulas.problem.disturbances)]
            rates = rates + applied(rate("Bw"), w)
        return np.asarray(rates)

    @cached_property
    def _solved_rates(self) -> Array:
        """NaN where the mass matrix is singular."""
        rows, rests = self._equations.descriptor_form
        rest, is_fixed = self.vector(rests), self._equations.has_fixed_mass
        mass = self._parameters.mass if is_fixed else np.stack([*map(self.vector, rows)], axis=-2)
        try:
            return -np.linalg.solve(mass, rest[..., None])[..., 0]
        except np.linalg.LinAlgError:
            return rest * np.nan


def linearised(function: Callable[[Array], Array], points: Array) -> Array:
    """For each point y of a stack, the M with function(y + d) = M (y + d, 1) to first order.

    The slopes are those of a complex step (Squire and Trapp, 1998), which cancels no digits.
    """
    size = points.shape[-1]
    steps = np.eye(size).reshape(size, *[1] * (points.ndim - 1), size)
    values = function(points + 1j * _COMPLEX_STEP * steps)
    slopes = np.moveaxis(values.imag / _COMPLEX_STEP, 0, -1)
    return np.concatenate([slopes, (values[0].real - applied(slopes, points))[..., None]], axis=-1)


def applied(matrices: Array, vectors: Array) -> Array:
    """The product of each matrix of a stack with its vector."""
    return np.asarray(np.einsum("...ij,...j->...i", matrices, vectors))
