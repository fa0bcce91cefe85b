"""Files that ask for too much, by the limit that stops them. Most are small.

`python -m benchmarks.limits` measures how soon each is turned away.
"""

from fractions import Fraction

from tests.verifier import build as b
from tests.verifier.build import certificate, plant
from tests.verifier.earlier.formulas import above, moving, table, written
from tests.verifier.rules import documents as d


def filled(height, width, entry=lambda i, j: 0):
    return ";".join(" ".join(str(entry(i, j)) for j in range(width)) for i in range(height))


def eye(n):
    return filled(n, n, lambda i, j: int(i == j))


def large(n, m=1, **claims):
    problem = plant(eye(n), filled(n, m, lambda i, j: 1))
    return certificate(problem, (filled(m, n), filled(m, n, lambda i, j: 1)), **claims)


def tree(depth, leaf, axes=1):
    return [depth % axes, *[tree(depth - 1, leaf, axes)] * 2] if depth else leaf


def chain(depth, leaf):
    return [0, chain(depth - 1, leaf), leaf] if depth else leaf


def cube(p):
    return plant([0] + [1] * p, ranges=[(0, 1)] * p)


def scalar(problem=None, **parts):
    return certificate(problem or plant(), (2, 3), **parts)


def high_power(axes, degree):
    return certificate(cube(axes), well_posed=b.riccati({(degree,) * axes: 1}))


def bernstein_grid(axes, degree, below=None):
    powers = [tuple(degree * (i == k) for i in range(axes)) for k in range(axes)]
    U, L = ({(0,) * axes: x} | dict.fromkeys(powers, 0.001) for x in (1.1, 0.9))
    problem = plant(ranges=[(0, 1)] * axes)
    enclosure = b.enclosure(0, 2, U=U, L=L, below=below)
    return certificate(problem, well_posed=b.riccati(), enclosure=enclosure)


def long(k):
    return 10**990 + k


def at_rest(n, **claims):
    """x' = -x with no input, which is well posed."""
    problem = plant(filled(n, n, lambda i, j: -(i == j)), filled(n, 1))
    return large(n, well_posed=b.riccati(eye(n), basis=eye(n)), **claims) | {"problem": problem}


def crossed(n):
    """K* = 0, and the gains near it leave a pole of the first state beyond 0."""
    ones, first = filled(1, n, lambda i, j: 1), filled(n, n, lambda i, j: int(i == j == 0))
    U, L = (filled(n, n, lambda i, j, x=x: x * (i == j)) for x in (1, 0))
    trees = {"below": [None] * n, "above": [None] * n}
    sandwich = b.record(basis=eye(n), U=U, L=L, tau=ones, **trees)
    sample = b.record(at=[0], bounds=b.box(ones.replace("1", "-1"), ones), sandwich=sandwich)
    witness = b.no_common_x(filled(1, n), first, [9], every_box=True)
    A = [filled(n, n, lambda i, j: -(i == j)), first]
    problem = plant(A, filled(n, 1), ranges=[(-9, 9)], measured=[])
    return at_rest(n, samples=[sample], quadratically_stable=witness) | {"problem": problem}


def long_weights(count):
    problem = plant([0, 1], vertices=[[0]] * count)
    return scalar(problem, frozen_stable=b.unstable(2, [f"1/{long(k)}" for k in range(count)]))


