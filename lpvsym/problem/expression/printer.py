"""Names and numbers as a certificate's formulas spell them, and as a problem file may too."""

import re
from decimal import Context, Decimal
from fractions import Fraction

from ...verifier.model.codec import exact
from ...verifier.model.formulas.formula import FUNCTIONS

CALLS = (*FUNCTIONS, "interp1")
BUILT_IN = ("pi", *CALLS)

_WORD = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_MOST_ZEROS = 6  # a numeral with more is written with an exponent


def spelt(name: str) -> str:
    """The name as a formula holds it: in backticks, unless it is a plain word of its own."""
    plain = _WORD.fullmatch(name) and name not in BUILT_IN
    return name if plain else f"`{name.replace('`', '``')}`"


def numeral(value: Fraction) -> str:
    """A number as a decimal, or else as a quotient."""
    text = exact(value)
    if "/" in text:
        return "/".join(numeral(Fraction(part)) for part in value.as_integer_ratio())
    if text.count("0") <= _MOST_ZEROS:
        return text
    plain = Decimal(text).normalize(Context(prec=len(text)))
    padded = len(text) - len(plain.as_tuple().digits) > _MOST_ZEROS + 2
    return f"{plain:e}".replace("+", "") if padded else text
