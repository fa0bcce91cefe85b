"""One scenario under the certified controller, and under those that it is compared with."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...numerics.rounding import Array
from ..controller.cost import lqr_gains
from ..controller.design import Design
from ..controller.stepper import Stepper
from .grid import blocks, with_moves
from .motion.field import Field
from .motion.flow import projected_flow
from .motion.loops import Gain
from .motion.response import Recorder, Response
from .scenario import Scenario


@dataclass(frozen=True, eq=False)
class Run:
    """The responses at common times. A comparison is None if its LQR gain does not exist."""

    design: Design
    scenario: Scenario
    time: Array
    dynamic: Response
    comparisons: dict[str, Response | None]

    @property
    def responses(self) -> dict[str, Response | None]:
        return {"dynamic": self.dynamic} | self.comparisons


class _NoGain(ArithmeticError):
    """The Riccati equation has no stabilising solution somewhere on the schedule."""


def simulate(design: Design, scenario: Scenario) -> Run:
    K0 = design.start(scenario.schedule.values[0]) if scenario.K0 is None else scenario.K0
    adapt = (_stepping if scenario.sampling else _flowing)(design, scenario, K0)
    laws = _comparisons(design)
    dynamic = Recorder(design, scenario)
    recorders = {name: Recorder(design, scenario) for name in laws}
    all_times = [np.zeros(1)]
    for block in blocks(design, scenario):
        gain, times = adapt(block)
        dynamic.advance(gain, times)
        all_times.append(times[1:])
        for name in list(recorders):
            try:
                recorders[name].advance(_along(scenario, laws[name], times), times)
            except _NoGain:
                del recorders[name]
    others = {name: recorders[name].response() if name in recorders else None for name in laws}
    return Run(design, scenario, np.concatenate(all_times), dynamic.response(), others)


# For each block of times in turn: the gain during it, and the times at which to record.
_Adaptation = Callable[[Array], tuple[Gain, Array]]


def _flowing(design: Design, scenario: Scenario, K0: Array) -> _Adaptation:
    """The flow in continuous time."""
    field, z = Field(design.plant, design.box, scenario.alpha), design.box.coordinates(K0)

    def adapt(times: Array) -> tuple[Gain, Array]:
        nonlocal z
        flow = projected_flow(field, scenario.schedule, times[0], times[-1], z)
        z = flow.at(times[-1:])[0]
        return lambda t: design.box.gain(flow.at(t)), with_moves(design, times, flow)

    return adapt


def _stepping(design: Design, scenario: Scenario, K0: Array) -> _Adaptation:
    """The gains of `Controller.step`, and so of the exported C. They do not depend on x."""
    sampling, x = scenario.sampling, np.zeros(design.problem.n)
    assert sampling
    stepper = Stepper.at(design, scenario.alpha, K0)

    def adapt(times: Array) -> tuple[Gain, Array]:
        nonlocal stepper
        samples, gains = sampling.samples(times[0], times[-1]), []
        for rho in scenario.schedule.at(samples):
            gains.append(stepper.K)
            _, stepper = stepper.step(x, rho, sampling.period)
        return _held(samples, np.array(gains)), times

    return adapt


def _comparisons(design: Design) -> dict[str, Callable[[Array], Array]]:
    """Gains that depend on rho alone, each for a stack of rho."""
    central = design.optimum(design.plant.polytope.centre)

    def fixed(rhos: Array) -> Array:
        if central is None:
            raise _NoGain
        return np.tile(central, (len(rhos), 1, 1))

    def scheduled(rhos: Array) -> Array:
        new = np.append(True, (rhos[1:] != rhos[:-1]).any(axis=1))
        gains = lqr_gains(design.plant, rhos[new], design.box.mid)
        if gains is None:
            raise _NoGain
        return np.asarray(gains[np.cumsum(new) - 1])

    return {"fixed": fixed, "scheduled": scheduled}


def _along(scenario: Scenario, law: Callable[[Array], Array], times: Array) -> Gain:
    if scenario.sampling is None:
        return lambda t: law(scenario.schedule.at(t))
    samples = scenario.sampling.samples(times[0], times[-1])
    return _held(samples, law(scenario.schedule.at(samples)))


def _held(samples: Array, gains: Array) -> Gain:
    return lambda t: gains[samples.searchsorted(t, "right") - 1]
