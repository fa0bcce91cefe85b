"""What to simulate."""

import math
from dataclasses import dataclass

import numpy as np

from ...numerics.rounding import Array
from .signals import Signal

_SAMPLES_A_DELAY = 20  # so the input is between 95% and 100% of the delay old


@dataclass(frozen=True)
class Sampling:
    """Samples `period` apart from t = 0. Each one's input acts `delay` later, until the next."""

    period: float
    delay: float

    @staticmethod
    def of(period: float, delay: float) -> "Sampling | None":
        """None for continuous time. A pure delay is stood in for by samples far closer than it."""
        if period:
            return Sampling(period, delay)
        return (
            Sampling(delay / _SAMPLES_A_DELAY, delay - delay / _SAMPLES_A_DELAY) if delay else None
        )

    def samples(self, start: float, end: float) -> Array:
        """Their times from `start` on and before `end`."""
        return self._ticks(0, start, end)

    def arrivals(self, start: float, end: float) -> Array:
        return self._ticks(self.delay, start, end)

    def _ticks(self, first: float, start: float, end: float) -> Array:
        low, high = ((time - first) / self.period for time in (start, end))
        counts = np.arange(max(math.floor(low) - 1, 0), max(math.ceil(high) + 1, 0))
        # Rounded to a millionth of the period, so that the sample 7 x 0.01 meets a step at 0.07.
        times = np.round(first + counts * self.period, 6 - math.floor(math.log10(self.period)))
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
    value. `alpha` is 0 if nothing adapts. `disturbance` has a column
    for each of the problem's disturbances, and then one that is added to each input.
    `saturation` has the least and the greatest value of each input.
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

    @property
    def signals(self) -> list[Signal]:
        given = [self.schedule, self.setpoint.values if self.setpoint else None, self.disturbance]
        return [signal for signal in given if signal]

    @property
    def is_free(self) -> bool:
        """Whether nothing drives the loop, so that it stays at x = 0 once it is there."""
        pushed = self.saturation and (self.saturation[0].max() > 0 or self.saturation[1].min() < 0)
        return not (self.setpoint or self.disturbance or pushed)

    def saturated(self, u: Array) -> Array:
        if self.saturation is None:
            return u
        return np.minimum(np.maximum(u, self.saturation[0]), self.saturation[1])
