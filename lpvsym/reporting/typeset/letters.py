"""Letters beyond ASCII for pdflatex, which has few of them.

A word is spelt with LaTeX's commands where there are some. Any other is drawn from the outlines of
a font, so that the source compiles with no further package or font.
"""

import re
import unicodedata
from dataclasses import dataclass
from textwrap import fill

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextPath, text_to_path

from ...figures.fonts import SERIF, families, family
from .formula import SIGNS

_COMMANDS = {sign: rf"\ensuremath{{{command}}}" for sign, command in SIGNS.items()} | {
    "–": "--{}", "—": "---{}", "“": "{``}", "”": "{''}", "‘": "{`}", "’": "{'}", "…": r"\dots{}",
    "°": r"\textdegree{}", "µ": r"\textmu{}", "·": r"\ensuremath{{\cdot}}",
    "ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}", "ø": r"\o{}",
    "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}",
}  # fmt: skip
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
                    "`'^~=u.\"rHvc", strict=True))  # fmt: skip
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}

# Words that run from right to left are drawn together, which keeps them in order.
_RIGHT_TO_LEFT = "[\u0590-\u08ff]+(?: [\u0590-\u08ff]+){0,4}"
_WORD = re.compile(f"{_RIGHT_TO_LEFT}|[“”‘’…]|(?:[A-Za-z]|[^\0-\x7f“”‘’…])+")
# Outlines are traced at this size. DejaVu is then made as high as Latin Modern.
_POINTS, _SCALE = 200, 0.87


@dataclass(frozen=True)
class Drawing:
    """`key` is the word in UTF-16, as hex. The width, and the outline in PDF's operators, are in
    ems. `code_points` stands in for the outline under another engine than pdflatex.
    """

    key: str
    width: float
    outline: str
    code_points: str


def _spelt(letter: str) -> str | None:
    """The letter in ASCII, if LaTeX has it."""
    if letter.isascii():
        return letter
    if letter in _COMMANDS:
        return _COMMANDS[letter]
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and (accent := _ACCENTS.get("".join(accents))):
        return f"\\{accent}{{{base}}}"
    position = _SCRIPTS.get(unicodedata.decomposition(letter).partition(" ")[0])
    if position and (plain := _spelling(unicodedata.normalize("NFKD", letter))):
        return f"{position}{{{plain}}}"
    return None


def _spelling(word: str) -> str | None:
    letters = list(map(_spelt, word))
    return None if None in letters else "".join(filter(None, letters))


def _with_code_points(word: str) -> str:
    return "".join(_spelt(c) or rf"{{[}}U+{ord(c):04X}{{]}}\allowbreak{{}}" for c in word)


def _drawn(word: str) -> Drawing:
    font = FontProperties(family=[SERIF, *families(word)], size=_POINTS)
    width = text_to_path.get_text_width_height_descent(word, font, ismath=False)[0]
    em = _POINTS / _SCALE
    outline = " ".join(
        f"{x:.3f} {y:.3f} {'l' if k else 'm'}"
        for polygon in TextPath((0, 0), word, prop=font).to_polygons()
        for k, (x, y) in enumerate(np.asarray(polygon) / em)
    )
    key = word.encode("utf-16-be").hex()
    return Drawing(key, round(width / em, 3), fill(outline, 100), _with_code_points(word))


def in_ascii(source: str) -> tuple[str, list[Drawing]]:
    """The LaTeX in ASCII, and the drawings that it refers to."""
    drawn: dict[str, Drawing] = {}

    def replaced(found: re.Match[str]) -> str:
        word = found[0]
        if spelling := word if word.isascii() else _spelling(word):
            return spelling
        if not all(map(family, word)):
            return _with_code_points(word)
        if word not in drawn:
            drawn[word] = _drawn(word)
        return rf"\lpvsymword{{{drawn[word].key}}}"

    return _WORD.sub(replaced, source), list(drawn.values())
