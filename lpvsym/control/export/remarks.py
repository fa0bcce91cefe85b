"""What the header, and the command that writes it, say of the exported code.

A warning is a sentence with no capital and no full stop, to follow "warning:".
"""

from fractions import Fraction

from ...numerics.rounding import Array, exactly
from ...verifier.display.claims import headline, leans_on_rates
from ...verifier.display.conditions import conditions, longest_step, safe_sample_time
from ...verifier.model.problem import Box
from ...verifier.verdict import Verdict
from ..controller.design import Design
from ..controller.stepper import Stepper
from ..controller.values import gain_names
from .error import LIBM_ULPS
from .fit import figure, sufficient_tolerance
from .law import Rounding
from .precision import Precision
from .text import comment, harmless

# These claims are about where an adapting gain goes, and mean nothing for a static controller.
_ABOUT_ADAPTING = ("well_posed", "gains_enclosed", "convergent")
# Rounding that moves an adapting gain by this share of the box is worth a warning.
_NOISY = 0.002


def signals(design: Design) -> str:
    """The lines of a comment that names each entry of the arguments."""
    problem, units = design.problem, dict(design.problem.units)
    arrays = {"x": problem.states, "rho": design.measured_names, "u": problem.inputs}
    lines = []
    for array, names in arrays.items():
        for k, name in enumerate(names):
            unit = f", in {units[name]}" if name in units else ""
            lines.append(f" * {harmless(f'{array}[{k}] is {name}{unit}')}\n")
    return "".join(lines)


def notes(verdict: Verdict) -> list[str]:
    """The verdict and its conditions, as paragraphs."""
    lead = f"The verdict is {headline(verdict)}. Nothing is proved beyond these conditions."
    return [lead, *(f"{condition.topic}: {condition.text}" for condition in conditions(verdict))]


def timing(verdict: Verdict, NAME: str, precision: Precision) -> str:
    """The header's macros for the proved sample time and delay, if there are any."""
    if (period := safe_sample_time(verdict)) is None:
        return ""
    limits = {"SAMPLE_TIME": period, "DELAY": verdict.problem.delay or Fraction(0)}
    macros = (f"#define {NAME}_{x}_MAX {precision.decimal(limits[x])}\n" for x in limits)
    what = "Stability and the requirements are" if verdict.problem.requirements else "Stability is"
    about = comment(
        f"{what} proved up to this time between samples, and this constant delay from reading x "
        "and rho to applying u. Both are in the plant's unit of time."
    )
    return f"{about}\n{''.join(macros)}\n"


def about_dt(verdict: Verdict) -> str:
    """The comment on the flag for dt."""
    if longest_step(verdict) is None:
        return comment("Never set: no sample time is proved, so 0 does not vouch for dt.")
    if safe_sample_time(verdict) is not None:
        return comment("dt is not between 0 and the longest sample time above.")
    return comment(
        "Not even stability is proved for this dt. Without this flag, dt is still not vouched "
        "for: see Timing above."
    )


def rounding(design: Design, bounds: Rounding, uncovered: Array) -> str:
    """The header's paragraph on the gain that is applied."""
    size = f"{figure(bounds.shift.max())} in any gain"
    if design.plant.is_scheduled:
        size += " before it is scaled" * ("scale" in design.verdict.plant.functions)
        promise = "At each rho of the polytope, this code applies a gain that is certified there."
    else:
        promise = "Whatever its arguments, this code applies a gain of the certified box."
    promise += " That allows for its rounding,"
    if uncovered.any():
        promise = "This code applies the certified gain but for its rounding,"
    return (
        f"Rounding: {promise} which with that of u = -Kx is worth at most {size}. The bound "
        f"assumes that arithmetic rounds to nearest, that libm is within {LIBM_ULPS} ulp, that rho "
        "is the nearest number to its true value, and that Kx neither overflows nor underflows."
    )


def _needs_rates(verdict: Verdict) -> bool:
    sampled = verdict.problem.rates is not None and longest_step(verdict) is not None
    return sampled or leans_on_rates(verdict)


def on_claims(stepper: Stepper) -> list[str]:
    design = stepper.design
    missing = design.missing.items()
    found = [text for claim, text in missing if stepper.adapts or claim not in _ABOUT_ADAPTING]
    if _needs_rates(design.verdict):
        found.append("this code does not check that the parameters keep to their rates")
    if stepper.adapts and design.verdict.alpha_max is not None:
        found.append(
            "rate_stable is proved for a gain that moves smoothly (alpha_max), which the steps and "
            "the rounding of this code only approximate"
        )
    return found


def on_tolerance(box: Box, bounds: Rounding, uncovered: Array) -> list[str]:
    if not uncovered.any():
        return []
    return [
        "the proof is about the exact gain, and does not cover the rounding of up to "
        f"{figure(bounds.shift[uncovered].max())}. {sufficient_tolerance(box, bounds)} to cover it"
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
