"""A problem as the text of a problem file."""

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction

from ..verifier.kernel.algebra.matrix import Matrix
from ..verifier.kernel.codec import exact
from ..verifier.kernel.problem import Problem
from .expression.printer import spelt

_WIDTH = 100


def to_toml(problem: Problem) -> str:
    """The file from which `Problem.from_file` reads this very problem."""
    tables: dict[str, dict[str, str]] = {}
    if problem.ranges is not None:
        tables["parameters"] = dict(
            zip(problem.parameters, map(_list, problem.ranges), strict=True)
        )
    else:
        vertices = _rows(map(_list, problem.corners()))
        tables["parameters"] = {"names": _texts(problem.parameters), "vertices": vertices}
    tables["plant"] = {
        "states": _texts(problem.states),
        "inputs": _texts(problem.inputs),
        "A": _affine(problem.A, problem.parameters),
        "B": _affine(problem.B, problem.parameters),
    }
    tables["weights"] = {"Q": _weight(problem.Q), "R": _weight(problem.R)}
    controller = tables["controller"] = {}
    if problem.box is not None:
        controller |= {"lower": _matrix(problem.box.lower), "upper": _matrix(problem.box.upper)}
    if problem.X is not None:
        controller["X"] = _matrix(problem.X)
    if (margin := getattr(problem, "margin", None)) is not None:
        controller["margin"] = _number(margin)
    if problem.rates is not None:
        tables["rates"] = dict(zip(problem.parameters, map(_number, problem.rates), strict=True))
    if (wanted := problem.requirements) is not None:
        requirements = tables["requirements"] = {}
        if wanted.decay_rate is not None:
            requirements["decay_rate"] = _number(wanted.decay_rate)
        if wanted.input_limit is not None:
            requirements["input_limit"] = _list(wanted.input_limit)
        if (box := wanted.initial_states) is not None:
            requirements["initial_states"] = _matrix(Matrix.blocks([[box.lower, box.upper]]))
    lines = [f"name = {_text(problem.name)}"]
    for name, table in tables.items():
        if table:
            lines += ["", f"[{name}]", *(f"{_key(key)} = {value}" for key, value in table.items())]
    return "\n".join(lines) + "\n"


def _text(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in escaped) + '"'


def _texts(texts: Iterable[str]) -> str:
    return f"[{', '.join(map(_text, texts))}]"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _text(key)


def _number(value: Fraction) -> str:
    text = exact(value)
    return _text(text) if "/" in text else text


def _list(values: Iterable[Fraction]) -> str:
    return f"[{', '.join(map(_number, values))}]"


def _rows(rows: Iterable[str]) -> str:
    rows = list(rows)
    line = f"[{', '.join(rows)}]"
    return line if len(line) < _WIDTH - 20 else "[\n" + "".join(f"  {row},\n" for row in rows) + "]"


def _matrix(M: Matrix) -> str:
    return _rows(map(_list, M.fractions()))


def _weight(W: Matrix) -> str:
    diagonal = [W[i, i] for i in range(W.shape[0])]
    return _list(diagonal) if Matrix.diagonal(diagonal) == W else _matrix(W)


def _affine(terms: Sequence[Matrix], parameters: Sequence[str]) -> str:
    def entry(i: int, j: int) -> str:
        constant = terms[0][i, j]
        pairs = zip(terms[1:], parameters, strict=True)
        slopes = [(M[i, j], name) for M, name in pairs if M.rows[i][j]]
        if not slopes:
            return _number(constant)
        text = exact(constant) if constant else ""
        for slope, name in slopes:
            sign = (" - " if slope < 0 else " + ") if text else "-" * (slope < 0)
            text += sign + ("" if abs(slope) == 1 else f"{exact(abs(slope))}*") + spelt(name)
        return _text(text)

    height, width = terms[0].shape
    return _rows(f"[{', '.join(entry(i, j) for j in range(width))}]" for i in range(height))
