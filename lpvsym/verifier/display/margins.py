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


def allowed(margin: Fraction, way: str) -> tuple[str | None, str]:
    """The gain in dB, or None for any, and the phase in degrees, each rounded in one direction."""
    # Finer than what is shown, so that a margin that just meets a requirement is seen to.
    close = Fraction(rounded(margin, way, 9))
    gain = decibels(close, way)
    return None if gain is None else rounded(gain, way, 3), rounded(degrees(close, way), way, 3)


def in_db_and_degrees(margin: Fraction, way: str) -> str:
    if not margin:
        return "0"
    gain, phase = allowed(margin, way)
    return f"{rounded(margin, way, 4)} ({f'{gain} dB' if gain else 'any gain'}, {phase} degrees)"


def classical(margin: Fraction) -> str:
    """What follows for a loop with at least this disk margin, whose disk holds both changes."""
    gain, phase = allowed(margin, DOWN)
    either_way = f"of at least {gain} dB either way" if gain else "with no limit"
    return f"a gain margin {either_way}, and a phase margin of at least {phase} degrees"
