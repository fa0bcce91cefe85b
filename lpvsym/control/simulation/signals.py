"""Values as a function of time: the parameters, the set points or the disturbances."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...numerics.rounding import Array


@dataclass(frozen=True, eq=False)
class Signal:
    """It is values[k] at time[k], and steps or, if `linear`, moves straight to the next row.

    Time starts at 0 and never falls; a repeated time is a jump. The last row holds for ever.
    """

    time: Array
    values: Array
    linear: bool = False

    @staticmethod
    def constant(values: Array) -> "Signal":
        return Signal(np.zeros(1), values[None])

    def at(self, times: Array) -> Array:
        """A row for each time; at a step, the new value."""
        row = np.searchsorted(self.time, times, side="right") - 1
        if not self.linear:
            return np.asarray(self.values[row])
        after = np.minimum(row + 1, len(self.time) - 1)
        first, last = self.values[row], self.values[after]
        span = np.where(after > row, self.time[after] - self.time[row], np.inf)
        values = first + (last - first) * ((times - self.time[row]) / span)[:, None]
        return np.asarray(np.clip(values, np.minimum(first, last), np.maximum(first, last)))

    def peaks(self, end: float) -> Array:
        """The greatest size of each column before `end`."""
        rows = np.abs(self.values[: self.time.searchsorted(end)]).max(axis=0)
        return np.asarray(np.maximum(rows, np.abs(self.at(just_before(np.array([end])))[0])))

    @cached_property
    def breaks(self) -> Array:
        """The times after 0 at which the signal steps or has a kink."""
        changes = (self.values[1:] != self.values[:-1]).any(axis=1)
        if self.linear:
            changes[:-1] |= changes[1:]
        times = self.time[1:][changes]
        return np.asarray(times[np.diff(times, prepend=0) > 0])

    def edges(self, start: float, end: float) -> Array:
        """`start`, the breaks after it and `end`: between two of them the signal is straight."""
        inner = slice(self.breaks.searchsorted(start, "right"), self.breaks.searchsorted(end))
        return np.concatenate([[start], self.breaks[inner], [end]])


def just_before(times: Array) -> Array:
    """Times at which a signal that steps still has its old value."""
    return np.asarray(np.nextafter(times, 0))


def without_repeats(rows: Array) -> tuple[Array, Array]:
    """The rows that differ from the one before, and the place among them of every row."""
    new = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))
    return rows[new], np.cumsum(new) - 1
