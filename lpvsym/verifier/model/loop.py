"""The closed loop: a state that flows and jumps, its channels, and the box of gains (§ The loop).

    flow:  state' = F state + G q        jump:  next(state) = J state + H q

The state is the plant's, the controller's, and the inputs that are held or waiting. A continuous
loop only flows, a discrete one only jumps, and a digital controller on a physical plant does both.
The q are the sources of its channels, and the entries of -Kx for a K of the box.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple, Protocol

from ..core.matrix import Matrix
from ..errors import require
from .design import Design, Source, sources
from .formulas.ratio import Ratio
from .plant import Local, Plant
from .problem import Box, Ends, Point
from .signals import Dynamics, Forms, Vector
from .slopes import Form
from .timing import Timing
from .wiring import Connection, Drive, Wiring


class Flow(NamedTuple):
    """While the time since the sample is within `clock`, the loop flows with this name for X."""

    name: str
    clock: Ends | None
    X: str


class Jump(NamedTuple):
    """At a time within `clock`, the state becomes `result`, and the name for X may change."""

    name: str
    clock: Ends
    X: str
    next_X: str
    restarts_clock: bool
    result: Vector


class Signals(Protocol):
    """A vector that is linear in some sources, such as a `Vector`."""

    @property
    def sources(self) -> frozenset[Source]: ...

    @property
    def uses(self) -> frozenset[int]: ...

    @property
    def is_constant(self) -> bool: ...

    def __len__(self) -> int: ...

    def matrix(self, at: Local, columns: Sequence[Source]) -> Ratio: ...


@dataclass(frozen=True)
class Rows:
    """Selects P and H, where the vectors are P times the `columns` plus H times the `offsets`."""

    vectors: tuple[Signals, ...]
    columns: tuple[Source, ...]
    offsets: tuple[Source, ...]

    def __call__(self, at: Local) -> Sequence[Ratio]:
        stack = [[vector.matrix(at, self.columns + self.offsets)] for vector in self.vectors]
        if not stack:
            return []
        found, split = at.blocks(stack) if stack[1:] else stack[0][0], len(self.columns)
        rows, parts = range(len(found.top.rows)), (range(split), range(split, found.top.shape[1]))
        return [Ratio(found.top.part(rows, columns), found.bottom) for columns in parts]


_PLAIN = Connection()


@lru_cache(maxsize=64)
def _wired(design: Design, timing: Timing, connection: Connection) -> tuple[Wiring, Dynamics]:
    wiring = Wiring(design, timing, connection)
    return wiring, Dynamics.of(wiring)


@dataclass(frozen=True)
class ClosedLoop:
    """The plant under each gain of the box. By default it is the linearisation, with no w."""

    plant: Plant
    box: Box
    timing: Timing
    connection: Connection = _PLAIN

    @staticmethod
    def of(plant: Plant, box: Box | None = None) -> "ClosedLoop":
        """With the problem's own timing; and with no box, with no offset from the gain."""
        zero = Matrix.zeros(plant.problem.m, plant.problem.n)
        return ClosedLoop(plant, box or Box(zero, zero), Timing.of(plant.problem))

    @property
    def continuous(self) -> "ClosedLoop":
        """Without a sample time or a delay. A digital loop stays as it is."""
        return replace(self, timing=self.timing.continuous)

    def connected(self, **changes: object) -> "ClosedLoop":
        return replace(self, connection=replace(self.connection, **changes))  # type: ignore[arg-type]

    @cached_property
    def wiring(self) -> Wiring:
        return _wired(self.plant.design, self.timing, self.connection)[0]

    def vector(self, forms: Iterable[Form]) -> Vector:
        wiring, dynamics = _wired(self.plant.design, self.timing, self.connection)
        return Vector(Forms.of(wiring, forms), dynamics)

    @cached_property
    def states(self) -> tuple[Source, ...]:
        problem = self.plant.problem
        counts = problem.n, len(problem.controller_states), self.wiring.slots * problem.m
        self.plant.limits.check("dimension", sum(counts))
        return sum(map(sources, ("x", "xc", "u"), counts), ())

    @property
    def order(self) -> int:
        return len(self.states)

    @property
    def offsets(self) -> tuple[Source, ...]:
        return sources("offset", self.plant.problem.m)

    def _plant_rates(self) -> list[Form]:
        return [*map(self.wiring.unit, sources("dx", self.plant.problem.n))]

    def _updates(self) -> list[Form]:
        return [*map(self.wiring.form, self.plant.design.updates)]

    @cached_property
    def flow(self) -> Vector:
        """The derivative of the state. It is 0 for a discrete plant."""
        moving = [] if self.plant.problem.discrete else self._plant_rates()
        moving += [] if self.timing.digital else self._updates()
        return self.vector([*moving, *({} for _ in self.states[len(moving) :])])

    @cached_property
    def flows(self) -> list[Flow]:
        if not self.timing.digital:
            return [Flow("flow", None, "X")]
        zero, longest = Fraction(0), self.timing.period[1]
        if (acts := self.wiring.actuation) is None:
            return [Flow("flow", (zero, longest), "X")]
        return [Flow("flow", (acts[0], longest), "X"), Flow("wait", (zero, acts[1]), "W")]

    @cached_property
    def jumps(self) -> list[Jump]:
        """The sample, and then the start of a waiting input if that has a time of its own."""
        if not self.timing.digital:
            return []
        problem, wiring, period = self.plant.problem, self.wiring, self.timing.period
        units, m = [*map(wiring.unit, self.states)], problem.m
        own = problem.n + len(problem.controller_states)
        first = (self._plant_rates() if problem.discrete else units[: problem.n]) + self._updates()
        queue = [*units[own:], *map(wiring.delivered, range(m))]
        moved_up = self.vector(first + queue[m:])
        if (acts := wiring.actuation) is None:
            return [Jump("sample", period, "X", "X", True, moved_up)]
        still_held = self.vector(first + queue[:m] + queue[2 * m :])
        started = self.vector(units[:own] + queue[m : 2 * m] + units[own + m :])
        found = [
            Jump("sample", period, "X", "W", True, still_held),
            Jump("actuation", acts, "W", "X", False, started),
        ]
        sees_input = any(wiring.design.groups_in(y) & {"u", "dx"} for y in wiring.design.sensors)
        if acts[1] == period[0] and sees_input:  # a sample does not see an input of its own instant
            found.append(Jump("sample at the actuation", (acts[1],) * 2, "W", "W", True, moved_up))
        return found

    @cached_property
    def reads(self) -> Vector:
        """The signals that the gains of the box multiply. Their slopes are numbers."""
        return self.vector(self.wiring.reads())

    @cached_property
    def gains(self) -> Box:
        """The box, with zeros for any further signals that are read."""
        (m, n), shape = self.box.lower.shape, (self.box.lower.shape[0], len(self.reads))
        return Box(*(K.placed(range(m), range(n), shape) for K in (self.box.lower, self.box.upper)))

    @cached_property
    def select(self) -> Rows:
        """A_s and B_s of the continuous loop, whose matrix `closed` forms from them."""
        require(not self.timing.digital, "this rule is for a continuous loop")
        return Rows((self.continuous.flow,), self.continuous.states, self.offsets)

    def closed(self, P: Matrix, H: Matrix, K: Matrix, columns: Sequence[Source] = ()) -> Matrix:
        """Selected rows over these sources, by default the state, under the gain K of the box."""
        J = self.reads.forms.numbers(columns or self.states)
        return P - H @ K @ J.part(range(K.shape[1]), range(J.shape[1]))

    def at(self, rho: Point, K: Matrix, vector: Vector, columns: tuple[Source, ...]) -> Matrix:
        """The slopes of a vector on these sources, in one frozen loop at its longest period."""
        P, H = self.plant.at((*rho, self.timing.period[1]), Rows((vector,), columns, self.offsets))
        return self.closed(P, H, K, columns)

    def matrix(self, rho: Point, K: Matrix) -> Matrix:
        """The matrix of one frozen, continuous loop."""
        A, B = self.plant.at(rho, self.select)
        return self.continuous.closed(A, B, K)

    @cached_property
    def schedule(self) -> Rows:
        """K_s and W, where a late input is -(K_s + WK) times the state at its sample."""
        wiring, minus = self.opened.wiring, self.opened.wiring.build.number(-1)
        commands = [*map(wiring.command, range(self.plant.problem.m))]
        signed = (
            {
                x: y if x.group == "offset" else wiring.build.multiply(minus, y)
                for x, y in form.items()
            }
            for form in commands
        )
        return Rows((self.opened.vector(signed),), self.opened.states, self.offsets)

    @property
    def opened(self) -> "ClosedLoop":
        """A continuous loop with each input as a source, and its controller as at a sample."""
        return self.continuous.connected(drive=Drive.FREE)


def loop_matrices(at: Local) -> Sequence[Ratio]:
    """Selects A_s and B_s of the plant's own continuous loop."""
    return ClosedLoop.of(at.plant).select(at)
