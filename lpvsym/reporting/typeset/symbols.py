"""The symbol of each parameter: the user's name, as mathematics where that is unambiguous."""

import re
from collections import Counter
from collections.abc import Sequence

from .formula import Atom, Formula, Script, text_width

_NAMES = re.findall(
    r"\w+",
    """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau
    upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega""",
)
GREEK = dict(zip(_NAMES, "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True))
# The letters that the report uses alone, and those that it uses with numbers below.
_OURS = frozenset("ABCDEGHIJKLMNPQRSUVWXYZadeghijstuwxyzαγδεκλμτφωΔΛ")
_OUR_FAMILIES = frozenset("DGKMNPXYZcdfguwxzπΔ")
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


def _spelt(text: str) -> Atom:
    text = GREEK.get(text, text)
    return Atom("number" if text.isdigit() else "letter" if len(text) == 1 else "word", text)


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
            below = Atom("number", str(number)) if len(names) > 1 else None
            symbols.append(Script(Atom("letter", "ρ"), below) if below else Atom("letter", "ρ"))
        elif split is None or uses[split] > 1 or clashes(*split):
            symbols.append(Atom("name", name))
        else:
            base = _spelt(split[0])
            symbols.append(Script(base, _spelt(split[1])) if split[1] else base)
    return symbols
