"""`lpvsym routh`: print the Routh polynomials."""

import argparse
import json
import sys
from pathlib import Path

from ..errors import InputError
from ..verifier.display.text import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", type=Path, metavar="PROBLEM", help="the problem file")
    parser.add_argument("--json", action="store_true", help="print strings that sympify reads")


def run(arguments: argparse.Namespace) -> int:
    from ..problem import Problem

    problem = Problem.from_file(arguments.problem)
    for warning in problem.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)

    from ..symbolic.derivation import Derivation
    from ..symbolic.routh import obstacle
    from ..symbolic.text import routh_json, routh_lines

    if reason := obstacle(problem):
        raise InputError(
            f"{arguments.problem}: the Routh polynomials are too large to write out: {reason}; "
            "`lpvsym certify` does not need them"
        )
    derivation = Derivation(problem)
    if arguments.json:
        print(json.dumps(routh_json(derivation)))
    else:
        print(*map(printable, routh_lines(derivation)), sep="\n")
    return 0
