"""`lpvsym certify` on several problems: each is one task, and a table lists the verdicts."""

import argparse
import json
import sys
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NoReturn

from ..api import CertificateFile
from ..cluster import connected
from ..errors import InputError
from ..files import make_folder
from ..problem import Problem
from ..run import Options, Outcome, Workers, run_certify
from ..runtime.pool import Pool
from ..verifier.check import verify
from ..verifier.command import BAD_INPUT, WORST_FIRST
from ..verifier.display.summary import table
from ..verifier.display.text import printable
from . import console
from .options import default_name


def _certify(problem: Problem, options: Options) -> Outcome:
    return run_certify(problem, options, Workers())


def _targets(sources: list[Path], folder: Path) -> list[Path]:
    owners: dict[Path, Path] = {}
    for source in sources:
        target = folder / default_name(source)
        if target in owners:
            raise InputError(f"{owners[target]} and {source} would both be written to {target}")
        owners[target] = source
    make_folder(folder)
    return list(owners)


def _start(
    source: Path,
    target: Path,
    force: bool,
    options: Options,
    executor: Executor | None,
    remote: bool,
) -> Callable[[], Outcome]:
    """Begin on one problem. The result waits and writes the certificate, or raises the fault."""
    try:
        problem = Problem.from_file(source)
        file = CertificateFile(target, problem, force)
    except InputError as error:
        return partial(_raise, error)
    for warning in problem.warnings:
        console.warn(warning)
    wait = _submit(problem, options, executor, remote)

    def finish() -> Outcome:
        outcome = wait()
        file.write(outcome.verdict)
        return outcome

    return finish


def _raise(error: InputError) -> NoReturn:
    raise error


def _submit(
    problem: Problem, options: Options, executor: Executor | None, remote: bool
) -> Callable[[], Outcome]:
    here = partial(_certify, problem, options)
    if executor is None:
        return here
    future = executor.submit(here)

    def wait() -> Outcome:
        try:
            outcome = future.result()
        except Exception:  # a lost worker; an error of the task's own shows again here
            return here()
        # Another machine's verdict is only a proposal.
        return (
            replace(outcome, verdict=verify(outcome.verdict.data, problem)) if remote else outcome
        )

    return wait


def sweep(arguments: argparse.Namespace, options: Options) -> int:
    sources = arguments.problems
    targets = _targets(sources, arguments.output or Path())
    rows, codes = [["problem", "verdict", "not proved", "certificate"]], []
    with Pool(arguments.jobs) as pool, connected(arguments.scheduler) as cluster:
        executor = cluster or pool(len(sources))
        waits = [
            _start(source, target, arguments.force, options, executor, cluster is not None)
            for source, target in zip(sources, targets, strict=True)
        ]
        for number, (source, target, wait) in enumerate(
            zip(sources, targets, waits, strict=True), 1
        ):
            try:
                with console.progress_line() as progress:
                    progress(f"{number} of {len(sources)}: {source}")
                    outcome = wait()
            except InputError as error:
                for message in error.messages:
                    print(f"lpvsym: {message}", file=sys.stderr)
                found = {"verdict": "bad input", "error": str(error)}
                rows.append([str(source), "bad input", "", ""])
                codes.append(BAD_INPUT)
            else:
                verdict, found = outcome.verdict, outcome.to_json()
                for note in (*outcome.notes, *outcome.cautions):
                    console.warn(f"{source}: {note}")
                failed = (
                    n for n in verdict.counted if verdict.claims[n] not in ("proved", "skipped")
                )
                fitted = " (fitted box)" * verdict.certificate.fit
                rows.append([str(source), verdict.verdict + fitted, ", ".join(failed), str(target)])
                codes.append(verdict.exit_code)
            if arguments.json:
                print(json.dumps(found | {"file": str(source)}), flush=True)
    if not arguments.json:
        print(*table([list(map(printable, row)) for row in rows]), sep="\n")
    return min(codes, key=WORST_FIRST.index)
