"""A certificate in the making, with the time that the verifier will need for it."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ..runtime.effort import Clock, Effort, GaveUp, OutOfTime, attempt
from ..verifier.model.certificate import Certificate, Claims, Evidence, Figure, Undecided
from ..verifier.model.loop import ClosedLoop
from ..verifier.model.plant import Plant
from ..verifier.model.problem import Box, Problem
from ..verifier.rules import FIGURES, counted_claims, shown_by_witness
from .sections import Section, all_hold, obligations_of, plant_of, seconds_to_check, with_section

# No check is timed until this share of the time is spent, so a quick search checks nothing twice.
_UNTIMED_SHARE = 0.2

# A section with so many obligations is timed at once, since a small sample of them will do.
_MANY_OBLIGATIONS = 100


def _merged(known: Figure | None, new: Figure) -> Figure:
    """The better of the two proved bounds, with the sharper of the two witnesses."""
    if known is None:
        return new
    sign = 1 if FIGURES[new.name].greater_is_better else -1
    if known.bound is not None and (new.bound is None or sign * known.bound > sign * new.bound):
        new = replace(new, bound=known.bound, proof=known.proof)
    before, now = shown_by_witness(known), shown_by_witness(new)
    if before is not None and (now is None or sign * before < sign * now):
        new = replace(new, witness=known.witness)
    return new


def _prefixed(progress: Callable[[str], None], claim: str, text: str) -> None:
    progress(f"{claim}: {text}")


@dataclass(frozen=True)
class Draft:
    """`budget` is the effort for the whole run.

    `checks` has the seconds that each section takes to check, or None until that is timed.
    `causes` says why the search gave up on each claim that it left undecided.
    """

    certificate: Certificate
    budget: Effort
    checks: Mapping[Section, float | None] = field(default_factory=dict)
    causes: Mapping[str, GaveUp] = field(default_factory=dict)
    started: float = field(default_factory=time.time)

    @property
    def problem(self) -> Problem:
        return self.certificate.problem

    @property
    def plant(self) -> Plant:
        """With the draft's schedule and cuts. Whatever speaks of K* needs `plant.believed`."""
        return plant_of(self.certificate)

    @property
    def loop(self) -> ClosedLoop:
        """The loop as the problem states it, with its timing."""
        return ClosedLoop.of(self.plant, self.box)

    @property
    def has_loop(self) -> bool:
        """Whether the search has come as far as a controller, with its box if it adapts."""
        problem, chosen = self.problem, self.certificate
        has_law = problem.adapts or problem.has_own_law or chosen.schedule is not None
        return bool(chosen.box and has_law and (chosen.observer or not problem.has_observer))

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
        return Clock(self.budget.clock.deadline - sum(filter(None, self.checks.values())))

    @property
    def effort(self) -> Effort:
        return replace(self.budget, clock=self.clock)

    def hurried(self, share: float) -> "Draft":
        """The draft with only this share of the time that is left."""
        spare = self.clock.deadline - self.clock.share(share).deadline
        return replace(self, budget=self.budget.until(self.budget.clock.deadline - spare))

    def within(self, share: float, task: Callable[["Draft"], "Draft"]) -> "Draft":
        """What the task makes of the draft in this share of the time that is left."""
        return replace(task(self.hurried(share)), budget=self.budget)

    def status(self, claim: str) -> str:
        evidence = getattr(self.claims, claim)
        return "skipped" if evidence is None else str(evidence.status)

    @property
    def open_claims(self) -> list[str]:
        """The claims of the verdict that are not proved."""
        return [name for name in counted_claims(self.certificate) if self.status(name) != "proved"]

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
        return replace(self, certificate=certificate, causes=causes)._admitting(*sections)

    def put_figure(self, figure: Figure) -> "Draft":
        """As `put`, for one figure. Either end that is known already stays if it is the better."""
        known = self.certificate.figure(figure.name, figure.of)
        others = (x for x in self.certificate.figures if x is not known)
        figures = sorted([*others, _merged(known, figure)], key=lambda x: (x.name, x.of or ""))
        certificate = replace(self.certificate, figures=tuple(figures))
        return replace(self, certificate=certificate)._admitting((figure.name, figure.of))

    def _admitting(self, *sections: Section) -> "Draft":
        """The draft with time set aside for the check of these new sections."""
        listed = {name: obligations_of(self.certificate, name) for name in sections}
        checks = {**self.checks, **{name: None if listed[name] else 0.0 for name in sections}}
        count = sum(map(len, listed.values()))
        if not count or (self._is_early and count < _MANY_OBLIGATIONS):
            return replace(self, checks=checks)
        draft = replace(self, checks=checks)._timed()
        if draft.clock.left() < -0.3 and sum(draft.checks[name] or 0 for name in sections) > 0.02:
            raise OutOfTime
        return draft

    @property
    def _is_early(self) -> bool:
        whole = self.budget.clock.deadline - self.started
        return time.time() - self.started < _UNTIMED_SHARE * whole

    def _timed(self) -> "Draft":
        checks = dict(self.checks)
        for name in [name for name, seconds in checks.items() if seconds is None]:
            obligations = obligations_of(self.certificate, name)
            checks[name] = seconds_to_check(obligations, self.budget.checkers)
        return replace(self, checks=checks)

    def accepts(self, name: str, value: Any, seconds: float = 3.0) -> bool:
        """Whether the verifier passes this one claim or fact, in about so many seconds."""
        return self._passes(with_section(self.certificate, name, value), name, seconds)

    def accepts_figure(self, figure: Figure, seconds: float = 3.0) -> bool:
        """Whether the verifier passes the ends that this figure has, in about so many seconds."""
        alone = replace(self.certificate, figures=(figure,))
        return self._passes(alone, (figure.name, figure.of), seconds)

    def _passes(self, certificate: Certificate, section: Section, seconds: float) -> bool:
        obligations = attempt(lambda: obligations_of(certificate, section))
        return not isinstance(obligations, GaveUp) and all_hold(obligations, seconds, self.clock)

    def begin(self, step: str) -> None:
        """Tell the user of a step, and keep the draft in case the step is cut short."""
        self.budget.progress(step)
        self.budget.checkpoint(self.certificate, self.budget.clock.deadline - self.clock.deadline)

    def settle(self, claim: str, task: "Task") -> "Draft":
        """The draft with what the task finds for the claim, or with why it found nothing."""

        def run() -> Draft:
            self.clock.check()
            progress = partial(_prefixed, self.budget.progress, claim)
            found = task(replace(self, budget=replace(self.budget, progress=progress)))
            if isinstance(found, Draft):
                return replace(found, budget=self.budget)
            return self.put(**{claim: found})

        self.begin(claim)
        outcome = attempt(run)
        return self.put(**{claim: outcome}) if isinstance(outcome, GaveUp) else outcome

    def improved(self, what: str, task: Callable[["Draft"], "Draft"]) -> "Draft":
        """The draft after an optional step, or as it is if the step comes to nothing."""
        self.begin(what)
        outcome = attempt(lambda: task(self)) if self.clock.left() > 0 else self
        return self if isinstance(outcome, GaveUp) else outcome


# What a step finds for its claim: the evidence, or a draft that has it and more.
Task = Callable[[Draft], Evidence | Draft]
