"""Random statements, and a judge of our verdicts on them: python -m tests.trust.statements

The judge imports nothing of ours. It evaluates a counterexample exactly on the expression trees,
and gives a proved statement to z3: whole if it is plain, and at small sizes if it has indices.
"""

import itertools
import sys
from fractions import Fraction
from functools import cache, partial

import z3

from sosproof.elaborate.problem import Problem
from tests import oracle
from tests.oracle import HOLDS
from tests.trust.judging import judged, main

PLAIN = [("entry", name, []) for name in "tuc"]
SHAPES = oracle.SHAPES | {"u": ""}
ZERO = ("number", Fraction(0))


def number(rng, low=-3):
    return ("number", Fraction(rng.randint(low, 3), rng.randint(1, 2)))


def plain_tree(rng, depth):
    if depth == 0:
        return rng.choice([*PLAIN, *PLAIN[:2], number(rng)])
    return (rng.choice("+-*"), plain_tree(rng, depth - 1), plain_tree(rng, rng.randrange(depth)))


def rearranged(rng, tree):
    """A tree that is usually equal to `tree`, and sometimes wrong in a way that people are."""
    match tree:
        case ("^", base):
            return ("*", base, rearranged(rng, base))
        case ("*", ("+" | "-" as sign, a, b), c):
            return (sign, ("*", a, c), ("*", b, rearranged(rng, c)))
        case ("+" | "*" as sign, a, b):
            return (sign, rearranged(rng, b), a)
        case ("E" | "sum" | "pE" as binder, ("+" | "-" | "*" as sign, a, b), *index):
            return (sign, (binder, a, *index), (binder, b, *index))
        case ("E" | "sum" | "pE" as binder, ("^", base), *index):
            return ("^", (binder, base, *index))
        case ("E" | "sum" as binder, body, index):
            return (binder, body, rng.choice("ijk" if index in "ijk" else "ab"))
    return tree


def random_statement(rng):
    """Hypotheses and a goal, each a tree, a sign and a tree. Many are tight, or false by a hair."""
    is_plain = rng.random() < 0.6
    pe = rng.random() < 0.2

    def tree(depth):
        return plain_tree(rng, depth) if is_plain else oracle.random_tree(rng, depth, pe)

    family = rng.choice(["identity", "identity", "random", "tight"])
    if family == "identity":
        left = tree(rng.randint(1, 3))
        return [], (left, "==", rearranged(rng, left))
    signs = [">=", ">=", ">=", ">", "==", "!="]
    given = [(tree(rng.randint(0, 1)), rng.choice(signs), number(rng)) for _ in range(2)]
    given = [h for h in given[: rng.randint(0, 2)] if "'entry'" in repr(h)]
    if family == "random":
        return given, (tree(rng.randint(1, 2)), rng.choice(list(HOLDS)), tree(0))
    goal = ("^", tree(rng.randint(0, 1)))
    for left, _, right in given:
        goal = ("+", goal, ("*", ("-", left, right), rng.choice([number(rng, 0), ("^", tree(0))])))
    if not is_plain:
        goal = ("pE", goal) if pe else (rng.choice(["E", "sum"]), goal, rng.choice("ija"))
    margin = ("number", Fraction(rng.choice([0, 0, 1, -1]), 10 ** rng.choice([0, 9])))
    return given, (goal, rng.choice([">=", ">=", ">"]), margin)


def problem(statement):
    *given, goal = (
        f"{oracle.text(a)} {sign} {oracle.text(b)}" for a, sign, b in (*statement[0], statement[1])
    )
    return Problem((*oracle.DECLARE, "var u"), given, goal)


def free_indices(tree):
    match tree:
        case ("entry", name, indices):
            return {*indices, *([] if name in oracle.PARAMS else ["pE"])}
        case ("pE", body):
            return free_indices(body) - {"pE"}
        case ("E" | "sum", body, index):
            return free_indices(body) - {index}
    return set().union(*(free_indices(part) for part in tree[1:] if isinstance(part, tuple)))


def instances(relation, sizes, tables):
    left, sign, right = relation
    difference = ("-", left, right)
    names = sorted(free_indices(difference))
    for values in itertools.product(*(range(sizes[oracle.SORTS.get(i, i)]) for i in names)):
        at = dict(zip(names, values, strict=True))
        yield HOLDS[sign](oracle.value(difference, sizes, tables, at), 0)


def tables_at(sizes, entry):
    def positions(name):
        axes = [*SHAPES[name], *([] if name in oracle.PARAMS else ["pE"])]
        return itertools.product(*(range(sizes[axis]) for axis in axes))

    return {name: {at: entry(name, at) for at in positions(name)} for name in SHAPES}


def is_counterexample(statement, witness):
    def entry(name, at):
        value = witness["values"][name]
        for k in at:
            value = value[k] if isinstance(value, list) else value
        return Fraction(value)

    sizes = {"pE": 1} | witness
    tables = tables_at(sizes, entry)
    is_symmetric = all(x == tables["P"][b, a, s] for (a, b, s), x in tables["P"].items())
    *given, goal = (all(instances(r, sizes, tables)) for r in (*statement[0], statement[1]))
    return is_symmetric and all(given) and not goal


@cache
def unknown(name, at):
    return z3.Real(f"{name}{(*sorted(at[:2]), *at[2:]) if name == 'P' else at}")


def z3_answer(statement, rng):
    points = 2 if "'pE'" in repr(statement) else 1
    sizes = {"n": rng.randint(1, 3), "d": rng.randint(1, 2), "pE": points}
    tables = tables_at(sizes, unknown)
    solver = z3.SolverFor("QF_NRA")
    solver.set(timeout=1000)
    for hypothesis in statement[0]:
        solver.add(*instances(hypothesis, sizes, tables))
    solver.add(z3.Not(z3.And(*instances(statement[1], sizes, tables))))
    return str(solver.check())


def judge(statement, result, rng):
    if result.verdict == "refuted" and result.witness is None:
        return "refuted by a pseudo-expectation, which only the kernel checks"
    if result.verdict == "refuted":
        is_right = is_counterexample(statement, result.witness)
        return "refuted, and evaluation agrees" if is_right else "WRONG counterexample"
    if result.verdict == "proved":
        answers = {"unsat": "proved, and z3 agrees", "unknown": "proved, and z3 gives up"}
        return answers.get(z3_answer(statement, rng), "WRONG proof")
    return None


run = partial(judged, random_statement, problem, judge)


if __name__ == "__main__":
    sys.exit(main(run))
