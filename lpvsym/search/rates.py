"""The claim `rate_stable`: a common X, else X(rho) of rising degree, else X(rho, K)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import islice

import numpy as np

from ..verifier.cells import point_cell, root_cells
from ..verifier.certificate import ByCommonX, ByUnstable, VaryingX
from ..verifier.errors import Rejected
from ..verifier.limits import DEFAULT_LIMITS
from ..verifier.text import DOWN, rounded
from .branching import sways
from .draft import Draft
from .effort import GaveUp, OutOfTime, TooLarge, attempt
from .frame import Frame
from .inequality import MAX_CASES
from .patches import Patches
from .poles import rightmost_poles
from .slow import Slow, proofs, solved, widest
from .varying import Shape, gain_variables, parameter_variables

# The degrees of X(rho); then those of X(rho, K), as `Shape` names them.
DEGREES = (1, 2, 3, 4, 6, 8, 12)
GAIN_DEGREES = ((1, 1, 0), (2, 1, 1), (4, 1, 2), (4, 2, 1), (8, 2, 4), (4, 3, 2))

# The most unknowns in any program but the first, and the most numbers in its inequalities.
UNKNOWNS = 160
ENTRIES = 6_000_000

# The verifier's estimated seconds, beyond which no cell is halved and no shape is tried.
CUT_SECONDS = 0.5
MOST_SECONDS = 6.0


@dataclass(frozen=True)
class Rung:
    """One program to try. If it is `relaxed`, multipliers stand in for the corners of the box."""

    patches: Patches
    relaxed: bool

    @property
    def unknowns(self) -> int:
        n = self.patches.frame.problem.n
        return len(self.patches.shape.powers) * n * (n + 1) // 2

    def fits(self, seconds: float) -> bool:
        patches, half = self.patches, self.patches.free_half
        n, lines = half.shape[1], int(half.any(axis=0).sum() + half.any(axis=1).sum())
        signed = patches.count << int(np.count_nonzero(patches.rates))
        cases = signed << (0 if self.relaxed else max(lines - 1, 0))
        if cases > MAX_CASES or signed * self.unknowns * n * n > ENTRIES:
            return False
        return (cases + 4 * signed) * (6e-5 + 1e-6 * n**3) <= seconds

    def solved(self, draft: Draft, share: float = 1.0) -> Slow | None:
        outcome = attempt(partial(solved, self.patches, share, self.relaxed, draft.clock))
        if isinstance(outcome, OutOfTime):
            raise outcome
        return None if isinstance(outcome, GaveUp) else outcome


def _rung(patches: Patches, generosity: float) -> Rung | None:
    """With corners if they can be afforded, and with as many halvings as are cheap."""
    rungs = (Rung(patches, relaxed) for relaxed in (False, True))
    rung = next((each for each in rungs if each.fits(MOST_SECONDS * generosity)), None)
    if rung is None:
        return None
    axes, degrees = patches.roots[0].axes, np.max(patches.degrees, axis=0)
    curved = np.flatnonzero(degrees > 1).tolist()
    own = [axis for axis in curved if axis < axes]
    cuts = (*own, *own, *curved)
    for count in range(len(cuts), 0, -1):
        finer = Rung(
            Patches(patches.frame, patches.shape, patches.roots, cuts[:count]), rung.relaxed
        )
        if finer.fits(CUT_SECONDS * generosity):
            return finer
    return rung


def _rungs(draft: Draft) -> Iterator[Rung]:
    """The shapes that can be afforded, those that let K jump first. No rate's size bears on it."""
    problem, box, generosity = draft.problem, draft.box, draft.budget.generosity
    try:
        roots = root_cells(problem, DEFAULT_LIMITS)
    except Rejected:
        raise TooLarge("the cover of the polytope") from None
    frame, parameters = Frame.of(problem, problem, box, draft.clock), parameter_variables(problem)
    most = UNKNOWNS * math.sqrt(generosity)
    for degree in DEGREES if parameters else ():
        rung = _rung(Patches(frame, Shape(parameters, degree), roots), generosity)
        if rung is None or rung.unknowns > most * (2 if degree == 1 else 1):
            break
        yield rung
    # Where X cannot follow every gain, it follows those that move the loop most.
    sizes = sways(frame, point_cell(frame.corners[0]))
    order = [k for k in np.argsort(-sizes, kind="stable").tolist() if sizes[k] > 0]
    seen, count = set(), min(len(order), 8)
    for degree, gain_degree, mixed in GAIN_DEGREES:
        for count in range(count, 0, -1):  # noqa: B020
            gains = gain_variables(problem, box, order[:count])
            shape = Shape(parameters, degree, gains, gain_degree, mixed)
            rung = _rung(Patches(frame, shape, roots), generosity)
            if rung is not None and rung.unknowns <= most:
                if (key := tuple(shape.powers)) not in seen:
                    seen.add(key)
                    yield rung
                break


