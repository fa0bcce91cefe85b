"""`lpvsym models`: write the bound and distance problems for a global solver."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..files import Outputs, make_folder
from ..problem import Problem
from ..problem.source import place
from ..verifier.display.text import printable
from ..verifier.model.statement import given_box
from ..verifier.verdict import Verdict
from .console import warn
from .options import add_force
from .source import read_source


def configure(parser: argparse.ArgumentParser) -> None:
    purpose = "the problem file; or a certificate, which saves the search"
    parser.add_argument("problem", type=Path, metavar="PROBLEM", help=purpose)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FOLDER", help="where the files go"
    )
    parser.add_argument(
        "--format",
        choices=("nl", "gams", "bar"),
        default="nl",
        help="AMPL (default), GAMS or BARON",
    )
    add_force(parser)


def _certified(problem: Problem) -> Verdict:
    from ..run import Options, Workers, run_certify

    outcome = run_certify(problem, Options(solver="none"), Workers())
    for note in outcome.notes:
        warn(note)
    return outcome.verdict


def run(arguments: argparse.Namespace) -> int:
    source, folder = arguments.problem, arguments.output
    given = read_source(source)

    from ..models.export import SUFFIXES, bound_names, check_size, model_files, model_names
    from ..symbolic.reading import as_plant

    plant = given.plant if isinstance(given, Verdict) else as_plant(given)
    with place(source):
        check_size(plant)
    make_folder(folder)
    outputs = Outputs(plant.problem.name, [source], arguments.force)
    outputs.check(*(folder / (name + SUFFIXES[arguments.format]) for name in model_names(plant)))

    verdict = given if isinstance(given, Verdict) else _certified(given)
    box = verdict.certificate.box or given_box(verdict.problem)
    certificate = replace(verdict.certificate, box=box)
    with place(source):
        try:
            files = dict(model_files(certificate, arguments.format))
        except ArithmeticError:
            raise InputError("the models need numbers past the range of doubles") from None
    outputs.write_folder(folder, files)

    bounds, distances = len(bound_names(plant)), plant.problem.n if box else 0
    print(printable(f"Wrote {bounds} bound models and {distances} distance models to {folder}"))
    if "gain" in verdict.plant.functions:
        print("In them K is the offset from the schedule.")
    if bounds and certificate.enclosure is None:
        print("lpvsym: no bounds on P* were proved, so P is unbounded in them", file=sys.stderr)
    if distances:
        return 0
    cause = next(iter(verdict.reasons.values()), "none was found")
    raise InputError(
        f"{source}: the distance models need a box of gains, and none could be computed "
        f"({cause}); give lower and upper under [controller]"
    )
