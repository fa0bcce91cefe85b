"""The LaTeX compiles and fits, the HTML opens, and names stay text in both."""

import json

import pytest

from lpvsym.cli import main
from tests.display.loops import LOOPS
from tests.report.designs import DESIGNS
from tests.report.programs import in_browser, need, pages, typeset, typeset_in_two_columns
from tests.report.reading import CERTIFICATES, Page, as_latex, stored
from tests.verifier import build as b
from tests.verifier.earlier import reviewed
from tests.verifier.earlier.honest import HONEST

PAPER = CERTIFICATES / "paper.cert.json"
NAME = r"a_b & 50% \input{x} <script>"
SIGNS = '"q" `t` $z$ #1 ^~ --x ,, ?` [1] **b** @where [sec:none] | </svg> -->'


def report(certificate, target, *options):
    assert main(["report", str(certificate), "-o", str(target), *options]) == 0
    return target


def awkward():
    """A certificate with a troublesome name in every place that takes one."""
    plant = b.plant(
        ["-1 1; 0 -1", "1 0; 0 0", "0 0; 0 1"],
        "0; 1",
        ranges=[(0, 0.25), (0, 0.25)],
        name=f"{NAME} {SIGNS}",
        parameters=[NAME, "alpha"],
        states=[r"\end{document}", "é ß ρ 中\n\u202e" + "W" * 150],
        inputs=["<img src=x onerror=alert(1)>"],
    )
    return b.certificate(
        plant,
        ("0 0", "0.5 0.5"),
        quadratically_stable=b.common_x("1 0; 0 1"),
        frozen_stable=b.rule("by_common_x"),
        well_posed=b.rule("undecided", reason=NAME),
    )


def oversized():
    """Plants with numbers longer than a line, and with more states than are written out."""
    long = "0." + "123456789" * 12
    plant = b.plant([f"-2 {long}; 0 -1/{'7' * 70}", "1 0; 0 0"], f"{long}; 1", ranges=[(long, 1)])
    yield b.certificate(plant, (f"{long} 1", "0.2 2"), quadratically_stable=b.common_x("1 0; 0 1"))
    for n in (7, 17):
        rows = (" ".join("-3.25" if i == j else "0.0123" for j in range(n)) for i in range(n))
        plant = b.plant(";".join(rows), ";".join(["0.11"] * n))
        X = ";".join(" ".join(str(int(i == j)) for j in range(n)) for i in range(n))
        multipliers = "1 " * n if n > 7 else None
        walls = ("0 " * n, "0.01 " * n)
        yield b.certificate(plant, walls, quadratically_stable=b.common_x(X, multipliers))


@pytest.mark.usefixtures("figures_drawn_once")
def test_the_example_compiles(tmp_path):
    text = typeset(report(PAPER, tmp_path / "appendix.tex"))
    assert len(text) <= 25
    assert "Verdict: proved." in text[0] and stored("paper").problem_sha256 in text[0]
    assert "Reviewed by" in text[0] and text[1].startswith("2 The loop")
    assert "Figure 3:" in " ".join(text)


def test_the_example_fits_two_columns(tmp_path):
    source = report(PAPER, tmp_path / "appendix.tex", "--fragment").read_text()
    assert r"\documentclass" not in source
    assert source.count(r"\label{") == source.count(r"\label{appendix:") > 0
    assert "Fig. 3." in " ".join(typeset_in_two_columns(tmp_path, "appendix"))


@pytest.mark.usefixtures("without_figures")
@pytest.mark.parametrize(("parameters", "last_page"), [(14, 0), (60, 1)])
def test_the_page_to_sign_stays_one_page_while_it_can_be_read(tmp_path, parameters, last_page):
    plant = b.plant(ranges=[(0, 1)] * parameters, rates=[1] * parameters)
    (tmp_path / "x.json").write_text(json.dumps(b.certificate(plant)))
    text = typeset(report(tmp_path / "x.json", tmp_path / "x.tex", "--sections=summary,signatures"))
    assert len(text) == last_page + 1 and "Reviewed by" in text[last_page]
    assert all(f"rho{k + 1} 0 1 1 yes" in " ".join(text) for k in range(parameters))


