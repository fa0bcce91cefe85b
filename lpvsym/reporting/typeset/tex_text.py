"""Any text, and any formula, in ASCII LaTeX that needs no particular font encoding."""

import re
import unicodedata

from ...verifier.display.text import printable
from .formula import QUAD, Accent, Atom, Formula, Grid, Ratio, Row, Script
from .symbols import GREEK

_SIGNS = {letter: "\\" + name for name, letter in GREEK.items()} | {
    "−": "-", "×": r"\times", "·": r"\cdot", "±": r"\pm", "≤": r"\le", "≥": r"\ge", "≺": r"\prec",
    "≻": r"\succ", "⪯": r"\preceq", "⪰": r"\succeq", "∈": r"\in", "≈": r"\approx", "≠": r"\ne",
    "→": r"\to", "∞": r"\infty", "…": r"{\ldots}", "∇": r"\nabla", "∂": r"\partial", "‖": r"\|",
    "⊤": r"\top", "∑": r"\sum", "∫": r"\int", "⟨": r"\langle", "⟩": r"\rangle", "′": r"{}'",
    "𝒫": r"\mathcal{P}", "𝒞": r"\mathcal{C}", "𝒦": r"\mathcal{K}", "µ": r"\mu", "°": r"{}^\circ",
    "ℓ": r"\ell",
}  # fmt: skip
_MARKS = _SIGNS | {"{": r"\{", "}": r"\}", ":": "{:}", "×": r"{\times}"}
_SPECIAL = {c: "\\" + c for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"{\ttfamily\char34}",
    "`": r"\textasciigrave{}", "'": r"\textquotesingle{}", "[": "{[}", "]": "{]}", "*": "{*}",
    "–": "--{}", "—": "---{}", "“": "{``}", "”": "{''}", "‘": "{`}", "’": "{'}", "…": r"\dots{}",
    "ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}", "ø": r"\o{}",
    "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}",
}  # fmt: skip
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
                    "`'^~=u.\"rHvc", strict=True))  # fmt: skip
_LONG_WORD, _PIECE = 24, 4


def _character(c: str) -> str:
    if c in _SPECIAL:
        return _SPECIAL[c]
    if c.isascii():
        return c
    if c in _SIGNS:
        return f"\\ensuremath{{{_SIGNS[c]}}}"
    parts = unicodedata.normalize("NFD", c)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return f"{{[}}U+{ord(c):04X}{{]}}\\allowbreak{{}}"


def _word(word: str) -> str:
    letters = list(map(_character, word))
    if len(word) > _LONG_WORD:
        letters[_PIECE::_PIECE] = [r"\allowbreak{}" + x for x in letters[_PIECE::_PIECE]]
    return re.sub(r"(?<=,)(?=,)", "{}", "".join(letters))


def escape(text: str) -> str:
    """LaTeX that prints this text and does nothing else. A long word may break anywhere."""
    text = unicodedata.normalize("NFC", printable(text))
    # Two hyphens would print as a dash, so an empty group keeps them apart.
    return "{}".join(
        " ".join(map(_word, part.split(" "))) for part in re.split("(?<=-)(?=-)", text)
    )


def _atom(atom: Atom) -> str:
    match atom.kind:
        case "number":
            starts = range(0, len(atom.text), 8 if len(atom.text) > _LONG_WORD else _LONG_WORD)
            return r"\allowbreak ".join(atom.text[k : k + starts.step] for k in starts)
        case "space":
            return r"\quad" if atom == QUAD else r"\,"
        case "function":
            known = atom.text in ("min", "max", "inf", "det")
            return "\\" + atom.text if known else f"\\operatorname{{{atom.text}}}"
        case "relation" | "operator":
            return _SIGNS.get(atom.text, atom.text)
        case "word":
            return f"\\mathit{{{atom.text}}}"
        case "name":
            return f"\\text{{\\sffamily {escape(atom.text)}}}"
        case "text":
            return f"\\text{{{escape(atom.text)}}}"
    return _MARKS.get(atom.text, atom.text)


def _join(parts: tuple[Formula, ...]) -> str:
    out = ""
    for part in parts:
        joint = isinstance(part, Atom) and part.kind in ("operator", "relation")
        spelt = f" {formula(part)} " if joint else formula(part)
        out += " " * bool(spelt[:1].isalpha() and re.search(r"\\[A-Za-z]+$", out[-12:])) + spelt
    return out.strip()


def formula(node: Formula) -> str:
    match node:
        case Atom():
            return _atom(node)
        case Row(parts):
            return _join(parts)
        case Script(base, below, above):
            scripts = (f"{c}{{{formula(x)}}}" for c, x in (("_", below), ("^", above)) if x)
            return formula(base) + "".join(scripts)
        case Ratio(top, bottom, small):
            return f"\\{'t' * small}frac{{{formula(top)}}}{{{formula(bottom)}}}"
        case Accent(base, mark):
            return f"\\{mark}{{{formula(base)}}}"
        case Grid(rows, numeric):
            align = ("r" if numeric else "c") * len(rows[0])
            body = " \\\\\n".join(" & ".join(map(formula, line)) for line in rows)
            return f"\\left[\\begin{{array}}{{@{{}}{align}@{{}}}}\n{body}\n\\end{{array}}\\right]"
