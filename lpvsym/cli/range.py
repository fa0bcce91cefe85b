"""`lpvsym range`: scale the polytope, the rates or the initial states as far as is proved."""

import argparse
import json
import time
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..files import Outputs
from ..runtime.pool import Pool
from ..verifier.display.summary import summary, table
from ..verifier.display.text import in_full, point, printable, short
from ..verifier.model.problem import Point
from .certify import tune_process
from .options import add_force, add_search

if TYPE_CHECKING:
    from ..problem import Problem
    from ..ranging import RangeResult

HURRIED = "  The time limit came first: a longer --time-limit may find a greater scale."
AT_THE_CAP = "  That is the cap: a greater scale may pass too."


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("problem", type=Path, metavar="PROBLEM", help="a problem file")
    add(
        "-o",
        "--output",
        type=Path,
        metavar="CERTIFICATE",
        help="the file to write, with its problem beside it "
        "(default: NAME-range, NAME-rates or NAME-states.cert.json, here)",
    )
    add(
        "--about",
        action="append",
        metavar="POINT",
        help="the point that stays, as a=1,b=2 or 1,2 (default: the centre)",
    )
    add("--rates", action="store_true", help="keep the range, and find the greatest rates")
    add("--states", action="store_true", help="find the greatest multiple of initial_states")
    add("--solver", default="none", metavar="auto|none|NAME", help="as for certify (default: none)")
    add_search(parser, 60)
    add_force(parser)


def _about(texts: list[str]) -> dict[str, str] | list[str]:
    """The values of `--about`, by name or in order."""
    items = [item.rpartition("=") for text in texts for item in text.split(",")]
    names, values = [name.strip() for name, _, _ in items], [value for _, _, value in items]
    if names and not any(names):
        return values
    if not all(names) or len(set(names)) < len(names):
        raise InputError("must name each of its values, and each once, or name none")
    return dict(zip(names, values, strict=True))


def _range_lines(problem: "Problem", new: "Problem") -> list[str]:
    def listed(values: Point, brackets: str) -> str:
        return printable(brackets.format(", ".join(map(in_full, values))))

    if problem.ranges is not None and new.ranges is not None:
        rows = [["parameter", "given", "proved"]]
        for name, *ends in zip(problem.parameters, problem.ranges, new.ranges, strict=True):
            rows.append([printable(name), *(listed(pair, "[{}]") for pair in ends)])
        return table(rows)
    rows = [[printable(f"given ({', '.join(problem.parameters)})"), "proved"]]
    for pair in zip(problem.vertices or (), new.vertices or (), strict=True):
        rows.append([listed(vertex, "({})") for vertex in pair])
    return table(rows)


def _where(found: "RangeResult") -> str:
    return point(found.problem.parameters, found.about or ()).removeprefix(" at ")


def _no_range(found: "RangeResult") -> list[str]:
    """The first lines, where the certificate below them covers no range."""
    if not found.complete:
        return [f"NO RANGE PASSES within the time limit, about {_where(found)}", HURRIED]
    if scale := found.tried_scale:
        return [f"NO RANGE PASSES: the scale {short(scale)} is {found.verdict.verdict}"]
    return [
        f"NO RANGE PASSES about {_where(found)}. What follows is about that point alone.",
        "  Another point may do better: name it with --about.",
    ]


def _range_found(problem: "Problem", found: "RangeResult") -> list[str]:
    advice = [] if found.complete else [HURRIED]
    if found.failed_scale is not None:
        advice.insert(0, f"  The search fails at the scale {short(found.failed_scale)}.")
    heading = f"Scale {in_full(found.tried_scale)} about {_where(found)}"
    return [heading, *(advice or [AT_THE_CAP]), *_range_lines(problem, found.problem)]


def _no_rates(found: "RangeResult") -> list[str]:
    if not found.complete:
        return ["NO RATE IS PROVED within the time limit", HURRIED]
    if found.tried_scale:
        return [f"NO RATE IS PROVED: the proof for the scale {short(found.tried_scale)} failed"]
    return ["NO RATE IS PROVED. What follows is about constant parameters."]


