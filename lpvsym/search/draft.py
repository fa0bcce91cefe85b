"""A certificate in the making, with the time that the verifier will need for it."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from ..runtime.effort import SMALLER_MODEL, Clock, Effort, GaveUp, OutOfTime, Oversized, attempt
from ..runtime.pool import WORK_PER_SECOND
from ..verifier.errors import Rejected
from ..verifier.gone import Budget
from ..verifier.limits.caps import DEFAULT_LIMITS, OverLimit
from ..verifier.model.certificate import Certificate, Claims, Evidence, Undecided
from ..verifier.model.plant import Plant
from ..verifier.model.problem import Box, Problem
from ..verifier.rules import CLAIMS, FACTS, Ledger, apply_rule, discharge

# What one certificate may ask of the verifier, well below its limit.
MAX_WORK = DEFAULT_LIMITS.work // 2


def with_section(certificate: Certificate, name: str, value: Any) -> Certificate:
    """The certificate with one claim or one other field replaced."""
    if name in CLAIMS:
        return replace(certificate, claims=replace(certificate.claims, **{name: value}))
    return replace(certificate, **{name: value})


_PLANTS: list[Plant] = []


def plant_of(certificate: Certificate) -> Plant:
    """The certificate's plant. The last few are kept, with the cells that they have expanded."""
    new = Plant.of(certificate, DEFAULT_LIMITS)
    for known in _PLANTS:
        same = known.problem is new.problem and known.schedule is new.schedule
        same &= known.outline is new.outline
        if same and (known.cuts, known.halvings) == (new.cuts, new.halvings):
            return known
    _PLANTS[:] = [new, *_PLANTS[:7]]
    return new


def _ledger(certificate: Certificate, name: str) -> Ledger:
    """The obligations of one section."""
    budget = Budget(replace(DEFAULT_LIMITS, work=MAX_WORK))
    ledger = Ledger(certificate, budget, plant_of(certificate))
    if name in CLAIMS or name in FACTS:
        apply_rule(ledger, name)
    return ledger


@dataclass(frozen=True)
class Cost:
    """The verifier's estimate for one section, and the seconds of each obligation, if timed."""

    work: int
    timed: Mapping[str, float] = field(default_factory=dict)

    @property
    def seconds(self) -> float:
        return 1.3 * sum(self.timed.values()) if self.timed else self.work / WORK_PER_SECOND


@dataclass(frozen=True)
class Draft:
    """`budget` is the effort for the whole run, and `work` what each section costs to check.

    `causes` says why the search gave up on each claim that it left undecided.
    """

    certificate: Certificate
    budget: Effort
    work: Mapping[str, Cost] = field(default_factory=dict)
    causes: Mapping[str, GaveUp] = field(default_factory=dict)

    @property
    def problem(self) -> Problem:
        return self.certificate.problem

    @property
    def plant(self) -> Plant:
        """With the draft's schedule and cuts. Whatever speaks of K* needs `plant.believed`."""
        return plant_of(self.certificate)

    @property
    def claims(self) -> Claims:
        return self.certificate.claims

    @property
    def box(self) -> Box:
        assert self.certificate.box is not None
        return self.certificate.box

    @property
    def clock(self) -> Clock:
        """The deadline of the search, which leaves the verifier its time."""
        return Clock(self.budget.clock.deadline - sum(cost.seconds for cost in self.work.values()))

    @property
    def effort(self) -> Effort:
        return replace(self.budget, clock=self.clock)

    def status(self, claim: str) -> str:
        evidence = getattr(self.claims, claim)
        return "skipped" if evidence is None else str(evidence.status)

    def gave_up(self, claim: str, cause: type[GaveUp]) -> bool:
        """Whether the claim is undecided for this cause."""
        return isinstance(self.causes.get(claim), cause)

    def put(self, **sections: Any) -> "Draft":
        """The draft with these sections. Gives up if checking them would pass the deadline.

        A `GaveUp` in place of a claim's evidence leaves the claim undecided.
        """
        certificate = self.certificate
        causes = {name: cause for name, cause in self.causes.items() if name not in sections}
        for name, value in sections.items():
            if isinstance(value, GaveUp):
                causes[name], value = value, Undecided(str(value))
            certificate = with_section(certificate, name, value)
        work = {**self.work, **{name: self._cost(certificate, name) for name in sections}}
        if (total := sum(cost.work for cost in work.values())) > MAX_WORK:
            size = f"{total / WORK_PER_SECOND:.0f} s to check"
            raise Oversized("the proof", size, SMALLER_MODEL)
        draft = Draft(certificate, self.budget, work, causes)
        if draft.clock.left() < -0.3 and draft.clock.deadline < self.clock.deadline - 0.02:
            raise OutOfTime
        return draft

    def _cost(self, certificate: Certificate, name: str) -> Cost:
        """The estimate allows for the worst numbers of their size, so a high one is timed."""
        try:
            ledger = _ledger(certificate, name)
        except OverLimit as error:
            raise Oversized(
                f"the proof of {name}", f"over the verifier's {error.limit} limit", SMALLER_MODEL
            ) from None
        except Rejected as error:
            raise GaveUp(f"the verifier refused what floating point proposed ({error})") from None
        estimate, clock, timed = Cost(ledger.meter.work), self.clock, dict[str, float]()
        if estimate.seconds < max(clock.left() / 4, 2):
            return estimate
        known = self.work.get(name, estimate).timed
        for count, obligation in enumerate(ledger.obligations):
            left = len(ledger.obligations) - count
            if obligation.name in known:
                timed[obligation.name] = known[obligation.name]
                continue
            # Both the rest of the trial and the check itself must fit.
            each = sum(timed.values()) / count if count else estimate.seconds / 25 / left
            clock.check(each * (left + len(ledger.obligations)))
            started = time.monotonic()
            with suppress(Rejected):  # the verifier will say so again
                discharge(obligation)
            timed[obligation.name] = time.monotonic() - started
        return Cost(ledger.meter.work, timed)

    def accepts(self, name: str, value: Any, seconds: float = 3.0) -> bool:
        """Whether the verifier passes this one section, if it can tell in so many seconds."""
        try:
            ledger = _ledger(with_section(self.certificate, name, value), name)
            if ledger.meter.work > seconds * WORK_PER_SECOND:
                return False
            self.clock.check(2 * ledger.meter.work / WORK_PER_SECOND)
            for obligation in ledger.obligations:
                discharge(obligation)
        except Rejected:
            return False
        return True

    def _begin(self, step: str) -> None:
        self.budget.progress(step)
        self.budget.checkpoint(self.certificate, self.budget.clock.deadline - self.clock.deadline)

    def settle(self, claim: str, task: "Task") -> "Draft":
        """The draft with what the task finds for the claim, or with why it found nothing."""

        def run() -> Draft:
            self.clock.check()
            found = task(self)
            return found if isinstance(found, Draft) else self.put(**{claim: found})

        self._begin(claim)
        outcome = attempt(run)
        return self.put(**{claim: outcome}) if isinstance(outcome, GaveUp) else outcome

    def improved(self, what: str, task: Callable[["Draft"], "Draft"]) -> "Draft":
        """The draft after an optional step, or as it is if the step comes to nothing."""
        self._begin(what)
        outcome = attempt(lambda: task(self)) if self.clock.left() > 0 else self
        return self if isinstance(outcome, GaveUp) else outcome


# What a step finds for its claim: the evidence, or a draft that has it and more.
Task = Callable[[Draft], Evidence | Draft]
