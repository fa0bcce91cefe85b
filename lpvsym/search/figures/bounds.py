"""A proved bound on one figure: the one that is required, or one near the best.

A figure of the frozen loops is proved piece by piece (covers.py), one that is a weight of its
conditions is optimised (optimum.py), and any other is bisected (bisection.py).
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice

from ...numerics.loop import with_longest_delay
from ...numerics.rounding import significant
from ...runtime.effort import GaveUp, attempt
from ...verifier.model.certificate import Dissipation, Figure, LyapunovProof, Witness
from ...verifier.model.loop import ClosedLoop
from ...verifier.rules import FIGURES, Region, shown_by_witness
from ..draft import Draft
from ..lyapunov import NotFound, Program, Solution, centre_in, split, tried
from ..lyapunov.partition import Cut, Examined, constants, delay_cut, needed_cut
from ..lyapunov.sensitivity import at_point
from ..witnesses.poles import abscissa
from .bisection import Bisection, short_bound
from .covers import cover, worst_loop
from .optimum import SPARE, WEIGHTS, optimised
from .overshoot import decay_numbers, with_overshoot
from .polygon import polygon_numbers
from .target import Numbers, Proved, Target
from .untuned import untuned

FROZEN = ("disk_margin", "damping", "cost_ratio")

# The search stops within this factor of the best bound that it could prove.
CLOSE = {"decay": 1.04, "decay_rate": 1.04, "radius": 1.04, "sample_time": 1.08, "delay": 1.05}
CLOSE_FOR_ONE_LOOP, CLOSE_TO_WITNESS = 1.004, 1.03

# No loop has a better figure than these.
UTMOST = {"disk_margin": Fraction(2), "damping": Fraction(1), "cost_ratio": Fraction(1)}

# Where no period or delay is seen to fail, so many of the slowest time constants stand in for one.
LONGEST_TIME = 10

# The bounds that a proof in parts is to reach, as shares of the merit of the best that there can
# be, each with its share of the parts.
SHARES = ((0.97, 0.01), (0.92, 1.0), (0.8, 0.25), (0.6, 0.25), (0.35, 0.25), (0.1, 0.25))

# The share with which a digital loop starts. Each period of a delay adds to the loop's order.
LOW_SHARE, LOW_DELAY = 0.35, 0.1

# A cover that has failed for one bound is tried again from this share of its merit.
BELOW_FAILED = 0.85

# A peak's bound that is so many times a failed one is likely to hold.
LOOSE = 10

# The parts for a loop with four states and one input. A larger one gets fewer.
PARTS, FEWEST_PARTS = 400, 60

# Up to so many states, a program for X costs about as much as one for the other weights alone.
SMALL_LOOP = 6

# One bound may take this share of the time that is left, so that some proof is finished.
TIME_SHARE = 0.6


def _numbers(target: Target, bound: Fraction) -> Numbers:
    if target.name == "damping" and target.loop.timing.digital:
        return polygon_numbers(target, bound)
    return decay_numbers(target) if target.name == "decay" else {}


def _written(target: Target, found: Solution) -> Dissipation:
    return with_overshoot(target, found) if target.name == "decay" else found.rounded()


def _solutions(target: Target, bound: Fraction, numbers: Numbers) -> Iterator[Solution]:
    return filter(None, (x.solve(target.clock) for x in target.programs(bound, numbers)))


def _leaf(
    target: Target, bound: Fraction, loop: ClosedLoop, region: Region
) -> Dissipation | Cut | None:
    """The proof for one part of a `Partition`."""
    target = target.part(loop, region)
    if target.has_gramians:
        proved = untuned(target, bound)
        return proved.proof if proved and isinstance(proved.proof, Dissipation) else None
    if target.name in WEIGHTS:
        best = tried(partial(optimised, target, bound, target.merit(bound) * SPARE))
        if best is None or best.merit < target.merit(bound):
            return None
        return best.central_proof(bound)
    numbers = _numbers(target, bound)
    programs = target.programs(bound, numbers)
    if target.name in FROZEN:
        # One proof also covers a delay that jumps within its range, which can cost much.
        one = replace(target, region=at_point(centre_in(loop.plant, region)))
        if (cut := delay_cut(loop)) and not any(islice(_solutions(one, bound, numbers), 1)):
            return cut
        # To cut the range is cheaper than a table of X.
        programs = (x for x in programs if x.form.shape.count <= 1 << len(x.form.shape.indices))
    found = filter(None, (x.solve(target.clock) for x in programs))
    return next(filter(None, (tried(partial(_written, target, x)) for x in found)), None)


def _has_pieces(target: Target) -> bool:
    """Pieces cannot be cut along the delay, as those of a digital loop may have to be."""
    return target.name in FROZEN and not needed_cut(target.loop)


def _form_for_pieces(one: Target, bound: Fraction, witness: Witness | None) -> Program:
    """The first that proves the worst loop. An X that is linear in the clock must have room."""
    numbers = _numbers(one, bound)
    if witness and one.name == "disk_margin" and one.loop.timing.digital:
        harder = short_bound(one, float(bound + FIGURES[one.name].shown(witness)) / 2)
        first = tried(lambda: next(one.ladders(harder, numbers)[0].constants(), None))
        if first and first.solve(one.clock):
            return one.posed(first, bound, numbers)
    if (like := next(_solutions(one, bound, numbers), None)) is None:
        raise NotFound
    return like.program


def _proof(
    target: Target,
    bound: Fraction,
    witness: Witness | None,
    share: float = 1.0,
    examined: Examined | None = None,
) -> LyapunovProof:
    """In as many parts as it takes, up to this share of the most."""
    size = (with_longest_delay(target.loop).order + 2 * target.problem.m) / 6
    most = math.ceil(share * max(PARTS / max(size, 1) ** 3, FEWEST_PARTS))
    if _has_pieces(target):
        one = worst_loop(target, witness)
        if like := tried(partial(_form_for_pieces, one, bound, witness)):
            return cover(target, like, most)
        if not delay_cut(target.loop):
            raise NotFound
    leaf = partial(_leaf, target, bound)
    return split(target.goal(bound), target.loop, target.effort, leaf, most, examined)


def _still_known(target: Target, earlier: Mapping[float, Examined], share: float) -> Examined:
    """A part that was cut for an easier bound is cut again. Any part's proof serves each delay."""
    return {
        part: outcome
        for before, examined in earlier.items()
        for part, outcome in examined.items()
        if target.name == "delay" or (before < share and not isinstance(outcome, Dissipation))
    }


