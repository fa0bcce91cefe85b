"""Running a global solver in a child process that can always be ended.

The two sides share a temporary folder. This side puts the job there and sends one byte to the
child's standard input. The child appends one line of JSON to a log for each thing it learns, so
nothing is lost when it is killed, and neither side ever blocks on the other.
"""

import contextlib
import json
import math
import pickle
import time
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any, Self

from ..errors import InputError
from ..runtime.process import Child
from ..verifier.display.text import printable
from ..verifier.kernel.certificate import Certificate, Claims

JOB, LOG = "job.pickle", "log.jsonl"
_POLL = 0.005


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


def _finite(value: Any) -> bool:
    if isinstance(value, list):
        return all(map(_finite, value))
    return isinstance(value, float) and math.isfinite(value)


class SolverRun:
    """A context in which the solver `name` works in the background. `auto` is SCIP."""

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
        for record in self._wait_for("available", deadline):
            if record["kind"] == "available" and not record["found"]:
                installed = ", ".join(record["installed"]) or "no solver for these models"
                raise InputError(
                    f"solver {self.name!r} is not installed, or Pyomo cannot find it; "
                    f"installed: {installed} (or choose auto or none)"
                )

    def submit(self, certificate: Certificate) -> None:
        """Start on the models of the certificate's problem and box. Call it once."""
        problem = certificate.problem
        self._shape = problem.m, problem.n
        if self._child is None or self._child.process.stdin is None:
            return
        job = replace(certificate, claims=Claims(), samples=())  # the models need neither
        with contextlib.suppress(OSError), self._child.process.stdin as wake:
            (self._child.folder / JOB).write_bytes(pickle.dumps(job))
            wake.write(b"\n")

    def collect(self, deadline: float) -> SolverResult:
        """What is solved once all is, or at the `time.monotonic()` deadline."""
        m, n = self._shape
        gains: dict[str, list[list[float | None]]] = {
            sense: [[None] * n for _ in range(m)] for sense in ("min", "max")
        }
        result = SolverResult(self.name, gains["min"], gains["max"], [None] * n, [], [])
        for record in self._wait_for("done", deadline) if n else ():
            if record["kind"] == "error":
                result.errors.extend([record["cause"]] * record["models"])
            if not _finite([record.get("value"), record.get("at"), record.get("K")]):
                continue
            if record["kind"] == "distance":
                result.distances[record["index"] - 1] = record["value"]
                result.crossings.append((record["index"], record["at"], record["K"]))
            else:
                gains[record["kind"]][record["row"] - 1][record["column"] - 1] = record["value"]
                if record["at"] not in result.gain_points:
                    result.gain_points.append(record["at"])
        return result

    def _wait_for(self, kind: str, deadline: float) -> list[dict[str, Any]]:
        """The log, once it has a record of this kind, the child has ended or the time is up."""
        if self._child is None:
            return []
        records: list[dict[str, Any]] = []
        offset = 0
        while True:
            last = self._child.process.poll() is not None or time.monotonic() >= deadline
            with contextlib.suppress(OSError), (self._child.folder / LOG).open("rb") as log:
                log.seek(offset)
                for line in log.read().split(b"\n")[:-1]:
                    offset += len(line) + 1
                    with contextlib.suppress(ValueError):  # a writer was killed in mid-line
                        records.append(json.loads(line))
            if last or any(record["kind"] == kind for record in records):
                return records
            time.sleep(_POLL)
