"""Refusing a problem that leaves out what a .mat file holds beside its matrices."""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ...errors import InputError
from ...verifier.display.text import printable, short
from ..faults import Faults
from ..matrices.companions import Companion
from ..matrices.matfile import Array
from ..matrices.reader import Reader
from ..matrices.shapes import keys_of
from .plant import VERTEX_KEYS

_Table = Mapping[str, Any]
_LAW = ("controller.A", "controller.B", "controller.C", "controller.D")
# Delays that are in seconds and lie in series, as the properties of MATLAB's systems do.
_IN_SERIES = re.compile(r"(?i)(?:.*\.)?(?:input|output|io)?_?delay")
_INTERNAL = re.compile(r"(?i)(?:.*\.)?internal_?delay")


def check_omissions(top: _Table, reader: Reader, fields: Mapping[str, Any]) -> None:
    """`fields` are those of the Problem, with its timing."""
    keys = [(table, key) for table in ("plant", "controller", "observer") for key in keys_of(table)]
    keys = [pair for pair in keys if not pair[1].endswith("noise")]
    first_key: dict[str, str] = {}  # A and B have the same companions, and one message will do
    for table, key in (*keys, *(("plant", key) for key in VERTEX_KEYS)):
        where, given = f"{table}.{key}", top.get(table, {})
        for array in _arrays(given.get(key), where, reader):
            found = [
                *_periods(array.beside, top, where, fields),
                *_masses(
                    array.beside, top, table, key, reader.orders.get("Ac" if where in _LAW else "A")
                ),
                *_delays(array.beside, top["controller"], fields["delay"] or Fraction(0)),
                *_feedthroughs(array.beside, given, table, key),
            ]
            for cause in found:
                first_key.setdefault(f"{printable(array.file)} also holds {cause}", where)
    with Faults() as faults:
        for cause, where in first_key.items():
            faults.add(InputError(f"{where}: {cause}"))


def _arrays(value: object, where: str, reader: Reader) -> Iterator[Array]:
    if isinstance(value, list):
        for item in value:
            yield from _arrays(item, where, reader)
    elif (array := reader.array(value, where)) is not None:
        yield array


def _periods(
    beside: Sequence[Companion], top: _Table, where: str, fields: Mapping[str, Any]
) -> Iterator[str]:
    """A period in [controller] does not say what the plant's matrices are, and dt = 0 does."""
    home = "plant" if where.startswith("plant") else "controller"
    dt = fields["dt"] if fields["discrete"] or home == "controller" else None
    for period in (x for x in beside if x.kind == "period"):
        if where == "controller.gain":  # a gain means the same at any period
            is_stated = "dt" in top["plant"] or top["controller"].keys() & {"dt", "sample_time"}
            if not (period.is_zero or is_stated):
                yield (
                    f"{period}. If the gain runs at that period, set dt in [controller]; "
                    "if the loop is continuous, say so with dt = 0 in [plant]"
                )
        elif dt and not period.may_be(dt):
            yield (
                f"{period}, and the problem takes these matrices to be discrete-time, with "
                f"dt = {short(dt[1])}. Correct dt, or save the matrices for that period"
            )
        elif not (dt or period.is_zero or "dt" in top[home]):
            yield (
                f"{period}, so the matrices may be discrete-time. If they are, give that period as "
                f"dt in [{home}]; if they are continuous-time, say so with dt = 0 in [{home}]"
            )


def _masses(
    beside: Sequence[Companion], top: _Table, table: str, key: str, n: int | None
) -> Iterator[str]:
    for mass in (x for x in beside if x.kind == "mass" and n in x.orders):
        if f"{table}.{key}" in _LAW:
            yield f"{mass.path}, which may be a mass matrix: divide it out, and save them alone"
        elif "E" not in top["plant"]:
            yield (
                f"{mass.path}, which may be a mass matrix. If it is, give it as E in [plant]; "
                f'if not, say so with E = "eye({n})"'
            )


def _feedthroughs(
    beside: Sequence[Companion], given: _Table, table: str, key: str
) -> Iterator[str]:
    for D in (x for x in beside if x.kind == "feedthrough" and not x.is_zero):
        if key == "C" and "D" not in given:
            yield f"{D.path}, which is not 0. Give it as D in [{table}], or say D = 0"


def _delays(beside: Sequence[Companion], controller: _Table, stated: Fraction) -> Iterator[str]:
    delays = [x for x in beside if x.kind == "delay" and not x.is_zero]
    series = [x for x in delays if _IN_SERIES.fullmatch(x.path) and x.extremes]
    total = Decimal(0)
    for delay in delays:
        ends = list(map(Decimal, delay.extremes or ()))
        if _INTERNAL.fullmatch(delay.path):
            yield f"{delay}, and a delay inside the plant is not supported"
        elif delay in series and (len(set(ends)) > 1 or not ends[0].is_finite()):
            yield f"{delay}, and only one finite delay that all inputs share is supported"
        elif delay in series:
            total += ends[0]
        elif "delay" not in controller:
            yield f"{delay}. Set delay in [controller], in seconds, or to 0 if the loop has none"
    if total > stated:
        yield (
            f"{' and '.join(map(str, series))}. Set delay in [controller] to {total} or more; "
            "if that is no delay of this loop in seconds, save the matrices without it"
        )
