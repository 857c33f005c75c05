"""Certificates as data: what is read from them, and the edits that must be rejected."""

import copy
import json
from dataclasses import FrozenInstanceError
from pathlib import Path

import pytest

from sosproof import check
from sosproof.certificate.jsontext import loads
from sosproof.certificate.verdict import CONTRADICTORY, Verdict, greatest_degree
from sosproof.errors import InputError, ProofError

FIXTURES = Path(__file__).parents[1] / "fixtures" / "version-2"


def certificate(goal, verdict, *given, version=2, **rest):
    head = {"format": "sosproof-certificate", "version": version, "verdict": verdict}
    return head | {"given": list(given), "goal": goal} | rest


def proof(*steps):
    return {"steps": list(steps), "conclusions": [len(steps)]}


def first_step(**step):
    return lambda data: data["proof"]["steps"].__setitem__(0, step)


GIVEN = {"rule": "hypothesis", "number": 1}
STEPS = (
    GIVEN,
    {"rule": "square", "poly": "x - 1"},
    {"rule": "constant", "value": 2},
    {"rule": "multiply", "from": [1, 3]},
    {"rule": "add", "from": [2, 4]},
)
GOOD = certificate("x^2 >= 1", "proved", "x >= 1", version=1, degree=2, proof=proof(*STEPS))


@pytest.mark.parametrize(
    ("edit", "code", "message"),
    [
        (lambda c: None, 0, ""),
        (lambda c: c.update(goal="x^2 >= 2"), 1, "left over: -1"),
        (lambda c: c.update(goal="x^2 > 1"), 1, "does not end with the goal"),
        (lambda c: c.update(goal="1 <= x^2 <= 2"), 1, "each relation"),
        (lambda c: c.update(given=["x >= 0"]), 1, "left over"),
        (lambda c: c.update(given=[]), 1, "no hypothesis 1"),
        (lambda c: c.update(degree=1), 1, "states the degree 1"),
        (lambda c: c.update(degree=2.0), 1, "states the degree 2.0"),
        (lambda c: c.update(degree=None), 1, "states the degree null"),
        (lambda c: c.pop("degree"), 0, ""),
        (lambda c: c.update(version=0), 2, "version"),
        (lambda c: c.update(version=2), 0, ""),
        (lambda c: c["proof"].update(conclusions=[5, 5]), 1, "each relation"),
        (lambda c: c["proof"].update(conclusions=[True]), 2, "wrong type"),
        (lambda c: c["proof"].update(conclusions=5), 2, "wrong type"),
        (lambda c: c["proof"].pop("conclusions"), 2, "is missing"),
        (first_step(rule="hypothesis", number=0), 1, "step 1: the statement has no hypothesis 0"),
        (first_step(rule="hypothesis", number=True), 2, "wrong type"),
        (first_step(rule="instantiate", number=1, values=[]), 1, "numbered 1"),
        (first_step(rule="assume", relation="x >= 1 >= 2"), 2, "not a chain"),
        (first_step(rule="average", index="i"), 2, "not declared"),
        (first_step(rule="rename", names={"i": 1}), 2, "wrong type"),
        (
            lambda c: c.update(verdict="refuted", witness={"x": "0"}, degree=None),
            1,
            "violates hypothesis",
        ),
        (lambda c: c.update(verdict="refuted", witness={"x": 0.5}), 2, "not an exact number"),
        (lambda c: c.update(verdict="true"), 2, "verdict"),
        (lambda c: c.update(version=3), 2, "format version 3"),
        (lambda c: c.update(version=True), 2, "version"),
        (lambda c: c.pop("format"), 2, "not a certificate"),
        (lambda c: c.pop("proof"), 2, "proof"),
        (lambda c: c["proof"].update(conclusions=[]), 1, "each relation"),
        (lambda c: c["proof"].update(indices=["let y = 1"]), 2, "nothing else"),
        (
            lambda c: c["proof"]["steps"][-1].update({"from": [len(c["proof"]["steps"])]}),
            1,
            "earlier step",
        ),
        (lambda c: c["proof"]["steps"][-1].update({"from": [0]}), 1, "earlier step"),
        (lambda c: c["proof"]["steps"][-1].update(rule="_derive"), 2, "no rule"),
        (
            lambda c: c["proof"]["steps"].__setitem__(
                -1, {"rule": "assume", "relation": "x^2 >= 1"}
            ),
            1,
            "assumption",
        ),
    ],
)
def test_wrong_certificate(edit, code, message):
    data = copy.deepcopy(GOOD)
    edit(data)
    report = check(data)
    if report.exit_code != code or message not in (report.reason or ""):
        pytest.fail(repr(report))


