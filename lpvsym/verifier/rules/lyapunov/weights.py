"""Lyapunov matrices and multipliers: constant, tables, or polynomials in rho and the gain."""

from collections.abc import Sequence
from math import prod

from ...core.matrix import ONE, Matrix
from ...errors import require
from ...limits.counter import hold
from ...model.certificate import Monomials, Weight
from ...model.formulas.tables import check_table, check_terms, interpolated
from ...model.plant import Plant
from ...model.problem import Box, Problem, Table
from ...model.timing import CLOCK


def coefficients(W: Weight) -> Sequence[Matrix]:
    if isinstance(W, Monomials):
        return [term.coefficient for term in W.terms]
    return W.values if isinstance(W, Table) else [W]


def check_form(plant: Plant, W: Weight) -> None:
    problem = plant.problem
    if isinstance(W, Table):
        check_table(W, (*problem.parameters, CLOCK))
        plant.limits.check("degree", W.degree * len(W.parameters))
    elif isinstance(W, Monomials):
        check_terms(W.terms, problem.p + problem.m * problem.n, plant.limits)
        plant.limits.check("degree", max(sum(term.power) for term in W.terms))
    require(len({M.shape for M in coefficients(W)}) == 1, "the coefficients differ in shape")


def follows(problem: Problem, W: Weight) -> set[str]:
    """The parameters on which a weight depends, and the clock if it does on that."""
    if isinstance(W, Monomials):
        used = map(any, zip(*(term.power for term in W.terms), strict=True))
        return {name for name, is_used in zip(problem.parameters, used, strict=False) if is_used}
    return set(W.parameters) if isinstance(W, Table) else set()


def followed(problem: Problem, box: Box, polynomials: Sequence[Monomials]) -> Matrix:
    """The box's half-widths in the gains that the polynomials depend on, and 0 in the others."""
    powers = [term.power[problem.p :] for W in polynomials for term in W.terms]
    if not any(map(any, powers)):
        return box.half * 0
    require(box.half.shape == (problem.m, problem.n), "no weight can follow the gains of this box")
    used = map(any, zip(*powers, strict=True))
    return Matrix(([x * next(used) for x in row] for row in box.half.rows), box.half.denominator)


def weight_at(
    problem: Problem, W: Weight, rho: Sequence[Matrix], K: Matrix, along: str | int | None = None
) -> Matrix:
    """The weight at this rho, with any clock after it, and at the gain K.

    With `along`, its derivative: in a parameter or the clock by name, or in a gain by its number.
    """
    names, zero = (*problem.parameters, CLOCK), coefficients(W)[0] * 0
    if isinstance(along, str) and along not in follows(problem, W):
        return zero
    if isinstance(W, Matrix):
        return W if along is None else zero
    if isinstance(W, Table):
        axis = None if along is None else W.parameters.index(str(along))
        return interpolated(W, [rho[names.index(name)] for name in W.parameters], axis)
    values = [*rho[: problem.p], *(Matrix([[x]], K.denominator) for row in K.rows for x in row)]
    index = (
        names.index(along)
        if isinstance(along, str)
        else None
        if along is None
        else problem.p + along
    )
    total = zero
    for term in W.terms:
        hold(prod(x + 1 for k, x in enumerate(term.power) if x and not values[k].is_exact))
        monomial = ONE if index is None else ONE * term.power[index]
        for k, exponent in enumerate(term.power):
            for _ in range(exponent - (k == index)):
                monomial = monomial @ values[k]
        total += term.coefficient.times(monomial)
    return total
