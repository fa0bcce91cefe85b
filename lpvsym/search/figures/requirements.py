"""The proof of `meets_requirements`: each requirement by itself, or the figure that does hold."""

from collections.abc import Callable
from functools import partial

from ...numerics.loop import with_longest_delay
from ...runtime.effort import Clock, Effort, GaveUp, OutOfTime, Oversized
from ...verifier.display.margins import in_db_and_degrees
from ...verifier.display.text import DOWN, UP, rounded
from ...verifier.limits.caps import DEFAULT_LIMITS
from ...verifier.model.certificate import AllMet, Figure
from ...verifier.model.problem import Problem
from ...verifier.rules import FIGURES, Motion, Requirement, Standing, requirements_of, standings
from ..draft import Draft
from ..lyapunov.partition import delay_cut
from .bounds import with_best_bound, with_bound
from .parts import FROZEN
from .turns import Step, in_turn

# What each figure is called in a reason. They are tried in this order: the cheap ones first, and
# a peak before the region, which its proof includes.
_WORDS = {
    "decay_rate": "decay rate",
    "l2_gain": "L2 gain",
    "input_peak": "limit",
    "output_peak": "limit",
    "region": "multiple of initial_states",
    "cost_ratio": "cost ratio",
    "damping": "damping",
    "disk_margin": "disk margin",
}

# The last requirement leaves some time, in which to prove a weaker figure if it is not met.
LAST_SHARE = 0.85

# A figure that is sought beside others has this share of the time. It takes about so many seconds
# for each entry of X.
ASIDE_SHARE, PROGRAM_SECONDS = 0.6, 0.03


def covers_jumps(problem: Problem) -> bool:
    """Whether some requirement must hold however fast the parameters move."""
    figures = (FIGURES[x.figure] for x in requirements_of(problem, DEFAULT_LIMITS))
    return any(kind.motion(problem) is Motion.ANY for kind in figures)


def _open(draft: Draft) -> list[Standing]:
    """The undecided requirements. Of several on one figure, only the one that asks most."""
    found = standings(draft.certificate, draft.plant.limits)
    found.sort(key=lambda x: ([*_WORDS].index(x.requirement.figure), x.requirement.strict))
    undecided = (x for x in found if x.status == "undecided")
    return [*{(x.requirement.figure, x.requirement.of): x for x in undecided}.values()]


def _is_open(draft: Draft, required: Requirement) -> bool:
    return any(x.requirement == required for x in _open(draft))


def _lacks_common_x(draft: Draft, required: Requirement) -> bool:
    jumps = FIGURES[required.figure].motion(draft.problem) is Motion.ANY
    return jumps and draft.status("quadratically_stable") == "refuted"


def _met(required: Requirement, draft: Draft) -> Draft:
    if not _is_open(draft, required):
        return draft
    return with_bound(draft, required.figure, required.of, required.strict)


def _figure(required: Requirement, draft: Draft) -> Figure | None:
    return _met(required, draft).certificate.figure(required.figure, required.of)


def _collected(wait: Callable[[Clock], Figure | GaveUp | None], draft: Draft) -> Draft:
    if isinstance(found := wait(draft.clock), GaveUp):
        raise found
    return draft.put_figure(found) if found else draft


def _steps(draft: Draft, hopeful: list[Requirement]) -> dict[Requirement, Step]:
    """A figure of frozen loops shares its pieces among the cores. Any other needs one core, so it
    begins at once beside those, and is collected after them.
    """
    steps: dict[Requirement, Step] = {x: (_WORDS[x.figure], partial(_met, x)) for x in hopeful}
    seconds = PROGRAM_SECONDS * with_longest_delay(draft.loop).order ** 2
    if any(x.figure in FROZEN for x in hopeful) and draft.effort.pool(seconds):
        alone = Draft(
            draft.certificate, Effort(draft.clock.share(ASIDE_SHARE), draft.budget.size_factor)
        )
        for x in (x for x in hopeful if x.figure not in FROZEN):
            wait = draft.effort.start(partial(_figure, x, alone), seconds)
            steps[x] = steps.pop(x)[0], partial(_collected, wait)
    return steps


def _nearest(required: Requirement, draft: Draft) -> Draft:
    return with_best_bound(draft, required.figure, required.of, failed=required.strict)


def _shortfall(draft: Draft, standing: Standing, cause: GaveUp | None) -> str:
    required, proved = standing.requirement, standing.proved
    what, place = _WORDS[required.figure], f" for {required.of}" * (required.of is not None)
    if _lacks_common_x(draft, required):
        advice = "; use_rates = true asks less" * (draft.problem.rates is not None)
        return f"a proof needs quadratically_stable, as it covers parameters that jump{advice}"
    if proved is None:
        return f"no {what} could be proved{place}" + f", as {cause}" * isinstance(cause, Oversized)
    greater = FIGURES[required.figure].greater_is_better
    best, way = ("greatest", DOWN) if greater else ("least", UP)
    written = in_db_and_degrees if required.figure == "disk_margin" else partial(rounded, digits=4)
    reason = f"the {best} {what} that could be proved{place} is {written(proved, way)}"
    if required.figure.endswith("peak") and standing.shown:
        reason += f" (it reaches {rounded(standing.shown, DOWN, 4)})"
    return reason


def within_limits(draft: Draft) -> Draft:
    """A bound that is merely too weak leaves the claim undecided, with the figure that holds."""
    hopeful = [x.requirement for x in _open(draft) if not _lacks_common_x(draft, x.requirement)]
    draft, causes = in_turn(draft, _steps(draft, hopeful), LAST_SHARE)
    short = [x for x in causes if _is_open(draft, x)]
    draft, _ = in_turn(draft, {x: (_WORDS[x.figure], partial(_nearest, x)) for x in short})
    if all(x.status == "proved" for x in standings(draft.certificate, draft.plant.limits)):
        return draft.put(meets_requirements=AllMet())
    left = _open(draft)
    reasons = [_shortfall(draft, x, causes.get(x.requirement)) for x in left]
    if any(isinstance(causes.get(x.requirement), OutOfTime) for x in left):
        reasons.append(str(OutOfTime()))
        if delay_cut(draft.loop):
            reasons.append("a delay that is known, as delay = [d, d], is much quicker to prove")
    return draft.put(meets_requirements=GaveUp("; ".join(dict.fromkeys(reasons))))
