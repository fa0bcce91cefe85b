"""`lpvsym simulate`: run the certified controller, and write its trajectory and figures."""

import argparse
import json
from pathlib import Path

from ..verifier.display.text import printable
from .options import add_force


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("certificate", type=Path, metavar="CERTIFICATE", help="what `lpvsym certify` wrote")
    add("scenario", type=Path, nargs="?", metavar="SCENARIO", help="a TOML file; else one is made")
    add("-o", "--output", type=Path, required=True, metavar="FOLDER", help="where the files go")
    add("--json", action="store_true", help="print one JSON object")
    add(
        "--format",
        choices=("svg", "pdf", "png", "none"),
        default="svg",
        help="the format of the figures (default: svg)",
    )
    add("--column", action="store_true", help="size the figures for one column of a journal page")
    add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..simulation import simulate

    folder, looks = arguments.output, {"format": arguments.format, "column": arguments.column}
    outcome = simulate(
        arguments.certificate, arguments.scenario, folder, **looks, force=arguments.force
    )
    result = outcome.to_json()
    if arguments.json:
        print(json.dumps(result, allow_nan=False))
    else:
        print(outcome)
        print(printable(f"wrote {', '.join(result['files'])} in {folder}"))
    return 0
