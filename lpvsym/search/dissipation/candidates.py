"""The kinds of storage function to try for a claim, from the simplest up."""

from collections.abc import Callable, Iterable, Iterator

from ...runtime.effort import Clock
from ...verifier.kernel.certificate import NoCommonX
from ...verifier.kernel.rules.dissipation import Signals, Timing
from ..draft import Draft
from ..margins.poles import loop_family
from .blocks import Supply
from .loops import Loops
from .storage import Storage, tried


def loops_of(draft: Draft, signals: Signals, timing: Timing | None = None) -> Loops:
    """The draft's loops; by default with the problem's own timing."""
    basis = loop_family(draft.plant, draft.box.mid, draft.clock).plant
    return Loops(basis, draft.box, signals, timing or Timing.of(draft.problem))


def candidates(draft: Draft, loops: Loops, within_rates: bool) -> Iterator[Storage]:
    """Guesses of a constant X, and then, within the rates, of an X that follows rho."""
    generosity = draft.budget.generosity
    if not isinstance(draft.claims.quadratically_stable, NoCommonX):
        for each in loops.with_held_gains(within_rates):
            yield from Storage.guesses(each, generosity)


def central(
    guesses: Iterable[Storage], supply: Callable[[Storage], Supply], clock: Clock
) -> Iterator[Storage]:
    """The central solution of each kind that has one."""
    for guess in guesses:
        found = tried(lambda: guess.central(supply, clock))  # noqa: B023
        if found and found.holds:
            yield found
