"""Periodic runs that diverge."""

from ...verifier.model.certificate import Diverges
from ...verifier.rules import stability_goal
from ..draft import Draft
from .poles import first_diverging, slow_poles
from .population import FrozenLoops


def diverging_run(draft: Draft, claim: str) -> Diverges | None:
    """A run that the claim covers, and that diverges."""
    from dataclasses import replace

    loops = FrozenLoops.of(
        replace(draft.loop, timing=stability_goal(draft.problem, claim).timing), draft.clock
    )
    return first_diverging(draft, claim, slow_poles(loops))
