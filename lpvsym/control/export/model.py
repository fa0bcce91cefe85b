"""The plant that an adapting gain believes in, and its cost, as steps of a program."""

from collections.abc import Sequence

from ...verifier.model.design import Source, sources
from ...verifier.model.plant import Plant
from ...verifier.model.signals import Forms
from .compiler import FormulaCompiler, Rows
from .program import Operator, StraightLine


def model_matrices(compiler: FormulaCompiler, plant: Plant) -> dict[str, Rows]:
    """A, B, Q and R; E if there is a mass matrix; and S = R^-1 N' if there is a cross weight.

    Equations are linearised at the trim. Q is less NS, as in `LqrProblem`.
    """
    problem, program, dynamics = plant.problem, compiler.program, plant.dynamics

    def slopes(forms: Forms, columns: Sequence[Source]) -> Rows:
        rows = map(dict, forms.rows)
        return [[compiler.place(row.get(x, forms.zero)) for x in columns] for row in rows]

    def right_side(columns: Sequence[Source]) -> Rows:
        """Of the plant's matrices, side by side, times what they act on; and then the equations."""
        left = zip(*(compiler.matrix(name) for name, _ in dynamics.operands), strict=True)
        right = [row for _, forms in dynamics.operands for row in slopes(forms, columns)]
        joined = [[place for part in parts for place in part] for parts in left]
        return _product(program, joined, right) + slopes(dynamics.negated, columns)

    found = {"A": right_side(sources("x", problem.n)), "B": right_side(sources("u", problem.m))}
    found |= {name: compiler.matrix(name) for name in "QR"}
    order, mass = plant.design.matrix_order, compiler.written("E")
    if mass or order < problem.n:
        mass = mass or [[program.number(int(i == j)) for j in range(order)] for i in range(order)]
        found["E"] = [row + [program.number(0)] * (problem.n - order) for row in mass]
        found["E"] += slopes(dynamics.residuals, sources("dx", problem.n))
    if N := compiler.written("N"):
        found["S"] = _solved(program, found["R"], [*map(list, zip(*N, strict=True))])
        pairs = zip(found["Q"], _product(program, N, found["S"]), strict=True)
        found["Q"] = [_difference(program, *pair) for pair in pairs]
    return found


def _product(program: StraightLine, left: Rows, right: Rows) -> Rows:
    return [[program.dot(row, column) for column in zip(*right, strict=True)] for row in left]


def _difference(program: StraightLine, left: list[int], right: list[int]) -> list[int]:
    return [program.apply(Operator.SUBTRACT, *pair) for pair in zip(left, right, strict=True)]


def _solved(program: StraightLine, R: Rows, right: Rows) -> Rows:
    """By Gauss-Jordan elimination. R is positive definite, so it needs no pivoting."""
    rows = [a + b for a, b in zip(R, right, strict=True)]
    for k in range(len(rows)):
        pivot = [program.apply(Operator.DIVIDE, x, rows[k][k]) for x in rows[k]]
        multiples = _product(program, [[row[k]] for row in rows], [pivot])
        rows = [_difference(program, *pair) for pair in zip(rows, multiples, strict=True)]
        rows[k] = pivot
    return [row[len(rows) :] for row in rows]
