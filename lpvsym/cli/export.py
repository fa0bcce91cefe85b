"""`lpvsym export`: write the certified controller as C99."""

import argparse
from pathlib import Path

from ..verifier.display.text import printable
from .options import add_force


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("certificate", type=Path, metavar="CERTIFICATE", help="what `lpvsym certify` wrote")
    add("--c", action="store_true", help="write C99: a header, a source and a test (the default)")
    add("-o", "--output", type=Path, required=True, metavar="FOLDER", help="where the files go")
    add("--static", action="store_true", help="adapt nothing: the schedule plus the box's middle")
    add("--precision", choices=("single", "double"), default="double", help="(default: double)")
    add("--alpha", metavar="A", help="the learning rate (default: that of the default scenario)")
    add("--name", help="the start of the file names and identifiers (default: the problem's name)")
    add(
        "--unproved",
        action="store_true",
        help="export although the verdict is not proved, or the problem file has changed since",
    )
    add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..control.controller.deployment import deployable
    from ..control.export.c99 import as_c
    from ..control.export.write import write

    design = deployable(arguments.certificate, arguments.unproved)
    code = as_c(
        design,
        static=arguments.static,
        precision=arguments.precision,
        alpha=arguments.alpha,
        prefix=arguments.name,
    )
    write(code.files, arguments.output, design.problem.name, arguments.certificate, arguments.force)
    header, source, test = code.files
    kind = f"with alpha = {code.alpha:g}" if code.alpha else "where nothing adapts"
    print(printable(f"wrote {header} and {source} in {arguments.output}, {kind}"))
    print(f"a call needs {code.stack} bytes of stack, and {test} checks the code on the target")
    for sentence in code.notes:
        print(printable(f"note: {sentence}"))
    for sentence in code.warnings:
        print(printable(f"warning: {sentence}"))
    return 0
