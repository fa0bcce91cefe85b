"""The command line of the verifier, shared by `lpvsym verify` and the archived copy."""

import argparse
import json
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields

from .check import verify
from .errors import Rejected
from .ledger import Mapper
from .limits import Limits
from .problem import Problem
from .summary import plant_summary, summary
from .text import printable

BAD_INPUT, REJECTED, INTERNAL_ERROR = 2, 4, 70
WORST_FIRST = (INTERNAL_ERROR, REJECTED, BAD_INPUT, 1, 3, 0)


def _limit(text: str) -> tuple[str, int]:
    name, _, value = text.partition("=")
    names = [field.name for field in fields(Limits)]
    if name not in names or not value.isdecimal():
        raise argparse.ArgumentTypeError(f"expected NAME=N with NAME one of {', '.join(names)}")
    return name, int(value)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("certificates", nargs="+", metavar="CERTIFICATE", help="a file, or a folder of *.cert.json")
    add("--json", action="store_true", help="print one JSON object a certificate")
    add("--explain", action="store_true", help="list every obligation checked")
    add("--limit", type=_limit, action="append", default=[], metavar="NAME=N", help="set a limit")


def read_file(path: str, limits: Limits) -> bytes:
    """The file, or just enough of it to show that it is too large."""
    data = bytearray()
    with open(path, "rb") as stream:
        while len(data) <= limits.size and (block := stream.read(1 << 20)):
            data += block
    return bytes(data)


def _files(paths: Sequence[str]) -> Iterator[str]:
    """A folder stands for its certificates; one with none stays, to be reported."""
    for path in paths:
        walked = (os.path.join(top, name) for top, _, names in os.walk(path) for name in names)
        yield from sorted(file for file in walked if file.endswith(".cert.json")) or [path]


def _failure(path: str, kind: str, cause: str, as_json: bool) -> None:
    print(printable(f"{kind.upper()}: {path}: {cause}"), file=sys.stderr)
    if as_json:
        print(json.dumps({"file": path, "verdict": kind, "error": cause}))


def check_files(
    arguments: argparse.Namespace,
    problem: Problem | None = None,
    mapper: Callable[[int], Mapper] = lambda work: map,
) -> int:
    """Check each file, go on after a bad one, and return the worst exit code."""
    sys.set_int_max_str_digits(0)  # the digits limit stands in for Python's own
    limits, codes = Limits(**dict(arguments.limit)), []
    for path in _files(arguments.certificates):
        try:
            verdict = verify(read_file(path, limits), problem, limits, mapper)
        except OSError as error:
            empty = os.path.isdir(path)
            cause = "the folder has no *.cert.json" if empty else str(error.strerror)
            _failure(path, "unreadable", cause, arguments.json)
            codes.append(BAD_INPUT)
            continue
        except Rejected as error:
            _failure(path, "rejected", str(error), arguments.json)
            codes.append(REJECTED)
            continue
        codes.append(verdict.exit_code)
        if arguments.json:
            listed = {"obligations": verdict.obligations} if arguments.explain else {}
            print(json.dumps(verdict.to_json() | {"file": path} | listed))
            continue
        print(summary(verdict), plant_summary(verdict.problem), sep="\n\n")
        print(printable(f"  file {path}, {len(verdict.obligations)} obligations checked"))
        for name in verdict.obligations if arguments.explain else ():
            print(f"  ok  {name}")
        print()
    return min(codes, key=WORST_FIRST.index)


def main() -> int:
    parser = argparse.ArgumentParser(description="Check lpvsym certificates in exact arithmetic.")
    configure(parser)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return check_files(parser.parse_args())
    except Exception as error:  # Python's own exit code, 1, would read as "refuted"
        print(printable(f"internal error: {error!r}"), file=sys.stderr)
        return INTERNAL_ERROR
