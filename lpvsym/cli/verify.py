"""`lpvsym verify`: check certificates again. It imports no third-party package."""

import argparse
from functools import partial

from ..runtime.pool import Pool
from ..verifier import command
from .options import add_jobs


def configure(parser: argparse.ArgumentParser) -> None:
    command.configure(parser)
    parser.add_argument("--problem", metavar="PROBLEM", help="the problem that they must be about")
    add_jobs(parser)


def run(arguments: argparse.Namespace) -> int:
    with Pool(arguments.jobs) as pool:
        if arguments.problem is None:
            return command.check_files(arguments, mapper=pool.mapper)

        from ..problem import Problem
        from ..remarks import on_same_problem

        problem = Problem.from_file(arguments.problem)
        remarks = partial(on_same_problem, problem)
        return command.check_files(arguments, problem, pool.mapper, remarks)
