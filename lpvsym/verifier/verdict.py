"""What the verifier returns once every obligation has been checked."""

from dataclasses import dataclass, field
from fractions import Fraction
from hashlib import sha256
from typing import Any

from .display.reasons import reason
from .display.summary import summary
from .kernel.algebra.matrix import Matrix
from .kernel.certificate import Certificate, CommonX, VaryingX
from .kernel.codec import canonical, encode
from .kernel.problem import Box, Problem
from .kernel.rules.gains import inner_ends

Bracket = tuple[Fraction | None, Fraction | None]
EXIT_CODES = {"proved": 0, "refuted": 1, "undecided": 3}


@dataclass(frozen=True, repr=False)
class Verdict:
    """A checked certificate. Only `check.verify` makes one.

    `claims` maps each claim to proved, refuted, undecided or skipped, and `counted` lists those
    that make up the verdict. `data` is the file, and `obligations` names every step checked.
    In a bracket, None is an end that is unknown or infinite.
    """

    certificate: Certificate
    claims: dict[str, str]
    counted: tuple[str, ...]
    obligations: tuple[str, ...]
    data: bytes = field(compare=False)

    @property
    def verdict(self) -> str:
        return self._judged(self.counted)

    def _judged(self, names: tuple[str, ...]) -> str:
        found = {self.claims.get(name) for name in names}
        if "refuted" in found:
            return "refuted"
        return "proved" if found == {"proved"} else "undecided"

    @property
    def exit_code(self) -> int:
        return EXIT_CODES[self.verdict]

    def exit_code_requiring(self, required: tuple[str, ...]) -> int:
        """The exit code if these claims count too. One that is not raised is undecided."""
        return EXIT_CODES[self._judged(self.counted + required)]

    @property
    def reasons(self) -> dict[str, str]:
        """A sentence for each claim that is not proved."""
        open_claims = (name for name, status in self.claims.items() if status != "proved")
        return {name: reason(self.certificate, name, self.claims[name]) for name in open_claims}

    @property
    def problem(self) -> Problem:
        return self.certificate.problem

    @property
    def box(self) -> Box | None:
        return self.certificate.box

    @property
    def X(self) -> Matrix | None:
        evidence = self.certificate.claims.quadratically_stable
        return evidence.X if isinstance(evidence, CommonX) else None

    @property
    def gain_min(self) -> list[list[Bracket]] | None:
        """For each entry of K*, a bracket of its least value over the polytope."""
        outer, inner = self.certificate.enclosure, inner_ends(self.certificate)
        return self._brackets(outer.bounds.lower if outer else None, inner.lower if inner else None)

    @property
    def gain_max(self) -> list[list[Bracket]] | None:
        """For each entry of K*, a bracket of its greatest value over the polytope."""
        outer, inner = self.certificate.enclosure, inner_ends(self.certificate)
        return self._brackets(inner.upper if inner else None, outer.bounds.upper if outer else None)

    def _brackets(self, low: Matrix | None, high: Matrix | None) -> list[list[Bracket]] | None:
        if low is None and high is None:
            return None
        rows, columns = range(self.problem.m), range(self.problem.n)
        return [
            [(low[i, j] if low else None, high[i, j] if high else None) for j in columns]
            for i in rows
        ]

    @property
    def distances(self) -> list[Bracket] | None:
        """A bracket of each d_i."""
        if self.box is None:
            return None
        radius, listed = self.certificate.radius, self.certificate.distances
        floor = radius.distance if radius else Fraction(0)
        brackets: list[Bracket] = [(floor, None)] * self.problem.n
        for i, distance in enumerate(listed):
            low = max(floor, distance.below.distance) if distance.below else floor
            brackets[i] = (low, distance.above.distance if distance.above else None)
        return brackets

    @property
    def decay_rate(self) -> Fraction | None:
        return self.certificate.decay.rate if self.certificate.decay else None

    @property
    def overshoot(self) -> Fraction | None:
        return self.certificate.decay.overshoot if self.certificate.decay else None

    @property
    def alpha_max(self) -> Fraction | None:
        """The largest learning rate for which `rate_stable` is proved, if there is a limit."""
        evidence = self.certificate.claims.rate_stable
        return evidence.alpha_max if isinstance(evidence, VaryingX) else None

    @property
    def certificate_sha256(self) -> str:
        return sha256(self.data).hexdigest()

    @property
    def problem_sha256(self) -> str:
        return sha256(canonical(self.problem)).hexdigest()

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints (docs/commands.md)."""
        keys = (
            *("verdict", "claims", "reasons", "counted", "box", "gain_min", "gain_max"),
            *("distances", "X", "decay_rate", "overshoot", "alpha_max"),
            *("problem_sha256", "certificate_sha256"),
        )
        return {key: encode(getattr(self, key)) for key in keys} | {"fit": self.certificate.fit}

    def __repr__(self) -> str:
        return summary(self)

    def _repr_html_(self) -> str:
        from html import escape

        return f"<pre>{escape(summary(self))}</pre>"