def _rates_found(problem: "Problem", found: "RangeResult") -> list[str]:
    what = "the given rates" if problem.rates else "each range's width in unit time"
    rows = [["parameter", *["given"] * bool(problem.rates), "proved rate"]]
    for name, *rates in zip(
        problem.parameters, *filter(None, (problem.rates, found.rates)), strict=True
    ):
        rows.append([printable(name), *map(in_full, rates)])
    advice = HURRIED if not found.complete else "  Faster rates are neither proved nor refuted."
    if found.scale == found.scale_cap:
        common_x = found.verdict.claims["quadratically_stable"] == "proved"
        advice = AT_THE_CAP + " A common X keeps the loop stable at any rate." * common_x
    return [f"Rates: {in_full(found.tried_scale)} times {what}", advice, *table(rows)]


def _no_states(found: "RangeResult") -> list[str]:
    if not found.complete:
        return ["NO MULTIPLE OF THE INITIAL STATES IS PROVED within the time limit", HURRIED]
    return ["NO MULTIPLE OF THE INITIAL STATES IS PROVED. What follows is about the given ones."]


def _states_found(_: "Problem", found: "RangeResult") -> list[str]:
    advice = HURRIED if not found.complete else "  A greater multiple is not proved."
    heading = f"Initial states: {in_full(found.tried_scale)} times the given ones"
    return [heading, AT_THE_CAP if found.scale == found.scale_cap else advice]


# For each thing that is scaled: the lines if no scale is proved, and those if one is.
_WORDING = {
    "range": (_no_range, _range_found),
    "rates": (_no_rates, _rates_found),
    "states": (_no_states, _states_found),
}


def run(arguments: argparse.Namespace) -> int:
    started = time.time()
    tune_process()
    from .. import ranging
    from ..problem import Problem
    from ..problem.source import place
    from ..run import Options, Workers
    from . import console

    source, rates, states = arguments.problem, arguments.rates, arguments.states
    if sum([rates, states, bool(arguments.about)]) > 1:
        raise InputError("--about, --rates and --states each scale something else: give one")
    what = "rates" if rates else "states" if states else "range"
    problem = Problem.from_file(source)
    with place(str(source)):
        ranging.check_scalable(problem, rates, states)
    with place("--about"):
        given = _about(arguments.about or [])
        about = ranging.about_point(problem, given) if what == "range" else None
    target = arguments.output or Path(f"{source.stem}-{what}.cert.json")
    outputs = Outputs(problem.name, problem.sources, arguments.force)
    written = ranging.problem_target(target, outputs)
    options = Options(
        arguments.solver, arguments.time_limit, arguments.tolerance, lmi_solver=arguments.lmi_solver
    )
    for warning in problem.warnings:
        console.warn(warning)
    with (
        Pool(arguments.jobs) as pool,
        console.progress_line(started + options.time_limit) as progress,
    ):
        workers = Workers(pool, pool.mapper, progress, pool.jobs)
        found = ranging.find_range(problem, about, options, workers, started, states)
    outcome, verdict = found.outcome, found.verdict
    ranging.write_range(found, outputs, target, written)
    for note in (*outcome.notes, *outcome.cautions):
        console.warn(note)
    if arguments.json:
        print(json.dumps(found.to_json() | {"problem_file": str(written)}))
        return found.exit_code
    nothing, finding = _WORDING[what]
    steps = console.next_steps(verdict, written, target)
    print(
        *(() if found.scale else (*nothing(found), "")),
        summary(verdict),
        *console.wide_brackets(verdict, options.tolerance),
        *(console.solver_lines(verdict, outcome.solver) if outcome.solver else ()),
        *(("", *finding(problem, found)) if found.scale else ()),
        "",
        printable(f"Problem: {written}"),
        *steps[1 : None if found.scale or not about else 2],
        sep="\n",
    )
    return found.exit_code
