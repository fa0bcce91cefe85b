"""`lpvsym init`: write a commented problem file to start from."""

import argparse
from importlib.resources import files
from pathlib import Path

from ..files import Outputs
from ..verifier.display.text import printable
from .options import add_force
from .quoting import shell_word


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?",
        type=Path,
        default=Path("problem.toml"),
        help="the file to create (default: %(default)s)",
    )
    add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    path: Path = arguments.file
    example = (files("lpvsym.problem") / "example.toml").read_bytes()
    # With no stamp, the file is the user's from the start.
    Outputs("lpvsym init", force=arguments.force).write_exactly(path, example)
    print(printable(f"Wrote {path}: the paper's example, with comments. Put your plant in it."))
    print(printable(f"Next: lpvsym certify {shell_word(path)}"))
    return 0
