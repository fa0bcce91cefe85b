"""The parameters as a function of time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..controller.arrays import Array


@dataclass(frozen=True, eq=False)
class Schedule:
    """rho is values[k] at time[k], and steps or, if `linear`, moves straight to the next row.

    Time starts at 0 and never falls; a repeated time is a jump. The last row holds for ever.
    """

    time: Array
    values: Array
    linear: bool = False

    @property
    def slopes(self) -> Array:
        """The rate of rho after each row."""
        slopes = np.zeros_like(self.values)
        if self.linear:
            spans = np.diff(self.time)[:, None]
            np.divide(np.diff(self.values, axis=0), spans, out=slopes[:-1], where=spans > 0)
        return slopes

    def at(self, times: Array) -> Array:
        """rho at each time; at a step, the new value."""
        row = np.searchsorted(self.time, times, side="right") - 1
        rho = self.values[row] + self.slopes[row] * (times - self.time[row])[:, None]
        return np.clip(rho, self.values.min(axis=0), self.values.max(axis=0))

    def stretches(self, duration: float) -> Iterator[tuple[float, float, Array, Array]]:
        """Start, end, first rho and its rate for each stretch on which rho is smooth."""
        slopes = self.slopes
        still = np.count_nonzero(slopes, axis=1) == 0
        same = (self.values[1:] == self.values[:-1]).all(axis=1) & still[1:] & still[:-1]
        rows = np.flatnonzero(np.append(True, ~same))
        for row, end in zip(rows, [*self.time[rows[1:]], duration], strict=True):
            start, end = float(self.time[row]), float(min(end, duration))
            if start < end:
                yield start, end, self.values[row], slopes[row]
