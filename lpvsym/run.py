"""One run of `certify`: the search, the global solver beside it, and the verifier after both."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeVar

from .errors import InputError
from .models.runner import NO_MODELS, SolverResult, SolverRun, has_models
from .problem import Problem as ReadProblem
from .runtime.effort import Clock, Effort, GaveUp, no_pool, silent
from .runtime.extent import extent
from .runtime.threads import one_blas_thread
from .search.claims.gains_enclosed.position import with_points
from .search.distances.brackets import with_proposals
from .search.draft import Draft
from .search.figures.margins import with_margins
from .search.figures.sampled_margin import SampledMargin, sampled_margin
from .search.final_check import checked, cut_short
from .search.lmi.conic import lmi_solver, lmi_solvers
from .search.mesh import bare
from .search.plan import settle_claims, with_figures
from .search.redesign.fit import settle_fitted
from .search.steps import Settled
from .verifier.limits.caps import DEFAULT_LIMITS
from .verifier.model.certificate import Certificate
from .verifier.model.codec import canonical
from .verifier.model.plant import Plant
from .verifier.model.problem import Problem
from .verifier.model.statement import given_box, has_weights
from .verifier.rules import Mapper
from .verifier.verdict import Verdict

if TYPE_CHECKING:
    from .control.controller.loss import Loss
    from .search.redesign.bisection import Widest

Result = TypeVar("Result")

DEFAULT_TIME_LIMIT = 60.0
DEFAULT_TOLERANCE = 1e-3

# Under `auto`, the solver has this long after the search has ended, or half the search's time.
# From four states on it seldom finishes, and the wait is shorter.
SOLVER_GRACE, SHORT_GRACE = 2.4, 1.6

# The most states x corners x bytes of a problem that is searched in the caller's process. Up to
# this size the longest step seen takes about a second. Above it a run takes several seconds, so
# the time in which a process starts matters little.
SMALL = 150_000

# How fast a problem is written into its certificate and read back, which is part of the check.
BYTES_PER_SECOND = 500_000


@dataclass(frozen=True)
class Options:
    solver: str = "auto"
    time_limit: float = DEFAULT_TIME_LIMIT
    tolerance: float = DEFAULT_TOLERANCE
    fit: bool = False
    margins: bool = False
    lmi_solver: str | None = None

    def __post_init__(self) -> None:
        for name in ("time_limit", "tolerance"):  # NumPy's scalars and fractions are numbers too
            if isinstance(value := getattr(self, name), Real) and not isinstance(value, int):
                object.__setattr__(self, name, float(value))
        if not (isinstance(self.time_limit, int | float) and 0 < self.time_limit < math.inf):
            raise InputError(f"the time limit must be a positive number, not {self.time_limit!r}")
        if not (isinstance(self.tolerance, int | float) and 1e-12 <= self.tolerance < 1):
            raise InputError(f"the tolerance must be from 1e-12 to below 1, not {self.tolerance!r}")
        if not (isinstance(self.solver, str) and self.solver):
            raise InputError(f"the solver must be auto, none or a name, not {self.solver!r}")
        if self.lmi_solver is not None:
            if (name := str(self.lmi_solver).upper()) not in (known := lmi_solvers()):
                raise InputError(
                    f"CVXPY has no semidefinite solver {self.lmi_solver!r}; "
                    f"those installed are {', '.join(known)}"
                )
            object.__setattr__(self, "lmi_solver", name)


@dataclass(frozen=True)
class Workers:
    """Where the search's tasks and the verifier's obligations run, and who hears of progress."""

    pool: Callable[[float], Executor | None] = no_pool
    mapper: Callable[[int], Mapper] = lambda work: map
    progress: Callable[[str], None] = silent
    checkers: int = 1  # the processes that `mapper` has


@dataclass(frozen=True)
class Outcome:
    """The verifier's verdict, with what nobody has checked: the solver's optima, and notes."""

    verdict: Verdict
    solver: SolverResult | None
    notes: tuple[str, ...]
    sampled_margin: SampledMargin | None = None

    @cached_property
    def loss(self) -> "Loss | None":
        """What a fitted box, or the user's own gain, costs."""
        problem = self.verdict.problem
        if not (self.verdict.certificate.fit or problem.own_gain) or not has_weights(problem):
            return None
        from .control.controller.loss import sampled_loss

        return sampled_loss(self.verdict)

    @property
    def cautions(self) -> list[str]:
        """What is amiss with the design. The notes are about the run."""
        return self.sampled_margin.warnings(self.verdict.problem) if self.sampled_margin else []

    def to_json(self) -> dict[str, Any]:
        """The object that `certify --json` prints."""
        unchecked: dict[str, Any] = {"solver": self.solver, "fit_loss": None, "gain_loss": None}
        unchecked["gain_loss" if self.verdict.problem.own_gain else "fit_loss"] = self.loss
        unchecked["sampled_margin"] = self.sampled_margin
        return self.verdict.to_json() | {key: x and x.to_json() for key, x in unchecked.items()}


def effort_for(options: Options, workers: Workers, started: float) -> Effort:
    """A longer time limit buys larger proofs, as well as the time to find them."""
    size_factor = min(max(options.time_limit / DEFAULT_TIME_LIMIT, 1), 20)
    clock = Clock(started + options.time_limit)
    return Effort(clock, size_factor, workers.pool, workers.progress, checkers=workers.checkers)


