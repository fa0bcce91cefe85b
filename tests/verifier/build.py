"""Small certificates written out in full, as JSON documents. A matrix is "1 2; 3 4".

Most are about the scalar plant x' = ax + bu with Q = R = 1. There Ric(P) = 2aP + 1 - (bP)^2, and
for b = 1 the LQR gain is P* = a + sqrt(a^2 + 1): it is 1 at a = 0, and 2 at a = 3/4.
"""

import json
from fractions import Fraction
from pathlib import Path

from lpvsym.verifier.check import verify

FROZEN = Path(__file__).parents[1] / "data" / "format1"


def texts(values):
    return None if values is None else [str(x) for x in values]


def mat(text):
    return None if text is None else [row.split() for row in str(text).split(";")]


def box(lower, upper):
    return {"lower": mat(lower), "upper": mat(upper)}


def _identity(size):
    return ";".join(" ".join(str(int(i == j)) for j in range(size)) for i in range(size))


def _affine(terms, p):
    given = [mat(x) for x in (terms if isinstance(terms, list) else [terms])]
    return given + [[["0"] * len(row) for row in given[0]]] * (p + 1 - len(given))


def plant(A=0, B=1, Q=None, R=None, ranges=(), vertices=None, X=None, rates=None, **others):
    """A and B are one matrix, or a list of the constant term and one matrix a parameter."""
    p = len(vertices[0] if vertices else ranges)
    A, B = _affine(A, p), _affine(B, p)
    n, m = len(B[0]), len(B[0][0])
    return {
        "name": "test",
        "parameters": [f"rho{k + 1}" for k in range(p)],
        "states": [f"x{k + 1}" for k in range(n)],
        "inputs": [f"u{k + 1}" for k in range(m)],
        "ranges": None if vertices else [texts(ends) for ends in ranges],
        "vertices": vertices and [texts(vertex) for vertex in vertices],
        "A": A,
        "B": B,
        "Q": mat(_identity(n) if Q is None else Q),
        "R": mat(_identity(m) if R is None else R),
        "box": None,
        "X": mat(X),
        "rates": texts(rates),
        "requirements": None,
    } | others


def between(low, high, **others):
    """The scalar plant with a = rho in [low, high]."""
    return plant([0, 1], ranges=[(low, high)], **others)


def requiring(rate=None, limit=None, starts=(-1, 1)):
    starts = box(*starts) if limit else None
    return {"decay_rate": rate and str(rate), "input_limit": texts(limit), "initial_states": starts}


def certificate(problem, gains=None, **parts):
    """`gains` is the box as (lower, upper). A part is a claim's evidence or a fact."""
    facts = ("fit", "enclosure", "samples", "distances", "radius", "decay")
    return {
        "format": "lpvsym-certificate",
        "version": 1,
        "problem": problem,
        "box": gains and box(*gains),
        "claims": {name: part for name, part in parts.items() if name not in facts},
    } | {name: part for name, part in parts.items() if name in facts}


def record(**fields):
    """A record, with each field spelt as its name asks."""
    spelling = dict.fromkeys(("X", "K", "Z", "W", "modes", "x", "w", "basis", "tau"), mat)
    spelling |= dict.fromkeys(("multipliers", "state_multipliers", "input_multipliers"), mat)
    numbers = ("distance", "reach", "norm", "weight", "rate", "overshoot", "floor", "margin")
    spelling |= dict.fromkeys(numbers, str) | {"at": texts, "U": terms, "L": terms}
    return {name: spelling.get(name, lambda x: x)(x) for name, x in fields.items()}


def rule(name, **fields):
    return record(rule=name, **fields)


def terms(polynomial):
    """From {power: coefficient}, or from the one coefficient of a polynomial in no variable."""
    pairs = polynomial.items() if isinstance(polynomial, dict) else [((), polynomial)]
    return [{"power": list(power), "coefficient": mat(x)} for power, x in pairs]


def supersolution(U, basis=1):
    return record(basis=basis, U=U)


def riccati(U=None, dual=None, basis=1):
    covers = [None if x is None else [supersolution(x, basis)] for x in (U, dual)]
    return rule("riccati", stabilisable=covers[0], detectable=covers[1])


def hidden_mode(modes, W=1, at=(), unseen=False):
    return rule("hidden_mode", at=at, unseen=unseen, W=W, modes=modes)


def sandwich(L=0.9, U=1.1, tau=1, below=None, above=None):
    """For a scalar plant with b = 1, the bounds that it implies are L and U themselves."""
    return record(basis=1, U=U, L=L, tau=tau, below=[below], above=[above])


