"""What to simulate."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...numerics.rounding import Array
from ...verifier.model.problem import Problem
from .signals import Signal

_SAMPLES_A_DELAY = 20  # so the input is between 95% and 100% of the delay old
_DRAWN_PERIODS = 997  # with jitter, before they repeat


@dataclass(frozen=True, eq=False)
class Sampling:
    """Samples from t = 0, with the `periods` between them over and over. Each one's input acts
    `delay` later, until the next.
    """

    periods: Array
    delay: float

    @staticmethod
    def of(shortest: float, longest: float, delay: float) -> "Sampling | None":
        """None for continuous time. A pure delay is stood in for by samples far closer than it.

        With jitter, the periods are drawn evenly, and are the same in each run.
        """
        if shortest < longest:
            drawn = np.random.default_rng(0).uniform(shortest, longest, _DRAWN_PERIODS - 2)
            return Sampling(np.append(drawn, [shortest, longest]), delay)
        if longest:
            return Sampling(np.array([longest]), delay)
        period = delay / _SAMPLES_A_DELAY
        return Sampling(np.array([period]), delay - period) if delay else None

    @staticmethod
    def stated(problem: Problem) -> "Sampling | None":
        """With the problem's periods, and its longest delay."""
        shortest, longest = problem.dt or (problem.sample_time or 0,) * 2
        delay = problem.delay or 0
        delay = delay // longest * longest if problem.discrete else delay
        return Sampling.of(float(shortest), float(longest), float(delay))

    @cached_property
    def period(self) -> float:
        """The longest."""
        return float(self.periods.max())

    @cached_property
    def shortest(self) -> float:
        return float(self.periods.min())

    @cached_property
    def _phases(self) -> Array:
        """The time of each sample within a round of the periods, and the length of that round."""
        return np.append(0, np.cumsum(self.periods))

    def samples(self, start: float, end: float) -> Array:
        """Their times from `start` on and before `end`."""
        return self._ticks(0, start, end)

    def arrivals(self, start: float, end: float) -> Array:
        return self._ticks(self.delay, start, end)

    def next_sample(self, time: float) -> float:
        """The first after t = 0 that is not before this time, give or take rounding."""
        start = max(time - 1e-5 * self.shortest, self.shortest / 2)
        return float(self.samples(start, start + 2 * self.period)[0])

    def elapsed(self, samples: Array) -> Array:
        """The period that ends at each sample."""
        phases = (samples - self.shortest / 2) % self._phases[-1]
        return np.asarray(self.periods[self._phases[1:-1].searchsorted(phases)])

    def _ticks(self, first: float, start: float, end: float) -> Array:
        low, high = ((time - first) / self._phases[-1] for time in (start, end))
        rounds = np.arange(max(math.floor(low) - 1, 0), max(math.ceil(high) + 1, 0))
        times = first + np.ravel(rounds[:, None] * self._phases[-1] + self._phases[:-1])
        # Rounded to a millionth of the period, so that the sample 7 x 0.01 meets a step at 0.07.
        times = np.round(times, 6 - math.floor(math.log10(self.shortest)))
        return np.asarray(times[(start <= times) & (times < end)])


@dataclass(frozen=True, eq=False)
class Setpoint:
    """The wanted values of some `signals`, which count through the states and then the outputs."""

    signals: tuple[int, ...]
    values: Signal


@dataclass(frozen=True, eq=False)
class Scenario:
    """One run. `schedule` has the true parameters, of which the controller sees those measured.

    K0 is a point of the box; without it, the gain starts as the LQR gain at the first parameter
    value. `alpha` is 0 if nothing adapts. Without `xc0`, the controller starts at its trim.
    `disturbance` has a column for each of the problem's disturbances, and then one that is added to
    each input. `saturation` has the least and the greatest value of each input.

    In the `replay` of a witness against a claim, `offsets` has the point of the box, row by row.
    """

    alpha: float
    duration: float
    x0: Array
    schedule: Signal
    K0: Array | None = None
    setpoint: Setpoint | None = None
    disturbance: Signal | None = None
    saturation: tuple[Array, Array] | None = None
    sampling: Sampling | None = None
    arbitrary_size: bool = False
    notes: tuple[str, ...] = ()
    xc0: Array | None = None
    references: Signal | None = None
    offsets: Signal | None = None
    replay: str | None = None

    @property
    def signals(self) -> list[Signal]:
        given = [self.schedule, self.setpoint.values if self.setpoint else None, self.disturbance]
        return [signal for signal in (*given, self.references, self.offsets) if signal]

    @property
    def is_free(self) -> bool:
        """Whether nothing drives the loop, so that it stays at a trim of 0 once it is there."""
        pushed = self.saturation and (self.saturation[0].max() > 0 or self.saturation[1].min() < 0)
        return not (self.setpoint or self.disturbance or self.references or pushed)

    def exogenous(self, problem: Problem, time: Array) -> tuple[Array, Array | None]:
        """The problem's w, and what is added to the inputs, with a row for each time."""
        w, count = np.zeros((len(time), len(problem.exogenous))), len(problem.disturbances)
        if self.references:
            w[:, count:] = self.references.at(time)
        if self.disturbance is None:
            return w, None
        w[:, :count], at_inputs = np.split(self.disturbance.at(time), [count], axis=1)
        return w, at_inputs

    def saturated(self, u: Array) -> Array:
        return u if self.saturation is None else np.clip(u, *self.saturation)
