"""The gain's flow on many cells of time at once, by exponential collocation.

A step-by-step integrator spends its time in Python, and must start afresh at each row of a log.
Here the flow z' = f(t, z) on each cell is written z' = J z + N(t), with J the Jacobian at the
cell's middle and N the parabola through its values at the start, the middle and the end. That is
solved exactly (Hochbruck and Ostermann, 2010), so a stiff transient after each row costs no extra
cells. Newton's method then makes the cells join, all in one stack, and a cell is split if N is far
from straight on it.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ....numerics.rounding import Array
from ...controller.equations import applied
from ..signals import Signal, just_before
from .field import Field
from .linear import propagate

_SETTLED = 0.3  # Newton's last change of z, as a share of the tolerance
_ROUNDS = 24
_COARSE, _COARSE_ROUNDS = 16, 5  # the first guess is on every 16th edge
_GROWTH = 32  # cells for each given one, beyond which a fresh start on a shorter span is quicker
_STRIDE = 1.5  # how far one round may move z where the box's walls bend the flow
_NODES = np.array([0, 0.5, 1])


@dataclass(frozen=True, eq=False)
class Cells:
    """On each cell, z = start + modes @ y(s) at the share s of the cell.

    y(0) = 0 and y' = poles * y + terms[0] + terms[1] s + terms[2] s^2 / 2, mode by mode.
    """

    times: Array
    start: Array
    modes: Array
    poles: Array
    terms: Array

    def at(self, times: Array) -> Array:
        cell = np.clip(np.searchsorted(self.times, times) - 1, 0, len(self.start) - 1)
        span = self.times[cell + 1] - self.times[cell]
        share = np.divide(times - self.times[cell], span, out=np.zeros_like(span), where=span > 0)
        y = _solution(self.poles[cell], self.terms[cell], share[:, None])
        return np.asarray(self.start[cell] + applied(self.modes[cell], y))

    @property
    def end(self) -> tuple[float, Array]:
        """The last time, and z then."""
        return float(self.times[-1]), self.at(self.times[-1:])[0]

    def first(self, count: int) -> "Cells":
        arrays = (self.start, self.modes, self.poles, self.terms)
        return Cells(self.times[: count + 1], *(array[:count].copy() for array in arrays))


def collocate(
    field: Field, parameters: Signal, edges: Array, z: Array, tolerance: Array
) -> list[Cells]:
    """The flow from z at edges[0], as far as it is found. Between edges, rho is straight.

    The `tolerance` of each entry of z bounds what the parabola adds to a straight N, so the error
    that is left is far smaller.
    """
    found: list[Cells] = []
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        for cells in _settling(field, parameters, edges, z, tolerance):
            found.append(cells)
    return found


def _settling(
    field: Field, parameters: Signal, edges: Array, z: Array, tolerance: Array
) -> Iterator[Cells]:
    """Newton's rounds. After each, the leading cells that have settled are given and dropped."""
    most = _GROWTH * len(edges)
    guess = _first_guess(field, parameters, edges, z)
    for _ in range(_ROUNDS):
        cells, better, error = _newton(field, parameters, edges, guess)
        change = (np.abs(better - guess) / (1 + np.abs(better)) / tolerance).max(axis=(1, 2))
        error = (error / tolerance).max(axis=1)
        good = (change <= _SETTLED) & (error <= 1)
        done = int(np.append(good, False).argmin())
        if done:
            yield cells.first(done)
        if done == len(good) or not np.isfinite(better).all():
            break
        guess = _damped(guess, better)
        guess[done, 0] = better[done, 0]
        # An error means little while the guess is still far off, and falls with the cell's cube.
        rough = (error > 1) & (error > change / 4)
        rough[done] = error[done] > 1
        parts = np.where(rough, np.ceil(np.cbrt(2 * error)).clip(2, 4), 1)
        edges, guess = _split(edges[done:], guess[done:], parts[done:].astype(int))
        if len(edges) > most or not (np.diff(edges) > 0).all():
            break


def _first_guess(field: Field, parameters: Signal, edges: Array, z: Array) -> Array:
    """z at the nodes, from a rough solution on every few edges, which saves most of the rounds."""
    coarse = np.append(edges[:-1:_COARSE], edges[-1])
    guess = np.tile(z, (len(coarse) - 1, 3, 1))
    for _ in range(_COARSE_ROUNDS):
        guess = _damped(guess, _newton(field, parameters, coarse, guess)[1])
    known, wanted = (cut[:-1, None] + np.diff(cut)[:, None] * _NODES for cut in (coarse, edges))
    found = np.stack(
        [np.interp(wanted, known.ravel(), y.ravel()) for y in np.moveaxis(guess, 2, 0)], 2
    )
    found[0, 0] = z
    return found


