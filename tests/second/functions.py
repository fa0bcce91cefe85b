"""Formulas and tables in floating point, with Python's parser in place of either checker's."""

import math
import re
from fractions import Fraction
from functools import cache

import numpy as np

NUMERAL, QUOTED = r"[0-9]+(?:\.[0-9]+)?(?:e-?[0-9]+)?", r"(?:[^`]|``)+"
TOKEN = re.compile(rf"({NUMERAL})|`({QUOTED})`|(\w+)\b(?!\()|\w+|\^")
CALLS = {name: getattr(math, name) for name in ["sin", "cos", "tan", "exp", "log", "sqrt", "tanh"]}


def floats(value):
    """Rationals as an array of floats, with NaN for null."""
    if isinstance(value, list):
        return np.array([floats(item) for item in value], dtype=float)
    return np.nan if value is None else float(Fraction(value))


def places(value, place=()):
    """Each value within a JSON value, with the path of keys to it."""
    if place:
        yield place, value
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*place, key))


@cache
def compiled(formula):
    def translate(match):
        numeral, quoted, name = match.groups()
        if numeral:
            return repr(float(numeral))
        if name or quoted:
            return f"value({name or quoted.replace('``', '`')!r})"
        return match[0].replace("^", "**")

    return compile(TOKEN.sub(translate, formula), "formula", "eval")


def interp1(x, y, v):
    interval(x, v)
    return float(np.interp(v, x, y))


def interval(breakpoints, x):
    slack = 1e-9 * (breakpoints[-1] - breakpoints[0])
    if not breakpoints[0] - slack <= x <= breakpoints[-1] + slack:
        raise ValueError("beyond the table")
    return np.searchsorted(breakpoints[1:-1], x)


def look_up(table, point):
    """The table's value where the parameters have these values, which may be complex."""
    degree, values = table.get("degree", 1), floats(table["values"])
    for name, breakpoints in zip(table["parameters"], table["breakpoints"], strict=True):
        x = floats(breakpoints)
        i = interval(x, point[name].real)
        s = (point[name] - x[i]) / (x[i + 1] - x[i])
        values = values.reshape(degree * (len(x) - 1) + 1, -1, *values.shape[1:])
        values = sum(
            math.comb(degree, j) * s**j * (1 - s) ** (degree - j) * values[i * degree + j]
            for j in range(degree + 1)
        )
    return values[0]


def evaluate(function, definitions, point):
    """A table or a matrix of formulas, at a point that maps parameters to their values."""
    if isinstance(function, dict):
        return look_up(function, point)

    @cache
    def value(name):
        if name in definitions:
            return number(definitions[name])
        return math.pi if name == "pi" and name not in point else float(point[name])

    def number(formula):
        return eval(compiled(formula), CALLS | {"value": value, "interp1": interp1})

    return np.array([[number(formula) for formula in row] for row in function])
