"""`lpvsym.simulate`, which the command `lpvsym simulate` runs too."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .control.controller.deployment import warn_if_outdated
from .control.controller.design import FloatDesign, load
from .control.simulation import results
from .control.simulation.caveats import missing_guarantees
from .control.simulation.defaults import default_scenario
from .control.simulation.notes import notes
from .control.simulation.runs import Run
from .control.simulation.runs import simulate as run_scenario
from .control.simulation.scenario import Scenario
from .control.simulation.scenario_file import as_toml, read_scenario, scenario_of
from .errors import InputError
from .files import Outputs, make_folder
from .numerics.rounding import Array
from .problem.source import place, unknown
from .verifier.verdict import Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("svg", "pdf", "png", "none")


class Simulation:
    """One run of a certified controller, in floating point. It proves nothing.

    Attributes
    ----------
    time : (k,) ndarray
    rho, x, xc, u, z, K : ndarray
        The true parameters, the plant's and the controller's states, the inputs, the outputs and
        the applied gain, with a row for each time.
    missing_guarantees : dict
        For each claim that is not proved or does not cover this run, a sentence.
    notes : list of str
    """

    def __init__(self, run: Run, files: Iterable[str]) -> None:
        self._run, self._files = run, list(files)
        self.time, self.K, self.xc = run.time, run.dynamic.K, run.dynamic.xc
        self.x, self.u, self.z = run.dynamic.x, run.dynamic.u, run.dynamic.z
        self.missing_guarantees, self.notes = missing_guarantees(run), notes(run)

    @property
    def rho(self) -> Array:
        return self._run.scenario.schedule.at(self.time)

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints, with the costs and peaks of every controller."""
        return results.as_json(self._run) | {"files": list(self._files)}

    def figures(self, column: bool = False) -> dict[str, "Figure"]:
        """The Matplotlib figures by name, as wide as a page or as a journal's column."""
        from .figures import plates

        drawn = plates(self._run.design.verdict, self._run, column=column)
        return {plate.name: plate.figure for plate in drawn}

    def __repr__(self) -> str:
        return results.as_text(self._run)


def simulate(
    certificate: str | PathLike[str] | Verdict,
    scenario: str | PathLike[str] | Mapping[str, Any] | None = None,
    output: str | PathLike[str] | None = None,
    *,
    format: str = "svg",
    column: bool = False,
    force: bool = False,
) -> Simulation:
    """Run a certificate's controller, beside the controllers that it is compared with.

    Parameters
    ----------
    certificate : str, path or Verdict
        A file is verified first. If its gain adapts, it must prove ``frozen_stable``.
    scenario : str, path or dict, optional
        A scenario file, or its keys (docs/simulate.md), where lists may be arrays.
    output : str or path, optional
        A folder for the trajectory and the figures. Without one, nothing is written.
    format : {"svg", "pdf", "png", "none"}
        That of the figures in `output`.
    column : bool
        Size them for one column of a journal page.
    force : bool
        Replace files that lpvsym did not write for this design, or that were edited since.

    Raises
    ------
    InputError
        With the file, the place and the cause.
    Rejected
        If the certificate does not verify.

    Examples
    --------
    >>> scenario = {"x0": [1, 0], "duration": 2, "schedule": {"time": [0, 1], "rho": [0.5, 2]}}
    >>> run = simulate("certificates/paper.cert.json", scenario)
    >>> run.K[-1].round(1), run.missing_guarantees
    (array([[-0.2,  4.6]]), {})
    """
    if format not in FORMATS:
        raise unknown("format", str(format), FORMATS)
    design = load(certificate)
    warn_if_outdated(certificate, design.verdict)
    chosen, inputs = _scenario(design, scenario)
    if output is None:
        return Simulation(run_scenario(design, chosen), ())

    folder, files = Path(output), dict[str, str | bytes | Iterable[bytes]]()
    if not isinstance(certificate, Verdict):
        inputs.append(Path(certificate))
    if scenario is None:
        files["scenario.toml"] = as_toml(design, chosen)
    outputs = Outputs(design.problem.name, inputs, force)
    make_folder(folder)
    outputs.check(*(folder / name for name in [*files, "trajectory.csv"]))
    run = run_scenario(design, chosen)
    files["trajectory.csv"] = results.as_csv(run)
    if format != "none":
        from .figures import plates

        for plate in plates(design.verdict, run, column=column):
            files[f"{plate.name}.{format}"] = plate.render(format)
    outputs.write_folder(folder, files)
    return Simulation(run, files)


def _scenario(design: FloatDesign, given: object) -> tuple[Scenario, list[Path]]:
    if given is None:
        return default_scenario(design), []
    if isinstance(given, Mapping):
        with place("scenario"):
            return scenario_of(design, given, Path())
    if not isinstance(given, str | PathLike):
        raise InputError(f"a scenario's path or a dict is needed, not a {type(given).__name__}")
    return read_scenario(design, Path(given))
