"""One controller's response, worked out block by block so that memory holds little but its rows."""

from array import array
from dataclasses import dataclass

import numpy as np

from ....numerics.rounding import Array
from ...controller.design import Design
from ..scenario import Scenario
from .loops import Gain, Loop, Motion, State

_TOLERANCE = 1e-6  # of the cost; the states get a hundred times this
_REFINEMENTS = 5
_MOST_CELLS = 12_000  # a finer grid than this is not halved again


@dataclass(frozen=True, eq=False)
class Response:
    """x, u, z and K at the run's times. The cost and the peaks of |u| and |z| are None after an
    overflow, and the cost is None too if the problem has no weights.

    `saturated` has, for each input, the first time at which its limit acts, or infinity.
    `doubt` is how much the last halving of the cells changed the cost.
    """

    x: Array
    u: Array
    z: Array
    K: Array
    cost: float | None
    peaks: Array | None
    output_peaks: Array | None
    saturated: Array
    doubt: float


class Recorder:
    """Follows the loop from the scenario's x0, over blocks of time that follow each other."""

    def __init__(self, design: Design, scenario: Scenario) -> None:
        self._design, self._scenario = design, scenario
        m = design.problem.m
        self._state = State(design.plant.T_inverse @ scenario.x0, (np.zeros(m),))
        self._rows = array("d")
        self._cost = self._doubt = 0.0
        self._peaks, self._saturated = np.zeros(m + len(design.problem.outputs)), np.full(m, np.inf)
        self._sizes = np.zeros(design.problem.n)

    def advance(self, gain: Gain, times: Array) -> None:
        """Add a row for each time. The last is replaced by the first of the next block."""
        with np.errstate(all="ignore"):
            grid, motion = self._settled(Loop(self._design, self._scenario, gain), times)
            u, stride = self._scenario.saturated(motion.wanted), (len(grid) - 1) // (len(times) - 1)
            x = motion.v[::stride] @ self._design.plant.T.T
            uz = np.hstack([u, self._outputs(grid, motion.v, u)])
            limited = np.where(np.abs(u - motion.wanted) > 0, grid[:, None], np.inf)
        rows = np.hstack([x, uz[::stride], motion.K[::stride].reshape(len(times), -1)])
        del self._rows[-rows.shape[1] :]
        self._rows.frombytes(rows.tobytes())
        self._state, self._cost = motion.end, self._cost + motion.cost
        self._peaks = np.maximum(self._peaks, np.abs(uz).max(axis=0))
        self._saturated = np.minimum(self._saturated, limited.min(axis=0))

    def _outputs(self, grid: Array, v: Array, u: Array) -> Array:
        if not self._design.problem.outputs:
            return u[:, :0]
        C, D = self._design.plant.in_v.outputs(self._scenario.schedule.at(grid))
        return np.asarray((C @ v[:, :, None] + D @ u[:, :, None])[:, :, 0])

    def _settled(self, loop: Loop, grid: Array) -> tuple[Array, Motion]:
        """The cells are halved until the cost and the states have settled, or have died away."""
        motion, stride, doubt = loop.march(grid, self._state), 1, 0.0
        sizes = np.abs(motion.v).max(axis=0)
        alive = (sizes > _TOLERANCE * self._sizes).any()
        while alive and np.isfinite(motion.cost) and stride < 2**_REFINEMENTS:
            rough, rough_stride = motion, stride
            grid, stride = np.sort(np.append(grid, (grid[:-1] + grid[1:]) / 2)), 2 * stride
            motion = loop.march(grid, self._state)
            sizes, doubt = np.abs(motion.v).max(axis=0), abs(motion.cost - rough.cost)
            errors = np.abs(motion.v[::stride] - rough.v[::rough_stride])
            settled = (errors <= 100 * _TOLERANCE * sizes).all()
            settled &= doubt <= _TOLERANCE * (self._cost + motion.cost)
            if settled or len(grid) > _MOST_CELLS:
                break
        self._sizes, self._doubt = np.maximum(self._sizes, sizes), self._doubt + doubt
        return grid, motion

    def response(self) -> Response:
        n, m = self._design.problem.n, self._design.problem.m
        rows = np.frombuffer(self._rows).reshape(-1, n + len(self._peaks) + m * n)
        x, u, z, K = np.split(rows, [n, n + m, -m * n], axis=1)
        x[0] = self._scenario.x0
        finite = np.isfinite(self._cost) and np.isfinite(rows).all()
        cost = self._cost if finite and self._design.plant.in_v.has_weights else None
        peaks, of_z = np.split(self._peaks, [m]) if finite else (None, None)
        K = K.reshape(-1, m, n)
        return Response(x, u, z, K, cost, peaks, of_z, self._saturated, self._doubt)
