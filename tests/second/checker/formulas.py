"""The text of a formula as a tree, and the rule for sin(g)/g.

A node is ("number", value), ("pi",), ("name", text), ("sum", nodes), ("call", function, node),
("product", pairs of a node and its exponent) or ("interp1", nodes, nodes, parameter).
An equation also has ("variable", kind, index), ("rate", kind, index), ("signal", name),
("sat", node, low, high) and ("place", the clock).
`scope` maps each name to its node, or to None if it is a parameter.
"""

import re
from collections import Counter

from flint import fmpq

from tests.second.checker.grammar import CLOCK, need

NUMERAL = r"([0-9]+)(?:\.([0-9]+))?(?:e(-?[0-9]+))?"
WORD, QUOTED = r"[A-Za-z_][A-Za-z0-9_]*", r"`(?:[^`]|``)+`"
TOKEN = re.compile(f"{NUMERAL}|{WORD}|{QUOTED}|.", re.DOTALL)
FUNCTIONS = {"sin", "cos", "tan", "exp", "log", "sqrt", "tanh"}
MOVING = "variable", "signal", "rate", "sat"
MINUS = (("number", fmpq(-1)), 1)


def sides(equation):
    tokens = [match[0] for match in TOKEN.finditer(equation)]
    need(tokens.count("=") == 1, "an equation has two sides")
    return "".join(tokens[: tokens.index("=")]), "".join(tokens[tokens.index("=") + 1 :])


def lone_name(text):
    if not re.fullmatch(f"{WORD}|{QUOTED}", text):
        return None
    return text[1:-1].replace("``", "`") if text[0] == "`" else text


def holds(node, *kinds):
    return any(part[0] in kinds for part in parts(node))


def parse(text, scope, atoms=(), steps=False):
    """An equation has `atoms`, by their names, and is a difference equation if it `steps`."""
    tokens = ["", *reversed([match[0] for match in TOKEN.finditer(text)])]

    def take(*wanted):
        return tokens.pop() if tokens[-1] in wanted else None

    def then(value, token):
        need(take(token), f"a formula lacks {token}")
        return value

    def total():
        found = [product()]
        while sign := take("+", "-"):
            found.append(product() if sign == "+" else ("product", (MINUS, (product(), 1))))
        return ("sum", tuple(found)) if found[1:] else found[0]

    def product():
        found = [(signed(), 1)]
        while sign := take("*", "/"):
            found.append((signed(), 1 if sign == "*" else -1))
        return ("product", tuple(found)) if found[1:] else found[0][0]

    def signed():
        if take("-"):
            return "product", (MINUS, (signed(), 1))
        base = atom()
        if not take("^"):
            return base
        sign = -1 if take("-") else 1
        need(re.fullmatch("[0-9]{1,4}", tokens[-1]), "an exponent is not a whole number")
        return "product", ((base, sign * int(tokens.pop())),)

    def listed():
        found = [then(None, "[") or total()]
        while take(","):
            found.append(total())
        return then(then(tuple(found), "]"), ",")

    def name():
        token = tokens.pop()
        need(text := lone_name(token), "a formula is malformed")
        if text in atoms:
            return rate(atoms[text]) if not steps and take("'") else atoms[text]
        if steps and token == "dt" and text not in scope:
            return "place", CLOCK
        need(text in scope or token == "pi", "a name is unknown")
        return ("name", text) if text in scope else ("pi",)

    def rate(node):
        need(node[:2] in (("variable", "x"), ("variable", "xc")), "the derivative of no state")
        return "rate", *node[1:]

    def sat():
        a, low, high = then(total(), ","), then(total(), ","), then(total(), ")")
        need(holds(a, "variable", "signal") and not holds(a, "rate"), "the argument of sat")
        need(not holds(("sum", (low, high)), *MOVING), "a limit holds a variable")
        return "sat", a, low, high

    def atom():
        if match := re.fullmatch(NUMERAL, tokens[-1]):
            tokens.pop()
            whole, places, exponent = match.groups("")
            need(len(exponent) < 8, "too costly")
            return "number", int(whole + places) * fmpq(10) ** (int(exponent or 0) - len(places))
        if take("("):
            return then(total(), ")")
        if tokens[-2:-1] != ["("]:
            return name()
        function = then(tokens.pop(), "(")
        if atoms and function == "sat":
            return sat()
        if steps and function == "next":
            return rate(then(name(), ")"))
        if function != "interp1":
            need(function in FUNCTIONS, "a function is unknown")
            return "call", function, then(total(), ")")
        x, y, v = listed(), listed(), then(name(), ")")
        need(v[0] == "name" and scope[v[1]] is None, "interp1 needs a parameter")
        need(len(x) == len(y) >= 2, "the lists of interp1 have the wrong lengths")
        need(not any(parameters(node, scope) for node in x + y), "a list of interp1 varies")
        need(not holds(("sum", x + y), *MOVING, "place"), "interp1 holds a variable")
        return "interp1", x, y, v[1]

    node = total()
    need(tokens == [""], "a formula is malformed")
    return node


def children(node):
    match node:
        case "sum", inner:
            return inner
        case "product", pairs:
            return [factor for factor, _ in pairs]
        case "call", _, argument:
            return [argument]
        case "interp1", x, y, v:
            return [*x, *y, ("name", v)]
        case "sat", *inner:
            return inner
    return []


def parts(node):
    """The node and all within it, with names not expanded."""
    return [node, *(part for each in children(node) for part in parts(each))]


def parameters(node, scope):
    """Those that the node names, directly or through definitions."""
    names = {part[1] for part in parts(node) if part[0] == "name"}
    return set().union(*({x} if scope[x] is None else parameters(scope[x], scope) for x in names))


def factors(node, exponent=1):
    """The pairs of a flattened product, in which a factor may come more than once."""
    if node[0] != "product":
        return [(node, exponent)]
    return [pair for factor, k in node[1] for pair in factors(factor, exponent * k)]


def exponents(node):
    found = Counter()
    for factor, k in factors(node):
        found[factor] += k
    return found


def with_sinc(node, scope):
    """The factors of a product and their exponents after the rule, or None if it does not apply."""
    found, applies = exponents(node), False
    for sine in [factor for factor in found if factor[:2] == ("call", "sin")]:
        g = exponents(sine[2])
        varying = [factor for factor, k in g.items() if k > 0 and parameters(factor, scope)]
        while found[sine] > 0 and varying and all(found[x] <= -g[x] for x in varying):
            found.update(g)
            found.update({sine: -1, ("call", "sinc", sine[2]): 1})
            applies = True
    return [(factor, k) for factor, k in found.items() if k] if applies else None
