"""From the bytes of a certificate to a verdict: read, derive every obligation, check them all."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from hashlib import sha256

from .certificate import Certificate
from .claims import CLAIMS, ORDER, apply_rule, claims_of, counted_claims, status_of, statuses
from .codec import canonical, read_certificate
from .errors import require, step
from .ledger import Ledger, Mapper, Meter, discharge
from .problem import Problem
from .rules import statement

EXIT_CODES = {"proved": 0, "refuted": 1, "undecided": 3}


@dataclass(frozen=True, repr=False)
class Checked:
    """A certificate whose every obligation holds. Only `check` makes one.

    `claims` maps each claim to proved, refuted, undecided or skipped, and `counted` lists those
    that make up the verdict. `data` is the file, and `obligations` names every step checked.
    """

    certificate: Certificate
    claims: dict[str, str]
    counted: tuple[str, ...]
    obligations: tuple[str, ...]
    data: bytes = field(compare=False)

    def _verdict_on(self, names: Iterable[str]) -> str:
        found = {self.claims.get(name) for name in names}
        if "refuted" in found:
            return "refuted"
        return "proved" if found == {"proved"} else "undecided"

    @property
    def verdict(self) -> str:
        return self._verdict_on(self.counted)

    @property
    def exit_code(self) -> int:
        return EXIT_CODES[self.verdict]

    def exit_code_requiring(self, names: Iterable[str]) -> int:
        """The exit code if these claims count too. One that is not raised is not proved."""
        return EXIT_CODES[self._verdict_on([*self.counted, *names])]

    @property
    def certificate_sha256(self) -> str:
        return sha256(self.data).hexdigest()

    @property
    def problem_sha256(self) -> str:
        return sha256(canonical(statement.essence(self.certificate.problem))).hexdigest()


def derive(certificate: Certificate, meter: Meter) -> Ledger:
    """Every obligation of the certificate. None is checked yet."""
    problem = certificate.problem
    meter.limits.check("dimension", max(problem.n, problem.m, problem.p))
    statement.check_shapes(certificate)
    with step("problem"):
        statement.check_problem(problem)
    with step("box"):
        statement.check_box(certificate)
    ledger = Ledger(certificate, meter)
    with step("problem"):
        statement.owe_problem(ledger)
    for name in CLAIMS:
        raised = name in claims_of(problem) or status_of(certificate, name) is None
        require(raised, f"{name}: the problem has no such claim")
    for name, status in ORDER:
        if status_of(certificate, name) == status:
            apply_rule(ledger, name)
    return ledger


def check(
    data: bytes, problem: Problem | None, meter: Meter, mapper: Callable[[int], Mapper]
) -> Checked:
    """Check a certificate, which must be about `problem` if that is given, or raise `Rejected`."""
    certificate = read_certificate(data, meter.limits)
    if problem is not None:
        with step("another problem"):
            statement.check_same_problem(certificate.problem, problem)
    obligations = derive(certificate, meter).obligations
    done = list(mapper(meter.work)(discharge, obligations))
    require(len(done) == len(obligations), "an obligation was not checked")
    names = tuple(obligation.name for obligation in obligations)
    return Checked(certificate, statuses(certificate), counted_claims(certificate), names, data)
