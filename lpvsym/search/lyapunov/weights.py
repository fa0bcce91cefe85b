"""The form of a Lyapunov matrix, and how each weight of a program is held in floating point."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ...numerics.loop import FloatLoop
from ...numerics.rounding import Array, decimals, exactly, floats
from ...verifier.core.matrix import Matrix
from ...verifier.model.certificate import Monomials, Weight
from ...verifier.model.problem import Table
from ...verifier.rules import Conditions, Structure, Unknown, View
from ..lmi.affine import Affine, diagonal, full, symmetric
from ..lmi.shortening import DIGITS
from .polynomial import Chebyshev
from .spline import CONSTANT, Axis, Spline

Shape = Spline | Chebyshev

# For each weight, a stack of its coefficients.
Coefficients = Mapping[str, Array]


@dataclass(frozen=True)
class Form:
    """How the Lyapunov matrices follow rho, and how their inequalities are to be checked.

    The Lyapunov matrices have that `shape`, and all other weights are constant. In a digital loop,
    a Lyapunov matrix has `clock_degree` on each of `clock_pieces` equal parts of its time. If
    `relaxed`, multipliers stand in for the corners of the box. Each cell is halved `halvings`
    times in all, along the axes on which an inequality curves.
    """

    shape: Shape = CONSTANT
    relaxed: bool = False
    halvings: int = 0
    clock_degree: int = 0
    clock_pieces: int = 1


@dataclass(frozen=True, eq=False)
class Slot:
    """One weight: the sum of its coefficients times the basis functions of its shape.

    One that acts on the loop's state is held in the basis of `view`. `known` has the coefficients
    of one that is not sought.
    """

    name: str
    kind: Unknown
    shape: Shape
    view: FloatLoop
    known: Sequence[Matrix] | None = None

    @property
    def on_state(self) -> bool:
        return self.kind.shape[1] == self.view.order > 1 and not self.is_diagonal

    @property
    def is_diagonal(self) -> bool:
        return self.kind.structure is Structure.DIAGONAL

    @property
    def is_symmetric(self) -> bool:
        return self.kind.structure is not Structure.FULL

    @property
    def is_scalar(self) -> bool:
        return self.kind.shape == (1, 1)

    @property
    def entries(self) -> int:
        """How many numbers one coefficient has."""
        height, width = self.kind.shape
        if not self.is_symmetric:
            return height * width
        return height if self.is_diagonal else height * (height + 1) // 2

    def moved(self, coefficients: Sequence[Matrix]) -> Array:
        """From the user's states."""
        if self.on_state and self.is_symmetric:
            return np.array([*map(self.view.moved, coefficients)])
        return np.array(
            [floats(M @ self.view.inverse if self.on_state else M) for M in coefficients]
        )

    def restored(self, values: Array) -> tuple[Matrix, ...]:
        """In the user's states, with all the digits."""
        if self.on_state and self.is_symmetric:
            return tuple(map(self.view.restored, values))
        exact = map(exactly, (values + values.mT) / 2 if self.is_symmetric else values)
        return tuple(M @ self.view.basis if self.on_state else M for M in exact)

    def roundings(self, precise: Sequence[Matrix]) -> Iterator[tuple[Matrix, ...]]:
        """The coefficients to more and more digits."""
        if self.is_symmetric:
            return self.shape.roundings(precise)
        return (tuple(decimals(floats(M), digits) for M in precise) for digits in DIGITS)

    def written(self, coefficients: Sequence[Matrix]) -> Weight:
        return self.shape.written(coefficients, self.view.exact.plant.problem)

    def unknown(self, value: Array, size: Array) -> Affine:
        """One coefficient, in units in which the definite matrix `size` is I."""
        if not self.is_symmetric:
            return full(self.name, value)
        if self.is_diagonal:
            return diagonal(self.name, np.diagonal(value) / np.diagonal(size)) * size
        return symmetric(self.name, value, np.linalg.cholesky(size))


def _on_clock(conditions: Conditions, name: str, form: Form) -> Axis | None:
    """The axis of the clock over the times at which the weight is read, if it flows."""
    times: list[Fraction] = []
    for each in conditions.inequalities:
        for term in each.terms if each.clock else ():
            if name in term.weights and each.clock:
                times += [Fraction(0)] if term.view is View.RESTARTED else each.clock
    flows = any(each.drifting == name for each in conditions.inequalities)
    if not (form.clock_degree and flows and len(set(times)) > 1):
        return None
    start, step = min(times), (max(times) - min(times)) / form.clock_pieces
    knots = tuple(start + k * step for k in range(form.clock_pieces + 1))
    return Axis(conditions.problem.p, knots, form.clock_degree)


def _left_out(conditions: Conditions, fixed: Mapping[str, Weight]) -> set[str]:
    """The optional weights that multiply another unknown, such as N beside T."""
    terms = (term for each in conditions.inequalities for term in each.terms)
    products = (
        [x for x in term.weights if x in conditions.unknowns.keys() - fixed] for term in terms
    )
    return {x for names in products if names[1:] for x in names if conditions.unknowns[x].optional}


def slots_of(
    conditions: Conditions, view: FloatLoop, form: Form, fixed: Mapping[str, Weight]
) -> dict[str, Slot]:
    found, left_out = {}, _left_out(conditions, fixed)
    for name, kind in conditions.unknowns.items():
        shape = form.shape if kind.lyapunov else CONSTANT
        if (W := fixed.get(name)) is not None:
            assert not isinstance(W, Monomials)
            shape = Spline.of(W, conditions.problem) if isinstance(W, Table) else CONSTANT
            found[name] = Slot(name, kind, shape, view, W.values if isinstance(W, Table) else [W])
        elif name not in left_out:
            if kind.lyapunov and (clock := _on_clock(conditions, name, form)):
                assert isinstance(shape, Spline)
                shape = replace(shape, axes=(*shape.axes, clock))
            found[name] = Slot(name, kind, shape, view)
    for name, M in conditions.given.items():
        found[name] = Slot(name, Unknown(M.shape, positive=False), CONSTANT, view, [M.centre()])
    return found
