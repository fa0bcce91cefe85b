"""One Lyapunov matrix for a region and a box: guesses first, then semidefinite programs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...numerics.riccati import care, lyapunov
from ...numerics.rounding import Array, decimals, floats, transposed
from ...runtime.effort import Clock, GaveUp
from ...verifier.kernel.algebra.matrix import Matrix
from ...verifier.kernel.certificate import Piece
from .inequality import MAX_CASES, Case, Inequality, symmetric_terms, weights_of
from .sdp import NOISE, Solution, check_size, maximise_margin
from .vertex_loops import Frame

FIXED = np.ones(2)  # the x of an inequality whose terms are zero and one given matrix


def corner_seconds(frame: Frame) -> float:
    """About how long the verifier takes over every corner of the box at every vertex."""
    half, n = floats(frame.box.half), frame.problem.n
    lines = int(half.any(axis=0).sum() + half.any(axis=1).sum())
    return float(len(frame.A) * 2.0 ** min(lines - 1, 200) * (6e-5 + 1e-6 * n**3))


def fixed(frame: Frame, X: Array, relaxed: bool, rate: float = 0.0) -> Inequality:
    """The decrease of one given X."""
    return frame.decrease(np.array([0 * X, X]), relaxed, rate).scaled(frame.time_scales())


def short_multipliers(each: Inequality, x: Array, multipliers: Array, margin: float) -> Matrix:
    """The multipliers with the fewest digits that keep this margin."""
    for digits in (2, 3, 5, 8):
        rounded = decimals(multipliers, digits)
        if each.margin(x, floats(rounded)) > margin:
            return rounded
    return decimals(multipliers, 15)


@dataclass(frozen=True)
class Found:
    """In `frame`, X decreases at `rate` with these multipliers, or at every corner."""

    frame: Frame
    X: Array
    multipliers: Array | None
    rate: float = 0.0

    def rounded(self) -> Piece:
        """Short decimals in the user's states, scaled so that the least diagonal is near 1."""
        frame, S = self.frame, self.frame.time_scales()
        diagonal = np.diagonal(floats(frame.restored(self.X)))
        scale = 10.0 ** -np.floor(np.log10(diagonal.min()))

        def decrease(X: Array) -> Inequality:
            terms = np.array([0 * X, X])
            return frame.decrease(terms, self.multipliers is not None, self.rate).scaled(S)

        each = decrease(self.X * scale)
        multipliers = None if self.multipliers is None else self.multipliers * scale
        margin, exact = each.margin(FIXED, multipliers), None
        if multipliers is not None:
            exact = short_multipliers(each, FIXED, multipliers, margin * 0.7)
            multipliers = floats(exact)

        def holds(X: Array) -> bool:
            return is_definite(X) and decrease(X).margin(FIXED, multipliers) > margin * 0.4

        return Piece(frame.short(self.X * scale, holds), exact)


def is_definite(X: Array) -> bool:
    if not (np.isfinite(X).all() and np.diagonal(X).min() > 0):
        return False
    unit = np.sqrt(np.diagonal(X))
    return bool(np.linalg.eigvalsh(X / np.outer(unit, unit))[0] > 1e-12)


def tried(frame: Frame, X: Array, rate: float = 0.0, seconds: float = 0.3) -> Found | None:
    """X with the cheapest way to check it, if it holds. Corners may take so many seconds."""
    if not is_definite(X):
        return None
    cost, each = corner_seconds(frame), fixed(frame, X, False, rate)
    floor = 1e-14 * len(X) * np.abs(X).max()
    if cost > 0.01:
        if np.linalg.eigvalsh(each.at(FIXED)[0]).max() > -floor:
            return None
        multipliers = each.best_multipliers(FIXED)
        if each.margin(FIXED, multipliers) > floor:
            return Found(frame, X, multipliers, rate)
    if cost <= max(seconds, 0.01) and each.margin(FIXED, None) > floor:
        return Found(frame, X, None, rate)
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


def guess(frame: Frame, rate: float = 0.0, seconds: float = 0.3) -> Found | None:
    return next(filter(None, (tried(frame, X, rate, seconds) for X in guesses(frame, rate))), None)


@dataclass(frozen=True)
class Attempt:
    """A program's outcome in the frame where it was posed; `found` if its X holds."""

    frame: Frame
    solution: Solution
    found: Found | None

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
    """Solve for X; and while the margin is lost in noise, again in a frame that suits X better."""
    n = frame.problem.n
    check_size(len(frame.A), n * (n + 1) // 2, n)
    terms, start = symmetric_terms(n), weights_of(np.eye(n))
    trace = np.trace(terms, axis1=1, axis2=2)
    for _ in range(4):
        decrease = frame.decrease(terms, relaxed, rate).scaled(frame.time_scales())
        solution = maximise_margin(
            [decrease, Inequality.plain(-terms[None])], start, clock, trace, cases
        )
        X = np.tensordot(solution.x, terms, 1)
        holds = solution.margin > NOISE / 10
        yield Attempt(
            frame, solution, Found(frame, X, solution.multipliers[0], rate) if holds else None
        )
        too_many = decrease.case_count > MAX_CASES
        if solution.bound < -1e-4 or (too_many and solution.bound > 1e-6):
            return
        frame, cases = frame.rebased(X), solution.cases


def solve(frame: Frame, clock: Clock, rate: float = 0.0, seconds: float = 0.3) -> Found | None:
    """An X by any means, where corners may take the verifier so many seconds."""
    if found := guess(frame, rate, seconds):
        return found
    cost = corner_seconds(frame)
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
