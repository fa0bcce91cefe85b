"""The strict reader and the writer of certificates. The annotations of the records drive both."""

import json
import re
from dataclasses import MISSING, fields, is_dataclass
from fractions import Fraction
from functools import cache
from math import lcm
from types import NoneType
from typing import Any, get_args, get_origin

from .certificate import FORMAT, VERSION, Certificate, Claims, Evidence, Split
from .errors import Rejected, require
from .ledger import step
from .limits import Limits
from .matrix import Matrix
from .text import exact

_NUMBER = re.compile(r"(-?(?:0|[1-9][0-9]*))(?:\.([0-9]+)|/([1-9][0-9]*))?")
_PLAIN = {str: "a string", bool: "true or false", int: "an integer", NoneType: "null"}


def read_certificate(data: bytes, limits: Limits) -> Certificate:
    limits.check("size", len(data))
    limits.check("values", data.count(b",") + 4 * (data.count(b"[") + data.count(b"{")))
    try:
        document = _parse_json(data)
        require(isinstance(document, dict), "the file is not a JSON object")
        require(document.pop("format", None) == FORMAT, f'"format" is not "{FORMAT}"')
        version = document.pop("version", None)
        require(type(version) is int and version > 0, '"version" is not a positive integer')
        require(version == VERSION, f"format version {version} needs a newer lpvsym")
        certificate: Certificate = _Reader(limits).record(document, Certificate)
    except RecursionError:
        limits.check("nesting", len(data))
        raise Rejected("the file is nested more deeply than Python can follow") from None
    return certificate


def _parse_json(data: bytes) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            require(key not in found, f"duplicate key {key[:40]!r}")
            found[key] = value
        return found

    def count(text: str) -> int:
        require(text.isdigit() and len(text) < 10, f"{text[:20]} is not a count or an index")
        return int(text)

    def inexact(text: str) -> None:
        raise Rejected(f"{text[:20]} is a floating-point number; rationals are strings")

    try:
        return json.loads(
            data,
            object_pairs_hook=unique,
            parse_int=count,
            parse_float=inexact,
            parse_constant=inexact,
        )
    except ValueError as error:
        raise Rejected(f"not valid JSON: {error}") from None


@cache
def _options(kind: Any) -> tuple[Any, ...]:
    """The alternatives of a union, or the one type itself."""
    return (kind,) if get_origin(kind) in (None, tuple) else get_args(kind)


class _Reader:
    def __init__(self, limits: Limits) -> None:
        self.limits = limits

    def value(self, value: Any, kind: Any, depth: int = 0) -> Any:
        options = _options(kind)
        first = options[0]
        if value is None and NoneType in options:
            return None
        if get_origin(first) is Split:
            return self.tree(value, kind, depth)
        if get_origin(first) is tuple:
            return self.sequence(value, get_args(first))
        if first is Fraction:
            return Fraction(*self.number(value))
        if first is Matrix:
            return self.matrix(value)
        if first in _PLAIN:
            require(type(value) is first, f"must be {_PLAIN[first]}")
            return value
        require(isinstance(value, dict), "must be an object")
        if issubclass(first, Evidence):
            tag = value.pop("rule", None)
            rules = [option for option in options if option is not NoneType and option.rule == tag]
            require(len(rules) == 1, f"{str(tag)[:40]!r} is not a rule for this claim")
            first = rules[0]
        return self.record(value, first)

    def record(self, value: dict[str, Any], kind: Any) -> Any:
        known = {field.name: field for field in fields(kind)}
        for name, field in known.items():
            require(name in value or field.default is not MISSING, f"{name!r} is missing")
        found = {}
        for name, item in value.items():
            require(name in known, f"unknown field {name[:40]!r}")
            with step(name):
                found[name] = self.value(item, known[name].type)
        return kind(**found)

    def sequence(self, value: Any, kinds: tuple[Any, ...]) -> tuple[Any, ...]:
        require(isinstance(value, list), "must be a list")
        require(kinds[-1] is ... or len(value) == len(kinds), f"must have {len(kinds)} items")
        return tuple(self.value(item, kinds[0]) for item in value)

    def tree(self, value: Any, kind: Any, depth: int) -> Any:
        if not isinstance(value, list):
            return self.value(value, _options(kind)[1])
        self.limits.check("nesting", depth + 1)
        require(len(value) == 3 and type(value[0]) is int, "a split is [axis, low, high]")
        low, high = (self.value(child, kind, depth + 1) for child in value[1:])
        return Split(value[0], low, high)

    def number(self, value: Any) -> tuple[int, int]:
        require(isinstance(value, str), "a rational must be a string")
        self.limits.check("digits", len(value))
        match = _NUMBER.fullmatch(value)
        if match is None:
            raise Rejected(f"{value[:40]!a} is not a rational such as -3, 0.25 or 1/3")
        whole, decimals, below = match.groups("")
        return int(whole + decimals), int(below) if below else 10 ** len(decimals)

    def matrix(self, value: Any) -> Matrix:
        is_rows = isinstance(value, list) and all(isinstance(row, list) and row for row in value)
        require(is_rows and len(set(map(len, value))) == 1, "a matrix is a list of equal rows")
        self.limits.check("dimension", max(len(value), len(value[0])))
        rows = [[self.number(x) for x in row] for row in value]
        common = 1
        for below in {below for row in rows for _, below in row}:
            common = lcm(common, below)
            self.limits.check("digits", common.bit_length() * 3 // 10)
        tops = ([top * (common // below) for top, below in row] for row in rows)
        return Matrix(tops, common).reduced()


def encode(value: Any) -> Any:
    """The JSON form of a record, or of anything that a record may hold."""
    if isinstance(value, Fraction):
        return exact(value)
    if isinstance(value, Matrix):
        if value.denominator == 1:
            return [[str(x) for x in row] for row in value.rows]
        return encode(value.fractions())
    if isinstance(value, Split):
        return [value.axis, encode(value.low), encode(value.high)]
    if isinstance(value, tuple | list):
        return [encode(item) for item in value]
    if not is_dataclass(value):
        return value
    found = {field.name: encode(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Claims):
        return {name: evidence for name, evidence in found.items() if evidence is not None}
    return {"rule": value.rule} | found if isinstance(value, Evidence) else found


def canonical(value: Any) -> bytes:
    """One spelling for each value, to hash."""
    return json.dumps(encode(value), sort_keys=True, separators=(",", ":")).encode()
