"""A lemma at particular values, whose hypotheses carry over unless a fact supplies them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import sympy

from sosproof.algebra import Image, Index, radicals
from sosproof.calculus import sides
from sosproof.calculus.restating import Restater, Targets
from sosproof.calculus.sources import Source
from sosproof.calculus.steps import Step, cited
from sosproof.claims import Certificate
from sosproof.elaborate.problem import Problem
from sosproof.elaborate.relations import psd
from sosproof.errors import InputError, ProofError
from sosproof.kernel import Relation, Theorem, Universal, rules
from sosproof.render.polynomials import Unparser, show
from sosproof.script.facts import CheckedLemma, Fact, ProofContext, Trace, cite
from sosproof.script.instances import LemmaInstance
from sosproof.script.proofs import opened
from sosproof.symbolic.ranges import as_entry
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.expressions import parse_expression
from sosproof.syntax.printer import text_of
from sosproof.syntax.values import with_values


class _OpenInstance(LemmaInstance):
    """What no fact supplies becomes a hypothesis."""

    def __init__(self, lemma: CheckedLemma, values: Sequence[s.Let], context: ProofContext) -> None:
        super().__init__(lemma, values, context)
        self.missing: set[Universal] = set()  # the hypotheses for every v that nothing supplied
        self._supposed: set[Relation] = set()

    @property
    def sorts(self) -> Targets:
        return self._sorts

    def free(self, names: Mapping[Index, Index]) -> Targets:
        """What becomes of the lemma's free indices, if those of the instance get these names."""
        theorems = (fact.theorem for fact in self.lemma.facts.values() if fact.theorem)
        return {
            old.name: [names.get(new, new).name for new in self._substitution.indices((old,))]
            for old in sorted({index for theorem in theorems for index in theorem.poly.free})
        }

    def _supply(self, needed: Relation) -> Theorem:
        try:
            return super()._supply(needed)
        except ProofError:
            self._supposed.add(needed)
            return rules.hypothesis(needed)

    def _supply_at(
        self, used: Universal, images: Sequence[Image], met: Sequence[Theorem], needed: Relation
    ) -> Theorem:
        theorem = super()._supply_at(used, images, met, needed)
        self.missing |= {used} if needed in self._supposed else set()
        return theorem


class Replacement(NamedTuple):
    """A value for `t`, for `p[i]`, for a whole matrix or for a free index."""

    name: str
    indices: Sequence[Any]
    key: object
    value: object


def patterns(values: object, owners: Mapping[str, Any]) -> list[Replacement]:
    """A symbol among `owners` goes by its name there, which for a Dummy is not its own."""
    if not isinstance(values, Mapping):
        raise InputError("the values are a dictionary, such as {p[i]: w[i]*p[i]}")
    names = {symbol: name for name, symbol in owners.items()}

    def name_of(symbol: Any) -> str:
        if isinstance(symbol, sympy.Dummy) and symbol not in names:
            raise InputError(f"this fact has no {symbol}")
        return str(names.get(symbol, symbol.name))

    def pattern(key: Any) -> tuple[str, Sequence[Any]]:
        if isinstance(key, str) and isinstance(node := parse_expression(key), s.Name):
            is_numbered = any(index.kind == "number" for index in node.indices)
            indices = [index.text for index in node.indices]
            return (text_of(node), ()) if is_numbered else (node.at.text, indices)
        if entry := as_entry(key):
            if all(index.is_Integer for index in entry[1]):
                return f"{name_of(entry[0])}[{','.join(map(str, entry[1]))}]", ()
            return name_of(entry[0]), entry[1]
        if isinstance(key, sympy.Symbol | sympy.Idx | sympy.MatrixSymbol | sympy.IndexedBase):
            return name_of(key), ()
        raise InputError(
            f"only a symbol, an index or an entry such as p[i] can be replaced, not {key}"
        )

    for key, value in values.items():
        if isinstance(value, sympy.IndexedBase):
            raise InputError(f"replace a family by its entries, as in {{{key}[i]: {value}[i]}}")
    return [Replacement(*pattern(key), key, value) for key, value in values.items()]


