"""Schedules that are polynomials in centred variables, with short decimals."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, combinations_with_replacement

import numpy as np

from ...numerics.formulas import evaluated
from ...numerics.rounding import Array, decade, on_grid
from ...problem.expression.printer import numeral, spelt
from ...verifier.model.formulas.formula import Node
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Table

# The places of the variables that are multiplied, each as often as its exponent.
Monomial = tuple[int, ...]

# The functions that the verifier treats as one variable, and the matrices that a gain depends on.
_CALLS = ("sin", "cos", "exp", "log", "sqrt", "tanh")
_REGULATOR = ("A", "B", "E", "Q", "C", "R", "N", "Cy", "Dy", "process_noise", "measurement_noise")

_CALL = re.compile(rf"\b(?:{'|'.join(_CALLS)})\((?:[^()`]|\([^()`]*\))*\)")


@dataclass(frozen=True)
class CentredVariable:
    """`text` is a formula whose `values` at the samples are about 0, and within `reach` of it."""

    text: str
    values: Array
    reach: Fraction

    @staticmethod
    def centred(text: str, values: Array) -> "CentredVariable":
        low, high = Fraction(values.min()), Fraction(values.max())
        centre = on_grid((low + high) / 2, decade((high - low) / 8))
        text = f"({text}{'-+'[centre < 0]}{numeral(abs(centre))})" if centre else text
        return CentredVariable(text, values - float(centre), max(high - centre, centre - low))


def _entrances(plant: Plant, index: int) -> set[Node | None]:
    """The outermost calls through which a parameter enters K*, and None for any other way."""
    problem, found = plant.problem, set[Node | None]()
    listed = (terms[index + 1] for terms in (problem.A, problem.B) if terms)
    if problem.written.equations or not all(M.is_zero() for M in listed):
        found.add(None)
    for name in (x for x in _REGULATOR if index in plant.uses(x)):
        function = plant.functions[name]
        if isinstance(function, Table):
            return {None}
        stack, seen = list(chain(*function)), set[Node]()
        while stack:
            if index in (node := stack.pop()).uses and node not in seen:
                seen.add(node)
                if node.kind in _CALLS and node.uses == {index}:
                    found.add(node)
                elif node.kind == "parameter":
                    found.add(None)
                else:
                    stack += node.arguments
    return found


def _text_of(plant: Plant, call: Node) -> str | None:
    formulas = plant.problem.formulas
    assert formulas is not None
    tables = [formulas.definitions, *(getattr(formulas, name) for name in _REGULATOR)]
    rows = chain(*(x for x in tables if isinstance(x, tuple)))
    texts = chain(*(_CALL.findall(text) for text in chain(*rows) if "`" not in text))
    return next((text for text in texts if plant.scope.parse(text) is call), None)


def variables(plant: Plant, axes: Sequence[int], rho: Array) -> list[CentredVariable]:
    """Each parameter of `axes` that K* depends on, or the one call through which it does.

    A schedule in cos(q) alone lets the verifier treat cos(q) as a parameter, with no series.
    """
    found = []
    for index in axes:
        entrances = list(_entrances(plant, index))
        text, values = spelt(plant.problem.parameters[index]), rho[:, index]
        if len(entrances) == 1 and (call := entrances[0]) and (own := _text_of(plant, call)):
            text, values = own, evaluated(call, rho, {})
        if entrances and np.ptp(values) > 0:
            found.append(CentredVariable.centred(text, values))
    return found


def monomials(count: int, degree: int) -> list[Monomial]:
    return [x for k in range(degree + 1) for x in combinations_with_replacement(range(count), k)]


def _text(
    coefficients: Sequence[Fraction], terms: list[Monomial], z: Sequence[CentredVariable]
) -> str:
    parts = []
    for coefficient, term in zip(coefficients, terms, strict=True):
        if coefficient:
            powers = {z[k].text: term.count(k) for k in term}
            factors = [x if power == 1 else f"{x}^{power}" for x, power in powers.items()]
            parts.append("+-"[coefficient < 0] + "*".join([numeral(abs(coefficient)), *factors]))
    return "".join(parts).removeprefix("+") or "0"


def polynomial_matrix(
    z: Sequence[CentredVariable], K: Array, degree: int, rounding: Array
) -> tuple[tuple[str, ...], ...]:
    """The least-squares fit of the samples K, rounded so that each entry moves by `rounding`."""
    terms, n = monomials(len(z), degree), K.shape[-1]
    unit = np.array([x.values / float(x.reach) for x in z]).reshape(len(z), len(K)).T
    design = np.stack([unit[:, list(term)].prod(axis=1) for term in terms], axis=1)
    rest, columns = K.reshape(len(K), -1), list[list[Fraction]]()
    # The highest terms are rounded first, and the lower ones make up for it.
    for k in reversed(range(len(terms))):
        size = math.prod((z[i].reach for i in terms[k]), start=Fraction(1))
        fitted = np.linalg.lstsq(design[:, : k + 1], rest, rcond=1e-9)[0][k]
        if k == 0:
            fitted = (rest.max(axis=0) + rest.min(axis=0)) / 2
        pairs = zip(fitted.tolist(), rounding.ravel().tolist(), strict=True)
        short = [on_grid(Fraction(x) / size, decade(2 * Fraction(e) / size)) for x, e in pairs]
        rest = rest - np.outer(design[:, k], np.array([x * size for x in short], dtype=float))
        columns.insert(0, short)
    texts = [_text(each, terms, z) for each in zip(*columns, strict=True)]
    return tuple(tuple(texts[k : k + n]) for k in range(0, len(texts), n))
