"""A saturation, by the generalised sector condition (§ Saturation).

signals   sat(a) = a - q, in offsets from the trim
supply    -2 q T (q - a + b), which is >= 0 for T > 0 wherever b = theta a + Nx is within the limits
source    Gomes da Silva and Tarbouriech, IEEE TAC 50, 2005
"""

from collections.abc import Sequence
from fractions import Fraction

from ...model.design import Source
from ...model.loop import ClosedLoop
from ...model.problem import Ends
from ..lyapunov.conditions import HALF, Conditions, Structure, Unknown
from ..lyapunov.inequality import Product

_ONE = Fraction(1)


def _deadzones(terms: Sequence[Product]) -> set[Source]:
    vectors = (term.right for term in terms if not isinstance(term.right, tuple))
    return {x for vector in vectors for x in vector.sources if x.group == "deadzone"}


def with_sectors(
    c: Conditions, loop: ClosedLoop, name: str, terms: Sequence[Product], clock: Ends | None, X: str
) -> list[Product]:
    """The terms, with the supply of each saturation in them. V <= 1 must keep each b in limits."""
    found, done, x, build = list(terms), set[Source](), loop.states, loop.wiring.build
    while waiting := _deadzones(found) - done:
        done.add(deadzone := min(waiting))
        (argument, room), q = loop.wiring.saturations[deadzone], (deadzone,)
        label = f"{deadzone.number + 1} in {name}"
        T = c.unknown(f"T{label}", Unknown((1, 1)))
        N = c.unknown(f"N{label}", Unknown((1, loop.order), Structure.FULL, False, optional=True))
        a, share = loop.vector([argument]), f"theta {deadzone.number + 1}"
        theta = c.number(share) if share in c.numbers else Fraction(0)
        found += [Product(q, T, 1 - theta, a), Product(q, T, -_ONE, q), Product(q, T + N, -_ONE, x)]
        for side, limit in zip(("low", "high"), room, strict=True):
            v = c.fresh(1)
            scaled = loop.vector([{v[0]: build.multiply(limit, limit)}])
            slab = [
                Product(x, (X,), -HALF, x),
                Product(v, N, _ONE, x),
                Product(v, (), -HALF, scaled),
            ]
            slab += [Product(v, (), theta, a)] * bool(theta)
            c.require_negative(f"{side} limit {label}", loop, slab, clock)
    return found
