"""The symbol of each parameter: the user's name, as mathematics where that is unambiguous."""

import re
from collections import Counter
from collections.abc import Sequence

from .escaping import text_width
from .formula import GREEK, Formula, as_typed, math

# The letters that the report uses alone, and those that it uses with numbers below.
_OURS = frozenset("ABCDEGHIJKLMNPQRSUVWXYZadeghijstuwxyzαβγδεηκλμξτφωΔΛ")
_OUR_FAMILIES = frozenset("DGKMNPTXYZcdfguwxyzπΔ")
_WIDEST = 7


def _parts(name: str) -> tuple[str, str] | None:
    """The base and the subscript of a name such as `a22`, `omega_n` or `speed`."""
    letters = "".join(GREEK.values())
    found = re.fullmatch(rf"([A-Za-z]+|[{letters}])(?:_([A-Za-z0-9]+)|([0-9]*))", name)
    return (GREEK.get(found[1], found[1]), found[2] or found[3]) if found else None


def is_alias(name: str) -> bool:
    """Whether the name is too long for a formula, or no identifier."""
    readable = (name.isascii() and name.isidentifier()) or _parts(name) is not None
    return not readable or text_width(name) > _WIDEST


def _spelt(text: str) -> str:
    text = GREEK.get(text, text)
    return text if text.isdigit() or len(text) == 1 else rf"\textit{{{text}}}"


def parameter_symbols(names: Sequence[str]) -> list[Formula]:
    """Symbols that differ from one another and from the report's own.

    A name that would be mistaken is set as typed, in sans serif. One that is long, or is no
    identifier, becomes rho_i, and the text says which it is.
    """
    plain = [not is_alias(name) for name in names]
    parts = [_parts(name) if fits else None for name, fits in zip(names, plain, strict=True)]
    uses = Counter(parts)

    def clashes(base: str, below: str) -> bool:
        if base == "ρ":
            return not all(plain) or (len(names) > 1 and not below)
        ours = base in _OUR_FAMILIES and (below.isdigit() or below in ("i", "ij", "K", "v"))
        return ours or (base, below) == ("A", "K") or (base in _OURS and not below)

    symbols: list[Formula] = []
    for number, (name, fits, split) in enumerate(zip(names, plain, parts, strict=True), 1):
        if not fits:
            symbols.append(math("ρ_@k" if len(names) > 1 else "ρ", k=number))
        elif split is None or uses[split] > 1 or clashes(*split):
            symbols.append(as_typed(name))
        else:
            base, below = split
            symbols.append(math(_spelt(base) + f"_{{{_spelt(below)}}}" * bool(below)))
    return symbols
