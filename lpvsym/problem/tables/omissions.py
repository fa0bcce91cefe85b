"""Refusing a problem that leaves out what a .mat file holds beside its matrices."""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ...errors import InputError
from ...verifier.display.text import printable
from ..faults import Faults
from ..matrices.companions import Companion
from ..matrices.reader import Reader
from .plant import SHAPES, VERTEX_KEYS

_Table = Mapping[str, Any]
# Delays that are in seconds and lie in series, as the properties of MATLAB's systems do.
_IN_SERIES = re.compile(r"(?i)(?:.*\.)?(?:input|output|io)?_?delay")
_INTERNAL = re.compile(r"(?i)(?:.*\.)?internal_?delay")


def check_omissions(top: _Table, reader: Reader, n: int, delay: Fraction | None) -> None:
    """`delay` is that of [controller], and the plant has n states."""
    plant, controller = top["plant"], top["controller"]
    values = {f"plant.{key}": plant.get(key) for key in (*SHAPES, *VERTEX_KEYS)}
    values["controller.gain"] = controller.get("gain")
    first_key: dict[str, str] = {}  # A and B have the same companions, and one message will do
    for where, value in values.items():
        for file, beside in _arrays(value, where, reader):
            found = [
                *_periods(beside, top, is_gain=where == "controller.gain"),
                *_masses(beside, plant, n),
                *_delays(beside, controller, delay or Fraction(0)),
            ]
            for cause in found:
                first_key.setdefault(f"{file} also holds {cause}", where)
    with Faults() as faults:
        for cause, where in first_key.items():
            faults.add(InputError(f"{where}: {cause}"))


def _arrays(value: object, where: str, reader: Reader) -> Iterator[tuple[str, list[Companion]]]:
    if isinstance(value, list):
        for item in value:
            yield from _arrays(item, where, reader)
    elif (array := reader.array(value, where)) is not None:
        yield printable(array.file), array.beside


def _periods(beside: Sequence[Companion], top: _Table, is_gain: bool) -> Iterator[str]:
    """A sample time in [controller] does not say that the plant's matrices are continuous."""
    if "dt" in top["plant"] or (is_gain and "sample_time" in top["controller"]):
        return
    for period in (x for x in beside if x.kind == "period" and not x.is_zero):
        if is_gain:
            yield (
                f"{period}. If the gain runs at that period, set sample_time in [controller]; "
                "if the loop is continuous, say so with dt = 0 in [plant]"
            )
        else:
            yield (
                f"{period}, so the matrices may be discrete-time, which is not supported. If they "
                "are continuous-time, say so with dt = 0 in [plant]; a controller's period is "
                "sample_time in [controller]"
            )


def _masses(beside: Sequence[Companion], plant: _Table, n: int) -> Iterator[str]:
    for mass in beside:
        if mass.kind == "mass" and n in mass.orders and "E" not in plant:
            yield (
                f"{mass.path}, which may be a mass matrix. If it is, give it as E in [plant]; "
                f'if not, say so with E = "eye({n})"'
            )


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
