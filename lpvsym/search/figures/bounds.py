"""A proved bound on one figure: the one that is required, or one near the best."""

from fractions import Fraction

from ...runtime.effort import GaveUp
from ..draft import Draft


def with_bound(draft: Draft, name: str, of: str | None, bound: Fraction) -> Draft:
    """The draft with a proof that the figure is at least as good as this. GaveUp without one."""
    raise GaveUp("no proof was found")


def with_best_bound(
    draft: Draft, name: str, of: str | None = None, failed: Fraction | None = None
) -> Draft:
    """The draft with nearly the best bound that can be proved, short of one that has `failed`."""
    raise GaveUp("no proof was found")