def long_terms(count):
    U = {(k % 64, k // 64): f"1/{long(k)}" for k in range(count)}
    return certificate(cube(2), well_posed=b.riccati(U))


def wide_clearance(n, m, index, cover=None):
    cleared = b.clearance(0, 0, filled(m, n), 0)
    cleared["below"]["cover"] = cover or cleared["below"]["cover"]
    others = {"below": None, "above": None}
    return large(n, m, distances=[cleared if i == index else others for i in range(1, n + 1)])


def curve(count, p):
    return plant([0] + [1] * p, vertices=[[k**e for e in range(1, p + 1)] for k in range(count)])


def on(problem):
    return certificate(problem, well_posed=b.riccati({(0,): 1}))


def formula(text, p=1, **parts):
    return above(2, written([[text]], [(-1, 1)] * p), **parts)


def total(form, count, start=1):
    return "+".join(form.format(k) for k in range(start, start + count))


def doubled(count, form):
    """Each definition uses the one before it twice."""
    names = [["q0", "rho1+2"], *([f"q{k + 1}", form.format(f"q{k}")] for k in range(count))]
    return above(2, written(f"1/q{count}", definitions=names))


def grid(p, count):
    names, points = [f"rho{k + 1}" for k in range(p)], [[*map(str, range(count))]] * p
    A = {"parameters": names, "breakpoints": points, "values": [[["0"]]] * count**p}
    return above(2, written(A, [(0, count - 1)] * p))


def irrational_states(n):
    A = filled(n, n, lambda i, j: f"sqrt(2)*{(i * j * j + i) % 7}")
    problem = written(A, base=plant(eye(n), filled(n, 1)))
    witness = b.unstable(filled(1, n), index=n - 1)
    return large(n, frozen_stable=witness) | {"problem": problem, "version": 2}


def dense_mass(n):
    E = filled(n, n, lambda i, j: f"{99 * (i == j)}+rho{(i * j + i) % 6 + 1}")
    problem = written(base=plant(eye(n), filled(n, 1), ranges=[(0, 1)] * 6), E=E)
    return large(n, quadratically_stable=b.common_x(eye(n))) | {"problem": problem, "version": 2}


def narrowed(p):
    """The sines are constants with a radius on the root cell, and long series on each leaf."""
    problem = written(total("sin(rho{0})*rho{0}", p), [(-9, 9)] * p)
    pieces = b.pieces(tree(p, b.piece(), p))
    return certificate(problem, (99, 100), frozen_stable=pieces) | {"version": 2}


def delayed(steps):
    problem = d.scalar(2, 0.5, dt=(1, 1), discrete=True, delay=steps, least_delay=steps)
    return d.certificate(problem, frozen_stable=d.run(d.leg(1), delay=steps))


def ramps(count, time=1, legs=2, n=1, **timing):
    """A run whose legs go to and fro in the parameter."""
    A = filled(n, n, lambda i, j: f"r*{(i + 2 * j) % 5 + 1}/9")
    names, K = " ".join(f"x{k}" for k in range(n)), filled(1, n)
    problem = d.design(names, A=A, B=filled(n, 1), gain=K, r=(0, 1), rates=[1], **timing)
    found = d.run(*(d.leg(time, [k % 2], K, count) for k in range(legs)))
    return d.certificate(problem, rate_stable=found)


def partitioned(depth, leaf, low=Fraction(0), width=Fraction(1), whole=True):
    if not depth:
        return leaf
    half = width / 2
    high = partitioned(depth - 1, leaf, low + half, half) if whole else leaf
    return d.partition(0, low + half, partitioned(depth - 1, leaf, low, half, whole), high)


def in_parts(n, *shape, **others):
    names, gains = " ".join(f"x{k}" for k in range(n)), (filled(1, n), filled(1, n, lambda i, j: 1))
    A = filled(n, n, lambda i, j: "r-999" if i == j else 0)
    problem = d.design(names, A=A, B=filled(n, 1), Q=eye(n), R=1, r=(0, 1))
    found = partitioned(*shape, d.proof(eye(n)), **others)
    return d.certificate(problem, gains=gains, frozen_stable=found)


def returning(equations, states="x", X=1, **slab):
    starts = d.requiring(initial_points=[filled(len(states.split()), 1)])
    problem = d.design(states, equations=equations, controller_equations="u=0", required=starts)
    return d.proved(problem, "region", 1, X, numbers=slab)


def all_curved(n):
    """Each state is in a slope, and so is an axis of the slab."""
    equations = " ".join(f"x{k}'=x{k}^3-x{k}" for k in range(1, n + 1))
    slab = {f"x{k}": 0.5 for k in range(1, n + 1)}
    return returning(equations, " ".join(slab), eye(n), **slab)


def chained_signals(count, form):
    lines = (f"s{k + 1}={form.format(f's{k}')}" for k in range(count))
    return returning(" ".join(["s0=x", *lines, f"x'=s{count}-x"]), x1=0.5)


def coupled(n):
    """Each equation holds each derivative."""
    rates = "+".join(f"x{k}'" for k in range(n))
    equations = " ".join(f"x{k}'+{rates}=-x{k}" for k in range(n))
    states = " ".join(f"x{k}" for k in range(n))
    return d.stable(d.design(states, equations=equations, controller_equations="u=0"), eye(n))


def many_sides(count):
    numbers = {f"angle {k}": f"{3 * k}/{count}" for k in range(1, count + 1)} | {"places": 64}
    problem = d.scalar(0.5, 0, dt=(1, 1), discrete=True)
    return d.proved(problem, "damping", 0.1, numbers=numbers)


SIMPLEX = [[int(i == j) for j in range(25)] for i in range(26)]

# fmt: off
QUICK = {
    "an enclosure of degree 400": ("expansion", lambda: formula("exp(rho1^26)", 1)),
    "2^60 vertices": ("memory", lambda: scalar(cube(60), quadratically_stable=b.common_x())),
    "2^60 corners of a cell": ("work", lambda: scalar(cube(60), frozen_stable=b.pieces(b.piece()))),
    "2^60 gains": ("work", lambda: large(60, quadratically_stable=b.common_x(eye(60)))),
    "2^30 crossed ends": ("work", lambda: crossed(30)),
    "2^40 signs of the rates": ("memory", lambda: scalar(
        cube(40) | {"rates": ["1"] * 40}, rate_stable=b.varying_x({(1,) * 40 + (0,): 1}))),
    "2^40 initial states": ("work", lambda: large(40) | {
        "problem": large(40)["problem"] | {"requirements": b.requiring(
            None, [1], (filled(40, 1), filled(40, 1, lambda i, j: 1)))},
        "claims": {"meets_requirements": b.within_limits(eye(40))}}),
    "f_11 of 12 states": ("memory", lambda: wide_clearance(12, 1, 11)),
    "a degree of 10^8": ("degree", lambda: high_power(1, 10**8)),
    "an X(rho) of degree 10^8": ("degree", lambda: scalar(
        plant(rates=[]), rate_stable=b.varying_x({(10**8,): 1}, 1, 1))),
    "64^10 Chebyshev terms": ("memory", lambda: high_power(10, 64)),
    "9^10 Bernstein terms": ("memory", lambda: bernstein_grid(10, 8)),
    "10^17 simplices": ("polytope", lambda: on(curve(60, 30))),
    "a number of 5000 digits": ("digits", lambda: scalar(plant("9" * 5000))),
    "long denominators in a matrix": ("digits", lambda: scalar(
        plant(filled(9, 9, lambda i, j: f"1/{long(9 * i + j)}")))),
    "long denominators in a witness": ("listing", lambda: long_weights(300)),
    "201 states": ("dimension", lambda: scalar(plant(0, filled(201, 1), Q=1))),
    "201 parameters": ("dimension", lambda: scalar(cube(201))),
    "a tree 201 deep": ("nesting", lambda: scalar(frozen_stable=b.pieces(chain(201, b.piece())))),
    "100,000 brackets": ("nesting", lambda: b"[" * 100_000),
    "a million commas": ("values", lambda: b"[" + b"0," * 1_000_000 + b"0]"),
    "17 MB of spaces": ("size", lambda: b" " * 17_000_000),
    "rho^9999": ("degree", lambda: formula("rho1^9999")),
    "a denominator of degree 9999": ("degree", lambda: formula("(2+rho1)^-9999")),
    "a degree of 2^40 by definitions": ("degree", lambda: doubled(40, "{0}*{0}")),
    "200 parentheses": ("depth", lambda: formula("(" * 200 + "1" + ")" * 200)),
    "200 definitions": ("depth", lambda: doubled(200, "{0}+{0}")),
    "a long formula": ("formula", lambda: formula("1+" * 200_000 + "1")),
    "1e999999999": ("digits", lambda: formula("1e999999999")),
    "a long breakpoint": ("digits", lambda: formula("interp1([-1,9^9999],[0,0],rho1)")),
    "a tower by sin(g)/g": (
        "expansion", lambda: formula("sin(rho1)/rho1*((1e99^9999)^9999)^9999")),
    "2^40 coefficients of a divisor": (
        "expansion", lambda: formula(f"1/(99+{total('rho{}', 40)})", 40)),
    "a simplex of 25 dimensions": (
        "expansion", lambda: above(2, written("rho1^2", base=plant(vertices=SIMPLEX)))),
    "2^40 members of a hull": ("memory", lambda: formula(total("rho{}^2", 40), 40)),
    "a grid of 80 x 80": ("cells", lambda: grid(2, 80)),
    "10^9 cells by cuts": ("cells", lambda: formula(
        "rho1^2", 3, cuts=[[f"{k}/1000" for k in range(1000)]] * 3)),
    "9 halvings": ("halvings", lambda: formula("rho1^2", halvings=9)),
    "8 halvings of 4 axes": ("work", lambda: formula(total("rho{}^2", 4), 4, halvings=8)),
    "a table X of degree 500": ("degree", lambda: moving(0, table((0, 1), *[1] * 501, degree=500))),
    "a queue of a million inputs": ("dimension", lambda: delayed(10**6)),
    "a queue of 10^900 inputs": ("dimension", lambda: delayed(10**900)),
    "a leg of 10^9 periods": ("memory", lambda: ramps(999_999_999, dt=(1, 1))),
    "a ramp of 10^900 seconds": ("work", lambda: ramps(1, 10**900)),
    "a partition 300 deep": ("nesting", lambda: in_parts(1, 300, whole=False)),
    "20,000 sides of a polygon": ("dimension", lambda: many_sides(20_000)),
    "a slab of 30 axes": ("memory", lambda: all_curved(30)),
    "a power of a signal": ("degree", lambda: returning("x'=x^9999")),
    "a degree of 2^30 by signals": ("degree", lambda: chained_signals(30, "{0}*{0}")),
    "200 named signals": ("depth", lambda: chained_signals(200, "{0}+{0}")),
    "short cells of a wide sine": ("memory", lambda: narrowed(6)),
}

# These take a sample of their work, use up a limit on expanding, or are long to read.
SLOW = {
    "a ramp of 10^9 seconds": ("work", lambda: ramps(999_999_999)),
    "100,000 simplices": ("polytope", lambda: on(curve(30, 5))),
    "f_29 with a radius": ("work", lambda: irrational_states(30)),
    "long denominators in a polynomial": ("work", lambda: long_terms(300)),
    "a trap with 60 states": ("work", lambda: at_rest(60, convergent=b.trap(filled(1, 60)))),
    "a tower of powers": ("expansion", lambda: formula("((9^999)^9999)^9999")),
    "a mass matrix of 20 states": ("expansion", lambda: dense_mass(20)),
    "a power of a long sum": ("expansion", lambda: formula(f"({total('rho{}', 12)})^60", 12)),
    "5000 calls": ("expansion", lambda: formula(total("sqrt({})", 5000))),
    "a long division": ("expansion", lambda: formula(
        f"({total('rho{}^60', 4)})/(9+{total('rho{}', 4)})", 4)),
    "a sine of a sine": ("expansion", lambda: formula(f"sin(sin({total('rho{}', 5)}))", 5)),
    "a long dense Q": ("work", lambda: scalar(plant(
        eye(120), filled(120, 1), filled(120, 120, lambda i, j: long(i * j)))) | {"box": None}),
    "12 full matrices": ("work", lambda: large(200) | {"problem": plant(
        [filled(200, 200, lambda i, j: f"0.{i}{j}")] * 12, filled(200, 1), ranges=[(0, 1)] * 11),
        "claims": {"quadratically_stable": b.common_x(eye(200))}}),
    "250 long parts": ("work", lambda: in_parts(16, 8)),
    "900 legs of 12 states": ("work", lambda: ramps(99, legs=900, n=12)),
    "a long equation": ("formula", lambda: returning("x'=" + "x+" * 200_000 + "u")),
    "150 coupled equations": ("listing", lambda: coupled(150)),
    "65,000 leaves of bounds": ("work", lambda: bernstein_grid(3, 30, tree(16, None, 3))),
    "25,000 terms": ("work", lambda: certificate(cube(3), well_posed=b.riccati(
        {(k % 33, k // 33 % 33, k // 1089): f"{k + 1}{'7' * 300}" for k in range(25_000)}))),
    "2850 vertices of 200 entries": ("polytope", lambda: on(plant(
        vertices=[[f"{k}/{j}" for j in range(1, 201)] for k in range(2850)]))),
    "15,000 long fractions": ("listing", lambda: long_weights(15_000)),
}
# fmt: on
