"""The proved region of attraction on planes of two states, with the box, the limits and runs."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..control.simulation.batch import run_many
from ..numerics.rounding import Array, floats
from ..verifier.core.matrix import scalar
from ..verifier.display.nonlinear import is_nonlinear
from ..verifier.model.certificate import Dissipation, Figure, Partition
from ..verifier.model.formulas.formula import Node
from ..verifier.rules import weight_at
from .labels import titled
from .scene import Scene
from .style import BAND, LIMIT, LINES, Plate, canvas, legend

_RUNS = 8  # from the edge, on each plane
_RAYS = np.exp(2j * np.pi * np.arange(361) / 360)
_MOST_TRIES = 256  # corners of the initial states, times corners of the range
_SATURATION, _REQUIRED = "a saturation starts", "a required limit"
_START: dict[str, Any] = {"marker": "o", "markevery": [0]}
_FROM_THE_EDGE: dict[str, Any] = _START | {
    "color": LINES[1]["color"],
    "linewidth": 0.6,
    "markersize": 2,
}
_ESCAPE: dict[str, Any] = _START | {"color": LIMIT["color"], "linewidth": 1.3, "markersize": 3}


class Escape(NamedTuple):
    """A run that does not return: the offsets of the loop's states, at a constant rho."""

    rho: Array
    states: Array


def attraction(scene: Scene) -> Plate | None:
    required, problem = scene.problem.requirements, scene.problem
    if not (required and required.has_initial_states and is_nonlinear(scene.verdict)):
        return None
    if not scene.is_stable:
        return None
    starts, forms = _starts(scene), _forms(scene)
    escape = None if (scene.verdict.scale or 0) >= 1 else _escape(scene, starts)
    if starts.shape[1] < 2 or (forms is None and escape is None):
        return None
    names, planes = problem.states + problem.controller_states, _planes(scene, starts)
    figure, entries = canvas(scene.column, 3.0 if len(planes) > 1 else 3.4), dict[str, Artist]()
    panels = [*zip(np.ravel(figure.subplots(1, len(planes))), planes, strict=True)]
    if forms is not None:
        entries |= _region(scene, panels, forms)
    for axes, pair in panels:
        entries["initial states"] = _outline(axes, starts[:, pair])
        if escape is not None:
            reach = 3 * np.abs([axes.get_xlim(), axes.get_ylim()]).max(axis=1)
            xy = escape.states[:, pair]
            xy = xy[np.cumprod((np.abs(xy) < reach).all(axis=1)).astype(bool)]
            line = axes.plot(*xy.T, **_ESCAPE)[0]
            entries["does not return (not proved)"] = line
        entries |= _limits(scene, axes, pair)
        axes.set(xlabel=titled(problem, names[pair[0]]), ylabel=titled(problem, names[pair[1]]))
        axes.locator_params(nbins=5)
    legend(figure, [(handle, key) for key, handle in entries.items()], scene.column)
    caption = _caption(scene, forms, escape, _SATURATION in entries or _REQUIRED in entries)
    return Plate("attraction", " ".join(caption), figure)


def _caption(
    scene: Scene, forms: Array | None, escape: Escape | None, has_limits: bool
) -> Iterator[str]:
    order = scene.problem.n + len(scene.problem.controller_states)
    yield "The axes are offsets from the trim."
    if has_limits:
        where = ", at the middle of the range" * bool(scene.problem.p)
        yield f"Limits are drawn to first order{where}."
    if forms is not None:
        others = ", where every other state is at its trim" * (order > 2)
        yield f"The shaded set is the proof's level set{others}: each solution from it returns."
        if len(forms) > 1 and np.ptp(forms, axis=0).any():
            yield f"The set depends on the parameters; this is the part that {len(forms)} sampled"
            yield "values share, and it may be a little smaller between them."
        yield "The runs from its edge are simulated, and prove nothing."
    if order > 2:
        yield "The runs and the initial states are projected, so they may seem to leave the set."
    if escape is not None:
        where = f" at {scene.where(escape.rho)}" * bool(scene.problem.p)
        yield f"A simulated run from the initial states{where} does not return; that is not proved."


def _starts(scene: Scene) -> Array:
    """The corners of the initial states, or a seeded sample of them."""
    problem, required = scene.problem, scene.problem.requirements
    assert required is not None
    if box := required.initial_states:
        ends = np.hstack([floats(box.lower), floats(box.upper)])
        if np.count_nonzero(np.ptp(ends, axis=1)) <= 8:
            corners = np.array([*product(*map(np.unique, ends))])
        else:
            corners = np.where(np.random.default_rng(0).random((256, len(ends))) < 0.5, *ends.T)
    else:
        corners = np.array([floats(x)[:, 0] for x in required.initial_points])
    rest = problem.n + len(problem.controller_states) - corners.shape[1]
    return np.pad(corners, ((0, 0), (0, rest)))


def _planes(scene: Scene, starts: Array) -> list[list[int]]:
    """First the states that do not start at their trim."""
    ranked = sorted(range(starts.shape[1]), key=lambda k: not starts[:, k].any())[:3]
    return [sorted(pair) for pair in combinations(ranked, 2)][: 1 if scene.column else 2]


