"""What a name refers to: declared, inferred, numbered or bound, and in an inner scope."""

import pytest

from sosproof.algebra import Index, Symbol
from sosproof.elaborate.inference import inferred, require_no_size
from sosproof.elaborate.problem import Problem
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError
from sosproof.syntax import build
from sosproof.syntax.expressions import parse_expression
from sosproof.syntax.parser import parse_assertion, parse_declarations, parse_file
from sosproof.syntax.printer import text_of

DECLARE = ["index i j : n", "index a : d", "param s p[n]"]


@pytest.mark.parametrize(
    ("declare", "given", "goal", "missing"),
    [
        ([], [], "x >= y[1]", []),
        ([], [], "E[i](1) >= 0", ["index i : n"]),
        ([], [], "x[i]*x[j] >= n", ["index i j : n", "var x[n]"]),
        ([], [], "x[i,j] >= y[j]", ["index i : n", "index j : d", "var x[n,d] y[d]"]),
        ([], ["x[i] >= 0"], "y[j] >= 0", ["index i : n", "index j : d", "var x[n] y[d]"]),
        ([], [], "x[i] >= y[j] for i != j", ["index i j : n", "var x[n] y[n]"]),
        ([], [], "sum[i != j](x[i]*y[j]) >= 0", ["index i j : n", "var x[n] y[n]"]),
        ([], [], "sum[i,j](x[i]) >= 0", ["index i : n", "index j : d", "var x[n]"]),
        ([], [], "delta[i,j] >= 0", ["index i j : n"]),
        ([], [], "delta[i] >= 0", ["index i : n", "var delta[n]"]),
        (["let f[i] = x[i]"], [], "f[j] >= 0", ["index i j : n", "var x[n]"]),
        (["let delta[i,j] = 1"], [], "delta[i,j] >= 0", ["index i : n", "index j : d"]),
        (["param n"], [], "x[i] >= n + d", ["index i : m", "var x[m]"]),
        ([], [], "forall n: x[i] >= n", ["index i : d", "var x[d]"]),
        ([], [], "n[d] >= 0", ["index d : m", "var n[m]"]),
        (["param n d m"], [], "x[i] >= 0", ["index i : n2", "var x[n2]"]),
        (["param d"], [], "x[i,j] >= d", ["index i : n", "index j : m", "var x[n,m]"]),
        ([], [], "forall r with r >= x[i]: r >= 0", ["index i : n", "var x[n]"]),
        ([], [], "x[i]^2", ["index i : n", "var x[n]"]),
        ([], [], "x[i]", ["index i : n", "var x[n]"]),
        ([], [], "x[i,j] >= c", ["index i : n", "index j : d", "var x[n,d]"]),
        ([], [], "Σ[i] + Σ1[i] + ab[i] >= 0", ["index i : n", "var Σ[n] Σ1[n] ab[n]"]),
        ([], [], "f[i](x) >= 0", ["index i : n"]),
        (["var s y[d]"], [], "x[i] >= 0", []),
        (["var s", "index j : d"], [], "x[i] >= 0", []),
        ([], [], "forall v[d]: x[i] >= 0", []),
        ([], [], "x[i,1] >= 0", []),
    ],
)
def test_the_declarations_that_are_inferred(declare, given, goal, missing):
    lines = [text_of(line) for line in Problem(declare, given, goal).tree.declarations]
    assert lines == [*missing, *declare]


