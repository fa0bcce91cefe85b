"""A verdict as text for a person."""

from collections.abc import Iterator
from fractions import Fraction

from ..findings import Bracket, Findings
from ..model.codec import exact
from ..model.problem import Function, Problem
from .brackets import brackets
from .claims import headline, statement
from .conditions import conditions
from .controller import nouns, unmeasured
from .functions import as_toml, formulas, function_lines, is_too_long_to_print
from .nonlinear import linearised
from .problem import sums
from .reasons import reason
from .requirements import rows as requirement_rows
from .text import DOWN, UP, gain_name, interval, printable, rounded, sentence
from .timing import untimed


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
        words = statement(verdict, name) if status == "proved" else reason(verdict, name)
        lines.append(f"  {name:{width}}  {status:9}  {words}{aside}")
    return lines


def _condition_lines(verdict: Findings) -> list[str]:
    rows = [
        ["" if k else topic, words]
        for topic, sentences in conditions(verdict)
        for k, words in enumerate(sentences)
    ]
    return ["", "Conditions", *table(rows)]


def _sum_lines(verdict: Findings) -> list[str]:
    lines = [f"  {line}" for line in sums(verdict.problem)]
    title = "Plant as read (a list of matrices is a sum; for values at points, use [grid])"
    return ["", title, *lines] if lines else []


def _requirement_lines(verdict: Findings) -> list[str]:
    found = [*requirement_rows(verdict)]
    rows = [[*map(printable, (x.key, x.status, x.asked, x.proved, x.shown))] for x in found]
    head = ["key", "status", "required", "proved", "no better than" * any(x.shown for x in found)]
    return ["", "Requirements", *table([head, *rows])] if rows else []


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


def _schedule(problem: Problem, gain: Function) -> list[str]:
    place = 'in place of schedule = "auto"' if problem.scheduled else "under [controller]"
    if is_too_long_to_print(gain):
        return [
            "Schedule K_s (too long to print)",
            "  `lpvsym certify` writes it beside NAME.cert.json, as NAME.schedule.csv.",
            f'  To check it alone, put gain = "NAME.schedule.csv" {place}.',
        ]
    title = f"Schedule K_s (exact; to check it alone, paste it {place})"
    return [title, *(f"  {line}" for line in as_toml("gain", gain))]


def _observer_lines(verdict: Findings) -> list[str]:
    if (observer := verdict.certificate.observer) is None or observer.L is None:
        return []
    if is_too_long_to_print(observer.L):
        return ["", "Observer gain L (too long to print; the certificate has it)"]
    return ["", "Observer gain (exact)", *(f"  {x}" for x in function_lines("L", observer.L))]


def _schedule_lines(verdict: Findings) -> list[str]:
    schedule, box = verdict.certificate.schedule, verdict.certificate.box
    if schedule is None or box is None:
        return []
    lines = ["", *_schedule(verdict.problem, schedule.gain)]
    if not verdict.problem.adapts:
        return lines
    rows = [["gain", "input, state", "offset"]]
    for i, j, names in _entries(verdict.problem):
        rows.append([*names, interval(box.lower[i, j], box.upper[i, j])])
    applied = "K_s + offset" if schedule.scale is None else "K_s + w * offset"
    lines += ["", f"Box of offsets (exact; these are not gains: K = {applied})", *table(rows)]
    if schedule.scale is not None:
        scales = zip(verdict.problem.inputs, formulas(schedule.scale), strict=True)
        lines += [f"  w = {scale} for the input {name}" for name, (scale,) in scales]
    return lines


def _simplified(verdict: Findings) -> str:
    """What marks a figure that leaves out the loop's timing, or its nonlinear terms."""
    return (untimed(verdict.problem) + linearised(verdict)).replace(") (", ", ")


def _distance_lines(verdict: Findings) -> list[str]:
    distances = verdict.distances or []
    if verdict.claims["frozen_stable"] == "refuted" or not any(map(any, distances)):
        return []
    ends = "the box to the nearest gain"
    if verdict.schedule:
        ends = "the box of offsets to the nearest offset"
    if verdict.problem.own_gain is not None:
        ends = f"{nouns(verdict).box} to the nearest gain"
    lines = ["", f"Distance from {ends} that fails each Routh condition{_simplified(verdict)}"]
    return lines + [f"  d_{i} in {bracket(d)}" for i, d in enumerate(distances, 1)]


def _lyapunov_lines(verdict: Findings) -> list[str]:
    lines = []
    if verdict.X is not None:
        rows = [list(map(exact, row)) for row in verdict.X.fractions()]
        lines += ["", f"X (exact){_simplified(verdict)}".replace(") (", ", "), *table(rows)]
    if verdict.decay_rate and verdict.overshoot:
        overshoot, rate = rounded(verdict.overshoot, UP), rounded(verdict.decay_rate, DOWN)
        problem = verdict.problem
        title = "Decay" + " with the stated timing" * bool(problem.is_sampled or problem.dt)
        bound = f"|x(t)| <= {overshoot} exp(-{rate} t) |x(0)|"
        lines += ["", f"{title}{linearised(verdict)}: {bound}"]
        if problem.dt or problem.controller_states:
            lines.append(
                "  Here x has the controller's states too, and any held or waiting inputs."
            )
    return lines


def _bracket_lines(verdict: Findings) -> list[str]:
    lines = []
    for found in brackets(verdict):
        low, high = (end or "no bound is proved" for end in found.ends)
        lines += ["", sentence(found.title)[:-1], f"  at least: {low}", f"  at most:  {high}"]
        lines += [f"  {found.remark}"] * bool(found.remark)
    return lines


_PARTS = (
    *(_claim_lines, _requirement_lines, _sum_lines, _condition_lines, _gain_lines, _schedule_lines),
    *(_observer_lines, _distance_lines, _lyapunov_lines, _bracket_lines),
)


def summary(verdict: Findings) -> str:
    """Only the first line starts with a verdict; no text of the certificate starts a line."""
    reservations = headline(verdict).removeprefix(verdict.verdict)
    lines = [f"{verdict.verdict.upper()}: {verdict.problem.name!r}{reservations}"]
    return "\n".join(map(printable, lines + [line for part in _PARTS for line in part(verdict)]))
