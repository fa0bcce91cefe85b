"""Running a global solver in a child process that can always be ended.

The child sends each result as it has it, so nothing is lost when it is killed.
"""

import contextlib
import math
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, Self

from ..errors import InputError
from ..runtime.process import Child
from ..verifier.display.text import printable
from ..verifier.model.certificate import Certificate, Claims
from ..verifier.model.problem import Problem

NO_MODELS = (
    "the solver's models are for a continuous plant that is given by matrices, with a gain on its "
    "states"
)


def has_models(problem: Problem) -> bool:
    written = problem.written
    others = written.equations, written.controller_equations, written.Dc, problem.controller_states
    return problem.dt is None and not any(others)


@dataclass(frozen=True)
class Availability:
    """The child's first message. `installed` lists the other solvers if this one is missing."""

    found: bool
    installed: list[str]


@dataclass(frozen=True)
class SolverOptimum:
    """A solved model: the "min" or "max" of K[row, column], or the "distance" d_i.

    `index` is (row, column) or (i,), counted from 1. The optimum is reached at `at` and `K`.
    """

    kind: str
    index: tuple[int, ...]
    value: float
    at: list[float]
    K: list[list[float]]

    def is_finite(self) -> bool:
        return all(map(math.isfinite, chain([self.value], self.at, *self.K)))


@dataclass(frozen=True)
class Failure:
    """So many models could not be built or solved."""

    cause: str
    models: int


@dataclass(frozen=True)
class SolverResult:
    """A solver's own optima, unchecked. None is a model that it did not finish, or infinity.

    With a schedule, every gain is an offset. A point is rho for a box, and convex weights for a
    list of vertices. `gain_points` are where the gain bounds are reached, and a crossing
    (i, point, K) is where d_i is. `errors` has the cause of each model that failed.
    """

    name: str
    gain_min: list[list[float | None]]
    gain_max: list[list[float | None]]
    distances: list[float | None]
    gain_points: list[list[float]]
    crossings: list[tuple[int, list[float], list[list[float]]]]
    errors: list[str] = field(default_factory=list)

    def notes(self) -> list[str]:
        """One sentence for each of the commonest causes of failure."""
        return [
            f"{self.name} gave no answer for {count} of the models: {printable(cause[:300])}"
            for cause, count in Counter(self.errors).most_common(3)
        ]

    def to_json(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("name", "gain_min", "gain_max", "distances")}


class SolverRun:
    """A context in which the solver `name` works in the background. `auto` is SCIP.

    Each deadline is a `time.time()`.
    """

    def __init__(self, name: str) -> None:
        self.name = "scip" if name == "auto" else name
        self._request = name
        self._shape = (0, 0)
        self._child: Child | None = None

    def __enter__(self) -> Self:
        with contextlib.suppress(OSError, ValueError):  # then there are no results
            self._child = Child("lpvsym.models.worker", self._request)
        return self

    def __exit__(self, *_: object) -> None:
        if self._child is not None:
            self._child.end()
            self._child = None

    def check_available(self, deadline: float) -> None:
        """Raise InputError if the solver is missing. No answer by the deadline is no error."""
        answer = next(self._messages(deadline), None)
        if isinstance(answer, Availability) and not answer.found:
            installed = ", ".join(answer.installed) or "no solver for these models"
            raise InputError(
                f"solver {self.name!r} is not installed, or Pyomo cannot find it; "
                f"installed: {installed} (or choose auto or none)"
            )

    def submit(self, certificate: Certificate) -> None:
        """Start on the models of the certificate's problem and box. Call it once."""
        problem = certificate.problem
        self._shape = problem.m, problem.n
        if self._child is not None:  # the models need no claims and no samples
            self._child.send(replace(certificate, claims=Claims(), samples=(), figures=()))

    def collect(self, deadline: float) -> SolverResult:
        """What is solved once all is, or at the deadline."""
        m, n = self._shape
        gains: dict[str, list[list[float | None]]] = {
            sense: [[None] * n for _ in range(m)] for sense in ("min", "max")
        }
        result = SolverResult(self.name, gains["min"], gains["max"], [None] * n, [], [])
        for message in self._messages(deadline) if n else ():
            match message:
                case Failure(cause, models):
                    result.errors.extend([cause] * models)
                case SolverOptimum("distance", (i,), value, at, K) if message.is_finite():
                    result.distances[i - 1] = value
                    result.crossings.append((i, at, K))
                case SolverOptimum(sense, (row, column), value, at) if message.is_finite():
                    gains[sense][row - 1][column - 1] = value
                    if at not in result.gain_points:
                        result.gain_points.append(at)
        return result

    def _messages(self, deadline: float) -> Iterator[Availability | SolverOptimum | Failure]:
        if self._child is not None:
            yield from self._child.messages(lambda: deadline - time.time())
