"""One scenario under the certified controller, and under those that it is compared with."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...numerics.rounding import Array
from ..controller.design import FloatDesign
from ..controller.stepper import Stepper
from .grid import blocks, with_moves
from .motion.field import Field
from .motion.flow import projected_flow
from .motion.linearisation import Gain
from .motion.trajectory import Recorder, Trajectory
from .scenario import Scenario
from .signals import Signal, without_repeats


@dataclass(frozen=True, eq=False)
class Run:
    """The responses at common times. `dynamic` is the certified controller's, of whatever kind.

    A comparison is None if its LQR gain does not exist.
    """

    design: FloatDesign
    scenario: Scenario
    time: Array
    dynamic: Trajectory
    comparisons: dict[str, Trajectory | None]

    @property
    def responses(self) -> dict[str, Trajectory | None]:
        return {"dynamic": self.dynamic} | self.comparisons


class _NoGain(ArithmeticError):
    """The Riccati equation has no stabilising solution somewhere on the schedule."""


def simulate(design: FloatDesign, scenario: Scenario) -> Run:
    adapt, laws = _adaptation(design, scenario), _comparisons(design, scenario)
    dynamic = Recorder(design, scenario)
    recorders = {name: Recorder(design, scenario) for name in laws}
    all_times = [np.zeros(1)]
    for block in blocks(design, scenario):
        gain, times = adapt(block)
        dynamic.advance(gain, times)
        all_times.append(times[1:])
        for name in list(recorders):
            try:
                recorders[name].advance(
                    _along(scenario, _of_rho(scenario, laws[name]), times), times
                )
            except _NoGain:
                del recorders[name]
    others = {name: recorders[name].trajectory() if name in recorders else None for name in laws}
    return Run(design, scenario, np.concatenate(all_times), dynamic.trajectory(), others)


# For each block of times in turn: the gain during it, and the times at which to record.
_Adaptation = Callable[[Array], tuple[Gain, Array]]
_Law = Callable[[Array], Array]  # a gain that depends on rho alone, for a stack of rho


def _flowing(design: FloatDesign, scenario: Scenario, first: Array) -> _Adaptation:
    """The flow in continuous time, for the plant that the controller believes in."""
    field, z = Field(design, scenario.alpha), design.box.coordinates(first)
    belief = scenario.schedule
    if not design.measured.all():
        belief = replace(belief, values=design.believed(belief.values))

    def adapt(times: Array) -> tuple[Gain, Array]:
        nonlocal z
        flow = projected_flow(field, belief, times[0], times[-1], z)
        z = flow.at(times[-1:])[0]
        times = with_moves(design, times, flow)
        return lambda t: design.gain(belief.at(t), design.box.gain(flow.at(t))), times

    return adapt


def _stepping(design: FloatDesign, scenario: Scenario, first: Array) -> _Adaptation:
    """The gains of `Controller.step`, and so of the exported C. They do not depend on x."""
    sampling = scenario.sampling
    assert sampling
    stepper = Stepper.at(design, scenario.alpha, first)

    def adapt(times: Array) -> tuple[Gain, Array]:
        nonlocal stepper
        samples, points = sampling.samples(times[0], times[-1]), []
        rhos = scenario.schedule.at(samples)
        for rho, dt in zip(rhos, sampling.elapsed(samples).tolist(), strict=True):
            points.append(stepper.D)
            stepper = stepper.adapted(rho, dt)
        return _held(samples, design.gain(rhos, np.array(points))), times

    return adapt


def _adaptation(design: FloatDesign, scenario: Scenario) -> _Adaptation:
    if scenario.offsets or not design.adapts:
        return lambda times: (_along(scenario, partial(_given, design, scenario), times), times)
    design.require_frozen_stable()
    first = design.start(scenario.schedule.values[0]) if scenario.K0 is None else scenario.K0
    return (_stepping if scenario.sampling else _flowing)(design, scenario, first)


def _given(design: FloatDesign, scenario: Scenario, times: Array) -> Array:
    """The gain of a witness, or of a controller in which nothing adapts."""
    offsets = scenario.offsets or Signal.constant(design.box.mid.ravel())
    points = offsets.at(times).reshape(-1, *design.box.mid.shape)
    return design.gain(scenario.schedule.at(times), points)


def _comparisons(design: FloatDesign, scenario: Scenario) -> dict[str, _Law]:
    laws: dict[str, _Law] = {}
    if scenario.offsets or not design.is_state_feedback_in_continuous_time:
        return laws
    if design.plant.has_weights:
        laws = {"fixed": _central(design), "scheduled": partial(_optimal, design)}
    if design.adapts and design.is_scheduled:
        laws["static"] = partial(_static, design)
    return laws


def _central(design: FloatDesign) -> _Law:
    """The LQR gain at the centre of the polytope."""
    centre = design.centre
    point = design.optimum(centre)

    def law(rhos: Array) -> Array:
        if point is None:
            raise _NoGain
        return np.tile(design.gain(centre, point), (len(rhos), 1, 1))

    return law


def _optimal(design: FloatDesign, rhos: Array) -> Array:
    """The LQR gain of the plant that the controller believes in."""
    beliefs, rows = without_repeats(design.believed(rhos))
    points = design.optimum(beliefs)
    if points is None:
        raise _NoGain
    return np.asarray(design.gain(beliefs, points)[rows])


def _static(design: FloatDesign, rhos: Array) -> Array:
    """The schedule plus the middle of the box, as `export --static` applies it."""
    return design.gain(rhos, design.box.mid)


def _of_rho(scenario: Scenario, law: _Law) -> Gain:
    return lambda t: law(scenario.schedule.at(t))


def _along(scenario: Scenario, gain: Gain, times: Array) -> Gain:
    """The gain during a block of times, in which it is held if there are samples."""
    if scenario.sampling is None:
        return gain
    samples = scenario.sampling.samples(times[0], times[-1])
    return _held(samples, gain(samples))


def _held(samples: Array, gains: Array) -> Gain:
    return lambda t: gains[samples.searchsorted(t, "right") - 1]
