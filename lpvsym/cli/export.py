"""`lpvsym export`: write the certified controller as C99, or its theorem for Coq."""

import argparse
from pathlib import Path

from ..errors import InputError
from ..files import Outputs
from ..verifier.display.text import printable
from .options import add_force


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("certificate", type=Path, metavar="CERTIFICATE", help="what `lpvsym certify` wrote")
    language = parser.add_mutually_exclusive_group().add_argument
    language("--c", action="store_true", help="write a C99 header, source and test (the default)")
    language("--coq", action="store_true", help="write a Coq proof of the decay bound")
    add("-o", "--output", type=Path, required=True, metavar="FOLDER", help="where the files go")
    add("--static", action="store_true", help="adapt nothing: the schedule plus the box's middle")
    add("--precision", choices=("single", "double"), help="(default: double)")
    add("--alpha", metavar="A", help="the learning rate (default: that of the default scenario)")
    add("--name", help="the start of the file names and identifiers (default: the problem's name)")
    add(
        "--unproved",
        action="store_true",
        help="export although the verdict is not proved, or the problem file has changed since",
    )
    add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    (_write_coq if arguments.coq else _write_c)(arguments)
    return 0


def _write_coq(arguments: argparse.Namespace) -> None:
    from ..control.controller.deployment import require_deployable
    from ..control.controller.design import verified
    from ..coq.folder import as_coq
    from ..problem.source import place

    for flag in ("static", "precision", "alpha", "name"):
        if getattr(arguments, flag):
            raise InputError(f"--{flag} is for the C code, and has no meaning with --coq")
    source, folder = arguments.certificate, arguments.output
    verdict = verified(source)
    with place(source):  # first, since --unproved would not help a design that Coq cannot take
        files = as_coq(verdict)
    require_deployable(source, verdict, arguments.unproved)
    Outputs(verdict.problem.name, [source], arguments.force).write_folder(folder, files)
    print(printable(f"wrote Design.v and its library in {folder}"))
    print("`make` there has Coq prove the decay bound")


def _write_c(arguments: argparse.Namespace) -> None:
    from ..control.controller.deployment import load_for_use
    from ..control.export.c99 import as_c

    source = arguments.certificate
    design = load_for_use(source, arguments.unproved)
    code = as_c(
        design,
        static=arguments.static,
        precision=arguments.precision or "double",
        alpha=arguments.alpha,
        prefix=arguments.name,
    )
    outputs = Outputs(design.problem.name, [source], arguments.force)
    outputs.write_folder(arguments.output, code.files)
    header, body, test = code.files
    kind = f"with alpha = {code.alpha:g}" if code.alpha else "where nothing adapts"
    print(printable(f"wrote {header} and {body} in {arguments.output}, {kind}"))
    print(f"a call needs {code.stack} bytes of stack, and {test} checks the code on the target")
    for sentence in code.notes:
        print(printable(f"note: {sentence}"))
    for sentence in code.warnings:
        print(printable(f"warning: {sentence}"))
