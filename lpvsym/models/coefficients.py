"""The closed loop's characteristic polynomial in a model's own variables."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from math import prod
from typing import Any

from ..errors import InputError
from ..symbolic.algebra import BudgetSpent
from ..symbolic.characteristic import Characteristic, characteristic
from ..symbolic.quotients import rational
from ..verifier.model.plant import Plant

MAX_TERMS, MAX_WORK = 20_000, 500_000_000
# The most terms that moving the origin may make in one coefficient, before like ones are added.
MAX_SHIFTED = 5_000_000


@lru_cache(maxsize=1)
def exact_coefficients(plant: Plant) -> Characteristic:
    """Refuses a plant whose distance models would be too large to write down."""
    try:
        found = characteristic(plant, MAX_TERMS, MAX_WORK)
        if any(_shifted_terms(c) > MAX_SHIFTED for c in found.coefficients):
            raise BudgetSpent("its characteristic polynomial is of too high a degree")
    except BudgetSpent as error:
        raise InputError(f"the plant is too large for distance models: {error}") from None
    return found


def _shifted_terms(polynomial: Any) -> int:
    return sum(prod(int(k) + 1 for k in power if k) for power in polynomial.monoms())


def centred(coefficients: Sequence[Any], spans: Sequence[tuple[Fraction, Fraction]]) -> list[Any]:
    """c_0, ..., c_n with middle + unit * x for each variable x, and with c_0 = 1 at the middle.

    Rounding to doubles comes after this shift, where it cancels nothing.
    """
    pairs = zip(spans, coefficients[0].context().gens(), strict=True)
    moved = [rational(middle) + rational(unit) * x for (middle, unit), x in pairs]
    shifted = [c.compose(*moved) for c in coefficients]
    return [c / (abs(shifted[0][(0,) * len(moved)]) or 1) for c in shifted]
