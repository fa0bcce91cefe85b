"""A storage function whose X follows rho, as a table, for claims that may use the rates."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...numerics.rounding import Array
from ...runtime.effort import Effort
from ...verifier.core.matrix import Matrix
from ...verifier.gone import Closed
from ...verifier.model.certificate import Dissipation
from ...verifier.model.formulas.ratio import Ratio
from ...verifier.model.plant import Local
from ...verifier.model.problem import Table
from ...verifier.model.regions.cells import Cell, box_cell
from ..lmi.affine import Affine, Expression
from ..lmi.inequality import Inequality, negative
from ..varying import loops as varying
from ..varying.coefficients import Root, patches
from ..varying.ladder import CUT_SECONDS, MOST_SECONDS, SPLINE_CORNERS, Ladder, Rung
from ..varying.program import Program, cover_of
from ..varying.shape import Variable
from ..varying.spline import Spline
from .blocks import Supply, blocks
from .loops import Loops
from .storage import Storage

# The most unknowns of X on one cell, and in all.
CELL_UNKNOWNS, UNKNOWNS = 130, 700

# The degree and the number of cells of each X to try, with one parameter and with several.
ONE_PARAMETER = ((1, 1), (3, 1), (2, 4), (2, 8), (2, 16))
SEVERAL = ((1, 1), (1, 3), (1, 8))

# A gain that is small by cancellation needs a nearly singular X, whose Bernstein coefficients are
# definite only on small parts. So a cubic is also tried with so many halvings.
FINE_CUTS = (6, 9)


@dataclass(frozen=True)
class _WithLoop:
    """The verifier's selection, after the A_s and B_s that a `Condition` starts with."""

    closed: Closed

    def __call__(self, at: Local) -> Sequence[Ratio]:
        return at.A_s, at.B_s, *self.closed(at)


def _condition(
    loops: Loops, supply: Supply, like: Supply, forced: bool = True
) -> varying.Condition:
    def own(
        one: Array, X: Expression, _: Array, __: Array, *selected: Array
    ) -> tuple[Affine, Affine]:
        rows = loops.rows_of(loops.boxes[0], *selected)
        return blocks(supply, one, X, rows if forced else rows._replace(G=0 * rows.G, H=0 * rows.H))

    J = loops.basis.columns @ supply.error_map(loops.plant.problem.n)
    return varying.Condition(_WithLoop(loops.select), own, J, like.scaling)


@dataclass(frozen=True, kw_only=True)
class SplineStorage(Storage):
    """X is the stack of a spline's Bernstein coefficients."""

    program: Program

    @property
    def pieces(self) -> int:
        return len(self.program.patches)

    @property
    def cells(self) -> list[tuple[Cell | None, Sequence[int]]]:
        return [(root.cell, root.basis.numbers) for root in self.program.roots]

    def conditions(
        self, loops: Loops, X: Sequence[Expression], supply: Supply, like: Supply
    ) -> list[Inequality]:
        forced = loops is not self.loops.unforced
        program = replace(self.program, condition=_condition(self.loops, supply, like, forced))
        if not forced:  # the verifier checks the first interval on whole root cells
            program = replace(program, patches=patches(program.roots, ()), relaxed=False)
        return [replace(each, half=loops.half) for each in program.system(X, 1.0)[: self.pieces]]

    def _posed(self, supply: Supply) -> tuple[list[Affine], list[Inequality], Affine, Any]:
        program = replace(self.program, condition=_condition(self.loops, supply, supply))
        system, trace, cases = program.posed(1.0)
        system[: self.pieces] = (replace(x, half=self.loops.half) for x in system[: self.pieces])
        if supply.N is None and program.shape.degree > 1 and program.patches[0].cuts:
            # The bounds on inputs and outputs take each coefficient to be definite.
            pairs = zip(program.patches, program.frames, strict=True)
            backs = {k: np.linalg.inv(frame) for patch, frame in pairs for k in patch.numbers}
            system += [negative(-M.T @ program.unknowns[k] @ M) for k, M in backs.items()]
        return program.unknowns, system, trace, [*cases, *([] for _ in system[len(cases) :])]

    def _is_positive(self, X: Sequence[Array]) -> bool:
        if self.supply.N is None:
            return super()._is_positive(X)
        coefficients = (patch.lyapunov(X).constant for patch in self.program.patches)
        return all(np.linalg.eigvalsh(M).min() > 0 for M in coefficients)

    def _about(self, X: Array) -> Self:
        return replace(super()._about(X), program=self.program.about(X, None))

    def scaled(self, factor: float) -> Self:
        frames = [frame * math.sqrt(factor) for frame in self.program.frames]
        program = replace(self.program, guess=self.program.guess * factor, frames=frames)
        return replace(super().scaled(factor), program=program)

    def _written(self, X: Sequence[Matrix], multipliers: Sequence[Matrix | None]) -> Dissipation:
        table = self.program.shape.written(X, self.loops.plant.problem)
        assert isinstance(table, Table)
        return Dissipation(table, *cover_of(self.program, multipliers))


