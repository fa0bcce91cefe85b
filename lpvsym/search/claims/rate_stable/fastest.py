"""The greatest share of the rates for which an X is found."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from ....runtime.effort import Clock, GaveUp, OutOfTime, attempt
from ...varying.ladder import Rung
from ...varying.program import Program, Proposed, solved
from ...varying.spline import Spline

# An X is used at this part of the share at which it fails, which leaves slack for rounding.
KEPT = 0.98

# The greatest factor between one share that is tried and the next.
STEP = 6.0

# The search ends after so many rungs in a row that bring nothing.
IDLE_RUNGS = 2


def tried(program: Program, share: float, clock: Clock) -> Proposed | None:
    """As `solved`, where a program that floating point cannot solve has no solution."""
    outcome = attempt(partial(solved, program, share, clock))
    if isinstance(outcome, OutOfTime):
        raise outcome
    return None if isinstance(outcome, GaveUp) else outcome


def _first_share(program: Program) -> float:
    """The share at which a parameter crosses its range in the slowest time constant."""
    loops = program.loops
    rates, bounds = loops.plant.problem.rates or (), loops.plant.polytope.bounds
    pace = sum(
        rates[v.index] / (bounds[v.index][1] - bounds[v.index][0]) for v in program.shape.parameters
    )
    decay = -np.linalg.eigvals(loops.at(loops.centre)[0]).real.max()
    return float(decay / pace) if pace and decay > 0 else 1.0


def worth_climbing(rungs: Iterable[Rung], unknowns: float) -> Iterator[Rung]:
    """The splines, after a polynomial if that follows more parameters. Without splines, the
    polynomials from the last with so few unknowns on.
    """
    rest, polynomials = iter(rungs), list[Rung]()
    for rung in rest:
        if isinstance(rung.shape, Spline):
            wider = [x for x in polynomials if len(x.shape.parameters) > len(rung.shape.parameters)]
            return chain(wider[-1:], [rung], rest)
        polynomials.append(rung)
    return iter(polynomials[max(sum(x.unknowns <= unknowns for x in polynomials) - 1, 0) :])


def faster_and_faster(
    rungs: Iterable[Rung], gap: float, most: float, clock: Clock
) -> Iterator[Proposed]:
    """Each X that serves a greater share than those before it, up to `most`.

    On each rung the share is bisected until one fails that is within the factor `gap`.
    """
    low, idle = 0.0, 0
    for rung in rungs:
        program, high, before, failures = rung.start(), math.inf, low, 0
        share, step = (low * gap, gap) if low else (_first_share(program), 2.0)
        while high > low * gap * (1 + 1e-9):
            share = min(share, most)
            if found := tried(program, share, clock):
                program = found.program.about(found.X, found.program.cases)
                reached = min(max(KEPT * found.greatest_share(), share), most)
                yield replace(found, share=reached)
                if reached >= most:
                    return
                low, step = reached, min(step**2, STEP)
            else:
                high, failures = share, failures + 1
            if low:
                share = min(math.sqrt(low * high), low * step)
            else:  # constant parameters soon show whether the rung can serve at all
                share = high / STEP if failures < 2 else 0.0
        idle = idle + 1 if low == before > 0 else 0
        if idle == IDLE_RUNGS:
            return
