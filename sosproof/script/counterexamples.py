"""The `counterexample` line of a `.sos` file: values, moments, and the lemmas that it cites."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import product

from sosproof import limits
from sosproof.algebra import HIDDEN
from sosproof.certificate.witnesses import moment_table, read_tables, shape_at
from sosproof.claims import Certificate
from sosproof.elaborate.problem import Problem
from sosproof.errors import ProofError, SosproofError
from sosproof.kernel import Moments, Theorem, Witness
from sosproof.kernel.expansion import entry_name
from sosproof.kernel.obligations import Unproved
from sosproof.kernel.quantifiers import degree_in
from sosproof.render.polynomials import show
from sosproof.script.facts import CheckedLemma, ProofContext
from sosproof.syntax import tree as s


def refute(problem: Problem, node: s.Counterexample, context: ProofContext) -> Certificate:
    if doubt := problem.doubt():
        raise doubt
    sorts = {*problem.scope.sorts, HIDDEN.sort}
    if strangers := node.values.keys() - sorts - problem.scope.symbols.keys():
        raise node.at.error(f"'{min(strangers)}' is not a size, var or param of this claim")
    sizes = {name: value for name, value in node.values.items() if name in sorts}
    values = {name: value for name, value in node.values.items() if name not in sorts}
    try:
        at = replace(read_tables(sizes, values, problem.scope), proofs=(*_cited(node, context),))
        if node.moments:
            return Certificate.of_moments(problem, _moments(problem, node, at))
        return Certificate.of_witness(problem, at)
    except Unproved as error:
        raise node.at.locate(ProofError(_advice(error))) from None
    except SosproofError as error:
        raise node.at.locate(error) from None


def _cited(node: s.Counterexample, context: ProofContext) -> Iterator[Theorem]:
    """The kernel holds each of these theorems, with its hypotheses, against the obligations."""
    for name in node.lemmas:
        if not isinstance(lemma := context.lemmas.get(name.text), CheckedLemma):
            raise name.error(f"'{name.text}' is not a lemma")
        facts = [lemma.facts[""]] if "" in lemma.facts else lemma.facts.values()
        yield from (fact.theorem for fact in facts if fact.theorem is not None)


def _moments(problem: Problem, node: s.Counterexample, at: Witness) -> Moments:
    """They have the degree of the claim's pE, or that of the goal in its bound names."""
    values, statement = {(): Fraction(1)} | moment_table(node.moments), problem.statements[0]
    degree = max(degree_in(each.goal.poly, each.sos_in) for each in problem.statements)
    moments = Moments(degree + degree % 2, values, at, refutes=True)
    unknown = {symbol for each in problem.statements for symbol in each.sos_in}
    if statement.pe is not None and not moments.are_in_bound_names(statement):
        moments = replace(moments, degree=statement.pe.degree)
        unknown = {symbol for symbol in problem.scope.symbols.values() if symbol.kind == "var"}
    entries = set()
    for symbol in unknown:
        for position in product(*map(range, shape_at(symbol, at.sizes))):
            limits.spend(2)
            entries.add(entry_name(symbol, position))
    names = {atom.entries[0].symbol.name for monomial in values for atom in monomial}
    if unknown and (strangers := names - entries):
        raise node.at.error(
            f"'{min(strangers):.40}' has no moments at these sizes; "
            "an entry of a symmetric matrix is written with its indices in rising order"
        )
    return moments


def _advice(error: Unproved) -> str:
    statement, is_sos, is_false = error.obligation
    goal = show(statement.goal, most=300)
    if is_false:
        return f"{error.message}, where it says {goal}"
    given = "".join(f", given {show(h, most=100)}" for h in statement.hypotheses)
    return (
        f"{error.message}; end the line with 'by' and a lemma that proves {goal}{given}"
        + ", with an SoS degree" * is_sos
    )
