"""A bound on one figure, proved in as many pieces or parts as it takes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial

from ...numerics.loop import with_longest_delay
from ...runtime.effort import GaveUp, attempt
from ...verifier.model.certificate import Dissipation, Figure, LyapunovProof, Witness
from ...verifier.model.loop import ClosedLoop
from ...verifier.rules import FIGURES, Region
from ..lyapunov import NotFound, Program, Solution, centre_in, split, tried
from ..lyapunov.partition import Cut, Examined, delay_cut, needed_cut
from ..lyapunov.sensitivity import at_point
from .bisection import short_bound
from .covers import cover, worst_loop
from .optimum import SPARE, WEIGHTS, optimised
from .overshoot import decay_numbers, with_overshoot
from .polygon import polygon_numbers
from .target import Numbers, Proved, Target
from .untuned import untuned

FROZEN = ("disk_margin", "damping", "cost_ratio")

# A bound within this factor of the witness's figure, or of a known bound, is as good.
CLOSE_TO_WITNESS = 1.03

# The bounds that a proof in parts is to reach, as shares of the merit of the best that there can
# be, each with its share of the parts.
SHARES = ((0.97, 0.01), (0.92, 1.0), (0.8, 0.25), (0.6, 0.25), (0.35, 0.25), (0.1, 0.25))

# The share with which a digital loop starts. Each period of a delay adds to the loop's order.
LOW_SHARE, LOW_DELAY = 0.35, 0.1

# The parts for a loop with four states and one input. A larger one gets fewer.
PARTS, FEWEST_PARTS = 400, 60

# One bound may take this share of the time that is left, so that some proof is finished.
TIME_SHARE = 0.6


def numbers_for(target: Target, bound: Fraction) -> Numbers:
    if target.name == "damping" and target.loop.timing.digital:
        return polygon_numbers(target, bound)
    return decay_numbers(target) if target.name == "decay" else {}


def written(target: Target, found: Solution) -> Dissipation:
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
    numbers = numbers_for(target, bound)
    programs = target.programs(bound, numbers)
    if target.name in FROZEN:
        # One proof also covers a delay that jumps within its range, which can cost much.
        one = replace(target, region=at_point(centre_in(loop.plant, region)))
        if (cut := delay_cut(loop)) and not any(_solutions(one, bound, numbers)):
            return cut
        # To cut the range is cheaper than a table of X.
        programs = (x for x in programs if x.form.shape.count <= 1 << len(x.form.shape.indices))
    found = filter(None, (x.solve(target.clock) for x in programs))
    return next(filter(None, (tried(partial(written, target, x)) for x in found)), None)


def has_pieces(target: Target) -> bool:
    """Pieces cannot be cut along the delay, as those of a digital loop may have to be."""
    return target.name in FROZEN and not needed_cut(target.loop)


def _form_for_pieces(one: Target, bound: Fraction, witness: Witness | None) -> Program:
    """The first that proves the worst loop. An X that is linear in the clock must have room."""
    numbers = numbers_for(one, bound)
    if witness and one.name == "disk_margin" and one.loop.timing.digital:
        harder = short_bound(one, float(bound + FIGURES[one.name].shown(witness)) / 2)
        first = tried(lambda: next(one.ladders(harder, numbers)[0].constants(), None))
        if first and first.solve(one.clock):
            return one.posed(first, bound, numbers)
    if (like := next(_solutions(one, bound, numbers), None)) is None:
        raise NotFound
    return like.program


def proof_in_parts(
    target: Target,
    bound: Fraction,
    witness: Witness | None,
    share: float = 1.0,
    examined: Examined | None = None,
) -> LyapunovProof:
    """In as many parts as it takes, up to this share of the most."""
    size = (with_longest_delay(target.loop).order + 2 * target.problem.m) / 6
    most = math.ceil(share * max(PARTS / max(size, 1) ** 3, FEWEST_PARTS))
    if has_pieces(target):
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


def by_shares(target: Target, top: float, known: Figure) -> Proved:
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
        proof = partial(proof_in_parts, hurried, bound, known.witness, parts, examined)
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
