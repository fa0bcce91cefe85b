"""The Nyquist plot of the frozen loop with the least disk margin found, and its disk.

The disk margin a is 1 / max |1/2 - T(jw)|, for T = L / (1 + L). Then L stays out of the disk whose
diameter runs from -(2 + a)/(2 - a) to -(2 - a)/(2 + a) (Seiler, Packard and Gahinet, 2020).
"""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..numerics.rounding import Array
from .scene import Scene
from .style import LIMIT, LINES, Plate, canvas, label, legend

_DISK: dict[str, Any] = {"facecolor": "#fde8d7", "edgecolor": "#c24e00", "linewidth": 0.9}
_COARSE, _FINE = 60, 1500  # frequencies, beside those of the poles
_BATCH = 100  # loops
_FINALISTS = 12  # the worst loops on the coarse sweep, which the fine one ranks
_SMALL = 0.3  # a curve within this of 0 gets a frame without -1
_REACH = 4  # of the frame from 0: L may be infinite, and the disk of the margin 2 is a half-plane


def nyquist(scene: Scene) -> Plate | None:
    """None unless every loop tried is stable: an unstable one has no margin to show."""
    if scene.box is None:
        return None
    rhos, gains = scene.pairs
    if scene.abscissa(rhos, gains).max() >= 0:
        return None
    peaks = [
        np.abs(
            0.5 - _complementary(scene, rhos[k : k + _BATCH], gains[k : k + _BATCH], _COARSE)[1]
        ).max(axis=1)
        for k in range(0, len(rhos), _BATCH)
    ]
    # The last loop is the certificate's own worst one, if it has any.
    finalists = [*np.argsort(-np.concatenate(peaks).max(axis=1))[:_FINALISTS], len(rhos) - 1]
    frequencies, T = _complementary(scene, rhos[finalists], gains[finalists], _FINE)
    worst, channel = divmod(int(np.abs(0.5 - T).max(axis=1).argmax()), scene.problem.m)
    rho, frequencies, T = rhos[finalists[worst]], frequencies[worst], T[worst, :, channel]
    margin, peak = 1 / max(np.abs(0.5 - T).max(), 0.5), int(np.abs(0.5 - T).argmax())
    L = T / np.where(T == 1, 1e-16, 1 - T)  # an integrator takes L to infinity

    figure = canvas(scene.column, 2.9 if scene.column else 3.2)
    axes, entries = figure.subplots(), list[tuple[Artist, str]]()
    entries.append((axes.plot(L.real, L.imag, **LINES[0])[0], "L(jω), ω > 0"))
    entries.append((axes.plot(L.real, -L.imag, linewidth=0.7, **LINES[1])[0], "ω < 0"))
    rim = 0.5 + np.exp(1j * np.linspace(0, 2 * np.pi, 721)) / min(margin, 1.999)
    rim = rim / (1 - rim)
    entries.append((axes.fill(rim.real, rim.imag, **_DISK)[0], f"disk, margin {margin:.3g}"))
    if np.abs(L).max() > _SMALL:
        entries.append((axes.plot(-1, 0, "+", color=LIMIT["color"], markersize=7)[0], "−1"))
    axes.plot(L[peak].real, L[peak].imag, "o", color="black", markerfacecolor="white", zorder=4)
    _frame(axes, L, rim, L[peak], 1.4 if scene.column else 2.3)
    axes.set(xlabel="real part of L", ylabel="imaginary part of L")
    legend(figure, entries, scene.column)
    return Plate("nyquist", _caption(scene, rho, channel, margin, frequencies[peak]), figure)


def _frame(axes: Axes, L: Array, rim: Array, touch: complex, shape: float) -> None:
    """Equal scales, `shape` times as wide as high, about -1 and the near parts of both curves."""
    reach = max(_REACH, min(1.5 * abs(touch), 5 * _REACH))
    points = np.append(L[np.abs(L) < reach], [0, -1 if np.abs(L).max() > _SMALL else -1e-9])
    points = np.append(points, rim[np.abs(rim) < 1.8 * np.abs(points).max()])
    low, high = points.real.min(), points.real.max()
    height = 1.1 * max(np.abs(points.imag).max(), (high - low) / 2 / shape)
    middle = (low + high) / 2
    axes.set(xlim=(middle - shape * height, middle + shape * height), ylim=(-height, height))
    axes.set_aspect("equal")


def _complementary(scene: Scene, rhos: Array, gains: Array, count: int) -> tuple[Array, Array]:
    """For each loop, rising frequencies and the diagonal of T = K (jwI - A + BK)^-1 B at each."""
    poles, modes = np.linalg.eig(scene.loop(rhos, gains))
    B, K = scene.plant.open_loop(rhos)[1], scene.applied(rhos, gains)
    residues = (K @ modes).mT * (np.linalg.pinv(modes, rtol=0) @ B)
    sizes = np.abs(poles)
    sweep = np.geomspace(sizes.min(axis=1) / 1e3, sizes.max(axis=1) * 1e3, count, axis=1)
    # A lightly damped pole has a peak that is too narrow for the sweep.
    near = [np.abs(poles.imag + side * poles.real) for side in np.linspace(-3, 3, 1 + count // 30)]
    frequencies = np.sort(np.hstack([np.zeros((len(rhos), 1)), sweep, *near]), axis=1)
    return frequencies, 1 / (1j * frequencies[:, :, None] - poles[:, None]) @ residues


def _caption(scene: Scene, rho: Array, channel: int, margin: float, frequency: float) -> str:
    problem = scene.problem
    cut = label(problem.inputs[channel])
    caption = f"The Nyquist plot of the frozen, continuous-time loop, cut at {cut}"
    caption += " with the other inputs' loops closed." if problem.m > 1 else "."
    if (count := len(scene.pairs[0])) > 1:
        caption += f" It has the least disk margin of {count} loops tried"
        caption += f", at {scene.where(rho)}." if problem.p else "."
    phase = np.degrees(2 * np.arctan(margin / 2))
    gain = (
        f"{20 * np.log10((2 + margin) / (2 - margin)):.3g} dB" if margin < 1.999 else "any factor"
    )
    caption += f" The margin is {margin:.3g}: {gain} of gain either way, or {phase:.3g}° of phase."
    if margin < 1.999:
        caption += f" The curve touches the disk at the frequency {frequency:.3g}."
    caption += " This is an estimate, and a loop that was not tried may have less"
    return (
        caption
        + ", as may a change of all inputs at once." * (problem.m > 1)
        + "." * (problem.m == 1)
    )
