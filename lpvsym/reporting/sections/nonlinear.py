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
        "$a_k - η_k$. For any $T_k > 0$ and any row $N_k$, the generalised sector condition (Gomes "
        "da Silva and Tarbouriech, IEEE TAC 50, 2005) says that"
    )
    yield display(f"s = -2∑_k T_kη_k(η_k - a_k + N_k{x}) ≥ 0", label="sector")
    yield paragraph(
        f"wherever each $N_k{x}$ is within the limits. A proof adds $s$ wherever a saturation "
        "acts, and "
        f"checks that $V ≤ 1$ keeps each $N_k{x}$ within both. So the inputs may saturate inside "
        "that level set, and **nothing is claimed outside it**."
    )
