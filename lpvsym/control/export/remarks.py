"""What the header, and the command that writes it, say of the exported code."""

from ..controller.arrays import gain_names, vector
from ..controller.stepper import Stepper
from ..controller.values import shown
from .error import LIBM_ULPS
from .fit import figure
from .law import Rounding
from .precision import Precision
from .vectors import Vectors

# These claims are about where an adapting gain goes, and mean nothing for a static controller.
_ABOUT_ADAPTING = ("well_posed", "gains_enclosed", "convergent")
# Rounding that moves an adapting gain by this share of the box is worth a warning.
_NOISY = 0.002


def notes(stepper: Stepper) -> tuple[str, ...]:
    return (
        "the certificate is about continuous time, and says nothing of sampling, delay or "
        "saturation: sample much faster than the closed loop",
    )


def rounding(bounds: Rounding) -> str:
    return (
        "Whatever its arguments, this code applies a gain of the certified box. That includes the "
        f"rounding of u = -Kx, which is worth at most {figure(bounds.shift.max())} in any gain. "
        "The bound assumes that arithmetic rounds to nearest, that Kx neither overflows nor "
        f"underflows, and that libm is within {LIBM_ULPS} ulp."
    )


def warnings(stepper: Stepper, tests: Vectors, precision: Precision) -> tuple[str, ...]:
    design, problem = stepper.design, stepper.design.problem
    missing = design.missing.items()
    found = [text for claim, text in missing if stepper.adapts or claim not in _ABOUT_ADAPTING]
    if problem.rates is not None and "quadratically_stable" in design.missing:
        rates = zip(problem.parameters, vector(problem.rates), strict=True)
        limits = ", ".join(f"|d {name}/dt| <= {shown(rate)}" for name, rate in rates)
        found.append(f"the certificate assumes {limits}, which this code does not check")
    if tests.noise.max() > _NOISY:
        found.append(
            f"{precision.name} precision is too coarse for this plant's gradient: "
            f"{gain_names(problem)[tests.noise.argmax()]} stays certified, but may wander in its "
            "box and miss the LQR gain. --static is as safe, and far smaller"
        )
    return tuple(found)
