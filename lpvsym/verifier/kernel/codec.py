"""The strict reader and the writer of certificates. The annotations of the records drive both."""

import json
import re
from collections.abc import Callable
from dataclasses import MISSING, Field, fields, is_dataclass
from fractions import Fraction
from functools import cache, partial, reduce
from itertools import chain, count
from math import lcm
from operator import or_
from types import NoneType
from typing import Any, get_args, get_origin, get_type_hints

from .algebra.matrix import Matrix
from .certificate import FORMAT, VERSION, Certificate, Claims, Evidence, Split, Term
from .errors import Limits, Rejected, require

_NUMBER = re.compile(r"(-?(?:0|[1-9][0-9]*))(?:\.([0-9]+)|/([1-9][0-9]*))?")
_PLAIN = {str: "a string", bool: "true or false", int: "an integer", NoneType: "null"}

Reader = Callable[[Any, Limits], Any]


def read_certificate(data: bytes, limits: Limits) -> Certificate:
    limits.check("size", len(data))
    limits.check("values", data.count(b",") + 4 * (data.count(b"[") + data.count(b"{")))
    try:
        document = _parse_json(data)
        require(isinstance(document, dict), "the file is not a JSON object")
        require(document.pop("format", None) == FORMAT, f'"format" is not "{FORMAT}"')
        version = document.pop("version", None)
        require(type(version) is int and version > 0, '"version" is not a positive integer')
        require(version <= VERSION, f"format version {version} needs a newer lpvsym")
        certificate: Certificate = _record(Certificate, document, limits)
        needed = format_version(certificate)
        require(needed <= version, f"the file says format version {version}, but uses {needed}")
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
    options = (kind,) if get_origin(kind) in (None, tuple) else get_args(kind)
    first = options[0]
    if get_origin(first) is Split:
        return partial(_tree, _reader(reduce(or_, options[1:])))
    if len(options) > 1 and options[-1] is NoneType:
        given = _reader(reduce(or_, options[:-1]))
        return lambda value, limits: None if value is None else given(value, limits)
    if len(options) > 1 and (
        get_origin(first) is tuple or first is Matrix
    ):  # a list, or a record in its place
        listed, table = map(_reader, options)
        return lambda value, limits: (table if isinstance(value, dict) else listed)(value, limits)
    if get_origin(first) is tuple:
        item, second = get_args(first)
        return partial(_sequence, _reader(item), second is not ...)
    if first in _PLAIN:
        return partial(_plain, first)
    if first is Fraction:
        return lambda value, limits: Fraction(*_number(value, limits))
    if first is Matrix:
        return _matrix
    if issubclass(first, Evidence):
        return partial(_evidence, options)
    return partial(_record, first)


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


@cache
def _fields(kind: Any) -> tuple[dict[str, Reader], set[str]]:
    """The reader of each field of a record, and the fields that may not be left out."""
    hints = get_type_hints(kind)
    readers = {field.name: _reader(hints[field.name]) for field in fields(kind)}
    return readers, {field.name for field in fields(kind) if field.default is MISSING}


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


def _written(record: Any) -> list[Field[Any]]:
    """The fields of a record, less those of a later format that are at their default."""
    return [x for x in fields(record) if not x.metadata or getattr(record, x.name) != x.default]


def format_version(value: Any) -> int:
    """The first format version that can hold the value."""
    if isinstance(value, tuple):
        return max(map(format_version, value), default=1)
    if not hasattr(value, "__dataclass_fields__") or isinstance(value, Term):
        return 1
    own = [getattr(value, "since", 1), *(x.metadata.get("since", 1) for x in _written(value))]
    return int(max(*own, *(format_version(getattr(value, x.name)) for x in fields(value)), 1))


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
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if not is_dataclass(value):
        return value
    found = {field.name: encode(getattr(value, field.name)) for field in _written(value)}
    if isinstance(value, Claims):
        return {name: evidence for name, evidence in found.items() if evidence is not None}
    return {"rule": value.rule} | found if isinstance(value, Evidence) else found


def canonical(value: Any) -> bytes:
    """One spelling for each value, to hash."""
    return json.dumps(encode(value), sort_keys=True, separators=(",", ":")).encode()


def write_certificate(certificate: Certificate) -> bytes:
    """JSON with no line ending, which Git on Windows would convert, and so change the hash."""
    document = {"format": FORMAT, "version": format_version(certificate)} | encode(certificate)
    return json.dumps(document, separators=(",", ":")).encode()
