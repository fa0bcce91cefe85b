"""The arithmetic of each counterexample, from the certificate's own numbers.

What a counterexample shows is worded once, in `verifier/display/reasons.py`.
"""

from collections.abc import Iterator
from fractions import Fraction

from ...verifier.core.linalg import solve_lyapunov
from ...verifier.core.matrix import Matrix, symmetrised
from ...verifier.core.routh import characteristic, routh_polynomial
from ...verifier.display.controller import has_gain
from ...verifier.display.root import root
from ...verifier.model import certificate as records
from ...verifier.model.loop import ClosedLoop
from ...verifier.model.plant import schedule
from ...verifier.model.problem import Point
from ...verifier.rules import cost_gradient, cost_matrix, pair
from ..common import sizes
from ..common.definiteness import evidence, pivots
from ..common.subject import Subject, indexed, long_table, matrices
from ..typeset.document import Block, Text, count, display, listed, paragraph, text
from ..typeset.formula import EQUALS, Formula, math, row
from ..typeset.numbers import bracket, cut, exact


def _long(value: Fraction) -> Formula:
    return cut(value, 16, 6)


def not_stable(A: Matrix, name: str, index: int | None = None) -> Iterator[Block]:
    """The characteristic polynomial of A, and a Routh polynomial that is not positive."""
    n = len(A.rows)
    values = (routh_polynomial(A, i)[0, 0] for i in range(1, n + 1))
    index = index or next(i for i, value in enumerate(values, 1) if value <= 0)
    if n <= sizes.MATRIX_SIDE:
        c = [Fraction(x, A.denominator**k) for k, x in enumerate(characteristic(A, n))][1:]
        yield paragraph(f"The characteristic polynomial of ${name}$ has the coefficients")
        yield from matrices(*(row(indexed("c", k), EQUALS, _long(x)) for k, x in enumerate(c)))
    yield paragraph(
        f"So $f_@i = @value$, which is not positive, and ${name}$ is not stable.",
        i=index,
        value=_long(routh_polynomial(A, index)[0, 0]),
    )


def hidden_mode(subject: Subject, witness: records.HiddenMode) -> Iterator[Block]:
    unseen = witness.unseen
    rho = subject.plant.believed.polytope.locate(witness.at)
    yield paragraph(f"Take {subject.believed}@where, and", where=subject.where(rho))
    if unseen:
        yield from matrices(("W", witness.W.T), ("M", witness.modes.T))
        meaning = (
            "The columns of $W$ are independent, $AW = WM$ and $QW = 0$. So a state $x = Wz$ keeps "
            r"that form without input, follows $\dot z = Mz$, and costs nothing."
        )
    else:
        yield from matrices(("W", witness.W), ("M", witness.modes))
        meaning = (
            "The rows of $W$ are independent, $WA = MW$ and $WB = 0$. So $z = Wx$ follows "
            r"$\dot z = Mz$, whatever the input."
        )
    if not (witness.W @ subject.plant.believed.at(rho, pair(unseen))[0]).simplified().is_exact:
        meaning += " $M$ is irrational and shown rounded; the verifier checks the true one too."
    yield paragraph(meaning)
    if len(witness.modes.rows) == 1:
        yield paragraph("As $M ≥ 0$, this mode does not decay.")
    else:
        yield from not_stable(witness.modes, "M")


def algebraic_mode(subject: Subject, witness: records.AlgebraicMode) -> Iterator[Block]:
    plant = subject.plant.believed
    start, end = (subject.where(plant.polytope.locate(at)) for at in (witness.start, witness.end))
    t, _, W, modes = root(plant, witness)
    yield paragraph(
        f"Follow {subject.believed} along the line from $t = -1$@start to $t = 1$@end. "
        "The certificate has a polynomial $g(t)$ of degree @degree that changes sign, and so has a "
        "root, near $t = @root$. At that root, to the digits shown,",
        start=start,
        end=end,
        degree=len(witness.g) - 1,
        root=cut(t, 8, 5),
    )
    W *= 1 / (max(map(abs, W.entries())) or Fraction(1))
    shown = (("W", W.T), ("M", modes.T)) if witness.unseen else (("W", W), ("M", modes))
    yield from matrices(*shown, show=lambda x: cut(x, 8, 4))
    equations = "$AW = WM$ and $QW = 0$" if witness.unseen else "$WA = MW$ and $WB = 0$"
    yield paragraph(
        f"The certificate has both as functions of $t$, for which {equations} hold up to multiples "
        "of $g$. Near the root $W$ has full rank and $M$ is not stable."
    )