def _consult(
    solver: SolverRun, draft: Draft, options: Options, started: float
) -> tuple[Draft, SolverResult]:
    """Wait for the solver, and use its optimal points where they make better witnesses."""
    draft.budget.progress(f"waiting for {solver.name}")
    deadline = draft.clock.deadline - 0.3
    if options.solver == "auto":
        grace = SOLVER_GRACE if draft.problem.n < 4 else SHORT_GRACE
        deadline = min(deadline, time.time() + max(grace, (time.time() - started) / 2))
    result = solver.collect(deadline)
    for use in (
        partial(with_points, points=result.gain_points),
        partial(with_proposals, proposals=result.crossings),
    ):
        draft = draft.improved("witnesses", partial(use, tolerance=options.tolerance))
    return draft, result


def bounded(
    task: Callable[[Effort], Result],
    problem: Problem,
    effort: Effort,
    salvage: Callable[[list[Any], str], Result],
) -> Result:
    """`task(effort)`, kept to the time limit and to the memory limit.

    If it has to be ended, `salvage` makes a result of its checkpoints and the reason.
    """
    length = len(canonical(bare(problem)))
    if extent(Plant(problem, DEFAULT_LIMITS)) * length <= SMALL:
        with one_blas_thread():
            return task(effort)
    from .runtime.supervisor import supervised

    kept: list[Any] = []
    effort = effort.until(effort.clock.deadline - length / BYTES_PER_SECOND)
    outcome = supervised(task, replace(effort, checkpoint=lambda found, _: kept.append(found)))
    return salvage(kept, str(outcome)) if isinstance(outcome, GaveUp) else outcome


@dataclass(frozen=True)
class _Proposal:
    """What the search hands to the verifier, and the rest of an `Outcome`."""

    certificate: Certificate
    solver: SolverResult | None = None
    notes: tuple[str, ...] = ()
    sampled_margin: SampledMargin | None = None


def _search(
    problem: Problem,
    margin: Fraction | None,
    options: Options,
    started: float,
    settled: Settled | None,
    effort: Effort,
) -> _Proposal:
    notes, result = list[str](), None
    consults = options.solver != "none" and has_models(problem)
    if options.solver not in ("auto", "none") and not consults:
        notes.append(f"{options.solver} was not run: {NO_MODELS}")
    with SolverRun(options.solver) if consults else nullcontext() as solver:
        if solver and options.solver != "auto":
            solver.check_available(started + min(20, options.time_limit / 2))
        if settled is None:
            settle = partial(settle_fitted, report=notes.append) if options.fit else settle_claims
            settled = settle(problem, margin, options.tolerance, effort)
        if settled.margin is not None and margin and settled.margin < float(margin):
            given = f"{float(margin):g}"
            notes.append(
                f"the box fails with the margin {given}, so it has the margin {settled.margin:g}"
            )

        def keep(certificate: Certificate, seconds: float) -> None:
            effort.checkpoint(_Proposal(certificate, notes=tuple(notes)), seconds)

        settled = settled.with_budget(replace(effort, checkpoint=keep))
        consulted = solver is not None and settled.draft.certificate.box is not None
        if solver and consulted:
            solver.submit(settled.draft.certificate)
        if options.margins and settled.draft.has_loop:
            settled = replace(settled, draft=with_margins(settled.draft))
        worst = sampled_margin(settled.draft) if settled.draft.has_loop else None
        draft = with_figures(settled, options.tolerance, options.margins)
        if solver and consulted:
            draft, result = _consult(solver, draft, options, started)
            notes += result.notes()
    return _Proposal(draft.certificate, result, tuple(notes), worst)


def run_certify(
    problem: ReadProblem,
    options: Options,
    workers: Workers,
    started: float | None = None,
    settled: Settled | None = None,
) -> Outcome:
    """`started` is the `time.time()` from which the time limit counts.

    With `settled`, the search for the claims has been done already.
    """
    started, plain = started or time.time(), bare(problem)
    first: _Proposal | Certificate = Certificate(plain, box=given_box(plain))
    first = _Proposal(settled.draft.certificate) if settled else first

    def salvage(kept: list[_Proposal | Certificate], reason: str) -> _Proposal:
        """A `_Proposal` has its claims settled. A bare certificate may be a mere trial."""
        last = [first, *kept][-1]
        if not isinstance(last, _Proposal):
            trials = [
                x for x in (first, *kept) if isinstance(x, Certificate) and x.problem == plain
            ]
            last = _Proposal(cut_short(trials, reason))
        return replace(last, notes=(*last.notes, f"the search was ended in mid-step: {reason}"))

    search = partial(_search, plain, problem.margin, options, started, settled)
    with lmi_solver(options.lmi_solver):
        found = bounded(search, plain, effort_for(options, workers, started), salvage)
    workers.progress("checking the certificate")
    notes = list(found.notes)
    verdict = checked(found.certificate, workers.mapper, notes.append)
    return Outcome(verdict, found.solver, tuple(notes), found.sampled_margin)


def run_range(
    problem: ReadProblem,
    search: Callable[[Problem, Fraction | None, float, Effort], "Widest"],
    least: Problem,
    options: Options,
    workers: Workers,
    started: float,
) -> "Widest":
    """The greatest scale that `search` proves. `least` is the problem at the scale 0."""
    from .search.redesign.bisection import Widest

    effort, plain = effort_for(options, workers, started), bare(problem)

    def salvage(proved: list[Widest], reason: str) -> Widest:
        blank = Draft(cut_short([Certificate(bare(least), box=given_box(least))], reason), effort)
        return proved[-1] if proved else Widest(Fraction(0), None, True, Settled(blank, None))

    task = partial(search, plain, problem.margin, options.tolerance)
    with lmi_solver(options.lmi_solver):
        return bounded(task, problem, effort, salvage)
