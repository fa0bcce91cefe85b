"""Proofs that differ from part to part along constants: parameters at rate 0, period and delay."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from ...numerics.loop_basis import adapted
from ...runtime.effort import Clock, Effort, GaveUp
from ...verifier.model.certificate import Dissipation, Partition
from ...verifier.model.loop import ClosedLoop
from ...verifier.model.regions.polytope import Ranges
from ...verifier.model.timing import Timing
from ...verifier.rules import Goal, Motion, Region, sides_of
from .guesses import frozen_loops
from .ladder import cut_near
from .scaling import time_scales
from .sensitivity import bounds_of, centre_in, halfway, parameter_changes

# A cut along an axis at a value, without its sides.
Cut = tuple[int, Fraction]

# The proof for some loops; or else the cut that they need, if that is known. It must be picklable.
Leaf = Callable[[ClosedLoop, Region], Dissipation | Cut | None]

# The proof or the cut of each part.
Examined = dict[tuple[Timing, Region], Dissipation | Cut]

# A part is given up once it has been halved so often for each constant, and so often besides.
DEPTH_EACH, DEPTH = 3, 4


class NotFound(GaveUp):
    def __init__(self, *_: object) -> None:
        super().__init__("no Lyapunov function was found")


def constants(goal: Goal, loop: ClosedLoop) -> list[int]:
    """The axes along which a proof may be cut. The period and the delay follow the parameters.

    A cut through a hull of vertices would make the proof cover its whole bounding box.
    """
    plant, timing = loop.plant, loop.timing
    rates, bounds = goal.motion.rates(plant.problem), plant.polytope.bounds
    is_box = isinstance(plant.polytope, Ranges) or sum(a < b for a, b in bounds) == 1
    still = [is_box and rates is not None and not rates[k] for k in range(len(bounds))]
    has_delays = timing.digital and (not plant.problem.discrete or bool(needed_cut(loop)))
    still += [timing.digital and goal.motion is Motion.FROZEN, has_delays]
    ranges = *bounds, timing.period, timing.delay
    return [k for k, (low, high) in enumerate(ranges) if still[k] and low < high]


def needed_cut(loop: ClosedLoop) -> Cut | None:
    """One proof serves the delays within one period, or one delay of a discrete plant."""
    problem, period, (least, most) = loop.plant.problem, loop.timing.period[1], loop.timing.delay
    if not loop.timing.digital or loop.timing.period[0] < period:
        return None
    if problem.discrete:
        first, last = math.ceil(least / period), math.floor(most / period)
        steps = [k + Fraction(1, 2) for k in range(first, last)]
    else:
        steps = [*map(Fraction, range(math.floor(least / period) + 1, math.ceil(most / period)))]
    return (problem.p + 1, steps[len(steps) // 2] * period) if steps else None


def delay_cut(loop: ClosedLoop) -> Cut | None:
    """Near the middle of the delays of a digital loop on a physical plant, if it has several."""
    problem, (low, high) = loop.plant.problem, loop.timing.delay
    if problem.discrete or not loop.timing.digital or low == high:
        return None
    return problem.p + 1, cut_near((low + high) / 2, (low, high), ())


def _best_cut(goal: Goal, loop: ClosedLoop, region: Region, clock: Clock) -> Cut | None:
    """Along the constant over whose range the frozen loop changes most."""
    plant, timing, middle = loop.plant, loop.timing, centre_in(loop.plant, region)
    view, centre = adapted(loop, clock, middle), np.array(middle, dtype=float)
    bounds, found = bounds_of(plant, region), []
    changes, own = parameter_changes(view, bounds, centre), frozen_loops(view, centre)
    for k in constants(goal, loop):
        if k < len(bounds):
            at = cut_near(halfway(bounds[k], changes[k]), bounds[k], plant.breakpoints[k])
            found.append((changes[k].sum(), k, at))
        else:
            low, high = timing.period if k == len(bounds) else timing.delay
            S = time_scales(own[None])
            speed = float(high - low) * min(np.abs(np.linalg.eigvals(own)))
            found.append(
                (
                    np.linalg.norm(S.T @ own @ S) * speed,
                    k,
                    cut_near((low + high) / 2, (low, high), ()),
                )
            )
    return max(found)[1:] if found else None


def _examined(
    goal: Goal, leaf: Leaf, clock: Clock, loop: ClosedLoop, region: Region
) -> Dissipation | Cut:
    if found := needed_cut(loop) or leaf(loop, region) or _best_cut(goal, loop, region, clock):
        return found
    raise NotFound


def split(
    goal: Goal,
    loop: ClosedLoop,
    effort: Effort,
    leaf: Leaf,
    most: int = 64,
    known: Examined | None = None,
) -> Dissipation | Partition:
    """Halve along the constants until `leaf` gives a proof for each part, of `most` in all.

    A part that is `known` is not examined again, and the others are added to it.
    """
    known = {} if known is None else known
    loop, limit = replace(loop, timing=goal.timing), most * effort.size_factor
    deepest, blank = DEPTH + DEPTH_EACH * len(constants(goal, loop)), Dissipation(loop.box.mid)
    pending, found = [("", loop, Region())], dict[str, Dissipation | Cut]()
    while pending:
        wave, pending = pending[:4], pending[4:]
        if len(found) + len(pending) > 2 * limit or len(wave[0][0]) > deepest:
            raise NotFound
        if found:
            done = sum(isinstance(x, Dissipation) for x in found.values())
            effort.progress(f"{done} parts done, {len(wave) + len(pending)} to do")
        new = [(part, region) for _, part, region in wave if (part.timing, region) not in known]
        tasks = [partial(_examined, goal, leaf, effort.clock, *x) for x in new]
        outcomes = effort.run(tasks, 0.5 * (len(new) + len(found)))
        for (part, region), examined in zip(new, outcomes, strict=True):
            if isinstance(examined, GaveUp):
                raise examined
            known[part.timing, region] = examined
        for path, part, region in wave:
            found[path] = outcome = known[part.timing, region]
            if not isinstance(outcome, Dissipation):
                # Deep parts come first, so that a hopeless one shows early.
                sides = sides_of(Partition(*outcome, blank, blank), goal, part, region)
                pending[:0] = [(path + digit, *x) for digit, x in zip("01", sides, strict=True)]

    def tree(path: str) -> Dissipation | Partition:
        own = found[path]
        return (
            own
            if isinstance(own, Dissipation)
            else Partition(*own, tree(path + "0"), tree(path + "1"))
        )

    return tree("")
