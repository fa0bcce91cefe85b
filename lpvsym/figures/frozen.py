"""The poles and the frequency responses of frozen loops, with their sampling and their delay.

Where a loop is cut, S is its sensitivity and L = 1/S - 1. The disk margin is 1 / max |S - 1/2|
(Seiler, Packard and Gahinet, IEEE Control Systems Magazine 40, 2020).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..numerics.loop import FloatLoop, System
from ..numerics.rounding import Array

COARSE, FINE = 50, 900  # frequencies, beside those of the poles
_AT_THE_PEAK = 12  # and so many more, which span about two steps of the coarse sweep
_ENTRIES = 500_000  # of the complex matrices that are solved at once


class Sensitivities(NamedTuple):
    """Of a stack of loops: rising frequencies from 0, and S at each. S is NaN if it is unstable."""

    frequencies: Array
    S: Array

    @property
    def L(self) -> Array:
        return np.asarray(1 / np.where(self.S == 0, 1e-16, self.S) - 1)  # an integrator gives S = 0

    @property
    def margins(self) -> Array:
        return np.asarray(np.nan_to_num(1 / np.maximum(np.abs(self.S - 0.5).max(axis=-1), 0.5)))


def without_delay(system: System) -> System:
    """With Padé's approximation of order 2 in place of a delay that has no samples.

    For that, x(t) - x(t - delay) = delay v', where x = v + delay v'/2 + delay^2 v''/12.
    """
    if system.A_late is None or system.C_late is None:
        return system
    A, B, C, D = system[:4]
    zero, step = 0 * A, 0 * A + np.eye(A.shape[-1]) / system.delay
    rows = [[A, zero, system.A_late], [zero, zero, step], [12 * step, -12 * step, -6 * step]]
    return System(
        np.block(rows), np.block([[B], [0 * B], [0 * B]]), np.block([C, 0 * C, system.C_late]), D
    )


def poles(loop: FloatLoop, rhos: Array, E: Array) -> Array:
    """In the s-plane, at the longest period and delay."""
    if loop.slowest.exact.timing.age:
        return without_delay(loop.at_cut(None, rhos, E)).poles
    return loop.poles(rhos, E)


def response(loop: FloatLoop, name: str, rhos: Array, E: Array, count: int) -> Sensitivities:
    """With the loop cut at one input or sensor, and every other signal closed."""
    parts = zip(*_responses(loop, name, rhos, E, count), strict=True)
    return Sensitivities(*map(np.concatenate, parts))


def _responses(
    loop: FloatLoop, name: str, rhos: Array, E: Array, count: int
) -> Iterator[Sensitivities]:
    batch = max(_ENTRIES // (loop.order**2 * 2 * count), 1)
    for start in range(0, len(rhos), batch):
        rows = np.arange(start, min(start + batch, len(rhos)))
        system = loop.at_cut(name, rhos[rows], E[rows])
        found = without_delay(system).poles
        stable = found.real.max(axis=-1) < 0
        sweep = _frequencies(np.where(stable[:, None], found, -1), system.period, count)
        frequencies = np.pad(sweep, [(0, 0), (0, _AT_THE_PEAK)], mode="edge")
        S = np.full(frequencies.shape, np.nan, dtype=complex)
        if stable.any():
            kept = (
                system if stable.all() else loop.at_cut(name, rhos[rows[stable]], E[rows[stable]])
            )
            frequencies[stable], S[stable] = _refined(kept, sweep[stable])
        yield Sensitivities(frequencies, S)


def _refined(system: System, sweep: Array) -> Sensitivities:
    """On the sweep, and at more frequencies near the peak of |S - 1/2|."""

    def shifted(frequencies: Array) -> Array:
        chunks = 1 + frequencies.size * system.A.shape[-1] ** 2 // _ENTRIES
        pieces = np.array_split(frequencies, chunks, axis=1)
        return np.hstack([system.response(piece)[..., 0, 0] for piece in pieces])

    first = shifted(sweep)
    peaks = np.take_along_axis(sweep, np.abs(first).argmax(axis=1)[:, None], axis=1)
    near = np.minimum(peaks * np.geomspace(0.75, 1 / 0.75, _AT_THE_PEAK), sweep[:, -1:])
    every, values = np.hstack([sweep, near]), np.hstack([first, shifted(near)]) + 0.5
    order = np.argsort(every, axis=1)
    return Sensitivities(*(np.take_along_axis(x, order, axis=1) for x in (every, values)))


def _frequencies(found: Array, period: float, count: int) -> Array:
    """A lightly damped pole has a peak that is too narrow for an even sweep."""
    sizes, highest = np.abs(found), np.pi / period if period else np.inf
    top = np.minimum(sizes.max(axis=1) * 100, highest)
    sweep = np.geomspace(np.minimum(sizes.min(axis=1), top) / 100, top, count, axis=1)
    sides = np.linspace(-2, 2, 3 + 2 * (count // 100))
    near = [np.abs(found.imag + side * found.real) for side in sides]
    every = np.hstack([np.zeros((len(found), 1)), sweep, *near])
    return np.sort(np.minimum(every, highest), axis=1)


def classical_margins(frequencies: Array, L: Array) -> tuple[float, float, float]:
    """Of one stable loop: the least change of gain in dB, of phase in degrees, and the least delay
    that make it unstable. Each is infinite if there is no such crossing.
    """

    def crossings(values: Array) -> tuple[Array, Array]:
        k = np.flatnonzero(values[:-1] * values[1:] < 0)
        share = values[k] / (values[k] - values[k + 1])
        omega, gain = ((1 - share) * x[k] + share * x[k + 1] for x in (frequencies, L))
        return omega, gain

    omega, on_circle = crossings(np.log(np.abs(L) + 1e-300))
    lag = np.angle(-on_circle) % (2 * np.pi)
    ends = L[[0, -1]]
    on_axis = np.append(crossings(L.imag)[1], ends[np.abs(ends.imag) <= 1e-9 * np.abs(ends)]).real
    decibels = np.abs(20 * np.log10(-on_axis[(on_axis > -1e9) & (on_axis < -1e-9)]))
    found = decibels, np.degrees(np.minimum(lag, 2 * np.pi - lag)), lag / omega
    gain, phase, delay = (float(x.min(initial=np.inf)) for x in found)
    return gain, phase, delay


def allowed(margin: float) -> tuple[str, str]:
    """The changes of gain and of phase that a disk margin allows."""
    phase = f"{np.degrees(2 * np.arctan(margin / 2)):.3g}°"
    if margin > 1.999:
        return "any factor", phase
    return f"{20 * np.log10((2 + margin) / (2 - margin)):.3g} dB", phase
