"""An invariant ellipsoid that holds the initial states, and on which one input stays small."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from ....numerics.rounding import Array, floats
from ....runtime.effort import Clock, GaveUp, OutOfTime, attempt
from ....verifier.kernel.certificate import Ellipsoid
from ....verifier.kernel.problem import Box
from ...draft import Draft
from ...lmi.common_lyapunov import (
    FIXED,
    Found,
    corner_seconds,
    fixed,
    is_definite,
    short_multipliers,
)
from ...lmi.inequality import Inequality, symmetric_terms, weights_of
from ...lmi.sdp import check_size, maximise_margin
from ...lmi.vertex_loops import Frame

# With more states than this, multipliers stand in for the corners of the two boxes.
CORNER_STATES = 9

# How far one program may stretch X from I. The best X is often unbounded.
STRETCH = 300.0


@dataclass(frozen=True)
class Bound:
    """The ellipsoid x'Xx < level of `found` holds the starts, and |u| < peak on it.

    `multipliers` are those of the starts and of the gains, for X / level.
    """

    found: Found
    level: float
    peak: float
    multipliers: tuple[Array | None, Array | None]


@dataclass(frozen=True)
class Input:
    """One row of the box of gains, and the initial states."""

    gains: Box
    starts: Box

    def conditions(
        self, frame: Frame, terms: Array, squares: Array, level: float, unit: float
    ) -> list[Inequality]:
        """The verifier's two inequalities for X / level, and for a limit of unit times a root.

        X and the number under the root are weighted sums of `terms` and of `squares`.
        """
        n, root = frame.problem.n, math.sqrt(level)
        first = np.eye(len(terms))[0][:, None, None]
        last, states = np.eye(n + 1)[n:], np.eye(n + 1)[:n]

        def bordered(side: Array, corner: Array) -> Array:
            return np.block([[-terms, side], [np.swapaxes(side, 1, 2), -corner]])[None]

        start = floats(frame.T @ self.starts.mid) / root
        gain = floats(self.gains.mid @ frame.T_inverse).T * root / unit
        return [
            Inequality(
                bordered(terms @ start, first),
                (floats(frame.T).T @ terms @ states / root)[None],
                floats(self.starts.half),
                last,
                n > CORNER_STATES,
            ),
            Inequality(
                bordered(first * gain, squares[:, None, None]),
                (first * last / unit)[None],
                floats(self.gains.half),
                frame.J @ states * root,
                n > CORNER_STATES,
            ),
        ]

    def rough(self, found: Found) -> Bound:
        """What the triangle inequality gives for one X, with the multipliers that mirror it."""
        frame, factor = found.frame, np.linalg.cholesky(found.X)
        inverse = np.linalg.inv(factor)
        by_state = np.linalg.norm(factor.T @ floats(frame.T), axis=0)
        by_gain = np.linalg.norm(inverse @ frame.J.T, axis=0)
        start_half, gain_half = floats(self.starts.half).ravel(), floats(self.gains.half).ravel()
        reach = np.linalg.norm(factor.T @ floats(frame.T @ self.starts.mid)) + by_state @ start_half
        size = np.linalg.norm(inverse @ floats(self.gains.mid @ frame.T_inverse).T)
        reach, size = 1.001 * reach, 1.001 * (size + by_gain @ gain_half)
        if frame.problem.n <= CORNER_STATES:
            return Bound(found, float(reach**2), float(reach * size), (None, None))
        on_starts = by_state / reach / np.maximum(start_half, 1e-6 * reach / by_state)
        on_gains = 1 / (reach**2 * size * by_gain * gain_half)
        return Bound(
            found, float(reach**2), float(reach * size), (on_starts[:, None], on_gains[None])
        )

    def tightened(self, bound: Bound, relaxed: bool, clock: Clock) -> Bound:
        """The least peak over all X near that of `bound`, in a frame where that one is I."""
        found = bound.found
        frame, n = found.frame.rebased(found.X), found.frame.problem.n
        check_size(len(frame.A), n * (n + 1) // 2, n + 1)
        X = frame.moved(found.frame.restored(found.X))
        scale = np.abs(X).max()
        X, level = X / scale, bound.level / scale
        terms = np.concatenate([symmetric_terms(n), np.zeros((1, n, n))])
        first, squares = np.eye(len(terms))[[0, -1]]
        system = [
            frame.decrease(terms, relaxed).scaled(frame.time_scales()),
            *self.conditions(frame, terms, squares, level, bound.peak),
            Inequality.plain((terms / STRETCH - first[:, None, None] * np.eye(n))[None]),
        ]
        known = found.multipliers / scale if relaxed and found.multipliers is not None else None
        room = fixed(frame, X, relaxed).margin(FIXED, known)
        start, least = np.append(weights_of(X), 1), min(max(room / 2, 1e-7), 1e-4)
        solution = maximise_margin(system, start, clock, cost=squares, least=least)
        if not solution.margin > 0:
            raise GaveUp("the semidefinite solver found no usable answer")
        decrease, on_starts, on_gains, _ = solution.multipliers
        found = Found(frame, np.tensordot(solution.x, terms, 1), decrease)
        return Bound(found, level, bound.peak * math.sqrt(solution.x[-1]), (on_starts, on_gains))

    def bounds(self, found: Found, draft: Draft) -> Iterator[Bound]:
        """Lower and lower peaks, from that of a known common X."""
        yield (best := self.rough(found))
        slow = corner_seconds(found.frame) > 0.3 * draft.budget.generosity
        relaxed = slow and found.multipliers is not None
        for _ in range(5 if draft.problem.n <= 6 else 2):
            last, outcome = best, attempt(partial(self.tightened, best, relaxed, draft.clock))
            if isinstance(outcome, OutOfTime):
                raise outcome
            if isinstance(outcome, GaveUp) or outcome.peak >= last.peak:
                return
            yield (best := outcome)
            if best.peak > 0.995 * last.peak:
                return

    def rounded(self, bound: Bound, limit: Fraction) -> Ellipsoid:
        """The ellipsoid in short decimals. The starts and the limit share the room that is left."""
        found, frame = bound.found, bound.found.frame
        growth = min(float(limit / Fraction(bound.peak)), 4.0)
        level, unit = bound.level * growth, bound.peak * growth

        def system(X: Array) -> list[Inequality]:
            terms, relaxed = np.array([0 * X, X]), found.multipliers is not None
            decrease = fixed(frame, X / level, relaxed)
            return [decrease, *self.conditions(frame, terms, np.array([1.0, 0]), level, unit)]

        scaled = [None if found.multipliers is None else found.multipliers / level]
        scaled += [None if M is None else M / growth for M in bound.multipliers]
        pairs = list(zip(system(found.X), scaled, strict=True))
        margins = [each.margin(FIXED, M) for each, M in pairs]
        exact = [
            None if M is None else short_multipliers(each, FIXED, M, 0.7 * margin)
            for (each, M), margin in zip(pairs, margins, strict=True)
        ]

        def holds(X: Array) -> bool:
            cases = zip(system(X * level), exact, margins, strict=True)
            return is_definite(X) and all(
                each.margin(FIXED, None if M is None else floats(M)) > 0.3 * margin > 0
                for each, M, margin in cases
            )

        return Ellipsoid(frame.short(found.X / level, holds), *exact)
