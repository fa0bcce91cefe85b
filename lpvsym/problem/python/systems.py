"""A python-control or SciPy system as the keys of [plant] or [controller]."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from ...errors import InputError
from ...verifier.display.text import UP
from ...verifier.model.codec import exact
from ..expression import Declarations
from ..matrices.companions import NAMES
from ..numbers import number
from .values import plain


def system_keys(system: Any, table: str, stated: Mapping[str, Any]) -> dict[str, Any]:
    """`stated` are the keys that the caller gave beside it, with the delay and E of any table."""
    if not hasattr(system, "A") and hasattr(system, "to_ss"):
        system = system.to_ss()
    if not all(hasattr(system, key) for key in "ABCD"):
        raise InputError(f"must be a dictionary or a system, not a {type(system).__name__}")
    check_companions(system, stated if table == "plant" else {"delay": stated.get("delay")})
    has_states = bool(np.size(system.A))
    keys: dict[str, Any] = {key: getattr(system, key) for key in ("ABCD" if has_states else "D")}
    names = {"states": labels(system, "state_labels", "x")}
    if table == "plant":
        names["inputs"] = labels(system, "input_labels", "u")
        names["sensors"] = labels(system, "output_labels", "y")
    dt = period(system, stated) if has_states or getattr(system, "dt", None) else None
    return keys | {key: x for key, x in names.items() if x and key not in stated} | {"dt": dt}


def period(system: Any, stated: Mapping[str, Any]) -> object:
    """The system's own dt, which is 0 in continuous time; or None, if the stated one stands."""
    own = next((getattr(system, x) for x, kind, _ in _companions(system) if kind == "period"), 0)
    if own is True or own == -1:
        if not stated.get("dt"):
            raise InputError("is discrete-time, with no period: give the system its dt")
    elif stated.get("dt") is None:
        return own
    elif plain(stated["dt"]) != own:
        raise InputError(
            f"has dt = {own}, and dt = {stated['dt']} is given beside it: "
            "sample the system at that period, or leave that dt out"
        )
    return None


def check_companions(system: Any, stated: Mapping[str, object]) -> None:
    """Refuse a mass matrix or a delay that the caller does not state."""
    delay = Fraction(0)
    for name, kind, array in _companions(system):
        if kind == "mass" and stated.get("E") is None:
            raise InputError(f"has the mass matrix {name}, which is not read: pass it as E")
        if kind == "delay":
            if "internal" in name.casefold() or len(set(array.flat)) > 1:
                raise InputError(f"has {name}: only a delay that all inputs share is supported")
            delay += number(array.flat[0])
    given = plain(stated.get("delay") or 0)
    longest = given[-1] if isinstance(given, list) else given
    if delay and delay > Declarations((), {}).number(longest, UP):
        raise InputError(f"has a delay: set delay to {exact(delay)} or more")


def _companions(system: Any) -> Iterator[tuple[str, str | None, Any]]:
    """The name, kind and value of each attribute that changes what A and B mean."""
    for match in filter(None, map(NAMES.fullmatch, dir(system))):
        name, kind, value = match[0], match.lastgroup, getattr(system, match[0])
        if value is not None and not callable(value) and not name.startswith("_"):
            array = np.atleast_2d(value.toarray() if hasattr(value, "toarray") else value)
            neutral = np.eye(len(array)) if kind == "mass" else np.zeros(array.shape)
            if array.size and not np.array_equal(array, neutral):
                yield name, kind, array


def labels(system: Any, attribute: str, letter: str) -> list[str] | None:
    """The system's own names, unless they are python-control's defaults."""
    names = list(getattr(system, attribute, ()))
    return None if names == [f"{letter}[{i}]" for i in range(len(names))] else names


def check_order(controller: Any, plant: Mapping[str, Any]) -> None:
    """A controller is connected by position, so names in another order are a mistake."""
    sides = {
        "input_labels": plant.get("sensors", plant.get("states")),
        "output_labels": plant.get("inputs"),
    }
    for attribute, wanted in sides.items():
        own = list(getattr(controller, attribute, ()))
        pairs = zip(own, wanted if isinstance(wanted, list) else (), strict=False)
        if any(ours != theirs and ours in (wanted or ()) for ours, theirs in pairs):
            raise InputError(f"has the {attribute} {own}, and the plant has them as {wanted}")
