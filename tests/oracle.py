"""Random expression trees, their text, and their values by plain loops. Imports nothing of ours."""

import itertools
import operator
from fractions import Fraction

from hypothesis import strategies as st

HOLDS = {
    ">=": operator.ge,
    ">": operator.gt,
    "<=": operator.le,
    "<": operator.lt,
    "==": operator.eq,
    "!=": operator.ne,
}
SORTS = {"i": "n", "j": "n", "k": "n", "a": "d", "b": "d"}
SHAPES = {"t": "", "p": "n", "q": "n", "v": "d", "x": "nd", "G": "nn", "P": "dd", "c": "", "y": "n"}
PARAMS = "cy"
DECLARE = (
    "index i j k : n",
    "index a b : d",
    "var t p[n] q[n] v[d] x[n,d] G[n,n] P[d,d] symmetric",
    "param c y[n]",
)


def random_tree(rng, depth, pe=False):
    kind = rng.choice(
        ["entry"] * 5 + ["number"]
        if depth == 0
        else ["+", "-", "*", "*", "*", "^", "E", "E", "sum", "pE" if pe else "E"]
    )
    if kind == "number":
        return ("number", Fraction(rng.randint(-3, 3), rng.randint(1, 2)))
    if kind == "entry":
        name = rng.choice(list(SHAPES))
        return ("entry", name, [rng.choice("ijk" if s == "n" else "ab") for s in SHAPES[name]])
    first = random_tree(rng, depth - 1, pe)
    if kind in "+-*":
        return (kind, first, random_tree(rng, rng.randrange(depth), pe))
    return (kind, first, rng.choice(list(SORTS))) if kind in ("E", "sum") else (kind, first)


def trees(pe=False):
    return st.builds(random_tree, st.randoms(use_true_random=True), st.integers(0, 4), st.just(pe))


def text(tree):
    match tree:
        case ("number", value):
            return f"({value})"
        case ("entry", name, indices):
            return f"{name}[{','.join(indices)}]" if indices else name
        case ("^", base):
            return f"({text(base)})^2"
        case ("pE", body):
            return f"pE({text(body)})"
        case ("E" | "sum" as binder, body, index):
            return f"{binder}[{index}]({text(body)})"
        case (sign, left, right):
            return f"({text(left)} {sign} {text(right)})"


def random_point(rng, points=1):
    """Sizes and tables. The position of a var ends with the number of a point of the pE."""
    sizes = {"n": rng.randint(1, 3), "d": rng.randint(1, 2), "pE": points}
    tables = {}
    for name, shape in SHAPES.items():
        axes = [*shape] if name in PARAMS else [*shape, "pE"]
        positions = itertools.product(*(range(sizes[axis]) for axis in axes))
        tables[name] = {at: Fraction(rng.randint(-3, 3)) for at in positions}
    tables["P"] = {(a, b, s): tables["P"][min(a, b), max(a, b), s] for a, b, s in tables["P"]}
    return sizes, tables


def value(tree, sizes, tables, at):
    def of(part, **bound):
        return value(part, sizes, tables, at | bound)

    match tree:
        case ("number", number):
            return number
        case ("entry", name, indices):
            return tables[name][
                tuple(at[i] for i in (indices if name in PARAMS else [*indices, "pE"]))
            ]
        case ("^", base):
            return of(base) ** 2
        case ("pE", body):
            return sum(of(body, pE=s) for s in range(sizes["pE"])) / sizes["pE"]
        case ("E" | "sum" as binder, body, index):
            size = sizes[SORTS[index]]
            return sum(of(body, **{index: k}) for k in range(size)) / (size if binder == "E" else 1)
        case ("+", left, right):
            return of(left) + of(right)
        case ("-", left, right):
            return of(left) - of(right)
        case ("*", left, right):
            return of(left) * of(right)


def assignments(sizes):
    names = [*SORTS, "pE"]
    for values in itertools.product(*(range(sizes[SORTS.get(name, name)]) for name in names)):
        yield dict(zip(names, values, strict=True))
