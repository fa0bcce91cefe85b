"""The distance problems: how far the box of gains is from a gain with f_i <= 0."""

from collections.abc import Sequence
from fractions import Fraction
from math import cos, hypot, prod
from typing import Any, cast

import pyomo.core as pyo
from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx

from ..errors import InputError
from ..numerics.rounding import floats
from ..symbolic.algebra import BudgetSpent, HurwitzMinors, hurwitz_matrix
from ..symbolic.reading import Leaf
from ..verifier.model.certificate import Certificate
from ..verifier.model.plant import Plant
from ..verifier.model.problem import Box, Problem
from .coefficients import centred, exact_coefficients
from .plant import ModelledPlant, Scaled, plant_for
from .variables import add_equations, add_scaled, parameter_spans

# f_i is written out in the gains up to so many terms. Past that, the c_k become variables.
MAX_TERMS = 200
# It is then a polynomial in the c_k up to this order, and past that a singular Hurwitz matrix.
MAX_ORDER = 5


def known_limit(certificate: Certificate, index: int) -> Fraction | None:
    """The certificate's upper bound on d_index, if it has one."""
    listed = certificate.distances[index - 1 : index]
    return listed[0].above.distance if listed and listed[0].above else None


def _routh_value(values: Sequence[Any], index: int) -> Any:
    """f_index for the numbers c_0, ..., c_n."""
    if index == len(values) - 1:
        return values[index]
    return fmpq_mat(hurwitz_matrix(values, index)).det()


def _distance_unit(coefficients: Sequence[Any], index: int, box: Box) -> float:
    """A step in the gains from the centre that changes f by about its own size."""
    halves, size = box.half.entries(), coefficients[0].context().nvars()
    centre = [c[(0,) * size] for c in coefficients]
    value = _routh_value(centre, index)
    if not value:
        return float(max(halves)) or 1.0
    slopes = []
    for k, half in enumerate(halves):
        power = tuple(int(i == k) for i in range(size))
        step = fmpq(half.numerator or 1, half.denominator << 20)
        moved = [x + step * c[power] for x, c in zip(centre, coefficients, strict=True)]
        slopes.append(float((_routh_value(moved, index) / value - 1) / step))
    unit = 1 / hypot(*slopes) if any(slopes) else float(max(halves)) or 1.0

    def change(length: float) -> Any:
        steps = [fmpq(*(length * cos(k * k)).as_integer_ratio()) for k in range(len(halves))]
        point = steps + [fmpq(0)] * (size - len(steps))
        return abs(_routh_value([c(*point) for c in coefficients], index) / value - 1)

    # Where f is flat at the centre its slope says little, so try an oblique direction too.
    while change(unit) > 100:
        unit /= 4
    return unit


def _expression(polynomial: Any, variables: Sequence[Any]) -> Any:
    return sum(
        float(factor)
        * prod(x if e == 1 else x ** int(e) for x, e in zip(variables, power, strict=True) if e)
        for power, factor in polynomial.terms()
    )


def _require_crossing(model: Any, f: Any, variables: Sequence[Any], centre: Any) -> None:
    """f <= 0, divided by its value at the centre unless that is next to nothing."""
    if f.is_constant():
        add_equations(model, "crossing", {1: float(centre > 0)})
        return
    linear = (abs(factor) for power, factor in f.terms() if sum(power) == 1)
    unit = max(abs(centre), max(linear, default=0) / 1000) or max(map(abs, f.coeffs()))
    model.crossing = pyo.Constraint(expr=_expression(f / unit, variables) <= 0)


def _lift(model: Any, coefficients: Sequence[Any], variables: Sequence[Any]) -> list[Any]:
    """Make c_k = centre + unit * c_scaled[k] a variable, and return that as a polynomial."""
    lifted = range(int(coefficients[0].is_constant()), len(coefficients))
    ring = fmpq_mpoly_ctx.get(("z", len(lifted)))
    model.c_scaled = pyo.Var(lifted, initialize=0.0)
    equations, polynomials = {}, [ring.constant(1)] * lifted.start
    for k, z in zip(lifted, ring.gens(), strict=True):
        centre = coefficients[k][(0,) * len(variables)]
        change = coefficients[k] - centre
        unit = max(map(abs, change.coeffs()), default=fmpq(0))
        equations[k] = model.c_scaled[k] == _expression(change / (unit or 1), variables)
        polynomials.append(centre + unit * z)
    model.coefficient = pyo.Constraint(lifted, rule=equations)
    return polynomials


def _require_singular(model: Any, lifted: Sequence[Any], order: int) -> None:
    """H v = 0 for a unit vector v, with H the Hurwitz matrix, regular at the centre.

    f > 0 at the centre and the domain is connected, so the nearest f <= 0 has f = 0.
    """
    origin = (0,) * len(model.c_scaled)
    centre = [c[origin] for c in lifted]
    inverse = fmpq_mat(hurwitz_matrix(centre, order)).inv()
    H, span = hurwitz_matrix(lifted, order), range(order)
    # H(centre)^-1 H is I at the centre; the weights undo the user's unit of time.
    rate = max(abs(float(c)) ** (1 / k) for k, c in enumerate(centre) if k)
    model.v = pyo.Var(range(1, order + 1), bounds=(-1, 1), initialize=order**-0.5)
    model.v[1].setlb(0)
    z, residuals = list(model.c_scaled.values()), {}
    for i in span:
        row = (sum(inverse[i, k] * H[k][j] for k in span) for j in span)
        scaled = (
            entry * fmpq(*rate.as_integer_ratio()) ** (2 * (i - j)) for j, entry in enumerate(row)
        )
        residuals[i + 1] = sum(_expression(x, z) * model.v[j] for j, x in enumerate(scaled, 1))
    add_equations(model, "crossing", residuals)
    model.unit_length = pyo.Constraint(expr=sum(x**2 for x in model.v.values()) == 1)


