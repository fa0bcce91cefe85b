"""The table of figures in docs/certificate.md."""

from tests.second.checker import clock, goals, level_sets, runs, witnesses
from tests.second.checker.grammar import need
from tests.second.checker.proofs import ANY, FROZEN, RATES, Goal, prove


def run(c, e, goal):
    runs.diverges(c, e, goal.timing, goal.motion)


def growing(c, e, goal):
    need(e.rate == 0, "a slow loop does not diverge")
    run(c, e, goal)


# name: (whether greater is better, the goal, the motion, the witnesses)
FIGURES = {
    "radius": (True, goals.radius, FROZEN, {}),
    "decay": (True, goals.decay, ANY, {}),
    "decay_rate": (
        True,
        goals.decay_rate,
        "required",
        {"too_slow": witnesses.too_slow, "diverges": run},
    ),
    "disk_margin": (True, goals.disk_margin, FROZEN, {"response": witnesses.at_the_cut}),
    "sample_time": (True, goals.stability, "stated", {"diverges": growing}),
    "delay": (True, goals.stability, FROZEN, {"diverges": growing}),
    "l2_gain": (False, goals.l2_gain, "stated", {"response": witnesses.amplified}),
    "damping": (True, goals.damping, FROZEN, {"lightly_damped": witnesses.lightly_damped}),
    "cost_ratio": (False, goals.cost_ratio, FROZEN, {"costly": witnesses.costly}),
    "region": (True, level_sets.region, "required", {}),
    "input_peak": (False, level_sets.input_peak, "required", {"too_large": witnesses.first_input}),
    "output_peak": (
        False,
        level_sets.output_peak,
        "required",
        {"too_large": witnesses.first_output, "response": witnesses.shaken},
    ),
}


def stated_motion(c):
    return ANY if c.problem.rates is None else RATES


def motion_of(c, name):
    wanted, motion = c.problem.requirements, FIGURES[name][2]
    if motion == "required" or (name == "l2_gain" and wanted and wanted.l2_gain is not None):
        return stated_motion(c) if wanted and wanted.use_rates else ANY
    return stated_motion(c) if motion == "stated" else motion


def signals_of(problem, name):
    if name == "disk_margin":
        return (problem.requirements and problem.requirements.margins_at) or [None]
    return {"input_peak": problem.inputs, "output_peak": problem.outputs}.get(name, [None])


def goal_of(c, figure, bound):
    name, timing = figure.name, clock.stated(c)
    if name == "radius":
        timing = clock.plain(c)
    elif name == "sample_time":
        need(bound > 0 and not timing.digital and c.order == c.n, "no sample time here")
        timing = timing._replace(periods=(timing.periods[0], bound))
    elif name == "delay":
        need(bound >= timing.delays[0], "below the least delay")
        timing = timing._replace(delays=(timing.delays[0], bound))
    return Goal(FIGURES[name][1], timing, motion_of(c, name), bound, figure.of)


def shown(figure):
    """The value that its witness shows, or None."""
    e = figure.witness
    if e is None or hasattr(e, "bound"):
        return e and e.bound
    if figure.name == "sample_time":
        need(e.rule == "diverges" and e.legs, "no run")
        return max(leg.time for leg in e.legs)
    return getattr(e, "delay", None) if figure.name == "delay" else e.rate


def check(c, figures):
    need(len({(x.name, x.of) for x in figures}) == len(figures), "a figure is repeated")
    for figure in figures:
        need(figure.name in FIGURES, "no such figure")
        need(figure.of in signals_of(c.problem, figure.name), "no such signal")
        need((figure.bound is None) == (figure.proof is None), "a bound and a proof go together")
        if figure.proof is not None:
            prove(c, figure.proof, goal_of(c, figure, figure.bound))
        if (e := figure.witness) is not None:
            allowed = FIGURES[figure.name][3]
            need(e.rule in allowed, "no witness of this figure")
            allowed[e.rule](c, e, goal_of(c, figure, shown(figure)))
