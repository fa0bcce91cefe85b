"""A second checker of certificates, written by a model from docs/certificate.md alone.

It shares no code with lpvsym, and has no limits on size or work. `check` returns what
"What a checker reports" lists, without `reasons`, or raises Refused.
"""

import json
from hashlib import sha256
from types import SimpleNamespace

import numpy as np

from tests.second import facts
from tests.second.grammar import FIELDS, need, parse
from tests.second.plant import check_box, check_problem, sizes
from tests.second.rules import RULES

RAISED_BY = {"given_lyapunov": "X", "rate_stable": "rates", "meets_requirements": "requirements"}


def check(data):
    c = parse(data)
    check_problem(c.problem)
    if c.box is not None:
        check_box(c.box, *sizes(c.problem))
        need((c.box.lower < c.box.upper).all(), "the box has no interior")
    if c.problem.box is not None:
        need(spelled(c.box) == spelled(c.problem.box) and not c.fit, "not the problem's box")
    status = statuses(c)
    if c.enclosure is not None or c.samples:
        need(status["well_posed"] == "proved", "bounds on the gain need well_posed")
    for fact, checker in (
        (c.enclosure, facts.enclosure),
        *((sample, facts.sample) for sample in c.samples),
        (c.distances, facts.distances),
        (c.radius, facts.radius),
        (c.decay, facts.decay),
    ):
        if fact:
            checker(c, fact)
    for claim, e in vars(c.claims).items():
        need(e is None or claim in status, "evidence for a claim that is not raised")
        if e is not None and e.rule != "undecided":
            _, conditions, *premises = RULES[claim, e.rule]
            need(all(status[name] == wanted for name, wanted in premises), "a premise is missing")
            conditions(c, e)
    return report(data)


def statuses(c):
    status = {}
    for claim in FIELDS:
        if claim in RAISED_BY and getattr(c.problem, RAISED_BY[claim]) is None:
            continue
        if (e := getattr(c.claims, claim)) is not None:
            status[claim] = "undecided" if e.rule == "undecided" else RULES[claim, e.rule][0]
            continue
        premises = {
            "well_posed": [],
            "gains_enclosed": ["well_posed"],
            "convergent": ["gains_enclosed", "frozen_stable"],
        }.get(claim, ["well_posed"] if c.box is None else [])
        status[claim] = "undecided" if all(status[x] == "proved" for x in premises) else "skipped"
    return status


def report(data):
    """What the file states, whether or not its conditions hold."""
    c = parse(data)
    status = statuses(c)
    left_out = ["gains_enclosed", "convergent"] * c.fit
    left_out += ["quadratically_stable"] * (c.problem.rates is not None)
    counted = [claim for claim in status if claim not in left_out]
    found = {status[claim] for claim in counted}
    values = {
        "box": c.box,
        **dict.fromkeys(["schedule", "disk_margin", "sample_time_max", "l2_gain"]),
        **gain_brackets(c),
        "distances": None if c.box is None else distance_brackets(c),
        "X": getattr(c.claims.quadratically_stable, "X", None),
        "decay_rate": c.decay and c.decay.rate,
        "overshoot": c.decay and c.decay.overshoot,
        "alpha_max": getattr(c.claims.rate_stable, "alpha_max", None),
    }
    canonical = json.dumps(spelled(c.problem), sort_keys=True, separators=(",", ":"))
    return {
        "verdict": "refuted"
        if "refuted" in found
        else "proved"
        if found == {"proved"}
        else "undecided",
        "claims": status,
        "counted": counted,
        "fit": c.fit,
        **{key: spelled(value) for key, value in values.items()},
        "certificate_sha256": sha256(data).hexdigest(),
        "problem_sha256": sha256(canonical.encode()).hexdigest(),
    }


def gain_brackets(c):
    if c.enclosure is None and not c.samples:
        return {"gain_min": None, "gain_max": None}
    unknown = np.full(sizes(c.problem), None)
    lo, hi = facts.inner_ends(c) if c.samples else (unknown, unknown)
    outer = c.enclosure.bounds if c.enclosure else SimpleNamespace(lower=unknown, upper=unknown)
    return {"gain_min": np.dstack([outer.lower, lo]), "gain_max": np.dstack([hi, outer.upper])}


def distance_brackets(c):
    items = c.distances or [SimpleNamespace(below=None, above=None)] * len(c.problem.states)
    return [
        [
            max([0] + [fact.distance for fact in (c.radius, item.below) if fact]),
            item.above and item.above.distance,
        ]
        for item in items
    ]


def spelled(value):
    """The JSON value, with each rational in its one spelling."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, SimpleNamespace):
        return {key: spelled(item) for key, item in vars(value).items()}
    if isinstance(value, list | np.ndarray):
        return [spelled(item) for item in value]
    top, bottom = int(value.numerator), int(value.denominator)
    for places in range(bottom.bit_length()):
        if 10**places % bottom == 0:
            whole, rest = divmod(abs(top) * 10**places // bottom, 10**places)
            return "-" * (top < 0) + str(whole) + (f".{rest:0{places}}" if places else "")
    return f"{top}/{bottom}"
