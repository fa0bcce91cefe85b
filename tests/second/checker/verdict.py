"""A second checker of certificates, written by a model from the docs alone.

It shares no code with lpvsym, and has next to no limits on size or work. `check` returns what
"What a checker reports" in docs/certificate.md lists, without `reasons` and `headline`, and with
the status alone of each requirement. Or it raises Refused, or Declined for what it does not cover.
"""

import json
from hashlib import sha256

import numpy as np

from tests.second.checker import facts, figures, requirements
from tests.second.checker.algebra import box
from tests.second.checker.grammar import FIELDS, Record, need, parse, stated
from tests.second.checker.problem import Model
from tests.second.checker.rules import RULES, STABLE, WELL

# name: (conditions, *premises)
FACTS = {
    "enclosure": (facts.enclosure, WELL),
    "samples": (facts.samples, WELL),
    "distances": (facts.distances,),
    "zero_exclusion": (facts.zero_exclusion, STABLE),
    "figures": (figures.check,),
}


def check(data):
    c = Model(parse(data))
    status = statuses(c)
    present = [(getattr(c, name), *row) for name, row in FACTS.items() if getattr(c, name)]
    for claim, e in vars(c.claims).items():
        need(e is None or claim in status, "evidence for a claim that is not raised")
        if e is not None and e.rule != "undecided":
            present.append((e, *RULES[claim, e.rule][1:]))
    for e, conditions, *premises in present:
        need(all(status.get(name) == wanted for name, wanted in premises), "a premise is missing")
        conditions(c, e)
    return reported(c, data)


def statuses(c):
    problem, status = c.problem, {}
    raised = dict.fromkeys(["well_posed", "gains_enclosed", "convergent"], c.adapts) | {
        "switching_stable": problem.rates is None and not c.asks_common_x,
        "given_lyapunov": problem.X is not None,
        "rate_stable": problem.rates is not None,
        "meets_requirements": problem.requirements is not None,
        "sampled_stable": not problem.dt and {problem.sample_time, problem.delay} != {None},
    }
    for claim in filter(lambda claim: raised.get(claim, True), FIELDS):
        if (e := getattr(c.claims, claim)) is not None:
            status[claim] = "undecided" if e.rule == "undecided" else RULES[claim, e.rule][0]
            continue
        premises = {
            "well_posed": [],
            "gains_enclosed": ["well_posed"],
            "convergent": ["gains_enclosed", "frozen_stable"],
        }.get(claim, ["well_posed"] if c.box is None and c.adapts else [])
        status[claim] = "undecided" if all(status[x] == "proved" for x in premises) else "skipped"
    return status


def report(data):
    """What the file states, whether or not its conditions hold."""
    return reported(Model(parse(data)), data)


def reported(c, data):
    status, problem = statuses(c), c.problem
    left_out = ["gains_enclosed", "convergent"] * c.fit
    left_out += ["quadratically_stable"] * (problem.rates is not None or not c.asks_common_x)
    if problem.least_delay and not problem.dt:
        left_out += ["frozen_stable", "switching_stable", "rate_stable"]
    counted = [claim for claim in status if claim not in left_out]
    found = {status[claim] for claim in counted}
    schedule = c.schedule or (c.formulas.gain and Record(gain=c.formulas.gain, scale=None))
    unstable = status["frozen_stable"] == "refuted" and "frozen_stable" in counted
    X, decay = getattr(c.claims.quadratically_stable, "X", None), figure(c, "decay")
    values = {
        "box": c.box if c.adapts and not schedule else None,
        "schedule": schedule and Record(**vars(schedule), offsets=c.box),
        **gain_brackets(c),
        "distances": distance_brackets(c) if c.box and c.on_states and not problem.dt else None,
        "X": X if isinstance(X, np.ndarray) else None,
        "decay_rate": decay.bound,
        "overshoot": decay.proof and overshoot(decay.proof),
        "alpha_max": getattr(c.claims.rate_stable, "numbers", {}).get("alpha_max"),
        "disk_margin": disk_margin(c, unstable),
        "sample_time_max": bracket(c, "sample_time", unstable),
        "delay_max": bracket(c, "delay", unstable and not problem.dt),
        **{name: bracket(c, name) for name in ("l2_gain", "damping", "cost_ratio")},
        "scale": requirements.reached(c, "region"),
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
        "requirements": requirements.statuses(c),
        **{key: spelled(value) for key, value in values.items()},
        "certificate_sha256": sha256(data).hexdigest(),
        "problem_sha256": sha256(canonical(c.problem).encode()).hexdigest(),
    }


def canonical(problem):
    fields = spelled(problem)
    (fields["requirements"] or {}).pop("lenient", None)
    formulas = set(fields.get("formulas", {}))
    if (
        all(fields[name] for name in "ABQR")
        and fields.keys() & problem.defaults.keys() == {"formulas"}
        and not (fields["requirements"] or {}).keys()
        & getattr(problem.requirements, "defaults", {})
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
    radius = figure(c, "radius").bound or 0
    return [
        [
            max([radius] + [fact.distance for fact in (c.zero_exclusion, item.below) if fact]),
            item.above and item.above.distance,
        ]
        for item in items
    ]


def figure(c, name, of=None):
    absent = Record(name=name, bound=None, proof=None, witness=None)
    return next((x for x in c.figures if (x.name, x.of) == (name, of)), absent)


def overshoot(proof):
    if proof.rule == "dissipation":
        return proof.numbers["overshoot"]
    return max(overshoot(proof.low), overshoot(proof.high))


def bracket(c, name, nothing=False, of=None):
    if all(x.name != name for x in c.figures):
        return None
    ends = [figure(c, name, of).bound, figures.shown(figure(c, name, of))]
    return [0, 0] if nothing else ends if figures.FIGURES[name][0] else ends[::-1]


def disk_margin(c, nothing):
    found = [
        bracket(c, "disk_margin", nothing, of)
        for of in figures.signals_of(c.problem, "disk_margin")
    ]
    if None in found:
        return None
    lows, highs = zip(*found, strict=True)
    highs = [min(x, 2) for x in highs if x is not None]
    return [None if any(x is None for x in lows) else min(lows), min(highs, default=None)]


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
