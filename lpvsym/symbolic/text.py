"""The Routh polynomials as text, for a person or for `sympify`.

Terms are printed straight from the ring, as SymPy's printer takes seconds to sort a long sum.
"""

import builtins
import keyword
from collections.abc import Sequence
from typing import Any

import sympy
from sympy.polys.rings import PolyElement

from .algebra import hurwitz_matrix
from .derivation import Derivation

# Python's parser recurses once for each term of a sum, so a long one goes in brackets.
_GROUP = 40


def _spelling(symbol: sympy.Symbol) -> str:
    """What `sympify` reads as this symbol: its name, unless that means something else there."""
    name: str = symbol.name
    taken = keyword.iskeyword(name) or hasattr(sympy, name) or hasattr(builtins, name)
    plain = name.isascii() and name.isidentifier() and not taken and name[0] != "_"
    return name if plain else f"Symbol({name!r})"


def _sum(terms: Sequence[str]) -> str:
    later = (f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in terms[1:])
    return terms[0] + "".join(later) if terms else "0"


def _terms(polynomial: PolyElement, names: Sequence[str]) -> list[str]:
    terms = []
    for power, factor in polynomial.terms():
        parts = [x if e == 1 else f"{x}**{e}" for x, e in zip(names, power, strict=True) if e]
        top, bottom = abs(factor.numerator), factor.denominator
        product = "*".join(parts if parts and top == 1 else [str(top), *parts])
        terms.append("-" * (factor < 0) + product + f"/{bottom}" * (bottom != 1))
    return terms


def _readable(polynomial: PolyElement) -> str:
    names = (symbol.name for symbol in polynomial.ring.symbols)
    return _sum(_terms(polynomial, [x if x.isidentifier() else repr(x) for x in names]))


def _sympifiable(polynomial: PolyElement) -> str:
    terms = _terms(polynomial, [_spelling(symbol) for symbol in polynomial.ring.symbols])
    while len(terms) > _GROUP:
        terms = [f"({_sum(terms[k : k + _GROUP])})" for k in range(0, len(terms), _GROUP)]
    return _sum(terms)


def _hurwitz(derivation: Derivation, order: int) -> str:
    return str(hurwitz_matrix((sympy.S.One, *derivation.c), order))


def routh_json(derivation: Derivation) -> dict[str, Any]:
    """The object that `lpvsym routh --json` prints. The c_k must be within the size limits."""
    expansion = derivation.expansion
    assert expansion is not None
    coefficients = [_sympifiable(c) for c in expansion.coefficients[1:]]

    def determinant(order: int) -> str:
        """A function of the c_k, applied to their texts so that each of those stands once."""
        used = slice(2 * order - 1)
        arguments = ", ".join(symbol.name for symbol in derivation.c[used])
        body = f"Determinant(Matrix({_hurwitz(derivation, order)}))"
        return f"Lambda(({arguments}), {body})({', '.join(coefficients[used])})"

    listed = enumerate(expansion.routh, 1)
    return {
        "routh": [determinant(order) if f is None else _sympifiable(f) for order, f in listed],
        "expanded": list(derivation.expanded),
        "coefficients": coefficients,
        "gains": [[symbol.name for symbol in row] for row in derivation.K.tolist()],
        "states": list(derivation.states),
        "inputs": list(derivation.inputs),
    }


def routh_lines(derivation: Derivation) -> list[str]:
    """What `lpvsym routh` prints. The c_k must be within the size limits."""
    expansion = derivation.expansion
    assert expansion is not None
    lines = [
        f"With K = {derivation.K.tolist()}, A - BK is Hurwitz exactly where every f_i > 0.",
        f"In u = -Kx, x is ({', '.join(derivation.states)}) "
        f"and u is ({', '.join(derivation.inputs)}).",
        "",
    ]
    for order, f in enumerate(expansion.routh, 1):
        text = f"det {_hurwitz(derivation, order)}" if f is None else _readable(f)
        lines.append(f"f_{order} = {text}")
    if not all(derivation.expanded):
        polynomial = f"det({derivation.s}I - A + BK)"
        lines += ["", f"The determinants are too large to multiply out. From {polynomial}:", ""]
        pairs = zip(derivation.c, expansion.coefficients[1:], strict=True)
        lines += [f"{symbol} = {_readable(c)}" for symbol, c in pairs]
    return lines