@pytest.mark.parametrize(
    ("declare", "goal", "message"),
    [
        ([], "x[i,j] >= n", "one of several sizes"),
        ([], "exp[i] >= 0", "looks like a function"),
        ([], "Σx[i] >= 0", "as a letter"),
        (["var x[3]"], "x >= 0", "a size is a name"),
        (["var x[i]"], "x >= 0", "is an index; write its size"),
        (["var x[s]"], "x >= 0", "already declared"),
        (["var x[values]"], "x >= 0", "reserved name"),
        (["var i"], "s >= 0", "already declared"),
        (["var s"], "s >= 0", "already declared"),
        (["index i : d"], "s >= 0", "already declared"),
        (["let f = y", "param y"], "s >= 0", "is used as a var"),
        (["let f = y[1]", "param y"], "s >= 0", "is used as a var"),
        (["var E[n]"], "s >= 0", "starts an average"),
        (["var pE"], "s >= 0", "reserved name"),
        (["var y.1"], "s >= 0", "reserved name"),
        (["var real y"], "s >= 0", "cannot name a variable"),
        (["var integer y"], "s >= 0", "cannot name a variable"),
        (["var B[n] symmetric"], "s >= 0", "two axes of one size"),
        (["var B[n,d] symmetric"], "s >= 0", "two axes of one size"),
        (["var B[n,n,n] psd"], "s >= 0", "two axes of one size"),
        (["var y"], "forall i: s >= 0", "an index or a size"),
        (["var y"], "forall n: s >= 0", "an index or a size"),
        (["var y"], "forall y: s >= 0", "a goal cannot bind it"),
        (["var y"], "p[1] >= 0", "takes index names"),
        (["var y"], "p[k] >= 0", "'k' is not declared"),
        (["var y"], "q[i] >= 0", "add: var q\\[n\\]"),
        (["var y"], "q[i,1] >= 0", "takes index names"),
        (["var y"], "q[i](s) >= 0", "looks like an operator"),
        (["var y"], "i >= 0", "only stand in square brackets"),
        (["var y"], "q.1 >= 0", "not a known variable"),
        (["var y"], "pE >= 0", "not a known variable"),
        (["var y"], "p_ij >= 0", "did you mean p\\[i,j\\]"),
        (["var y"], "min(s) >= min", "both a function and a variable"),
        (["var y"], "f(s) + f(y) >= 0", "looks like a function"),
        (["var y"], "delta[i] >= 0", "is not declared"),
        (["var y"], "q[i,j] >= 0", "is not declared"),
        (["var y"], "q[1] + q + q[2] >= 0", "takes index names"),
        (["let f = 1/s"], "p*p[n.1] == 0", "is not declared"),
        (["var y"], "p == 0, p*p[n.1] == 0", "kept for the entries"),
    ],
)
def test_a_name_that_cannot_stand_is_refused(declare, goal, message):
    with pytest.raises(InputError, match=message):
        assert Problem([*DECLARE * bool(declare), *declare], (), goal).statements


@pytest.mark.parametrize(
    ("declare", "goal", "symbols"),
    [
        ([], "y[1] + y[01] + y[0] + y[00] + y + y[1] >= 0", ["y[1]", "y[0]", "y"]),
        ([], "y[1,2] + y[12] >= 0", ["y[1,2]", "y[12]"]),
        ([], "f(s) + f + g[1](s) >= 0", ["f", "g[1]"]),
        ([], "y_ + y_ik + _i + ij + min >= 0", ["y_", "y_ik", "_i", "ij", "min"]),
        ([], "delta + delta[i,j] + δ[1,2] >= 0", ["delta", "δ[1,2]"]),
        (["index i : n", "var E sum y[n]"], "s >= 0", ["E", "sum", "y"]),
    ],
)
def test_the_vars_of_a_text(declare, goal, symbols):
    found = Problem([*DECLARE, *declare], (), goal).scope.symbols
    assert [name for name in found if found[name].kind == "var"] == symbols


def test_a_mark_belongs_to_the_name_before_it():
    scope = Scope.parsed(["param A[n,n] B[n,n,n] symmetric", "var P[n,n] psd"])
    assert [scope.symbols[name] for name in "ABP"] == [
        Symbol("A", ("n", "n"), "param", False),
        Symbol("B", ("n", "n", "n"), "param", True),
        Symbol("P", ("n", "n"), "var", True),
    ]
    assert (scope.psd, scope.sorts, scope.version) == ([scope.symbols["P"]], ["n"], [2])


def test_a_name_that_a_hypothesis_binds_ends_with_it():
    given = ["forall s r: s >= r"]
    problem = Problem([*DECLARE, "let f = s"], given, "s + f >= r")
    assert problem.statement.goal == Problem(DECLARE, (), "2*s >= r").statement.goal
    with pytest.raises(InputError, match="defined outside"):
        assert Problem([*DECLARE, "let f = s"], ["forall s r: f >= r"], "s >= 0").statements