def test_three_states_fit_two_pages_of_a_journal(tmp_path):
    certificate = CERTIFICATES / "dc-motor-position.cert.json"
    assert stored("dc-motor-position").problem.n == 3
    report(certificate, tmp_path / "short.tex", "--fragment", "--sections", "journal")
    text = typeset_in_two_columns(tmp_path, "short")
    assert len(text) <= 2 and "verdict is proved" in text[0]


@pytest.mark.usefixtures("figures_drawn_once")
def test_the_example_opens_and_prints_in_a_browser(tmp_path):
    path = report(PAPER, tmp_path / "appendix.html")
    elements = list(Page(path.read_text(encoding="utf-8")).root.iter())
    ids = [x.get("id") for x in elements if x.get("id")]
    links = {x.get(key) for x in elements for key in ("href", "xlink:href", "src")} - {None}
    assert len(ids) == len(set(ids))
    assert {x for x in links if not x.startswith("data:")} <= {f"#{x}" for x in ids}
    tags = [x.tag for x in elements]
    assert "script" not in tags and tags.count("svg") == 9 and "nav" in tags
    in_browser(path, f"--print-to-pdf={tmp_path / 'printed.pdf'}")
    text = pages(tmp_path / "printed.pdf")
    assert "Verdict: proved." in text[0] and stored("paper").problem_sha256 in text[0]
    assert "How the claims follow" in " ".join(text[1:])


@pytest.mark.usefixtures("without_figures")
def test_every_rule_and_size_fits_two_columns_of_one_paper(tmp_path):
    verdicts = list(
        map(b.check, [*HONEST.values(), *reviewed.HONEST.values(), *oversized(), awkward()])
    )
    verdicts += [design() for design in (*DESIGNS, *LOOPS.values())]
    verdicts += map(stored, ("pvtol", "two-mass-spring", "cart-pole-angle-only"))
    for k, verdict in enumerate(verdicts):
        (tmp_path / f"part{k}.tex").write_text(as_latex(verdict, True, f"part{k}"), "ascii")
    text = " ".join(typeset_in_two_columns(tmp_path, *(f"part{k}" for k in range(len(verdicts)))))
    assert text.count("Verdict:") == len(verdicts)
    assert "for having more than 16 rows or columns" in text


@pytest.mark.usefixtures("figures_drawn_once")
def test_names_stay_text_in_a_pdf(tmp_path):
    need("pdflatex")
    certificate = tmp_path / "it's $odd.cert.json"
    certificate.write_text(json.dumps(awkward()))
    text = " ".join(pages(report(certificate, tmp_path / "50% a_b.pdf")))
    assert f"{NAME} {SIGNS}" in text
    assert f"is “{NAME}”" in text and f"check: “{NAME}”" in text
    assert r"\end{document}" in text and "é ß ρ" in text and r"\n\u202e" in text
    assert """lpvsym verify 'it'"'"'s $odd.cert.json'""" in text
    assert {x.name for x in tmp_path.iterdir()} == {certificate.name, "50% a_b.pdf"}


@pytest.mark.usefixtures("figures_drawn_once")
def test_names_stay_text_in_a_browser(tmp_path):
    (tmp_path / "odd.json").write_text(json.dumps(awkward()))
    page = Page(in_browser(report(tmp_path / "odd.json", tmp_path / "odd.html"), "--dump-dom"))
    assert not {"script", "img"} & {x.tag for x in page.root.iter()}
    assert f"{NAME} {SIGNS}" in page.root.find(".//h1").text
    assert NAME in page.text("plant") and NAME in page.text("argument")
    assert "<img src=x onerror=alert(1)>" in page.text("plant")
    # The parameter called alpha is not the learning rate.
    captions = ["".join(x.itertext()) for x in page.root.iter("figcaption")]
    regions = next(caption for caption in captions if "Stability regions" in caption)
    assert "alpha=0.25" in regions and "α" not in regions and "α≈" in captions[-1]
