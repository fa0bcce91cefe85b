"""The label of a column or a row, and which of a problem's names it stands for."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from ..source import quoted

_LISTED = 24  # headings in a message
_BRACKETS = re.compile(r"([^(\[]++)[(\[](.*)[)\]]", re.DOTALL)
_SUFFIXES = ("", "dot", "dt", "gain")  # as in x_dot, dx/dt and "position gain"


@dataclass(frozen=True)
class Heading:
    """The `text` "v [m/s]" has the `name` "v" and the `unit` "m/s"."""

    text: str
    name: str
    unit: str = ""

    @staticmethod
    def of(text: str, below: str = "") -> "Heading":
        """`below` is the heading's cell in a row of units."""
        bare = text.strip("' ")
        if below[:1] + below[-1:] in ("()", "[]"):
            below = below[1:-1]
        if found := _BRACKETS.fullmatch(bare):
            return Heading(text, found[1].strip(), found[2].strip())
        return Heading(text, bare, below.strip())

    @staticmethod
    def row(texts: Sequence[str], units: Sequence[str] = ()) -> list["Heading"]:
        return [Heading.of(*pair) for pair in zip_longest(texts, units[: len(texts)], fillvalue="")]

    @cached_property
    def words(self) -> list[str]:
        return words(self.name)


def words(text: str) -> list[str]:
    """The runs of letters and digits, in lower case and with Greek letters spelt out."""

    def spelt(letter: re.Match[str]) -> str:
        return unicodedata.name(letter[0]).split()[-1].lower().replace("lamda", "lambda")

    folded = unicodedata.normalize("NFKC", text).casefold()
    return re.findall(r"[^\W_]+", re.sub("[α-ω]", spelt, folded))


def listed(headings: Iterable[Heading]) -> str:
    texts = [quoted(heading.text) for heading in headings if heading.text]
    return ", ".join(texts[:_LISTED]) + (
        f" and {len(texts) - _LISTED} more" * (len(texts) > _LISTED)
    )


def columns_called(name: str, headings: Sequence[Heading]) -> list[int]:
    """The columns with this heading: exactly, else but for a unit, else but for letter case too."""
    spelling = words(name)
    exact = [k for k, heading in enumerate(headings) if heading.text == name]
    bare = [k for k, heading in enumerate(headings) if heading.name == name]
    loose = [k for k, heading in enumerate(headings) if spelling and heading.words == spelling]
    return exact or bare or [k for k in loose if _signs(headings[k].name) == _signs(name)]


def _signs(name: str) -> str:
    """What stands outside the words. It may be all that tells x from x' or x_."""
    return re.sub(r"[^\W_]+(?:[\s_]+[^\W_]+)*", "", name).strip()


def order_by_name(headings: Sequence[Heading], names: Sequence[str]) -> list[int] | None:
    """The place of each name among the headings, if they stand for each other one to one.

    A heading may add a prefix to its name, as K_position does, or hold it in brackets.
    """
    if len(headings) != len(names):
        return None
    for texts in ([x.text for x in headings], [x.name for x in headings]):
        if sorted(texts) == sorted(names):
            return [texts.index(name) for name in names]
    spelt = list(map(words, names))
    for labels in ([x.words for x in headings], [words(x.unit) for x in headings]):
        for suffix in _SUFFIXES:
            stems = ["_".join(label).removesuffix(suffix).strip("_") for label in labels]
            if all("".join(label).endswith(suffix) for label in labels) and (
                order := _with_one_prefix(stems, spelt) or _with_own_prefixes(stems, spelt)
            ):
                return order
    return None


def _with_one_prefix(stems: list[str], names: list[list[str]]) -> list[int] | None:
    """Headings such as Kx and Kv, which all put the same letters before their names."""
    labels, joined = [stem.replace("_", "") for stem in stems], list(map("".join, names))
    prefix = labels[0][: max(min(map(len, labels)) - min(map(len, joined)), 0)]
    wanted = [prefix + name for name in joined]
    if len(set(wanted)) < len(wanted) or sorted(wanted) != sorted(labels):
        return None
    return [labels.index(label) for label in wanted]


def _with_own_prefixes(stems: list[str], names: list[list[str]]) -> list[int] | None:
    """Headings such as Kp_x and Kd_v, each of which ends in just one of the names."""
    endings = ["_" + "_".join(name) for name in names]
    found = [[k for k, stem in enumerate(stems) if f"_{stem}".endswith(x)] for x in endings]
    order = [places[0] for places in found if len(places) == 1]
    return order if len(set(order)) == len(names) else None


def order_by_number(headings: Sequence[Heading]) -> list[int] | None:
    """The place of the first, the second and so on, among headings such as K2, K1, K3."""
    found = [re.fullmatch(r"(\D*+)(\d{1,4})", "".join(x.words)) for x in headings]
    numbers = [int(match[2]) for match in found if match]
    if len({match and match[1] for match in found}) > 1 or not numbers or min(numbers) > 1:
        return None
    wanted = range(min(numbers), min(numbers) + len(headings))
    return [numbers.index(k) for k in wanted] if sorted(numbers) == list(wanted) else None
