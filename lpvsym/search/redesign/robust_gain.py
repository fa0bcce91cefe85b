"""One gain that stabilises the whole polytope with a common X, at the least guaranteed cost.

With Y = X^-1 and L = KY, the bound A_K'X + XA_K + Q + K'RK < 0 at each vertex is a linear matrix
inequality, and x'Xx then bounds the cost from x however the parameters move. For a polytope
that is one point, the gain of the least X is the LQR gain.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import product

import numpy as np

from ...numerics.basis import adapted_basis, balance, coefficients, definite_weight, shortened
from ...numerics.loop import FloatLoop
from ...numerics.nominal import central_form
from ...numerics.places import places_of, spread
from ...numerics.plant import FloatPlant
from ...numerics.riccati import care
from ...numerics.rounding import Array, exactly, floats, plus_transpose
from ...runtime.effort import Clock, GaveUp, OutOfTime, Oversized, attempt
from ...verifier.core.linalg import inverse
from ...verifier.core.matrix import Matrix
from ...verifier.model.loop import ClosedLoop
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Box, Requirements
from ...verifier.rules import in_basis
from ..lmi.affine import (
    Affine,
    blocks,
    combination,
    full,
    scalar,
    sym,
    symmetric,
    symmetric_blocks,
)
from ..lmi.inequality import RobustLMI, is_definite, negative
from ..lmi.sdp import check_size, minimise
from ..lyapunov import VertexLoops
from ..lyapunov.scaling import time_scales
from ..screening import required_rate

# The gain beats each requirement by this factor, which leaves room for a box about it.
ROOM = 1.25

# The most corners of the initial states that are imposed.
MAX_STARTS = 256


@dataclass(frozen=True)
class RobustGain:
    """A gain in the user's units, and a basis T for which X = T'T is near its Lyapunov matrix.

    `X` is that matrix for the states Tx.
    """

    K: Array
    T: Matrix
    X: Array

    @staticmethod
    def of(K: Array, T: Matrix, X: Array) -> "RobustGain":
        """From an X for the states Tx, in a new basis in which it is near I."""
        basis = shortened(np.linalg.cholesky(X).T @ floats(T))
        back = floats(T @ inverse(basis))
        return RobustGain(K, basis, back.T @ X @ back)

    def loops(self, plant: Plant, clock: Clock) -> VertexLoops:
        K = exactly(self.K)
        return VertexLoops.of(ClosedLoop.of(plant, Box(K, K)), clock, self.T)


class NoGain(GaveUp):
    def __init__(self) -> None:
        super().__init__("no gain was found that has a common X for the whole range")


def _weight(plant: Plant) -> Matrix:
    """Q, with a little added so that the bound on the cost makes every state decay."""
    centre = central_form(plant)
    return centre[3] + definite_weight(centre, Fraction(1, 1024))


def _nominal_gain(plant: Plant, clock: Clock) -> RobustGain:
    """Nearly the LQR gain at the centre of the polytope."""
    centre = central_form(plant)
    T = adapted_basis(centre, clock)
    moved = in_basis((*centre[:3], _weight(plant)), T)
    P = care(*map(floats, coefficients(moved)))
    if not is_definite(P):
        raise GaveUp("the Riccati equation has no usable solution")
    return RobustGain(floats(moved[2] @ moved[1].T) @ P @ floats(T), T, P)


def _initial_states(required: Requirements) -> Array:
    """The points or the corners, as rows."""
    if (starts := required.initial_states) is None:
        return np.array([floats(x)[:, 0] for x in required.initial_points])
    n = len(starts.mid.rows)
    if 2**n <= MAX_STARTS:
        signs = np.array(list(product((-1.0, 1.0), repeat=n)))
    else:
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (MAX_STARTS, n))
    return np.asarray(floats(starts.mid).T + signs * floats(starts.half).T)


def _shrunk(M: Array, reach: float) -> Array:
    """A stack of matrices, scaled about their mean."""
    return np.asarray(M.mean(axis=0) + reach * (M - M.mean(axis=0)))


def _within_limits(
    required: Requirements, loops: VertexLoops, Y: Affine, KY: Affine
) -> list[RobustLMI]:
    """The ellipsoid level x'Xx < 1 holds the initial states, and keeps each input in its limit."""
    assert required.input_limit is not None
    x = _initial_states(required) @ floats(loops.T).T
    size = np.linalg.norm(x, axis=1).max() or 1.0
    squares, level = x[:, :, None] * x[:, None, :] / size**2, scalar("level", 0.0)
    picks = np.diag([ROOM * size / float(limit) for limit in required.input_limit])[:, None]
    inputs = symmetric_blocks([[-Y, (picks @ KY).T], [-level]])
    return [negative(level * squares - Y), negative(inputs)]


