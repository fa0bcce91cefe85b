"""Witnesses that are one frozen loop: its steady response, a pole, or its first values."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ...core.linalg import PLACES, solve
from ...core.matrix import ONE, Matrix, scalar
from ...core.positivity import bounds
from ...core.routh import is_never_hurwitz
from ...errors import require
from ...model.certificate import Frozen, LightlyDamped, Response, TooLarge, TooSlow
from ...model.design import Source, sources
from ...model.formulas.elementary import Elementary
from ...model.formulas.flows import chained
from ...model.formulas.formula import Node
from ...model.loop import ClosedLoop
from ...model.plant import Local
from ...model.problem import Point, Requirements
from ...model.regions.cells import point_cell
from ...model.signals import Vector
from ..channels.disturbance import outputs
from ..channels.margin import cut_at, perturbed
from ..ledger import Ledger
from .runs import one_period

_TOOLS = Elementary(160)

# Less than pi.
_ALMOST_PI = Fraction("3.14159265358")


def owe_frozen(
    ledger: Ledger, what: str, check: Callable[..., None], witness: Frozen, *others: Any
) -> None:
    """The check gets the loop with the witness's own timing, its rho, and the witness."""
    require(witness.bound >= 0, "the bound is negative")
    loop = replace(ledger.loop, timing=ledger.loop.timing.at(witness.period, witness.delay))
    ledger.owe(
        what, check, loop, ledger.locate(ledger.plant, witness.at, witness.K), witness, *others
    )


def _complex(real: Matrix, imaginary: Matrix) -> Matrix:
    """A complex matrix, as it acts on a real part above an imaginary one."""
    return Matrix.blocks([[real, -imaginary], [imaginary, real]])


def _exp(real: Fraction, imaginary: Fraction) -> list[Matrix]:
    size, angle = _TOOLS.exp(scalar(real)), scalar(imaginary)
    return [_TOOLS.shortened(size @ part(angle)) for part in (_TOOLS.cos, _TOOLS.sin)]


def _multiple(number: Sequence[Matrix], size: int) -> Matrix:
    """A complex number times I."""
    real, imaginary = (Matrix.identity(size).times(x) for x in number)
    return _complex(real, imaginary)


def _step(loop: ClosedLoop, rho: Point, K: Matrix, held: Sequence[Source]) -> Matrix:
    """The state of a digital loop one period on, from just before a sample."""
    between, sample = one_period(loop, K, rho, rho, held)
    return chained([sample, between], PLACES).part(range(loop.order), range(loop.order + len(held)))


def _steady(
    loop: ClosedLoop, rho: Point, witness: Response, inputs: tuple[Source, ...], vector: Vector
) -> tuple[list[Matrix], list[Matrix]]:
    """The squared amplitude of each input and of each entry of the vector (§ Response)."""
    signal, omega, order = witness.signal, witness.frequency, loop.order
    require(
        len(signal.rows) == len(inputs) and not signal.is_zero(),
        "the signal is zero, or of the wrong length",
    )
    late = sources("late", order * bool(loop.timing.age))
    columns, cosine, sine = (
        (*loop.states, *inputs, *late),
        *_exp(Fraction(0), omega * witness.delay * bool(late)),
    )

    def split(M: Matrix) -> tuple[Matrix, Matrix]:
        """As complex matrices: the columns of the state, with the late ones, and of the inputs."""
        rows, end = range(len(M.rows)), order + len(inputs)
        own, pushed = M.part(rows, range(order)), M.part(rows, range(order, end))
        error = M.part(rows, range(end, len(columns))) if late else own * 0
        return _complex(own + error.times(ONE - cosine), error.times(sine)).simplified(), _complex(
            pushed, pushed * 0
        )

    if loop.timing.digital:
        (A, B), pole = (
            split(_step(loop, rho, witness.K, inputs)),
            _exp(Fraction(0), omega * witness.period),
        )
    else:
        (A, B), pole = (
            split(loop.at(rho, witness.K, loop.flow, columns)),
            [scalar(0), scalar(omega)],
        )
    w = Matrix.blocks([[signal.part(range(len(inputs)), [k])] for k in (0, 1)])
    C, D = split(loop.at(rho, witness.K, vector, columns))
    z = C @ solve((_multiple(pole, order) - A).simplified(), B @ w) + D @ w
    return _squares(w), _squares(z)


def _squares(x: Matrix) -> list[Matrix]:
    count = len(x.rows) // 2
    return [(pair := x.part([k, count + k], [0])).T @ pair for k in range(count)]


def check_perturbation(loop: ClosedLoop, rho: Point, witness: Response, of: str | None) -> None:
    """|q_j| <= bound |z_j| at each cut, so perturbations of that size close a singular loop."""
    loop = cut_at(loop, of)
    q, z = _steady(loop, rho, witness, sources("cut", len(loop.connection.cut)), perturbed(loop))
    spare = (
        z_j * witness.bound**2 - q_j for q_j, z_j in zip(q, z, strict=True) if not q_j.is_zero()
    )
    require(all(bounds(x)[0] >= 0 for x in spare), "the perturbation is larger than the bound")


def _disturbed(
    loop: ClosedLoop, rho: Point, witness: Response
) -> tuple[list[Matrix], list[Matrix]]:
    loop = loop.connected(disturbed=True)
    return _steady(
        loop, rho, witness, sources("w", len(loop.plant.problem.exogenous)), outputs(loop)
    )


