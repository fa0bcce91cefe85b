"""Finding a solver through Pyomo, and putting one model to it."""

import shutil
from dataclasses import dataclass
from importlib import import_module
from math import inf
from subprocess import TimeoutExpired
from typing import Any, Literal, Protocol

from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect

Outcome = Literal["optimal", "unfinished", "no optimum"]

# The solvers of nonconvex problems that are looked for when the chosen one is missing.
KNOWN = (
    *("scip", "baron", "couenne", "gurobi", "maingo", "gams"),
    *("xpress", "knitro", "bonmin", "ipopt"),
)
# The interface of Pyomo for a solver whose own name has none, or a poor one: `gurobi` there takes
# no polynomial above degree 2, and ignores the time limit.
INTERFACES = {"gurobi": "gurobi_direct_minlp", "maingo": "appsi_maingo"}
# MAiNGO gets the gap that SCIP has, and must leave no file in the user's folder.
OPTIONS = {"appsi_maingo": {"epsilonR": 2e-4, "writeResultFile": False}}
# An optimum whose own bound is further from it than this, in the scaled objective, is unfinished.
MAX_GAP = 1e-3
FAILURES = ("error", "solverFailure", "internalSolverError", "licensingProblems", "invalidProblem")
SCIP_OPTIONS = {
    "display/verblevel": 0,
    "limits/memory": 1000,
    "limits/absgap": 1e-5,
    "limits/gap": 2e-4,
    # These models are small and their relaxations weak: tighten bounds at every node.
    "propagating/obbt/freq": 1,
    "heuristics/multistart/freq": -1,
}


class SolverFailure(Exception):
    """A solver said that it failed."""


class Solver(Protocol):
    @property
    def grace(self) -> float:
        """The seconds by which a solve may overrun its limit before it is killed."""

    def solve(self, model: Any, seconds: float) -> Outcome:
        """Solve the model, and leave an optimal point in its variables."""


def _solve_scaled(solver: Any, model: Any, **options: Any) -> Any:
    """Solve with the objective in its own unit, since a solver's tolerances are absolute."""
    objective = model.objective.expr
    model.objective.expr = model.scaled_objective.expr
    try:
        return solver.solve(model, load_solutions=False, **options)
    finally:
        model.objective.expr = objective


class _Scip:
    """PySCIPOpt, without the start-up cost of all of Pyomo's plug-ins."""

    grace = 0.5

    def solve(self, model: Any, seconds: float) -> Outcome:
        results = _solve_scaled(
            ScipDirect(),
            model,
            time_limit=seconds,
            solver_options=SCIP_OPTIONS,
            raise_exception_on_nonoptimal_result=False,
        )
        if results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied:
            results.solution_loader.load_vars()
            return "optimal"
        timed_out = results.termination_condition == TerminationCondition.maxTimeLimit
        return "unfinished" if timed_out else "no optimum"


@dataclass(frozen=True)
class _Named:
    """Whatever Pyomo's `SolverFactory` makes of a name."""

    name: str
    solver: Any
    # Pyomo itself ends an executable one second past the limit, and should get to do so.
    grace = 2.0

    def solve(self, model: Any, seconds: float) -> Outcome:
        # Some interfaces take whole seconds only, and that of GAMS takes no limit.
        limit = {} if self.name == "gams" else {"timelimit": max(1, round(seconds))}
        options = {"options": OPTIONS[self.name]} if self.name in OPTIONS else {}
        try:
            results = _solve_scaled(self.solver, model, **limit, **options)
        except TimeoutExpired:
            return "unfinished"
        condition = str(results.solver.termination_condition)
        if condition in ("optimal", "globallyOptimal", "locallyOptimal"):
            if MAX_GAP < _gap(results) < inf:  # MAiNGO calls any feasible point optimal
                return "unfinished"
            model.solutions.load_from(results)
            return "optimal"
        if condition in FAILURES:
            raise SolverFailure(f"it ended with the status {condition}")
        return "unfinished" if condition.startswith(("max", "unknown")) else "no optimum"


def _gap(results: Any) -> float:
    """How far apart the solver's two bounds on the optimum are; infinite if it gives none."""
    try:
        low, high = float(results.problem.lower_bound), float(results.problem.upper_bound)
    except (TypeError, ValueError):
        return inf
    return abs(high - low) / max(1, min(abs(low), abs(high)))


def find_solver(name: str) -> Solver | None:
    """The solver of this name, if it is installed. `auto` is always PySCIPOpt."""
    if name in ("auto", "scip_direct") or (name == "scip" and not shutil.which("scip")):
        return _Scip() if ScipDirect().available() else None
    try:
        interface = INTERFACES.get(name, name)
        solver = import_module("pyomo.environ").SolverFactory(interface)
        return _Named(interface, solver) if solver.available(exception_flag=False) else None
    except Exception:  # each interface has its own way to fail
        return None


def installed_solvers() -> list[str]:
    return [name for name in KNOWN if find_solver(name)]
