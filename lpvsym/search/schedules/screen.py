"""Quick tests of a candidate on samples of the true plant, before any proof is sought.

A candidate is asked only for what K*(rho) itself has, since no thinner box can give more.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...numerics.loop import FloatLoop
from ...numerics.plant import FloatPlant
from ...numerics.rounding import Array
from ...runtime.effort import Clock
from ...verifier.model.certificate import Schedule
from ...verifier.model.loop import ClosedLoop
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Box
from ..screening import may_have_common_x, required_rate
from .candidates import LOOP_ERRORS, Candidate, Fitter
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

    def _loop(self, schedule: Schedule, box: Box | None = None) -> ClosedLoop:
        return ClosedLoop.of(replace(self.plant, schedule=schedule), box).continuous

    @cached_property
    def _optimal(self) -> ClosedLoop:
        """The schedule that is closest to K*(rho), with no offsets."""
        return self._loop(self.fitter.simplest(LOOP_ERRORS[-1]).schedule)

    @cached_property
    def _optimal_decay(self) -> float:
        """The least decay rate of the frozen loops of K*(rho), as the controller believes it."""
        believed = self._rho.copy()
        for index in self.plant.unmeasured:
            believed[:, index] = self.plant.believed.polytope.bounds[index][0]
        A, B = FloatPlant(self.plant, self.fitter.T).open_loop(self._rho)
        return -float(np.linalg.eigvals(A - B @ self.fitter.plant.lqr(believed)[0]).real.max())

    def _decay(self, loop: ClosedLoop) -> float:
        """The least decay rate of the frozen loops, at a few corners of the box."""
        view = FloatLoop(loop, self.fitter.T)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (CORNERS, 1, *view.half.shape))
        return -float(view.poles(self._rho, signs * view.half).real.max())

    def _has_common_x(self, loop: ClosedLoop, rate: float) -> bool:
        return self._decay(loop) > rate and may_have_common_x(loop, rate, self._rho, self.clock)

    @cached_property
    def stabilises(self) -> bool:
        """Whether K*(rho) stabilises the true plant, as it need not if not all is measured."""
        return self._optimal_decay > 0

    @cached_property
    def has_common_x(self) -> bool:
        """Whether the loops of K*(rho) seem to have a common X."""
        return self.stabilises and self._has_common_x(self._optimal, 0)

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

    def passes(self, candidate: Candidate) -> bool:
        loop = self._loop(candidate.schedule, candidate.box)
        if not self.stabilises or self._has_common_x(loop, self._rate):
            return True
        if self._decay(loop) <= self._rate:
            return False
        if not self.has_common_x:
            return True
        # Where K*(rho) has no X for the rate either, a common X is all that can be asked.
        asks_less = self._rate > 0 and not self._has_common_x(self._optimal, self._rate)
        return asks_less and self._has_common_x(loop, 0)
