"""The gain's flow in continuous time. It does not depend on x, so it is integrated alone."""

import warnings
from dataclasses import dataclass, replace
from itertools import count, pairwise
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from ....numerics.rounding import Array
from ...controller.cost import Cost
from ..signals import Signal, just_before
from .collocation import Cells, collocate
from .field import Field

# In z, of which 1e-3 is at most 2.5e-4 of the box. A log has many rows, and is noisy anyway.
_TOLERANCE, _LOG_TOLERANCE = 1e-5, 1e-3
_LOG_ROWS = 16  # with more, the rows are tried as the cells
# After a step of rho the cells start short and grow. Their edges, in lengths of the first:
_GRADED = np.append(0, np.cumsum(1.2 ** np.arange(32)))
_MOST_SLACK = 1000  # the factor by which the tolerance may grow where the integrator crawls
_MOST_ATTEMPTS = 1000  # between two rows
_MOST_CALLS = 5000  # of the gradient, for the plain flow


class Stalled(ArithmeticError):
    """The integrator cannot go on."""


@dataclass(frozen=True, eq=False)
class GainPath:
    """z(t), in pieces that follow each other.

    `steps` are the edges of the cells that are no rows of a log. They crowd where z moves fast.
    """

    pieces: tuple[Cells, ...]
    steps: Array

    def at(self, times: Array) -> Array:
        """A row of z for each of some rising times."""
        cuts = np.searchsorted(times, [piece.times[0] for piece in self.pieces[1:]])
        pairs = zip(self.pieces, np.split(times, cuts), strict=True)
        return np.concatenate([piece.at(own) for piece, own in pairs if len(own)])


def projected_flow(
    field: Field, parameters: Signal, start: float, end: float, z: Array
) -> GainPath:
    """The flow from z at `start`: many rows at once where that succeeds, and else row by row."""
    is_log = len(parameters.edges(start, end)) > _LOG_ROWS
    noise = field.noise(parameters.at(np.array([start]))[0], field.box.gain(z))
    tolerance = (_LOG_TOLERANCE if is_log else _TOLERANCE) + 4 * noise
    pieces: list[Cells] = []
    steps = [np.zeros(0)]
    singly = 1  # the rows to take one by one; it doubles as long as many at once gain little
    while start < end:
        edges = parameters.edges(start, end)
        if len(edges) > _LOG_ROWS:
            if found := collocate(field, parameters, edges, z, tolerance):
                pieces += found
                start, z = found[-1].end
            if start >= edges[_LOG_ROWS]:
                singly = 1
                continue
            edges, singly = parameters.edges(start, end)[: singly + 1], 2 * singly
        for span in pairwise(edges):
            found, z = _graded(field, parameters, span, z, tolerance)
            pieces += found
            steps += [cells.times[1:] for cells in found]
        start = edges[-1]
    return GainPath(tuple(pieces), np.concatenate(steps))


def _graded(
    field: Field, parameters: Signal, span: tuple[float, float], z: Array, tolerance: Array
) -> tuple[list[Cells], Array]:
    """The flow between two rows, and the last z. The cells grow, and start shorter if they fail.

    Each attempt sets the clock to 0, as a gain that leaves a wall can need cells that are shorter
    than the spacing of the numbers near t.
    """
    (start, end), pieces = span, list[Cells]()
    rho, last = parameters.at(np.append(start, just_before(np.array([end]))))
    left, slack = end - start, 1.0
    with np.errstate(all="ignore"):
        first = left / (1 + 10 * left * field.speed(rho, z))
    for _ in range(_MOST_ATTEMPTS):
        if not first > 0:
            break
        ramp = Signal(np.array([0, left]), np.array([rho, last]), linear=True)
        edges = np.unique(np.minimum(first * _GRADED, left))
        found = collocate(field, ramp, edges, z, slack * tolerance)
        # The usual cause of slow progress is rounding in the gradient, which no cell can resolve.
        crawls = not found or found[-1].times[-1] < edges[-1] / 2
        slack = min(4 * slack, _MOST_SLACK) if crawls else max(slack / 2, 1)
        if not found:
            first /= 16
            continue
        pieces += [replace(cells, times=np.minimum(start + cells.times, end)) for cells in found]
        (done, z), first = found[-1].end, float(np.diff(found[-1].times)[-2:].max())
        if done == left:
            pieces[-1].times[-1] = end
            return pieces, z
        start, left, rho = start + done, left - done, ramp.at(np.array([done]))[0]
    raise Stalled(f"the gain's flow cannot be followed beyond t = {start:g}")


def plain_flow(field: Field, K0: Array, rho: Array, duration: float, tolerance: float) -> Any:
    """SciPy's solution K(t), row by row, of K' = -grad f. The box scales the tolerance."""
    calls, plant = count(), field.design.frozen(rho)

    def cost(K: Array) -> Cost:
        if next(calls) > _MOST_CALLS:
            raise Stalled("rounding in the gradient keeps the plain flow from settling")
        return Cost(plant, K.reshape(K0.shape))

    with warnings.catch_warnings(action="ignore"):
        found = solve_ivp(
            lambda _, K: -cost(K).gradient.ravel(),
            (0, duration),
            K0.ravel(),
            "LSODA",
            dense_output=True,
            jac=lambda _, K: -cost(K).hessian,
            rtol=1e-12,
            atol=(tolerance + field.noise(rho, K0)) * field.box.width,
        )
    if not found.success:
        raise Stalled(found.message)
    return found.sol
