"""`lpvsym certify`: prove or refute designs, and write their certificates."""

import argparse
import atexit
import gc
import json
import time
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..runtime import RARE_COLLECTIONS
from ..runtime.pool import Pool
from ..verifier.display.text import printable
from ..verifier.shell import matches
from .options import add_force, add_search, default_name

if TYPE_CHECKING:
    from ..run import Outcome


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("problems", nargs="+", metavar="PROBLEM", help="a problem file, or several")
    add(
        "-o",
        "--output",
        type=Path,
        metavar="CERTIFICATE",
        help="the file to write (default: NAME.cert.json here); for several problems, a folder",
    )
    add(
        "--solver",
        default="auto",
        metavar="auto|none|NAME",
        help="the global solver whose optima are shown; auto gives SCIP a little time",
    )
    add("--fit", action="store_true", help="find the largest stable box, even if K* leaves it")
    add(
        "--margins",
        action="store_true",
        help="also prove brackets of the margins, damping, cost and L2 gain",
    )
    add_search(parser, 60)
    add("--scheduler", metavar="ADDRESS", help="run the search on this Dask cluster")
    add_force(parser)


def tune_process() -> None:
    """Spare a short run the garbage collections that would find nothing."""
    gc.set_threshold(*RARE_COLLECTIONS)
    atexit.register(gc.freeze)


def margin_lines(outcome: "Outcome") -> list[str]:
    """The margin of the worst sample, where no bracket says more."""
    if outcome.sampled_margin is None or outcome.verdict.disk_margin:
        return []
    title = "Least disk margin among samples of the frozen loops (not proved; --margins proves one)"
    return ["", title, f"  {outcome.sampled_margin}"]


def run(arguments: argparse.Namespace) -> int:
    started = time.time()
    tune_process()
    from ..api import CertificateFile
    from ..cluster import connected
    from ..problem import Problem
    from ..run import Options, Workers, run_certify
    from ..verifier.display.summary import summary
    from . import console

    options = Options(
        arguments.solver,
        arguments.time_limit,
        arguments.tolerance,
        arguments.fit,
        arguments.margins,
        arguments.lmi_solver,
    )
    arguments.problems = [Path(name) for word in arguments.problems for name in matches(word)]
    if len(arguments.problems) > 1:
        from .sweep import sweep

        return sweep(arguments, options)
    (source,) = arguments.problems
    problem, target = Problem.from_file(source), arguments.output or default_name(source)
    file = CertificateFile(target, problem, arguments.force)
    if arguments.fit and problem.box is not None:
        raise InputError(f"{source}: --fit chooses the box, so leave out lower and upper")

    for warning in problem.warnings:
        console.warn(warning)
    with (
        Pool(arguments.jobs) as pool,
        connected(arguments.scheduler) as cluster,
        console.progress_line(started + options.time_limit) as progress,
    ):
        searchers = (lambda seconds: cluster) if cluster else pool
        workers = Workers(searchers, pool.mapper, progress, pool.jobs)
        outcome = run_certify(problem, options, workers, started)
    verdict = outcome.verdict
    schedule = file.write(verdict)
    for note in (*outcome.notes, *outcome.cautions):
        console.warn(note)
    optima = console.solver_lines(verdict, outcome.solver) if outcome.solver else []
    if arguments.json:
        print(json.dumps(outcome.to_json()))
    else:
        wide = console.wide_brackets(verdict, options.tolerance)
        loss = console.loss_lines(verdict, outcome.loss) if outcome.loss else []
        steps = console.next_steps(verdict, source, target, options.fit)
        if schedule:
            steps.insert(1, printable(f"Schedule: {schedule}"))
        print(summary(verdict), *wide, *margin_lines(outcome), *optima, *loss, *steps, sep="\n")
    return verdict.exit_code
