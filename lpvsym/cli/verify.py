"""`lpvsym verify`: check certificates again. It imports no third-party package."""

import argparse

from ..runtime.pool import Pool
from ..verifier import command
from .options import add_jobs


def configure(parser: argparse.ArgumentParser) -> None:
    command.configure(parser)
    parser.add_argument("--problem", metavar="PROBLEM", help="the problem that they must be about")
    add_jobs(parser)


def run(arguments: argparse.Namespace) -> int:
    problem = None
    if arguments.problem is not None:
        from ..problem import Problem

        problem = Problem.from_file(arguments.problem)
    with Pool(arguments.jobs) as pool:
        return command.check_files(arguments, problem, pool.mapper)