def test_wrong_duplicate_key():
    report = check('{"goal": "0 >= 1", ' + json.dumps(GOOD)[1:])
    if report.exit_code != 2 or '"goal" appears twice' not in report.reason:
        pytest.fail(repr(report))


@pytest.mark.parametrize("number", [0, 2])
def test_wrong_number_of_a_hypothesis_for_every_v(number):
    step = {"rule": "instantiate", "number": number, "values": ["u = 0"]}
    with pytest.raises(ProofError, match=f"numbered {number}"):
        Verdict.from_json(certificate("c >= 0", "proved", "forall u: c >= u", proof=proof(step)))


@pytest.mark.parametrize("text", ["[1", "1" * 5000, "[" * 100_000], ids=["open", "long", "deep"])
def test_text_that_is_no_json(text):
    with pytest.raises(InputError, match="JSON"):
        loads(text)


def test_a_key_that_matters_may_not_appear_twice():
    inner, outer = '{"a": {"x": 1, "x": 2}}', '{"a": {"y": 1, "y": 2}, "b": 1, "x": 1, "x": 2}'
    for text, keys in ((inner, None), (outer, ["x", "y"]), ('{"x": 1, "x": 2}', ["x"])):
        with pytest.raises(InputError, match='"x" appears twice'):
            loads(text, keys=keys)
    assert loads(outer, keys=["b", "y"])["b"] == 1
    assert loads(inner, keys=["x"]) == {"a": {"x": 2}}


def test_json_that_is_no_object():
    with pytest.raises(InputError, match="not a certificate"):
        Verdict.loads("[]")


def refutation(witness, goal="p[i] >= 0", **rest):
    declare = ["index i : n", "var p[n]", "param c"]
    return certificate(goal, "refuted", declare=declare, witness=witness, **rest)


def moments(values, verdict="refuted", goal="pE(x^2) <= 0", degree=2, **rest):
    return (
        certificate(goal, verdict, pseudo_expectation={"degree": degree, "moments": values}) | rest
    )


UNIT = {"1": 1, "x^2": 1}
LOEWNER = {"declare": ["var A[d,d] symmetric", "param B[d,d] symmetric"]}
AT = {"d": 1, "values": {"A": [[1]], "B": [[1]]}}


def under(*given):
    evidence = {"degree": 2, "moments": UNIT, "at": AT}
    return moments({}, given=list(given), pseudo_expectation=evidence, **LOEWNER)


