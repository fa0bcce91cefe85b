"""How a proof takes in the limits and the nonlinear terms."""

from collections.abc import Iterator

from ...verifier.display.nonlinear import is_curved
from ..common.subject import Subject
from ..typeset.document import Block, Section, display, paragraph
from . import derived


def section(subject: Subject) -> Section:
    design, blocks = subject.plant.design, list[Block]()
    blocks += _slopes(subject) if is_curved(design) else ()
    blocks += _sectors(subject) if design.saturations else ()
    return Section("nonlinear", "Limits and nonlinear terms", tuple(blocks))


def _slopes(subject: Subject) -> Iterator[Block]:
    yield paragraph(
        "Nonlinear terms. | In offsets from the trim, each nonlinear formula is exactly a matrix "
        "of slopes times its arguments. The slopes depend on some of the offsets, which become "
        "further parameters, and may jump. A proof bounds each of those by one of its numbers, and "
        "shows that the bound holds wherever $V ≤ 1$. The verifier forms the slopes itself, from "
        "the equations as they were written."
    )
    yield from derived.quasi_lpv(subject)


def _sectors(subject: Subject) -> Iterator[Block]:
    x = subject.state
    yield paragraph(
        "Limits. | In offsets from the trim, the $k$th saturation turns its argument $a_k$ into "
        f"$a_k - η_k$. Take any $T_k > 0$, and $b_k = θ_ka_k + N_k{x}$ for a number $θ_k$ and a "
        "row $N_k$, which are 0 unless a proof gives them. The generalised sector condition (Gomes "
        "da Silva and Tarbouriech, IEEE TAC 50, 2005) says that"
    )
    yield display("s = -2∑_k T_kη_k(η_k - a_k + b_k) ≥ 0", label="sector")
    yield paragraph(
        "wherever each $b_k$ is within the limits. A proof adds $s$ wherever a saturation acts, "
        "and checks that $V ≤ 1$ keeps each $b_k$ within both. So signals may saturate inside that "
        "level set, unless $b_k = a_k$, and **nothing is claimed outside it**."
    )
