"""Small changes to Python source, each a slip that a programmer might make."""

import ast
from contextlib import contextmanager
from dataclasses import dataclass

OPERATORS = {
    ast.Lt: [ast.LtE, ast.Gt],
    ast.LtE: [ast.Lt, ast.GtE],
    ast.Gt: [ast.GtE, ast.Lt],
    ast.GtE: [ast.Gt, ast.LtE],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
    ast.In: [ast.NotIn],
    ast.NotIn: [ast.In],
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Add],
    ast.Div: [ast.Mult],
    ast.FloorDiv: [ast.Mult],
    ast.Mod: [ast.FloorDiv],
    ast.Pow: [ast.Mult],
    ast.LShift: [ast.RShift],
    ast.RShift: [ast.LShift],
    ast.BitAnd: [ast.BitOr],
}
PAIRS = [("all", "any"), ("min", "max"), ("lower", "upper"), ("low", "high"), ("UP", "DOWN")]
PAIRS += [("is_positive_definite", "is_positive_semidefinite"), ("U", "L"), ("m", "n")]
PAIRS += [("below", "above"), ("mid", "half")]
SWAPS = dict(PAIRS) | {second: first for first, second in PAIRS}


def _changed(node, **fields):
    return type(node)(**(dict(ast.iter_fields(node)) | fields))


def _replacements(node):
    match node:
        case ast.Compare(ops=ops):
            for k, op in enumerate(ops):
                for other in OPERATORS[type(op)]:
                    yield _changed(node, ops=[*ops[:k], other(), *ops[k + 1 :]])
        case ast.BinOp(op=op) | ast.AugAssign(op=op):
            yield from (_changed(node, op=other()) for other in OPERATORS.get(type(op), ()))
        case ast.BoolOp(values=values):
            for k in range(len(values)):
                rest = values[:k] + values[k + 1 :]
                yield _changed(node, values=rest) if len(rest) > 1 else rest[0]
        case ast.UnaryOp(operand=inner) | ast.Attribute(value=inner, attr="T"):
            yield inner
        case ast.Call(func=ast.Name("abs" | "printable"), args=[inner]):
            yield inner
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield ast.Constant(value + 1)
            if value == 1:
                yield ast.Constant(0)
        case ast.Name(id=name, ctx=ast.Load()) if name in SWAPS:
            yield _changed(node, id=SWAPS[name])
        case ast.Attribute(attr=name) if name in SWAPS:
            yield _changed(node, attr=SWAPS[name])
        case ast.Expr(value=ast.Call()) | ast.Raise():
            yield ast.Pass()
        case ast.For(iter=items):
            everything = ast.Call(ast.Name("list", ast.Load()), [items], [])
            for cut in (ast.Slice(ast.Constant(1)), ast.Slice(None, ast.Constant(-1))):
                yield _changed(node, iter=ast.Subscript(everything, cut, ast.Load()))


@dataclass
class Mutant:
    """`owner` names the function that holds the change, and is "" for one outside any."""

    owner: str
    statement: ast.stmt
    parent: ast.AST
    field: str
    old: ast.AST
    new: ast.AST

    def __str__(self):
        old, new = (ast.unparse(x).partition("\n")[0][:70] for x in (self.old, self.new))
        if isinstance(self.old, ast.Constant | ast.Name):
            old += f" in {ast.unparse(self.parent).partition(chr(10))[0][:50]}"
        return f"{self.owner or 'module'}: {old} -> {new}"

    @contextmanager
    def applied(self):
        before = getattr(self.parent, self.field)
        after = self.new
        if isinstance(before, list):
            after = [self.new if x is self.old else x for x in before]
        setattr(self.parent, self.field, after)
        try:
            yield
        finally:
            setattr(self.parent, self.field, before)


def _is_left_alone(node):
    match node:
        case ast.keyword(arg="strict"):
            return True
        case ast.Expr(value=ast.Call(func=ast.Name(name) | ast.Attribute(attr=name))):
            return name in ("pay", "hold", "foresee")
    return False


def mutants(node, owner="", prefix="", statement=None):
    """Every mutant below a node. Annotations, decorators and zip's `strict` are left alone.

    So is what only counts work, on which no verdict rests.
    """
    if isinstance(node, ast.ClassDef):
        prefix += f"{node.name}."
    for field, value in ast.iter_fields(node):
        if field in ("annotation", "returns", "decorator_list"):
            continue
        enters = isinstance(node, ast.FunctionDef) and field == "body" and not owner
        inner = prefix + node.name if enters else owner
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and not _is_left_alone(child):
                holder = child if isinstance(child, ast.stmt) else statement
                for new in _replacements(child):
                    if not hasattr(new, "lineno"):
                        ast.fix_missing_locations(ast.copy_location(new, child))
                    yield Mutant(inner, holder, node, field, child, new)
                yield from mutants(child, inner, prefix, holder)
