"""`lpvsym init`: write a commented problem file to start from."""

import argparse
import os
from importlib.resources import files
from pathlib import Path

from ..errors import InputError
from ..files import check_target, write_atomically
from ..verifier.display.text import printable
from .quoting import shell_word


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?",
        type=Path,
        default=Path("problem.toml"),
        help="the file to create (default: %(default)s); one that exists is left alone",
    )


def run(arguments: argparse.Namespace) -> int:
    path: Path = arguments.file
    check_target(path)
    if os.path.lexists(path):
        raise InputError(f"{path}: exists already, and is left as it is; choose another name")
    write_atomically(path, (files("lpvsym.problem") / "example.toml").read_bytes())
    print(printable(f"Wrote {path}: the paper's example, with comments. Put your plant in it."))
    print(printable(f"Next: lpvsym certify {shell_word(path)}"))
    return 0