def _evidence(draft: Draft, found: Slow) -> VaryingX | None:
    """The verifier has the last word, as it expands in a lower degree where terms cancel."""
    options = [found]
    if found.patches.shape.gains:
        wider = attempt(partial(widest, found, draft.clock))
        options += [] if isinstance(wider, GaveUp) else [wider]
    candidates = [proof for each in options for proof in islice(proofs(each), 0, 3, 2)]
    # Short ones come first, unless a longer one allows a learning rate that is clearly greater.
    best = max((proof.alpha_max or math.inf for proof in candidates), default=0)
    candidates.sort(key=lambda proof: (proof.alpha_max or math.inf) < 0.85 * best)
    seconds = 8 * MOST_SECONDS * draft.budget.generosity
    return next((each for each in candidates if draft.accepts("rate_stable", each, seconds)), None)


def _provable_share(draft: Draft, rungs: list[Rung]) -> float | None:
    """A share of the rates that can be proved, by a few of the smaller programs."""
    for follows in (False, True):
        kind = [rung for rung in rungs if bool(rung.patches.shape.gains) == follows]
        cheap = kind[:1] + [rung for rung in kind if rung.unknowns <= 70]
        if cheap and (found := cheap[-1].solved(draft, 0.0)):
            low, high = found.share(0.0), 1.0
            for _ in range(6 if cheap[-1].unknowns <= 70 else 2):
                if not 0 < low < high / 1.1:
                    break
                middle = min(math.sqrt(low * high), 8 * low)
                if found := cheap[-1].solved(draft, middle):
                    low = found.share(middle)
                else:
                    high = middle
            return low
    return None


def _why_not(draft: Draft, rungs: list[Rung]) -> GaveUp:
    problem = draft.problem
    moving = [pair for pair in zip(problem.parameters, problem.rates or (), strict=True) if pair[1]]
    share = _provable_share(draft, rungs) if moving else None
    if not share:
        return GaveUp(
            "no X that varies with the parameters and the gain was found, even for constant "
            "parameters; narrower ranges would help"
        )
    slower = (
        f"{name} = {rounded(rate * Fraction(share * 0.99), DOWN, 2)}" for name, rate in moving
    )
    return GaveUp(f"no X was found for these rates, but one was for {', '.join(slower)}")


def rate_stable(draft: Draft) -> ByCommonX | ByUnstable | VaryingX:
    """No rule refutes the claim with a moving rho, so rates that are too fast leave it undecided."""
    if draft.status("quadratically_stable") == "proved":
        return ByCommonX()
    if draft.status("frozen_stable") == "refuted":
        return ByUnstable()
    if draft.status("frozen_stable") != "proved":
        if rightmost_poles(draft.problem, draft.box, draft.clock)[0].real >= 0:
            raise GaveUp("a gain of the box seems not to be stabilising (see frozen_stable)")
    tried, refused = [], False
    for rung in _rungs(draft):
        tried.append(rung)
        if found := rung.solved(draft):
            if proof := _evidence(draft, found):
                return proof
            refused = True
    if refused:
        raise GaveUp("an X was found in floating point, but no rounding of it could be checked")
    raise _why_not(draft, tried) if tried else TooLarge("an X that varies")
