"""Independent steps that share the time, so that a hard one does not starve the others."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

from ...runtime.effort import GaveUp, OutOfTime, attempt
from ..draft import Draft

Key = TypeVar("Key")

# What the user is told of a step, and the step itself.
Step = tuple[str, Callable[[Draft], Draft]]

# Most steps need little time, so each may take so many even shares, but no more than the limit.
SHARES, MOST_OF_THE_TIME = 2, 0.8


def _within_share(draft: Draft, step: Step, share: float) -> Draft | GaveUp:
    draft.begin(step[0])
    return attempt(partial(draft.within, share, step[1])) if draft.clock.left() > 0 else OutOfTime()


def in_turn(
    draft: Draft, steps: Mapping[Key, Step], last_share: float = 1.0, shares: float = SHARES
) -> tuple[Draft, dict[Key, GaveUp]]:
    """The draft after the steps, and why some came to nothing.

    A step that was cut short has another turn at the end, if more time is left than it had.
    The last turn has `last_share` of the time that is left.
    """
    causes, allowed = dict[Key, GaveUp](), dict.fromkeys(steps, 0.0)
    waiting = list(steps)
    while waiting:
        key = waiting.pop(0)
        share = min(shares / (len(waiting) + 1), MOST_OF_THE_TIME) if waiting else last_share
        if key in causes and share * draft.clock.left() <= allowed[key]:
            continue
        allowed[key] = share * draft.clock.left()
        outcome = _within_share(draft, steps[key], share)
        if isinstance(outcome, Draft):
            draft = outcome
            causes.pop(key, None)
            continue
        if isinstance(outcome, OutOfTime) and key not in causes:
            waiting.append(key)
        causes[key] = outcome
    return draft, causes
