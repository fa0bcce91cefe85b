"""A constructor's arguments as the document that a problem file would give."""

from collections.abc import Mapping
from typing import Any

from ...errors import InputError
from ..source import place, unknown
from ..tables.layout import NAMED_TABLES
from .systems import check_order, system_keys
from .values import name_of, plain

# The table of each key that is a keyword by itself. The others go in plant= and controller=.
_TABLE_OF = {
    **dict.fromkeys(("A", "B", "E", "A_vertices", "B_vertices", "Bw", "Cz", "Dz", "dt"), "plant"),
    **dict.fromkeys(("states", "inputs", "disturbances", "outputs"), "plant"),
    **dict.fromkeys(("Q", "C", "R", "N"), "weights"),
    **dict.fromkeys(("lower", "upper", "X", "margin", "measured", "schedule"), "controller"),
    **dict.fromkeys(("gain", "gain_tolerance", "sample_time", "delay"), "controller"),
}
_SIDES = ("plant", "controller")
_ARGUMENTS = (*_SIDES, "observer", "requirements", "name", "vertices", *NAMED_TABLES, *_TABLE_OF)
_NAME_LISTS = (
    *("parameters", "states", "inputs", "disturbances", "outputs", "sensors", "references"),
    *("measured", "margins_at"),
)
_PLACES = {
    **dict.fromkeys(("D", "Dw", "Dzw", "sensors", "saturation", "equations"), "plant"),
    "references": "controller",
}


def as_document(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Sort a constructor's arguments into the tables of a file. None stands for "not given"."""
    document: dict[str, Any] = {"plant": {}, "weights": {}, "controller": {}}
    for key, value in arguments.items():
        if key in _PLACES:
            raise InputError(f'unknown argument "{key}": write {_PLACES[key]}={{"{key}": ...}}')
        if key not in _ARGUMENTS:
            raise unknown("argument", key, _ARGUMENTS)
        if value is not None and key not in _SIDES:
            with place(key):
                (document[_TABLE_OF[key]] if key in _TABLE_OF else document)[key] = _plain(
                    key, value
                )
    if document["plant"].get("dt", 0) not in (0, "0"):
        raise InputError(
            'dt: write plant={"dt": ...} for a discrete-time plant, or controller={"dt": ...} for '
            "a digital controller"
        )
    for side in _SIDES:
        with place(side):
            _add(document, side, arguments)
    if "vertices" in document:
        names = document.get("parameters")
        if not isinstance(names, list | str):
            raise InputError("with vertices, parameters must be a list of names")
        document["parameters"] = {"names": names, "vertices": document.pop("vertices")}
    elif not isinstance(document.get("parameters", {}), dict):
        raise InputError("parameters must map each name to its range, unless vertices are given")
    return document


def keys_in(arguments: Mapping[str, Any], side: str) -> dict[str, Any]:
    """The dictionary for the plant or the controller. A system alone is its key "system"."""
    given = arguments.get(side)
    pairs = given.items() if isinstance(given, Mapping) else [("system", given)]
    keys = {str(key): value for key, value in pairs if value is not None}
    for key in [x for x in keys if x.strip().casefold() in ("dt", "ts") and "dt" not in keys][:1]:
        keys["dt"] = keys.pop(key)  # so that it is checked against a system's own
    return keys


def stated(arguments: Mapping[str, Any], side: str) -> dict[str, Any]:
    """All the keys that are given for one side, with the delay, which a plant may hold too."""
    flat = {key: x for key, x in arguments.items() if _TABLE_OF.get(key) == side and x is not None}
    delay = keys_in(arguments, "controller").get("delay", arguments.get("delay"))
    return flat | keys_in(arguments, side) | {"delay": delay}


def _add(document: dict[str, Any], side: str, arguments: Mapping[str, Any]) -> None:
    keys = keys_in(arguments, side)
    pairs = [pair for pair in keys.items() if pair[0] != "system"]
    if "system" in keys:
        pairs += system_keys(keys["system"], side, stated(arguments, side)).items()
        if side == "controller":
            check_order(keys["system"], document["plant"])
    for key, value in pairs:
        if value is not None and key in document[side]:
            raise InputError(f"{key} is given twice")
        if value is not None:
            with place(key):
                document[side][key] = _plain(key, value)


def _plain(key: str, value: Any) -> Any:
    """Where names are wanted, a symbol stands for its own."""
    if key == "requirements" and isinstance(value, Mapping):
        return {str(inner): _plain(inner, x) for inner, x in value.items()}
    if key in _NAME_LISTS and not isinstance(value, Mapping):
        is_list = isinstance(value, list | tuple) or getattr(value, "is_Matrix", False)
        value = [*map(name_of, value)] if is_list else name_of(value)
    return plain(value)
