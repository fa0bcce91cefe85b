"""The claim `switching_stable`: a common X proves it, and only a run that diverges refutes it."""

from ...runtime.effort import GaveUp
from ...verifier.model.certificate import ByCommonX, ByUnstable, Diverges
from ..draft import Draft
from ..witnesses.runs import diverging_run


def switching_stable(draft: Draft) -> ByCommonX | ByUnstable | Diverges:
    if draft.status("quadratically_stable") == "proved":
        return ByCommonX()
    if draft.status("frozen_stable") == "refuted":
        return ByUnstable()
    if run := diverging_run(draft, "switching_stable"):
        return run
    ruled_out = draft.status("quadratically_stable") == "refuted"
    cause = "there is no common X" if ruled_out else "no common X was found"
    hint = "; if the parameters cannot jump, give their greatest speeds in [rates]"
    raise GaveUp(f"{cause}, but no run that diverges was found" + hint * bool(draft.problem.p))
