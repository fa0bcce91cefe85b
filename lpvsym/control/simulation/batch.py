"""Many free runs of the nonlinear loop at once, for a picture or a search that needs few digits.

The method is the classical one of Runge and Kutta, with a step that follows from the fastest pole.
"""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.loop import FloatLoop
from ...numerics.rounding import Array, floats
from ...verifier.model.loop import ClosedLoop
from ..controller.equations import Actuation, Instant, LoopEquations, Parameters
from .scenario import Sampling

_TIME_CONSTANTS = 10  # of the slowest pole, in a run of the default length
_REACH = 0.5  # the step times the fastest pole: each step is then right to 3e-4
_FEWEST_STEPS, _MOST_STEPS = 200, 5000
_RETURNED = 0.05  # the share of its greatest offset that a state may have left at the end


class Batch(NamedTuple):
    """Each array but `time` has a row for each time, and in that a row for each run.

    `offsets` are those of the plant's and the controller's states from their trim.
    """

    time: Array
    offsets: Array
    u: Array
    z: Array
    ends_early: bool

    @property
    def returns(self) -> Array:
        """For each run, whether all of its last tenth is near the trim.

        Runs that end early may not have had the time, so then only an overflow counts against one.
        """
        sizes = np.abs(self.offsets)
        with np.errstate(invalid="ignore"):
            near = sizes[-max(len(sizes) // 10, 1) :] <= _RETURNED * sizes.max(axis=0) + 1e-12
        return np.asarray(
            (near.all(axis=(0, 2)) | self.ends_early) & np.isfinite(sizes).all(axis=(0, 2))
        )


def run_many(loop: ClosedLoop, offsets: Array, rho: Array, duration: float | None = None) -> Batch:
    """From each row of `offsets`: of the plant's states, or of those and the controller's.

    rho is constant, and is one point or one for each run. The gain is at the middle of the box, and
    the period and the delay are the longest. A run that would take very many steps ends early.
    """
    problem, runs = loop.plant.problem, _Runs(loop, rho)
    rates, frequencies = _poles(loop, runs.parameters)
    if duration is None:
        duration = _TIME_CONSTANTS / max(np.abs(rates).min(), 1e-3 * np.abs(rates).max(), 1e-9)
        duration += _TIME_CONSTANTS * float(loop.timing.age)
    longest = 1 / max(frequencies.max() / _REACH, _FEWEST_STEPS / duration)
    sampling = Sampling.stated(problem)
    sampling = sampling and Sampling(np.array([sampling.period]), sampling.delay)
    most = _MOST_STEPS * min(longest, sampling.period if sampling else math.inf)
    duration, ends_early = min(duration, most), bool(most < duration)
    samples = sampling.samples(0, duration) if sampling else np.zeros(0)
    arrivals = sampling.arrivals(0, duration) if sampling else np.zeros(0)
    events = np.union1d([0, duration], np.append(samples, arrivals))
    counts = np.ceil(np.diff(events) / longest - 1e-6).clip(1, 1 if problem.discrete else None)
    time = np.interp(np.arange(counts.sum() + 1), np.append(0, counts.cumsum()), events)

    trim = runs.parameters.trim(runs.equations.states)
    states = trim + np.pad(offsets, [(0, 0), (0, trim.shape[-1] - offsets.shape[-1])])
    held = runs.parameters.trim(runs.equations.formulas.group("u")) if sampling else None
    rows, waiting = [], list[Array]()
    flags = (np.isin(time, x).tolist() for x in (samples, arrivals))
    with np.errstate(all="ignore"):
        for step, is_sample, arrives in zip(np.diff(time, append=duration), *flags, strict=True):
            if problem.discrete and arrives:  # the sample sees the input of its own instant
                held, arrives = (waiting.pop(0), False) if waiting else (None, True)
            before = states
            if is_sample:
                command, states = runs.sampled(states, held)
                waiting.append(command)
            held = waiting.pop(0) if arrives else held
            now = runs.instant(states, held)
            rows.append((before - trim, now.inputs, now.vector(runs.equations.formulas.outputs)))
            states = runs.advanced(now, states, held, step)
    found, u, z = zip(*rows, strict=True)
    inputs = np.array([np.broadcast_to(x, (len(offsets), problem.m)) for x in u])
    return Batch(time, np.array(found), inputs, np.array(z), ends_early)


def _poles(loop: ClosedLoop, parameters: Parameters) -> tuple[Array, Array]:
    """The real parts of the loop's poles; and the sizes of those that flow, in the plant too."""
    poles = FloatLoop(loop).continuous.poles(parameters.rho)
    open_poles = np.linalg.eigvals(parameters.equations.plant.open_loop(parameters.rho)[0])
    flowing = open_poles if loop.timing.digital else np.append(poles, open_poles)
    nyquist = math.pi / float(loop.timing.period[1]) if loop.timing.digital else math.inf
    return poles.real.clip(-nyquist), np.abs(flowing)


class _Runs:
    """Each stack of states has those of the plant and of the controller along its last axis."""

    def __init__(self, loop: ClosedLoop, rho: Array) -> None:
        self.equations, self._problem = LoopEquations.of(loop.plant), loop.plant.problem
        rho = np.asarray(rho, dtype=float)
        self.parameters = Parameters(self.equations, rho, float(loop.timing.period[1]))
        K_s, w = self.equations.plant.schedule(rho)
        self._actuation = Actuation(K_s + w * floats(loop.box.mid))
        self._w = np.zeros(len(self._problem.exogenous))

    def instant(self, states: Array, held: Array | None) -> Instant:
        n = self._problem.n
        given = {"x": states[:, :n], "xc": states[:, n:], "w": self._w}
        return Instant(
            self.parameters, given if held is None else given | {"u": held}, self._actuation
        )

    def sampled(self, states: Array, held: Array | None) -> tuple[Array, Array]:
        """The inputs of a sample, and the states after it."""
        now, x = self.instant(states, held), states[:, : self._problem.n]
        return now.commands, np.hstack([x, now.updates]) if self._problem.dt else states

    def advanced(self, now: Instant, states: Array, held: Array | None, step: float) -> Array:
        if self._problem.discrete:
            return np.hstack([now.plant_rates, states[:, self._problem.n :]])
        slopes = [self._rates(now)]
        for share in (0.5, 0.5, 1):
            slopes.append(self._rates(self.instant(states + share * step * slopes[-1], held)))
        return np.asarray(states + step / 6 * (slopes[0] + 2 * (slopes[1] + slopes[2]) + slopes[3]))

    def _rates(self, now: Instant) -> Array:
        rates, own = now.plant_rates, len(self._problem.controller_states)
        return np.hstack([rates, np.zeros((len(rates), own)) if self._problem.dt else now.updates])
