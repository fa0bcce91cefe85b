"""A proved bound on one figure: the one that is required, or one near the best.

A figure of the frozen loops is proved piece by piece (parts.py), one that is a weight of its
conditions is optimised (optimum.py), and any other is bisected (bisection.py).
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice

from ...numerics.loop import with_longest_delay
from ...numerics.rounding import significant
from ...runtime.effort import GaveUp, attempt
from ...verifier.model.certificate import Dissipation, Figure
from ...verifier.rules import Region, shown_by_witness
from ..draft import Draft
from ..lyapunov import NotFound, Program, tried
from ..lyapunov.partition import constants, needed_cut
from ..witnesses.poles import abscissa
from .bisection import Bisection, short_bound
from .covers import cover, worst_loop
from .optimum import SPARE, WEIGHTS, optimised
from .parts import (
    CLOSE_TO_WITNESS,
    FROZEN,
    by_shares,
    has_pieces,
    numbers_for,
    proof_in_parts,
    written,
)
from .target import Proved, Target
from .untuned import untuned

# The search stops within this factor of the best bound that it could prove.
CLOSE = {"decay": 1.04, "decay_rate": 1.04, "radius": 1.04, "sample_time": 1.08, "delay": 1.05}
CLOSE_FOR_ONE_LOOP = 1.004

# No loop has a better figure than these.
UTMOST = {"disk_margin": Fraction(2), "damping": Fraction(1), "cost_ratio": Fraction(1)}

# Where no period or delay is seen to fail, so many of the slowest time constants stand in for one.
LONGEST_TIME = 10

# A cover that has failed for one bound is tried again from this share of its merit.
BELOW_FAILED = 0.85

# A peak's bound that is so many times a failed one is likely to hold.
LOOSE = 10

# Up to so many states, a program for X costs about as much as one for the other weights alone.
SMALL_LOOP = 6


def _limit(draft: Draft, target: Target) -> float | Fraction:
    """A bound that no proof is likely to reach, where no witness gives one."""
    if target.name == "radius":
        crossings = (x.above.distance for x in draft.certificate.distances if x.above)
        gains = [*draft.box.lower.entries(), *draft.box.upper.entries()]
        return min(crossings, default=10 * max(map(abs, gains)) or 1)
    if target.name in UTMOST:
        return UTMOST[target.name]
    if (slowest := -abscissa(target.loop, target.clock)) <= 0:
        raise NotFound
    if target.name in ("sample_time", "delay"):
        return LONGEST_TIME / slowest
    return min(slowest, 1 / (target.loop.timing.age or 1e-300))


def _forms(draft: Draft, target: Target, bound: Fraction) -> Iterator[Program]:
    """The forms of X. A known common X comes first, where it spares a program or a large one."""
    known = draft.claims.quadratically_stable
    for k, program in enumerate(target.programs(bound, numbers_for(target, bound))):
        is_plain = not (program.loop.timing.age or program.loop.timing.digital)
        if not k and is_plain and isinstance(known, Dissipation):
            given = replace(program, fixed={"X": known.X})
            if not given.free or program.loop.order > SMALL_LOOP:
                yield given
        yield program


def _bisected(draft: Draft, target: Target, limit: float | Fraction) -> Proved | None:
    """In one part. That of a digital loop cannot span the delays of several periods."""
    if (target.name == "delay" and target.loop.timing.digital) or needed_cut(target.loop):
        return None
    hurried, low = target.within_share(0.8), short_bound(target, target.merit(limit) / 2)
    search = Bisection(hurried, partial(numbers_for, target), limit, CLOSE[target.name])
    found = search.run(_forms(draft, hurried, low))
    return Proved(found.bound, written(target, found.solution)) if found else None


def _best_in_pieces(
    target: Target, limit: float | Fraction, known: Figure, failed: Fraction | None
) -> Proved:
    """The worst loop alone shows how much of the witness's figure a proof can reach."""
    one = worst_loop(target.within_share(0.3), known.witness)
    low = short_bound(target, target.merit(limit) / 2)
    search = Bisection(one, partial(numbers_for, target), limit, CLOSE_FOR_ONE_LOOP)
    if (found := search.run(islice(one.programs(low, numbers_for(target, low)), 2))) is None:
        raise NotFound
    proof = attempt(partial(cover, target.within_share(0.8), found.solution.program, 1))
    if not isinstance(proof, GaveUp):
        return Proved(found.bound, proof)
    most = BELOW_FAILED * target.merit(failed) if failed else math.inf
    return by_shares(target, min(target.merit(found.bound), most), known)


