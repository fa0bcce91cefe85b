"""What the figures of one verdict share: the plant, samples of it, the box and the witnesses.

A "gain" here is a point of the certificate's box, listed row by row. With a schedule, it is an
offset from that schedule, and `applied` gives the gain itself.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from ..control.controller.box import GainBox
from ..control.controller.design import Design
from ..control.controller.polytope import Polytope
from ..control.controller.values import vector
from ..numerics.plant import FloatPlant
from ..numerics.rounding import Array, floats
from ..verifier.display.text import printable
from ..verifier.model.certificate import Unstable
from ..verifier.verdict import Verdict
from .labels import gain_labels

_ALONG, _INNER, _CORNERS = 41, 40, 32  # samples along one parameter; else inside, and at corners
_WORK = 150_000  # loops times n^2, for the figures that try many loops


@dataclass(frozen=True, eq=False)
class Witness:
    """f_index <= 0 at rho and K; or, with the index 0, the loop of the least disk margin."""

    index: int
    rho: Array
    K: Array


class Scene:
    def __init__(self, verdict: Verdict, design: Design | None, column: bool) -> None:
        self.verdict, self.design, self.column = verdict, design, column
        self.problem = problem = verdict.problem
        self.plant, self.polytope = FloatPlant(verdict.plant), Polytope.of(verdict.plant.polytope)
        self._exact_box = box = verdict.certificate.box
        self.box = GainBox.of(box) if box else None
        self.scheduled, self.adapts = verdict.schedule is not None, problem.own_gain is None
        self.names = gain_labels(problem, "Δ" * self.scheduled)

    def believed(self, rho: Array) -> Array:
        bounds = np.array(self.verdict.plant.believed.polytope.bounds, dtype=float).reshape(-1, 2)
        return np.asarray(np.clip(rho, *bounds.T))

    def optimum(self, rho: Array) -> Array:
        """K* of the plant that the controller believes in, or NaN where there is none."""
        if not self.plant.has_weights:
            return np.full((*rho.shape[:-1], len(self.names)), np.nan)
        with np.errstate(all="ignore"):
            found = self.plant.lqr_offsets(self.believed(rho))
        return found.reshape(*rho.shape[:-1], len(self.names))

    def _matrices(self, gains: Array) -> Array:
        return gains.reshape(*gains.shape[:-1], self.problem.m, self.problem.n)

    def applied(self, rho: Array, gains: Array) -> Array:
        K_s, w = self.plant.schedule(rho)
        return np.asarray(K_s + w * self._matrices(gains))

    def loop(self, rho: Array, gains: Array) -> Array:
        """The closed loops. The box's middle is taken off exactly, as A - BK can cancel."""
        middle = self._exact_box.mid if self._exact_box else None
        A, B = self.plant.loop(rho, middle)
        return np.asarray(A - B @ (self._matrices(gains) - (floats(middle) if middle else 0)))

    def abscissa(self, rho: Array, gains: Array) -> Array:
        return np.asarray(np.linalg.eigvals(self.loop(rho, gains)).real.max(axis=-1))

    @cached_property
    def stops(self) -> Array:
        if self.design:
            return self.design.stops
        size = self.box.width if self.box and self.box.width.all() else np.ones(len(self.names))
        return self.polytope.telling_corners(lambda rho: np.nan_to_num(self.optimum(rho)), size)

    @cached_property
    def sweep(self) -> int | None:
        """The parameter that varies, if just one does."""
        varying = np.flatnonzero(self.polytope.least < self.polytope.greatest)
        return int(varying[0]) if len(varying) == 1 else None

    @cached_property
    def leading(self) -> int | None:
        """Of the measured parameters that vary, the one that the gain follows most closely."""
        rhos = self.believed(self.samples)
        varying = np.flatnonzero(np.ptp(rhos, axis=0) > 0)
        if len(varying) < 2:
            return int(varying[0]) if len(varying) else self.sweep
        K = np.nan_to_num(self.applied(rhos, self.nominal)).reshape(len(rhos), -1)
        K = (K - K.mean(axis=0)) / np.maximum(np.abs(K).max(axis=0), 1e-300)
        scores = (rhos - rhos.mean(axis=0))[:, varying] / rhos.std(axis=0)[varying]
        return int(varying[np.abs(scores.T @ K).sum(axis=1).round(6).argmax()])

    def line(self, count: int) -> Array:
        """Points through the polytope along which the leading parameter crosses its range."""
        polytope, k = self.polytope, self.leading
        ends = polytope.corners[[polytope.corners[:, k].argmin(), polytope.corners[:, k].argmax()]]
        if polytope.is_box:
            ends = np.where(np.arange(self.problem.p) == k, ends, polytope.centre)
        return np.asarray(np.linspace(ends[0], ends[1], count))

    @cached_property
    def samples(self) -> Array:
        """Points of the polytope: in order along it if it is a segment, corners first if not."""
        polytope = self.polytope
        if self.sweep is not None:
            return np.linspace(polytope.least, polytope.greatest, _ALONG)
        corners = np.unique(np.vstack([self.stops, polytope.corners[:_CORNERS]]), axis=0)
        if len(corners) == 1:
            return corners
        spread = np.full(len(corners), min(1, 2 / len(corners)))
        return np.vstack([corners, np.random.default_rng(0).dirichlet(spread, _INNER) @ corners])

    @cached_property
    def optima(self) -> Array:
        return self.optimum(self.samples)

    @cached_property
    def step(self) -> Array | None:
        """Two values of rho whose K* are far apart in the box, unless K* hardly moves there.

        The offsets from a schedule are often alike at the corners, and far apart between them.
        """
        assert self.design is not None
        if not self.scheduled or not self._holds_optima:
            return None if self.design.move is None else self.believed(self.stops[:2])
        shares = self.optima / self.design.box.width
        apart = np.linalg.norm(shares[:, None] - shares, axis=2)
        ends = list(divmod(int(apart.argmax()), len(apart)))
        return self.believed(self.samples[ends]) if apart.max() > 1e-3 else None

    @cached_property
    def _holds_optima(self) -> bool:
        return (
            self.adapts and self.box is not None and (self.foot(self.optima) == self.optima).all()
        )

    @property
    def nominal(self) -> Array:
        """At each sample, the gain that the controller settles at, or else the box's middle."""
        if self._holds_optima or self.box is None:
            return self.optima
        return np.tile(self.box.mid.ravel(), (len(self.samples), 1))

    @property
    def nominal_name(self) -> str:
        if not self.adapts:
            return "given gain"
        return "LQR gain K*" if self._holds_optima else "middle of the box"

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """Stacks of rho and of gains: samples with corners of the box, and the witnesses in it."""
        assert self.box is not None
        lower, upper = self.box.lower.ravel(), self.box.upper.ravel()
        free, most = self.box.width > 0, max(_WORK // self.problem.n**2, 50)
        rhos = self.samples[:: 1 + len(self.samples) // most]
        each = min(max(most // len(rhos), 1), 64)
        sides = np.random.default_rng(0).random((len(rhos), each, free.sum())) < 0.5
        if 2 ** int(free.sum()) <= each:
            every = np.array([*product([False, True], repeat=free.sum())], dtype=bool)
            sides = np.tile(every, (len(rhos), 1, 1))
        gains = np.tile(lower, (*sides.shape[:2], 1))
        gains[..., free] = np.where(sides, upper[free], lower[free])
        inside = [w for w in self.witnesses if (self.foot(w.K) == w.K).all()]
        if (margin := self.verdict.certificate.disk_margin) and (worst := margin.above):
            rho = vector(self.verdict.plant.polytope.locate(worst.at))
            inside.append(Witness(0, rho, floats(worst.K).ravel()))
        return (
            np.vstack([np.repeat(rhos, sides.shape[1], axis=0), *(w.rho for w in inside)]),
            np.vstack([gains.reshape(-1, len(lower)), *(w.K for w in inside)]),
        )

    @cached_property
    def witnesses(self) -> list[Witness]:
        """The certificate's unstable gains, nearest to the box first."""
        certificate, locate = self.verdict.certificate, self.verdict.plant.polytope.locate
        found = [
            (i, d.above.at, d.above.K) for i, d in enumerate(certificate.distances, 1) if d.above
        ]
        if isinstance(unstable := certificate.claims.frozen_stable, Unstable):
            found.insert(0, (unstable.index, unstable.at, unstable.K))
        witnesses = [Witness(i, vector(locate(at)), floats(K).ravel()) for i, at, K in found]
        return sorted(witnesses, key=lambda w: float(np.linalg.norm(w.K - self.foot(w.K))))

    def foot(self, K: Array) -> Array:
        """The point of the box nearest to K."""
        assert self.box is not None
        return np.clip(K, self.box.lower.ravel(), self.box.upper.ravel())

    def where(self, rho: Array) -> str:
        """The parameters' names and values, for a caption."""
        pairs = zip(self.problem.parameters, rho, strict=True)
        return ", ".join(f"{printable(name)} = {value:.4g}" for name, value in pairs)
