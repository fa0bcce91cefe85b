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
CLOCK, BY_FORMULAS = "time since the sample", "by its formulas"


class Refused(Exception):
    """The second checker rejects the file."""


class Declined(Exception):
    """The file needs something that the second checker does not cover, which the message names."""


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


def named(item):
    return lambda value: {name: item(each) for name, each in exactly(dict)(value).items()}


class Record(SimpleNamespace):
    """`defaults` has the default of each field that may be left out."""

    __slots__ = ("defaults",)


class Field(NamedTuple):
    """One that may be left out."""

    kind: Callable
    default: object


def optional(kind):
    return Field(maybe(kind), None)


def record(**fields):
    left_out = {name: field for name, field in fields.items() if isinstance(field, Field)}
    kinds = fields | {name: field.kind for name, field in left_out.items()}
    written = {name: field.default for name, field in left_out.items()}
    defaults = {name: kinds[name](default) for name, default in written.items()}

    def read(value):
        value = written | exactly(dict)(value)
        need(value.keys() == fields.keys(), f"expected the fields {list(fields)}")
        found = Record(**{name: kind(value[name]) for name, kind in kinds.items()})
        found.defaults = defaults
        return found

    return read


def stated(value):
    """The fields of a record that are not at their default."""
    defaults = getattr(value, "defaults", {})
    return {
        name: x
        for name, x in vars(value).items()
        if name not in defaults or type(x) is not type(defaults[name]) or x != defaults[name]
    }


def tagged(rules):
    """`rules` maps each tag to its fields."""

    def read(value):
        rule = string(exactly(dict)(value).get("rule"))
        need(rule in rules, "unknown rule")
        return record(rule=string, **rules[rule])(value)

    return read


def or_by_formulas(kind):
    return lambda value: value if value == BY_FORMULAS else kind(value)


point, names = many(rational), many(string)
box = record(lower=matrix, upper=matrix)
terms = many(record(power=many(integer), coefficient=matrix))
table = record(
    parameters=names, breakpoints=many(point), values=many(matrix), degree=Field(integer, 1)
)
function = either(rows(string), table)
sides = tree(maybe(record(normal=matrix)))
stabilising = maybe(either(cover(record(basis=matrix, U=terms)), record(feedback=matrix, X=matrix)))
sandwich = record(basis=matrix, U=terms, L=terms, tau=matrix, below=many(sides), above=many(sides))
clearance = record(distance=rational, reach=rational, cover=cover(record(w=matrix, norm=rational)))
crossing = record(distance=rational, at=point, K=matrix)
weight = either(
    matrix, lambda x: (record(terms=terms) if "terms" in exactly(dict)(x) else table)(x)
)

DISSIPATION = {
    "dissipation": {
        "X": weight,
        "weights": Field(named(weight), {}),
        "numbers": Field(named(rational), {}),
        "multipliers": Field(named(matrix), {}),
        "covers": Field(named(cover(maybe(record(multipliers=matrix)))), {}),
        "widening": optional(matrix),
        "held": Field(many(box), []),
    }
}
PARTS = dict(DISSIPATION)
PARTS["partition"] = {"along": integer, "at": rational, "low": tagged(PARTS), "high": tagged(PARTS)}
PROOFS = PARTS | {"pieces": {"cover": cover(tagged(DISSIPATION))}}

leg = record(at=point, K=matrix, time=rational, count=Field(integer, 1))
NOUGHT = Field(rational, "0")
RUN = {"diverges": {"legs": many(leg), "delay": NOUGHT, "rate": NOUGHT}}
ONE_LOOP = {"bound": rational, "at": point, "K": matrix, "period": NOUGHT, "delay": NOUGHT}
WITNESSES = RUN | {
    "too_slow": {"at": point, "K": matrix, "rate": rational},
    "response": ONE_LOOP | {"frequency": rational, "signal": matrix},
    "lightly_damped": ONE_LOOP | {"pole": pair(rational), "radius": rational},
    "costly": ONE_LOOP | {"better": matrix},
    "too_large": ONE_LOOP | {"x": matrix},
}
figure = record(
    name=string,
    of=optional(string),
    bound=optional(rational),
    proof=optional(tagged(PROOFS)),
    witness=optional(tagged(WITNESSES)),
)
passivity = record(proof=tagged(DISSIPATION), bounds=optional(box), sandwich=optional(sandwich))
DETECTABLE = {
    "detectable": stabilising,
    "factors": optional(record(outer=rows(string), inner=rows(string))),
}
COMMON, WIDER, UNSTABLE = ({name: {}} for name in ("by_common_x", "by_wider_claim", "by_unstable"))

