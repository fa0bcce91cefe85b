"""The table of the search: the step that settles each claim, in the order in which they run."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial

from ..runtime.effort import Effort, Oversized
from ..verifier.rules import claims_of
from . import stability
from .claims.gains_enclosed.position import WellPosedPlant, gains_enclosed, well_posed
from .claims.given_lyapunov import given_x
from .draft import Draft, Task
from .lyapunov import CoarseHull

DEFAULT_MARGIN = 0.01

# The claims are settled with brackets no narrower than this, whatever the tolerance.
CLAIM_TOLERANCE = 1e-3

# Each halving of a curved plant's cells brings its hull about four times closer.
MOST_HALVINGS = 6


@dataclass(frozen=True)
class Settled:
    """A draft with the claims that are settled so far, and what later steps reuse.

    `margin` is the padding of the box, if lpvsym chooses that. The brackets of K* are sought to
    this `share` of the box's width.
    """

    draft: Draft
    posed: WellPosedPlant | None = None
    margin: float | None = None
    share: float = CLAIM_TOLERANCE

    def with_budget(self, budget: Effort) -> "Settled":
        return replace(self, draft=replace(self.draft, budget=budget))


Run = Callable[[str, Settled], Settled]


class Stage(Enum):
    """What a claim is about. The plan chooses the box between the stages."""

    PLANT = auto()
    POSITION = auto()  # where K* lies in a given box
    LOOPS = auto()  # the closed loops of the box


@dataclass(frozen=True)
class Step:
    """`run` gets the claim's name. If `padding_matters`, a narrower box is tried for the claim.

    Where a claim that the user asked for is still to come, the step has this `share` of the time.
    """

    stage: Stage
    run: Run
    padding_matters: bool
    share: float = 1


def _well_posed(_: str, state: Settled) -> Settled:
    draft, posed = well_posed(state.draft, state.share, state.margin or DEFAULT_MARGIN)
    return replace(state, draft=draft, posed=posed)


def _gains_enclosed(claim: str, state: Settled) -> Settled:
    if state.posed is None:
        return state
    task = partial(gains_enclosed, posed=state.posed, share=state.share)
    return replace(state, draft=state.draft.settle(claim, task))


def _after(premises: tuple[str, ...], step: Callable[[Draft], Draft]) -> Run:
    """Take the step once its premises are proved, unless an earlier one has settled the claim."""

    def run(claim: str, state: Settled) -> Settled:
        ready = all(state.draft.status(premise) == "proved" for premise in premises)
        if not ready or getattr(state.draft.claims, claim) is not None:
            return state
        return replace(state, draft=step(state.draft))

    return run


def _by(task: Task) -> Run:
    """Search for the claim's evidence, and leave the claim undecided if the task gives up."""

    def run(claim: str, state: Settled) -> Settled:
        draft = state.draft.settle(claim, task)
        while draft.gave_up(claim, CoarseHull) and draft.certificate.halvings < MOST_HALVINGS:
            closer = draft.put(halvings=draft.certificate.halvings + 1).settle(claim, task)
            if closer.gave_up(claim, Oversized):
                break
            draft = closer
        return replace(state, draft=draft)

    return run


STEPS = {
    "well_posed": Step(Stage.PLANT, _well_posed, False),
    "gains_enclosed": Step(Stage.POSITION, _gains_enclosed, False),
    "given_lyapunov": Step(Stage.LOOPS, _by(given_x), False),
    "quadratically_stable": Step(Stage.LOOPS, _by(stability.quadratic), True, 0.8),
    "frozen_stable": Step(Stage.LOOPS, _after((), stability.frozen), True, 0.7),
    "switching_stable": Step(Stage.LOOPS, _by(stability.switching), True, 0.5),
    "convergent": Step(
        Stage.LOOPS, _after(("gains_enclosed", "frozen_stable"), stability.convergence), True, 0.6
    ),
    "rate_stable": Step(Stage.LOOPS, _by(stability.within_rates), True, 0.85),
    "sampled_stable": Step(Stage.LOOPS, _by(stability.sampled), True, 0.75),
    "meets_requirements": Step(Stage.LOOPS, _by(stability.requirements), True),
}

# The claims that the user's own options raise. The steps before them leave them time.
_ASKED_FOR = {"rate_stable", "sampled_stable", "meets_requirements"}

# Where the rates are needed, these come first: each implies the next, and then `frozen_stable`.
_WIDEST_FIRST = "sampled_stable", "rate_stable"


def settle(stage: Stage, state: Settled) -> Settled:
    """Take the steps of one stage, for the claims that the problem raises."""
    raised, budget = claims_of(state.draft.certificate), state.draft.budget
    claims = [claim for claim, step in STEPS.items() if step.stage is stage and claim in raised]
    if stage is Stage.LOOPS:
        state = replace(
            state, draft=state.draft.improved("witnesses", stability.with_quick_refutations)
        )
    while claims:
        claim = claims.pop(0)
        awaited = _ASKED_FOR | ({"frozen_stable"} if claim in _WIDEST_FIRST else set())
        share = STEPS[claim].share if awaited.intersection(claims) else 1
        state = replace(state, draft=state.draft.hurried(share))
        state = STEPS[claim].run(claim, state).with_budget(budget)
        if claim == "quadratically_stable" and _needs_rates(state.draft):
            first = [name for name in _WIDEST_FIRST if name in claims]
            claims = first + [name for name in claims if name not in first]
    return state


def _needs_rates(draft: Draft) -> bool:
    """Whether there is neither a common X nor an unstable loop, and the problem gives rates."""
    is_open = draft.status("quadratically_stable") != "proved" and not draft.claims.frozen_stable
    return is_open and draft.problem.rates is not None


def settle_stability(draft: Draft) -> Draft:
    """Every claim about the draft's box, once `gains_enclosed` is settled."""
    return settle(Stage.LOOPS, Settled(draft)).draft
