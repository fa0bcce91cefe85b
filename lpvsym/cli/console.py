"""What a person sees around the verifier's summary: progress, warnings and the next step."""

import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from ..models.runner import SolverResult
from ..verifier.display.advice import Remedy, remedies
from ..verifier.display.summary import bracket, digits_for, table
from ..verifier.display.text import UP, gain_name, point, printable, rounded
from ..verifier.findings import Bracket
from ..verifier.verdict import Verdict
from .quoting import shell_word, with_purpose

if TYPE_CHECKING:
    from ..control.controller.loss import Loss

# A solver's optimum may miss a bracket by this share of its scale before it is called wrong.
SOLVER_SLACK = 1e-3

# The line of progress is rewritten so often.
PROGRESS_SECONDS = 0.25


def warn(message: str) -> None:
    print(printable(f"warning: {message}"), file=sys.stderr)


@contextmanager
def progress_line(deadline: float | None = None) -> Iterator[Callable[[str], None]]:
    """One line on standard error that is rewritten and then cleared; nothing, off a terminal.

    It shows the last message and the time left, which runs on during a long step.
    """
    messages, done, started = ["starting"], threading.Event(), time.time()

    def tick() -> None:
        width = min(shutil.get_terminal_size().columns, 120) - 1
        while not done.wait(PROGRESS_SECONDS):
            clock = f"{time.time() - started:3.0f} s"
            if deadline is not None:
                clock += f", {max(deadline - time.time(), 0):.0f} s left"
            line = printable(f"{clock}  {messages[0]}")[:width]
            print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)
        print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)

    def show(message: str) -> None:
        messages[0] = message

    if not sys.stderr.isatty():
        yield show
        return
    (thread := threading.Thread(target=tick, daemon=True)).start()
    try:
        yield show
    finally:
        done.set()
        thread.join()


def _brackets(
    verdict: Verdict,
) -> Iterator[tuple[str, tuple[str, int, int], Bracket, Fraction | None]]:
    """Each bracket with its name, its place, and the scale that its width is relative to."""
    problem, box = verdict.problem, verdict.certificate.box
    if box is None:
        return
    for i in range(problem.m):
        for j in range(problem.n):
            for word, key in (("least", "gain_min"), ("greatest", "gain_max")):
                if (found := getattr(verdict, key)) is not None:
                    name = f"{word} {gain_name(problem.m, i, j)}"
                    yield name, (key, i, j), found[i][j], 2 * box.half[i, j]
    if verdict.claims["frozen_stable"] == "proved":
        for i, ends in enumerate(verdict.distances or ()):
            yield f"d_{i + 1}", ("distances", 0, i), ends, ends[1]


def wide_brackets(verdict: Verdict, tolerance: float) -> list[str]:
    """The brackets that miss the tolerance. That of K* is relative to a box that holds K*."""
    unknown, open_ended, wide = [], [], []
    for name, (key, _, _), (low, high), scale in _brackets(verdict):
        if key != "distances" and verdict.certificate.fit:
            continue
        if key == "distances" and not low and high is None:
            unknown.append(name)
        elif low is None or high is None or scale is None:
            open_ended.append(name)
        elif high - low > Fraction(tolerance) * scale:
            wide.append(name)
    groups = (
        ("True, but wider than the tolerance", wide),
        ("Bounded on one side only", open_ended),
        ("No bounds were found on", unknown),
    )
    lines = [f"{title}: {_first_few(names)}" for title, names in groups if names]
    return ["", *lines] if lines else []


def _first_few(names: list[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def solver_lines(verdict: Verdict, result: SolverResult) -> list[str]:
    """The solver's optima beside the proved brackets, with a warning for each that misses."""
    rows, count = [["optimum", "proved bracket", printable(result.name), ""]], 0
    values = {
        "gain_min": result.gain_min,
        "gain_max": result.gain_max,
        "distances": [result.distances],
    }
    for name, (key, i, j), (low, high), scale in _brackets(verdict):
        count += 1
        if (value := values[key][i][j]) is None:
            continue
        slack = Fraction(SOLVER_SLACK) * (scale or low or 0)
        outside = (low is not None and value < low - slack) or (
            high is not None and value > high + slack
        )
        if outside:
            warn(
                f"{result.name} gives {name} = {value:.7g}, outside the proved bracket: it is wrong"
            )
        digits = digits_for(low, low + scale) if low is not None and scale else 6
        rows.append(
            [name, bracket((low, high), digits), f"{value:.{digits + 1}g}", "outside" * outside]
        )
    lines = ["", "Global solver (not checked)", *(table(rows) if len(rows) > 1 else ())]
    if missing := count - len(rows) + 1:
        lines.append(printable(f"  {result.name} gave no optimum for {missing} of {count} models"))
    return lines if count else []


def loss_lines(verdict: Verdict, loss: "Loss") -> list[str]:
    where = point(verdict.problem.parameters, [Fraction(f"{x:.6g}") for x in loss.at])
    ratio = rounded(Fraction(loss.ratio), UP, 4)
    what, best = (
        ("your gain", "it") if verdict.problem.own_gain else ("the fitted box", "its best gain")
    )
    return [
        "",
        f"Cost of {what} (not proved: sampled at {loss.samples} constant parameter values)",
        f"  at worst, {best} costs {ratio} times as much as the LQR gain{where}",
    ]


def next_steps(verdict: Verdict, problem: Path, certificate: Path, fit: bool = False) -> list[str]:
    source, result, claims = shell_word(problem), shell_word(certificate), verdict.claims
    steps = [(f"lpvsym verify {result} --problem {source}", "check it again")]
    failed = {name for name in verdict.counted if claims[name] not in ("proved", "skipped")}
    if verdict.verdict == "proved":
        steps.append((f"lpvsym simulate {result} -o run", "run the controller"))
    elif any("time limit" in verdict.reasons[name] for name in failed):
        steps.append((f"lpvsym certify {source} --time-limit 600", "give the search more time"))
    else:
        found = (x.value for x in remedies(verdict) if not (fit and x is Remedy.FIT))
        steps += [(action.format(source), why) for action, why in found]
    steps.append((f"lpvsym report {result} -o appendix.html", "write the appendix"))
    lines = [
        "",
        f"Certificate: {certificate}",
        "Next",
        *table([with_purpose(step, why) for step, why in steps]),
    ]
    return list(map(printable, lines))
