"""Flags that several commands share."""

import argparse
from pathlib import Path


def default_name(problem: Path) -> Path:
    """The certificate's name when `-o` gives none."""
    return Path(f"{problem.stem}.cert.json")


def _count(text: str) -> int:
    if not (text.isascii() and text.isdecimal() and 0 < int(text) <= 256):
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 to 256, not {text!r}")
    return int(text)


def add_jobs(parser: argparse.ArgumentParser) -> None:
    purpose = "the most processes to use (default: one a core, when the work repays it)"
    parser.add_argument("--jobs", type=_count, metavar="N", help=purpose)


def add_force(parser: argparse.ArgumentParser) -> None:
    purpose = "replace files that lpvsym did not write for this design, or that were edited since"
    parser.add_argument("--force", action="store_true", help=purpose)


def add_search(parser: argparse.ArgumentParser, time_limit: float) -> None:
    add = parser.add_argument
    add("--json", action="store_true", help="print one JSON object a problem")
    add(
        "--time-limit",
        type=float,
        default=time_limit,
        metavar="S",
        help="seconds for one problem, its check included (default: %(default)g)",
    )
    add(
        "--tolerance",
        type=float,
        default=1e-3,
        metavar="T",
        help="the relative width sought for each bracket (default: %(default)g)",
    )
    add(
        "--lmi-solver",
        metavar="NAME",
        help="send the semidefinite programs through CVXPY to this solver, such as SCS or MOSEK",
    )
    add_jobs(parser)