def check_amplified(loop: ClosedLoop, rho: Point, witness: Response) -> None:
    between = loop.timing.digital and not loop.plant.problem.discrete
    require(not between, "samples of a response do not bound its energy")
    w, z = (sum(squares, scalar(0)) for squares in _disturbed(loop, rho, witness))
    require(bounds(z - w * witness.bound**2)[0] >= 0, "the response is smaller than the bound")


def is_linear(loop: ClosedLoop, vectors: Sequence[Vector]) -> bool:
    """Whether these vectors of a loop with its nonlinear terms have none, and no saturation."""
    curved = any(loop.plant.design.sources_in(vector.uses) for vector in vectors)
    return not curved and all(x.group != "deadzone" for vector in vectors for x in vector.sources)


def _both_roundings(loop: ClosedLoop) -> list[Requirements]:
    """A witness keeps within both, since the lenient one is no part of the problem's hash."""
    required = loop.plant.problem.requirements
    require(required is not None, "nothing is required")
    assert required is not None
    return [required, required.lenient or required]


def check_large_output(loop: ClosedLoop, rho: Point, witness: Response, of: str) -> None:
    """A sinusoid within the disturbances' limits takes an output of a linear loop to the bound."""
    whole = loop.connected(nonlinear=True, disturbed=True)
    vectors = whole.flow, outputs(whole), *(jump.result for jump in whole.jumps)
    require(is_linear(whole, vectors), "a response is that of a linear loop")
    w, z = _disturbed(loop, rho, witness)
    for sizes in (required.disturbance_limit for required in _both_roundings(loop)):
        require(sizes is not None, "no disturbance has a limit")
        pairs = zip(w, sizes or (), strict=True)
        within = (x[0, 0] <= max(size, Fraction(0)) ** 2 for x, size in pairs)
        require(all(within), "a disturbance passes its limit")
    reached = z[loop.plant.problem.outputs.index(of)] - scalar(witness.bound**2)
    require(bounds(reached)[0] >= 0, "the output stays below the bound")


def first_value(loop: ClosedLoop, rho: Point, K: Matrix, x: Matrix, signal: Node) -> Fraction:
    """A number that a linear signal's size reaches at the initial state x."""
    whole = (loop.opened if loop.timing.age else loop).connected(nonlinear=True)
    vector = whole.vector([whole.wiring.form(signal)])
    plain = is_linear(whole, [vector]) and all(
        x.group in ("x", "xc", "offset") for x in vector.sources
    )
    require(plain, "the signal is no linear function of the state")
    at = Local(loop.plant, point_cell((*rho, loop.timing.period[1])))
    low, high = at.interval(loop.plant.design.at_trim(signal))
    offset = bounds(whole.at(rho, K, vector, whole.states).part([0], range(len(x.rows))) @ x)
    return max(low + offset[0], -high - offset[1])


def check_too_large(loop: ClosedLoop, rho: Point, witness: TooLarge, signal: Node) -> None:
    x = witness.x
    for required in _both_roundings(loop):
        starts = required.initial_states
        inside = starts.holds(x) if starts else x in required.initial_points
        require(inside, "x is not an initial state")
    require(
        first_value(loop, rho, witness.K, x, signal) >= witness.bound,
        "the signal is below the bound",
    )


def check_too_slow(loop: ClosedLoop, rho: Point, witness: TooSlow) -> None:
    shifted = loop.matrix(rho, witness.K) + Matrix.identity(loop.order) * witness.rate
    require(is_never_hurwitz(shifted), "the loop decays faster than that")


def check_lightly_damped(loop: ClosedLoop, rho: Point, witness: LightlyDamped) -> None:
    """tr (zI - M)^-1 is the sum of 1 / (z - pole), so some pole is within order / |tr| of z."""
    (real, imaginary), radius, order = witness.pole, witness.radius, loop.order
    require(not loop.timing.age, "without dt, a late loop has no least damping")
    require(radius > 0 and witness.bound < 1, "the radius or the bound is out of range")
    if loop.timing.digital:
        require(2 * radius <= 1 and abs(imaginary) <= _ALMOST_PI, "the pole is out of range")
        z, M, spread = _exp(real, imaginary), _step(loop, rho, witness.K, ()), 2 * radius
        squared = (z[0] @ z[0] + z[1] @ z[1]) * radius**2
    else:
        z, M, spread = [scalar(real), scalar(imaginary)], loop.matrix(rho, witness.K), radius
        squared = scalar(radius**2)
    first = Matrix.identity(2 * order).part(range(2 * order), range(order))
    resolvent = solve((_multiple(z, order) - _complex(M, M * 0)).simplified(), first)
    parts = (resolvent.part(range(k, k + order), range(order)).trace() for k in (0, order))
    near = sum((x @ x for x in parts), scalar(0)) @ squared - scalar(order**2)
    require(bounds(near)[0] >= 0, "no pole is shown to be within the radius")
    decay, swing, ratio = spread - real, abs(imaginary) - spread, witness.bound
    light = decay <= 0 or (swing > 0 and decay**2 * (1 - ratio**2) <= (ratio * swing) ** 2)
    require(light, "the pole may be damped more than the bound")
