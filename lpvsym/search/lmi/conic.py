"""One semidefinite program, and the choice of its solver.

Clarabel takes the small ones, and `interior` the large. CVXPY takes them all if the user names one
of its solvers, and sends to SCS any on which Clarabel breaks down.
"""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from ...numerics.rounding import Array
from ...runtime.effort import SMALLER_MODEL, Clock, GaveUp, OutOfTime, Oversized
from .affine import Affine, DecisionVariable, KroneckerTerm, Values
from .interior import solve_interior
from .stacks import Products, Stack, triangle

# Names the user's solver. Worker processes inherit it.
CHOICE = "LPVSYM_LMI_SOLVER"

# Clarabel takes a program whose blocks need fewer operations than this in each step, and one with
# more unknowns than this, whose sparsity it can use.
SMALL_STEP, MOST_DENSE = 4e5, 5000

# The most numbers in a program for Clarabel or CVXPY, which keeps it within about 2 GB.
MOST_WRITTEN_OUT = 60_000_000

Answer = tuple[Array, list[Array]]


class Breakdown(GaveUp):
    """The solver failed, which says nothing of whether the program has a solution."""


@contextmanager
def lmi_solver(name: str | None) -> Iterator[None]:
    """Send each program through CVXPY to this solver, here and in processes begun meanwhile."""
    before = os.environ.get(CHOICE, "")
    os.environ[CHOICE] = name or before
    try:
        yield
    finally:
        os.environ[CHOICE] = before


def lmi_solvers() -> list[str]:
    """The solvers of CVXPY that are installed and take semidefinite programs."""
    from cvxpy.reductions.solvers.defines import INSTALLED_CONIC_SOLVERS, SOLVER_MAP_CONIC

    def takes_psd(name: str) -> bool:
        cones = SOLVER_MAP_CONIC[name].SUPPORTED_CONSTRAINTS
        return any("PSD" in cone.__name__ for cone in cones)

    return sorted(filter(takes_psd, INSTALLED_CONIC_SOLVERS))


class Semidefinite(NamedTuple):
    """A stack of matrices, and the products that add to them. All their unknowns have one order."""

    plain: Affine
    products: Sequence[KroneckerTerm] = ()

    @property
    def unknowns(self) -> list[DecisionVariable]:
        return list(dict.fromkeys([*self.plain.terms, *(x.unknown for x in self.products)]))

    @property
    def width(self) -> int:
        return sum(len(x.guess) for x in self.unknowns)

    def written_out(self) -> Affine:
        return sum((x.written_out() for x in self.products), self.plain)


