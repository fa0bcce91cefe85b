"""The grammar of docs/certificate.md: bytes in, records of exact numbers out.

A type is a function that converts a JSON value, or raises Refused.
"""

import json
import re
from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from flint import fmpq

RATIONAL = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+|/[1-9][0-9]*)?")


class Refused(Exception):
    """The second checker rejects the file."""


def need(condition, what):
    if not condition:
        raise Refused(what)


def exactly(kind):
    def read(value):
        need(type(value) is kind, f"expected {kind.__name__}")
        return value

    return read


integer, boolean, string = map(exactly, (int, bool, str))


def literal(text):
    def read(value):
        need(value == text, f"expected {text}")
        return value

    return read


def rational(value):
    need(RATIONAL.fullmatch(string(value)), "expected a rational")
    if "." in value:
        return fmpq(int(value.replace(".", "")), 10 ** len(value.partition(".")[2]))
    return fmpq(*map(int, value.split("/")))


def many(item):
    return lambda value: [item(each) for each in exactly(list)(value)]


def maybe(item):
    return lambda value: None if value is None else item(value)


def rows(item):
    def read(value):
        found = many(many(item))(value)
        need(found and found[0] and len(set(map(len, found))) == 1, "expected a matrix")
        return found

    return read


def matrix(value):
    return np.array(rows(rational)(value), dtype=object)


def tree(leaf):
    def read(value):
        if type(value) is not list:
            return leaf(value)
        need(len(value) == 3, "a split has three items")
        return [integer(value[0]), read(value[1]), read(value[2])]

    return read


def cover(leaf):
    return many(tree(leaf))


def pair(item):
    def read(value):
        need(len(exactly(list)(value)) == 2, "expected a pair")
        return many(item)(value)

    return read


def either(listed, other):
    """A type whose value is a list, or else of the other type."""
    return lambda value: listed(value) if type(value) is list else other(value)


class Record(SimpleNamespace):
    """`since` is its format, and `newer` has the default of each field that is new in format 2."""

    __slots__ = ("newer", "since")


class Field(NamedTuple):
    """One that may be left out."""

    kind: Callable
    default: object
    since: int = 2


def added(kind):
    return Field(maybe(kind), None)


def record(since=1, /, **fields):
    optional = {name: field for name, field in fields.items() if isinstance(field, Field)}
    kinds = fields | {name: field.kind for name, field in optional.items()}
    defaults = {name: field.default for name, field in optional.items()}
    newer = {name: field.default for name, field in optional.items() if field.since == 2}

    def read(value):
        value = defaults | exactly(dict)(value)
        need(value.keys() == fields.keys(), f"expected the fields {list(fields)}")
        found = Record(**{name: kind(value[name]) for name, kind in kinds.items()})
        found.newer, found.since = newer, since
        return found

    return read


def stated(value):
    """The fields of a record, without those of format 2 that are at their default."""
    newer = getattr(value, "newer", {})
    return {
        name: x
        for name, x in vars(value).items()
        if name not in newer or type(x) is not type(newer[name]) or x != newer[name]
    }


def is_newer(value):
    """Whether the value needs format 2."""
    if isinstance(value, Record):
        fields = stated(value)
        own = value.since == 2 or fields.keys() & value.newer.keys()
        return bool(own) or any(map(is_newer, fields.values()))
    return isinstance(value, list) and any(map(is_newer, value))


def evidence(claim):
    rules = FIELDS[claim] | {"undecided": {"reason": string}}

    def read(value):
        rule = string(exactly(dict)(value).get("rule"))
        need(rule in rules, "unknown rule")
        return record(1 + ((claim, rule) in NEWER_RULES), rule=string, **rules[rule])(value)

    return Field(maybe(read), None, 1 + (claim == "sampled_stable"))


def bracket(below, above):
    return record(below=maybe(below), above=maybe(above))


