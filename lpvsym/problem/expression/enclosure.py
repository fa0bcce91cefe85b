"""The verifier's evaluation of formulas, with its refusals put as faults of the input."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction

from ...errors import InputError
from ...verifier.errors import Rejected
from ...verifier.limits.caps import Limits, OverLimit
from ...verifier.model.formulas import formula
from ...verifier.model.formulas.expansion import Expansion
from ...verifier.model.regions.cells import point_cell

# What an input has too much of, for each limit of the verifier that a problem alone can pass.
_EXCESS = {
    "degree": "its degree in a parameter, or that of its denominator, is above the limit of {}",
    "depth": "with the names that it uses, it is nested deeper than the limit of {}",
    "formula": "the formulas together are longer than the limit of {} characters",
    "digits": "a number has more than the limit of {} digits",
    "expansion": "multiplied out, it has too many terms (the limit is {} products of terms)",
    "cells": "the tables cut the range into more than the limit of {} cells",
    "polytope": "the polytope has too many vertices for its dimension (the limit is {} steps)",
}


@dataclass(frozen=True)
class InputLimits(Limits):
    """The verifier's default limits. They cannot be raised here, so no message offers that."""

    def check(self, name: str, amount: int) -> None:
        if amount > (limit := getattr(self, name)):
            raise OverLimit(_EXCESS[name].format(limit))


@contextmanager
def as_input_error() -> Iterator[None]:
    try:
        yield
    except Rejected as error:
        raise InputError(str(error)) from None


def enclose(
    text: str, parameters: Sequence[str], definitions: Sequence[tuple[str, str]]
) -> tuple[Fraction, Fraction]:
    """Numbers below and above a formula that does not depend on the parameters."""
    scope = formula.Scope(parameters, InputLimits())
    with as_input_error():
        for name, definition in definitions:
            scope.define(name, definition)
        anywhere = point_cell((Fraction(0),) * len(parameters))
        return Expansion(anywhere, scope.limits).interval(scope.parse(text))