@dataclass(frozen=True)
class _Program:
    """The least cost with each matrix of each stack in `semidefinite` so, and with `zero` = 0."""

    cost: Affine
    semidefinite: Sequence[Semidefinite]
    zero: Sequence[Affine]

    @cached_property
    def places(self) -> dict[DecisionVariable, Array]:
        parts = *self.semidefinite, *map(Semidefinite, self.zero), Semidefinite(self.cost)
        unknowns = dict.fromkeys(x for M in parts for x in M.unknowns)
        ends = pairwise(accumulate((len(x.guess) for x in unknowns), initial=0))
        return {x: np.arange(*pair) for x, pair in zip(unknowns, ends, strict=True)}

    @cached_property
    def guess(self) -> Array:
        return np.concatenate([x.guess for x in self.places])

    def _row(self, scalar: Affine) -> Array:
        row = np.zeros(len(self.guess))
        for x, M in scalar.terms.items():
            row[self.places[x]] = M.ravel()
        return row

    @cached_property
    def q(self) -> Array:
        return self._row(self.cost)

    @cached_property
    def equations(self) -> tuple[Array, Array]:
        """E and e, with E x + e = 0."""
        E = np.reshape([*map(self._row, self.zero)], (len(self.zero), len(self.guess)))
        return E, np.array([M.constant.item() for M in self.zero])

    def _stack(self, M: Affine, products: Products | None = None) -> Stack:
        # A stack that has no unknown gets those of the cost, with zeros for its terms.
        M = M if M.terms else M + 0 * self.cost
        terms = np.concatenate([x.swapaxes(1, 2) for x in M.terms.values()], axis=2)
        columns, used = np.concatenate([self.places[x] for x in M.terms]), terms.any(axis=(0, 1, 3))
        parts = M.constant, terms, *((products.left, products.right) if products else ())
        if not all(np.isfinite(x).all() for x in parts):
            raise FloatingPointError("the program has a coefficient that is not finite")
        terms = terms if used.all() else terms[:, :, used].copy()
        return Stack(M.constant, terms, columns[used], products)

    @cached_property
    def stacks(self) -> list[Stack]:
        """With every product written out."""
        numbers = sum(x.plain.constant.size * x.width for x in self.semidefinite)
        if numbers > MOST_WRITTEN_OUT:
            raise Oversized("the semidefinite program", f"{numbers:,} numbers", SMALLER_MODEL)
        return [self._stack(each.written_out()) for each in self.semidefinite]

    def kept(self, blocks: Semidefinite) -> Products:
        unknowns, left, right = zip(*blocks.products, strict=True)
        columns = np.array([self.places[x] for x in unknowns])
        return Products(columns, np.array(left), np.stack(right, axis=1))

    def quickest(self, blocks: Semidefinite) -> Stack:
        """With its products kept, if the interior-point method is then quicker."""
        if blocks.products:
            products = self.kept(blocks)
            (count, size, _), width = blocks.plain.shape, blocks.width
            if products.operations < count * width * size**2 * (8 * size + 40 + width / 2):
                return self._stack(blocks.plain, products)
        return self._stack(blocks.written_out())

    @cached_property
    def units(self) -> Array:
        """For each unknown, the unit in which its greatest coefficient is 1."""
        sizes = np.zeros(len(self.guess))
        for x in self.stacks:
            sizes[x.columns] = np.maximum(sizes[x.columns], np.abs(x.terms).max(axis=(0, 1, 3)))
        return 1 / np.maximum(sizes, 1e-9)


def _unpacked(vector: Array, size: int) -> Array:
    rows, columns, weights = triangle(size)
    entries = vector.reshape(-1, len(weights)) / weights
    M = np.zeros((len(entries), size, size))
    M[:, rows, columns] = M[:, columns, rows] = entries
    return M


def _cone_form(program: _Program) -> tuple[Any, Array, list[int]]:
    """A and b with b - Ax in Clarabel's cones, for x in its units; and where each stack starts."""
    from scipy.sparse import csc_matrix  # slow to load, and a guess often settles a problem

    (E, e), parts, triplets, tops = program.equations, [], [], [0]
    for each in program.stacks:
        (rows, others, weights), columns = triangle(each.size), each.columns
        packed = each.terms[:, rows, :, others].swapaxes(0, 1) * weights[:, None]
        b = (each.constant[:, rows, others] * weights).ravel()
        parts.append((b, packed.reshape(len(b), len(columns)), columns))
    for _, M, columns in (parts := [*parts, (e, E, np.arange(E.shape[1]))]):
        i, j = np.nonzero(M)
        triplets.append((tops[-1] + i, columns[j], -M[i, j] * program.units[columns[j]]))
        tops.append(tops[-1] + len(M))
    i, j, values = map(np.concatenate, zip(*triplets, strict=True))
    A = csc_matrix((values, (i, j)), shape=(tops[-1], E.shape[1]))
    return A, np.concatenate([b for b, _, _ in parts]), tops


