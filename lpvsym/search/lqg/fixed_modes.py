"""Why a Riccati equation has no stabilising solution, by the Popov-Belevitch-Hautus test.

This is in floating point, and only explains a verdict that stays undecided.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...numerics.places import centre_of, places_of, spread
from ...numerics.plant import FloatPlant
from ...numerics.rounding import Array
from ...verifier.display.text import point

# A mode counts as fixed if [A - sI, B] is this near to losing rank, with A and B of size 1.
FIXED = 1e-6

# A mode counts as on the edge of stability if it is this near, as a share of the size of A.
EDGE = 1e-7


class _Test(NamedTuple):
    """B must reach each mode of A that is not stable, or with `edge_only`, each on the edge."""

    A: Array
    B: Array
    edge_only: bool
    fault: str
    remedy: str


class _Mode(NamedTuple):
    """`reach` is the least singular value of [A - pole I, B], and `shape` is that of its vector."""

    reach: float
    pole: complex
    shape: Array


def _tests(model: FloatPlant, rho: Array) -> Iterator[_Test]:
    problem, (A, B) = model.exact.problem, model.as_sampled(rho)
    if not problem.has_own_law:
        yield _Test(A, B, False, "no input can move", "add an input that does")
        (Q, R), N = model.weights(rho), model.cross_weight(rho)
        shift = 0 * B.mT if N is None else np.linalg.solve(R, N.mT)
        weight = Q - shift.mT @ R @ shift
        yield _Test((A - B @ shift).mT, weight, True, "Q gives no weight to", "give it one")
    if problem.written.process_noise is not None:
        C, W = model.sensors(rho)[0], model.written("process_noise", rho)
        yield _Test(A.mT, C.mT, False, "no sensor sees", "add a sensor that does")
        yield _Test(A, W, True, "the process noise does not excite", "add noise that does")


def _weakest(test: _Test, discrete: bool, units: tuple[float, float]) -> _Mode:
    """Of the modes that matter, the one that B reaches least. `units` are the sizes of A and B."""
    found = [_Mode(1.0, 0j, np.zeros(0))]
    for pole in np.linalg.eigvals(test.A):
        growth = (abs(pole) - 1 if discrete else pole.real) / units[0]
        if growth > -EDGE and not (test.edge_only and growth > EDGE):
            pencil = np.hstack(
                [(test.A - pole * np.eye(len(test.A))) / units[0], test.B / units[1]]
            )
            vectors, values, _ = np.linalg.svd(pencil)
            found.append(_Mode(float(values[-1]), complex(pole), np.abs(vectors[:, -1])))
    return min(found, key=lambda each: each.reach)


def _pole_text(model: FloatPlant, pole: complex) -> str:
    """In the plant's own time domain."""
    problem = model.exact.problem
    if problem.dt is not None and not problem.discrete:
        pole = np.log(pole) / float(sum(problem.dt) / 2)
    real, imaginary = (round(x, 9) + 0.0 for x in (pole.real, abs(pole.imag)))
    return f"{'z' if problem.discrete else 's'} = {real:.4g}" + f" +- {imaginary:.4g}j" * bool(
        imaginary
    )


def _most_fixed(model: FloatPlant, number: int) -> tuple[Array, _Mode]:
    """The rho at which one of the tests comes nearest to failing, with its mode there."""
    from scipy.optimize import minimize

    places, discrete = places_of(model.exact.polytope), model.exact.problem.dt is not None
    samples = spread(places, 40)
    A, B, *_ = [*_tests(model, places.rho(samples))][number]
    units = np.abs(A - discrete * np.eye(A.shape[-1])).max() or 1, np.abs(B).max() or 1

    def weakest(u: Array) -> _Mode:
        return _weakest([*_tests(model, places.rho(u))][number], discrete, units)

    u = min(samples, key=lambda u: weakest(u).reach)
    if FIXED < weakest(u).reach < 1 and len(u):
        options = {"xatol": 1e-10, "fatol": FIXED / 100, "maxfev": 600}
        bounds = [(0, 1)] * len(u)
        u = minimize(
            lambda u: weakest(u).reach, u, method="Nelder-Mead", bounds=bounds, options=options
        ).x
    return places.rho(u), weakest(u)


def fixed_mode(model: FloatPlant) -> str | None:
    """Words for a mode that keeps an LQR gain or a Kalman gain from existing, if one is found."""
    problem, centre = model.exact.problem, np.array(centre_of(model.exact.polytope), dtype=float)
    for number, test in enumerate(_tests(model, centre)):
        rho, mode = _most_fixed(model, number)
        if mode.reach <= FIXED:
            parts = zip(problem.states, mode.shape, strict=True)
            states = ", ".join(name for name, part in parts if part > 1e-3)
            where = point(problem.parameters, [Fraction(f"{round(x, 7):.4g}") for x in rho])
            remedy = test.remedy + ", or keep the range clear of that point" * bool(where)
            pole = _pole_text(model, mode.pole)
            return f"{test.fault} the mode {pole} (in {states}){where}; {remedy}"
    return None
