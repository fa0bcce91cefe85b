"""Which tables and keys a problem has, and what to say of a key that is in the wrong place."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...errors import InputError
from ..faults import Faults
from ..source import known_keys, place

_LABELS = ("states", "inputs", "disturbances", "outputs")  # of [plant], and allowed at the top too
TABLES = {
    "plant": ("A", "B", "E", "A_vertices", "B_vertices", "Bw", "Cz", "Dz", "dt", *_LABELS),
    "weights": ("Q", "C", "R"),
    "controller": (
        *("lower", "upper", "X", "margin", "measured", "schedule"),
        *("gain", "gain_tolerance", "sample_time", "delay"),
    ),
    "requirements": (
        *("decay_rate", "input_limit", "initial_states"),
        *("disk_margin", "gain_margin", "phase_margin"),
        *("l2_gain", "disturbance_limit", "output_limit", "use_rates", "lenient"),
    ),
}
# The table of each key of the plant, the weights and the controller.
TABLE_OF = {key: table for table, keys in TABLES.items() for key in keys if table != "requirements"}
# The user chooses the keys of these.
NAMED_TABLES = ("parameters", "grid", "constants", "definitions", "rates", "units")
_TOP = ("name", *_LABELS, *NAMED_TABLES, *TABLES)

DISCRETE = "discrete-time systems are not supported: give the continuous-time plant"
_OUTPUTS = "Outputs whose size is to be bounded are Cz and Dz, in [plant]"
_GAIN_BOX = "in [controller] it would be a wall of the box of gains"
# A key that people use for several things is never just sent to its table: moved there, it would
# be read without complaint, and would give another problem.
_HINTS = {
    **{
        key.casefold(): f"it belongs in [{table}]" for table, keys in TABLES.items() for key in keys
    },
    **dict.fromkeys(
        ("dt", "ts", "discrete", "sample_time", "sampling_time"),
        f"{DISCRETE}. If it is the controller that is sampled, set sample_time in [controller]",
    ),
    "name": "it belongs above the first table",
    "vertices": "the parameters' vertices belong in [parameters]; the plant's are A_vertices",
    "c": f"state feedback has no use for the sensors' matrix C: leave it out. {_OUTPUTS}",
    "d": f"state feedback has no use for D: leave it out. {_OUTPUTS}",
    "k": "a gain of your own, for u = -K x, is gain in [controller]",
    "m": "a mass matrix is E in [plant], and a number of your own belongs in [constants]",
    "e": "a mass matrix is E in [plant], and the disturbances' matrix is Bw",
    "gain": "in [controller] it would be your own K, for u = -K x",
    "n": "a cross weight N is not supported; a gain that was designed with one can be checked as "
    "gain, in [controller]",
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
    top["plant"] = _continuous(top["plant"], faults)
    for name, keys in TABLES.items():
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


def _continuous(plant: object, faults: Faults) -> object:
    """[plant] with Ts spelt dt. Either must be 0, as for a continuous-time system in MATLAB."""
    if not isinstance(plant, Mapping):
        return plant
    periods = [key for key in plant if key.strip().casefold() in ("dt", "ts")]
    for key in periods:
        if plant[key] not in (0, "0"):
            faults.add(InputError(f"plant.{key}: {_HINTS['dt']}"))
    return {"dt" if key in periods else key: value for key, value in plant.items()}


def _keys(table: object, known: Sequence[str], name: str | None, faults: Faults) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"{name}: must be a table, with the keys {', '.join(known)}")
    folded = set(map(str.casefold, known))
    kept = {}
    for typed, value in table.items():
        key = typed.strip().casefold()
        with faults.step(), place(name):
            if key in _HINTS and key not in folded:
                raise InputError(f'unknown key "{typed}" here: {_HINTS[key]}')
            known_keys({typed: value}, known)
            kept[typed] = value
    with place(name):
        return known_keys(kept, known)
