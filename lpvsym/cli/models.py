"""`lpvsym models`: write the bound and distance problems for a global solver."""

import argparse
import sys
import warnings
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..files import check_target, make_folder, write_together
from ..verifier.display.text import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", type=Path, metavar="PROBLEM", help="the problem file")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FOLDER", help="where the files go"
    )
    parser.add_argument(
        "--format",
        choices=("nl", "gams", "bar"),
        default="nl",
        help="AMPL (default), GAMS or BARON",
    )


def run(arguments: argparse.Namespace) -> int:
    from ..api import certify
    from ..models.coefficients import check_size
    from ..models.export import SUFFIXES, model_files, model_names
    from ..problem import Problem

    source, folder = arguments.problem, arguments.output
    problem = Problem.from_file(source)
    try:
        check_size(problem)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    make_folder(folder)
    for name in model_names(problem):
        check_target(folder / (name + SUFFIXES[arguments.format]), [source])

    with warnings.catch_warnings(record=True, action="always") as notes:
        verdict = certify(problem, solver="none")
    for note in notes:
        if note.category is UserWarning:
            print(f"warning: {printable(str(note.message))}", file=sys.stderr)
    certificate = replace(verdict.certificate, box=verdict.box or problem.box)
    try:
        files = model_files(certificate, arguments.format)
        write_together({folder / name: content for name, content in files})
    except ArithmeticError:
        raise InputError(f"{source}: the models need numbers past the range of doubles") from None

    distances = problem.n if certificate.box else 0
    bounds = 2 * problem.m * problem.n
    print(printable(f"Wrote {bounds} bound models and {distances} distance models to {folder}"))
    if certificate.enclosure is None:
        print("lpvsym: no bounds on P* were proved, so P is unbounded in them", file=sys.stderr)
    if distances:
        return 0
    cause = next(iter(verdict.reasons.values()), "none was found")
    raise InputError(
        f"{source}: the distance models need a box of gains, and none could be computed "
        f"({cause}); give lower and upper under [controller]"
    )
