"""One section of a certificate on its own: what the verifier asks of it, and how long that takes.

A section is a claim, a fact or one figure. Any other field of a certificate has no obligations.
"""

import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..runtime.effort import SMALLER_MODEL, Clock, GaveUp, Oversized
from ..runtime.pool import WORK_PER_SECOND
from ..verifier.errors import Rejected
from ..verifier.limits.caps import DEFAULT_LIMITS, NO_LIMITS, OverLimit
from ..verifier.limits.counter import counting, estimate
from ..verifier.model.certificate import Certificate
from ..verifier.model.plant import Plant
from ..verifier.rules import CLAIMS, FACTS, Ledger, Obligation, apply_rule, discharge, owe_figure

# The name of a field or a claim; or a figure's name and its signal.
Section = str | tuple[str, str | None]

# Of obligations that differ only in their cell, one in so many is timed.
_SAMPLE_STEP = 24

# So much of the work of one obligation is timed: about half a second, or else about six.
_SAMPLE_WORK, _LONG_SAMPLE_WORK = WORK_PER_SECOND // 2, 6 * WORK_PER_SECOND

# The cells of a cover differ, so the check may take longer than its sample suggests.
_ALLOWANCE = 1.3

_PLANTS: list[Plant] = []


def with_section(certificate: Certificate, name: str, value: Any) -> Certificate:
    """The certificate with one claim or one other field replaced."""
    if name in CLAIMS:
        return replace(certificate, claims=replace(certificate.claims, **{name: value}))
    return replace(certificate, **{name: value})


def plant_of(certificate: Certificate) -> Plant:
    """The certificate's plant. The last few are kept, with the cells that they have expanded."""
    new = Plant.of(certificate, DEFAULT_LIMITS)
    for known in _PLANTS:
        parts = "problem", "schedule", "outline", "observer"
        same = all(getattr(known, name) is getattr(new, name) for name in parts)
        if same and (known.cuts, known.halvings) == (new.cuts, new.halvings):
            return known
    _PLANTS[:] = [new, *_PLANTS[:7]]
    return new


def obligations_of(certificate: Certificate, section: Section) -> list[Obligation]:
    """Gives up if the verifier refuses the section before it checks any of them."""
    ledger = Ledger(certificate, plant_of(certificate))
    try:
        with counting(DEFAULT_LIMITS, "listing"):
            if section in CLAIMS or section in FACTS:
                apply_rule(ledger, str(section))
            elif isinstance(section, tuple) and (figure := certificate.figure(*section)):
                owe_figure(ledger, figure)
    except OverLimit as error:
        size = f"over the verifier's {error.limit} limit"
        raise Oversized(f"the proof of {ledger.section}", size, SMALLER_MODEL) from None
    except Rejected as error:
        raise GaveUp(f"the verifier refused what floating point proposed ({error})") from None
    return ledger.obligations


def all_hold(obligations: Sequence[Obligation], seconds: float, clock: Clock) -> bool:
    """Whether the verifier passes them all. False, too, if that takes more than so many seconds."""
    limits, work = replace(DEFAULT_LIMITS, work=int(seconds * WORK_PER_SECOND)), 0
    try:
        for obligation in obligations:
            clock.check()
            work += discharge(limits, obligation)
            limits.check("work", work)
    except Rejected:
        return False
    return True


def seconds_to_check(obligations: Sequence[Obligation], processes: int) -> float:
    """From a timed sample of each kind of obligation, if so many processes share them."""
    kinds = defaultdict[str, list[Obligation]](list)
    for obligation in obligations:
        kinds[obligation.kind].append(obligation)
    total = longest = 0.0
    for kind in kinds.values():
        times = [*map(_seconds, kind[min(len(kind), _SAMPLE_STEP) // 2 :: _SAMPLE_STEP])]
        total, longest = total + sum(times) * len(kind) / len(times), max(longest, *times)
    return _ALLOWANCE * min(total, total / processes + longest)


def _seconds(obligation: Obligation) -> float:
    """The first part of a long check is timed, and the verifier's counter foresees the rest.

    Work is counted before it is done, so the sample of a large plant may end before it has begun.
    A sample that ends outside any long loop foresees nothing, and is taken again at greater length.
    """
    for sample in _SAMPLE_WORK, _LONG_SAMPLE_WORK:
        started, work = time.monotonic(), 0
        with suppress(Rejected):  # the final check will say so again
            work = estimate(NO_LIMITS, obligation.check, sample)
        seconds = time.monotonic() - started
        if work <= sample:
            return seconds
        if work > 2 * sample:
            break
    return work * max(seconds / sample, 1 / WORK_PER_SECOND)
