"""What a fitted box gives up."""

from collections.abc import Iterator

from ..document import Block, paragraph
from .subject import Subject


def fitted_box(subject: Subject) -> Iterator[Block]:
    yield paragraph("What the fitted box gives up. | TODO")
