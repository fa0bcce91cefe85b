"""Records to JSON and, strictly, back. The annotations of the records drive both ways."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import MISSING, Field, fields, is_dataclass
from fractions import Fraction
from functools import cache, partial, reduce
from itertools import chain, count
from math import lcm
from operator import or_
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from ..core.matrix import Matrix
from ..errors import Rejected, require, step
from ..limits.caps import Limits
from .certificate import Evidence, Split

_NUMBER = re.compile(r"(-?(?:0|[1-9][0-9]*))(?:\.([0-9]+)|/([1-9][0-9]*))?")
_PLAIN = {str: "a string", bool: "true or false", int: "an integer", NoneType: "null"}

Reader = Callable[[Any, Limits], Any]


def parse_json(data: bytes) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            require(key not in found, f"duplicate key {key[:40]!r}")
            found[key] = value
        return found

    def whole(text: str) -> int:
        require(text.isdigit() and len(text) < 10, f"{text[:20]} is not a count or an index")
        return int(text)

    def inexact(text: str) -> None:
        raise Rejected(f"{text[:20]} is a floating-point number; rationals are strings")

    require(not data.startswith(b"\xef\xbb\xbf"), "the file starts with a byte order mark")
    try:
        return json.loads(
            data.decode(),
            object_pairs_hook=unique,
            parse_int=whole,
            parse_float=inexact,
            parse_constant=inexact,
        )
    except UnicodeDecodeError:
        raise Rejected("the file is not UTF-8 text") from None
    except ValueError as error:
        raise Rejected(f"not valid JSON: {error}") from None


@cache
def _reader(kind: Any) -> Reader:
    """The function that reads a value of this type."""
    options = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
    first, *others = options
    if get_origin(first) is Split:
        return partial(_tree, _reader(reduce(or_, others)))
    if others and others[-1] is NoneType:
        given = _reader(reduce(or_, options[:-1]))
        return lambda value, limits: None if value is None else given(value, limits)
    if others and (get_origin(first) is tuple or first is Matrix):
        return partial(_list_or_record, _reader(first), others)
    if get_origin(first) is tuple:
        item, second = get_args(first)
        return partial(_sequence, _reader(item), second is not ...)
    if get_origin(first) is Mapping:
        return partial(_mapping, _reader(get_args(first)[1]))
    if first in _PLAIN:
        return partial(_plain, first)
    if first is Fraction:
        return lambda value, limits: Fraction(*_number(value, limits))
    if first is Matrix:
        return _matrix
    if issubclass(first, Evidence):
        return partial(_evidence, options)
    return partial(_record, first)


def decode(kind: Any, value: Any, limits: Limits) -> Any:
    """The value of this type that a JSON value spells."""
    return _reader(kind)(value, limits)


def _list_or_record(listed: Reader, records: list[Any], value: Any, limits: Limits) -> Any:
    """Records that may stand in one place differ in their first field."""
    if not isinstance(value, dict):
        return listed(value, limits)
    return _record(
        next((x for x in records if fields(x)[0].name in value), records[0]), value, limits
    )


def _mapping(read: Reader, value: Any, limits: Limits) -> dict[str, Any]:
    require(isinstance(value, dict), "must be an object")
    found = {}
    for name, item in value.items():
        with step(ascii(name[:40])):
            found[name] = read(item, limits)
    return found


def _plain(kind: type, value: Any, _: Limits) -> Any:
    if type(value) is not kind:
        raise Rejected(f"must be {_PLAIN[kind]}")
    return value


def _sequence(read: Reader, pair: bool, value: Any, limits: Limits) -> tuple[Any, ...]:
    require(isinstance(value, list), "must be a list")
    require(not pair or len(value) == 2, "must have 2 items")
    return tuple([read(item, limits) for item in value])


def _tree(leaf: Reader, value: Any, limits: Limits, depth: int = 1) -> Any:
    if not isinstance(value, list):
        return leaf(value, limits)
    limits.check("nesting", depth)
    require(len(value) == 3 and type(value[0]) is int, "a split is [axis, low, high]")
    axis, low, high = value
    return Split(axis, _tree(leaf, low, limits, depth + 1), _tree(leaf, high, limits, depth + 1))


def _default(field: Field[Any]) -> Any:
    return field.default if field.default_factory is MISSING else field.default_factory()


@cache
def _fields(kind: Any) -> tuple[dict[str, Reader], set[str]]:
    """The reader of each field of a record, and the fields that may not be left out."""
    hints = get_type_hints(kind)
    readers = {field.name: _reader(hints[field.name]) for field in fields(kind)}
    return readers, {field.name for field in fields(kind) if _default(field) is MISSING}


def _record(kind: Any, value: Any, limits: Limits) -> Any:
    require(isinstance(value, dict), "must be an object")
    readers, needed = _fields(kind)
    if unknown := value.keys() - readers.keys():
        raise Rejected(f"unknown field {min(unknown)[:40]!r}")
    if missing := needed - value.keys():
        raise Rejected(f"{min(missing)!r} is missing")
    found = {}
    for name, item in value.items():
        try:
            found[name] = readers[name](item, limits)
        except Rejected as error:
            raise error.within(name) from None
    return kind(**found)


def _evidence(rules: tuple[Any, ...], value: Any, limits: Limits) -> Any:
    require(isinstance(value, dict), "must be an object")
    value = dict(value)
    tag = value.pop("rule", None)
    for kind in rules:
        if kind.rule == tag:
            return _record(kind, value, limits)
    raise Rejected(f"{str(tag)[:40]!r} is not a rule for this claim")


def _number(value: Any, limits: Limits) -> tuple[int, int]:
    """A numerator and a positive denominator."""
    if type(value) is not str:
        raise Rejected("a rational must be a string")
    limits.check("digits", len(value))
    match = _NUMBER.fullmatch(value)
    if match is None:
        raise Rejected(f"{value[:40]!a} is not a rational such as -3, 0.25 or 1/3")
    whole, decimals, below = match.groups("")
    return int(whole + decimals), int(below) if below else 10 ** len(decimals)


def _matrix(value: Any, limits: Limits) -> Matrix:
    is_rows = isinstance(value, list) and all(isinstance(row, list) and row for row in value)
    require(is_rows and len(set(map(len, value))) == 1, "a matrix is a list of equal rows")
    limits.check("dimension", max(len(value), len(value[0])))
    rows = [[_number(x, limits) for x in row] for row in value]
    common = 1
    for _, below in chain(*rows):
        if common % below:
            common = lcm(common, below)
            limits.check("digits", common.bit_length() * 3 // 10)
    tops = ([top * (common // below) for top, below in row] for row in rows)
    return Matrix(tops, common).reduced()


def exact(value: Fraction) -> str:
    """The number in the certificate's grammar: a decimal if one is exact, else a fraction."""
    bottom = value.denominator
    if bottom == 1 or pow(10, bottom.bit_length(), bottom):
        return str(value)
    places = next(k for k in count(bottom.bit_length() * 3 // 10) if not pow(10, k, bottom))
    digits = str(abs(value.numerator) * 10**places // bottom).zfill(places + 1)
    return f"{'-' * (value < 0)}{digits[:-places]}.{digits[-places:]}"


def encode(value: Any) -> Any:
    """The JSON form of a record, or of anything that a record may hold.

    A field at its default is left out, so a new field changes no hash.
    """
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
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if not is_dataclass(value):
        return value
    items = ((field, getattr(value, field.name)) for field in fields(value))
    found = {field.name: encode(item) for field, item in items if item != _default(field)}
    return {"rule": value.rule} | found if isinstance(value, Evidence) else found


def canonical(value: Any) -> bytes:
    """One spelling for each value, to hash."""
    return json.dumps(encode(value), sort_keys=True, separators=(",", ":")).encode()
