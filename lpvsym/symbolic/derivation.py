"""Every formula of the method for one plant, in the user's parameter names."""

from collections.abc import Callable, Sequence
from functools import cached_property

from sympy import QQ, Add, Determinant, Eq, Expr, ImmutableMatrix, Mul, S, Symbol, diag, eye
from sympy.polys.rings import PolyElement, PolyRing

from ..errors import InputError
from ..verifier.display.text import gain_name
from ..verifier.model.design import Source
from ..verifier.model.formulas.formula import Node
from ..verifier.model.plant import Plant
from ..verifier.model.problem import Box, Problem
from . import routh
from .algebra import BudgetSpent, hurwitz_matrix
from .characteristic import Characteristic, characteristic
from .expressions import AsWritten, Expressions
from .frozen import FrozenLoop
from .gradient import gradient_numerators
from .names import family, look
from .quotients import Budget, Quotient, RationalPlant
from .reading import Array, MatrixReading, TableEntry, as_plant, open_loop
from .routh import Coefficients, in_ring
from .size import term_bound, written_length

MAX_GRADIENT_TERMS = 40
# The most operations in one formula that is printed without its definitions.
MAX_LENGTH = 100_000
_NO_OBSERVER = "the observer's model is in the certificate: certify first, and give that"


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
    problem : Problem, or `verdict.plant`
        The second brings the schedule that `certify` chose.
    as_written : bool
        Keep constants and definitions by name in the matrices, and tables as functions. That is
        for a reader. The c_k, the f_i and a plant with a mass matrix always have the numbers.

    Attributes
    ----------
    parameters : tuple of Symbol
    states, inputs : tuple of str
        The names of the columns and of the rows of K.
    A, B, Q, R, N : ImmutableMatrix
        Exact, linearised, and with a mass matrix divided out.
        Q and R are None for a problem without weights.
    K : ImmutableMatrix
        The gains K1, K2, ... for one input, and K1_1, K1_2, ... for several. With a schedule or a
        gain of the user's own, `in_offsets` is true and they are the offsets Delta1, Delta2, ...
    has_gains, is_discrete : bool
        Whether the loop holds `K`, as it does under a gain on the states; and whether it has a dt.
    s : Symbol
    c : tuple of Symbol
        c1, ..., cn, which stand for `coefficients` in what is not multiplied out.
    c0 : Symbol
        The name of `denominator` in print.

    Examples
    --------
    >>> from lpvsym import Problem
    >>> A, B = [["-rho", 1], [-0.2, 1]], [[1], [0.5]]
    >>> derivation = Derivation(Problem.from_arrays(A, B, 1, 2, parameters={"rho": [0.5, 2]}))
    >>> derivation.routh_polynomials
    (K1 + K2/2 + rho - 1, -K1/2 + K2*rho/2 - K2/5 - rho + 1/5)
    """

    def __init__(self, problem: Problem | Plant, *, as_written: bool = False) -> None:
        self.plant = plant = as_plant(problem)
        self._formulas = (AsWritten if as_written else Expressions)(plant)
        m, n = plant.problem.m, plant.problem.n
        self._names = names = tuple(plant.scope.names if as_written else plant.problem.parameters)
        self.parameters = self._formulas.parameters
        self.states, self.inputs = plant.problem.states, plant.problem.inputs
        self.in_offsets = "gain" in plant.functions and not plant.problem.has_observer
        self._gain_endings = [gain_name(m, i, j)[1:] for i in range(m) for j in range(n)]
        letter = "Delta" if self.in_offsets else "K"
        self.K = ImmutableMatrix(m, n, family(letter, self._gain_endings, names, str))
        (self.s,) = family("s", [""], names, look)
        self.frozen = FrozenLoop(plant)
        self.has_gains, self.is_discrete = self.frozen.has_gains, self.frozen.is_discrete
        order = len(self.frozen.states)
        self.c = family("c", [str(k) for k in range(1, order + 1)], names, look)
        (self.c0,) = family("c", ["0"], names, look)

    @cached_property
    def _open_loop(self) -> tuple[ImmutableMatrix, ImmutableMatrix]:
        A, B = self._derived(open_loop)
        return A, B

    def _derived(self, read: Callable[[MatrixReading], Sequence[Array]]) -> list[ImmutableMatrix]:
        """These matrices. With a mass matrix they have numbers, and are in lowest terms."""
        if not ("E" in self.plant.functions or self.plant.problem.written.equations):
            return [*map(ImmutableMatrix, read(self._formulas))]
        try:
            found = read(self._rational)
        except BudgetSpent:
            raise InputError("the inverse of the mass matrix is too large to write out") from None
        return [ImmutableMatrix([[*map(self._quotient, row)] for row in M]) for M in found]

    @property
    def A(self) -> ImmutableMatrix:
        return self._open_loop[0]

    @property
    def B(self) -> ImmutableMatrix:
        return self._open_loop[1]

    @cached_property
    def Q(self) -> ImmutableMatrix | None:
        Q, C = self._formulas.matrix("Q"), self._formulas.matrix("C")
        return C.T * C if Q is None and C is not None else Q

    @cached_property
    def R(self) -> ImmutableMatrix | None:
        return self._formulas.matrix("R")

    @cached_property
    def N(self) -> ImmutableMatrix:
        return self._formulas.matrix("N") or ImmutableMatrix.zeros(*self.K.T.shape)

    @property
    def _weights(self) -> tuple[ImmutableMatrix, ImmutableMatrix]:
        if self.Q is None or self.R is None:
            raise InputError("the problem has no weights, so it has no cost and no LQR gain")
        if self.is_discrete:
            raise InputError("this formula is for continuous time, and the loop has a dt")
        return self.Q, self.R

    def _require_regulator(self) -> None:
        if self.is_discrete or not self.has_gains:
            raise InputError("this formula is for a continuous gain on the states")

    @cached_property
    def _scale(self) -> ImmutableMatrix:
        w = self._formulas.matrix("scale")
        return ImmutableMatrix(eye(self.K.rows) if w is None else diag(*w))

    @cached_property
    def gain(self) -> ImmutableMatrix:
        """The gain that is applied: `K`, or with a schedule K_s + W Delta."""
        return self._formulas.matrix("gain") + self._scale * self.K if self.in_offsets else self.K

    @cached_property
    def closed_loop(self) -> ImmutableMatrix:
        """The matrix of the whole linearised loop: A_K = A - BK for a gain on the states.

        With dt it is the map from one sample to the next, on `loop_states`.
        """
        if self.lacks_observer:
            raise InputError(_NO_OBSERVER)
        P, H = self._derived(self.frozen.matrices)
        return P - H * self.K * ImmutableMatrix(self.frozen.reads.fractions())

    @property
    def lacks_observer(self) -> bool:
        """Whether the loop is incomplete without the observer that `certify` chooses."""
        return self.plant.problem.has_observer and self.plant.observer is None

    def _state_names(self, states: Sequence[Source]) -> tuple[str, ...]:
        """An input in the state is the one in use, or one that waits so many places behind it."""

        def name(source: Source) -> str:
            if source.group != "u":
                return str(self._formulas.variable(source))
            place, j = divmod(source.number, len(self.inputs))
            return f"{self.inputs[j]} ({f'waiting {place}' if place else 'in use'})"

        return tuple(map(name, states))

    @cached_property
    def loop_states(self) -> tuple[str, ...]:
        """The names of the rows and columns of `closed_loop`."""
        return self._state_names(self.frozen.states)

    @cached_property
    def flow(self) -> tuple[tuple[str, ...], ImmutableMatrix]:
        """The states of a digital loop between two samples, and their F."""
        loop = self.frozen.loop
        (F,) = self._derived(lambda at: [loop.flow.matrix(at, loop.states)])
        return self._state_names(loop.states), F

    @cached_property
    def transitions(self) -> dict[str, Expr]:
        """Each matrix exp(F t) by its name, with its t. Its entries are symbols, as Phi1_2 is."""
        period, number = self._formulas.period, self._formulas.number
        return {x.name: x.periods * period + number(x.time) for x in self.frozen.transitions}

    @cached_property
    def _rational(self) -> RationalPlant:
        return RationalPlant(self.plant, Budget(routh.MAX_WORK // 10, routh.MAX_TERMS))

    def _calls(self, reading: Expressions) -> dict[Symbol, Expr]:
        leaves = self._rational.leaves
        symbols = family("g", [str(k + 1) for k in range(len(leaves))], self._names, look)
        found = (
            reading.tabulated(x) if isinstance(x, TableEntry) else reading.call(x) for x in leaves
        )
        return dict(zip(symbols, found, strict=True))

    @cached_property
    def calls(self) -> dict[Symbol, Expr]:
        """The further variables g1, g2, ... of `expansion`, each with its formula as written.

        There is one for each call of a function, for pi, and for each entry of a table.
        """
        return self._calls(AsWritten(self.plant))

    @cached_property
    def call_values(self) -> dict[Symbol, Expr]:
        """What those variables are replaced by in every expression."""
        return self._calls(self._formulas)

    @cached_property
    def _ring(self) -> PolyRing:
        return PolyRing((*self.K, *self.parameters, *self.calls), QQ)

    def _expression(self, polynomial: PolyElement) -> Expr:
        return polynomial.as_expr(*self.K, *self.parameters, *self.call_values.values())

    def _quotient(self, x: Quotient) -> Expr:
        top, bottom = (self._expression(in_ring(self._ring, part)) for part in (x.top, x.bottom))
        return top / bottom

    @cached_property
    def _characteristic(self) -> Characteristic | BudgetSpent:
        known: dict[Node, int] = {}
        if self.lacks_observer:
            return BudgetSpent(_NO_OBSERVER)
        if any(written_length(x, known) > MAX_LENGTH for x in self.plant.scope.names.values()):
            return BudgetSpent("a definition is too long once the names in it are replaced")
        try:
            return characteristic(self.plant, routh.MAX_TERMS, routh.MAX_WORK, routh.MAX_DIGITS)
        except BudgetSpent as error:
            return error.with_traceback(None)

    @property
    def obstacle(self) -> str | None:
        """Why the c_k of this plant are not multiplied out, if they are not."""
        return str(self._characteristic) if isinstance(self._characteristic, BudgetSpent) else None

    @cached_property
    def expansion(self) -> Coefficients | None:
        """The c_k and f_i as elements of QQ[K, rho, g], far quicker to use than expressions."""
        found = self._characteristic
        return (
            None if isinstance(found, BudgetSpent) else Coefficients(self._ring, found.coefficients)
        )

    @cached_property
    def denominator(self) -> Expr:
        """c_0: the positive factor that makes det(sI - A_K) a polynomial in the parameters.

        It is 1 for a plant that divides by no parameter, and where `coefficients` is None. With
        a dt it is the leading coefficient after the bilinear map, and may have either sign.
        """
        unknown = self.c0 if self.is_discrete else S.One
        return self._expression(self.expansion.coefficients[0]) if self.expansion else unknown

    @cached_property
    def coefficients(self) -> tuple[Expr, ...] | None:
        """c_1, ..., c_n of c_0 det(sI - A_K), or None if they are too large to multiply out."""
        if self.expansion is None:
            return None
        return tuple(map(self._expression, self.expansion.coefficients[1:]))

    @cached_property
    def characteristic_polynomial(self) -> Expr:
        """c_0 s^n + c_1 s^(n-1) + ... + c_n, with the symbols `c` if `coefficients` is None."""
        c = (self.denominator, *(self.coefficients or self.c))
        return Add(*(factor * self.s**power for power, factor in enumerate(reversed(c))))

    def hurwitz_matrix(self, order: int) -> ImmutableMatrix:
        """The matrix (c_(2j-i)) in the symbols `c`, whose determinant is Delta_order."""
        if order not in range(1, len(self.c) + 1):
            raise InputError(f"the order is {order}, and must be from 1 to {len(self.c)}")
        return ImmutableMatrix(hurwitz_matrix((self.denominator, *self.c), order))

    @cached_property
    def expanded(self) -> tuple[bool, ...]:
        """For each f_i, whether it is multiplied out in K and rho, or left in the symbols `c`."""
        if self.expansion is None:
            return (False,) * len(self.c)
        return tuple(f is not None for f in self.expansion.routh)

    def _table_entry(self, order: int, shift: int) -> Expr:
        if self.expansion and (entry := self.expansion.table_entry(order, shift)) is not None:
            return self._expression(entry)
        if order == len(self.c):
            return self.c[-1]
        H = hurwitz_matrix((self.denominator, *self.c), order, shift)
        return H[0][0] if order == 1 else Determinant(ImmutableMatrix(H))

    @cached_property
    def routh_polynomials(self) -> tuple[Expr, ...]:
        """f_1, ..., f_n: the Hurwitz minors Delta_1, ..., Delta_(n-1), and c_n.

        A_K is Hurwitz exactly where all are positive. A loop with a dt is stable exactly where
        c_0 is too. One that is not `expanded` is a `Determinant` in the symbols `c`.
        """
        return tuple(self._table_entry(order, 0) for order in range(1, len(self.c) + 1))

    @cached_property
    def routh_table(self) -> tuple[tuple[Expr, ...], ...]:
        """The rows for s^n, ..., s^0, without division. The first column is c_0, f_1, ..., f_n.

        The row of f_i, for 1 < i < n, is Routh's row times Delta_(i-1). Its entries are minors
        of the Hurwitz matrix, so they exist even where a pivot is zero.
        """
        n = len(self.c)
        rows = (
            (f, *(self._table_entry(order, shift) for shift in range(1, (n - order) // 2 + 1)))
            for order, f in enumerate(self.routh_polynomials, 1)
        )
        return ((self.denominator, *(self.coefficients or self.c))[::2], *rows)

    def _symmetric(self, letter: str) -> ImmutableMatrix:
        indices = range(1, len(self.states) + 1)
        endings = [f"{min(i, j)}_{max(i, j)}" for i in indices for j in indices]
        symbols = family(letter, endings, self._names, look)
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
        """R^-1 (B'P + N'), which is K* for the stabilising solution of the CARE."""
        return (self._weights[1].inv() * (self.B.T * self.P + self.N.T)).expand()

    @cached_property
    def care_equations(self) -> tuple[Eq, ...]:
        """A'P + PA - (PB + N)R^-1(B'P + N') + Q = 0: the upper triangle, row by row."""
        PA, Q = self.P * self.A, self._weights[0]
        return _upper_equations(PA.T + PA - (self.P * self.B + self.N) * self.optimal_gain + Q)

    @cached_property
    def cost_equations(self) -> tuple[Eq, ...]:
        """A_K'P + PA_K + Q + K'RK - NK - K'N' = 0, which defines P_K: the upper triangle."""
        self._require_regulator()
        (Q, R), PA = self._weights, self.P * self.closed_loop - self.N * self.gain
        return _upper_equations(PA.T + PA + Q + self.gain.T * R * self.gain)

    @cached_property
    def gramian_equations(self) -> tuple[Eq, ...]:
        """A_K Y + YA_K' + I = 0, which defines Y_K: the upper triangle, row by row."""
        self._require_regulator()
        AY = self.closed_loop * self.Y
        return _upper_equations(AY + AY.T + eye(len(self.c)))

    @cached_property
    def gradient(self) -> ImmutableMatrix:
        """2(RK - N' - B'P)Y, the gradient of tr P_K, with P and Y from the two equations above.

        In the offsets, it is that times W.
        """
        self._require_regulator()
        R = self._weights[1]
        return 2 * self._scale * (R * self.gain - self.N.T - self.B.T * self.P) * self.Y

    @cached_property
    def closed_form_gradient(self) -> ImmutableMatrix | None:
        """The gradient in K and rho alone, or None if that is too large or no gain stabilises."""
        if len(self.c) > 2 or term_bound(self.plant) > MAX_GRADIENT_TERMS or self.R is None:
            return None
        if self.is_discrete or not self.has_gains:
            return None
        found = self._characteristic
        if isinstance(found, BudgetSpent) or not all(found.coefficients):
            return None
        if max(map(len, found.coefficients)) > MAX_GRADIENT_TERMS:
            return None
        try:
            tops = gradient_numerators(found)
        except BudgetSpent:
            return None
        bottom = Mul(*(c**-2 for c in self.coefficients or ()))
        return ImmutableMatrix([[self._quotient(x) * bottom for x in row] for row in tops])

    def projection(self, box: Box | None = None) -> ImmutableMatrix:
        """M(K), which acts on vec(K), the columns of K one below the other.

        For a box it is diagonal, with entries 2ab / (2ab + a + b), where a = K_ij - lower_ij and
        b = upper_ij - K_ij. Without a box, the walls are the symbols lower1, upper1, ...
        """
        if box is None:
            lower, upper = (
                ImmutableMatrix(*self.K.shape, family(wall, self._gain_endings, self._names, look))
                for wall in ("lower", "upper")
            )
        elif box.lower.shape == self.K.shape:
            lower, upper = (ImmutableMatrix(M.fractions()) for M in (box.lower, box.upper))
        else:
            raise InputError(f"the box has shape {box.lower.shape}, and K has {self.K.shape}")
        gaps = zip((self.K - lower).vec(), (upper - self.K).vec(), strict=True)
        return ImmutableMatrix(diag(*(2 * (a * b) / (2 * (a * b) + a + b) for a, b in gaps)))
