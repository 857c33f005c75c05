"""Quick, seeded runs of the random statements, and that their judges can fail."""

import random
from collections import Counter
from fractions import Fraction

import sympy

from sosproof import prove
from sosproof.calculus import square
from sosproof.symbolic.blocks import Block
from tests.trust import derivations, notation, random_pseudo, statements, sympy_statements
from tests.trust.random_sympy import Case, World


def test_random_statements():
    results = list(statements.run(range(300), timeout=0.15))
    assert [row for row in results if row[-1].startswith("WRONG")] == []
    counts = Counter(outcome for *_, outcome in results)
    assert min(counts["proved, and z3 agrees"], counts["refuted, and evaluation agrees"]) > 50


def test_the_judge_notices_a_wrong_verdict():
    rng, t = random.Random(0), statements.PLAIN[0]
    false = [], (("^", t), ">=", ("number", Fraction(1, 10**9)))
    assert statements.z3_answer(false, rng) == "sat"
    for value, is_one in ("0", True), ("1", False):
        witness = {"n": 1, "d": 1, "values": dict.fromkeys(statements.SHAPES, value)}
        assert statements.is_counterexample(false, witness) == is_one


def test_random_statements_in_the_new_notation():
    results = list(notation.run(range(150), timeout=0.15))
    assert [row for row in results if row[-1].startswith("WRONG")] == []
    assert {outcome.partition(",")[0] for *_, outcome in results} >= {"proved", "refuted"}


def test_the_judge_of_the_new_notation_notices_a_wrong_verdict():
    cases = [notation.random_case(random.Random(seed)) for seed in range(60)]
    caught = {type(case) for case in cases if case.fails_somewhere(random.Random(0))}
    assert caught == {notation.Radicals, notation.Arrays, notation.Pseudo}


def test_the_judge_knows_pseudo_expectations_that_are_no_distribution():
    """Three signs cannot all differ, but their pE of degree 2 can."""
    rng, case = random.Random(0), random_pseudo.Pseudo(random.Random(0))
    case.domain, case.has_pe, case.degree = "signs", True, 2
    case.hypotheses = [case.on_domain(name) for name in ("x", "y", "p[i]")]
    case.holds = lambda e, pe: pe((e["x"] + e["y"] + e["p"][0]) ** 2) >= 1
    assert any(case.fails_somewhere(rng) for _ in range(20))
    case.degree = 4
    assert not any(case.fails_somewhere(rng) for _ in range(20))


def test_random_sympy_statements():
    results = list(sympy_statements.run(range(30), timeout=0.05))
    assert [row for row in results if row[-1].startswith("WRONG")] == []
    agreed = {outcome.partition(",")[0] for *_, outcome in results if outcome.endswith("agrees")}
    assert agreed >= {"proved", "refuted"}


def test_the_judge_of_sympy_statements_notices_a_misreading():
    """Each verdict is right for a statement that differs from the user's in one detail."""
    w = World(rng := random.Random(3), signs=[""], is_tame=True)
    x, y, z, pe = w.x, w.y, w.z, sympy.Function("pE")
    total, signs = sympy.Sum(w.p[w.i], (w.i, *w.ends)), [sympy.Eq(t**2, 1) for t in (x, y, z)]
    triangle, mean = pe(x * y + y * z + z * x), total / w.n

    def judged(goal, result, given):
        return sympy_statements.judge(Case(w, given, goal), result, rng)

    for meant, read, given, fault in [
        (total <= 1, mean <= 1, [w.p[w.i] <= 1], "WRONG proof"),
        (mean <= 1, total <= 1, [w.p[w.i] <= 1], "WRONG counterexample"),
        (sympy.Trace(w.A**2) >= 0, sympy.Trace(w.A * w.A.T) >= 0, [], "WRONG proof"),
        (2 * triangle >= -3, triangle >= -1, signs, "WRONG moments"),
    ]:
        result = prove(read, given)
        assert fault in (judged(meant, result, given) for _ in range(5))
        assert not judged(read, result, given).startswith("WRONG")
    # Every distribution on three signs satisfies this, and some pE of degree 2 does not.
    case = Case(w, signs, triangle >= -1)
    assert any(sympy_statements.holds(case, rng) is False for _ in range(30))


def test_the_judge_notices_two_sides_that_are_misread_alike(monkeypatch):
    w = World(rng := random.Random(3), signs=[""], is_tame=True)
    side = sympy.Trace(w.A * w.B.T)
    case = Case(w, [], sympy.Eq(side, side, evaluate=False))
    assert not any(sympy_statements.misreads_a_side(case, rng) for _ in range(3))
    monkeypatch.setattr(Block, "transposed", lambda matrix: matrix)
    assert any(sympy_statements.misreads_a_side(case, rng) for _ in range(3))


def test_random_derivations():
    outcomes = Counter(outcome for *_, outcome in derivations.run(range(15)))
    assert not [outcome for outcome in outcomes if outcome.startswith("WRONG")]
    assert outcomes["granted, and SymPy agrees"] > 3


def test_the_judge_of_derivations_notices_a_claim_that_is_granted_wrongly(monkeypatch):
    w = World(rng := random.Random(3), signs=[""], is_tame=True)
    found = derivations.Derived(square(w.x), w.x**2, ">=")
    monkeypatch.setattr(derivations, "deduce", lambda claim, by: by)
    assert any(derivations.judge(w, found, rng).startswith("WRONG") for _ in range(20))
