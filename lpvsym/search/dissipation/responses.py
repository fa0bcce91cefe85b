"""The worst frequency response of the frozen loops: the witness for a margin, a gain or a peak."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...numerics.plant import FloatPlant
from ...numerics.rounding import Array, decimals, floats, significant
from ...runtime.effort import GaveUp
from ...verifier.model.certificate import Response
from .frozen import Frozen, FrozenLoops

# The frequencies of the first grid, beside those of the poles, and of each closer one.
GRID, ZOOM = 20, 7

# A witness is moved to shorter numbers while it keeps this share of its size.
KEPT = 0.998


@dataclass(frozen=True)
class Channel:
    """A transfer function C (sI - A_K)^-1 B + D of each frozen loop, and what is asked of it.

    `size` scores a stack of responses. `worst_input` gives an input that reaches the size of one
    response, and `shown` is the size that a given input shows.
    """

    matrices: Callable[[Frozen], tuple[Array, Array, Array]]
    size: Callable[[Array], Array]
    worst_input: Callable[[Array], Array]
    shown: Callable[[Array, Array], float]

    def peaks(self, loops: Frozen, zooms: int = 1) -> tuple[Array, Array]:
        """The greatest size over frequency of each loop, and where. It is infinite if unstable."""
        (B, C, D), A = self.matrices(loops), loops.A - loops.B @ loops.K
        # A slight, fixed disturbance parts repeated poles, so that there are enough eigenvectors.
        # It is relative to each entry, or it would swamp the slow poles of a stiff loop.
        nudge = np.random.default_rng(0).normal(size=A.shape[-2:]) * 1e-11
        poles, V = np.linalg.eig(A * (1 + nudge))
        left, right, sizes = C @ V, np.linalg.solve(V, B), np.abs(poles) + 1e-300
        grid = np.geomspace(sizes.min(axis=1) / 5, sizes.max(axis=1) * 5, GRID, axis=1)
        omega, each = np.hstack([0 * grid[:, :1], np.abs(poles.imag), grid]), np.arange(len(A))
        width = np.log(grid[:, 1:2] / grid[:, :1])
        for _ in range(zooms + 1):
            modes = 1 / (1j * omega[:, :, None] - poles[:, None])
            found = self.size((left[:, None] * modes[:, :, None]) @ right[:, None] + D)
            best = omega[each, found.argmax(axis=1)]
            omega = best[:, None] * np.exp(np.linspace(-1, 1, ZOOM) * width)
            width = width * 2 / (ZOOM - 1)
        return np.where(poles.real.max(axis=1) < 0, found.max(axis=1), np.inf), best

    def score(self, loops: Frozen) -> Array:
        return self.peaks(loops)[0]

    def response(self, loop: Frozen, omega: float) -> Array:
        (B, C, D), A = self.matrices(loop), loop.A - loop.B @ loop.K
        return np.asarray((C @ np.linalg.solve(1j * omega * np.eye(A.shape[-1]) - A, B) + D)[0])

    def witness(self, loops: FrozenLoops, bound: Callable[[float], Fraction]) -> Response:
        """The worst loop that a thorough search finds. `bound` rounds the size that it shows."""
        genes = loops.worst(self.score, 160, 3, 12)
        goal, found = KEPT * self.peaks(loops.at(genes[None]), 5)[0][0], []
        for at, K, loop in loops.points(genes):
            peak = float(self.peaks(loop, 5)[1][0])
            for digits in (3, 6, 10):
                omega = significant(peak, digits)
                G = self.response(loop, float(omega))
                w = self.worst_input(G)
                signal = decimals(np.column_stack([w.real, w.imag]), digits + 1)
                size = self.shown(G, floats(signal) @ np.array([1, 1j]))
                if math.isfinite(size) and not signal.is_zero():
                    found.append((size, Response(bound(size), at, K, omega, signal)))
                    if size >= goal:
                        return found[-1][1]
        if not found:
            raise GaveUp("no frozen loop has a usable frequency response")
        return max(found, key=lambda pair: pair[0])[1]


def _phase(x: Array) -> Array:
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


def _mu(G: Array) -> Array:
    """mu for a diagonal complex perturbation: exact for two inputs, and a little high for more."""
    if G.shape[-1] == 1:
        return np.asarray(np.abs(G[..., 0, 0]))
    M = _balanced(np.nan_to_num(G))
    return np.asarray(np.sqrt(np.linalg.eigvalsh(M @ M.conj().mT)[..., -1]))


def _singular_input(G: Array) -> Array:
    """A w with |Gw| = mu |w| in each entry: an eigenvector, once each output's phase is turned."""
    left, _, right = np.linalg.svd(_balanced(G))
    pairs = (_power_iteration(G, 200), (right[0].conj(), left[:, 0]))
    trials = (np.linalg.eig(_phase(b / _phase(a))[:, None] * G) for b, a in pairs)
    values, vectors = max(trials, key=lambda found: np.abs(found[0]).max())
    w = vectors[:, np.abs(values).argmax()]
    w = w / w[np.abs(w).argmax()]
    reaches = np.abs(G @ w) >= 0.99 * np.abs(values).max() * np.abs(w)
    return np.where(reaches & (np.abs(w) > 1e-13), w, 0)


def at_the_input() -> Channel:
    """The sensitivity at the plant's input, less I/2. The disk margin is one over its peak."""

    def shown(G: Array, w: Array) -> float:
        return float((np.abs(G @ w)[w != 0] / np.abs(w[w != 0])).min(initial=np.inf))

    return Channel(lambda x: (x.B, -x.K, np.eye(x.B.shape[-1]) / 2), _mu, _singular_input, shown)


def _disturbed(plant: FloatPlant) -> Callable[[Frozen], tuple[Array, Array, Array]]:
    def matrices(loops: Frozen) -> tuple[Array, Array, Array]:
        Cz, Dz = plant.outputs(loops.rho)
        return plant.disturbance(loops.rho), Cz - Dz @ loops.K, np.zeros(())

    return matrices


def from_w_to_z(plant: FloatPlant) -> Channel:
    """The greatest singular value, whose peak is the L2 gain of a frozen loop."""

    def worst_input(G: Array) -> Array:
        w = np.linalg.svd(G)[2][0].conj()
        return np.asarray(w / w[np.abs(w).argmax()])

    return Channel(
        _disturbed(plant),
        lambda G: np.linalg.norm(G, 2 if min(G.shape[-2:]) > 1 else "fro", axis=(-2, -1)),
        worst_input,
        lambda G, w: float(np.linalg.norm(G @ w) / np.linalg.norm(w)),
    )


def to_one_output(plant: FloatPlant, output: int, limits: Array) -> Channel:
    """The amplitude of one output, under sinusoids just within the disturbances' limits."""
    return Channel(
        _disturbed(plant),
        lambda G: np.abs(G[..., output, :]) @ limits,
        lambda G: _phase(G[output]).conj() * limits * (1 - 1e-3),
        lambda G, w: float(np.abs(G[output] @ w)),
    )
