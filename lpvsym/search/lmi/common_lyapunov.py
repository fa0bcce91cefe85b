"""One Lyapunov matrix for a region and a box: guesses first, then semidefinite programs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...numerics.riccati import care, lyapunov
from ...numerics.rounding import Array, floats, transposed
from ...runtime.effort import Clock, GaveUp
from ...verifier.gone import Piece
from .affine import symmetric
from .inequality import MAX_CASES, Case, is_definite, negative
from .sdp import NOISE, Solution, check_size, maximise_slack
from .vertex_loops import Frame


@dataclass(frozen=True)
class ProposedX:
    """In `frame`, X decreases at `rate` with these multipliers, or at every corner."""

    frame: Frame
    X: Array
    multipliers: Array | None
    rate: float = 0.0

    def rounded(self) -> Piece:
        """Short decimals in the user's states, scaled so that the least diagonal is near 1."""
        frame = self.frame
        diagonal = np.diagonal(floats(frame.restored(self.X)))
        scale = 10.0 ** -np.floor(np.log10(diagonal.min()))
        X, (multipliers,) = frame.short(
            self.X * scale,
            lambda X: [frame.scaled_decrease(X, rate=self.rate)],
            [None if self.multipliers is None else self.multipliers * scale],
        )
        return Piece(X, multipliers)


def tried(frame: Frame, X: Array, rate: float = 0.0, seconds: float = 0.3) -> ProposedX | None:
    """X with the cheapest way to check it, if it holds. Corners may take so many seconds."""
    if not is_definite(X):
        return None
    cost, each = frame.corner_seconds, frame.scaled_decrease(X, rate=rate)
    floor = 1e-14 * len(X) * np.abs(X).max()
    if cost > 0.01:
        if np.linalg.eigvalsh(each.value[0]).max() > -floor:
            return None
        multipliers = each.best_multipliers()
        if each.slack(multipliers) > floor:
            return ProposedX(frame, X, multipliers, rate)
    if cost <= max(seconds, 0.01) and each.slack(None) > floor:
        return ProposedX(frame, X, None, rate)
    return None


def guesses(frame: Frame, rate: float = 0.0) -> Iterator[Array]:
    """Lyapunov and Riccati solutions for the mean loop, which often serve the whole family."""
    n, S = frame.problem.n, frame.time_scales()
    A, weight = frame.A.mean(axis=0) + rate * np.eye(n), np.linalg.inv(S @ S.T)
    X = lyapunov(A, weight)
    yield X
    if rate == 0:
        yield np.eye(n)
    # Small gain: each deviation D = LR from the mean costs at most X LL' X + R'R.
    half = floats(frame.box.half)
    deviations = [*(frame.A - frame.A.mean(axis=0))[:64]]
    left, values, right = np.linalg.svd(S.T @ np.array(deviations) @ S)
    outer = (left * values[:, None] @ transposed(left)).mean(axis=0)
    inner = (transposed(right) * values[:, None] @ right).mean(axis=0)
    B, J = S.T @ frame.B.mean(axis=0), frame.J @ S
    by_input, by_state = np.linalg.norm(B, axis=0) + 1e-100, np.linalg.norm(J, axis=1)
    outer += B * (half @ by_state / by_input) @ B.T
    inner += J.T * (by_input @ half / by_state) @ J
    back = np.linalg.inv(S)
    for extra in (0.1, 0.01):
        yield care(A, -back.T @ outer @ back, back.T @ (inner + extra * np.eye(n)) @ back)


def guess(frame: Frame, rate: float = 0.0, seconds: float = 0.3) -> ProposedX | None:
    return next(filter(None, (tried(frame, X, rate, seconds) for X in guesses(frame, rate))), None)


@dataclass(frozen=True)
class Attempt:
    """A program's outcome in the frame where it was posed; `found` if its X holds."""

    frame: Frame
    solution: Solution
    found: ProposedX | None

    @property
    def cases(self) -> list[list[Case]]:
        return self.solution.cases


def attempts(
    frame: Frame,
    relaxed: bool,
    clock: Clock,
    rate: float = 0.0,
    cases: list[list[Case]] | None = None,
) -> Iterator[Attempt]:
    """Solve for X; and while the slack is lost in noise, again in a frame that suits X better."""
    n = frame.problem.n
    check_size(len(frame.A), n * (n + 1) // 2, n)
    unknown = symmetric("X", np.eye(n))
    for _ in range(4):
        decrease = frame.scaled_decrease(unknown, relaxed, rate)
        solution = maximise_slack([decrease, negative(-unknown)], clock, unknown.trace(), cases)
        X, holds = solution[unknown], solution.slack > NOISE / 10
        found = ProposedX(frame, X, solution.multipliers[0], rate) if holds else None
        yield Attempt(frame, solution, found)
        too_many = decrease.case_count > MAX_CASES
        if solution.bound < -1e-4 or (too_many and solution.bound > 1e-6):
            return
        frame, cases = frame.rebased(X), solution.cases


def solve(frame: Frame, clock: Clock, rate: float = 0.0, seconds: float = 0.3) -> ProposedX | None:
    """An X by any means, where corners may take the verifier so many seconds."""
    if found := guess(frame, rate, seconds):
        return found
    cost = frame.corner_seconds
    for relaxed in ([True] if cost > min(seconds, 0.05) else []) + (
        [False] if cost <= seconds else []
    ):
        try:
            for attempt in attempts(frame, relaxed, clock, rate):
                if attempt.found:
                    return attempt.found
        except GaveUp:
            clock.check()
    return None
