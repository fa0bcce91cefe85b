"""The Routh polynomials as text, for a person or for `sympify`.

Terms are printed straight from the ring, as SymPy's printer takes seconds to sort a long sum.
"""

import builtins
import keyword
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy
from sympy.polys.rings import PolyElement
from sympy.printing.str import StrPrinter

from .algebra import hurwitz_matrix
from .derivation import Derivation
from .routh import Coefficients

# Python's parser recurses once for each term of a sum, so a long one goes in brackets.
_GROUP = 40
# A call of more characters than this is given a name.
_SHORT_CALL = 24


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


class _Sympifiable(StrPrinter):  # type: ignore[misc]
    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return _spelling(symbol)


def _plain(symbol: sympy.Symbol) -> str:
    name: str = symbol.name
    return name if name.isidentifier() else repr(name)


def _grouped(terms: Sequence[str]) -> str:
    while len(terms) > _GROUP:
        terms = [f"({_sum(terms[k : k + _GROUP])})" for k in range(0, len(terms), _GROUP)]
    return _sum(terms)


class _Variables:
    """The texts of a ring's variables. A short call stands as it is, and a long one by its name."""

    def __init__(
        self,
        expansion: Coefficients,
        calls: Mapping[sympy.Symbol, sympy.Expr],
        name: Callable[[sympy.Symbol], str],
        formula: Callable[[sympy.Expr], str],
    ) -> None:
        self.texts: list[str] = []
        self.long: dict[str, str] = {}
        for k, symbol in enumerate(expansion.ring.symbols):
            used = symbol in calls and any(c.degree(k) > 0 for c in expansion.coefficients)
            text = formula(calls[symbol]) if used else name(symbol)
            if used and len(text) > _SHORT_CALL:
                self.long[name(symbol)], text = text, name(symbol)
            elif used and not (calls[symbol].is_Function or calls[symbol].is_Atom):
                text = f"({text})"
            self.texts.append(text)


def _applied(body: str, values: Mapping[str, str]) -> str:
    """The body as a function of some names, applied to their texts so that each stands once."""
    if not values:
        return body
    names = ", ".join(values) + "," * (len(values) == 1)
    return f"Lambda(({names}), {body})({', '.join(values.values())})"


def _coefficient_symbols(derivation: Derivation) -> tuple[sympy.Expr, ...]:
    """c0, c1, ..., cn, with 1 for a c0 that is 1."""
    return sympy.S.One if derivation.denominator == 1 else derivation.c0, *derivation.c


def routh_json(derivation: Derivation) -> dict[str, Any]:
    """The object that `lpvsym routh --json` prints. The c_k must be within the size limits."""
    expansion, c = derivation.expansion, _coefficient_symbols(derivation)
    assert expansion is not None
    variables = _Variables(expansion, derivation.call_values, _spelling, _Sympifiable().doprint)
    coefficients = [_grouped(_terms(x, variables.texts)) for x in expansion.coefficients]

    def written(order: int, f: PolyElement | None) -> str:
        if f is not None:
            return _grouped(_terms(f, variables.texts))
        used = {
            str(x): text for x, text in zip(c[: 2 * order], coefficients, strict=False) if x != 1
        }
        return _applied(f"Determinant(Matrix({hurwitz_matrix(c, order)}))", used)

    routh = [written(*pair) for pair in enumerate(expansion.routh, 1)]
    denominator, *rest = (_applied(text, variables.long) for text in coefficients)
    last = [denominator] * derivation.is_discrete
    gains = derivation.K.tolist() if derivation.has_gains else []
    return _flow_json(derivation) | {
        "routh": [*(_applied(text, variables.long) for text in routh), *last],
        "expanded": [*derivation.expanded, *(True for _ in last)],
        "coefficients": rest,
        "denominator": denominator,
        "gains": [[symbol.name for symbol in row] for row in gains],
        "in_offsets": derivation.in_offsets,
        "states": list(derivation.states),
        "inputs": list(derivation.inputs),
        "discrete": derivation.is_discrete,
    }


def _flow_json(derivation: Derivation) -> dict[str, Any]:
    if not derivation.transitions:
        return {}
    text = _Sympifiable().doprint
    return {
        "flow": [[*map(text, row)] for row in derivation.flow[1].tolist()],
        "transitions": {name: text(time) for name, time in derivation.transitions.items()},
    }


