"""The files of `lpvsym export --coq`: the library as it is, and Design.v."""

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from pathlib import Path
from string import Template

from ..verifier.core.matrix import Matrix
from ..verifier.display.text import printable
from ..verifier.model.codec import exact
from ..verifier.verdict import Verdict
from .theorem import Theorem, theorem_of

_HERE = Path(__file__).parent


def as_coq(verdict: Verdict) -> dict[str, str]:
    """The text of each file, by its name. A design outside the class raises `InputError`."""
    library = [_HERE / "library" / "Makefile", *sorted(_HERE.glob("library/*.v"))]
    texts = {file.name: file.read_text("utf-8") for file in library}
    return texts | {"Design.v": design_file(theorem_of(verdict), verdict)}


def design_file(theorem: Theorem, verdict: Verdict) -> str:
    """The theorem in Coq, under a comment that names the certificate that it came from."""
    problem, multipliers = theorem.problem, theorem.multipliers
    names = [*map(_quoted, problem.parameters)]
    if problem.vertices is None:
        rows = zip(problem.ranges or (), names, strict=True)
        region = "Ranges " + _list((f"{_row(ends)} (* {name} *)" for ends, name in rows), 2)
    else:
        region = "Vertices " + _table(problem.vertices, 2)
    return Template((_HERE / "Design.v.in").read_text("utf-8")).substitute(
        name=_quoted(problem.name),
        problem_sha256=verdict.problem_sha256,
        certificate_sha256=verdict.certificate_sha256,
        verdict=verdict.verdict,
        states=_count(problem.states),
        inputs=_count(problem.inputs),
        parameters=_count(problem.parameters),
        region=region,
        A=_terms(problem.A, names),
        B=_terms(problem.B, names),
        lower=_table(theorem.box.lower.fractions(), 2),
        upper=_table(theorem.box.upper.fractions(), 2),
        overshoot=exact(theorem.overshoot),
        rate=exact(theorem.rate),
        X=_table(theorem.X.fractions(), 2),
        floor=exact(theorem.floor),
        multipliers="None" if multipliers is None else f"Some {_table(multipliers.fractions(), 2)}",
    )


def _quoted(name: str) -> str:
    """The name for a comment. Coq reads strings within comments, and nests comments."""
    special = r'"|(?<=\()\*|\*(?=\))'
    return '"' + re.sub(special, lambda found: rf"\x{ord(found[0]):x}", printable(name)) + '"'


def _count(names: Sequence[str]) -> str:
    return f"{len(names)}; (* {', '.join(map(_quoted, names)) or 'none'} *)"


def _terms(terms: Sequence[Matrix], names: Sequence[str]) -> str:
    labels = ["constant", *(f"times {name}" for name in names)]
    pairs = zip(labels, terms, strict=True)
    return _list((f"(* {label} *) {_table(M.fractions(), 4)}" for label, M in pairs), 2)


def _table(rows: Sequence[Sequence[Fraction]], indent: int) -> str:
    widths = [max(len(exact(x)) for x in column) for column in zip(*rows, strict=True)]
    return _list((_row(row, widths) for row in rows), indent)


def _row(row: Sequence[Fraction], widths: Sequence[int] = ()) -> str:
    pairs = zip(row, widths or [0] * len(row), strict=True)
    return "[" + "; ".join(exact(x).rjust(width) for x, width in pairs) + "]"


def _list(items: Iterable[str], indent: int) -> str:
    """A list with each item on a line of its own, for a line that has this indent."""
    return "[" + ";".join(f"\n{' ' * (indent + 2)}{item}" for item in items) + "]"
