"""What makes a problem and a box well formed, and two problems the same."""

from dataclasses import fields, is_dataclass
from typing import Any

from ...budget import work
from ...budget.limits import bits
from ...display.text import printable
from ..algebra.linalg import is_positive_definite, is_positive_semidefinite
from ..algebra.matrix import Matrix
from ..certificate import Certificate
from ..codec import encode
from ..errors import Rejected, require
from ..ledger import Ledger
from ..problem import Box, Problem, Requirements


def check_shapes(certificate: Certificate) -> None:
    """Every matrix has the shape that goes with the name of its field.

    Multipliers and the matrices of a hidden mode have no one shape: their rules check them.
    """
    n, m = certificate.problem.n, certificate.problem.m
    shapes = dict.fromkeys(("A", "Q", "X", "Z", "basis", "coefficient"), (n, n))
    shapes |= dict.fromkeys(("K", "tau", "w", "box", "bounds"), (m, n))
    shapes |= {"B": (n, m), "R": (m, m), "x": (n, 1), "initial_states": (n, 1)}
    stack: list[tuple[str, Any]] = [("", certificate)]
    while stack:
        name, item = stack.pop()
        if isinstance(item, Matrix):
            height, width = shapes.get(name, item.shape)
            require(item.shape == (height, width), f"{name} must be {height} x {width}")
        elif isinstance(item, Box):
            stack += [(name, item.lower), (name, item.upper)]
        elif isinstance(item, tuple) and name not in ("at", "power", "vertices"):
            stack += [(name, x) for x in item if x is not None]
        elif is_dataclass(item):
            stack += vars(item).items()


def check_problem(problem: Problem) -> None:
    """§ Problem of docs/certificate.md."""
    for names in (problem.parameters, problem.states, problem.inputs):
        require(len(set(names)) == len(names), "a name is repeated")
    count = problem.p + 1
    require(len(problem.A) == len(problem.B) == count, f"A and B need {count} matrices each")
    require(problem.X is None or problem.X == problem.X.T, "X is not symmetric")
    if problem.rates is not None:
        require(len(problem.rates) == problem.p, "each parameter needs a rate")
        require(all(rate >= 0 for rate in problem.rates), "a rate is negative")
    _check_polytope(problem)
    if problem.requirements is not None:
        _check_requirements(problem.requirements, problem.m)


def _check_polytope(problem: Problem) -> None:
    ranges, vertices = problem.ranges, problem.vertices
    if ranges is not None:
        require(vertices is None, "there are both ranges and vertices")
        require(len(ranges) == problem.p, "each parameter needs a range")
        require(all(low <= high for low, high in ranges), "a range is empty")
    else:
        require(problem.p > 0 and bool(vertices), "there are neither ranges nor vertices")
        require(all(len(v) == problem.p for v in vertices or ()), "a vertex has the wrong length")


def _check_requirements(required: Requirements, m: int) -> None:
    rate, limits, starts = required.decay_rate, required.input_limit, required.initial_states
    require(rate is not None or limits is not None, "nothing is required")
    require(rate is None or rate > 0, "the required decay rate is not positive")
    require((limits is None) == (starts is None), "input_limit and initial_states go together")
    if limits is not None and starts is not None:
        require(len(limits) == m and min(limits) > 0, "each input needs a positive limit")
        require(starts.holds(starts.lower), "there is no initial state")


def _check_weights(problem: Problem) -> None:
    require(is_positive_semidefinite(problem.Q), "Q is not positive semidefinite")
    require(is_positive_definite(problem.R), "R is not positive definite")


def weights(ledger: Ledger) -> None:
    problem = ledger.problem
    cost = sum(work.elimination(len(M.rows), bits(M)) for M in (problem.Q, problem.R))
    ledger.owe("Q >= 0 and R > 0", cost, _check_weights, problem)


def check_box(certificate: Certificate) -> None:
    """The box has an interior, and is the problem's own if that gives one."""
    problem, box = certificate.problem, certificate.box
    if problem.box is not None:
        require(box == problem.box, "it is not the box that the problem gives")
        require(not certificate.fit, "a given box cannot be a fitted one")
    require(box is None or min(map(min, box.half.rows)) > 0, "lower < upper fails")


def check_same_problem(found: Problem, wanted: Problem) -> None:
    """Everything but the title is equal; a rejection names the first entry that differs."""
    for name in (field.name for field in fields(Problem) if field.name != "name"):
        _compare(name, encode(getattr(found, name)), encode(getattr(wanted, name)))


def _compare(place: str, ours: Any, theirs: Any) -> None:
    if ours == theirs:
        return
    if isinstance(ours, dict) and isinstance(theirs, dict):
        for key in ours:
            _compare(f"{place}.{key}", ours[key], theirs[key])
    if isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        for k, pair in enumerate(zip(ours, theirs, strict=True)):
            # A[0] and B[0] are the constant terms; everything else counts from 1.
            _compare(f"{place}[{k if place in ('A', 'B') else k + 1}]", *pair)
    ours, theirs = ("absent" if x is None else printable(str(x)[:80]) for x in (ours, theirs))
    raise Rejected(f"{place} is {ours} in the certificate, but {theirs} in the problem")
