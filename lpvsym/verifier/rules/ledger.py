"""The list of obligations: all are named first, and only then checked."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from ..core.matrix import Matrix
from ..core.positivity import Part
from ..errors import Rejected, require, step
from ..limits.caps import Limits
from ..limits.counter import Progress, counting, pay
from ..model.certificate import Certificate, Leaf, Split
from ..model.loop import ClosedLoop
from ..model.plant import Plant
from ..model.problem import Box, Point
from ..model.regions.cells import Cell, leaves

# After so much work, the mapper is told what the other obligations are likely to take.
SAMPLE_OF_WORK = 2_000_000


class Obligation(NamedTuple):
    """If it is the first of its kind, `times` says how many there are."""

    section: str
    what: str
    check: Callable[[], None]
    times: int = 1

    @property
    def name(self) -> str:
        return f"{self.section}: {self.what}"

    @property
    def kind(self) -> str:
        """The same for obligations that differ only in their cell, or their part."""
        return re.sub(r"(cell|part) [\d.]+", "", self.name)


# `map`, or the `map` of a pool of processes.
Mapper = Callable[[Callable[[Obligation], int], Sequence[Obligation]], Iterable[int]]


def discharge(limits: Limits, obligation: Obligation) -> int:
    """Check one obligation, and return the work that it took."""
    section, what, check, times = obligation
    with step(section), step(what), counting(limits, "work", times) as tally:
        check()
    return tally.work


def _works(
    obligations: Sequence[Obligation], limits: Limits, mapper: Callable[[int], Mapper]
) -> Iterator[int]:
    """The work of each obligation. A sample is checked here, and the rest by the mapper."""
    work = done = 0
    while done < len(obligations) and work < SAMPLE_OF_WORK:
        yield (each := discharge(limits, obligations[done]))
        work, done = work + each, done + 1
    rest = obligations[done:]
    yield from mapper(work * len(rest) // max(done, 1))(partial(discharge, limits), rest)


def discharge_all(
    obligations: Sequence[Obligation], limits: Limits, mapper: Callable[[int], Mapper]
) -> None:
    """`mapper` is given the work that is likely left, and returns the `map` that does it."""
    kinds = [obligation.kind for obligation in obligations]
    counts, spent, begun = Counter(kinds), Counter[str](), Counter[str]()
    unseen = dict(counts)
    listed = [x._replace(times=unseen.pop(x.kind, 1)) for x in obligations]
    work = done = 0
    for each, kind in zip(_works(listed, limits, mapper), kinds, strict=False):
        work, done = work + each, done + 1
        spent[kind], begun[kind] = spent[kind] + each, begun[kind] + 1
        total = Progress(counts[kind], begun=begun[kind]).total(spent[kind], spent[kind])
        limits.check("work", work - spent[kind] + total)
    require(done == len(obligations), "an obligation was not checked")


class Ledger:
    """The obligations that the rules derive from one certificate.

    Stability is about `plant`, and whatever speaks of K* is about `believed`.
    """

    def __init__(self, certificate: Certificate, plant: Plant) -> None:
        self.certificate, self.problem = certificate, certificate.problem
        self.plant, self.limits = plant, plant.limits
        self.section = "problem"
        self.obligations: list[Obligation] = []

    @property
    def believed(self) -> Plant:
        return self.plant.believed

    def owe(self, what: str, check: Callable[..., None], *arguments: Any) -> None:
        pay(1000)
        self.obligations.append(Obligation(self.section, what, partial(check, *arguments)))

    @property
    def box(self) -> Box:
        if self.certificate.box is None:
            raise Rejected("needs a box")
        return self.certificate.box

    @property
    def loop(self) -> ClosedLoop:
        """The loop as the problem states it."""
        return ClosedLoop.of(self.plant, self.box)

    def locate(self, plant: Plant, at: Point, K: Matrix | None = None) -> Point:
        """The rho of a witness, which must be in the polytope, as its gain must be in the box."""
        pay(700 + 30 * len(at))
        require(K is None or self.box.holds(K), "the witness is outside the box")
        return plant.polytope.locate(at)

    def leaves(self, tree: Split[Leaf] | Leaf, axes: int) -> Iterator[tuple[Part, Leaf]]:
        for found in leaves(tree, axes):
            pay(60 + 2 * axes)
            yield found

    def trees(
        self, roots: Sequence[Cell], cover: Sequence[Leaf]
    ) -> Iterator[tuple[int, Cell, Leaf]]:
        """Each tree of a cover with its number and its root cell."""
        count = len(roots)
        require(len(cover) == count, f"the cover needs a tree for each of {count} root cells")
        return zip(range(1, count + 1), roots, cover, strict=True)

    def cells(
        self, plant: Plant, cover: Sequence[Split[Leaf] | Leaf], gain_axes: int = 0
    ) -> Iterator[tuple[str, Cell, Part, Leaf]]:
        """Each leaf of a cover with its name, its cell, and its part of the axes of the gains."""
        for number, root, tree in self.trees(plant.roots, cover):
            for k, (part, leaf) in enumerate(self.leaves(tree, root.axes + gain_axes), 1):
                yield f"cell {number}.{k}", root.restricted(part), part[root.axes :], leaf
