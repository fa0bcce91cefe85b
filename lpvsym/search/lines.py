"""Where a mode becomes hidden along a segment of the polytope, by exact root finding."""

import random
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, islice
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly

from ..verifier.problem import Point, Problem
from ..verifier.text import rounded
from .effort import Clock, GaveUp
from .hidden import krylov, obvious_points, pair, to_flint
from .numbers import floats, simplest

# Above this many states, the search along lines is too slow.
LINE_STATES = 12


class Irrational(GaveUp):
    """The plant is not well posed, but at no point that a witness can name."""

    @staticmethod
    def near(problem: Problem, at: Point, unseen: bool) -> "Irrational":
        pairs = zip(problem.parameters, problem.locate(at), strict=True)
        place = ", ".join(f"{name} = {rounded(value)}" for name, value in pairs)
        return Irrational(
            f"the plant seems not to be {'detectable' if unseen else 'stabilisable'} near {place}, "
            "but no rational point there shows it exactly: keep the range clear of that point"
        )


def _between(a: Point, b: Point, share: Fraction) -> Point:
    return tuple(x + share * (y - x) for x, y in zip(a, b, strict=True))


def _rank_drops(problem: Problem, a: Point, b: Point, unseen: bool, clock: Clock) -> Any:
    """A polynomial whose roots are where the Krylov matrix loses rank between a and b.

    It is the common factor of the determinants of two random square compressions.
    """
    n, draw = problem.n, random.Random(0)
    (A, B), (A_end, B_end) = (
        map(to_flint, pair(problem, problem.locate(x), unseen)) for x in (a, b)
    )

    def rows(share: Any) -> Any:
        return krylov(A + (A_end - A) * share, B + (B_end - B) * share)

    def mixer(height: int, width: int) -> Any:
        return fmpq_mat(height, width, [draw.randint(-99, 99) for _ in range(height * width)])

    rank, common = rows(fmpq(3571, 10007)).rank(), fmpq_poly([])
    for _ in range(2 if rank else 0):
        left, right = mixer(rank, n * B.ncols()), mixer(n, rank)
        polynomial, known = fmpq_poly([]), fmpq_poly([1])
        for k in range(rank * n + 2):  # Newton's interpolation, until it predicts two values
            clock.check()
            miss = (left * rows(k) * right).det() - polynomial(k)
            polynomial += known * (miss / known(k))
            known *= fmpq_poly([-k, 1])
            if k > polynomial.degree() + 2 and polynomial.degree() >= 0:
                break
        common = common.gcd(polynomial)
    return common


def _hides_unstable_mode(problem: Problem, at: Point, nearby: Point, unseen: bool) -> bool:
    """Whether an unstable mode is far nearer to being hidden at one point than at the other."""

    def reach(at: Point) -> tuple[Any, Any]:
        A, B = map(floats, pair(problem, problem.locate(at), unseen))
        modes, left = np.linalg.eig(A.T)
        return modes, np.abs(left.T @ B).max(axis=1)

    (modes, here), (others, there) = reach(at), reach(nearby)
    there = there[np.abs(modes[:, None] - others).argmin(axis=1)]
    return bool(((modes.real > 1e-12 * np.abs(modes).max()) & (here < 1e-6 * there)).any())


def _segments(problem: Problem) -> Iterator[tuple[Point, Point]]:
    """Along the axes through the simplest point of a box; then between vertices and the centre."""
    if problem.ranges is not None and problem.p > 1:
        plain = [simplest(*ends) for ends in problem.ranges]
        for k, (low, high) in enumerate(problem.ranges):
            yield (*plain[:k], low, *plain[k + 1 :]), (*plain[:k], high, *plain[k + 1 :])
    yield from islice(combinations(reversed(obvious_points(problem)), 2), 40)


def points_on_lines(problem: Problem, kinds: Sequence[bool], clock: Clock) -> Iterator[Point]:
    """Rational candidates; after them, `Irrational` if the plant fails at some other root."""
    lost = None
    for a, b in _segments(problem) if problem.n <= LINE_STATES else ():
        for unseen in kinds:
            polynomial = _rank_drops(problem, a, b, unseen, clock)
            for factor, _ in polynomial.factor()[1] if polynomial.degree() > 0 else ():
                if factor.degree() == 1:
                    root = -factor[0] / factor[1]
                    if 0 < root < 1:
                        yield _between(a, b, Fraction(int(root.p), int(root.q)))
                    continue
                roots = () if lost else factor.complex_roots()
                for share in (Fraction(float(z.real)) for z, _ in roots if z.imag == 0):
                    at, nearby = _between(a, b, share), _between(a, b, share * Fraction(999, 1000))
                    if 0 < share < 1 and _hides_unstable_mode(problem, at, nearby, unseen):
                        lost = at, unseen
    if lost:
        raise Irrational.near(problem, *lost)
