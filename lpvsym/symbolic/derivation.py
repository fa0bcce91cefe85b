"""Every formula of the method for one plant, in the user's parameter names."""

from collections.abc import Sequence
from functools import cached_property

from sympy import Add, Determinant, Eq, Expr, ImmutableMatrix, Rational, S, Symbol, diag, eye

from ..errors import InputError
from ..verifier.display.text import gain_name
from ..verifier.kernel.algebra.matrix import Matrix
from ..verifier.kernel.problem import Box, Problem
from .algebra import hurwitz_matrix
from .gradient import closed_form
from .names import family, look
from .routh import Expansion, obstacle
from .size import term_bound

MAX_GRADIENT_TERMS = 40


def _affine(parts: Sequence[Matrix], rho: Sequence[Symbol] = ()) -> ImmutableMatrix:
    pairs = list(zip([S.One, *rho], parts, strict=True))

    def entry(i: int, j: int) -> Expr:
        return Add(*(Rational(M.rows[i][j], M.denominator) * x for x, M in pairs if M.rows[i][j]))

    return ImmutableMatrix(*parts[0].shape, entry)


def _upper_equations(M: ImmutableMatrix) -> tuple[Eq, ...]:
    entries = (M[i, j] for i in range(M.rows) for j in range(i, M.cols))
    return tuple(Eq(entry.expand(), 0, evaluate=False) for entry in entries)


