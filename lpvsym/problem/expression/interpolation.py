"""interp1: the broken line through some points."""

from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction

from ...errors import InputError
from ...verifier.display.text import short
from .. import limits
from ..numbers import bounded
from .algebra import Expression, Precedence, literal, made_of, parameter


def interpolation(
    breakpoints: Sequence[Expression],
    values: Sequence[Expression],
    argument: Expression,
    parameters: Sequence[str],
) -> Expression:
    """The verifier's tables are in one parameter, so a linear argument moves the breakpoints."""
    if len(breakpoints) != len(values):
        raise InputError(f"interp1 has {len(breakpoints)} breakpoints and {len(values)} values")
    points = _rising(breakpoints)
    if any(value.parameters for value in values):
        raise InputError("the values of interp1 must be constant; for two axes, use [grid]")
    if (at := argument.rational) is not None:
        return _looked_up(points, values, at)
    if (form := argument.form) is None or len(form.keys() - {0}) > 1:
        raise InputError(
            "the last argument of interp1 must be one parameter, or a rational multiple of it "
            "plus a number"
        )
    index = max(form)
    if form != {index: 1}:
        way = 1 if form[index] > 0 else -1
        moved = (bounded((x - form.get(0, 0)) / form[index]) for x in points[::way])
        breakpoints, values = list(map(literal, moved)), values[::way]
    axis = parameter(parameters[index - 1], index)
    x, y = (",".join(item.text for item in items) for items in (breakpoints, values))
    text = f"interp1([{x}],[{y}],{axis.text})"
    return made_of(text, Precedence.ATOM, None, *breakpoints, *values, axis)


def _rising(breakpoints: Sequence[Expression]) -> list[Fraction]:
    if not 1 < len(breakpoints) <= limits.GRID_POINTS:
        raise InputError(f"interp1 needs from 2 to {limits.GRID_POINTS} breakpoints")
    points: list[Fraction] = []
    for value in breakpoints:
        if value.parameters or (x := value.rational) is None:
            raise InputError("the breakpoints of interp1 must be rational numbers")
        if points and x <= points[-1]:
            raise InputError(
                f"the breakpoints must rise, and {short(x)} comes after {short(points[-1])}"
            )
        points.append(x)
    return points


def _looked_up(
    points: Sequence[Fraction], values: Sequence[Expression], at: Fraction
) -> Expression:
    if not points[0] <= at <= points[-1]:
        raise InputError(
            f"{short(at)} is beyond the table, from {short(points[0])} to {short(points[-1])}"
        )
    k = max(bisect_left(points, at), 1)
    share = bounded((at - points[k - 1]) / (points[k] - points[k - 1]))
    return literal(1 - share) * values[k - 1] + literal(share) * values[k]
