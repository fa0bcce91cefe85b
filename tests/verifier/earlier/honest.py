"""Sound certificates, one or more for each rule, many with no room to spare."""

from tests.verifier import build as b
from tests.verifier.build import between, certificate, plant, rule

WELL_POSED = b.riccati(2)
# K* is 1 and 2 at the two ends of a in [0, 3/4], so the inner ends are 1.2 and 1.8.
ENDS = [b.sample(at=[0]), b.sample(1.8, 2.2, at=[0.75], L=1.9, U=2.1)]
# K* is 1 at a = 0 and 4 at a = 15/8.
WIDE_ENDS = [b.sample(at=[0]), b.sample(3.8, 4.2, at=[1.875], L=3.9, U=4.1)]
ON_A_LINE = b.riccati({(0,): 9})
ENCLOSED = {"well_posed": b.riccati(), "enclosure": b.enclosure(), "gains_enclosed": rule("inside")}
STABLE = {"quadratically_stable": b.common_x(), "frozen_stable": rule("by_common_x")}


# The first state is that of the scalar plant, and the second decays by itself: K* = [1, 0].
TWO, I2 = plant("0 0; 0 -1", "1; 0"), "1 0; 0 1"
TWO_BOX = ("2 -0.1", "3 0.1")
# K* = 1 on a whole cell, between bounds whose middle Bernstein coefficients are 0.7 and 1.3.
LEVEL, CURVED = plant(ranges=[(0, 1)]), {"L": {(0,): 0.8, (2,): 0.1}, "U": {(0,): 1.2, (2,): -0.1}}
SPLIT = [0, None, None]


def two_sampled(gains=None, bounds=("0.8 -0.2", "1.2 0.2"), tau="1 1", **claims):
    trees = {"below": [None] * 2, "above": [None] * 2}
    sandwich = b.record(basis=I2, U="1.1 0; 0 0.6", L="0.9 0; 0 0.4", tau=tau, **trees)
    samples = [b.record(at=[], bounds=b.box(*bounds), sandwich=sandwich)]
    well_posed = b.riccati("2 0; 0 1", basis=I2)
    return certificate(TWO, gains, well_posed=well_posed, samples=samples, **claims)


def _crossed(**claims):
    """Two decoupled states. K1* runs from 1 to 4, and K2* is always 0, so its ends cross."""

    def sample(a, P):
        U, L = f"{P}.1 0; 0 0.6", f"{P - 1}.9 0; 0 0.4"
        trees = {"below": [None] * 2, "above": [None] * 2}
        sandwich = b.record(basis="1 0; 0 1", U=U, L=L, tau="1 1", **trees)
        bounds = b.box(f"{P - 1}.8 -0.2", f"{P}.2 0.2")
        return b.record(at=[a], bounds=bounds, sandwich=sandwich)

    problem = plant(["0 0; 0 -1", "1 0; 0 0"], "1; 0", ranges=[(0, 1.875)])
    well_posed = b.riccati({(0,): "9 0; 0 1"}, basis="1 0; 0 1")
    samples = [sample(0, 1), sample(1.875, 4)]
    return certificate(problem, ("0 -1", "5 1"), well_posed=well_posed, samples=samples, **claims)


