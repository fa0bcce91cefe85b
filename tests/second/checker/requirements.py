"""Which requirements are met and which fail, by the figures and the refuted claims."""

from tests.second.checker import calls
from tests.second.checker.figures import FIGURES, motion_of, shown, signals_of, stated_motion
from tests.second.checker.grammar import need
from tests.second.checker.level_sets import initial_boxes
from tests.second.checker.polynomials import ONE
from tests.second.checker.proofs import ANY, FROZEN, RATES

MARGINS = "disk_margin", "gain_margin", "phase_margin"


def as_disk_margin(key, value):
    if key == "gain_margin":
        return 2 * calls.enclose("tanh", calls.enclose("log", ONE * 10, 0) * value / 40, 0)
    if key == "phase_margin":
        x = calls.pi() * value / 360
        return 2 * calls.enclose("sin", x, 0) / calls.enclose("cos", x, 0)
    return value


def listed(problem, wanted):
    """The key, the figure, its signal and the required value of each."""
    found = []
    for key in *MARGINS, "decay_rate", "damping", "cost_ratio", "l2_gain":
        if (value := getattr(wanted, key)) is not None:
            name = "disk_margin" if key in MARGINS else key
            found += [
                (key, name, of, as_disk_margin(key, value)) for of in signals_of(problem, name)
            ]
    if initial_boxes(wanted):
        found.append(("initial_states", "region", None, ONE))
    for key, name in ("input_limit", "input_peak"), ("output_limit", "output_peak"):
        limits = zip(signals_of(problem, name), getattr(wanted, key) or [], strict=False)
        found += [(key, name, of, value) for of, value in limits]
    return found


def unstable_motions(c):
    """The motion of each loop that is shown not to be stable."""
    claims = {"sampled_stable": stated_motion(c)}
    if c.problem.dt or not c.problem.least_delay:
        claims |= {"frozen_stable": FROZEN, "switching_stable": ANY, "rate_stable": RATES}
    found = [(getattr(c.claims, name), motion) for name, motion in claims.items()]
    found = [
        (e, motion)
        for e, motion in found
        if e and e.rule in ("diverges", "unstable", "by_unstable")
    ]
    for figure in c.figures:
        if figure.name == "decay_rate" and figure.witness and shown(figure) <= 0:
            found.append((figure.witness, motion_of(c, "decay_rate")))
    return {motion if len(getattr(e, "legs", [])) > 1 else FROZEN for e, motion in found}


def reached(c, name, of=None):
    """The best bound of a figure that some proof gives, or None."""
    serving = {(name, of), ("decay" if name == "decay_rate" else name, of)}
    bounds = [x.bound for x in c.figures if x.proof and (x.name, x.of) in serving]
    if name == "region" and (wanted := c.problem.requirements):
        peaks = ["input_peak"] + ["output_peak"] * (not wanted.disturbance_limit)
        bounds += [ONE for x in c.figures if x.name in peaks and x.proof]
    return max(bounds, default=None)


def statuses(c):
    """By the key and the signal."""
    wanted, found = c.problem.requirements, {}
    if wanted is None:
        return found
    figures, unstable = {(x.name, x.of): x for x in c.figures}, unstable_motions(c)
    pairs = zip(listed(c.problem, wanted), listed(c.problem, wanted.lenient or wanted), strict=True)
    for (key, name, of, value), (*_, lenient) in pairs:
        sign, motion, own = (
            1 if FIGURES[name][0] else -1,
            motion_of(c, name),
            figures.get((name, of)),
        )
        witness = own and shown(own)
        fails = witness is not None and all((x - witness) * sign > 0 for x in (value, lenient))
        covered = unstable if motion == ANY else unstable & {motion, FROZEN}
        best = reached(c, name, of)
        met = best is not None and (best - value) * sign >= 0
        fails = fails or (covered and key != "input_limit")
        found[key, of] = "refuted" if fails else "proved" if met else "undecided"
    return found


def all_met(c, e):
    need(set(statuses(c).values()) == {"proved"}, "a requirement is not met")


def one_fails(c, e):
    need("refuted" in statuses(c).values(), "no requirement fails")
