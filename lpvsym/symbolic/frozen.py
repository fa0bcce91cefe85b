"""The matrix of a frozen, linearised loop: of its flow, or of its map over one period.

Over one period a digital loop is sampled, and then flows with its input held. exp(F t) is no
formula of the plant's, so each of its entries that the pattern of F leaves open is a variable.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import product

import numpy as np

from ..verifier.core.matrix import Matrix
from ..verifier.model.design import Source
from ..verifier.model.loop import ClosedLoop
from ..verifier.model.plant import Plant
from ..verifier.rules import is_linear
from .names import family, look
from .reading import Array, MatrixReading, Pattern, TransitionEntry


@dataclass(frozen=True)
class Transition:
    """exp(F t) under this name, where t is `periods` times dt, plus `time`."""

    name: str
    periods: int
    time: Fraction


class FrozenLoop:
    """A loop with a sample time or a delay is taken without them, unless it has a dt.

    Then it has its longest delay. Its matrix is P - H K J, for the gains K of the box.
    """

    def __init__(self, plant: Plant) -> None:
        loop = ClosedLoop.of(plant).continuous
        longest = loop.timing.delay[1]
        self.plant = plant
        self.loop = replace(loop, timing=replace(loop.timing, delay=(longest, longest)))
        self.is_discrete = loop.timing.digital
        self.has_gains = bool(plant.design.fed_back)

    @cached_property
    def states(self) -> list[Source]:
        """Without an input that the sample overwrites unread, which only adds a pole at 0."""
        loop = self.loop
        read = loop.jumps[0].result.sources if self.is_discrete else ()
        return [x for x in loop.states if x.group != "u" or x in read]

    @property
    def is_linear(self) -> bool:
        """Whether the linearisation is the loop itself."""
        loop = self.loop.connected(nonlinear=True)
        return is_linear(loop, [loop.flow, *(jump.result for jump in loop.jumps)])

    @cached_property
    def reads(self) -> Matrix:
        """J: the plant's states, as the gains read them."""
        J = self.loop.reads.forms.numbers(self.states)
        return J.part(range(self.plant.problem.n), range(len(self.states)))

    @cached_property
    def transitions(self) -> list[Transition]:
        """The flows of one period: until a waiting input starts to act, and until the sample."""
        if not self.is_discrete or self.plant.problem.discrete:
            return []
        names = [*self.plant.scope.names]
        endings = [f"{i}_{j}" for i, j in product(range(1, self.loop.order + 1), repeat=2)]
        rest, wait = (family(x, ["", *endings], names, look)[0].name for x in ("Phi", "Psi"))
        if (acts := self.loop.wiring.actuation) is None:
            return [Transition(rest, 1, Fraction(0))]
        return [Transition(wait, 0, acts[0]), Transition(rest, 1, -acts[0])]

    def matrices(self, at: MatrixReading) -> tuple[Array, Array]:
        """P and H."""
        loop, order = self.loop, len(self.states)
        first = loop.jumps[0].result if self.is_discrete else loop.flow
        M = first.matrix(at, [*self.states, *loop.offsets])
        for index, transition in enumerate(self.transitions):
            if index:
                M = at.times(loop.jumps[1].result.matrix(at, loop.states), M)
            M = at.times(self._exponential(at, transition.name), M)
        M = M[[loop.states.index(x) for x in self.states]]
        return M[:, :order], M[:, order:]

    @cached_property
    def _paths(self) -> Array:
        """Whether each state of the flow moves with each other, directly or through some."""
        pattern = Pattern(self.plant)
        F = self.loop.flow.matrix(pattern, self.loop.states)
        return pattern.times(F, pattern.inverse(F))

    def _exponential(self, at: MatrixReading, name: str) -> Array:
        def entry(i: int, j: int) -> object:
            known = at.number(Fraction(i == j))
            return at.call(TransitionEntry(name, i, j)) if self._paths[i, j] else known

        indices = range(self.loop.order)
        return np.array([[entry(i, j) for j in indices] for i in indices], dtype=object)
