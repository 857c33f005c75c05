"""A kernel proof at fixed sizes, as another kernel proof that has no indices."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import assert_never

from sosproof.algebra import HIDDEN, Evaluator, Image, Index, Poly, Symbol, radicals
from sosproof.algebra.atom import Radical
from sosproof.export.ground import gram
from sosproof.export.ground.atoms import Leaf, nonzero_factor, radicand
from sosproof.export.ground.statement import GroundStatement, Position, Where
from sosproof.export.ground.terms import ATOM, Comparison, Term
from sosproof.kernel import Relation, Theorem, Universal, rules, steps
from sosproof.tactics import close, scale

Assignment = Mapping[Index, int]


def free_indices(poly: Poly) -> list[Index]:
    return [*sorted(poly.free), *[HIDDEN] * (poly.degree > 0)]


def arguments(theorem: Theorem) -> Sequence[Poly]:
    """The polynomials that a step brings in."""
    match theorem.step:
        case steps.Gram(basis):
            return list(basis)
        case steps.Size() | steps.Sign() | steps.Define():
            return [theorem.poly]
        case steps.Square(poly) | steps.Multiple(poly) | steps.Divide(poly):
            return [poly]
        case steps.Hypothesis(r) | steps.Assume(r) | steps.Cases(r) | steps.Absurd(r):
            return [r.poly]
        case steps.Instantiate(universal, images):
            return [universal.relation.poly, *(image.poly for image in images)]
    return []


def dependencies(roots: Sequence[Theorem]) -> dict[Theorem, tuple[Index, ...]]:
    """The indices that each step depends on, also those that cancel out of its conclusion."""
    found: dict[Theorem, tuple[Index, ...]] = {}
    for theorem in rules.postorder(roots):
        indices = {index for premise in theorem.premises for index in found[premise]}
        indices.update(*map(free_indices, arguments(theorem)))
        match theorem.step:
            case steps.Rename(names):
                indices = {names.get(index, index) for index in indices}
            case steps.Average(index):
                indices.discard(index)
            case steps.Others(index):
                indices.add(index)
            case steps.Expect():
                indices.discard(HIDDEN)
        found[theorem] = tuple(sorted(indices))
    return found


class _RootEvaluator(Evaluator[Poly]):
    """Reads |t| as the square root of t^2, which is how `Atoms` holds it."""

    def _radical(self, inside: Poly, radical: Radical) -> Poly:
        if radical.axes is None:
            return super()._radical(inside, radical)
        return radicals.root(inside**2, 2)


class Grounding:
    """Each step is repeated for every value of its indices that the proof needs."""

    def __init__(self, statement: GroundStatement, roots: Sequence[Theorem]) -> None:
        self._statement, self._atoms = statement, statement.atoms
        self._indices = dependencies(roots)
        self._known: dict[tuple[Theorem, Position], Theorem] = {}
        symbols = radicals.symbols_of(*(poly for t in self._indices for poly in arguments(t)))
        sorts = {HIDDEN.sort, *(n for s in symbols for n in (s.name, *s.shape))}
        self._evaluator = _RootEvaluator(
            {n: statement.size(n) for n in sorts}, self._entry, Poly.of
        )

    def _entry(self, symbol: Symbol, position: Position) -> Poly:
        """What the statement does not mention may have any value, so it gets 0."""
        name = self._atoms.names[self._statement.entry_name(symbol, position)]
        return self._atoms.variables.get(name, Poly())

    def needs(
        self,
        comparisons: Sequence[Comparison],
        theorems: Sequence[tuple[Theorem, Sequence[Index]]],
        at: Assignment,
    ) -> list[tuple[Comparison, Theorem]]:
        """Match each comparison with a theorem, at some values of the indices beside it."""
        places = {}
        for theorem, indices in theorems:
            for values in self._evaluator.assignments(indices):
                places[self._value(theorem.poly, {**at, **values})] = theorem, {**at, **values}
        found = []
        for comparison in comparisons:
            poly = self._atoms.value(comparison.relation.poly)
            options = (poly, -poly, poly**2) if comparison.sign == "!=" else (poly,)
            if (place := next((places[p] for p in options if p in places), None)) is None:
                raise self._atoms.unstated("a relation that it cannot match with the proof")
            found.append(self._atoms.need(comparison, self.instance(*place)))
        return found

    def _value(self, poly: Poly, at: Assignment) -> Poly:
        return self._evaluator.value(poly, dict.fromkeys(poly.free, 0) | dict(at))

    def instance(self, theorem: Theorem, at: Assignment) -> Theorem:
        at = {index: at.get(index, 0) for index in self._indices[theorem]}
        if (key := (theorem, tuple(at.values()))) not in self._known:
            self._known[key] = self._derive(theorem, at)
        return self._known[key]

    def _derive(self, theorem: Theorem, at: Assignment) -> Theorem:
        def premises() -> list[Theorem]:
            return [self.instance(premise, at) for premise in theorem.premises]

        match step := theorem.step:
            case steps.Hypothesis(relation):
                return self._hypothesis(Relation(self._value(relation.poly, at), relation.kind))
            case steps.Constant() | steps.Size() | steps.Sign():
                return self._hypothesis(Relation(self._value(theorem.poly, at), ">="))
            case steps.Square(poly) | steps.Multiple(poly) | steps.Divide(poly):
                return rules.apply(type(step)(self._value(poly, at)), premises())
            case steps.Assume(relation) | steps.Cases(relation) | steps.Absurd(relation):
                ground = Relation(self._value(relation.poly, at), relation.kind)
                return rules.apply(type(step)(ground), premises())
            case steps.Add() | steps.Multiply() | steps.Antisymmetry():
                return rules.apply(step, premises())
            case steps.Gram(basis, matrix):
                squares = _squares(basis, matrix)
                return rules.add(*(scale(rules.square(self._value(p, at)), c) for c, p in squares))
            case steps.Rename(names):
                [premise] = theorem.premises
                return self.instance(
                    premise, {i: at[names.get(i, i)] for i in self._indices[premise]}
                )
            case steps.Average(index) | steps.Others(index):
                return self._summed(theorem, index, at)
            case steps.Expect():
                return self._summed(theorem, HIDDEN, at)
            case steps.Define(poly):
                return self._defined(
                    self._value(poly, at), self._value(theorem.poly, at), premises()
                )
            case steps.Instantiate(universal, images):
                return self._instantiated(theorem, universal, images, at)
        assert_never(step)

    def _hypothesis(self, relation: Relation) -> Theorem:
        value = relation.poly.constant
        if value is not None and relation.holds_for(value):
            return rules.constant(value**2 if relation.kind == "!=" else value)
        if relation in self._atoms.facts:
            return self._atoms.facts[relation]
        if relation.kind != "!=":
            raise self._atoms.unstated("a hypothesis that it cannot match with the proof")
        inverse = radicals.reciprocal(relation.poly)
        return nonzero_factor(relation.poly, inverse, self._atoms.unit(inverse))

    def _summed(self, theorem: Theorem, index: Index, at: Assignment) -> Theorem:
        [premise], values = theorem.premises, list(range(self._statement.size(index.sort)))
        if is_total := isinstance(theorem.step, steps.Others):
            values.remove(at[index])
        elif index not in self._indices[premise] or len(values) == 1:
            return self.instance(premise, {**at, index: 0})
        total = rules.add(*(self.instance(premise, {**at, index: k}) for k in values))
        return total if is_total else scale(total, Fraction(1, len(values)))

    def _defined(self, value: Poly, equation: Poly, premises: Sequence[Theorem]) -> Theorem:
        equations = []
        for atom in sorted(value.atoms) if equation else ():
            is_new = atom not in self._atoms.texts and premises and premises[0].kind == ">"
            nonzero = close(Relation(radicand(atom), "!="), premises) if is_new else None
            equations.append(self._atoms.equation(atom, nonzero))
        return close(Relation(equation, "=="), equations)

    def _instantiated(
        self, theorem: Theorem, universal: Universal, images: Sequence[Image], at: Assignment
    ) -> Theorem:
        statement, values = self._statement, dict[tuple[Symbol, Position], Term]()

        def entry(symbol: Symbol, position: Position) -> Term:
            formals, poly = images[universal.bound.index(symbol)]
            position = tuple(sorted(position)) if symbol.symmetric else position
            value = self._value(poly, {**at, **dict(zip(formals, position, strict=True))})
            text = self._atoms.dialect.typed.format(self._atoms.term(value).text)
            return values.setdefault((symbol, position), Term(text, ATOM, value))

        (clause, links), wanted = statement.quantified[universal], self._value(theorem.poly, at)
        pairs = zip(theorem.premises, universal.conditions, strict=True)
        met = [(premise, sorted(condition.poly.free)) for premise, condition in pairs]
        where = Where({**dict.fromkeys(statement.indices, 0), **{i.name: k for i, k in at.items()}})
        here = statement.binding(universal, where, entry)
        names, comparisons = (
            statement.general(universal, where),
            statement.compare(clause, (), here),
        )
        for name, comparison in zip(names, comparisons, strict=True):
            if comparison.relation.poly ** (2 if comparison.sign == "!=" else 1) == wanted:
                head = " ".join([name, *(term.text for term in values.values())])
                needs = self.needs(statement.conditions(links, here), met, at)
                return self._atoms.fact(Leaf(comparison, head, needs))
        return self._hypothesis(Relation(wanted, theorem.kind))


def _squares(
    basis: Sequence[Poly], matrix: Sequence[Sequence[Fraction]]
) -> Iterator[tuple[Fraction, Poly]]:
    """Weighted squares with short numbers that add up to a Gram form."""
    basis, matrix = gram.definite(basis, matrix)
    if (factors := gram.short_factors(basis, matrix)) is not None:
        yield from factors
        return
    factor, rows, denominator, pairs = gram.squares(matrix)
    for i, (row, rest) in enumerate(zip(rows, pairs, strict=True)):
        yield 1 / factor, Poly.sum(b * c for b, c in zip(basis[i:], row, strict=True))
        for k, (b, c) in enumerate(zip(basis[i:], rest, strict=True)):
            if c:
                yield abs(c) / (factor * denominator), basis[i] + b * (c // abs(c)) if k else b
