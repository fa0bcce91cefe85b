"""The document as one HTML file, which loads nothing and runs no script."""

import re

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ...figures import Plate
from ...verifier.display.text import printable
from . import layout
from .document import Blanks, Code, Document, Items, Paragraph, Picture, Reference, Strong, Tabular
from .formula import Formula
from .mathml import mathml, width
from .references import numbered

# In ems: a line, and the longest formula that stays in one piece within a sentence.
_ROOM, _LONG_FORMULA = 44.0, 14.0


def render(document: Document) -> str:
    templates = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    for kind in (Code, Strong, Reference, Paragraph, Items, Tabular, Blanks, Picture):
        templates.tests[kind.__name__] = kind.__instancecheck__
    return templates.get_template("page.html.jinja").render(
        document=document,
        names={reference: name for reference, name, _ in numbered(document.sections)},
        Reference=Reference,
        layout=layout,
        room=_ROOM,
        inline=_inline,
        displayed=_displayed,
        svg=_svg,
    )


def _inline(formula: Formula) -> Markup:
    """Browsers break no line inside a formula, so a long one is set in pieces."""
    is_long = width(formula) > _LONG_FORMULA
    first, *others = layout.pieces(formula, _LONG_FORMULA) if is_long else [formula]
    return Markup("<wbr>".join([mathml(first), *(mathml(x.continuing) for x in others)]))


def _displayed(formula: Formula, continues: bool) -> Markup:
    return Markup(mathml(formula.continuing if continues else formula, display=True))


def _svg(plate: Plate) -> Markup:
    """The figure's element, with ids that no other figure of the page has."""
    source = re.sub(r"<!--.*?-->", "", plate.render("svg").decode(), flags=re.DOTALL)
    source = re.sub(
        r'( id="|href="#|url\(#)', rf"\g<1>{plate.name}-", source[source.find("<svg") :]
    )
    return Markup(re.sub(r"\s+", " ", source).replace("> <", "><"))
