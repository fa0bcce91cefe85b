"""The document as LaTeX: a whole article, or a fragment for a column of IEEEtran."""

import re
from dataclasses import dataclass
from hashlib import sha256

from jinja2 import Environment, PackageLoader, StrictUndefined

from ...figures import Plate
from . import layout
from .document import (
    Aligned,
    Blanks,
    Block,
    Code,
    Document,
    Items,
    Paragraph,
    Picture,
    Reference,
    Statements,
    Strong,
    Tabular,
    Text,
)
from .escaping import escape
from .formula import Formula
from .layout import Columns, Lines
from .letters import in_ascii
from .mathml import width

# In ems of the 10-point text.
_PAGE, _COLUMN = 45.5, 25.0
_ROWS_IN_ONE_PIECE, _ROWS_IN_A_COLUMN = 12, 30


def safe_name(stem: str) -> str:
    """A start for labels and file names that any TeX reads. Different stems stay different."""
    plain = re.sub(r"[^A-Za-z0-9-]+", "-", stem).strip("-")[:60]
    tag = sha256(stem.encode(errors="replace")).hexdigest()[:6]
    return stem if plain == stem else f"{plain or 'report'}-{tag}"


def figure_file(prefix: str, plate: Plate) -> str:
    return f"{prefix}-figure-{plate.name}.pdf"


