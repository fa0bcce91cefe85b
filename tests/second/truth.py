"""Is what a verdict states true? Judged in floating point, from the claims' definitions.

A statement about all points is tried on samples. A statement that a bad point exists is tried
on the samples and the certificate's witnesses, which are first moved into the polytope and box.
Three checks ask for more than the claim, because it speaks of infinite time: see their docstrings.
Sampled loops, margins, L2 gains and output limits are tried with constant gains and parameters.
"""

from functools import cached_property
from itertools import product

import numpy as np
from scipy import linalg

from tests.second.functions import floats, look_up, places
from tests.second.sampling import (
    Plant,
    abscissa,
    box_corners,
    common_margin,
    growth,
    routh,
)

ROUNDING = 1e-9
# For results that lose half their digits: Riccati solutions, SDPs and repeated eigenvalues.
COARSE = 1e-6
FACTS = ["X", "gain_min", "distances", "decay_rate", "disk_margin", "sample_time_max", "l2_gain"]
FACTS += ["delay_max", "damping", "cost_ratio"]
BELIEVED = {"samples", "well_posed", "convergent"}


def falsehoods(certificate, stated):
    """The names of the statements that are found to be false."""
    truth = Truth(certificate, stated)
    names = [f"{status}_{claim}" for claim, status in stated["claims"].items()]
    names = [name for name in names if name.startswith(("proved", "refuted"))]
    names += [name for name in FACTS if stated[name]]
    names += [f"every_box_{name}" for name, e in truth.claims.items() if e and e.get("every_box")]
    if "proved_well_posed" in names and not truth.proved_well_posed():
        return ["proved_well_posed"]  # The rest may speak of a K* that does not exist.
    return [name for name in names if not getattr(truth, name)()]


def distinct(points):
    return [*map(np.array, dict.fromkeys(map(tuple, points)))]


def within(bracket, value):
    """An end that is not known is NaN, and compares as false."""
    low, high = floats(bracket)
    return not (value < low * (1 - COARSE) or value > high * (1 + COARSE) + ROUNDING)


