"""Why a requirement fails, worded from the witness of its figure."""

from collections.abc import Callable
from typing import Any

from ..findings import Findings
from ..model import certificate as records
from .brackets import site
from .explanation import Explanation, gain_of, pole_of, scope_of, timing_of, where_in
from .margins import in_db_and_degrees
from .nonlinear import linearised
from .requirements import is_shown_short
from .runs import diverges
from .text import DOWN, UP, matrix, rounded, short
from .timing import untimed


def _frozen_loop(verdict: Findings, witness: records.Frozen) -> str:
    gain = gain_of(verdict, witness.at, witness.K)
    timing = timing_of(verdict, witness.period, witness.delay)
    return f"{where_in(verdict.plant, witness.at)} the loop with {gain}{timing}"


def _too_slow(verdict: Findings, _: records.Figure, witness: records.TooSlow) -> tuple[str, str]:
    at, pole = witness.at, pole_of(verdict, witness.at, witness.K)
    slow = f"slower than required{untimed(verdict.problem)}{linearised(verdict)}"
    return (
        f"a frozen loop has a pole that is {slow}",
        f"{where_in(verdict.plant, at)} {gain_of(verdict, at, witness.K)} leaves "
        f"{f'the pole {pole},' if pole else 'a pole'} {slow}",
    )


def _slow_run(verdict: Findings, _: records.Figure, witness: records.Diverges) -> tuple[str, str]:
    found = diverges(verdict, witness)
    return found.finding, found.example


def _too_large(
    verdict: Findings, figure: records.Figure, witness: records.TooLarge
) -> tuple[str, str]:
    gain, size = gain_of(verdict, witness.at, witness.K), rounded(witness.bound, DOWN)
    kind = "an input" if figure.name == "input_peak" else "an output"
    return (
        f"{kind} starts above its limit",
        f"{where_in(verdict.plant, witness.at)} from x = {matrix(witness.x)}, with {gain}, "
        f"|{figure.of}| starts at {size} or more, above its limit",
    )


def _frozen_figure(
    verdict: Findings, figure: records.Figure, witness: records.Frozen
) -> tuple[str, str]:
    """The witness is one frozen loop that has the figure's bound."""
    low, high = rounded(witness.bound, DOWN), rounded(witness.bound, UP)
    omega = short(witness.frequency) if isinstance(witness, records.Response) else ""
    if figure.name == "output_peak":
        return (
            "a disturbance takes an output past its limit",
            f"{_frozen_loop(verdict, witness)} lets a disturbance of angular frequency {omega} "
            f"take {figure.of} to {low}, above its limit",
        )
    if figure.name == "disk_margin":
        where = f" {site(verdict.problem, figure.of)}" * (figure.of is not None)
        fault = f"less than the required disk margin{where}"
        shown = f"a disk margin of at most {in_db_and_degrees(witness.bound, UP)}{where}"
    else:
        fault, shown = {
            "l2_gain": (
                "more than the required L2 gain",
                f"a gain of at least {low} from w to z at the angular frequency {omega}",
            ),
            "damping": (
                "less than the required damping",
                f"a pole with a damping ratio of at most {high}",
            ),
            "cost_ratio": (
                "more than the allowed cost",
                f"at least {low} times the cost of the LQR gain",
            ),
        }[figure.name]
    local = linearised(verdict)
    return (
        f"a frozen loop has {fault}{local}",
        f"{_frozen_loop(verdict, witness)} has {shown}{local}",
    )


# What each witness of a figure shows, in short and in full. A test holds the keys to the kernel's.
SHORTFALLS: dict[type, Callable[[Findings, records.Figure, Any], tuple[str, str]]] = {
    records.TooSlow: _too_slow,
    records.Diverges: _slow_run,
    records.TooLarge: _too_large,
    records.Response: _frozen_figure,
    records.LightlyDamped: _frozen_figure,
    records.Costly: _frozen_figure,
}


def short_figures(verdict: Findings) -> list[records.Figure]:
    """The figures whose witnesses refute a requirement."""
    required = (x.requirement for x in verdict.requirements if is_shown_short(x))
    names = dict.fromkeys((x.figure, x.of) for x in required)
    return [figure for x in names if (figure := verdict.certificate.figure(*x))]


def shortfall(verdict: Findings, figure: records.Figure) -> Explanation:
    finding, example = SHORTFALLS[type(figure.witness)](verdict, figure, figure.witness)
    return Explanation(finding, example.strip(), scope_of(verdict))


def one_fails(verdict: Findings, _: records.OneFails) -> Explanation:
    if not (found := [shortfall(verdict, figure) for figure in short_figures(verdict)]):
        finding = f"the requirements need a stable loop, and this one is not{linearised(verdict)}"
        return Explanation(finding, finding)
    finding, example = "; ".join(x.finding for x in found), "; ".join(x.example for x in found)
    return Explanation(finding, example, scope_of(verdict))
