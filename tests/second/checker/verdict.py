"""A second checker of certificates, written by a model from the docs alone.

It shares no code with lpvsym, and has next to no limits on size or work. `check` returns what
"What a checker reports" in docs/certificate.md lists, without `reasons`, or raises Refused.
"""

import json
from hashlib import sha256

import numpy as np

from tests.second.checker import dissipation, facts
from tests.second.checker.algebra import box
from tests.second.checker.cells import Polytope
from tests.second.checker.grammar import FIELDS, NO_FORMULAS, Record, need, parse, stated
from tests.second.checker.problem import Model
from tests.second.checker.rules import FROZEN, RULES, WELL

# name: (conditions, *premises)
FACTS = {
    "enclosure": (facts.enclosure, WELL),
    "samples": (facts.samples, WELL),
    "distances": (facts.distances,),
    "zero_exclusion": (facts.zero_exclusion, FROZEN),
    "radius": (facts.radius,),
    "decay": (facts.decay,),
    "disk_margin": (dissipation.disk_margin,),
    "sample_time_max": (dissipation.sample_time_max,),
    "l2_gain": (dissipation.l2_gain,),
}


def check(data):
    c = Model(parse(data))
    for name in c.given_twice:
        cell = Polytope(c).bounding_box()
        need((cell.written(name) == cell.numbers(name)).all(), "numbers and formulas differ")
    status = statuses(c)
    present = [(getattr(c, name), *row) for name, row in FACTS.items() if getattr(c, name)]
    for claim, e in vars(c.claims).items():
        need(e is None or claim in status, "evidence for a claim that is not raised")
        if e is not None and e.rule != "undecided":
            present.append((e, *RULES[claim, e.rule][1:]))
    for e, conditions, *premises in present:
        need(all(status.get(name) == wanted for name, wanted in premises), "a premise is missing")
        conditions(c, e)
    return report(data)


def own_gain(c):
    return (c.problem.formulas or NO_FORMULAS).gain


def statuses(c):
    problem, status = c.problem, {}
    raised = dict.fromkeys(["well_posed", "gains_enclosed", "convergent"], own_gain(c) is None) | {
        "given_lyapunov": problem.X is not None,
        "rate_stable": problem.rates is not None,
        "meets_requirements": problem.requirements is not None,
        "sampled_stable": problem.sample_time is not None or problem.delay is not None,
    }
    for claim in filter(lambda claim: raised.get(claim, True), FIELDS):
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
    schedule = c.schedule or (own_gain(c) and Record(gain=own_gain(c), scale=None))
    unstable = status["frozen_stable"] == "refuted"
    values = {
        "box": None if schedule else c.box,
        "schedule": schedule and Record(**vars(schedule), offsets=c.box),
        **gain_brackets(c),
        "distances": None if c.box is None else distance_brackets(c),
        "X": getattr(c.claims.quadratically_stable, "X", None),
        "decay_rate": c.decay and c.decay.rate,
        "overshoot": c.decay and c.decay.overshoot,
        "alpha_max": getattr(c.claims.rate_stable, "alpha_max", None),
        "disk_margin": c.disk_margin
        and [x and min(x, 2) for x in bracket(c.disk_margin, unstable)],
        "sample_time_max": bracket(c.sample_time_max, unstable),
        "l2_gain": bracket(c.l2_gain),
    }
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
        "problem_sha256": sha256(canonical(c.problem).encode()).hexdigest(),
    }


def canonical(problem):
    fields = spelled(problem)
    formulas = {name for name, x in fields.get("formulas", {}).items() if x}
    if (
        all(fields[name] for name in "ABQR")
        and fields.keys() & problem.newer.keys() == {"formulas"}
        and not (fields["requirements"] or {}).keys() & getattr(problem.requirements, "newer", {})
        and formulas <= {"constants", "definitions", *"ABQCR"}
    ):
        del fields["formulas"]
    return json.dumps(fields, sort_keys=True, separators=(",", ":"))


def gain_brackets(c):
    if c.schedule or (c.enclosure is None and not c.samples):
        return {"gain_min": None, "gain_max": None}
    unknown = np.full((len(c.problem.inputs), len(c.problem.states)), None)
    lo, hi = facts.inner_ends(c) if c.samples else (unknown, unknown)
    outer = c.enclosure.bounds if c.enclosure else box(unknown, unknown)
    return {"gain_min": np.dstack([outer.lower, lo]), "gain_max": np.dstack([hi, outer.upper])}


def distance_brackets(c):
    items = c.distances or [Record(below=None, above=None)] * len(c.problem.states)
    return [
        [
            max([0] + [fact.distance for fact in (c.radius, c.zero_exclusion, item.below) if fact]),
            item.above and item.above.distance,
        ]
        for item in items
    ]


def bracket(fact, nothing=False):
    if fact is None:
        return None
    ends = fact.below, fact.above
    return [0 if nothing else x and getattr(x, "bound", getattr(x, "period", None)) for x in ends]


def spelled(value):
    """The JSON value, with each rational in its one spelling."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Record):
        return {key: spelled(item) for key, item in stated(value).items()}
    if isinstance(value, list | np.ndarray):
        return [spelled(item) for item in value]
    top, bottom = int(value.numerator), int(value.denominator)
    for places in range(bottom.bit_length()):
        if 10**places % bottom == 0:
            whole, rest = divmod(abs(top) * 10**places // bottom, 10**places)
            return "-" * (top < 0) + str(whole) + (f".{rest:0{places}}" if places else "")
    return f"{top}/{bottom}"
