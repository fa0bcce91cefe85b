"""The document as one HTML file, which loads nothing and runs no script."""

import re
from html import escape
from importlib.resources import files

from ...figures import Plate
from ...verifier.display.text import printable
from . import layout
from .document import (
    Blanks,
    Block,
    Code,
    Document,
    Equations,
    Figure,
    Items,
    Paragraph,
    Reference,
    Statements,
    Strong,
    Table,
    Text,
)
from .formula import width
from .layout import Columns, Lines
from .mathml import mathml

_ROOM, _LONG_FORMULA = 44.0, 14.0
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def _plain(text: str) -> str:
    return escape(printable(text))


def render(document: Document) -> str:
    writer, sections = _Writer(document), document.sections
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    contents = "".join(f'<li><a href="#sec-{x.label}">{_plain(x.title)}</a></li>' for x in sections)
    body = "".join(
        f'<section id="sec-{section.label}">\n<h2>{number}&ensp;{_plain(section.title)}</h2>\n'
        + "".join(writer.block(block) + "\n" for block in section.blocks)
        + "</section>\n"
        for number, section in enumerate(sections, 1)
    )
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{_plain(document.title)}</title>\n<style>\n{style}</style>\n</head>\n<body>\n"
        f"<header><h1>{_plain(document.title)}</h1><p>{_plain(document.subtitle)}</p></header>\n"
        f'<nav aria-label="Contents"><ol>{contents}</ol></nav>\n'
        f"<main{' class=covered' * document.has_cover}>\n{body}</main>\n</body>\n</html>\n"
    )


def _svg(plate: Plate) -> str:
    """The figure's element, with ids that no other figure of the page has."""
    source = re.sub(r"<!--.*?-->", "", plate.render("svg").decode(), flags=re.DOTALL)
    source = re.sub(
        r'( id="|href="#|url\(#)', rf"\g<1>{plate.name}-", source[source.find("<svg") :]
    )
    return re.sub(r"\s+", " ", source).replace("> <", "><")


class _Writer:
    def __init__(self, document: Document) -> None:
        blocks = [block for section in document.sections for block in section.blocks]
        self._labels = {
            "sec": [section.label for section in document.sections],
            "fig": [plate.name for plate in document.plates],
            "eq": [x.label for x in blocks if isinstance(x, Equations | Statements) and x.label],
        }

    def _number(self, kind: str, label: str) -> str:
        form = {"sec": "Section&nbsp;{}", "fig": "Figure&nbsp;{}", "eq": "({})"}[kind]
        return form.format(self._labels[kind].index(label) + 1)

    def text(self, text: Text) -> str:
        out = []
        for part in text:
            if isinstance(part, str):
                out.append(_plain(part))
            elif isinstance(part, Code):
                out.append(f"<code>{_plain(part.text)}</code>")
            elif isinstance(part, Strong):
                out.append(f"<strong>{_plain(part.text)}</strong>")
            elif isinstance(part, Reference):
                number = self._number(part.kind, part.label)
                out.append(f'<a href="#{part.kind}-{part.label}">{number}</a>')
            elif width(part) > _LONG_FORMULA:  # browsers break no line inside a formula
                out.append("<wbr>".join(map(mathml, layout.pieces(part, _LONG_FORMULA))))
            else:
                out.append(mathml(part))
        return "".join(out)

    def block(self, block: Block) -> str:
        match block:
            case Paragraph(text, heading):
                title = f"<strong>{self.text(heading)}</strong>&ensp;" if heading else ""
                return f"<p>{title}{self.text(text)}</p>"
            case Items(entries):
                return f"<ul>{''.join(f'<li>{self.text(x)}</li>' for x in entries)}</ul>"
            case Equations():
                return self.lines(layout.equations(block, _ROOM))
            case Statements():
                return "\n".join(map(self.lines, layout.statements(block, _ROOM)))
            case Table():
                return "\n".join(map(self.table, layout.columns(block, _ROOM)))
            case Blanks(rows, fields):
                blanks = "".join(f"<span>{_plain(field)}</span>" for field in fields)
                lines = (f"<div><b>{_plain(name)}</b>{blanks}</div>" for name in rows)
                return f'<div class="blanks">{"".join(lines)}</div>'
            case Figure(plate, caption):
                words = f"{self._number('fig', plate.name)}. {self.text(caption)}"
                return (
                    f'<figure id="fig-{plate.name}">{_svg(plate)}\n'
                    f"<figcaption>{words}</figcaption></figure>"
                )

    def lines(self, lines: Lines) -> str:
        cells = "".join(f"<div>{mathml(x, True)}</div>" for line in lines.rows for x in line)
        kind = "centred" if len(lines.rows[0]) == 1 else "aligned"
        size = f' style="font-size: {_ROOM / lines.width:.0%}"' * (lines.width > _ROOM)
        body = f'<div class="{kind}"{size}>{cells}</div>'
        if lines.label is None:
            return f'<div class="display">{body}</div>'
        number = self._number("eq", lines.label)
        return f'<div class="display" id="eq-{lines.label}">{body}<span>{number}</span></div>'

    def table(self, columns: Columns) -> str:
        table = columns.table
        kinds = ["p" if size else x for x, size in zip(table.align, columns.widths, strict=True)]

        def line(tag: str, cells: tuple[Text, ...]) -> str:
            pairs = zip(kinds, map(self.text, cells), strict=True)
            return f"""<tr>{"".join(f'<{tag} class="{k}">{x}</{tag}>' for k, x in pairs)}</tr>\n"""

        head, body = line("th", table.head), "".join(line("td", cells) for cells in table.rows)
        return f'<div class="table"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'
