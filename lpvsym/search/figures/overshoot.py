"""The overshoot that goes with a decay rate: floor I <= X <= overshoot^2 floor I."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...numerics.rounding import Array, root_above, significant
from ...verifier.model.certificate import Dissipation
from ...verifier.rules import Product, coefficients
from ..lyapunov import Solution, tried
from .target import Numbers, Target

# The shares of the level of V that a late first input may take. The first is for the bisection.
GROWTHS = (0.8, 0.25)

# Up to so many states, and within these condition numbers, a rounder X is worth a program.
STATES, ROUND, LOPSIDED = 8, 4, 1e10


def decay_numbers(target: Target, share: float = GROWTHS[0]) -> Numbers:
    """The floor and the overshoot stand in for those that follow from X."""
    growth = significant(share / (target.loop.timing.delay[1] or 1), 2)
    return {"floor": Fraction(1), "overshoot": Fraction(1), "growth": growth}


def _extremes(found: Solution, X: Array) -> tuple[float, float]:
    """The least and the greatest eigenvalue in the user's states, each to full precision."""
    view, factor = found.program.view, np.linalg.cholesky(X).mT
    greatest = np.linalg.norm(factor @ view.rows, 2, axis=(1, 2)).max() ** 2
    least = np.linalg.norm(view.columns @ np.linalg.inv(factor), 2, axis=(1, 2)).max() ** -2
    return float(least), float(greatest)


def _lyapunov_names(found: Solution) -> list[str]:
    return [name for name, x in found.program.conditions.unknowns.items() if x.lyapunov]


def _roundest(target: Target, found: Solution) -> Solution:
    """The X for the same rate with the least condition number."""
    program, names = found.program, _lyapunov_names(found)
    least, greatest = _extremes(found, np.concatenate([found.values[x] for x in names]))
    if program.loop.order > STATES or not ROUND < greatest / least < LOPSIDED:
        return found
    rate, x, half = program.conditions.goal.bound, program.loop.states, Fraction(1, 2)
    c = target.conditions(program, rate, program.conditions.numbers)
    floor = c.constant("floor", significant(least / 2, 2))
    ceiling = c.constant("ceiling", significant(2 * greatest, 2))
    for name, clock, X in program.loop.flows:
        for side, below, above in ("floor", floor, (X,)), ("ceiling", (X,), ceiling):
            terms = Product(x, below, half, x), Product(x, above, -half, x)
            c.require_negative(f"{side} in {name}", program.loop, terms, clock)
    free = replace(program, conditions=c, fixed={}, start=found)
    rounder = free.minimise("ceiling", target.clock, 2)
    if rounder is None:
        return found
    plain = replace(free, conditions=program.conditions, start=rounder)
    own = len(plain.patches)
    pairs = zip(free.patches, rounder.multipliers, strict=True)
    kept = [M for patch, M in pairs if not (patch.name or "").startswith(("floor", "ceiling"))]
    sizes = {name: M for name, M in rounder.sizes.items() if name != "ceiling"}
    moved = replace(rounder, multipliers=kept[:own], sizes=sizes).moved_to(plain)
    return moved if moved.holds else found


def with_overshoot(target: Target, found: Solution) -> Dissipation:
    """The proof of the decay, with nearly the least overshoot for its rate."""
    rate = found.program.conditions.goal.bound
    for share in GROWTHS[1:] if "growth" in found.program.conditions.used_numbers else ():
        program = target.posed(found.program, rate, decay_numbers(target, share), found)
        found = program.solve(target.clock) or found
    proof = tried(lambda: _roundest(target, found).rounded()) or found.rounded()
    c, view = found.program.conditions, found.program.view
    weights = ({"X": proof.X, **proof.weights}[name] for name in _lyapunov_names(found))
    matrices = [M for W in weights for M in coefficients(W)]
    least, greatest = _extremes(found, np.array([*map(view.moved, matrices)]))
    assert c.eigenvalues is not None
    floor = significant(least * (1 - 1e-6), 4, math.floor)
    overshoot = root_above(Fraction(greatest * (1 + 1e-6)) / floor / c.eigenvalues[1], 3)
    return replace(proof, numbers={**proof.numbers, "floor": floor, "overshoot": overshoot})
