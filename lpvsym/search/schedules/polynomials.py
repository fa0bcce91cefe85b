"""Schedules that are polynomials in centred parameters, with short decimals."""

from fractions import Fraction
from itertools import combinations_with_replacement

import numpy as np

from ...numerics.rounding import Array, decade, on_grid
from ...problem.expression.printer import numeral, spelt
from ...verifier.kernel.certificate import Schedule
from ...verifier.kernel.plant import Plant
from .samples import Samples

# The places in `axes` of the parameters that are multiplied, each as often as its exponent.
Monomial = tuple[int, ...]


def monomials(count: int, degree: int) -> list[Monomial]:
    return [x for k in range(degree + 1) for x in combinations_with_replacement(range(count), k)]


def _text(coefficients: list[Fraction], terms: list[Monomial], variables: list[str]) -> str:
    parts = []
    for coefficient, term in zip(coefficients, terms, strict=True):
        if coefficient:
            powers = {variables[k]: term.count(k) for k in term}
            factors = [x if power == 1 else f"{x}^{power}" for x, power in powers.items()]
            parts.append("+-"[coefficient < 0] + "*".join([numeral(abs(coefficient)), *factors]))
    return "".join(parts).removeprefix("+") or "0"


def polynomial_schedule(
    plant: Plant, axes: tuple[int, ...], samples: Samples, degree: int, rounding: Array
) -> Schedule:
    """The least-squares fit of K*, rounded so that each entry moves by about `rounding`."""
    bounds = [plant.polytope.bounds[i] for i in axes]
    centres = [on_grid((low + high) / 2, decade((high - low) / 8)) for low, high in bounds]
    reach = [max(high - c, c - low) for c, (low, high) in zip(centres, bounds, strict=True)]
    z = (samples.rho[:, axes] - np.array(centres, dtype=float)) / np.array(reach, dtype=float)
    terms = monomials(len(axes), degree)
    design = np.stack([z[:, term].prod(axis=1) for term in terms], axis=1)
    rest, columns = samples.K.reshape(len(z), -1), []
    # The highest terms are rounded first, and the lower ones make up for it.
    for k in reversed(range(len(terms))):
        size = np.prod([Fraction(1), *(reach[i] for i in terms[k])])
        fitted = np.linalg.lstsq(design[:, : k + 1], rest, rcond=1e-9)[0]
        if k == 0:
            fitted = (rest.max(axis=0, keepdims=True) + rest.min(axis=0)) / 2
        pairs = zip(fitted[k].tolist(), rounding.ravel().tolist(), strict=True)
        short = [on_grid(Fraction(x) / size, decade(2 * Fraction(e) / size)) for x, e in pairs]
        rest = rest - np.outer(design[:, k], np.array([x * size for x in short], dtype=float))
        columns.insert(0, short)
    names = [spelt(plant.problem.parameters[i]) for i in axes]
    variables = [
        f"({name}{'-+'[c < 0]}{numeral(abs(c))})" if c else name
        for name, c in zip(names, centres, strict=True)
    ]
    texts, n = (
        [_text(list(x), terms, variables) for x in zip(*columns, strict=True)],
        plant.problem.n,
    )
    return Schedule(tuple(tuple(texts[k : k + n]) for k in range(0, len(texts), n)), None)
