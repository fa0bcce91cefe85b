"""A design's equations in SymPy, and the matrices that the verifier derives from them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from sympy import Eq, Expr, ImmutableMatrix, Symbol

from ..verifier.model.design import Source, sources
from ..verifier.model.equations import Equations
from ..verifier.model.formulas.formula import Node
from ..verifier.model.plant import Plant
from ..verifier.model.problem import Problem
from ..verifier.model.signals import Dynamics, Forms, Vector
from ..verifier.model.slopes import Form, Slopes
from .algebra import BudgetSpent
from .expressions import AsWritten
from .names import family, look
from .reading import as_plant

_SIDES = re.compile(r"((?:[^`=]|`[^`]*`)*)=(.*)", re.DOTALL)


@dataclass(frozen=True)
class QuasiLinear:
    """`left` = `matrix` times `right`, exactly, for offsets from the trim.

    The matrix may hold offsets too. `meanings` gives each symbol that is no signal's own name:
    an offset from a trim that is not 0, the result of a sat, or its dead zone a - sat(a).
    """

    left: ImmutableMatrix
    matrix: ImmutableMatrix
    right: ImmutableMatrix
    meanings: dict[Symbol, Expr]


class _OpenSlopes(Slopes):
    """Each sensor is a source too, so the controller stands apart from the plant."""

    def bound(self, source: Source) -> Form:
        return self.unit(source) if source.group == "y" else super().bound(source)


class _Offsets(AsWritten):
    """In a slope, a variable stands for its offset from the trim."""

    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        self.written = AsWritten(plant)
        self.meanings: dict[Symbol, Expr] = {}

    def variable(self, source: Source) -> Expr:
        design, written = self.plant.design, self.written
        if source.group in ("dx", "dxc"):
            return super().variable(source)
        is_limit = source.group in ("sat", "deadzone")
        node = design.saturations[source.number] if is_limit else design.variable(source)
        value = written.value(node)
        if source.group == "deadzone":
            return self._named(f"q{source.number + 1}", written.value(node.arguments[0]) - value)
        offset = value - written.value(design.at_trim(node))
        if is_limit:
            return self._named(f"sigma{source.number + 1}", offset)
        return value if offset == value else self._named(f"Delta_{value}", offset)

    def _named(self, name: str, meaning: Expr) -> Symbol:
        (symbol,) = family(name, [""], self.taken, look)
        self.meanings[symbol] = meaning
        return symbol


class Linearisation:
    """The equations of a plant and its controller, with their linearisation at the trim.

    Constants and definitions keep their names. `der(x)` is a derivative, `next(x)` a next value,
    and `sat` a limit. Matrices are None where a mass matrix is too large to invert in symbols.

    Parameters
    ----------
    problem : Problem, or `verdict.plant`
        The second brings the schedule and the observer that `certify` chose.

    Examples
    --------
    >>> from lpvsym import Problem
    >>> plant = {"inputs": ["u"], "equations": "theta' = omega; J*omega' = sin(theta) + u"}
    >>> found = Linearisation(Problem.from_arrays(plant=plant, Q=1, R=1, constants={"J": 2}))
    >>> found.plant_matrices["A"].tolist()
    [[0, 1], [1/J, 0]]
    >>> found.quasi_linear_plant.matrix.tolist()
    [[0, 1, 0], [sinc(theta)/J, 0, 1/J]]
    """

    def __init__(self, problem: Problem | Plant) -> None:
        self.plant = as_plant(problem)
        self._design, self._written = self.plant.design, AsWritten(self.plant)

    @cached_property
    def plant_equations(self) -> tuple[Eq, ...]:
        return self._equations("x")

    @cached_property
    def controller_equations(self) -> tuple[Eq, ...]:
        return self._equations("xc")

    def _equations(self, group: str) -> tuple[Eq, ...]:
        """The verifier keeps left less right, so each side is read again as a signal of its own."""
        if (parsed := self._design.equations.get(group)) is None or not parsed.texts:
            return ()
        sides = [side for text in parsed.texts for side in _SIDES.findall(text)[0]]
        names = [f"\0{k}" for k in range(len(sides))]
        texts = [*parsed.texts, *(f"`{x}`={side}" for x, side in zip(names, sides, strict=True))]
        scope = self.plant.scope
        dt = parsed.dt and scope.node("name", parsed.dt, value="dt")
        again = Equations(scope, texts, parsed.variables, parsed.rates, parsed.differences, dt, [])
        values = [self._written.value(again.signal(name).arguments[0]) for name in names]
        return tuple(Eq(*values[k : k + 2], evaluate=False) for k in range(0, len(values), 2))

    @cached_property
    def trim(self) -> dict[Symbol, Expr]:
        """Each state and input at the trim, with the inputs that follow from the controller."""
        nodes = (x for group in ("x", "xc", "u") for x in self._design.group(group))
        return {self._written.value(x): self._written.value(self._design.at_trim(x)) for x in nodes}

    @cached_property
    def _slopes(self) -> Slopes:
        return _OpenSlopes(self._design, disturbed=True)

    def _sources(self, *groups: str) -> list[Source]:
        return [x for group in groups for x in self._design.variables if x.group == group]

    def _blocks(
        self, rows: Sequence[Sequence[Node]], columns: Sequence[Sequence[Source]], names: str
    ) -> dict[str, ImmutableMatrix] | None:
        """The slopes of each group of signals on each group of sources, under these names."""
        slopes, found, labels = self._slopes, {}, iter(names.split())
        dynamics = Dynamics.of(slopes)
        try:
            for nodes in rows:
                vector = Vector(Forms.of(slopes, map(slopes.form, nodes)), dynamics)
                for group, label in zip(columns, labels, strict=False):
                    if nodes and group:
                        found[label] = ImmutableMatrix(vector.matrix(self._written, group))
        except BudgetSpent:
            return None
        return found

    @cached_property
    def plant_matrices(self) -> dict[str, ImmutableMatrix] | None:
        """A, B, Bw, Cy, Dy, Dyw, Cz, Dz and Dzw, but for those with no rows or no columns."""
        design, w = self._design, sources("w", len(self.plant.problem.disturbances))
        rows = design.group("dx"), design.sensors, design.outputs
        columns = self._sources("x"), self._sources("u"), w
        return self._blocks(rows, columns, "A B Bw Cy Dy Dyw Cz Dz Dzw")

    @cached_property
    def controller_matrices(self) -> dict[str, ImmutableMatrix] | None:
        """Ac, Bc, Cc and Dc, with Br and Dr for the references. A gain's offset is left out."""
        design = self._design
        references = self._sources("w")[len(self.plant.problem.disturbances) :]
        columns = self._sources("xc"), self._sources("y"), references
        rows = design.updates, design.inputs
        return self._blocks(rows, columns, "Ac Bc Br Cc Dc Dr")

    @cached_property
    def mass_matrix(self) -> ImmutableMatrix | None:
        """The factors of the derivatives in the plant's equations, at the trim; a row for each."""
        residuals = Dynamics.of(self._slopes).residuals
        rates = self._sources("dx")
        return ImmutableMatrix(residuals.matrix(self._written, rates)) if residuals.rows else None

    @cached_property
    def quasi_linear_plant(self) -> QuasiLinear | None:
        """The derivative or the next value of each of the plant's states."""
        rates = self._design.group("dx")
        return self._quasi_linear(self._sources("dx"), rates, ("x", "u"))

    @cached_property
    def quasi_linear_controller(self) -> QuasiLinear | None:
        """The same for the controller's states, and then its inputs."""
        nodes = self._design.updates + self._design.inputs
        return self._quasi_linear(self._sources("dxc", "u"), nodes, ("xc", "y"))

    def _quasi_linear(
        self, left: Sequence[Source], nodes: Sequence[Node], groups: Sequence[str]
    ) -> QuasiLinear | None:
        slopes, at = _OpenSlopes(self._design, nonlinear=True, disturbed=True), _Offsets(self.plant)
        vector = Vector(Forms.of(slopes, map(slopes.form, nodes)), Dynamics.of(slopes))
        further = ["w", "deadzone", *["offset"] * at.has_offsets]
        right = [*self._sources(*groups), *sorted(x for x in vector.sources if x.group in further)]
        try:
            matrix = ImmutableMatrix(vector.matrix(at, right))
        except BudgetSpent:
            return None
        sides = (ImmutableMatrix([*map(at.variable, side)]) for side in (left, right))
        return QuasiLinear(next(sides), matrix, next(sides), at.meanings)
