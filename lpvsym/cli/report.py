"""`lpvsym report`: write the appendix of a certificate."""

import argparse
from pathlib import Path

from ..problem.source import place
from ..reporting.output import write_report
from ..reporting.selection import GROUPS, PARTS, chosen_parts
from ..verifier.display.claims import headline
from ..verifier.display.text import printable
from .options import add_force


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("certificate", type=Path, metavar="CERTIFICATE", help="what `lpvsym certify` wrote")
    add("-o", "--output", type=Path, required=True, metavar="FILE", help="a .tex, .html or .pdf")
    add("--fragment", action="store_true", help="LaTeX to \\input into a two-column paper")
    add("--scenario", type=Path, metavar="FILE", help="show this run, as for `lpvsym simulate`")
    add("--sections", metavar="NAME[,NAME...]", help=f"only these: {', '.join((*PARTS, *GROUPS))}")
    add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    with place("--sections"):
        parts = chosen_parts(arguments.sections, arguments.fragment)
    verdict, (*figures, target) = write_report(
        arguments.certificate,
        arguments.output,
        arguments.fragment,
        parts,
        arguments.scenario,
        arguments.force,
    )
    print(printable(f"wrote {target}; the verdict is {headline(verdict)}"))
    if figures:
        print(printable(f"its figures are beside it: {', '.join(path.name for path in figures)}"))
    return 0