FIELDS = {
    "well_posed": {
        "riccati": {"stabilisable": stabilising} | DETECTABLE,
        "by_frozen_stable": DETECTABLE,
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
        **PROOFS | COMMON | WIDER | RUN,
        "by_distances": {},
        "unstable": {"at": point, "K": matrix, "index": integer, "every_box": boolean},
    },
    "quadratically_stable": {
        **PARTS | UNSTABLE,
        "no_common_x": {"points": many(record(at=point, K=matrix, Z=matrix)), "every_box": boolean},
    },
    "switching_stable": COMMON | RUN | UNSTABLE,
    "convergent": {
        "by_common_x": {},
        "positive_real": {"cover": cover(passivity)},
        "trap": {"at": point, "K": matrix},
    },
    "given_lyapunov": {
        **DISSIPATION,
        "indefinite": {},
        "no_decrease": {"at": point, "K": matrix, "x": matrix},
    },
    "rate_stable": PARTS | COMMON | WIDER | RUN | UNSTABLE,
    "meets_requirements": {"all_met": {}, "one_fails": {}},
    "sampled_stable": PARTS | RUN | UNSTABLE,
}
UNDECIDED = {"undecided": {"reason": string}}

MATRICES = [
    "A",
    "E",
    "B",
    "Bw",
    "Q",
    "R",
    "N",
    "gain",
    "C",
    "Cy",
    "Dy",
    "Dyw",
    "Cz",
    "Dz",
    "Dzw",
    "Dc",
    "Ac",
    "Bc",
    "Cc",
]
MATRICES += ["L", "process_noise", "measurement_noise"]
formulas = record(
    **dict.fromkeys(["constants", "definitions", "trim"], Field(many(pair(string)), [])),
    **dict.fromkeys(["equations", "controller_equations"], Field(names, [])),
    **dict.fromkeys(MATRICES, optional(function)),
    ranges=optional(many(pair(string))),
    saturation=Field(many(maybe(pair(string))), []),
)
NO_FORMULAS = formulas({})

LEVELS = ["disk_margin", "gain_margin", "phase_margin", "l2_gain", "damping", "cost_ratio"]
REQUIRED = {
    "decay_rate": maybe(rational),
    "input_limit": maybe(point),
    "initial_states": maybe(box),
    "initial_points": Field(many(matrix), []),
    **dict.fromkeys(LEVELS, optional(rational)),
    **dict.fromkeys(["disturbance_limit", "output_limit"], optional(point)),
    "margins_at": Field(names, []),
    "use_rates": Field(boolean, False),
}
requirements = record(
    **REQUIRED, lenient=optional(record(**REQUIRED, lenient=Field(literal(None), None)))
)

SIGNALS = ["disturbances", "outputs", "sensors", "actuators", "controller_states", "references"]
problem = record(
    name=string,
    parameters=names,
    states=names,
    inputs=names,
    ranges=maybe(many(pair(rational))),
    vertices=maybe(many(point)),
    **dict.fromkeys("AB", or_by_formulas(many(matrix))),
    **dict.fromkeys("QR", or_by_formulas(maybe(matrix))),
    box=maybe(box),
    X=maybe(matrix),
    rates=maybe(point),
    requirements=maybe(requirements),
    formulas=optional(formulas),
    **dict.fromkeys(SIGNALS, Field(names, [])),
    units=Field(many(pair(string)), []),
    measured=optional(names),
    scheduled=Field(boolean, False),
    gain_tolerance=optional(matrix),
    sample_time=optional(rational),
    delay=optional(rational),
    least_delay=NOUGHT,
    dt=optional(pair(rational)),
    discrete=Field(boolean, False),
)
claims = record(**{claim: optional(tagged(rules | UNDECIDED)) for claim, rules in FIELDS.items()})
directions = cover(record(direction=matrix))
observer = record(**dict.fromkeys("ABC", function), **dict.fromkeys("DL", optional(function)))

certificate = record(
    format=literal("lpvsym-certificate"),
    version=integer,
    problem=problem,
    fit=Field(boolean, False),
    box=optional(box),
    claims=Field(claims, {}),
    enclosure=optional(record(bounds=box, cover=cover(sandwich))),
    samples=Field(many(record(at=point, bounds=box, sandwich=sandwich)), []),
    distances=Field(many(record(below=maybe(clearance), above=maybe(crossing))), []),
    figures=Field(many(figure), []),
    observer=optional(observer),
    asks_common_x=Field(boolean, False),
    schedule=optional(record(gain=function, scale=maybe(function))),
    cuts=Field(many(point), []),
    halvings=Field(integer, 0),
    outline=optional(record(frame=matrix, tree=sides)),
    zero_exclusion=optional(record(distance=rational, frequency=rational, covers=many(directions))),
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
    if type(exactly(dict)(value).get("version")) is int and value["version"] in (1, 2):
        raise Declined("an earlier format")
    result = certificate(value)
    need(result.version == 3, "the wrong version")
    return result
