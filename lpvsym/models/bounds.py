"""The CARE bound problems: the least and the greatest value of an entry of K*."""

from math import sqrt
from typing import Any

import pyomo.core as pyo

from ..errors import InputError
from ..numerics.plant import FloatPlant
from ..symbolic.reading import Rows
from ..verifier.display.text import gain_name
from ..verifier.model.certificate import Enclosure
from ..verifier.model.plant import Plant
from ..verifier.model.problem import Problem
from .plant import ModelledPlant, is_zero, plant_for
from .ranges import guessed_spans, proved_spans
from .variables import add_equations, add_scaled

SENSES = {"min": pyo.minimize, "max": pyo.maximize}

Entries = dict[tuple[int, int], Any]


def has_weights(plant: Plant) -> bool:
    return FloatPlant(plant).has_weights


def _entries(rows: Rows) -> Entries:
    """The entries that are not zero, counted from 1."""
    listed = ((i, j, x) for i, row in enumerate(rows, 1) for j, x in enumerate(row, 1))
    return {(i, j): x for i, j, x in listed if not is_zero(x)}


def _times(M: Entries, N: Entries, i: int, j: int, height: int) -> Any:
    """(M'N)_ij."""
    return sum(M[k, i] * N[k, j] for k in range(1, height + 1) if (k, i) in M and (k, j) in N)


def care_model(plant: Plant, enclosure: Enclosure | None) -> Any:
    """The feasible set that all bound models share. It is that of the believed plant."""
    if not has_weights(plant):
        raise InputError("the problem has no weights, so there is no LQR gain to bound")
    model, plant, n, m = pyo.ConcreteModel(), plant.believed, plant.problem.n, plant.problem.m
    modelled = ModelledPlant(plant, model)
    states, inputs = range(1, n + 1), range(1, m + 1)
    triangle = [(i, j) for i in states for j in range(1, i + 1)]
    gains = [(i, j) for i in inputs for j in states]
    spans = proved_spans(plant, enclosure) if enclosure else guessed_spans(plant)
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
    A, B = map(_entries, modelled.open_loop())
    Q, R = map(_entries, modelled.weights())
    G = _entries(modelled.applied([[K[i, j] for j in states] for i in inputs]))
    RG = {(i, j): modelled.linear(_times(R, G, i, j, m)) for i, j in gains}
    care = {
        (i, j): _times(A, P, i, j, n)
        + _times(A, P, j, i, n)
        - _times(RG, G, i, j, m)
        + Q.get((i, j), 0)
        for i, j in triangle
    }
    add_equations(model, "care", care)
    N = _entries(modelled.matrix("N") or [])
    gain = {(i, j): RG[i, j] - _times(B, P, i, j, n) - N.get((j, i), 0) for i, j in gains}
    add_equations(model, "gain", gain)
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
    problem: Problem | Plant, row: int, column: int, sense: str, enclosure: Enclosure | None = None
) -> Any:
    """The Pyomo model for the least or the greatest value of one entry of K*.

    It optimises K[row, column] subject to A'P + PA - K'RK + Q = 0, RK = B'P + N', P = LL' and
    rho in the polytope. For a well-posed problem, P* is the only such P at each rho.

    Parameters
    ----------
    problem : Problem, or `verdict.plant`
        The second brings the schedule that `certify` chose. With a schedule, `K` is the offset.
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
    plant = plant_for(problem, with_gains=enclosure is not None)
    m, n = plant.problem.m, plant.problem.n
    if row not in range(1, m + 1) or column not in range(1, n + 1):
        raise InputError(f"K is {m} x {n}, counted from 1, and has no entry ({row}, {column})")
    return set_objective(care_model(plant, enclosure), row, column, sense)