def _by_shares(target: Target, top: float, known: Figure) -> Proved:
    """The best of some merits between `top` and the known one for which a proof is finished.

    They fall until one is proved. The proofs of a digital loop are slow, so there they start low,
    and then rise until one fails.
    """
    least = target.merit(known.bound) if known.bound else 0.0
    least = max(least, float(target.loop.timing.delay[0]) * (target.name == "delay"))
    shares = [x for x in SHARES if x[0] * top > CLOSE_TO_WITNESS * least]
    earlier = dict[float, Examined]()

    def proved(share: float, parts: float) -> Proved | GaveUp:
        examined = earlier[share] = _still_known(target, earlier, share)
        bound, hurried = short_bound(target, top * share), target.within_share(TIME_SHARE)
        proof = partial(_proof, hurried, bound, known.witness, parts, examined)
        return attempt(lambda: Proved(bound, proof()))

    low = LOW_DELAY if target.name == "delay" else LOW_SHARE
    higher = [x for x in shares[:-1] if x[0] > low] if target.loop.timing.digital else []
    best: Proved | GaveUp = NotFound()
    for each in shares[len(higher) :]:
        if isinstance(best := proved(*each), Proved):
            break
        higher = []
    while higher and isinstance(better := proved(*higher.pop()), Proved):
        best = better
    if isinstance(best, GaveUp):
        raise best
    return best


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
    for k, program in enumerate(target.programs(bound, _numbers(target, bound))):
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
    search = Bisection(hurried, partial(_numbers, target), limit, CLOSE[target.name])
    found = search.run(_forms(draft, hurried, low))
    return Proved(found.bound, _written(target, found.solution)) if found else None


def _best_in_pieces(
    target: Target, limit: float | Fraction, known: Figure, failed: Fraction | None
) -> Proved:
    """The worst loop alone shows how much of the witness's figure a proof can reach."""
    one = worst_loop(target.within_share(0.3), known.witness)
    low = short_bound(target, target.merit(limit) / 2)
    search = Bisection(one, partial(_numbers, target), limit, CLOSE_FOR_ONE_LOOP)
    if (found := search.run(islice(one.programs(low, _numbers(target, low)), 2))) is None:
        raise NotFound
    proof = attempt(partial(cover, target.within_share(0.8), found.solution.program, 1))
    if not isinstance(proof, GaveUp):
        return Proved(found.bound, proof)
    most = BELOW_FAILED * target.merit(failed) if failed else math.inf
    return _by_shares(target, min(target.merit(found.bound), most), known)


def _optimised(target: Target, nominal: Fraction, enough: float) -> Proved | None:
    search = tried(partial(optimised, target, nominal, enough))
    return next(search.proofs(), None) or search.required_proof() if search else None


def _has_parts(target: Target, bound: float | Fraction) -> bool:
    goal = target.goal(Fraction(bound))
    return bool(constants(goal, replace(target.loop, timing=goal.timing)))


def _peak_in_parts(target: Target, failed: Fraction, known: Figure) -> Proved:
    """First in one part, so that there is some figure if the time runs out."""
    whole = tried(partial(untuned, target, failed * LOOSE))
    known = replace(known, bound=whole.bound) if whole else known
    better = attempt(partial(_by_shares, target, BELOW_FAILED / float(failed), known))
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
            return _by_shares(target, min(top, target.merit(failed)) if failed else top, known)
        if failed and target.has_gramians and _has_parts(target, limit):
            return _peak_in_parts(target, failed, known)
        best = _optimised(target, Fraction(limit), enough)
    else:
        limit = min(limits, key=target.merit) if limits else _limit(draft, target)
        if _has_pieces(target):
            return _best_in_pieces(target, limit, known, failed)
        best = None if target.name in FROZEN else _bisected(draft, target, limit)
    if best is None and not _has_parts(target, limit):
        raise NotFound
    return best or _by_shares(target, target.merit(limit), known)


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
        proof = _proof(replace(target, effort=draft.effort), bound, known.witness)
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
