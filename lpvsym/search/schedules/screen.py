"""Quick tests of a candidate on samples of the true plant, before any proof is sought.

A candidate is asked only for what K*(rho) itself has, since no thinner box can give more.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...numerics.plant import FloatPlant
from ...numerics.rounding import Array
from ...runtime.effort import Clock, GaveUp, OutOfTime, attempt
from ...verifier.core.matrix import Matrix
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Box
from ..lmi.common_lyapunov import attempts, guess
from ..lmi.vertex_loops import Frame
from .candidates import Candidate, Fitter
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

    def _frame(self, K: Array, scale: Array, box: Box) -> Frame:
        (A, B), T, empty = FloatPlant(self.plant).open_loop(self._rho), self.fitter.T, np.zeros(0)
        members = [A - B @ K, B * scale.mT]
        return Frame(self.plant, (), box, T, T, empty, empty, empty, members, False).in_basis(T)

    @cached_property
    def _optimal(self) -> Frame:
        """The loops of K*(rho), as the controller believes it."""
        believed, problem = self._rho.copy(), self.plant.problem
        for index in self.plant.unmeasured:
            believed[:, index] = self.plant.believed.polytope.bounds[index][0]
        zero, plant = Matrix.zeros(problem.m, problem.n), self.fitter.plant
        K = plant.lqr(believed)[0] @ plant.rows
        return self._frame(K, np.ones((problem.m, 1)), Box(zero, zero))

    def _decay(self, frame: Frame) -> float:
        """The least decay rate of the frozen loops, at a few corners of the box."""
        half = np.array(frame.box.half.fractions(), dtype=float)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (CORNERS, 1, *half.shape))
        return -float(np.linalg.eigvals(frame.A - frame.B @ (signs * half) @ frame.J).real.max())

    def _has_common_x(self, frame: Frame, rate: float) -> bool:
        def search() -> bool:
            programs = attempts(frame, True, self.clock, rate)
            return bool(guess(frame, rate)) or any(each.found for each in programs)

        outcome = self._decay(frame) > rate and attempt(search)
        if isinstance(outcome, OutOfTime):
            raise outcome
        return isinstance(outcome, GaveUp) or outcome

    @cached_property
    def stabilises(self) -> bool:
        """Whether K*(rho) stabilises the true plant, as it need not if not all is measured."""
        return self._decay(self._optimal) > 0

    @cached_property
    def has_common_x(self) -> bool:
        """Whether the loops of K*(rho) seem to have a common X."""
        return self._has_common_x(self._optimal, 0)

    @cached_property
    def _rate(self) -> float:
        """The required decay rate, unless K*(rho) itself is too slow."""
        required = self.plant.problem.requirements
        rate = float(required.decay_rate or 0) if required else 0.0
        return rate if self._decay(self._optimal) > rate else 0.0

    @property
    def has_hope(self) -> bool:
        """Whether K*(rho) itself is as stable and as fast as the problem asks."""
        problem = self.plant.problem
        slow_enough = problem.rates is not None or self.has_common_x
        fast_enough = self._rate or not (problem.requirements and problem.requirements.decay_rate)
        return bool(self.stabilises and slow_enough and fast_enough)

    def passes(self, candidate: Candidate) -> bool:
        K_s, scale = FloatPlant(replace(self.plant, schedule=candidate.schedule)).schedule(
            self._rho
        )
        frame = self._frame(K_s, scale, candidate.box)
        if not self.stabilises or guess(frame, self._rate):
            return True
        if not self.has_common_x:
            return self._decay(frame) > self._rate
        rate = self._rate if self._rate and self._has_common_x(self._optimal, self._rate) else 0
        return self._decay(frame) > self._rate and self._has_common_x(frame, rate)
