"""The states and the cost under a gain that is a known function of time.

x' = (A - BK)x is linear, so it is advanced by matrix exponentials. They are exact where rho and
K stand still, however stiff the plant, and of fourth order elsewhere: the commutator-free method
of Blanes and Moan (2006), applied to Van Loan's block matrix, which carries the cost.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..controller.arrays import Array
from ..controller.plant import Plant
from .trajectory import Schedule

Gain = Callable[[Array], Array]

_GAUSS = 0.5 + np.array([-1, 1]) * np.sqrt(3) / 6
_BLEND = np.sqrt(3) / 3 - 0.5
_TOLERANCE = 1e-6
_REFINEMENTS = 5
_MOST_CELLS = 200_000
_BATCH = 2000


@dataclass(frozen=True, eq=False)
class Response:
    """x, u and K at the times asked for. The cost and the peaks are None after an overflow.

    `doubt` is how much the last halving of the cells changed the cost.
    """

    x: Array
    u: Array
    K: Array
    cost: float | None
    peaks: Array | None
    doubt: float


def respond(plant: Plant, schedule: Schedule, gain: Gain, x0: Array, times: Array) -> Response:
    """The run of u = -gain(t) x. `times` must hold every step of the schedule.

    The cells between the times are halved until the cost and the states have settled.
    """
    with np.errstate(all="ignore"):
        grid, stride, doubt = times, 1, 0.0
        v, cost = _march(plant, schedule, gain, x0, grid)
        while np.isfinite(cost) and stride < 2**_REFINEMENTS and len(grid) < _MOST_CELLS:
            rough_v, rough_cost = v[::stride], cost
            grid, stride = np.sort(np.append(grid, (grid[:-1] + grid[1:]) / 2)), 2 * stride
            v, cost = _march(plant, schedule, gain, x0, grid)
            settled = np.abs(v[::stride] - rough_v) <= 100 * _TOLERANCE * np.abs(v).max(axis=0)
            doubt = abs(cost - rough_cost)
            if doubt <= _TOLERANCE * cost and settled.all():
                break
        K = gain(grid)
        x, u = v @ plant.T.T, -(plant.KT(K) @ v[:, :, None])[:, :, 0]
        x[0] = x0
    finite = np.isfinite(cost) and np.isfinite(x).all() and np.isfinite(u).all()
    total, peaks = (cost, np.abs(u).max(axis=0)) if finite else (None, None)
    return Response(x[::stride], u[::stride], K[::stride], total, peaks, doubt)


def _march(
    plant: Plant, schedule: Schedule, gain: Gain, x0: Array, grid: Array
) -> tuple[Array, float]:
    """The plant's states v on the grid, and the cost."""
    v, cost = np.empty((len(grid), plant.n)), 0.0
    v[0] = plant.T_inverse @ x0
    for first in range(0, len(grid) - 1, _BATCH):
        Phi, W = _cells(plant, schedule, gain, grid[first : first + _BATCH + 1])
        for k, transition in enumerate(Phi, first):
            v[k + 1] = transition @ v[k]
        starts = v[first : first + len(W)]
        cost += float(np.einsum("ki,kij,kj->", starts, W, starts))
    return v, cost


def _cells(plant: Plant, schedule: Schedule, gain: Gain, edges: Array) -> tuple[Array, Array]:
    """For each cell, the transition matrix and the W for which v'Wv is the cost from v."""
    spans = np.diff(edges)
    times = (edges[:-1, None] + spans[:, None] * _GAUSS).ravel()
    K = gain(times)
    loops = plant.loop(schedule.at(times), K)
    weights = plant.Q + plant.KT(K).mT @ plant.R @ plant.KT(K)

    def halves(M: Array) -> Array:
        pairs = M.reshape(-1, 2, plant.n, plant.n)
        blended = pairs + _BLEND * (pairs - pairs[:, ::-1])
        return np.asarray(blended * spans[:, None, None, None] / 2).reshape(M.shape)

    Phi, W = _exponentials(halves(loops), halves(weights))
    return Phi[1::2] @ Phi[::2], W[::2] + Phi[::2].mT @ W[1::2] @ Phi[::2]


def _exponentials(A: Array, W: Array) -> tuple[Array, Array]:
    """exp(A) and the integral of exp(A't) W exp(At) over [0, 1], for stacks.

    A series on a short interval, then doubling. Van Loan's matrix itself would need exp(-A'),
    which overflows for a stiff plant, and doubling exp(A) - I keeps the slow modes accurate.
    """
    doublings = np.maximum(np.frexp(np.abs(A).sum(axis=(1, 2)))[1] + 4, 0)
    span = np.ldexp(1.0, -doublings)[:, None, None]
    A, W = A * span, W * span
    F, integral = A, W
    for order in range(8, 1, -1):
        F = A + A @ F / order
        product = integral @ A
        integral = W + (product + product.mT) / order
    for count in range(doublings.max()):
        left = doublings > count
        F_left, so_far = F[left], integral[left]
        Phi = F_left + np.eye(A.shape[1])
        integral[left], F[left] = so_far + Phi.mT @ so_far @ Phi, F_left + F_left @ Phi
    return F + np.eye(A.shape[1]), integral
