"""The [plant] table: E x' = A x + B u + Bw w and z = Cz x + Dz u, and the signals' names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from ...errors import InputError
from ...verifier.display.text import gain_name
from .. import limits
from ..faults import Faults, each
from ..matrices.functions import Given, read_function
from ..matrices.layers import Layers, Listed, Meaning, count_matrices, read_layers
from ..matrices.reader import Reader
from ..names import read_names, require_distinct

_Table = Mapping[str, object]
VERTEX_KEYS = ("A_vertices", "B_vertices")
# The signals that each matrix has a row for, and a column for.
SHAPES = {
    "A": ("states", "states"),
    "B": ("states", "inputs"),
    "E": ("states", "states"),
    "Bw": ("states", "disturbances"),
    "Cz": ("outputs", "states"),
    "Dz": ("outputs", "inputs"),
}


@dataclass(frozen=True)
class Sizes:
    states: int
    inputs: int
    disturbances: int
    outputs: int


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

    if "Dz" in table and "Cz" not in table:
        raise InputError("plant.Dz needs Cz, which is missing; it may be zeros(rows, states)")
    keys = [key for key in SHAPES if key in table or key in ("A", "B")]
    if table.get("Dz") in (0, "0") and table["Dz"] is not False:  # as in ss(A, B, C, 0)
        keys.remove("Dz")
    found = dict(zip(keys, each(layers, keys), strict=True))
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

    m = columns("B", "m", "input")
    sizes = Sizes(
        n,
        m,
        columns("Bw", "q", "disturbance") if "Bw" in layers else 0,
        rows("Cz", n) if "Cz" in layers else 0,
    )
    most = Sizes(limits.STATES, limits.INPUTS, limits.INPUTS, limits.STATES)
    for signals, count in vars(sizes).items():
        if count > (limit := getattr(most, signals)):
            raise InputError(f"plant: {count} {signals} are more than the limit of {limit}")
    return sizes


def read_plant(layers: Mapping[str, Layers], sizes: Sizes, reader: Reader) -> dict[str, Given]:
    def read(key: str) -> Given:
        height, width = (getattr(sizes, signals) for signals in SHAPES[key])
        return read_function(reader, layers[key].shaped(height, width, " x ".join(SHAPES[key])))

    return dict(zip(layers, each(read, layers), strict=True))


def read_signals(
    table: _Table, sizes: Sizes, parameters: Sequence[str]
) -> dict[str, tuple[str, ...]]:
    """The names of the states, inputs, disturbances and outputs."""
    names: dict[str, tuple[str, ...]] = {}

    def read(key: str, letters: str, needs: str = "") -> None:
        count = getattr(sizes, key)
        if key not in table:
            taken = {*parameters, *(name for given in names.values() for name in given)}
            choices = [tuple(f"{x}{index + 1}" for index in range(count)) for x in letters]
            names[key] = next(filter(taken.isdisjoint, choices), choices[0])
            return
        given = read_names(table[key], f"plant.{key}", limits.STATES)
        if given and not count:
            raise InputError(f"plant.{key} names the {needs}, which is missing")
        if len(given) != count:
            raise InputError(f"plant.{key} must have {count} names, and has {len(given)}")
        names[key] = given

    with Faults() as faults:
        faults.attempt(lambda: read("states", "x"))
        faults.attempt(lambda: read("inputs", "u"))
        faults.attempt(lambda: read("disturbances", "wd", "columns of Bw"))
        faults.attempt(lambda: read("outputs", "zy", "rows of Cz"))
        for i, j in product(range(sizes.inputs), range(sizes.states)):
            if (gain := gain_name(sizes.inputs, i, j)) in parameters:
                faults.add(
                    InputError(f'parameters: "{gain}" is the name of a gain; choose another')
                )
    # An output may have the name of the state or input that it shows.
    require_distinct(names["states"] + names["inputs"], "states and inputs")
    require_distinct(names["states"] + names["inputs"] + names["disturbances"], "disturbances")
    return names
