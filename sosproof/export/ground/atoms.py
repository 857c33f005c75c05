"""The unknowns, roots and quotients of a ground statement, and what is known of each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from functools import reduce
from math import prod
from typing import NamedTuple

from sosproof.algebra import Atom, Poly, Symbol, radicals
from sosproof.errors import InputError
from sosproof.export.ground.derived import coefficients, nonzero_factor, ordered_bases, radicand
from sosproof.export.ground.formulas import Quantified, Radical, Values
from sosproof.export.ground.terms import ATOM, ONE, ZERO, Comparison, Dialect, Term
from sosproof.export.syntax import Identifiers, added
from sosproof.kernel import Relation, Theorem, rules
from sosproof.tactics import power, scale

Need = tuple[Comparison, Theorem]
Show = Callable[
    [Relation], Theorem
]  # proves a relation in the kernel's atoms; `p != 0` as `p^2 > 0`


class Leaf(NamedTuple):
    """`head`, applied to proofs of `needs` and put in `around`, proves `comparison`."""

    comparison: Comparison
    head: str
    needs: Sequence[Need | str] = ()  # a string is a proof already
    around: str = "{}"


class Atoms:
    """The variables and hypotheses of a theorem, and kernel theorems that start from them."""

    def __init__(self, dialect: Dialect, has_root_function: bool, names: Identifiers) -> None:
        self.dialect, self._has_root_function, self.names = dialect, has_root_function, names
        self.variables: dict[str, Poly] = {}
        self.hypotheses: dict[str, tuple[str, Comparison | Quantified]] = {}  # named, by text
        self.radicals: list[Radical] = []  # of the statement, inner ones first
        self.leaves: dict[Theorem, Leaf] = {}
        self.facts: dict[Relation, Theorem] = {}
        self.needs_roots = False  # whether the proof takes a root that the statement lacks
        self._texts: dict[Atom, str] = {}
        self._equations: dict[Atom, Theorem] = {}  # r^k - t == 0, or q*t - 1 == 0
        self._quotients: dict[str, Poly] = {}
        self._values: dict[Atom, tuple[Poly, Theorem]] = {}  # of the atoms that the kernel lacks

    def inner(self) -> Atoms:
        """For a lemma, which knows all that is known here and keeps what it adds to itself."""
        inner = copy(self)
        vars(inner).update(
            (k, copy(v)) for k, v in vars(self).items() if isinstance(v, dict | list)
        )
        return inner

    def variable(self, name: str, poly: Poly | None = None) -> Term:
        identifier = self.names[name]
        poly = self.variables.setdefault(identifier, poly or Poly.entry(Symbol(identifier)))
        self._texts[min(poly.atoms)] = identifier
        return Term(identifier, ATOM, poly)

    def hypothesis(self, formula: Comparison | Quantified) -> str:
        """Its name, once the theorem has it."""
        if (text := formula.written(self.dialect)) not in self.hypotheses:
            self.hypotheses[text] = self.names.numbered("h"), formula
        return self.hypotheses[text][0]

    def suppose(self, comparison: Comparison) -> Theorem:
        """Add a hypothesis to the theorem."""
        fact = self.fact(Leaf(comparison, self.hypothesis(comparison)))
        return self.facts.setdefault(self.relation(comparison), fact)

    def fact(self, leaf: Leaf) -> Theorem:
        """What a leaf proves, in the kernel's atoms."""
        self.leaves[theorem := rules.hypothesis(leaf.comparison.relation)] = leaf
        # With 0 times each premise that holds in one case only, the fact is tied to that case.
        local = (need[1] for need in leaf.needs if not isinstance(need, str))
        parts = [rules.multiply(rules.add(), t) for t in local if t.assumptions]
        if (zero := self._difference(theorem.poly)[1]).premises:
            parts.append(scale(zero, -1))
        return rules.add(theorem, *parts) if parts else theorem

    def need(self, comparison: Comparison, theorem: Theorem) -> Need:
        """From a theorem in the kernel's atoms, one whose polynomial is that of `comparison`."""
        poly = comparison.relation.poly
        value, zero = self._difference(poly**2 if comparison.sign == "!=" else poly)
        if value != theorem.poly:
            raise self.unstated(
                "a relation whose roots or quotients it cannot match with the proof"
            )
        return comparison, rules.add(theorem, zero) if zero.premises else theorem

    def unstated(self, what: str) -> InputError:
        return InputError(f"the {self.dialect.name} export cannot state {what}")

    def _undefined(self, cause: str) -> InputError:
        return self.unstated(f"the claim at these sizes, where it {cause}; try other sizes")

    def value(self, poly: Poly) -> Poly:
        return self._difference(poly)[0]

    def relation(self, comparison: Comparison) -> Relation:
        relation = comparison.relation
        return Relation(self.value(relation.poly), relation.kind)

    def _difference(self, poly: Poly) -> tuple[Poly, Theorem]:
        """`poly` in the kernel's atoms, and that the two are equal: Horner's rule, atom by atom."""
        parts: list[Theorem] = []
        for atom in sorted(poly.atoms & self._values.keys()):
            (value, equality), w = self._values[atom], Poly.of_atom(atom)
            result, quotient = Poly(), Poly()
            for coefficient in reversed(coefficients(poly, atom)):
                quotient, result = quotient * w + result, result * value + coefficient
            poly, parts = result, [*parts, rules.multiple(equality, quotient)]
        return poly, rules.add(*parts)

    def root(self, inside: Term, order: int, squared: Sequence[Term] = ()) -> Term:
        """A root in the statement. `inside` is the sum of the squares of `squared`, if given."""
        if ((known := self.value(inside.poly)).constant or 0) < 0:
            raise self._undefined("takes a root of a negative number")
        value = radicals.root(known, order)
        if value.constant is not None:
            return Term.number(value.constant)
        if (atom := min(value.atoms)) in self._texts:
            return Term(self._texts[atom], ATOM, value)
        template = self.dialect.square_root if self._has_root_function and order == 2 else None
        if template is None:
            root = self.variable(self.names.numbered("r"), value)
            self.radicals.append(radical := Radical(root, order, inside, squared))
            sign, equation = map(self.suppose, radical.definition)
        else:
            base = squared[0] if len(squared) == 1 else inside
            template, lemma = (
                (self.dialect.absolute, "abs") if len(squared) == 1 else (template, "sqrt")
            )
            root, defined = (
                Term(template.format(base.text), ATOM, value),
                Comparison(inside, ">=", ZERO),
            )
            self._texts[atom] = root.text
            sign = self.fact(
                Leaf(Comparison(root, ">=", ZERO), f"Ordered.{lemma}_sign {base.at(ATOM)}")
            )
            self.facts[sign.relation] = sign
            if lemma == "abs":
                needs = []
            elif squared:
                needs = [self.need(defined, _squares(self.value(t.poly) for t in squared))]
            elif known.constant:
                needs = [self.need(defined, rules.constant(known.constant))]
            else:
                needs = [self.need(defined, self.suppose(defined))]
            head = f"Ordered.{lemma}_square {base.at(ATOM)}"
            equation = self.fact(Leaf(Comparison(root**2, "==", inside), head, needs))
        self._equations[atom] = equation
        self._note_domain(sign, equation, order)
        return root

    def bound_root(self, radical: Radical, show: Show) -> Term:
        """A root that a quantifier binds. It may equal a number, or a root that has a name."""
        order, inside = radical.order, self.value(radical.inside.poly)
        value = radicals.root(inside, order)
        is_new = value.constant is None and min(value.atoms) not in self._texts
        root = self.variable(radical.term.text, value if is_new else None)
        sign, equation = map(self.suppose, radical._replace(term=root).definition)
        self._note_domain(sign, equation, order)
        if is_new:
            self._equations[min(value.atoms)] = equation
        elif (inside.constant or 0) >= 0:
            gap = rules.add(equation, *(scale(self.equation(a, show), -1) for a in value.atoms))
            above = ordered_bases(value, sign, order, gap)
            below = ordered_bases(root.poly, self.sign(value), order, scale(gap, -1))
            self._values[min(root.poly.atoms)] = value, rules.antisymmetry(above, below)
        return root

    def _note_domain(self, sign: Theorem, equation: Theorem, order: int) -> None:
        domain = rules.add(power(sign, order), scale(equation, -1))
        self.facts.setdefault(domain.relation, domain)

    def reciprocal(self, factors: Sequence[Term]) -> Poly:
        """In the kernel's atoms, which take a denominator factor by factor."""
        return prod((radicals.reciprocal(self.value(f.poly)) for f in factors), start=ONE.poly)

    def inverse(
        self, divisor: Term, factors: Sequence[Term], nonzero: Theorem | None = None
    ) -> Poly:
        """The atom for `1/divisor`. Without `nonzero`, that is a hypothesis of the theorem."""
        if not (value := self.reciprocal(factors)):
            raise self._undefined("divides by 0")
        if not any(map(str.isalpha, divisor.text)):
            return value
        if divisor.text in self._quotients:
            return self._quotients[divisor.text]
        is_local = nonzero is not None and bool(nonzero.assumptions)
        is_new = radicals.as_radical(value) and min(value.atoms) not in self._texts and not is_local
        w = value if is_new else Poly.entry(Symbol(self.names.numbered("w")))
        atom, defined = min(w.atoms), Comparison(divisor, "!=", ZERO)
        need = self.hypothesis(defined) if nonzero is None else self.need(defined, nonzero)
        unit = self._unit(divisor, w, need)
        self.radicals.append(
            Radical(Term(self._texts[atom], ATOM, w), radicals.RECIPROCAL, divisor, factors)
        )
        if not is_local:
            self._quotients[divisor.text] = w
        if is_new:
            self._equations[atom] = unit
            return w
        # Each factor of a unit is nonzero.
        [(monomial, c)], known = value.terms.items(), {}
        for factor in sorted(value.atoms):
            others = map(radicand, (Counter(monomial) - Counter([factor])).elements())
            theorem = nonzero_factor(radicand(factor), prod(others, start=w * (1 / c)), unit)
            known[Relation(radicand(factor), "!=")] = theorem
        parts = rules.multiple(unit, value), rules.multiple(self.unit(value, known.__getitem__), -w)
        if (equality := rules.add(*parts)).poly != w - value:
            raise self.unstated(f"a quotient by {divisor.text:.60}")
        self._values[atom] = value, equality
        return w

    def _unit(self, divisor: Term, w: Poly, nonzero: Need | str) -> Theorem:
        self._texts[min(w.atoms)] = text = self.dialect.inverse.format(divisor.text)
        comparison = Comparison(Term(text, ATOM, w) * divisor, "==", ONE)
        head = f"Ordered.inverse {self.dialect.typed.format(divisor.text)}"
        return self.fact(Leaf(comparison, head, [nonzero]))

    def order(self, atom: Atom) -> int:
        if (radical := atom.entries[0].symbol.radical) is None:
            raise self.unstated("a proof with a name that its claim does not have")
        return radical.order

    def sign(self, root: Poly) -> Theorem:
        """That the value of a root is at least 0."""
        if root.constant is not None:
            return rules.constant(root.constant)
        if (relation := Relation(root, ">=")) not in self.facts:
            atom = min(root.atoms)
            inside = self.dialect.typed.format(self.term(radicand(atom)).text)
            head = f"Ordered.root_sign {self.order(atom)} {inside}"
            self.facts[relation] = self.fact(Leaf(Comparison(self.term(root), ">=", ZERO), head))
        return self.facts[relation]

    def equation(self, atom: Atom, show: Show, squared: Sequence[Poly] = ()) -> Theorem:
        """Of a root or a reciprocal. If the statement lacks it, `show` proves it defined."""
        if atom in self._equations:
            return self._equations[atom]
        order, inside = self.order(atom), self.term(radicand(atom))
        typed = self.dialect.typed.format
        if order == radicals.RECIPROCAL:
            defined = Comparison(inside, "!=", ZERO)
            found = self._unit(
                inside, Poly.of_atom(atom), self.need(defined, show(defined.relation))
            )
        else:
            if len(squared) == 1:  # an absolute value, which every ordered field has
                base = self.term(squared[0])
                head = f"Ordered.root_abs {typed(inside.text)} {typed(base.text)}"
                need = self.need(Comparison(inside, "==", base**2), rules.add())
            else:
                self.needs_roots, defined = True, Comparison(inside, ">=", ZERO)
                head = self.dialect.root_power.format(order, typed(inside.text))
                need = self.need(defined, _squares(squared) if squared else show(defined.relation))
            root = Term(self.text(atom), ATOM, Poly.of_atom(atom))
            found = self.fact(Leaf(Comparison(root**order, "==", inside), head, [need]))
        return found if found.assumptions else self._equations.setdefault(atom, found)

    def unit(self, inverse: Poly, show: Show) -> Theorem:
        """`t*inverse - 1 == 0`, where `inverse` is the reciprocal of t: a telescoping sum."""
        parts, before = [], Poly.of(1)
        for atom in next(iter(inverse.terms), ()):
            parts.append(rules.multiple(self.equation(atom, show), before))
            before *= Poly.of_atom(atom) * radicand(atom)
        return rules.add(*parts)

    def evaluate(
        self, general: Iterable[Radical], values: Values, show: Show
    ) -> Mapping[Relation, Theorem]:
        """Add the value of each radical to `values`, and prove that it meets its definition."""
        proofs: dict[Relation, Theorem] = {}
        for radical in map(values.radical, general):
            unknown, order, inside, parts = radical
            if order == radicals.RECIPROCAL:
                if not (value := self.reciprocal(parts)):
                    raise self._undefined("divides by 0")
                [(monomial, c)] = value.terms.items()
                factors = (show(Relation(radicand(atom), "!=")) for atom in monomial)
                found = [scale(reduce(rules.multiply, factors, rules.constant(1)), 1 / c**2)]
                poly = self.inverse(inside, parts, *found)
                term = Term(self.dialect.inverse.format(inside.text), ATOM, poly)
            else:
                term = self.term(radicals.root(self.value(inside.poly), order))
                squared = [self.value(part.poly) for part in parts]
                equations = [self.equation(atom, show, squared) for atom in term.poly.atoms]
                found = [self.sign(term.poly), equations[0] if equations else rules.add()]
            values.set(unknown, term)
            definition = radical._replace(term=term).definition
            proofs.update(zip(map(self.relation, definition), found, strict=True))
        return proofs

    def text(self, atom: Atom) -> str:
        if atom not in self._texts:
            order, inside = self.order(atom), self.term(radicand(atom)).text
            self._texts[atom] = (
                self.dialect.inverse.format(inside)
                if order == radicals.RECIPROCAL
                else f"(Ordered.root {order} {self.dialect.typed.format(inside)})"
            )
        return self._texts[atom]

    def term(self, poly: Poly) -> Term:
        if poly.constant is not None:
            return Term.number(poly.constant)
        products = [
            " * ".join([*[Term.number(c).text] * (c != 1 or not m), *map(self.text, m)])
            for m, c in poly.terms.items()
        ]
        is_atom = poly == Poly.of_atom(min(poly.atoms))
        return Term(products[0] if is_atom else f"({added(products)})", ATOM, poly)


def _squares(polys: Iterable[Poly]) -> Theorem:
    return rules.add(*map(rules.square, polys))
