"""Coq as the judge of exported proofs."""

import contextlib
import json
import random
import re
import shutil
import subprocess
import warnings
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sosproof
from sosproof import InputError, LimitError, ProofError
from sosproof.claims import Certificate
from sosproof.elaborate.problem import Problem
from sosproof.elaborate.scope import Scope
from sosproof.export import VacuityWarning, to_coq
from sosproof.export.ground import gram
from sosproof.kernel import Relation, rules, steps
from sosproof.render.polynomials import Unparser, show
from sosproof.syntax.printer import text_of
from sosproof.tactics import postorder
from tests import oracle, shorthand

pytestmark = pytest.mark.filterwarnings("ignore::sosproof.export.VacuityWarning")
RULES = Path(__file__).with_name("rules.sos")
SQUARE = "prove x^2 + y^2 >= 2*x*y by (x - y)^2\n"
END_OF_CHECKER = "End SoS.\n"


def run_coqc(directory, name, text):
    (directory / f"{name}.v").write_text(text)
    command = ["coqc", "-noglob", f"{name}.v"]
    return subprocess.run(command, cwd=directory, capture_output=True, text=True, timeout=600)


@pytest.fixture(scope="module")
def directory(tmp_path_factory):
    if not shutil.which("coqc"):
        pytest.skip("coqc is not installed (Debian: apt install coq)")
    return tmp_path_factory.mktemp("coq")


@pytest.fixture(scope="module")
def coqc(directory):
    """Compiles an export, with the checker that all of them start with compiled once."""
    checker = to_coq(SQUARE).partition(END_OF_CHECKER)[0] + END_OF_CHECKER
    assert run_coqc(directory, "Checker", checker).returncode == 0
    imports = "Require Import Reals List Checker. Import ListNotations. Open Scope R_scope.\n"

    def compile_claims(*texts):
        modules = (f"Module M{k}.{t.removeprefix(checker)}End M{k}.\n" for k, t in enumerate(texts))
        return run_coqc(directory, "Claims", imports + "".join(modules))

    return compile_claims


def assert_accepted(done):
    assert (done.returncode, done.stderr) == (0, "")


def test_the_examples_use_every_rule():
    theorems = [t for claim in sosproof.check(RULES).claims for t in claim.certificate.theorems]
    assert {step.step.name for step in postorder(theorems)} == set(steps.BY_NAME) - {
        "sign",
        "define",
        "instantiate",
    }


def test_coq_accepts_every_rule_and_states_the_claims_as_written(directory):
    text = to_coq(RULES, "n=3,d=2,pE=2")
    assert not re.search(r"Admitted|admit|Axiom|Parameter|psatz|\b[nl][ri]a\b|nsatz", text)
    expected = """
    Check claim_products : forall x y : R, x > 0 -> y < 0 -> x * y < 0.
    Check claim_chain : forall w : R, w ^ 2 = w -> 0 <= w /\\ w <= 1.
    Check claim_unequal_square : forall x y : R, x > 1 -> y <> 0 -> x * y <> 0.
    Check claim_false_plain_is_false :
      ~ forall x y : R, 0 < x -> x <= 1 -> y <> 0 -> 0 <= x * y ^ 2 /\\ x * y ^ 2 <= y.
    Check claim_fixed : forall p : nat -> R,
      (forall i, (1 <= i <= 3)%nat -> p i ^ 3 > 0) ->
      (0 + p 1%nat + p 2%nat + p 3%nat) / (1 + 1 + 1) > 0.
    Definition both := (claim_symmetry_entry, claim_false_indexed_is_false).
    Print Assumptions both.
    """
    done = run_coqc(directory, "Whole", text + expected)
    assert_accepted(done)
    axioms = re.findall(r"^([\w.]+)", done.stdout.partition("Axioms:")[2], re.MULTILINE)
    assert {axiom.partition(".")[0] for axiom in axioms} == {
        "ClassicalDedekindReals",
        "FunctionalExtensionality",
    }


