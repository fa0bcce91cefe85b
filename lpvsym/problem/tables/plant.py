"""The matrices of [plant]: E x' = A x + B u + Bw w, y = C x + D u + Dw w, and z likewise."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...errors import InputError
from .. import limits
from ..faults import each
from ..matrices.functions import Given, read_function
from ..matrices.layers import Layers, Listed, Meaning, count_matrices, read_layers
from ..matrices.reader import Reader
from ..matrices.shapes import MATRICES, keys_of

_Table = Mapping[str, object]
VERTEX_KEYS = ("A_vertices", "B_vertices")
# A matrix that passes a signal straight through needs the one from the states.
_FEEDTHROUGHS = {"Dz": "Cz", "Dzw": "Cz", "D": "C", "Dw": "C"}


@dataclass(frozen=True)
class Sizes:
    """How many signals of each kind the matrices are about. Equations may add more."""

    states: int = 0
    inputs: int = 0
    disturbances: int = 0
    outputs: int = 0
    sensors: int = 0

    def check(self) -> None:
        for kind, count in vars(self).items():
            limit = limits.INPUTS if kind in ("inputs", "disturbances") else limits.STATES
            if count > limit:
                raise InputError(f"plant: {count} {kind} are more than the limit of {limit}")


def vertex_count(table: _Table, reader: Reader) -> int | None:
    """How many systems the plant is the hull of, if it is given so."""
    counts = [count_matrices(reader, table[k], f"plant.{k}") for k in VERTEX_KEYS if k in table]
    if len(set(counts)) > 1:
        raise InputError(
            "plant: A_vertices has {} matrices, and B_vertices has {}; "
            "a matrix that all vertices share is given as A or B".format(*counts)
        )
    return counts[0] if counts else None


def plant_layers(table: _Table, reader: Reader, meaning: Meaning) -> dict[str, Layers]:
    """Each matrix that is given, with its shape not yet checked."""

    def layers(letter: str) -> Layers:
        key = f"{letter}_vertices"
        if key not in table:
            if letter not in table:
                raise InputError(f"plant.{letter} is missing")
            return read_layers(reader, table[letter], f"plant.{letter}", meaning)
        if letter in table:
            raise InputError(f"plant: give {letter} or {key}, not both")
        value, where = table[key], f"plant.{key}"
        if not isinstance(value, list):
            return read_layers(reader, value, where, Listed.VERTICES)
        places = [f"{where}, vertex {index + 1}" for index in range(len(value))]
        matrices = each(lambda pair: reader.entries(*pair), zip(value, places, strict=True))
        return Layers(where, matrices, Listed.VERTICES if len(value) > 1 else None)

    keys = {key: name for key, name in keys_of("plant").items() if key in table}
    if "equations" in table and table.keys().isdisjoint(("A", "B", *VERTEX_KEYS)):
        for key in keys:
            raise InputError(
                f"plant.{key} goes with A and B, which are missing. Beside equations alone, write "
                "it as an equation: a sensor or an output is a signal that they name"
            )
        return {}
    for key in keys.keys() & _FEEDTHROUGHS.keys():
        if (needed := _FEEDTHROUGHS[key]) not in table:
            raise InputError(
                f"plant.{key} needs {needed}, which is missing; it may be zeros(rows, states)"
            )
        if is_plain_zero(table[key]):
            del keys[key]
    keys = {"A": "A", "B": "B"} | keys
    found = dict(zip(keys.values(), each(layers, keys), strict=True))
    n = found["A"].first.shape[0]
    for key in found.keys() & {"B", "Bw"}:
        # With one column, the rows may be that column at each breakpoint of a grid.
        spread = found[key].spread(meaning)
        if spread and 1 < n == spread.first.shape[1] and found[key].first.shape[0] != n:
            found[key] = spread
        elif spread and 1 < n == spread.first.shape[1]:
            reader.warnings.append(
                f"plant.{key} is taken for one {n} x {n} matrix; for a column at each breakpoint, "
                'write each as a matrix, as in ["[0; 1]", "[0; 2]"]'
            )
    return found


def is_plain_zero(value: object) -> bool:
    """Whether it stands for a matrix of zeros, as in ss(A, B, C, 0)."""
    return value in (0, "0") and value is not False


def read_sizes(layers: Mapping[str, Layers]) -> Sizes:
    A = layers["A"].first
    n = A.shape[0]
    if A.shape[1] != n:
        raise A.misfit("square")

    def columns(key: str, letter: str, signal: str) -> int:
        M = layers[key].first
        count = 1 if M.flat and n > 1 else M.shape[1]
        if M.shape[0] != n == count:  # most likely it was given transposed
            raise M.misfit(f"{n} x {letter} (a row for each state, a column for each {signal})")
        return count

    def rows(key: str, width: int) -> int:
        M = layers[key].first
        return (M.upright() if width == 1 else M).shape[0]

    outputs, sensors = (rows(key, n) if key in layers else 0 for key in ("Cz", "Cy"))
    disturbances = columns("Bw", "q", "disturbance") if "Bw" in layers else 0
    for key, height in (("Dyw", sensors), ("Dzw", outputs)):
        if key in layers and not disturbances:
            M = layers[key].first
            disturbances = 1 if M.flat and height > 1 else M.shape[1]
    sizes = Sizes(n, columns("B", "m", "input"), disturbances, outputs, sensors)
    sizes.check()
    return sizes


def read_plant(layers: Mapping[str, Layers], sizes: Sizes, reader: Reader) -> dict[str, Given]:
    def read(name: str) -> Given:
        shape = MATRICES[name]
        height, width = getattr(sizes, shape.rows), getattr(sizes, shape.columns)
        return read_function(reader, layers[name].shaped(height, width, shape.meaning))

    return dict(zip(layers, each(read, layers), strict=True))
