"""`lpvsym verifier`: write the verifier as one file."""

import argparse
from hashlib import sha256
from pathlib import Path

from ..archive import verifier_archive
from ..errors import InputError
from ..files import check_target, write_atomically
from ..verifier.display.text import printable
from .quoting import shell_word


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("check.pyz"), help="default: check.pyz"
    )


def run(arguments: argparse.Namespace) -> int:
    path, data = arguments.output, verifier_archive()
    check_target(path)
    if path.suffix != ".pyz" and path.is_file() and path.stat().st_size:
        raise InputError(f"{path}: exists and is not a .pyz file; choose another output name")
    write_atomically(path, data)
    print(printable(f"wrote {path}, SHA-256 {sha256(data).hexdigest()}"))
    print(printable(f"to check a certificate: python -I -S {shell_word(path)} CERTIFICATE"))
    return 0
