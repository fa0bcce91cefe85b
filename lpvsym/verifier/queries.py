"""A problem as callers get it: the kernel's record, with ways to look at its plant."""

from dataclasses import fields
from functools import cached_property
from typing import Self

from .budget.limits import DEFAULT_LIMITS
from .kernel import problem as kernel
from .kernel.algebra.matrix import Matrix
from .kernel.plant import Plant, open_loop
from .kernel.problem import Point


class Problem(kernel.Problem):
    """No proof uses these methods."""

    @classmethod
    def of(cls, record: kernel.Problem) -> Self:
        return cls(*(getattr(record, field.name) for field in fields(kernel.Problem)))

    @cached_property
    def _plant(self) -> Plant:
        return Plant(self, DEFAULT_LIMITS)

    def corner_count(self) -> int:
        return self._plant.polytope.corner_count()

    def corners(self) -> list[Point]:
        """Points whose convex hull is the polytope."""
        return self._plant.polytope.corners()

    def locate(self, at: Point) -> Point:
        """The rho of a witness: `at` itself in a box, else the vertices weighted by `at`."""
        return self._plant.polytope.locate(at)

    def plant(self, rho: Point) -> tuple[Matrix, Matrix]:
        """A(rho) and B(rho), with any mass matrix divided out and irrational entries rounded."""
        A, B = self._plant.at(tuple(rho), open_loop)
        return A.centre(), B.centre()

    def closed_loop(self, rho: Point, K: Matrix) -> Matrix:
        A, B = self.plant(rho)
        return A - B @ K

    def __getstate__(self) -> dict[str, object]:
        return {name: x for name, x in vars(self).items() if name != "_plant"}
