"""The list of obligations: all are named and costed first, and only then checked."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

from .cells import Cell, Part, leaves, root_cells
from .certificate import Certificate, Leaf, Split
from .errors import Rejected, require
from .limits import Limits, bits
from .problem import Box

Obligation = tuple[str, Callable[[], None]]
# `map`, or the `map` of a pool of processes.
Mapper = Callable[[Callable[[Obligation], None], Sequence[Obligation]], Iterable[None]]


@contextmanager
def step(name: str) -> Iterator[None]:
    """Put the name of the step before the cause of a rejection."""
    try:
        yield
    except Rejected as error:
        raise type(error)(f"{name}: {error}") from None


def discharge(obligation: Obligation) -> None:
    name, check = obligation
    with step(name):
        check()


class Ledger:
    """The obligations that the rules derive from one certificate."""

    def __init__(self, certificate: Certificate, limits: Limits) -> None:
        self.certificate = certificate
        self.problem = certificate.problem
        self.limits = limits
        self.section = ""
        self.obligations: list[Obligation] = []
        self.work = 0
        # A bound on the length of the numbers in A - BK at a corner of the polytope and the box.
        plant = (self.problem.A, self.problem.B, self.problem.Q, self.problem.R)
        polytope = (self.problem.ranges, self.problem.vertices)
        self.bits = (self.problem.p + 2) * bits((plant, polytope)) + 2 * bits(certificate.box)

    def owe(self, what: str, work: int, check: Callable[..., None], *arguments: Any) -> None:
        self.work += work
        self.limits.check("work", self.work)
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

    @cached_property
    def roots(self) -> list[Cell]:
        return root_cells(self.problem, self.limits)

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
            for k, (part, leaf) in enumerate(leaves(tree, root.axes + gain_axes), 1):
                yield f"cell {number}.{k}", root.restricted(part), part[root.axes :], leaf
