"""Why a claim is not proved, in the user's names, worded from the checked witness.

The summary and the report both print an `Explanation`. The report adds the arithmetic behind it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..core.matrix import Matrix
from ..findings import Findings
from ..model import certificate as records
from ..model.plant import Plant, schedule
from ..model.problem import Point
from .claims import premises
from .controller import has_tolerance, nouns, unmeasured, untimed
from .poles import Pole, rightmost_pole
from .root import root
from .text import DOWN, UP, gain_name, listed, matrix, point, rounded, short


@dataclass(frozen=True)
class Explanation:
    """What a counterexample shows. Each part is plain text, with no capital and no full stop.

    `finding` is short and holds no numbers, and `example` says the same of the witness itself.
    `scope` names the boxes or the schedule for which that is shown, if lpvsym chose them.
    """

    finding: str
    example: str
    scope: str = ""
    remedy: str = ""

    def _with_scope(self, words: str) -> str:
        return words.strip() + f" ({self.scope})" * bool(self.scope)

    @property
    def in_short(self) -> str:
        return self._with_scope(self.finding)

    @property
    def in_full(self) -> str:
        return self._with_scope(self.example) + f": {self.remedy}" * bool(self.remedy)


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
    return f"the search says: {evidence.reason}".strip()


def _where(plant: Plant, at: Point) -> str:
    return point(plant.problem.parameters, plant.polytope.locate(at))


def _believed(verdict: Findings, at: Point) -> str:
    """Where a witness of the believed plant is."""
    where = _where(verdict.plant.believed, at)
    return f" in the believed plant{where}" if unmeasured(verdict.problem) else where


def applied_gain(verdict: Findings, at: Point | None, K: Matrix) -> Matrix:
    """The gain of a witness, whose K is an offset wherever there is a schedule."""
    if at is None or verdict.schedule is None:
        return K
    K_s, W = verdict.plant.at(verdict.plant.polytope.locate(at), schedule)
    return K_s + W @ K


def _gain(verdict: Findings, at: Point | None, K: Matrix) -> str:
    problem, shown = verdict.problem, matrix(applied_gain(verdict, at, K))
    if problem.own_gain is None:
        return f"the gain {shown} of {nouns(verdict).box}"
    if K.is_zero() or not has_tolerance(problem):
        return f"the given gain {shown}"
    return f"the gain {shown}, within the tolerance,"


def _pole(verdict: Findings, at: Point, K: Matrix) -> Pole | None:
    return rightmost_pole(verdict.loop.matrix(verdict.plant.polytope.locate(at), K))


def _scope(verdict: Findings, every_box: bool = False) -> str:
    """A box that lpvsym chose could have been another, so say which boxes the witness covers."""
    problem = verdict.problem
    if problem.own_gain is not None:
        return ""
    if verdict.schedule:
        return "for this schedule" if every_box else "for this schedule and its band"
    if every_box:
        return "for this box, and for every box that encloses K*"
    return "" if problem.box else "for this box"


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
    at, K, time = witness.at, witness.K, untimed(verdict.problem)
    pole = _pole(verdict, at, K)
    return Explanation(
        f"a gain that may be applied does not stabilise the plant{time}",
        f"{_where(verdict.plant, at)} {_gain(verdict, at, K)} is unstable{time}"
        + f", with pole {pole}" * bool(pole),
        _scope(verdict, witness.every_box),
    )


def _by_unstable(verdict: Findings, _: records.ByUnstable) -> Explanation:
    gain = "a gain of the box" if verdict.box else "a frozen loop"
    return Explanation(
        "the same unstable gain refutes this claim",
        f"{gain} is unstable at a constant parameter (see frozen_stable)",
    )


def _no_common_x(verdict: Findings, witness: records.NoCommonX) -> Explanation:
    stable = ""
    if verdict.claims["frozen_stable"] == "proved":
        stable = f"each frozen loop is stable{untimed(verdict.problem)}, but "
    scope = _scope(verdict, witness.every_box)
    none = "no common X exists" + f" ({scope})" * bool(scope)
    finding = f"{none}, which does not show that the loop is unstable"
    return Explanation(finding, stable + finding)


def _trap(verdict: Findings, witness: records.Trap) -> Explanation:
    attracts = f"of the box attracts the {'offset' if verdict.schedule else 'gain'}"
    return Explanation(
        f"a vertex {attracts}, so the LQR gain may never be reached",
        f"{_believed(verdict, witness.at)} the vertex {matrix(witness.K)} {attracts}",
        _scope(verdict),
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
        f"{_where(plant, at)} with the gain {matrix(applied_gain(verdict, at, witness.K))} and "
        f"x = {matrix(x)}, the given x'Xx changes at the rate {matrix(rise)[1:-1]} >= 0",
        _scope(verdict),
        "leave X out, and lpvsym looks for one",
    )


def _frozen_loop(verdict: Findings, witness: records.Frozen | records.Leg) -> str:
    gain = _gain(verdict, witness.at, witness.K)
    return f"{_where(verdict.plant, witness.at)} the loop with {gain}"


def _diverges(verdict: Findings, witness: records.Diverges) -> Explanation:
    fault = f"decays at a rate below {short(witness.rate)}" if witness.rate else "diverges"
    return Explanation(
        f"a periodic run {'decays too slowly' if witness.rate else 'diverges'}",
        f"a periodic run that starts{_where(verdict.plant, witness.legs[0].at)} {fault}",
        _scope(verdict),
    )


def _one_fails(verdict: Findings, _: records.OneFails) -> Explanation:
    failed = (x.requirement.key for x in verdict.requirements if x.status == "refuted")
    finding = f"the loop does not meet {listed(dict.fromkeys(failed))}"
    return Explanation(finding, finding, _scope(verdict))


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
    records.Diverges: _diverges,
    records.OneFails: _one_fails,
}
