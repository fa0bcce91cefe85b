"""What makes a problem and a box well formed, and two problems the same."""

from dataclasses import fields
from typing import Any

from ..certificate import Certificate
from ..codec import encode
from ..errors import Rejected, require
from ..ledger import Ledger
from ..limits import Limits, bits, elimination
from ..linalg import is_positive_definite, is_positive_semidefinite
from ..matrix import Matrix
from ..problem import Box, Problem, Requirements


def _shaped(name: str, M: Matrix, height: int, width: int) -> None:
    require(M.shape == (height, width), f"{name} must be {height} x {width}")


def check_shapes(problem: Problem, limits: Limits) -> None:
    """§ Problem of docs/certificate.md."""
    n, m, p = problem.n, problem.m, problem.p
    limits.check("dimension", max(n, m, p))
    for names in (problem.parameters, problem.states, problem.inputs):
        require(len(set(names)) == len(names), "a name is repeated")
    require(len(problem.A) == len(problem.B) == p + 1, f"A and B need {p + 1} matrices each")
    for A, B in zip(problem.A, problem.B, strict=True):
        _shaped("A", A, n, n)
        _shaped("B", B, n, m)
    _shaped("Q", problem.Q, n, n)
    _shaped("R", problem.R, m, m)
    if problem.X is not None:
        _shaped("X", problem.X, n, n)
        require(problem.X == problem.X.T, "X is not symmetric")
    if problem.rates is not None:
        require(len(problem.rates) == p, "each parameter needs a rate")
        require(all(rate >= 0 for rate in problem.rates), "a rate is negative")
    _check_polytope(problem)
    if problem.requirements is not None:
        _check_requirements(problem.requirements, n, m)


def _check_polytope(problem: Problem) -> None:
    ranges, vertices = problem.ranges, problem.vertices
    if ranges is not None:
        require(vertices is None, "there are both ranges and vertices")
        require(len(ranges) == problem.p, "each parameter needs a range")
        require(all(low <= high for low, high in ranges), "a range is empty")
    else:
        require(problem.p > 0 and bool(vertices), "there are neither ranges nor vertices")
        require(all(len(v) == problem.p for v in vertices or ()), "a vertex has the wrong length")


def _check_requirements(required: Requirements, n: int, m: int) -> None:
    rate, limits, starts = required.decay_rate, required.input_limit, required.initial_states
    require(rate is not None or limits is not None, "nothing is required")
    require(rate is None or rate > 0, "the required decay rate is not positive")
    require((limits is None) == (starts is None), "input_limit and initial_states go together")
    if limits is not None and starts is not None:
        require(len(limits) == m and min(limits) > 0, "each input needs a positive limit")
        _shaped("initial_states", starts.lower, n, 1)
        require(starts.holds(starts.lower), "there is no initial state")


def _check_weights(problem: Problem) -> None:
    require(is_positive_semidefinite(problem.Q), "Q is not positive semidefinite")
    require(is_positive_definite(problem.R), "R is not positive definite")


def weights(ledger: Ledger) -> None:
    problem = ledger.problem
    work = elimination(problem.n, bits(problem.Q)) + elimination(problem.m, bits(problem.R))
    ledger.owe("Q >= 0 and R > 0", work, _check_weights, problem)


def check_box(certificate: Certificate) -> None:
    """The box has an interior, and is the problem's own if that gives one."""
    problem, box = certificate.problem, certificate.box
    if problem.box is not None:
        require(box == problem.box, "it is not the box that the problem gives")
        require(not certificate.fit, "a given box cannot be a fitted one")
    if isinstance(box, Box):
        _shaped("the box", box.lower, problem.m, problem.n)
        require(min(box.half.entries()) > 0, "lower < upper fails")


def check_same_problem(found: Problem, wanted: Problem) -> None:
    """Everything but the title is equal; a rejection names the first entry that differs."""
    for field in fields(Problem):
        if field.name != "name":
            ours, theirs = (encode(getattr(problem, field.name)) for problem in (found, wanted))
            _compare(field.name, ours, theirs)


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
    ours, theirs = ("absent" if x is None else str(x)[:80] for x in (ours, theirs))
    raise Rejected(f"{place} is {ours} in the certificate, but {theirs} in the problem")
