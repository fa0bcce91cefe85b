"""Any proof by a Lyapunov function: its inequality, the kernel's conditions, and its data."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from ...verifier.core.matrix import Matrix
from ...verifier.display.nonlinear import is_nonlinear
from ...verifier.display.requirements import NONLINEAR
from ...verifier.model.certificate import (
    Dissipation,
    LyapunovProof,
    Monomials,
    Partition,
    Pieces,
    Term,
    Weight,
)
from ...verifier.model.problem import Table
from ...verifier.model.timing import CLOCK
from ...verifier.rules import Conditions, Goal, Motion, Region, conditions_for, sides_of
from ..common import sizes
from ..common.subject import Subject, long_table, matrices
from ..common.trees import leaves
from ..typeset.document import Block, Code, count, display, listed, paragraph, text
from ..typeset.formula import Formula, as_typed, math
from ..typeset.numbers import exact

# What each goal adds to the change of V, in LaTeX. A test holds these and `OWN` to the kernel's.
SUPPLIES = {
    "stability": "",
    "decay": "",
    "decay_rate": "",
    "radius": r" + δ^2D‖x‖^2 - D‖d‖^2",
    "disk_margin": " + a^2y^⊤Dy - d^⊤Dd",
    "l2_gain": " + z^⊤z - g^2w^⊤w",
    "region": "",
    "input_peak": "",
    "output_peak": "",
}
# The goals whose conditions are no inequality in V.
OWN = {
    "damping": ("X_k ≻ 0", r"\overline n_k X_kM + n_kM^⊤X_k ≺ 2c_kX_k"),
    "cost_ratio": (
        "A_K^⊤X + XA_K + Q - NK - K^⊤N^⊤ + K^⊤RK ≺ 0",
        r"\begin{bmatrix} A^⊤L + LA + Q & LB + N \\ B^⊤L + N^⊤ & R \end{bmatrix} ≻ 0",
        r"\tr X < r \tr L",
    ),
}
_SAID_ELSEWHERE = ("slack", "alpha_max", "overshoot", "floor", "places")


def parts(proof: LyapunovProof) -> list[Dissipation]:
    if isinstance(proof, Partition):
        return parts(proof.low) + parts(proof.high)
    return [*leaves(proof.cover)] if isinstance(proof, Pieces) else [proof]


def first_part(
    subject: Subject, goal: Goal, proof: LyapunovProof
) -> tuple[Conditions, Dissipation]:
    """The conditions that the kernel derives for one part of the proof, and that part."""
    loop, region = replace(subject.verdict.loop, timing=goal.timing), Region()
    while isinstance(proof, Partition):
        (loop, region), proof = sides_of(proof, goal, loop, region)[0], proof.low
    part = parts(proof)[0]
    return conditions_for(goal, loop, part.numbers, part.widening, part.held), part


def _inequalities(subject: Subject, c: Conditions, part: Dissipation) -> list[str]:
    """Along the flow, and across a jump."""
    goal, problem, x = c.goal, subject.problem, subject.state
    decays = goal.name in ("decay", "decay_rate") or "rate" in part.numbers
    flow, jump = r"\dot V" + " + 2λV" * decays, "V^+ - " + "(1 - β)" * ("drop" in part.numbers)
    jump += "e^{-2λh}V" if decays and problem.discrete else "V"
    flow += rf" + μ‖{x}‖^2" * bool(part.numbers.get("slack") and not problem.discrete)
    at_sample = problem.discrete or (goal.timing.digital and goal.name == "disk_margin")
    flow += SUPPLIES[goal.name] * (not at_sample) + " - w^⊤Mw" * ("M" in c.unknowns)
    jump += SUPPLIES[goal.name] * at_sample + " - w^⊤Mw" * ("M at the sample" in c.unknowns)
    flow += rf" + γ^2\dot {x}^⊤S\dot {x} - e^⊤Se" * ("S" in c.unknowns)
    flow += f" + c{x}^⊤P{x} - ({x} - e)^⊤P({x} - e)" * ("P" in part.weights)
    limits = " + s" * any(name.startswith("T") for name in c.unknowns)
    shown = [flow] * (not problem.discrete) + [jump] * goal.timing.digital
    return [f"{left}{limits} < 0" for left in shown]


def checked(
    subject: Subject, goal: Goal, proof: LyapunovProof, label: str | None = None
) -> Iterator[Block]:
    """The blocks start with a sentence of their own. `label` is that of the inequality."""
    c, part = first_part(subject, goal, proof)
    if goal.name in OWN:
        yield paragraph(f"The verifier checks, on ${subject.domain}$,")
        yield display(*OWN[goal.name], label=label)
    else:
        x = subject.state
        yield paragraph(f"With $V = {x}^⊤X{x} > 0$, the verifier checks on ${subject.domain}$ that")
        yield display(*_inequalities(subject, c, part), label=label)
        yield from _channels(subject, c, part)
    if len(every := parts(proof)) > 1:
        split = "is divided" if isinstance(proof, Pieces) else "is cut along what stays constant"
        yield paragraph(
            f"The set of loops {split} into @parts, each with its own matrices. These are in the "
            "certificate.",
            parts=count(len(every), "part"),
        )
    else:
        yield from _data(subject, goal, part)
    yield from _held_gain(part)
    if len(c.inequalities) > 1 and goal.name not in OWN:
        yield from _listed(c, len(every) > 1)


def _channels(subject: Subject, c: Conditions, part: Dissipation) -> Iterator[Block]:
    notes, x = [], subject.state
    if "S" in c.unknowns or c.goal.timing.digital:
        notes.append("the terms of the timing are those of [sec:sampling]")
    if is_nonlinear(subject.verdict) and c.goal.name in NONLINEAR:
        notes.append("the limits and the nonlinear terms enter as in [sec:nonlinear]")
    if "speed" in part.numbers:
        notes.append(
            rf"the matrix $R$ bounds the speed, and with it $e$, by $\dot {x}^⊤R\dot {x} ≤ 1$"
        )
    if "growth" in part.numbers:
        notes.append("$V$ has room to grow until the first input acts")
    if notes:
        yield paragraph("Here @notes.", notes=listed(map(text, notes)))


def _listed(c: Conditions, is_split: bool) -> Iterator[Block]:
    yield paragraph(
        f"The verifier derives these matrix inequalities{' for the first part' * is_split}:"
    )
    rows = (
        (x.name, len(x.columns) * x.copies, listed(map(_symbol, sorted(x.weights & {*c.unknowns}))))
        for x in c.inequalities
    )
    yield from long_table("lrp", ("inequality", "rows", "unknowns"), rows)


def _symbol(name: str) -> Formula:
    """The kernel's weight "T1 in flow" is T with the subscript "1, flow"."""
    letter, rest = name[0], re.sub(r"^ (in |at the )?", "", name[1:]).replace(" in ", ", ")
    return math(f"{letter}_@rest", rest=as_typed(rest)) if rest else math(letter)


