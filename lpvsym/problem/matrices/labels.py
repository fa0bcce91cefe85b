"""Labels against the problem's signals: rows and columns are put in its order, or refused."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

from ...errors import InputError
from ..sheets import Heading
from ..sheets.headings import listed, order_by_name, order_by_number, words
from ..source import quoted
from ..units import clashes, conversion
from .labelled import Labelled
from .shapes import MATRICES, keys_of

# The signals that a key's matrix has a row for, and a column for. "" is none of them.
_AXES = {
    **{name: (shape.rows, shape.columns) for name, shape in MATRICES.items()},
    **dict.fromkeys(("gain_tolerance", "lower", "upper"), ("inputs", "states")),
    "X": ("states", "states"),
    "saturation": ("", "inputs"),
    "points": ("", "states"),
    "initial_states": ("states", ""),
    "input_limit": ("", "inputs"),
    "disturbance_limit": ("", "disturbances"),
    "output_limit": ("", "outputs"),
    "vertices": ("", "parameters"),
}
_LETTERS = {"states": "x", "inputs": "u", "disturbances": "w", "outputs": "z", "sensors": "y"}
_Warn = Callable[[str], None]


def key_of(where: str) -> str:
    """The "A" of "plant.A", "plant.A_1" or "plant.A_vertices, vertex 2"; "" for a user's name.

    A matrix of the design has the name that a certificate has for it.
    """
    tables = "plant|weights|controller|observer|requirements|parameters"
    if not (found := re.match(rf"({tables})\.(?:initial_states\.(?=points))?(\w+)", where)):
        return ""
    key = re.sub(r"_(\d+|vertices)$", "", found[2])
    return keys_of(found[1]).get(key, key)


class Labels:
    """Signals that the problem does not name take their names from the first file that does."""

    def __init__(self, document: Mapping[str, Any]) -> None:
        given = {kind: document.get("plant", {}).get(kind) for kind in _LETTERS}
        given["parameters"] = document.get("parameters", {}).get("names")
        given["controller_states"] = document.get("controller", {}).get("states")
        lists = {kind: [x] if isinstance(x, str) else x for kind, x in given.items()}
        self.declared = {
            kind: list(map(str, x)) for kind, x in lists.items() if isinstance(x, list)
        }
        self._names = dict(self.declared)
        self._units = {
            name: x for name, x in document.get("units", {}).items() if isinstance(x, str)
        }

    def declare(self, **names: Sequence[str]) -> None:
        """Give the names of signals that no list of the problem holds in full."""
        for kind, listed_names in names.items():
            self.declared[kind] = self._names[kind] = list(listed_names)

    def is_known(self, heading: Heading, parameters: Sequence[str]) -> bool:
        """Whether a label ends in a name of the problem or in a number, or starts with a name."""
        names = [*parameters, *(name for names in self._names.values() for name in names)]
        parts = heading.words
        if re.fullmatch(r"[^\W\d]+\d+", "".join(parts)):
            return True
        return any(x and x in (parts[-len(x) :], parts[: len(x)]) for x in map(words, names))

    def arranged(self, table: Labelled, key: str, warn: _Warn) -> Labelled:
        """The table as the problem orders its signals, and transposed if its labels show that."""
        down, across = _AXES.get(key, ("", ""))
        straight = self._count_named(table, down, across)
        turned = self._count_named(table, across, down)
        height, width = table.shape
        if down == across and table.shape == (height, 1):
            table = table.transposed()  # a diagonal
        elif turned > straight and (turned == 2 or height != width):
            table = table.transposed()
        elif turned > straight and down in ("states", "inputs"):
            raise InputError(
                f"its labels suggest that it is transposed: it must have a row for each of the "
                f"{down}. Transpose it, or label both its rows and its columns"
            )
        elif not straight and down == "states" != across and height == 1:
            table = table.transposed()  # a list, which has an entry for each state
        columns = self._order(table.columns, across, down, warn) or range(table.shape[1])
        rows = self._order(table.rows, down, across, warn) or range(table.shape[0])
        cells = [[table.cells[i][j] for j in columns] for i in rows]
        return Labelled(cells, table.rows, table.columns)

    def unfolded(self, headings: Sequence[Heading], key: str, warn: _Warn) -> list[list[int]]:
        """For a matrix that is written along one row: the column of each entry."""
        down, across = _AXES.get(key, ("", ""))
        rows, columns = self._names.get(down, []), self._names.get(across, [])
        pairs = [f"{row} {column}" for row, column in product(rows, columns)]
        order, width = order_by_name(headings, pairs), len(columns)
        if order is None and (indices := _indices(headings)):
            order, width = sorted(range(len(indices)), key=indices.__getitem__), max(indices)[1]
        if order is None:
            places = Labelled([list(map(str, range(len(headings))))], (), headings)
            return [list(map(int, row)) for row in self.arranged(places, key, warn).cells]
        for index, place in enumerate(order):
            own = columns[index % width] if len(columns) == width else ""
            self._check_unit(headings[place], own, down)
        return [order[start : start + width] for start in range(0, len(order), width)]

    def require_unit(self, heading: Heading, parameter: str) -> None:
        """Breakpoints are exact, and so are never converted."""
        if heading.unit and (unit := self._units.get(parameter)):
            found = conversion(heading.unit, unit)
            if found is None or found.changes:
                raise _other_unit(heading, f"{parameter} in {quoted(unit)}")

    def _count_named(self, table: Labelled, down: str, across: str) -> int:
        sides = ((table.rows, down), (table.columns, across))
        return sum(len(side) > 1 and bool(self._by_name(side, kind)) for side, kind in sides)

    def _by_name(self, labels: Sequence[Heading], kind: str) -> list[int] | None:
        if kind in self._names or kind not in _LETTERS:
            return order_by_name(labels, self._names.get(kind, []))
        return order_by_name(labels, [f"{_LETTERS[kind]}{k + 1}" for k in range(len(labels))])

    def _order(self, labels: Sequence[Heading], kind: str, other: str, warn: _Warn) -> list[int]:
        """The place of each signal among the labels."""
        if not labels:
            return []
        names, order = self._names.get(kind, []), self._by_name(labels, kind)
        order = order or ([0] if len(labels) == 1 else order_by_number(labels))
        if order is None:
            order = list(range(len(labels)))
            if kind in self.declared or _conflict(labels, names):
                raise InputError(
                    f"the labels {listed(labels)} do not match the {kind} "
                    f"{', '.join(map(quoted, names))} one to one; rename them, or remove them if "
                    "the entries are in that order"
                )
            warn(f"the labels {listed(labels)} are not checked: the entries are taken in order")
            if kind:
                self._names.setdefault(kind, [label.name for label in labels])
        if len(names) != len(labels):
            names = [f"{_LETTERS.get(kind)}{k + 1}" for k in order] if not names else []
        for index, place in enumerate(order):
            self._check_unit(labels[place], names[index] if names else "", other)
        return order

    def _check_unit(self, label: Heading, signal: str, other_kind: str) -> None:
        others = self._names.get(other_kind) or [f"{_LETTERS.get(other_kind)}1"]
        if not label.unit or words(label.unit) == words(signal):
            return
        units = {name: self._units[name] for name in (signal, *others) if name in self._units}
        if clashes(label.unit, units.get(signal, ""), units.values()):
            raise _other_unit(label, ", ".join(f"{x} in {quoted(units[x])}" for x in units))


def _conflict(labels: Sequence[Heading], names: Sequence[str]) -> bool:
    """Whether a label is a name that another file has in another place."""
    spelt = list(map(words, names))
    return any(x.words in spelt and spelt.index(x.words) != k for k, x in enumerate(labels))


def _indices(headings: Sequence[Heading]) -> list[tuple[int, int]]:
    """The row and the column of each heading such as K1_2, K12 or K(1,2), if none is missing."""
    pattern = re.compile(r"\D*+(?:(\d{1,4}+)\D++(\d{1,4}+)|(\d)(\d))\D*+")
    found = [pattern.fullmatch(x.name) or pattern.fullmatch(x.text) for x in headings]
    pairs = [(int(x[1] or x[3]), int(x[2] or x[4])) for x in found if x]
    height, width = max(pairs, default=(0, 0))
    if not height * width == len(pairs) == len(headings):
        return []
    return pairs if set(pairs) == set(product(range(1, height + 1), range(1, width + 1))) else []


def _other_unit(heading: Heading, declared: str) -> InputError:
    return InputError(
        f"{quoted(heading.name)} is in {quoted(heading.unit)}, and [units] has {declared}; a "
        "problem's numbers are never converted, so save the table in the problem's units"
    )
