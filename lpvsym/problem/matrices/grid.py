"""The breakpoints at which a table gives its matrices."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from ...verifier.display.text import point


@dataclass(frozen=True)
class Axes:
    """The breakpoints rise.

    The `sorted_axes` had another order in their file, so a matrix on them must name its point.
    """

    parameters: tuple[str, ...]
    breakpoints: tuple[tuple[Fraction, ...], ...]
    sorted_axes: frozenset[str] = frozenset()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.breakpoints))

    def places(self, where: str) -> list[str]:
        """The name of the matrix at each point, the last parameter moving fastest."""
        return [where + point(self.parameters, at) for at in product(*self.breakpoints)]

    def only(self, names: Sequence[str]) -> "Axes":
        kept = [k for k, name in enumerate(self.parameters) if name in names]
        return Axes(
            tuple(self.parameters[k] for k in kept),
            tuple(self.breakpoints[k] for k in kept),
            self.sorted_axes.intersection(names),
        )