def instance(
    step: Step, source: Source, values: Sequence[Replacement], using: Sequence[Certificate]
) -> Certificate:
    """The fact of `source` at `values`, from the facts in `using` and what else it needs."""
    lemma, member, problem, exponents = source
    bindings, names = _bindings(step, lemma, values)
    _declare_the_rest(step, lemma, member, {binding.at.text for binding in bindings})

    def replayed() -> tuple[ProofContext, _OpenInstance, Theorem]:
        opening = _OpenInstance(lemma, bindings, context := _context(step, lemma, using))
        return context, opening, cite(opening.fact(member), lemma.name, Trace())

    context, opening, theorem = replayed()
    declarations = with_values(problem.tree.declarations if problem else (), exponents)
    restater = Restater(declarations, bindings, opening.sorts, step)
    if problem and opening.missing:
        for node in _quantified(problem, opening.missing):
            step.suppose(restater.hypotheses(node, opening.free({})))
        context, opening, theorem = replayed()
    if strangers := names.keys() - theorem.poly.free:
        raise InputError(f"'{min(strangers).name}' is no free index of this fact")
    theorem = rules.rename(theorem, names) if names else theorem

    new = theorem.hypotheses - {given.relation for given in context.givens}
    for false in (h for h in new if h.poly.constant is not None):
        raise ProofError(f"at these values {lemma.name} needs {show(false)}, which is false")
    plain = (node for node in problem.tree.given if not node.quantifier) if problem and new else ()
    given = [h for node in plain for h in restater.hypotheses(node, opening.free({}))]
    step.suppose(sorted((_written(h, given, step) for h in new), key=text_of))
    goals = restater.goals(problem.claim, opening.free(names)) if problem else []
    symbols = dict(context.scope.symbols)
    proved = CheckedLemma(lemma.name, symbols, {"": Fact((), theorem, Trace())}, ())
    return step.conclude(
        _written(theorem.relation, goals, step),
        lambda inner: [cite(LemmaInstance(proved, (), inner).fact(""), lemma.name, Trace())],
    )


def _context(step: Step, lemma: CheckedLemma, using: Sequence[Certificate]) -> ProofContext:
    context = step.context()
    for name in (name for name in lemma.symbols if "[" in name):  # `x[1]` has no declaration
        context.scope.poly(build.name(name))
    for k, premise in enumerate(using):
        reading, inner = opened(premise.problem.claim, context)
        theorem, [clause] = cited(premise, inner), reading.clauses
        formals = tuple(sorted(theorem.poly.free))
        context.facts[f"using.{k}"] = Fact(
            formals, theorem, Trace(), clause if clause.bound else None
        )
    return context


def _quantified(problem: Problem, wanted: set[Universal]) -> Iterator[s.Assertion]:
    """The text of these hypotheses for every v. A declaration as psd is one."""
    for node, reading in zip(problem.tree.given, problem.meaning.given, strict=True):
        if any(clause.bound and clause.universal in wanted for clause in reading.clauses):
            yield node
    for symbol in (symbol for symbol in problem.scope.psd if psd(symbol) in wanted):
        yield build.assertion("given", [build.link(build.name(symbol.name), ">>", build.number(0))])


def _written(relation: Relation, texts: Sequence[s.Assertion], step: Step) -> s.Assertion:
    """The first of `texts` that says `relation`; failing that, the relation multiplied out."""
    for text in texts:
        with suppress(InputError):
            said = step.meaning(text)
            # A lemma may be an identity at some exponent, and is still shown as an inequality.
            if said == relation or (said.kind == ">=" and not said.poly and not relation.poly):
                return text
    link = (unparser := Unparser(step.context().scope)).relation(relation)
    if link.at.kind[0] == ">" and not s.is_zero(link.right):
        link = build.link(link.right, sides.mirrored(link.at.kind), link.left)
    step.declare(unparser.declarations())
    return build.assertion("given", [link])


def _bindings(
    step: Step, lemma: CheckedLemma, values: Sequence[Replacement]
) -> tuple[list[s.Let], dict[Index, Index]]:
    """The values for the lemma's symbols, and the indices for its free indices."""
    bindings, names = [], {}
    for name, indices, key, value in values:
        if name not in lemma.symbols and (isinstance(key, sympy.Idx) or step.is_declared(name)):
            names[step.index(key)] = step.index(value)
            continue
        body = step.expression(value)
        formals = build.tokens(step.index(index).name for index in indices)
        bindings.append(s.Let(build.token(name), formals, body))
    return bindings, names


def _declare_the_rest(step: Step, lemma: CheckedLemma, member: str, replaced: set[str]) -> None:
    """A symbol that is given no value stands for itself."""
    theorem = lemma.facts[member].theorem if member in lemma.facts else None
    polys = [theorem.poly, *(h.poly for h in theorem.hypotheses)] if theorem else []
    used = radicals.symbols_of(*polys)
    for name, symbol in lemma.symbols.items():
        is_open = name not in replaced and not step.is_declared(name) and "[" not in name
        if symbol in used and symbol.is_unknown and is_open:
            mark = "symmetric" * symbol.symmetric
            family = s.Family(build.token(name), build.tokens(symbol.shape), mark)
            step.declare([s.Families(build.token(symbol.kind), (family,))])
