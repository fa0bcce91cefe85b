"""A verdict, and the problem that it is about, as text for a person."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from ..kernel.algebra.matrix import Matrix
from ..kernel.claims import CLAIMS
from ..kernel.codec import exact
from ..kernel.problem import Problem
from .text import DOWN, UP, gain_name, in_full, interval, matrix, printable, rounded

if TYPE_CHECKING:
    from ..verdict import Bracket, Verdict


def bracket(ends: Bracket, digits: int = 6) -> str:
    """The interval in decimals, rounded outward."""
    low = "-inf" if ends[0] is None else rounded(ends[0], DOWN, digits)
    return f"[{low}, {'inf' if ends[1] is None else rounded(ends[1], UP, digits)}]"


def known_ends(ends: Bracket, digits: int = 6) -> str:
    """As `bracket` for a finite number, of whose bounds only one may be proved."""
    low, high = ends
    if low is None:
        return "?" if high is None else f"<= {rounded(high, UP, digits)}"
    return f">= {rounded(low, DOWN, digits)}" if high is None else bracket(ends, digits)


def table(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def digits_for(low: Fraction, high: Fraction) -> int:
    """Enough significant digits to tell the two ends of a box apart."""
    return max(6, len(str(max(abs(low), abs(high)) // (high - low))) + 3)


def _slow_gain(verdict: Verdict) -> str | None:
    """The bound on the learning rate under which `rate_stable` is proved, if it has one."""
    limit = verdict.alpha_max
    return None if limit is None else f"the learning rate is at most {rounded(limit, DOWN)}"


def conditions(verdict: Verdict) -> list[str]:
    """What sets this verdict apart from one on all five claims, at any rate of change."""
    found = []
    if verdict.certificate.fit:
        found.append("with a fitted box, so gains_enclosed and convergent do not count")
    claims = verdict.claims
    if claims.get("rate_stable") == "proved" and claims["quadratically_stable"] != "proved":
        found.append("for the stated rates")
    if slow := _slow_gain(verdict):
        found.append(f"if {slow}")
    return found


def _statement(verdict: Verdict, name: str) -> str:
    slow = _slow_gain(verdict) if name == "rate_stable" else None
    return CLAIMS[name].statement + (f" and {slow}" if slow else "")


def _claim_lines(verdict: Verdict) -> list[str]:
    reasons, width = verdict.reasons, max(map(len, verdict.claims))
    lines = []
    for name, status in verdict.claims.items():
        aside = "" if name in verdict.counted else " [not part of the verdict]"
        sentence = _statement(verdict, name) if status == "proved" else reasons[name]
        lines.append(f"  {name:{width}}  {status:9}  {sentence}{aside}")
    if verdict.certificate.fit and verdict.claims["gains_enclosed"] != "proved":
        doubt = "" if verdict.claims["gains_enclosed"] == "refuted" else "perhaps "
        lines.append(f"  The box is marked as fitted: the LQR gain is {doubt}not always inside it.")
    return lines


def _gain_lines(verdict: Verdict) -> list[str]:
    problem, box, least, greatest = verdict.problem, verdict.box, verdict.gain_min, verdict.gain_max
    if box is None:
        return []
    rows = [["gain", "input, state", "box", "least K*", "greatest K*"]]
    for i, input_name in enumerate(problem.inputs):
        for j, state in enumerate(problem.states):
            digits = digits_for(box.lower[i, j], box.upper[i, j])
            row = [gain_name(problem.m, i, j), printable(f"{input_name}, {state}")]
            row.append(interval(box.lower[i, j], box.upper[i, j]))
            row += [known_ends(b[i][j], digits) if b else "?" for b in (least, greatest)]
            rows.append(row)
    return ["", "Gains (the box is exact; bounds on K* are rounded outward)", *table(rows)]


def _margin_lines(verdict: Verdict) -> list[str]:
    lines = []
    if verdict.distances is not None and verdict.claims["frozen_stable"] != "refuted":
        lines += ["", "Distance from the box to the nearest gain that fails each Routh condition"]
        lines += [f"  d_{i} in {bracket(d)}" for i, d in enumerate(verdict.distances, 1)]
    if verdict.X is not None:
        lines += ["", "X (exact)", *table([list(map(exact, row)) for row in verdict.X.fractions()])]
    if decay := verdict.certificate.decay:
        overshoot, rate = rounded(decay.overshoot, UP), rounded(decay.rate, DOWN)
        lines += ["", f"Decay: |x(t)| <= {overshoot} exp(-{rate} t) |x(0)|"]
    return lines


def summary(verdict: Verdict) -> str:
    """Only the first line starts with a verdict; no text of the certificate starts a line."""
    headline = f"{verdict.verdict.upper()}: {verdict.problem.name!r}"
    lines = [", ".join([headline, *conditions(verdict)]), *_claim_lines(verdict)]
    return "\n".join(map(printable, lines + _gain_lines(verdict) + _margin_lines(verdict)))


def _in_full(M: Matrix) -> str:
    return matrix(M, in_full)


def _affine(matrices: tuple[Matrix, ...], names: tuple[str, ...]) -> str:
    pairs = zip(names, matrices[1:], strict=True)
    terms = (f" + {name} {_in_full(M)}" for name, M in pairs if not M.is_zero())
    return _in_full(matrices[0]) + "".join(terms)


def plant_summary(problem: Problem) -> str:
    """The problem as the verifier read it. Every number is exact."""
    names = problem.parameters
    lines = ["Problem checked", f"  A = {_affine(problem.A, names)}"]
    lines += [f"  B = {_affine(problem.B, names)}"]
    lines += [f"  Q = {_in_full(problem.Q)}", f"  R = {_in_full(problem.R)}"]
    for name, ends in zip(names, problem.ranges or (), strict=False):
        lines.append(f"  range of {name}: {interval(*ends)}")
    if problem.vertices:
        lines.append(f"  vertices ({', '.join(names)}): {_in_full(Matrix.of(problem.vertices))}")
    for name, rate in zip(names, problem.rates or (), strict=False):
        lines.append(f"  rate of {name}: at most {in_full(rate)}")
    if box := problem.box:
        lines.append(f"  given box: {_in_full(box.lower)} <= K <= {_in_full(box.upper)}")
    if problem.X is not None:
        lines.append(f"  given X = {_in_full(problem.X)}")
    if (required := problem.requirements) and required.decay_rate:
        lines.append(f"  required decay rate: {in_full(required.decay_rate)}")
    if required and required.input_limit and (starts := required.initial_states):
        limits = ", ".join(map(in_full, required.input_limit))
        corners = f"{_in_full(starts.lower)}..{_in_full(starts.upper)}"
        lines.append(f"  required: |u| <= {limits} from x(0) in {corners}")
    return "\n".join(map(printable, lines))