def enclosure(lower=0.8, upper=1.2, **options):
    return {"bounds": box(lower, upper), "cover": [sandwich(**options)]}


def sample(lower=0.8, upper=1.2, at=(), **options):
    return record(at=at, bounds=box(lower, upper), sandwich=sandwich(**options))


def piece(X=1, multipliers=None):
    return record(X=X, multipliers=multipliers)


def common_x(X=1, multipliers=None):
    return rule("common_x", X=X, multipliers=multipliers)


def pieces(tree):
    return rule("pieces", cover=[tree])


def unstable(K, at=(), index=1, every_box=False):
    return rule("unstable", at=at, K=K, index=index, every_box=every_box)


def no_common_x(K, Z=1, at=(), every_box=False):
    return rule("no_common_x", points=[record(at=at, K=K, Z=Z)], every_box=every_box)


def positive_real(Z=1, multipliers=None, bounds=None, sandwich=None):
    leaf = record(Z=Z, multipliers=multipliers, bounds=bounds, sandwich=sandwich)
    return rule("positive_real", cover=[leaf])


def trap(K, at=()):
    return rule("trap", at=at, K=K)


def clearance(distance, reach, w=-1, norm=1):
    below = record(distance=distance, reach=reach, cover=[record(w=w, norm=norm)])
    return {"below": below, "above": None}


def crossing(distance, K, at=()):
    return {"below": None, "above": record(distance=distance, at=at, K=K)}


def radius(distance, weight=2, X=1):
    return record(distance=distance, weight=weight, X=X, multipliers=None)


def decay(rate=1.9, overshoot=1, floor=1, X=1):
    return record(rate=rate, overshoot=overshoot, floor=floor, X=X, multipliers=None)


def varying_x(X, margin=0, alpha_max=None, tree=None):
    alpha = None if alpha_max is None else str(alpha_max)
    found = rule("varying_x", margin=margin, alpha_max=alpha, multipliers=None, cover=[tree])
    return found | {"X": terms(X)}


def within_limits(*Xs, multipliers=None):
    others = dict.fromkeys(("multipliers", "state_multipliers", "input_multipliers"), multipliers)
    return rule("within_limits", ellipsoids=[record(X=X, **others) for X in Xs])


# a = t/10 on one cell, where K* = 1 + t/10 + t^2/200 - ... runs from 0.904 to 1.105.
NARROW = between(-0.1, 0.1)
NARROW_FIT = {"L": {(0,): 0.95, (1,): 0.1}, "U": {(0,): 1.05, (1,): 0.1}}

# x'' + K2 x' + (stiffness) x = 0 with a stiffness in [1, 4] and K2 near 0.2. Every frozen loop is
# stable. But a stiffness that jumps each quarter turn doubles the swing each half turn (2.4 s), of
# which damping takes back a fifth. X = [stiffness, 0.1; 0.1, 1] falls while the stiffness is slow.
SWING_BOX, SWING_X = ("-0.01 0.19", "0.01 0.21"), {(0, 0, 0): "0 0.1; 0.1 1", (1, 0, 0): "1 0; 0 0"}
GAIN_SWING_BOX, GAIN_SWING_X = ("1 0.19", "4 0.21"), {(0, 0): "0 0.1; 0.1 1", (1, 0): "1 0; 0 0"}


def swing(rate):
    """The stiffness is rho + K1."""
    return plant(["0 1; 0 0", "0 0; -1 0"], "0; 1", ranges=[(1, 4)], rates=[rate])


def gain_swing(margin=0.1, alpha_max=None):
    """The stiffness is K1."""
    problem = plant("0 1; 0 0", "0; 1", R=2, rates=[])
    proof = varying_x(GAIN_SWING_X, margin, alpha_max)
    return certificate(problem, GAIN_SWING_BOX, rate_stable=proof)


def gain_swing_alpha():
    """The largest alpha_max of `gain_swing`, by the formula of docs/certificate.md."""
    margin, K1, K2, X_row, trace = (Fraction(x) for x in ("0.1", "4", "0.21", "4.1", "5"))
    P = (1 + 2 * K1 * K1 + 2 * K1 * K2) * X_row / margin
    gradient = 2 * (2 * (K1 + K2) + P) * trace / margin
    return margin / (gradient * Fraction(3, 5))


def frozen(name, **claims):
    """A frozen certificate, with these claims in place of its own."""
    document = json.loads((FROZEN / f"{name}.cert.json").read_bytes())
    return document | {"claims": document["claims"] | claims}


def to_bytes(document):
    return document if isinstance(document, bytes) else json.dumps(document).encode()


def check(document, **options):
    return verify(to_bytes(document), **options)
