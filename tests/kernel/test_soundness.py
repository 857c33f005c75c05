"""Whatever the rules derive is true wherever its hypotheses and assumptions are."""

import contextlib
import operator
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from sosproof.errors import ProofError
from sosproof.kernel import Relation
from sosproof.kernel import rules as r
from tests import oracle
from tests.shorthand import a, b, i, j, k, poly

HOLDS = {">=": operator.ge, ">": operator.gt, "==": operator.eq, "!=": operator.ne}


class Derivation:
    """Random rule applications, each mirrored on expression trees that the oracle evaluates."""

    def __init__(self, rng):
        self.rng = rng
        self.sizes, self.tables = oracle.random_point(rng, points=2)
        self.places = list(oracle.assignments(self.sizes))
        self.trees = {}  # of each theorem and each assumption

    def holds(self, tree, kind, at):
        return HOLDS[kind](oracle.value(tree, self.sizes, self.tables, at), 0)

    def leaf(self):
        tree = oracle.random_tree(self.rng, self.rng.randint(0, 1))
        kind = self.rng.choice(list(HOLDS))
        squared = ("^", tree)
        match self.rng.choice(["square", "assume", "hypothesis"]):
            case "square":
                return r.square(poly(oracle.text(tree))), squared
            case "assume":
                relation = Relation(poly(oracle.text(tree)), kind)
                self.trees[relation] = tree
                return r.assume(relation), squared if kind == "!=" else tree
        # Shifted so that it holds at the point, and is tight there.
        least = min(oracle.value(tree, self.sizes, self.tables, at) for at in self.places)
        tree = ("-", tree, ("number", least))
        kind = "==" if all(self.holds(tree, "==", at) for at in self.places) else ">="
        return r.hypothesis(Relation(poly(oracle.text(tree)), kind)), tree

    def step(self, known):
        (s, left), (t, right) = self.rng.choice(known), self.rng.choice(known)
        index = self.rng.choice([i, j, k, a, b])
        factor = oracle.random_tree(self.rng, 0)
        zero = ("number", Fraction(0))
        moves = [
            lambda: (r.add(s, t), ("+", left, right)),
            lambda: (r.multiply(s, t), ("*", left, right)),
            lambda: (r.multiple(s, poly(oracle.text(factor))), ("*", left, factor)),
            lambda: (r.average(s, index), ("E", left, index.name)),
            lambda: (r.others(s, index), ("-", ("sum", left, index.name), left)),
            lambda: (r.expect(s), ("pE", left)),
            lambda: (r.antisymmetry(s, t), left),
            lambda: (r.divide(r.multiply(s, t), t, s.poly), left),
            lambda: (r.cases(next(iter(s.assumptions), Relation(s.poly, ">")), s, t), left),
            lambda: (r.absurd(s, Relation(poly("0"), ">")), zero),
        ]
        return self.rng.choice(moves)()


@settings(max_examples=60)
@given(st.randoms(use_true_random=True))
def test_derived_theorems_hold_at_a_feasible_point(rng):
    derivation = Derivation(rng)
    known = [derivation.leaf() for _ in range(4)]
    for _ in range(12):
        with contextlib.suppress(ProofError):
            theorem, tree = derivation.step(known)
            if len(oracle.text(tree)) < 120:
                known.append((theorem, tree))
    for theorem, tree in known:
        assert theorem.poly == poly(oracle.text(tree))
        assert theorem.degree is None or theorem.degree >= theorem.poly.degree
        for at in rng.sample(derivation.places, min(8, len(derivation.places))):
            if all(derivation.holds(derivation.trees[c], c.kind, at) for c in theorem.assumptions):
                assert derivation.holds(tree, theorem.kind, at)


def test_wrong_proofs_are_rejected_with_assertions_off():
    here = Path(__file__).parent
    files = [
        here / "test_rules.py",
        here / "test_quantifiers.py",
        here / "test_witness.py",
        here / "test_certificates.py",
        here.parent / "language" / "test_wrong_proofs.py",
    ]
    command = [sys.executable, "-O", "-m", "pytest", "-pno:cacheprovider", "-kwrong", *files]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
