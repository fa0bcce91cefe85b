"""Where a mode becomes hidden along a segment of the polytope, by exact root finding."""

import random
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import combinations, islice
from operator import itemgetter
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly

from ....numerics.nominal import nominal
from ....numerics.places import InRanges, places_of
from ....numerics.rounding import floats, simplest
from ....runtime.effort import Clock, GaveUp
from ....verifier.core.matrix import Matrix
from ....verifier.core.polynomial import degrees, lift, radius
from ....verifier.display.text import rounded
from ....verifier.errors import Rejected
from ....verifier.model.plant import Plant
from ....verifier.model.problem import Point
from ....verifier.model.regions.cells import segment
from ....verifier.rules import pair
from .algebraic_modes import algebraic_mode
from .hidden_modes import IllPosed, krylov, obvious_points, to_flint

# Above this many states, the search along lines is too slow.
LINE_STATES = 12

# The greatest degree of the plant along a line, times its states.
MOST_DEGREE = 40

# So many irrational roots are tried as witnesses, those first that seem to hide an unstable mode.
MOST_ROOTS = 4


class Irrational(GaveUp):
    """The plant is not well posed, but at no point that a witness can name."""

    @staticmethod
    def near(plant: Plant, at: Point, unseen: bool) -> "Irrational":
        pairs = zip(plant.problem.parameters, plant.polytope.locate(at), strict=True)
        place = ", ".join(f"{name} = {rounded(value)}" for name, value in pairs)
        return Irrational(
            f"the plant seems not to be {'detectable' if unseen else 'stabilisable'} near {place}, "
            "but no rational point there shows it exactly: keep the range clear of that point"
        )


def _between(a: Point, b: Point, share: Fraction) -> Point:
    return tuple(x + share * (y - x) for x, y in zip(a, b, strict=True))


def _coefficient(M: Matrix, power: int) -> Matrix:
    return Matrix(([lift(x).terms.get(power, 0) for x in row] for row in M.rows), M.denominator)


def _rank_drops(
    plant: Plant, a: Point, b: Point, unseen: bool, clock: Clock
) -> Iterator[tuple[Fraction, Any]]:
    """Where the Krylov matrix loses rank between rho = a and rho = b, as shares of the way.

    An irrational share is rounded, and comes with its minimal polynomial.

    These are the common roots of the determinants of two random square compressions.
    """
    n, draw = plant.problem.n, random.Random(0)
    try:
        matrices = plant.on(segment(a, b), pair(unseen), (0,)).matrices
    except Rejected:  # the segment crosses a breakpoint, or leaves the polytope
        return
    entries = [x for M in matrices for row in M.rows for x in row]
    degree, inputs = max(degrees(entries, 1)[0], 1), matrices[1].shape[1]
    if any(map(radius, entries)) or degree * n > MOST_DEGREE:
        return
    terms = [[to_flint(_coefficient(M, k)) for k in range(degree + 1)] for M in matrices]

    def rows(share: Any) -> Any:
        t = 2 * share - 1
        return krylov(*(reduce(lambda total, M: total * t + M, reversed(each)) for each in terms))

    def mixer(height: int, width: int) -> Any:
        return fmpq_mat(height, width, [draw.randint(-99, 99) for _ in range(height * width)])

    rank, common = rows(fmpq(3571, 10007)).rank(), fmpq_poly([])
    for _ in range(2 if rank else 0):
        left, right = mixer(rank, n * inputs), mixer(n, rank)
        polynomial, known = fmpq_poly([]), fmpq_poly([1])
        for k in range(
            rank * n * degree + 2
        ):  # Newton's interpolation, until it predicts two values
            clock.check()
            miss = (left * rows(k) * right).det() - polynomial(k)
            polynomial += known * (miss / known(k))
            known *= fmpq_poly([-k, 1])
            if k > polynomial.degree() + 2 and polynomial.degree() >= 0:
                break
        common = common.gcd(polynomial)
    for factor, _ in common.factor()[1] if common.degree() > 0 else ():
        if factor.degree() == 1:
            root = -factor[0] / factor[1]
            shares = [Fraction(int(root.p), int(root.q))]
        else:
            shares = [Fraction(float(z.real)) for z, _ in factor.complex_roots() if z.imag == 0]
        yield from (
            (share, factor if factor.degree() > 1 else None) for share in shares if 0 < share < 1
        )


