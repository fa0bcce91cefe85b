"""Bode plots of the loop at each signal that is cut, with the classical margins that they show."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator, NullFormatter, StrMethodFormatter

from ..numerics.rounding import Array
from ..verifier.display.text import listed
from ..verifier.display.timing import time_unit
from .frozen import FINE, Sensitivities, classical_margins
from .scene import Scene
from .style import LIMIT, LINES, Plate, canvas, label, legend

_REACH = 45  # in dB from 0: the frame has the frequencies at which some curve is within this
_TURNS = 630  # the most degrees in the frame, as a delay turns the phase without end


def bode(scene: Scene) -> Plate | None:
    if not scene.is_stable:
        return None
    cuts = scene.cuts[:1] if scene.column else scene.cuts
    figure = canvas(scene.column, 3.5, sampled=True)
    grid = figure.subplots(2, len(cuts), sharex="col", squeeze=False)
    entries: dict[str, Artist] = {}
    caption = [f"The loop gain L of {scene.frozen_loops}, with every other signal closed."]
    for name, (upper, lower) in zip(cuts, grid.T, strict=True):
        (rhos, gains), (rho, K) = scene.few, scene.weakest(name)
        found = scene.response(name, np.vstack([rhos, rho]), np.vstack([gains, K]), FINE)
        styles = [*scene.colours(rhos), LINES[0] | {"linestyle": "--"}]
        entries["the least disk margin"] = _curves(upper, lower, found, styles)
        entries["0 dB and −180°"] = upper.axhline(0, **LIMIT)
        lowest, highest = lower.get_ylim()
        for critical in (-180, *(x for x in (-540, 180) if lowest < x < highest)):
            lower.axhline(critical, **LIMIT)
        upper.set_title(f"cut at {label(name)}", loc="left")
        upper.set_ylabel("gain (dB)")
        unit = time_unit(scene.problem).strip()
        lower.set(xlabel="angular frequency" + f" (rad/{unit})" * bool(unit), ylabel="phase (°)")
        least = listed(_classical(scene, name, found))
        caption.append(f"At {label(name)}, the least classical margins found are {least}.")
    scene.colour_bar(figure, grid)
    legend(figure, [(handle, key) for key, handle in entries.items()], scene.column)
    return Plate("bode", " ".join(caption), figure)


def _phases(found: Sensitivities, start: float) -> Array:
    """In degrees. The last curve is near -180 where it is near -1, and all start on its turn."""
    phases = np.degrees(np.unwrap(np.angle(found.L)))
    phases -= 360 * np.round((phases[-1, np.abs(1 + found.L[-1]).argmin()] + 180) / 360)
    first = np.take_along_axis(phases, (found.frequencies >= start).argmax(axis=1)[:, None], 1)
    return np.asarray(phases - 360 * np.round((first - first[-1]) / 360))


def _curves(upper: Axes, lower: Axes, found: Sensitivities, styles: list[dict[str, Any]]) -> Artist:
    """Returns the last one."""
    decibels = 20 * np.log10(np.abs(found.L) + 1e-300)
    telling = found.frequencies[(np.abs(decibels) < _REACH) & (found.frequencies > 0)]
    low, high = (telling.min(), telling.max()) if np.unique(telling).size > 1 else (1e-300, np.inf)
    curves = zip(found.frequencies, decibels, _phases(found, low), styles, strict=True)
    for omega, gain, phase, style in curves:
        shown = (low <= omega) & (omega <= high)
        (line,) = upper.semilogx(omega[shown], gain[shown], **style)
        lower.semilogx(omega[shown], phase[shown], **style)
    lower.margins(x=0)
    upper.margins(x=0)
    lower.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    lower.xaxis.set_minor_formatter(NullFormatter())
    if np.ptp(lower.get_ylim()) > _TURNS:
        lower.set_ylim(90 - _TURNS, 90)
    step = next(x for x in (5, 15, 30, 45, 90, 180) if np.ptp(lower.get_ylim()) < 6 * x)
    lower.yaxis.set_major_locator(MultipleLocator(step))
    return line


def _classical(scene: Scene, name: str, drawn: Sensitivities) -> Iterator[str]:
    """Of the curves that are drawn, and of the worst loop for each kind of margin."""

    def margins(found: Sensitivities) -> Array:
        return np.array([*map(classical_margins, found.frequencies, found.L)])

    worst = np.unique(margins(scene.coarse(name)).argmin(axis=0))
    others = scene.response(name, scene.pairs[0][worst], scene.pairs[1][worst], FINE)
    least = np.vstack([margins(drawn), margins(others)]).min(axis=0)
    units = " dB", "°", time_unit(scene.problem) or " time units"
    kinds = "gain", "phase", "further " * bool(scene.problem.delay) + "delay"
    for kind, value, unit in zip(kinds, least, units, strict=True):
        yield f"{f'{value:.3g}{unit}' if value < np.inf else 'no limit'} of {kind}"
