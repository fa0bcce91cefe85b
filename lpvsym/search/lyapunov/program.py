"""The conditions of one goal as a semidefinite program, for weights of one form."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

import numpy as np

from ...numerics.basis import shortened
from ...numerics.loop import FloatLoop
from ...numerics.loop_basis import adapted
from ...numerics.rounding import Array, log2
from ...runtime.effort import SMALLER_MODEL, Clock, GaveUp, OutOfTime, Oversized, attempt
from ...verifier.core.matrix import Matrix
from ...verifier.model.certificate import Weight
from ...verifier.model.loop import ClosedLoop
from ...verifier.model.problem import Point
from ...verifier.rules import Conditions, Inequality, Region
from ..lmi.inequality import checking_seconds, corner_count, is_definite
from .expansion import Vertices
from .guesses import common_guesses, spline_guess
from .layout import Block, Layout
from .patches import Patch, Summand
from .scaling import balancing_factors, near
from .sensitivity import centre_in
from .solution import Solution
from .spline import Spline
from .weights import Form, Slot, slots_of

Result = TypeVar("Result")

# The most numbers in all the patches of one program.
MAX_ENTRIES = 20_000_000

# A box that is not the loop's own, such as that of initial states, keeps up to so many corners.
OTHER_CORNERS = 256

# The verifier's time to form a Bernstein coefficient, and each of its entries.
EXPANSION_SECONDS, ENTRY_SECONDS = 3e-4, 1e-5

_NO_DEADLINE = Clock(math.inf)


def tried(task: Callable[[], Result]) -> Result | None:
    """The task's result, or None if it gives up for any cause but the time limit."""
    outcome = attempt(task)
    if isinstance(outcome, OutOfTime):
        raise outcome
    return None if isinstance(outcome, GaveUp) else outcome


def suited_to(loop: ClosedLoop, X: Matrix) -> FloatLoop:
    """The loop in a basis in which this definite matrix is near I."""
    view = FloatLoop(
        loop, Matrix.diagonal([Fraction(2) ** round(log2(X[i, i]) / 2) for i in range(loop.order)])
    )
    for _ in range(4):
        if np.linalg.cond(moved := view.moved(X)) < 100:
            break
        root = np.linalg.cholesky(near(np.eye(loop.order), moved)).T
        view = FloatLoop(loop, shortened(root) @ view.basis)
    return view


