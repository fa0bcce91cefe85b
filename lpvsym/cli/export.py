"""`lpvsym export`: write the certified controller as C99."""

import argparse
from pathlib import Path

from ..files import check_target, make_folder, write_together
from ..verifier.display.text import printable


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("certificate", type=Path, metavar="CERTIFICATE", help="what `lpvsym certify` wrote")
    add("--c", action="store_true", help="write C99: one header and one source file (the default)")
    add("-o", "--output", type=Path, required=True, metavar="FOLDER", help="where the files go")
    add("--alpha", metavar="A", help="the learning rate (default: that of the default scenario)")
    add("--name", help="the start of the file names and identifiers (default: the problem's name)")


def run(arguments: argparse.Namespace) -> int:
    from ..control.controller.design import load
    from ..control.export.c99 import c_files
    from ..control.simulation.scenario import default_alpha

    design, folder = load(arguments.certificate), arguments.output
    wanted = default_alpha(design) if arguments.alpha is None else arguments.alpha
    alpha = design.checked_alpha(wanted)
    files = c_files(design, alpha, arguments.name)
    make_folder(folder)
    for name in files:
        check_target(folder / name, [arguments.certificate])
    write_together({folder / name: text for name, text in files.items()})
    print(printable(f"wrote {' and '.join(files)} in {folder}, with alpha = {alpha:g}"))
    print("note: the certificate is about continuous time: sample much faster than the closed loop")
    for sentence in design.missing.values():
        print(f"warning: {sentence}")
    return 0
