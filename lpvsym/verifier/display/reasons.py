"""Why a claim is not proved, in the user's names, worded from the checked witness."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from ..findings import Findings
from ..kernel import certificate as records
from ..kernel.algebra.linalg import inverse
from ..kernel.algebra.matrix import Matrix, scalar
from ..kernel.algebra.polynomial import variable
from ..kernel.cells import segment
from ..kernel.plant import Plant, schedule
from ..kernel.problem import Point
from ..kernel.rules.hidden_modes import polynomial_at
from ..kernel.rules.well_posed import pair
from .claims import premises
from .controller import has_tolerance, nouns, unmeasured
from .margins import in_db_and_degrees
from .poles import Pole, rightmost_pole
from .text import DOWN, UP, gain_name, listed, matrix, point, rounded, short


def reason(verdict: Findings, claim: str) -> str:
    evidence = getattr(verdict.certificate.claims, claim)
    if verdict.claims[claim] == "skipped":
        return f"it needs {listed(premises(verdict, claim))} to be proved"
    if evidence is None:
        return "the certificate leaves it out"
    return REASONS[type(evidence)](verdict, evidence).strip()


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
    return rightmost_pole(verdict.plant.closed_loop(verdict.plant.polytope.locate(at), K))


def _scope(verdict: Findings, every_box: bool = False) -> str:
    """A box that lpvsym chose could have been another, so say which boxes the witness covers."""
    problem = verdict.problem
    if problem.own_gain is not None:
        return ""
    if verdict.schedule:
        return " (for this schedule)" if every_box else " (for this schedule and its band)"
    if every_box:
        return " (for this box, and for every box that encloses K*)"
    return "" if problem.box else " (for this box)"


def _undecided(_: Findings, evidence: records.Undecided) -> str:
    return f"the search says: {evidence.reason}"


def _hidden(verdict: Findings, unseen: bool, where: str, W: Matrix, modes: Matrix) -> str:
    columns = zip(verdict.problem.states, W.T.rows, strict=True)
    states = ", ".join(name for name, column in columns if any(column))
    pole = rightmost_pole(modes)
    mode = f"{where} {f'the mode {pole}' if pole else 'a mode'} ({states})"
    if unseen:
        return f"not detectable:{mode} is unseen by Q: give it a weight"
    return f"not stabilisable:{mode} is reached by no input: add one that moves it"


def _hidden_mode(verdict: Findings, witness: records.HiddenMode) -> str:
    where = _believed(verdict, witness.at)
    return _hidden(verdict, witness.unseen, where, witness.W, witness.modes)


def near_root(plant: Plant, witness: records.AlgebraicMode) -> tuple[Point, Matrix, Matrix]:
    """The rho in the middle of the witness's interval, with W and the modes there."""
    t = sum(witness.interval) / Fraction(2)
    cell = segment(*(plant.polytope.locate(at) for at in (witness.start, witness.end)))
    rho, W = cell.point([(t + 1) / 2]), polynomial_at(witness.W, scalar(t))
    A = plant.at(rho, pair(witness.unseen))[0].centre()
    if polynomial_at(witness.modes, Matrix([[variable(0)]])).is_zero():
        A *= 0
    return rho, W, W @ A @ W.T @ inverse(W @ W.T)


def _algebraic_mode(verdict: Findings, witness: records.AlgebraicMode) -> str:
    rho, W, modes = near_root(verdict.plant.believed, witness)
    pairs = zip(verdict.problem.parameters, rho, strict=True)
    where = ", ".join(f"{name} = {rounded(x, digits=5)}" for name, x in pairs)
    believed = " in the believed plant" * bool(unmeasured(verdict.problem))
    return _hidden(verdict, witness.unseen, f"{believed} at one point near {where}", W, modes)


def _outside(verdict: Findings, witness: records.Outside) -> str:
    sample, entry = verdict.certificate.samples[witness.sample], (witness.row, witness.column)
    low, high = rounded(sample.bounds.lower[entry], DOWN), rounded(sample.bounds.upper[entry], UP)
    name = gain_name(verdict.problem.m, *entry)
    what = f"the offset of the LQR gain {name}" if verdict.schedule else f"the LQR gain {name}"
    is_chosen = verdict.certificate.fit or verdict.schedule
    advice = "" if is_chosen else ": widen the box, or let lpvsym compute it"
    return f"{_believed(verdict, sample.at)} {what} is in [{low}, {high}], outside the box{advice}"


def _unstable(verdict: Findings, witness: records.Unstable) -> str:
    at, K = witness.at, witness.K
    pole = _pole(verdict, at, K)
    return (
        f"{_where(verdict.plant, at)} {_gain(verdict, at, K)} is unstable"
        f"{f', with pole {pole}' if pole else ''}{_scope(verdict, witness.every_box)}"
    )


def _by_unstable(verdict: Findings, _: records.ByUnstable) -> str:
    gain = "a gain of the box" if verdict.box else "a frozen loop"
    return f"{gain} is unstable at a constant parameter (see frozen_stable)"


