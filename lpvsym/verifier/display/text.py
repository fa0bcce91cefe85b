"""Numbers and names as text that is safe to print."""

import re
from collections.abc import Callable, Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

from ..core.matrix import Matrix
from ..core.polynomial import lift
from ..model.codec import exact

DOWN, UP, NEAREST = ROUND_FLOOR, ROUND_CEILING, ROUND_HALF_EVEN

# No-break, thin and other spaces, as a word processor puts them in a unit.
_SPACES = re.compile(r"[\xa0\u2000-\u200a\u202f\u205f\u3000]")


def printable(text: str) -> str:
    """The text on one line, with control and invisible characters spelt out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in _SPACES.sub(" ", text))


def rounded(value: Fraction, rounding: str = NEAREST, digits: int = 6) -> str:
    """The number to so many significant digits, rounded in the given direction."""
    context = Context(prec=digits, rounding=rounding)
    number: Decimal = context.normalize(context.divide(value.numerator, value.denominator))
    return f"{number:f}" if -5 < number.adjusted() < max(digits, 7) else f"{number:e}"


def in_full(value: Fraction) -> str:
    """The number with every digit, and a power of ten in place of a long run of zeros."""
    plain = exact(value)
    return plain if "/" in plain or len(plain) < 20 else _with_exponent(value, plain)


def _with_exponent(value: Fraction, decimal: str) -> str:
    return rounded(value, digits=len(decimal.replace(".", "").strip("-0"))).replace("e+", "e")


def cut(value: Fraction) -> str:
    """The number in full; or if it has very many digits, as a bound on pi has, some and dots."""
    found = re.fullmatch(r"(-?[0-9]+\.0*[0-9]{6})[0-9]{10,}(e.*)?", text := in_full(value))
    return f"{found[1]}...{found[2] or ''}" if found else text


def interval(low: Fraction, high: Fraction) -> str:
    """An interval on which something is claimed. It is exact, as no rounding would be safe."""
    return f"[{in_full(low)}, {in_full(high)}]"


def short(value: Fraction) -> str:
    """The exact number if that is short, else a rounded one marked with ~."""
    text = rounded(value, digits=12)
    if Fraction(text) == value:
        return text
    return (
        str(value)
        if max(abs(value.numerator) // 1000, value.denominator) < 1000
        else f"~{rounded(value)}"
    )


def matrix(M: Matrix, show: Callable[[Fraction], str] = short) -> str:
    """An irrational entry, which comes as a narrow interval, is rounded and marked with ~."""
    rows = (
        (f"~{rounded(x)}" if lift(top).radius else show(x) for x, top in zip(*pair, strict=True))
        for pair in zip(M.centre().fractions(), M.rows, strict=True)
    )
    return "[" + "; ".join(", ".join(row) for row in rows) + "]"


def listed(words: Iterable[str]) -> str:
    """ "a", "a and b", or "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def sentence(words: str) -> str:
    return f"{words[0].upper()}{words[1:]}."


def gain_name(inputs: int, row: int, column: int) -> str:
    """K1, K2, ... for one input, and K1_1, K1_2, ... for several."""
    return f"K{column + 1}" if inputs == 1 else f"K{row + 1}_{column + 1}"


def point(names: Sequence[str], values: Sequence[Fraction]) -> str:
    """A space and "at a = 1, b = 2", or nothing for a plant without parameters."""
    pairs = [f"{name} = {short(value)}" for name, value in zip(names, values, strict=True)]
    return printable(" at " + ", ".join(pairs)) if pairs else ""