point, multipliers, names = many(rational), maybe(matrix), many(string)
box = record(lower=matrix, upper=matrix)
terms = many(record(power=many(integer), coefficient=matrix))
table = record(
    2, parameters=names, breakpoints=many(point), values=many(matrix), degree=Field(integer, 1)
)
function = either(rows(string), table)
sides = tree(maybe(record(2, normal=matrix)))
stabilising = maybe(
    either(cover(record(basis=matrix, U=terms)), record(2, feedback=matrix, X=matrix))
)
sandwich = record(basis=matrix, U=terms, L=terms, tau=matrix, below=many(sides), above=many(sides))
lyapunov = {"X": matrix, "multipliers": multipliers}
piecewise = {"X": either(matrix, table), "multipliers": multipliers}
limits = {"state_multipliers": multipliers, "input_multipliers": multipliers}
storage = record(Z=matrix, multipliers=multipliers, bounds=maybe(box), sandwich=maybe(sandwich))
clearance = record(distance=rational, reach=rational, cover=cover(record(w=matrix, norm=rational)))
crossing = record(distance=rational, at=point, K=matrix)
own_multipliers = cover(maybe(record(2, multipliers=matrix)))
dissipation = record(
    **piecewise,
    cover=Field(own_multipliers, []),
    S=added(matrix),
    widening=added(matrix),
    held=Field(many(box), []),
)
proved_bound = record(bound=rational, proof=dissipation)
response = record(bound=rational, at=point, K=matrix, frequency=rational, signal=matrix)
diverges = {"at": point, "K": matrix, "P": matrix}
diverges |= dict.fromkeys(["period", "delay", "rate"], rational)
output_bound = record(
    proof=dissipation, rate=rational, weights=point, parts=point, output_multipliers=multipliers
)

FIELDS = {
    "well_posed": {
        "riccati": {"stabilisable": stabilising, "detectable": stabilising},
        "by_frozen_stable": {"detectable": stabilising},
        "algebraic_mode": dict.fromkeys(["start", "end", "g", "c"], point)
        | dict.fromkeys(["W", "modes"], many(matrix))
        | {"unseen": boolean, "interval": pair(rational)},
        "hidden_mode": {"at": point, "unseen": boolean, "W": matrix, "modes": matrix},
    },
    "gains_enclosed": {
        "inside": {},
        "outside": {"sample": integer, "row": integer, "column": integer},
    },
    "frozen_stable": {
        "by_common_x": {},
        "by_distances": {},
        "pieces": {"cover": cover(record(**lyapunov))},
        "unstable": {"at": point, "K": matrix, "index": integer, "every_box": boolean},
    },
    "quadratically_stable": {
        "common_x": lyapunov,
        "no_common_x": {"points": many(record(at=point, K=matrix, Z=matrix)), "every_box": boolean},
        "by_unstable": {},
    },
    "convergent": {
        "by_common_x": {},
        "positive_real": {"cover": cover(storage)},
        "trap": {"at": point, "K": matrix},
    },
    "given_lyapunov": {
        "common_x": lyapunov,
        "indefinite": {},
        "no_decrease": {"at": point, "K": matrix, "x": matrix},
    },
    "rate_stable": {
        "by_common_x": {},
        "varying_x": {
            "X": either(terms, table),
            "margin": rational,
            "alpha_max": maybe(rational),
            "multipliers": multipliers,
            "cover": own_multipliers,
        },
        "by_unstable": {},
    },
    "meets_requirements": {
        "within_limits": {
            "ellipsoids": many(record(**lyapunov, **limits)),
            "decay": added(dissipation),
            "inputs": Field(many(record(proof=dissipation, growth=rational, **limits)), []),
            "outputs": Field(many(output_bound), []),
        },
        "too_slow": {"at": point, "K": matrix, "rate": rational},
        "too_large": {"K": matrix, "x": matrix, "at": added(point)},
        "small_margin": {},
        "large_gain": {},
        "large_output": {"output": integer, "response": response},
        "diverges": diverges,
        "by_unstable": {},
    },
    "sampled_stable": {
        "sampled_x": {"proof": dissipation},
        "diverges": diverges,
        "by_unstable": {},
    },
}
NEWER_RULES = {("well_posed", rule) for rule in ("by_frozen_stable", "algebraic_mode")}
NEWER_RULES |= {
    ("meets_requirements", rule)
    for rule in ("small_margin", "large_gain", "large_output", "diverges")
}

