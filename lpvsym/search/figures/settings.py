"""The numbers that a level set's conditions leave to the search, and a first guess of each.

A setting is any positive number. It is one of these:

- the bound on a variable on which the slopes of a nonlinear term depend;
- the multiplier T of a sector condition. With T fixed, the conditions are convex in X and N;
- in place of that, the share `theta` of a saturation's argument that stays within its limits;
- the `rate` at which V falls beyond the level set;
- the odds of a share between 0 and 1: the `drop` of V at a sample, the `growth` of V during the
  delay, or the part of a signal's square or of the loop's speed that is due to one cause.
"""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...numerics.loop import FloatLoop
from ...numerics.rounding import Array, floats, significant
from ...verifier.core.matrix import Matrix, scalar
from ...verifier.model.problem import Box, Requirements
from ...verifier.model.signals import Vector
from ...verifier.model.trim import interval
from ...verifier.rules import Conditions, conditions_for
from ..lyapunov import Program, Solution
from ..witnesses.poles import abscissa
from .peaks import frozen_peak
from .target import Numbers, Target


class Tuning(NamedTuple):
    """The factor of a first step in the search, and that of a retreat from a failure."""

    step: float
    retreat: float

    @property
    def sign(self) -> int:
        """Of the steps that are likely to gain, which lead away from caution."""
        return 1 if self.retreat < 1 else -1


SLAB, SECTOR = Tuning(1.4, 0.25), Tuning(3.0, 20.0)
RATE, SHARE, GROWTH = Tuning(1.6, 0.2), Tuning(4.0, 1.0), Tuning(4.0, 3.0)
THETA = Tuning(1.4, 1.0)
WHOLE = Tuning(1.0, 1.0)  # a share that has no rival

# A limit binds if it has this share of the price of the other inequalities.
LEAST_PRICE = 1e-4


class Setting(NamedTuple):
    kind: Tuning
    value: float

    def times(self, factor: float) -> "Setting":
        value = self.value * factor
        return Setting(self.kind, min(value, 1) if self.kind is THETA else value)

    @property
    def share(self) -> Fraction:
        return significant(self.value / (1 + self.value), 4)


Settings = Mapping[str, Setting]


def _widest_conditions(target: Target, bound: Fraction) -> Conditions:
    """With tiny numbers, so that no variable is within its bound by a saturation alone."""
    goal, tiny = target.goal(bound), defaultdict[str, Fraction](lambda: Fraction(1, 10**9))
    loop = replace(target.loop, timing=goal.timing)
    return conditions_for(goal, loop, tiny, None, (loop.gains,))


def at_trim(target: Target) -> Fraction:
    """The size of the target's signal at the trim."""
    plant = target.loop.plant
    return max(map(abs, interval(plant, plant.design.at_trim(target.signal))))


def numbers_of(target: Target, settings: Settings, bound: Fraction) -> Numbers:
    found = {name: significant(x.value, 3) for name, x in settings.items()}
    for name, setting in settings.items():
        if name in ("drop", "speed by the error", "limit by the error"):
            found[name] = setting.share
        elif name == "speed":
            found[name] = significant(setting.share * (1 - settings["speed by the error"].share), 3)
        elif name == "growth":
            found[name] = significant(setting.share / target.loop.timing.delay[1], 3, math.floor)
        elif (signal := name.removeprefix("square of ")) != name:
            size = bound - at_trim(target) if signal == "limit" else found[signal]
            found[name] = significant(setting.share * size**2, 7)
    return found


def fixed_weights(settings: Settings) -> dict[str, Matrix]:
    pairs = settings.items()
    return {name: scalar(significant(x.value, 3)) for name, x in pairs if x.kind is SECTOR}


def _reach(view: FloatLoop, centre: Array, c: Conditions, rate: float) -> float:
    """Roughly how far the state gets from the trim, in a basis in which X is about I."""
    required = c.problem.requirements or Requirements(None, None, None)
    if "level" not in c.given:
        system, sizes = view.disturbed(centre), np.array(required.disturbance_limit, dtype=float)
        return float(np.linalg.norm(system.B * sizes) / (rate * (system.period or 1)))
    box = required.initial_states
    boxes = [box] if box else [Box(x, x) for x in required.initial_points]
    rows = view.rows[:, : len(boxes[0].mid.rows)]
    spread = max(np.linalg.norm(rows * floats(x.half).T) for x in boxes)
    return float(max(np.linalg.norm(rows @ floats(x.mid)) for x in boxes) + spread)