@pytest.mark.parametrize(
    "data",
    [
        refutation({"n": 2, "values": {"p": [0, "-1/2"], "other": []}}),
        refutation({"n": 1, "pE": 2, "values": {"p": [[1, -1]], "c": 0}}, "p[i] >= c"),
        refutation({"c": -1, "p": [0]}, "c >= 0"),
        refutation({"c": -1}, "sum[i](p[i]^2) >= 0, c^2 >= 0, c >= 0"),
        refutation({"c": -1}, "c >= 0, c^2 >= 0"),
        refutation({"c": -1}, "c >= 0", pseudo_expectation=None),
        refutation({"c": -1}, "c >= 0", version=1, obligations=0),
        moments(UNIT),
        under("A >> 0"),
        under("forall u: (1 + 0*u)*A >> 0") | {"goal": "sos x: x^2 <= 0"},
        under("sos u: u^2*A >> 0"),
        under("forall u: u^2*tr(A) >= 0"),
        under("forall u: (1 + 0*u)*B >> 0"),
    ],
)
def test_a_refutation_is_read(data):
    found = Verdict.from_json(data)
    assert (found.verdict, found.degree, found.summary) == ("refuted", None, "refuted")
    assert found.is_within(0) and found.obligations == () and found.products == 0


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (refutation([]), "JSON object"),
        (certificate("x >= 0", "refuted"), "a witness is"),
        (refutation({"n": 0, "values": {}}), "positive integer"),
        (refutation({"n": "3/2", "values": {"p": [-1]}}), "positive integer"),
        (refutation({"n": 1, "m": 0, "values": {"p": [-1]}}), "positive integer"),
        (refutation({"n": 1, "values": {"p": [-1, 1]}}), "shape 1"),
        (refutation({"n": 1, "values": {"p": "1"}}), "shape 1"),
        (refutation({"c": 1}, "0 <= c <= 1"), "satisfies the goal"),
        (refutation({"c": -1}, "c >= 0", obligations=[]), "is a proof"),
        (refutation({"c": -1}, "c >= 0", obligations={"given": ["0 > 1", 1]}), "is a proof"),
        (moments(UNIT, version=1), "a witness is"),
        (moments(UNIT, pseudo_expectation=[]), "is an object"),
        (moments([]), "is an object"),
        (moments(UNIT, degree=True), "is an object"),
        (moments({"1": 1, "2*x^2": 1}), "not a monomial"),
        (moments(UNIT | {"x*x": 1}), "listed twice"),
        (moments({"1": 1, "x^2": -1}, goal="pE(x^2) >= 0"), "semidefinite"),
        (moments(UNIT, goal="x^2 <= 0"), "only a claim about pE"),
        (moments(UNIT, "no-proof-at-degree"), "rule out no degree"),
        (under("forall u: (1 + 0*u)*A >> 0"), "Loewner order under 'forall'"),
        (
            under("A >> 0", "forall u: (1 + 0*u)*A >> 0"),
            "Loewner order under 'forall'",
        ),
    ],
)
def test_wrong_refutation(data, message):
    with pytest.raises((InputError, ProofError), match=message):
        Verdict.from_json(data)


def test_a_verdict_answers_only_for_its_own_degree():
    no_proof = Verdict.from_json(moments(UNIT, "no-proof-at-degree", "x^2 <= 0"))
    proved = Verdict.from_json(GOOD)
    sign = proof({"rule": "sign", "poly": "|x|"})
    real = Verdict.from_json(certificate("|x| >= 0", "proved", proof=sign))
    answers = {
        found.summary: [k for k in (None, 1, 2, 3) if found.is_within(k)]
        for found in (no_proof, proved, real)
    }
    assert answers == {
        "no proof at degree 2": [None, 2],
        "proved at degree 2": [None, 2, 3],
        "proved over the reals": [None],
    }
    assert proved.obligations == ()
    assert [greatest_degree(d) for d in ([0], [2, 4, 0], [2, None])] == [0, 4, None]
    with pytest.raises(FrozenInstanceError):
        real.degree = 2


def test_a_chain_has_the_most_products_of_its_relations():
    steps = {"steps": [GIVEN, {"rule": "multiply", "from": [1, 1]}], "conclusions": [1, 2]}
    found = Verdict.from_json(certificate("x >= 0, x^2 >= 0", "proved", "x >= 0", proof=steps))
    assert (found.products, found.degree) == (2, 2)


def test_only_a_contradiction_that_rests_on_no_assumption_gets_a_notice():
    supposed = {"rule": "assume", "relation": "x < 0"}, {"rule": "add", "from": [1, 2]}
    closed = {"rule": "absurd", "from": [3], "relation": "x >= 0"}
    found = Verdict.from_json(
        certificate("x >= 0", "proved", "x >= 0", proof=proof(GIVEN, *supposed, closed))
    )
    assert found.notices == ()
    vacuous = proof(GIVEN, closed | {"from": [1]})
    found = Verdict.from_json(certificate("x >= 0", "proved", "0 > 1", proof=vacuous, givn=[]))
    assert found.notices == (*found.problem.notices, CONTRADICTORY) and found.problem.notices


@pytest.mark.parametrize("name", ["conditions", "forall-under-pe"])
def test_the_proofs_of_obligations_are_kept(name):
    assert Verdict.loads((FIXTURES / f"against-{name}.json").read_text()).obligations
