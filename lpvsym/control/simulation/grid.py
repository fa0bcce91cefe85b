"""The times at which a run is worked out and written down."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...numerics.rounding import Array
from ..controller.design import FloatDesign
from .motion.flow import GainPath
from .scenario import Scenario

_ROWS = 1000
_MOST_ROWS = 20_000  # of the even grid
_BLOCK = 2048  # cells: enough to hide Python's overhead, and few enough to stay in the cache
_STEPS_SHOWN = 8  # the first steps of the signals, after which the fast poles are resolved


def blocks(design: FloatDesign, scenario: Scenario) -> Iterator[Array]:
    """Runs of times, each starting where the last one ended, and at a sample if there are any.

    They are every break of a signal, every sample and arrival, an even grid that shows every
    oscillation, and the fast transients.
    """
    duration, sampling = scenario.duration, scenario.sampling
    events = np.zeros(0)
    for signal in scenario.signals:
        events = np.union1d(events, signal.edges(0, duration))
    if design.problem.discrete:  # it has no time between its samples
        events, extra = np.array([0, duration]), np.zeros(0)
    else:
        extra = _even_and_transient(design, duration, events[:-1][:_STEPS_SHOWN])
    if sampling:
        samples = sampling.samples(0, duration)
        events = np.union1d(events, np.append(samples, sampling.arrivals(0, duration)))
    times = _merged(events, extra)
    del events
    starts = np.arange(0, len(times) - 1, _BLOCK)
    if sampling:
        starts = np.unique(
            times.searchsorted(samples[samples.searchsorted(times[starts], "right") - 1])
        )
    for first, last in pairwise([*starts, len(times) - 1]):
        yield times[first : last + 1]


def with_moves(design: FloatDesign, times: Array, flow: GainPath) -> Array:
    """The times, and more where a gain moves by over a hundredth of the box between two."""
    steps = flow.steps
    if not len(steps):  # the rows of a log show the gain well enough
        return times
    shares = design.box.gain(flow.at(steps)).reshape(len(steps), -1) / design.box.width
    travelled = np.cumsum(np.abs(np.diff(shares, axis=0, prepend=shares[:1])).max(axis=1))
    moves = steps[np.diff(np.floor(100 * travelled), prepend=0) > 0]
    return _merged(times, moves)


def _even_and_transient(design: FloatDesign, duration: float, steps: Array) -> Array:
    """For the poles that flow: between the samples of a digital loop, those of the plant."""
    if design.problem.dt:
        poles = np.linalg.eigvals(design.plant.open_loop(design.corners)[0])
    else:
        poles = design.loop.continuous.poles(design.corners)
    ringing = np.abs(poles.imag)[np.abs(poles.imag) > np.abs(poles.real)].max(initial=0)
    count = _ROWS * int(min(1 + 10 * ringing * duration / _ROWS, _MOST_ROWS / _ROWS))
    # Dividing last makes the times short decimals where the duration is one.
    even = np.arange(count + 1) * duration / count
    quickest = min(0.02 / np.abs(poles).max(initial=1e-300), duration / count)
    after = quickest * 1.1 ** np.arange(np.log(10 * duration / count / quickest) / np.log(1.1))
    transients = after if quickest < duration / count else after[:0]
    return np.append(even, steps[:, None] + transients)


def _merged(times: Array, extra: Array) -> Array:
    """`times` with the extra ones between them, but none that would print as a repeated row."""
    extra = np.unique(extra[(times[0] < extra) & (extra < times[-1])])
    extra = extra[np.diff(extra, prepend=0) > 1e-12 * extra]
    following = np.searchsorted(times, extra)
    clear = np.minimum(times[following] - extra, extra - times[following - 1]) > 1e-12 * extra
    return np.insert(times, following[clear], extra[clear])
