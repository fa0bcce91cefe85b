"""A peak by the speed of a late loop. test_conditions.py says what the tables are.

x' = u + w with |w| <= 1, and u = -x is held for up to 0.1. The output z = x + u is the change of x
since its sample. It comes near 0.2 when w turns at x = 1.
"""

from tests.verifier.rules.channels import peak
from tests.verifier.rules.documents import design, proved, requiring, scalar

SIGNALS = {"disturbances": "w", "outputs": "z", "sample_time": 0.1}
MATRICES = SIGNALS | {"Bw": 1, "Cz": 1, "Dz": 1}
NUMBERS = {"speed": 0.45, "speed by the error": 0.1, "limit by the error": 1}
NUMBERS |= {"square of limit": "0.0001"}


def change(bound, weights=(), problem=None, **numbers):
    weights = {"M": 1, "S": 10, "R": 0.17, "M in speed": 0.45} | dict(weights)
    given = {name.replace(" ", "_"): x for name, x in NUMBERS.items()} | numbers
    return peak(problem or scalar(0, **MATRICES), bound, 0.8, weights, rate=0.5, **given)


FED_THROUGH = scalar(0, Dzw=1, **MATRICES)
CUBIC = design(equations="x'=u+w-x^3 z=x+u", gain=1, **SIGNALS)
SHIFTED = design(equations="x'=u+w z=x+u+1", gain=1, **SIGNALS)
STARTING = scalar(0, required=requiring(initial_states=("-1", 1)), **MATRICES)
SHARED = {"square_of_limit": 1.3, "limit_by_the_error": 0.5}

# fmt: off
HONEST = {
    "the change since the sample": change(0.25),
    "a change and a disturbance": change(2.5, {"M in limit": 1}, FED_THROUGH, **SHARED),
}

FALSE = [
    ("a change beyond the bound", "limit, ", change(0.15)),
    ("a trim beyond the bound", "square of limit is out", change(0.75, problem=SHIFTED)),
    ("a speed beyond its bound", "speed, ", change(0.15, {"R": 0.5})),
    ("a disturbance that takes too much of the speed", "M in speed is too large",
     change(0.15, {"R": 0.5, "M in speed": 9}, speed=0.88)),
    ("more than the whole limit for the error", "error's share of the limit",
     change(0.15, limit_by_the_error=4)),
    ("a disturbance that takes too much of the limit", "M in limit is too large",
     change(0.25, {"M in limit": 10**6}, FED_THROUGH)),
]

UNPROVED = []

BROKEN = [
    ("more than the whole speed for the state", "shares of the speed", change(0.15, speed=50)),
    ("the whole speed for the error", "shares of the speed", change(0.15, speed_by_the_error=1)),
    ("a negative share of the speed", "shares of the speed", change(0.15, speed=-1)),
    ("a square beyond the bound", "square of limit is out", change(0.15, square_of_limit=1)),
    ("a loop that is not late", "only a late loop",
     change(0.25, problem=scalar(0, **MATRICES | {"sample_time": None}))),
    ("the speed of a nonlinear loop", "needs a linear loop", change(0.25, problem=CUBIC, x1=2)),
    ("a speed from initial states", "needs the number 'u1'",
     proved(STARTING, "output_peak", 0.25, 0.8, {"S": 10, "R": 0.17}, NUMBERS, of="z")),
]
# fmt: on
