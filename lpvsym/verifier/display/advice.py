"""What to try after a verdict that is not `proved`, with the least sacrifice first."""

from enum import Enum

from ..findings import Findings
from .controller import unmeasured


class Remedy(Enum):
    """What to do, with {} for the problem's file, and what that gives."""

    SCHEDULE = (
        'add schedule = "auto" under [controller]',
        "let the box follow the LQR gain, and keep the whole range",
    )
    RATES = "lpvsym range {} --rates", "find how fast the parameters may move"
    STATES = "lpvsym range {} --states", "find the multiple of the initial states that is proved"
    RANGE = "lpvsym range {}", "find the parameter range that passes"
    FIT = "lpvsym certify {} --fit", "find a box that works, without holding every LQR gain"


def remedies(verdict: Findings) -> list[Remedy]:
    problem, claims = verdict.problem, verdict.claims
    failed = {name for name in verdict.counted if claims[name] not in ("proved", "skipped")}
    if not failed - {"given_lyapunov"}:
        return []
    bounds = zip(problem.parameters, verdict.plant.polytope.bounds, strict=True)
    varying = {name for name, (low, high) in bounds if low < high}
    is_our_box = verdict.box is not None and problem.box is None and not problem.scheduled
    is_our_box = is_our_box and claims["well_posed"] == "proved" and not verdict.certificate.fit
    too_fast = failed & {"quadratically_stable", "switching_stable", "rate_stable"}
    open_keys = {x.requirement.key for x in verdict.requirements if x.status == "undecided"}
    applies = {
        Remedy.RATES: varying and too_fast and claims["frozen_stable"] == "proved",
        Remedy.STATES: "initial_states" in open_keys and failed == {"meets_requirements"},
        Remedy.SCHEDULE: is_our_box and varying - set(unmeasured(problem)),
        Remedy.RANGE: varying,
        Remedy.FIT: is_our_box,
    }
    return [remedy for remedy, helps in applies.items() if helps]
