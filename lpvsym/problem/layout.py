"""Which tables and keys a problem has."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import InputError
from .source import known_keys, place

TABLES = {
    "plant": ("A", "B", "states", "inputs"),
    "weights": ("Q", "C", "R"),
    "controller": ("lower", "upper", "X", "margin"),
    "requirements": ("decay_rate", "input_limit", "initial_states"),
}
_NAMED_TABLES = ("parameters", "constants", "rates")  # the user chooses their keys
_TOP = ("name", "states", "inputs", *_NAMED_TABLES, *TABLES)
_HOMES = {key.casefold(): f"in [{table}]" for table, keys in TABLES.items() for key in keys} | {
    "name": "above the first table",
    "vertices": "in [parameters]",
}
DISCRETE = "discrete-time systems are not supported: give the continuous-time plant"
_REFUSALS = dict.fromkeys(("dt", "ts", "discrete", "sample_time", "sampling_time"), DISCRETE) | {
    "d": "state feedback has no use for D: leave it out",
    "n": "a cross weight N is not supported: fold it into A - B inv(R) N' and Q - N inv(R) N'",
}


def tables(document: Mapping[str, object]) -> dict[str, Any]:
    """The document with every key known and in its usual spelling, and every table a table."""
    if not document:
        raise InputError("is empty; lpvsym init writes a problem file to start from")
    top = _keys(document, _TOP)
    for name in ("plant", "weights"):
        if name not in top:
            raise InputError(f"the table [{name}] is missing")
    for name, keys in TABLES.items():
        with place(name):
            top[name] = _keys(top.get(name, {}), keys)
    for name in _NAMED_TABLES:
        if not isinstance(top.get(name, {}), Mapping):
            raise InputError(f"{name}: must be a table, with a key for each name")
    for key in ("states", "inputs"):
        if key in top:
            if key in top["plant"]:
                raise InputError(f"{key} is given twice, at the top and in [plant]")
            top["plant"][key] = top.pop(key)
    return top


def _keys(table: object, known: Sequence[str]) -> dict[str, Any]:
    if isinstance(table, Mapping):
        for typed in table:
            key = typed.casefold()
            if key in _REFUSALS:
                raise InputError(f'unknown key "{typed}": {_REFUSALS[key]}')
            if key in _HOMES and key not in map(str.casefold, known):
                raise InputError(f'unknown key "{typed}" here: it belongs {_HOMES[key]}')
    return known_keys(table, known)
