"""The claim `sampled_stable`."""

from contextlib import suppress

from ...runtime.effort import GaveUp
from ...verifier.model.certificate import Dissipation, Partition
from ...verifier.rules import stability_goal
from ..draft import Draft
from ..lyapunov import NotFound, prove
from .timing_hints import provable_timing


def sampled_proof(draft: Draft) -> Dissipation | Partition:
    """With no proof, the reason names a timing or rates that have one."""
    goal = stability_goal(draft.problem, "sampled_stable")
    common = draft.status("quadratically_stable") != "refuted"
    with suppress(NotFound):
        return prove(goal, draft.loop, draft.effort, common=common)
    if draft.problem.rates is None and draft.status("quadratically_stable") in (
        "refuted",
        "undecided",
    ):
        raise GaveUp("a proof needs quadratically_stable, or [rates] if the parameters are slow")
    failure = "no frozen loop was seen to diverge, but no proof was found"
    raise GaveUp(provable_timing(draft, "sampled_stable", failure))
