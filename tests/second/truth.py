"""Is what a verdict states true? Judged in floating point, from the claims' definitions.

A statement about all points is tried on samples. A statement that a bad point exists is tried
on the samples and the certificate's witnesses, which are first moved into the polytope and box.
Three checks ask for more than the claim, because it speaks of infinite time: see their docstrings.
"""

from functools import cached_property
from itertools import product

import numpy as np
from scipy import linalg

from tests.second.mutants import places
from tests.second.sampling import (
    Plant,
    abscissa,
    box_corners,
    common_margin,
    floats,
    growth,
    routh,
)

ROUNDING = 1e-9
# For results that lose half their digits: Riccati solutions, SDPs and repeated eigenvalues.
COARSE = 1e-6


def falsehoods(certificate, stated):
    """The names of the statements that are found to be false."""
    truth = Truth(certificate, stated)
    names = [f"{status}_{claim}" for claim, status in stated["claims"].items()]
    names = [name for name in names if name.startswith(("proved", "refuted"))]
    names += [name for name in ("X", "gain_min", "distances", "decay_rate") if stated[name]]
    names += [f"every_box_{name}" for name, e in truth.claims.items() if e and e.get("every_box")]
    if "proved_well_posed" in names and not truth.proved_well_posed():
        return ["proved_well_posed"]  # The rest may speak of a K* that does not exist.
    return [name for name in names if not getattr(truth, name)()]


