"""Sizes, line styles and text of the figures, and their bytes."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.text import Text

from ..verifier.display.text import printable
from .fonts import families, legible

# In inches: the text of an A4 or letter page, and a column of IEEEtran.
PAGE, COLUMN = 6.3, 3.45

# Grey means unstable, and nothing else. The gains that are allowed are blue, and limits are red.
UNSTABLE: dict[str, Any] = {"facecolor": "0.82", "edgecolor": "0.45", "linewidth": 0.9}
BAND: dict[str, Any] = {"facecolor": "#e3f1fc", "edgecolor": "#56a8e0", "linewidth": 0.6}
LIMIT: dict[str, Any] = {"color": "#d01c1c", "linewidth": 0.7, "linestyle": (0, (9, 2))}
PROVED: dict[str, Any] = {"color": "#007f5c", "linewidth": 0.9, "linestyle": (0, (3, 1.5))}
# From dark to light, so that it prints in order, and not so light that a thin mark is lost.
RAMP = ListedColormap(matplotlib.colormaps["plasma"](np.linspace(0, 0.8, 128)))

# Colour only repeats what the dashes say, so that nothing is lost in grey.
_COLOURS = ("#000000", "#0063a6", "#c24e00", "#007f5c", "#a8558a")
_DASHES = (
    *((), (5, 2), (1, 1.3), (5, 1.5, 1, 1.5), (2.5, 1.2)),
    *((9, 2), (5, 1.2, 1, 1.2, 1, 1.2), (1, 3), (9, 1.5, 2.5, 1.5)),
)
LINES: list[dict[str, Any]] = [
    {"color": _COLOURS[k % len(_COLOURS)], "linestyle": (0, dashes) if dashes else "-"}
    for k, dashes in enumerate(_DASHES)
]

_SETTINGS = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-4, 5),
    "lines.linewidth": 1.1,
    "lines.markersize": 5,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "legend.columnspacing": 1.2,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 200,
}
_UNDATED: dict[str, dict[str, Any]] = {
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": dict.fromkeys(("CreationDate", "Creator", "Producer")),
    "png": {"Software": None},
}


@contextmanager
def house_style(salt: str = "") -> Iterator[None]:
    """Our settings in place of the user's, for as long as a figure is drawn or saved."""
    settings = _SETTINGS | {"svg.hashsalt": f"lpvsym {salt}"}
    with matplotlib.style.context(["default", settings]):
        yield


@dataclass(frozen=True)
class Plate:
    """A figure, with a name for its file and a caption in plain text."""

    name: str
    caption: str
    figure: Figure

    def render(self, format: str) -> bytes:
        """The figure as "svg", "pdf" or "png". The same verdict gives the same bytes."""
        stream = io.BytesIO()
        with house_style(self.name), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "constrained_layout not applied")
            for text in self.figure.findobj(Text):
                text.set_fontfamily(families(text.get_text()))
            if self.figure.get_layout_engine() is not None:
                # Each pass of the layout moves the axes a little, so it runs once.
                self.figure.draw_without_rendering()
                self.figure.set_layout_engine(None)
            self.figure.savefig(stream, format=format, metadata=_UNDATED[format])
        return stream.getvalue()


def canvas(column: bool, height: float, sampled: bool = False) -> Figure:
    """A figure that is `sampled` says so itself, as it may be copied without its caption."""
    figure = Figure(figsize=(COLUMN if column else PAGE, height), layout="constrained")
    if sampled:
        figure.suptitle("sampled, not proved", x=0.99, ha="right", fontsize=6.5)
    return figure


def legend(figure: Figure, entries: Sequence[tuple[Artist, str]], column: bool) -> None:
    """A legend below the axes, in as many columns as fit."""
    handles, labels = zip(*entries, strict=True)
    widths, room = [0.42 + 0.056 * len(text) for text in labels], COLUMN if column else PAGE
    columns = len(labels) if sum(widths) < room else max(int(room / max(widths)), 1)
    figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def label(name: str, length: int = 18) -> str:
    """A user's name, cut to fit."""
    text = legible(printable(name))
    return text if len(text) <= length else f"{text[: length - 5]}…{text[-4:]}"