def first_numbers(target: Target, bound: Fraction) -> dict[str, Setting]:
    """All the settings but the sectors', which `with_sectors` adds."""
    c, timing = _widest_conditions(target, bound), target.loop.timing
    found = {x: Setting(SHARE, 1.0) for x in sorted(c.used_numbers) if x.startswith("square of ")}
    if "growth" in c.used_numbers:
        found["growth"] = Setting(GROWTH, 0.3)
    if not (c.slab or c.used_numbers & {"rate", "drop"}):
        return found
    if target.has_gramians:
        rate = frozen_peak(target).rate
    else:
        rate = min(-abscissa(target.loop, target.clock) / 2, 0.2 / float(timing.age or 1e-300))
    rate /= max(len(c.used_numbers & {"rate", "drop"}), 1)
    if "rate" in c.used_numbers:
        found["rate"] = Setting(RATE, rate)
    if "drop" in c.used_numbers:
        found["drop"] = Setting(RATE, math.expm1(min(2 * rate * timing.period[1], 2)))
    if c.slab:
        program = Program(c, target.loop, region=target.region, deadline=target.clock)
        reach = _reach(program.view, program.centre, c, rate)
        for variable in c.slab:
            (offset, *_) = next(x for x in c.inequalities if x.name == variable.label).vectors
            assert isinstance(offset, Vector)
            size = np.linalg.norm(program.view.signals(offset, program.centre)) * reach
            found[variable.label] = Setting(SLAB, float(size) or 1.0)
    return found


def by_speed(target: Target, settings: Settings) -> dict[str, Setting] | None:
    """For an output that holds a late input: a bound on the speed, in place of one on the input.

    That keeps what cancels between the input and the state, as in an actuator's rate.
    """
    loop = target.loop.connected(disturbed=True)
    has_input = any(x.kind is SLAB for x in settings.values())
    if not (loop.timing.age and "rate" in settings and has_input and target.is_linear):
        return None
    has_w = any(x.group == "w" for x in loop.vector([loop.wiring.form(target.signal)]).sources)
    peak = frozen_peak(target)

    def odds(first: float, second: float) -> Setting:
        """A triangle inequality is tight where the shares are as the sizes."""
        return Setting(SHARE, float(np.clip(first / (second + 1e-300), 0.02, 50)))

    return {
        "square of limit": odds(peak.state, peak.error + peak.direct),
        "rate": settings["rate"],
        "speed": odds(peak.speed, 1),
        "speed by the error": Setting(GROWTH, peak.feedback / (1 - peak.feedback)),
        "limit by the error": odds(peak.error, peak.direct) if has_w else Setting(WHOLE, 1e9),
    }


def has_thetas(settings: Settings) -> bool:
    return any(x.kind is THETA for x in settings.values())


def local_sectors(target: Target, settings: Settings) -> dict[str, Setting] | None:
    """If a saturation's argument is scheduled, which a constant N cannot follow: a theta for each.

    With theta = 1, no signal saturates on the level set. Each argument must be one of the state.
    """
    if has_thetas(settings):
        return None
    loop = target.loop.connected(nonlinear=True, disturbed=target.is_from_rest)
    loop = replace(loop, timing=target.goal(Fraction(1)).timing)
    _ = loop.flow, loop.jumps  # forming these finds the saturations
    arguments = {q: loop.vector([x.argument]) for q, x in loop.wiring.saturations.items()}
    if not any(k < target.problem.p for a in arguments.values() for k in a.uses):
        return None
    states, known = {*loop.states, *loop.offsets}, target.stable.numbers if target.stable else {}
    names = [f"theta {q.number + 1}" for q, a in arguments.items() if a.sources <= states]
    thetas = {name: Setting(THETA, float(known.get(name, 1))) for name in names}
    return {**settings, **thetas} if thetas else None


def _theta_of(name: str) -> str:
    """That of the saturation to which a multiplier T or the inequality of a limit belongs."""
    found = re.match(r"(?:T|low limit |high limit )(\d+) in ", name)
    return f"theta {found[1]}" if found else ""


def first_weights(program: Program, freed: str | None = None) -> Solution:
    """As `Program.first`. The nearer a theta is to 1, the greater its T must be."""
    found, start = program.first(freed), program.start

    def factor(each: Program, name: str) -> float:
        theta = each.conditions.numbers.get(_theta_of(name))
        return 1 / (1.001 - float(theta)) if theta else 1

    def change(name: str) -> float:
        lent = factor(start.program, name) if start and name in start.values else 1
        return factor(program, name) / lent

    sizes = {name: M * change(name) for name, M in found.sizes.items() if change(name) != 1}
    return replace(found, sizes={**found.sizes, **sizes}, values={**found.values, **sizes})


def binding_sector(failed: Solution) -> str:
    """The theta of the saturation whose limits the dual matrices price highest."""
    prices = defaultdict[str, float](float)
    for patch, Z in zip(failed.program.patches, failed.duals, strict=False):
        prices[_theta_of(patch.name or "")] += float(np.trace(Z, axis1=1, axis2=2).sum())
    prices[""] *= LEAST_PRICE
    return max(prices, key=prices.__getitem__)


def with_sectors(settings: Settings, program: Program) -> dict[str, Setting]:
    """With each T of the dissipation inequalities, at the size that balances their terms.

    The bound on a signal loses little by the plain sector, with N = 0, which is convex as it is.
    """
    c = program.conditions
    own = (x for x in c.inequalities if not x.weights & c.given.keys())
    names = dict.fromkeys(term.weights[0] for x in own for term in x.terms if term.weights[1:])
    names = {x: None for x in names if _theta_of(x) not in settings}
    sizes = program.first().sizes if names.keys() - settings.keys() else {}
    new = {x: Setting(SECTOR, 3 * sizes[x].item()) for x in names if x not in settings}
    return {**settings, **new}
