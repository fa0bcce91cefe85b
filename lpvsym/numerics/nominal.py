"""Exact numbers that stand in for a plant where the search needs no enclosure of it."""

from fractions import Fraction
from itertools import chain

from ..verifier.core.matrix import Matrix
from ..verifier.model.formulas.formula import FUNCTIONS
from ..verifier.model.loop import loop_matrices
from ..verifier.model.plant import Plant, Select
from ..verifier.model.problem import Point
from ..verifier.model.regions.cells import point_cell
from ..verifier.rules import Form, control_form
from .places import centre_of


def at_centre(form: Form) -> Form:
    """The form at the centre of its cell, without radii."""
    A, B, W, Q = (M.centre().reduced() for M in form)
    return A, B, W, Q


def nominal(plant: Plant, rho: Point, select: Select = loop_matrices) -> list[Matrix]:
    """The matrices at a point. An irrational entry becomes a rational one close to it."""
    return [M if M.is_exact else _short(M) for M in plant.at(rho, select)]


def _short(M: Matrix) -> Matrix:
    def entry(known: object, x: Fraction) -> Fraction:
        return x if isinstance(known, int) else Fraction(float(x))

    return Matrix.of(map(entry, *rows) for rows in zip(M.rows, M.centre().fractions(), strict=True))


def central_form(plant: Plant, rho: Point | None = None) -> Form:
    """The Riccati form at a point; by default at the centre of the polytope."""
    cell = point_cell(centre_of(plant.polytope) if rho is None else rho)
    A, B, W, Q = (M if M.is_exact else _short(M) for M in control_form(plant, cell))
    return A, B, W, Q


def affine_terms(plant: Plant, select: Select = loop_matrices) -> list[list[Matrix]]:
    """For a plant that is affine: the matrices at the centre of the bounds, and then their slopes
    along each parameter.
    """
    bounds = plant.polytope.bounds
    centre = tuple((low + high) / 2 for low, high in bounds)
    terms = [list(plant.at(centre, select))]
    for i, (low, high) in enumerate(bounds):
        ends = zip(plant.at((*centre[:i], high, *centre[i + 1 :]), select), terms[0], strict=True)
        terms.append([(M - middle) * (2 / (high - low) if low < high else 0) for M, middle in ends])
    return terms


def affine_coefficients(plant: Plant) -> tuple[tuple[Matrix, ...], tuple[Matrix, ...]]:
    """A_0, A_1, ... with A_s(rho) = A_0 + sum of rho_i A_i, and B alike, for an affine plant."""
    (A, B), *slopes = affine_terms(plant)
    for (A_i, B_i), (low, high) in zip(slopes, plant.polytope.bounds, strict=True):
        A, B = A - A_i * ((low + high) / 2), B - B_i * ((low + high) / 2)
    return (A, *(x for x, _ in slopes)), (B, *(x for _, x in slopes))


def calls_functions(plant: Plant) -> bool:
    """Whether an elementary function of a parameter is in any formula."""
    stack = [node for x in plant.functions.values() if isinstance(x, tuple) for node in chain(*x)]
    seen = set(stack)
    while stack:
        node = stack.pop()
        if node.uses and node.kind in (*FUNCTIONS, "sinc"):
            return True
        stack += set(node.arguments) - seen
        seen.update(node.arguments)
    return False
