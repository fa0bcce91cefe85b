"""Weights and covariances, from any of their short forms."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from ...errors import InputError
from ...verifier.core.linalg import is_positive_definite, is_positive_semidefinite
from ...verifier.core.matrix import Matrix, symmetrised
from ...verifier.display.text import UP, rounded
from ...verifier.model.problem import Table
from .. import limits
from ..faults import each
from ..matrices.entries import Entries
from ..matrices.functions import Given, read_function
from ..matrices.layers import Layers, Listed, Meaning, read_layers
from ..matrices.reader import Reader
from ..matrices.shapes import MATRICES
from ..numbers import bounded_result
from ..source import place
from .mending import beyond_rounding, mended
from .plant import is_plain_zero
from .signals import DeclaredSignals

# These must be positive definite, and the others semidefinite.
STRICT = ("R", "measurement_noise")
_NO_COVARIANCE = "its entries off the diagonal are too large for a covariance"


@dataclass(frozen=True)
class Weight:
    """`matrix` is the weight if that is rational and constant. `given` is None if it was mended."""

    name: str
    given: Given | None
    matrix: Matrix | None

    @property
    def field(self) -> str | None:
        """The field of a Problem that holds `matrix`."""
        return {"Q": "Q", "C": "Q", "R": "R"}.get(self.name)


def read_weights(
    table: Mapping[str, object], signals: DeclaredSignals, reader: Reader, meaning: Meaning
) -> list[Weight]:
    """Q or C, R, and any N. Where a weight is a formula, `domain` checks that it is definite."""
    n, m = len(signals.states), len(signals.inputs)

    def read(key: str) -> Weight:
        if key not in table:
            also = " (or C, for Q = C'C)" * (key == "Q")
            raise InputError(f"weights.{key} is missing{also}")
        if key in ("Q", "R"):
            return read_definite(key, table[key], n if key == "Q" else m, reader, meaning)
        layers = _layers(key, table[key], reader, meaning)
        if key == "C":
            return _output_weight(layers, n, reader)
        fit = partial(Entries.shaped, height=n, width=m, meaning=MATRICES["N"].meaning)
        return Weight(key, read_function(reader, layers.fitted(fit, meaning)), None)

    if "Q" in table and "C" in table:
        raise InputError("weights: give Q or C (for Q = C'C), not both")
    cross = [] if is_plain_zero(table.get("N", 0)) else ["N"]
    return each(read, ("C" if "C" in table else "Q", "R", *cross) if table else ())


def _layers(name: str, value: object, reader: Reader, meaning: Meaning) -> Layers:
    listed = None if meaning is Listed.TERMS else meaning
    return read_layers(reader, value, MATRICES[name].where, listed)


def read_definite(name: str, value: object, size: int, reader: Reader, meaning: Meaning) -> Weight:
    """A weight or a covariance: a matrix, its diagonal, or a number."""
    signal = MATRICES[name].rows.removesuffix("s")
    layers = _layers(name, value, reader, meaning)
    layers = layers.fitted(lambda entries: _square(entries, size, signal), meaning)
    given = read_function(reader, layers)
    if isinstance(given, Table):
        pairs = zip(given.values, layers.matrices, strict=True)
        values = each(lambda pair: _definite(pair[0], name, pair[1].where, reader), pairs)
        return Weight(name, replace(given, values=tuple(values)), None)
    if given.constant is None:
        return Weight(name, given, None)
    matrix = _definite(given.constant, name, layers.where, reader)
    return Weight(name, given if matrix == given.constant else None, matrix)


def _square(entries: Entries, size: int, signal: str) -> Entries:
    if not entries.flat:
        return entries.shaped(size, size, f"a row and a column for each {signal}")
    diagonal = list(entries.rows[0]) * (size if entries.single else 1)
    if len(diagonal) != size:
        raise entries.misfit(f"a list of {size} (the diagonal: one for each {signal})")
    rows = [[0] * i + [value] + [0] * (size - i - 1) for i, value in enumerate(diagonal)]
    return replace(entries, rows=rows)


def _output_weight(layers: Layers, n: int, reader: Reader) -> Weight:
    height = (layers.first.upright() if n == 1 else layers.first).shape[0]
    if height > limits.STATES:
        raise InputError(f"weights.C has more than the limit of {limits.STATES} rows")
    given = read_function(reader, layers.shaped(height, n, "a column for each state"))
    if isinstance(given, Table) or (C := given.constant) is None:
        return Weight("C", given, None)
    with place("weights.C, in Q = C'C"):
        return Weight("C", given, bounded_result(C.T @ C))


def _definite(typed: Matrix, key: str, where: str, reader: Reader) -> Matrix:
    """Q >= 0 or R > 0, mended if it misses that by rounding alone."""
    used = _symmetric(typed, where) if key in STRICT else _semidefinite(typed, key, where)
    if key in STRICT and not is_positive_definite(used):
        general = "some input direction has no positive cost" if key == "R" else _NO_COVARIANCE
        cause = _culprit(used, key, zero_allowed=False) or general
        raise InputError(f"{where} is not positive definite: {cause}")
    if used != typed:
        reader.warnings.append(_warning(where.removeprefix("weights."), typed, used))
    return used


def _symmetric(W: Matrix, where: str) -> Matrix:
    if W == W.T:
        return W
    mean = symmetrised(W) * Fraction(1, 2)
    if entry := beyond_rounding(W, mean):
        raise asymmetry(W, where, *entry)
    with place(where):
        return bounded_result(mean)


def asymmetry(W: Matrix, where: str, i: int, j: int) -> InputError:
    """The error for a matrix whose entries (i, j) and (j, i) differ."""
    return InputError(
        f"{where} is not symmetric: row {i + 1}, column {j + 1} is {rounded(W[i, j], digits=17)}, "
        f"and row {j + 1}, column {i + 1} is {rounded(W[j, i], digits=17)}"
    )


def _semidefinite(typed: Matrix, key: str, where: str) -> Matrix:
    Q = _symmetric(typed, where)
    if typed == Q and is_positive_semidefinite(Q):
        return Q
    # The mean of Q and Q' may be definite by accident, so its negligible pivots go too.
    if (result := mended(Q)) is not None:
        return result
    if typed != Q and is_positive_semidefinite(Q):
        return Q
    cause = _culprit(Q, key, zero_allowed=True) or (
        "some state has a negative cost; if Q is a rounded C'C, give C in its place"
        if key == "Q"
        else _NO_COVARIANCE
    )
    raise InputError(f"{where} is not positive semidefinite: {cause}")


def _culprit(W: Matrix, name: str, *, zero_allowed: bool) -> str | None:
    """A diagonal entry that alone spoils the weight."""
    i = min(range(W.shape[0]), key=lambda i: W[i, i])
    if W[i, i] > 0 or (zero_allowed and W[i, i] == 0):
        return None
    return f"row {i + 1}, column {i + 1} of {name} is {rounded(W[i, i])}"


def _warning(name: str, typed: Matrix, used: Matrix) -> str:
    missed = "semidefiniteness" if typed == typed.T else "symmetry"
    change = rounded(max(map(abs, (used - typed).entries())), UP, 2)
    return (
        f"{name} missed {missed} by rounding alone, and was mended: no entry moved by more than "
        f"{change}, and the certificate holds the matrix that was used"
    )
