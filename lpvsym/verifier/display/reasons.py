"""Why a claim is not proved, in the user's names, worded from the checked witness."""

from collections.abc import Callable
from typing import Any

from ..kernel import certificate as records
from ..kernel.certificate import Certificate
from ..kernel.problem import Point
from .poles import rightmost_pole
from .text import DOWN, UP, gain_name, matrix, point, rounded, short


def reason(certificate: Certificate, claim: str, status: str) -> str:
    evidence = getattr(certificate.claims, claim)
    if status == "skipped":
        needs = "gains_enclosed and frozen_stable" if claim == "convergent" else "well_posed"
        return f"it needs {needs} to be proved"
    if evidence is None:
        return "the certificate leaves it out"
    return REASONS[type(evidence)](certificate, evidence).strip()


def _where(certificate: Certificate, at: Point) -> str:
    problem = certificate.problem
    return point(problem.parameters, problem.locate(at))


def _scope(certificate: Certificate, every_box: bool = False) -> str:
    """A box that lpvsym chose could have been another, so say which boxes the witness covers."""
    if every_box:
        return " (for this box, and for every box that encloses K*)"
    return "" if certificate.problem.box else " (for this box)"


def _undecided(_: Certificate, evidence: records.Undecided) -> str:
    return f"the search says: {evidence.reason}"


def _hidden_mode(certificate: Certificate, witness: records.HiddenMode) -> str:
    columns = zip(certificate.problem.states, witness.W.T.rows, strict=True)
    states = ", ".join(name for name, column in columns if any(column))
    pole = rightmost_pole(witness.modes)
    mode = (
        f"{_where(certificate, witness.at)} {f'the mode {pole}' if pole else 'a mode'} ({states})"
    )
    if witness.unseen:
        return f"not detectable:{mode} is unseen by Q: give it a weight"
    return f"not stabilisable:{mode} is reached by no input: add one that moves it"


def _outside(certificate: Certificate, witness: records.Outside) -> str:
    sample, entry = certificate.samples[witness.sample], (witness.row, witness.column)
    low, high = rounded(sample.bounds.lower[entry], DOWN), rounded(sample.bounds.upper[entry], UP)
    gain = f"{gain_name(certificate.problem.m, *entry)} is in [{low}, {high}]"
    advice = "" if certificate.fit else ": widen the box, or let lpvsym compute it"
    return f"{_where(certificate, sample.at)} the LQR gain {gain}, outside the box{advice}"


def _unstable(certificate: Certificate, witness: records.Unstable) -> str:
    problem, K = certificate.problem, witness.K
    pole = rightmost_pole(problem.closed_loop(problem.locate(witness.at), K))
    return (
        f"{_where(certificate, witness.at)} the gain {matrix(K)} of the box is unstable"
        f"{f', with pole {pole}' if pole else ''}{_scope(certificate, witness.every_box)}"
    )


def _by_unstable(_: Certificate, __: records.ByUnstable) -> str:
    return "a gain of the box is unstable at a constant parameter (see frozen_stable)"


def _no_common_x(certificate: Certificate, witness: records.NoCommonX) -> str:
    frozen = certificate.claims.frozen_stable
    stable = frozen is not None and frozen.status == "proved"
    return (
        f"{'each frozen loop is stable, but ' if stable else ''}no common X exists"
        f"{_scope(certificate, witness.every_box)}, which does not show that the loop is unstable"
    )


def _trap(certificate: Certificate, witness: records.Trap) -> str:
    vertex = f"the vertex {matrix(witness.K)} of the box"
    return f"{_where(certificate, witness.at)} {vertex} attracts the gain{_scope(certificate)}"


def _indefinite(_: Certificate, __: records.Indefinite) -> str:
    return "the given X is not positive definite"


def _no_decrease(certificate: Certificate, witness: records.NoDecrease) -> str:
    problem, K, x = certificate.problem, witness.K, witness.x
    assert problem.X is not None
    rise = 2 * (x.T @ problem.X @ problem.closed_loop(problem.locate(witness.at), K) @ x)[0, 0]
    return (
        f"{_where(certificate, witness.at)} with the gain {matrix(K)} and x = {matrix(x)}, the "
        f"given x'Xx changes at the rate {short(rise)} >= 0{_scope(certificate)}: "
        "leave X out, and lpvsym looks for one"
    )


def _too_slow(certificate: Certificate, witness: records.TooSlow) -> str:
    problem, K = certificate.problem, witness.K
    pole = rightmost_pole(problem.closed_loop(problem.locate(witness.at), K))
    slow = f"{f'the pole {pole},' if pole else 'a pole'} slower than required{_scope(certificate)}"
    return f"{_where(certificate, witness.at)} the gain {matrix(K)} leaves {slow}"


def _too_large(certificate: Certificate, witness: records.TooLarge) -> str:
    K, x = witness.K, witness.x
    large = f"asks for u = {matrix(-K @ x)}, above the limit{_scope(certificate)}"
    return f"from x = {matrix(x)} the gain {matrix(K)} {large}"


# One row for each kind of evidence that is no proof. A test holds the keys to the kernel's rules.
REASONS: dict[type, Callable[[Certificate, Any], str]] = {
    records.Undecided: _undecided,
    records.HiddenMode: _hidden_mode,
    records.Outside: _outside,
    records.Unstable: _unstable,
    records.ByUnstable: _by_unstable,
    records.NoCommonX: _no_common_x,
    records.Trap: _trap,
    records.Indefinite: _indefinite,
    records.NoDecrease: _no_decrease,
    records.TooSlow: _too_slow,
    records.TooLarge: _too_large,
}