HONEST = {
    "all-proved": certificate(
        plant(), (0.8, 1.2), **ENCLOSED, **STABLE, convergent=rule("by_common_x")
    ),
    "storage": certificate(
        plant(), (0.5, 2), **ENCLOSED, **STABLE, convergent=b.positive_real(multipliers="1; 5")
    ),
    "local-storage": certificate(
        plant(),
        (0.5, 2),
        **ENCLOSED,
        **STABLE,
        convergent=b.positive_real(bounds=b.box(0.85, 1.15), sandwich=b.sandwich()),
    ),
    "split-bounds": certificate(
        b.NARROW,
        well_posed=b.riccati(),
        enclosure=b.enclosure(0.849, 1.151, **b.NARROW_FIT, below=[0, None, [0, None, None]]),
    ),
    "sample-alone": certificate(plant(), well_posed=WELL_POSED, samples=[b.sample(0.899, 1.101)]),
    "detectable": certificate(plant(-1, Q=0), well_posed=b.riccati(1, 1)),
    "marginal-mode": certificate(between(-1, 0, B=0), well_posed=b.hidden_mode(0, at=[0])),
    "unseen-mode": certificate(
        plant(["-1 0; 1 0", "0 0; 0 1"], "1; 0", Q="1 0; 0 0", vertices=[[-1], [3]]),
        well_posed=b.hidden_mode(1, "0 1", at=[0.5, 0.5], unseen=True),
    ),
    "below-the-box": certificate(
        plant(box=b.box(1.2, 2)),
        (1.2, 2),
        well_posed=WELL_POSED,
        samples=[b.sample()],
        gains_enclosed=rule("outside", sample=0, row=0, column=0),
        convergent=b.trap(1.2),
    ),
    "fitted": certificate(
        plant(),
        (0.5, 0.8),
        fit=True,
        well_posed=WELL_POSED,
        samples=[b.sample()],
        gains_enclosed=rule("outside", sample=0, row=0, column=0),
        convergent=b.trap(0.8),
        **STABLE,
    ),
    "multipliers": certificate(plant(1.99), (2, 3), quadratically_stable=b.common_x(1, 2)),
    "pieces": certificate(
        plant([0, 1], vertices=[[0], [1], [0], [0.5]]),
        (1.01, 3),
        frozen_stable=b.pieces([1, b.piece(), [0, b.piece(2), b.piece(1, 2)]]),
    ),
    "distances": certificate(
        plant(),
        (2, 3),
        distances=[b.clearance(1.99, 1.99) | {"above": b.crossing(2, 0)["above"]}],
        radius=b.radius(1.9),
        frozen_stable=rule("by_distances"),
    ),
    "zero-distances": certificate(
        plant(1.99), (2, 3), distances=[b.clearance(0, 0, 0, 0)], radius=b.radius(0, 0.01)
    ),
    "radius": certificate(
        plant(B=-1), (-3, -2), radius=b.radius(1.99), distances=[b.crossing(2, 0)]
    ),
    "marginal-gain": certificate(
        between(0, 2, rates=[0]),
        (2, 3),
        frozen_stable=b.unstable(2, [2]),
        quadratically_stable=rule("by_unstable"),
        rate_stable=rule("by_unstable"),
        distances=[b.crossing(0, 2, [2])],
    ),
    "marginal-dual": certificate(plant(2), (2, 3), quadratically_stable=b.no_common_x(2)),
    "every-box": certificate(
        between(0, 1.875),
        (0, 5),
        well_posed=ON_A_LINE,
        samples=WIDE_ENDS,
        frozen_stable=b.unstable(1.2, [1.2], every_box=True),
        quadratically_stable=b.no_common_x(1.2, at=[1.5], every_box=True),
    ),
    "crossed-ends": _crossed(
        frozen_stable=b.unstable("1.5 1", [1.875], 2, every_box=True),
        quadratically_stable=b.no_common_x("1.5 1", "1 0; 0 0", [1.875], every_box=True),
    ),
    "given-x": certificate(plant(X=3), (2, 3), given_lyapunov=b.common_x(3)),
    "singular-x": certificate(plant(X=0), given_lyapunov=rule("indefinite")),
    "level-x": certificate(
        plant(2, X=1), (2, 3), given_lyapunov=rule("no_decrease", at=[], K=2, x=1)
    ),
    "any-rate": certificate(
        between(0, 1, rates=[9]), (2, 3), **STABLE, rate_stable=rule("by_common_x")
    ),
    "slow-swing": certificate(
        b.swing(0.15), b.SWING_BOX, rate_stable=b.varying_x(b.SWING_X, tree=[0, None, None])
    ),
    "slow-gain": b.gain_swing(alpha_max=b.gain_swing_alpha()),
    "requirements": certificate(
        plant(requirements=b.requiring(1.9, [3.02])),
        (2, 3),
        decay=b.decay(),
        meets_requirements=b.within_limits(0.99),
    ),
    "limits-by-multipliers": certificate(
        plant(requirements=b.requiring(limit=[9], starts=(1, 1))),
        (2, 3),
        meets_requirements=b.within_limits(0.3, multipliers=0.6),
    ),
    "too-slow": certificate(
        plant(requirements=b.requiring(2.01)),
        (2, 3),
        meets_requirements=rule("too_slow", at=[], K=2, rate=2),
    ),
    "too-large": certificate(
        plant(requirements=b.requiring(limit=[2.99])),
        (2, 3),
        meets_requirements=rule("too_large", K=3, x=-1),
    ),
    "tight-storage": certificate(
        plant(), (0.5, 3.58), **ENCLOSED, **STABLE, convergent=b.positive_real()
    ),
    "split-below": certificate(
        LEVEL, well_posed=b.riccati(), enclosure=b.enclosure(0.75, 1.31, **CURVED, below=SPLIT)
    ),
    "split-above": certificate(
        LEVEL, well_posed=b.riccati(), enclosure=b.enclosure(0.69, 1.25, **CURVED, above=SPLIT)
    ),
    "seen-through-another": certificate(
        plant("1 0; 3 -1", "1; 0", Q="0 0; 0 1"),
        well_posed=b.riccati("5 0; 0 1", "4 3; 3 4", basis=I2),
    ),
    "no-input": certificate(plant("-1 0; 0 -1", "0; 0"), well_posed=b.riccati(I2, basis=I2)),
    "second-entry": two_sampled(
        ("0.5 0.2", "2 1"), gains_enclosed=rule("outside", sample=0, row=0, column=1)
    ),
    "upper-wall": certificate(plant(-5, -1), (2, 3), distances=[b.clearance(1.99, 3, 1)]),
    "radius-3": certificate(plant(-1), (2, 3), radius=b.radius(2.99, 3)),
    "two-states": certificate(
        TWO | {"requirements": b.requiring(1.5), "X": b.mat("1 0; 0 -1")},
        TWO_BOX,
        radius=b.radius(1, 1, I2),
        frozen_stable=b.pieces([1, b.piece(I2), b.piece(I2)]),
        quadratically_stable=b.common_x(I2),
        given_lyapunov=rule("indefinite"),
        meets_requirements=rule("too_slow", at=[], K="2 0", rate=1),
    ),
    "varying-input": certificate(
        plant(1, [0, 1], ranges=[(1, 2)]), (2, 3), quadratically_stable=b.common_x()
    ),
    "at-the-upper-end": certificate(
        between(0, 1.875, B=-1),
        (-5, 0),
        well_posed=ON_A_LINE,
        samples=[b.sample(-1.2, -0.8, [0]), b.sample(-4.2, -3.8, [1.875], L=3.9, U=4.1)],
        frozen_stable=b.unstable(-1.2, [1.2], every_box=True),
    ),
    "one-zero-z": certificate(
        plant([0, 1], vertices=[[0], [2]]),
        (2, 3),
        quadratically_stable=b.no_common_x(2)
        | {"points": [b.record(at=[1, 0], K=2, Z=0), b.record(at=[0, 1], K=2, Z=1)]},
    ),
    "full-margin": certificate(plant(rates=[]), (2, 3), rate_stable=b.varying_x({(0,): 1}, 3.99)),
    "decay-alone": certificate(
        plant(requirements=b.requiring(1)),
        (2, 3),
        decay=b.decay(overshoot=2, X=4),
        meets_requirements=b.within_limits(),
    ),
    "second-input": certificate(
        plant(0, "1 1", requirements=b.requiring(limit=[9, 2])),
        ("2; 2", "3; 3"),
        meets_requirements=rule("too_large", K="3; 3", x=1),
    ),
    "undecided": certificate(plant(), (2, 3), well_posed=rule("undecided", reason="no time")),
}
