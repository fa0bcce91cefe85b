"""Trees from their leaves."""

from collections.abc import Mapping
from typing import Any

from ..verifier.kernel.cells import WHOLE, Part, halves
from ..verifier.kernel.certificate import Leaf, Split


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