def test_sizes_of_one(coqc):
    names = ["sums", "symmetry", "fixed", "expectation"]
    assert_accepted(coqc(to_coq(RULES, {"n": 1, "d": 1, "pE": 1}, names)))


def test_coq_agrees_with_the_normal_form(coqc):
    """Coq expands the user's text by itself, so this tests the translation and the algebra."""
    rng, claims = random.Random(0), []
    for _ in range(25):
        text = oracle.text(oracle.random_tree(rng, 3, pe=True))
        printer = Unparser(Scope.parsed(oracle.DECLARE))
        normal = text_of(printer.poly(shorthand.poly(text)))
        claims += [*map(text_of, printer.declarations()), f"prove {text} == {normal}"]
    assert_accepted(coqc(to_coq("\n".join([*oracle.DECLARE, *claims]), "pE=2")))


def random_certificate(rng):
    """Random rule applications, with whatever hypotheses they happen to need."""

    def poly():
        return shorthand.poly(oracle.text(oracle.random_tree(rng, 0)))

    def relation():
        return Relation(poly() - poly(), rng.choice([">=", ">", "==", "!="]))

    def discharged(theorem):
        for case in sorted(theorem.assumptions, key=show):
            theorem = rules.cases(case, theorem, rules.hypothesis(theorem.relation))
        return theorem

    def opposite(theorem):
        return rules.hypothesis(Relation(-theorem.poly, ">="))

    indices = [shorthand.i, shorthand.j, shorthand.k, shorthand.a, shorthand.b]
    moves = [
        rules.add,
        rules.multiply,
        lambda s, t: rules.multiple(s, poly()),
        lambda s, t: rules.average(s, rng.choice(indices)),
        lambda s, t: rules.others(s, rng.choice(indices)),
        lambda s, t: rules.rename(
            s, {i: rng.choice(indices[:3]) for i in rng.sample(indices[:3], 2)}
        ),
        lambda s, t: rules.antisymmetry(s, opposite(s)),
        lambda s, t: rules.divide(rules.multiply(s, t), t, s.poly),
        lambda s, t: rules.absurd(rules.add(s, opposite(s), rules.constant(1)), relation()),
        lambda s, t: discharged(s),
    ]
    leaves = [rules.hypothesis(relation()), rules.assume(relation()), rules.square(poly())]
    last = rng.choice(leaves)
    for _ in range(8):
        with contextlib.suppress(ProofError):
            theorem = rng.choice(moves)(last, rng.choice(leaves))
            last = theorem if theorem.poly.degree <= 4 else last
    last = discharged(last)
    printer = Unparser(Scope.parsed(oracle.DECLARE))
    given = [text_of(printer.relation(h)) for h in sorted(last.hypotheses, key=show)]
    goal = text_of(printer.relation(last.relation))
    problem = Problem([*oracle.DECLARE, *map(text_of, printer.declarations())], given, goal)
    return Certificate.of_proofs(problem, [last])


def test_random_derivations(coqc):
    assert_accepted(coqc(*(to_coq(random_certificate(random.Random(k))) for k in range(12))))


def test_proofs_that_the_search_finds(coqc):
    results = [
        sosproof.prove("x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1 >= 0"),
        sosproof.prove("100*((2*x - 2)^2 + (x^3 - 8*x - 2)^2) >= 588"),
        sosproof.prove("0 >= 1", ["x >= 1", "x <= 0"]),
        sosproof.prove("x != y", ["x^2 > y^2"]),
        sosproof.prove("E[i](p[i])^4 <= E[i](p[i]^4)", declare=["index i : n", "var p[n]"]),
        sosproof.prove("x*y > x + y - 1", ["x, y >= 1"]),
        sosproof.bound("x*y", ["x^2 + 2*y^2 <= 3"]),
    ]
    assert_accepted(coqc(*map(to_coq, results)))


