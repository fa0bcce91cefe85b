"""What "the same problem" leaves open when a certificate is compared with the user's file."""

from collections.abc import Iterator
from fractions import Fraction

from .problem import Problem
from .verifier.display.text import DOWN, rounded, short
from .verifier.rules import inner_ends
from .verifier.verdict import Verdict

# The default `margin` of 1% gives a padding in this range, once the walls are rounded outward.
_DEFAULT_PADDING = (Fraction(1, 100), Fraction(2, 100))


def _padding(verdict: Verdict) -> Fraction | None:
    """The least room between a wall and the LQR gains, as a share of their range."""
    box, inner = verdict.box, inner_ends(verdict.certificate)
    if box is None or inner is None or verdict.certificate.fit:
        return None
    sides = (M.entries() for M in (box.lower, inner.lower, inner.upper, box.upper))
    shares = (
        min(least - lower, upper - greatest) / (greatest - least)
        for lower, least, greatest, upper in zip(*sides, strict=True)
        if least < greatest
    )
    return min(shares, default=None)


def on_same_problem(problem: Problem, verdict: Verdict) -> Iterator[str]:
    """The reader's warnings, such as a mended Q, and a `margin` that the box may not have."""
    yield from (f"in the problem, {warning}" for warning in problem.warnings)
    if problem.box is not None or verdict.box is None:
        return
    padding, (least, most) = _padding(verdict), _DEFAULT_PADDING
    if problem.margin is None and (padding is None or least <= padding <= most):
        return
    asked = "the default margin" if problem.margin is None else f"margin = {short(problem.margin)}"
    found = "" if padding is None else f", whose padding is about {rounded(padding, DOWN, 2)}"
    yield (
        f"the problem has {asked}, which is not compared: the verdict is about the certificate's "
        f"box{found}. If you changed margin, certify again"
    )