def _by_clarabel(program: _Program, clock: Clock) -> Answer:
    try:
        import clarabel
    except (ImportError, OSError) as error:
        raise GaveUp(f"clarabel cannot be imported ({error}); install it again") from None

    cones, shapes = [], [each.constant.shape for each in program.stacks]
    for count, size, _ in shapes:
        cones += (
            [clarabel.PSDTriangleConeT(size)] * count
            if size > 1
            else [clarabel.NonnegativeConeT(count)]
        )
    cones += [clarabel.ZeroConeT(1)] * len(program.zero)
    A, b, tops = _cone_form(program)
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.chordal_decomposition_enable = False
    settings.max_threads, settings.time_limit = 1, max(clock.left(), 0)
    P, q = type(A)((A.shape[1],) * 2), program.q * program.units
    try:
        result = clarabel.DefaultSolver(P, q, A, b, cones, settings).solve()
    except BaseException as error:
        # A panic in Rust arrives as this class, which is no Exception and cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise Breakdown(f"the semidefinite solver failed ({error})") from None
    clock.check()
    # A point that is short of the optimum may serve: each is tested before it is used.
    status = clarabel.SolverStatus
    usable = (status.Solved, status.AlmostSolved, status.InsufficientProgress, status.MaxIterations)
    point, dual = np.array(result.x) * program.units, np.array(result.z)
    if result.status not in usable or not np.isfinite(point).all():
        kind = Breakdown if result.status == status.NumericalError else GaveUp
        raise kind("the semidefinite solver found no usable answer")
    return point, [_unpacked(dual[tops[k] : tops[k + 1]], x[1]) for k, x in enumerate(shapes)]


def _by_cvxpy(program: _Program, solver: str, clock: Clock) -> Answer:
    import cvxpy

    x, (E, e), units = cvxpy.Variable(len(program.guess)), program.equations, program.units

    def semidefinite(constant: Array, terms: Array, columns: Array) -> Any:
        by_entry = (terms * units[columns, None]).swapaxes(1, 2).reshape(constant.size, -1)
        return (by_entry @ x[columns]).reshape(constant.shape, "C") + constant >> 0

    blocks = [
        [semidefinite(B, M, each.columns) for B, M in zip(each.constant, each.terms, strict=True)]
        for each in program.stacks
    ]
    constraints = [block for each in blocks for block in each] + [(E * units) @ x + e == 0] * len(
        e[:1]
    )
    problem = cvxpy.Problem(cvxpy.Minimize(program.q * units @ x), constraints)
    seconds = min(max(clock.left(), 0.01), 1e9)
    options = {"SCS": {"eps": 1e-7, "max_iters": 5000, "time_limit_secs": seconds}}
    try:
        problem.solve(solver, **options.get(solver, {}))  # type: ignore[no-untyped-call]
    except cvxpy.SolverError as error:
        raise GaveUp(f"the semidefinite solver failed ({error})") from None
    clock.check()
    if x.value is None:
        raise GaveUp("the semidefinite solver found no usable answer")
    return x.value * units, [np.array([block.dual_value for block in each]) for each in blocks]


def _answer(program: _Program, accuracy: float, clock: Clock) -> Answer:
    if chosen := os.environ.get(CHOICE):
        return _by_cvxpy(program, chosen, clock)
    shapes = ((*x.plain.shape[:2], x.width) for x in program.semidefinite)
    sizes = ((count, math.comb(size + 1, 2), width) for count, size, width in shapes)
    operations = sum(count * d * (d**2 / 3 + d * width + width**2) for count, d, width in sizes)
    if operations > SMALL_STEP and len(program.guess) <= MOST_DENSE:
        stacks, equations = [*map(program.quickest, program.semidefinite)], program.equations
        return solve_interior(program.q, stacks, *equations, program.guess, accuracy, clock)
    try:
        return _by_clarabel(program, clock)
    except Breakdown as cause:
        try:
            return _by_cvxpy(program, "SCS", clock)
        except OutOfTime:
            raise
        except (GaveUp, ImportError):
            raise cause from None


def solve_conic(
    cost: Affine,
    semidefinite: Sequence[Semidefinite],
    zero: Sequence[Affine],
    accuracy: float,
    clock: Clock,
) -> tuple[Values, list[Array]]:
    """The unknowns of least cost, and the dual matrices of each stack in `semidefinite`.

    The cost is found to this relative `accuracy`, or better.
    """
    clock.check()
    program = _Program(cost, semidefinite, zero)
    point, duals = _answer(program, accuracy, clock)
    return {x: point[places] for x, places in program.places.items()}, duals
