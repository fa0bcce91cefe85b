"""A disk margin as the changes of gain and of phase that it allows."""

from fractions import Fraction

from ..core.matrix import scalar
from ..core.positivity import bounds
from ..model.formulas.elementary import Elementary
from .text import DOWN, rounded

_FUNCTIONS = Elementary(48)


def _ratio(top: tuple[Fraction, Fraction], bottom: tuple[Fraction, Fraction], way: str) -> Fraction:
    """A bound on the quotient of two intervals that are not negative."""
    return max(top[0], Fraction(0)) / bottom[1] if way == DOWN else top[1] / bottom[0]


def decibels(margin: Fraction, way: str) -> Fraction | None:
    """A bound on 20 log10((2 + a) / (2 - a)), below it if `way` is DOWN. None is infinite."""
    if margin >= 2:
        return None
    top, bottom = (bounds(_FUNCTIONS.log(scalar(x))) for x in ((2 + margin) / (2 - margin), 10))
    return 20 * _ratio(top, bottom, way)


def degrees(margin: Fraction, way: str) -> Fraction:
    """A bound on 2 arctan(a / 2) in degrees, by Euler's series, whose terms at least halve."""
    x = min(margin, Fraction(2)) / 2
    total, term = Fraction(0), x / (1 + x * x)
    for k in range(1, 30):
        total, term = total + term, term * 2 * k * x * x / ((2 * k + 1) * (1 + x * x))
    return 360 * _ratio((total, total + 2 * term), bounds(_FUNCTIONS.pi()), way)


def in_db_and_degrees(margin: Fraction, way: str) -> str:
    """A disk margin with the gain and the phase that it allows, each rounded in one direction."""
    if not margin:
        return "0"
    # Finer than what is shown, so that a margin that just meets a requirement is seen to.
    close = Fraction(rounded(margin, way, 9))
    gain = decibels(close, way)
    allowed = "any gain" if gain is None else f"{rounded(gain, way, 3)} dB"
    return f"{rounded(margin, way, 4)} ({allowed}, {rounded(degrees(close, way), way, 3)} degrees)"


def classical(margin: Fraction) -> str:
    """What follows for a loop with at least this disk margin, whose disk holds both changes."""
    close = Fraction(rounded(margin, DOWN, 9))
    gain, phase = decibels(close, DOWN), rounded(degrees(close, DOWN), DOWN, 3)
    allowed = "no limit" if gain is None else f"at least {rounded(gain, DOWN, 3)} dB either way"
    return f"a gain margin of {allowed}, and a phase margin of at least {phase} degrees"
