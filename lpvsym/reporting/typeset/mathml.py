"""Formulas as MathML Core, which browsers set without a script, and their width on a page."""

from functools import lru_cache
from html import escape
from xml.etree.ElementTree import Element, fromstring

from math_core import LatexToMathML

from .escaping import SPECIAL, text_width
from .formula import Formula, MatrixFormula

_CONVERTER = LatexToMathML(fancy_error=False)
# In a text, the converter lacks or changes these. Each passes through it as a private character.
_STAND_INS = {c: chr(0xE000 + ord(c)) for c in "#$%&_^~`'\""}
# The size of a subscript, and the gap between two columns of a matrix in ems.
_SCRIPT, _COLUMN_GAP = 0.8, 1.0


def mathml(formula: Formula, display: bool = False) -> str:
    """With `display`, fractions and sums are as large as on a line of their own."""
    source = r"\displaystyle " * display + formula.tex
    for sign, stand_in in _STAND_INS.items():
        source = source.replace(SPECIAL[sign], stand_in)
    element = _CONVERTER.convert_with_local_state(source, displaystyle=False)
    for sign, stand_in in _STAND_INS.items():
        element = element.replace(stand_in, escape(sign))
    # XML does not know this entity, and page.css lowers a prime.
    return element.replace("&ApplyFunction;", "\u2061").replace("<mo>′", '<mo class="prime">′')


@lru_cache(maxsize=4096)
def width(formula: Formula) -> float:
    """An estimate in ems, a little above the width in Computer Modern."""
    return _width(fromstring(mathml(formula.continuing)))


def column_widths(grid: MatrixFormula) -> list[float]:
    """Each column with the gap after it."""
    return [max(map(width, column)) + _COLUMN_GAP for column in zip(*grid.rows, strict=True)]


def _width(element: Element) -> float:
    parts = list(map(_width, element))
    match element.tag:
        case "mi" | "mn" | "mo" | "mtext":
            return _token_width(element)
        case "mspace":
            return float(element.get("width", "0").removesuffix("em"))
        case "msub" | "msup" | "msubsup":
            return parts[0] + _SCRIPT * max(parts[1:]) + 0.05
        case "mfrac":
            return max(parts) * (_SCRIPT if element.get("displaystyle") == "false" else 1) + 0.25
        case "munder" | "mover":
            return max(parts)
        case "mtable":
            columns = zip(*element, strict=True)
            return sum(max(map(_width, cells)) + _COLUMN_GAP for cells in columns) - 0.5
    return sum(parts)


def _token_width(token: Element) -> float:
    text = "".join(token.itertext()).strip("\u2061")
    if token.tag == "mn":
        return 0.5 * len(text) - 0.22 * text.count(".")
    if text in "()[]{},.|/:‖∗′":
        return 0.45 if text else 0.17
    if token.tag == "mo":
        return 0.8 if token.get("lspace") == "0" else 1.3
    return 1.35 if text == "…" else text_width(text) + 0.08