class Derivation:
    """The closed loop of a problem, its Routh polynomials, its CARE and its controller.

    Each formula is derived when it is first asked for. Symbols carry no assumptions, so
    `Symbol("rho")` is the parameter rho. Where a parameter has the name of one of our symbols,
    ours gets a prime: `sprime`, `cprime1`, `Pprime1_1`.

    Parameters
    ----------
    problem : Problem

    Attributes
    ----------
    parameters : tuple of Symbol
    states, inputs : tuple of str
        The names of the columns and of the rows of K.
    A, B, Q, R : ImmutableMatrix
        Exact, with A and B affine in the parameters.
    K : ImmutableMatrix
        The gains K1, K2, ... for one input, and K1_1, K1_2, ... for several.
    s : Symbol
    c : tuple of Symbol
        c1, ..., cn, which stand for `coefficients` in what is not multiplied out.

    Examples
    --------
    >>> from lpvsym import Problem
    >>> A, B = [["-rho", 1], [-0.2, 1]], [[1], [0.5]]
    >>> derivation = Derivation(Problem.from_arrays(A, B, 1, 2, parameters={"rho": [0.5, 2]}))
    >>> derivation.routh_polynomials
    (K1 + K2/2 + rho - 1, -K1/2 + K2*rho/2 - K2/5 - rho + 1/5)
    """

    def __init__(self, problem: Problem) -> None:
        m, n, names = problem.m, problem.n, problem.parameters
        self._problem = problem
        self.parameters = tuple(map(Symbol, names))
        self.states, self.inputs = problem.states, problem.inputs
        self.A, self.B = _affine(problem.A, self.parameters), _affine(problem.B, self.parameters)
        self.Q, self.R = _affine([problem.Q]), _affine([problem.R])
        self._gain_endings = [gain_name(m, i, j)[1:] for i in range(m) for j in range(n)]
        self.K = ImmutableMatrix(m, n, family("K", self._gain_endings, names, str))
        (self.s,) = family("s", [""], names, look)
        self.c = family("c", [str(k) for k in range(1, n + 1)], names, look)

    @cached_property
    def closed_loop(self) -> ImmutableMatrix:
        """A_K = A - BK."""
        return self.A - self.B * self.K

    @cached_property
    def expansion(self) -> Expansion | None:
        """The c_k and f_i as elements of QQ[K, rho], far quicker to use than expressions."""
        if obstacle(self._problem):
            return None
        return Expansion(self._problem, (*self.K, *self.parameters), self.A, self.B, self.K)

    @cached_property
    def coefficients(self) -> tuple[Expr, ...] | None:
        """c_1, ..., c_n of det(sI - A_K), or None if they are too large to multiply out."""
        if self.expansion is None:
            return None
        return tuple(c.as_expr() for c in self.expansion.coefficients[1:])

    @cached_property
    def characteristic_polynomial(self) -> Expr:
        """s^n + c_1 s^(n-1) + ... + c_n, with the symbols `c` if `coefficients` is None."""
        c = (S.One, *(self.coefficients or self.c))
        return Add(*(factor * self.s**power for power, factor in enumerate(reversed(c))))

    def hurwitz_matrix(self, order: int) -> ImmutableMatrix:
        """The matrix (c_(2j-i)) in the symbols `c`, whose determinant is Delta_order."""
        if order not in range(1, len(self.c) + 1):
            raise InputError(f"the order is {order}, and must be from 1 to {len(self.c)}")
        return ImmutableMatrix(hurwitz_matrix((S.One, *self.c), order))

    @cached_property
    def expanded(self) -> tuple[bool, ...]:
        """For each f_i, whether it is multiplied out in K and rho, or left in the symbols `c`."""
        if self.expansion is None:
            return (False,) * len(self.c)
        return tuple(f is not None for f in self.expansion.routh)

    def _table_entry(self, order: int, shift: int) -> Expr:
        if self.expansion and (entry := self.expansion.table_entry(order, shift)) is not None:
            return entry.as_expr()
        if order == len(self.c):
            return self.c[-1]
        H = hurwitz_matrix((S.One, *self.c), order, shift)
        return H[0][0] if order == 1 else Determinant(ImmutableMatrix(H))

    @cached_property
    def routh_polynomials(self) -> tuple[Expr, ...]:
        """f_1, ..., f_n: the Hurwitz minors Delta_1, ..., Delta_(n-1), and c_n.

        A_K is Hurwitz exactly where all are positive. One that is not `expanded` is a
        `Determinant` in the symbols `c`.
        """
        return tuple(self._table_entry(order, 0) for order in range(1, len(self.c) + 1))

    @cached_property
    def routh_table(self) -> tuple[tuple[Expr, ...], ...]:
        """The rows for s^n, ..., s^0, without division. The first column is 1, f_1, ..., f_n.

        The row of f_i, for 1 < i < n, is Routh's row times Delta_(i-1). Its entries are minors
        of the Hurwitz matrix, so they exist even where a pivot is zero.
        """
        n = len(self.c)
        rows = (
            (f, *(self._table_entry(order, shift) for shift in range(1, (n - order) // 2 + 1)))
            for order, f in enumerate(self.routh_polynomials, 1)
        )
        return ((S.One, *(self.coefficients or self.c))[::2], *rows)

    def _symmetric(self, letter: str) -> ImmutableMatrix:
        indices = range(1, len(self.c) + 1)
        endings = [f"{min(i, j)}_{max(i, j)}" for i in indices for j in indices]
        symbols = family(letter, endings, self._problem.parameters, look)
        return ImmutableMatrix(len(indices), len(indices), symbols)

    @cached_property
    def P(self) -> ImmutableMatrix:
        """The symmetric unknown P1_1, P1_2, ... of the CARE, and of the cost's equation."""
        return self._symmetric("P")

    @cached_property
    def Y(self) -> ImmutableMatrix:
        """The symmetric unknown Y1_1, Y1_2, ... of the Gramian's equation."""
        return self._symmetric("Y")

    @cached_property
    def optimal_gain(self) -> ImmutableMatrix:
        """R^-1 B'P, which is K* for the stabilising solution of the CARE."""
        return (self.R.inv() * self.B.T * self.P).expand()

    @cached_property
    def care_equations(self) -> tuple[Eq, ...]:
        """A'P + PA - PBR^-1B'P + Q = 0: the upper triangle, row by row."""
        PA = self.P * self.A
        return _upper_equations(PA.T + PA - self.P * self.B * self.optimal_gain + self.Q)

    @cached_property
    def cost_equations(self) -> tuple[Eq, ...]:
        """A_K'P + PA_K + Q + K'RK = 0, which defines P_K: the upper triangle, row by row."""
        PA = self.P * self.closed_loop
        return _upper_equations(PA.T + PA + self.Q + self.K.T * self.R * self.K)

    @cached_property
    def gramian_equations(self) -> tuple[Eq, ...]:
        """A_K Y + YA_K' + I = 0, which defines Y_K: the upper triangle, row by row."""
        AY = self.closed_loop * self.Y
        return _upper_equations(AY + AY.T + eye(len(self.c)))

    @cached_property
    def gradient(self) -> ImmutableMatrix:
        """2(RK - B'P)Y, the gradient of tr P_K, with P and Y from the two equations above."""
        return 2 * (self.R * self.K - self.B.T * self.P) * self.Y

    @cached_property
    def closed_form_gradient(self) -> ImmutableMatrix | None:
        """The gradient in K and rho alone, or None if that is too large or no gain stabilises."""
        if len(self.c) > 2 or term_bound(self._problem) > MAX_GRADIENT_TERMS:
            return None
        if self.expansion is None or not all(self.expansion.coefficients):
            return None
        return closed_form(self.expansion, self.A, self.B, self.K, self.Q, self.R)

    def projection(self, box: Box | None = None) -> ImmutableMatrix:
        """M(K), which acts on vec(K), the columns of K one below the other.

        For a box it is diagonal, with entries 2ab / (2ab + a + b), where a = K_ij - lower_ij and
        b = upper_ij - K_ij. Without a box, the walls are the symbols lower1, upper1, ...
        """
        if box is None:
            lower, upper = (
                ImmutableMatrix(
                    *self.K.shape, family(wall, self._gain_endings, self._problem.parameters, look)
                )
                for wall in ("lower", "upper")
            )
        elif box.lower.shape == self.K.shape:
            lower, upper = _affine([box.lower]), _affine([box.upper])
        else:
            raise InputError(f"the box has shape {box.lower.shape}, and K has {self.K.shape}")
        gaps = zip((self.K - lower).vec(), (upper - self.K).vec(), strict=True)
        return ImmutableMatrix(diag(*(2 * (a * b) / (2 * (a * b) + a + b) for a, b in gaps)))
