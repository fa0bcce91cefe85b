"""Bases of a closed loop's state in which floating point can do its work."""

from fractions import Fraction
from weakref import WeakKeyDictionary

import numpy as np

from ..runtime.effort import Clock, GaveUp, attempt
from ..verifier.core.linalg import congruence, inverse
from ..verifier.core.matrix import Matrix
from ..verifier.model.loop import ClosedLoop, Rows
from ..verifier.model.plant import Plant, open_loop, weights
from ..verifier.model.problem import Point
from ..verifier.rules import Form, in_basis
from .basis import adapted_basis, balance, definite_weight, shortened
from .flows import exponential
from .loop import FloatLoop
from .nominal import nominal
from .places import centre_of
from .plant import FloatPlant
from .riccati import lyapunov
from .rounding import exactly, floats

# Most steps of a search ask for the same few bases.
_BASES: WeakKeyDictionary[Plant, dict[object, Matrix]] = WeakKeyDictionary()


def adapted(loop: ClosedLoop, clock: Clock, rho: Point | None = None) -> FloatLoop:
    """The loop in a basis in which it has a Lyapunov matrix near I at rho, by default the centre.

    GaveUp if it is not stable there, with the gain at the middle of the box.
    """
    rho = centre_of(loop.plant.polytope) if rho is None else rho
    known, key = _BASES.setdefault(loop.plant, {}), (rho, loop.box, loop.timing.continuous)
    if key not in known:
        plain = ClosedLoop(loop.plant, loop.box, loop.timing.continuous)
        known[key] = (_digital_basis if loop.timing.digital else _cost_basis)(plain, rho, clock)
    return FloatLoop(loop, known[key])


def balanced(loop: ClosedLoop) -> FloatLoop:
    """The loop, stable or not, with its plant's and controller's states scaled by powers of 2."""
    problem, rho = loop.plant.problem, np.array(centre_of(loop.plant.polytope), dtype=float)
    view, own = FloatLoop(loop), problem.n + len(problem.controller_states)
    A = view.period_map(rho)[:own, :own] - np.eye(own) if loop.timing.digital else view.matrix(rho)
    if not np.isfinite(A).all():
        return view
    return FloatLoop(loop, balance(_unforced(exactly(A), Matrix.zeros(own, own)))[0])


def well_scaled(loop: ClosedLoop, clock: Clock) -> FloatLoop:
    """The loop in the best basis that can be had for its frozen loops, stable or not."""
    found = None if loop.timing.digital else attempt(lambda: adapted(loop, clock))
    return found if isinstance(found, FloatLoop) else balanced(loop)


def _unforced(A: Matrix, weight: Matrix) -> Form:
    """The Riccati form whose solution is the Lyapunov matrix of A for this weight."""
    return A, Matrix.zeros(len(A.rows), 1), Matrix.zeros(1, 1), weight


def _evenly_weighted(form: Form) -> Form:
    """With no weight to say otherwise, each state matters about as much as the others."""
    return (*form[:3], form[3] + definite_weight(form, Fraction(1)))


def _digital_basis(loop: ClosedLoop, rho: Point, clock: Clock) -> Matrix:
    """From the map of one period, with a weight that is balanced on its flow and its jumps.

    The map itself cannot say how large a held input is, since the next sample replaces that.
    """
    view, at, n = FloatLoop(loop).slowest, np.array(rho, dtype=float), loop.order
    M, identity = view.period_map(at), np.eye(n)
    if not (np.isfinite(M).all() and np.abs(np.linalg.eigvals(M)).max() < 1):
        raise GaveUp("a frozen loop is not stable")
    steps = [view.flow(at).P * float(loop.timing.period[1])]
    steps += [view.split(jump.result, at).P for jump in view.exact.jumps]
    sizes = sum(map(np.abs, steps)) * (1 - identity) + np.abs(M - identity) * identity
    D = balance(_unforced(exactly(sizes), Matrix.zeros(n, n)))[0]
    units = np.diagonal(floats(D))
    X = lyapunov(M * units[:, None] / units, identity, discrete=True)
    flowed = exponential(steps[0] * units[:, None] / units)  # X must also suit the period's start
    return shortened(np.linalg.cholesky(X + flowed.T @ X @ flowed).T) @ D


def _cost_basis(loop: ClosedLoop, rho: Point, clock: Clock) -> Matrix:
    """The cost of the loop, give or take the box, is near |Tx|^2.

    It starts from the basis of the LQR cost, since a large gain spoils the loop's own balance.
    """
    plant, n, m = loop.plant, loop.order, loop.plant.problem.m
    Q, R, T = Matrix.zeros(n, n), Matrix.identity(m), Matrix.identity(n)
    if n == plant.problem.n and FloatPlant(plant).has_weights:
        (A, B), (Q, R) = nominal(plant, rho, open_loop), nominal(plant, rho, weights)
        found = attempt(lambda: adapted_basis((A, B, inverse(R), Q), clock))
        T = T if isinstance(found, GaveUp) else found
    inputs = loop.vector(map(loop.wiring.delivered, range(m)))
    P, W = nominal(plant, rho, Rows((inputs,), loop.states, loop.offsets))
    weight = Q + congruence(R, loop.closed(P, W, loop.box.mid))
    # A state that costs nothing must still be weighed against the box.
    columns = loop.closed(P * 0, W, loop.box.half).T.fractions()
    weight += Matrix.diagonal([sum(R[i, i] * x * x for i, x in enumerate(c)) for c in columns]) * n
    A_s, B_s = nominal(plant, rho, loop.select)
    form = in_basis(_unforced(loop.closed(A_s, B_s, loop.box.mid), weight), T)
    return adapted_basis(_evenly_weighted(form) if Q.is_zero() else form, clock) @ T