def _heading(derivation: Derivation) -> list[str]:
    problem = derivation.plant.problem
    if derivation.has_gains:
        lines = _gain_heading(derivation)
    else:
        states = ", ".join(derivation.loop_states)
        lines = [f"The frozen loop of ({states}) is stable exactly where every f_i > 0."]
    if derivation.is_discrete:
        lines.append(
            "The f_i are Routh's, for the map over one period after z = (1 + s)/(1 - s). "
            "The last is the leading coefficient."
        )
    if problem.dt and problem.dt[0] < problem.dt[1]:
        lines.append("They hold for each constant dt, and say nothing of a period that varies.")
    if problem.dt and problem.least_delay < (problem.delay or 0):
        lines.append("They are for the longest delay alone.")
    if problem.is_sampled:
        lines.append("They leave out the sample time and the delay. With dt they would have both.")
    if not derivation.frozen.is_linear:
        lines.append("They are for the linearisation at the trim, where no limit acts.")
    return lines


def _gain_heading(derivation: Derivation) -> list[str]:
    plant, gain = derivation.plant, str(derivation.K.tolist())
    if derivation.in_offsets:
        gain = f"K_s + {'W ' * ('scale' in plant.functions)}{gain}"
    claim = "E^-1 (A - BK) is Hurwitz" if "E" in plant.functions else "A - BK is Hurwitz"
    if derivation.is_discrete or plant.problem.written.equations:
        claim = "the frozen loop is stable"
    lines = [
        f"With K = {gain}, {claim} exactly where every f_i > 0.",
        f"In u = -Kx, x is ({', '.join(derivation.states)}) "
        f"and u is ({', '.join(derivation.inputs)}).",
    ]
    if plant.schedule:
        scale = ", and W the diagonal matrix of its scale" * ("scale" in plant.functions)
        lines.append(f"K_s is the certificate's schedule{scale}.")
    elif derivation.in_offsets:
        lines.append("K_s is the problem's own gain.")
    elif plant.problem.scheduled or plant.problem.dt:
        lines.append(
            "For the f_i in the offsets from a schedule, give `lpvsym routh` the certificate."
        )
    return lines


def routh_lines(derivation: Derivation) -> list[str]:
    """What `lpvsym routh` prints. The c_k must be within the size limits."""
    expansion, c = derivation.expansion, _coefficient_symbols(derivation)
    assert expansion is not None
    variables = _Variables(expansion, derivation.calls, _plain, str)

    def written(polynomial: PolyElement) -> str:
        return _sum(_terms(polynomial, variables.texts))

    lines = _heading(derivation)
    if derivation.is_discrete and not all(derivation.expanded):
        lines += ["", f"{c[0]} = {written(expansion.coefficients[0])}"]
    elif c[0] != 1 and not derivation.is_discrete:
        lines += [
            f"The characteristic polynomial is multiplied by {c[0]}, to clear its denominator.",
            f"{c[0]} is positive for every parameter value, so no f_i changes its sign.",
            "",
            f"{c[0]} = {written(expansion.coefficients[0])}",
        ]
    lines.append("")
    for order, f in enumerate(expansion.routh, 1):
        lines.append(
            f"f_{order} = {f'det {hurwitz_matrix(c, order)}' if f is None else written(f)}"
        )
    if derivation.is_discrete:
        lines.append(f"f_{len(c)} = {written(expansion.coefficients[0])}")
    if not all(derivation.expanded):
        polynomial = f"{c[0]} s^{len(c) - 1} + {c[1]} s^{len(c) - 2} + ...".removeprefix("1 ")
        lines += ["", f"The determinants are too large to multiply out. In {polynomial}:", ""]
        pairs = zip(c[1:], expansion.coefficients[1:], strict=True)
        lines += [f"{symbol} = {written(x)}" for symbol, x in pairs]
    if variables.long:
        lines += ["", "where", *(f"{name} = {text}" for name, text in variables.long.items())]
    return lines + _flow_lines(derivation)


def _flow_lines(derivation: Derivation) -> list[str]:
    if not derivation.transitions:
        return []
    states, F = derivation.flow
    return [
        "",
        f"Between samples, ({', '.join(states)}) flows with F = {F.tolist()}.",
        *(
            f"{name} is exp(F t) for t = {time}, and {name}1_2 its entry in row 1, column 2."
            for name, time in derivation.transitions.items()
        ),
    ]
