"""What the header, and the command that writes it, say of the exported code.

A warning is a sentence with no capital and no full stop, to follow "warning:".
"""

from collections.abc import Mapping
from fractions import Fraction

from ...numerics.rounding import Array, exactly
from ...verifier.display.claims import headline, leans_on_rates
from ...verifier.display.conditions import conditions, longest_step, safe_sample_time
from ...verifier.display.text import listed
from ...verifier.model.problem import Box
from ...verifier.verdict import Verdict
from ..controller.design import FloatDesign
from ..controller.stepper import Stepper
from ..controller.values import gain_names
from .error import LIBM_ULPS
from .fit import can_tolerate, figure, sufficient_tolerance
from .gain import Rounding
from .precision import Precision
from .text import comment, harmless

# These claims are about where an adapting gain goes, and mean nothing for a static controller.
_ABOUT_ADAPTING = ("well_posed", "gains_enclosed", "convergent")
# Rounding that moves an adapting gain by this share of the box is worth a warning.
_NOISY = 0.002


def signals(design: FloatDesign) -> str:
    """The lines of a comment that names each entry of the arguments."""
    problem, units = design.problem, dict(design.problem.units)
    arrays = {"y": problem.sensor_names, "rho": design.measured_names, "u": problem.inputs}
    arrays |= {"r": problem.references, "xc": problem.controller_states}
    lines = []
    for array, names in arrays.items():
        for k, name in enumerate(names):
            unit = f", in {units[name]}" if name in units else ""
            unit += ", as an offset from the trim" * (array == "xc" and problem.has_observer)
            lines.append(f" * {harmless(f'{array}[{k}] is {name}{unit}')}\n")
    return "".join(lines)


def notes(verdict: Verdict) -> list[str]:
    """The verdict and its conditions, as paragraphs."""
    lead = f"The verdict is {headline(verdict)}. Nothing is proved beyond these conditions."
    return [lead, *(f"{condition.topic}: {condition.text}" for condition in conditions(verdict))]


def timing(verdict: Verdict, NAME: str, precision: Precision) -> str:
    """The header's macros for the proved sample time and delay, if there are any."""
    problem, delay = verdict.problem, verdict.problem.delay or Fraction(0)
    if problem.dt:
        limits = {"SAMPLE_TIME_MIN": problem.dt[0], "SAMPLE_TIME_MAX": problem.dt[1]}
        limits |= {"DELAY_MIN": problem.least_delay, "DELAY_MAX": delay}
        about = (
            "The claims are about a time between samples, and a constant delay from reading y and "
            "rho to applying u, within these ends. This code adds no delay of its own."
        )
    elif period := safe_sample_time(verdict):
        limits = {"SAMPLE_TIME_MAX": period, "DELAY_MAX": delay}
        limits |= {"DELAY_MIN": problem.least_delay} if problem.least_delay else {}
        what = "Stability and the requirements are" if problem.requirements else "Stability is"
        about = (
            f"{what} proved up to this time between samples, and this constant delay from reading "
            "y and rho to applying u."
        )
    else:
        return ""
    macros = (f"#define {NAME}_{x} {precision.decimal(limits[x])}\n" for x in limits)
    about = comment(f"{about} Both are in the plant's unit of time.")
    return f"{about}\n{''.join(macros)}\n"


def about_step(stepper: Stepper) -> str:
    """The comment on the function that takes a step."""
    problem, what = stepper.design.problem, "Set u from the sensors y"
    if stepper.adapts:
        what += f", and then advance the gain by dt at the learning rate {stepper.alpha!r}"
    what += ", and then advance the state" * bool(problem.controller_states)
    time = "since the last sample" if problem.dt else "between this sample and the next"
    return comment(
        f"{what}. dt is the time {time}. rho is clipped to its ranges, and may be NULL if no "
        "parameter is measured. Check the flags that are returned."
    )


def about_dt(verdict: Verdict) -> str:
    """The comment on the flag for dt."""
    if verdict.problem.dt:
        return comment("dt is not between the sample times above.")
    if longest_step(verdict) is None:
        return comment("Never set: no sample time is proved, so 0 does not vouch for dt.")
    if safe_sample_time(verdict) is not None:
        return comment("dt is not between 0 and the longest sample time above.")
    return comment(
        "Not even stability is proved for this dt. Without this flag, dt is still not vouched "
        "for: see Timing above."
    )


