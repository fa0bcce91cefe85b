"""Trees from their leaves."""

from collections.abc import Mapping
from typing import Any

from ..verifier.core.positivity import WHOLE, Part
from ..verifier.model.certificate import Leaf, Split
from ..verifier.model.regions.cells import halves


def grow(splits: Mapping[Part, int], found: Mapping[Part, Leaf], axes: int) -> Split[Leaf] | Leaf:
    """The tree that halves each part in `splits` along its axis, and ends in the leaves found."""

    def node(part: Part) -> Any:
        if part not in splits:
            return found.get(part)
        return Split(splits[part], *map(node, halves(part, splits[part])))

    tree: Split[Leaf] | Leaf = node((WHOLE,) * axes)
    return tree


def depth(part: Part) -> int:
    return sum(count.bit_length() - 1 for _, count in part)
