"""The box with its distances, and the gain's paths with and without the projection."""

from contextlib import suppress

import numpy as np
from matplotlib.artist import Artist

from ..control.controller.cost import Cost
from ..control.simulation.motion.field import Field
from ..control.simulation.motion.flow import Stalled, plain_flow, projected_flow
from ..control.simulation.signals import Signal
from ..numerics.rounding import Array
from ..verifier.model.problem import Problem
from .plane import Plane
from .scene import Scene
from .style import LINES, Plate, canvas, legend

# The gains times the square of the states: each step solves a Lyapunov equation for each gain.
_MOST_WORK = 16_000
_STYLES = {
    "projected flow": LINES[0],
    "plain flow": LINES[2] | {"linestyle": "--"},
}


def is_slow_to_adapt(problem: Problem) -> bool:
    """Whether integrating the gain's flow would take minutes, and hundreds of megabytes."""
    return problem.adapts and problem.m * problem.n**3 > _MOST_WORK


def box_and_flows(scene: Scene) -> Plate | None:
    """For two gains, the whole picture. For more, the paths of the two that travel farthest."""
    if len(scene.names) < 2 or scene.box is None or not scene.adapts:
        return None
    whole, paths = len(scene.names) == 2, _paths(scene)
    if not (whole or paths):
        return None
    curves = [curve for _, curve in paths]
    pair = [0, 1] if whole else _farthest(curves[0], scene.box.width)
    figure = canvas(scene.column, 3.1 if scene.column else 3.8)
    plane = Plane(scene, figure.subplots(), pair)
    witnesses = scene.witnesses if whole else []
    plane.frame([*curves, scene.optima, *(witness.K for witness in witnesses)])

    entries: dict[str, Artist | None] = {"box": plane.outline()}
    caption = (
        "The box of gains" if whole else "The box, projected onto the two gains that move most"
    )
    if whole:
        rhos = np.vstack([scene.samples[::4], scene.stops, *(witness.rho for witness in witnesses)])
        entries["unstable"] = plane.unstable(np.zeros(2), rhos)
        if entries["unstable"]:
            caption += ", with the gains shaded that are unstable for some sampled parameter value"
    caption += "."
    for witness in witnesses:
        entries["witness"] = plane.witness(witness)
    if any((scene.foot(w.K) != w.K).any() for w in witnesses):
        caption += " Each line d_i runs to the nearest gain found with f_i ≤ 0."
    if any((scene.foot(w.K) == w.K).all() for w in witnesses):
        caption += " A cross in the box is a gain that does not stabilise."
    for name, curve in paths:
        entries[name] = plane.line(curve, zorder=3, **_STYLES[name])
        _arrow(plane, curve, _STYLES[name]["color"])
    step = scene.step if paths else None
    ends = scene.optimum(scene.stops[:2] if step is None else step)
    if np.isfinite(ends).any():
        dots = {"color": "black", "marker": "o", "markerfacecolor": "white", "linestyle": ""}
        entries["K*"] = plane.line(ends, zorder=5, **dots)
    if step is not None:
        first, second = map(scene.where, step)
        caption += f" The paths follow a step from {first} to {second}, and the step back."
    elif paths:
        caption += " The paths start near two opposite corners of the box."
    if paths:
        caption += " The projected flow cannot leave the box; the plain gradient flow can."
    caption += " Gains are offsets from the schedule." * scene.scheduled
    legend(figure, [(handle, name) for name, handle in entries.items() if handle], scene.column)
    return Plate("box", caption, figure)


def _farthest(curve: Array, width: Array) -> list[int]:
    """The two gains that travel farthest, in their own units and as a share of their box alike."""
    travel = np.ptp(curve, axis=0)
    return sorted(int(k) for k in np.argsort(-travel * (travel / width), kind="stable")[:2])


def _paths(scene: Scene) -> list[tuple[str, Array]]:
    """Each flow at a constant rho, run until it has settled."""
    is_stable = scene.verdict.claims["frozen_stable"] == "proved"
    if scene.design is None or not is_stable or is_slow_to_adapt(scene.problem):
        return []
    design, step = scene.design, scene.step
    box = design.box
    if step is not None:
        legs = [(design.start(step[0]), step[1]), (design.start(step[1]), step[0])]
    else:
        rho = scene.believed(scene.stops[0])
        legs = [(box.mid + side * (box.upper - box.lower), rho) for side in (-0.45, 0.45)]
    paths = []
    for K0, rho in legs:
        curvature = Cost(design.frozen(rho), design.start(rho)).curvature
        slowest = 1 / np.abs(np.linalg.pinv(curvature)).sum()
        field, still = Field(design, 1), Signal.constant(rho)
        with suppress(Stalled):
            duration = 100 / (slowest * box.projection(box.mid).min())
            flow = projected_flow(field, still, 0, duration, box.coordinates(K0))
            z = flow.at(_finer(np.append(0, flow.steps)))
            paths.append(("projected flow", box.gain(z).reshape(-1, K0.size)))
            plain = plain_flow(field, K0, rho, 100 / slowest, tolerance=1e-5)
            paths.append(("plain flow", plain(_finer(plain.ts)).T))
    return paths


def _finer(times: Array) -> Array:
    """Four times for each step of an integrator, so that its path is drawn smoothly."""
    return np.interp(np.arange(4 * len(times) - 3) / 4, np.arange(len(times)), times)


def _arrow(plane: Plane, curve: Array, colour: str) -> None:
    """An arrowhead halfway along a curve that is long enough to carry one."""
    points = curve[:, plane.pair]
    spans = np.ptp([plane.axes.get_xlim(), plane.axes.get_ylim()], axis=1)
    along = np.append(0, np.linalg.norm(np.diff(points, axis=0) / spans, axis=1).cumsum())
    if along[-1] > 0.1:
        tail, head = (
            (np.interp(s, along, points[:, 0]), np.interp(s, along, points[:, 1]))
            for s in (0.5 * along[-1], 0.5 * along[-1] + 0.01)
        )
        arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
        plane.axes.annotate("", head, tail, arrowprops=arrow)
