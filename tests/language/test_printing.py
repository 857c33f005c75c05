"""Polynomials, errors and proofs print in the statement's notation, and read back the same."""

from pathlib import Path

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import sosproof
from sosproof import InputError, limits
from sosproof.elaborate.problem import Problem
from sosproof.elaborate.scope import Scope
from sosproof.render.folding import Folder
from sosproof.render.polynomials import show
from sosproof.render.scripts import Script
from sosproof.syntax.expressions import parse_expression
from sosproof.syntax.parser import parse_assertion
from sosproof.syntax.printer import text_of

DECLARE = [
    "index i j : n",
    "index a b : d",
    "var x[n,d] u[d] A[d,d] w[n] t",
    "var S[d,d] symmetric",
    "param y[n,d] v[d] B[d,d] T[d,d,d] c",
    "let mx = E[i](x[i])",
    "let my = E[i](y[i])",
    "let z = opaque(pE(mx) - my)",
    "let C = E[i](outer(y[i] - my, y[i] - my))",
]
GIVEN = [
    "E[i](<x[i] - mx, v>^2) <= norm(y[j] - u)^2 + tr(A - eye(d))",
    "max(c, y[i,a]) >= sum[i != j](w[i]*w[j])",
]


STATEMENT = Problem(DECLARE, GIVEN, "t >= 0")


def scope():
    return Scope(STATEMENT.scope)


def read(text, outer):
    return outer.poly(parse_expression(text))


def random_text(rng, depth, rank):
    """A scalar, a vector or a matrix."""

    def part(rank, level=depth - 1):
        return f"({random_text(rng, level, rank)})"

    def small(rank):
        return part(rank, rng.randrange(depth))

    i, a = rng.choice("ij"), rng.choice("ab")
    if depth == 0:
        leaves = [
            f"t,c,2,d,n,1/d,w[{i}],u[{a}],delta[a;b],delta[i;j],max(c; y[{i};{a}]),"
            "sum[i != j](w[i]*w[j])",
            f"u,v,mx,my,z,x[{i}],y[{i}],x[{i}] - mx,y[{i}] - my,y[{i}] - u,A[{a}],T[a;b]",
            f"A,B,S,C,eye(d),A - eye(d),T[{a}]",
        ]
        return rng.choice(leaves[rank].split(",")).replace(";", ",")
    ways = [
        lambda: f"{part(rank)} {rng.choice('+-')} {small(rank)}",
        lambda: f"{small(0)}*{part(rank)}",
        lambda: f"{rng.choice(['E', 'E', 'sum'])}[{rng.choice([i, i, a])}]{part(rank)}",
        lambda: f"pE{part(rank)}",
    ]
    ways += [
        [
            lambda: f"<{part(1)}, {small(1)}>",
            lambda: f"<{part(1)}, {small(1)}>^2",
            lambda: f"norm{part(rng.choice([1, 2]))}{rng.choice(['', '^2', '^2', '^3', '^-2'])}",
            lambda: f"tr{part(2)}",
            lambda: f"{small(1)} @ {part(2)} @ {small(1)}",
            lambda: f"{part(0)}^{rng.choice(['2', '2', '-1', '(1/2)', '(2/3)'])}",
            lambda: f"{part(1)}[{a}]",
            lambda: f"abs{part(0)}",
        ],
        [
            lambda: f"{part(2)} @ {small(1)}",
            lambda: f"{part(1)} @ {small(2)}",
            lambda: f"{part(2)}[{a}]",
            lambda: f"array[{a}]{part(0)}",
        ],
        [
            lambda: f"{part(2)} @ {small(2)}",
            lambda: f"outer({part(1)}, {small(1)})",
            lambda: f"{part(2)}.T",
        ],
    ][rank]
    return rng.choice(ways)()


