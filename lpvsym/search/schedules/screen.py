"""Quick tests of a candidate on samples of the true plant, before any proof is sought.

A candidate is asked only for what K*(rho) itself has, since no thinner box can give more.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...numerics.loop import Factored, FloatLoop
from ...numerics.plant import FloatPlant
from ...numerics.rounding import Array
from ...runtime.effort import Clock
from ...verifier.model.loop import ClosedLoop
from ...verifier.model.plant import Plant
from ..screening import has_obvious_x, may_have_common_x, required_rate
from .candidates import Fitter, ScheduleWithBox
from .samples import scattered

# So many points of the polytope are screened, and as many of those at which K* was sampled.
POINTS = 60

# So many corners of the box are tried at each point.
CORNERS = 8


@dataclass(frozen=True)
class Screen:
    """`plant` is the true one, with no schedule, and `fitter` knows the one that is believed."""

    plant: Plant
    fitter: Fitter
    clock: Clock

    @cached_property
    def _rho(self) -> Array:
        seen = self.fitter.samples.rho
        return np.concatenate([scattered(self.plant, POINTS), seen[:: 1 + len(seen) // POINTS]])

    @cached_property
    def _optimal(self) -> Array:
        """The frozen loops of K*(rho), as the controller believes it."""
        believed = self._rho.copy()
        for index in self.plant.unmeasured:
            believed[:, index] = self.plant.believed.polytope.bounds[index][0]
        A, B = FloatPlant(self.plant, self.fitter.T).open_loop(self._rho)
        return np.asarray(A - B @ self.fitter.plant.lqr(believed)[0])

    @cached_property
    def _optimal_decay(self) -> float:
        return -float(np.linalg.eigvals(self._optimal).real.max())

    def _optimal_has_x(self, rate: float) -> bool:
        nothing = np.zeros((1, self.plant.problem.n))
        loops = Factored(self._optimal, nothing.T[None], nothing)
        return may_have_common_x(loops, np.zeros((1, 1)), rate, self.clock)

    @cached_property
    def stabilises(self) -> bool:
        """Whether K*(rho) stabilises the true plant, as it need not if not all is measured."""
        return self._optimal_decay > 0

    @cached_property
    def has_common_x(self) -> bool:
        """Whether the loops of K*(rho) seem to have a common X."""
        return self.stabilises and self._optimal_has_x(0)

    @cached_property
    def _rate(self) -> float:
        """The required decay rate, unless K*(rho) itself is too slow."""
        rate = required_rate(self.plant.problem)
        return rate if self._optimal_decay > rate else 0.0

    @property
    def has_hope(self) -> bool:
        """Whether K*(rho) itself is as stable and as fast as the problem asks."""
        problem = self.plant.problem
        slow_enough = problem.rates is not None or self.has_common_x
        fast_enough = self._rate or not (problem.requirements and problem.requirements.decay_rate)
        return bool(self.stabilises and slow_enough and fast_enough)

    def passes(self, candidate: ScheduleWithBox) -> bool:
        loop = ClosedLoop.of(replace(self.plant, schedule=candidate.schedule), candidate.box)
        view, rate = FloatLoop(loop.continuous, self.fitter.T), self._rate
        loops, half = view.flow(self._rho), view.half
        if not self.stabilises or has_obvious_x(loops, half, rate):
            return True
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (CORNERS, 1, *half.shape))
        if np.linalg.eigvals(loops.closed(signs * half)).real.max() >= -rate:
            return False
        if not self.has_common_x:
            return True
        rate = rate if rate and self._optimal_has_x(rate) else 0
        # The room that multipliers need also allows for the loops between the samples.
        return may_have_common_x(loops, half, rate, self.clock, relaxed=True)
