"""The loop as a block diagram: what the proof is about, and where its margins are taken."""

from collections.abc import Sequence
from textwrap import wrap

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from ..verifier.display.controller import followed, has_gain
from ..verifier.display.timing import delays, periods
from .scene import Scene
from .style import BAND, LIMIT, Plate, canvas, label

Place = tuple[float, float]

# The centres of the blocks, and half their size, in a frame of 100 by 40.
_CONTROLLER, _ACTUATION, _PLANT, _SENSORS = (20, 27), (50, 27), (80, 27), (50, 7.5)
_HALF_WIDTH, _HALF_HEIGHT = 11.5, 7
_MOST_LINES, _MOST_NAMES = 5, 5


def diagram(scene: Scene) -> Plate:
    problem, figure = scene.problem, canvas(scene.column, 2.1)
    axes = figure.subplots()
    axes.set(xlim=(0, 100), ylim=(0, 40))
    axes.set_axis_off()
    blocks = {_CONTROLLER: _controller(scene), _PLANT: _plant(scene), _SENSORS: _sensors(scene)}
    blocks |= {_ACTUATION: _actuation(scene)}
    for centre, (title, *lines) in blocks.items():
        _block(axes, centre, title, lines, scene.column)

    left, right, level, low = _CONTROLLER[0], _PLANT[0], _PLANT[1], _SENSORS[1]
    side, bottom = _HALF_WIDTH, level - _HALF_HEIGHT
    _arrow(axes, (left + side, level), (50 - side, level))
    _arrow(axes, (50 + side, level), (right - side, level), "u")
    axes.plot([right, right], [bottom, low], color="black", linewidth=0.8)
    _arrow(axes, (right, low), (50 + side, low))
    axes.plot([50 - side, left], [low, low], color="black", linewidth=0.8)
    _arrow(axes, (left, low), (left, bottom), "y" if problem.sensors else "x")
    if problem.references:
        _arrow(axes, (0, level), (left - side, level), "r")
    if problem.disturbances:
        _arrow(axes, (right, 40), (right, level + _HALF_HEIGHT), "w")
    if problem.outputs:
        _arrow(axes, (right + side, level), (100, level), "z")

    at_inputs = [name for name in scene.cuts if name in problem.inputs]
    at_sensors = [name for name in scene.cuts if name not in at_inputs]
    for names, place in (at_inputs, (64, level)), (at_sensors, (29, low)):
        if names:
            axes.plot(*place, "o", color=LIMIT["color"], markerfacecolor="white", zorder=4)
    caption = f"The loop. A circle marks where it is cut for the margins: at {_names(scene.cuts)}."
    letters = {"r": problem.references, "w": problem.disturbances, "z": problem.outputs}
    named = [f"{letter} is {_names(names)}" for letter, names in letters.items() if names]
    return Plate("diagram", caption + f" Here {'; '.join(named)}." * bool(named), figure)


def _names(names: Sequence[str]) -> str:
    return ", ".join([*map(label, names[:_MOST_NAMES]), *["…"] * (len(names) > _MOST_NAMES)])


def _states(count: int) -> list[str]:
    return [f"{count} state{'s' * (count > 1)}"] * bool(count)


def _controller(scene: Scene) -> list[str]:
    problem, design = scene.problem, scene.verdict.plant.design
    kind = "adapting gain" if problem.adapts else "gain" if has_gain(problem) else "given law"
    lines = ["Controller", kind + ", observer" * problem.has_observer]
    lines += _states(len(problem.controller_states))
    if known := followed(scene.verdict):
        lines.append(f"follows {_names(known)}")
    own_limits = len(design.saturations) - design.plant_saturations
    return lines + ["with limits"] * (own_limits > sum(map(bool, problem.written.saturation)))


def _actuation(scene: Scene) -> list[str]:
    problem = scene.problem
    lines = ["Inputs", _names(problem.inputs), *["limited"] * any(problem.written.saturation)]
    lines += ["held"] * bool(periods(problem) and not problem.discrete)
    return [*lines, delays(problem).removeprefix("a ")]


def _plant(scene: Scene) -> list[str]:
    problem, design = scene.problem, scene.verdict.plant.design
    lines = ["Discrete plant" if problem.discrete else "Plant", *_states(problem.n)]
    lines += [f"depends on {_names(problem.parameters)}"] * bool(problem.p)
    return lines + ["with limits"] * bool(design.plant_saturations)


def _sensors(scene: Scene) -> list[str]:
    problem = scene.problem
    read = _names(problem.sensors) or "the whole state"
    return ["Sensors", read, periods(problem) or "in continuous time"]


def _block(axes: Axes, centre: Place, title: str, lines: list[str], column: bool) -> None:
    (x, y), size = centre, 2 * _HALF_WIDTH
    axes.add_patch(Rectangle((x - _HALF_WIDTH, y - _HALF_HEIGHT), size, 2 * _HALF_HEIGHT, **BAND))
    rows = [row for line in lines for row in wrap(line, 18 if column else 26)]
    if len(rows) > _MOST_LINES:
        rows[_MOST_LINES - 1 :] = ["…"]
    fontsize, top = 5 if column else 6.5, y + _HALF_HEIGHT
    axes.text(x, top - 0.8, title, ha="center", va="top", fontsize=fontsize + 1.5)
    axes.text(x, y - 1.5, "\n".join(rows), ha="center", va="center", fontsize=fontsize)


def _arrow(axes: Axes, start: Place, end: Place, name: str = "") -> None:
    style = {"arrowstyle": "-|>", "color": "black", "shrinkA": 0, "shrinkB": 0, "linewidth": 0.8}
    axes.annotate("", end, start, arrowprops=style, annotation_clip=False)
    middle = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
    offset = (4, -2) if start[0] == end[0] else (-2, 5)
    axes.annotate(name, middle, offset, textcoords="offset points")
