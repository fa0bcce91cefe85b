"""The matrices that follow from the user's equations: the verifier's slopes, written by SymPy."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

from sympy import Basic, Expr, ImmutableMatrix, Pow, fraction, preorder_traversal, together
from sympy.core.function import AppliedUndef

from ...symbolic.linearisation import QuasiLinear
from ...verifier.display.nonlinear import is_nonlinear
from ..common import sizes
from ..common.subject import Subject, matrices
from ..typeset.document import Block, Statements, display, paragraph
from ..typeset.expressions import Printer
from ..typeset.formula import EQUALS, as_typed, math, row


def symbol(name: str) -> str:
    """The LaTeX for a matrix such as "A", "Bw" or "Dyw"."""
    return name[0] + f"_{{{name[1:]}}}" * bool(name[1:])


def _printer(expressions: Iterable[Basic], offsets: Iterable[Basic] = ()) -> Printer | None:
    """With each name as it was typed; None if there is too much to print."""
    expressions = list(expressions)
    nodes = (node for x in expressions for node in preorder_traversal(x))
    if next(islice(nodes, sizes.DERIVED_NODES, None), None) is not None:
        return None
    names = {name for x in expressions for name in x.free_symbols}
    symbols = {name: as_typed(str(name)) for name in names}
    for offset in offsets:
        if (signal := str(offset).removeprefix("Delta_")) != str(offset):
            symbols[offset] = math("Δ@x", x=as_typed(signal))
    return Printer(symbols, fractions=False)


def _flat(entry: Expr) -> Expr:
    """Over one denominator, if it has a fraction within a fraction."""
    top, bottom = fraction(entry)
    is_nested = bottom.free_symbols and any(x.exp.is_negative for x in top.atoms(Pow))
    return together(entry) if is_nested else entry


def _with(found: Mapping[str, ImmutableMatrix] | None) -> Iterator[Block]:
    """The end of a sentence. A matrix of zeros is left out, unless all are such."""
    found = found and ({k: M for k, M in found.items() if any(x != 0 for x in M)} or found)
    if not found or (printer := _printer(x for M in found.values() for x in M)) is None:
        yield paragraph("whose matrices are too long to print.")
        return
    yield paragraph("where a matrix that is not listed is zero, and")
    yield from matrices(
        *((symbol(name), printer.grid(M.applyfunc(_flat))) for name, M in found.items())
    )
    if any("_" in x.func.__name__ for M in found.values() for x in M.atoms(AppliedUndef)):
        yield paragraph("A name such as `A2_1` is the entry in row 2 and column 1 of that grid.")


def _lead(subject: Subject, what: str) -> Block:
    if is_nonlinear(subject.verdict):
        return paragraph(f"Linearisation. | To first order in the offsets from the trim, {what} is")
    return paragraph(f"In matrices, {what} is")


def plant(subject: Subject) -> Iterator[Block]:
    problem = subject.problem
    w = bool(problem.disturbances)
    rate = "x^+" if problem.discrete else r"\dot x"
    signals = {"y": problem.sensors, "z": problem.outputs}
    rows = (f"{s} = C_{s}x + D_{s}u" + f" + D_{{{s}w}}w" * w for s in signals if signals[s])
    yield _lead(subject, "the plant")
    yield display(f"{rate} = Ax + Bu" + " + B_ww" * w, *rows, label="plant")
    found = subject.linearisation.plant_matrices if problem.n <= sizes.MATRIX_SIDE else None
    yield from _with(found and {k: M for k, M in found.items() if problem.sensors or "y" not in k})


def controller_form(subject: Subject) -> list[str]:
    problem = subject.problem
    y, r = "y" if problem.sensors else "x", bool(problem.references)
    if not problem.controller_states:
        return [f"u = D_c{y}" + " + D_rr" * r]
    rate = "x_c^+" if problem.dt else r"\dot x_c"
    return [f"{rate} = A_cx_c + B_c{y}" + " + B_rr" * r, f"u = C_cx_c + D_c{y}" + " + D_rr" * r]


def controller(subject: Subject) -> Iterator[Block]:
    yield _lead(subject, "the controller")
    yield display(*controller_form(subject))
    is_small = len(subject.problem.controller_states) <= sizes.MATRIX_SIDE
    yield from _with(subject.linearisation.controller_matrices if is_small else None)


def quasi_lpv(subject: Subject) -> Iterator[Block]:
    if subject.problem.n > sizes.MATRIX_SIDE:
        return
    if subject.written.equations:
        yield from _quasi_linear("plant", "F", subject.linearisation.quasi_linear_plant)
    if subject.written.controller_equations:
        yield from _quasi_linear("controller", "F_c", subject.linearisation.quasi_linear_controller)


def _quasi_linear(what: str, name: str, form: QuasiLinear | None) -> Iterator[Block]:
    parts = () if form is None else (*form.left, *form.matrix, *form.right, *form.meanings.values())
    if form is None or (printer := _printer((*parts, *form.meanings), form.meanings)) is None:
        yield paragraph(f"The quasi-LPV form of the {what} is too long to print.")
        return
    yield paragraph(f"The quasi-LPV form of the {what}, which is exact, is")
    left, right = (printer.grid(side).formula for side in (form.left, form.right))
    yield display(f"@left = {name} @right", left=left, right=right)
    yield paragraph("with")
    yield from matrices((name, printer.grid(form.matrix)))
    if form.meanings:
        yield paragraph("where")
        pairs = form.meanings.items()
        yield Statements(tuple(row(printer(x), EQUALS, printer(meaning)) for x, meaning in pairs))
