"""A rough measure of how long one step of the search can take on a plant."""

from ..verifier.model.formulas.formula import FUNCTIONS, Node
from ..verifier.model.plant import Plant
from ..verifier.model.problem import Table

# Formulas up to this degree cost about what their length suggests.
LOW_DEGREE = 4

# About the degree of a function's enclosure. In one parameter, that is still a short polynomial.
CALL_DEGREE = 12


def _degree(node: Node, known: dict[Node, int], call: int) -> int:
    """About the degree of a formula, in which a function has the degree `call`."""
    if node not in known:
        degrees = [_degree(x, known, call) for x in node.arguments] or [len(node.uses)]
        power = abs(node.value) if node.kind == "^" else 1
        power *= call if node.kind in (*FUNCTIONS, "sinc") else 1
        known[node] = sum(degrees) if node.kind == "*" else power * max(degrees)
    return known[node]


def extent(plant: Plant) -> int:
    """States times corners; and more for formulas of a high degree, which are short but dear."""
    known: dict[Node, int] = {}
    formulas = (rows for rows in plant.functions.values() if not isinstance(rows, Table))
    entries = [x for rows in formulas for row in rows for x in row]
    call = CALL_DEGREE if plant.problem.p > 1 else 1
    degree = max((_degree(x, known, call) for x in entries), default=0)
    return plant.problem.n * plant.polytope.corner_count() * max(degree - LOW_DEGREE + 1, 1) ** 2
