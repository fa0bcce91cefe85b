"""Where P* and K* lie, in floating point: the middles and units of the bound models' variables."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..numerics.plant import FloatPlant
from ..numerics.rounding import Array, floats
from ..verifier.model.certificate import Enclosure, Sandwich, Split, Term
from ..verifier.model.plant import Plant
from ..verifier.model.regions.polytope import Hull

Span = tuple[Array, Array]


def _leaves(trees: Sequence[Split[Sandwich] | Sandwich]) -> Iterator[Sandwich]:
    for tree in trees:
        yield from _leaves((tree.low, tree.high)) if isinstance(tree, Split) else (tree,)


def _polynomial(terms: Sequence[Term], T: Array) -> dict[tuple[int, ...], Array]:
    total: dict[tuple[int, ...], Any] = {}
    for term in terms:
        total[term.power] = total.get(term.power, 0) + T.T @ floats(term.coefficient) @ T
    return total


def _greatest(polynomial: dict[tuple[int, ...], Array], size: int) -> Array:
    """An upper bound of each entry on [-1, 1]^d, term by term."""
    total = np.zeros((size, size))
    for power, coefficient in polynomial.items():
        if any(exponent % 2 for exponent in power):
            total += abs(coefficient)
        else:
            total += np.maximum(coefficient, 0) if any(power) else coefficient
    return total


def _sandwich_ends(sandwich: Sandwich) -> Span:
    """With L < P < U, |P - (U + L)/2|_ij is at most sqrt(G_ii G_jj) for G = (U - L)/2."""
    T = floats(sandwich.basis)
    U, L = _polynomial(sandwich.U, T), _polynomial(sandwich.L, T)

    def greatest(a: float, b: float) -> Array:
        return _greatest({k: a * U.get(k, 0 * T) + b * L.get(k, 0 * T) for k in U | L}, len(T))

    gap = np.sqrt(abs(np.diag(greatest(0.5, -0.5))))
    return -greatest(-0.5, -0.5) - np.outer(gap, gap), greatest(0.5, 0.5) + np.outer(gap, gap)


def _padded(lower: Array, upper: Array, size: Array) -> Span:
    """The middle and half-width, with room so that the optimum is not set by these bounds."""
    half = 0.505 * (upper - lower) + 1e-5 * size
    return (upper + lower) / 2, half


def _ends(plant: Plant) -> Array:
    """The first and the last corner, without listing them all."""
    polytope = plant.polytope
    if isinstance(polytope, Hull):
        return np.array([polytope.vertices[0], polytope.vertices[-1]], dtype=float)
    return np.array(polytope.inner, dtype=float).reshape(-1, 2).T


def _sizes(plant: Plant, diagonal: Array) -> Span:
    """The natural sizes of the entries of P and K, which follow the user's units."""
    roots = np.sqrt(np.where(diagonal > 0, diagonal, max(diagonal.max(), 0) or 1))
    rounded, ends = FloatPlant(plant), _ends(plant)
    B, R, w = rounded.open_loop(ends)[1], rounded.weights(ends)[1], rounded.schedule(ends)[1]
    inputs = (abs(np.linalg.inv(R)) @ abs(B).mT / w @ roots).mean(axis=0)
    return np.outer(roots, roots), np.outer(np.where(inputs > 0, inputs, 1), roots)


def proved_spans(plant: Plant, enclosure: Enclosure) -> tuple[Span, Span]:
    """The middles and half-widths of boxes that hold P* and K*."""
    lowers, uppers = zip(*map(_sandwich_ends, _leaves(enclosure.cover)), strict=True)
    lower, upper = np.min(lowers, axis=0), np.max(uppers, axis=0)
    P_size, K_size = _sizes(plant, np.diag(upper))
    K_lower, K_upper = floats(enclosure.bounds.lower), floats(enclosure.bounds.upper)
    K_size = np.minimum(K_size, np.maximum(abs(K_lower), abs(K_upper)) + 1e-3 * K_size)
    return _padded(lower, upper, P_size), _padded(K_lower, K_upper, K_size)


def guessed_spans(plant: Plant) -> tuple[Span, Span]:
    """Zero middles, and units from the Riccati solutions at two corners."""
    from scipy.linalg import solve_continuous_are

    diagonal, rounded = np.zeros(plant.problem.n), FloatPlant(plant)
    for rho in _ends(plant):
        A, B, Q, R = *rounded.open_loop(rho), *rounded.weights(rho)
        cost = R.max()
        with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
            P = cost * solve_continuous_are(A, B, Q / cost, R / cost)
            diagonal = np.fmax(diagonal, np.diag(P))
    P_size, K_size = _sizes(plant, diagonal)
    return (0 * P_size, P_size), (0 * K_size, K_size)
