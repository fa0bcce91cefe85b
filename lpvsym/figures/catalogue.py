"""Which figures a verdict gets."""

from contextlib import suppress

from ..control.controller.design import Design
from ..control.simulation.defaults import default_scenario
from ..control.simulation.motion.flow import Stalled
from ..control.simulation.runs import Run, simulate
from ..errors import InputError
from ..verifier.verdict import Verdict
from .band import schedule
from .flows import box_and_flows
from .gains import gains
from .history import history
from .nyquist import nyquist
from .poles import poles
from .regions import regions, slices
from .scene import Scene
from .style import Plate, house_style


def plates(verdict: Verdict, run: Run | None = None, *, column: bool = False) -> list[Plate]:
    """The figures that apply to a verdict of any kind, in reading order. There may be none.

    docs/simulate.md lists them. The trajectory is that of `run`, or else of the default scenario.
    They are as wide as a page's text, or with `column` as one column of IEEEtran.
    """
    design = run.design if run else None
    if run is None:
        with suppress(InputError, Stalled):  # a verdict without a controller has fewer figures
            design = Design.of(verdict)
            run = simulate(design, default_scenario(design))
    try:
        scene = Scene(verdict, design, column)
    except (InputError, OverflowError):  # its numbers are beyond floating point
        return []
    with house_style():
        drawn = [
            draw(scene)
            for draw in (schedule, regions, gains, slices, box_and_flows, poles, nyquist)
        ]
        drawn.append(history(run, column) if run else None)
    return [plate for plate in drawn if plate]
