"""A linear loop's peak from rest, for one part of its range, with the settings of peaks.py."""

from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice

from ..lyapunov import Ladder, NotFound, Program, Solution, tried
from ..lyapunov.sensitivity import at_point
from .bisection import short_bound
from .optimum import SPARE, BestBound, Trial
from .peaks import frozen_peak
from .settings import Settings, by_speed, first_numbers, fixed_weights, numbers_of
from .target import Proved, Target

# A low degree in the clock must pass the bound by this factor on the worst frozen loop.
ROOM = 1.3


def _settings(target: Target, bound: Fraction) -> Settings:
    settings = first_numbers(target, bound)
    return by_speed(target, settings) or settings


def _solved(target: Target, form: Program, bound: Fraction, settings: Settings) -> Solution | None:
    numbers = numbers_of(target, settings, bound)
    program = target.posed(form, bound, numbers, fixed=fixed_weights(settings))
    return program.solve(target.clock, guess=False)


def _frozen_form(one: Target, bound: Fraction, settings: Settings) -> Program | None:
    """The first that proves one frozen loop."""
    programs = one.programs(bound, numbers_of(one, settings, bound))
    forms, harder = (
        list(islice(programs, 1 + one.loop.timing.digital)),
        short_bound(one, ROOM / bound),
    )
    return next(
        (x for x in forms if _solved(one, x, bound if x is forms[-1] else harder, settings)), None
    )


def _form(target: Target, bound: Fraction, settings: Settings) -> Program | None:
    """The cheapest X that follows rho. NotFound if the worst frozen loop alone has no proof."""
    one = replace(target, region=at_point(frozen_peak(target).rho), stable=None)
    if (like := _frozen_form(one, bound, settings)) is None:
        if _frozen_form(one, bound, _settings(one, bound)) is None:
            raise NotFound
        return None
    like = replace(like, form=replace(like.form, halvings=0, relaxed=False))
    ladder = Ladder(target.posed(like, bound, like.conditions.numbers), target.effort)
    varying = ladder.on_one_cell() if target.loop.timing.digital else ladder.linear
    return (None if like.conditions.held else varying) or ladder.fitted(like.form)


def untuned(target: Target, bound: Fraction) -> Proved | None:
    """None if the range must be cut. For the whole range, the bound may be better than asked."""
    form = _form(target, bound, settings := _settings(target, bound))
    if not (found := form and _solved(target, form, bound, settings)):
        return None
    search = BestBound(target, bound, target.merit(bound) * SPARE)
    if target.timing is None:  # no part of a partition
        tried(partial(search.solved, found.program, settings, Trial(0, settings, found)))
    if search.merit > search.enough and (better := search.required_proof()):
        return better
    return Proved(bound, proof) if (proof := tried(found.rounded)) else None
