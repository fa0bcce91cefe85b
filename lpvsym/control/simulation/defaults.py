"""The choices that are made where the user makes none."""

import math
from dataclasses import replace

import numpy as np

from ...numerics.places import extent
from ...numerics.rounding import Array, floats
from ...verifier.display.nonlinear import is_nonlinear
from ...verifier.display.text import DOWN, rounded
from ...verifier.model.certificate import Diverges
from ..controller.cost import Cost
from ..controller.design import FloatDesign
from ..controller.equations import Parameters
from ..controller.values import vector
from .replay import replay_scenario, witnesses
from .scenario import Sampling, Scenario
from .signals import Signal

_HOLDS = 4
_LONGEST_RAMP = 5  # in holds
_MOST_SAMPLES = 10_000  # each takes up to a millisecond, and every report runs this scenario
_SMALL = 0.2  # the most that an arbitrary state or input starts at: small even as an angle


def default_scenario(design: FloatDesign) -> Scenario:
    """The replay of a witness against a claim that counts, or else the `typical_scenario`."""
    for claim, witness in witnesses(design.verdict).items():
        if claim in design.verdict.counted and (isinstance(witness, Diverges) or not design.adapts):
            return replay_scenario(design, witness)
    return typical_scenario(design)


def typical_scenario(design: FloatDesign) -> Scenario:
    """rho visits the corners that differ most, while x decays or a disturbance drives it."""
    if design.adapts:
        design.require_frozen_stable()
    problem, sampling = design.problem, Sampling.stated(design.problem)
    hold = _round(2.5 * max(_time_scale(design), float(design.verdict.loop.timing.age)))
    if sampling and problem.dt:  # whole periods, and not too many
        periods = min(max(math.ceil(hold / sampling.period), 5), _MOST_SAMPLES)
        hold = _tidy(periods * sampling.period)
    stops = design.stops if design.adapts else _slowest_and_opposite(design)
    if len(stops) == 1 or (problem.rates is None and design.equations.formulas.trim_parameters):
        schedule, duration = Signal.constant(stops[0]), _tidy(_HOLDS * hold)
    elif problem.rates is None:
        time = np.array([_tidy(k * hold) for k in range(_HOLDS)])
        schedule = Signal(time, stops[np.arange(_HOLDS) % len(stops)])
        duration = _tidy(_HOLDS * hold)
    else:
        schedule = _ramps(design, stops[0], stops[1], hold)
        duration = _tidy(schedule.time[-1] + hold)
    if sampling and duration > _MOST_SAMPLES * sampling.period and not problem.dt:
        sampling = None
    if sampling and problem.discrete:
        duration = sampling.next_sample(duration)
    alpha = default_alpha(design) if design.adapts else 0.0
    x0, xc0 = default_start(design, stops[0])
    return _sized(design, Scenario(alpha, duration, x0, schedule, sampling=sampling, xc0=xc0))


def _sized(design: FloatDesign, scenario: Scenario) -> Scenario:
    """The scenario with the sizes that the requirements state, or else with small ones."""
    problem, wanted = design.problem, design.problem.requirements
    rho = scenario.schedule.values[0]
    if wanted and wanted.input_limit:
        limits = vector(wanted.input_limit)
        return replace(scenario, saturation=(-limits, limits))
    if wanted and wanted.disturbance_limit:
        limits, of_references = np.split(
            vector(wanted.disturbance_limit), [len(problem.disturbances)]
        )
        time = np.array([_tidy(scenario.duration * share) for share in (0, 0.3, 0.7)])
        disturbance, references = (
            Signal(time, np.outer([1, -1, 0], sizes) + 0.0)
            for sizes in (np.append(limits, np.zeros(problem.m)), of_references)
        )
        return replace(
            scenario,
            x0=trim_states(design, rho)[: problem.n],
            xc0=None,
            disturbance=disturbance if problem.disturbances else None,
            references=references if problem.references else None,
        )
    if wanted and wanted.has_initial_states:
        return scenario
    return replace(scenario, x0=_small_start(design, rho), arbitrary_size=True)


def _small_start(design: FloatDesign, rho: Array) -> Array:
    """No offset of a state or an input is above `_SMALL`, nor in a nonlinear loop above a tenth."""
    offsets, loop, n = _default_offsets(design), design.loop.continuous, design.problem.n
    E = design.start(rho) - design.box.mid
    inputs = (loop.inputs(rho, E) @ loop.rows)[:, :n] @ offsets
    size = np.abs(np.append(offsets, inputs)).max() * (10 if is_nonlinear(design.verdict) else 1)
    small = [_tidy(x * 10.0 ** math.floor(math.log10(_SMALL / size))) for x in offsets]
    return np.asarray(trim_states(design, rho)[:n] + small)


