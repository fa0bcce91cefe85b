"""One scenario under the dynamic controller, and under the two that it is compared with."""

from dataclasses import dataclass

import numpy as np

from ..controller.arrays import Array
from ..controller.cost import lqr_gains
from ..controller.design import Design
from ..controller.flow import Path, projected_flow
from .caveats import caveats
from .response import Gain, Response, respond
from .scenario import Scenario

_ROWS = 1000
_MOST_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class Run:
    """The runs at common times. A comparison is None if its LQR gain does not exist.

    `missing` says, claim by claim, what the certificate does not guarantee for this run.
    """

    design: Design
    scenario: Scenario
    time: Array
    rho: Array
    dynamic: Response
    fixed: Response | None
    scheduled: Response | None
    missing: dict[str, str]
    notes: tuple[str, ...]

    @property
    def responses(self) -> dict[str, Response | None]:
        return {"dynamic": self.dynamic, "fixed": self.fixed, "scheduled": self.scheduled}


class _NoGain(ArithmeticError):
    """The Riccati equation has no stabilising solution somewhere on the schedule."""


def simulate(design: Design, scenario: Scenario) -> Run:
    plant, box, schedule = design.plant, design.box, scenario.schedule
    K0 = design.start(schedule.values[0]) if scenario.K0 is None else scenario.K0
    path = projected_flow(plant, box, K0, scenario.alpha, schedule, scenario.duration)
    time = _times(design, scenario, path)

    def run(gain: Gain) -> Response:
        return respond(plant, schedule, gain, scenario.x0, time)

    dynamic = run(lambda t: box.gain(path.at(t)))
    central = design.optimum(plant.polytope.centre)
    fixed = None if central is None else run(lambda t: np.tile(central, (len(t), 1, 1)))
    try:
        scheduled = run(_scheduled_gain(design, scenario))
    except _NoGain:
        scheduled = None
    missing, notes = caveats(design, scenario, dynamic, fixed, scheduled)
    return Run(design, scenario, time, schedule.at(time), dynamic, fixed, scheduled, missing, notes)


def _scheduled_gain(design: Design, scenario: Scenario) -> Gain:
    def gain(times: Array) -> Array:
        rhos, rows = np.unique(scenario.schedule.at(times), axis=0, return_inverse=True)
        gains = lqr_gains(design.plant, rhos, design.box.mid)
        if gains is None:
            raise _NoGain
        return gains[rows.ravel()]

    return gain


def _times(design: Design, scenario: Scenario, path: Path) -> Array:
    """An even grid that shows every oscillation, the schedule's times, and the fast transients."""
    plant, duration = design.plant, scenario.duration
    poles = np.linalg.eigvals(plant.loop(plant.polytope.corners, design.box.mid))
    ringing = np.abs(poles.imag)[np.abs(poles.imag) > np.abs(poles.real)].max(initial=0)
    count = _ROWS * int(min(1 + 10 * ringing * duration / _ROWS, _MOST_ROWS / _ROWS))
    # Dividing last makes the times short decimals where the duration is one.
    even = np.arange(count + 1) * duration / count
    steps = np.array([start for start, *_ in scenario.schedule.stretches(duration)])

    quickest = min(0.02 / np.abs(poles).max(), duration / count)
    after = quickest * 1.1 ** np.arange(np.log(10 * duration / count / quickest) / np.log(1.1))
    transients = after if quickest < duration / count else after[:0]

    # Of the integrator's steps, those over which some gain has moved by a hundredth of the box.
    shares = design.box.gain(path.nodes[:, -1]).reshape(len(path.nodes), -1) / design.box.width
    travelled = np.cumsum(np.abs(np.diff(shares, axis=0, prepend=shares[:1])).max(axis=1))
    moves = path.times[1:][np.diff(np.floor(100 * travelled), prepend=0) > 0]

    fixed = np.append(steps, duration)
    extra = np.unique(np.concatenate([even, (steps[:8, None] + transients).ravel(), moves]))
    # Times that differ only by rounding would print as a repeated row.
    extra = extra[(np.diff(extra, prepend=0) > 1e-12 * extra) & (extra < duration)]
    following = np.searchsorted(fixed, extra)
    clear = np.minimum(fixed[following] - extra, extra - fixed[following - 1]) > 1e-12 * extra
    return np.union1d(fixed, extra[clear])
