"""What to simulate, and the choices made where the user makes none."""

import json
import math
import re
from dataclasses import dataclass

import numpy as np

from ...verifier.display.text import DOWN, printable, rounded
from ..controller.arrays import Array, floats, vector
from ..controller.cost import Cost
from ..controller.design import Design
from ..controller.values import distinct, listed, shown
from .trajectory import Schedule

_HOLDS = 4
_LONGEST_RAMP = 5  # in holds


@dataclass(frozen=True, eq=False)
class Scenario:
    """One run. Without K0, the gain starts as the LQR gain at the first parameter value."""

    alpha: float
    duration: float
    x0: Array
    schedule: Schedule
    K0: Array | None = None
    notes: tuple[str, ...] = ()


def schedule_keys(design: Design) -> list[str]:
    """The key of each parameter: its name, with an underscore if the table uses that itself."""
    return distinct(["time", "interpolation", *design.problem.parameters])[2:]


def default_scenario(design: Design) -> Scenario:
    """rho visits the corners whose LQR gains differ most, while x decays."""
    x0 = default_state(design)
    hold = _round(2.5 * _time_scale(design, x0))
    stops = design.stops
    if design.problem.rates is None or len(stops) == 1:
        count = 1 if len(stops) == 1 else _HOLDS
        time = np.array([_tidy(k * hold) for k in range(count)])
        schedule = Schedule(time, stops[np.arange(count) % len(stops)])
        duration = _tidy(_HOLDS * hold)
    else:
        schedule = _ramps(design, stops[0], stops[1], hold)
        duration = _tidy(schedule.time[-1] + hold)
    return Scenario(default_alpha(design), duration, x0, schedule)


def default_state(design: Design) -> Array:
    """A corner of the required initial states, or else an x in which each state costs as much."""
    requirements = design.problem.requirements
    if requirements and requirements.initial_states:
        ends = requirements.initial_states
        lower, upper = floats(ends.lower).ravel(), floats(ends.upper).ravel()
        corner = np.where(np.abs(lower) > np.abs(upper), lower, upper)
        if corner.any():
            return corner
    columns = design.plant.T_inverse
    costs = np.sum(columns * (_central_cost(design).P @ columns), axis=0)
    seen = costs > 1e-24 * costs.max()
    x0 = np.ones(len(costs))
    if seen.any():
        x0[seen] = np.sqrt(np.median(costs[seen]) / costs[seen])
    return np.array([_round(min(x, 1e6)) for x in x0])


def default_alpha(design: Design) -> float:
    """A power of ten at which K follows a change of K* about as fast as x decays.

    It is between 1e-3 and 1e6, and never above the certificate's alpha_max.
    """
    box, cost = design.box, _central_cost(design)
    move = box.width if design.move is None else design.move
    # Near K*, the error e obeys e' = -alpha M H e. This is its mean life in the norm of 1/M.
    weighted = move / box.projection(box.mid).ravel()
    unit = 1 / np.sqrt(cost.curvature.diagonal())
    solved = np.linalg.lstsq(cost.curvature * unit * unit[:, None], unit * weighted)[0]
    with np.errstate(all="ignore"):
        wanted = (unit * weighted) @ solved / (move @ weighted)
        wanted /= _time_scale(design, default_state(design))
    alpha = 10.0 ** math.ceil(np.clip(math.log10(wanted), -3, 6)) if wanted > 0 else 1.0
    limit = design.verdict.alpha_max
    return alpha if limit is None else min(alpha, float(rounded(limit, DOWN, 2)))


def _central_cost(design: Design) -> Cost:
    centre = design.plant.polytope.centre
    return Cost(design.plant, centre, design.start(centre))


def _time_scale(design: Design, x0: Array) -> float:
    """The mean time at which the cost from x0 is incurred, at the centre of the polytope."""
    cost = _central_cost(design)
    v = design.plant.T_inverse @ x0
    P = cost.P if v @ cost.P @ v > 0 else cost.lyapunov.P(np.eye(len(v)))
    return float(abs(v @ cost.lyapunov.P(P) @ v / (v @ P @ v)))


def _ramps(design: Design, first: Array, second: Array, hold: float) -> Schedule:
    """There and back within the certified rates, or as far as they allow in a few holds."""
    assert design.problem.rates is not None
    rates, move = 0.99 * vector(design.problem.rates), second - first
    if design.plant.polytope.is_box:
        move = np.where(rates > 0, move, 0)
    with np.errstate(divide="ignore"):
        needed = float(np.max(np.abs(move[move != 0]) / rates[move != 0], initial=0))
    ramp = hold * max(math.ceil(min(needed / hold, _LONGEST_RAMP)), 1)
    turn = first + move * (ramp / needed) if ramp < needed else np.where(move != 0, second, first)
    time = np.array([0, _tidy(ramp), _tidy(ramp + hold), _tidy(2 * ramp + hold)])
    return Schedule(time, np.array([first, turn, turn, first]), linear=True)


def _round(value: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    power = math.floor(math.log10(value))
    choices = (float(f"{digit}e{power}") for digit in (1, 2, 5, 10))
    return min(choices, key=lambda choice: abs(math.log(choice / value)))


def _tidy(value: float) -> float:
    return float(f"{value:.12g}")


def as_toml(design: Design, scenario: Scenario) -> str:
    """A scenario file for a scenario without K0, with comments for whoever edits it."""
    problem, schedule = design.problem, scenario.schedule
    K0 = ", ".join(map(listed, design.start(schedule.values[0])))
    lines = [
        f"# A scenario for {printable(problem.name)}. Edit it, and name it after the certificate:",
        "#   lpvsym simulate CERTIFICATE scenario.toml -o FOLDER",
        f"alpha = {shown(scenario.alpha)}  # the learning rate",
        f"duration = {shown(scenario.duration)}",
        f"x0 = {listed(scenario.x0)}  # {printable(', '.join(problem.states))}",
        f"# K0 = [{K0}]",
    ]
    if problem.p:
        kind = "linear" if schedule.linear else "steps"
        lines += ["", "[schedule]", f'interpolation = "{kind}"  # "steps" or "linear"']
        lines.append(f"time = {listed(schedule.time)}")
        for key, values in zip(schedule_keys(design), schedule.values.T, strict=True):
            text = (
                key if re.fullmatch("[A-Za-z0-9_]+", key) else json.dumps(key, ensure_ascii=False)
            )
            lines.append(f"{text} = {listed(values)}".replace("\x7f", r"\u007f"))
    return "\n".join(lines) + "\n"
