"""One gain that stabilises the whole polytope with a common X, at the least guaranteed cost.

With Y = X^-1 and L = KY, the bound A_K'X + XA_K + Q + K'RK < 0 at each vertex is a linear matrix
inequality, and x'Xx then bounds the cost from x however the parameters move. For a polytope
that is one point, the gain of the least X is the LQR gain.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import product

import numpy as np

from ...numerics.basis import adapted_basis, coefficients, definite_weight, shortened
from ...numerics.riccati import care
from ...numerics.rounding import Array, exactly, floats, symmetrised, transposed
from ...numerics.trees import centre_of
from ...runtime.effort import Clock, GaveUp, OutOfTime, Oversized, attempt
from ...verifier.kernel.algebra.linalg import inverse
from ...verifier.kernel.algebra.matrix import Matrix
from ...verifier.kernel.cells import point_cell
from ...verifier.kernel.problem import Box, Problem, Requirements
from ...verifier.kernel.rules.gains import control_form, in_basis
from ..lmi.common_lyapunov import FIXED, fixed, is_definite
from ..lmi.inequality import Inequality, symmetric_terms
from ..lmi.sdp import check_size, maximise_margin
from ..lmi.vertex_loops import Frame
from ..lqr.optimal_gains import optimal_gains
from ..margins.poles import loop_family

# The gain beats each requirement by this factor, which leaves room for a box about it.
ROOM = 1.25

# The most corners of the initial states that are imposed.
MAX_STARTS = 256


@dataclass(frozen=True)
class Robust:
    """A gain in the user's units, and a basis T for which X = T'T is near its Lyapunov matrix.

    `X` is that matrix for the states Tx.
    """

    K: Array
    T: Matrix
    X: Array

    @staticmethod
    def of(K: Array, T: Matrix, X: Array) -> "Robust":
        """From an X for the states Tx, in a new basis in which it is near I."""
        basis = shortened(np.linalg.cholesky(X).T @ floats(T))
        back = floats(T @ inverse(basis))
        return Robust(K, basis, back.T @ X @ back)

    def frame(self, problem: Problem, clock: Clock) -> Frame:
        K = exactly(self.K)
        return Frame.of(problem, problem, Box(K, K), clock, self.T)


class NoGain(GaveUp):
    def __init__(self) -> None:
        super().__init__("no gain was found that has a common X for the whole range")


def required_rate(problem: Problem) -> float:
    return float((problem.requirements and problem.requirements.decay_rate) or 0)


def _weight(problem: Problem) -> Matrix:
    """Q, with a little added so that the bound on the cost makes every state decay."""
    centre = control_form(problem, point_cell(problem.locate(centre_of(problem))))
    return problem.Q + definite_weight(centre, Fraction(1, 1024))


def _nominal_gain(problem: Problem, clock: Clock) -> Robust:
    """Nearly the LQR gain at the centre of the polytope."""
    centre = control_form(problem, point_cell(problem.locate(centre_of(problem))))
    T = adapted_basis(centre, clock)
    moved = in_basis((*centre[:3], _weight(problem)), T)
    P = care(*map(floats, coefficients(moved)))
    if not is_definite(P):
        raise GaveUp("the Riccati equation has no usable solution")
    return Robust(floats(moved[2] @ moved[1].T) @ P @ floats(T), T, P)


def _within_limits(
    required: Requirements, frame: Frame, Y: Array, KY: Array, level: Array
) -> list[Inequality]:
    """The ellipsoid level x'Xx < 1 holds the initial states, and keeps each input in its limit."""
    assert required.initial_states is not None and required.input_limit is not None
    starts, n = required.initial_states, frame.problem.n
    if 2**n <= MAX_STARTS:
        signs = np.array(list(product((-1.0, 1.0), repeat=n)))
    else:
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (MAX_STARTS, n))
    x = (floats(starts.mid).T + signs * floats(starts.half).T) @ floats(frame.T).T
    size = np.linalg.norm(x, axis=1).max() or 1.0
    squares = x[:, None, :, None] * x[:, None, None, :] / size**2
    rows = (KY[:, i : i + 1] * ROOM * size / float(u) for i, u in enumerate(required.input_limit))
    inputs = [np.block([[-Y, transposed(row)], [row, -level]]) for row in rows]
    return [Inequality.plain(level * squares - Y), Inequality.plain(np.array(inputs))]


