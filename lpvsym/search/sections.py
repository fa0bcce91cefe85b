"""One section of a certificate on its own: what the verifier asks of it, and how long that takes.

A section is a claim, a fact or one figure. Any other field of a certificate has no obligations.
"""

import re
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..runtime.effort import SMALLER_MODEL, Clock, GaveUp, OutOfTime, Oversized
from ..runtime.pool import WORK_PER_SECOND
from ..verifier.errors import Rejected
from ..verifier.limits.caps import DEFAULT_LIMITS, Limits, OverLimit
from ..verifier.limits.counter import counting
from ..verifier.model.certificate import Certificate
from ..verifier.model.plant import Plant
from ..verifier.rules import CLAIMS, FACTS, Ledger, Obligation, apply_rule, discharge, owe_figure

# The name of a field or a claim; or a figure's name and its signal.
Section = str | tuple[str, str | None]

# Of obligations that differ only in their cell, one in so many is timed.
_SAMPLE_STEP = 24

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


def _limited_to(seconds: float) -> Limits:
    work = min(seconds * WORK_PER_SECOND, DEFAULT_LIMITS.work)
    return replace(DEFAULT_LIMITS, work=int(work))


def all_hold(obligations: Sequence[Obligation], seconds: float, clock: Clock) -> bool:
    """Whether the verifier passes them all. False, too, if that takes more than so many seconds."""
    limits, work = _limited_to(seconds), 0
    try:
        for obligation in obligations:
            clock.check()
            work += discharge(limits, obligation)
            limits.check("work", work)
    except Rejected:
        return False
    return True


def seconds_to_check(obligations: Sequence[Obligation], clock: Clock) -> float:
    """From a timed sample of each kind of obligation. Gives up if the sample is too slow."""
    kinds = defaultdict[str, list[Obligation]](list)
    for obligation in obligations:
        kinds[re.sub(r"\d", "", obligation.name)].append(obligation)
    total = 0.0
    for kind in kinds.values():
        sample = kind[min(len(kind), _SAMPLE_STEP) // 2 :: _SAMPLE_STEP]
        started = time.monotonic()
        for obligation in sample:
            with suppress(Rejected):  # the final check will say so again
                _discharge_in_time(obligation, clock)
        total += (time.monotonic() - started) * len(kind) / len(sample)
    return _ALLOWANCE * total


def _discharge_in_time(obligation: Obligation, clock: Clock) -> None:
    try:
        discharge(_limited_to(max(clock.left(), 1)), obligation)
    except OverLimit:
        raise OutOfTime from None
