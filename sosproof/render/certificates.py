"""Verdicts as the JSON of certificates. Whatever is saved is read back, so this needs no trust."""

from __future__ import annotations

import json
from collections.abc import Container, Mapping, Sequence
from typing import Any, assert_never

from sosproof.algebra import Poly
from sosproof.certificate.verdict import FORMAT, Verdict
from sosproof.certificate.witnesses import shape_at
from sosproof.elaborate.scope import Scope
from sosproof.kernel import Moments, Relation, Statement, Theorem, Witness, rules, steps
from sosproof.kernel.expansion import Table
from sosproof.render.polynomials import Unparser, show
from sosproof.syntax.numerals import show_rational
from sosproof.syntax.printer import text_of


def to_json(verdict: Verdict) -> dict[str, Any]:
    problem, scope = verdict.problem, verdict.problem.scope
    version = version_of(verdict)
    data = {"format": FORMAT, "version": version, **problem.to_json()}
    data |= {"verdict": verdict.verdict, "degree": verdict.degree}
    proofs = {"obligations": _obligations(verdict.obligations)} if verdict.obligations else {}
    if verdict.witness is not None:
        return data | {"witness": write_witness(verdict.witness, scope)} | proofs
    if verdict.moments is not None:
        return data | {"pseudo_expectation": write_moments(verdict.moments, scope)} | proofs
    return data | {"proof": write_proof(verdict.theorems, problem.statements[0], scope)}


def version_of(verdict: Verdict) -> int:
    """The least version that can hold it, so that older releases read what they can."""
    polys = (theorem.poly for theorem in rules.postorder(verdict.theorems))
    is_new = any(not s.is_unknown and s.kind != "size" for poly in polys for s in poly.symbols)
    is_new |= bool(verdict.obligations or (verdict.moments and verdict.moments.refutes))
    return max(verdict.problem.version, 2 if is_new else 1)


def dumps(data: object, depth: int = 0) -> str:
    """JSON with one step to a line."""
    pad, end = "\n" + "  " * (depth + 1), "" if depth else "\n"
    if isinstance(data, dict) and data and depth < 3:
        lines = (f"{dumps(key, 3)}: {dumps(item, depth + 1)}" for key, item in data.items())
        return "{" + pad + f",{pad}".join(lines) + pad[:-2] + "}" + end
    if isinstance(data, list) and data and depth < 3 and not isinstance(data[0], int):
        return "[" + pad + f",{pad}".join(dumps(item, 3) for item in data) + pad[:-2] + "]" + end
    return json.dumps(data, ensure_ascii=False) + end


def write_proof(
    theorems: Sequence[Theorem], statement: Statement, scope: Scope
) -> dict[str, object]:
    unparser = Unparser(scope)
    places: dict[object, int] = {
        h: k for k, h in reversed(list(enumerate(statement.hypotheses, 1)))
    }
    places |= {universal: k for k, universal in enumerate(statement.universals, 1)}
    numbers: dict[Theorem, int] = {}
    written: dict[str, tuple[int, dict[str, object]]] = {}  # by their text, so each stands once
    for theorem in rules.postorder(theorems):
        data: dict[str, object] = {"rule": theorem.step.name}
        if theorem.premises:
            data["from"] = [numbers[premise] for premise in theorem.premises]
        data |= _arguments(theorem.step, places, unparser)
        numbers[theorem] = written.setdefault(repr(data), (len(written) + 1, data))[0]
    return {
        "indices": list(map(text_of, unparser.declarations())),
        "steps": [data for _, data in written.values()],
        "conclusions": [numbers[theorem] for theorem in theorems],
    }


def _obligations(theorems: Sequence[Theorem]) -> dict[str, object]:
    used = (t.step for t in rules.postorder(theorems))
    given = tuple(dict.fromkeys(s.relation for s in used if isinstance(s, steps.Hypothesis)))
    proof = write_proof(theorems, Statement(given, Relation(Poly(), ">=")), Scope())
    return {"given": list(map(show, given)), **proof}


def _arguments(
    step: steps.Step, places: Mapping[Any, int], unparser: Unparser
) -> Mapping[str, object]:
    match step:
        case steps.Hypothesis(relation):
            return {"number": places[relation]}
        case steps.Constant(value):
            return {"value": show_rational(value)}
        case steps.Size(sort):
            return {"size": sort}
        case steps.Instantiate(universal, images):
            values = map(unparser.binding, universal.bound, images)
            return {
                "number": places[universal],
                "values": [text_of(v).removeprefix("let ") for v in values],
            }
        case (
            steps.Square(poly)
            | steps.Multiple(poly)
            | steps.Divide(poly)
            | steps.Sign(poly)
            | steps.Define(poly)
        ):
            return {"poly": text_of(unparser.poly(poly))}
        case steps.Gram(basis, matrix):
            rows = [list(map(show_rational, row)) for row in matrix]
            return {"basis": [text_of(unparser.poly(b)) for b in basis], "matrix": rows}
        case steps.Rename(names):
            return {"names": {unparser.index(i): unparser.index(j) for i, j in names.items()}}
        case steps.Average(index) | steps.Others(index):
            return {"index": unparser.index(index)}
        case steps.Assume(relation) | steps.Cases(relation) | steps.Absurd(relation):
            return {"relation": text_of(unparser.relation(relation))}
        case steps.Add() | steps.Multiply() | steps.Antisymmetry() | steps.Expect():
            return {}
    assert_never(step)


def write_witness(
    witness: Witness, scope: Scope, without: Container[str] = ()
) -> dict[str, object]:
    """A name that cancels out of the statement gets the value 0, and a size the value 1."""

    def nested(table: Table, shape: list[int], at: tuple[int, ...]) -> object:
        if len(at) == len(shape):
            return show_rational(table.get(at, 0))
        return [nested(table, shape, (*at, k)) for k in range(shape[len(at)])]

    values = {
        name: nested(witness.values.get(name, {}), shape_at(symbol, witness.sizes), ())
        for name, symbol in scope.symbols.items()
        if symbol.is_unknown and name not in without
    }
    sizes = dict.fromkeys(scope.sorts, 1) | dict(witness.sizes)
    return {**sizes, "values": values} if sizes else values


def show_witness(data: Mapping[str, Any]) -> str:
    """The JSON form of a witness as `n = 2, p = [0, 1/2]`, which `counterexample` reads."""

    def text(value: object) -> str:
        return f"[{', '.join(map(text, value))}]" if isinstance(value, list) else str(value)

    flat = dict(data)
    if isinstance(flat.get("values"), dict):
        flat |= flat.pop("values")
    return ", ".join(f"{name} = {text(value)}" for name, value in flat.items())


def show_moments(data: Mapping[str, Any]) -> str:
    """The JSON form of moments as `n = 2, pE(1) = 1, pE(x[1]^2) = 2`, which it reads too."""
    moments = (f"pE({monomial}) = {value}" for monomial, value in data["moments"].items())
    return ", ".join(filter(None, [show_witness(data["at"]), *moments]))


def write_moments(moments: Moments, scope: Scope) -> dict[str, object]:
    ordered = sorted(moments.values.items(), key=lambda pair: (len(pair[0]), pair[0]))
    unknown = scope.symbols.keys() - moments.at.values.keys()
    if not moments.refutes:
        unknown = {name for name, symbol in scope.symbols.items() if symbol.kind == "var"}
    return {
        "degree": moments.degree,
        "at": write_witness(moments.at, scope, without=unknown),
        "moments": {show(Poly({m: 1})): show_rational(value) for m, value in ordered if value},
    }
