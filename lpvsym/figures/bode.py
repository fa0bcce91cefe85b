"""Bode plots of the loop at each signal that is cut, with the classical margins that they show."""

from collections.abc import Iterator

import numpy as np
from matplotlib.artist import Artist
from matplotlib.ticker import MultipleLocator

from ..verifier.display.timing import time_unit
from .frozen import FINE, Response, classical_margins
from .scene import Scene
from .style import LIMIT, LINES, Plate, canvas, label, legend

_LOWEST_GAIN, _HIGHEST_GAIN = -60, 60  # in dB; a curve may run out of the frame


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
        for frequencies, L, style in zip(found.frequencies, found.L, styles, strict=True):
            omega, L = frequencies[frequencies > 0], L[frequencies > 0]
            decibels = 20 * np.log10(np.abs(L) + 1e-300)
            phase = np.degrees(np.unwrap(np.angle(L)))
            phase -= 360 * np.round((phase[np.abs(1 + L).argmin()] + 180) / 360)
            entries["the least disk margin"] = upper.semilogx(omega, decibels, **style)[0]
            lower.semilogx(omega, phase, **style)
        entries["0 dB and −180°"] = upper.axhline(0, **LIMIT)
        lower.axhline(-180, **LIMIT)
        upper.set_ylim(np.clip(upper.get_ylim(), _LOWEST_GAIN, _HIGHEST_GAIN))
        lower.set_ylim(np.clip(lower.get_ylim(), -450, 90))
        lower.yaxis.set_major_locator(MultipleLocator(90 if np.ptp(lower.get_ylim()) > 200 else 45))
        upper.set_title(f"cut at {label(name)}", loc="left")
        upper.set_ylabel("gain (dB)")
        unit = time_unit(scene.problem).strip()
        lower.set(xlabel="angular frequency" + f" (rad/{unit})" * bool(unit), ylabel="phase (°)")
        lower.margins(x=0)
        caption.append(
            f"At {label(name)}, these curves have {', '.join(_classical(scene, found))}."
        )
    scene.colour_bar(figure, grid)
    legend(figure, [(handle, key) for key, handle in entries.items()], scene.column)
    return Plate("bode", " ".join(caption), figure)


def _classical(scene: Scene, found: Response) -> Iterator[str]:
    least = np.min([*map(classical_margins, found.frequencies, found.L)], axis=0)
    units = " dB", "°", time_unit(scene.problem)
    for name, value, unit in zip(("gain", "phase", "delay"), least, units, strict=True):
        yield f"a {name} margin {f'of {value:.3g}{unit}' if value < np.inf else 'with no limit'}"
