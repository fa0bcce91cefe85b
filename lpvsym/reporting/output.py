"""Writing a verdict's report to the files of one format."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..control.controller.deployment import warn_if_outdated
from ..control.controller.design import load, verified
from ..errors import InputError
from ..files import Outputs, check_target
from ..problem.source import place
from ..runtime.termination import cleanup_on_termination
from ..verifier.verdict import Verdict

if TYPE_CHECKING:
    from .sections.simulation import NamedRun
    from .typeset.document import Document


def write_report(
    certificate: Path | Verdict,
    target: Path,
    fragment: bool,
    parts: Collection[str],
    scenario: Path | Mapping[str, Any] | None,
    force: bool,
) -> tuple[Verdict, list[Path]]:
    """Write the format that the suffix of `target` names. The last file returned is the report."""
    inputs = [path for path in (certificate, scenario) if isinstance(path, Path)]
    check_target(target, inputs)
    if target.suffix.lower() not in (".tex", ".html", ".pdf"):
        raise InputError(f"{target}: the name must end in .tex, .html or .pdf")
    if fragment and target.suffix.lower() != ".tex":
        raise InputError(f"{target}: --fragment writes LaTeX, so the name must end in .tex")
    if scenario is not None and "simulation" not in parts:
        raise InputError("the scenario would not be shown; add simulation to the sections")
    verdict = verified(certificate)
    name = certificate.name if isinstance(certificate, Path) else "CERTIFICATE"
    outputs = Outputs(verdict.problem.name, inputs, force)
    outputs.check(target)
    warn_if_outdated(certificate, verdict)

    from .assembly import build

    simulated, sources = _simulated(verdict, scenario) if scenario is not None else (None, ())
    document = build(verdict, name, fragment, parts, simulated)
    return verdict, _set(document, target, fragment, replace(outputs, inputs=[*inputs, *sources]))


def _simulated(
    verdict: Verdict, given: Path | Mapping[str, Any]
) -> tuple["NamedRun", Sequence[Path]]:
    """The run of a scenario file or of its keys, and the files that were read for it."""
    from ..control.simulation.runs import simulate
    from ..control.simulation.scenario_file import read_scenario, scenario_of
    from .sections.simulation import NamedRun

    design = load(verdict)
    if isinstance(given, Path):
        name, (scenario, sources) = given.name, read_scenario(design, given)
    else:
        with place("scenario"):
            name, (scenario, sources) = "given in Python", scenario_of(design, given, Path())
    return NamedRun(name, simulate(design, scenario)), sources


def _set(document: "Document", target: Path, fragment: bool, outputs: Outputs) -> list[Path]:
    from .typeset import html, latex
    from .typeset.pdf import NoPdf, compile_pdf

    suffix = target.suffix.lower()
    if suffix == ".html":
        return _write({target: html.render(document)}, outputs)
    prefix = latex.safe_name(target.stem)
    source = latex.render(document, prefix, fragment)
    figures = {latex.figure_file(prefix, plate): plate.render("pdf") for plate in document.plates}
    beside = {target.with_name(name): data for name, data in figures.items()}
    if suffix == ".tex":
        return _write({**beside, target: source}, outputs)
    try:
        with cleanup_on_termination():
            return _write({target: compile_pdf(source, figures)}, outputs)
    except NoPdf as error:
        kept = _spare_source(target, outputs)
        _write({**beside, kept: source}, outputs)
        raise InputError(f"{target}: {error}; the LaTeX is kept in {kept}") from None


def _write(contents: dict[Path, bytes | str], outputs: Outputs) -> list[Path]:
    outputs.write(contents)
    return list(contents)


def _spare_source(target: Path, outputs: Outputs) -> Path:
    """NAME.tex beside NAME.pdf, unless that is somebody's own file, such as their paper."""
    unforced = replace(outputs, force=False)
    paths = (target.with_name(f"{target.stem}{f'-{k}' if k > 1 else ''}.tex") for k in count(1))
    return next(path for path in paths if not os.path.lexists(path) or unforced.allows(path))
