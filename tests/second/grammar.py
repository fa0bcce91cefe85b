"""The grammar of docs/certificate.md: bytes in, records of exact numbers out.

A type is a function that converts a JSON value, or raises Refused.
"""

import json
import re
from types import SimpleNamespace

import numpy as np
from sympy import QQ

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


integer, boolean, string, null = map(exactly, (int, bool, str, type(None)))


def rational(value):
    need(RATIONAL.fullmatch(string(value)), "expected a rational")
    if "." in value:
        return QQ(int(value.replace(".", "")), 10 ** len(value.partition(".")[2]))
    return QQ(*map(int, value.split("/")))


def many(item):
    return lambda value: [item(each) for each in exactly(list)(value)]


def maybe(item):
    return lambda value: None if value is None else item(value)


def matrix(value):
    rows = many(many(rational))(value)
    need(rows and rows[0] and len(set(map(len, rows))) == 1, "expected a matrix")
    return np.array(rows, dtype=object)


def tree(leaf):
    def read(value):
        if type(value) is not list:
            return leaf(value)
        need(len(value) == 3, "a split has three items")
        return [integer(value[0]), read(value[1]), read(value[2])]

    return read


def cover(leaf):
    return many(tree(leaf))


def record(defaults=None, /, **fields):
    def read(value):
        value = (defaults or {}) | exactly(dict)(value)
        need(value.keys() == fields.keys(), f"expected the fields {list(fields)}")
        return SimpleNamespace(**{name: kind(value[name]) for name, kind in fields.items()})

    return read


def evidence(rules):
    def read(value):
        rule = string(exactly(dict)(value).get("rule"))
        fields = (rules | {"undecided": {"reason": string}}).get(rule)
        need(fields is not None, "unknown rule")
        return record(rule=string, **fields)(value)

    return maybe(read)


point, multipliers = many(rational), maybe(matrix)
box = record(lower=matrix, upper=matrix)
terms = many(record(power=many(integer), coefficient=matrix))
supersolution = record(basis=matrix, U=terms)
sandwich = record(basis=matrix, U=terms, L=terms, tau=matrix, below=cover(null), above=cover(null))
lyapunov = {"X": matrix, "multipliers": multipliers}
storage = record(Z=matrix, multipliers=multipliers, bounds=maybe(box), sandwich=maybe(sandwich))
ellipsoid = record(**lyapunov, state_multipliers=multipliers, input_multipliers=multipliers)
clearance = record(distance=rational, reach=rational, cover=cover(record(w=matrix, norm=rational)))
crossing = record(distance=rational, at=point, K=matrix)

FIELDS = {
    "well_posed": {
        "riccati": {
            "stabilisable": maybe(cover(supersolution)),
            "detectable": maybe(cover(supersolution)),
        },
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
            "X": terms,
            "margin": rational,
            "alpha_max": maybe(rational),
            "multipliers": multipliers,
            "cover": cover(null),
        },
        "by_unstable": {},
    },
    "meets_requirements": {
        "within_limits": {"ellipsoids": many(ellipsoid)},
        "too_slow": {"at": point, "K": matrix, "rate": rational},
        "too_large": {"K": matrix, "x": matrix},
    },
}

problem = record(
    name=string,
    parameters=many(string),
    states=many(string),
    inputs=many(string),
    ranges=maybe(many(point)),
    vertices=maybe(many(point)),
    A=many(matrix),
    B=many(matrix),
    Q=matrix,
    R=matrix,
    box=maybe(box),
    X=maybe(matrix),
    rates=maybe(point),
    requirements=maybe(
        record(decay_rate=maybe(rational), input_limit=maybe(point), initial_states=maybe(box))
    ),
)

certificate = record(
    {"fit": False, "claims": {}, "samples": [], "distances": []}
    | dict.fromkeys(["box", "enclosure", "radius", "decay"]),
    format=string,
    version=integer,
    problem=problem,
    fit=boolean,
    box=maybe(box),
    claims=record(dict.fromkeys(FIELDS), **{name: evidence(FIELDS[name]) for name in FIELDS}),
    enclosure=maybe(record(bounds=box, cover=cover(sandwich))),
    samples=many(record(at=point, bounds=box, sandwich=sandwich)),
    distances=many(record(below=maybe(clearance), above=maybe(crossing))),
    radius=maybe(record(distance=rational, weight=rational, **lyapunov)),
    decay=maybe(record(rate=rational, overshoot=rational, floor=rational, **lyapunov)),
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
    need(result.format == "lpvsym-certificate" and result.version in (1, 2), "unknown format")
    return result
