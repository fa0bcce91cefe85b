"""Any text as LaTeX that prints it and does nothing else, in any font encoding."""

import re
import unicodedata

from ...verifier.display.text import printable

SPECIAL = {c: "\\" + c for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"{\ttfamily\char34}",
    "`": r"\textasciigrave{}", "'": r"\textquotesingle{}", "[": "{[}", "]": "{]}", "*": "{*}",
}  # fmt: skip
# In ems: a wider word may break after every few letters.
_WIDE_WORD, _FEW_LETTERS = 13, 4


def text_width(text: str) -> float:
    """In ems, a little above that of Computer Modern."""

    def letter(c: str) -> float:
        if c in "mwMW%&@" or unicodedata.east_asian_width(c) in "WF":
            return 1.0
        return 0.33 if c in " .,:;iljft()[]'" else 0.78 if c.isupper() else 0.53

    return sum(map(letter, text))


def unbroken(text: str) -> str:
    """What is not ASCII is left for `letters`."""
    escaped = unicodedata.normalize("NFC", printable(text)).translate(str.maketrans(SPECIAL))
    return re.sub(r"([-,])(?=\1)", r"\1{}", escaped)  # -- and ,, would each print as one sign


def escape(text: str) -> str:
    """As `unbroken`, but a line may end inside a long word."""

    def word(letters: str) -> str:
        if text_width(letters) <= _WIDE_WORD:
            return unbroken(letters)
        starts = range(0, len(letters), _FEW_LETTERS)
        return r"\allowbreak{}".join(unbroken(letters[k : k + _FEW_LETTERS]) for k in starts)

    return " ".join(map(word, unicodedata.normalize("NFC", printable(text)).split(" ")))
