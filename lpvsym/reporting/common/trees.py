"""The size of a proof's bisection trees."""

from collections.abc import Iterable, Iterator

from ...verifier.model.certificate import Leaf, Split


def leaves(cover: Iterable[Split[Leaf] | Leaf]) -> Iterator[Leaf]:
    stack = list(cover)
    while stack:
        node = stack.pop()
        if isinstance(node, Split):
            stack += [node.low, node.high]
        else:
            yield node


def leaf_count(cover: Iterable[object]) -> int:
    return sum(1 for _ in leaves(cover))