def render(document: Document, prefix: str, fragment: bool) -> str:
    """The source. Its labels, and the files of its figures, start with `prefix`."""
    templates = Environment(
        *("<%", "%>", "<<", ">>", "<#", "#>"),  # Jinja's usual braces would be taken for TeX's
        loader=PackageLoader(__package__, "."),
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    return templates.get_template("article.tex.jinja").render(
        document=document,
        fragment=fragment,
        writer=_Writer(prefix, fragment),
        escape=escape,
        in_ascii=in_ascii,
    )


def _joint(before: Block | None, block: Block) -> str:
    """A display or a table stays with the text before it, and the text after is not indented."""
    if isinstance(block, Aligned | Statements):
        return "\n"
    if isinstance(block, Tabular) and isinstance(before, Paragraph):
        return "\\par\\nopagebreak\n"
    if isinstance(block, Paragraph) and not block.heading:
        if isinstance(before, Aligned | Statements):
            return "\n"
        if isinstance(before, Tabular | Items):
            return "\n\n\\noindent "
    return "\n\n"


@dataclass(frozen=True)
class _Writer:
    prefix: str
    fragment: bool

    @property
    def room(self) -> float:
        return _COLUMN if self.fragment else _PAGE

    def label(self, kind: str, name: str, command: str = "label") -> str:
        return f"\\{command}{{{self.prefix}:{kind}:{name}}}"

    def text(self, text: Text) -> str:
        out = []
        for part in text:
            if isinstance(part, str):
                out.append(escape(part))
            elif isinstance(part, Code):
                breakable = escape(part.text).replace(r"\_", r"\_\penalty500{}")
                out.append(f"\\texttt{{{breakable}}}")
            elif isinstance(part, Strong):
                out.append(f"\\textbf{{{escape(part.text)}}}")
            elif isinstance(part, Reference):
                word = {"sec": "Section~", "fig": "Figure~", "eq": ""}[part.kind]
                out.append(word + self.label(part.kind, part.label, "ref" if word else "eqref"))
            else:
                digits = layout.in_groups_of_digits(part)
                out.append("$" + r"\allowbreak ".join(x.tex for x in digits) + "$")
        return "".join(out)

    def blocks(self, blocks: tuple[Block, ...]) -> str:
        pairs = zip((None, *blocks), blocks, strict=False)
        return "".join(_joint(before, block) + self.block(block) for before, block in pairs).strip()

    def block(self, block: Block) -> str:
        match block:
            case Paragraph(text, ()):
                return self.text(text)
            case Paragraph(text, heading):
                title = f"\\textbf{{\\boldmath {self.text(heading)}}}"
                return f"\\par\\medskip\\noindent{title}\\enspace\n{self.text(text)}"
            case Items(entries):
                body = "".join(f"\\item {self.text(entry)}\n" for entry in entries)
                return f"\\begin{{itemize}}\\itemsep=0pt\\parskip=1pt\n{body}\\end{{itemize}}"
            case Aligned() | Statements():
                return "\n".join(map(self.lines, layout.displays(block, self.room)))
            case Tabular():
                return "\n\n".join(map(self.table, layout.columns(block, self.room)))
            case Blanks(rows, fields):
                blanks = "".join(
                    f"\\hfill\\parbox[t]{{{0.72 / len(fields):.2f}\\linewidth}}"
                    f"{{\\hrule\\scriptsize\\strut {escape(field)}}}"
                    for field in fields
                )
                lines = (
                    f"\\makebox[0.2\\linewidth][l]{{\\textbf{{{escape(name)}}}}}{blanks}"
                    for name in rows
                )
                body = "".join(f"\\vspace*{{6mm}}\\noindent{line}\\par\n" for line in lines)
                return f"\\noindent\\begin{{minipage}}{{\\linewidth}}\n{body}\\end{{minipage}}"
            case Picture(plate, title, caption, in_place):
                body = (
                    f"\\centering\n"
                    f"\\lpvsymfit{{\\includegraphics{{{figure_file(self.prefix, plate)}}}}}\n"
                    f"\\caption[{escape(title)}]{{{self.text(caption)}}}"
                    f"{self.label('fig', plate.name)}"
                )
                if in_place:
                    return f"\\lpvsymhere{{{body}}}"
                return f"\\begin{{figure}}[!tbp]\n{body}\n\\end{{figure}}"

    def lines(self, lines: Lines) -> str:
        def fitted(source: str) -> str:
            return f"\\lpvsymfit{{$\\displaystyle {source}$}}"

        def centred(line: Formula) -> str:
            return fitted(line.tex) if width(line) > 0.85 * self.room else line.tex

        if not lines.is_aligned:
            name, body = "gather", " \\\\[0.5ex]\n".join(centred(line) for (line,) in lines.rows)
        else:
            rows = (f"{left.tex} &{right.tex}" for left, right in lines.rows)
            name, body = "align", " \\\\\n".join(rows)
            if lines.width > self.room:
                name, body = "gather", fitted(f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}")
        if lines.label:
            inner = {"gather": "gathered", "align": "aligned"}[name]
            if len(lines.rows) > 1 or name == "align":
                body = f"\\begin{{{inner}}}\n{body}\n\\end{{{inner}}}"
            return f"\\begin{{equation}}{self.label('eq', lines.label)}\n{body}\n\\end{{equation}}"
        if len(lines.rows) == 1 and name == "gather":
            return f"\\[\n{body}\n\\]"
        return f"\\begin{{{name}*}}\n{body}\n\\end{{{name}*}}"

    def table(self, columns: Columns) -> str:
        table = columns.table
        kinds = [
            f">{{\\raggedright\\arraybackslash}}p{{{size * layout.TABLE_SIZE / self.room:.3f}"
            "\\linewidth}"
            if size
            else letter.replace("p", "l")
            for letter, size in zip(table.align, columns.widths, strict=True)
        ]
        last = columns.widths[-1]
        if last and table.align[-1] == "p" and not self.fragment:  # the cover's lines may be wider
            others = 10 * (self.room - last * layout.TABLE_SIZE)
            kinds[-1] = (
                f">{{\\raggedright\\arraybackslash}}p{{\\dimexpr\\linewidth-{others:.0f}pt}}"
            )
        spaced = any(columns.widths)

        def line(cells: tuple[Text, ...], is_head: bool = False) -> str:
            texts = list(map(self.text, cells))
            if not columns.stacked:
                return " & ".join(texts) + " \\\\"
            below = f"\\multicolumn{{{len(texts) - 1}}}{{@{{}}{kinds[-1]}@{{}}}}{{{texts[-1]}}}"
            return " & ".join(texts[:-1]) + " \\\\" + ("" if is_head else f"\n{below} \\\\")

        form = "{@{}" + "".join(kinds[:-1] if columns.stacked else kinds) + "@{}}"
        head = f"\\toprule\n{line(table.head, True)}\n\\midrule\n"
        joint = "\\addlinespace[0.3em]\n" if spaced else "\n"
        rows = list(map(line, table.rows))
        if len(rows) > _ROWS_IN_ONE_PIECE and not self.fragment:
            return (
                f"\\par\\begingroup\\small\n\\begin{{longtable}}{form}\n{head}\\endhead\n"
                f"\\bottomrule\n\\endfoot\n{joint.join(rows)}\n\\end{{longtable}}\n\\endgroup"
            )
        # longtable does not work in two columns, so there a long table comes in equal parts.
        count = -(-len(rows) // (_ROWS_IN_ONE_PIECE if spaced else _ROWS_IN_A_COLUMN))
        parts = (rows[k * len(rows) // count : (k + 1) * len(rows) // count] for k in range(count))
        return "\n".join(
            f"\\lpvsymtable{{\\begin{{tabular}}{form}\n{head}"
            f"{joint.join(part)}\n\\bottomrule\n\\end{{tabular}}}}"
            for part in parts
        )
