"""The names of a loop's signals, from the lists of [plant], the matrices and the equations."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from ...errors import InputError
from ...verifier.display.text import gain_name
from .. import limits
from ..equations import Equation, EquationSet
from ..faults import Faults
from ..names import read_names, require_distinct
from ..source import place, quoted, unknown
from .plant import Sizes

_Names = tuple[str, ...]
# For each list: the letters of its default names, and what the first names stand for.
_LISTS = {
    "states": ("x", "rows of A"),
    "inputs": ("u", "columns of B"),
    "disturbances": ("wd", "columns of Bw"),
    "outputs": ("zy", "rows of Cz"),
    "sensors": ("ys", "rows of C"),
}
# After the rows of their matrix, these lists may name states and signals.
_SHOWN = ("sensors", "outputs")


@dataclass(frozen=True)
class DeclaredSignals:
    """As the fields of a Problem."""

    states: _Names
    inputs: _Names
    disturbances: _Names
    outputs: _Names
    sensors: _Names
    actuators: _Names = ()
    references: _Names = ()
    controller_states: _Names = ()

    @property
    def sensor_names(self) -> _Names:
        return self.sensors or self.states


def numbered(letters: Sequence[str], count: int, taken: Collection[str]) -> _Names:
    """Default names such as x1 and x2, with the first letter that gives none that is taken."""
    choices = [tuple(f"{x}{index + 1}" for index in range(count)) for x in letters]
    return next(filter(set(taken).isdisjoint, choices), choices[0])


def read_signals(
    table: Mapping[str, object],
    sizes: Sizes,
    system: EquationSet,
    parameters: Sequence[str],
    faults: Faults,
) -> DeclaredSignals:
    """Without equations, a faulty list is noted, and the default names stand in for it."""
    names: dict[str, _Names] = {}
    for key, (letters, _) in _LISTS.items():
        taken = [*parameters, *(name for given in names.values() for name in given)]
        names[key] = numbered(letters, getattr(sizes, key), taken)
        if key in table and system:
            names[key] = _listed(table[key], key, sizes, may_have_more=True)
        elif key in table:
            with faults.step():
                names[key] = _listed(table[key], key, sizes, may_have_more=key in _SHOWN)
    names["states"] = _states(names["states"], sizes.states, system)
    pushed, defined = names["inputs"][: sizes.inputs], {*system.states, *system.assigned}
    names["inputs"] = tuple(name for name in names["inputs"] if name not in defined)
    if not names["inputs"]:
        raise InputError(
            'plant.inputs must name an input that no equation defines, as in inputs = ["force"]'
        )
    signals = DeclaredSignals(**names, actuators=() if pushed == names["inputs"] else pushed)
    with faults.step():
        _check(signals, parameters)
    return signals


def _listed(value: object, key: str, sizes: Sizes, may_have_more: bool) -> _Names:
    given, count = read_names(value, f"plant.{key}", limits.STATES), getattr(sizes, key)
    if len(given) == count or (may_have_more and len(given) > count):
        return given
    if not count:
        raise InputError(f"plant.{key} names the {_LISTS[key][1]}, which is missing")
    raise InputError(f"plant.{key} must have {count} names, and has {len(given)}")


def _states(listed: _Names, order: int, system: EquationSet) -> _Names:
    """First those that are listed, of which the matrices have so many; then as they appear."""
    for name in listed[order:]:
        if name not in system.states:
            first = f"; the first {order} states are those of A" * bool(order)
            raise InputError(
                f"plant.states: {quoted(name)} has no equation for {system.rate_of(name)}{first}"
            )
    states = tuple(dict.fromkeys((*listed, *system.states)))
    if states != listed and not system.shows_order:
        raise InputError(
            "plant.states must list all the states, since the equations leave their order open: "
            f"{', '.join(map(quoted, states))}"
        )
    if not states:
        raise InputError(f"plant.equations: there is no state: none has a {system.rate_of('x')}")
    return states


def _check(signals: DeclaredSignals, parameters: Sequence[str]) -> None:
    Sizes(*(len(getattr(signals, key)) for key in _LISTS)).check()
    n, m = len(signals.states), len(signals.inputs)
    for i, j in product(range(m), range(n)):
        if (gain := gain_name(m, i, j)) in parameters:
            raise InputError(f'parameters: "{gain}" is the name of a gain; choose another')
    # An output may have the name of the state or input that it shows.
    require_distinct(signals.states + signals.inputs, "states and inputs")
    require_distinct(signals.states + signals.inputs + signals.disturbances, "disturbances")
    require_distinct(signals.inputs + signals.sensors, "inputs and sensors")


def check_sources(signals: DeclaredSignals, sizes: Sizes, equations: Sequence[Equation]) -> None:
    """Each sensor and output is a row of a matrix or a signal, and each state has its equation."""
    defined = [x.signal for x in equations if x.signal]
    known = [*signals.states, *signals.inputs, *signals.disturbances, *defined]
    for key in _SHOWN:
        names, rows = getattr(signals, key), getattr(sizes, key)
        with place(f"plant.{key}"):
            for name in (x for x in names[:rows] if x in defined):
                raise InputError(
                    f"{quoted(name)} is both one of the {_LISTS[key][1]}, which take the first "
                    "names, and a signal of the equations"
                )
            for name in (x for x in names[rows:] if x not in known):
                raise unknown("state or signal", name, known)
    if sizes.disturbances and sizes.disturbances < len(signals.disturbances):
        raise InputError(
            f"plant.disturbances has {len(signals.disturbances)} names, so Bw, Dw and Dzw need as "
            "many columns; use zeros for a disturbance that only the equations have"
        )
    _check_count(signals.states[sizes.states :], equations)


def _check_count(states: _Names, equations: Sequence[Equation]) -> None:
    others = [x for x in equations if not x.signal]
    if len(others) != len(states):
        listed = f" ({', '.join(map(quoted, states))})" * bool(states)
        raise InputError(
            f"plant.equations: {len(others)} of them define no signal, for {len(states)} state(s) "
            f"of their own{listed}. Each state needs one equation, and any other equation must "
            "have a new name alone on its left"
        )
