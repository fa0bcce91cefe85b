"""The decay rate and the overshoot that a common X gives."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from ...numerics.rounding import Array, floats, root_above, significant
from ...runtime.effort import Clock, Effort, GaveUp, attempt
from ...verifier.gone import CommonX, Decay
from ...verifier.model.certificate import Claims
from ..draft import Draft
from ..lmi.affine import scalar, symmetric
from ..lmi.common_lyapunov import ProposedX, attempts, guess
from ..lmi.inequality import Case, is_definite, negative
from ..lmi.sdp import minimise
from ..lmi.vertex_loops import Frame
from ..mesh import blank_draft
from .poles import rightmost_poles

# The search stops within this factor of the best rate; rounding costs a little more.
CLOSE = 1.04


def in_frame(draft: Draft, proof: CommonX) -> ProposedX:
    """The proof in a frame where its X is near I."""
    frame = Frame.of(draft.plant, None, draft.box, draft.clock)
    moved = frame.moved(proof.X)
    if np.linalg.cond(moved) > 30:
        frame = frame.rebased(moved)
        moved = frame.moved(proof.X)
    scale = np.abs(moved).max()
    return ProposedX(
        frame, moved / scale, floats(proof.multipliers) / scale if proof.multipliers else None
    )


def _at_its_rate(found: ProposedX) -> ProposedX:
    """With the greatest rate that its X shows."""
    root = np.linalg.inv(np.linalg.cholesky(found.X)).T
    each = found.frame.decrease(found.X).scaled(root)
    return replace(found, rate=each.slack(found.multipliers) / 2)


def _by_multipliers(best: ProposedX, rate: float, clock: Clock) -> ProposedX | None:
    """A faster X from a far smaller program. The corners then need only confirm a failure."""
    outcome = attempt(attempts(best.frame.rebased(best.X), True, clock, rate).__next__)
    found = None if isinstance(outcome, GaveUp) else outcome.found
    faster = found and is_definite(found.X) and _at_its_rate(found).rate > best.rate * 1.005
    return found if faster else None


def fastest(draft: Draft, best: ProposedX, goal: float | None = None) -> ProposedX:
    """Bisect between the rate of a known X and the slowest pole, or stop at `goal`."""
    frame, clock, n = best.frame, draft.clock, draft.problem.n
    seconds = 0.5 * draft.budget.generosity
    relaxed = frame.corner_seconds > seconds
    if not relaxed:
        best = replace(best, multipliers=None)
    best = _at_its_rate(best)
    high = -rightmost_poles(draft.plant, draft.box, clock)[0].real
    if not min(best.rate, high) > 0:
        raise GaveUp("the decay rate is lost in rounding")
    cases: list[list[Case]] | None = None
    solves = int(
        draft.budget.generosity * max(2, min(12, 30_000 // (n**3 * max(len(frame.A) // 16, 1))))
    )
    rate = high / CLOSE if goal is None else goal
    while best.rate < (goal or high / CLOSE) and solves:
        found = guess(frame, rate, seconds)
        if found is None and not relaxed and frame.corner_seconds > 0.02:
            found = _by_multipliers(best, rate, clock)
        if found is None:
            solves -= 1
            tries = attempts(best.frame.rebased(best.X), relaxed, clock, rate, cases)
            outcome = attempt(tries.__next__)
            if isinstance(outcome, GaveUp):
                break
            found, cases = outcome.found, outcome.cases
        if found is not None and is_definite(found.X):
            best = max(best, _at_its_rate(found), key=lambda each: each.rate)
        elif goal is None:
            high = rate
        else:
            break
        rate = min(
            max(best.rate**0.4 * high**0.6, best.rate * CLOSE * 0.999, high / 10), high / CLOSE**0.5
        )
    return best


def _roundest(found: ProposedX, clock: Clock) -> ProposedX:
    """An X for the same rate with less overshoot: I <= X <= cI in the user's states, least c."""
    frame = found.frame.rebased(found.X)
    last, identity = frame.moved(found.frame.restored(found.X)), frame.J.T @ frame.J
    root = np.linalg.inv(np.linalg.cholesky(last)).T
    sizes = np.linalg.eigvalsh(root.T @ identity @ root)
    top = np.linalg.inv(np.linalg.cholesky(identity / sizes[0])).T
    X, c = symmetric("X", last), scalar("c", 1.0)
    system = [
        frame.scaled_decrease(X, found.multipliers is not None, found.rate),
        negative(identity / sizes[-1] - X).scaled(root),
        negative(X - c * identity / sizes[0]).scaled(top),
    ]
    room = found.frame.scaled_decrease(found.X, rate=found.rate).slack(found.multipliers)
    room *= np.abs(last).max() / np.abs(found.X).max()
    solution = minimise(c, system, max(room / 100, 1e-7), clock)
    better = ProposedX(frame, solution[X], solution.multipliers[0], found.rate)
    return better if solution[c].item() < 0.9 and _at_its_rate(better).rate > found.rate else found


def _extremes(X: Array, frame: Frame) -> tuple[float, float]:
    """The least and the greatest eigenvalue of X in the user's states, each to full precision."""
    factor = np.linalg.cholesky(X).T
    greatest = np.linalg.norm(factor @ floats(frame.T), 2) ** 2
    return float(np.linalg.norm(frame.J @ np.linalg.inv(factor), 2) ** -2), float(greatest)


def as_decay(found: ProposedX, rate: Fraction) -> Decay:
    piece = replace(found, rate=float(rate)).rounded()
    least, greatest = _extremes(found.frame.moved(piece.X), found.frame)
    floor = significant(least * (1 - 1e-6), 4, math.floor)
    overshoot = root_above(Fraction(greatest * (1 + 1e-6)) / floor, 3)
    return Decay(rate, overshoot, floor, piece.X, piece.multipliers)


def _decay(draft: Draft, goal: Fraction | None = None) -> Decay | None:
    """A decay rate near the best, or one of at least `goal`, if it can be had."""
    proof = draft.claims.quadratically_stable
    if not isinstance(proof, CommonX):
        return None
    found = fastest(draft, in_frame(draft, proof), float(goal) * (1 + 1e-5) if goal else None)
    rate = significant(found.rate * 0.996, 4, math.floor)
    if goal is not None and found.rate > goal:
        rate = max(rate, goal)
    if rate <= 0:
        return None
    found = replace(found, rate=float(rate))
    least, greatest = _extremes(found.X, found.frame)
    if draft.problem.n <= 8 and 4 < greatest / least < 1e10:
        rounder = attempt(lambda: _roundest(found, draft.clock))
        found = found if isinstance(rounder, GaveUp) else rounder
    return as_decay(found, rate)


def with_decay(draft: Draft, goal: Fraction | None = None) -> Draft:
    found = _decay(draft, goal)
    return draft.put(decay=found) if found else draft


def start_decay(draft: Draft) -> Callable[[Draft], Draft]:
    """Begin `with_decay`, elsewhere if that pays. The result adds its find to a later draft."""
    proof = draft.claims.quadratically_stable
    if draft.certificate.decay is not None or not isinstance(proof, CommonX):
        return lambda later: later
    blank = blank_draft(draft.plant, draft.budget).certificate
    needed = replace(blank, box=draft.box, claims=Claims(quadratically_stable=proof))
    task = partial(_decay, Draft(needed, Effort(draft.clock.share(0.8), draft.budget.generosity)))
    wait = draft.effort.start(task, 0.03 * draft.problem.n**2)

    def add(later: Draft) -> Draft:
        found = wait(later.clock)
        return later.put(decay=found) if isinstance(found, Decay) else later

    return add
