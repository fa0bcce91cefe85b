"""A problem as the text of a problem file, and a gain as that of a CSV file."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from fractions import Fraction
from itertools import product
from textwrap import indent

from ..errors import InputError
from ..verifier.core.matrix import Matrix
from ..verifier.model.codec import exact
from ..verifier.model.problem import Formulas, Function, Problem, Requirements, Table
from .expression.printer import spelt

_WIDTH = 100
_Keys = Mapping[str, str | None]  # None for a key that is left out


def to_toml(problem: Problem) -> str:
    """The file from which `Problem.from_file` reads this very problem."""
    formulas = problem.formulas or Formulas()
    grid = _grid(formulas)
    tables: dict[str, _Keys] = {
        "parameters": _parameters(problem, formulas),
        "grid": {name: _list(points) for name, points in grid.items()},
        "constants": {name: _formula(text) for name, text in formulas.constants},
        "definitions": {name: _formula(text) for name, text in formulas.definitions},
        "plant": _plant(problem, formulas),
        "weights": _weights(problem, formulas),
        "controller": _controller(problem),
        "rates": dict(zip(problem.parameters, map(_number, problem.rates or ()), strict=False)),
        "requirements": _requirements(problem.requirements),
        "requirements.lenient": _lenient_ends(problem.requirements),
        "units": {name: _text(unit) for name, unit in problem.units},
    }
    lines = [f"name = {_text(problem.name)}"]
    for name, table in tables.items():
        if given := [f"{_key(key)} = {value}" for key, value in table.items() if value is not None]:
            lines += ["", f"[{name}]", *given]
    return "\n".join(lines) + "\n"


def gain_csv(gain: Function) -> str:
    """The file from which `gain = "FILE.csv"` reads this very gain. Lines of # may precede it.

    A table has a row for each point of its own grid. Formulas stand as a matrix.
    """
    text = io.StringIO()
    quoting = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
    if not isinstance(gain, Table):
        quoting.writerows(gain)
        return text.getvalue()
    rows, columns = map(range, gain.values[0].shape)
    # An apostrophe keeps a spreadsheet from running a name as a formula.
    names = ["'" * name.startswith(tuple("=+-@")) + name for name in gain.parameters]
    quoting.writerow([*names, *(f"K{i + 1}_{j + 1}" for i, j in product(rows, columns))])
    for at, K in zip(product(*gain.breakpoints), gain.values, strict=True):
        text.write(",".join(map(exact, (*at, *K.entries()))) + "\n")
    return text.getvalue()


def _parameters(problem: Problem, formulas: Formulas) -> _Keys:
    if formulas.ranges is not None:
        ends = (f"[{_formula(low)}, {_formula(high)}]" for low, high in formulas.ranges)
        return dict(zip(problem.parameters, ends, strict=True))
    if problem.ranges is not None:
        return dict(zip(problem.parameters, map(_list, problem.ranges), strict=True))
    vertices = _rows(map(_list, problem.vertices or ()))
    return {"names": _texts(problem.parameters), "vertices": vertices}


def _grid(formulas: Formulas) -> dict[str, tuple[Fraction, ...]]:
    """A file has one grid. Its tables have all its axes, but for a gain's unmeasured ones."""
    tables = [x for x in vars(formulas).values() if isinstance(x, Table)]
    axes = [dict(zip(x.parameters, x.breakpoints, strict=True)) for x in tables]
    grid = max(axes, key=len, default={})
    if not all(own.items() <= grid.items() for own in axes):
        raise InputError("the tables have different breakpoints, and a problem file has one grid")
    return grid


def _plant(problem: Problem, formulas: Formulas) -> _Keys:
    names = problem.parameters
    return {
        "states": _texts(problem.states),
        "inputs": _texts(problem.inputs),
        "disturbances": _texts(problem.disturbances) if problem.disturbances else None,
        "outputs": _texts(problem.outputs) if problem.outputs else None,
        "E": _function(formulas.E),
        "A": _function(formulas.A) or _affine(problem.A, names),
        "B": _function(formulas.B) or _affine(problem.B, names),
        **{key: _function(getattr(formulas, key)) for key in ("Bw", "Cz", "Dz")},
    }


def _weights(problem: Problem, formulas: Formulas) -> _Keys:
    Q, C, R = map(_function, (formulas.Q, formulas.C, formulas.R))
    if problem.Q is not None and not (Q or C):
        Q = _weight(problem.Q)
    return {"Q": Q, "C": C, "R": R or (None if problem.R is None else _weight(problem.R))}


def _controller(problem: Problem) -> _Keys:
    box = problem.box
    values = {
        "lower": box.lower if box else None,
        "upper": box.upper if box else None,
        "X": problem.X,
        "margin": getattr(problem, "margin", None),
        "gain_tolerance": problem.gain_tolerance,
        "sample_time": problem.sample_time,
        "delay": problem.delay,
    }
    return {
        "measured": None if problem.measured is None else _texts(problem.measured),
        "schedule": '"auto"' if problem.scheduled else None,
        "gain": _function(problem.own_gain),
        **{key: _value(value) for key, value in values.items()},
    }


def _lenient_ends(wanted: Requirements | None) -> _Keys:
    strict, lenient = _requirements(wanted), _requirements(wanted.lenient if wanted else None)
    return {key: text for key, text in lenient.items() if text != strict[key]}


def _requirements(wanted: Requirements | None) -> _Keys:
    if wanted is None:
        return {}
    values = {x.name: getattr(wanted, x.name) for x in fields(wanted) if x.name != "lenient"}
    if (box := wanted.initial_states) is not None:
        values["initial_states"] = Matrix.blocks([[box.lower, box.upper]])
    return {key: _value(value) for key, value in values.items()}


def _value(value: Matrix | tuple[Fraction, ...] | Fraction | bool | None) -> str | None:
    if value is None or isinstance(value, bool):
        return "true" if value else None
    if isinstance(value, Matrix):
        return _matrix(value)
    return _list(value) if isinstance(value, tuple) else _number(value)


def _function(function: Function | None) -> str | None:
    if function is None:
        return None
    if not isinstance(function, Table):
        return _rows(f"[{', '.join(map(_formula, row))}]" for row in function)
    items = [f"[{', '.join(map(_list, M.fractions()))}]" for M in function.values]
    for size in map(len, reversed(function.breakpoints)):
        items = [_rows(items[start : start + size]) for start in range(0, len(items), size)]
    return items[0]


def _formula(text: str) -> str:
    return text if re.fullmatch(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?(e-?[0-9]+)?", text) else _text(text)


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
    return (
        line
        if len(line) < _WIDTH - 20
        else "[\n" + indent("".join(f"{row},\n" for row in rows), "  ") + "]"
    )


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
