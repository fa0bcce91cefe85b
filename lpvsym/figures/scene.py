"""What the figures of one verdict share: the plant, samples of it, the box and the witnesses.

A "gain" here is a point of the certificate's box, listed row by row. With a schedule, it is an
offset from that schedule, and `applied` gives the gain itself.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..control.controller.design import FloatDesign
from ..control.controller.values import vector
from ..numerics.loop import FloatLoop, with_longest_delay
from ..numerics.places import corner_points, extent
from ..numerics.plant import FloatPlant
from ..numerics.rounding import Array, floats
from ..verifier.display.brackets import frozen_scope
from ..verifier.display.controller import followed, has_gain, nouns
from ..verifier.display.nonlinear import linearised
from ..verifier.display.text import printable
from ..verifier.model.certificate import Frozen, Unstable
from ..verifier.verdict import Verdict
from . import frozen
from .labels import gain_labels, titled
from .style import RAMP

_ALONG, _INNER, _CORNERS = 41, 40, 32  # samples along one parameter; else inside, and at corners
_WORK = 150_000  # loops times n^2, for the figures that try many loops
_FEW = 9  # loops, for the figures that draw a curve for each
_FINALISTS = 6  # the worst loops on a coarse sweep, which a fine one ranks
_MOST_CUTS = 3


@dataclass(frozen=True, eq=False)
class Witness:
    """f_index <= 0 at rho and K."""

    index: int
    rho: Array
    K: Array


class Scene:
    def __init__(self, verdict: Verdict, design: FloatDesign | None, column: bool) -> None:
        self.verdict, self.design, self.column = verdict, design, column
        self.problem = problem = verdict.problem
        self.plant, self.loop = (
            FloatPlant(verdict.plant),
            design.loop if design else FloatLoop(with_longest_delay(verdict.loop)),
        )
        self.least, self.greatest = extent(verdict.plant.polytope)
        self.corners, self.is_box = corner_points(verdict.plant.polytope), not problem.vertices
        self.box = design.box if design else None
        self.scheduled, self.adapts = verdict.schedule is not None, problem.adapts
        self.names = gain_labels(problem, "Δ" * self.scheduled)
        sites = problem.requirements.margins_at if problem.requirements else ()
        self.cuts = list(sites or problem.inputs)[:_MOST_CUTS]
        self._coarse: dict[str, frozen.Sensitivities] = {}
        self._weakest: dict[str, tuple[Array, Array]] = {}

    def believed(self, rho: Array) -> Array:
        return np.asarray(np.clip(rho, *extent(self.verdict.plant.believed.polytope)))

    def optimum(self, rho: Array) -> Array:
        """K* of the plant that the controller believes in, or NaN where there is none."""
        if not (self.plant.has_weights and has_gain(self.problem)):
            return np.full((*rho.shape[:-1], len(self.names)), np.nan)
        with np.errstate(all="ignore"):
            found = self.plant.lqr_offsets(self.believed(rho))
        return found.reshape(*rho.shape[:-1], len(self.names))

    def _matrices(self, gains: Array) -> Array:
        return gains.reshape(*gains.shape[:-1], self.problem.m, self.problem.n)

    def applied(self, rho: Array, gains: Array) -> Array:
        K_s, w = self.plant.schedule(rho)
        return np.asarray(K_s + w * self._matrices(gains))

    def offsets(self, gains: Array) -> Array:
        """From the middle of the box, as the float view takes them."""
        return np.asarray(self._matrices(gains) - floats(self.verdict.loop.box.mid))

    def abscissa(self, rho: Array, gains: Array) -> Array:
        """Of the loop in continuous time, to which the Routh polynomials belong."""
        matrices = self.loop.matrix(rho, self.offsets(gains))
        return np.asarray(np.linalg.eigvals(matrices).real.max(axis=-1))

    def poles(self, rhos: Array, gains: Array) -> Array:
        return frozen.poles(self.loop, rhos, self.offsets(gains))

    def response(
        self, name: str, rhos: Array, gains: Array, count: int = frozen.COARSE
    ) -> frozen.Sensitivities:
        return frozen.response(self.loop, name, rhos, self.offsets(gains), count)

    @cached_property
    def is_stable(self) -> bool:
        """Whether every loop that is tried is."""
        return all((self.poles(*loops).real < 0).all() for loops in (self.pairs, self.few))

    def coarse(self, name: str) -> frozen.Sensitivities:
        """The response of each of the `pairs` at one signal."""
        if name not in self._coarse:
            self._coarse[name] = self.response(name, *self.pairs)
        return self._coarse[name]

    def weakest(self, name: str) -> tuple[Array, Array]:
        """The one of the `pairs` with the least disk margin, as a stack of one."""
        if name not in self._weakest:
            worst = np.argsort(self.coarse(name).margins, kind="stable")[:_FINALISTS]
            rhos, gains = (x[worst] for x in self.pairs)
            k = self.response(name, rhos, gains, frozen.FINE).margins.argmin()
            self._weakest[name] = rhos[k, None], gains[k, None]
        return self._weakest[name]

    @property
    def frozen_loops(self) -> str:
        """The loops that the poles and the responses are of, for a caption."""
        timing, words = self.verdict.loop.timing, frozen_scope(self.problem).removeprefix("of ")
        if timing.period[0] < timing.period[1] or timing.delay[0] < timing.delay[1]:
            words += " at its longest"
        return words + linearised(self.verdict)

    @cached_property
    def stops(self) -> Array:
        """Up to four corners that differ most."""
        return self.design.stops if self.design else self.corners[:4]

    @cached_property
    def varying(self) -> list[int]:
        """The parameters that vary: the leading one, then those that the controller follows."""
        names, known = self.problem.parameters, followed(self.verdict)
        found = np.flatnonzero(self.least < self.greatest).tolist()
        return sorted(found, key=lambda k: (k != self.leading, names[k] not in known))

    @cached_property
    def sweep(self) -> int | None:
        """The parameter that varies, if just one does."""
        varying = np.flatnonzero(self.least < self.greatest)
        return int(varying[0]) if len(varying) == 1 else None

    @cached_property
    def leading(self) -> int | None:
        """Of the measured parameters that vary, the one that the gain follows most closely."""
        rhos = self.believed(self.samples)
        varying = np.flatnonzero(np.ptp(rhos, axis=0) > 0)
        if len(varying) < 2:
            return int(varying[0]) if len(varying) else self.sweep
        if not has_gain(self.problem):
            return int(varying[0])
        K = np.nan_to_num(self.applied(rhos, self.nominal)).reshape(len(rhos), -1)
        K = (K - K.mean(axis=0)) / np.maximum(np.abs(K).max(axis=0), 1e-300)
        scores = (rhos - rhos.mean(axis=0))[:, varying] / rhos.std(axis=0)[varying]
        return int(varying[np.abs(scores.T @ K).sum(axis=1).round(6).argmax()])

    def line(self, count: int) -> Array:
        """Points through the polytope along which the leading parameter crosses its range."""
        corners, k = self.corners, self.leading
        ends = corners[[corners[:, k].argmin(), corners[:, k].argmax()]]
        if self.is_box:
            ends = np.where(np.arange(self.problem.p) == k, ends, (self.least + self.greatest) / 2)
        return np.asarray(np.linspace(ends[0], ends[1], count))

    @cached_property
    def samples(self) -> Array:
        """Points of the polytope: in order along it if it is a segment, corners first if not."""
        if self.sweep is not None:
            return np.linspace(self.least, self.greatest, _ALONG)
        corners = np.unique(np.vstack([self.stops, self.corners[:_CORNERS]]), axis=0)
        if len(corners) == 1:
            return corners
        spread = np.full(len(corners), min(1, 2 / len(corners)))
        return np.vstack([corners, np.random.default_rng(0).dirichlet(spread, _INNER) @ corners])

    @cached_property
    def few(self) -> tuple[Array, Array]:
        """Some samples with their nominal gains, evenly by the rank of the leading parameter."""
        order = np.argsort(
            self.samples[:, self.leading or 0] if self.problem.p else [0], kind="stable"
        )
        chosen = order[np.unique(np.linspace(0, len(order) - 1, _FEW).round().astype(int))]
        return self.samples[chosen], self.nominal[chosen]

    @cached_property
    def _shades(self) -> ScalarMappable:
        k = self.leading or 0
        return ScalarMappable(Normalize(self.least[k], self.greatest[k]), RAMP)

    def colours(self, rhos: Array) -> list[dict[str, Any]]:
        """The style of a curve for each rho, by its leading parameter."""
        if self.leading is None:
            return [{"color": RAMP(0.0), "linewidth": 0.8} for _ in rhos]
        return [{"color": x, "linewidth": 0.8} for x in self._shades.to_rgba(rhos[:, self.leading])]

    def colour_bar(self, figure: Figure, axes: Any) -> None:
        if self.leading is not None:
            name = titled(self.problem, self.problem.parameters[self.leading])
            figure.colorbar(self._shades, ax=axes, label=name, pad=0.02, aspect=30)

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
            return (
                "given gain"
                if self.problem.own_gain
                else nouns(self.verdict).box.removeprefix("the ")
            )
        return "LQR gain K*" if self._holds_optima else "middle of the box"

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """Stacks of rho and of gains: samples with corners of the box, and the witnesses in it."""
        assert self.box is not None
        lower, upper = self.box.lower.ravel(), self.box.upper.ravel()
        free, most = self.box.width > 0, max(_WORK // self.loop.order**2, 50)
        rhos = self.samples[:: 1 + len(self.samples) // most]
        each = min(max(most // len(rhos), 1), 64)
        sides = np.random.default_rng(0).random((len(rhos), each, free.sum())) < 0.5
        if 2 ** int(free.sum()) <= each:
            every = np.array([*product([False, True], repeat=free.sum())], dtype=bool)
            sides = np.tile(every, (len(rhos), 1, 1))
        gains = np.tile(lower, (*sides.shape[:2], 1))
        gains[..., free] = np.where(sides, upper[free], lower[free])
        known = [(w.rho, w.K) for w in self.witnesses if (self.foot(w.K) == w.K).all()]
        for witness in (figure.witness for figure in self.verdict.certificate.figures):
            if isinstance(witness, Frozen):
                rho = vector(self.verdict.plant.polytope.locate(witness.at))
                known.append((rho, floats(witness.K).ravel()))
        return (
            np.vstack([np.repeat(rhos, sides.shape[1], axis=0), *(rho for rho, _ in known)]),
            np.vstack([gains.reshape(-1, len(lower)), *(K for _, K in known)]),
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
