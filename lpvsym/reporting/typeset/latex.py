"""The document as LaTeX: a whole article, or a fragment for a column of IEEEtran."""

import re
from dataclasses import dataclass
from hashlib import sha256

from ...figures import Plate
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
from .formula import Formula, width
from .layout import Columns, Lines
from .tex_text import escape, formula

FIRST_LINE = "% Written by lpvsym from a verified certificate."
# In ems of the 10-point text.
_PAGE, _COLUMN = 45.5, 25.0
_ROWS_IN_ONE_PIECE, _ROWS_IN_A_COLUMN = 12, 30

_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern}
\usepackage[textwidth=160mm,top=22mm,bottom=26mm]{geometry}
\usepackage{amsmath,amssymb,array,booktabs,graphicx,longtable}
\usepackage[hidelinks]{hyperref}
\raggedbottom
\renewcommand{\topfraction}{0.9}
\renewcommand{\bottomfraction}{0.9}
\renewcommand{\textfraction}{0.05}
\renewcommand{\floatpagefraction}{0.8}
\begin{document}"""
_NEEDS = r"""% It needs \usepackage{amsmath,amssymb,array,booktabs,graphicx}."""
# The widths in `layout` are estimates, so what comes near the edge is also measured by TeX.
_SETTINGS = r"""\begingroup
\def\lpvsymfit#1{{\sbox0{#1}\ifdim\wd0>\linewidth
  \resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi}}
\def\lpvsymtable#1{\par\addvspace{2ex plus 0.5ex}{\small\centering\leavevmode
  \lpvsymfit{#1}\par}\addvspace{2ex plus 0.5ex}}
\allowdisplaybreaks[2]
\tolerance=9999 \emergencystretch=3em \tabcolsep=0.55em"""
# The page that is signed should be one page. So it is longer than the others and set closer. If
# that is not enough, it is set on the least of some wider lines that lets it fit once it is scaled
# back to the text's width. If none does, it runs on. The headings above it take 42 mm.
_COVER = r"""\enlargethispage{14mm}\begingroup\small\medskipamount=3pt
\def\lpvsymtable#1{\par\addvspace{1ex}{\centering\leavevmode\lpvsymfit{#1}\par}\addvspace{1ex}}
\long\def\lpvsymcover{%
BODY
\par}
\dimen2=\dimexpr\textheight+14mm-42mm\relax
\def\lpvsymtry#1{\ifvoid2
  \setbox2=\vbox{\hsize=#1\textwidth\linewidth=\hsize\lpvsymcover}%
  \ifdim\ht2>#1\dimen2 \setbox4=\box2 \fi\fi}
\setbox4=\box2 \lpvsymtry{1}\lpvsymtry{1.1}\lpvsymtry{1.2}\lpvsymtry{1.3}
\ifvoid2 \lpvsymcover\else\noindent\resizebox{\textwidth}{!}{\box2}\par\fi
\endgroup\clearpage"""


def safe_name(stem: str) -> str:
    """A start for labels and file names that any TeX reads. Different stems stay different."""
    plain = re.sub(r"[^A-Za-z0-9-]+", "-", stem).strip("-")[:60]
    tag = sha256(stem.encode(errors="replace")).hexdigest()[:6]
    return stem if plain == stem else f"{plain or 'report'}-{tag}"


def figure_file(prefix: str, plate: Plate) -> str:
    return f"{prefix}-figure-{plate.name}.pdf"


def render(document: Document, prefix: str, fragment: bool) -> str:
    """The source. Its labels, and the files of its figures, start with `prefix`."""
    writer = _Writer(prefix, fragment)
    parts = [f"{FIRST_LINE}\n{_NEEDS if fragment else _PREAMBLE}\n{_SETTINGS}"]
    if not fragment:
        parts.append(
            f"\\begin{{center}}\n{{\\Large\\bfseries {escape(document.title)}\\par}}\\medskip\n"
            f"{escape(document.subtitle)}\n\\end{{center}}"
        )
    for number, section in enumerate(document.sections):
        command = r"\subsection" if fragment else r"\section"
        parts.append(f"{command}{{{escape(section.title)}}}{writer.label('sec', section.label)}")
        pairs = zip((None, *section.blocks), section.blocks, strict=False)
        body = "".join(_joint(*pair) + writer.block(pair[1]) for pair in pairs).strip()
        is_cover = number == 0 and document.has_cover and not fragment
        parts.append(_COVER.replace("BODY", body) if is_cover else body)
    return "\n\n".join([*parts, "\\endgroup\n" + ("" if fragment else "\\end{document}\n")])


def _joint(before: Block | None, block: Block) -> str:
    """A display or a table stays with the text before it, and the text after is not indented."""
    if isinstance(block, Equations | Statements):
        return "\n"
    if isinstance(block, Table) and isinstance(before, Paragraph):
        return "\\par\\nopagebreak\n"
    if isinstance(block, Paragraph) and not block.heading:
        if isinstance(before, Equations | Statements):
            return "\n"
        if isinstance(before, Table | Items):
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
                out.append(f"${formula(part) or '{}'}$")
        return "".join(out)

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
            case Equations():
                return self.lines(layout.equations(block, self.room))
            case Statements():
                return "\n".join(map(self.lines, layout.statements(block, self.room)))
            case Table():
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
            case Figure(plate, caption):
                return (
                    f"\\begin{{figure}}[!tbp]\n\\centering\n"
                    f"\\lpvsymfit{{\\includegraphics{{{figure_file(self.prefix, plate)}}}}}\n"
                    f"\\caption{{{self.text(caption)}}}{self.label('fig', plate.name)}\n"
                    "\\end{figure}"
                )

    def lines(self, lines: Lines) -> str:
        def fitted(source: str) -> str:
            return f"\\lpvsymfit{{$\\displaystyle {source}$}}"

        def centred(line: Formula) -> str:
            return fitted(formula(line)) if width(line) > 0.85 * self.room else formula(line)

        if len(lines.rows[0]) == 1:
            name, body = "gather", " \\\\[0.5ex]\n".join(centred(line) for (line,) in lines.rows)
        else:
            rows = (f"{formula(left)} &{formula(right)}" for left, right in lines.rows)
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
