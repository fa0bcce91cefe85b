"""The list of obligations: all are named and costed first, and only then checked."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

from ..budget.limits import Limits, bits, weighted
from .algebra.matrix import Matrix
from .cells import Cell, Part, leaves, root_cells
from .certificate import Certificate, Leaf, Split
from .errors import Rejected, require
from .problem import Box, Point

Obligation = tuple[str, Callable[[], None]]
# `map`, or the `map` of a pool of processes.
Mapper = Callable[[Callable[[Obligation], None], Sequence[Obligation]], Iterable[None]]


@contextmanager
def step(name: str) -> Iterator[None]:
    """Put the name of the step before the cause of a rejection."""
    try:
        yield
    except Rejected as error:
        raise error.within(name) from None


def discharge(obligation: Obligation) -> None:
    name, check = obligation
    with step(name):
        check()


class Ledger:
    """The obligations that the rules derive from one certificate.

    `work` is the estimated work of checking them, and `listing` that of listing them so far.
    """

    def __init__(self, certificate: Certificate, limits: Limits) -> None:
        self.certificate = certificate
        self.problem = problem = certificate.problem
        self.limits = limits
        self.section = "problem"
        self.obligations: list[Obligation] = []
        self.work = self.listing = 0
        # The length of the numbers in A and B at a corner of the polytope.
        self.bits = bits(problem.A, problem.B) + bits(problem.ranges, problem.vertices)

    def spend(self, work: int) -> None:
        self.listing += work
        self.limits.check("listing", self.listing)

    def owe(self, what: str, work: int, check: Callable[..., None], *arguments: Any) -> None:
        self.work += work
        self.limits.check("work", self.work)
        self.spend(1000 + 5 * self.problem.m * self.problem.n)
        self.obligations.append((f"{self.section}: {what}", partial(check, *arguments)))

    def need(self, *claims: str, status: str = "proved") -> None:
        """A premise. Its own obligations are in this ledger too (§ How claims depend)."""
        for name in claims:
            evidence = getattr(self.certificate.claims, name)
            require(evidence is not None and evidence.status == status, f"needs {name} {status}")

    @property
    def box(self) -> Box:
        if self.certificate.box is None:
            raise Rejected("needs a box")
        return self.certificate.box

    def locate(self, at: Point, K: Matrix | None = None) -> Point:
        """The rho of a witness, which must be in the polytope, as its gain must be in the box."""
        count = len(at) * (self.problem.p if self.problem.vertices else 1)
        self.spend(700 + weighted(30 * count, bits(at) + self.bits))
        require(K is None or self.box.holds(K), "the witness is outside the box")
        return self.problem.locate(at)

    @cached_property
    def roots(self) -> list[Cell]:
        return root_cells(self.problem, self.limits)

    def leaves(self, tree: Split[Leaf] | Leaf, axes: int) -> Iterator[tuple[Part, Leaf]]:
        for found in leaves(tree, axes):
            self.spend(60 + 2 * axes)
            yield found

    def trees(self, cover: Sequence[Leaf]) -> Iterator[tuple[int, Cell, Leaf]]:
        """Each tree of a cover with its number and its root cell."""
        count = len(self.roots)
        require(len(cover) == count, f"the cover needs a tree for each of {count} root cells")
        return zip(range(1, count + 1), self.roots, cover, strict=True)

    def cells(
        self, cover: Sequence[Split[Leaf] | Leaf], gain_axes: int = 0
    ) -> Iterator[tuple[str, Cell, Part, Leaf]]:
        """Each leaf of a cover with its name, its cell, and its part of the axes of the gains."""
        for number, root, tree in self.trees(cover):
            for k, (part, leaf) in enumerate(self.leaves(tree, root.axes + gain_axes), 1):
                yield f"cell {number}.{k}", root.restricted(part), part[root.axes :], leaf
