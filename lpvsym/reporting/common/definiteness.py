"""The numbers that show a symmetric matrix to be definite, or not to be."""

from fractions import Fraction
from itertools import accumulate
from operator import mul

from ...verifier.core.matrix import Matrix
from ..typeset.document import Text, listed, text
from ..typeset.formula import Formula
from ..typeset.numbers import cut

# Up to this size a reader can multiply out the leading minors, which are short decimals.
_BY_HAND = 3
MINOR_DIGITS = 30


def pivots(M: Matrix) -> list[Fraction]:
    """The diagonal D of M = LDL', as far as elimination without exchanges goes.

    It stops after a negative pivot, and after a zero one whose row is not zero.
    """
    upper = [list(line[i:]) for i, line in enumerate(M.rows)]
    found, previous = [], 1
    while upper:
        top = upper.pop(0)
        found.append(Fraction(top[0], previous * M.denominator))
        if top[0] < 0 or (top[0] == 0 and any(top)):
            break
        if top[0]:
            for i, line in enumerate(upper, 1):
                pairs = zip(line, top[i:], strict=True)
                line[:] = [(top[0] * x - top[i] * y) // previous for x, y in pairs]
            previous = top[0]
    return found


def minors(M: Matrix) -> list[Fraction]:
    """The leading principal minors, up to the first that is not positive."""
    found = list(accumulate(pivots(M), mul))
    return found[: next((k + 1 for k, x in enumerate(found) if x <= 0), len(found))]


def shown(M: Matrix, digits: int = 6) -> tuple[str, list[Formula]]:
    """The leading minors of a small matrix or the pivots of a larger one, and which they are."""
    if len(M.rows) <= _BY_HAND:
        return "leading minor", [cut(x, MINOR_DIGITS) for x in minors(M)]
    return "pivot", [cut(x, digits) for x in pivots(M)]


def evidence(M: Matrix) -> Text:
    """ "the leading minors 2 and 17", or "the pivots ..." of a larger matrix."""
    kind, values = shown(M)
    return text(f"the {kind}{'s' * (len(values) > 1)} @values", values=listed(values))
