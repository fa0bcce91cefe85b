"""The two floating-point formats of the exported code, and their numerals in C."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...errors import InputError
from ...verifier.display.text import rounded
from ..controller import sampled


@dataclass(frozen=True)
class Precision:
    """An IEEE 754 format. `tolerance` and `h_limit` stand for the constants of `sampled`."""

    name: str
    c_type: str
    macro: str  # how the names of float.h start
    suffix: str  # of numerals, and of the functions of math.h
    dtype: type[np.float32] | type[np.float64]
    tolerance: float
    h_limit: float

    @property
    def size(self) -> int:
        return np.dtype(self.dtype).itemsize

    @property
    def digits(self) -> int:
        return int(np.finfo(self.dtype).nmant) + 1

    @property
    def unit(self) -> float:
        """A bound on the relative error of one operation.

        It is a little above 2^-digits, as a target may round twice, first to a wider format.
        """
        return 2.0**-self.digits * (1 + 2.0**-10)

    @property
    def tiny(self) -> float:
        """A bound on the error of an operation that underflows, even if it is flushed to zero."""
        return float(np.finfo(self.dtype).smallest_normal)

    @property
    def huge(self) -> float:
        return float(np.finfo(self.dtype).max)

    def nearest(self, value: float | Fraction) -> float:
        if not -self.huge <= value <= self.huge:
            size = rounded(value) if isinstance(value, Fraction) else f"{value:g}"
            raise InputError(f"the number {size} is beyond {self.name} precision")
        return float(self.dtype(float(value)))

    def above(self, value: Fraction) -> float:
        """The least number of the format that is not below the value."""
        near = self.nearest(value)
        return near if near >= value else float(np.nextafter(self.dtype(near), self.dtype("inf")))

    def below(self, value: Fraction) -> float:
        return 0 - self.above(-value)

    def decimal(self, value: float | Fraction) -> str:
        return f"{self.dtype(self.nearest(value))!s}{self.suffix}"

    def exact(self, value: float) -> str:
        """A numeral that no compiler can round: a short one, or else hexadecimal with a comment."""
        value = self.nearest(value)
        if Fraction(short := str(self.dtype(value))) == value:
            return f"{short}{self.suffix}"
        digits, power = value.hex().split("p")
        return f"{digits.rstrip('0').rstrip('.')}p{power}{self.suffix}/*{short}*/"


DOUBLE = Precision("double", "double", "DBL", "", np.float64, sampled.TOLERANCE, sampled.H_LIMIT)
# The tolerance is 16 roundings. A step of 1e15 is as good as infinite, and leaves 23 decades for
# the gradient before it overflows.
SINGLE = Precision("single", "float", "FLT", "f", np.float32, 1e-6, 1e15)
PRECISIONS = {precision.name: precision for precision in (SINGLE, DOUBLE)}
