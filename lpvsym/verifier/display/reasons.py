"""Why a claim is not proved, in the user's names, worded from the checked witness.

The summary and the report both print an `Explanation`. The report adds the arithmetic behind it.
"""

from collections.abc import Callable
from typing import Any

from ..core.matrix import Matrix
from ..findings import Findings
from ..model import certificate as records
from ..model.problem import Point
from ..upgrade.document import CERTIFY_AGAIN
from .claims import premises
from .controller import has_gain, nouns, unmeasured
from .explanation import Explanation, applied_gain, gain_of, pole_of, scope_of, where_in
from .nonlinear import linearised
from .poles import rightmost_pole
from .root import root
from .runs import diverges, sign_hint
from .shortfalls import one_fails
from .text import DOWN, UP, gain_name, listed, matrix, rounded
from .timing import untimed


def explanation(verdict: Findings, claim: str) -> Explanation:
    """Of a claim that is refuted."""
    witness = getattr(verdict.certificate.claims, claim)
    return EXPLANATIONS[type(witness)](verdict, witness)


def reason(verdict: Findings, claim: str) -> str:
    """Of any claim that is not proved."""
    if verdict.claims[claim] == "refuted":
        return explanation(verdict, claim).in_full
    if verdict.claims[claim] == "skipped":
        return f"it needs {listed(premises(verdict, claim))} to be proved"
    evidence = getattr(verdict.certificate.claims, claim)
    if evidence is None:
        return "the certificate leaves it out"
    if evidence.reason == CERTIFY_AGAIN:
        return CERTIFY_AGAIN
    return f"the search says: {evidence.reason}".strip()


def _believed(verdict: Findings, at: Point) -> str:
    """Where a witness of the believed plant is."""
    where = where_in(verdict.plant.believed, at)
    return f" in the believed plant{where}" if unmeasured(verdict.problem) else where


def _hidden(verdict: Findings, unseen: bool, where: str, W: Matrix, modes: Matrix) -> Explanation:
    columns = zip(verdict.problem.states, W.T.rows, strict=True)
    states = ", ".join(name for name, column in columns if any(column))
    pole = rightmost_pole(modes)
    mode = f"{where} {f'the mode {pole}' if pole else 'a mode'} ({states})"
    plant = "the believed plant" if unmeasured(verdict.problem) else "the plant"
    if unseen:
        return Explanation(
            f"{plant} is not detectable",
            f"not detectable:{mode} is unseen by Q",
            remedy="give it a weight",
        )
    return Explanation(
        f"{plant} is not stabilisable",
        f"not stabilisable:{mode} is reached by no input",
        remedy="add one that moves it",
    )


def _hidden_mode(verdict: Findings, witness: records.HiddenMode) -> Explanation:
    where = _believed(verdict, witness.at)
    return _hidden(verdict, witness.unseen, where, witness.W, witness.modes)


def _algebraic_mode(verdict: Findings, witness: records.AlgebraicMode) -> Explanation:
    _, rho, W, modes = root(verdict.plant.believed, witness)
    pairs = zip(verdict.problem.parameters, rho, strict=True)
    where = ", ".join(f"{name} = {rounded(x, digits=5)}" for name, x in pairs)
    believed = " in the believed plant" * bool(unmeasured(verdict.problem))
    return _hidden(verdict, witness.unseen, f"{believed} at one point near {where}", W, modes)


def _outside(verdict: Findings, witness: records.Outside) -> Explanation:
    sample, entry = verdict.certificate.samples[witness.sample], (witness.row, witness.column)
    low, high = rounded(sample.bounds.lower[entry], DOWN), rounded(sample.bounds.upper[entry], UP)
    name = gain_name(verdict.problem.m, *entry)
    what = f"the offset of the LQR gain {name}" if verdict.schedule else f"the LQR gain {name}"
    is_chosen = verdict.certificate.fit or verdict.schedule
    return Explanation(
        f"an entry of the LQR gain lies outside {nouns(verdict).box}",
        f"{_believed(verdict, sample.at)} {what} is in [{low}, {high}], outside the box",
        remedy="" if is_chosen else "widen the box, or let lpvsym compute it",
    )


def _unstable(verdict: Findings, witness: records.Unstable) -> Explanation:
    problem, at, K = verdict.problem, witness.at, witness.K
    pole, time = pole_of(verdict, at, K), untimed(problem) + linearised(verdict)
    is_plain = not problem.controller_states and has_gain(problem)
    culprit = gain_of(verdict, at, K) if is_plain else f"the loop with {gain_of(verdict, at, K)}"
    subject = "a gain that may be applied" if is_plain else "the controller"
    return Explanation(
        f"{subject} does not stabilise the plant{time}",
        f"{where_in(verdict.plant, at)} {culprit} is unstable{time}"
        + f", with pole {pole}" * bool(pole),
        scope_of(verdict, witness.every_box),
        sign_hint(verdict, at, K),
    )


def _by_unstable(verdict: Findings, _: records.ByUnstable) -> Explanation:
    gain = "a gain of the box" if verdict.box else "a frozen loop"
    return Explanation(
        "the same unstable loop refutes this claim",
        f"{gain} is unstable{' at a constant parameter' * bool(verdict.problem.p)} "
        "(see frozen_stable)",
    )


def _no_common_x(verdict: Findings, witness: records.NoCommonX) -> Explanation:
    stable = ""
    if verdict.claims["frozen_stable"] == "proved":
        stable = f"each frozen loop is stable{untimed(verdict.problem)}, but "
    scope = scope_of(verdict, witness.every_box)
    none = "no common X exists" + f" ({scope})" * bool(scope)
    finding = f"{none}, which does not show that the loop is unstable"
    return Explanation(finding, stable + finding)


def _trap(verdict: Findings, witness: records.Trap) -> Explanation:
    attracts = f"of the box attracts the {'offset' if verdict.schedule else 'gain'}"
    return Explanation(
        f"a vertex {attracts}, so the LQR gain may never be reached",
        f"{_believed(verdict, witness.at)} the vertex {matrix(witness.K)} {attracts}",
        scope_of(verdict),
    )


def _indefinite(_: Findings, __: records.Indefinite) -> Explanation:
    finding = "the given X is not positive definite"
    return Explanation(finding, finding)


def _no_decrease(verdict: Findings, witness: records.NoDecrease) -> Explanation:
    plant, at, x, X = verdict.plant, witness.at, witness.x, verdict.problem.X
    assert X is not None
    rise = x.T @ X @ verdict.loop.matrix(plant.polytope.locate(at), witness.K) @ x * 2
    return Explanation(
        "the given Lyapunov function fails to decrease",
        f"{where_in(plant, at)} with the gain {matrix(applied_gain(verdict, at, witness.K))} and "
        f"x = {matrix(x)}, the given x'Xx changes at the rate {matrix(rise)[1:-1]} >= 0",
        scope_of(verdict),
        "leave X out, and lpvsym looks for one",
    )


# One row for each kind of witness. A test holds the keys to the kernel's rules.
EXPLANATIONS: dict[type, Callable[[Findings, Any], Explanation]] = {
    records.HiddenMode: _hidden_mode,
    records.AlgebraicMode: _algebraic_mode,
    records.Outside: _outside,
    records.Unstable: _unstable,
    records.ByUnstable: _by_unstable,
    records.NoCommonX: _no_common_x,
    records.Trap: _trap,
    records.Indefinite: _indefinite,
    records.NoDecrease: _no_decrease,
    records.Diverges: diverges,
    records.OneFails: one_fails,
}