def _improved(problem: Problem, last: Robust, reach: float, clock: Clock) -> Robust:
    """The least X, measured by the last one, for the polytope scaled by `reach`."""
    frame, m, n = last.frame(problem, clock), problem.m, problem.n
    A, B = (M.mean(axis=0) + reach * (M - M.mean(axis=0)) for M in (frame.A, frame.B))
    S, rate = replace(frame, A=A).time_scales(), required_rate(problem) * ROOM * reach
    symmetric = symmetric_terms(n)[1:]
    shapes = symmetric if problem.X is None else np.linalg.inv(frame.moved(problem.X))[None]
    limited = problem.requirements is not None and problem.requirements.input_limit is not None
    levels = np.ones((int(limited), 1, 1))
    Y, L, Z, P, level = unknowns(
        shapes, np.eye(m * n).reshape(-1, m, n), symmetric, symmetric, levels
    )
    check_size(min(len(A), 32), len(Y), n)
    one = np.eye(len(Y))[0][:, None, None]

    # Z bounds YQY + YK'RKY once for all vertices, and P bounds X.
    root = np.linalg.cholesky(floats(problem.R)).T
    L = np.linalg.inv(root) @ L @ np.linalg.inv(S)
    KY = last.K @ frame.J @ Y + L
    values, vectors = np.linalg.eigh(frame.moved(_weight(problem)))
    output = np.block([[(vectors * np.sqrt(np.abs(values))).T @ Y], [root @ KY]]) @ S
    decrease = S.T @ symmetrised(A[:, None] @ Y - B[:, None] @ L + rate * Y) @ S + Z
    system = [
        Inequality.plain(decrease),
        Inequality.plain(
            np.block([[-Z, transposed(output)], [output, -one * np.eye(n + m)]])[None]
        ),
        Inequality.plain(-np.block([[P, one * np.eye(n)], [one * np.eye(n), Y]])[None]),
    ]
    if limited and reach == 1:
        assert problem.requirements is not None
        system += _within_limits(problem.requirements, frame, Y, KY, level)
    traces = np.trace(Y, axis1=1, axis2=2)
    start = one.ravel() + traces * n / (traces @ traces)
    cost = np.trace(P, axis1=1, axis2=2)
    x = maximise_margin(system, start, clock, cost=cost, least=1e-7).x
    X = np.linalg.inv(np.tensordot(x, Y, 1))
    if not is_definite(X):
        raise GaveUp("the semidefinite solver found no usable answer")
    return Robust.of(last.K + np.tensordot(x, L, 1) @ X @ floats(last.T), last.T, X)


def unknowns(*groups: Array) -> list[Array]:
    """Each group of terms, padded with zeros so that all share one x = (1, the unknowns)."""
    ends = np.cumsum([1, *map(len, groups)])
    return [
        np.pad(group, ((first, ends[-1] - end), (0, 0), (0, 0)))
        for group, first, end in zip(groups, ends, ends[1:], strict=False)
    ]


def _holds(problem: Problem, found: Robust, reach: float, clock: Clock) -> bool:
    frame = found.frame(problem, clock)
    frame = replace(frame, A=frame.A.mean(axis=0) + reach * (frame.A - frame.A.mean(axis=0)))
    return fixed(frame, found.X, False, required_rate(problem) * reach).margin(FIXED, None) > 0


def robust_gain(problem: Problem, clock: Clock) -> Robust:
    """Where one program fails, widen the polytope in steps, each posed in the last one's basis.

    The gain and X can lie orders of magnitude from the nominal ones, beyond a solver's accuracy.
    """
    last, reached, step, best = _nominal_gain(problem, clock), 0.0, 1.0, None
    for _ in range(24):
        reach = min(reached + step, 1.0)
        found = attempt(partial(_improved, problem, last, reach, clock))
        if isinstance(found, OutOfTime | Oversized):
            raise found
        if isinstance(found, Robust) and _holds(problem, found, reach, clock):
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


def frozen_gain(problem: Problem, clock: Clock) -> Array | None:
    """A low multiple of an LQR gain that stabilises samples of the plant, each held constant."""
    zero = Matrix.zeros(problem.m, problem.n)
    family = loop_family(problem, zero, clock)
    places = family.spread(16)
    (A, B), gains = family.at(places), optimal_gains(family, zero, places)
    gains = gains[np.isfinite(gains).all(axis=(1, 2))]
    for factor in (1, 2, 4, 8) if len(gains) else ():
        clock.check()
        poles = np.linalg.eigvals(A - B @ (factor * gains @ family.columns)[:, None])
        if (worst := poles.real.max(axis=(1, 2))).min() < 0:
            return np.array(factor * gains[worst.argmin()])
    return None