def outside(subject: Subject, witness: records.Outside) -> Iterator[Block]:
    sample, box = subject.certificate.samples[witness.sample], subject.box
    assert box is not None
    entry = (witness.row, witness.column)
    ends = (sample.bounds.lower[entry], sample.bounds.upper[entry])
    below = ends[1] <= box.lower[entry]
    yield paragraph(
        "The entry @gain@where is strictly "
        + ("below $@end$, and the lower" if below else "above $@end$, and the upper")
        + " wall of the box is at $@wall$. Rounded outward, the entry is in @interval.",
        gain=subject.gain(*entry, subject.letter + "^*"),
        where=subject.where(subject.plant.believed.polytope.locate(sample.at)),
        end=exact(ends[below]),
        wall=exact((box.lower if below else box.upper)[entry]),
        interval=bracket(ends),
    )  # fmt: skip


def _gain(subject: Subject, rho: Point | None, K: Matrix) -> Iterator[Block]:
    """A member of the box, with the gain that it stands for."""
    if rho is None or subject.verdict.schedule is None:
        yield from matrices(("K", K))
        return
    K_s, W = subject.plant.at(rho, schedule)
    yield from matrices(("K", (K_s + W @ K).centre()), show=_long)
    if subject.problem.adapts or not K.is_zero():
        yield paragraph("from [eq:gain] and")
        yield from matrices(("Δ", K))


def _irrational(*loops: Matrix) -> Iterator[Block]:
    if not all(loop.is_exact for loop in loops):
        yield paragraph(
            "Some entries are irrational here. The verifier encloses them in narrow intervals, and "
            "its check holds for every value in those. What is printed is for their centres."
        )


def frozen_loop(subject: Subject, rho: Point, K: Matrix, heading: str = "") -> Iterator[Block]:
    if has_gain(subject.problem):
        yield paragraph(heading + "Take the plant@where with the gain", where=subject.where(rho))
        yield from _gain(subject, rho, K)
    else:
        yield paragraph(heading + "Take the loop@where.", where=subject.where(rho))
    if not subject.problem.dt:
        loop = subject.verdict.loop.matrix(rho, K)
        allowed = "which is in the box. " * subject.problem.adapts
        yield paragraph(
            f"{allowed}The closed loop{' in continuous time' * subject.problem.is_sampled} is"
        )
        yield from matrices(("A_K", loop.centre()), show=lambda x: cut(x, 12, 6))
        yield from _irrational(loop)


def unstable(subject: Subject, witness: records.Unstable) -> Iterator[Block]:
    loop = subject.closed(witness.at, witness.K)
    yield from frozen_loop(subject, subject.locate(witness.at), witness.K)
    yield from not_stable(loop, "A_K", witness.index)