def _optimised(target: Target, nominal: Fraction, enough: float) -> Proved | None:
    """A central solution stands in where the verifier refuses those that have little slack."""
    if (search := tried(partial(optimised, target, nominal, enough))) is None:
        return None
    return next(search.proofs(), None) or search.required_proof()


def _has_parts(target: Target, bound: float | Fraction) -> bool:
    goal = target.goal(Fraction(bound))
    return bool(constants(goal, replace(target.loop, timing=goal.timing)))


def _peak_in_parts(target: Target, failed: Fraction, known: Figure) -> Proved:
    """First in one part, so that there is some figure if the time runs out."""
    whole = tried(partial(untuned, target, failed * LOOSE))
    known = replace(known, bound=whole.bound) if whole else known
    better = attempt(partial(by_shares, target, BELOW_FAILED / float(failed), known))
    if not isinstance(better, GaveUp):
        return better
    if whole is None:
        raise better
    return whole


def _best(draft: Draft, target: Target, known: Figure, failed: Fraction | None) -> Proved:
    shown = shown_by_witness(known)
    limits = [x for x in (shown, failed, UTMOST.get(target.name)) if x]
    shortest, longest = target.loop.timing.period
    if target.name == "delay" and 0 < shortest < longest:
        limits.append(shortest)  # no proof covers a longer delay under jitter
    limit: float | Fraction
    if target.name in WEIGHTS:
        limit = failed or 2 * (shown or Fraction(1, 2))  # beyond the size of a signal's trim
        enough = target.merit(shown) / CLOSE_TO_WITNESS if shown else math.inf
        if needed_cut(target.loop):
            slowest = target.within_share(0.3).part(with_longest_delay(target.loop), Region())
            top = optimised(slowest, Fraction(limit), enough).merit
            return by_shares(target, min(top, target.merit(failed)) if failed else top, known)
        if failed and target.has_gramians and _has_parts(target, limit):
            return _peak_in_parts(target, failed, known)
        best = _optimised(target, Fraction(limit), enough)
    else:
        limit = min(limits, key=target.merit) if limits else _limit(draft, target)
        if has_pieces(target):
            return _best_in_pieces(target, limit, known, failed)
        best = None if target.name in FROZEN else _bisected(draft, target, limit)
    if best is None and not _has_parts(target, limit):
        raise NotFound
    return best or by_shares(target, target.merit(limit), known)


def _start(draft: Draft, name: str, of: str | None) -> tuple[Target, Figure]:
    claims, known = draft.claims, draft.certificate.figure(name, of) or Figure(name, of)
    proofs: list[object] = [claims.rate_stable, claims.quadratically_stable]
    proofs = [claims.sampled_stable] if draft.problem.is_sampled else proofs
    proofs = [known.proof, *proofs] if name == "region" else proofs
    stable = next((x for x in proofs if isinstance(x, Dissipation)), None)
    return Target(name, of, draft.loop, draft.effort, stable), known


def with_bound(draft: Draft, name: str, of: str | None, bound: Fraction) -> Draft:
    """The draft with a proof that the figure is at least as good as this; or with a weaker bound,
    if the search has met the best on its way. GaveUp without either.
    """
    target, known = _start(draft, name, of)

    def in_parts(draft: Draft) -> Draft:
        proof = proof_in_parts(replace(target, effort=draft.effort), bound, known.witness)
        return draft.put_figure(Figure(name, of, bound, proof))

    if name == "disk_margin":  # one that follows from a gain or a phase has many digits
        bound = significant(bound, 6, math.ceil)
    if name not in WEIGHTS or needed_cut(target.loop):
        return in_parts(draft)
    has_parts = _has_parts(target, bound)
    if target.has_gramians and has_parts:  # more parts gain more than tuning
        best = untuned(target, bound)
    else:
        best = tried(lambda: optimised(target, bound, target.merit(bound) * SPARE).required_proof())
    if best is None:
        if not has_parts:
            raise NotFound
        return in_parts(draft)
    draft = draft.put_figure(Figure(name, of, *best))
    is_met = target.merit(best.bound) >= target.merit(bound)
    better = draft if is_met or not has_parts else attempt(partial(in_parts, draft))
    return draft if isinstance(better, GaveUp) else better


def with_best_bound(
    draft: Draft, name: str, of: str | None = None, failed: Fraction | None = None
) -> Draft:
    """The draft with nearly the best bound that can be proved, short of one that has `failed`."""
    target, known = _start(draft, name, of)
    return draft.put_figure(Figure(name, of, *_best(draft, target, known, failed)))
