"""A rough measure of how long one step of the search can take on a plant."""

from ..verifier.kernel.formula import Node
from ..verifier.kernel.plant import Plant
from ..verifier.kernel.problem import Table

# Formulas up to this degree cost about what their length suggests.
LOW_DEGREE = 4


def _degree(node: Node, known: dict[Node, int]) -> int:
    """About the degree of a formula, in which a call counts as its argument."""
    if node not in known:
        degrees = [_degree(x, known) for x in node.arguments] or [len(node.uses)]
        power = abs(node.value) if node.kind == "^" else 1
        known[node] = sum(degrees) if node.kind == "*" else power * max(degrees)
    return known[node]


def extent(plant: Plant) -> int:
    """States times corners; and more for formulas of a high degree, which are short but dear."""
    known: dict[Node, int] = {}
    formulas = (rows for rows in plant.functions.values() if not isinstance(rows, Table))
    degree = max((_degree(x, known) for rows in formulas for row in rows for x in row), default=0)
    return plant.problem.n * plant.polytope.corner_count() * max(degree - LOW_DEGREE + 1, 1) ** 2