def gram_claim(factor):
    size = len(factor)
    matrix = [[sum(a * b for a, b in zip(r, s, strict=True)) for s in factor] for r in factor]
    basis = ", ".join(f"x{k}" for k in range(size))
    form = " + ".join(f"({matrix[i][j]})*x{i}*x{j}" for i in range(size) for j in range(size))
    rows = ", ".join(f"[{', '.join(map(str, row))}]" for row in matrix)
    return f"prove {form or 0} >= 0 by gram([{basis}], [{rows}])\n"


def test_singular_zero_and_badly_scaled_gram_matrices(coqc):
    rng = random.Random(1)

    def factor(size, rank, spread):
        return [
            [Fraction(rng.randint(-9, 9), 7 * spread**k) for k in range(rank)] for _ in range(size)
        ]

    shapes = [(16, 16, 1), (12, 9, 1), (5, 5, 10**6), (3, 0, 1)]
    assert_accepted(coqc(*(to_coq(gram_claim(factor(*shape))) for shape in shapes)))


@settings(max_examples=60)
@given(st.integers(1, 9), st.integers(0, 30), st.randoms(use_true_random=True))
def test_rounded_squares_add_up_to_the_matrix(size, digits, rng):
    scales = [Fraction(10) ** rng.randint(-6, 6) for _ in range(size)]
    v = [rng.randint(-9, 9) for _ in range(size)]
    matrix = [
        [
            (v[i] * v[j] + Fraction(i == j, 3 * 10**digits)) * scales[i] * scales[j]
            for j in range(size)
        ]
        for i in range(size)
    ]
    x = [rng.randint(-99, 99) for _ in range(size)]
    scale, rows, denominator, pairs = gram.squares(matrix)
    total = Fraction(0)
    for i, (row, (own, *others)) in enumerate(zip(rows, pairs, strict=True)):
        assert own >= 0
        small = sum(
            abs(w) * (x[i] + (1 if w > 0 else -1) * x[j]) ** 2 for j, w in enumerate(others, i + 1)
        )
        total += sum(c * x[j] for j, c in enumerate(row, i)) ** 2
        total += Fraction(own * x[i] ** 2 + small, denominator)
    assert total == scale * sum(
        matrix[i][j] * x[i] * x[j] for i in range(size) for j in range(size)
    )


@pytest.mark.parametrize(
    ("source", "old", "new"),
    [
        (SQUARE, ">= 2 * x * y.", ">= 3 * x * y."),  # the theorem alone
        (SQUARE, ">= 2 * x * y", "> 2 * x * y"),  # the theorem and the certificate
        (SQUARE, "(Square (", "(Square (1/1000000000000 + "),
        ("prove x^2 >= x\ncounterexample x = 1/2", "(1 / 2)", "(3 / 2)"),
    ],
)
def test_a_corrupted_export_is_rejected(coqc, source, old, new):
    text = to_coq(source)
    assert old in text.partition(END_OF_CHECKER)[2]
    checker, _, claims = text.partition(END_OF_CHECKER)
    done = coqc(checker + END_OF_CHECKER + claims.replace(old, new))
    assert done.returncode == 1
    assert "expected to have type" in " ".join(done.stderr.split())


def test_no_text_of_the_user_reaches_coq_unread():
    text = to_coq("prove α: (x # *) Axiom oops : False. (*\n)^2 >= 0 by x^2")
    assert text.isascii()
    assert "oops" not in text


def test_a_proof_deeper_than_the_stack_is_written():
    steps = [
        {"rule": "square", "poly": "x"},
        *({"rule": "add", "from": [k]} for k in range(1, 3000)),
    ]
    proof = {"steps": steps, "conclusions": [3000]}
    data = {"format": "sosproof-certificate", "version": 1, "goal": "x^2 >= 0", "proof": proof}
    assert "Goal (x ^ 2 >= 0) (Fact 3000)" in to_coq(data | {"verdict": "proved"})


