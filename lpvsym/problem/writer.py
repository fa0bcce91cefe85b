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
from ..verifier.model.problem import Ends, Formulas, Function, Problem, Requirements, Table
from .expression.printer import spelt
from .matrices.shapes import keys_of

_WIDTH = 100
_Keys = Mapping[str, str | None]  # None for a key that is left out


def to_toml(problem: Problem) -> str:
    """The file from which `Problem.from_file` reads this very problem."""
    formulas = problem.written
    grid = _grid(formulas)
    tables: dict[str, _Keys] = {
        "parameters": _parameters(problem, formulas),
        "grid": {name: _list(points) for name, points in grid.items()},
        "constants": {name: _formula(text) for name, text in formulas.constants},
        "definitions": {name: _formula(text) for name, text in formulas.definitions},
        "plant": _plant(problem, formulas),
        "weights": _weights(problem, formulas),
        "controller": _controller(problem, formulas),
        "observer": _matrices(formulas, "observer"),
        "trim": {name: _formula(text) for name, text in formulas.trim},
        "rates": dict(zip(problem.parameters, map(_number, problem.rates or ()), strict=False)),
        "requirements": _requirements(problem.requirements, problem),
        "requirements.lenient": _lenient_ends(problem),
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


def _matrices(formulas: Formulas, table: str) -> dict[str, str | None]:
    return {key: _function(getattr(formulas, name)) for key, name in keys_of(table).items()}


def _plant(problem: Problem, formulas: Formulas) -> _Keys:
    matrices = _matrices(formulas, "plant")
    for key in ("A", "B"):
        if terms := getattr(problem, key):
            matrices[key] = matrices[key] or _affine(terms, problem.parameters)
    return {
        "states": _texts(problem.states),
        "inputs": _texts(dict.fromkeys(problem.actuators + problem.inputs)),
        **{key: _names(getattr(problem, key)) for key in ("disturbances", "outputs", "sensors")},
        "dt": _pair(problem.dt) if problem.discrete else None,
        **matrices,
        "equations": _equations(formulas.equations),
        "saturation": _saturation(formulas.saturation),
    }


def _equations(texts: Sequence[str]) -> str | None:
    return "[\n" + "".join(f"  {_text(text)},\n" for text in texts) + "]" if texts else None


def _saturation(limits: Sequence[tuple[str, str] | None]) -> str | None:
    pairs = [map(_formula, pair) if pair else ("-inf", "inf") for pair in limits]
    ends = [", ".join(end) for end in zip(*pairs, strict=True)]
    return "{{ lower = [{}], upper = [{}] }}".format(*ends) if ends else None


def _weights(problem: Problem, formulas: Formulas) -> _Keys:
    keys = _matrices(formulas, "weights")
    if problem.Q is not None and not (keys["Q"] or keys["C"]):
        keys["Q"] = _weight(problem.Q)
    if problem.R is not None and not keys["R"]:
        keys["R"] = _weight(problem.R)
    return keys


def _controller(problem: Problem, formulas: Formulas) -> _Keys:
    box, least = problem.box, problem.least_delay
    values = {
        "lower": box.lower if box else None,
        "upper": box.upper if box else None,
        "X": problem.X,
        "margin": getattr(problem, "margin", None),
        "gain_tolerance": problem.gain_tolerance,
        "sample_time": problem.sample_time,
        "delay": (least, problem.delay or least) if least else problem.delay,
    }
    return {
        "measured": None if problem.measured is None else _texts(problem.measured),
        "states": None if problem.has_observer else _names(problem.controller_states),
        "references": _names(problem.references),
        "dt": None if problem.discrete else _pair(problem.dt),
        "schedule": '"auto"' if problem.scheduled else None,
        **_matrices(formulas, "controller"),
        "equations": _equations(formulas.controller_equations),
        **{key: _value(value) for key, value in values.items()},
    }


def _pair(ends: Ends | None) -> str | None:
    return ends and (_number(ends[0]) if ends[0] == ends[1] else _list(ends))


def _lenient_ends(problem: Problem) -> _Keys:
    wanted = problem.requirements
    strict, lenient = (_requirements(x, problem) for x in (wanted, wanted and wanted.lenient))
    return {key: text for key, text in lenient.items() if text != strict[key]}


def _requirements(wanted: Requirements | None, problem: Problem) -> _Keys:
    if wanted is None:
        return {}
    special = {
        "initial_states": _initial_states(wanted, problem),
        "margins_at": _names(wanted.margins_at),
        **dict.fromkeys(("initial_points", "lenient")),
    }
    names = (x.name for x in fields(wanted))
    return {key: special[key] if key in special else _value(getattr(wanted, key)) for key in names}


def _initial_states(wanted: Requirements, problem: Problem) -> str | None:
    if wanted.initial_points:
        return f"{{ points = {_rows(_list(x.entries()) for x in wanted.initial_points)} }}"
    if (box := wanted.initial_states) is None:
        return None
    if len(box.lower.rows) == problem.n:
        return _matrix(Matrix.blocks([[box.lower, box.upper]]))
    return f"{{ lower = {_list(box.lower.entries())}, upper = {_list(box.upper.entries())} }}"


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


def _names(names: Sequence[str]) -> str | None:
    return _texts(names) if names else None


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