def _newton(
    field: Field, parameters: Signal, edges: Array, guess: Array
) -> tuple[Cells, Array, Array]:
    """The flow linearised about a guess: its cells, its values at the nodes, and their errors."""
    spans = np.diff(edges)[:, None]
    first, last = parameters.at(edges[:-1]), parameters.at(just_before(edges[1:]))
    middle, unit, symmetric = field.linearised((first + last) / 2, guess[:, 1])
    poles, vectors = np.linalg.eigh(symmetric)
    modes, inverse = unit[:, :, None] * vectors, vectors.mT / unit[:, None, :]
    poles = np.minimum(poles * spans, 0)  # any growth is left to N, so that no guess explodes

    rates = np.stack([field.rate(first, guess[:, 0]), middle, field.rate(last, guess[:, 2])], 1)
    rates *= spans[:, None]
    N = rates @ inverse.mT - poles[:, None] * ((guess - guess[:, :1]) @ inverse.mT)
    bend = N[:, 0] - 2 * N[:, 1] + N[:, 2]
    terms = np.stack([N[:, 0], N[:, 2] - N[:, 0] - 2 * bend, 4 * bend], axis=1)

    # The corrections d of the cells' starts obey d' = exp(J) d + the gap to the next start.
    size = guess.shape[-1]
    gaps = guess[:, 0] + applied(modes, _solution(poles, terms, 1.0))
    gaps[:-1] -= guess[1:, 0]
    joined = np.zeros((len(guess), size + 1, size + 1))
    joined[:, :size, :size] = modes * np.exp(poles)[:, None] @ inverse
    joined[:, :size, size], joined[:, size, size] = gaps, 1
    corrections = propagate(joined[:-1], np.eye(size + 1)[size])[:, :size]

    terms[:, 0] += poles * applied(inverse, corrections)
    start = guess[:, 0] + corrections
    better = [start + applied(modes, _solution(poles, terms, share)) for share in _NODES[1:]]
    error = np.abs(applied(modes, bend / (3 - 2 * poles))) / (
        1 + np.minimum(np.abs(start), np.abs(better[-1]))
    )
    cells = Cells(edges, start, modes, poles, terms)
    return cells, np.stack([start, *better], axis=1), error


def _solution(poles: Array, terms: Array, share: Array | float) -> Array:
    """y(share), by the functions phi_k(x) = (exp(x) - 1 - ... - x^(k-1) / (k-1)!) / x^k."""
    x = poles * share
    small = x > -0.01  # there the quotients cancel, and three terms of the series are exact to 1e-8
    safe = np.where(small, -1, x)
    first = np.expm1(safe) / safe
    second = (first - 1) / safe
    third = np.where(small, 1 / 6 + x / 24 + x * x / 120, (second - 0.5) / safe)
    second = np.where(small, 0.5 + x * third, second)
    first = np.where(small, 1 + x * second, first)
    inner = second * terms[:, 1] + share * third * terms[:, 2]
    return np.asarray(share * (first * terms[:, 0] + share * inner))


def _damped(old: Array, new: Array) -> Array:
    """`new`, but no further than a stride into or across the box. Outward, the flow is straight."""
    inner = np.clip(old, -3 * _STRIDE, 3 * _STRIDE)
    low = np.where(old < -3 * _STRIDE, -np.inf, inner - _STRIDE)
    high = np.where(old > 3 * _STRIDE, np.inf, inner + _STRIDE)
    return np.asarray(np.clip(new, low, high))


def _split(edges: Array, guess: Array, parts: Array) -> tuple[Array, Array]:
    """Each cell in so many equal parts, with the guess carried over along straight lines."""
    cell = np.repeat(np.arange(len(parts)), parts)
    place = np.arange(len(cell)) - (np.cumsum(parts) - parts)[cell]
    shares = (place[:, None] + _NODES) / parts[cell, None]
    weights = np.maximum(1 - 2 * np.abs(shares[:, :, None] - _NODES), 0)
    starts = edges[cell] + shares[:, 0] * np.diff(edges)[cell]
    return np.append(starts, edges[-1]), weights @ guess[cell]
