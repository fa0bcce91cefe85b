"""Whether a certificate's controller may be put to use: it is proved, and it is up to date."""

import logging
from contextlib import suppress
from pathlib import Path

from ...errors import InputError
from ...files import certificate_stem
from ...problem import Problem
from ...problem.source import place
from ...verifier.display.text import printable
from ...verifier.errors import Rejected
from ...verifier.model.problem import Problem as ProblemRecord
from ...verifier.model.statement import check_same_problem
from ...verifier.verdict import Verdict
from .design import FloatDesign, Source, file_of, load

_ANYWAY = "--unproved (in Python, unproved=True)"

# Logged, so that a program that turns warnings into errors still gets its result.
_log = logging.getLogger("lpvsym")


def load_for_use(certificate: Source, unproved: bool) -> FloatDesign:
    """The design of a certificate whose controller may be run or exported."""
    design = load(certificate)
    with place(file_of(certificate)):
        design.require_frozen_stable()
    require_deployable(certificate, design.verdict, unproved)
    return design


def require_difference_equation(problem: ProblemRecord, use: str) -> None:
    if problem.controller_states and problem.dt is None:
        raise InputError(
            f"the {'observer' if problem.has_observer else 'controller'} has a state and runs in "
            f"continuous time, so {use} would not be what was proved. State its period as dt "
            "under [controller]"
            + ", write it as a difference equation," * (not problem.has_observer)
            + " and certify again"
        )


def require_deployable(certificate: Source, verdict: Verdict, unproved: bool) -> None:
    """Refuse a certificate that is not proved or not up to date, unless `unproved` is true."""
    if unproved:
        warn_if_outdated(certificate, verdict)
    elif change := _change_since(certificate, verdict):
        raise InputError(f"{change}; certify that file again, or use the old design with {_ANYWAY}")
    elif verdict.verdict != "proved":
        where = "" if isinstance(certificate, Verdict) else f"{certificate}: "
        failed = ", ".join(x for x in verdict.counted if verdict.claims[x] == verdict.verdict)
        raise InputError(
            f"{where}the verdict is {verdict.verdict} ({failed}), and `lpvsym verify` shows why; "
            f"to use a controller that is not proved, give {_ANYWAY}"
        )


def warn_if_outdated(certificate: Source, verdict: Verdict) -> None:
    if change := _change_since(certificate, verdict):
        _log.warning(printable(f"warning: {change}"))


def _change_since(certificate: Source, verdict: Verdict) -> str | None:
    """How the problem file beside a certificate differs from the problem that was certified.

    That file is NAME.toml for NAME.cert.json, or else the one that has the problem's name.
    """
    if (path := file_of(certificate)) is None:
        return None
    stem = certificate_stem(path)
    beside = {file.stem: file for file in path.parent.glob("*.toml")}
    source = beside.get(stem) or beside.get(verdict.problem.name)
    if source is None:
        return None
    try:
        difference = _difference(source, verdict)
        # Where NAME.toml is the user's, `lpvsym range` writes its problem to NAME-range.toml.
        if difference and (ranged := beside.get(f"{stem}-range")):
            with suppress(InputError):
                difference = _difference(ranged, verdict) and difference
    except InputError as error:  # it may be no problem file at all
        _log.warning(printable(f"warning: {path} was not compared with {error.messages[0]}"))
        return None
    return difference and f"{path} no longer matches {source}: {difference}"


def _difference(source: Path, verdict: Verdict) -> str | None:
    try:
        check_same_problem(verdict.problem, Problem.from_file(source))
    except Rejected as difference:
        return str(difference)
    return None
