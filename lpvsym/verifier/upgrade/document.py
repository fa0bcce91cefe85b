"""A whole certificate of format 1 or 2, as one of format 3."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from math import floor
from typing import Any

from ..core.matrix import Matrix
from ..errors import Rejected, require, step
from ..limits.caps import Limits
from ..model.certificate import Certificate
from ..model.codec import decode, encode, exact
from ..model.file import DERIVED, Document, derived_numbers, twice_given
from ..model.loop import ClosedLoop
from ..model.plant import Plant
from ..model.problem import Point
from ..model.regions.polytope import Ranges
from ..model.statement import check_problem, check_shapes
from ..model.trim import interval
from ..rules import Motion, first_value, holds_schedule
from . import proofs
from .proofs import diagonal, dissipation

CERTIFY_AGAIN = (
    "the margins in this certificate leave out the sample time and the delay; "
    "certify the problem again"
)

_PLAIN: dict[str, Callable[..., Document]] = {
    "common_x": proofs.common_x,
    "pieces": proofs.pieces,
    "varying_x": proofs.varying_x,
    "positive_real": proofs.positive_real,
    "diverges": proofs.diverges,
}


def upgraded(document: Document, limits: Limits) -> Document:
    try:
        return _Translation(document, limits).result()
    except (TypeError, KeyError, AttributeError, IndexError, ValueError, ZeroDivisionError):
        raise Rejected("a record is not as its format version has it") from None


class _Translation:
    """A method's parameters are the fields of its old record."""

    def __init__(self, document: Document, limits: Limits) -> None:
        self.document, self.limits = dict(document), limits
        self.figures: dict[tuple[str, str | None], Document] = {}
        shared = {x: document[x] for x in ("problem", "box", "schedule", "cuts") if x in document}
        certificate: Certificate = decode(Certificate, shared, limits)
        self.problem = problem = certificate.problem
        limits.check("dimension", max(problem.n, problem.m, problem.p))
        check_shapes(certificate)
        with step("problem"):
            check_problem(problem)
        self.loop = ClosedLoop.of(Plant.of(certificate, limits), certificate.box)
        self.is_late = bool(self.loop.timing.age)

    def result(self) -> Document:
        document, problem = self.document, self.problem
        for name in sorted(document.keys() & {"figures", "observer", "asks_common_x"}):
            raise Rejected(f"unknown field {name!r}")
        for name in twice_given(problem):
            same = derived_numbers(problem, name, self.limits) == getattr(problem, name)
            require(same, f"problem: the formulas of {name} do not give its numbers")
            document["problem"][name] = DERIVED
        for name in "radius", "decay", "disk_margin", "sample_time_max", "l2_gain":
            if (fact := document.pop(name, None)) is not None:
                getattr(self, name)(**fact)
        claims = document.get("claims", {})
        document["claims"] = {name: x and self.evidence(name, **x) for name, x in claims.items()}
        figures = [{"name": name, "of": of, **x} for (name, of), x in self.figures.items()]
        return document | {"figures": figures, "asks_common_x": problem.rates is None}

    def add(self, name: str, of: str | None = None, **ends: Any) -> None:
        self.figures.setdefault((name, of), {}).update(ends)

    def evidence(self, claim: str, rule: str, **record: Any) -> Document:
        if claim == "meets_requirements" and rule != "undecided":
            return self.requirements(rule, record)
        if rule == "sampled_x":
            return self.storage(**record.pop("proof"), **record)
        return _PLAIN[rule](**record) if rule in _PLAIN else {"rule": rule, **record}

    def storage(
        self,
        X: Any,
        multipliers: Any,
        cover: Any = (),
        S: Any = None,
        widening: Any = None,
        held: Any = (),
    ) -> Document:
        found = dissipation(X, {"S": S}, flow=multipliers)
        if cover and isinstance(X, dict):
            found["covers"] = {"flow": cover}
        late = replace(self.loop, timing=self.loop.timing.with_longest("period", Fraction(1)))
        if S is not None and holds_schedule(late, Motion.ANY):
            found |= {"held": [*held]} if widening is None else {"widening": widening}
        return found

    def bounded(self, bound: str, proof: Document) -> Document:
        return {"bound": bound, "proof": self.storage(**proof)}

    def radius(self, distance: str, weight: str, X: Any, multipliers: Any) -> None:
        D = exact(1 / decode(Fraction, weight, self.limits))
        self.add("radius", bound=distance, proof=dissipation(X, {"D": [[D]]}, flow=multipliers))

    def decay(self, rate: str, overshoot: str, floor: str, X: Any, multipliers: Any) -> None:
        if not self.is_late:  # this was the rate of the continuous loop
            numbers = {"overshoot": overshoot, "floor": floor}
            self.add("decay", bound=rate, proof=dissipation(X, None, numbers, flow=multipliers))

    def disk_margin(self, below: Any, above: Any) -> None:
        proved = proofs.disk_cover(**below) if below and not self.is_late else {}
        self.add("disk_margin", witness=above and {"rule": "response", **above}, **proved)

    def sample_time_max(self, below: Any, above: Any) -> None:
        witness = above and proofs.diverges(**{k: x for k, x in above.items() if k != "rule"})
        self.add("sample_time", witness=witness, **(self.bounded(**below) if below else {}))

    def l2_gain(self, below: Any, above: Any) -> None:
        witness = below and {"rule": "response", **below}
        self.add("l2_gain", witness=witness, **(self.bounded(**above) if above else {}))

    def requirements(self, rule: str, record: Document) -> Document:
        if rule == "within_limits":
            return self.within_limits(**record)
        if rule == "too_slow":
            self.add("decay_rate", witness={"rule": rule, **record})
        elif rule == "diverges":
            self.add("decay_rate", witness=proofs.diverges(**record))
        elif rule == "too_large":
            self.too_large(**record)
        elif rule == "large_output":
            witness = {"rule": "response", **record["response"]}
            self.add("output_peak", self.problem.outputs[record["output"]], witness=witness)
        else:
            require(rule in ("small_margin", "large_gain", "by_unstable"), "there is no such rule")
        return {"rule": "one_fails"}

    def too_large(self, K: Any, x: Any, at: Any = None) -> None:
        """The old witness named neither its input nor, without a schedule, a point."""
        plant, problem = self.loop.plant, self.problem
        if at is None and isinstance(plant.polytope, Ranges):
            at = encode([low for low, _ in plant.polytope.inner])
        elif at is None:
            at = ["1", *["0"] * (len(problem.vertices or ()) - 1)]
        rho = plant.polytope.locate(decode(Point, at, self.limits))
        gain, start = (decode(Matrix, M, self.limits) for M in (K, x))
        for name, signal in zip(problem.inputs, plant.design.inputs, strict=True):
            value = first_value(self.loop, rho, gain, start, signal)
            if value.denominator >> 200:
                value = Fraction(floor(value * 10**40), 10**40)
            if value > 0:
                witness = {"rule": "too_large", "bound": exact(value), "at": at, "K": K, "x": x}
                self.add("input_peak", name, witness=witness)

    def within_limits(
        self, ellipsoids: Any, decay: Any = None, inputs: Any = (), outputs: Any = ()
    ) -> Document:
        problem, required = self.problem, self.document["problem"]["requirements"]
        if decay is not None and required["decay_rate"] is not None:
            self.add("decay_rate", **self.bounded(required["decay_rate"], decay))
        found = [self.input_bound(**x) for x in inputs] or [self.ellipsoid(**x) for x in ellipsoids]
        for k, proof in enumerate(found):
            self.add("input_peak", problem.inputs[k], bound=required["input_limit"][k], proof=proof)
        for k, record in enumerate(outputs):
            limit = required["output_limit"][k]
            self.add(
                "output_peak",
                problem.outputs[k],
                bound=limit,
                proof=self.output_bound(k, limit, **record),
            )
        if self.is_late and any(map(required.get, ("disk_margin", "gain_margin", "phase_margin"))):
            return {"rule": "undecided", "reason": CERTIFY_AGAIN}
        return {"rule": "all_met"}

    def ellipsoid(self, X: Any, multipliers: Any, **others: Any) -> Document:
        return self.input_bound({"X": X, "multipliers": multipliers}, "0", **others)

    def input_bound(
        self, proof: Document, growth: str, state_multipliers: Any, input_multipliers: Any
    ) -> Document:
        found, more = (
            self.storage(**proof),
            dissipation(None, initial_states=state_multipliers, limit=input_multipliers),
        )
        found["multipliers"] |= more["multipliers"]
        return found | {"numbers": {"growth": growth} if self.loop.timing.delay[1] else {}}

    def output_bound(
        self,
        k: int,
        limit: str,
        proof: Document,
        rate: str,
        weights: list[str],
        parts: list[str],
        output_multipliers: Any,
    ) -> Document:
        """A held input had its part of the limit. That becomes a multiplier of the S-procedure."""
        found, loop = self.storage(**proof), self.loop.opened if self.is_late else self.loop
        found["weights"]["M"], found["numbers"] = diagonal(weights), {"rate": rate}
        form = loop.wiring.form(loop.plant.design.outputs[k])
        rows = sorted(x.number for x in form if x.group == "offset")
        if rows and output_multipliers is not None:
            found["multipliers"]["limit"] = [output_multipliers[j] for j in rows]
        if held := sorted(x for x in form if x.group == "u"):
            most, own, *sizes = (decode(Fraction, x, self.limits) for x in (limit, *parts))
            reach = {
                x: max(map(abs, interval(loop.plant, form[x]))) * sizes[x.number] for x in held
            }
            share = (most - own) / own / sum(reach.values())
            factors = [share * reach[x] / sizes[x.number] ** 2 for x in held]
            found["weights"]["M in limit"] = diagonal(encode(factors))
            found["numbers"] |= {x.label: parts[x.number + 1] for x in held}
            found["numbers"]["square of limit"] = exact(own * most)
        return found
