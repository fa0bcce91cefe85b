"""The figures that a checked certificate proves, such as the brackets of the gains."""

from fractions import Fraction
from functools import cached_property
from typing import Any

from .core.matrix import Matrix
from .limits.caps import NO_LIMITS
from .model.certificate import Dissipation, Partition, Schedule
from .model.loop import ClosedLoop
from .model.plant import Plant
from .model.problem import Box, Problem
from .rules import FIGURES, Checked, Standing, inner_ends, margin_sites, shown_by_witness, standings

Bracket = tuple[Fraction | None, Fraction | None]


def _greatest_number(proof: object, name: str) -> Fraction | None:
    """Of this name, among the parts of a proof."""
    if isinstance(proof, Partition):
        found = (_greatest_number(side, name) for side in (proof.low, proof.high))
        return max((x for x in found if x is not None), default=None)
    return proof.numbers.get(name) if isinstance(proof, Dissipation) else None


class Findings(Checked):
    """A checked certificate, with its figures.

    In a bracket, None is an end that is unknown or infinite.
    """

    @property
    def problem(self) -> Problem:
        return self.certificate.problem

    @property
    def box(self) -> Box | None:
        """The fixed box in which the gain adapts. No other controller has one."""
        return self.certificate.box if self.problem.adapts and not self.schedule else None

    @property
    def has_controller(self) -> bool:
        """A search may end before it has chosen the box, the schedule or the observer."""
        problem, certificate = self.problem, self.certificate
        law = certificate.box if problem.adapts else problem.has_own_law or certificate.schedule
        return bool(law) and (certificate.observer is not None) == problem.has_observer

    @cached_property
    def plant(self) -> Plant:
        return Plant.of(self.certificate, NO_LIMITS)

    @cached_property
    def loop(self) -> ClosedLoop:
        """The closed loop as the problem states it."""
        return ClosedLoop.of(self.plant, self.certificate.box)

    @property
    def X(self) -> Matrix | None:
        evidence = self.certificate.claims.quadratically_stable
        X = evidence.X if isinstance(evidence, Dissipation) else None
        return X if isinstance(X, Matrix) else None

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
        if self.certificate.box is None or self.problem.dt or not self.plant.design.fed_back:
            return None
        listed, excluded = self.certificate.distances, self.certificate.zero_exclusion
        radius = (self.bracket("radius") or [None])[0]
        floor = max(radius or Fraction(0), excluded.distance if excluded else Fraction(0))
        brackets: list[Bracket] = [(floor, None)] * self.problem.n
        for i, distance in enumerate(listed):
            low = max(floor, distance.below.distance) if distance.below else floor
            brackets[i] = (low, distance.above.distance if distance.above else None)
        return brackets

    def bracket(self, name: str, of: str | None = None) -> Bracket | None:
        """The lower and the upper end of a row of `FIGURES`, if the certificate has that figure."""
        if (figure := self.certificate.figure(name, of)) is None:
            return None
        ends = figure.bound, shown_by_witness(figure)
        return ends if FIGURES[name].greater_is_better else (ends[1], ends[0])

    def _robustness(self, name: str, of: str | None = None) -> Bracket | None:
        """The same for a figure that is 0 if a frozen loop is unstable."""
        found, zero = self.bracket(name, of), Fraction(0)
        is_unstable = self.claims["frozen_stable"] == "refuted" and "frozen_stable" in self.counted
        return (zero, zero) if found and is_unstable else found

    @cached_property
    def requirements(self) -> list[Standing]:
        """Each requirement, with its own status and figures."""
        return standings(self.certificate, NO_LIMITS)

    @property
    def scale(self) -> Fraction | None:
        """The multiple of the initial states from which every solution is proved to return."""
        return next((x.proved for x in self.requirements if x.requirement.figure == "region"), None)

    @property
    def decay_rate(self) -> Fraction | None:
        """Of the loop with its timing, however the parameters move."""
        return (self.bracket("decay") or [None])[0]

    @property
    def overshoot(self) -> Fraction | None:
        figure = self.certificate.figure("decay")
        return _greatest_number(figure.proof, "overshoot") if figure else None

    @property
    def alpha_max(self) -> Fraction | None:
        """The largest learning rate for which `rate_stable` is proved, if there is a limit."""
        return _greatest_number(self.certificate.claims.rate_stable, "alpha_max")

    def disk_margin_at(self, site: str | None) -> Bracket | None:
        """A bracket of the frozen loops' least disk margin at one signal, or at all inputs."""
        if (found := self._robustness("disk_margin", site)) is None:
            return None
        return found[0], None if found[1] is None else min(found[1], Fraction(2))

    @property
    def disk_margin(self) -> Bracket | None:
        """The least over the signals at which the margins are asked."""
        found = [*map(self.disk_margin_at, margin_sites(self.problem))]
        if not any(found):
            return None
        lows = [low for low, _ in filter(None, found) if low is not None]
        highs = [high for _, high in filter(None, found) if high is not None]
        return min(lows) if len(lows) == len(found) else None, min(highs, default=None)

    @property
    def sample_time_max(self) -> Bracket | None:
        """A bracket of the longest time between samples, with the problem's delay."""
        return self._robustness("sample_time")

    @property
    def delay_max(self) -> Bracket | None:
        """A bracket of the longest delay that each frozen loop bears, with the problem's period.

        A digital loop that is not stable may bear a delay that is shorter than the stated one.
        """
        return self.bracket("delay") if self.problem.dt else self._robustness("delay")

    @property
    def l2_gain(self) -> Bracket | None:
        """A bracket of the L2 gain from w to z."""
        return self.bracket("l2_gain")

    @property
    def damping(self) -> Bracket | None:
        """A bracket of the least damping ratio of a frozen loop's pole."""
        return self.bracket("damping")

    @property
    def cost_ratio(self) -> Bracket | None:
        """A bracket of the greatest tr P_K / tr P* of a frozen loop."""
        return self.bracket("cost_ratio")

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
