"""The claim `sampled_stable`, and the bracket of the longest sample time."""

from dataclasses import replace
from fractions import Fraction

from ..algebra.elementary import exponential
from ..algebra.linalg import congruence, is_positive_definite, is_positive_semidefinite
from ..algebra.matrix import Matrix
from ..certificate import Diverges, SampledX, SampleTime
from ..errors import require
from ..ledger import Ledger
from ..plant import Plant, open_loop, schedule
from ..problem import Point
from .dissipation import Supply, Timing, owe_dissipation, undisturbed


def sampled_x(ledger: Ledger, proof: SampledX, timing: Timing | None = None) -> None:
    """§ Sampling."""
    timing, within_rates = timing or Timing.of(ledger.problem), ledger.problem.rates is not None
    what = "x'Xx falls in the sampled loop"
    owe_dissipation(ledger, what, proof.proof, undisturbed, Supply(), timing, within_rates)


def sampled_map(plant: Plant, rho: Point, witness: Diverges) -> Matrix:
    """One period of a frozen loop. Its state is x, then the waiting inputs, oldest first."""
    (A, B), (K_s, W) = plant.at(rho, open_loop), plant.at(rho, schedule)
    (n, m), (waiting, rest) = B.shape, divmod(witness.delay, witness.period)
    size = n + m * (waiting + 1)
    identity, generator = Matrix.identity(size), Matrix.blocks([[A, B], [Matrix.zeros(m, n + m)]])
    x = identity.part(range(n), range(size))
    inputs = [identity.part(range(k, k + m), range(size)) for k in range(n, size, m)]
    inputs.append(-(K_s + W @ witness.K) @ x)
    for u, time in zip(inputs, (rest, witness.period - rest), strict=False):
        x = exponential(generator * time).part(range(n), range(n + m)) @ Matrix.blocks([[x], [u]])
    return Matrix.blocks([[M] for M in (x, *inputs[1:])])


def check_diverges(plant: Plant, rho: Point, witness: Diverges) -> None:
    """A form is positive somewhere, and falls more slowly than the rate (§ Divergence)."""
    P, exponent = witness.P, witness.rate * witness.period
    require(not is_positive_semidefinite(-P), "the form is nowhere positive")
    factor = 1 / (1 + exponent + exponent**2 / 2)  # at least exp(-exponent)
    growth = congruence(P, sampled_map(plant, rho, witness)) - P * factor**2
    require(is_positive_definite(growth), "the form is not shown to grow")


def owe_diverges(ledger: Ledger, witness: Diverges, timing: Timing) -> None:
    problem = ledger.problem
    require(0 < witness.period <= timing.period, "the period is not within the sample time")
    require(0 <= witness.delay <= timing.delay, "the delay is not within the stated one")
    require(witness.rate >= 0, "the rate is negative")
    size = problem.n + problem.m * (witness.delay // witness.period + 1)
    require(witness.P.shape == (size, size), "P needs a row for each state and each waiting input")
    rho = ledger.locate(ledger.plant, witness.at, witness.K)
    ledger.owe("a frozen sampled loop is too slow", check_diverges, ledger.plant, rho, witness)


def diverges(ledger: Ledger, witness: Diverges, timing: Timing | None = None) -> None:
    require(witness.rate == 0, "a loop that decays is stable")
    owe_diverges(ledger, witness, timing or Timing.of(ledger.problem))


def sample_time_max(ledger: Ledger, found: SampleTime) -> None:
    """Both ends are for the problem's own delay."""
    timing = Timing.of(ledger.problem)
    if found.below is not None:
        require(found.below.bound > Fraction(0), "the sample time is not positive")
        sampled_x(ledger, SampledX(found.below.proof), replace(timing, period=found.below.bound))
    if found.above is not None:
        diverges(ledger, found.above, replace(timing, period=found.above.period))
