"""The unknowns, roots and quotients of a ground statement, and what is known of each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from math import prod
from typing import NamedTuple

from sosproof.algebra import Atom, Poly, Symbol, radicals
from sosproof.errors import InputError
from sosproof.export.ground.terms import ATOM, ONE, ZERO, Comparison, Dialect, Term
from sosproof.export.syntax import Identifiers, added
from sosproof.kernel import Relation, Theorem, rules
from sosproof.tactics import power, scale


class Leaf(NamedTuple):
    """`head`, applied to proofs of `needs`, proves `comparison`."""

    comparison: Comparison
    head: str
    needs: Sequence[tuple[Comparison, Theorem]] = ()


class Atoms:
    """The variables and hypotheses of a theorem, and kernel theorems that start from them."""

    def __init__(self, dialect: Dialect, has_root_function: bool, names: Iterable[str]) -> None:
        self.dialect, self._has_root_function = dialect, has_root_function
        self.names = Identifiers(names, dialect.reserved)
        self.variables: dict[str, Poly] = {}
        self.hypotheses: dict[str, str] = {}  # their names, by their text
        self.leaves: dict[Theorem, Leaf] = {}
        self.facts: dict[Relation, Theorem] = {}
        self.texts: dict[Atom, str] = {}
        self._equations: dict[Atom, Theorem] = {}  # r^k - t == 0, or q*t - 1 == 0
        self._quotients: dict[str, Poly] = {}
        self._values: dict[Atom, tuple[Poly, Theorem]] = {}  # of the atoms that the kernel lacks

    def variable(self, name: str, poly: Poly | None = None) -> Term:
        identifier = self.names[name]
        poly = self.variables.setdefault(identifier, poly or Poly.entry(Symbol(identifier)))
        self.texts[min(poly.atoms)] = identifier
        return Term(identifier, ATOM, poly)

    def hypothesis(self, text: str) -> str:
        if text not in self.hypotheses:
            self.hypotheses[text] = self.names.numbered("h")
        return self.hypotheses[text]

    def suppose(self, comparison: Comparison) -> Theorem:
        """Add a hypothesis to the theorem."""
        fact = self.fact(Leaf(comparison, self.hypothesis(comparison.written(self.dialect))))
        relation = comparison.relation
        return self.facts.setdefault(Relation(self.value(relation.poly), relation.kind), fact)

    def fact(self, leaf: Leaf) -> Theorem:
        """What a leaf proves, in the kernel's atoms."""
        self.leaves[theorem := rules.hypothesis(leaf.comparison.relation)] = leaf
        return self._settled(theorem)

    def need(self, comparison: Comparison, theorem: Theorem) -> tuple[Comparison, Theorem]:
        """From a theorem in the kernel's atoms, one whose polynomial is that of `comparison`."""
        poly = comparison.relation.poly
        if comparison.sign == "!=":
            is_squared = theorem.poly == self.value(poly := poly**2)
            theorem = theorem if is_squared else rules.multiply(theorem, theorem)
        value, zero = self._difference(poly)
        if value != theorem.poly:
            raise self.unstated(
                "a relation whose roots or quotients it cannot match with the proof"
            )
        return comparison, rules.add(theorem, zero) if zero.premises else theorem

    def unstated(self, what: str) -> InputError:
        return InputError(f"the {self.dialect.name} export cannot state {what}")

    def value(self, poly: Poly) -> Poly:
        return self._difference(poly)[0]

    def _settled(self, theorem: Theorem, but: Atom | None = None) -> Theorem:
        zero = self._difference(theorem.poly, but)[1]
        return rules.add(theorem, scale(zero, -1)) if zero.premises else theorem

    def _difference(self, poly: Poly, but: Atom | None = None) -> tuple[Poly, Theorem]:
        """`poly` in the kernel's atoms, and that the two are equal: Horner's rule, atom by atom."""
        parts: list[Theorem] = []
        for atom in sorted(poly.atoms & self._values.keys() - {but}):
            (value, equality), w = self._values[atom], Poly.of_atom(atom)
            result, quotient = Poly(), Poly()
            for k in range(max((m.count(atom) for m in poly.terms), default=0), -1, -1):
                terms = ((m, c) for m, c in poly.terms.items() if m.count(atom) == k)
                coefficient = Poly((tuple(a for a in m if a != atom), c) for m, c in terms)
                quotient, result = quotient * w + result, result * value + coefficient
            poly, parts = result, [*parts, rules.multiple(equality, quotient)]
        return poly, rules.add(*parts)

    def root(self, inside: Term, order: int, squared: Sequence[Term] = ()) -> Term:
        """`inside` is the sum of the squares of `squared`, if those are given."""
        value = radicals.root(self.value(inside.poly), order)
        if value.constant is not None:
            return Term.number(value.constant)
        if (atom := min(value.atoms)) in self.texts:
            return Term(self.texts[atom], ATOM, value)
        template = self.dialect.square_root if self._has_root_function and order == 2 else None
        if template is None:
            root = self.variable(self.names.numbered("r"), value)
            self.suppose(Comparison(root, ">=", ZERO))
            equation = self.suppose(Comparison(root**order, "==", inside))
        else:
            base = squared[0] if len(squared) == 1 else inside
            template, lemma = (
                (self.dialect.absolute, "abs") if len(squared) == 1 else (template, "sqrt")
            )
            root, defined = (
                Term(template.format(base.text), ATOM, value),
                Comparison(inside, ">=", ZERO),
            )
            self.texts[atom] = root.text
            sign = self.fact(
                Leaf(Comparison(root, ">=", ZERO), f"Ordered.{lemma}_sign {base.at(ATOM)}")
            )
            self.facts[sign.relation] = sign
            squares = (rules.square(self.value(term.poly)) for term in squared)
            if lemma == "abs":
                needs = []
            elif squared or not inside.poly.atoms:
                known = (
                    rules.add(*squares) if squared else rules.constant(inside.poly.constant or 0)
                )
                needs = [self.need(defined, known)]
            else:
                needs = [self.need(defined, self.suppose(defined))]
            head = f"Ordered.{lemma}_square {base.at(ATOM)}"
            equation = self.fact(Leaf(Comparison(root**2, "==", inside), head, needs))
        self._equations[atom] = equation
        domain = rules.add(power(self.facts[Relation(value, ">=")], order), scale(equation, -1))
        self.facts.setdefault(domain.relation, domain)
        return root

    def inverse(self, divisor: Term, value: Poly) -> Poly:
        """The atom for `1/divisor`, which is `value` in the kernel's atoms."""
        if not any(map(str.isalpha, divisor.text)):
            return value
        if divisor.text not in self._quotients:
            is_new = radicals.as_radical(value) and min(value.atoms) not in self.texts
            w = value if is_new else Poly.entry(Symbol(self.names.numbered("w")))
            self._quotients[divisor.text], atom = w, min(w.atoms)
            nonzero = self.hypothesis(Comparison(divisor, "!=", ZERO).written(self.dialect))
            unit = self._unit(divisor, w, f" {nonzero}")
            if is_new:
                self._equations[atom] = unit
                return w
            # The kernel divides factor by factor, and each factor of a unit is nonzero.
            for factor in sorted(value.atoms):
                others = [
                    radicand(a) for a in (Counter(*value.terms) - Counter([factor])).elements()
                ]
                cofactor = prod(others, start=w * (1 / max(value.terms.values())))
                self.equation(factor, nonzero_factor(radicand(factor), cofactor, unit))
            parts = rules.multiple(unit, value), rules.multiple(self.unit(value), -w)
            if (equality := rules.add(*parts)).poly != w - value:
                raise self.unstated(f"a quotient by {divisor.text:.60}")
            self._values[atom] = value, equality
        return self._quotients[divisor.text]

    def _unit(
        self, divisor: Term, w: Poly, proof: str, *needs: tuple[Comparison, Theorem]
    ) -> Theorem:
        self.texts[min(w.atoms)] = text = self.dialect.inverse.format(divisor.text)
        comparison = Comparison(Term(text, ATOM, w) * divisor, "==", ONE)
        head = f"Ordered.inverse {self.dialect.typed.format(divisor.text)}{proof}"
        return self.fact(Leaf(comparison, head, needs))

    def equation(self, atom: Atom, nonzero: Theorem | None = None) -> Theorem:
        """The equation of a root or a reciprocal. A new reciprocal needs `nonzero`."""
        if atom in self._equations:
            return self._equations[atom]
        radical = atom.entries[0].symbol.radical
        if nonzero is None or radical is None or radical.order != radicals.RECIPROCAL:
            raise self.unstated("a proof with a root that its claim does not have")
        divisor = self.term(radicand(atom))
        need = self.need(Comparison(divisor, "!=", ZERO), nonzero)
        found = self._unit(divisor, Poly.of_atom(atom), "", need)
        return found if nonzero.assumptions else self._equations.setdefault(atom, found)

    def unit(self, inverse: Poly) -> Theorem:
        """`t*inverse - 1 == 0`, where `inverse` is the reciprocal of t: a telescoping sum."""
        parts, before = [], Poly.of(1)
        for atom in next(iter(inverse.terms)):
            parts.append(rules.multiple(self.equation(atom), before))
            before *= Poly.of_atom(atom) * radicand(atom)
        return rules.add(*parts)

    def text(self, atom: Atom) -> str:
        radical = atom.entries[0].symbol.radical
        if atom not in self.texts and (radical is None or radical.order != radicals.RECIPROCAL):
            raise self.unstated("a proof with a root that its claim does not have")
        return self.texts.get(atom) or self.dialect.inverse.format(self.term(radicand(atom)).text)

    def term(self, poly: Poly) -> Term:
        products = (
            " * ".join([*[Term.number(c).text] * (c != 1 or not m), *map(self.text, m)])
            for m, c in poly.terms.items()
        )
        return Term(f"({added(list(products))})", ATOM, poly)


def radicand(atom: Atom) -> Poly:
    return radicals.radicand(atom.entries[0])


def nonzero_factor(factor: Poly, cofactor: Poly, unit: Theorem) -> Theorem:
    """`factor*cofactor - 1 == 0` gives `factor != 0`."""
    zero = rules.multiple(rules.assume(Relation(factor, "==")), cofactor)
    return rules.absurd(rules.add(zero, scale(unit, -1)), Relation(factor, "!="))
