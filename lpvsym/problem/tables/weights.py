"""The [weights] table: Q >= 0 and R > 0, from any of their short forms."""

from collections.abc import Mapping
from fractions import Fraction

from ...errors import InputError
from ...verifier.display.text import UP, rounded
from ...verifier.kernel.algebra.linalg import is_positive_definite, is_positive_semidefinite
from ...verifier.kernel.algebra.matrix import Matrix, symmetrised
from .. import limits
from ..matrices.reader import Reader
from ..numbers import bounded_result
from ..source import place
from .mending import beyond_rounding, mended


def read_weights(
    table: Mapping[str, object], reader: Reader, n: int, m: int
) -> tuple[Matrix, Matrix, list[str]]:
    """Q, R, and a warning for each that was mended."""
    if "Q" in table and "C" in table:
        raise InputError("weights: give Q or C (for Q = C'C), not both")
    if "Q" not in table and "C" not in table:
        raise InputError("weights.Q is missing (or C, for Q = C'C)")
    if "R" not in table:
        raise InputError("weights.R is missing")
    if "C" in table:
        typed_Q = Q = _output_weight(table["C"], reader, n)
    else:
        typed_Q = _square(table["Q"], "weights.Q", reader, n, "state")
        Q = _semidefinite(typed_Q)
    typed_R = _square(table["R"], "weights.R", reader, m, "input")
    R = _symmetric(typed_R, "R")
    if not is_positive_definite(R):
        cause = _culprit(R, "R", zero_allowed=False) or "some input direction has no positive cost"
        raise InputError(f"weights.R is not positive definite: {cause}")
    pairs = (("Q", typed_Q, Q), ("R", typed_R, R))
    return Q, R, [_warning(name, typed, used) for name, typed, used in pairs if typed != used]


def _square(value: object, where: str, reader: Reader, size: int, thing: str) -> Matrix:
    entries = reader.entries(value, where)
    if entries.single:
        return Matrix.identity(size) * reader.matrix(entries)[0, 0]
    if entries.flat:
        return Matrix.diagonal(reader.vector(entries, size, f"the diagonal: one for each {thing}"))
    return reader.matrix(entries.shaped(size, size, f"a row and a column for each {thing}"))


def _output_weight(value: object, reader: Reader, n: int) -> Matrix:
    entries = reader.entries(value, "weights.C")
    if n == 1:
        entries = entries.upright()
    if entries.shape[0] > limits.STATES:
        raise InputError(f"weights.C has more than the limit of {limits.STATES} rows")
    C = reader.matrix(entries.shaped(entries.shape[0], n, "a column for each state"))
    with place("weights.C, in Q = C'C"):
        return bounded_result(C.T @ C)


def _symmetric(W: Matrix, name: str) -> Matrix:
    if W == W.T:
        return W
    mean = symmetrised(W) * Fraction(1, 2)
    if entry := beyond_rounding(W, mean):
        raise asymmetry(W, f"weights.{name}", *entry)
    with place(f"weights.{name}"):
        return bounded_result(mean)


def asymmetry(W: Matrix, where: str, i: int, j: int) -> InputError:
    """The error for a matrix whose entries (i, j) and (j, i) differ."""
    return InputError(
        f"{where} is not symmetric: row {i + 1}, column {j + 1} is {rounded(W[i, j], digits=17)}, "
        f"and row {j + 1}, column {i + 1} is {rounded(W[j, i], digits=17)}"
    )


def _semidefinite(typed: Matrix) -> Matrix:
    Q = _symmetric(typed, "Q")
    if typed == Q and is_positive_semidefinite(Q):
        return Q
    # The mean of Q and Q' may be definite by accident, so its negligible pivots go too.
    if (result := mended(Q)) is not None:
        return result
    if typed != Q and is_positive_semidefinite(Q):
        return Q
    cause = _culprit(Q, "Q", zero_allowed=True) or (
        "some state has a negative cost; if Q is a rounded C'C, give C in its place"
    )
    raise InputError(f"weights.Q is not positive semidefinite: {cause}")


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
