"""A periodic run that diverges, in words, and whether a wrong sign would explain it."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from ..core.linalg import solve
from ..core.matrix import Matrix, truncated
from ..core.routh import is_hurwitz
from ..errors import Rejected, require
from ..findings import Findings
from ..model.certificate import Diverges, Leg
from ..model.design import sources
from ..model.problem import Point
from ..rules import cut_at, goal_of, perturbed, shown_by_witness, stability_goal
from ..rules.witnesses.runs import one_period
from .explanation import Explanation, applied_gain, gain_of, scope_of, timing_of, where_in
from .nonlinear import linearised
from .text import matrix, short
from .timing import time_unit

# The legs of a run that are spelt out.
_LISTED_LEGS = 4
# A hint must be quick: the states of a digital loop's map, and the binary places that are kept.
_LARGEST_MAP, _PLACES = 16, 48


class PeriodicRun(NamedTuple):
    """If it `is_sampled`, a leg's time is its period. With `ramps`, rho moves in lines."""

    witness: Diverges
    is_sampled: bool
    ramps: bool

    @staticmethod
    def of(verdict: Findings, witness: Diverges) -> "PeriodicRun":
        """The witness is that of one of the verdict's claims or figures."""
        problem, certificate = verdict.problem, verdict.certificate
        goals = [
            stability_goal(problem, k) for k, x in vars(certificate.claims).items() if x is witness
        ]
        goals += [
            goal_of(problem, x.name, shown_by_witness(x) or Fraction(0), x.of)
            for x in certificate.figures
            if x.witness is witness
        ]
        timing, motion = goals[0].timing, goals[0].motion
        return PeriodicRun(witness, timing.period[1] > 0, motion.rates(problem) is not None)


def _negated(verdict: Findings, rho: Point, K: Matrix, run: PeriodicRun | None) -> Matrix:
    """A matrix that is Hurwitz if the frozen loop is stable with each input's sign reversed.

    At a cut, a signal a goes on as a + q. That is -a where the margin's signal a + q/2 is 0.
    """
    loop = verdict.loop.continuous
    if run and run.is_sampled:
        timing = verdict.loop.timing.at(run.witness.legs[0].time, run.witness.delay)
        loop = replace(loop, timing=timing)
    loop, q = cut_at(loop, None), sources("cut", verdict.problem.m)
    require(not loop.timing.digital or loop.order <= _LARGEST_MAP, "too large for a hint")
    states, cuts = range(loop.order), range(loop.order, loop.order + len(q))
    z = loop.at(rho, K, perturbed(loop), (*loop.states, *q)).centre()
    reversal = -solve(z.part(range(len(q)), cuts), z.part(range(len(q)), states))
    closing = Matrix.blocks([[identity := Matrix.identity(loop.order)], [reversal]])
    if not loop.timing.digital:
        return loop.at(rho, K, loop.flow, (*loop.states, *q)).centre() @ closing
    between, sample = one_period(loop, K, rho, rho, q)
    step = (between @ sample).centre().part(states, range(cuts.stop)) @ closing
    step = truncated(step, _PLACES).centre()
    return solve(step + identity, step - identity)  # the bilinear map takes the disk to the left


def sign_hint(verdict: Findings, at: Point, K: Matrix, run: PeriodicRun | None = None) -> str:
    """For a frozen loop that is unstable. No verdict depends on it, so centres stand for radii."""
    with suppress(Rejected):  # the reversed loop is singular, or too large
        rho = verdict.plant.polytope.locate(at)
        if verdict.problem.has_own_law and is_hurwitz(_negated(verdict, rho, K, run)):
            return "the negated controller is stable there, so check its sign"
    return ""


def _legs(verdict: Findings, run: PeriodicRun) -> str:
    def leg(x: Leg) -> str:
        time = f"a time of {short(x.time * x.count)}" + time_unit(verdict.problem)
        if run.is_sampled:
            time = f"{x.count} period{'s' * (x.count > 1)} of {short(x.time)}"
        where = where_in(verdict.plant, x.at)
        where = where.replace(" at ", " from ", 1) if run.ramps else where
        moves = len({each.K for each in legs}) > 1
        return time + where + f" with K = {matrix(applied_gain(verdict, x.at, x.K))}" * moves

    legs = run.witness.legs
    rest = len(legs[_LISTED_LEGS:])
    return "; then ".join([*map(leg, legs[:_LISTED_LEGS]), *[f"{rest} more legs"] * bool(rest)])


def diverges(verdict: Findings, witness: Diverges) -> Explanation:
    run, (first, *others) = PeriodicRun.of(verdict, witness), witness.legs
    kind = "decays too slowly" if witness.rate else "diverges"
    fault = f"decays at a rate below {short(witness.rate)}" if witness.rate else "diverges"
    local, scope = linearised(verdict), scope_of(verdict)
    if not others:
        timing = timing_of(verdict, first.time * run.is_sampled, witness.delay)
        gain = gain_of(verdict, first.at, first.K)
        loop = f"{where_in(verdict.plant, first.at)} the loop with {gain}"
        return Explanation(
            f"a frozen loop {kind}{' when it is sampled' * run.is_sampled}{local}",
            f"{loop} {fault}{timing}{local}",
            scope,
            "" if witness.rate else sign_hint(verdict, first.at, first.K, run),
        )
    cause = "the period changes"
    if len({leg.at for leg in witness.legs}) > 1:
        cause = "the parameters move within their rates" if run.ramps else "the parameters switch"
    elif len({leg.K for leg in witness.legs}) > 1:
        cause = "the gain switches"
    timing = timing_of(verdict, Fraction(0), witness.delay) * (
        not run.is_sampled or bool(witness.delay)
    )
    return Explanation(
        f"the loop {kind} when {cause}{local}",
        f"the loop {fault}{timing}{local} when {cause}, repeating {_legs(verdict, run)}",
        scope,
    )