def _no_common_x(verdict: Findings, witness: records.NoCommonX) -> str:
    stable = verdict.claims["frozen_stable"] == "proved"
    return (
        f"{'each frozen loop is stable, but ' if stable else ''}no common X exists"
        f"{_scope(verdict, witness.every_box)}, which does not show that the loop is unstable"
    )


def _trap(verdict: Findings, witness: records.Trap) -> str:
    vertex = f"the vertex {matrix(witness.K)} of the box"
    moved = "offset" if verdict.schedule else "gain"
    return f"{_believed(verdict, witness.at)} {vertex} attracts the {moved}{_scope(verdict)}"


def _indefinite(_: Findings, __: records.Indefinite) -> str:
    return "the given X is not positive definite"


def _no_decrease(verdict: Findings, witness: records.NoDecrease) -> str:
    plant, at, x, X = verdict.plant, witness.at, witness.x, verdict.problem.X
    assert X is not None
    rise = x.T @ X @ plant.closed_loop(plant.polytope.locate(at), witness.K) @ x * 2
    return (
        f"{_where(plant, at)} with the gain {matrix(applied_gain(verdict, at, witness.K))} and "
        f"x = {matrix(x)}, the given x'Xx changes at the rate {matrix(rise)[1:-1]} >= 0"
        f"{_scope(verdict)}: leave X out, and lpvsym looks for one"
    )


def _too_slow(verdict: Findings, witness: records.TooSlow) -> str:
    at, pole = witness.at, _pole(verdict, witness.at, witness.K)
    K = matrix(applied_gain(verdict, at, witness.K))
    slow = f"{f'the pole {pole},' if pole else 'a pole'} slower than required{_scope(verdict)}"
    return f"{_where(verdict.plant, at)} the gain {K} leaves {slow}"


def _too_large(verdict: Findings, witness: records.TooLarge) -> str:
    K, x = applied_gain(verdict, witness.at, witness.K), witness.x
    where = "" if witness.at is None else _where(verdict.plant, witness.at)
    large = f"asks for u = {matrix(-K @ x)}, above the limit{_scope(verdict)}"
    return f"{where} from x = {matrix(x)} the gain {matrix(K)} {large}"


def _frozen_loop(verdict: Findings, witness: records.Diverges | records.Response) -> str:
    gain = _gain(verdict, witness.at, witness.K)
    return f"{_where(verdict.plant, witness.at)} the loop with {gain}"


def _diverges(verdict: Findings, witness: records.Diverges) -> str:
    timing = f"the period {short(witness.period)} and the delay {short(witness.delay)}"
    fault = f"decays at a rate below {short(witness.rate)}" if witness.rate else "diverges"
    return f"{_frozen_loop(verdict, witness)} {fault} with {timing}{_scope(verdict)}"


def _small_margin(verdict: Findings, _: records.SmallMargin) -> str:
    assert verdict.certificate.disk_margin and verdict.certificate.disk_margin.above
    witness = verdict.certificate.disk_margin.above
    margin = f"a disk margin of at most {in_db_and_degrees(witness.bound, UP)}"
    return f"{_frozen_loop(verdict, witness)} has {margin}{_scope(verdict)}"


def _large_gain(verdict: Findings, _: records.LargeGain) -> str:
    assert verdict.certificate.l2_gain and verdict.certificate.l2_gain.below
    witness = verdict.certificate.l2_gain.below
    gain = f"a gain of at least {rounded(witness.bound, DOWN)} from w to z"
    frequency = f"at the angular frequency {short(witness.frequency)}"
    return f"{_frozen_loop(verdict, witness)} has {gain} {frequency}{_scope(verdict)}"


def _large_output(verdict: Findings, witness: records.LargeOutput) -> str:
    found, name = witness.response, verdict.problem.outputs[witness.output]
    return (
        f"{_frozen_loop(verdict, found)} lets a disturbance of angular frequency "
        f"{short(found.frequency)} take {name} to {rounded(found.bound, DOWN)}, above its limit"
        f"{_scope(verdict)}"
    )


# One row for each kind of evidence that is no proof. A test holds the keys to the kernel's rules.
REASONS: dict[type, Callable[[Findings, Any], str]] = {
    records.Undecided: _undecided,
    records.HiddenMode: _hidden_mode,
    records.AlgebraicMode: _algebraic_mode,
    records.Outside: _outside,
    records.Unstable: _unstable,
    records.ByUnstable: _by_unstable,
    records.NoCommonX: _no_common_x,
    records.Trap: _trap,
    records.Indefinite: _indefinite,
    records.NoDecrease: _no_decrease,
    records.TooSlow: _too_slow,
    records.TooLarge: _too_large,
    records.Diverges: _diverges,
    records.SmallMargin: _small_margin,
    records.LargeGain: _large_gain,
    records.LargeOutput: _large_output,
}