class Truth:
    def __init__(self, certificate, stated):
        self.certificate, self.stated = certificate, stated
        self.problem, self.claims = certificate["problem"], certificate.get("claims", {})
        self.plant = plant = Plant(self.problem)
        found = list(places(certificate))
        named = {tuple(plant.point(value)) for place, value in found if place[-1] == "at"}
        self.points = [*plant.points, *map(np.array, sorted(named))]
        self.witnesses = [floats(value) for place, value in found if place[-1] == "K"]
        if stated["box"]:
            self.lower, self.upper = floats(stated["box"]["lower"]), floats(stated["box"]["upper"])
            self.gains = self.gains_in(self.lower, self.upper)
            self.loops = plant.loops(self.points, self.gains)

    def gains_in(self, lower, upper):
        return self.plant.gains(lower, upper) + [np.clip(K, lower, upper) for K in self.witnesses]

    @cached_property
    def optimal(self):
        return np.array([self.plant.optimal(rho) for rho in self.points])

    @cached_property
    def slack(self):
        return COARSE * (abs(self.optimal).max() + 1e-3)

    def proved_well_posed(self):
        return min(map(self.plant.hautus_margin, self.points)) > 1e-14

    def refuted_well_posed(self):
        points, witness = self.points, self.claims["well_posed"]
        if "interval" in witness:  # the point is a root of g, on a segment
            start, end = (self.plant.point(witness[key]) for key in ("start", "end"))
            roots = np.roots(floats(witness["g"])[::-1]).real.clip(-1, 1)
            points = [start + (end - start) * (1 + t) / 2 for t in roots]
        return min(map(self.plant.hautus_margin, points)) < COARSE

    def excess(self):
        return np.maximum(self.lower - self.optimal, self.optimal - self.upper).max()

    def proved_gains_enclosed(self):
        return self.excess() < self.slack

    def refuted_gains_enclosed(self):
        return self.excess() > -self.slack

    def gain_min(self):
        """Both gain_min and gain_max. An end that is not known is NaN, and compares as false."""
        least, greatest = floats(self.stated["gain_min"]), floats(self.stated["gain_max"])
        return not any(
            ((value < bracket[..., 0] - self.slack) | (value > bracket[..., 1] + self.slack)).any()
            for value, bracket in ((self.optimal.min(0), least), (self.optimal.max(0), greatest))
        )

    def proved_frozen_stable(self):
        return abscissa(self.loops) < ROUNDING

    def refuted_frozen_stable(self):
        return abscissa(self.loops) > -COARSE

    def serves(self, X):
        """How far X is from being a common Lyapunov matrix: negative if it is one."""
        return max(growth(X, self.loops), -np.linalg.eigvalsh(X)[0] / (abs(X).max() or 1))

    def X(self):
        return self.serves(floats(self.stated["X"])) < ROUNDING

    proved_quadratically_stable = X

    def no_common_x(self, lower, upper):
        loops = self.plant.loops(self.plant.corners, box_corners(lower, upper))
        return common_margin(loops) < COARSE

    def refuted_quadratically_stable(self):
        return self.no_common_x(self.lower, self.upper)

    def every_box_frozen_stable(self):
        """Every box that holds all K* holds the least box round the sampled K*."""
        gains = self.gains_in(self.optimal.min(0), self.optimal.max(0))
        return abscissa(self.plant.loops(self.points, gains)) > -COARSE

    def every_box_quadratically_stable(self):
        return self.no_common_x(self.optimal.min(0), self.optimal.max(0))

    def proved_given_lyapunov(self):
        return self.serves(floats(self.problem["X"])) < ROUNDING

    def refuted_given_lyapunov(self):
        X = floats(self.problem["X"])
        return np.linalg.eigvalsh(X)[0] <= ROUNDING * abs(X).max() or self.serves(X) > -ROUNDING

    def proved_convergent(self):
        """K* is in the box, and the gradient points away from it, as both rules imply."""
        return self.proved_gains_enclosed() and all(
            np.vdot(self.plant.gradient(rho, K), K - best) > -self.slack
            for rho, best in zip(self.points[::2], self.optimal[::2], strict=True)
            for K in self.gains
        )

    def refuted_convergent(self):
        """At some vertex of the box, which is stabilising, the flow points outwards."""
        rho, centre = (
            self.plant.point(self.claims["convergent"]["at"]),
            (self.lower + self.upper) / 2,
        )
        return any(
            (self.plant.gradient(rho, K) * np.sign(K - centre)).max() < ROUNDING
            for K in box_corners(self.lower, self.upper)
            if abscissa(self.plant.loop(rho, K)) < ROUNDING
        )

    def proved_rate_stable(self):
        """x'Xx falls along the loop at extreme rates, with the controller's true speed."""
        e = self.claims["rate_stable"]
        if e["rule"] == "by_common_x":
            return self.stated["X"] is not None and self.X()
        powers = np.array([term["power"] for term in e["X"]])
        coefficients = floats([term["coefficient"] for term in e["X"]])
        rates, alpha = floats(self.problem["rates"]), floats(self.stated["alpha_max"] or "1000000")
        for rho, K in product(self.points, self.gains):
            loop, speed = self.plant.loop(rho, K), np.zeros(K.size)
            if abscissa(loop) > ROUNDING:
                return False
            if powers[:, len(rho) :].any():
                a, b = K - self.lower, self.upper - K
                speed = -alpha * 2 * a * b / (2 * a * b + a + b) * self.plant.gradient(rho, K)
            for velocity in box_corners(-rates, rates):
                moved = np.append(rho, K) + 1e-30j * np.append(velocity, speed)
                X = np.tensordot((moved**powers).prod(axis=1), coefficients, 1)
                change = X.real @ loop + loop.T @ X.real + X.imag * 1e30
                slack = ROUNDING * abs(X.real).max() * (1 + abs(loop).max())
                if np.linalg.eigvalsh(change)[-1] > slack or np.linalg.eigvalsh(X.real)[0] < -slack:
                    return False
        return True

    refuted_rate_stable = refuted_frozen_stable

    def transitions(self):
        """(t, the transition matrix) along frozen and randomly switched signals."""
        loops = self.plant.loops(self.plant.corners, box_corners(self.lower, self.upper))
        step = 0.25 / (abs(np.linalg.eigvals(loops)).max() + 1e-3)
        steps, count = linalg.expm(loops * step), len(loops)
        signal, state = np.tile(np.arange(count), 4), np.eye(self.plant.n)
        for k in range(60):
            yield k * step, state
            if k % 4 == 3:
                signal[count:] = self.plant.random.integers(count, size=3 * count)
            state = steps[signal] @ state

    def decays_at(self, rate):
        return abscissa(self.loops + rate * np.eye(self.plant.n))

    def decay_rate(self):
        rate, overshoot = floats(self.stated["decay_rate"]), floats(self.stated["overshoot"])
        return self.decays_at(rate) < ROUNDING and all(
            np.linalg.norm(state, 2, axis=(-2, -1)).max()
            <= overshoot * np.exp(-rate * t) + ROUNDING
            for t, state in self.transitions()
        )

    def input_ratio(self, transition):
        """The greatest |u_i| / input_limit_i after this transition."""
        wanted = self.problem["requirements"]
        ends = (floats(wanted["initial_states"][end]) for end in ("lower", "upper"))
        states = transition @ np.hstack(box_corners(*ends))
        inputs = np.tensordot(self.gains, states, (-1, -2)).swapaxes(0, 1)
        return (abs(inputs).reshape(self.plant.m, -1).max(1) / floats(wanted["input_limit"])).max()

    def proved_meets_requirements(self):
        wanted = self.problem["requirements"]
        if wanted["decay_rate"] and self.decays_at(floats(wanted["decay_rate"])) > ROUNDING:
            return False
        return not wanted["input_limit"] or all(
            self.input_ratio(state) < 1 + ROUNDING for _, state in self.transitions()
        )

    def refuted_meets_requirements(self):
        wanted = self.problem["requirements"]
        if wanted["decay_rate"] and self.decays_at(floats(wanted["decay_rate"])) > -COARSE:
            return True
        return wanted["input_limit"] and self.input_ratio(np.eye(self.plant.n)) > 1 - ROUNDING

    def distances(self):
        return all(
            self.clear(i, low) and (np.isnan(high) or self.crosses(i, high))
            for i, (low, high) in enumerate(floats(self.stated["distances"]), 1)
        )

    def clear(self, i, distance):
        """f_i >= 0 after a step of this length from each corner, downhill or towards a witness."""
        if distance == 0:
            return True
        units = np.eye(self.lower.size).reshape(-1, *self.lower.shape) * distance
        for rho in self.plant.corners:
            A, B = self.plant.matrices(rho)
            for K in box_corners(self.lower, self.upper):
                slope = [
                    routh(A - B @ (K - E / 99), i) - routh(A - B @ (K + E / 99), i) for E in units
                ]
                for way in np.reshape(slope, K.shape), *(W - K for W in self.witnesses):
                    step = distance * way / (np.linalg.norm(way) or 1)
                    if routh(A - B @ (K + step), i) < -ROUNDING:
                        return False
        return True

    def crosses(self, i, distance):
        crossing = self.certificate["distances"][i - 1]["above"]
        K, rho = floats(crossing["K"]), self.plant.point(crossing["at"])
        gap = np.linalg.norm(K - np.clip(K, self.lower, self.upper))
        return (
            gap <= distance + ROUNDING * (1 + gap) and routh(self.plant.loop(rho, K), i) < ROUNDING
        )
