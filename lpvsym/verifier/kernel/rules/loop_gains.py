"""Brackets of the disk margin and the L2 gain: by dissipation, and by a frequency response."""

from collections import deque
from collections.abc import Callable, Sequence

from ..algebra.matrix import Matrix
from ..algebra.positivity import bounds
from ..algebra.routh import faddeev_leverrier
from ..cells import WHOLE, sub_box
from ..certificate import DiskMargin, L2Gain, Response
from ..errors import require
from ..inequality import Varying, check_negative
from ..ledger import Ledger
from ..plant import Plant
from ..problem import Point, Problem, Table
from ..tables import check_table
from .dissipation import (
    Closed,
    Signals,
    Supply,
    Timing,
    at_input,
    dissipation,
    owe_dissipation,
    with_outputs,
)


def _squares(signal: Matrix) -> list[Matrix]:
    rows = (signal.part([i], range(2)) for i in range(len(signal.rows)))
    return [row @ row.T for row in rows]


def response(
    plant: Plant, rho: Point, signals: Signals, witness: Response
) -> tuple[Matrix, list[Matrix], list[Matrix]]:
    """A c > 0, and c |w_j|^2 and c |z_i|^2 in the steady response of a frozen loop (§ Response).

    A complex vector is a matrix of two columns. The solve uses an adjugate and no division, so
    it serves a plant that is irrational at rho too.
    """
    (P, G, H, Pw), n, omega = plant.at(rho, Closed(signals)), plant.problem.n, witness.frequency
    loop, pushed, outputs = P - G - H @ witness.K, Pw @ witness.signal, range(n, len(P.rows))
    A, b = loop.part(range(n), range(n)), pushed.part(range(n), range(2))
    square = A @ A + Matrix.identity(n) * omega**2
    ((c, adjugate),) = deque(faddeev_leverrier(square), maxlen=1)
    scale = Matrix([[c]], square.denominator)  # so that square @ adjugate = -scale I
    require(bounds(scale @ scale)[0] > 0, "the loop may have a pole at that frequency")
    x = adjugate @ (A @ b + b @ Matrix([[0, 1], [-1, 0]]) * omega)
    z = loop.part(outputs, range(n)) @ x + pushed.part(outputs, range(2)).times(scale)
    return scale @ scale, _squares(witness.signal.times(scale)), _squares(z)


def _total(squares: Sequence[Matrix]) -> Matrix:
    return sum(squares[1:], squares[0])


def owe_response(
    ledger: Ledger, what: str, check: Callable[..., None], witness: Response, *others: object
) -> None:
    require(witness.bound >= 0, "the bound is negative")
    require(not witness.signal.is_zero(), "the signal is zero")
    ledger.owe(
        what,
        check,
        ledger.plant,
        ledger.locate(ledger.plant, witness.at, witness.K),
        witness,
        *others,
    )


def check_perturbation(plant: Plant, rho: Point, witness: Response) -> None:
    """|w_j| <= bound |z_j| for each input, so perturbations of that size close a singular loop."""
    _, w, z = response(plant, rho, at_input, witness)
    spare = (z_j * witness.bound**2 - w_j for w_j, z_j in zip(w, z, strict=True))
    require(all(bounds(x)[0] >= 0 for x in spare), "the perturbation is larger than the bound")


def disk_margin(ledger: Ledger, found: DiskMargin) -> None:
    """§ Disk margin."""
    plant, (m, n) = ledger.plant.frozen, ledger.box.lower.shape
    if found.above is not None:
        owe_response(
            ledger, "a perturbation makes a loop singular", check_perturbation, found.above
        )
    if found.below is None:
        return
    margin = found.below.bound
    require(0 < margin < 2, "a disk margin is between 0 and 2")
    for where, cell, part, piece in ledger.cells(plant, found.below.cover, m * n):
        require(len(piece.scalings) == m, "each input needs a scaling")
        D = Matrix.diagonal(piece.scalings)
        inequality = dissipation(n, Closed(at_input), Supply(M=D, N=D * margin**2))
        if isinstance(piece.X, Table):
            check_table(piece.X, ledger.problem.parameters)
        X = Varying(piece.X, (WHOLE,) * cell.axes) if isinstance(piece.X, Table) else piece.X
        arguments = plant, cell, sub_box(ledger.box, part), X, inequality, piece.multipliers
        ledger.owe(f"{where}: the loop has the margin", check_negative, *arguments)


def check_amplified(plant: Plant, rho: Point, witness: Response) -> None:
    _, w, z = response(plant, rho, with_outputs, witness)
    spare = _total(z) - _total(w) * witness.bound**2
    require(bounds(spare)[0] >= 0, "the response is smaller than the bound")


def gain_uses_rates(problem: Problem) -> bool:
    """Whether the bracket of the L2 gain is for a rho within its rates, and so not for jumps."""
    required = problem.requirements
    for_jumps = required is not None and required.l2_gain is not None and not required.use_rates
    return problem.rates is not None and not for_jumps


def l2_gain(ledger: Ledger, found: L2Gain) -> None:
    """§ L2 gain."""
    problem = ledger.problem
    require(bool(problem.disturbances and problem.outputs), "the problem has no w or no z")
    if found.below is not None:
        owe_response(ledger, "a frozen loop amplifies so much", check_amplified, found.below)
    if found.above is not None:
        bound, proof, timing = found.above.bound, found.above.proof, Timing.of(problem)
        require(bound > 0, "the bound is not positive")
        M, N = (Matrix.identity(len(names)) for names in (problem.disturbances, problem.outputs))
        supply, what = Supply(M=M * bound**2, N=N), "the bounded-real inequality"
        owe_dissipation(ledger, what, proof, with_outputs, supply, timing, gain_uses_rates(problem))
