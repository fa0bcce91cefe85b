"""One controller's run, worked out block by block so that memory holds little but its rows."""

from array import array
from dataclasses import dataclass

import numpy as np

from ....numerics.rounding import Array
from ...controller.design import FloatDesign
from ...controller.equations import Parameters
from ..scenario import Scenario
from .linearisation import DrivenLoop, Gain
from .states import LoopState, Stretch, march

_TOLERANCE = 1e-6  # of the cost; the states get a hundred times this
_REFINEMENTS = 5
_MOST_CELLS = 12_000  # a finer grid than this is not halved again


@dataclass(frozen=True, eq=False)
class Trajectory:
    """x, xc, u, z and K at the run's times. At a sample, xc is the state that the sample uses.

    The cost and the peaks of |u| and |z| are None if the run could not be followed to its end, and
    the cost is None too if the problem has no weights. `limited` has the first time at which each
    limit acts, or infinity: for the problem's own, and then for the scenario's on each input.
    `cost_error` is how much the last halving of the cells changed the cost.
    """

    x: Array
    xc: Array
    u: Array
    z: Array
    K: Array
    cost: float | None
    peaks: Array | None
    output_peaks: Array | None
    limited: Array
    cost_error: float


class Recorder:
    """Follows the loop from the scenario's start, over blocks of time that follow each other."""

    def __init__(self, design: FloatDesign, scenario: Scenario) -> None:
        self._design, self._scenario, problem = design, scenario, design.problem
        self._state: LoopState | None = None
        self._rows = array("d")
        self._cost = self._cost_error = 0.0
        self._peaks = np.zeros(problem.m + len(problem.outputs))
        self._limited = np.full(design.equations.limit_count, np.inf)
        self._sizes = np.zeros(len(design.equations.states))

    def advance(self, gain: Gain, times: Array) -> None:
        """Add a row for each time. The last is replaced by the first of the next block."""
        loop, n = DrivenLoop(self._design, self._scenario, gain), self._design.problem.n
        with np.errstate(all="ignore"):
            grid, stretch = self._settled(loop, times, self._state or self._start(loop))
            stride, now = (len(grid) - 1) // (len(times) - 1), loop.flowing(grid)
            signals = now.instant(stretch.after)
            uz = np.hstack(
                [signals.inputs, signals.vector(self._design.equations.formulas.outputs)]
            )
            states = stretch.before[::stride, : loop.order] @ loop.inverse.T
            self._cost += stretch.cost + self._cost_at_samples(loop, grid, stretch)
        if self._state is None:
            states[0, :n] = self._scenario.x0
        K = gain(times) if now.K is None else now.K[::stride]
        rows = np.hstack([states, uz[::stride], K.reshape(len(times), -1)])
        del self._rows[-rows.shape[1] :]
        self._rows.frombytes(rows.tobytes())
        self._state, self._limited = stretch.end, np.minimum(self._limited, stretch.limited)
        self._peaks = np.maximum(self._peaks, np.abs(uz).max(axis=0))

    def _start(self, loop: DrivenLoop) -> LoopState:
        """Until the first input arrives, the one that is held is at its trim."""
        scenario, formulas = self._scenario, self._design.equations.formulas
        trim = Parameters(self._design.equations, scenario.schedule.values[0]).trim
        xc = trim(formulas.group("xc")) if scenario.xc0 is None else scenario.xc0
        held = scenario.saturated(trim(formulas.group("u"))) if scenario.sampling else np.zeros(0)
        return LoopState(np.concatenate([loop.basis @ np.append(scenario.x0, xc), held, [1]]))

    def _cost_at_samples(self, loop: DrivenLoop, grid: Array, stretch: Stretch) -> float:
        """With `dt`, the weights are per sample."""
        sampling = self._scenario.sampling
        if not (sampling and self._design.problem.dt and self._design.plant.has_weights):
            return 0.0
        samples = sampling.samples(grid[0], grid[-1])
        return loop.flowing(samples).cost(stretch.after[grid.searchsorted(samples)])

    def _settled(self, loop: DrivenLoop, grid: Array, state: LoopState) -> tuple[Array, Stretch]:
        """The cells are halved until the cost and the states have settled, or have died away."""
        stretch, stride, cost_error, own = march(loop, grid, state), 1, 0.0, slice(loop.order)
        sizes = np.abs(stretch.before[:, own]).max(axis=0)
        alive = (sizes > _TOLERANCE * self._sizes).any() and not self._design.problem.discrete
        while alive and np.isfinite(stretch.cost) and stride < 2**_REFINEMENTS:
            rough, rough_stride = stretch, stride
            grid, stride = np.sort(np.append(grid, (grid[:-1] + grid[1:]) / 2)), 2 * stride
            stretch = march(loop, grid, state)
            sizes, cost_error = (
                np.abs(stretch.before[:, own]).max(axis=0),
                abs(stretch.cost - rough.cost),
            )
            errors = np.abs(stretch.before[::stride, own] - rough.before[::rough_stride, own])
            settled = (errors <= 100 * _TOLERANCE * sizes).all()
            settled &= cost_error <= _TOLERANCE * (self._cost + stretch.cost)
            if settled or len(grid) > _MOST_CELLS:
                break
        self._sizes, self._cost_error = (
            np.maximum(self._sizes, sizes),
            self._cost_error + cost_error,
        )
        return grid, stretch

    def trajectory(self) -> Trajectory:
        problem, m = self._design.problem, self._design.problem.m
        ends = np.cumsum([problem.n, len(problem.controller_states), m, len(problem.outputs)])
        rows = np.frombuffer(self._rows).reshape(
            -1, ends[-1] + m * problem.n * self._design.has_gain
        )
        x, xc, u, z, K = np.split(rows, ends, axis=1)
        finite = np.isfinite(self._cost) and np.isfinite(rows).all()
        cost = self._cost if finite and self._design.plant.has_weights else None
        peaks, of_z = np.split(self._peaks, [m]) if finite else (None, None)
        K = K.reshape(len(rows), m, K.shape[1] // m)
        return Trajectory(x, xc, u, z, K, cost, peaks, of_z, self._limited, self._cost_error)
