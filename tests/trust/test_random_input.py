"""Quick, seeded runs of the random statements, and that their judges can fail."""

import random
from collections import Counter
from fractions import Fraction

from tests.trust import notation, random_pseudo, statements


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
