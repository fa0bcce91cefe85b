"""The Nyquist plot of the frozen loop with the least disk margin found, and its disk.

With the disk margin a, L stays out of the disk whose diameter runs from -(2 + a)/(2 - a) to
-(2 - a)/(2 + a).
"""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..numerics.rounding import Array
from .frozen import FINE, allowed
from .scene import Scene
from .style import LIMIT, LINES, Plate, canvas, label, legend

_DISK: dict[str, Any] = {"facecolor": "#fde8d7", "edgecolor": "#c24e00", "linewidth": 0.9}
_SMALL = 0.3  # a curve within this of 0 gets a frame without -1
_REACH = 4  # of the frame from 0: L may be infinite, and the disk of the margin 2 is a half-plane


def nyquist(scene: Scene) -> Plate | None:
    """None unless every loop tried is stable: an unstable one has no margin to show."""
    if not scene.is_stable:
        return None
    candidates = {name: scene.response(name, *scene.weakest(name), FINE) for name in scene.cuts}
    name, found = min(candidates.items(), key=lambda pair: float(pair[1].margins[0]))
    rho, L, margin = scene.weakest(name)[0][0], found.L[0], float(found.margins[0])
    frequencies, peak = found.frequencies[0], int(np.abs(found.S[0] - 0.5).argmax())

    figure = canvas(scene.column, 2.9, sampled=True)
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
    return Plate("nyquist", _caption(scene, rho, name, margin, frequencies[peak]), figure)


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


def _caption(scene: Scene, rho: Array, name: str, margin: float, frequency: float) -> str:
    problem = scene.problem
    caption = f"The Nyquist plot of one of {scene.frozen_loops}, cut at {label(name)}"
    caption += " with the other inputs' loops closed." if problem.m > 1 else "."
    if (count := len(scene.pairs[0])) > 1:
        caption += f" It has the least disk margin of {count} loops tried"
        caption += f", at {scene.where(rho)}." if problem.p else "."
    gain, phase = allowed(margin)
    caption += f" The margin is {margin:.3g}: {gain} of gain either way, or {phase} of phase."
    if margin < 1.999:
        caption += f" The curve touches the disk at the frequency {frequency:.3g}."
    at_once = ", as may a change of all inputs at once" * (problem.m > 1)
    return f"{caption} This is an estimate, and a loop that was not tried may have less{at_once}."
