"""Mutation testing of the algebra and the kernel: python -m tests.trust.mutants

Each mutant is loaded in place of its module in a child process, which then runs the tests of the
trusted code. Mutants are made from the syntax tree, since mutmut leaves out decorated functions
and classes, which are much of the kernel. `survivors.toml` says why each survivor is harmless.
"""

import argparse
import ast
import copy
import importlib.machinery
import os
import resource
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import hypothesis
import hypothesis.strategies
import pytest

ROOT = Path(__file__).resolve().parents[2]
TESTS = {
    "psd": ["kernel/test_psd.py"],
    "signs": ["kernel/test_signs.py"],
    **{
        name: ["kernel/test_witness.py", "kernel/test_evidence.py"]
        for name in ("witness", "moments", "obligations", "expansion")
    },
    "rules": ["kernel/test_rules.py"],
    "statement": ["kernel/test_rules.py", "kernel/test_witness.py"],
}
ALGEBRA_TESTS = ["kernel/test_rules.py", "kernel/test_witness.py", "algebra"]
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
    ast.FloorDiv: [ast.Mult],
    ast.Pow: [ast.Mult],
}
NAMES = {"any": "all", "all": "any", "max": "min", "min": "max", "sorted": "list"}
KINDS = {">=": ">", ">": ">=", "==": ">=", "!=": "=="}


def changed(node, **fields):
    node = copy.copy(node)
    vars(node).update(fields)
    return node


def replacements(node, field):
    """What may stand in place of `node`, which is the given field of its parent."""
    if field in ("test", "ifs"):
        yield from (ast.Constant(True), ast.Constant(False))
    match node:
        case ast.Compare(ops=[first, *rest]):
            yield from (changed(node, ops=[op(), *rest]) for op in SWAPS[type(first)])
        case ast.BinOp(op=ast.BitOr() | ast.BitAnd()):
            yield from (node.left, node.right)
        case ast.BinOp(op=op) | ast.AugAssign(op=op):
            yield from (changed(node, op=other()) for other in SWAPS.get(type(op), ()))
        case ast.BoolOp(values=values):
            for k in range(len(values)):
                rest = values[:k] + values[k + 1 :]
                yield changed(node, values=rest) if len(rest) > 1 else rest[0]
        case ast.UnaryOp(operand=operand):
            yield operand
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield from (ast.Constant(value + 1), ast.Constant(value - 1))
        case ast.Constant(value=str(value)) if value in KINDS:
            yield ast.Constant(KINDS[value])
        case ast.Name(id=name) if name in NAMES:
            yield changed(node, id=NAMES[name])
        case ast.Expr(value=ast.Call()):
            yield ast.Pass()


def is_skipped(node):
    """Messages, size limits, cache sizes and types have no bearing on what is accepted."""
    text = ast.unparse(node) if isinstance(node, ast.Expr | ast.Call | ast.Assign) else ""
    return isinstance(node, ast.Raise) or text.startswith(("limits.", "lru_cache", "Kind ="))


def places(node, scope):
    for field, value in ast.iter_fields(node):
        for k, child in enumerate(value if isinstance(value, list) else [value]):
            is_type = field in ("annotation", "returns")
            if isinstance(child, ast.AST) and not is_type and not is_skipped(child):
                yield node, field, k if isinstance(value, list) else None, child, scope
                yield from places(child, getattr(child, "name", None) or scope)


def mutants(path):
    """Pairs of a name, which does not depend on line numbers, and compiled code."""
    tree, seen = ast.parse(path.read_text()), {}
    for parent, field, k, child, scope in list(places(tree, "")):
        holder, key = (vars(parent), field) if k is None else (getattr(parent, field), k)
        for other in replacements(child, field):
            name = f"{path.stem}.{scope}: {ast.unparse(child):.60} -> {ast.unparse(other):.60}"
            seen[name] = seen.get(name, 0) + 1
            holder[key] = ast.copy_location(other, child)
            code = compile(ast.fix_missing_locations(tree), str(path), "exec")
            holder[key] = child
            yield name + (f" #{seen[name]}" if seen[name] > 1 else ""), path, code


def passes(path, code):
    """Whether the tests pass with `code` as the module at `path`."""
    if pid := os.fork():
        return os.waitpid(pid, 0)[1] == 0
    status = 1
    try:
        resource.setrlimit(resource.RLIMIT_CPU, (40, 40))
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        loader = importlib.machinery.SourceFileLoader
        original = loader.get_code
        loader.get_code = lambda self, n: code if Path(self.path) == path else original(self, n)
        files = [str(ROOT / "tests" / name) for name in TESTS.get(path.stem, ALGEBRA_TESTS)]
        options = ["-x", "--tb=no", "--assert=plain", "-pno:cacheprovider"]
        status = pytest.main([*options, *files], plugins=[NoShrinking()])
    finally:
        os._exit(int(status))


class NoShrinking:
    def pytest_sessionstart(self):
        hypothesis.settings.register_profile(
            "mutants", hypothesis.settings(), phases=[hypothesis.Phase.generate]
        )
        hypothesis.settings.load_profile("mutants")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", type=Path, help="a file that holds the names of some mutants")
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    harmless = tomllib.loads(Path(__file__).with_name("survivors.toml").read_text())
    reasons = {name: reason for reason, names in harmless.items() for name in names}
    paths = [p for part in ("kernel", "algebra") for p in (ROOT / "sosproof" / part).glob("*.py")]
    for path in paths:
        if not passes(path, compile(path.read_text(), str(path), "exec")):
            sys.exit(f"the tests fail with {path.name} as it is")
    every = [mutant for path in paths for mutant in mutants(path)]
    if args.only:
        every = [mutant for mutant in every if mutant[0] in args.only.read_text().splitlines()]
    survivors = []
    with ThreadPoolExecutor(args.jobs) as pool:
        for (name, *_), alive in zip(every, pool.map(lambda m: passes(*m[1:]), every), strict=True):
            survivors += [name] * alive
            if alive and name not in reasons:
                print(name, flush=True)
    unexplained = sum(name not in reasons for name in survivors)
    print(f"{len(every)} mutants, {len(every) - len(survivors)} killed, {unexplained} unexplained")
    for reason in harmless:
        print(f"{sum(reasons.get(name) == reason for name in survivors):4} {reason}")
    return bool(unexplained)


if __name__ == "__main__":
    sys.exit(main())
