"""A figure on one piece of the envelope, by Lyapunov matrices that are polynomials in rho.

Constant ones lose in proportion to the width of the piece. That matters most for a cost ratio,
whose two matrices must match P_K and P* from either side.
"""

from dataclasses import replace
from functools import partial

from ...numerics.rounding import Array
from ...runtime.effort import Clock
from ...verifier.core.matrix import Matrix
from ...verifier.model.certificate import Dissipation
from ...verifier.model.regions.cells import Cell, point_cell
from ...verifier.rules import Region
from ..lyapunov import CONSTANT, Chebyshev, Ladder, NotFound, Program, tried
from ..lyapunov.ladder import SPLINE_CORNERS
from ..lyapunov.program import suited_to
from ..lyapunov.sensitivity import probes
from .prices import axis_prices, proof_or_prices

# The polynomials have the first of these degrees that takes no more than so many unknowns.
DEGREES, UNKNOWNS = (2, 1), 320


def in_common_units(like: Program, stable: Dissipation | None) -> Program:
    """The P of one stiff loop is nearly singular along its fast modes, and those turn with rho."""
    if stable is None or not isinstance(stable.X, Matrix):
        return like
    return replace(like, basis=suited_to(like.loop, stable.X).basis)


def polynomial_form(ladder: Ladder) -> Program | None:
    base, shapes = ladder.base, (Chebyshev(ladder.parameters, degree) for degree in DEGREES)
    affordable = (x for x in shapes if x.parameters and x.count * base.unknowns <= UNKNOWNS)
    fitted = (ladder.fitted(replace(base.form, shape=x), SPLINE_CORNERS) for x in affordable)
    return next(filter(None, fitted), None)


def _gain_prices(polynomial: Program, point: Cell, clock: Clock) -> Array | None:
    """Those of a single plant that fails with the piece's gains; None if it does not."""
    one = replace(polynomial, region=Region(point), form=replace(polynomial.form, shape=CONSTANT))
    units, found = next(one.first().attempts(clock, 1))
    return axis_prices(units, found, point) if found.bound < 0 else None


def by_polynomial(
    polynomial: Program, cell: Cell, clock: Clock, blames: Array
) -> Dissipation | int:
    """The proof; or else a gain to halve if a single plant fails, and a parameter if none does.

    Prices cannot choose between the two, since they miss that each half gets new polynomials.
    """
    for point in map(point_cell, probes(polynomial.loop.plant, polynomial.region)):
        if (by_gain := tried(partial(_gain_prices, polynomial, point, clock))) is not None:
            if not by_gain.any():
                raise NotFound
            return cell.axes + int(by_gain.argmax())
    outcome = tried(partial(proof_or_prices, polynomial, clock, cell))
    if isinstance(outcome, Dissipation):
        return outcome
    prices = outcome if outcome is not None and outcome[: cell.axes].any() else blames
    return int(prices[: cell.axes].argmax())
