"""The poles of the frozen loops, over the range of the parameters and the gains."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..numerics.rounding import Array
from .labels import titled
from .scene import Scene
from .style import BAND, LIMIT, RAMP, UNSTABLE, Plate, canvas, legend

_WIDE = 50  # poles that differ more than this in size need logarithmic axes


def poles(scene: Scene) -> Plate | None:
    if scene.box is None:
        return None
    main = np.linalg.eigvals(scene.loop(scene.samples, scene.nominal))
    rhos, gains = scene.pairs
    spread = np.linalg.eigvals(scene.loop(rhos, gains)).ravel() if scene.box.width.any() else main
    figure = canvas(scene.column, 2.7 if scene.column else 3.0)
    axes, entries = figure.subplots(), list[tuple[Artist, str]]()
    _scale(axes, np.append(main, spread))

    colours: dict[str, Any] = {"color": "black"}
    if scene.leading is not None:
        colours = {"c": np.repeat(scene.samples[:, scene.leading], main.shape[1]), "cmap": RAMP}
    marks = axes.scatter(main.real, main.imag, 14, marker="x", linewidths=0.7, zorder=3, **colours)
    entries.append((marks, scene.nominal_name))
    if scene.leading is not None:
        name = titled(scene.problem, scene.problem.parameters[scene.leading])
        figure.colorbar(marks, label=name, pad=0.02, aspect=30)
    caption = f"The poles of the frozen loop under the {scene.nominal_name}"
    caption += f", at {len(main)} parameter values." if len(main) > 1 else "."
    if spread is not main:
        dots = axes.scatter(spread.real, spread.imag, 3, color=BAND["edgecolor"], linewidths=0)
        entries.append((dots, "extreme gains"))
        caption += " The dots are those at corners of the set of gains."

    low, high = axes.get_xlim()
    entries.append((axes.axvspan(0, high, zorder=0, **UNSTABLE), "unstable"))
    wanted = scene.problem.requirements
    if wanted and wanted.decay_rate:
        entries.append((axes.axvline(-float(wanted.decay_rate), **LIMIT), "required decay"))
    caption += (
        f" The rightmost pole shown has the real part {np.append(main, spread).real.max():.3g}."
    )
    if axes.get_xscale() != "linear":
        caption += " The axes are logarithmic, except near 0."
    axes.set(xlim=(low, high), xlabel="real part", ylabel="imaginary part")
    legend(figure, entries, scene.column)
    return Plate("poles", caption, figure)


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
    axes.set_xscale("symlog", linthresh=linear)
    axes.set_yscale("symlog", linthresh=linear)
    right = max(1.5 * found.real.max(), 0.4 * linear)
    axes.set(xlim=(-1.6 * reach, right), ylim=(-1.6 * height, 1.6 * height))
    for axis, end in ((axes.xaxis, reach), (axes.yaxis, height)):
        decades = linear * 10.0 ** np.arange(max(np.log10(1.6 * end / linear), 1))
        decades = decades[:: 1 + len(decades) // 5]
        low, high = axis.get_view_interval()
        ticks = [tick for tick in (*-decades, 0, *decades) if low < tick < high]
        axis.set_ticks(ticks, [f"{tick:g}".replace("-", "−") for tick in ticks])
        axis.set_ticks([], minor=True)
