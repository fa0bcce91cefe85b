"""The best bound of a figure that enters its conditions as one given weight.

A semidefinite program minimises that weight. The settings, in which the conditions are not
convex, are tuned around it by a compass search in their logarithms.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import chain, product
from typing import NamedTuple

from ...runtime.effort import OutOfTime
from ...verifier.model.certificate import Dissipation
from ..lmi.sdp import NOISE
from ..lyapunov import NotFound, Program, Solution, tried
from .bisection import short_bound
from .settings import (
    SLAB,
    THETA,
    Settings,
    at_trim,
    binding_sector,
    by_speed,
    first_numbers,
    first_weights,
    fixed_weights,
    has_thetas,
    local_sectors,
    numbers_of,
    with_sectors,
)
from .target import Proved, Target

# The weight that follows from the bound of each such figure.
WEIGHTS = {
    "l2_gain": "square",
    "region": "level",
    "input_peak": "square of limit",
    "output_peak": "square of limit",
}

# A required bound that is optimised is passed by this factor, which leaves room for rounding.
SPARE = 1.003

# A step or a form of X gains nothing unless it raises the merit by this factor.
GAIN, FORM_GAIN = 1.002, 1.02

# The search ends once so many forms of X in a row have gained nothing.
PATIENCE = 2

# The most retreats from settings that have no solution.
RETREATS = 3

# The most halvings of slabs on which no program can be posed.
NARROWINGS = 8

# The most rounds of one minimisation. A weight may have no least value, as with no initial state.
ROUNDS, ROUNDS_TO_A_GOAL = 5, 40

# A minimisation ends with a round that gains less than the first factor. One that gains more than
# the second was in poor units, and is followed by another if that is cheap.
SETTLED, LEAP = 1.05, 10

# The compass search takes longer steps after a gain by this factor, and none shorter than this.
STRIDE_GAIN, LEAST_STEP = 1.15, 0.1

# The settings that are tried for a program with so many unknowns. A larger one gets fewer.
TRIALS, UNKNOWNS, FEWEST_TRIALS = 60, 60, 8

# The shares of the merit that are given up, in turn, so that the weights can be rounded.
ROOMS = (2e-4, 3e-3, 3e-2)

# A program with so many unknowns is large, and so is that of a scheduled saturation.
LARGE = 150

# Such a program is first solved for the bound that is enough. While it misses that by no more than
# this slack, it may widen a local sector so often.
NEAR_MISS, WIDENINGS = 0.01, 3

# The slack that is assumed of a large program, which is minimised without a central solution.
FIRST_ROOM = 1e-3

# A required bound is proved for this share of the merit, by the solution of greatest slack. That
# leaves room for the rounding of the exported code.
CENTRAL_SHARE = 0.95

# The search's share of the time. The rest is for rounding and checking what it has found.
TIME_SHARE = 0.75


class Trial(NamedTuple):
    merit: float
    settings: Settings
    solution: Solution
    is_central: bool = False


def _directions(settings: Settings) -> list[tuple[str, ...]]:
    """Each setting by itself; and first all the slabs together, as they bound one ellipsoid."""
    slabs = tuple(name for name, x in settings.items() if x.kind is SLAB)
    return [slabs] * (len(slabs) > 1) + [(name,) for name, x in settings.items() if x.kind.step > 1]


@dataclass
class BestBound:
    """The programs are posed for the bound `nominal`. The search stops at the merit `enough`."""

    target: Target
    nominal: Fraction
    enough: float
    found: list[Trial] = field(default_factory=list)  # better and better
    trials_left: float = 0

    @property
    def merit(self) -> float:
        return self.found[-1].merit if self.found else 0.0

    @property
    def _weight(self) -> str:
        return WEIGHTS[self.target.name]

    def _merit_of(self, solution: Solution) -> float:
        """The weight goes with the inverse square of the merit, but for a signal's trim."""
        given = solution.program.conditions.given
        if self._weight not in given:  # a saturation keeps the signal within the bound
            return self.target.merit(self.nominal)
        ratio = math.sqrt(solution.value(self._weight) / given[self._weight][0, 0])
        rest = at_trim(self.target) if self.target.of else 0
        if self.target.name == "region":
            return float(self.nominal) / ratio
        return 1 / (float(rest) + float(self.nominal - rest) * ratio)

    def _posed(
        self, form: Program, bound: Fraction, settings: Settings, start: Solution | None
    ) -> Program:
        numbers = numbers_of(self.target, settings, bound)
        return self.target.posed(form, bound, numbers, start, fixed_weights(settings))

    def _at_once(self, form: Program, settings: Settings) -> Trial | None:
        """A solution for the bound that is enough. Where that nearly holds, a sector is widened."""
        merit = self.target.merit(self.nominal) if math.isinf(self.enough) else self.enough
        for _ in range(1 + WIDENINGS):
            program = self._posed(form, short_bound(self.target, merit), settings, None)
            for _, found in first_weights(program).attempts(self.target.clock, 3):
                if found.holds:
                    self.found.append(Trial(merit, settings, found, True))
                    return self.found[-1]
                if found.bound < -NOISE:
                    break
            if found.bound < -NEAR_MISS or (name := binding_sector(found)) not in settings:
                break
            settings = {**settings, name: settings[name].times(1 / THETA.step)}
        return None

    def _kept(self, settings: Settings, found: Solution) -> Trial:
        if (trial := Trial(self._merit_of(found), settings, found)).merit > self.merit:
            self.found.append(trial)
        return trial

    def solved(self, form: Program, settings: Settings, near: Trial | None) -> Trial | None:
        """The best solution for these settings. One that is `near` sets its units."""
        self.trials_left -= 1
        is_large = form.unknowns >= LARGE or has_thetas(settings)
        if is_large and near is None and (near := self._at_once(form, settings)):
            if near.merit >= self.enough:
                return near
            settings = near.settings
        program = self._posed(form, self.nominal, settings, near.solution if near else None)
        name, clock = (
            self._weight if self._weight in program.conditions.given else None,
            self.target.clock,
        )
        first = first_weights(program, name)
        first = first if near or not is_large else replace(first, room=FIRST_ROOM)
        found = tried(partial(first.lowered, name, clock)) if name and (near or is_large) else None
        before = near.merit if near and found and found.holds else 0.0
        before = math.inf if before and is_large else before  # its units are good, so one will do
        if not (found and found.holds) and not (near and has_thetas(settings)):
            found = first.centred(clock)
        if not (found and found.holds):
            return None
        for _ in range((ROUNDS if math.isinf(self.enough) else ROUNDS_TO_A_GOAL) if name else 0):
            merit = self._kept(settings, found).merit
            is_precise = merit < LEAP * before or is_large or near
            if (merit >= self.enough and is_precise) or merit < SETTLED * before:
                break
            before, found = merit, found.minimised(self._weight, clock, 1)
        return self._kept(settings, found)

    def _first(self, form: Program, settings: Settings) -> Trial | None:
        """A solution of this form: with these settings, or with more cautious ones."""
        near = self.found[-1] if self.found else None
        for _ in range(1 if near else 1 + RETREATS):
            if found := tried(partial(self.solved, form, settings, near)):
                return found
            cautious = {name: x.times(x.kind.retreat) for name, x in settings.items()}
            if cautious == settings:
                break
            settings = cautious
        return None

    def _along(self, form: Program, best: Trial, names: Sequence[str], step: float) -> Trial:
        """The best trial in one direction, by steps that grow while they gain."""
        while self.trials_left > 0 and self.merit < self.enough:
            own = ((name, best.settings[name]) for name in names)
            settings = {**best.settings, **{name: x.times(x.kind.step**step) for name, x in own}}
            found = (
                tried(partial(self.solved, form, settings, best))
                if settings != best.settings
                else None
            )
            if found is None or found.merit < GAIN * best.merit:
                break
            best, step = found, step * (2 if found.merit > STRIDE_GAIN * best.merit else 1)
        return best

    def _tune(self, form: Program, best: Trial, step: float) -> None:
        """Try each direction both ways, and then again with half the step."""
        most = max(TRIALS * min(UNKNOWNS / best.solution.program.unknowns, 1), FEWEST_TRIALS)
        self.trials_left = most * self.target.effort.size_factor
        binding = (binding_sector(best.solution),)
        directions = sorted(_directions(best.settings), key=lambda names: names != binding)
        signs = {names: best.settings[names[0]].kind.sign for names in directions}
        while step >= LEAST_STEP:
            start = best
            for names, sign in signs.items():
                before, best = best, self._along(form, best, names, sign * step)
                if best is before:
                    best = self._along(form, best, names, -sign * step)
                    signs[names] = sign if best is before else -sign
            if step < 0.5 and best is start:
                break
            step /= 1 if len(signs) > 1 and best.merit > STRIDE_GAIN * start.merit else 2

    def _forms(self, settings: Settings) -> tuple[Settings, Iterator[Program]]:
        """There are none while a slab leaves the domain of a function, so it is narrowed."""
        target = self.target
        for _ in range(1 + NARROWINGS * any(x.kind is SLAB for x in settings.values())):
            numbers = numbers_of(target, settings, self.nominal)
            first = () if target.is_from_rest else target.like_stable(self.nominal, numbers)
            forms = chain(first, target.programs(self.nominal, numbers))
            if form := next(forms, None):
                return settings, chain([form], forms)
            settings = {k: x.times(0.5) if x.kind is SLAB else x for k, x in settings.items()}
        return settings, iter(())

    def search(self, settings: Settings) -> None:
        (settings, forms), idle = self._forms(settings), 0
        for form in forms:
            before = self.merit
            settings = self.found[-1].settings if self.found else with_sectors(settings, form)
            trial = self._first(form, settings)
            if trial and trial.merit > FORM_GAIN * before:
                self._tune(form, trial, 0.5 if before else 1.0)
            idle = idle + 1 if 0 < self.merit < FORM_GAIN * before else 0
            if self.merit >= self.enough or idle == PATIENCE:
                break

    def proof_at(self, trial: Trial, bound: Fraction) -> Dissipation | None:
        """The trial's weights for a bound that is no better than its own."""
        program = self._posed(trial.solution.program, bound, trial.settings, trial.solution)
        same = program.slots.keys() == trial.solution.program.slots.keys()
        found = trial.solution.moved_to(program) if same else program.solve(self.target.clock)
        return tried(found.rounded) if found and found.holds else None

    def central_proof(self, bound: Fraction) -> Dissipation | None:
        """For a bound that the best trial passes."""
        trial = self.found[-1]
        program = self._posed(trial.solution.program, bound, trial.settings, trial.solution)
        found = None if trial.is_central else program.solve(self.target.clock, guess=False)
        return (found and tried(found.rounded)) or self.proof_at(trial, bound)

    def required_proof(self) -> Proved | None:
        """For the nominal bound, or a better one that has room."""
        least, merit = self.target.merit(self.nominal), CENTRAL_SHARE * self.merit
        bound = short_bound(self.target, merit) if merit > 1.001 * least else self.nominal
        proof = tried(partial(self.central_proof, bound)) if self.merit > least else None
        return Proved(bound, proof) if proof else next(self.proofs(), None)

    def proofs(self) -> Iterator[Proved]:
        """The best first. A nominal bound that was reached is not given up for rounding."""
        least = self.target.merit(self.nominal)
        for trial, room in product(self.found[:-4:-1], ROOMS):
            bound = short_bound(self.target, trial.merit * (1 - room), 5)
            if self.target.merit(bound) < least <= trial.merit:
                bound = self.nominal
            if proof := tried(partial(self.proof_at, trial, bound)):
                yield Proved(bound, proof)


