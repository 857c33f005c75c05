"""Small changes to a module's syntax tree.

They are made here since mutmut leaves out decorated functions and classes, which are much of the
kernel.
"""

import ast
import copy
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

SWAPS = {
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Lt: [ast.LtE, ast.Gt],
    ast.LtE: [ast.Lt, ast.GtE],
    ast.Gt: [ast.GtE, ast.Lt],
    ast.GtE: [ast.Gt, ast.LtE],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
    ast.In: [ast.NotIn],
    ast.NotIn: [ast.In],
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Add],
    ast.Div: [ast.Mult],
    ast.FloorDiv: [ast.Mult],
    ast.Pow: [ast.Mult],
}
NAMES = {"any": "all", "all": "any", "max": "min", "min": "max", "sorted": "list"}
NAMES |= {"floor": "ceil", "ceil": "floor"}
KINDS = {">=": ">", ">": ">=", "==": ">=", "!=": "=="}
# These calls can only refuse an input for its size, or set the size of a cache.
SIZE_GUARDS = ("limits.", "require_short(", "lru_cache(")


@dataclass
class Mutant:
    """Its name shows the change inside its line, so it does not depend on line numbers."""

    name: str
    path: Path
    lines: range  # a test that runs none of these cannot see the change
    tree: ast.Module
    place: tuple  # a container in the tree, and a key of it
    replacement: ast.AST

    def compiled(self):
        holder, key = self.place
        original = holder[key]
        holder[key] = ast.fix_missing_locations(ast.copy_location(self.replacement, original))
        try:
            return compile(self.tree, str(self.path), "exec", dont_inherit=True)
        finally:
            holder[key] = original


def changed(node, **fields):
    node = copy.copy(node)
    vars(node).update(fields)
    return node


def all_but_one(items):
    return (items[:k] + items[k + 1 :] for k in range(len(items)))


def replacements(node, field):
    """Pairs of what may stand in place of `node`, and a short text for it."""

    def shown(*others):
        return ((other, ast.unparse(other)) for other in others)

    if field in ("test", "ifs", "guard") and not isinstance(node, ast.Constant):
        yield from shown(ast.Constant(True), ast.Constant(False))
    match node:
        case ast.Compare(ops=ops):
            for k, op in enumerate(ops):
                for other in SWAPS[type(op)]:
                    text = other.__name__ + f" at {k + 1}" * (len(ops) > 1)
                    yield changed(node, ops=[*ops[:k], other(), *ops[k + 1 :]]), text
        case ast.BinOp(op=ast.BitOr() | ast.BitAnd()):
            yield from shown(node.left, node.right)
        case ast.BinOp(op=op) | ast.AugAssign(op=op):
            yield from ((changed(node, op=o()), o.__name__) for o in SWAPS.get(type(op), ()))
        case ast.BoolOp(values=values):
            for gone, rest in zip(values, all_but_one(values), strict=True):
                other = changed(node, values=rest) if len(rest) > 1 else rest[0]
                yield other, f"without {ast.unparse(gone)}"
        case ast.MatchOr(patterns=patterns):
            for gone, rest in zip(patterns, all_but_one(patterns), strict=True):
                other = changed(node, patterns=rest) if len(rest) > 1 else rest[0]
                yield other, f"without {ast.unparse(gone)}"
        case ast.Tuple(elts=items, ctx=ast.Load()) | ast.List(elts=items, ctx=ast.Load()):
            if any(isinstance(item, ast.Starred) for item in items):
                for gone, rest in zip(items, all_but_one(items), strict=True):
                    yield changed(node, elts=rest), f"without {ast.unparse(gone)}"
        case ast.UnaryOp(operand=operand):
            yield from shown(operand)
        case ast.Constant(value=bool(value)):
            yield from shown(ast.Constant(not value))
        case ast.Constant(value=int(value)):
            yield from shown(ast.Constant(value + 1), ast.Constant(value - 1))
        case ast.Constant(value=str(value)) if value in KINDS:
            yield from shown(ast.Constant(KINDS[value]))
        case ast.Name(id=name) if name in NAMES:
            yield from shown(changed(node, id=NAMES[name]))
    is_call = isinstance(node, ast.Expr) and isinstance(node.value, ast.Call | ast.Yield)
    if is_call or isinstance(node, ast.AugAssign | ast.For):
        yield from shown(ast.Pass())


def is_skipped(node, field):
    """Messages, types and guards on size have no bearing on what is accepted."""
    if field in ("annotation", "returns") or isinstance(node, ast.Raise):
        return True
    text = ast.unparse(node) if isinstance(node, ast.Expr | ast.Call | ast.Assign) else ""
    is_alias = text.startswith(("Kind =", "Step =", "Judgement ="))
    return is_alias or text.startswith(SIZE_GUARDS)


def places(node, scope, statement):
    for field, value in ast.iter_fields(node):
        for k, child in enumerate(value if isinstance(value, list) else [value]):
            if isinstance(child, ast.AST) and not is_skipped(child, field):
                inner = child if isinstance(child, ast.stmt) else statement
                place = (value, k) if isinstance(value, list) else (vars(node), field)
                yield child, field, place, scope, inner
                is_named = isinstance(child, ast.FunctionDef | ast.ClassDef)
                yield from places(child, child.name if is_named else scope, inner)


def mutants(path):
    source = path.read_bytes()
    tree, lines, seen = ast.parse(source), source.splitlines(), Counter()
    for node, field, place, scope, statement in places(tree, "", None):
        for other, text in replacements(node, field):
            line = lines[node.lineno - 1]
            end = node.end_col_offset if node.end_lineno == node.lineno else len(line)
            parts = line[: node.col_offset].lstrip(), line[node.col_offset : end], line[end:]
            before, old, after = (part.decode(errors="ignore") for part in parts)
            name = f"{path.stem}.{scope}: {before[-24:]}«{old:.48} → {text:.40}»{after:.12}".strip()
            seen[name] += 1
            name += f" #{seen[name]}" * (seen[name] > 1)
            last = node.iter.end_lineno if isinstance(node, ast.For) else node.end_lineno
            span = range(min(statement.lineno, node.lineno), last + 1)
            yield Mutant(name, path, span, tree, place, other)
