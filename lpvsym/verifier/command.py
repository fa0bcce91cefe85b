"""The command line of the verifier, shared by `lpvsym verify` and the archived copy."""

import argparse
import json
import os
import sys
from collections.abc import Callable
from dataclasses import fields
from itertools import chain

from .budget.limits import Limits
from .check import verify
from .display.summary import plant_summary, summary
from .display.text import printable
from .kernel.errors import Rejected
from .kernel.ledger import Mapper
from .kernel.problem import Problem
from .verdict import Verdict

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


def _files(path: str) -> list[str]:
    """The certificates in a folder and below it. What cannot be listed stays, to be reported."""
    failed: list[OSError] = []
    walk = os.walk(path, onerror=failed.append)
    found = [os.path.join(top, name) for top, _, names in walk for name in names]
    found = [file for file in found if file.endswith(".cert.json")]
    return sorted(found + [str(error.filename) for error in failed]) or [path]


def _report(path: str, verdict: Verdict, arguments: argparse.Namespace) -> str:
    if arguments.json:
        listed = {"obligations": verdict.obligations} if arguments.explain else {}
        return json.dumps(verdict.to_json() | {"file": path} | listed)
    lines = [summary(verdict), "", plant_summary(verdict.problem)]
    lines.append(printable(f"  file {path}, {len(verdict.obligations)} obligations checked"))
    if arguments.explain:
        lines += [f"  ok  {name}" for name in verdict.obligations]
    return "\n".join([*lines, ""])


def _failure(path: str, error: Exception, as_json: bool) -> int:
    kind, cause, code = "internal error", repr(error), INTERNAL_ERROR
    if isinstance(error, Rejected):
        kind, cause, code = "rejected", str(error), REJECTED
    elif isinstance(error, OSError):
        kind, cause, code = "unreadable", str(error.strerror), BAD_INPUT
        if os.path.isdir(path) and os.access(path, os.R_OK):
            cause = "the folder has no *.cert.json"
    print(printable(f"{kind.upper()}: {path}: {cause}"), file=sys.stderr)
    if as_json:
        print(json.dumps({"file": path, "verdict": kind, "error": cause}))
    return code


def check_files(
    arguments: argparse.Namespace,
    problem: Problem | None = None,
    mapper: Callable[[int], Mapper] = lambda work: map,
) -> int:
    """Check each file, go on after a bad one, and return the worst exit code."""
    sys.set_int_max_str_digits(0)  # the digits limit stands in for Python's own
    limits, codes = Limits(**dict(arguments.limit)), []
    for path in chain(*map(_files, arguments.certificates)):
        try:
            verdict = verify(read_file(path, limits), problem, limits, mapper)
            report = _report(path, verdict, arguments)
        except Exception as error:  # Python's own exit code, 1, would read as "refuted"
            codes.append(_failure(path, error, arguments.json))
        else:
            codes.append(verdict.exit_code)
            print(report, flush=True)
    return min(codes, key=WORST_FIRST.index)


def main() -> int:
    parser = argparse.ArgumentParser(description="Check lpvsym certificates in exact arithmetic.")
    configure(parser)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return check_files(parser.parse_args())
    except OSError as error:
        print(f"the report cannot be written: {error.strerror}", file=sys.stderr)
        sys.stdout = sys.stderr  # or Python tries again as it exits
        return INTERNAL_ERROR
