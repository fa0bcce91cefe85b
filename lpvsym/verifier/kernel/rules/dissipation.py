"""The dissipation inequality, which serves every claim about sampling, disturbances and margins.

With V = x'Xx, u = -K(x - e), and e the change of the state since its sample, it says that

    V' + 2 rate V + gamma^2 x.'S x. - e'Se + z'Nz - w'Mw < 0        (§ Dissipation),

where x. is the derivative of the state. A claim leaves out the signals that it does not need.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import accumulate, pairwise

from ..algebra.linalg import congruence
from ..algebra.matrix import Matrix, symmetrised
from ..algebra.ratio import Ratio
from ..certificate import Dissipation
from ..errors import require
from ..inequality import Blocks, Inequality
from ..ledger import Ledger
from ..plant import Local
from ..problem import Box, Problem
from .held_gain import check_held, check_widening, follows_rho
from .rates import owe_inequality

TWO_OVER_PI = Fraction("0.63662")  # rounded up


@dataclass(frozen=True)
class Timing:
    """Samples are at most `period` apart, and act after a constant time of at most `delay`."""

    period: Fraction
    delay: Fraction

    @staticmethod
    def of(problem: Problem) -> "Timing":
        return Timing(problem.sample_time or Fraction(0), problem.delay or Fraction(0))

    @property
    def age(self) -> Fraction:
        """How old the sample in use can be. It is 0 for the continuous-time loop."""
        return self.period + self.delay

    def gamma(self, rate: Fraction) -> Fraction:
        """The gain from x. to e, in the L2 norm with the weight exp(2 rate t) (§ Sampling)."""
        exponent = rate * self.age
        require(0 <= exponent < 2, "the rate is too high for the sample time and the delay")
        return (self.delay + TWO_OVER_PI * self.period) * (2 + exponent) / (2 - exponent)


# The matrices of [x.; z] for x and for u, and then the one for w if there is a w.
Signals = Callable[[Local], Sequence[Ratio]]


def undisturbed(at: Local) -> Sequence[Ratio]:
    return at.A, at.B


def disturbed(at: Local) -> Sequence[Ratio]:
    return at.A, at.B, at.Bw


def with_outputs(at: Local) -> Sequence[Ratio]:
    zero = Ratio(Matrix.zeros(len(at.problem.outputs), len(at.problem.disturbances)))
    return [at.blocks([[x], [z]]) for x, z in ((at.A, at.Cz), (at.B, at.Dz), (at.Bw, zero))]


def at_input(at: Local) -> Sequence[Ratio]:
    """w is added to the plant's input, and z = u + w / 2 (§ Disk margin)."""
    one, zero = Matrix.identity(at.problem.m), Matrix.zeros(at.problem.m, at.problem.n)
    pairs = (at.A, zero), (at.B, one), (at.B, one * Fraction(1, 2))
    return [at.blocks([[x], [Ratio(z)]]) for x, z in pairs]


@dataclass(frozen=True)
class Closed:
    """Selects P, G, H and any Pw in [x.; z] = Px - (G + HK)(x - e) + Pw w.

    K is an offset from the schedule; if `absolute`, it is the whole gain.
    """

    signals: Signals
    absolute: bool = False

    def __call__(self, at: Local) -> Sequence[Ratio]:
        P, H, *Pw = self.signals(at)
        if self.absolute:
            return P, Ratio(P.top * 0), H, *Pw
        return P, at.times(H, at.K_s), at.times(H, at.W), *Pw


@dataclass(frozen=True)
class Supply:
    """The terms of the inequality. Without S there is no e, without M no w, and without N no z."""

    rate: Fraction = Fraction(0)
    M: Matrix | None = None
    N: Matrix | None = None
    S: Matrix | None = None
    gamma: Fraction = Fraction(0)


def _blocks(supply: Supply, one: Matrix, X: Matrix, K: Matrix, *selected: Matrix) -> Blocks:
    """In the signals x, e and w, and then the Schur complements of x. and z."""
    (P, G, H, *Pw), S, M, N, n = selected, supply.S, supply.M, supply.N, len(X.rows)
    weights = X * (-2 * supply.rate), S, M, S, N
    ends = [0, *accumulate(len(D.rows) if D else 0 for D in weights)]
    identity, rows = Matrix.identity(ends[-1]), Matrix.identity(len(P.rows))
    picks = x, e, w, dx, z = [
        identity.part(range(*pair), range(ends[-1])) for pair in pairwise(ends)
    ]
    left, J = x.T @ X, x
    if S:
        left, J = left + dx.T @ S * supply.gamma, x - e
    left = left @ rows.part(range(n), range(len(P.rows)))
    if N:
        left += z.T @ N @ rows.part(range(n, len(P.rows)), range(len(P.rows)))
    right = sum((each @ w for each in Pw), P @ x - (G + H @ K) @ J)
    diagonal = [congruence(D, pick) for D, pick in zip(weights, picks, strict=True) if D]
    return Blocks(
        symmetrised(left @ right) - sum(diagonal[1:], diagonal[0]).times(one), -(left @ H).T, J
    )


def dissipation(n: int, closed: Closed, supply: Supply) -> Inequality:
    size = n + sum(len(D.rows) for D in (supply.S, supply.M, supply.S, supply.N) if D)
    return Inequality(closed, partial(_blocks, supply), size, "X does not decrease by enough")


def owe_dissipation(
    ledger: Ledger,
    what: str,
    proof: Dissipation,
    signals: Signals,
    supply: Supply,
    timing: Timing,
    within_rates: bool,
) -> None:
    """The inequality for each gain that the loop with this timing can apply (§ Held gain).

    The claim is for a rho that keeps to the rates if `within_rates`, and else for any rho.
    """
    plant, boxes, absolute = ledger.plant, [ledger.box], False
    uses_rates = proof.widening is not None or not isinstance(proof.X, Matrix)
    require(within_rates or not uses_rates, "the claim covers jumps, but the proof uses the rates")
    require(
        bool(timing.age) == (proof.S is not None), "a sampled loop needs S, and no other has it"
    )
    require(proof.S is None or proof.S == proof.S.T, "S is not symmetric")
    if timing.age and follows_rho(plant):
        if proof.widening is None:
            boxes, absolute = list(proof.held), True
            ledger.owe("the boxes hold the schedule", check_held, plant, ledger.box, proof.held)
        else:
            boxes = [Box(ledger.box.lower - proof.widening, ledger.box.upper + proof.widening)]
            arguments = plant, ledger.box, timing.age, proof.widening
            ledger.owe("the widening covers a held schedule", check_widening, *arguments)
    supply = replace(supply, S=proof.S, gamma=timing.gamma(supply.rate))
    inequality = dissipation(ledger.problem.n, Closed(signals, absolute), supply)
    for box in boxes:
        owe_inequality(
            ledger, what, plant, box, proof.X, inequality, proof.multipliers, proof.cover or None
        )