def no_common_x(subject: Subject, witness: records.NoCommonX) -> Iterator[Block]:
    points, order = witness.points, subject.verdict.loop.order
    entries = subject.entries if has_gain(subject.problem) else []
    yield paragraph(
        "Let $A_v$ be the closed loop at each of the following @points of $"
        + subject.domain
        + "$.",
        points=count(len(points), "point"),
    )
    head: list[Text | Formula] = [
        text("$v$"),
        *subject.parameters,
        *((subject.member(*x),) for x in entries),
    ]
    rows = (
        (math("@v", v=v), *map(exact, (*subject.locate(point.at), *(point.K[x] for x in entries))))
        for v, point in enumerate(points, 1)
    )
    if len(points) * len(head) <= sizes.LISTED_ENTRIES:
        yield from long_table("l" + "r" * (len(head) - 1), head, rows)
    else:
        yield paragraph("(The list is too long to print. It is in the certificate.)")
    lead = "The certificate has a matrix $Z_v ⪰ 0$ for each point, and not all are zero"
    if len(points) * order**2 <= sizes.LISTED_ENTRIES:
        yield paragraph(lead + ":")
        yield from matrices(*((indexed("Z", v), point.Z) for v, point in enumerate(points)))
    else:
        yield paragraph(lead + ". They are too many to print.")
    total = Matrix.zeros(order, order)
    for point in points:
        total = total + symmetrised(subject.closed(point.at, point.K) @ point.Z)
    yield from _irrational(
        *(subject.verdict.loop.matrix(subject.locate(x.at), x.K) for x in points)
    )
    yield paragraph("The sum $N = ∑_v (A_vZ_v + Z_vA_v^⊤)$ is")
    yield from matrices(("N", total), show=lambda x: cut(x, 12, 6))
    yield paragraph(
        "Elimination gives the pivots @pivots, and leaves nothing over, so $N ⪰ 0$. A common "
        r"$X ≻ 0$ would therefore have $\tr(XN) ≥ 0$. But",
        pivots=listed(cut(x, 6) for x in pivots(total)),
    )
    yield display(r"\tr(XN) = ∑_v \tr((A_v^⊤X + XA_v)Z_v)")
    yield paragraph("would be negative. So no common $X$ exists.")


def trap(subject: Subject, witness: records.Trap) -> Iterator[Block]:
    plant, K, box = subject.plant.believed, witness.K, subject.box
    assert box is not None
    rho = plant.polytope.locate(witness.at)
    loop, (K_s, W) = ClosedLoop.of(plant).matrix(rho, K), plant.at(rho, schedule)
    yield from frozen_loop(subject, rho, K)
    yield paragraph("It is stable, and the solutions of [eq:cost] are")
    P = cost_matrix(plant, rho, K_s + W @ K)[1]
    Y = solve_lyapunov(loop.T, Matrix.identity(subject.problem.n))
    yield from matrices(("P", P), ("Y", Y), show=lambda x: cut(x, 8, 6))
    yield paragraph("Every gain is on a wall, and $-∇J$ points out of the box in every entry:")
    descent = -cost_gradient(plant, rho, K)
    rows = (
        (subject.member(*x), "lower" if K[x] == box.lower[x] else "upper", cut(descent[x], 8, 6))
        for x in subject.entries
    )
    yield from long_table("llr", ("gain", "wall", "$-∇J$"), rows)
    yield paragraph(
        "The signs are the same near this vertex. A gain that starts there moves towards the "
        "vertex for ever, and does not reach $K^*$, where the gradient is zero.",
    )


def indefinite(subject: Subject, _: records.Indefinite) -> Iterator[Block]:
    assert subject.problem.X is not None
    yield paragraph("The problem gives")
    yield from matrices(("X", subject.problem.X))
    yield paragraph(
        "Elimination gets as far as @evidence. The last is not positive, so $X$ is not positive "
        "definite.",
        evidence=evidence(subject.problem.X),
    )


def no_decrease(subject: Subject, witness: records.NoDecrease) -> Iterator[Block]:
    X, x, loop = subject.problem.X, witness.x, subject.closed(witness.at, witness.K)
    assert X is not None
    yield from frozen_loop(subject, subject.locate(witness.at), witness.K)
    yield paragraph("For the matrix that the problem gives, and one state,")
    yield from matrices(("X", X), ("x", x))
    yield paragraph("we have")
    yield from matrices(("Xx", X @ x), ("A_Kx", loop @ x), show=_long)
    yield paragraph(
        "So $x^⊤Xx$ changes at the rate $2(Xx)^⊤A_Kx = @rise$, which is not negative. This rules "
        "out the given matrix, and no other.",
        rise=_long(2 * (x.T @ X @ loop @ x)[0, 0]),
    )
