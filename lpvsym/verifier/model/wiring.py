"""How the controller's inputs reach the plant: at once, late, or through a queue (§ The loop)."""

from dataclasses import dataclass
from enum import Enum, auto

from ..errors import require
from .design import Design, Source, sources
from .formulas.formula import Node
from .slopes import Form, Slopes
from .timing import Timing


class Drive(Enum):
    """What drives the plant."""

    CONTROLLER = auto()
    BOX = auto()  # the gains of the box alone, in place of the controller's own
    FREE = auto()  # the sources u
    NOTHING = auto()


@dataclass(frozen=True)
class Connection:
    """At each of the inputs or sensors in `cut`, a source of the group "cut" is added.

    If `pushed`, a source of the group "push" is added to each offset.
    """

    nonlinear: bool = False
    disturbed: bool = False
    drive: Drive = Drive.CONTROLLER
    cut: tuple[Source, ...] = ()
    pushed: bool = False


class Wiring(Slopes):
    """The forms of a closed loop.

    A digital loop has `slots` inputs in its state: the one in use first, and the newest last. In a
    continuous loop with a sample time or a delay, the source "late" is how far each state has
    moved since the sample in use.
    """

    def __init__(self, design: Design, timing: Timing, connection: Connection) -> None:
        super().__init__(design, connection.nonlinear, connection.disturbed)
        self.timing, self.connection, problem = timing, connection, design.problem
        self.slots, self.actuation = 0, None
        self._states = sources("x", problem.n) + sources("xc", len(problem.controller_states))
        self._delivered: dict[int, Form] = {}
        if timing.digital:
            waiting, self.actuation = timing.queue(problem.discrete)
            self.slots = waiting + (not problem.discrete)

    def bound(self, source: Source) -> Form:
        drive, one = self.connection.drive, self.build.one
        if source.group == "u" and drive is Drive.NOTHING:
            return {}
        if source.group == "u" and drive is not Drive.FREE and not self.slots:
            return self.delivered(source.number)
        if source.group == "offset" and self.connection.pushed:
            return {source: one, Source("push", source.number): one}
        form = super().bound(source)
        return self._with_cut(source, form) if source.group == "y" else form

    def _with_cut(self, signal: Source, form: Form) -> Form:
        cut = self.connection.cut
        return {**form, Source("cut", cut.index(signal)): self.build.one} if signal in cut else form

    def at_cuts(self) -> list[Form]:
        """Each signal that is cut, as it goes on from there."""
        return [
            self.delivered(x.number) if x.group == "u" else self._as_read(self.bound(x))
            for x in self.connection.cut
        ]

    def _as_read(self, sensor: Form) -> Form:
        """A controller with no state has no use for a sensor but a late one."""
        return self._late(sensor) if self.timing.age and not self.design.updates else sensor

    def delivered(self, j: int) -> Form:
        """Input j, as it leaves for the plant."""
        if j not in self._delivered:
            form = self._late_input(j) if self.timing.age else self.form(self.design.inputs[j])
            circular = not self.slots and any(x.group == "dx" for x in form)
            require(not circular, "an input that depends on a derivative is an algebraic loop")
            self._delivered[j] = self._with_cut(Source("u", j), form)
        return self._delivered[j]

    def _late(self, form: Form) -> Form:
        """The form with each state as it was at the sample in use."""
        places = ((Source("late", self._states.index(x)), x) for x in form if x in self._states)
        return {**form, **{late: self.build.negative(form[x]) for late, x in places}}

    def _limit(self, j: int) -> Node | None:
        """The saturation that input j passes last, if its limits are constant."""
        node = self.design.inputs[j]
        while node.kind == "name":
            (node,) = node.arguments
        constant = node.kind == "sat" and not any(x.uses for x in node.arguments[1:])
        return node if constant else None

    def command(self, j: int) -> Form:
        """Input j before its limit, which must be a gain on the state, with an offset from it."""
        limit, offset = self._limit(j), Source("offset", j)
        form = self.form(limit.arguments[0] if limit else self.design.inputs[j])
        allowed = {"x", "xc", "offset", *(() if self.design.updates else ["cut"])}
        linear = not any(map(self.design.groups_in, form.values()))
        require(
            linear and {x.group for x in form} <= allowed,
            "without dt, a late input must be a gain on the states, with at most one limit",
        )
        return {offset: self.build.one, **form}

    def _late_input(self, j: int) -> Form:
        form, limit = self._late(self.command(j)), self._limit(j)
        if self.connection.drive is Drive.BOX:
            form = self.unit(Source("offset", j))
        return self.saturated(limit, form) if limit else form

    def reads(self) -> list[Form]:
        """What the gains of the box multiply."""
        found = [*map(self.form, self.design.fed_back)] or [*map(self.unit, self._states)]
        return [*map(self._late, found)] if self.timing.age else found
