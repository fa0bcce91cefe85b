"""`lpvsym routh`: print the Routh polynomials."""

import argparse
import json
from pathlib import Path

from ..errors import InputError
from ..verifier.display.text import printable
from ..verifier.verdict import Verdict
from .source import read_source


def configure(parser: argparse.ArgumentParser) -> None:
    purpose = "the problem file; or a certificate, for the offsets from its schedule"
    parser.add_argument("problem", type=Path, metavar="PROBLEM", help=purpose)
    parser.add_argument("--json", action="store_true", help="print strings that sympify reads")


def run(arguments: argparse.Namespace) -> int:
    source = read_source(arguments.problem)

    from ..symbolic.derivation import Derivation
    from ..symbolic.text import routh_json, routh_lines

    derivation = Derivation(source.plant if isinstance(source, Verdict) else source)
    if reason := derivation.obstacle:
        if not derivation.lacks_observer:
            reason = f"they are too large: {reason}; `lpvsym certify` does not need them"
        raise InputError(f"{arguments.problem}: the Routh polynomials cannot be written: {reason}")
    if arguments.json:
        print(json.dumps(routh_json(derivation)))
    else:
        print(*map(printable, routh_lines(derivation)), sep="\n")
    return 0
