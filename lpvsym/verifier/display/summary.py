"""A verdict as text for a person."""

from collections.abc import Iterator
from fractions import Fraction

from ..findings import Bracket, Findings
from ..model.codec import exact
from ..model.problem import Function, Problem
from .claims import headline, statement
from .conditions import conditions
from .controller import nouns, unmeasured, untimed
from .functions import as_toml, formulas, is_too_long_to_print
from .margins import bracket_lines
from .problem import sums
from .reasons import reason
from .requirements import proved_figure, requirements
from .text import DOWN, UP, gain_name, interval, printable, rounded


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


def _claim_lines(verdict: Findings) -> list[str]:
    width = max(map(len, verdict.claims))
    lines = []
    for name, status in verdict.claims.items():
        aside = "" if name in verdict.counted else " [not part of the verdict]"
        sentence = statement(verdict, name) if status == "proved" else reason(verdict, name)
        lines.append(f"  {name:{width}}  {status:9}  {sentence}{aside}")
    return lines


def _condition_lines(verdict: Findings) -> list[str]:
    rows = [
        ["" if k else topic, sentence]
        for topic, sentences in conditions(verdict)
        for k, sentence in enumerate(sentences)
    ]
    return ["", "Conditions", *table(rows)]


def _sum_lines(verdict: Findings) -> list[str]:
    lines = [f"  {line}" for line in sums(verdict.problem)]
    title = "Plant as read (a list of matrices is a sum; for values at points, use [grid])"
    return ["", title, *lines] if lines else []


def _requirement_lines(verdict: Findings) -> list[str]:
    rows = [
        [key, printable(asked), proved_figure(verdict, key)]
        for key, asked in requirements(verdict.problem)
    ]
    return ["", "Requirements", *table([["key", "required", "proved"], *rows])] if rows else []


def _entries(problem: Problem) -> Iterator[tuple[int, int, list[str]]]:
    """Each entry of the gain, with the cells that name it."""
    for i, input_name in enumerate(problem.inputs):
        for j, state in enumerate(problem.states):
            yield i, j, [gain_name(problem.m, i, j), printable(f"{input_name}, {state}")]


def _gain_lines(verdict: Findings) -> list[str]:
    box, least, greatest = verdict.box, verdict.gain_min, verdict.gain_max
    if box is None:
        return []
    rows = [["gain", "input, state", "box", "least K*", "greatest K*"]]
    for i, j, names in _entries(verdict.problem):
        walls = box.lower[i, j], box.upper[i, j]
        ends = (known_ends(b[i][j], digits_for(*walls)) if b else "?" for b in (least, greatest))
        rows.append([*names, interval(*walls), *ends])
    whose = "the believed plant's " * bool(unmeasured(verdict.problem))
    return ["", f"Gains (the box is exact; bounds on {whose}K* are rounded outward)", *table(rows)]


def _schedule(gain: Function) -> list[str]:
    if is_too_long_to_print(gain):
        return [
            "Schedule K_s (too long to print)",
            "  `lpvsym certify` writes it beside NAME.cert.json, as NAME.schedule.csv.",
            '  To check it alone, put gain = "NAME.schedule.csv" in place of schedule = "auto".',
        ]
    title = 'Schedule K_s (exact; to check it alone, paste it in place of schedule = "auto")'
    return [title, *(f"  {line}" for line in as_toml("gain", gain))]


def _schedule_lines(verdict: Findings) -> list[str]:
    schedule, box = verdict.certificate.schedule, verdict.certificate.box
    if schedule is None or box is None:
        return []
    lines = ["", *_schedule(schedule.gain)]
    rows = [["gain", "input, state", "offset"]]
    for i, j, names in _entries(verdict.problem):
        rows.append([*names, interval(box.lower[i, j], box.upper[i, j])])
    applied = "K_s + offset" if schedule.scale is None else "K_s + w * offset"
    lines += ["", f"Box of offsets (exact; these are not gains: K = {applied})", *table(rows)]
    if schedule.scale is not None:
        scales = zip(verdict.problem.inputs, formulas(schedule.scale), strict=True)
        lines += [f"  w = {scale} for the input {name}" for name, (scale,) in scales]
    return lines


def _distance_lines(verdict: Findings) -> list[str]:
    distances = verdict.distances or []
    if verdict.claims["frozen_stable"] == "refuted" or not any(map(any, distances)):
        return []
    ends = "the box to the nearest gain"
    if verdict.schedule:
        ends = "the box of offsets to the nearest offset"
    if verdict.problem.own_gain is not None:
        ends = f"{nouns(verdict).box} to the nearest gain"
    lines = ["", f"Distance from {ends} that fails each Routh condition{untimed(verdict.problem)}"]
    return lines + [f"  d_{i} in {bracket(d)}" for i, d in enumerate(distances, 1)]


def _lyapunov_lines(verdict: Findings) -> list[str]:
    lines = []
    if verdict.X is not None:
        rows = [list(map(exact, row)) for row in verdict.X.fractions()]
        lines += ["", f"X (exact){untimed(verdict.problem)}".replace(") (", ", "), *table(rows)]
    if verdict.decay_rate and verdict.overshoot:
        overshoot, rate = rounded(verdict.overshoot, UP), rounded(verdict.decay_rate, DOWN)
        title = "Decay with the stated timing" if verdict.problem.is_sampled else "Decay"
        lines += ["", f"{title}: |x(t)| <= {overshoot} exp(-{rate} t) |x(0)|"]
    return lines


_PARTS = (
    *(_claim_lines, _requirement_lines, _sum_lines, _condition_lines, _gain_lines, _schedule_lines),
    *(_distance_lines, _lyapunov_lines, bracket_lines),
)


def summary(verdict: Findings) -> str:
    """Only the first line starts with a verdict; no text of the certificate starts a line."""
    reservations = headline(verdict).removeprefix(verdict.verdict)
    lines = [f"{verdict.verdict.upper()}: {verdict.problem.name!r}{reservations}"]
    return "\n".join(map(printable, lines + [line for part in _PARTS for line in part(verdict)]))