MATRICES = ["A", "B", "Q", "C", "R", "E", "Bw", "Cz", "Dz", "gain"]
formulas = record(
    constants=Field(many(pair(string)), []),
    definitions=Field(many(pair(string)), []),
    ranges=added(many(pair(string))),
    **dict.fromkeys(MATRICES, added(function)),
)
NO_FORMULAS = formulas({})

requirements = record(
    decay_rate=maybe(rational),
    input_limit=maybe(point),
    initial_states=maybe(box),
    **dict.fromkeys(["disk_margin", "gain_margin", "phase_margin", "l2_gain"], added(rational)),
    disturbance_limit=added(point),
    output_limit=added(point),
    use_rates=Field(boolean, False),
)

problem = record(
    name=string,
    parameters=names,
    states=names,
    inputs=names,
    ranges=maybe(many(pair(rational))),
    vertices=maybe(many(point)),
    A=many(matrix),
    B=many(matrix),
    Q=maybe(matrix),
    R=maybe(matrix),
    box=maybe(box),
    X=maybe(matrix),
    rates=maybe(point),
    requirements=maybe(requirements),
    formulas=added(formulas),
    disturbances=Field(names, []),
    outputs=Field(names, []),
    units=Field(many(pair(string)), []),
    measured=added(names),
    scheduled=Field(boolean, False),
    gain_tolerance=added(matrix),
    sample_time=added(rational),
    delay=added(rational),
)

radius = record(distance=rational, weight=rational, **lyapunov)
decay = record(rate=rational, overshoot=rational, floor=rational, **lyapunov)
directions = cover(record(direction=matrix))
disk_cover = record(bound=rational, cover=cover(record(**piecewise, scalings=point)))

certificate = record(
    format=literal("lpvsym-certificate"),
    version=integer,
    problem=problem,
    fit=Field(boolean, False, 1),
    box=Field(maybe(box), None, 1),
    claims=Field(record(**{claim: evidence(claim) for claim in FIELDS}), {}, 1),
    enclosure=Field(maybe(record(bounds=box, cover=cover(sandwich))), None, 1),
    samples=Field(many(record(at=point, bounds=box, sandwich=sandwich)), [], 1),
    distances=Field(many(bracket(clearance, crossing)), [], 1),
    radius=Field(maybe(radius), None, 1),
    decay=Field(maybe(decay), None, 1),
    schedule=added(record(gain=function, scale=maybe(function))),
    cuts=Field(many(point), []),
    halvings=Field(integer, 0),
    outline=added(record(frame=matrix, tree=sides)),
    zero_exclusion=added(record(distance=rational, frequency=rational, covers=many(directions))),
    disk_margin=added(bracket(disk_cover, response)),
    sample_time_max=added(bracket(proved_bound, record(rule=literal("diverges"), **diverges))),
    l2_gain=added(bracket(response, proved_bound)),
)


def parse(data):
    def without_repeats(pairs):
        need(len(dict(pairs)) == len(pairs), "a key is repeated")
        return dict(pairs)

    def number(text):
        need(re.fullmatch("[0-9]{1,9}", text), "a JSON number must be 1 to 9 digits")
        return int(text)

    try:
        value = json.loads(
            data.decode("utf-8"),
            object_pairs_hook=without_repeats,
            parse_int=number,
            parse_float=number,
            parse_constant=number,
        )
    except ValueError as error:
        raise Refused("not JSON in UTF-8") from error
    result = certificate(value)
    need(1 + is_newer(result) <= result.version <= 2, "the wrong version")
    return result
