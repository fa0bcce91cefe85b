"""What the header, and the command that writes it, say of the exported code.

A note or a warning is a sentence with no capital and no full stop, to follow "note:" or "warning:".
"""

from fractions import Fraction

from ...numerics.rounding import Array, exactly
from ...verifier.display.controller import bears_wrong_measurements
from ...verifier.display.text import DOWN, in_full, rounded, short
from ...verifier.kernel.problem import Box
from ...verifier.kernel.rules.held_gain import follows_rho
from ...verifier.verdict import Verdict
from ..controller.design import Design
from ..controller.stepper import Stepper
from ..controller.values import gain_names
from .error import LIBM_ULPS
from .fit import figure, sufficient_tolerance
from .law import Rounding
from .precision import Precision
from .text import harmless

# These claims are about where an adapting gain goes, and mean nothing for a static controller.
_ABOUT_ADAPTING = ("well_posed", "gains_enclosed", "convergent")
# Rounding that moves an adapting gain by this share of the box is worth a warning.
_NOISY = 0.002


def signals(design: Design) -> str:
    """The lines of a comment that names each entry of the arguments."""
    problem, units = design.problem, dict(design.problem.units)
    bounds = dict(zip(problem.parameters, design.verdict.plant.polytope.bounds, strict=True))
    arrays = {"x": problem.states, "rho": design.measured_names, "u": problem.inputs}
    lines = []
    for array, names in arrays.items():
        for k, name in enumerate(names):
            unit = f", in {units[name]}" if name in units else ""
            ends = ", from {} to {}".format(*map(short, bounds[name])) if array == "rho" else ""
            lines.append(f" * {harmless(f'{array}[{k}] is {name}{unit}{ends}')}\n")
    return "".join(lines)


def notes(design: Design) -> list[str]:
    found = [_sampling(design.verdict)]
    if not design.measured.all():
        unknown = (x for x in design.problem.parameters if x not in design.measured_names)
        found.append(f"what is proved holds for all values of the unmeasured {', '.join(unknown)}")
    if follows_rho(design.verdict.plant):
        found.append("the gain follows rho, so a wrong measurement of rho is not covered")
    elif design.adapts and design.measured.any() and bears_wrong_measurements(design.verdict):
        found.append("the loop stays stable even if rho is measured wrongly")
    return found


def _period(verdict: Verdict) -> Fraction | None:
    """The problem's own sample time if that is proved, since its requirements are for that one."""
    is_proved = verdict.claims.get("sampled_stable") == "proved"
    return (verdict.problem.sample_time if is_proved else None) or verdict.proved_sample_time


def _sampling(verdict: Verdict) -> str:
    period, delay = _period(verdict), verdict.problem.delay
    if period is None:
        return (
            "the certificate is about continuous time, and proves no sample time: sample much "
            "faster than the closed loop. Saturation is not covered"
        )
    lag = f"a constant delay of at most {in_full(delay)}" if delay else "no delay"
    longest = verdict.proved_sample_time or period
    return (
        f"the sampled loop is proved stable for steps at most {in_full(period)} apart, with u held "
        f"between them and {lag} from reading x and rho to applying u"
        + f". Stability alone is proved for steps up to {in_full(longest)}" * (longest > period)
        + ". Saturation is not covered"
    )


def timing(verdict: Verdict, NAME: str, precision: Precision) -> str:
    """The header's macros for the proved sample time and delay, if there are any."""
    if (period := _period(verdict)) is None:
        return ""
    limits = {"SAMPLE_TIME": period, "DELAY": verdict.problem.delay or Fraction(0)}
    numerals = {x: precision.decimal(Fraction(rounded(limits[x], DOWN))) for x in limits}
    macros = (f"#define {NAME}_{x}_MAX {numeral}\n" for x, numeral in numerals.items())
    return "/* What is proved, in the plant's unit of time. */\n" + "".join(macros) + "\n"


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
        f"{promise} which with that of u = -Kx is worth at most {size}. The bound assumes that "
        f"arithmetic rounds to nearest, that libm is within {LIBM_ULPS} ulp, that rho is the "
        "nearest number to its true value, and that Kx neither overflows nor underflows."
    )


def on_claims(stepper: Stepper) -> list[str]:
    design, problem = stepper.design, stepper.design.problem
    missing = design.missing.items()
    found = [text for claim, text in missing if stepper.adapts or claim not in _ABOUT_ADAPTING]
    by_rates = "quadratically_stable" in design.missing or (
        problem.requirements is not None and problem.requirements.use_rates
    )
    if problem.rates and (by_rates or problem.is_sampled or _period(design.verdict)):
        rates = zip(problem.parameters, problem.rates, strict=True)
        limits = ", ".join(f"|d {name}/dt| <= {short(rate)}" for name, rate in rates)
        found.append(f"the certificate assumes {limits}, which this code does not check")
    if design.verdict.alpha_max is not None:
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
