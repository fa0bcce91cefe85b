"""The input of a command that takes a problem file or a certificate."""

from pathlib import Path

from ..api import verify
from ..problem import Problem
from ..verifier.verdict import Verdict
from .console import warn


def read_source(path: Path) -> Problem | Verdict:
    """A file whose name ends in .json is a certificate, and is checked."""
    if path.suffix.lower() == ".json":
        return verify(path)
    problem = Problem.from_file(path)
    for warning in problem.warnings:
        warn(warning)
    return problem