class Truth:
    def __init__(self, certificate, stated):
        self.certificate, self.stated = certificate, stated
        self.problem, self.claims = certificate["problem"], certificate.get("claims", {})
        self.wanted = self.problem["requirements"] or {}
        self.h, self.tau = (floats(self.problem.get(x) or "0") for x in ("sample_time", "delay"))
        self.plant = plant = Plant(self.problem, certificate.get("schedule"))
        found = list(places(certificate))
        named = {
            tuple((plant.believed_point if BELIEVED & set(place) else plant.point)(value))
            for place, value in found
            if place[-1] == "at" and isinstance(value, list)
        }
        self.named = [*map(np.array, sorted(named))]
        self.points = distinct(plant.points + self.named)
        self.believed = distinct(map(plant.believed, self.points))
        records = [value for _, value in found if isinstance(value, dict)]
        self.witnesses = [floats(record["K"]) for record in records if "K" in record]
        self.sinusoids = [record for record in records if "signal" in record]
        if box := stated["schedule"]["offsets"] if stated["schedule"] else stated["box"]:
            self.lower, self.upper = floats(box["lower"]), floats(box["upper"])
            self.gains = self.gains_in(self.lower, self.upper)

    @cached_property
    def loops(self):
        return self.plant.loops(self.points, self.gains)

    def witness(self, name):
        """That of a figure, or {}."""
        figures = self.certificate.get("figures", [])
        return next((x.get("witness") for x in figures if x["name"] == name), None) or {}

    def gains_in(self, lower, upper):
        return self.plant.gains(lower, upper) + [np.clip(K, lower, upper) for K in self.witnesses]

    @cached_property
    def optimal(self):
        return np.array([self.plant.optimal(rho) for rho in self.believed])

    @cached_property
    def slack(self):
        return COARSE * (abs(self.optimal).max() + 1e-3)

    def proved_well_posed(self):
        return min(map(self.plant.hautus_margin, self.believed)) > 1e-14

    def refuted_well_posed(self):
        points, witness = self.believed, self.claims["well_posed"]
        if "interval" in witness:  # the point is a root of g, on a segment
            start, end = (self.plant.believed_point(witness[key]) for key in ("start", "end"))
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

    def proved_quadratically_stable(self):
        return self.X() if self.stated["X"] else self.proved_frozen_stable()

    proved_switching_stable = proved_quadratically_stable

    def run_growth(self, run, h=0, tau=0, rates=None):
        """The log of a run's growth in unit time, once it is cut down to this timing and rates."""
        legs, total, whole = run.get("legs", []), None, 0
        points = [self.plant.point(leg["at"]) for leg in legs]
        delay = min(floats(run.get("delay", "0")), tau)
        for leg, start, end in zip(legs, points, points[1:] + points[:1], strict=True):
            K, count = np.clip(floats(leg["K"]), self.lower, self.upper), leg.get("count", 1)
            time = min(floats(leg["time"]), h or np.inf)
            move = np.zeros_like(start) if rates is None else end - start
            if rates is not None and (abs(move) > floats(rates) * time * count + ROUNDING).any():
                return -np.inf
            if not h:
                time, count = (time * count / 200, 200) if move.any() else (time * count, 1)
            for k in range(count):
                rho = start + move * (k + 0.5) / count
                if h:
                    gain = self.plant.applied(start + move * k / count, K)
                    step = self.plant.period_maps(rho, gain, time, delay)
                else:
                    step = linalg.expm(self.plant.loop(rho, K) * time)
                total, whole = step if total is None else step @ total, whole + time
        return np.log(abs(np.linalg.eigvals(total)).max() + 1e-300) / whole if legs else -np.inf

    def refuted_frozen_or_by_run(self, claim, rates=None):
        run = self.claims[claim]
        return self.refuted_frozen_stable() or self.run_growth(run, rates=rates) > -COARSE

    def refuted_switching_stable(self):
        return self.refuted_frozen_or_by_run("switching_stable")

    def no_common_x(self, lower, upper):
        gains = box_corners(lower, upper) + [np.clip(K, lower, upper) for K in self.witnesses]
        loops = self.plant.loops(distinct([*self.plant.corners, *self.named]), gains)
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
            for rho, best in zip(self.believed[::2], self.optimal[::2], strict=True)
            for K in self.gains
        )

    def refuted_convergent(self):
        """At some vertex of the box, which is stabilising, the flow points outwards."""
        rho, centre = (
            self.plant.believed_point(self.claims["convergent"]["at"]),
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
        if "X" not in e:
            return self.X() if e["rule"] == "by_common_x" else self.proved_frozen_stable()
        if isinstance(e["X"], list):
            return self.serves(floats(e["X"])) < ROUNDING
        terms = e["X"].get("terms", [])
        powers = np.array([term["power"] for term in terms])
        coefficients = floats([term["coefficient"] for term in terms])

        def lyapunov(moved):
            if terms:
                return np.tensordot((moved**powers).prod(axis=1), coefficients, 1)
            return look_up(e["X"], dict(zip(self.plant.names, moved, strict=False)))

        rates, alpha = floats(self.problem["rates"]), floats(self.stated["alpha_max"] or "1000000")
        for rho, K in product(self.points, self.gains):
            loop, speed = self.plant.loop(rho, K), np.zeros(K.size)
            if abscissa(loop) > ROUNDING:
                return False
            if terms and powers[:, len(rho) :][:, (self.lower < self.upper).ravel()].any():
                a, b = K - self.lower, self.upper - K
                speed = -alpha * 2 * a * b / (2 * a * b + a + b) * self.plant.gradient(rho, K)
            for velocity in box_corners(-rates, rates):
                moved = np.append(rho, K) + 1e-30j * np.append(velocity, speed)
                X = lyapunov(moved)
                change = X.real @ loop + loop.T @ X.real + X.imag * 1e30
                slack = ROUNDING * abs(X.real).max() * (1 + abs(loop).max())
                if np.linalg.eigvalsh(change)[-1] > slack or np.linalg.eigvalsh(X.real)[0] < -slack:
                    return False
        return True

    def refuted_rate_stable(self):
        return self.refuted_frozen_or_by_run("rate_stable", self.problem["rates"])

    def transitions(self):
        """(t, the transition matrices) along each frozen loop, and then along switched ones."""
        loops = self.loops
        step = 0.25 / (abs(np.linalg.eigvals(loops)).max() + 1e-3)
        steps, count = linalg.expm(loops * step), len(loops)
        signal, state = (
            np.tile(np.arange(count), 2),
            np.tile(np.eye(self.plant.n), (2 * count, 1, 1)),
        )
        for k in range(60):
            yield k * step, state
            if k % 4 == 3:
                signal[count:] = self.plant.random.integers(count, size=count)
            state = steps[signal] @ state

    def decays_at(self, rate):
        return abscissa(self.loops + rate * np.eye(self.plant.n))

    def decay_rate(self):
        rate, overshoot = floats(self.stated["decay_rate"]), floats(self.stated["overshoot"])
        return self.keeps_up(self.h, rate, use_rates=False) and all(
            np.linalg.norm(state, 2, axis=(-2, -1)).max()
            <= overshoot * np.exp(-rate * t) + ROUNDING
            for t, state in self.transitions()
        )

    def applied(self, points):
        return np.concatenate([self.plant.applied(rho, np.array(self.gains)) for rho in points])

    def timings(self, h, tau=None):
        """Pairs of a period and a delay. Fast samples stand in for a continuous, late input."""
        tau = self.tau if tau is None else tau
        if h == 0:
            return [(tau / 16, tau * 15 / 16)] * bool(tau > 0)
        delays = {0, min(tau, 16 * h), min(tau / 2, 8 * h)}
        return list(product([h, h / 2], sorted(delays)))

    def sampled_growth(self, timings, rate=0, jumps=False):
        """The log of the greatest growth in one period, beyond a decay at this rate.

        With `jumps`, the parameter is at any other point at the instants of the samples.
        """
        found = [-np.inf]
        for rho, (period, delay) in product(self.points, timings):
            gains = self.applied([rho, *self.plant.corners] if jumps else [rho])
            radius = abs(np.linalg.eigvals(self.plant.period_maps(rho, gains, period, delay))).max()
            found.append(np.log(radius + 1e-300) + rate * period)
        return max(found)

    def keeps_up(self, h, rate=0, use_rates=True):
        jumps = not use_rates or self.problem["rates"] is None
        return (
            self.decays_at(rate) < ROUNDING
            and self.sampled_growth(self.timings(h), rate, jumps) < COARSE
        )

    def lags(self, h, run, rate=0, use_rates=True, tau=None):
        rates = self.problem["rates"] if use_rates else None
        growth = self.run_growth(run, h, self.tau if tau is None else tau, rates)
        return max(self.decays_at(rate), growth + rate) > -COARSE

    def proved_sampled_stable(self):
        return self.keeps_up(self.h)

    def refuted_sampled_stable(self):
        return self.lags(self.h, self.claims["sampled_stable"])

    def sample_time_max(self):
        low, high = floats(self.stated["sample_time_max"])
        witness = self.witness("sample_time")
        return (not low > 0 or self.keeps_up(low)) and (np.isnan(high) or self.lags(high, witness))

    def delay_max(self):
        low, high = floats(self.stated["delay_max"])
        holds = not low > 0 or self.sampled_growth(self.timings(self.h, low)) < COARSE
        return holds and (np.isnan(high) or self.lags(self.h, self.witness("delay"), tau=high))

    def damping(self):
        return within(self.stated["damping"], self.least_damping())

    def least_damping(self):
        poles = np.linalg.eigvals(self.loops)
        return max(0, (-poles.real / (abs(poles) + 1e-300)).min())

    def cost_ratio(self):
        return within(self.stated["cost_ratio"], self.greatest_cost())

    def greatest_cost(self):
        if abscissa(self.loops) > -1e-14:
            return 1e100
        return max(
            max(self.plant.cost(rho, K) for K in self.gains) / self.plant.lqr(rho)[0].trace()
            for rho in self.points
        )

    @cached_property
    def frequencies(self):
        sizes = abs(np.linalg.eigvals(self.loops))
        spread = np.geomspace(sizes.min() / 10, sizes.max() * 10, 30)
        return [0, *spread, *(floats(record["frequency"]) for record in self.sinusoids)]

    @cached_property
    def least_margin(self):
        """The least disk margin that some perturbation of the inputs shows."""
        if abscissa(self.loops) > -1e-14:
            return 0
        m, greatest = self.plant.m, 0.5
        timings = {(0, 0)} | {
            (min(floats(x.get("period", "0")), self.h), min(floats(x.get("delay", "0")), self.tau))
            for x in self.sinusoids
        }
        for rho, timing in product(self.points, timings):
            _, u = self.plant.responses(rho, self.gains, self.frequencies, "B", *timing)
            T = u + np.eye(m) / 2
            ways = list(np.exp(2j * np.pi * self.plant.random.random((1 if m == 1 else 4, m))))
            for w in (floats(record["signal"]) @ [1, 1j] for record in self.sinusoids):
                if len(w) == m:
                    way = w / (T @ w + 1e-100)
                    ways.append((way / abs(way).max(axis=-1, keepdims=True))[..., None, :])
            greatest = max(greatest, *(abs(np.linalg.eigvals(T * way)).max() for way in ways))
        return 1 / greatest

    def disk_margin(self):
        if self.stated["disk_margin"][1] == "0":
            return self.refuted_frozen_stable()
        return within(self.stated["disk_margin"], self.least_margin)

    @cached_property
    def transfers(self):
        """From the disturbances to the outputs. An unstable loop has a huge one."""
        if abscissa(self.loops) > -1e-14:
            shape = [len(self.problem[names]) for names in ("outputs", "disturbances")]
            return np.full((1, 1, *shape), 1e100)
        found = []
        delays = {0} | {min(floats(x.get("delay", "0")), self.tau) for x in self.sinusoids}
        for rho, delay in product(self.points, delays):
            x, u = self.plant.responses(rho, self.gains, self.frequencies, "Bw", delay=delay)
            Cz, Dz, Dzw = self.plant.matrices("Cz Dz Dzw", rho)
            found.append(Cz @ x + Dz @ u + Dzw)
        return np.concatenate(found)

    def greatest_gain(self):
        return np.linalg.norm(self.transfers, 2, axis=(-2, -1)).max()

    def l2_gain(self):
        low, high = self.stated["l2_gain"]
        return within([low, high], self.greatest_gain()) and (not high or self.keeps_up(self.h))

    def inputs(self):
        """Matrices that take an initial state to the input at some time."""
        gains, n = self.applied(self.points), self.plant.n
        free = not (self.wanted.get("use_rates") and self.problem["rates"] is not None)
        for _, states in self.transitions():
            yield gains @ states[: len(gains)]
            if free:
                yield self.plant.random.permutation(gains) @ states[len(gains) :]
        for rho, timing in product(self.points, self.timings(self.h)):
            maps = self.plant.period_maps(rho, self.applied([rho]), *timing)
            states = np.eye(maps.shape[-1], n)
            for _ in range(40):
                states = maps @ states
                yield states[:, -self.plant.m :]

    def input_ratio(self, matrices):
        """The greatest |u_i| / input_limit_i over the initial states."""
        lower, upper = (floats(self.wanted["initial_states"][end]) for end in ("lower", "upper"))
        peaks = abs(matrices @ (upper + lower) / 2) + abs(matrices) @ (upper - lower) / 2
        return (peaks[..., 0] / floats(self.wanted["input_limit"])).max()

    def shortfall(self):
        """Above 1 if a required margin, L2 gain or output limit is found to fail."""
        wanted, ratios = {name: x for name, x in self.wanted.items() if x}, [0]
        for name, margin in [
            ("disk_margin", lambda a: a),
            ("gain_margin", lambda dB: 2 - 4 / (10 ** min(dB / 20, 99) + 1)),
            ("phase_margin", lambda degrees: 2 * np.tan(np.radians(degrees) / 2)),
        ]:
            if name in wanted:
                ratios.append(margin(floats(wanted[name])) / (self.least_margin + 1e-100))
        if "l2_gain" in wanted:
            ratios.append(self.greatest_gain() / floats(wanted["l2_gain"]))
        if "damping" in wanted:
            ratios.append(floats(wanted["damping"]) / (self.least_damping() + 1e-100))
        if "cost_ratio" in wanted:
            ratios.append(self.greatest_cost() / floats(wanted["cost_ratio"]))
        if "disturbance_limit" in wanted:
            peaks = abs(self.transfers) @ floats(wanted["disturbance_limit"])
            ratios.append((peaks / floats(wanted["output_limit"])).max())
        return max(ratios)

    def required_rate(self):
        """0 if the requirements include no more than stability, and None if not even that."""
        if any(self.wanted.get(name) for name in ("decay_rate", "l2_gain", "output_limit")):
            return floats(self.wanted["decay_rate"] or "0")
        return None

    def proved_meets_requirements(self):
        rate, limited = self.required_rate(), self.wanted["input_limit"]
        return (
            (rate is None or self.keeps_up(self.h, rate, self.wanted.get("use_rates", False)))
            and (not limited or self.input_ratio(np.vstack(list(self.inputs()))) < 1 + ROUNDING)
            and self.shortfall() < 1 + COARSE
        )

    def refuted_meets_requirements(self):
        rate, limited = self.required_rate(), self.wanted["input_limit"]
        runs = [self.witness("decay_rate"), *filter(None, self.claims.values())]
        use_rates = self.wanted.get("use_rates", False)
        return (
            (rate is not None and any(self.lags(self.h, run, rate, use_rates) for run in runs))
            or (limited and self.input_ratio(self.applied(self.points)) > 1 - ROUNDING)
            or self.shortfall() > 1 - COARSE
            or (self.wanted["initial_states"] and self.refuted_frozen_stable())
        )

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
        for rho, K in product(
            distinct([*self.plant.corners, *self.named]), box_corners(self.lower, self.upper)
        ):

            def f(step, rho=rho, K=K):
                return routh(self.plant.loop(rho, K + step), i)

            slope = np.reshape([f(-E / 99) - f(E / 99) for E in units], K.shape)
            for way in slope, *(W - K for W in self.witnesses):
                if f(distance * way / (np.linalg.norm(way) or 1)) < -ROUNDING:
                    return False
        return True

    def crosses(self, i, distance):
        crossing = self.certificate["distances"][i - 1]["above"]
        K, rho = floats(crossing["K"]), self.plant.point(crossing["at"])
        gap = np.linalg.norm(K - np.clip(K, self.lower, self.upper))
        return (
            gap <= distance + ROUNDING * (1 + gap) and routh(self.plant.loop(rho, K), i) < ROUNDING
        )