def _add_crossing(model: Any, coefficients: list[Any], variables: list[Any], index: int) -> None:
    """f_index <= 0, for coefficients in the scaled gains, parameters and calls."""
    centre = _routh_value([c[(0,) * len(variables)] for c in coefficients], index)
    if index in (1, len(coefficients) - 1):
        return _require_crossing(model, coefficients[index], variables, centre)
    try:
        f = HurwitzMinors(coefficients, 100 * MAX_TERMS).minor(index)
        if len(f) <= MAX_TERMS:
            return _require_crossing(model, f, variables, centre)
    except BudgetSpent:
        pass
    if index > MAX_ORDER and centre <= 0:  # the centre is a crossing, so the distance is zero
        return add_equations(model, "crossing", dict(enumerate(variables, 1)))
    lifted = _lift(model, coefficients[: 2 * index], variables)
    if index > MAX_ORDER:
        return _require_singular(model, lifted, index)
    f = HurwitzMinors(lifted, 10**9).minor(index)
    return _require_crossing(model, f, list(model.c_scaled.values()), centre)


def distance_model(
    problem: Problem | Plant, box: Box, index: int, limit: Fraction | float | None = None
) -> Any:
    """The Pyomo model for d_index, the distance from the box to a gain with f_index <= 0.

    It minimises the Frobenius norm of K - K_C subject to f_index(K, rho) <= 0, K_C in the
    box and rho in the polytope. If it is infeasible, the distance is infinite.

    Parameters
    ----------
    problem : Problem, or `verdict.plant`
        The second brings the schedule that `certify` chose.
    box : Box
        The gains, `problem.box` or `verdict.box`; or the offsets, `verdict.certificate.box`.
    index : int
        From 1 to n.
    limit : number, optional
        A known upper bound on the distance. It bounds every variable.

    Returns
    -------
    pyomo.core.ConcreteModel
        With `objective`, `rho`, `K` and `K_C`, in the user's units.

    Examples
    --------
    x' = (a - K)x with a <= 0.75 is stable down to K = 0.75.

    >>> import pyomo.environ as pyo
    >>> from lpvsym import Problem
    >>> problem = Problem.from_arrays(
    ...     [["a"]], [[1]], 1, 1, parameters={"a": [0, 0.75]}, lower=[[1]], upper=[[2]]
    ... )
    >>> model = distance_model(problem, problem.box, 1)
    >>> _ = pyo.SolverFactory("scip_direct").solve(model)
    >>> round(model.objective(), 4)
    0.25
    """
    plant = plant_for(problem, with_gains=True)
    problem = plant.problem
    if index not in range(1, problem.n + 1):
        raise InputError(f"there is no distance d_{index}: the index runs from 1 to {problem.n}")
    if not isinstance(box, Box) or box.lower.shape != (problem.m, problem.n):
        raise InputError(f"a distance needs a box of {problem.m} x {problem.n} gains")
    if limit is not None and not 0 <= limit < float("inf"):
        raise InputError(f"limit is {limit}, and must be finite and not negative")
    model, exact = pyo.ConcreteModel(name=f"d{index}"), exact_coefficients(plant)
    modelled = ModelledPlant(plant, model)
    degrees = [max(x) for x in zip(*(c.degrees() for c in exact.coefficients), strict=True)]
    named = cast(Sequence[Leaf], exact.rational.leaves)  # a continuous loop has no other kind
    leaves = zip(named, degrees[problem.m * problem.n + problem.p :], strict=True)
    calls = [modelled.scaled(leaf) if degree else Scaled(0, 0, 0.0) for leaf, degree in leaves]
    moves = [(x, Fraction(1)) for x in box.mid.entries()] + parameter_spans(plant)
    moves += [(Fraction(x.middle), Fraction(x.unit)) for x in calls]
    coefficients = centred(exact.coefficients, moves)
    bounded = limit is not None
    # The room above the limit keeps the optimum off the variables' bounds.
    unit = 1.05 * float(limit) if limit else _distance_unit(coefficients, index, box)

    mid, half = floats(box.mid).tolist(), floats(box.half).tolist()
    spans = {
        (i + 1, j + 1): (mid[i][j], half[i][j]) for i in range(problem.m) for j in range(problem.n)
    }
    K_C = add_scaled(model, "K_C", spans)
    K = add_scaled(model, "K", {key: (a, b + unit) for key, (a, b) in spans.items()}, bounded)
    gap = add_scaled(model, "gap", dict.fromkeys(spans, (0.0, unit)), bounded)
    add_equations(model, "difference", {key: K[key] - K_C[key] - gap[key] for key in spans})
    model.d_scaled = pyo.Var(bounds=(0, 1 if bounded else None), initialize=1.0)
    squares = sum(x**2 for x in model.gap_scaled.values())
    model.norm = pyo.Constraint(expr=squares <= model.d_scaled**2)
    model.objective = pyo.Objective(expr=unit * model.d_scaled)
    model.scaled_objective = pyo.Expression(expr=model.d_scaled)

    others = [*model.rho_scaled.values(), *(x.variable for x in calls)]
    units = [Fraction(b + unit) for _, b in spans.values()] + [Fraction(1)] * len(others)
    scaled = centred(coefficients, [(Fraction(0), x) for x in units])
    _add_crossing(model, scaled, [*model.K_scaled.values(), *others], index)
    return model
