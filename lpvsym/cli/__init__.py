"""The `lpvsym` command: picks the module of a subcommand, and turns errors into exit codes.

A subcommand's module has `configure(parser)` and `run(arguments) -> exit code`. Only the one
that is asked for gets imported.
"""

import argparse
import os
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module

from ..errors import InputError
from ..runtime import ONE_THREAD
from ..runtime.termination import cleanup_on_termination
from ..verifier.display.text import printable
from ..verifier.errors import Rejected
from ..verifier.shell import OutputLost, with_guarded_streams

COMMANDS = {
    "init": "write a commented problem file to start from",
    "certify": "prove or refute a design, and write its certificate",
    "verify": "check certificates again, in exact arithmetic",
    "range": "find the largest parameter range that passes",
    "routh": "print the Routh polynomials f_i(K, rho)",
    "models": "write the bound and distance problems for a global solver",
    "simulate": "run the certified controller and draw the figures",
    "export": "write the certified controller as C99, or its theorem for Coq",
    "report": "write the appendix as LaTeX, HTML or PDF",
    "verifier": "write the verifier as one file, to archive beside a certificate",
}
EXIT_CODES = """exit codes: 0 proved, 1 refuted, 2 bad input or usage, 3 undecided,
4 certificate rejected, 70 internal error"""


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print("lpvsym", version("lpvsym"))
        parser.exit()


def _run(words: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="lpvsym",
        description="Exact certificates for projected-gradient LQR control of LPV plants.",
        epilog=EXIT_CODES,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if words and words[0] == name:
            module = import_module(f".{name}", __name__)
            module.configure(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(words)
    code: int = arguments.run(arguments)
    return code


def _fail(message: str, code: int) -> int:
    print(f"lpvsym: {printable(message)}", file=sys.stderr)
    return code


def _exit_code(words: Sequence[str]) -> int:
    try:
        return _run(words)
    except InputError as error:
        for message in error.messages:
            _fail(message, 2)
        return 2
    except Rejected as error:
        return _fail(f"certificate rejected: {error}", 4)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except (SystemExit, OutputLost):
        raise
    except BaseException as error:  # Python's own exit code, 1, would read as "refuted"
        if os.environ.get("LPVSYM_DEBUG"):
            traceback.print_exc()
        cause = f"{type(error).__name__}: {error}"
        return _fail(f"internal error ({cause}); set LPVSYM_DEBUG=1 to see where", 70)


def main(words: Sequence[str] | None = None) -> int:
    # Set before NumPy loads. The matrices are small, so more threads gain nothing; they crawl on a
    # busy machine, and make a fork unsafe.
    os.environ.update(ONE_THREAD)
    with cleanup_on_termination():
        return with_guarded_streams(lambda: _exit_code(sys.argv[1:] if words is None else words))
