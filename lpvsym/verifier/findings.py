"""The figures that a checked certificate proves, such as the brackets of the gains."""

from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property
from typing import Any

from .budget.limits import Limits
from .kernel.algebra.matrix import Matrix
from .kernel.certificate import CommonX, Schedule, VaryingX
from .kernel.plant import Plant
from .kernel.problem import Box
from .kernel.rules.gains import inner_ends
from .kernel.verdict import Checked
from .queries import Problem

Bracket = tuple[Fraction | None, Fraction | None]


@dataclass(frozen=True, repr=False)
class Findings(Checked):
    """A checked certificate, with its figures.

    In a bracket, None is an end that is unknown or infinite.
    """

    @cached_property
    def problem(self) -> Problem:
        return Problem.of(self.certificate.problem)

    @property
    def box(self) -> Box | None:
        """The fixed box of gains. With a schedule there is none."""
        return None if self.schedule else self.certificate.box

    @cached_property
    def plant(self) -> Plant:
        return Plant.of(self.certificate, Limits(*[1 << 60] * len(fields(Limits))))

    @property
    def X(self) -> Matrix | None:
        evidence = self.certificate.claims.quadratically_stable
        return evidence.X if isinstance(evidence, CommonX) else None

    @property
    def gain_min(self) -> list[list[Bracket]] | None:
        """For each entry of K*, a bracket of its least value over the polytope."""
        outer, inner = self.certificate.enclosure, inner_ends(self.certificate)
        return self._brackets(outer.bounds.lower if outer else None, inner.lower if inner else None)

    @property
    def gain_max(self) -> list[list[Bracket]] | None:
        """For each entry of K*, a bracket of its greatest value over the polytope."""
        outer, inner = self.certificate.enclosure, inner_ends(self.certificate)
        return self._brackets(inner.upper if inner else None, outer.bounds.upper if outer else None)

    def _brackets(self, low: Matrix | None, high: Matrix | None) -> list[list[Bracket]] | None:
        if (low is None and high is None) or self.schedule:
            return None
        rows, columns = range(self.problem.m), range(self.problem.n)
        return [
            [(low[i, j] if low else None, high[i, j] if high else None) for j in columns]
            for i in rows
        ]

    @property
    def distances(self) -> list[Bracket] | None:
        """A bracket of each d_i."""
        if self.certificate.box is None:
            return None
        listed, for_all = (
            self.certificate.distances,
            (self.certificate.radius, self.certificate.zero_exclusion),
        )
        floor = max((proof.distance for proof in for_all if proof), default=Fraction(0))
        brackets: list[Bracket] = [(floor, None)] * self.problem.n
        for i, distance in enumerate(listed):
            low = max(floor, distance.below.distance) if distance.below else floor
            brackets[i] = (low, distance.above.distance if distance.above else None)
        return brackets

    @property
    def decay_rate(self) -> Fraction | None:
        return self.certificate.decay.rate if self.certificate.decay else None

    @property
    def overshoot(self) -> Fraction | None:
        return self.certificate.decay.overshoot if self.certificate.decay else None

    @property
    def alpha_max(self) -> Fraction | None:
        """The largest learning rate for which `rate_stable` is proved, if there is a limit."""
        evidence = self.certificate.claims.rate_stable
        return evidence.alpha_max if isinstance(evidence, VaryingX) else None

    @property
    def disk_margin(self) -> Bracket | None:
        """A bracket of the least disk margin of the frozen, continuous-time loops."""
        if (found := self.certificate.disk_margin) is None:
            return None
        if self.claims["frozen_stable"] == "refuted":
            return Fraction(0), Fraction(0)
        return (
            found.below.bound if found.below else None,
            min(found.above.bound, Fraction(2)) if found.above else None,
        )

    @property
    def sample_time_max(self) -> Bracket | None:
        """A bracket of the longest time between samples, with the problem's delay."""
        if (found := self.certificate.sample_time_max) is None:
            return None
        if self.claims["frozen_stable"] == "refuted":
            return Fraction(0), Fraction(0)
        return (
            found.below.bound if found.below else None,
            found.above.period if found.above else None,
        )

    @property
    def l2_gain(self) -> Bracket | None:
        """A bracket of the L2 gain from w to z."""
        if (found := self.certificate.l2_gain) is None:
            return None
        return (
            found.below.bound if found.below else None,
            found.above.bound if found.above else None,
        )

    @property
    def proved_sample_time(self) -> Fraction | None:
        """The longest sample time that is proved stable, with the problem's delay."""
        stated = self.problem.sample_time if self.claims.get("sampled_stable") == "proved" else None
        return max(filter(None, (stated, (self.sample_time_max or [None])[0])), default=None)

    @property
    def schedule(self) -> dict[str, Any] | None:
        """The gain is gain(rho) + diag(scale(rho)) times a matrix of `offsets`; None for a box."""
        own, chosen = self.problem.own_gain, self.certificate.schedule
        if (schedule := Schedule(own, None) if own else chosen) is None:
            return None
        return vars(schedule) | {"offsets": self.certificate.box}
