"""The order of work in the solver's process: easy models first, in growing slices of time."""

import json
import os
import pickle
import signal
import sys
import time
import traceback
from collections.abc import Callable
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..verifier.budget.limits import DEFAULT_LIMITS
from ..verifier.kernel.certificate import Certificate, Enclosure
from ..verifier.kernel.plant import Plant
from .bounds import SENSES, care_model, set_objective
from .coefficients import exact_coefficients
from .distances import distance_model, known_limit
from .runner import JOB, LOG
from .solvers import Solver, find_solver, installed_solvers

SLICES = (0.5, 3.0, 20.0, 150.0, 1200.0)
# Past this, building the CARE costs much memory, and no global solver finishes it.
MAX_STATES = 20

Task = tuple[dict[str, Any], Callable[[], Any]]


def _bound_tasks(plant: Plant, enclosure: Enclosure | None) -> list[Task]:
    care = care_model(plant, enclosure)
    return [
        (
            {"kind": sense, "row": row, "column": column},
            partial(set_objective, care, row, column, sense),
        )
        for row, column in care.K
        for sense in SENSES
    ]


def _tasks(certificate: Certificate, log: Path) -> list[Task]:
    """For each model, what names it in the log and what builds it."""
    plant, box = Plant.of(certificate, DEFAULT_LIMITS), certificate.box
    problem, n, bounds = plant.problem, plant.problem.n, []
    if n <= MAX_STATES and problem.own_gain is None:
        try:
            bounds = _bound_tasks(plant, certificate.enclosure)
        except Exception as error:  # the distances may still be had
            _report(log, error, 2 * problem.m * n)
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
        distances.append(({"kind": "distance", "index": index}, build))
    # Unbounded, the CARE is the harder of the two kinds.
    first = 2 if certificate.enclosure else n
    return distances[:first] + bounds + distances[first:]


def _append(log: Path, record: dict[str, Any]) -> None:
    with log.open("a") as stream:
        stream.write(f"\n{json.dumps(record)}\n")


def _report(log: Path, error: Exception, models: int = 1) -> None:
    traceback.print_exc()  # seen only with LPVSYM_DEBUG
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    _append(log, {"kind": "error", "cause": cause, "models": models})


def _optimum(model: Any) -> dict[str, Any]:
    """The solved model's value and point. Solvers overstep bounds by their tolerance."""
    for name in ("rho_scaled", "at", "d_scaled"):
        for x in getattr(model, name, {}).values():
            if x.is_variable_type():
                x.value = min(max(x.value, x.lb), inf if x.ub is None else x.ub)
    K: dict[int, list[float]] = {}
    for (row, _), entry in model.K.items():
        K.setdefault(row, []).append(float(entry()))
    at = [float(entry()) for entry in model.at.values()]
    return {"value": float(model.objective()), "at": at, "K": list(K.values())}


def _attempt(solver: Solver, task: Task, seconds: float, log: Path) -> bool:
    """Solve one model and log its optimum. False if more time could help."""
    label, build = task
    try:
        model = build()
        outcome = solver.solve(model, seconds)
        if outcome == "optimal":
            _append(log, label | _optimum(model))
    except Exception as error:  # each solver has its own ways to fail
        _report(log, error)
        return True
    return outcome != "unfinished"


def _isolated(attempt: Callable[[], bool], seconds: float) -> bool:
    """Make the attempt in a fork, so that a hang or a crash costs one model and no more."""
    if not hasattr(os, "fork"):
        return attempt()
    pid = os.fork()
    if pid == 0:
        settled = True
        try:
            settled = attempt()
        finally:
            os._exit(0 if settled else 1)
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        ended, status = os.waitpid(pid, os.WNOHANG)
        if ended:
            return os.waitstatus_to_exitcode(status) != 1
        time.sleep(0.002)
    os.kill(pid, signal.SIGKILL)
    os.waitpid(pid, 0)
    return False


def serve(shared: str, name: str) -> None:
    """Say whether the solver is there, wait for the job, and solve its models."""
    folder = Path(shared)
    log = folder / LOG
    solver = find_solver(name)
    installed = [] if solver else installed_solvers()
    _append(log, {"kind": "available", "found": solver is not None, "installed": installed})
    if solver is not None and sys.stdin.buffer.read(1):
        tasks = _tasks(pickle.loads((folder / JOB).read_bytes()), log)
        for seconds in SLICES:
            allowed = 1.2 * seconds + solver.grace
            attempts = ((task, partial(_attempt, solver, task, seconds, log)) for task in tasks)
            tasks = [task for task, attempt in attempts if not _isolated(attempt, allowed)]
    _append(log, {"kind": "done"})