def rounding(design: FloatDesign, bounds: Rounding, uncovered: Array) -> str:
    """The header's paragraph on the gain that is applied."""
    size = f"{figure(bounds.shift.max())} in any gain"
    if design.is_scheduled:
        size += " before it is scaled" * ("scale" in design.verdict.plant.functions)
        promise = "At each rho of the polytope, it applies a gain that is certified there."
    else:
        promise = "Whatever its arguments, it applies a gain of the certified box."
    promise += " That allows for its rounding,"
    if uncovered.any():
        promise = "It applies the certified gain but for its rounding,"
    return f"This code: {promise} which with that of u = -Kx is worth at most {size}. " + _assumed(
        "rho is", "Kx neither overflows nor underflows"
    )


def rechecked(error: Fraction, holds: Mapping[str, bool]) -> str:
    """The header's paragraph on the proofs that were checked again."""
    if not (covered := [name for name, found in holds.items() if found]):
        return "This code: No proof covers its rounding."
    return (
        f"This code: Its rounding is worth at most {figure(error)} in any coefficient. With such "
        f"errors at every step, the verifier still proves {listed(covered)}. Any other claim or "
        "figure, such as a margin, is that of the exact controller. "
        + _assumed("each argument is", "no signal overflows or underflows")
    )


def _assumed(arguments: str, in_range: str) -> str:
    return (
        f"The bound assumes that arithmetic rounds to nearest, that libm is within {LIBM_ULPS} "
        f"ulp, that {arguments} the nearest number to its true value, and that {in_range}."
    )


def _needs_rates(verdict: Verdict) -> bool:
    sampled = verdict.problem.rates is not None and longest_step(verdict) is not None
    return sampled or leans_on_rates(verdict)


def on_claims(stepper: Stepper) -> list[str]:
    design = stepper.design
    missing = design.missing.items()
    found = [text for claim, text in missing if stepper.adapts or claim not in _ABOUT_ADAPTING]
    formulas, names = design.equations.formulas, design.problem.parameters
    used = {k for state in formulas.group("xc") for k in formulas.at_trim(state).uses}
    if hidden := [names[k] for k in sorted(used & design.verdict.plant.unmeasured)]:
        found.append(
            f"the trim of the controller's state depends on {listed(hidden)}, which this code does "
            "not know, so give init the first state; without one it starts off its trim, which "
            "only initial_states that name that state cover"
        )
    if _needs_rates(design.verdict):
        found.append("this code does not check that the parameters keep to their rates")
    if stepper.adapts and design.verdict.alpha_max is not None:
        found.append(
            "rate_stable is proved for a gain that moves smoothly (alpha_max), which the steps and "
            "the rounding of this code only approximate"
        )
    return found


def on_tolerance(design: FloatDesign, bounds: Rounding, uncovered: Array) -> list[str]:
    if not uncovered.any():
        return []
    advice = f". {sufficient_tolerance(design.verdict.loop.box, bounds)} to cover it"
    return [
        "the proof is about the exact gain, and does not cover the rounding of up to "
        f"{figure(bounds.shift[uncovered].max())}{advice * can_tolerate(design)}"
    ]


def on_adapting(stepper: Stepper, noise: Array, precision: Precision) -> list[str]:
    """Where rounding may keep the gain from the LQR gain. Stability does not depend on that."""
    design, found = stepper.design, []
    if noise.max() > _NOISY:
        found.append(
            f"{precision.name} precision is too coarse for this plant's gradient: "
            f"{gain_names(design.problem)[noise.argmax()]} stays certified, but may wander in its "
            "box and miss the LQR gain. --static is as safe, and far smaller"
        )
    enclosure = design.verdict.certificate.enclosure
    if stepper.adapts and enclosure and "gains_enclosed" not in design.missing:
        walls = Box(exactly(design.box.lower), exactly(design.box.upper))
        if not (walls.holds(enclosure.bounds.lower) and walls.holds(enclosure.bounds.upper)):
            found.append(
                "the LQR gain may be so near a wall that it is in the room kept for rounding, "
                "where the gain cannot follow it"
            )
    return found
