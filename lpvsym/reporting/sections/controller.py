"""The controller: the gradient of the cost, and the factor M(K) that keeps the gain in its box."""

from collections.abc import Iterator
from math import prod

from sympy import eye, fraction
from sympy.polys.rings import PolyElement

from ...figures.flows import is_slow_to_adapt
from ...verifier.model.problem import Box
from ..common import sizes
from ..common.subject import Subject, matrices
from ..typeset.document import Aligned, Block, Section, Statements, display, paragraph
from ..typeset.formula import EQUALS, row
from ..typeset.mathml import width
from .gains import entry_by_entry

_SPELT_STATES, _SPELT_GAINS, _WIDEST_FACTOR = 3, 4, 30


def section(subject: Subject) -> Section:
    if subject.box is None or not subject.problem.adapts:
        return Section("controller", "", ())
    blocks = (*_flow(subject), *_gradient(subject), *_factor(subject, subject.box))
    return Section("controller", "The controller", blocks)


def _flow(subject: Subject) -> Iterator[Block]:
    entry = "ij" if subject.problem.m > 1 else "j"
    K, schedule = subject.letter, subject.certificate.schedule
    yield paragraph(
        rf"The controller lowers the cost $J = \tr P$ of {subject.believed}, with the parameters "
        f"and the gain frozen at their present values. Each entry of ${K}$ moves by"
    )
    yield display(rf"\dot {K}_{{{entry}}} = -α M_{{{entry}}}({K}) (∇J)_{{{entry}}}", label="flow")
    scale = r"\diag(ω)" * bool(schedule and schedule.scale)
    has_cross = subject.written.N is not None
    gradient = f"2{scale}(RK{' - N^⊤' * has_cross} - B^⊤P)Y"
    yield paragraph(f"with the gradient $∇J = {gradient}$, where $P$ and $Y$ now solve")
    cost = f"A_K^⊤P + PA_K + Q{' - NK - K^⊤N^⊤' * has_cross} + K^⊤RK = 0"
    yield display(cost, "A_K Y + YA_K^⊤ + I = 0", label="cost")
    if is_slow_to_adapt(subject.problem):
        yield paragraph("For a plant of this size, no figure shows the flow of a default run.")
    if not subject.is_proved("frozen_stable"):
        yield paragraph(
            "**This controller is not certified.** The cost is finite only where the gain "
            "stabilises, and that is not proved for the whole box."
        )
    elif subject.verdict.alpha_max is not None:
        yield paragraph("`rate_stable` is proved for the learning rates of [eq:alpha] only.")


def _numerators(subject: Subject) -> list[PolyElement]:
    """The gradient's entries times (f_1 ... f_n)^2, if there is a closed form."""
    derivation = subject.derivation
    gradient = derivation.closed_form_gradient
    if gradient is None or derivation.expansion is None:
        return []
    ring = derivation.expansion.ring
    common = prod(f**2 for f in derivation.expansion.coefficients)  # for n <= 2, f_i = c_i
    quotients = (map(ring, fraction(entry)) for entry in gradient)
    return [(top * common).exquo(bottom) for top, bottom in quotients]


def _closed_form(subject: Subject) -> Iterator[Block]:
    """For two states by Cayley and Hamilton, as the factors are far shorter than the product."""
    derivation, printer = subject.derivation, subject.printer
    weight = (derivation.Q + derivation.K.T * derivation.R * derivation.K).expand()
    yield paragraph("The gradient in closed form. | The solutions of [eq:cost] are")
    if subject.problem.n == 1:
        yield display(r"P = \frac{W}{2f_1}", r"Y = \frac{1}{2f_1}")
        yield paragraph("with")
        yield from matrices(("W", printer.grid(weight)))
    else:
        yield display(r"P = \frac{f_2W + V^⊤WV}{2f_1f_2}", r"Y = \frac{f_2I + VV^⊤}{2f_1f_2}")
        yield paragraph("where $V = A_K + f_1I$ and $W = Q + K^⊤RK$ are")
        loop = derivation.closed_loop
        shifted = (loop - loop.trace() * eye(2)).expand()
        yield from matrices(("V", printer.grid(shifted)), ("W", printer.grid(weight)))
    if not (numerators := _numerators(subject)):
        return
    lead = f"Multiplied out, $∇J = G/{'f_1' if subject.problem.n == 1 else '(f_1f_2)'}^2$, where"
    shown = [row(EQUALS, printer(top.as_expr())) for top in numerators]
    if max(map(len, numerators)) <= sizes.TERMS and sizes.leading(shown) == len(shown):
        yield paragraph(lead)
        names = (subject.gain(i, j, "G") for i, j in subject.entries)
        yield Aligned(tuple(zip(names, shown, strict=True)))
    else:
        yield paragraph(
            lead + " the entries of $G$ are polynomials with up to @terms terms.",
            terms=max(map(len, numerators)),
        )


def _gradient(subject: Subject) -> Iterator[Block]:
    n = subject.problem.n
    is_spelt = subject.is_spelt_out and not subject.plant.unmeasured
    if is_spelt and n <= 2 and subject.problem.m <= _SPELT_GAINS:
        yield from _closed_form(subject)
    elif is_spelt and n <= _SPELT_STATES:
        yield paragraph(
            "The gradient. | Its closed form is too long to be of use. The controller solves the "
            "linear equations [eq:cost] instead. Entry by entry, the first is"
        )
        yield from entry_by_entry(subject, [x.lhs for x in subject.derivation.cost_equations])
        yield paragraph("and the second is")
        yield from entry_by_entry(subject, [x.lhs for x in subject.derivation.gramian_equations])
    else:
        yield paragraph(
            "The gradient. | The controller needs no closed form. It solves the two Lyapunov "
            "equations [eq:cost] numerically at each step."
        )


def _factor(subject: Subject, box: Box) -> Iterator[Block]:
    problem, letter = subject.problem, subject.letter
    entry = "ij" if problem.m > 1 else "j"
    K, lower, upper = (f"{x}{letter}_{{{entry}}}" for x in ("", r"\underline ", r"\overline "))
    yield paragraph(
        "The projection. | The factor $M$ is positive inside the box and zero on its walls. So "
        f"where the gradient is defined on the whole box, ${letter}$ stays inside it:"
    )
    product = f"2({K} - {lower})({upper} - {K})"
    yield display(rf"M_{{{entry}}} = \frac{{{product}}}{{{product} + {upper} - {lower}}}")
    if len(subject.entries) > _SPELT_GAINS or not subject.is_spelt_out:
        return
    M = subject.derivation.projection(box)  # it acts on the columns of K, one below the other
    places = {(i, j): j * problem.m + i for i, j in subject.entries}
    factors = [
        row(subject.gain(i, j, "M"), EQUALS, subject.printer.decimal(M[k, k]))
        for (i, j), k in places.items()
    ]
    if max(map(width, factors)) <= _WIDEST_FACTOR:
        yield paragraph("With the walls of this box,")
        yield Statements(tuple(factors))
