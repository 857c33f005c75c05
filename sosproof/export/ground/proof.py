"""A kernel proof at fixed sizes, as another kernel proof that has no indices."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import assert_never

from sosproof.algebra import HIDDEN, Evaluator, Image, Index, Poly, Symbol, radicals
from sosproof.algebra.atom import Radical
from sosproof.export.ground import gram
from sosproof.export.ground.atoms import Atoms, Leaf, Show
from sosproof.export.ground.derived import nonzero_factor
from sosproof.export.ground.formulas import Position, Values
from sosproof.export.ground.numbers import Numbers
from sosproof.export.ground.statement import General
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
        if radical.order == radicals.OPAQUE:
            return inside
        if radical.axes is None:
            return super()._radical(inside, radical)
        return radicals.root(inside**2, 2)


class Grounding:
    """Each step is repeated for every value of its indices that the proof needs."""

    def __init__(
        self,
        atoms: Atoms,
        roots: Sequence[Theorem],
        size: Callable[[str], int],
        entry: Callable[[Symbol, Position], Poly],
        quantified: Mapping[Universal, General] | None = None,
    ) -> None:
        self._atoms, self._size, self._quantified = atoms, size, quantified or {}
        self._numbers = Numbers(atoms)
        self._indices = dependencies(roots)
        self._known: dict[tuple[Theorem, Position], Theorem] = {}
        symbols = radicals.symbols_of(*(poly for t in self._indices for poly in arguments(t)))
        sorts = {HIDDEN.sort, *(n for s in symbols for n in (s.name, *s.shape))}
        self._evaluator = _RootEvaluator({n: size(n) for n in sorts}, entry, Poly.of)

    def show(self, theorems: Sequence[tuple[Theorem, Sequence[Index]]], at: Assignment) -> Show:
        """Proves a relation by one of the theorems, at some values of the indices beside it."""
        places: dict[Poly, list[tuple[Theorem, Assignment, Fraction]]] = {}
        for theorem, indices in theorems:
            for values in self._evaluator.assignments(indices):
                shape, factor = _normalised(self._value(theorem.poly, {**at, **values}))
                places.setdefault(shape, []).append((theorem, {**at, **values}, factor))

        def show(relation: Relation) -> Theorem:
            p, is_nonzero = relation.poly, relation.kind == "!="
            for poly in (p**2, p, -p) if is_nonzero else (p,):
                shape, wanted = _normalised(poly)
                for theorem, values, factor in places.get(shape, ()):
                    if relation.kind in (">=", theorem.kind) or (
                        is_nonzero and theorem.kind == ">"
                    ):
                        found = scale(self.instance(theorem, values), wanted / factor)
                        is_squared = not is_nonzero or poly == p**2
                        return found if is_squared else rules.multiply(found, found)
            return self._hypothesis(relation)

        return show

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
            case steps.Sign():
                return self._atoms.sign(self._value(theorem.poly, at))
            case steps.Constant() | steps.Size():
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
                return self._defined(theorem, poly, at)
            case steps.Instantiate(universal, images):
                return self._instantiated(theorem, universal, images, at)
        assert_never(step)

    def _hypothesis(self, relation: Relation) -> Theorem:
        value = relation.poly.constant
        if value is not None and relation.holds_for(value):
            return rules.constant(value**2 if relation.kind == "!=" else value)
        if relation in self._atoms.facts:
            return self._atoms.facts[relation]
        if relation.kind != "!=" or not relation.poly:
            return self._numbers.show(relation)
        inverse = radicals.reciprocal(relation.poly)
        return nonzero_factor(relation.poly, inverse, self._atoms.unit(inverse, self._numbers.show))

    def _summed(self, theorem: Theorem, index: Index, at: Assignment) -> Theorem:
        [premise], values = theorem.premises, list(range(self._size(index.sort)))
        if is_total := isinstance(theorem.step, steps.Others):
            values.remove(at[index])
        elif index not in self._indices[premise] or len(values) == 1:
            return self.instance(premise, {**at, index: 0})
        total = rules.add(*(self.instance(premise, {**at, index: k}) for k in values))
        return total if is_total else scale(total, Fraction(1, len(values)))

    def _defined(self, theorem: Theorem, radical: Poly, at: Assignment) -> Theorem:
        if not (equation := self._value(theorem.poly, at)):
            return rules.add()
        entry, squared = min(radical.atoms).entries[0], []
        inside, axes = radicals.argument(entry)
        if entry.symbol.radical and entry.symbol.radical.axes is not None:
            squared = [self._value(inside, {**at, **k}) for k in self._evaluator.assignments(axes)]
        show = self.show([(premise, []) for premise in theorem.premises], at)
        value = self._value(radical, at)
        if not value:  # the premise is false here, and so anything follows
            return close(Relation(equation, "=="), [self.instance(p, at) for p in theorem.premises])
        if self._atoms.order(min(radical.atoms)) != radicals.RECIPROCAL:
            return self._atoms.equation(min(value.atoms), show, squared)

        def factor(relation: Relation) -> Theorem:
            """At these sizes the denominator may be a product, and each factor of it is nonzero."""
            whole = show(Relation(divisor := self._value(inside, at), "!="))
            if len(next(iter(value.terms))) == 1:
                return scale(whole, _normalised(relation.poly**2)[1] / _normalised(whole.poly)[1])
            zero = close(Relation(-(divisor**2), "=="), [rules.assume(relation.negation())])
            return rules.absurd(rules.add(whole, zero), relation)

        return self._atoms.unit(value, factor)

    def _instantiated(
        self, theorem: Theorem, universal: Universal, images: Sequence[Image], at: Assignment
    ) -> Theorem:
        atoms, (quantifier, instances) = self._atoms, self._quantified[universal]
        values, wanted = Values(), self._value(theorem.poly, at)
        for name, (symbol, position) in quantifier.entries.items():
            formals, poly = images[universal.bound.index(symbol)]
            value = self._value(poly, {**at, **dict(zip(formals, position, strict=True))})
            values.set(quantifier.variables[name], atoms.term(value))
        pairs = zip(theorem.premises, universal.conditions, strict=True)
        show = self.show([(premise, sorted(c.poly.free)) for premise, c in pairs], at)
        known = atoms.evaluate(quantifier.radicals.values(), values, show)
        here = {index.name: k for index, k in at.items()}
        for indices, name, general in instances:
            if any(here.get(index, 0) != k for index, k in indices.items()):
                continue
            body = values.comparison(general)
            if atoms.relation(body).poly ** (2 if body.sign == "!=" else 1) == wanted:
                terms = (atoms.dialect.typed.format(values.text(v)) for v in quantifier.variables)
                needs = [
                    atoms.need(premise, known.get(r := atoms.relation(premise)) or show(r))
                    for premise in map(values.comparison, quantifier.premises.values())
                ]
                return atoms.fact(Leaf(body, " ".join([name, *terms]), needs))
        return self._hypothesis(Relation(wanted, theorem.kind))


def _normalised(poly: Poly) -> tuple[Poly, Fraction]:
    """What all positive multiples of `poly` have in common, and which multiple of that it is."""
    factor = abs(poly.terms[min(poly.terms)]) if poly else Fraction(1)
    return poly * (1 / factor), factor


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