def _slowest_and_opposite(design: FloatDesign) -> Array:
    """The corner whose loop decays most slowly, and the corner farthest from it."""
    corners, width = design.corners, np.ptp(extent(design.polytope), axis=0)
    slowest = int(design.abscissa(corners, design.box.mid).argmax())
    apart = np.abs(corners - corners[slowest]) / np.where(width > 0, width, 1)
    return np.asarray(corners[list(dict.fromkeys([slowest, int(apart.sum(axis=1).argmax())]))])


def trim_states(design: FloatDesign, rho: Array) -> Array:
    """Those of the plant, and then of the controller."""
    return Parameters(design.equations, rho).trim(design.equations.states)


def default_start(design: FloatDesign, rho: Array) -> tuple[Array, Array | None]:
    """x0; and xc0, if the required initial states name the controller's."""
    offsets, n = _default_offsets(design), design.problem.n
    states = trim_states(design, rho)[: len(offsets)] + offsets
    return states[:n], states[n:] if len(states) > n else None


def _default_offsets(design: FloatDesign) -> Array:
    """A corner of the required initial states, or else an x in which each state costs as much."""
    requirements = design.problem.requirements
    if requirements and requirements.initial_states:
        ends = requirements.initial_states
        lower, upper = floats(ends.lower).ravel(), floats(ends.upper).ravel()
        return np.where(np.abs(lower) > np.abs(upper), lower, upper)
    if requirements and requirements.initial_points:
        return max((floats(x).ravel() for x in requirements.initial_points), key=np.linalg.norm)
    x0 = np.ones(design.problem.n)
    if (cost := _central_cost(design)) is None:
        return x0
    columns = design.loop.continuous.rows
    costs = np.sum(columns * (cost.P @ columns), axis=0)
    if (seen := costs > 1e-24 * costs.max()).any():
        x0[seen] = np.sqrt(np.median(costs[seen]) / costs[seen])
    return np.array([_round(min(x, 1e6)) for x in x0])


def default_alpha(design: FloatDesign) -> float:
    """A power of ten at which K follows a change of K* about as fast as x decays.

    It is between 1e-3 and 1e6, and never above the certificate's alpha_max.
    """
    box, cost = design.box, _central_cost(design)
    assert cost
    move = box.width if design.move is None else design.move
    # Near K*, the error e obeys e' = -alpha M H e. This is its mean life in the norm of 1/M.
    weighted = move / box.projection(box.mid).ravel()
    unit = 1 / np.sqrt(cost.curvature.diagonal())
    solved = np.linalg.lstsq(cost.curvature * unit * unit[:, None], unit * weighted)[0]
    with np.errstate(all="ignore"):
        wanted = (unit * weighted) @ solved / (move @ weighted)
        wanted /= _time_scale(design)
    alpha = 10.0 ** math.ceil(np.clip(math.log10(wanted), -3, 6)) if wanted > 0 else 1.0
    limit = design.verdict.alpha_max
    return alpha if limit is None else min(alpha, float(rounded(limit, DOWN, 2)))


def _central_cost(design: FloatDesign) -> Cost | None:
    """None unless the loop is a continuous state feedback that is stable at the centre."""
    if not design.is_state_feedback_in_continuous_time:
        return None
    cost = Cost(design.frozen(design.centre), design.start(design.centre))
    return cost if cost.lyapunov.is_hurwitz else None


def _time_scale(design: FloatDesign) -> float:
    """The mean time at which the cost is incurred, from the default start at the centre.

    For a loop that has no such cost, it is that of the square of the slowest mode at any corner.
    """
    if (cost := _central_cost(design)) is None:
        poles = design.loop.continuous.poles(design.corners)
        rightmost = poles.flat[poles.real.argmax()]
        return 0.5 / (max(abs(rightmost.real), abs(rightmost) / 100) or 1)
    x0 = _default_offsets(design)
    v = design.loop.continuous.rows @ x0 if x0.any() else np.ones(len(x0))
    P = cost.P if v @ cost.P @ v > 0 else cost.lyapunov.P(np.eye(len(v)))
    return float(abs(v @ cost.lyapunov.P(P) @ v / (v @ P @ v)))


def _ramps(design: FloatDesign, first: Array, second: Array, hold: float) -> Signal:
    """There and back within the certified rates, or as far as they allow in a few holds."""
    assert design.problem.rates is not None
    rates, move = 0.99 * vector(design.problem.rates), second - first
    if design.problem.vertices is None:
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