@dataclass(frozen=True, eq=False)
class Program:
    """The conditions on `loop`, in a region, with some weights held `fixed`.

    A `start` lends its basis, the sizes of its weights and the cases that it had to impose. With
    `points`, only those true plants are taken, so a solution is no proof. The program is set up
    only when it is needed, and within the `deadline`.
    """

    conditions: Conditions
    loop: ClosedLoop
    form: Form = field(default_factory=Form)
    region: Region = field(default_factory=Region)
    fixed: Mapping[str, Weight] = field(default_factory=dict)
    start: Solution | None = None
    points: Sequence[Point] = ()
    deadline: Clock = _NO_DEADLINE
    basis: Matrix | None = None

    @cached_property
    def centre(self) -> Array:
        return np.array(centre_in(self.loop.plant, self.region), dtype=float)

    @cached_property
    def _like(self) -> Solution | None:
        """The start, if it has as many states."""
        fits = self.start is not None and self.start.program.loop.order == self.loop.order
        return self.start if fits else None

    @cached_property
    def view(self) -> FloatLoop:
        """The loop in a basis in which X is about I."""
        loop, X = self.loop, self.fixed.get("X")
        if loop.order == 1:
            return FloatLoop(loop)
        if self.basis is not None:
            return FloatLoop(loop, self.basis)
        if self._like is not None:
            return FloatLoop(loop, self._like.program.view.T)
        if isinstance(X, Matrix):
            return suited_to(loop, X)
        return adapted(loop, self.deadline, centre_in(loop.plant, self.region))

    @cached_property
    def slots(self) -> dict[str, Slot]:
        return slots_of(self.conditions, self.view, self.form, self.fixed)

    @property
    def free(self) -> list[str]:
        return [name for name, slot in self.slots.items() if slot.known is None]

    @property
    def unknowns(self) -> int:
        return sum(self.slots[x].entries * self.slots[x].shape.count for x in self.free)

    def _is_empty(self, each: Inequality, rates: Sequence[float]) -> bool:
        """Whether this is the flow of a discrete plant, along which V stays as it is."""
        if each.drifting is None or any(term.factor for term in each.terms):
            return False
        return not any([*rates, 1][k] for k in self.slots[each.drifting].shape.indices)

    @cached_property
    def expansions(self) -> list[Vertices]:
        c, found = self.conditions, []
        rates = [*map(float, c.goal.motion.rates(c.problem) or [0] * c.problem.p)]
        for each in c.inequalities:
            terms = tuple(x for x in each.terms if self.slots.keys() >= {*x.weights})
            each = replace(each, terms=terms) if len(terms) < len(each.terms) else each
            if not self._is_empty(each, rates):
                layout = Layout(each, self.slots, self.view)
                found.append(Vertices(layout, self.region, rates, self.deadline, self.points))
        return found

    def checked_as(self, form: Form) -> Program:
        """With the multipliers and the halvings of this form, and what has been worked out."""
        other = replace(self, form=form)
        vars(other).update(view=self.view, slots=self.slots, expansions=self.expansions)
        return other

    def _corners(self, each: Vertices, relaxed: bool) -> int:
        """How many corners of the box are imposed; 0 where multipliers stand in."""
        count, own = (
            corner_count(each.layout.half),
            each.layout.inequality.states == self.loop.states,
        )
        return 0 if relaxed and count > (1 if own else OTHER_CORNERS) else count

    @property
    def corners(self) -> int:
        """The most corners of a box that multipliers could stand in for."""
        boxed = (x for x in self.expansions if not self._corners(x, True))
        return max((self._corners(x, False) for x in boxed), default=1)

    def cases(self, form: Form) -> int:
        """The most cases on one group, with the halvings and the multipliers of this form."""
        return max(
            max(x.vertices(form.halvings)) * (self._corners(x, form.relaxed) or 1)
            for x in self.expansions
        )

    def checking_seconds(self, form: Form) -> float:
        """The verifier's time, with the halvings and the multipliers of this form."""

        def seconds(x: Vertices) -> float:
            count, size = sum(x.vertices(form.halvings)), x.layout.size
            expanding = (
                (count >> x.signs) * bool(x.roots) * (EXPANSION_SECONDS + ENTRY_SECONDS * size**2)
            )
            return expanding + checking_seconds(count * (self._corners(x, form.relaxed) or 2), size)

        return sum(map(seconds, self.expansions))

    @property
    def corner_seconds(self) -> float:
        """The verifier's time without multipliers."""
        return self.checking_seconds(replace(self.form, relaxed=False))

    def entries(self, form: Form) -> int:
        """About how many numbers the patches hold, with the halvings of this form."""
        return sum(
            sum(x.vertices(form.halvings))
            * x.layout.size**2
            * max((len(x.groups[0].numbers(taken)) for taken in x.taken), default=1)
            for x in self.expansions
        )

    def _positivity(self, slot: Slot) -> list[Patch]:
        rows, size = defaultdict(list), slot.kind.shape[0]
        # Bounds on the eigenvalues are checked on the coefficients themselves.
        halvings = 0 if self.conditions.eigenvalues else self.form.halvings
        for each in self.expansions:
            for numbers, values in each.coefficients(slot.name, halvings):
                rows[numbers].append(values)
        blocks = [Block(tuple(range(size)), slot.on_state)]
        negated, nothing = -np.eye(size, size + 1) / 2, np.zeros((1, size))
        found = []
        for numbers, parts in rows.items():
            right = np.unique(np.concatenate(parts).round(13), axis=0)[..., None, None] * negated
            summand = Summand(slot.name, numbers, np.eye(size), right)
            found.append(Patch(None, [summand], np.zeros((1, 1)), nothing, blocks))
        return found

    def grouped(self, *cuts: int) -> list[Patch]:
        """The patches of the inequalities, with each cell also halved along these axes."""
        groups = defaultdict(list)
        for each in self.expansions:
            relaxed = not self._corners(each, self.form.relaxed)
            for key, patch in each.patches([*each.cuts[: self.form.halvings], *cuts]):
                groups[key].append(replace(patch, relaxed=relaxed))
        return [first.joined(others) for first, *others in groups.values()]

    @cached_property
    def patches(self) -> list[Patch]:
        """Those of the inequalities, and then those that keep the weights positive."""
        if (entries := self.entries(self.form)) > MAX_ENTRIES:
            raise Oversized("the semidefinite program", f"{entries:,} numbers", SMALLER_MODEL)
        found = self.grouped()
        positive = (self.slots[x] for x in self.free if self.slots[x].kind.positive)
        return [
            *(found if self.points else (x.distinct() for x in found)),
            *(x for slot in positive for x in self._positivity(slot)),
        ]

    @cached_property
    def is_homogeneous(self) -> bool:
        """Whether each multiple of a solution is one too."""
        weights = {x.weight for patch in self.patches for x in patch.summands}
        return weights <= {*self.free} and not self.conditions.sums

    def _first_size(self, slot: Slot) -> Array:
        like, shape, height = self._like, slot.shape, slot.kind.shape[0]
        earlier = like.sizes.get(slot.name) if like else None
        if earlier is not None and earlier.shape[1:] == slot.kind.shape:
            assert like is not None
            before = like.program.slots[slot.name].shape
            if isinstance(shape, Spline) and isinstance(before, Spline):
                return before.carried_to(shape, earlier, np.append(self.centre, 0))
            same = len(earlier) == shape.count
            return earlier if same else np.array([earlier.mean(axis=0)] * shape.count)
        follows_rho = min(shape.indices, default=math.inf) < len(self.centre)
        if slot.kind.lyapunov and type(shape) is Spline and follows_rho:
            return spline_guess(shape, self.view, self.centre)
        return np.array([np.eye(height)] * shape.count)

    def first(self, freed: str | None = None) -> Solution:
        """Weights of about the right sizes, from which to solve. A given one may be `freed`."""
        like, slots = self._like, self.slots
        sought = [*self.free, *filter(None, [freed])]
        sizes = {x: self._first_size(slots[x]) for x in sought if slots[x].is_symmetric}
        values = {
            name: slot.moved(slot.known)
            if slot.known is not None
            else np.zeros((slot.shape.count, *slot.kind.shape))
            for name, slot in slots.items()
        }
        found = Solution(self, values, sizes)
        # A start with no values, as that from a proof, lends only the shapes of its weights.
        lent = like.sizes.keys() if like and like.values else set[str]()
        if (new := [x for x in sizes if x not in lent]) and not (
            self.is_homogeneous and len(sought) == 1
        ):
            factors = balancing_factors(
                self.patches, self.conditions.sums, slots, found.typical, new
            )
            found = Solution(self, values, {x: M * factors.get(x, 1.0) for x, M in sizes.items()})
        if like is None:
            return replace(found, values=found.typical)
        same = {x: M for x, M in like.values.items() if x in sought and M.shape == values[x].shape}
        return replace(found, values=found.typical | same, cases=like.cases, room=like.room)

    def central(self, clock: Clock) -> Solution:
        """The solution of greatest slack. See whether it `holds`."""
        return self.first().centred(clock)

    def minimise(self, name: str, clock: Clock, rounds: int = 4) -> Solution | None:
        """The solution with the least value of a given scalar weight, whatever its stated value."""
        found = self.first(name).centred(clock)
        return found.minimised(name, clock, rounds) if found.holds else None

    def guessed(self, seconds: float = 0.3) -> Solution | None:
        """A constant X that needs no program. Corners may take the verifier so many seconds."""
        if self.free != ["X"] or self.slots["X"].shape.indices or len(self.expansions) > 1:
            return None
        first, patch, n = self.first(), self.patches[0], self.loop.order
        own = [x.right[:, 0] for x in patch.summands if x.weight == "X" and x.left[:, :n].any()]
        if self.loop.timing.digital or len(own) != 1:
            return None
        loops = own[0][..., :n], -own[0][..., patch.J.shape[1] :], patch.J[:, :n], patch.half
        scale = first.sizes["X"][0, 0, 0]
        for X in filter(is_definite, common_guesses(*loops)):
            for share in (1,) if self.is_homogeneous else (1, 0.25, 0.05):
                values = {**first.values, "X": X[None] * scale * share}
                if found := replace(first, values=values).checked(seconds):
                    return found
        return None

    def solve(self, clock: Clock, guess: bool = True) -> Solution | None:
        """A solution that holds: a guess, or else the central one."""
        found = tried(lambda: (self.guessed() if guess else None) or self.central(clock))
        return found if found and found.holds else None
