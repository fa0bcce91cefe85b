"""The list of obligations: all are named and costed first, and only then checked."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

from .algebra.matrix import Matrix
from .cells import Cell, Part, leaves
from .certificate import Certificate, Leaf, Split
from .errors import Limits, Rejected, require, step
from .plant import Plant
from .problem import Box, Point


class Obligation(NamedTuple):
    section: str
    what: str
    check: Callable[[], None]

    @property
    def name(self) -> str:
        return f"{self.section}: {self.what}"


# `map`, or the `map` of a pool of processes.
Mapper = Callable[[Callable[[Obligation], None], Sequence[Obligation]], Iterable[None]]


def discharge(obligation: Obligation) -> None:
    with step(obligation.section), step(obligation.what):
        obligation.check()


class Meter(Protocol):
    """Hears of each step before it is taken, and may raise `Rejected`. No proof rests on it."""

    @property
    def limits(self) -> Limits: ...

    @property
    def work(self) -> int: ...

    def start(self, ledger: "Ledger") -> None: ...

    def leaf(self, axes: int) -> None: ...

    def witness(self, at: Point) -> None: ...

    def owe(self, check: Callable[..., None], arguments: Sequence[Any]) -> None: ...


class Ledger:
    """The obligations that the rules derive from one certificate.

    Stability is about `plant`, and whatever speaks of K* is about `believed`.
    """

    def __init__(self, certificate: Certificate, meter: Meter, plant: Plant | None = None) -> None:
        self.certificate, self.problem, self.meter = certificate, certificate.problem, meter
        self.plant = plant or Plant.of(certificate, meter.limits)
        self.section = "problem"
        self.obligations: list[Obligation] = []
        meter.start(self)

    @property
    def believed(self) -> Plant:
        return self.plant.believed

    def owe(self, what: str, check: Callable[..., None], *arguments: Any) -> None:
        self.meter.owe(check, arguments)
        self.obligations.append(Obligation(self.section, what, partial(check, *arguments)))

    @property
    def box(self) -> Box:
        if self.certificate.box is None:
            raise Rejected("needs a box")
        return self.certificate.box

    def locate(self, plant: Plant, at: Point, K: Matrix | None = None) -> Point:
        """The rho of a witness, which must be in the polytope, as its gain must be in the box."""
        self.meter.witness(at)
        require(K is None or self.box.holds(K), "the witness is outside the box")
        return plant.polytope.locate(at)

    def leaves(self, tree: Split[Leaf] | Leaf, axes: int) -> Iterator[tuple[Part, Leaf]]:
        for found in leaves(tree, axes):
            self.meter.leaf(axes)
            yield found

    def trees(self, plant: Plant, cover: Sequence[Leaf]) -> Iterator[tuple[int, Cell, Leaf]]:
        """Each tree of a cover with its number and its root cell."""
        count = len(plant.roots)
        require(len(cover) == count, f"the cover needs a tree for each of {count} root cells")
        return zip(range(1, count + 1), plant.roots, cover, strict=True)

    def cells(
        self, plant: Plant, cover: Sequence[Split[Leaf] | Leaf], gain_axes: int = 0
    ) -> Iterator[tuple[str, Cell, Part, Leaf]]:
        """Each leaf of a cover with its name, its cell, and its part of the axes of the gains."""
        for number, root, tree in self.trees(plant, cover):
            for k, (part, leaf) in enumerate(self.leaves(tree, root.axes + gain_axes), 1):
                yield f"cell {number}.{k}", root.restricted(part), part[root.axes :], leaf
