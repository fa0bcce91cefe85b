"""The CARE bound problems: the least and the greatest value of an entry of K*."""

from collections.abc import Sequence
from math import sqrt
from typing import Any

import pyomo.core as pyo

from ..errors import InputError
from ..verifier.display.text import gain_name
from ..verifier.kernel.algebra.matrix import Matrix
from ..verifier.kernel.certificate import Enclosure
from ..verifier.kernel.problem import Problem
from .ranges import floats, guessed_spans, proved_spans
from .variables import add_equations, add_polytope, add_scaled

SENSES = {"min": pyo.minimize, "max": pyo.maximize}


def _affine(parts: Sequence[Matrix], rho: Any) -> dict[tuple[int, int], Any]:
    """The entries of parts[0] + sum of rho_k parts[k] that are not zero, counted from 1."""
    entries: dict[tuple[int, int], Any] = {}
    for factor, part in zip([1, *rho.values()], parts, strict=False):
        for i, row in enumerate(floats(part).tolist(), 1):
            for j, x in enumerate(row, 1):
                if x:
                    entries[i, j] = entries.get((i, j), 0) + x * factor
    return entries


def care_model(problem: Problem, enclosure: Enclosure | None) -> Any:
    """The feasible set that all bound models share."""
    model = pyo.ConcreteModel()
    add_polytope(model, problem)
    states, inputs = range(1, problem.n + 1), range(1, problem.m + 1)
    triangle = [(i, j) for i in states for j in range(1, i + 1)]
    gains = [(i, j) for i in inputs for j in states]
    spans = proved_spans(problem, enclosure) if enclosure else guessed_spans(problem)
    P_span, K_span = (
        {(i, j): (float(middle[i - 1, j - 1]), float(unit[i - 1, j - 1])) for i, j in keys}
        for (middle, unit), keys in zip(spans, (triangle, gains), strict=True)
    )
    lower = add_scaled(model, "P", P_span, bounded=enclosure is not None)
    K = add_scaled(model, "K", K_span, bounded=enclosure is not None)
    # Row i of the Cholesky factor has the length sqrt(P_ii).
    L_span = {(i, j): (0.0, sqrt(sum(P_span[i, i]))) for i, j in triangle}
    L = add_scaled(model, "L", L_span, bounded=enclosure is not None)
    for i in states:
        model.L_scaled[i, i].setlb(0)

    P = {(i, j): lower[max(i, j), min(i, j)] for i in states for j in states}
    A, B, Q, R = (
        _affine(parts, model.rho) for parts in (problem.A, problem.B, [problem.Q], [problem.R])
    )

    def times(M: dict[tuple[int, int], Any], N: Any, i: int, j: int) -> Any:
        """(M'N)_ij."""
        return sum(
            M[k, i] * N[k, j] for k in range(1, max(problem.n, problem.m) + 1) if (k, i) in M
        )

    RK = {(i, j): times(R, K, i, j) for i, j in gains}
    care = {
        (i, j): times(A, P, i, j) + times(A, P, j, i) - times(RK, K, i, j) + Q.get((i, j), 0)
        for i, j in triangle
    }
    add_equations(model, "care", care)
    add_equations(model, "gain", {(i, j): RK[i, j] - times(B, P, i, j) for i, j in gains})
    factor = {
        (i, j): sum(L[i, k] * L[j, k] for k in range(1, j + 1)) - P[i, j] for i, j in triangle
    }
    add_equations(model, "cholesky", factor)
    model.objective = pyo.Objective(expr=0)
    model.scaled_objective = pyo.Expression()
    return model


def set_objective(model: Any, row: int, column: int, sense: str) -> Any:
    """Aim a `care_model` at one bound, in place."""
    inputs = max(i for i, _ in model.K)
    model.name = f"{gain_name(inputs, row - 1, column - 1)}_{sense}"
    model.objective.expr = model.K[row, column].expr
    model.objective.sense = SENSES[sense]
    # The shift makes a solver's relative gap a share of the range, even for a constant entry.
    model.scaled_objective.expr = model.K_scaled[row, column] + (1 if sense == "max" else -1)
    return model


def bound_model(
    problem: Problem, row: int, column: int, sense: str, enclosure: Enclosure | None = None
) -> Any:
    """The Pyomo model for the least or the greatest value of one entry of K*.

    It optimises K[row, column] subject to A'P + PA - K'RK + Q = 0, RK = B'P, P = LL' and rho in
    the polytope. For a well-posed problem, P* is the only such P at each rho.

    Parameters
    ----------
    problem : Problem
    row, column : int
        The input and the state, counted from 1.
    sense : {"min", "max"}
    enclosure : Enclosure, optional
        `verdict.certificate.enclosure`. It bounds every variable, which a global solver needs on
        all but the smallest plants.

    Returns
    -------
    pyomo.core.ConcreteModel
        With `objective`, `rho`, `K`, and the lower triangles `P` and `L`, in the user's units.

    Examples
    --------
    For x' = ax + u and Q = R = 1, K* = a + sqrt(a^2 + 1).

    >>> import pyomo.environ as pyo
    >>> from lpvsym import Problem
    >>> problem = Problem.from_arrays([["a"]], [[1]], 1, 1, parameters={"a": [0, 0.75]})
    >>> model = bound_model(problem, 1, 1, "max")
    >>> _ = pyo.SolverFactory("scip_direct").solve(model)
    >>> round(model.objective(), 4), round(model.rho[1](), 4)
    (2.0, 0.75)
    """
    if sense not in SENSES:
        raise InputError(f"sense is {sense!r}, and must be 'min' or 'max'")
    if row not in range(1, problem.m + 1) or column not in range(1, problem.n + 1):
        shape = f"{problem.m} x {problem.n}"
        raise InputError(f"K is {shape}, counted from 1, and has no entry ({row}, {column})")
    return set_objective(care_model(problem, enclosure), row, column, sense)
