"""Formulas, which are LaTeX: pdflatex reads them as they are, and the HTML converts them."""

import re
from dataclasses import dataclass

from .escaping import unbroken

_GREEK_NAMES = re.findall(
    r"\w+",
    """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau
    upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega""",
)
GREEK = dict(zip(_GREEK_NAMES, "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True))
SIGNS = {letter: "\\" + name for name, letter in GREEK.items()} | {
    "−": "-", "×": r"\times", "·": r"\cdot", "±": r"\pm", "≤": r"\le", "≥": r"\ge", "≺": r"\prec",
    "≻": r"\succ", "⪯": r"\preceq", "⪰": r"\succeq", "∈": r"\in", "≈": r"\approx", "≠": r"\ne",
    "→": r"\to", "∞": r"\infty", "…": r"\ldots", "∇": r"\nabla", "∂": r"\partial", "‖": r"\|",
    "⊤": r"\top", "∑": r"\sum", "∫": r"\int", "⟨": r"\langle", "⟩": r"\rangle", "′": "'",
    "𝒫": r"\mathcal{P}", "𝒞": r"\mathcal{C}", "𝒦": r"\mathcal{K}", "ℓ": r"\ell",
}  # fmt: skip
_OPERATORS = {"\\" + name: rf"\operatorname{{{name}}}" for name in ("diag", "Ric", "tr")}
_TOKEN = re.compile(r"@[a-z]+|\\[A-Za-z]+|.")


@dataclass(frozen=True)
class Formula:
    """A long one may be broken after ", ", and before a sign that has a space on each side."""

    tex: str = ""

    @property
    def continuing(self) -> "Formula":
        """After an empty group, a leading + or = has its space on both sides."""
        return Formula("{}" + self.tex)


EQUALS = Formula("=")


def math(source: str, /, **values: Formula | int) -> Formula:
    r"""Our own LaTeX, with Unicode signs, \diag, \Ric and \tr, and @name for one of the values.

    >>> print(math("A_@k^⊤X ≺ 0", k=12).tex)
    A_{12}^\top X \prec 0
    """
    tex = ""
    for token in _TOKEN.findall(source):
        if token.startswith("@"):
            value = values[token[1:]]
            token = str(value) if isinstance(value, int) else value.tex
            if tex.endswith(("_", "^")):
                token = f"{{{token}}}"
        token = SIGNS.get(token) or _OPERATORS.get(token, token)
        joins_a_command = token[:1].isalpha() and re.search(r"\\[A-Za-z]+$", tex[-20:])
        tex += f" {token}" if joins_a_command else token
    return Formula(tex)


def as_typed(text: str) -> Formula:
    """The user's identifier or formula, in sans serif."""
    return Formula(rf"\textsf{{{unbroken(text)}}}".replace(" ", "~"))


def row(*parts: Formula) -> Formula:
    return Formula(" ".join(part.tex for part in parts))


def fenced(*parts: Formula, fences: str = "()") -> Formula:
    """The parts between two fences, with commas between them."""
    return Formula(fences[0] + ", ".join(part.tex for part in parts) + fences[1])


def subscripted(name: Formula, index: Formula) -> Formula:
    """A name that is more than a letter is put in parentheses."""
    return math("@name_@index", name=name if len(name.tex) == 1 else fenced(name), index=index)


@dataclass(frozen=True)
class MatrixFormula:
    """A matrix in square brackets. One of numbers is set flush right."""

    rows: tuple[tuple[Formula, ...], ...]
    numeric: bool = False

    @property
    def formula(self) -> Formula:
        align = ("r" if self.numeric else "c") * len(self.rows[0])
        body = " \\\\\n".join(" & ".join(entry.tex for entry in line) for line in self.rows)
        array = f"\\begin{{array}}{{{align}}}\n{body}\n\\end{{array}}"
        return Formula(rf"\left[\!\!{array}\!\!\right]")
