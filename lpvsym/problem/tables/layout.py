"""Which tables and keys a problem has, and what to say of a key that is in the wrong place."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...errors import InputError
from ..faults import Faults
from ..matrices.shapes import keys_of
from ..source import known_keys, place

_LABELS = ("states", "inputs", "disturbances", "outputs")  # of [plant], and allowed at the top too
TABLES = {
    "plant": (
        *keys_of("plant"),
        *("A_vertices", "B_vertices", "equations", "dt", "saturation", *_LABELS, "sensors"),
    ),
    "weights": (*keys_of("weights"),),
    "controller": (
        *keys_of("controller"),
        *("equations", "states", "references", "measured", "dt", "sample_time", "delay"),
        *("schedule", "gain_tolerance", "lower", "upper", "X", "margin"),
    ),
    "observer": (*keys_of("observer"),),
    "requirements": (
        *("decay_rate", "damping", "input_limit", "initial_states"),
        *("disk_margin", "gain_margin", "phase_margin", "margins_at", "cost_ratio"),
        *("l2_gain", "disturbance_limit", "output_limit", "use_rates", "lenient"),
    ),
}
# The user chooses the keys of these.
NAMED_TABLES = ("parameters", "grid", "constants", "definitions", "trim", "rates", "units")
_TOP = ("name", *_LABELS, *NAMED_TABLES, *TABLES)

_GAIN_BOX = "in [controller] it would be a wall of the box of gains"
# A key that people use for several things is never just sent to its table: moved there, it would
# be read without complaint, and would give another problem.
_HINTS = {
    **{
        key.casefold(): f"it belongs in [{table}]" for table, keys in TABLES.items() for key in keys
    },
    **dict.fromkeys(
        ("dt", "ts", "discrete", "sample_time", "sampling_time"),
        "a discrete-time plant has dt in [plant]. A controller that runs on a clock has dt in "
        "[controller], and sample_time there is the longest of any periods",
    ),
    "name": "it belongs above the first table",
    "vertices": "the parameters' vertices belong in [parameters]; the plant's are A_vertices",
    **dict.fromkeys(("a", "b", "d", "equations"), "it belongs in [plant], or in [controller]"),
    "c": "the sensors' C belongs in [plant], and one for Q = C'C in [weights]",
    "l": "an observer's own gain is gain in [observer]",
    "states": "the plant's belong in [plant], and the controller's own in [controller]",
    "saturation": "the limits of the inputs belong in [plant]",
    "k": "a gain of your own, for u = -K x, is gain in [controller]",
    "m": "a mass matrix is E in [plant], and a number of your own belongs in [constants]",
    "e": "a mass matrix is E in [plant], and the disturbances' matrix is Bw",
    "gain": "in [controller] it would be your own K, for u = -K x, and in [observer] your own L",
    "n": "the cost's cross weight N belongs in [weights], and a number of your own in [constants]",
    "q": "the cost's weight Q belongs in [weights], and a number of your own in [constants]",
    "r": "the cost's weight R belongs in [weights], and a number of your own in [constants]",
    "x": "in [controller] it would be a Lyapunov matrix to check",
    "lower": _GAIN_BOX,
    "upper": _GAIN_BOX,
    "margin": "in [controller] it would pad the box of gains; a loop's margin is disk_margin",
    "decay": "the least rate of decay is decay_rate, in [requirements]",
}


def tables(document: Mapping[str, object], faults: Faults) -> dict[str, Any]:
    """The document's known keys in their usual spelling. The others are noted as faults."""
    if not document:
        raise InputError("is empty; lpvsym init writes a problem file to start from")
    top = _keys(document, _TOP, None, faults)
    if "plant" not in top:
        raise InputError("the table [plant] is missing")
    for name, keys in TABLES.items():
        if name in top or name != "observer":
            top[name] = _keys(top.get(name, {}), keys, name, faults)
    for name in NAMED_TABLES:
        if not isinstance(top.get(name, {}), Mapping):
            raise InputError(f"{name}: must be a table, with a key for each name")
    for key in _LABELS:
        if key in top:
            if key in top["plant"]:
                faults.add(InputError(f"{key} is given twice, at the top and in [plant]"))
            top["plant"][key] = top.pop(key)
    return top


def _keys(table: object, known: Sequence[str], name: str | None, faults: Faults) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"{name}: must be a table, with the keys {', '.join(known)}")
    folded = set(map(str.casefold, known))
    kept = {}
    for typed, value in table.items():
        key = typed.strip().casefold()
        with faults.step(), place(name):
            if key == "ts" and "dt" in known:  # MATLAB's name for it
                if "dt" in (x.strip().casefold() for x in table):
                    raise InputError("dt is given twice, once as Ts")
                typed = key = "dt"
            if key in _HINTS and key not in folded:
                raise InputError(f'unknown key "{typed}" here: {_HINTS[key]}')
            known_keys({typed: value}, known)
            kept[typed] = value
    with place(name):
        return known_keys(kept, known)
