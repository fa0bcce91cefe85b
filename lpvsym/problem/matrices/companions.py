"""A sample time, a mass matrix, a delay or a D that is stored beside a system's matrices.

Each changes what the matrices mean. Left out, it would give a proof about another loop.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import product, starmap
from math import isclose

from ...verifier.model.problem import Ends

# The names that they go by. Each group is a kind.
NAMES = re.compile(
    r"(?i)(?P<period>t_?s|dt|t_?sampl(?:e|ing)|sampl(?:e|ing)_?(?:time|period|interval))"
    r"|(?P<mass>e)"
    r"|(?P<feedthrough>d)"
    r"|(?P<delay>\w*(?:delay|dead_?time|latency)\w*)"
)


@dataclass(frozen=True)
class Companion:
    """`extremes` are the least and the greatest entry of each of its arrays, in rising order.

    They are None if it cannot be read. `orders` are the n for which it could be an n x n mass
    matrix other than I.
    """

    kind: str
    path: str
    extremes: Sequence[str] | None
    orders: Sequence[int]

    @property
    def is_zero(self) -> bool:
        return self.extremes is not None and not any(map(Decimal, self.extremes))

    def may_be(self, period: Ends) -> bool:
        """Whether it is this period, as a double holds it; MATLAB's -1 leaves the period open."""
        values = {float(x) for x in self.extremes or ()}
        return values == {-1} or (bool(values) and all(starmap(isclose, product(values, period))))

    def __str__(self) -> str:
        if self.extremes is not None and len(self.extremes) == 1:
            return f"{self.path} = {self.extremes[0]}"
        return self.path
