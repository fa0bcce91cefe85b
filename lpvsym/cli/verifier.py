"""`lpvsym verifier`: write the verifier as one file."""

import argparse
from hashlib import sha256
from pathlib import Path

from ..archive import verifier_archive
from ..files.outputs import VERIFIER, Outputs
from ..verifier.display.text import printable
from .options import add_force
from .quoting import shell_word


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("check.pyz"), help="default: check.pyz"
    )
    add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    path, data = arguments.output, verifier_archive()
    Outputs(VERIFIER, force=arguments.force).write_exactly(path, data)
    print(printable(f"wrote {path}, SHA-256 {sha256(data).hexdigest()}"))
    print(printable(f"to check a certificate: python -I -S {shell_word(path)} CERTIFICATE"))
    return 0
