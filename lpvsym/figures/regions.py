"""Where the closed loop is stable: whole regions for two gains, and slices for more."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D

from ..numerics.rounding import Array
from .plane import Plane
from .scene import Scene
from .style import LINES, Plate, canvas, label, legend


def regions(scene: Scene) -> Plate | None:
    """The stability regions and K* for a few rho, for a plant with two gains."""
    if len(scene.names) != 2 or scene.scheduled or not scene.adapts or np.isnan(scene.optima).all():
        return None
    stops = scene.stops
    rhos = np.array([stops[0], (stops[0] + stops[1]) / 2, stops[1]]) if len(stops) == 2 else stops
    figure = canvas(scene.column, 3.0 if scene.column else 3.5)
    plane = Plane(scene, figure.subplots(), [0, 1])
    # The origin sets a scale at which some boundary is likely to be in sight.
    plane.frame([scene.optima, *(w.K for w in scene.witnesses), np.zeros(2)], padding=0.3)
    entries: list[tuple[Artist, str]] = []
    names = []
    if scene.sweep is not None:
        entries.append((plane.line(scene.optima, color=LINES[4]["color"], linewidth=0.7), "all K*"))
    for rho, style, marker, letter in zip(rhos, LINES, "os^D", "abcd", strict=False):
        plane.unstable(np.zeros(2), rho[None], alpha=0.09, **style)
        plane.line(scene.optimum(rho), marker=marker, color=style["color"])
        if scene.sweep is not None:
            name = (
                f"{label(scene.verdict.problem.parameters[scene.sweep])} = {rho[scene.sweep]:.4g}"
            )
        else:
            name = f"point {letter}" if len(rhos) > 1 else "boundary and K*"
            names.append(f"Point {letter} is {scene.where(rho)}.")
        entries.append((Line2D([], [], marker=marker, **style), name))
    legend(figure, entries, scene.column)
    caption = (
        "Stability regions in the plane of the two gains. Each line bounds the stabilising gains "
        "for one parameter value, with the unstable side shaded, and the marker of the same kind "
        "is the LQR gain K* there. A boundary may lie outside the frame."
    )
    return Plate("regions", " ".join([caption, *(names if len(rhos) > 1 else [])]), figure)


def slices(scene: Scene) -> Plate | None:
    """Planes through the nearest unstable gain, or through the box's centre if none is known."""
    if len(scene.names) <= 2 or not scene.adapts or scene.box is None or not scene.box.width.all():
        return None
    witness = scene.witnesses[0] if scene.witnesses else None
    base = witness.K if witness else scene.box.mid.ravel()
    rhos = witness.rho[None] if witness else scene.stops[:2]
    # Each plane has the gain that matters most: in one without it, the whole box may be shaded.
    first, *others = _telling_gains(scene, base, rhos[0])[: 3 if scene.column else 4]
    figure = canvas(scene.column, 2.0 if scene.column else 2.4)
    entries: dict[str, Artist | None] = {}
    for axes, other in zip(figure.subplots(1, len(others)), others, strict=True):
        plane = Plane(scene, axes, [first, other])
        plane.frame([base], padding=0.35 if witness else 2)
        axes.locator_params("x", nbins=2)  # the panels are narrow
        entries["unstable"] = plane.unstable(base, rhos) or entries.get("unstable")
        entries["box, projected"] = plane.outline()
        entries["K*"] = plane.line(scene.optima, **LINES[2] | {"linestyle": ""}, marker=".", ms=2)
        entries["witness"] = plane.witness(witness) if witness else None
    legend(figure, [(handle, name) for name, handle in entries.items() if handle], scene.column)
    if witness is None:
        through = "the centre of the box"
        shaded = "Shaded gains are unstable" if entries["unstable"] else "No gain shown is unstable"
        shaded += " at the two corners of the polytope whose LQR gains differ most" * (
            len(rhos) > 1
        )
    else:
        inside = (scene.foot(base) == base).all()
        kind = "an unstable gain in the box" if inside else "the nearest unstable gain found"
        through = f"{kind} (the cross, where f{witness.index} ≤ 0)"
        shaded = "Shaded gains are unstable" + f" at {scene.where(witness.rho)}" * bool(
            witness.rho.size
        )
    caption = (
        f"Two-gain slices through {through}, with the other gains held there. {shaded}. The box "
        "and the sampled LQR gains K* are projected onto each plane, which need not pass through "
        "them."
    )
    caption += " Gains are offsets from the schedule." * scene.scheduled
    return Plate("slices", caption, figure)


def _telling_gains(scene: Scene, base: Array, rho: Array) -> list[int]:
    """The gains, by how far they move the rightmost pole over the box and the way to `base`."""
    assert scene.box is not None
    steps = np.diag(scene.box.width + np.abs(base - scene.foot(base))) / 100
    up, down = (scene.abscissa(rho, K) for K in (base + steps, base - steps))
    return [int(k) for k in np.argsort(-np.abs(up - down), kind="stable")]