def _parameters(ladder: Ladder, loops: Loops) -> list[Variable]:
    """Those that move the loop most come first, and then those of the other signals."""
    plant, found = loops.plant, list(ladder.parameters)
    others = set[int]().union(*map(plant.uses, ("Bw", "Cz", "Dz"))) if loops.rows.Pw.size else set()
    for index in sorted(others - {v.index for v in found}):
        low, high = plant.polytope.bounds[index]
        found += [Variable.over(index, low, high)] if low < high else []
    return found


def _shapes(ladder: Ladder, loops: Loops) -> Iterator[Spline]:
    plant, each = loops.plant, math.comb(loops.plant.problem.n + 1, 2)
    affordable = max(int(math.log2(CELL_UNKNOWNS * ladder.effort.generosity / each)), 1)
    parameters = tuple(_parameters(ladder, loops)[: 1 if plant.roots[0].simplex else affordable])
    ends = [plant.polytope.bounds[v.index] for v in parameters]
    inner = [
        {x for x in plant.breakpoints[v.index] if a < x < b}
        for v, (a, b) in zip(parameters, ends, strict=True)
    ]
    shape = Spline(
        parameters, tuple((a, *sorted(x), b) for x, (a, b) in zip(inner, ends, strict=True)), 1
    )
    seen = set()
    for degree, cells in (SEVERAL if parameters[1:] else ONE_PARAMETER) if parameters else ():
        # A knot in a hull of vertices would make the proof cover its whole bounding box.
        while shape.cells < cells and not (plant.roots[0].simplex and plant.roots[0].axes > 1):
            shape = shape.refined(ladder.loops.lyapunov_at, ladder.loops.centre)
        shape = replace(shape, degree=degree)
        if shape not in seen and shape.count * each <= UNKNOWNS * ladder.effort.generosity:
            seen.add(shape)
            yield shape


def _varying(loops: Loops) -> tuple[varying.Loops, varying.Condition]:
    """The loops as the search for X(rho) takes them, and a condition of the right size."""
    n, rows = loops.plant.problem.n, loops.rows
    sizes = n * bool(loops.timing.age), rows.Pw.shape[-1], rows.P.shape[-2] - n
    S, M, N = (np.eye(size) if size else None for size in sizes)
    moved = varying.Loops(loops.plant, loops.boxes[0], loops.basis.T or Matrix.identity(n))
    return moved, _condition(loops, Supply(0, M, N, S), Supply(0, M, N, S))


def _guess(loops: Loops, rung: Rung) -> SplineStorage:
    program = rung.start()
    X = program.guess
    return SplineStorage(loops, rung.relaxed, X, X.mean(axis=0), program=program)


def spline_guesses(loops: Loops, effort: Effort) -> Iterator[SplineStorage]:
    """Richer and richer tables, as far as the solver and the verifier can afford them."""
    (moved, condition), most = _varying(loops), MOST_SECONDS * effort.generosity
    has_outputs = loops.rows.P.shape[-2] > loops.plant.problem.n
    for shape in _shapes(Ladder(moved, condition, effort), loops):
        effort.clock.check()
        roots = [Root(moved, shape, condition, cell) for cell in shape.roots(loops.plant)]
        rung = Rung(roots, Rung(roots, False).corners > SPLINE_CORNERS)
        if rung.fits(most):
            yield _guess(loops, rung.refined(CUT_SECONDS * effort.generosity))
        if has_outputs and shape.degree == 3 and roots[0].cell.axes == 1:
            finer = (replace(rung, cuts=(0,) * count) for count in FINE_CUTS)
            yield from (_guess(loops, each) for each in finer if each.fits(most))


def linear_on_cell(like: Storage, axis: int) -> SplineStorage:
    """A guess of an X that is linear along one axis of a cell of a box, about a constant one."""
    loops, cell = like.loops, like.loops.cell
    assert cell is not None and not cell.simplex
    ranges = [(min(x), max(x)) for x in zip(*cell.corners(), strict=True)]
    index = next(k for k, step in enumerate(cell.edges[axis].rows[0][1:]) if step)
    shape = Spline((Variable.over(index, *ranges[index]),), (ranges[index],), 1)
    moved, condition = _varying(loops)
    roots, X = [Root(moved, shape, condition, box_cell(ranges))], np.array([like.X_size] * 2)
    frames = [np.linalg.cholesky(like.X_size).T]
    program = Program(roots, patches(roots, ()), like.relaxed, X, frames, condition)
    return SplineStorage(loops, like.relaxed, X, like.X_size, program=program)
