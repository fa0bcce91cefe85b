"""A verdict, and the problem that it is about, as text for a person."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from ..kernel.algebra.matrix import Matrix
from ..kernel.problem import Problem
from .text import DOWN, UP, exact, gain_name, matrix, printable, rounded, short

if TYPE_CHECKING:
    from ..verdict import Bracket, Verdict

STATEMENTS = {
    "well_posed": "the plant is stabilisable and detectable for every parameter value",
    "gains_enclosed": "the LQR gain is inside the box for every parameter value",
    "frozen_stable": "every gain of the box is stabilising for every parameter value",
    "quadratically_stable": "the loop is stable however fast the parameters and the gain move",
    "convergent": "for constant parameters, the gain goes to the LQR gain",
    "given_lyapunov": "the given X proves quadratic stability",
    "rate_stable": "the loop is stable while the parameters keep to their rates",
    "meets_requirements": "the loop meets the stated requirements",
}


def bracket(ends: Bracket, digits: int = 6) -> str:
    """The interval in decimals, rounded outward."""
    low = "-inf" if ends[0] is None else rounded(ends[0], DOWN, digits)
    return f"[{low}, {'inf' if ends[1] is None else rounded(ends[1], UP, digits)}]"


def table(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def digits_for(low: Fraction, high: Fraction) -> int:
    """Enough significant digits to tell the two ends of a box apart."""
    return max(6, len(str(max(abs(low), abs(high)) // (high - low))) + 3)


def _claim_lines(verdict: Verdict) -> list[str]:
    reasons, width = verdict.reasons, max(map(len, verdict.claims))
    lines = []
    for name, status in verdict.claims.items():
        aside = "" if name in verdict.counted else " [not part of the verdict]"
        lines.append(f"  {name:{width}}  {status:9}  {reasons.get(name, STATEMENTS[name])}{aside}")
    if verdict.certificate.fit and verdict.claims["gains_enclosed"] != "proved":
        doubt = "" if verdict.claims["gains_enclosed"] == "refuted" else "perhaps "
        lines.append(
            f"  The box is fitted for stability: the LQR gain is {doubt}not always inside it."
        )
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
            row.append(bracket((box.lower[i, j], box.upper[i, j]), digits))
            rows.append(row + [bracket(b[i][j], digits) if b else "?" for b in (least, greatest)])
    return ["", "Gains (intervals are rounded outward)", *table(rows)]


def _margin_lines(verdict: Verdict) -> list[str]:
    lines = []
    if verdict.distances is not None and verdict.claims["frozen_stable"] != "refuted":
        lines += ["", "Distances from the box to f_i <= 0"]
        lines += [f"  d_{i} in {bracket(d)}" for i, d in enumerate(verdict.distances, 1)]
    if verdict.X is not None:
        lines += ["", "X (exact)", *table([list(map(exact, row)) for row in verdict.X.fractions()])]
    if decay := verdict.certificate.decay:
        overshoot, rate = rounded(decay.overshoot, UP), rounded(decay.rate, DOWN)
        lines += ["", f"Decay: |x(t)| <= {overshoot} exp(-{rate} t) |x(0)|"]
    if verdict.alpha_max is not None:
        lines += ["", f"rate_stable needs a learning rate <= {rounded(verdict.alpha_max, DOWN)}"]
    return lines


def summary(verdict: Verdict) -> str:
    """Only the first line starts with a verdict; no text of the certificate starts a line."""
    lines = [f"{verdict.verdict.upper()}: {verdict.problem.name!r}", *_claim_lines(verdict)]
    return "\n".join(map(printable, lines + _gain_lines(verdict) + _margin_lines(verdict)))


def _affine(matrices: tuple[Matrix, ...], names: tuple[str, ...]) -> str:
    pairs = zip(names, matrices[1:], strict=True)
    return matrix(matrices[0]) + "".join(f" + {x} {matrix(M)}" for x, M in pairs if not M.is_zero())


def plant_summary(problem: Problem) -> str:
    """The problem as the verifier read it."""
    names = problem.parameters
    lines = ["Problem checked", f"  A = {_affine(problem.A, names)}"]
    lines += [f"  B = {_affine(problem.B, names)}"]
    lines += [f"  Q = {matrix(problem.Q)}", f"  R = {matrix(problem.R)}"]
    for name, (low, high) in zip(names, problem.ranges or (), strict=False):
        lines.append(f"  range of {name}: [{short(low)}, {short(high)}]")
    if problem.vertices:
        lines.append(f"  vertices ({', '.join(names)}): {matrix(Matrix.of(problem.vertices))}")
    for name, rate in zip(names, problem.rates or (), strict=False):
        lines.append(f"  rate of {name}: at most {short(rate)}")
    if problem.X is not None:
        lines.append(f"  given X = {matrix(problem.X)}")
    if (required := problem.requirements) and required.decay_rate:
        lines.append(f"  required decay rate: {short(required.decay_rate)}")
    if required and required.input_limit and (starts := required.initial_states):
        limits = ", ".join(map(short, required.input_limit))
        lines.append(
            f"  |u| <= {limits} from x(0) in {matrix(starts.lower)}..{matrix(starts.upper)}"
        )
    return "\n".join(map(printable, lines))
