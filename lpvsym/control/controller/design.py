"""What a verified certificate allows the controller to do, and what it leaves unproved."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import compress
from os import PathLike
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...numerics.rounding import Array, floats
from ...problem.source import place
from ...problem.text import read_bytes
from ...verifier.check import verify
from ...verifier.display.text import DOWN, rounded
from ...verifier.limits.caps import Limits
from ...verifier.model.problem import Problem
from ...verifier.verdict import Verdict
from .box import GainBox
from .centred import CentredPlant
from .cost import lqr_gain
from .values import gain_names, positive, shaped, shown, vector

Source = str | PathLike[str] | Verdict

NOTHING_ADAPTS = "the problem gives its own gain, so nothing adapts and {} not used"
_GUARANTEES = {
    "well_posed": "an LQR gain exists for every parameter value",
    "gains_enclosed": "the LQR gain is always inside the box",
    "quadratically_stable": "x decays however the parameters and the gain move",
    "rate_stable": "x decays while the parameters keep to their rates",
    "convergent": "the gain reaches the LQR gain when the parameters stand still",
    "given_lyapunov": "x'Xx falls for the X given in the problem",
    "meets_requirements": "the requirements are met",
    "sampled_stable": "x decays with the stated sample time and delay",
}


@dataclass(frozen=True, eq=False)
class Design:
    """A verdict that proves `frozen_stable`, with its plant and its box in floating point.

    With a schedule or the user's own gain, the box holds offsets, which `gain` turns into gains.
    Each rho lists all the parameters.
    """

    verdict: Verdict
    plant: CentredPlant
    box: GainBox

    @staticmethod
    def of(verdict: Verdict) -> "Design":
        status, exact = verdict.claims["frozen_stable"], verdict.certificate.box
        if status != "proved" or exact is None:
            may_fit = status == "refuted" and verdict.schedule is None
            raise InputError(
                f"the controller needs frozen_stable, which is {status}, as it may apply only "
                "stabilising gains; `lpvsym verify` shows the reason"
                + ", and `lpvsym certify --fit` looks for a box that passes"
                * may_fit
            )
        try:
            design = Design(verdict, CentredPlant.of(verdict.plant, exact), GainBox.of(exact))
        except OverflowError:
            raise InputError("a number of the certificate is beyond floating point") from None
        if design.adapts and not design.box.holds_strictly(design.box.mid):
            raise InputError("the box is too narrow for floating point to hold a gain inside it")
        return design

    @property
    def problem(self) -> Problem:
        return self.verdict.problem

    @property
    def adapts(self) -> bool:
        return self.problem.own_gain is None

    @cached_property
    def measured(self) -> Array:
        """For each parameter, whether the controller knows it."""
        unmeasured = self.verdict.plant.unmeasured
        return np.array([i not in unmeasured for i in range(self.problem.p)], dtype=bool)

    @property
    def measured_names(self) -> list[str]:
        return list(compress(self.problem.parameters, self.measured))

    @cached_property
    def _believed_ranges(self) -> Array:
        bounds = self.verdict.plant.believed.polytope.bounds
        return np.array([vector([ends[k] for ends in bounds]) for k in (0, 1)])

    def believed(self, rho: Array) -> Array:
        """rho clipped to its ranges, and at their middle where it is not measured. Takes stacks."""
        least, greatest = self._believed_ranges
        return np.where(self.measured, np.clip(rho, least, greatest), least)

    def gain(self, rho: Array, D: Array) -> Array:
        """The gain that the point D of the box applies at rho. Takes stacks."""
        return self.plant.gain(self.believed(rho), D)

    def offset(self, rho: Array, K: Array) -> Array:
        """The inverse of `gain`."""
        return self.plant.offset(self.believed(rho), K)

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
        """The point that applies the true plant's K*(rho). It need not be in the box."""
        return lqr_gain(self.plant, rho, self.box.mid) if self.plant.in_v.has_weights else None

    def start(self, rho: Array) -> Array:
        """The believed plant's optimum, moved into the box. If nothing adapts, the box's middle."""
        K = self.optimum(self.believed(rho)) if self.adapts else None
        return self.box.mid if K is None else self.box.nearest(K)

    @cached_property
    def stops(self) -> Array:
        size = None if self.plant.is_scheduled else self.box.width
        return self.plant.polytope.telling_corners(lambda x: self.gain(x, self.start(x)), size)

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

    def checked_gain(self, values: object, rho: Array | None = None) -> Array:
        """The point of the box that applies the gain K0 at rho, by default the centre."""
        rho, exact = (
            self.plant.polytope.centre if rho is None else rho,
            self.verdict.certificate.box,
        )
        assert exact is not None
        with place("K0"):
            K = shaped(values, self.plant.m, self.plant.n)
            D = self.offset(rho, K)
            walls = (self.gain(rho, floats(M)).ravel().tolist() for M in (exact.lower, exact.upper))
            inside = np.ravel((self.box.lower < D) & (self.box.upper > D))
            entries = zip(gain_names(self.problem), K.ravel().tolist(), *walls, inside, strict=True)
            for name, value, low, high, is_inside in entries:
                found = f"at t = 0, {name} = {shown(value)}"
                ends = f"[{shown(low)}, {shown(high)}]"
                if not low <= value <= high:
                    raise InputError(f"{found} is outside the box, which has {ends} there")
                if not is_inside:
                    raise InputError(
                        f"{found} is on a wall of the box {ends}, and would stay there"
                    )
        return D


def verified(certificate: Source) -> Verdict:
    """A verdict as it is, or that of a certificate file."""
    if isinstance(certificate, Verdict):
        return certificate
    if not isinstance(certificate, str | PathLike):
        kind = type(certificate).__name__
        raise InputError(f"a certificate's path or a verdict is needed, not a {kind}")
    with place(certificate):
        if Path(certificate).suffix.lower() == ".toml":
            raise InputError("is not a certificate; `lpvsym certify` makes one from a problem file")
        return verify(read_bytes(Path(certificate), Limits().size))


def file_of(certificate: Source) -> Path | None:
    return None if isinstance(certificate, Verdict) else Path(certificate)


def load(certificate: Source) -> Design:
    """The design of a verdict, or of a certificate file, which is verified first."""
    verdict = verified(certificate)
    with place(file_of(certificate)):
        return Design.of(verdict)
