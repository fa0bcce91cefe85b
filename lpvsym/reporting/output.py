"""Writing a verdict's report to the files of one format."""

from itertools import count
from pathlib import Path

from ..errors import InputError
from ..files import check_target, write_together
from ..verifier.verdict import Verdict
from .assembly import build
from .typeset import html, latex
from .typeset.pdf import NoPdf, compile_pdf


def write_report(verdict: Verdict, certificate: Path, target: Path, fragment: bool) -> list[Path]:
    """Write the format that the suffix of `target` names, and return the files written."""
    document, suffix = build(verdict, certificate.name, column=fragment), target.suffix.lower()
    if suffix == ".html":
        return _write({target: html.render(document)}, certificate)
    prefix = latex.safe_name(target.stem)
    source = latex.render(document, prefix, fragment)
    figures = {latex.figure_file(prefix, plate): plate.render("pdf") for plate in document.plates}
    beside = {target.with_name(name): data for name, data in figures.items()}
    if suffix == ".tex":
        return _write({**beside, target: source}, certificate)
    try:
        return _write({target: compile_pdf(source, figures)}, certificate)
    except NoPdf as error:
        kept = _spare_source(target)
        _write({**beside, kept: source}, certificate)
        raise InputError(f"{target}: {error}; the LaTeX is kept in {kept}") from None


def _write(contents: dict[Path, bytes | str], certificate: Path) -> list[Path]:
    for path in contents:
        check_target(path, [certificate])
    write_together(contents)
    return list(contents)


def _spare_source(target: Path) -> Path:
    """NAME.tex beside NAME.pdf, unless that is somebody's own file, such as their paper."""

    def is_free(path: Path) -> bool:
        try:
            with path.open("rb") as stream:
                return stream.read(len(latex.FIRST_LINE)) == latex.FIRST_LINE.encode()
        except OSError as error:
            return isinstance(error, FileNotFoundError) or not path.exists()

    names = (f"{target.stem}{f'-{k}' if k > 1 else ''}.tex" for k in count(1))
    return next(filter(is_free, map(target.with_name, names)))