@settings(max_examples=50)
@given(st.randoms(use_true_random=True), st.integers(1, 3), st.sampled_from([0, 0, 1, 2]))
def test_what_is_printed_reads_back_as_the_same_relation(rng, depth, rank):
    outer, kind = scope(), "==" if rank else rng.choice([">=", ">", "==", "!="])
    text = f"{random_text(rng, depth, rank)} {kind} 0" + " for i != j" * (rng.random() < 0.1)
    try:
        with limits.raised(work=20_000), limits.bounded_work():
            relation = outer.relation(parse_assertion("given", text).links[0])
    except InputError:  # a root under pE, a division by 0, or too long
        assume(False)
    assume(len(relation.poly.terms) < 60)
    folder = Folder(outer)
    shown = text_of(folder.relation(relation)), text_of(folder.poly(relation.poly))
    inner = Scope(outer)
    inner.is_closed = True
    for line in folder.declarations():
        inner.declare(line)
    assert inner.relation(parse_assertion("given", shown[0]).links[0]) == relation, (text, shown)
    assert read(shown[1], inner) == relation.poly, (text, shown)


@pytest.mark.parametrize(
    "text",
    [
        "<u, v>",
        "norm(u)^4",
        "norm(u)*norm(u)",
        "array[a,b](sqrt(A[a,b]))[a,a]",
        "u @ A @ v",
        "norm(A @ u)^2",
        "tr(A @ B)",
        "<u - my, z>^2",
        "<A, B>",
        "tr(S^3)",
        "t/norm(v)^2",
        "E[i](w[i]*<x[i], v>^2)",
        "E[i](<x[i] - mx, v>^4)",
        "E[i](<y[i] - u, v>^4)",
        "pE(E[i](<x[i] - mx, z>^2))",
        "<pE(outer(u, u)), pE(S)>",
        "(1 - w[i])*<y[i] - my, v>^2",
        "max(c, y[j,b])",
        "sum[i != j](w[i]*w[j])",
    ],
)
def test_a_term_prints_no_longer_than_it_was_typed(text):
    outer = scope()
    shown = show(read(text, outer), outer)
    assert len(shown) <= len(text), shown
    assert read(shown, outer) == read(text, outer)


@pytest.mark.parametrize(
    "text",
    [
        "A @ u == v",
        "B.T == eye(d)",
        "outer(u, v) == B",
        "<x[i], x[j]> == 0 for i != j",
        "w[i] > c for i != j",
    ],
)
def test_relations_print_as_they_were_typed(text):
    outer = scope()
    assert show(outer.relation(parse_assertion("given", text).links[0]), outer) == text


def test_what_is_left_over_is_in_the_notation_of_the_claim():
    report = sosproof.check("var A[d,d] u[d]\nprove (A + eye(d)) @ u == u")
    assert "left over: A @ u" in report.reason


def test_an_opaque_term_of_a_proof_gets_a_name():
    source = """
        var x[d]
        prove pE(<x, pE(x)>^2) >= norm(pE(x))^4
        proof
          let m = opaque(pE(x))
          show by pE((<x, m> - norm(m)^2)^2)
        qed
    """
    certificate = sosproof.check(source).claims[0].certificate
    text = str(Script(certificate))
    assert "u_{1} :=" in certificate._repr_latex_().replace("&", "")
    assert text.count("opaque") == 1
    assert sosproof.check(text).valid


def test_a_statement_in_entries_prints_in_entries():
    outer = Problem(["index a : d", "var u[d]"], [], "sum[a](u[a]^2) >= 0").scope
    assert show(read("sum[a](u[a]^2)", outer), outer) == "sum[a](u[a]^2)"


def test_proofs_print_with_no_entries_and_check_again():
    path = Path(__file__).with_name("notation.sos")
    for claim in sosproof.check(path).claims[::2]:
        text = str(Script(claim.certificate))
        again = sosproof.check(text)
        assert (again.valid, again.degree) == (True, claim.certificate.degree), text
        assert "d.1" not in text
        assert claim.name.startswith(("delta", "roots")) or "sum[a" not in text
