"""The disk margin that a plain run shows without a proof, and the warning that it may give."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...numerics.loop import with_longest_delay
from ...runtime.effort import attempt
from ...verifier.limits.caps import DEFAULT_LIMITS
from ...verifier.model.problem import Problem
from ...verifier.rules import margin_sites, requirements_of, shown_by_witness
from ..draft import Draft
from ..witnesses.population import FrozenLoops
from ..witnesses.responses import disk_margins

# A phase margin under so many degrees gets a warning.
LOW_DEGREES = 20

# Above so many states, the quick look takes the worst of its samples and does not climb from it.
CLIMB_STATES = 12


@dataclass(frozen=True)
class SampledMargin:
    """The least disk margin that was seen among samples of the frozen loops. Nothing proves it."""

    disk: float

    @property
    def degrees(self) -> float:
        return math.degrees(2 * math.atan(self.disk / 2))

    @property
    def decibels(self) -> float | None:
        return 20 * math.log10((2 + self.disk) / (2 - self.disk)) if self.disk < 2 else None

    def __str__(self) -> str:
        gain = "any gain" if self.decibels is None else f"{self.decibels:.3g} dB"
        return f"{self.disk:.3g} ({gain}, {self.degrees:.3g} degrees)"

    def to_json(self) -> dict[str, float | None]:
        return {
            "disk_margin": self.disk,
            "gain_margin": self.decibels,
            "phase_margin": self.degrees,
        }

    def warnings(self, problem: Problem) -> list[str]:
        """A problem that requires a margin has said how much is enough."""
        required = {x.figure for x in requirements_of(problem, DEFAULT_LIMITS)}
        if self.degrees >= LOW_DEGREES or "disk_margin" in required:
            return []
        return [
            f"some loop has a disk-based phase margin of only {self.degrees:.3g} degrees, which is "
            f"under {LOW_DEGREES}; phase_margin in [requirements] makes the margin count"
        ]


def _least_margin(draft: Draft, site: str | None) -> float:
    known = draft.certificate.figure("disk_margin", site)
    if known and (shown := shown_by_witness(known)) is not None:
        return float(shown)
    draft.clock.check()
    order = with_longest_delay(draft.loop).order
    loops = FrozenLoops.of(draft.loop, draft.clock)
    vectors = loops.sample(max(8, min(40, 4000 // order**2)), np.random.default_rng(0))
    return float(disk_margins(loops.view, site, *loops.at(vectors)).min())


def sampled_margin(draft: Draft) -> SampledMargin | None:
    """By a quick look, or from the bracket if there is one. None if a loop is unstable."""
    if draft.certificate.box is None or draft.status("frozen_stable") == "refuted":
        return None
    found = attempt(lambda: min(map(partial(_least_margin, draft), margin_sites(draft.problem))))
    return SampledMargin(min(found, 2.0)) if isinstance(found, float) and found > 0 else None
