"""The subdivision loop: halve the parts of some cells until each has a leaf that is good enough."""

import heapq
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count
from typing import Generic, TypeVar

from ..numerics.trees import grow
from ..verifier.core.positivity import WHOLE, Part
from ..verifier.model.certificate import Leaf, Split
from ..verifier.model.regions.cells import halves

Result = TypeVar("Result")

Place = tuple[int, Part]  # the number of a root cell, and a part of it


class Refinement(Generic[Result]):
    """One binary tree for each root cell, grown by `run`.

    `examine` gives for each place of a wave its leaf, or else an axis to halve it along. The leaf
    of least `strength` is the weakest.
    """

    def __init__(
        self,
        roots: int,
        axes: int,
        examine: Callable[[Sequence[Place]], Iterable[Result | int]],
        strength: Callable[[Result], float] = lambda _: 0,
    ) -> None:
        self.roots, self.axes, self.examine, self.strength = roots, axes, examine, strength
        self.leaves: dict[Place, Result] = {}
        self.splits: dict[Place, int] = {}
        self.pending: list[Place] = [(number, (WHOLE,) * axes) for number in range(roots)]
        self._heap: list[tuple[float, int, Place]] = []
        self._order = count()

    def run(
        self,
        improve: Callable[[], Iterable[tuple[Place, int]]] = tuple,
        width: Callable[[], int] | None = None,
    ) -> None:
        """Examine the pending places, `width` at a time, until each has a leaf.

        `improve` then names leaves to halve, with their axes. The loop ends when it names none.
        """
        while True:
            if not self.pending:
                for place, axis in list(improve()):
                    self.pending += self._halve(place, axis)
                if not self.pending:
                    return
            size = len(self.pending) if width is None else width()
            wave, self.pending = self.pending[:size], self.pending[size:]
            for place, outcome in zip(wave, self.examine(wave), strict=True):
                if isinstance(outcome, int):
                    # Deep places come first, so that a hopeless one shows early.
                    self.pending[:0] = self._halve(place, outcome)
                else:
                    self.leaves[place] = outcome
                    heapq.heappush(self._heap, (self.strength(outcome), next(self._order), place))

    def _halve(self, place: Place, axis: int) -> list[Place]:
        self.leaves.pop(place, None)
        self.splits[place] = axis
        return children(place, axis)

    @property
    def weakest(self) -> Place:
        while self._heap[0][2] not in self.leaves:
            heapq.heappop(self._heap)
        return self._heap[0][2]

    def trees(self, leaves: Mapping[Place, Leaf]) -> tuple[Split[Leaf] | Leaf, ...]:
        """The trees as a certificate holds them, ending in these leaves, or in None.

        They stop at each place of `leaves`, even one that has since been halved.
        """
        splits: list[dict[Part, int]] = [{} for _ in range(self.roots)]
        found: list[dict[Part, Leaf]] = [{} for _ in range(self.roots)]
        for (number, part), axis in self.splits.items():
            if (number, part) not in leaves:
                splits[number][part] = axis
        for (number, part), leaf in leaves.items():
            found[number][part] = leaf
        return tuple(grow(*pair, self.axes) for pair in zip(splits, found, strict=True))


def children(place: Place, axis: int) -> list[Place]:
    return [(place[0], part) for part in halves(place[1], axis)]
