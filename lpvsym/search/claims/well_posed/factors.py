"""Q(rho) = F'DF, which shows that a weight is semidefinite where it touches singularity.

Bernstein coefficients cannot show v^2 >= 0 about v = 0, however fine the cells. Symmetric Gaussian
elimination gives a diagonal D, and the squares in each pivot move into F.
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Any

from ....problem.expression.printer import numeral, spelt
from ....verifier.errors import Rejected
from ....verifier.limits.caps import Limits
from ....verifier.model.certificate import Factors
from ....verifier.model.formulas.formula import Node
from ....verifier.model.plant import Plant
from ....verifier.model.problem import Problem, Table
from ....verifier.rules import check_weights

# Beyond so many states, the minors of Q are too long to factor.
MOST_STATES = 8


def _expression(node: Node, problem: Problem) -> Any:
    """A rational function. Each parameter or call is a symbol, whose name is its formula."""
    import sympy

    parts = [_expression(x, problem) for x in node.arguments]
    match node.kind:
        case "number":
            return sympy.Rational(*node.value.as_integer_ratio())
        case "parameter":
            return sympy.Symbol(spelt(problem.parameters[node.value]))
        case "name" | "+":
            return sympy.Add(*parts)
        case "*":
            return sympy.Mul(*parts)
        case "^":
            return parts[0] ** node.value
    texts = [*map(_formula, parts)]
    if node.kind == "interp1":
        x, *lists = texts
        points, values = ",".join(lists[: len(lists) // 2]), ",".join(lists[len(lists) // 2 :])
        return sympy.Symbol(f"interp1([{points}],[{values}],{x})")
    if node.kind == "sinc":
        return sympy.Symbol(f"sin({texts[0]})") / parts[0]
    return sympy.Symbol(f"{node.kind}({texts[0]})" if texts else node.kind)


def _formula(expression: Any) -> str:
    """A rational function in the grammar of a certificate."""

    def polynomial(value: Any) -> str:
        terms = []
        for term in value.expand().as_ordered_terms():
            number, rest = term.as_coeff_Mul()
            powers = [] if rest == 1 else rest.as_powers_dict().items()
            factors = sorted(x.name if k == 1 else f"{x.name}^{k}" for x, k in powers)
            size = [] if abs(number) == 1 and factors else [numeral(abs(Fraction(str(number))))]
            terms.append("+-"[bool(number < 0)] + "*".join(size + factors))
        return "".join(terms).removeprefix("+")

    top, bottom = expression.cancel().as_numer_denom()
    if bottom.is_number:
        return polynomial(top / bottom)
    return f"({polynomial(top)})/({polynomial(bottom)})"


def _matrix(plant: Plant, name: str) -> Any:
    import sympy

    if isinstance(rows := plant.functions.get(name), tuple):
        return sympy.Matrix([[_expression(x, plant.problem) for x in row] for row in rows])
    return sympy.Matrix(getattr(plant.problem, name).fractions())


def _state_weight(plant: Plant) -> Any:
    """Q - N R^-1 N'."""
    if "C" in plant.functions:
        C = _matrix(plant, "C")
        Q = C.T * C
    else:
        Q = _matrix(plant, "Q")
    if "N" not in plant.functions:
        return Q
    N = _matrix(plant, "N")
    return Q - N * _matrix(plant, "R").LUsolve(N.T)


def _square_and_rest(pivot: Any) -> tuple[Any, Any]:
    """The polynomial s of the highest degree with pivot = s^2 r, and r."""
    top, _ = pivot.as_numer_denom()
    factors = top.as_poly().sqf_list()[1] if top.free_symbols else []
    root = math.prod(factor.as_expr() ** (power // 2) for factor, power in factors)
    return root, (pivot / root**2).cancel()


def _factored(plant: Plant) -> Factors | None:
    """None if Q has full rank and no square to take out, since finer cells then do as well."""
    Q, rows, rests, has_square = _state_weight(plant), [], [], False
    while pivots := [k for k in range(Q.rows) if Q[k, k].cancel() != 0]:
        parts = {k: _square_and_rest(Q[k, k].cancel()) for k in pivots}
        k = min(pivots, key=lambda k: parts[k][1].count_ops())
        root, rest = parts[k]
        row = (Q[k, :] / (root * rest)).applyfunc(lambda x: x.cancel())
        Q, has_square = (
            (Q - row.T * rest * row).applyfunc(lambda x: x.cancel()),
            has_square or root != 1,
        )
        rows.append(tuple(map(_formula, row)))
        rests.append(_formula(rest))
    if not rows or not Q.is_zero_matrix or (len(rows) == Q.rows and not has_square):
        return None
    inner = (tuple(x if i == j else "0" for j in range(len(rests))) for i, x in enumerate(rests))
    return Factors(tuple(rows), tuple(inner))


@lru_cache(maxsize=8)
def _of_problem(problem: Problem, limits: Limits) -> Factors | None:
    plant = Plant(problem, limits).believed
    weights = [plant.functions.get(name) for name in ("Q", "C", "R", "N")]
    if problem.n > MOST_STATES or any(isinstance(x, Table) for x in weights):
        return None
    try:
        for root in plant.roots:
            check_weights(plant, root, False)
    except Rejected:
        return _factored(plant)
    return None


def weight_factors(plant: Plant) -> Factors | None:
    """The factors of a state weight that needs them."""
    varies = "N" in plant.functions or (plant.problem.Q is None and "Q" in plant.functions)
    return _of_problem(plant.problem, plant.limits) if varies else None
