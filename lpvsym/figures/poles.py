"""The poles of the frozen loops, over the range of the parameters and the gains."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..numerics.rounding import Array
from .labels import titled
from .scene import Scene
from .style import BAND, LIMIT, LINES, RAMP, UNSTABLE, Plate, canvas, legend

_FASTEST = 7  # over the period: a pole beyond this leaves a thousandth after one sample
_RATIOS = (0.3, 0.5, 0.7, 0.9)
_WIDE = 50  # poles that differ more than this in size need logarithmic axes


def poles(scene: Scene) -> Plate | None:
    main, spread = scene.poles(scene.samples, scene.nominal), scene.poles(*scene.pairs).ravel()
    period = float(scene.loop.exact.timing.period[1])
    fastest = _FASTEST / period if period else np.inf
    main, spread = (np.where(-x.real < fastest, x, np.nan) for x in (main, spread))
    every = np.append(main, spread)
    if not (every := every[np.isfinite(every)]).size:
        return None
    figure = canvas(scene.column, 2.7 if scene.column else 3.0, sampled=True)
    axes, entries = figure.subplots(), list[tuple[Artist, str]]()
    _scale(axes, every)

    colours: dict[str, Any] = {"color": "black"}
    if scene.leading is not None:
        colours = {"c": np.repeat(scene.samples[:, scene.leading], main.shape[1]), "cmap": RAMP}
    marks = axes.scatter(main.real, main.imag, 14, marker="x", linewidths=0.7, zorder=3, **colours)
    entries.append((Line2D([], [], marker="x", color="black", linestyle=""), scene.nominal_name))
    if scene.leading is not None:
        name = titled(scene.problem, scene.problem.parameters[scene.leading])
        figure.colorbar(marks, label=name, pad=0.02, aspect=30)
    caption = f"The poles of {scene.frozen_loops}, under the {scene.nominal_name}"
    caption += f", at {len(main)} parameter values." if len(main) > 1 else "."
    if scene.box and scene.box.width.any():
        dots = axes.scatter(spread.real, spread.imag, 3, color=BAND["edgecolor"], linewidths=0)
        entries.append((dots, "extreme gains"))
        caption += " The dots are those at corners of the set of gains."

    low, high = axes.get_xlim()
    entries.append((axes.axvspan(0, high, zorder=0, **UNSTABLE), "unstable"))
    wanted = scene.problem.requirements
    if wanted and wanted.decay_rate:
        entries.append((axes.axvline(-float(wanted.decay_rate), **LIMIT), "required decay"))
    entries += _damping_lines(axes, float(wanted.damping) if wanted and wanted.damping else None)
    damping = (-every.real / np.maximum(np.abs(every), 1e-300)).min()
    caption += f" The rightmost pole shown has the real part {every.real.max():.3g}, and the least"
    caption += f" damping ratio is {damping:.3g}."
    if period:
        caption += " A pole z is drawn at log(z) over the period, and left out if it is near 0."
    if axes.get_xscale() != "linear":
        caption += " The axes are logarithmic, except near 0."
    axes.set(xlim=(low, high), xlabel="real part", ylabel="imaginary part")
    legend(figure, entries, scene.column)
    return Plate("poles", caption, figure)


def _damping_lines(axes: Axes, required: float | None) -> list[tuple[Artist, str]]:
    """Rays of constant damping ratio, with enough points to bend on logarithmic axes."""
    frame = axes.get_xlim(), axes.get_ylim()
    sizes = np.geomspace(1e-7, 2, 300) * np.abs(frame).max()
    along = np.concatenate([sizes[::-1], sizes])

    def ray(ratio: float, style: dict[str, Any]) -> Artist:
        up = np.repeat([1, -1], len(sizes)) * np.sqrt(1 - ratio**2)
        return axes.plot(-ratio * along, up * along, zorder=1, **style)[0]

    lines = [ray(ratio, LINES[2] | {"linewidth": 0.5}) for ratio in _RATIOS]
    entries = [(lines[0], f"damping {', '.join(map(str, _RATIOS))}, inward")]
    if required:
        entries.append((ray(required, LIMIT | {"linestyle": "-"}), "required damping"))
    axes.set(xlim=frame[0], ylim=frame[1])
    return entries


def _scale(axes: Axes, found: Array) -> None:
    """A frame that holds the poles and the imaginary axis."""
    sizes = np.abs(found)
    least = float(np.quantile(sizes[sizes > 0], 0.02)) if sizes.any() else 1.0
    reach, height = max(-found.real.min(), least), max(found.imag.max(), 0.1 * least)
    if sizes.max() <= _WIDE * least:
        right = max(found.real.max(), 0) + 0.08 * reach
        axes.set(xlim=(-1.08 * reach, right), ylim=(-1.15 * height, 1.15 * height))
        return
    linear = 10 ** np.floor(np.log10(least))
    axes.set_xscale("asinh", linear_width=linear / 2)  # smooth, so a damping line has no kinks
    axes.set_yscale("asinh", linear_width=linear / 2)
    right = max(1.5 * found.real.max(), 0.4 * linear)
    axes.set(xlim=(-1.6 * reach, right), ylim=(-1.6 * height, 1.6 * height))
    for axis, end in ((axes.xaxis, reach), (axes.yaxis, height)):
        decades = linear * 10.0 ** np.arange(max(np.log10(1.6 * end / linear), 1))
        decades = decades[:: 1 + len(decades) // 5]
        low, high = axis.get_view_interval()
        ticks = [tick for tick in (*-decades, 0, *decades) if low < tick < high]
        axis.set_ticks(ticks, [f"{tick:g}".replace("-", "−") for tick in ticks])
        axis.set_ticks([], minor=True)
