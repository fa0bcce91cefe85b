"""The structured singular value mu, for a diagonal complex perturbation.

Packard and Doyle, Automatica 29, 1993: a diagonal scaling bounds it from above, and a power
iteration from below.
"""

import numpy as np

from .rounding import Array


def phase(x: Array) -> Array:
    return np.asarray(np.exp(1j * np.angle(x)))


def _unit(x: Array) -> Array:
    return np.asarray(x / (np.sqrt((x.real**2 + x.imag**2).sum(axis=-1, keepdims=True)) + 1e-300))


def _power_iteration(G: Array, steps: int) -> tuple[Array, Array]:
    """An input b and its output Gb, by the power method for the structured singular value."""
    b = w = _unit(np.ones(G.shape[:-1], dtype=complex))
    for _ in range(steps):
        a = _unit(np.einsum("...ij,...j->...i", G, b))
        w = _unit(np.einsum("...ji,...j->...i", G.conj(), a * (np.abs(w) / (np.abs(a) + 1e-300))))
        b = w * (np.abs(a) / (np.abs(w) + 1e-300))
    return b, np.einsum("...ij,...j->...i", G, b)


def _balanced(G: Array) -> Array:
    """D G / D for the diagonal D that evens out the rows and the columns (Osborne's method)."""
    squares, d = np.abs(G) ** 2 * (1 - np.eye(G.shape[-1])), np.ones(G.shape[:-1])
    squares += 1e-30 * (np.abs(G) ** 2).max(axis=(-2, -1), keepdims=True) + 1e-200
    for _ in range(2 * G.shape[-1] - 3):
        scaled = squares * d[..., :, None] / d[..., None, :]
        d = d * (scaled.sum(axis=-2) / scaled.sum(axis=-1)) ** 0.25
    return np.asarray(G * np.sqrt(d[..., :, None] / d[..., None, :]))


def mu(G: Array) -> Array:
    """mu for a diagonal complex perturbation: exact for two inputs, and a little high for more."""
    if G.shape[-1] == 1:
        return np.asarray(np.abs(G[..., 0, 0]))
    M = _balanced(np.nan_to_num(G))
    return np.asarray(np.sqrt(np.linalg.eigvalsh(M @ M.conj().mT)[..., -1]))


def singular_input(G: Array) -> Array:
    """A w with |Gw| = mu |w| in each entry: an eigenvector, once each output's phase is turned."""
    left, _, right = np.linalg.svd(_balanced(G))
    pairs = (_power_iteration(G, 200), (right[0].conj(), left[:, 0]))
    trials = (np.linalg.eig(phase(b / phase(a))[:, None] * G) for b, a in pairs)
    values, vectors = max(trials, key=lambda found: np.abs(found[0]).max())
    w = vectors[:, np.abs(values).argmax()]
    w = w / w[np.abs(w).argmax()]
    reaches = np.abs(G @ w) >= 0.99 * np.abs(values).max() * np.abs(w)
    return np.where(reaches & (np.abs(w) > 1e-13), w, 0)
