"""Formulas as MathML Core, which browsers set without a script."""

from html import escape

from .formula import LIMITS, QUAD, Accent, Atom, Formula, Grid, Ratio, Row, Script

# The gap after the name of a function, which is dropped before a parenthesis.
_GAP, _OPEN = '<mspace width="0.15em"></mspace>', Atom("mark", "(")


def _atom(atom: Atom) -> str:
    text = escape(atom.text)
    match atom.kind:
        case "letter":
            upright = atom.text.isupper() and not atom.text.isascii()
            return f'<mi mathvariant="normal">{text}</mi>' if upright else f"<mi>{text}</mi>"
        case "number":
            return f"<mn>{text}</mn>"
        case "operator" | "relation":
            return f'<mo form="infix">{text}</mo>'
        case "function":
            return f'<mo lspace="0" rspace="0">{text}</mo>' + _GAP * (atom not in LIMITS)
        case "word" | "name":
            return f'<mtext class="{atom.kind}">{text}</mtext>'
        case "text":
            return f"<mtext>{text.replace(' ', '&nbsp;')}</mtext>"
        case "space":
            return f'<mspace width="{1 if atom == QUAD else 0.17}em"></mspace>'
    if atom.text in ",∑":
        return f"<mo>{text}</mo>"
    return f'<mi mathvariant="normal">{text.replace("*", "∗")}</mi>'


def _node(node: Formula) -> str:
    match node:
        case Atom():
            return _atom(node)
        case Row(parts):
            body = "".join(map(_node, parts))
            return f"<mrow>{body.replace(_GAP + _atom(_OPEN), _atom(_OPEN))}</mrow>"
        case Script(base, below, above):
            tag = "msubsup" if below and above else "msub" if below else "msup"
            if base in LIMITS or base == Atom("mark", "∑"):
                tag = "munder"
            return f"<{tag}>{''.join(_node(x) for x in (base, below, above) if x)}</{tag}>"
        case Ratio(top, bottom, small):
            style = ' displaystyle="false"' * small
            return f"<mfrac{style}>{_node(top)}{_node(bottom)}</mfrac>"
        case Accent(base, "dot"):
            # As a true accent, the dot sinks into a capital letter in Chromium.
            return f'<mover>{_node(base)}<mtext class="dot">.</mtext></mover>'
        case Accent(base, mark):
            return f'<mrow class="{mark}">{_node(base)}</mrow>'
        case Grid(rows, numeric):
            lines = ("".join(f"<mtd>{_node(x)}</mtd>" for x in line) for line in rows)
            body = "".join(f"<mtr>{line}</mtr>" for line in lines)
            style = ' class="numeric"' * numeric
            return f"<mrow><mo>[</mo><mtable{style}>{body}</mtable><mo>]</mo></mrow>"


def mathml(formula: Formula, display: bool = False) -> str:
    style = ' displaystyle="true"' * display
    return f"<math{style}>{_node(formula)}</math>"
