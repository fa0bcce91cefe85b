"""Symbols of our own that no parameter of the user's is mistaken for."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sympy import Symbol


def family(
    letter: str, endings: Sequence[str], parameters: Sequence[str], key: Callable[[str], str]
) -> "tuple[Symbol, ...]":
    """The symbols LETTER + ending. All get a prime if one has the `key` of a parameter's name."""
    from sympy import Symbol  # the solver's process imports this module, and does without SymPy

    taken = set(map(key, parameters))
    while any(key(letter + ending) in taken for ending in endings):
        letter += "prime"
    return tuple(Symbol(letter + ending) for ending in endings)


def look(name: str) -> str:
    """What is left of a name in print, where c1 and c_1 are alike."""
    return name.replace("_", "")