def _forms(scene: Scene) -> Array | None:
    """For some rho, the X whose level set x'Xx <= 1 returns from the start of a run."""
    certificate = scene.verdict.certificate
    required = certificate.problem.requirements
    kinds = [
        "region",
        "input_peak",
        *["output_peak"] * (not (required and required.disturbance_limit)),
    ]
    found = (x for kind in kinds for x in certificate.figures if x.name == kind and x.proof)
    if (figure := next(found, None)) is None:
        return None
    return np.array([_form(scene, figure, rho) for rho in _places(scene)])


def _places(scene: Scene) -> Array:
    return np.unique(np.vstack([scene.corners, scene.samples[::4]]), axis=0)


def _form(scene: Scene, figure: Figure, rho: Array) -> Array:
    timing, proof = scene.verdict.loop.timing, figure.proof
    bounds = scene.verdict.plant.polytope.bounds
    point = [min(max(Fraction(x), low), high) for x, (low, high) in zip(rho, bounds, strict=True)]
    point += timing.period[1], timing.delay[1]
    while isinstance(proof, Partition):
        proof = proof.low if point[proof.along] <= proof.at else proof.high
    assert isinstance(proof, Dissipation)
    X = weight_at(scene.problem, proof.X, [*map(scalar, point[:-1])], scene.verdict.loop.box.mid)
    # Until a late input acts, V may grow at this rate.
    return floats(X * (1 / (1 - proof.numbers.get("growth", 0) * timing.delay[1])))


def _region(
    scene: Scene, panels: Sequence[tuple[Axes, list[int]]], forms: Array
) -> dict[str, Artist]:
    """The set on each plane, and runs from its edge. All are simulated at once, to save time."""
    order, drawn = scene.problem.n + len(scene.problem.controller_states), dict[str, Artist]()
    starts, places = np.zeros((len(panels), _RUNS, order)), []
    chosen = slice(0, -1, len(_RAYS) // _RUNS)
    for k, (axes, pair) in enumerate(panels):
        planar = forms[:, pair][:, :, pair]
        rays = np.linalg.solve(np.linalg.cholesky(planar.mean(axis=0)).T, [_RAYS.real, _RAYS.imag])
        levels = np.einsum("ir,kij,jr->kr", rays, planar, rays)
        edge = rays / np.sqrt(levels.max(axis=0))
        drawn["proved to return"] = axes.fill(*edge, **BAND)[0]
        starts[k][:, pair] = edge[:, chosen].T
        places.append(_places(scene)[levels[:, chosen].argmax(axis=0)])
    runs = run_many(scene.verdict.loop, np.vstack([*starts]), np.vstack(places))
    for (axes, (i, j)), own in zip(panels, np.hsplit(runs.offsets, len(panels)), strict=True):
        drawn["simulated from the edge"] = axes.plot(own[..., i], own[..., j], **_FROM_THE_EDGE)[0]
    return drawn


def _outline(axes: Axes, points: Array) -> Artist:
    from scipy.spatial import ConvexHull, QhullError

    try:
        order = ConvexHull(points).vertices
    except QhullError:  # the points are on a line
        order = np.lexsort(points.T)[[0, -1]]
    closed = points[np.append(order, order[0])]
    return axes.plot(*closed.T, marker="s", markersize=2.5, zorder=4, **LINES[0])[0]


def _bounded(scene: Scene) -> Iterator[tuple[str, Node, Sequence[Node]]]:
    """Each signal that has limits, with their name in the legend."""
    design, required = scene.verdict.plant.design, scene.problem.requirements
    assert required is not None
    for node in design.saturations:
        yield _SATURATION, node.arguments[0], node.arguments[1:]
    outputs = () if required.disturbance_limit else required.output_limit
    for signals, sizes in (design.inputs, required.input_limit), (design.outputs, outputs):
        for signal, size in zip(signals, sizes or (), strict=False):
            yield _REQUIRED, signal, [design.build.number(-size), design.build.number(size)]


def _limits(scene: Scene, axes: Axes, pair: list[int]) -> dict[str, Artist]:
    """The lines at which a signal reaches a limit, to first order and at the middle rho."""
    loop, design = scene.loop.slowest, scene.verdict.plant.design
    rho, drawn = scene.corners.mean(axis=0), dict[str, Artist]()
    at = scene.plant.at(np.append(rho, float(loop.exact.timing.period[1])))
    frame = axes.get_xlim(), axes.get_ylim()
    for name, signal, limits in _bounded(scene):
        in_basis = loop.signals(loop.exact.vector([loop.exact.wiring.form(signal)]), rho)
        row = (in_basis @ loop.rows)[0, pair]
        for limit in limits if row.any() else ():
            room = float(at.value(limit) - at.value(design.at_trim(signal)))
            if abs(room) < np.abs(row) @ np.abs(frame).max(axis=1):
                foot, along = row * room / (row @ row), np.array([-row[1], row[0]]) / np.hypot(*row)
                style = LIMIT | {"linestyle": ":"} if name == _REQUIRED else LIMIT
                drawn[name] = axes.axline(foot, foot + along, **style)
    axes.set(xlim=frame[0], ylim=frame[1])
    return drawn


def _escape(scene: Scene, starts: Array) -> Escape | None:
    """From a corner of the initial states, at a corner of the range."""
    tries = [*product(scene.corners, starts)]
    rhos, firsts = map(np.array, zip(*tries[:: 1 + (len(tries) - 1) // _MOST_TRIES], strict=True))
    runs = run_many(scene.verdict.loop, firsts, rhos)
    k = runs.returns.argmin()
    return None if runs.returns[k] else Escape(rhos[k], runs.offsets[:, k])
