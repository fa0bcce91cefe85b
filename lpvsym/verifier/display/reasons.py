"""Why a claim is not proved, in the user's names, worded from the checked witness."""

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
    if isinstance(evidence, records.Undecided):
        return f"the search says: {evidence.reason}"
    return _refutation(certificate, evidence).strip()


def _scope(certificate: Certificate, every_box: bool) -> str:
    if every_box:
        return " (for this box, and for every box that encloses K*)"
    return "" if certificate.problem.box else " (for this box)"


def _refutation(certificate: Certificate, witness: records.Evidence) -> str:
    problem, claims = certificate.problem, certificate.claims

    def where(at: Point) -> str:
        return point(problem.parameters, problem.locate(at))

    match witness:
        case records.HiddenMode(at, unseen, W, modes):
            columns = zip(problem.states, W.T.rows, strict=True)
            states = ", ".join(name for name, column in columns if any(column))
            pole = rightmost_pole(modes)
            mode = f"{where(at)} {f'the mode {pole}' if pole else 'a mode'} ({states})"
            if unseen:
                return f"not detectable:{mode} is unseen by Q: give it a weight"
            return f"not stabilisable:{mode} is reached by no input: add one that moves it"
        case records.Outside(number, i, j):
            sample = certificate.samples[number]
            low, high = (
                rounded(sample.bounds.lower[i, j], DOWN),
                rounded(sample.bounds.upper[i, j], UP),
            )
            advice = "" if certificate.fit else ": widen the box, or let lpvsym compute it"
            gain = f"{gain_name(problem.m, i, j)} is in [{low}, {high}]"
            return f"{where(sample.at)} the LQR gain {gain}, outside the box{advice}"
        case records.Unstable(at, K, _, every_box):
            pole = rightmost_pole(problem.closed_loop(problem.locate(at), K))
            scope = _scope(certificate, every_box)
            shown = f", with pole {pole}" if pole else ""
            return f"{where(at)} the gain {matrix(K)} of the box is unstable{shown}{scope}"
        case records.NoCommonX(_, every_box):
            stable = claims.frozen_stable is not None and claims.frozen_stable.status == "proved"
            return (
                f"{'each frozen loop is stable, but ' if stable else ''}no common X exists"
                f"{_scope(certificate, every_box)}, which does not show that the loop is unstable"
            )
        case records.Trap(at, K):
            scope = _scope(certificate, False)
            return f"{where(at)} the vertex {matrix(K)} of the box attracts the gain{scope}"
        case records.Indefinite():
            return "the given X is not positive definite"
        case records.NoDecrease(at, K, x):
            assert problem.X is not None
            rise = 2 * (x.T @ problem.X @ problem.closed_loop(problem.locate(at), K) @ x)[0, 0]
            return (
                f"{where(at)} with the gain {matrix(K)} and x = {matrix(x)}, the given x'Xx "
                f"changes at the rate {short(rise)} >= 0{_scope(certificate, False)}: "
                "leave X out, and lpvsym looks for one"
            )
        case records.TooSlow(at, K, _):
            pole = rightmost_pole(problem.closed_loop(problem.locate(at), K))
            shown = f"the pole {pole}," if pole else "a pole"
            slow = f"leaves {shown} slower than required{_scope(certificate, False)}"
            return f"{where(at)} the gain {matrix(K)} {slow}"
        case records.TooLarge(K, x):
            large = f"asks for u = {matrix(-K @ x)}, above the limit{_scope(certificate, False)}"
            return f"from x = {matrix(x)} the gain {matrix(K)} {large}"
    return "a gain of the box is unstable at a constant parameter (see frozen_stable)"
