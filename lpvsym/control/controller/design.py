"""A verified certificate's controller in floating point, and what it leaves unproved."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import compress
from os import PathLike
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...numerics.loop import FloatLoop, with_longest_delay
from ...numerics.loop_basis import adapted, balanced
from ...numerics.places import centre_of, corner_points, extent
from ...numerics.plant import FloatPlant
from ...numerics.riccati import lyapunov
from ...numerics.rounding import Array, floats
from ...problem.source import place
from ...problem.text import read_bytes
from ...runtime.effort import Clock, GaveUp, attempt
from ...verifier.check import verify
from ...verifier.display.controller import has_gain
from ...verifier.display.text import DOWN, rounded
from ...verifier.limits.caps import Limits
from ...verifier.model.problem import Problem
from ...verifier.model.regions.polytope import Polytope
from ...verifier.verdict import Verdict
from .box import GainBox
from .cost import LqrProblem
from .equations import LoopEquations
from .values import gain_names, positive, shaped, shown

Source = str | PathLike[str] | Verdict

_MOST_STOPS = 4
_NEEDLE = 1e-6  # the least eigenvalue of a Lyapunov matrix whose diagonal is scaled to 1
_ANY_MOTION = "quadratically_stable", "switching_stable"
_GUARANTEES = {
    "frozen_stable": "x decays while the parameters stand still",
    "well_posed": "an LQR gain exists for every parameter value",
    "gains_enclosed": "the LQR gain is always inside the box",
    "quadratically_stable": "x decays however the parameters and the gain move, by one x'Xx",
    "switching_stable": "x decays however the parameters and the gain move",
    "rate_stable": "x decays while the parameters keep to their rates",
    "convergent": "the gain reaches the LQR gain when the parameters stand still",
    "given_lyapunov": "x'Xx falls for the X given in the problem",
    "meets_requirements": "the requirements are met",
    "sampled_stable": "x decays with the stated sample time and delay",
}


@dataclass(frozen=True, eq=False)
class FloatDesign:
    """A verdict of any kind that holds a controller.

    With a schedule or the user's own gain, the box holds offsets, which `gain` turns into gains.
    Each rho lists all the parameters, and may be a stack unless it is for a start.
    """

    verdict: Verdict
    box: GainBox

    @staticmethod
    def of(verdict: Verdict) -> "FloatDesign":
        if not verdict.has_controller:
            raise InputError(
                "the certificate holds no controller, so frozen_stable is not proved; "
                "`lpvsym verify` shows the reason"
            )
        try:
            design = FloatDesign(verdict, GainBox.of(verdict.loop.box))
            design.loop.flow(design.centre)
        except OverflowError:
            raise InputError("a number of the certificate is beyond floating point") from None
        if design.adapts and not design.box.holds_strictly(design.box.mid):
            raise InputError("the box is too narrow for floating point to hold a gain inside it")
        return design

    def require_frozen_stable(self) -> None:
        if (status := self.verdict.claims["frozen_stable"]) != "proved":
            may_fit = status == "refuted" and self.verdict.box is not None
            raise InputError(
                f"the controller needs frozen_stable, which is {status}, as it may apply only "
                "stabilising gains; `lpvsym verify` shows the reason"
                + ", and `lpvsym certify --fit` looks for a box that passes"
                * may_fit
            )

    @property
    def problem(self) -> Problem:
        return self.verdict.problem

    @property
    def adapts(self) -> bool:
        return self.problem.adapts

    @property
    def has_gain(self) -> bool:
        """Whether a gain acts on the state, or on an estimate of it."""
        return has_gain(self.problem)

    @property
    def feeds_back_state(self) -> bool:
        return bool(self.equations.formulas.fed_back)

    @property
    def is_state_feedback_in_continuous_time(self) -> bool:
        """Whether `frozen` and the LQR cost have a meaning."""
        return self.feeds_back_state and self.problem.dt is None

    @property
    def is_scheduled(self) -> bool:
        return "gain" in self.verdict.plant.functions

    def unused(self, keys: str) -> str:
        """Why these settings of an adapting gain are not used."""
        cause = f"the problem gives its own {'gain' if self.has_gain else 'controller'}"
        if not self.problem.has_own_law:
            cause = f"the problem has {'dt' if self.problem.dt else 'an observer'}"
        return f"{cause}, so nothing adapts and {keys} not used"

    @cached_property
    def equations(self) -> LoopEquations:
        return LoopEquations.of(self.verdict.plant)

    @property
    def plant(self) -> FloatPlant:
        """In the user's states."""
        return self.equations.plant

    @cached_property
    def loop(self) -> FloatLoop:
        """The linearised loop at its longest delay, with its states scaled to suit the arithmetic.

        They are mixed too only if its level sets are needles even then: in single precision
        the exported code pays for a dense basis with digits.
        """
        scaled = balanced(with_longest_delay(self.verdict.loop))
        if not self.is_state_feedback_in_continuous_time:
            return scaled
        with np.errstate(all="ignore"):
            P = lyapunov(scaled.matrix(self.centre), np.eye(self.problem.n))
            P = P / np.sqrt(np.outer(P.diagonal(), P.diagonal()))
        if np.isfinite(P).all() and np.linalg.eigvalsh(P)[0] > _NEEDLE:
            return scaled
        mixed = attempt(lambda: adapted(self.verdict.loop, Clock(math.inf)))
        return scaled if isinstance(mixed, GaveUp) else mixed

    @property
    def polytope(self) -> Polytope:
        return self.verdict.plant.polytope

    @cached_property
    def centre(self) -> Array:
        return np.array(centre_of(self.polytope), dtype=float)

    @cached_property
    def corners(self) -> Array:
        """All the corners of the polytope, or a sample of very many."""
        return corner_points(self.polytope)

    @cached_property
    def measured(self) -> Array:
        """For each parameter, whether the controller knows it."""
        unmeasured = self.verdict.plant.unmeasured
        return np.array([i not in unmeasured for i in range(self.problem.p)], dtype=bool)

    @property
    def measured_names(self) -> list[str]:
        return list(compress(self.problem.parameters, self.measured))

    @cached_property
    def _believed_ranges(self) -> tuple[Array, Array]:
        return extent(self.verdict.plant.believed.polytope)

    def believed(self, rho: Array) -> Array:
        """rho clipped to its ranges, and at their middle where it is not measured."""
        least, greatest = self._believed_ranges
        return np.where(self.measured, np.clip(rho, least, greatest), least)

    def gain(self, rho: Array, D: Array) -> Array:
        """The gain that the point D of the box applies at rho. Other laws have no columns."""
        if not self.has_gain:
            return np.zeros((*rho.shape[:-1], self.problem.m, 0))
        K_s, w = self.plant.schedule(self.believed(rho))
        return np.asarray(K_s + w * D)

    def offset(self, rho: Array, K: Array) -> Array:
        """The inverse of `gain`."""
        K_s, w = self.plant.schedule(self.believed(rho))
        return np.asarray((K - K_s) / w)

    @cached_property
    def _in_basis(self) -> FloatPlant:
        return FloatPlant(self.verdict.plant, self.loop.basis)

    @cached_property
    def _mid(self) -> Array:
        return floats(self.verdict.loop.box.mid)

    def frozen(self, rho: Array) -> LqrProblem:
        """The LQR problem of a continuous state feedback. Without weights, the cost is x'x."""
        loop, plant, m = self.loop.continuous, self._in_basis, self.problem.m
        A, B, _ = loop.flow(rho)
        KT_s, w = plant.schedule(rho)
        KT = KT_s + w * self._central_gain
        Q, R = loop.columns.T @ loop.columns, np.zeros((m, m))
        if plant.has_weights:
            Q, R = plant.weights(rho)
        if (N := plant.cross_weight(rho)) is not None:
            shift = np.linalg.solve(R, N.mT)
            Q, KT = Q - N @ shift, KT - shift
        return LqrProblem(A, B, Q, w * R * w.mT, KT / w, self._mid, loop.columns, loop.rows)

    @cached_property
    def _central_gain(self) -> Array:
        """The middle of the box in the states of `loop`, rounded only once."""
        return floats(self.verdict.loop.box.mid @ self.loop.inverse)

    def abscissa(self, rho: Array, D: Array) -> Array:
        """The largest real part of a pole of the frozen loop, without a sample time or a delay."""
        return np.asarray(self.loop.continuous.poles(rho, D - self._mid).real.max(axis=-1))

    @property
    def missing(self) -> dict[str, str]:
        """For each claim that is not proved, the guarantee that goes with it."""
        claims, sentences = self.verdict.claims, {}
        for claim, status in claims.items():
            if status != "proved":
                cause = f"{claim} is {status}"
                if self.verdict.certificate.fit and claim not in self.verdict.counted:
                    cause += ", and the box was fitted for stability alone"
                if claim in _ANY_MOTION and claims.get("rate_stable") == "proved":
                    cause += "; rate_stable covers parameters that keep to their rates"
                sentences[claim] = f"no guarantee that {_GUARANTEES[claim]} ({cause})"
        return sentences

    def optimum(self, rho: Array) -> Array | None:
        """The point that applies the true plant's K*(rho). It need not be in the box."""
        if not (self.plant.has_weights and self.is_state_feedback_in_continuous_time):
            return None
        with np.errstate(all="ignore"):
            D = self._in_basis.lqr_offsets(rho)
        return D if np.isfinite(D).all() else None

    def start(self, rho: Array) -> Array:
        """The believed plant's optimum, moved into the box. If nothing adapts, the box's middle."""
        K = self.optimum(self.believed(rho)) if self.adapts else None
        return self.box.mid if K is None else self.box.nearest(K)

    @cached_property
    def stops(self) -> Array:
        """Some corners: the two whose gains differ most, and those farthest from the others."""
        corners = self.corners
        gains = np.array([self.gain(rho, self.start(rho)).ravel() for rho in corners])
        unit = self.box.width if self.verdict.box else np.ptp(gains, axis=0) + 1e-300
        gains = (gains - gains[0]) / unit
        apart = np.linalg.norm(gains[:, None] - gains, axis=2).round(6) + 1 - np.eye(len(corners))
        chosen = list(dict.fromkeys(divmod(int(apart.argmax()), len(corners))))
        while len(chosen) < min(len(corners), _MOST_STOPS):
            chosen.append(int(apart[chosen].min(axis=0).argmax()))
        return corners[chosen]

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
        rho, exact = self.centre if rho is None else rho, self.verdict.loop.box
        with place("K0"):
            K = shaped(values, self.problem.m, self.problem.n)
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


def load(certificate: Source) -> FloatDesign:
    """The design of a verdict, or of a certificate file, which is verified first."""
    verdict = verified(certificate)
    with place(file_of(certificate)):
        return FloatDesign.of(verdict)
