"""One run of `certify`: the search, the global solver beside it, and the verifier after both."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from .errors import InputError
from .models.runner import SolverResult, SolverRun
from .problem import Problem
from .runtime.effort import Clock, Effort, no_pool, silent
from .search.claims.gains_enclosed.position import with_points
from .search.draft import Draft
from .search.final_check import checked
from .search.margins.distances import with_proposals
from .search.plan import Settled, add_margins, settle_claims
from .search.redesign.fit import settle_fitted
from .verifier.kernel.ledger import Mapper
from .verifier.verdict import Verdict

if TYPE_CHECKING:
    from .control.controller.loss import Loss

DEFAULT_TIME_LIMIT = 60.0
DEFAULT_TOLERANCE = 1e-3

# Under `auto`, the solver has this long after the search has ended, or half the search's time.
# From four states on it seldom finishes, and the wait is shorter.
SOLVER_GRACE, SHORT_GRACE = 2.4, 1.6


@dataclass(frozen=True)
class Options:
    solver: str = "auto"
    time_limit: float = DEFAULT_TIME_LIMIT
    tolerance: float = DEFAULT_TOLERANCE
    fit: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.time_limit, int | float) and 0 < self.time_limit < math.inf):
            raise InputError(f"the time limit must be a positive number, not {self.time_limit!r}")
        if not (isinstance(self.tolerance, int | float) and 1e-12 <= self.tolerance < 1):
            raise InputError(f"the tolerance must be from 1e-12 to below 1, not {self.tolerance!r}")
        if not (isinstance(self.solver, str) and self.solver):
            raise InputError(f"the solver must be auto, none or a name, not {self.solver!r}")


@dataclass(frozen=True)
class Workers:
    """Where the search's tasks and the verifier's obligations run, and who hears of progress."""

    pool: Callable[[float], Executor | None] = no_pool
    mapper: Callable[[int], Mapper] = lambda work: map
    progress: Callable[[str], None] = silent


@dataclass(frozen=True)
class Outcome:
    """The verifier's verdict, with what nobody has checked: the solver's optima, and notes."""

    verdict: Verdict
    solver: SolverResult | None
    notes: tuple[str, ...]

    @cached_property
    def loss(self) -> "Loss | None":
        """What a fitted box costs."""
        if not self.verdict.certificate.fit:
            return None
        from .control.controller.loss import sampled_loss

        return sampled_loss(self.verdict)


def effort_for(options: Options, workers: Workers, started: float) -> Effort:
    """A longer time limit buys larger proofs, as well as the time to find them."""
    generosity = min(max(options.time_limit / DEFAULT_TIME_LIMIT, 1), 20)
    return Effort(Clock(started + options.time_limit), generosity, workers.pool, workers.progress)


def _monotonic(deadline: float) -> float:
    return time.monotonic() + deadline - time.time()


def _consult(
    solver: SolverRun, draft: Draft, options: Options, started: float
) -> tuple[Draft, SolverResult]:
    """Wait for the solver, and use its optimal points where they make better witnesses."""
    draft.budget.progress(f"waiting for {solver.name}")
    deadline = draft.clock.deadline - 0.3
    if options.solver == "auto":
        grace = SOLVER_GRACE if draft.problem.n < 4 else SHORT_GRACE
        deadline = min(deadline, time.time() + max(grace, (time.time() - started) / 2))
    result = solver.collect(_monotonic(deadline))
    for use in (
        partial(with_points, points=result.gain_points),
        partial(with_proposals, proposals=result.crossings),
    ):
        draft = draft.improved("witnesses", partial(use, tolerance=options.tolerance))
    return draft, result


def run_certify(
    problem: Problem,
    options: Options,
    workers: Workers,
    started: float | None = None,
    settled: Settled | None = None,
) -> Outcome:
    """`started` is the `time.time()` from which the time limit counts.

    With `settled`, the search for the claims has been done already.
    """
    started = started or time.time()
    effort, notes, result = effort_for(options, workers, started), list[str](), None
    background = nullcontext() if options.solver == "none" else SolverRun(options.solver)
    # One thread is faster at these sizes, and makes the floating point repeatable.
    with threadpool_limits(1):
        with background as solver:
            if solver and options.solver != "auto":
                solver.check_available(_monotonic(started + min(20, options.time_limit / 2)))
            settle = partial(settle_fitted, report=notes.append) if options.fit else settle_claims
            settled = settled or settle(problem, problem.margin, options.tolerance, effort)
            consulted = solver is not None and settled.draft.certificate.box is not None
            if solver and consulted:
                solver.submit(settled.draft.certificate)
            draft = add_margins(settled, options.tolerance)
            if solver and consulted:
                draft, result = _consult(solver, draft, options, started)
                notes += result.notes()
        if settled.margin is not None and problem.margin and settled.margin < float(problem.margin):
            given = f"{float(problem.margin):g}"
            notes.append(
                f"the box fails with the margin {given}, so it has the margin {settled.margin:g}"
            )
        workers.progress("checking the certificate")
        return Outcome(
            checked(draft.certificate, workers.mapper, notes.append), result, tuple(notes)
        )
