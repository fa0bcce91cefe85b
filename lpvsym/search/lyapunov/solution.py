"""Weights in floating point, and the programs that lead from them to better ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from ...numerics.rounding import Array
from ...runtime.effort import Clock, GaveUp, OutOfTime
from ...verifier.model.certificate import Dissipation
from ...verifier.model.loop import ClosedLoop
from ...verifier.rules import Conditions
from ..lmi import sdp
from ..lmi.affine import Affine, affine
from ..lmi.inequality import Case, RobustLMI, negative
from ..lmi.sdp import NOISE
from .patches import Patch
from .posed import Posed, Unknowns, at_values
from .rounding import short_proofs, would_pass
from .scaling import congruence, near
from .weights import Coefficients

if TYPE_CHECKING:
    from .program import Program

# Each patch of a spline keeps this share of its size. Without that, X shrinks to nothing where
# the rates are too fast, and the slack is lost in noise where it should be negative.
LEAST_TRACE = 0.03

# How far one program may let a weight grow. The best one is often unbounded.
GROWTH = 300.0

# A program with more unknowns than this changes its units after a round whose slack is below the
# second, up to so many times.
LARGE, POOR_SLACK, EARLY_STEPS = 100, 3e-4, 2

# Most cases of a large program bind, if it has fewer than so many for each unknown. Once a
# solution has set the units, they are then all imposed.
CASES_EACH = 2

# An optimal solution keeps at most this slack, and at most this share of a central one's.
SLACK, SLACK_SHARE = 1e-4, 0.01

# The share of the cost that the slack may take, as the dual matrices of the last program price it.
SLACK_COST = 1e-3

# A minimum is sought again in new units while it falls by more than this factor.
SETTLED = 0.99

# Below so many of the verifier's seconds over the corners, given weights need no multipliers.
QUICK_SECONDS = 0.01

Solver = Callable[[list[RobustLMI], Affine | None, list[list[Case]]], sdp.Optimum]


@dataclass(frozen=True, eq=False)
class Solution:
    """The `values` meet the program's conditions with `slack`, at a `share` of the rates, and no
    values do with more than `bound`. Both are relative to the sizes of the terms.

    `sizes` set the units of the weights that are sought. Each patch has an item of `multipliers`,
    of the `cases` that had to be imposed, and of their `duals`. `room` is the slack of a central
    solution, from which that of an optimal one is set.
    """

    program: Program
    values: Coefficients
    sizes: Coefficients
    share: float = 1.0
    slack: float = 0.0
    bound: float = math.inf
    multipliers: Sequence[Array | None] = ()
    cases: Sequence[Sequence[Case]] = ()
    duals: Sequence[Array] = ()
    room: float = 1.0

    @property
    def holds(self) -> bool:
        return self.slack > NOISE / 10

    def value(self, name: str) -> float:
        """That of a constant scalar weight."""
        return float(self.values[name].item())

    @cached_property
    def typical(self) -> dict[str, Array]:
        """The values, with each weight that is sought as large as its size."""
        unity = {name: self.program.slots[name].shape.unity for name in self.sizes}
        return {**self.values, **{x: M * unity[x][:, None, None] for x, M in self.sizes.items()}}

    @cached_property
    def congruences(self) -> list[Array]:
        return [congruence(x, self.program.slots, self.typical) for x in self.program.patches]

    @cached_property
    def _scaled(self) -> list[Patch]:
        return [x.scaled(S) for x, S in zip(self.program.patches, self.congruences, strict=True)]

    def system(
        self, values: Coefficients | None = None, share: float | None = None
    ) -> list[RobustLMI]:
        """The inequalities at these values or at the solution's own: the patches, then the sums."""
        values, share = values or self.values, self.share if share is None else share
        weights = {name: [*map(affine, M)] for name, M in values.items() if len(M) == 1}
        return [*(Posed.of(x, values, share) for x in self._scaled), *self._sums(weights)]

    def _sums(self, weights: Unknowns) -> Iterator[RobustLMI]:
        for name, factors, most in self.program.conditions.sums:
            total = (weights[name][0] * np.diag(np.array(factors, dtype=float))).trace()
            yield negative((total - float(most)) / (abs(float(most)) or 1))

    @property
    def all_multipliers(self) -> list[Array | None]:
        """An item for each inequality of `system`."""
        count = len(self.program.patches) + len(self.program.conditions.sums)
        return [*self.multipliers, *[None] * count][:count]

    def measured(self) -> Solution:
        """With the slack that these values have."""
        slacks = map(RobustLMI.slack, self.system(), self.all_multipliers)
        return replace(self, slack=min(slacks))

    def checked(self, seconds: float) -> Solution | None:
        """These values with the cheapest way to check them, if they hold.

        The corners of the box may take the verifier so many seconds.
        """
        system, cost = self.system(), self.program.corner_seconds
        if max(np.linalg.eigvalsh(each.value[0]).max() for each in system) >= 0:
            return None
        ways: list[Callable[[RobustLMI], Array | None]] = []
        if cost > QUICK_SECONDS:
            ways.append(lambda each: each.best_multipliers() if each.half.any() else None)
        if cost <= max(seconds, QUICK_SECONDS):
            ways.append(lambda _: None)
        found = (replace(self, multipliers=[*map(way, system)]).measured() for way in ways)
        return next((x for x in found if x.holds), None)

    def again(self, conditions: Conditions, loop: ClosedLoop | None = None) -> Program:
        """A program of the same form for other conditions, which starts from here."""
        return replace(
            self.program, conditions=conditions, loop=loop or self.program.loop, start=self
        )

    def under(self, conditions: Conditions) -> Solution:
        """The same weights under conditions that differ in their numbers and given weights."""
        return self.moved_to(self.again(conditions))

    def moved_to(self, program: Program) -> Solution:
        """The same weights in a program that has the same basis and patches."""
        known = {name: x.moved(x.known) for name, x in program.slots.items() if x.known}
        sizes = {name: M for name, M in self.sizes.items() if name in program.free}
        return replace(
            self, program=program, values={**self.values, **known}, sizes=sizes
        ).measured()

    def rounded(self) -> Dissipation:
        """The proof in the shortest decimals that keep a good share of the slack."""
        for proof, _ in islice(short_proofs(self), 0, 5, 2):
            if self.share != 1 or would_pass(self.program, proof):
                return proof
        raise GaveUp("the Lyapunov matrix is too ill-conditioned to round")

    # Programs that start from here.

    @cached_property
    def unknowns(self) -> dict[str, list[Affine]]:
        slots, found = self.program.slots, {}
        for name in dict.fromkeys([*self.program.free, *self.sizes]):
            sizes = self.sizes.get(name, self.values[name])
            found[name] = [*map(slots[name].unknown, self.values[name], sizes)]
        return found

    def _trace(self, name: str, numbers: Sequence[int]) -> Affine:
        """The mean eigenvalue of some coefficients of a weight, in units of their sizes."""
        unity, sizes = self.program.slots[name].shape.unity, self.sizes[name]
        own = [k for k in numbers if unity[k]]
        traces = [(self.unknowns[name][k] * np.linalg.inv(sizes[k])).total() for k in own]
        return sum(traces, affine(0.0)) / float(len(own) * sizes.shape[-1])

    def _limits(self, is_homogeneous: bool) -> tuple[list[RobustLMI], Affine | None]:
        """What keeps the weights near their sizes; and a trace that is to stay as it is."""
        slots, found, traces = self.program.slots, [], []
        for patch in self.program.patches:
            name, numbers, *_ = patch.summands[0]
            if patch.name is None and name is not None:
                trace = self._trace(name, numbers)
                if not is_homogeneous:
                    found.append(negative(10 * (trace / GROWTH - 1)))
                elif slots[name].kind.lyapunov:
                    traces.append(trace)
        if len(traces) > 1:
            found += [negative(10 * (LEAST_TRACE - trace)) for trace in traces]
        return found, sum(traces, affine(0.0)) if traces else None

    def _batch(self, patch: Patch) -> int:
        count = max(len(x.numbers) for x in patch.summands)
        if count == 1:
            return 0
        alone = sum(x.name == patch.name for x in self.program.patches) == 1
        return max(count * (self.program.loop.order + 1) // 2, 12) if alone else 2 * count + 2

    def solved(self, solver: Solver) -> Solution:
        """The next solution, by a solver that is given the inequalities, a trace to keep, and the
        cases to start with.
        """
        program, sought = self.program, self.unknowns
        posed = [Posed.of(x, self.values, self.share, sought, self._batch(x)) for x in self._scaled]
        known = self.cases if len(self.cases) == len(posed) else [()] * len(posed)
        cases = [x.kept(old) or x.first_cases() for x, old in zip(posed, known, strict=True)]
        has_units, count = program.start or self.bound < 1, sum(x.case_count for x in posed)
        if has_units and program.unknowns > max(LARGE, count / CASES_EACH):
            cases = [x.all_cases() for x in posed]
        limits, trace = self._limits(program.is_homogeneous and len(sought) == len(program.free))
        weights = {name: [*map(affine, M[:1])] for name, M in self.values.items()} | sought
        others = [*self._sums(weights), *limits]
        found = solver([*posed, *others], trace, [*cases, *([] for _ in others)])
        values, sizes = {**self.values, **at_values(sought, found.values)}, {}
        for name, size in self.sizes.items():
            own = values[name][np.arange(len(size)) * program.slots[name].shape.unity.astype(int)]
            sizes[name] = near(size, own) * (
                np.eye(own.shape[-1]) if program.slots[name].is_diagonal else 1
            )
        return replace(
            self,
            values=values,
            sizes=sizes,
            slack=found.slack,
            bound=found.bound,
            multipliers=found.multipliers[: len(posed)],
            cases=found.cases[: len(posed)],
            duals=found.duals[: len(posed)],
        )

    def attempts(self, clock: Clock, most: int = 4) -> Iterator[tuple[Solution, Solution]]:
        """Central solutions, each after the one in whose units it was sought.

        They go on while the slack is lost in noise, or a weight had to stop growing.
        """
        last = self
        # A small slack is mostly the sign of poor units, in which a large program is slow.
        for _ in range(EARLY_STEPS if self.program.unknowns > LARGE else 0):
            found = last.solved(partial(_central, clock, POOR_SLACK))
            if found.holds or found.bound < NOISE or found.bound > POOR_SLACK:
                break
            last = found
        else:
            found = last.solved(partial(_central, clock, NOISE))
        for left in reversed(range(most)):
            yield last, replace(found, room=found.slack)
            growth = max((_growth(M, found.sizes[x]) for x, M in last.sizes.items()), default=1)
            hopeless = -1e-4 if len(last.sizes.get("X", ())) == 1 else -1e-6
            hopeless = -NOISE if self.program.unknowns > LARGE else hopeless
            if not left or found.bound > 1e-6 or (found.bound < hopeless and growth < GROWTH / 2):
                return
            last, found = found, found.solved(partial(_central, clock, NOISE))

    def centred(self, clock: Clock, share: float | None = None) -> Solution:
        """The solution of greatest slack, at this share of the rates. See whether it `holds`."""
        found = self if share is None else replace(self, share=share)
        for _, found in found.attempts(clock, 3):  # noqa: B020
            if found.slack > NOISE:
                break
        return found

    def minimised(self, name: str, clock: Clock, rounds: int = 4) -> Solution:
        """From a solution that holds, with less of a scalar weight that is sought."""
        best = self
        for _ in range(rounds):
            try:
                found = best.lowered(name, clock)
            except OutOfTime:
                raise
            except GaveUp:
                break
            if not (found.holds and found.value(name) < best.value(name)):
                break
            best, falling = found, found.value(name) < SETTLED * best.value(name)
            if not falling:
                break
        return best

    def lowered(self, name: str, clock: Clock) -> Solution:
        """One program for less of that weight, in these units. See whether the result `holds`."""
        slack = min(max(self.room * SLACK_SHARE, 10 * NOISE), SLACK)
        cost = self.unknowns[name][0] / abs(self.value(name))
        found = self.solved(lambda system, *rest: sdp.minimise(cost, system, slack, clock, *rest))
        price = sum(np.trace(Z, axis1=1, axis2=2).sum() for Z in found.duals)
        share = abs(found.value(name) / self.value(name))
        return replace(found, room=min(self.room, SLACK_COST * share / price / SLACK_SHARE))


def _central(
    clock: Clock, least: float, system: list[RobustLMI], trace: Affine | None, cases: sdp.Cases
) -> sdp.Optimum:
    return sdp.maximise_slack(system, clock, trace, cases, least)


def _growth(before: Array, after: Array) -> float:
    return float(
        np.trace(np.linalg.solve(before, after), axis1=1, axis2=2).max() / before.shape[-1]
    )
