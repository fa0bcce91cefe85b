"""The matrices that follow from the user's equations, as SymPy derives them."""

from collections.abc import Iterator

from ..common.subject import Subject
from ..typeset.document import Block, display, paragraph


def plant(subject: Subject) -> Iterator[Block]:
    rate = "x^+" if subject.problem.discrete else r"\dot x"
    yield paragraph("To first order in the offsets from the trim, the plant is")
    yield display(f"{rate} = Ax + Bu", label="plant")


def controller_form(subject: Subject) -> list[str]:
    if not subject.problem.controller_states:
        return ["u = D_cy"]
    rate = "x_c^+" if subject.problem.dt else r"\dot x_c"
    return [f"{rate} = A_cx_c + B_cy", "u = C_cx_c + D_cy"]


def controller(subject: Subject) -> Iterator[Block]:
    yield from ()


def quasi_lpv(subject: Subject) -> Iterator[Block]:
    yield from ()