def _hides_unstable_mode(plant: Plant, at: Point, nearby: Point, unseen: bool) -> bool:
    """Whether an unstable mode is far nearer to hidden at one point than at the other."""

    def reach(at: Point) -> tuple[Any, Any]:
        A, B = map(floats, nominal(plant, plant.polytope.locate(at), pair(unseen)))
        modes, B = np.linalg.eigvals(A), B * (np.abs(A).max() / (np.abs(B).max() or 1))
        pencils = [np.hstack([A - mode * np.eye(len(A)), B]) for mode in modes]
        return modes, np.linalg.svd(pencils, compute_uv=False)[:, -1]

    (modes, here), (others, there) = reach(at), reach(nearby)
    there = there[np.abs(modes[:, None] - others).argmin(axis=1)]
    return bool(((modes.real > -1e-13 * np.abs(modes).max()) & (here < 1e-4 * there)).any())


def _along_axes(plant: Plant, at: Point, unseen: bool, clock: Clock) -> Iterator[Point]:
    """Rational roots near an irrational one. A determinant is often linear in one parameter."""
    ends, places = plant.polytope.bounds, places_of(plant.polytope)
    for inward in (Fraction(1, 10), Fraction(1, 1000)):
        pairs = zip(plant.polytope.locate(_between(at, places.centre, inward)), ends, strict=True)
        rooms = ((x, (high - low) * inward / 50) for x, (low, high) in pairs)
        rho = [simplest(x - room, x + room) for x, room in rooms]
        for k, (low, high) in enumerate(ends):
            a, b = (*rho[:k], low, *rho[k + 1 :]), (*rho[:k], high, *rho[k + 1 :])
            for share, minimal in _rank_drops(plant, a, b, unseen, clock):
                yield from (
                    places.named(_between(a, b, share), plant.roots) if minimal is None else ()
                )


def _segments(plant: Plant) -> Iterator[tuple[Point, Point]]:
    """Along the axes through the simplest point of a box; then between vertices and the centre."""
    places = places_of(plant.polytope)
    if isinstance(places, InRanges) and plant.problem.p > 1:
        plain = [simplest(*ends) for ends in places.ends]
        for k, (low, high) in enumerate(places.ends):
            yield (*plain[:k], low, *plain[k + 1 :]), (*plain[:k], high, *plain[k + 1 :])
    for root in plant.roots[:40] if len(plant.roots) > 1 and isinstance(places, InRanges) else ():
        start, end = (places.in_cell(root, [Fraction(x)] * root.axes) for x in (0, 1))
        yield start, end
    yield from islice(combinations(reversed(obvious_points(plant)), 2), 40)


def points_on_lines(plant: Plant, kinds: Sequence[bool], clock: Clock) -> Iterator[Point]:
    """Rational candidates; after them, `IllPosed` or `Irrational` if it fails at another root."""
    lost: tuple[Point, bool] | None = None
    near, roots = 0, list[tuple[bool, tuple[Point, Point], bool, Any, Fraction]]()
    for a, b in _segments(plant) if plant.problem.n <= LINE_STATES else ():
        for unseen in kinds:
            ends = plant.polytope.locate(a), plant.polytope.locate(b)
            for share, minimal in _rank_drops(plant, *ends, unseen, clock):
                at, nearby = _between(a, b, share), _between(a, b, share * Fraction(99, 100))
                if minimal is None:
                    yield at
                    continue
                hides = _hides_unstable_mode(plant, at, nearby, unseen)
                near += 1
                if plant.problem.p > 1 and (near <= 2 or (hides and not lost)):
                    yield from _along_axes(plant, at, unseen, clock)
                lost = lost or ((at, unseen) if hides else None)
                roots.append((not hides, (a, b), unseen, minimal, share))
        if lost and (near > 2 or plant.problem.p == 1):
            break
    for _, between, unseen, minimal, share in sorted(roots, key=itemgetter(0))[:MOST_ROOTS]:
        g = minimal(fmpq_poly([1, 1], 2))  # in t = 2 share - 1
        if witness := algebraic_mode(plant, between, unseen, g, float(2 * share - 1), clock):
            raise IllPosed(witness)
    if lost:
        raise Irrational.near(plant, *lost)