def _searched(target: Target, nominal: Fraction, enough: float, settings: Settings) -> BestBound:
    """The better of the searches with local sectors and with general ones, as time allows."""
    found = []
    for each in filter(lambda x: x is not None, (local_sectors(target, settings), settings)):
        found.append(search := BestBound(target, nominal, enough))
        try:
            search.search(each or {})
        except OutOfTime:
            break
        if search.merit >= enough:
            break
    return max(found, key=lambda x: x.merit)


def _settings_that_return(target: Target, settings: Settings) -> Settings:
    """A peak from the initial states needs settings with which the region holds them."""
    own = {x: y for x, y in settings.items() if x != "square of limit"}
    region = _searched(replace(target, name="region", of=None), Fraction(1), 1.1, own)
    if region.merit <= 1:
        target.clock.check()
        raise NotFound
    return {**settings, **region.found[-1].settings}


def optimised(target: Target, nominal: Fraction, enough: float) -> BestBound:
    """The search, run until its merit is `enough`, or as far as time allows."""
    hurried = target.within_share(TIME_SHARE)
    settings: Settings = first_numbers(hurried, nominal)
    if target.of and not target.is_from_rest and not target.is_linear:
        settings = _settings_that_return(hurried, settings)
    for each in [*filter(None, [by_speed(hurried, settings)]), settings]:
        if (search := _searched(hurried, nominal, enough, each)).found:
            return replace(search, target=target)
    raise OutOfTime if hurried.clock.left() <= 0 else NotFound
