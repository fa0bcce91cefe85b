"""Which figures a verdict gets."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace

from ..control.controller.design import FloatDesign
from ..control.simulation.defaults import default_scenario
from ..control.simulation.motion.flow import Stalled
from ..control.simulation.replay import replay_scenario, witnesses
from ..control.simulation.runs import Run, simulate
from ..errors import InputError
from ..verifier.model.certificate import Diverges, Unstable
from ..verifier.verdict import Verdict
from .attraction import attraction
from .band import schedule
from .bode import bode
from .diagram import diagram
from .flows import box_and_flows, is_slow_to_adapt
from .gains import gains
from .history import history
from .margins import margin_map
from .nyquist import nyquist
from .poles import poles
from .regions import regions, slices
from .scene import Scene
from .steps import steps
from .style import Plate, house_style

_Drawing = Callable[[Scene], Plate | None]

_OF_THE_GAINS: dict[str, _Drawing] = {
    "schedule": schedule,
    "regions": regions,
    "gains": gains,
    "slices": slices,
    "box": box_and_flows,
}
# These need a controller.
_OF_THE_LOOP: dict[str, _Drawing] = {
    "diagram": diagram,
    "margins": margin_map,
    "bode": bode,
    "poles": poles,
    "nyquist": nyquist,
    "steps": steps,
    "attraction": attraction,
}
# Those of `lpvsym simulate`.
BESIDE_A_RUN = (*_OF_THE_GAINS, "poles", "nyquist", "trajectory")


def plates(
    verdict: Verdict,
    run: Run | None = None,
    *,
    column: bool = False,
    names: Collection[str] = BESIDE_A_RUN,
) -> list[Plate]:
    """Those of the named figures that apply to the verdict, in reading order. There may be none.

    The trajectory is that of `run`, or else of the default scenario. The figures are as wide as a
    page's text, or with `column` as one column of IEEEtran.
    """
    try:
        design = run.design if run else FloatDesign.of(verdict) if verdict.has_controller else None
        scene = Scene(verdict, design, column)
    except (InputError, OverflowError):  # its numbers are beyond floating point
        return []
    drawings = _OF_THE_GAINS | (_OF_THE_LOOP if design else {})
    with house_style():
        drawn = [draw(scene) for name, draw in drawings.items() if name in names]
        with suppress(InputError, Stalled):  # not every controller can be run
            if "replay" in names and design and (witness := _counterexample(verdict)):
                replay = simulate(design, replay_scenario(design, witness))
                drawn.append(replace(history(replay, column), name="replay"))
            elif "trajectory" in names and design and not (run or is_slow_to_adapt(design.problem)):
                design.require_frozen_stable()
                run = simulate(design, default_scenario(design))
        drawn.append(history(run, column) if run and "trajectory" in names else None)
    return [plate for plate in drawn if plate]


def _counterexample(verdict: Verdict) -> Diverges | Unstable | None:
    """The first witness against a claim that counts, of those that can be replayed."""
    return next((x for claim, x in witnesses(verdict).items() if claim in verdict.counted), None)
