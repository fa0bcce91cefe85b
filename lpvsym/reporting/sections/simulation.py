"""The user's own scenario: what the run gave, and where it left what is proved."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from ...control.simulation.results import as_json, controller_names
from ...control.simulation.runs import Run
from ..typeset.document import Block, Inline, Items, Section, paragraph, table, text
from ..typeset.numbers import exact


@dataclass(frozen=True)
class NamedRun:
    """A run, with the name of the file that describes it."""

    name: str
    run: Run


def section(scenario: NamedRun | None) -> Section:
    return Section("simulation", "A simulation", tuple(_blocks(scenario)) if scenario else ())


def _about(value: float | None) -> Inline:
    return "none" if value is None else exact(Fraction(f"{value:.4g}"))


def _blocks(scenario: NamedRun) -> Iterator[Block]:
    found, problem = as_json(scenario.run), scenario.run.design.problem
    signals = {"peak_input": problem.inputs, "peak_output": problem.outputs}
    yield paragraph(
        "This is the scenario “@name”, over a time of @duration. It is one run in floating point, "
        "with results rounded to four digits, and **proves nothing**.",
        name=scenario.name,
        duration=_about(found["duration"]),
    )
    head = [text("controller"), text("cost")]
    head += [text("peak of “@u”", u=name) for names in signals.values() for name in names]
    rows: list[list[Inline]] = []
    for name, cost in found["cost"].items():
        peaks = (x for key in signals for x in found[key][name] or [None] * len(signals[key]))
        rows.append([controller_names(scenario.run)[name], *map(_about, (cost, *peaks))])
    yield table("lr", head, rows)
    if remarks := [*dict.fromkeys(found["missing_guarantees"].values()), *found["notes"]]:
        yield paragraph("Take note of the following about this run:")
        yield Items(tuple((remark,) for remark in remarks))
