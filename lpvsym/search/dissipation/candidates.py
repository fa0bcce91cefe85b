"""The kinds of storage function to try for a claim, from the simplest up."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from ...numerics.basis import shortened
from ...numerics.plant import FloatPlant
from ...numerics.rounding import floats
from ...runtime.effort import Clock
from ...verifier.core.linalg import congruence
from ...verifier.gone import CommonX
from ...verifier.model.certificate import NoCommonX
from ...verifier.model.loop import Signals
from ...verifier.model.timing import Timing
from ..draft import Draft
from ..margins.poles import loop_family
from .blocks import Supply
from .loops import Loops
from .splines import spline_guesses
from .storage import Storage, near, tried

# A basis suits an X whose condition number is below this.
SUITED = 300


def loops_of(draft: Draft, signals: Signals, timing: Timing | None = None) -> Loops:
    """The draft's loops, by default with the problem's own timing, in a basis that suits them.

    A common X is near I there. The cost matrix of the central loop can be far from serving all.
    """
    basis, known = (
        loop_family(draft.plant, draft.box.mid, draft.clock).plant,
        draft.claims.quadratically_stable,
    )
    for _ in range(4 if isinstance(known, CommonX) else 0):
        assert isinstance(known, CommonX) and basis.T is not None
        X = floats(congruence(known.X, basis.inverse))
        if np.linalg.cond(X) < SUITED:
            break
        root = np.linalg.cholesky(near(np.eye(len(X)), X / np.abs(X).max())).T
        basis = FloatPlant(draft.plant, shortened(root) @ basis.T)
    return Loops(basis, draft.box, signals, timing or Timing.of(draft.problem))


def candidates(draft: Draft, loops: Loops, within_rates: bool) -> Iterator[Storage]:
    """Guesses of a constant X, and then, within the rates, of an X that follows rho."""
    ways = list(loops.with_held_gains(within_rates))
    kinds: list[Callable[[], Iterator[Storage]]] = [
        partial(Storage.guesses, each, draft.budget.generosity) for each in ways
    ]
    if isinstance(draft.claims.quadratically_stable, NoCommonX):
        kinds = []
    if within_rates and not ways[0].held and draft.status("frozen_stable") == "proved":
        kinds.append(partial(spline_guesses, ways[0], draft.effort))
    for kind in kinds:
        guesses = kind()
        while guess := tried(lambda: next(guesses, None)):  # noqa: B023
            yield guess


def central(
    guesses: Iterable[Storage], supply: Callable[[Storage], Supply], clock: Clock
) -> Iterator[Storage]:
    """The central solution of each kind that has one."""
    for guess in guesses:
        found = tried(lambda: guess.central(supply, clock))  # noqa: B023
        if found and found.holds:
            yield found
