"""The order of work in the solver's process: easy models first, in growing slices of time."""

import multiprocessing
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import inf
from multiprocessing.connection import Connection
from typing import Any

from ..errors import InputError
from ..verifier.limits.caps import DEFAULT_LIMITS
from ..verifier.model.certificate import Certificate, Enclosure
from ..verifier.model.plant import Plant
from .bounds import SENSES, care_model, set_objective
from .coefficients import exact_coefficients
from .distances import distance_model, known_limit
from .runner import Availability, Failure, SolverOptimum
from .solvers import Solver, find_solver, installed_solvers

SLICES = (0.5, 3.0, 20.0, 150.0, 1200.0)
# Past this, building the CARE costs much memory, and no global solver finishes it.
MAX_STATES = 20


@dataclass(frozen=True)
class Task:
    """What builds a model, with the `kind` and `index` of its `SolverOptimum`."""

    kind: str
    index: tuple[int, ...]
    build: Callable[[], Any]


# A text is the solver's word for an end without an optimum. After "unfinished", more time may help.
Answer = SolverOptimum | Failure | str


def _bound_tasks(plant: Plant, enclosure: Enclosure | None) -> list[Task]:
    care = care_model(plant, enclosure)
    return [
        Task(sense, (row, column), partial(set_objective, care, row, column, sense))
        for row, column in care.K
        for sense in SENSES
    ]


def _tasks(certificate: Certificate, report: Callable[[Failure], None]) -> list[Task]:
    plant, box = Plant.of(certificate, DEFAULT_LIMITS), certificate.box
    problem, n, bounds = plant.problem, plant.problem.n, []
    if n <= MAX_STATES and problem.own_gain is None:
        try:
            bounds = _bound_tasks(plant, certificate.enclosure)
        except Exception as error:  # the distances may still be had
            report(_failure(error, 2 * problem.m * n))
    if box is None:
        return bounds
    try:  # here, since each fork would otherwise fill the cache again
        exact_coefficients(plant)
    except InputError:  # too large to build
        return bounds
    distances: list[Task] = []
    # f_1 and f_n are coefficients, and the degree of the others grows with the index.
    for index in dict.fromkeys([1, n, *range(2, n)]):
        build = partial(distance_model, plant, box, index, known_limit(certificate, index))
        distances.append(Task("distance", (index,), build))
    # Unbounded, the CARE is the harder of the two kinds.
    first = 2 if certificate.enclosure else n
    return distances[:first] + bounds + distances[first:]


def _failure(error: Exception, models: int = 1) -> Failure:
    traceback.print_exc()  # seen only with LPVSYM_DEBUG
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return Failure(cause, models)


def _optimum(task: Task, model: Any) -> SolverOptimum:
    """The solved model's value and point. Solvers overstep bounds by their tolerance."""
    for name in ("rho_scaled", "at", "d_scaled"):
        for x in getattr(model, name, {}).values():
            if x.is_variable_type():
                x.value = min(max(x.value, x.lb), inf if x.ub is None else x.ub)
    K: dict[int, list[float]] = {}
    for (row, _), entry in model.K.items():
        K.setdefault(row, []).append(float(entry()))
    at = [float(entry()) for entry in model.at.values()]
    return SolverOptimum(task.kind, task.index, float(model.objective()), at, list(K.values()))


def _solve(solver: Solver, task: Task, seconds: float) -> Answer:
    try:
        model = task.build()
        outcome = solver.solve(model, seconds)
        return _optimum(task, model) if outcome == "optimal" else outcome
    except Exception as error:  # each solver has its own ways to fail
        return _failure(error)


def _solve_in_fork(solver: Solver, task: Task, seconds: float) -> Answer:
    """In a fork, a hang or a crash costs one model and no more."""
    if sys.platform == "win32":
        return _solve(solver, task, seconds)
    reader, writer = multiprocessing.Pipe(duplex=False)
    fork = multiprocessing.get_context("fork").Process(
        target=lambda: writer.send(_solve(solver, task, seconds))
    )
    fork.start()
    writer.close()
    try:
        answer: Answer = (
            reader.recv() if reader.poll(1.2 * seconds + solver.grace) else "unfinished"
        )
    except (EOFError, OSError):
        answer = "crashed"
    fork.kill()
    fork.join()
    return answer


def serve(connection: Connection, name: str) -> None:
    """Say whether the solver is there, wait for a certificate, and solve its models."""
    solver = find_solver(name)
    connection.send(Availability(solver is not None, [] if solver else installed_solvers()))
    if solver is None:
        return
    tasks = _tasks(connection.recv(), connection.send)
    for seconds in SLICES:
        unfinished = []
        for task in tasks:
            answer = _solve_in_fork(solver, task, seconds)
            if answer == "unfinished":
                unfinished.append(task)
            elif not isinstance(answer, str):
                connection.send(answer)
        tasks = unfinished
