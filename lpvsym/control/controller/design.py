"""What a verified certificate allows the controller to do, and what it leaves unproved."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...problem.source import place, read_bytes
from ...verifier.budget.limits import Limits
from ...verifier.check import verify
from ...verifier.display.text import DOWN, rounded
from ...verifier.kernel.problem import Problem
from ...verifier.verdict import Verdict
from .arrays import Array, gain_names
from .box import GainBox
from .cost import lqr_gain
from .plant import Plant
from .values import positive, shaped, shown

_GUARANTEES = {
    "well_posed": "an LQR gain exists for every parameter value",
    "gains_enclosed": "the LQR gain is always inside the box",
    "quadratically_stable": "x decays however the parameters and the gain move",
    "rate_stable": "x decays while the parameters keep to their rates",
    "convergent": "the gain reaches the LQR gain when the parameters stand still",
    "given_lyapunov": "x'Xx falls for the X given in the problem",
    "meets_requirements": "the requirements are met",
}


@dataclass(frozen=True, eq=False)
class Design:
    """A verdict that proves `frozen_stable`, with its plant and its box in floating point."""

    verdict: Verdict
    plant: Plant
    box: GainBox

    @staticmethod
    def of(verdict: Verdict) -> "Design":
        status = verdict.claims["frozen_stable"]
        if status != "proved" or verdict.box is None:
            raise InputError(
                f"the controller needs frozen_stable, which is {status}, as its gradient exists "
                "only for stabilising gains; `lpvsym verify` shows the reason"
                + ", and `lpvsym certify --fit` looks for a box that passes"
                * (status == "refuted")
            )
        box = GainBox.of(verdict.box)
        if not box.holds_strictly(box.mid):
            raise InputError("the box is too narrow for floating point to hold a gain inside it")
        return Design(verdict, Plant.of(verdict.problem, verdict.box), box)

    @property
    def problem(self) -> Problem:
        return self.verdict.problem

    @property
    def missing(self) -> dict[str, str]:
        """For each claim that is not proved, the guarantee that goes with it."""
        claims, sentences = self.verdict.claims, {}
        for claim, status in claims.items():
            if status != "proved":
                cause = f"{claim} is {status}"
                if self.verdict.certificate.fit and claim not in self.verdict.counted:
                    cause += ", and the box was fitted for stability alone"
                if claim == "quadratically_stable" and claims.get("rate_stable") == "proved":
                    cause += "; rate_stable covers parameters that keep to their rates"
                sentences[claim] = f"no guarantee that {_GUARANTEES[claim]} ({cause})"
        return sentences

    def optimum(self, rho: Array) -> Array | None:
        """K*(rho), which need not be in the box."""
        return lqr_gain(self.plant, rho, self.box.mid)

    def start(self, rho: Array) -> Array:
        """K*(rho), moved into the box if it is not there."""
        K = self.optimum(rho)
        return self.box.mid if K is None else self.box.nearest(K)

    @cached_property
    def stops(self) -> Array:
        return self.plant.polytope.telling_corners(self.start, self.box.width)

    @cached_property
    def move(self) -> Array | None:
        """The change of the gain between the first two stops, unless there is hardly any."""
        change = np.ravel(self.start(self.stops[:2][-1]) - self.start(self.stops[0]))
        return change if np.any(np.abs(change) > 1e-3 * self.box.width) else None

    def checked_alpha(self, value: object) -> float:
        with place("alpha"):
            alpha, limit = positive(value), self.verdict.alpha_max
            if limit is not None and Fraction(repr(alpha)) > limit:
                raise InputError(
                    f"{shown(alpha)} is above {rounded(limit, DOWN)}, the largest learning rate "
                    "for which rate_stable is proved (alpha_max)"
                )
        return alpha

    def checked_gain(self, values: object) -> Array:
        with place("K0"):
            K = shaped(values, self.plant.m, self.plant.n)
            assert self.verdict.box is not None
            lower, upper = self.verdict.box.lower.entries(), self.verdict.box.upper.entries()
            inside = np.ravel((self.box.lower < K) & (self.box.upper > K))
            for k, (name, value) in enumerate(
                zip(gain_names(self.problem), K.ravel().tolist(), strict=True)
            ):
                low, high = float(lower[k]), float(upper[k])
                found = f"at t = 0, {name} = {shown(value)}"
                ends = f"[{shown(low)}, {shown(high)}]"
                if not low <= value <= high:
                    raise InputError(f"{found} is outside the box, which has {ends} there")
                if not inside[k]:
                    raise InputError(
                        f"{found} is on a wall of the box {ends}, and would stay there"
                    )
        return K


def load(certificate: str | PathLike[str] | Verdict) -> Design:
    """The design of a verdict, or of a certificate file, which is verified first."""
    if isinstance(certificate, Verdict):
        return Design.of(certificate)
    if not isinstance(certificate, str | PathLike):
        kind = type(certificate).__name__
        raise InputError(f"a certificate's path or a verdict is needed, not a {kind}")
    with place(certificate):
        if Path(certificate).suffix.lower() == ".toml":
            raise InputError("is not a certificate; `lpvsym certify` makes one from a problem file")
        return Design.of(verify(read_bytes(Path(certificate), Limits().size)))
