"""An invariant ellipsoid that holds the initial states, and on which one input stays small."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from ....numerics.rounding import Array, floats
from ....runtime.effort import Clock, GaveUp, OutOfTime, attempt
from ....verifier.gone import Ellipsoid
from ....verifier.model.problem import Box
from ...draft import Draft
from ...lmi.affine import Expression, Operand, scalar, symmetric, symmetric_blocks
from ...lmi.common_lyapunov import ProposedX
from ...lmi.inequality import Inequality, negative, robustly_negative
from ...lmi.sdp import check_size, minimise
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

    found: ProposedX
    level: float
    peak: float
    multipliers: tuple[Array | None, Array | None]


@dataclass(frozen=True)
class Input:
    """One row of the box of gains, and the initial states."""

    gains: Box
    starts: Box

    def conditions(
        self, frame: Frame, X: Expression, square: Operand, level: float, unit: float
    ) -> list[Inequality]:
        """The verifier's two inequalities for X / level, and for the limit unit * sqrt(square)."""
        n, root = frame.problem.n, math.sqrt(level)
        last, states, relaxed = np.eye(n + 1)[n:], np.eye(n + 1)[:n], n > CORNER_STATES
        start = floats(frame.T @ self.starts.mid) / root
        gain = floats(self.gains.mid @ frame.T_inverse).T * root / unit
        return [
            robustly_negative(
                symmetric_blocks([[-X, X @ start], [-1.0]]),
                floats(frame.T).T @ X @ states / root,
                floats(self.starts.half),
                last,
                relaxed,
            ),
            robustly_negative(
                symmetric_blocks([[-X, gain], [-square]]),
                last / unit,
                floats(self.gains.half),
                frame.J @ states * root,
                relaxed,
            ),
        ]

    def rough(self, found: ProposedX) -> Bound:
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
        last = frame.moved(found.frame.restored(found.X))
        scale = np.abs(last).max()
        last, level = last / scale, bound.level / scale
        X, square = symmetric("X", last), scalar("square", 1.0)
        system = [
            frame.scaled_decrease(X, relaxed),
            *self.conditions(frame, X, square, level, bound.peak),
            negative(X / STRETCH - np.eye(n)),
        ]
        known = found.multipliers / scale if relaxed and found.multipliers is not None else None
        room = frame.scaled_decrease(last).slack(known)
        solution = minimise(square, system, min(max(room / 2, 1e-7), 1e-4), clock)
        if not solution.slack > 0:
            raise GaveUp("the semidefinite solver found no usable answer")
        decrease, on_starts, on_gains, _ = solution.multipliers
        peak = bound.peak * math.sqrt(solution[square].item())
        return Bound(ProposedX(frame, solution[X], decrease), level, peak, (on_starts, on_gains))

    def bounds(self, found: ProposedX, draft: Draft) -> Iterator[Bound]:
        """Lower and lower peaks, from that of a known common X."""
        yield (best := self.rough(found))
        slow = found.frame.corner_seconds > 0.3 * draft.budget.generosity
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
            return [frame.scaled_decrease(X), *self.conditions(frame, X * level, 1.0, level, unit)]

        scaled = [None if found.multipliers is None else found.multipliers / level]
        scaled += [None if M is None else M / growth for M in bound.multipliers]
        X, exact = frame.short(found.X / level, system, scaled)
        return Ellipsoid(X, *exact)