def test_an_inner_scope_sees_the_outer_one_and_does_not_change_it():
    outer = Scope.parsed([*DECLARE, "var P[n,n] psd", "let f = y[1] + z + g(s) + 1e1 + ||s||"])
    outer.is_closed = True
    inner = Scope(outer)
    assert vars(inner) == vars(outer)
    with pytest.raises(InputError, match="not a known variable"):
        inner.poly(parse_expression("w"))
    for line in parse_declarations(["index k : n", "var Q[n,n] psd"]):
        inner.declare(line)
    assert ("k" in outer.indices, "Q" in outer.values, len(outer.psd)) == (False, False, 1)


def test_a_snapshot_does_not_see_later_declarations():
    scope = Scope.parsed(DECLARE)
    earlier = scope.snapshot()
    scope.read(parse_assertion("goal", "forall Q[n,n] psd: f(s) >= 0", "goal"), is_given=False)
    assert (earlier.is_new("Q"), earlier.psd, earlier.only_applied) == (True, [], {})
    assert (earlier.indices["i"], earlier.version) == (Index("i", "n"), [2])


def test_nothing_is_inferred_beside_a_lemma():
    assert inferred(parse_file("lemma l\nprove 1 >= 0\nend\nprove x[i] >= 0")) == ()


def test_an_index_declares_its_size():
    assert not Problem(["index i : n"], (), "sum[i](1) == n").statement.goal.poly


def test_a_declared_delta_is_a_family_like_any_other():
    goal = Problem([*DECLARE, "var delta[n,n]"], (), "delta[i,j] >= 0").statement.goal
    assert goal.poly.symbols == {Symbol("delta", ("n", "n"), "var")}


def test_a_declared_name_takes_no_number():
    scope = Scope.of([build.families("var", [("y[1]", []), ("y", [])])])
    with pytest.raises(InputError, match="takes index names"):
        scope.poly(parse_expression("y[1]"))


def test_a_numbered_name_is_in_doubt_only_if_it_was_typed():
    typed, built = Scope(), Scope()
    for node in map(parse_expression, ("z", "y[1]")):
        typed.poly(node)
        built.poly(node._replace(at=build.token(node.at.text)))
    assert (set(typed.undeclared), set(built.undeclared)) == ({"z", "y[1]"}, {"z"})
    assert (typed.used, typed.version) == ({"z", "y[1]"}, [1])


def test_a_hypothesis_in_an_inner_scope_gives_back_the_name_that_it_binds():
    inner = Scope(Scope.parsed(DECLARE))
    inner.declare(*parse_declarations(["param c"]))
    before = inner.poly(parse_expression("c"))
    inner.read(parse_assertion("given", "forall c: c >= s", "given"), is_given=True)
    assert inner.poly(parse_expression("c")) == before


@pytest.mark.parametrize(
    ("text", "indices"),
    [("p == 0", {"n.1"}), ("sum[i != j](E[i](E[a](1/(p[i]*u[a] + 1)))) >= 0", {*"ija", "n.1"})],
)
def test_an_index_that_the_reader_adds_can_be_named_afterwards(text, indices):
    outer = Scope.parsed([*DECLARE, "param u[d]"])
    reading = Scope(outer).read(parse_assertion("goal", text, "goal"), is_given=False)
    relations = (*reading.relations, *(condition.relation for condition in reading.domain))
    assert {index.name for relation in relations for index in relation.poly.free} == indices
    assert "n.1" in outer.indices


def test_a_size_cannot_be_set():
    items = [parse_assertion("goal", "x[i] >= c", "goal")]
    require_no_size({"c"}, items)
    for lines in (items, [*parse_declarations(DECLARE), *items]):
        with pytest.raises(InputError, match="'n' is a size"):
            require_no_size({"n"}, lines)


@pytest.mark.parametrize(
    ("goal", "version", "notices"),
    [
        ("x >= 0", 1, []),
        ("x[i] >= 0", 2, ["were inferred"]),
        ("n[i] >= 0", 2, ["were inferred", "'n' is taken"]),
    ],
)
def test_what_is_inferred_is_said(goal, version, notices):
    problem = Problem(goal=goal)
    assert problem.version == version
    assert all(part in found for part, found in zip(notices, problem.notices, strict=True))
