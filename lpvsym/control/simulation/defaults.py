"""The choices that are made where the user makes none."""

import math
from dataclasses import replace

import numpy as np

from ...numerics.rounding import Array, floats
from ...verifier.display.text import DOWN, rounded
from ..controller.cost import Cost
from ..controller.design import Design
from ..controller.values import vector
from .scenario import Sampling, Scenario
from .signals import Signal

_HOLDS = 4
_LONGEST_RAMP = 5  # in holds
_MOST_SAMPLES = 10_000  # each takes about a millisecond, and every report runs this scenario
_SMALL = 0.2  # the most that an arbitrary state or input starts at: small even as an angle


def default_scenario(design: Design) -> Scenario:
    """rho visits the corners that differ most, while x decays or a disturbance drives it."""
    problem, hold = design.problem, _round(2.5 * _time_scale(design, default_state(design)))
    stops = design.stops if design.adapts else _slowest_and_opposite(design)
    if problem.rates is None or len(stops) == 1:
        count = 1 if len(stops) == 1 else _HOLDS
        time = np.array([_tidy(k * hold) for k in range(count)])
        schedule = Signal(time, stops[np.arange(count) % len(stops)])
        duration = _tidy(_HOLDS * hold)
    else:
        schedule = _ramps(design, stops[0], stops[1], hold)
        duration = _tidy(schedule.time[-1] + hold)
    sampling = Sampling.of(float(problem.sample_time or 0), float(problem.delay or 0))
    if sampling and duration > _MOST_SAMPLES * sampling.period:
        sampling = None
    alpha = default_alpha(design) if design.adapts else 0.0
    return _sized(
        design, Scenario(alpha, duration, default_state(design), schedule, sampling=sampling)
    )


def _sized(design: Design, scenario: Scenario) -> Scenario:
    """The scenario with the sizes that the requirements state, or else with small ones."""
    problem, wanted = design.problem, design.problem.requirements
    if wanted and wanted.input_limit:
        limits = vector(wanted.input_limit)
        return replace(scenario, saturation=(-limits, limits))
    if wanted and wanted.disturbance_limit:
        limits = np.append(vector(wanted.disturbance_limit), np.zeros(problem.m))
        time = np.array([_tidy(scenario.duration * share) for share in (0, 0.3, 0.7)])
        disturbance = Signal(time, np.outer([1, -1, 0], limits))
        return replace(scenario, x0=np.zeros(problem.n), disturbance=disturbance)
    rho, x0 = scenario.schedule.values[0], scenario.x0
    size = np.abs(np.append(x0, design.gain(rho, design.start(rho)) @ x0)).max()
    small = [_tidy(x * 10.0 ** math.floor(math.log10(_SMALL / size))) for x in x0]
    return replace(scenario, x0=np.array(small), arbitrary_size=True)


def _slowest_and_opposite(design: Design) -> Array:
    """The corner whose loop decays most slowly, and the corner farthest from it."""
    polytope = design.plant.polytope
    corners, width = polytope.corners, polytope.greatest - polytope.least
    slowest = int(design.plant.abscissa(corners, design.box.mid).argmax())
    apart = np.abs(corners - corners[slowest]) / np.where(width > 0, width, 1)
    return np.asarray(corners[list(dict.fromkeys([slowest, int(apart.sum(axis=1).argmax())]))])


def default_state(design: Design) -> Array:
    """A corner of the required initial states, or else an x in which each state costs as much."""
    requirements = design.problem.requirements
    if requirements and requirements.initial_states:
        ends = requirements.initial_states
        lower, upper = floats(ends.lower).ravel(), floats(ends.upper).ravel()
        return np.where(np.abs(lower) > np.abs(upper), lower, upper)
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
    v = design.plant.T_inverse @ x0 if x0.any() else np.ones(len(x0))
    P = cost.P if v @ cost.P @ v > 0 else cost.lyapunov.P(np.eye(len(v)))
    return float(abs(v @ cost.lyapunov.P(P) @ v / (v @ P @ v)))


def _ramps(design: Design, first: Array, second: Array, hold: float) -> Signal:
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
    return Signal(time, np.array([first, turn, turn, first]), linear=True)


def _round(value: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    power = math.floor(math.log10(value))
    choices = (float(f"{digit}e{power}") for digit in (1, 2, 5, 10))
    return min(choices, key=lambda choice: abs(math.log(choice / value)))


def _tidy(value: float) -> float:
    return float(f"{value:.12g}")
