"""The figures that no requirement asks for: those of every summary, and those of `--margins`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from ...numerics.loop import with_longest_delay
from ...runtime.effort import Effort, GaveUp
from ...verifier.model.certificate import Dissipation, Figure
from ...verifier.model.statement import has_weights
from ...verifier.rules import margin_sites
from ..draft import Draft
from ..witnesses.figures import witness_for
from .bounds import with_best_bound
from .turns import SHARES, in_turn


def _margins(draft: Draft) -> Iterator[tuple[str, str | None]]:
    """The figures that have a meaning for this loop, those that matter most first."""
    problem, timing = draft.problem, draft.loop.timing
    if problem.outputs and problem.exogenous:
        yield "l2_gain", None
    yield from (("disk_margin", site) for site in margin_sites(problem))
    if not (problem.dt or problem.controller_states):
        yield "sample_time", None
    if not timing.age:
        yield "damping", None
    yield "delay", None
    if has_weights(problem) and draft.plant.design.fed_back and not (problem.dt or timing.age):
        yield "cost_ratio", None


def _with_witness(name: str, of: str | None, draft: Draft) -> Draft:
    known, unstable = draft.certificate.figure(name, of), draft.status("frozen_stable") == "refuted"
    found = None if unstable or (known and known.witness) else witness_for(draft, name, of)
    return draft.put_figure(found or Figure(name, of))


def with_margins(draft: Draft) -> Draft:
    """Both ends of each figure, as far as its share of the time allows."""
    if draft.certificate.box is None:
        return draft
    labels = {x: x[0].replace("_", " ") for x in _margins(draft)}
    draft, _ = in_turn(draft, {x: (labels[x], partial(_with_witness, *x)) for x in labels})
    if draft.status("frozen_stable") == "refuted":
        return draft
    proofs = {x: (labels[x], partial(with_best_bound, name=x[0], of=x[1])) for x in labels}
    # Each figure of a digital loop can use all the time that it gets.
    return in_turn(draft, proofs, shares=1 if draft.loop.timing.digital else SHARES)[0]


def _has_common_x(draft: Draft) -> bool:
    return isinstance(draft.claims.quadratically_stable, Dissipation)


def with_radius(draft: Draft) -> Draft:
    """A lower end for every distance d_i at once."""
    return with_best_bound(draft, "radius") if _has_common_x(draft) else draft


def greatest_region(draft: Draft) -> Draft:
    """With the greatest multiple of the initial states from which every solution returns."""
    return with_best_bound(draft, "region")


def _may_decay(draft: Draft) -> bool:
    """The decay covers jumps, which a schedule that is held hardly ever bears."""
    if not draft.loop.timing.age:
        return _has_common_x(draft)
    proof = draft.claims.sampled_stable
    return _has_common_x(draft) and isinstance(proof, Dissipation) and proof.widening is None


def _decay(draft: Draft) -> Figure | None:
    return with_best_bound(draft, "decay").certificate.figure("decay")


def start_decay(draft: Draft) -> Callable[[Draft], Draft]:
    """Begin the search for the decay, elsewhere if that pays. The result adds it to a draft."""
    if draft.certificate.figure("decay") or not _may_decay(draft):
        return lambda later: later
    needed = replace(draft.certificate, enclosure=None, samples=(), distances=())
    task = partial(_decay, Draft(needed, Effort(draft.clock.share(0.8), draft.budget.size_factor)))
    wait = draft.effort.start(task, 0.03 * with_longest_delay(draft.loop).order ** 2)

    def add(later: Draft) -> Draft:
        found = wait(later.clock)
        return later if found is None or isinstance(found, GaveUp) else later.put_figure(found)

    return add
