"""The cross weight, and weights by their factors. test_conditions.py says what the tables are.

With Q = R = 1 and N = 1/2, x' = u has P* = 1/2 and K* = 1, and x' = x + u has K* = 2.
"""

from tests.verifier import build as b
from tests.verifier.build import mat
from tests.verifier.rules.clock import I2
from tests.verifier.rules.documents import certificate, design, proof, rule, table

ENCLOSED = {"well_posed": b.riccati(), "enclosure": b.enclosure(0.94, 1.06, L=0.45, U=0.55)}


def crossed(a=0, N=0.5, gains=(0.5, 3), **parts):
    return certificate(b.plant(a, formulas={"N": mat(N)}), gains=gains, **parts)


def factored(outer, inner, Q="r^2 r; r 1"):
    """The plant is stable by itself. The hull of this Q has a member that is not semidefinite."""
    problem = design("x y", A="-1 0; 0 -1", B="0; 0", R=1, r=(-1, 1))
    problem["formulas"]["Q"] = mat(Q)
    covers = {"stabilisable": "0 0", "detectable": "0 0; 0 0"}
    covers = {name: {"feedback": mat(K), "X": mat(I2)} for name, K in covers.items()}
    factors = {"outer": mat(outer), "inner": mat(inner)}
    evidence = rule("riccati", factors=factors, **covers)
    return certificate(problem, gains=("0 0", "1 1"), well_posed=evidence)


def factored_and_stable():
    document = factored("r 1", 1)
    evidence = document["claims"]["well_posed"] | {"rule": "by_frozen_stable"}
    del evidence["stabilisable"]
    return document | {"claims": {"well_posed": evidence, "frozen_stable": proof(I2)}}


def passive(X):
    stable = {"frozen_stable": proof(), "gains_enclosed": rule("inside")}
    evidence = rule("positive_real", cover=[{"proof": proof(X)}])
    return crossed(**ENCLOSED, **stable, convergent=evidence)


BY_OUTPUT = design(A=0, B=1, C=1, R=1, N=2)  # Q - N^2 = -3
SLOW_GAIN = b.gain_swing(alpha_max="0.000000001")

# fmt: off
HONEST = {
    "the gain of a cross weight": crossed(**ENCLOSED),
    "its convergence": passive(1),
    "its trap": crossed(1, gains=(2.2, 3), well_posed=b.riccati(2), convergent=b.trap(2.2)),
    "a weight by its factors": factored("r 1", 1),
    "factors beside a stable box": factored_and_stable(),
}

FALSE = [
    ("P* in place of K*", "the upper bound",
     crossed(**ENCLOSED | {"enclosure": b.enclosure(0.44, 0.56, L=0.45, U=0.55)})),
    ("a trap of the cost with no cross weight", "does not point out",
     crossed(1, gains=(1.5, 2.2), well_posed=b.riccati(2), convergent=b.trap(2.2))),
    ("a cross weight that outweighs C'C", "Q is not shown",
     certificate(BY_OUTPUT, gains=(1, 2), well_posed=b.riccati(1, 0.1))),
    ("factors of another weight", "do not give Q", factored("r 1", 1, "r^2-9 r; r 1")),
    ("a negative inner factor", "Q is not shown", factored("r 1", "-9", "-9*r^2 -9*r; -9*r -9")),
]

UNPROVED = [
    ("alpha_max with a cross weight", "alpha_max needs",
     SLOW_GAIN | {"problem": SLOW_GAIN["problem"] | {"formulas": {"N": mat("0; 0.1")}}}),
]

BROKEN = [
    ("a cross weight that outweighs Q", "Q is not shown", crossed(N=2, well_posed=b.riccati(1))),
    ("a ragged factor", "a factor is no matrix", factored("r 1; 1", 1)),
    ("a storage matrix that is a table", "X must be constant", passive(table("r", (0, 1), 1, 1))),
]
# fmt: on
