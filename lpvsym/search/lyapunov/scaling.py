"""Units in which a semidefinite program is well conditioned, whatever the user's are.

Each weight has a *size*: for each coefficient a definite matrix, which is I in the program's units.
Each inequality is scaled by a congruence that brings its diagonal blocks to order 1 for weights of
those sizes. So a slack is relative to the loop's own time scales.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...numerics.rounding import Array
from ...verifier.rules import WeightedSum
from .patches import Patch, Summand
from .weights import Coefficients, Slot

# One step to new units stretches no direction by more than this, against another.
STRETCH = 1e4

# So many vertices of a patch stand for all.
SAMPLE = 24


def near(last: Array, X: Array) -> Array:
    """X, or a definite matrix near it if X is far more lopsided than the last one."""
    root = np.linalg.cholesky(last)
    values, vectors = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, X).mT))
    greatest = np.maximum(np.abs(values).max(axis=-1, keepdims=True), 1 / STRETCH)
    size = np.maximum(np.abs(values), greatest / STRETCH)
    found = root @ (vectors * size[..., None, :] @ vectors.mT) @ root.mT
    return np.asarray((found + found.mT) / 2)


def _magnitude(G: Array) -> Array:
    """The mean of (GG')^1/2 + (G'G)^1/2 over a stack."""
    left, values, right = np.linalg.svd(G)
    size = left * values[..., None, :] @ left.mT + right.mT * values[..., None, :] @ right
    return np.asarray(size.mean(axis=0))


def _inverse_root(size: Array) -> Array:
    unit = np.sqrt(np.diagonal(size))
    unit = np.where(unit > 0, unit, unit.max() or 1)
    values, vectors = np.linalg.eigh(size / np.outer(unit, unit))
    return np.asarray(vectors / np.sqrt(np.maximum(values, 1e-14)) @ vectors.T / unit[:, None])


def time_scales(A: Array) -> Array:
    """S with S'AS of order 1 for a stack of loops, so that slow and fast modes weigh alike."""
    return _inverse_root(_magnitude(A))


def _terms(patch: Patch, typical: Coefficients) -> Iterator[tuple[Summand, Array]]:
    """The G of each summand at some vertices, with an axis for the coefficients of its weight."""
    picks = np.random.default_rng(0).permutation(patch.vertices)[:SAMPLE]
    for x in patch.summands:
        if not x.drift:
            yield x, x.terms(typical, picks)


def congruence(patch: Patch, slots: Mapping[str, Slot], typical: Coefficients) -> Array:
    """The S for which S'FS is of order 1, when the weights are the `typical` ones."""
    size, terms = patch.J.shape[1], list(_terms(patch, typical))
    S, frame = np.zeros((size, size)), None
    for name, numbers, *_ in patch.summands:
        slot = slots.get(name or "")
        if frame is None and slot and slot.on_state and slot.is_symmetric:
            X = np.tensordot(slot.shape.unity[[*numbers]], typical[slot.name][[*numbers]], 1)
            frame = np.linalg.inv(np.linalg.cholesky(near(np.eye(len(X)), X / np.abs(X).max()))).T
    for places, on_state in patch.blocks:
        own = frame if on_state and frame is not None else np.eye(len(places))
        parts = (G[..., places, :][..., places] for _, G in terms)
        sizes = (_magnitude(own.T @ G @ own).sum(axis=0) for G in parts if G.any())
        S[np.ix_(places, places)] = own @ _inverse_root(sum(sizes, np.zeros_like(own)))
    return S


def _equations(
    patch: Patch, slots: Mapping[str, Slot], typical: Coefficients
) -> Iterator[tuple[str | None, int, int, int, float]]:
    """Each term's weight, the entry if that is diagonal, its two blocks, and its logarithm."""
    S, size = congruence(patch, slots, typical), patch.J.shape[1]
    for x, G in _terms(patch, typical):
        G = S.T @ G
        G = np.abs(G[..., :size] @ S) + np.abs(G[..., size:]) @ patch.half @ np.abs(patch.J @ S)
        G, is_diagonal = G.sum(axis=1).mean(axis=0), x.weight and slots[x.weight].is_diagonal
        for a, (rows, _) in enumerate(patch.blocks):
            entry = int(np.abs(x.left[:, rows]).sum(axis=1).argmax()) if is_diagonal else 0
            for b, (columns, _) in enumerate(patch.blocks):
                if (norm := np.linalg.norm(G[np.ix_(rows, columns)], 2)) > 0:
                    yield x.weight, entry, a, b, float(np.log(norm))


def balancing_factors(
    patches: Sequence[Patch],
    sums: Sequence[WeightedSum],
    slots: Mapping[str, Slot],
    typical: Coefficients,
    free: Sequence[str],
) -> dict[str, Array]:
    """A factor for each free weight, or for each entry of a diagonal one, that brings all terms
    to about one size: by least squares on their logarithms.
    """
    rows: list[tuple[list[object], float, bool]] = []
    for k, patch in enumerate({x.name: x for x in patches if x.name}.values()):
        for name, entry, a, b, log in _equations(patch, slots, typical):
            rows.append(([(k, a), (k, b), *[(name, entry)] * (name in free)], log, a == b))
    for name, factors, most in sums:
        for entry, factor in enumerate(factors if name in free and most > 0 else ()):
            share = typical[name][0, entry, entry] * float(factor * 2 * len(factors) / most)
            rows.append(([(name, entry)], float(np.log(share)), True))
    place = {key: k for k, key in enumerate(dict.fromkeys(x for row in rows for x in row[0]))}
    system = np.array([[keys.count(x) for x in place] for keys, _, _ in rows], dtype=float)
    logs, on_diagonal = (np.array(column) for column in list(zip(*rows, strict=True))[1:])
    errors = np.zeros(len(rows))
    for _ in range(4):  # a term beside the diagonal does no harm by being small
        trust = np.where(on_diagonal, 3.0, 1 / np.sqrt(1 + np.maximum(-errors, 0)))
        fitted = np.linalg.lstsq(system * trust[:, None], -logs * trust)[0]
        errors = system @ fitted + logs

    def factors_of(name: str) -> Array:
        entries = range(slots[name].kind.shape[0] if slots[name].is_diagonal else 1)
        return np.exp([fitted[place[name, k]] if (name, k) in place else 0 for k in entries])

    return {name: factors_of(name) for name in free}
