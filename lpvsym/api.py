"""`lpvsym.certify` and `lpvsym.verify`."""

import logging
import time
import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path
from typing import Any

from .errors import InputError
from .files import Outputs, certificate_stem
from .files.atomic import is_stream
from .problem import Problem
from .problem.writer import gain_csv
from .runtime.pool import mapper_of
from .verifier import check
from .verifier.command import read_file
from .verifier.display.functions import is_too_long_to_print
from .verifier.limits.caps import DEFAULT_LIMITS
from .verifier.verdict import Verdict

FileName = str | PathLike[str]


def as_problem(problem: Problem | FileName) -> Problem:
    if isinstance(problem, Problem):
        return problem
    if not isinstance(problem, str | PathLike):
        raise InputError(f"a Problem or a file name is needed, not {type(problem).__name__}")
    return Problem.from_file(problem)


class CertificateFile:
    """Where `certify` writes. Making one checks that it may, so do that before the search.

    A schedule that is too long to print and paste goes to a CSV file beside the certificate.
    """

    def __init__(self, path: Path, problem: Problem, force: bool) -> None:
        self.path, self._outputs = path, Outputs(problem.name, problem.sources, force)
        self._outputs.check(path)
        self._schedule = path.with_name(f"{certificate_stem(path)}.schedule.csv")
        if problem.scheduled and self._schedule.exists():
            self._outputs.check(self._schedule)

    def write(self, verdict: Verdict) -> Path | None:
        """Write the certificate, and return the file of its schedule if that has one."""
        schedule, table = verdict.certificate.schedule, {}
        if (
            schedule is not None
            and is_too_long_to_print(schedule.gain)
            and not is_stream(self.path)
        ):
            table[self._schedule] = gain_csv(schedule.gain)
        self._outputs.write(table, unstamped={self.path: verdict.data})
        return self._schedule if table else None


def certify(
    problem: Problem | FileName,
    output: FileName | None = None,
    *,
    solver: str = "auto",
    time_limit: float = 60,
    tolerance: float = 1e-3,
    fit: bool = False,
    margins: bool = False,
    lmi_solver: str | None = None,
    executor: Executor | None = None,
    force: bool = False,
) -> Verdict:
    """Prove or refute a design, and return what the exact verifier says of the certificate.

    Parameters
    ----------
    problem : Problem, or the name of a problem file
    output : str or path, optional
        Where to write the certificate. Its bytes are also the verdict's `data`.
    solver : str
        The global solver that proposes witnesses: "auto" (SCIP, briefly), "none", or a name
        that Pyomo knows. It cannot change the verdict.
    time_limit : float
        Seconds, the check of the certificate included. What is not settled by then is undecided.
    tolerance : float
        The width sought for a gain bracket relative to the box, and for a distance bracket
        relative to the distance.
    fit : bool
        Search for the largest stable box, in place of one that holds every LQR gain.
    margins : bool
        Also prove the brackets `disk_margin`, `sample_time_max`, `delay_max`, `damping`,
        `cost_ratio` and `l2_gain`, where the loop has them.
    lmi_solver : str, optional
        Send the semidefinite programs through CVXPY to this solver, such as "SCS" or "MOSEK".
    executor : concurrent.futures.Executor, optional
        Runs the independent tasks of the search. The verifier runs in this process.
    force : bool
        Replace `output` even if it is no certificate of this design.

    Returns
    -------
    Verdict
        With `verdict`, `claims`, `reasons`, `box`, `gain_min`, `gain_max`, `distances`, `X`,
        `decay_rate`, `overshoot`, `alpha_max` and `to_json()`. Every number is a Fraction.

    Raises
    ------
    InputError
        With the file, the place and the cause.

    Examples
    --------
    x' = ax + u with a in [1, 2] has the LQR gain a + sqrt(a^2 + 1), from 2.414 to 4.236.

    >>> problem = Problem.from_arrays([[[0]], [[1]]], [1], 1, 1, parameters={"a": (1, 2)})
    >>> verdict = certify(problem, solver="none")
    >>> verdict.verdict
    'proved'
    >>> [round(float(end), 2) for end in verdict.gain_max[0][0]]
    [4.24, 4.24]
    """
    started = time.time()
    from .run import Options, Workers, run_certify

    options, loaded = (
        Options(solver, time_limit, tolerance, fit, margins, lmi_solver),
        as_problem(problem),
    )
    file = None if output is None else CertificateFile(Path(output), loaded, force)
    outcome = run_certify(loaded, options, Workers(lambda seconds: executor), started)
    for note in (*loaded.warnings, *outcome.notes):
        warnings.warn(note, stacklevel=2)
    for caution in outcome.cautions:  # logged, so that warnings as errors do not lose the verdict
        logging.getLogger("lpvsym").warning(caution)
    if file is not None:
        file.write(outcome.verdict)
    return outcome.verdict


def verify(
    certificate: FileName,
    problem: Problem | FileName | None = None,
    *,
    executor: Executor | None = None,
) -> Verdict:
    """Check a certificate again, in exact arithmetic.

    Parameters
    ----------
    certificate : str or path
    problem : Problem, or the name of a problem file, optional
        The problem that the certificate must be about.
    executor : concurrent.futures.Executor, optional
        Runs the obligations. Its workers are trusted as the verifier is.

    Raises
    ------
    Rejected
        With the step that failed. A sound refutation is no rejection: see the verdict.
    InputError
        If a file cannot be read.
    """
    wanted = None if problem is None else as_problem(problem)
    try:
        data = read_file(str(Path(certificate)), DEFAULT_LIMITS)
    except OSError as error:
        raise InputError(f"{certificate}: cannot be read: {error.strerror}") from None
    return check.verify(data, wanted, mapper=lambda work: mapper_of(executor) if executor else map)


def report(
    certificate: FileName | Verdict,
    output: FileName,
    *,
    scenario: FileName | Mapping[str, Any] | None = None,
    sections: str | Iterable[str] | None = None,
    fragment: bool = False,
    force: bool = False,
) -> list[Path]:
    """Write the report on a certificate, and return the files written, with the report last.

    Parameters
    ----------
    certificate : str, path or Verdict
        A file is verified first.
    output : str or path
        Its suffix picks the format: .html, .tex or .pdf.
    scenario : str, path or dict, optional
        A scenario file or its keys, whose run is shown in place of the default one.
    sections : list of str, optional
        The sections to write (docs/report.md), or "journal" for a short appendix.
    fragment : bool
        Write LaTeX to be input into a two-column paper.
    force : bool
        Replace files that lpvsym did not write for this design, or that were edited since.

    Raises
    ------
    InputError
        With the file and the cause, also if no PDF could be made.
    Rejected
        If the certificate does not verify.
    """
    from .reporting.output import write_report
    from .reporting.selection import chosen_parts

    source = Path(certificate) if isinstance(certificate, str | PathLike) else certificate
    parts = chosen_parts(sections, fragment)
    run = scenario if scenario is None or isinstance(scenario, Mapping) else Path(scenario)
    return write_report(source, Path(output), fragment, parts, run, force)[1]
