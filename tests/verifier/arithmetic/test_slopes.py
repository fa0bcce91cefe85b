"""The slopes of seeded random formulas give their exact offsets, as mpmath finds them."""

from fractions import Fraction
from random import Random

import mpmath as mp
import pytest

from lpvsym.verifier.model.design import Source
from lpvsym.verifier.model.plant import Local
from lpvsym.verifier.model.regions.cells import point_cell
from tests.verifier.arithmetic.test_enclosures import real
from tests.verifier.build import check
from tests.verifier.rules.documents import certificate, design

# Each is defined and smooth for all values of its arguments.
SHAPES = ["sin({})", "cos({})", "tanh({})", "exp(sin({}))", "tan(sin({}))", "log(2+cos({}))"]
SHAPES += ["sqrt(1+({})^2)", "({})^3", "(2+sin({}))^-2", "({})*({})", "({})*({})*({})", "{}-({})"]
SHAPES += ["({})/(3+cos({}))", "({})^0", "r*({})"]
RHO = Fraction(3, 4)


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workprec(300):
        yield


def formula(random, depth):
    if not depth:
        return random.choice(["x", "y", "w", "x+y", "2*y-1", "sat(x,-1,1)"])
    shape = random.choice(SHAPES)
    return shape.format(*(formula(random, random.randrange(depth)) for _ in shape.split("{}")))


def value(text, x, y, w):
    names = {"x": x, "y": y, "w": w, "r": real(RHO), "sat": lambda a, b, c: min(max(a, b), c)}
    return eval(text.replace("^", "**"), vars(mp) | names)


def slopes(text, trim, nonlinear, offsets):
    """The output's slope on each source, where the variables have these offsets from the trim."""
    equations = f"x'=u y'=0 z={text}"
    names = {"states": "x y", "disturbances": "w", "outputs": "z"}
    problem = design(equations=equations, gain="0 0", r=(0, 1), trim=trim, **names)
    loop = check(certificate(problem)).loop.connected(nonlinear=nonlinear, disturbed=True)
    given, form = loop.plant.design, loop.wiring.form(loop.plant.design.outputs[0])
    point = (RHO, 0, 0, *(offsets.get(x.label, 0) for x in given.variables))
    at = Local(loop.plant, point_cell(point))
    ends = {source: at.interval(slope) for source, slope in form.items()}
    assert all(high - low < 1e-30 for low, high in ends.values())
    return {source: real(low) for source, (low, _) in ends.items()}


@pytest.mark.parametrize("seed", range(60))
def test_the_slopes_times_the_offsets_are_the_change(seed):
    random = Random(seed)
    text = SHAPES[seed % len(SHAPES)].format(*(formula(random, seed // 25) for _ in range(3)))
    x0, y0 = (Fraction(random.choice([0, 0, 3, -5]), 8) for _ in range(2))
    dx, dy, w = (Fraction(random.randint(-12, 12), 8) for _ in range(3))
    limited = min(max(x0 + dx, -1), 1) - x0
    found = slopes(text, {"x": x0, "y": y0}, True, {"x1": dx, "x2": dy, "w1": w, "sat1": limited})
    sources = {("x", 0): dx, ("x", 1): dy, ("w", 0): w, ("deadzone", 0): dx - limited}
    change = value(text, *map(real, (x0 + dx, y0 + dy, w))) - value(text, real(x0), real(y0), 0)
    assert abs(sum(slope * real(sources[x]) for x, slope in found.items()) - change) < 1e-25

    linear, trim = slopes(text, {"x": x0, "y": y0}, False, {}), (real(x0), real(y0), mp.mpf(0))
    for k, source in enumerate([Source("x", 0), Source("x", 1), Source("w", 0)]):
        derivative = mp.diff(lambda *x: value(text, *x), trim, [int(k == i) for i in range(3)])
        assert abs(linear.get(source, 0) - derivative) < 1e-25
