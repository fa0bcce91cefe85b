"""Units and names reach the page as engineers type them."""

import json
from dataclasses import replace
from string import punctuation

import matplotlib
import numpy as np
import pytest
from matplotlib.font_manager import FontEntry

from lpvsym.cli import main
from lpvsym.figures import fonts
from lpvsym.figures.labels import gain_labels, titled
from lpvsym.figures.style import Plate, canvas, label
from lpvsym.reporting.typeset.formula import as_typed
from lpvsym.reporting.typeset.letters import in_ascii
from lpvsym.reporting.typeset.mathml import mathml
from tests.report import designs
from tests.report.programs import typeset, typeset_in_two_columns
from tests.report.reading import Page, as_latex
from tests.verifier import build as b

# Each name, with the text of its PDF, in which a raised or lowered digit is a plain one.
NAMES = {
    "m/s²": "m/s2",
    "rad·s⁻¹": "rad·s−1",
    "CO₂": "CO2",
    **{x: x for x in ("°C", "µF", "‰", "℃", "½", "€", "N⋅m/√Hz", "Straße", "prędkość")},
    **{x: x for x in ("ταχύτητα", "скорость", "tốc", "θ̇", "x̂")},
}
# DejaVu Sans lacks this script letter, and STIX, which also comes with Matplotlib, has it.
RARE = "ℊ"


@pytest.fixture
def installed(monkeypatch):
    """The fonts of this computer, as a list that starts empty."""
    found = []
    monkeypatch.setattr(fonts, "_installed", lambda: found)
    fonts.family.cache_clear()
    yield found
    fonts.family.cache_clear()


@pytest.mark.usefixtures("without_figures")
@pytest.mark.parametrize("form", ["article", "fragment", "html"])
def test_names_are_printed_as_typed(tmp_path, form):
    source, target = tmp_path / "x.json", tmp_path / ("x.html" if form == "html" else "x.tex")
    plant = b.plant(ranges=[(0, 1)] * len(NAMES), parameters=list(NAMES), name="Маятник")
    source.write_text(json.dumps(b.certificate(plant)))
    options = ["--sections=summary", *["--fragment"] * (form == "fragment")]
    assert main(["report", str(source), "-o", str(target), *options]) == 0
    if form == "html":
        text, expected = Page(target.read_text(encoding="utf-8")).text("summary"), NAMES
    else:
        assert target.read_bytes().isascii()
        pages = typeset(target) if form == "article" else typeset_in_two_columns(tmp_path, "x")
        text, expected = "".join(pages).replace(" ", ""), NAMES.values()
    assert [name for name in (*expected, "Маятник") if name not in text] == []


def test_exponents_and_indices_are_set_as_such():
    assert in_ascii("m/s² CO₂") == (r"m/s\textsuperscript{2} CO\textsubscript{2}", [])


def test_a_drawn_word_fills_its_box():
    (drawing,) = in_ascii("ПП, ПП")[1]
    x, y = np.array(drawing.outline.split()).reshape(-1, 3)[:, :2].astype(float).T
    assert 0 < x.min() < 0.1 and drawing.width - 0.1 < x.max() < drawing.width
    assert y.min() == 0 and y.max() == pytest.approx(0.683, abs=0.06)  # Latin Modern's capitals


def test_a_figure_has_a_whole_unit_or_none():
    def with_units(**units):
        return replace(designs.car().problem, units=tuple(units.items()))

    problem = with_units(offset="kg·m²/(rad·s²)", steer="N·m")
    assert titled(problem, "offset") == "offset (kg·m²/(rad·s²))"
    assert gain_labels(problem) == ["K1 (N·m per kg·m²/(rad·s²))"]
    assert gain_labels(with_units(offset="metres per second", steer="newton metres")) == ["K1"]


def test_a_letter_that_no_font_has_is_named(installed):
    assert label(RARE) == "[U+210A]"
    assert "U+210A" in in_ascii(RARE)[0]


@pytest.mark.filterwarnings("error")  # Matplotlib warns of a missing letter
def test_an_installed_font_supplies_a_letter(installed):
    path = f"{matplotlib.get_data_path()}/fonts/ttf/STIXGeneral.ttf"
    installed.append(FontEntry(fname=path, name="STIXGeneral"))
    figure = canvas(True, 1)
    figure.supxlabel(label(f"{RARE} in m/s²"))
    assert f"{RARE} in m/s²" in Plate("x", "", figure).render("svg").decode()
    assert in_ascii(RARE)[1][0].outline


@pytest.mark.parametrize("typed", ["v^2", "a_1*2", "1--x", "f([0,1])", "`α`/2", *punctuation])
def test_a_typed_formula_is_unchanged_in_mathml(typed):
    """Between backticks, a formula may name a parameter with any characters."""
    shown = "".join(Page(mathml(as_typed(f"{typed} {typed * 2}"))).root.itertext())
    assert shown.split() == [typed, typed * 2]


@pytest.mark.usefixtures("without_figures")
def test_a_formula_with_a_quoted_name_reaches_both_formats(tmp_path):
    text = """[parameters]\n"θ" = [0, 1]\n[plant]\nA = [["cos(θ)"]]\nB = [1]\n"""
    verdict = designs.checked(text + "[controller]\ngain = [2]", **designs.stable())
    (formula,) = verdict.problem.formulas.A[0]
    assert formula in Page.of(verdict).text("plant")
    (tmp_path / "x.tex").write_text(as_latex(verdict), "ascii")
    assert formula in "".join(typeset(tmp_path / "x.tex")).replace(" ", "")
