"""What the figures of one verdict share: sampled LQR gains, the box and the witnesses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..control.controller.box import GainBox
from ..control.controller.centred import CentredPlant
from ..control.controller.cost import lqr_gain
from ..control.controller.design import Design
from ..control.controller.values import gain_names, vector
from ..numerics.rounding import Array, floats
from ..verifier.display.text import printable
from ..verifier.kernel.certificate import Unstable
from ..verifier.verdict import Verdict


@dataclass(frozen=True, eq=False)
class Witness:
    """f_index <= 0 at rho and K, whose entries are listed row by row."""

    index: int
    rho: Array
    K: Array


class Scene:
    def __init__(self, verdict: Verdict, design: Design | None, column: bool) -> None:
        self.verdict, self.design, self.column = verdict, design, column
        self.plant = CentredPlant.of(verdict.plant, verdict.certificate.box)
        self.box = GainBox.of(verdict.box) if verdict.box else None
        self.names = gain_names(verdict.problem)

    def optimum(self, rho: Array) -> Array:
        """K*(rho) row by row, or NaN where there is none."""
        K = lqr_gain(self.plant, rho, *([self.box.mid] if self.box else []))
        return np.full(len(self.names), np.nan) if K is None else K.ravel()

    @cached_property
    def stops(self) -> Array:
        if self.design:
            return self.design.stops
        size = self.box.width if self.box and self.box.width.all() else np.ones(len(self.names))
        return self.plant.polytope.telling_corners(
            lambda rho: np.nan_to_num(self.optimum(rho)), size
        )

    @cached_property
    def sweep(self) -> int | None:
        """The parameter that varies, if just one does."""
        varying = np.flatnonzero(self.plant.polytope.least < self.plant.polytope.greatest)
        return int(varying[0]) if len(varying) == 1 else None

    @cached_property
    def samples(self) -> Array:
        """Points of the polytope: in order along it if it is a segment, corners first if not."""
        polytope = self.plant.polytope
        if self.sweep is not None:
            return np.linspace(polytope.least, polytope.greatest, 41)
        corners = np.unique(np.vstack([self.stops, polytope.corners[:32]]), axis=0)
        if len(corners) == 1:
            return corners
        spread = np.full(len(corners), min(1, 2 / len(corners)))
        return np.vstack([corners, np.random.default_rng(0).dirichlet(spread, 40) @ corners])

    @cached_property
    def optima(self) -> Array:
        return np.array([self.optimum(rho) for rho in self.samples])

    @cached_property
    def witnesses(self) -> list[Witness]:
        """The certificate's unstable gains, nearest to the box first."""
        certificate, locate = self.verdict.certificate, self.verdict.problem.locate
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
        pairs = zip(self.verdict.problem.parameters, rho, strict=True)
        return ", ".join(f"{printable(name)} = {value:.4g}" for name, value in pairs)
