"""From the bytes of a certificate to a verdict: read, derive every obligation, check them all."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from hashlib import sha256
from typing import Any, NoReturn

from ..errors import require, step
from ..limits.caps import Limits
from ..limits.counter import counting
from ..model.certificate import Certificate
from ..model.codec import canonical
from ..model.file import Upgrade, read_certificate
from ..model.plant import Plant
from ..model.problem import Problem
from ..model.statement import check_choices, check_same_problem, essence
from .claims import CLAIMS, ORDER, apply_rule, claims_of, counted_claims, status_of, statuses
from .ledger import Ledger, Mapper, discharge_all
from .problem import owe_problem

EXIT_CODES = {"proved": 0, "refuted": 1, "undecided": 3}


def derive(certificate: Certificate, limits: Limits) -> Ledger:
    """Every obligation of a certificate that has been read. None is checked yet."""
    with step("box"):
        check_choices(certificate)
    ledger = Ledger(certificate, Plant.of(certificate, limits))
    with step("problem"):
        owe_problem(ledger)
    for name in CLAIMS:
        raised = name in claims_of(certificate) or status_of(certificate, name) is None
        require(raised, f"{name}: the problem has no such claim")
    for name, status in ORDER:
        if status_of(certificate, name) == status:
            apply_rule(ledger, name)
    return ledger


def _about(certificate: Certificate, problem: Problem) -> Certificate:
    """The certificate, once it is shown to be about this problem, and with its lenient figures."""
    with step("another problem"):
        check_same_problem(certificate.problem, problem)
    return replace(
        certificate, problem=replace(certificate.problem, requirements=problem.requirements)
    )


class Checked:
    """A certificate whose every obligation holds. To make one is to check it, and none changes.

    `data` is the file, and `obligations` names every step that was checked.
    """

    data: bytes
    certificate: Certificate
    obligations: tuple[str, ...]

    def __init__(
        self,
        data: bytes,
        problem: Problem | None,
        limits: Limits,
        mapper: Callable[[int], Mapper],
        upgrade: Upgrade,
    ) -> None:
        """Raises `Rejected`. With `problem`, the certificate must be about that one."""
        with counting(limits, "listing"):
            certificate = read_certificate(data, limits, upgrade)
            certificate = _about(certificate, problem) if problem else certificate
            obligations = derive(certificate, limits).obligations
        discharge_all(obligations, limits, mapper)
        names = tuple(obligation.name for obligation in obligations)
        vars(self).update(data=data, certificate=certificate, obligations=names)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("a verdict cannot be changed")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Checked) and self.certificate == other.certificate

    def __hash__(self) -> int:
        return hash(self.problem_sha256)

    @property
    def claims(self) -> dict[str, str]:
        """Each claim as proved, refuted, undecided or skipped."""
        return statuses(self.certificate)

    @property
    def counted(self) -> tuple[str, ...]:
        """The claims that make up the verdict."""
        return counted_claims(self.certificate)

    def _verdict_on(self, names: Iterable[str]) -> str:
        found = set(map(self.claims.get, names))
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
        return sha256(canonical(essence(self.certificate.problem))).hexdigest()
