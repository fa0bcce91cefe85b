"""The one view of the closed loop in floating point, at stacks of rho and of gains.

Each method takes rho with any leading axes. A gain is given as E = K - mid, its offset from the
middle of the box, with the same leading axes or none; by default it is 0. In the user's states
A - BK can lose every digit to cancellation, so an affine loop is closed at the middle of the box
and moved into the basis exactly, and only then rounded.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..verifier.core.linalg import congruence, inverse
from ..verifier.core.matrix import Matrix
from ..verifier.model.design import Source, sources
from ..verifier.model.loop import ClosedLoop, Rows
from ..verifier.model.plant import Plant, open_loop
from ..verifier.model.signals import Vector
from ..verifier.rules import cut_at, outputs, perturbed
from .flows import eigenvalues, exponential, padded
from .nominal import affine_terms
from .plant import AffineStack, FloatPlant
from .rounding import Array, dyadic, floats, plus_transpose

Sources = tuple[Source, ...]

# With more inputs than these in its state, a loop is too large to be moved exactly.
_FEW_SLOTS = 2


class Factored(NamedTuple):
    """Signals as P - H E J, for the gain mid + E. J is the same at every rho."""

    P: Array
    H: Array
    J: Array

    def closed(self, E: Array | None = None) -> Array:
        return self.P if E is None else np.asarray(self.P - self.H @ (E @ self.J))


class System(NamedTuple):
    """Stacks of x' = Ax + Bw and z = Cx + Dw, or with a `period`, of next(x) in place of x'.

    With a `delay`, x' and z also have `A_late` and `C_late` times x(t) - x(t - delay).
    """

    A: Array
    B: Array
    C: Array
    D: Array
    period: float = 0.0
    delay: float = 0.0
    A_late: Array | None = None
    C_late: Array | None = None

    def response(self, frequencies: Array) -> Array:
        """The transfer matrix at each frequency in rad/s, with an axis for those after the stack's.

        The frequencies are one list for all the systems, or a list for each.
        """
        s = 1j * np.asarray(frequencies)[..., None, None]
        A, B, C, D = (M[..., None, :, :] for M in self[:4])
        if self.A_late is not None and self.C_late is not None:
            moved = -np.expm1(-s * self.delay)
            A, C = (
                A + moved * self.A_late[..., None, :, :],
                C + moved * self.C_late[..., None, :, :],
            )
        point = np.exp(s * self.period) if self.period else s
        return np.asarray(C @ np.linalg.solve(point * np.eye(A.shape[-1]) - A, B) + D)

    @property
    def poles(self) -> Array:
        """In the s-plane. Those of a system with a `delay` are of the system without it."""
        return _poles(self.A, self.period)


def _poles(A: Array, period: float) -> Array:
    """In the s-plane. A pole at z = 0 is far to the left, but finite."""
    values = eigenvalues(A)
    return np.log(np.where(values == 0, 1e-300, values)) / period if period else values


@dataclass(frozen=True, eq=False)
class FloatLoop:
    """The loop `exact` in the states Tx; with no `T`, in the user's own.

    A smaller T leaves the last states, which are inputs that are held or waiting, as they are.
    """

    exact: ClosedLoop
    T: Matrix | None = None

    @property
    def order(self) -> int:
        return self.exact.order

    @cached_property
    def basis(self) -> Matrix:
        """T, of the loop's order."""
        return _extended(self.T, self.order)

    @cached_property
    def inverse(self) -> Matrix:
        """The inverse of `basis`."""
        return _extended(self.T and _inverted(self.T), self.order)

    @cached_property
    def rows(self) -> Array:
        """`basis`."""
        return floats(self.basis)

    @cached_property
    def columns(self) -> Array:
        """`inverse`."""
        return floats(self.inverse)

    @cached_property
    def half(self) -> Array:
        """The half-widths of the box, which bound E."""
        return floats(self.exact.box.half)

    def offset(self, K: Matrix) -> Array:
        """The E of a gain of the box."""
        return floats(K - self.exact.box.mid)

    def moved(self, X: Matrix) -> Array:
        """A quadratic form in the user's states, in these."""
        return floats(congruence(X, self.inverse))

    def restored(self, X: Array) -> Matrix:
        """A quadratic form in these states, in the user's."""
        return congruence(dyadic(plus_transpose(X) / 2, 60), self.basis)

    # Related loops, in the same basis.

    def of(self, other: ClosedLoop) -> "FloatLoop":
        """The view of a loop with another connection, box or timing."""
        if other not in self._related:
            fits = self.T is None or len(self.T.rows) <= other.order
            self._related[other] = FloatLoop(other, self.T if fits else None)
        return self._related[other]

    @cached_property
    def _related(self) -> dict[ClosedLoop, "FloatLoop"]:
        return {self.exact: self}

    @cached_property
    def continuous(self) -> "FloatLoop":
        """Without a sample time or a delay. A digital loop stays as it is."""
        return self.of(self.exact.continuous)

    def timed(self, period: Fraction, delay: Fraction) -> "FloatLoop":
        """With one of the stated periods and delays. With a period, the loop is digital."""
        return self.of(replace(self.exact, timing=self.exact.timing.at(period, delay)))

    @cached_property
    def slowest(self) -> "FloatLoop":
        """With the longest period and the longest delay."""
        period, delay = self.exact.timing.period[1], self.exact.timing.delay[1]
        whole_periods = self.exact.plant.problem.discrete
        return self.timed(period, delay // period * period if whole_periods else delay)

    # Signals.

    def split(
        self, vector: Vector, rho: Array, others: Sources = (), state: bool = False
    ) -> Factored:
        """The slopes of a vector on the state, and then on `others`.

        If the vector is a `state`, such as a flow or the result of a jump, its rows are in the
        basis too. After the parameters, rho may list the period and then a `Design`'s further
        ones. By default the period is the longest, and a nonlinear loop is at its trim.
        """
        if (vector, others, state) not in self._prepared:
            self._prepared[vector, others, state] = self._prepare(vector, others, state)
        return self._prepared[vector, others, state](np.asarray(rho, dtype=float))

    @cached_property
    def _prepared(self) -> dict[tuple[Vector, Sources, bool], Callable[[Array], Factored]]:
        return {}

    def _prepare(self, vector: Vector, others: Sources, state: bool) -> Callable[[Array], Factored]:
        loop, plant = self.exact, self.exact.plant
        select, mid = Rows((vector,), loop.states + others, loop.offsets), loop.box.mid
        width = len(select.columns)
        right = _extended(self.inverse, width)
        reads = loop.reads.forms.numbers(select.columns).part(range(mid.shape[1]), range(width))
        J = floats(reads @ right)
        in_rho = max(vector.uses, default=-1) < plant.problem.p
        if in_rho and loop.wiring.slots <= _FEW_SLOTS and plant.is_affine(open_loop):
            left = self.basis if state else Matrix.identity(len(vector))
            if affine := _moved_exactly(plant, select, mid @ reads, left, right):
                return lambda rho: Factored(affine[0].at(rho), affine[1].at(rho), J)
        rounded, columns, feedback = FloatPlant(plant), floats(right), floats(mid @ reads @ right)
        further = np.zeros(max(plant.problem.p, *vector.uses, 0) + 1)
        further[plant.problem.p] = loop.timing.period[1]

        def evaluate(rho: Array) -> Factored:
            rest = further[rho.shape[-1] :]
            values = np.concatenate([rho, np.broadcast_to(rest, rho.shape[:-1] + rest.shape)], -1)
            M = vector.matrix(rounded.at(values), select.columns + select.offsets)
            M = self.rows @ M if state else M
            return Factored(M[..., :width] @ columns - M[..., width:] @ feedback, M[..., width:], J)

        return evaluate

    def signals(
        self, vector: Vector, rho: Array, E: Array | None = None, others: Sources = ()
    ) -> Array:
        """The matrix that gives a vector from the state, and then from `others`."""
        return self.split(vector, rho, others).closed(E)

    def flow(self, rho: Array, others: Sources = ()) -> Factored:
        """The derivative of the state. Of a continuous loop: A_s - B_s mid, B_s and J."""
        return self.split(self.exact.flow, rho, others, state=True)

    def inputs(self, rho: Array, E: Array | None = None) -> Array:
        """The matrix that gives the controller's inputs from the state: -K for a gain K."""
        return self.signals(self._delivered, rho, E)

    @cached_property
    def _delivered(self) -> Vector:
        loop = self.exact
        return loop.vector(map(loop.wiring.delivered, range(loop.plant.problem.m)))

    # Frozen loops.

    def matrix(self, rho: Array, E: Array | None = None) -> Array:
        """The matrix of each frozen, continuous loop."""
        return self.continuous.flow(rho).closed(E)

    def period_parts(
        self, rho: Array, E: Array | None = None, held: Sources = ()
    ) -> tuple[Array, Array]:
        """Of the `slowest` loop: the map of a sample, and that from there to just before the next.

        Both act on the state, and on sources that are `held` meanwhile.
        """
        loop = self.slowest
        period, (sample, *later) = loop.exact.timing.period[1], loop.exact.jumps

        def jump(result: Vector) -> Array:
            return padded(loop.split(result, rho, held, state=True).closed(E), 1)

        flow = padded(loop.flow(rho, held).closed(E), 0)
        if not later:
            return jump(sample.result), exponential(flow * float(period))
        acts = later[0].clock[0]
        before, after = (exponential(flow * float(time)) for time in (acts, period - acts))
        return jump(sample.result), after @ jump(later[0].result) @ before

    def period_map(self, rho: Array, E: Array | None = None, held: Sources = ()) -> Array:
        """The state one period on, from that just before a sample and from the `held` sources."""
        sample, between = self.period_parts(rho, E, held)
        return np.asarray(between[..., : self.slowest.order, :] @ sample)

    def poles(self, rho: Array, E: Array | None = None) -> Array:
        """In the s-plane: of the `slowest` loop if it has a period, else of the continuous one."""
        period = float(self.exact.timing.period[1])
        return _poles(self.period_map(rho, E) if period else self.matrix(rho, E), period)

    def system(self, inputs: Sources, vector: Vector, rho: Array, E: Array | None = None) -> System:
        """From these sources to a vector, in a loop with one period and one delay."""
        timing, n = self.exact.timing, self.order
        late = sources("late", n * bool(timing.age))
        if timing.digital:
            upper = self.period_map(rho, E, inputs)
        else:
            upper = self.flow(rho, inputs + late).closed(E)
        lower, end = self.signals(vector, rho, E, inputs + late), n + len(inputs)
        parts = upper[..., :n], upper[..., n:end], lower[..., :n], lower[..., n:end]
        if not late:
            return System(*parts, period=float(timing.period[1]))
        A_late, C_late = (M[..., end:] @ self.columns for M in (upper, lower))
        return System(*parts, delay=float(timing.age), A_late=A_late, C_late=C_late)

    def at_cut(self, name: str | None, rho: Array, E: Array | None = None) -> System:
        """S - I/2 of the `slowest` loop at an input or a sensor; with no name, at all inputs.

        S is the sensitivity there, so the loop's transfer matrix is S^-1 - I. At one signal, the
        disk margin is 1 over the peak of this response.
        """
        loop = self.of(cut_at(self.slowest.exact, name))
        q = sources("cut", len(loop.exact.connection.cut))
        return loop.system(q, perturbed(loop.exact), rho, E)

    def disturbed(self, rho: Array, E: Array | None = None) -> System:
        """From w to z in the `slowest` loop. With a period, w is held and z is sampled."""
        loop = self.of(self.slowest.exact.connected(disturbed=True))
        w = sources("w", len(loop.exact.plant.problem.exogenous))
        return loop.system(w, outputs(loop.exact), rho, E)


_inverted = lru_cache(maxsize=16)(inverse)


def _extended(T: Matrix | None, size: int) -> Matrix:
    """T, with ones on the diagonal after it."""
    if T is None:
        return Matrix.identity(size)
    own: Sequence[int] = range(len(T.rows))
    ones = Matrix.diagonal([0] * len(own) + [1] * (size - len(own)))
    return T.placed(own, own, (size, size)) + ones


@lru_cache(maxsize=64)
def _moved_exactly(
    plant: Plant, select: Rows, feedback: Matrix, left: Matrix, right: Matrix
) -> tuple[AffineStack, AffineStack] | None:
    """left (P - H feedback) right, and left H; None unless P and H are affine."""
    if not plant.is_affine(select):
        return None
    terms = affine_terms(plant, select)
    return (
        AffineStack.of(plant, (left @ (P - H @ feedback) @ right for P, H in terms)),
        AffineStack.of(plant, (left @ H for _, H in terms)),
    )


def with_longest_delay(loop: ClosedLoop) -> ClosedLoop:
    """A digital loop has a state for each input that waits, so a range of delays may give it no
    one order. Any other loop stays as it is.
    """
    if not loop.timing.digital:
        return loop
    return replace(
        loop, timing=replace(loop.timing, delay=FloatLoop(loop).slowest.exact.timing.delay)
    )
