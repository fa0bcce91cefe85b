"""The input of a command that takes a problem file or a certificate."""

import sys
from pathlib import Path

from ..api import verify
from ..problem import Problem
from ..verifier.display.text import printable
from ..verifier.verdict import Verdict


def read_source(path: Path) -> Problem | Verdict:
    """A file whose name ends in .json is a certificate, and is checked."""
    if path.suffix.lower() == ".json":
        return verify(path)
    problem = Problem.from_file(path)
    for warning in problem.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
    return problem
