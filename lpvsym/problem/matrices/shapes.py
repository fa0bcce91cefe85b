"""Each matrix of a design: its key in a problem file, and the signals of its rows and columns."""

from typing import NamedTuple


class Shape(NamedTuple):
    table: str
    key: str
    rows: str
    columns: str

    @property
    def where(self) -> str:
        return f"{self.table}.{self.key}"

    @property
    def meaning(self) -> str:
        return f"{self.rows} x {self.columns}".replace("_", " ")


# By the name that a certificate has for it.
MATRICES = {
    "E": Shape("plant", "E", "states", "states"),
    "A": Shape("plant", "A", "states", "states"),
    "B": Shape("plant", "B", "states", "inputs"),
    "Bw": Shape("plant", "Bw", "states", "disturbances"),
    "Cy": Shape("plant", "C", "sensors", "states"),
    "Dy": Shape("plant", "D", "sensors", "inputs"),
    "Dyw": Shape("plant", "Dw", "sensors", "disturbances"),
    "Cz": Shape("plant", "Cz", "outputs", "states"),
    "Dz": Shape("plant", "Dz", "outputs", "inputs"),
    "Dzw": Shape("plant", "Dzw", "outputs", "disturbances"),
    "Q": Shape("weights", "Q", "states", "states"),
    "C": Shape("weights", "C", "", "states"),
    "R": Shape("weights", "R", "inputs", "inputs"),
    "N": Shape("weights", "N", "states", "inputs"),
    "gain": Shape("controller", "gain", "inputs", "states"),
    "Ac": Shape("controller", "A", "controller_states", "controller_states"),
    "Bc": Shape("controller", "B", "controller_states", "sensors"),
    "Cc": Shape("controller", "C", "inputs", "controller_states"),
    "Dc": Shape("controller", "D", "inputs", "sensors"),
    "L": Shape("observer", "gain", "states", "sensors"),
    "process_noise": Shape("observer", "process_noise", "states", "states"),
    "measurement_noise": Shape("observer", "measurement_noise", "sensors", "sensors"),
}


def keys_of(table: str) -> dict[str, str]:
    """The key of each matrix of a table, with the matrix's name."""
    return {shape.key: name for name, shape in MATRICES.items() if shape.table == table}
