"""The fonts for users' names: DejaVu, which comes with Matplotlib, and then any installed one."""

from contextlib import suppress
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.font_manager import FontEntry, FontPath, findSystemFonts, fontManager, get_font

SANS, SERIF = "DejaVu Sans", "DejaVu Serif"


def _has(path: str | Path, letter: str) -> bool:
    return get_font(path).get_char_index(ord(letter)) != 0


@cache
def _installed() -> list[FontEntry]:
    """The upright fonts of this computer, also those that are newer than Matplotlib's list."""
    paths = set(findSystemFonts())
    for path in sorted(paths - {font.fname for font in fontManager.ttflist}):
        with suppress(OSError, RuntimeError):  # such as a font of bitmaps
            fontManager.addfont(path)
    fonts = (x for x in fontManager.ttflist if x.fname in paths and x.style == "normal")
    # A font of last resort has a placeholder for every letter.
    real = (font for font in fonts if "LastResort" not in font.name.replace(" ", ""))
    return sorted(real, key=lambda font: font.name)


@cache
def family(letter: str) -> str | None:
    """A family of fonts that has the letter, if there is one."""
    if _has(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"), letter):
        return SANS
    return next((x.name for x in _installed() if _has(FontPath(x.fname, x.index), letter)), None)


def families(text: str) -> list[str]:
    """Those that the text needs, in the order in which to try them."""
    return list(dict.fromkeys([SANS, *filter(None, map(family, text))]))


def legible(text: str) -> str:
    """The text, with the code point of each letter that no font has."""
    return "".join(c if family(c) else f"[U+{ord(c):04X}]" for c in text)
