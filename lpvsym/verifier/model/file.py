"""A certificate as a file. A matrix that has formulas is stored by them alone."""

import json
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ..core.matrix import Matrix
from ..core.polynomial import WIDTH, lift
from ..errors import Rejected, require, step
from ..limits.caps import Limits
from .certificate import FORMAT, VERSION, Certificate
from .codec import decode, encode, parse_json
from .plant import Local, Plant
from .problem import Problem
from .regions.cells import box_cell
from .statement import check_problem, check_shapes

# What stands in place of the numbers of an affine A or B, or of a constant Q or R.
DERIVED = "by its formulas"

Document = dict[str, Any]

# From the JSON of an earlier format, without its two first keys, to that of this one.
Upgrade = Callable[[Document, Limits], Document]


def read_certificate(data: bytes, limits: Limits, upgrade: Upgrade) -> Certificate:
    limits.check("size", len(data))
    limits.check("values", data.count(b",") + 4 * (data.count(b"[") + data.count(b"{")))
    try:
        document = parse_json(data)
        require(isinstance(document, dict), "the file is not a JSON object")
        require(document.pop("format", None) == FORMAT, f'"format" is not "{FORMAT}"')
        version = document.pop("version", None)
        require(type(version) is int and version > 0, '"version" is not a positive integer')
        require(version <= VERSION, f"format version {version} needs a newer lpvsym")
        document = document if version == VERSION else upgrade(document, limits)
        stored = document.get("problem")
        derived = [x for x in "ABQR" if isinstance(stored, dict) and stored.get(x) == DERIVED]
        for name in derived:
            document["problem"][name] = [] if name in "AB" else None
        certificate: Certificate = decode(Certificate, document, limits)
    except RecursionError:
        limits.check("nesting", len(data))
        raise Rejected("the file is nested more deeply than Python can follow") from None
    problem = certificate.problem
    limits.check("dimension", max(problem.n, problem.m, problem.p))
    check_shapes(certificate)
    with step("problem"):
        check_problem(problem)
        require(not twice_given(problem), "a matrix is given both by numbers and by formulas")
        numbers = {name: derived_numbers(problem, name, limits) for name in derived}
    return replace(certificate, problem=replace(problem, **numbers))


def twice_given(problem: Problem) -> list[str]:
    """The matrices that have both numbers and formulas."""
    written = {"Q" if name == "C" else name for name in problem.written.matrices}
    return [name for name in "ABQR" if name in written and getattr(problem, name)]


def derived_numbers(problem: Problem, name: str, limits: Limits) -> Any:
    """The terms of A or B, or the constant Q or R, that the formulas give."""
    plant = Plant(problem, limits)
    ranges = [(low, max(high, low + (low == high))) for low, high in plant.polytope.bounds]
    at = Local(plant, box_cell(ranges))
    found = at.written(name) or (at.squared_output() if name == "Q" else None)
    keys = [0, *(1 << WIDTH * k for k in range(problem.p if name in "AB" else 0))]
    rows = [[lift(x).terms for x in row] for row in found.top.rows] if found else []
    if not found or found.bottom or any(x.keys() - keys for row in rows for x in row):
        raise Rejected(f"the formulas of {name} do not give its numbers")
    constant, *slopes = (
        Matrix(([x.get(key, 0) for x in row] for row in rows), found.top.denominator)
        for key in keys
    )
    for k, (low, high) in enumerate(ranges[: len(slopes)]):
        slopes[k] *= 2 / Fraction(high - low)
        constant -= slopes[k] * ((low + high) / 2)
    terms = tuple(M.reduced() for M in (constant, *slopes))
    return terms if name in "AB" else terms[0]


def write_certificate(certificate: Certificate) -> bytes:
    """JSON with no line ending, which Git on Windows would convert, and so change the hash."""
    document = {"format": FORMAT, "version": VERSION} | encode(certificate)
    document["problem"] |= dict.fromkeys(twice_given(certificate.problem), DERIVED)
    return json.dumps(document, separators=(",", ":")).encode()