def _improved(plant: Plant, last: RobustGain, reach: float, clock: Clock) -> RobustGain:
    """The least X, measured by the last one, for the polytope scaled by `reach`."""
    problem = plant.problem
    loops, m, n = last.loops(plant, clock), problem.m, problem.n
    A, B = _shrunk(loops.A, reach), _shrunk(loops.B, reach)
    S, rate = time_scales(A), required_rate(problem) * ROOM * reach
    check_size(min(len(A), 32), 3 * n * (n + 1) // 2 + m * n, n)
    if problem.X is None:
        Y: Affine = symmetric("Y", np.eye(n))
    else:
        given = np.linalg.inv(loops.moved(problem.X))
        Y = combination("Y", given[None], np.array([n / np.trace(given)]))

    # Z bounds YQY + YK'RKY once for all vertices, and P bounds X.
    Z, P = symmetric("Z", np.zeros((n, n))), symmetric("P", np.zeros((n, n)))
    root = np.linalg.cholesky(floats(inverse(central_form(plant)[2]))).T
    L = np.linalg.inv(root) @ full("L", np.zeros((m, n))) @ np.linalg.inv(S)
    KY = last.K @ loops.J @ Y + L
    values, vectors = np.linalg.eigh(loops.moved(_weight(plant)))
    output = blocks([[(vectors * np.sqrt(np.abs(values))).T @ Y], [root @ KY]]) @ S
    system = [
        negative(S.T @ sym(A @ Y - B @ L + rate * Y) @ S + Z),
        negative(symmetric_blocks([[-Z, output.T], [-np.eye(n + m)]])),
        negative(-symmetric_blocks([[P, np.eye(n)], [Y]])),
    ]
    required = problem.requirements
    if required is not None and required.input_limit is not None and reach == 1:
        system += _within_limits(required, loops, Y, KY)
    solution = minimise(P.trace(), system, 1e-7, clock)
    X = np.linalg.inv(solution[Y])
    if not is_definite(X):
        raise GaveUp("the semidefinite solver found no usable answer")
    return RobustGain.of(last.K + solution[L] @ X @ floats(last.T), last.T, X)


def _holds(plant: Plant, found: RobustGain, reach: float, clock: Clock) -> bool:
    A, rate = _shrunk(found.loops(plant, clock).A, reach), required_rate(plant.problem) * reach
    S = time_scales(A)
    return bool(
        np.linalg.eigvalsh(plus_transpose(S.T @ found.X @ (A + rate * np.eye(len(S))) @ S)).max()
        < 0
    )


def robust_gain(plant: Plant, clock: Clock) -> RobustGain:
    """Where one program fails, widen the polytope in steps, each posed in the last one's basis.

    The gain and X can lie orders of magnitude from the nominal ones, beyond a solver's accuracy.
    """
    last, reached, step, best = _nominal_gain(plant, clock), 0.0, 1.0, None
    for _ in range(24):
        reach = min(reached + step, 1.0)
        found = attempt(partial(_improved, plant, last, reach, clock))
        if isinstance(found, OutOfTime | Oversized):
            raise found
        if isinstance(found, RobustGain) and _holds(plant, found, reach, clock):
            last, reached, step = found, reach, 1.5 * step
            if best is not None:
                return found
            best = found if reach == 1 else None
        elif best is not None:
            return best
        elif (step := (reach - reached) / 2) < 2e-3:
            break
    if best is None:
        raise NoGain
    return best


def frozen_gain(plant: Plant, clock: Clock) -> Array | None:
    """A low multiple of an LQR gain that stabilises samples of the plant, each held constant."""
    T, places = balance(central_form(plant))[0], places_of(plant.polytope)
    rho, view = places.rho(spread(places, 16)), FloatLoop(ClosedLoop.of(plant).continuous, T)
    gains = FloatPlant(plant, T).lqr_offsets(rho)
    gains = gains[np.isfinite(gains).all(axis=(1, 2))]
    for factor in (1, 2, 4, 8) if len(gains) else ():
        clock.check()
        poles = view.poles(rho, factor * gains[:, None])
        if (worst := poles.real.max(axis=(1, 2))).min() < 0:
            return np.array(factor * gains[worst.argmin()])
    return None
