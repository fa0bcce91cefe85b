"""The scenario that replays a witness: a periodic run that diverges, or decays too slowly."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...errors import InputError
from ...numerics.flows import exponential
from ...numerics.loop import FloatLoop
from ...numerics.rounding import Array, floats
from ...verifier.display.nonlinear import is_nonlinear
from ...verifier.display.runs import PeriodicRun
from ...verifier.model.certificate import Diverges, Leg, Unstable
from ...verifier.verdict import Verdict
from ..controller.design import FloatDesign
from ..controller.equations import Parameters
from ..controller.values import vector
from .scenario import Sampling, Scenario
from .signals import Signal

_GROWTH = 100  # the run lasts until the state has grown so much, or for a greatest number of:
_MOST_ROUNDS, _MOST_SAMPLES = 200, 20_000
_FEWEST_ROUNDS = 3
_MOST_LEGS = 1_000_000  # in a duration that the user gives
_SLICES = 32  # of a ramp, for the estimate of its map
# The first state's size. The witness of a nonlinear loop is about its linearisation.
_START, _NONLINEAR_START = 0.1, 1e-4
# A sample at the end of a leg belongs to that leg, so a jump follows it by this share of a period.
_LAG = 1e-4


def witnesses(verdict: Verdict) -> dict[str, Diverges | Unstable]:
    """By claim, those that can be replayed. Claims that count come first."""
    found = {name: getattr(verdict.certificate.claims, name) for name in verdict.claims}
    if verdict.claims.get("meets_requirements") == "refuted":
        runs = (x.witness for x in verdict.certificate.figures if x.name == "decay_rate")
        found["meets_requirements"] = next(runs, None)
    names = sorted(found, key=lambda name: name not in verdict.counted)
    return {name: x for name in names if isinstance(x := found[name], Diverges | Unstable)}


def replay_scenario(
    design: FloatDesign, witness: Diverges | Unstable, duration: float | None = None
) -> Scenario:
    """It starts in the mode that grows fastest, and by default lasts until that is plain."""
    run = _periodic(design, witness)
    legs, problem = run.witness.legs, design.problem
    points = np.array([vector(design.polytope.locate(leg.at)) for leg in legs])
    factors, modes = np.linalg.eig(_monodromy(design, run, points))
    fastest, length = np.abs(factors).argmax(), float(sum(x.time * x.count for x in legs))
    if duration is None:
        growth = abs(math.log(abs(factors[fastest])))
        most = min(_MOST_ROUNDS, _MOST_SAMPLES / sum(x.count for x in legs))
        most = _MOST_SAMPLES if len(legs) == 1 and run.is_sampled else most
        rounds = min(math.log(_GROWTH) / max(growth, 1e-300), most)
        duration = float(f"{max(math.ceil(rounds), _FEWEST_ROUNDS) * length:.12g}")
    elif len(legs) > 1 and duration > _MOST_LEGS * length / len(legs):
        raise InputError(f"that is more than {_MOST_LEGS:,} legs of the witness; shorten it")

    mode = modes[: len(design.equations.states), fastest]
    mode = np.real(mode / mode[np.abs(mode).argmax()])
    size = _NONLINEAR_START if is_nonlinear(design.verdict) else _START
    trim = Parameters(design.equations, points[0]).trim(design.equations.states)
    x0, xc0 = np.split(trim + size * mode.round(6), [problem.n])
    sampling = None
    if run.is_sampled:
        periods = np.repeat([float(x.time) for x in legs], [x.count for x in legs])
        sampling = Sampling(periods[: None if np.ptp(periods) else 1], float(run.witness.delay))
        duration = sampling.next_sample(duration) if problem.discrete else duration
    gains, lag = np.array([floats(x.K).ravel() for x in legs]), sampling.shortest if sampling else 0
    schedule = _repeated(legs, points, duration, _LAG * lag * (not run.ramps))
    claims = (name for name, x in witnesses(design.verdict).items() if x is witness)
    return Scenario(
        0.0,
        duration,
        x0,
        replace(schedule, linear=run.ramps),
        sampling=sampling,
        xc0=xc0,
        offsets=_repeated(legs, gains, duration, _LAG * lag),
        replay=next(claims, "a figure"),
    )


def _periodic(design: FloatDesign, witness: Diverges | Unstable) -> PeriodicRun:
    """An unstable frozen loop is one leg, as long as the time constant of its rightmost pole."""
    if isinstance(witness, Diverges):
        return PeriodicRun.of(design.verdict, witness)
    loop, rho = design.loop.continuous, vector(design.polytope.locate(witness.at))
    poles = loop.poles(rho, loop.offset(witness.K))
    time = Fraction(f"{1 / (abs(poles[poles.real.argmax()]) or 1):.1g}")
    return PeriodicRun(Diverges((Leg(witness.at, witness.K, time),)), False, False)


def _monodromy(design: FloatDesign, run: PeriodicRun, points: Array) -> Array:
    """About the map of one round of the legs, in the user's states."""
    maps, ends = [], np.roll(points, -1, axis=0) if run.ramps else points
    stated = FloatLoop(design.verdict.loop, design.loop.T)  # with all its delays
    for leg, start, end in zip(run.witness.legs, points, ends, strict=True):
        count = (leg.count if run.is_sampled else _SLICES) if (start != end).any() else 1
        rhos = start + (np.arange(count)[:, None] + 0.5) / count * (end - start)
        loop, E = design.loop.continuous, design.loop.offset(leg.K)
        if run.is_sampled:
            loop = stated.timed(leg.time, run.witness.delay)
            slices = np.linalg.matrix_power(loop.period_map(rhos, E), leg.count // count)
        else:
            slices = exponential(loop.matrix(rhos, E) * float(leg.time * leg.count / count))
        maps += [*(loop.columns @ slices @ loop.rows)]
    return np.asarray(np.linalg.multi_dot([*maps[::-1], np.eye(len(maps[0]))]))


def _repeated(legs: tuple[Leg, ...], values: Array, duration: float, lag: float) -> Signal:
    """A row of the values for each leg, over and over. Each but the first starts `lag` late."""
    if not np.ptp(values, axis=0).any():
        return Signal.constant(values[0])
    ends = np.cumsum([float(leg.time * leg.count) for leg in legs])
    rounds = math.ceil(duration / ends[-1])
    time = np.append(0, np.arange(rounds)[:, None] * ends[-1] + ends + lag)
    return Signal(time, values[np.arange(len(time)) % len(legs)])
