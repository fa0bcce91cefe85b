"""The responses of frozen loops to a unit step of each reference or disturbance."""

import numpy as np

from ..numerics.flows import exponential, padded
from ..numerics.loop import System
from ..numerics.rounding import Array
from ..verifier.model.design import sources
from ..verifier.rules import cut_at
from .frozen import without_delay
from .labels import time_label, titled
from .scene import Scene
from .style import Plate, canvas, label

_MOST_STEPS, _MOST_OUTPUTS, _MOST_INPUTS = 3, 3, 2
_POINTS = 400
_TIME_CONSTANTS = 6  # of the slowest pole: by then a response has settled
_SETTLED = 0.02  # of a response's span


def steps(scene: Scene) -> Plate | None:
    if not scene.is_stable:
        return None
    problem, (rhos, gains) = scene.problem, scene.few
    causes, signals, system = _system(scene, rhos, gains)
    time, found = step_responses(system, _TIME_CONSTANTS / -system.poles.real.max())
    moving = np.abs(found - found[-1]) > _SETTLED * np.ptp(found, axis=(0, 1)) + 1e-12
    end = 1.5 * time[np.flatnonzero(moving.any(axis=(1, 2, 3))).max(initial=1) + 1]
    time, found = step_responses(system, min(end, time[-1]))

    figure = canvas(scene.column, 0.7 + 0.95 * len(signals), sampled=True)
    grid = figure.subplots(len(signals), len(causes), sharex=True, squeeze=False)
    for (i, j), axes in np.ndenumerate(grid):
        is_held = system.period and (problem.discrete or signals[i] in problem.inputs)
        for values, style in zip(found[:, :, i, j].T, scene.colours(rhos), strict=True):
            axes.plot(time, values, drawstyle="steps-post" if is_held else "default", **style)
        axes.set_title(f"{titled(problem, signals[i])}, for {causes[j]}", loc="left", pad=2, y=1)
        axes.yaxis.get_offset_text().set(x=1, horizontalalignment="right")
        axes.margins(x=0)
        axes.locator_params(nbins=4)
    for axes in grid[-1]:
        axes.set_xlabel(time_label(problem))
    scene.colour_bar(figure, grid)
    caption = f"Responses of {scene.frozen_loops} to a step of size 1, from rest."
    caption += " The inputs are as the controller gives them."
    if scene.verdict.plant.design.saturations:
        caption += " No limit acts, so a real step must be small enough to keep within them."
    caption += " Values are those at the samples." * bool(system.period)
    return Plate("steps", caption, figure)


def _system(scene: Scene, rhos: Array, gains: Array) -> tuple[list[str], list[str], System]:
    """From the references and disturbances, or else from a step that is added to each input."""
    problem, design, loop = scene.problem, scene.verdict.plant.design, scene.loop.slowest.exact
    most = 1 if scene.column else _MOST_STEPS
    if problem.exogenous:
        loop, pushes = loop.connected(disturbed=True), sources("w", len(problem.exogenous))
        causes = [f"a step of {label(name)}" for name in problem.exogenous]
    else:
        loop, pushes = cut_at(loop, None), sources("cut", problem.m)
        causes = [f"a step added to {label(name)}" for name in problem.inputs]
    watched = dict(zip(problem.outputs, design.outputs, strict=True))
    watched = watched or dict(zip(problem.sensor_names, design.sensors, strict=True))
    shown = [*watched.items()][:_MOST_OUTPUTS]
    shown += [*zip(problem.inputs, design.inputs, strict=True)][:_MOST_INPUTS]
    vector = loop.vector(loop.wiring.form(node) for _, node in shown)
    system = scene.loop.of(loop).system(pushes[:most], vector, rhos, scene.offsets(gains))
    return causes[:most], [name for name, _ in shown], without_delay(system)


def step_responses(system: System, duration: float) -> tuple[Array, Array]:
    """Even times, and at each the outputs of each system for a step of each input."""
    moves, step = np.concatenate([system.A, system.B], axis=-1), duration / _POINTS
    if system.period:
        stride = int(np.ceil(step / system.period))
        step, advance = stride * system.period, np.linalg.matrix_power(padded(moves, 1), stride)
    else:
        advance = exponential(padded(moves, 0) * step)
    time = step * np.arange(max(int(duration / step), 4) + 1)
    state = np.eye(advance.shape[-1])[:, system.A.shape[-1] :]
    outputs, found = np.concatenate([system.C, system.D], axis=-1), []
    for _ in time:
        found.append(outputs @ state)
        state = advance @ state
    return time, np.array(found)
