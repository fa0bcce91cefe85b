"""Reading a report back as its reader would: from the MathML or the LaTeX, with no help from it."""

import re
from fractions import Fraction
from html.parser import HTMLParser
from pathlib import Path
from xml.etree.ElementTree import TreeBuilder

import sympy
from sympy.parsing.sympy_parser import implicit_multiplication, parse_expr, standard_transformations

from lpvsym.reporting.assembly import build
from lpvsym.reporting.typeset import html, latex
from lpvsym.verifier.check import verify

CERTIFICATES = Path(__file__).parents[2] / "certificates"
_SIGNS = str.maketrans({"−": "-", "×": "*", "∗": "star", "ρ": "rho", "∞": "oo", "\u2061": None})


def stored(name):
    return verify((CERTIFICATES / f"{name}.cert.json").read_bytes())


def as_latex(verdict, fragment=False, prefix="report"):
    return latex.render(build(verdict, "design.cert.json", fragment), prefix, fragment)


class Page(HTMLParser):
    """An HTML page as a tree. An element that is not closed, or closed twice, is an error."""

    def __init__(self, source):
        super().__init__()
        self._builder, self._open = TreeBuilder(), []
        self.feed(source)
        assert not self._open
        self.root = self._builder.close()

    @staticmethod
    def of(verdict):
        return Page(html.render(build(verdict, "design.cert.json")))

    def handle_starttag(self, tag, attributes):
        self._builder.start(tag, dict(attributes))
        self._open.append(tag)
        if tag in ("meta", "wbr"):
            self.handle_endtag(tag)

    def handle_endtag(self, tag):
        assert self._open.pop() == tag
        self._builder.end(tag)

    def handle_data(self, data):
        if self._open:
            self._builder.data(data)

    def section(self, label):
        return self.root.find(f".//section[@id='sec-{label}']")

    def text(self, label):
        return "".join(self.section(label).itertext())

    def displays(self, label):
        """The statements that the section displays, with their continued lines joined."""
        found = []
        for display in self.section(label).iterfind("div[@class='display']/div"):
            cells = [linear(cell) for cell in display]
            if display.get("class") == "centred":
                found += [part for cell in cells for part in cell.split(", ;")]
                continue
            for left, right in zip(cells[::2], cells[1::2], strict=True):
                found.append((left or found.pop()) + " " + right.removeprefix(";"))
        return [statement.strip(" .") for statement in found]

    def formulas(self, label):
        """The last right side of each displayed equation, by its left side."""
        sides = (statement.split("=") for statement in self.displays(label))
        return {parts[0].strip(): parts[-1] for parts in sides if len(parts) > 1}

    def tables(self, label):
        tables = self.section(label).iter("table")
        return [[list(map(linear, row)) for row in x.iterfind("tbody/tr")] for x in tables]


def linear(element):
    """MathML on one line. A wide space is a semicolon."""
    parts = [linear(child) for child in element]
    match element.tag:
        case "mspace":
            return ";" * (element.get("width") in ("1em", "2em"))
        case "msub":
            return f"{parts[0]}_{parts[1].replace(' ', '')}"
        case "msup":
            return f"{parts[0]}star" if parts[1] == "star" else f"{parts[0]}**({parts[1]})"
        case "msubsup":
            name = f"{parts[0]}_{parts[1].replace(' ', '')}"
            return name if parts[2] == "star" else f"{name}**({parts[2]})"
        case "mfrac":
            return f"(({parts[0]})/({parts[1]}))"
        case "mtr":
            return f"[{', '.join(parts)}]"
        case "mtable":
            return ", ".join(parts)
        case "munder" | "mover" if parts[1] == "\u0332":
            return f"{element.tag[1:]}line{parts[0]}"
    return " ".join(filter(None, [(element.text or "").strip("\n").translate(_SIGNS), *parts]))


def value(text, **known):
    """The exact value of a formula on one line."""
    text = re.sub(r"[0-9]+\.[0-9]+", lambda x: f"({Fraction(x[0])})", text)
    names = {name: sympy.Symbol(name) for name in re.findall(r"[A-Za-z]\w*", text)}
    rules = (*standard_transformations, implicit_multiplication)
    return parse_expr(text, names | {"oo": sympy.oo} | known, transformations=rules)


def latex_matrix(source, name):
    """The numbers of a matrix in the LaTeX, whole or in blocks of columns."""
    head = rf"(?<![\w\\])\(?{re.escape(name)}\)?(?:_{{\\text{{columns? [^$]*?}}}})? = "
    body = r"\\left\[\\!\\!\\begin{array}{r+}\n(.*?)\n\\end{array}"
    blocks = [
        [[_latex_number(x) for x in line.split("&")] for line in block.split("\\\\")]
        for block in re.findall(head + body, source, re.DOTALL)
    ]
    return [[x for piece in pieces for x in piece] for pieces in zip(*blocks, strict=True)]


def _latex_number(text):
    text = re.sub(r"^(-?)10\^", r"\g<1>1{\\times}10^", text.strip())
    return Fraction(re.sub(r"{\\times}10\^{(.*)}", r"e\1", text))
