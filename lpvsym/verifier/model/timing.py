"""When a controller samples, and when its input acts (§ Sampling, § The clock)."""

from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil, floor

from ..errors import require
from .problem import Ends, Problem

_NONE = Fraction(0), Fraction(0)

# The name under which a table follows the clock.
CLOCK = "time since the sample"


@dataclass(frozen=True)
class Timing:
    """The time between samples is within `period`. An input acts after a constant within `delay`.

    A `digital` loop keeps the inputs that are held or waiting as states. Any other is continuous,
    with the age of its sample as an error. By default it has none.
    """

    period: Ends = _NONE
    delay: Ends = _NONE
    digital: bool = False

    @staticmethod
    def of(problem: Problem) -> "Timing":
        period = problem.dt or (Fraction(0), problem.sample_time or Fraction(0))
        delay = problem.least_delay, problem.delay or Fraction(0)
        return Timing(period, delay, problem.dt is not None)

    @property
    def age(self) -> Fraction:
        """How old the sample of a loop that is not digital can be."""
        return Fraction(0) if self.digital else self.period[1] + self.delay[1]

    @property
    def continuous(self) -> "Timing":
        """The timing of the claims that leave out a sample time and a delay."""
        return self if self.digital else Timing()

    @property
    def allows_continuous(self) -> bool:
        """Whether the continuous loop is among these, or a limit of them."""
        return not (self.period[0] or self.delay[0])

    def at(self, period: Fraction, delay: Fraction) -> "Timing":
        """One of these timings, for a witness."""
        require(self.period[0] <= period <= self.period[1], "the period is not a stated one")
        require(self.delay[0] <= delay <= self.delay[1], "the delay is not a stated one")
        return Timing((period, period), (delay, delay), period > 0)

    def with_longest(self, name: str, value: Fraction) -> "Timing":
        """With another upper end of the period or of the delay."""
        low, _ = getattr(self, name)
        require(low <= value, f"the {name} is below the least stated one")
        return (
            replace(self, period=(low, value))
            if name == "period"
            else replace(self, delay=(low, value))
        )

    def queue(self, discrete: bool) -> tuple[int, Ends | None]:
        """How many inputs may wait; and the times after a sample at which the oldest starts to
        act, or None if it does so at the sample.
        """
        (shortest, longest), (least, most) = self.period, self.delay
        count = ceil(most / longest)
        if discrete:
            count = floor(most / longest)
            require(
                count == ceil(least / longest), "one proof is for one delay of a discrete plant"
            )
            return count, None
        if shortest < longest:
            require(
                most <= shortest, "with jitter, no delay may be longer than the shortest period"
            )
        if least == count * longest:
            return count, None
        before = (count - 1) * longest
        require(least >= before, "one proof is for delays within one period")
        return count, (least - before, most - before)
