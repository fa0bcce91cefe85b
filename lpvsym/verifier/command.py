"""The command line of the verifier, shared by `lpvsym verify` and the archived copy."""

import argparse
import json
import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import fields
from itertools import chain

from .check import verify
from .display.problem import plant_summary
from .display.summary import summary
from .display.text import printable
from .errors import Rejected
from .limits.caps import Limits
from .model.problem import Problem
from .rules import CLAIMS, Mapper
from .shell import matches, with_guarded_streams
from .verdict import Verdict

BAD_INPUT, REJECTED, INTERNAL_ERROR = 2, 4, 70
WORST_FIRST = (INTERNAL_ERROR, REJECTED, BAD_INPUT, 1, 3, 0)


def _limit(text: str) -> tuple[str, int]:
    name, _, value = text.partition("=")
    names = [field.name for field in fields(Limits)]
    if name not in names or not value.isdecimal():
        raise argparse.ArgumentTypeError(f"expected NAME=N with NAME one of {', '.join(names)}")
    return name, int(value)


def _claims(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    for name in names:
        if name not in CLAIMS:
            raise argparse.ArgumentTypeError(f"{name!r} is none of the claims {', '.join(CLAIMS)}")
    return names


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("certificates", nargs="+", metavar="CERTIFICATE", help="a file, or a folder of *.cert.json")
    add(
        "--require",
        type=_claims,
        action="extend",
        default=[],
        metavar="CLAIM[,CLAIM...]",
        help="exit with 1 or 3 unless these claims are proved, even if the verdict leaves them out",
    )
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


def _warn(path: str, message: str) -> None:
    print(printable(f"warning: {path}: {message}"), file=sys.stderr)


def _files(path: str) -> list[str]:
    """The certificates in a folder and below it. What cannot be listed stays, to be reported."""
    failed: list[OSError] = []
    found = []
    for top, folders, names in os.walk(path, onerror=failed.append):
        found += [os.path.join(top, name) for name in names if name.endswith(".cert.json")]
        for link in filter(os.path.islink, sorted(os.path.join(top, name) for name in folders)):
            _warn(link, "this linked folder is skipped; name it as an argument to check it")
    return sorted(found + [str(error.filename) for error in failed]) or [path]


def _report(path: str, verdict: Verdict, arguments: argparse.Namespace) -> str:
    required = {name: verdict.claims.get(name, "not raised") for name in arguments.require}
    if arguments.json:
        listed = {"obligations": verdict.obligations} if arguments.explain else {}
        asked = {"required": required} if required else {}
        return json.dumps(verdict.to_json() | {"file": path} | asked | listed)
    lines = [summary(verdict), "", plant_summary(verdict.problem)]
    if unmet := [f"{name} is {status}" for name, status in required.items() if status != "proved"]:
        lines.insert(0, printable(f"NOT AS REQUIRED: {path}: {', '.join(unmet)}"))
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
    remarks: Callable[[Verdict], Iterable[str]] = lambda verdict: (),
) -> int:
    """Check each file, go on after a bad one, and return the worst exit code.

    `remarks` gives the warnings that go with a verdict.
    """
    sys.set_int_max_str_digits(0)  # the digits limit stands in for Python's own
    limits, codes = Limits(**dict(arguments.limit)), []
    for path in chain(*map(_files, chain(*map(matches, arguments.certificates)))):
        try:
            verdict = verify(read_file(path, limits), problem, limits, mapper)
            report, warnings = _report(path, verdict, arguments), list(remarks(verdict))
        except Exception as error:  # Python's own exit code, 1, would read as "refuted"
            codes.append(_failure(path, error, arguments.json))
        else:
            codes.append(verdict.exit_code_requiring(tuple(arguments.require)))
            for warning in warnings:
                _warn(path, warning)
            print(report, flush=True)
    return min(codes, key=WORST_FIRST.index)


def main() -> int:
    parser = argparse.ArgumentParser(description="Check lpvsym certificates in exact arithmetic.")
    configure(parser)
    return with_guarded_streams(lambda: check_files(parser.parse_args()))
