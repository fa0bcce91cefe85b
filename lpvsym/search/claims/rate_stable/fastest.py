"""The greatest share of the rates for which an X is found."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from ....runtime.effort import Clock, GaveUp, attempt
from ....verifier.model.certificate import Dissipation
from ....verifier.rules import stability_goal
from ...draft import Draft
from ...lyapunov import Ladder, Program, Solution, Spline, tried
from ...lyapunov.search import ladders
from .evidence import best_proof
from .following_gain import gain_programs

# An X is used at this part of the share at which it fails, which leaves slack for rounding.
KEPT = 0.98

# The greatest factor between one share that is tried and the next.
STEP = 6.0

# The search ends after so many forms that bring nothing, with no more than one step between them.
IDLE_FORMS = 2

# A program that only improves a figure should have so few unknowns.
CHEAP = 48


def ladder_for(draft: Draft) -> Ladder:
    goal = stability_goal(draft.problem, "rate_stable")
    return next(ladders(goal, draft.loop, draft.effort))


def _first_share(program: Program) -> float:
    """The share at which a parameter crosses its range in the slowest time constant."""
    plant = program.loop.plant
    rates, bounds = plant.problem.rates or (), plant.polytope.bounds
    followed = (k for k in program.form.shape.indices if k < len(rates))
    pace = sum(rates[k] / (bounds[k][1] - bounds[k][0]) for k in followed)
    decay = -program.view.poles(program.centre).real.max()
    return float(decay / pace) if pace and decay > 0 else 1.0


def _greatest_share(found: Solution) -> float:
    """The share of the rates at which this X fails first: a generalised eigenvalue."""
    growth, step = 0.0, found.share or 1.0
    ends = found.system(), found.system(share=found.share + step), found.all_multipliers
    for here, beyond, multipliers in zip(*ends, strict=True):
        M = here.matrices(multipliers)
        factor = np.linalg.inv(np.linalg.cholesky(-M))
        change = factor @ (beyond.matrices(multipliers) - M) @ factor.mT
        growth = max(growth, float(np.linalg.eigvalsh(change).max()))
    return found.share + step / growth if growth else math.inf


def worth_trying(programs: Iterable[Program]) -> Iterator[Program]:
    """The splines, after a polynomial if that follows more parameters. Without splines, the
    polynomials from the last cheap one on.
    """
    rest, polynomials = iter(programs), list[Program]()
    for program in rest:
        if isinstance(shape := program.form.shape, Spline):
            wider = [x for x in polynomials if len(x.form.shape.indices) > len(shape.indices)]
            return chain(wider[-1:], [program], rest)
        polynomials.append(program)
    return iter(polynomials[max(sum(x.unknowns <= CHEAP for x in polynomials) - 1, 0) :])


def faster_and_faster(
    programs: Iterable[Program], gap: float, most: float, clock: Clock
) -> Iterator[Solution]:
    """Each X that serves a greater share than those before it, up to `most`.

    For each form, the share is bisected until one fails that is within the factor `gap`.
    """
    low, idle = 0.0, 0
    for program in programs:
        start, high, before, failures = program.first(), math.inf, low, 0
        share, step = (low * gap, gap) if low else (_first_share(program), 2.0)
        while high > low * gap * (1 + 1e-9):
            share = min(share, most)
            if (found := tried(partial(start.centred, clock, share))) and found.holds:
                start, low = found, min(max(KEPT * _greatest_share(found), share), most)
                yield replace(found, share=low)
                if low >= most:
                    return
                step = min(step**2, STEP)
            else:
                high, failures = share, failures + 1
            if low:
                share = min(math.sqrt(low * high), low * step)
            else:  # constant parameters soon show whether the form can serve at all
                share = high / STEP if failures < 2 else 0.0
        idle = 0 if low >= before * gap**2 else idle + (low == before)
        if idle == IDLE_FORMS:
            return


def faster_proofs(
    draft: Draft, gap: float, most: float, clock: Clock
) -> list[tuple[float, Callable[[Draft], Dissipation | None]]]:
    """Rising shares of the rates, as far as time allows. Each comes with a function that gives
    its proof, for a draft whose rates are at most that share.
    """
    found = list[Solution]()

    def climb() -> None:
        ladder = ladder_for(draft)
        for programs in (ladder.varying(), gain_programs(ladder)):
            for each in faster_and_faster(
                worth_trying(() if found else programs), gap, most, clock
            ):
                draft.budget.progress(f"rates times {each.share:.3g}")
                found.append(each)

    if isinstance(outcome := attempt(climb), GaveUp) and not found:
        raise outcome
    return [(each.share, partial(best_proof, [each])) for each in found]
