"""`lpvsym report`: write the appendix of a certificate."""

import argparse
from pathlib import Path

from ..errors import InputError
from ..files import check_target
from ..problem.source import place, read_bytes
from ..verifier.budget.limits import Limits
from ..verifier.check import verify
from ..verifier.display.summary import conditions
from ..verifier.display.text import printable


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("certificate", type=Path, metavar="CERTIFICATE", help="what `lpvsym certify` wrote")
    add("-o", "--output", type=Path, required=True, metavar="FILE", help="a .tex, .html or .pdf")
    add("--fragment", action="store_true", help="LaTeX to \\input into a two-column paper")


def run(arguments: argparse.Namespace) -> int:
    certificate, target = arguments.certificate, arguments.output
    check_target(target, [certificate])
    if target.suffix.lower() not in (".tex", ".html", ".pdf"):
        raise InputError(f"{target}: the name must end in .tex, .html or .pdf")
    if arguments.fragment and target.suffix.lower() != ".tex":
        raise InputError(f"{target}: --fragment writes LaTeX, so the name must end in .tex")
    with place(certificate):
        if certificate.suffix.lower() == ".toml":
            raise InputError("is not a certificate; `lpvsym certify` makes one from a problem file")
        verdict = verify(read_bytes(certificate, Limits().size))

    from ..reporting.output import write_report

    *figures, _ = write_report(verdict, certificate, target, arguments.fragment)
    finding = ", ".join([verdict.verdict, *conditions(verdict)])
    print(printable(f"wrote {target}; the verdict is {finding}"))
    if figures:
        print(printable(f"its figures are beside it: {', '.join(path.name for path in figures)}"))
    return 0
