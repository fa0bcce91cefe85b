"""`lpvsym simulate`: run the certified controller, and write its trajectory and figures."""

import argparse
import json
from pathlib import Path

from ..errors import InputError
from ..files import check_target, make_folder, write_together
from ..verifier.display.text import printable


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("certificate", type=Path, metavar="CERTIFICATE", help="what `lpvsym certify` wrote")
    add("scenario", type=Path, nargs="?", metavar="SCENARIO", help="a TOML file; else one is made")
    add("-o", "--output", type=Path, required=True, metavar="FOLDER", help="where the files go")
    add("--json", action="store_true", help="print one JSON object")
    add(
        "--format",
        choices=("svg", "pdf", "png", "none"),
        default="svg",
        help="the format of the figures (default: svg)",
    )
    add("--column", action="store_true", help="size the figures for one column of a journal page")


def run(arguments: argparse.Namespace) -> int:
    from ..control.controller.design import load
    from ..control.simulation import results
    from ..control.simulation.runs import simulate
    from ..control.simulation.scenario import as_toml, default_scenario
    from ..control.simulation.scenario_file import read_scenario

    design, folder = load(arguments.certificate), arguments.output
    inputs, files = [arguments.certificate], dict[str, str | bytes]()
    if arguments.scenario is None:
        scenario = default_scenario(design)
        files["scenario.toml"] = text = as_toml(design, scenario)
        _keep_edits(folder / "scenario.toml", text)
    else:
        scenario, sources = read_scenario(design, arguments.scenario)
        inputs += sources
    make_folder(folder)
    check_target(folder / "trajectory.csv", inputs)

    outcome = simulate(design, scenario)
    files["trajectory.csv"] = results.as_csv(outcome)
    if arguments.format != "none":
        from ..figures import plates

        for plate in plates(design.verdict, outcome, column=arguments.column):
            files[f"{plate.name}.{arguments.format}"] = plate.render(arguments.format)
    for name in files:
        check_target(folder / name, inputs)
    write_together({folder / name: content for name, content in files.items()})

    if arguments.json:
        print(json.dumps(results.as_json(outcome) | {"files": list(files)}, allow_nan=False))
    else:
        print(results.as_text(outcome))
        print(printable(f"wrote {', '.join(files)} in {folder}"))
    return 0


def _keep_edits(path: Path, default: str) -> None:
    """The default scenario is written to be edited, so it never replaces another text."""
    try:
        differs = path.is_file() and path.read_bytes() != default.encode()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if differs:
        raise InputError(
            f"{path}: is not the default scenario, and would be lost; "
            "name it after the certificate to run it, or remove it"
        )