@pytest.mark.parametrize(
    ("sizes", "claims", "error", "words"),
    [
        ("n=2", "expectation", InputError, "add pE=2"),
        ("n=0", "sums", InputError, "positive integer"),
        ({"n": 2.5}, "sums", InputError, "positive integer"),
        ("n=2,n=3", "sums", InputError, "each size once"),
        ("3", "sums", InputError, "as in n=3,d=2"),
        ("n=999999999", "sums", LimitError, "past the limit"),
        (None, "missing", InputError, "no claim 'missing'"),
    ],
)
def test_refusals(sizes, claims, error, words):
    with pytest.raises(error, match=words):
        to_coq(RULES, sizes, claims)


def test_what_is_no_proof_is_not_exported():
    with pytest.raises(ProofError):
        to_coq("prove x >= 0 by x^2\n")
    with pytest.raises(InputError, match="cannot state a pseudo-expectation"):
        to_coq(sosproof.prove("x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1 >= 0", degree=6))


def test_the_command(command):
    Path("a.sos").write_text(SQUARE)
    assert command("export", "a.sos", "--to", "coq") == (0, to_coq(SQUARE), "")
    assert command("export", "a.sos", "--to", "coq", "-o", "A.v") == (0, "", "")
    assert Path("A.v").read_text() == to_coq(SQUARE)
    assert "align" in json.loads(command("export", "a.sos", "--to", "latex", "--json")[1])["text"]
    code, out, err = command("export", RULES, "--to", "coq", "--claim", "sums", "--sizes", "n=3")
    assert code == 0
    assert "stated at d=2" in err
    assert "let n := 3%nat in\n  let d := 2%nat in" in out
    code, out, err = command("export", "a.sos", "--to", "coq", "--sizes", "n=3,d=2")
    assert (code, out) == (0, to_coq(SQUARE))
    assert "the size d or n, so it is ignored" in err
    assert "coqc will refuse" in command("export", "a.sos", "--to", "coq", "-o", "my-proof.v")[2]
    assert command("export", "a.sos", "--to", "latex", "-o", "./a.sos")[0] == 2
    assert Path("a.sos").read_text() == SQUARE
    Path("a.sos").write_text("prove x >= 0 by x^2")
    assert command("export", "a.sos", "--to", "coq")[:2] == (1, "")
    assert command("export", "missing.json", "--to", "latex")[:2] == (2, "")


def test_numbered_names_export_however_they_are_spelled(coqc):
    padded = "prove y[007]^2 + y[7]^2 >= 0 by y[7]^2\n"
    beside_their_stem = "given a: y[2] >= 1\ngiven b: y >= y[2]\nprove y >= 1 by a, b\n"
    assert_accepted(coqc(to_coq(padded), to_coq(beside_their_stem)))


WEIGHTS = """index i : n; var w[n]
given bits: w[i]^2 == w[i]
given mean: E[i](w[i]) == 9/10
prove E[i](w[i]) <= 1 by mean
"""


def test_a_theorem_that_is_vacuous_at_its_sizes_has_a_notice(command):
    with pytest.warns(VacuityWarning, match="contradictory at n=2"):
        to_coq(WEIGHTS)
    Path("w.sos").write_text(WEIGHTS)
    code, out, err = command("export", "w.sos", "--to", "coq", "--sizes", "n=3", "--json")
    assert (code, "contradictory at n=3" in err) == (0, True)
    assert "vacuous" in json.loads(out)["notices"][0]
    with warnings.catch_warnings(action="error"):
        to_coq(WEIGHTS, "n=10")
        to_coq(WEIGHTS.replace("9/10", "1/2"))


def test_an_export_that_is_too_large_is_refused_before_it_is_built(monkeypatch):
    variance = "index i : n; var p[n]\nprove E[i](p[i])^2 <= E[i](p[i]^2) by E[i]((p[i] - m)^2)\n"
    report = sosproof.check(variance.replace("\nprove", "; let m = E[i](p[i])\nprove"))
    assert "let n := 30%nat" in to_coq(report, "n=30")
    monkeypatch.setattr("sosproof.algebra.Evaluator.value", None)
    with pytest.raises(LimitError, match=r"too large at these sizes.*limit work"):
        to_coq(report, "n=1000")