def _data(subject: Subject, goal: Goal, proof: Dissipation) -> Iterator[Block]:
    weights: Mapping[str, Weight] = {"X": proof.X, **proof.weights}
    constant = {name: W for name, W in weights.items() if isinstance(W, Matrix)}
    if goal.name != "stability" and proof.X == subject.verdict.X:
        del constant["X"]
        yield paragraph("The matrix $X$ is that of [sec:lyapunov].")
    if tables := {name: W for name, W in weights.items() if isinstance(W, Table)}:
        yield from _tables(subject, goal, tables)
    if isinstance(proof.X, Monomials):
        yield from _polynomial(subject, proof.X.terms)
    if sum(len(W.entries()) for W in constant.values()) > sizes.LISTED_ENTRIES:
        yield paragraph("The certificate has @names.", names=listed(map(_symbol, constant)))
    elif constant:
        yield paragraph("This proof has its own")
        yield from matrices(*((_symbol(name), W) for name, W in constant.items()))
    numbers = [
        text("@name = $@x$", name=Code(name), x=exact(x))
        for name, x in proof.numbers.items()
        if name not in _SAID_ELSEWHERE
    ]
    if numbers:
        yield paragraph("Its numbers are @numbers.", numbers=listed(numbers))


def _tables(subject: Subject, goal: Goal, tables: Mapping[str, Table]) -> Iterator[Block]:
    axes = dict.fromkeys(name for W in tables.values() for name in W.parameters)
    moves = goal.motion is Motion.WITHIN_RATES and any(
        name != CLOCK for name in getattr(tables.get("X"), "parameters", ())
    )
    yield paragraph(
        "The certificate gives @names as continuous, piecewise polynomial in @axes, of degree at "
        "most @degree, by @coefficients."
        + r" So $\dot V$ has the terms $±r_i\,∂V/∂ρ_i$, with the bounds $r_i$ of [sec:rates], and "
        "the proof **needs the parameters to keep to their rates**." * moves,
        names=listed(map(_symbol, tables)),
        axes=listed(math("τ") if name == CLOCK else subject.symbol(name) for name in axes),
        degree=max(W.degree for W in tables.values()),
        coefficients=count(sum(len(W.values) for W in tables.values()), "Bernstein coefficient"),
    )


def _order(term: Term) -> tuple[int, list[int]]:
    return sum(term.power), [-power for power in term.power]


def _monomial(variables: list[Formula], powers: tuple[int, ...]) -> str:
    pairs = zip(variables, powers, strict=True)
    return "".join(x.tex + f"^{{{k}}}" * (k > 1) + r"\," for x, k in pairs if k)


def _polynomial(subject: Subject, X: tuple[Term, ...]) -> Iterator[Block]:
    follows = any(any(term.power[subject.problem.p :]) for term in X)
    yield paragraph(
        "The matrix $X$ is a polynomial of degree @degree in the parameters"
        + f" and the entries of ${subject.letter}$" * follows
        + r", so $\dot V$ has the terms $±r_i\,∂V/∂ρ_i$ for parameters that move at up to $r_i$.",
        degree=max(sum(term.power) for term in X),
    )
    terms = sorted(X, key=_order)
    if len(terms) * len(X[0].coefficient.entries()) > sizes.LISTED_ENTRIES:
        yield paragraph("Its @terms are in the certificate.", terms=count(len(terms), "term"))
        return
    variables = [*subject.parameters, *(subject.member(i, j) for i, j in subject.entries)]
    names = [math("X^{(@k)}", k=k) for k in range(len(terms))]
    products = (_monomial(variables, x.power) + n.tex for n, x in zip(names, terms, strict=True))
    yield paragraph("It is")
    yield display("X = @sum", sum=Formula(" + ".join(products)))
    yield paragraph("with")
    yield from matrices(*zip(names, (term.coefficient for term in terms), strict=True))


def _held_gain(proof: Dissipation) -> Iterator[Block]:
    """How a schedule that is held between samples is covered."""
    if proof.widening is not None:
        yield paragraph(
            "A held gain is that of an earlier $ρ$. From the slope of the schedule and **the "
            "rates**, the verifier bounds how far it is out of date, and checks the inequality on "
            "the box widened on each side by"
        )
        yield from matrices((r"\text{widening}", proof.widening))
    elif proof.held:
        yield paragraph(
            "A held gain is that of an earlier $ρ$. So the verifier checks the inequality for each "
            "gain of the whole schedule at each $ρ$, by @boxes whose hull holds them all.",
            boxes=count(len(proof.held), "box", "boxes"),
        )
