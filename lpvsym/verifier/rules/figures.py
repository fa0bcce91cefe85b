"""The table of figures: what each is about, which goal proves it, and which witness bounds it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from ..errors import Rejected, require, step
from ..model.certificate import (
    Costly,
    Diverges,
    Figure,
    LightlyDamped,
    Response,
    TooLarge,
    TooSlow,
    Witness,
)
from ..model.problem import Problem
from ..model.timing import Timing
from .ledger import Ledger
from .lqr.cost import check_costly, check_regulator
from .lyapunov.conditions import Goal, Motion
from .lyapunov.proofs import owe_goal
from .witnesses import frozen
from .witnesses.frozen import owe_frozen
from .witnesses.runs import owe_run

WitnessRule = Callable[[Ledger, Figure, Any], None]


def _own_timing(problem: Problem, _: Fraction) -> Timing:
    return Timing.of(problem)


@dataclass(frozen=True)
class Kind:
    """A figure is the worst over the loops with this `motion`, and with the `timing` of its bound.

    It is `of` one of the `signals`, where None is the whole loop. `shown` is a witness's figure.
    """

    goal: str
    greater_is_better: bool
    motion: Callable[[Problem], Motion]
    witnesses: Mapping[type[Witness], WitnessRule] = field(default_factory=dict)
    signals: Callable[[Problem], Sequence[str | None]] = lambda _: [None]
    timing: Callable[[Problem, Fraction], Timing] = _own_timing
    shown: Callable[[Any], Fraction] = lambda witness: witness.bound


def _longest_period(problem: Problem, period: Fraction) -> Timing:
    require(period > 0, "the sample time is not positive")
    require(
        not (problem.dt or problem.controller_states),
        "this controller has no sample time to choose",
    )
    return Timing.of(problem).with_longest("period", period)


def _gain_motion(problem: Problem) -> Motion:
    """Within the rates, unless the L2 gain is required for jumps."""
    is_required = problem.requirements is not None and problem.requirements.l2_gain is not None
    return Motion.required(problem) if is_required else Motion.stated(problem)


def margin_sites(problem: Problem) -> Sequence[str | None]:
    return (problem.requirements.margins_at if problem.requirements else ()) or [None]


def _slow_run(ledger: Ledger, figure: Figure, witness: Diverges) -> None:
    owe_run(ledger, witness, Motion.required(ledger.problem), Timing.of(ledger.problem))


def _diverging_run(ledger: Ledger, figure: Figure, witness: Diverges) -> None:
    kind = FIGURES[figure.name]
    require(bool(witness.legs) and not witness.rate, "a loop that decays is stable")
    timing = kind.timing(ledger.problem, kind.shown(witness))
    owe_run(ledger, witness, kind.motion(ledger.problem), timing)


def _slow_pole(ledger: Ledger, _: Figure, witness: TooSlow) -> None:
    require(
        ledger.loop.timing.allows_continuous, "the continuous loop is not among the stated ones"
    )
    rho = ledger.locate(ledger.plant, witness.at, witness.K)
    ledger.owe("a pole is too slow", frozen.check_too_slow, ledger.loop.continuous, rho, witness)


def _perturbation(ledger: Ledger, figure: Figure, witness: Response) -> None:
    owe_frozen(
        ledger,
        "a perturbation makes a loop singular",
        frozen.check_perturbation,
        witness,
        figure.of,
    )


def _amplified(ledger: Ledger, _: Figure, witness: Response) -> None:
    owe_frozen(ledger, "a frozen loop amplifies so much", frozen.check_amplified, witness)


def _lightly_damped(ledger: Ledger, _: Figure, witness: LightlyDamped) -> None:
    owe_frozen(ledger, "a pole has so little damping", frozen.check_lightly_damped, witness)


def _costly(ledger: Ledger, _: Figure, witness: Costly) -> None:
    check_regulator(ledger.loop)
    owe_frozen(ledger, "a frozen loop costs so much", check_costly, witness)


def _first_input(ledger: Ledger, figure: Figure, witness: TooLarge) -> None:
    signal = ledger.plant.design.inputs[ledger.problem.inputs.index(str(figure.of))]
    owe_frozen(ledger, "the input starts so large", frozen.check_too_large, witness, signal)


def _first_output(ledger: Ledger, figure: Figure, witness: TooLarge) -> None:
    required = ledger.problem.requirements
    require(not (required and required.disturbance_limit), "the output's bound is from rest")
    signal = ledger.plant.design.outputs[ledger.problem.outputs.index(str(figure.of))]
    owe_frozen(ledger, "the output starts so large", frozen.check_too_large, witness, signal)


def _large_output(ledger: Ledger, figure: Figure, witness: Response) -> None:
    owe_frozen(ledger, "the output swings so far", frozen.check_large_output, witness, figure.of)


def _frozen(_: Problem) -> Motion:
    return Motion.FROZEN


FIGURES = {
    "radius": Kind(
        "radius", True, _frozen, timing=lambda problem, _: Timing.of(problem).continuous
    ),
    "decay": Kind("decay", True, lambda _: Motion.ANY),
    "decay_rate": Kind(
        "decay_rate",
        True,
        Motion.required,
        {TooSlow: _slow_pole, Diverges: _slow_run},
        shown=lambda witness: witness.rate,
    ),
    "disk_margin": Kind("disk_margin", True, _frozen, {Response: _perturbation}, margin_sites),
    "sample_time": Kind(
        "stability",
        True,
        Motion.stated,
        {Diverges: _diverging_run},
        timing=_longest_period,
        shown=lambda witness: max(leg.time for leg in witness.legs),
    ),
    "delay": Kind(
        "stability",
        True,
        _frozen,
        {Diverges: _diverging_run},
        timing=lambda problem, delay: Timing.of(problem).with_longest("delay", delay),
        shown=lambda witness: witness.delay,
    ),
    "l2_gain": Kind("l2_gain", False, _gain_motion, {Response: _amplified}),
    "damping": Kind("damping", True, _frozen, {LightlyDamped: _lightly_damped}),
    "cost_ratio": Kind("cost_ratio", False, _frozen, {Costly: _costly}),
    "region": Kind("region", True, Motion.required),
    "input_peak": Kind(
        "input_peak",
        False,
        Motion.required,
        {TooLarge: _first_input},
        lambda problem: problem.inputs,
    ),
    "output_peak": Kind(
        "output_peak",
        False,
        Motion.required,
        {Response: _large_output, TooLarge: _first_output},
        lambda problem: problem.outputs,
    ),
}


def goal_of(problem: Problem, name: str, bound: Fraction, of: str | None = None) -> Goal:
    """What a proof must show for the figure to be as good as the bound."""
    kind = FIGURES[name]
    return Goal(kind.goal, kind.motion(problem), kind.timing(problem, bound), bound, of)


def shown_by_witness(figure: Figure) -> Fraction | None:
    """The figure is no better than this."""
    return FIGURES[figure.name].shown(figure.witness) if figure.witness else None


def owe_figure(ledger: Ledger, figure: Figure) -> None:
    name, of, problem = figure.name, figure.of, ledger.problem
    require(name in FIGURES, f"there is no figure {name[:40]!a}")
    ledger.section = name if of is None else f"{name} of {repr(of[:40])[1:-1]}"
    with step(ledger.section):
        require(of in FIGURES[name].signals(problem), "the figure is of no such signal")
        if figure.bound is not None and figure.proof is not None:
            owe_goal(ledger, goal_of(problem, name, figure.bound, of), figure.proof)
        elif figure.bound is not None or figure.proof is not None:
            raise Rejected("a bound and its proof go together")
        if figure.witness is not None:
            rules = FIGURES[name].witnesses
            require(type(figure.witness) in rules, "that is no witness for this figure")
            rules[type(figure.witness)](ledger, figure, figure.witness)


def owe_figures(ledger: Ledger, figures: Sequence[Figure]) -> None:
    require(len({(x.name, x.of) for x in figures}) == len(figures), "a figure is given twice")
    for figure in figures:
        owe_figure(ledger, figure)
