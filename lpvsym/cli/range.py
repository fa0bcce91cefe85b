"""`lpvsym range`: scale the polytope to the largest one that passes, and write that problem."""

import argparse
import json
import time
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..files import check_target, write_together
from ..runtime.pool import Pool
from ..verifier.display.summary import summary, table
from ..verifier.display.text import in_full, point, printable, short
from ..verifier.kernel.codec import encode
from ..verifier.kernel.problem import Point
from .certify import tune_process
from .options import add_search

if TYPE_CHECKING:
    from ..problem import Problem
    from ..search.redesign.parameter_range import Widest
    from ..verifier.verdict import Verdict

# A problem file is replaced only if it starts with this line.
MARK = "# Written by `lpvsym range`, which replaces this file as long as this line is here.\n"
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
        help="the file to write, with its problem beside it (default: NAME-range.cert.json here)",
    )
    add(
        "--about",
        action="append",
        metavar="POINT",
        help="the point that stays, as a=1,b=2 or 1,2 (default: the centre)",
    )
    add("--solver", default="none", metavar="auto|none|NAME", help="as for certify (default: none)")
    add_search(parser, 60)


def _about(problem: "Problem", texts: list[str]) -> Point:
    """The point of `--about`. A parameter that it does not name stays at the centre."""
    from ..problem.expression import Scope
    from ..problem.source import unknown
    from ..search.redesign.scaling import centre, contains

    names = problem.parameters
    items = [item.rpartition("=") for text in texts for item in text.split(",")]
    given = [name.strip() for name, _, _ in items]
    if given and not any(given):
        if len(items) != problem.p:
            raise InputError(f"needs a value for each of {', '.join(names)}, or NAME=VALUE")
        given = list(names)
    elif not all(given) or len(set(given)) < len(given):
        raise InputError("must name each of its values, and each once, or name none")
    values = dict(zip(names, centre(problem), strict=True))
    for name, (_, _, value) in zip(given, items, strict=True):
        if name not in names:
            raise unknown("parameter", name, names)
        values[name] = Scope((), {}).number(value)
    about = tuple(values.values())
    if not contains(problem, about):
        raise InputError(f"the point{point(names, about)} is outside the polytope")
    return about


def _is_free(path: Path, inputs: tuple[Path, ...]) -> bool:
    try:
        check_target(path, inputs)
        if not path.exists():
            return True
        with path.open("rb") as stream:
            return stream.read(len(MARK)) == MARK.encode()
    except (InputError, OSError):
        return False


def _problem_target(certificate: Path, inputs: tuple[Path, ...]) -> Path:
    """NAME.toml for NAME.cert.json, or NAME-range.toml where that would replace a user's file."""
    stem = certificate.name.removesuffix(".json").removesuffix(".cert")
    paths = [certificate.with_name(f"{stem}{end}.toml") for end in ("", "-range")]
    paths = paths[:1] if stem.endswith("-range") else paths
    for path in paths:
        if _is_free(path, inputs):
            return path
    raise InputError(
        f"{paths[-1]}: would be replaced by the new problem; choose another name with -o"
    )


def _range_lines(problem: "Problem", new: "Problem") -> list[str]:
    def listed(values: Point, brackets: str) -> str:
        return printable(brackets.format(", ".join(map(in_full, values))))

    if problem.ranges is not None and new.ranges is not None:
        rows = [["parameter", "given", "proved"]]
        for name, *ends in zip(problem.parameters, problem.ranges, new.ranges, strict=True):
            rows.append([printable(name), *(listed(pair, "[{}]") for pair in ends)])
        return table(rows)
    rows = [[printable(f"given ({', '.join(problem.parameters)})"), "proved"]]
    for pair in zip(problem.corners(), new.corners(), strict=True):
        rows.append([listed(vertex, "({})") for vertex in pair])
    return table(rows)


def _no_range(found: "Widest", verdict: "Verdict", where: str) -> list[str]:
    """The first lines, where the certificate below them covers no range."""
    if found.hurried:
        return [f"NO RANGE PASSES within the time limit, about {where}", HURRIED]
    if found.scale:
        return [f"NO RANGE PASSES: the scale {short(found.scale)} is {verdict.verdict}"]
    return [
        f"NO RANGE PASSES about {where}. What follows is about that point alone.",
        "  Another point may do better: name it with --about.",
    ]


def _finding(found: "Widest", where: str) -> list[str]:
    advice = [HURRIED] if found.hurried else []
    if found.failed is not None:
        advice.insert(0, f"  The search fails at the scale {short(found.failed)}.")
    return [f"Scale {in_full(found.scale)} about {where}", *(advice or [AT_THE_CAP])]


def run(arguments: argparse.Namespace) -> int:
    started = time.time()
    tune_process()
    from ..problem import Problem
    from ..problem.source import place
    from ..problem.writer import to_toml
    from ..search.redesign.scaling import extents, scaled

    source = arguments.problem
    problem = Problem.from_file(source)
    if all(low == high for low, high in extents(problem)):
        raise InputError(f"{source}: no parameter varies, so there is no range; use lpvsym certify")
    with place("--about"):
        about = _about(problem, arguments.about or [])
    target = arguments.output or Path(f"{source.stem}-range.cert.json")
    check_target(target, problem.sources)
    written = _problem_target(target, problem.sources)

    from ..run import Options, Workers, run_certify, run_range
    from ..search.redesign.parameter_range import CAP
    from . import console

    options = Options(arguments.solver, arguments.time_limit, arguments.tolerance)
    for warning in problem.warnings:
        console.warn(warning)
    with Pool(arguments.jobs) as pool, console.progress_line() as progress:
        workers = Workers(pool, pool.mapper, progress)
        found = run_range(problem, about, options, workers, started)
        new = scaled(problem, about, found.scale)
        outcome = run_certify(new, options, workers, started, found.settled)
    verdict = outcome.verdict
    where = point(problem.parameters, about).removeprefix(" at ")
    origin = printable(f"{source.name}, scaled by {short(found.scale)} about {where}")
    write_together({written: f"{MARK}# {origin}\n{to_toml(new)}", target: verdict.data})
    for note in (*outcome.notes, *outcome.cautions):
        console.warn(note)
    passed = verdict.verdict == "proved"
    if arguments.json:
        facts: dict[str, object] = {
            "scale": found.scale if passed else None,
            "failed_scale": found.failed,
            "scale_cap": CAP,
            "about": about,
            "ranges": new.ranges,
            "vertices": new.vertices,
        }
        exact = {key: encode(value) for key, value in facts.items()}
        files = {"complete": not found.hurried, "problem_file": str(written)}
        print(json.dumps(outcome.to_json() | exact | files))
    else:
        has_range = passed and found.scale > 0
        print(
            *(() if has_range else (*_no_range(found, verdict, where), "")),
            summary(verdict),
            *console.wide_brackets(verdict, options.tolerance),
            *(console.solver_lines(verdict, outcome.solver) if outcome.solver else ()),
            *(("", *_finding(found, where), *_range_lines(problem, new)) if has_range else ()),
            "",
            printable(f"Problem: {written}"),
            *console.next_steps(verdict, written, target)[1 : None if has_range else 2],
            sep="\n",
        )
    return verdict.exit_code
