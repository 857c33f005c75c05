"""Each average, value of pE and bracket as one variable, with the relations between them.

The relations come from subduction, as for a SAGBI basis: while the leading monomial of a new
quantity is a product of the leading monomials of earlier ones, subtract that product. If nothing
remains, the quantity is a polynomial in the earlier ones, modulo the equality hypotheses.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import prod

from sosproof import limits
from sosproof.algebra import Atom, Index, Monomial, Poly, Symbol, radicals
from sosproof.kernel import rules
from sosproof.render.abbreviations import factorings
from sosproof.search.indexed.atoms import without
from sosproof.search.lemmas.facts import Known, product
from sosproof.search.lemmas.notation import Notation
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.tactics import Rewriter

ONE = Poly.of(1)
_SHORT = 12  # terms of a quantity that is compared with its opaque terms spelled out


@dataclass(eq=False)
class Quantity:
    node: s.Expression
    poly: Poly | None  # modulo the equalities; None for a value of pE that is only a name
    degree: int
    free: frozenset[Index]
    sign: Known | None = None  # that it is nonnegative
    is_boolean: bool = False
    expects: list[Monomial] = field(default_factory=list)  # of which it is a multiple of the pE


def term(monomial: Iterable[Atom], c: Fraction | int = 1) -> Poly:
    return Poly([(tuple(monomial), c)])


def _order(monomial: Monomial) -> list[tuple[int, Atom]]:
    """Lexicographic, with the longest atoms first."""
    return sorted(((len(atom.entries), atom) for atom in monomial), reverse=True)


class Quantities:
    """The table of variables. `facts` gathers the relations and signs that it comes across."""

    def __init__(self, notation: Notation) -> None:
        self.notation, self.has_pe = notation, notation.statement.pe is not None
        self.of: dict[Atom, Quantity] = {}
        self.facts: list[Known] = []
        hypotheses = (h.clause.relation for h in notation.hypotheses if not h.clause.bound)
        equalities = sorted((h for h in hypotheses if h.kind == "=="), key=lambda h: h.poly.degree)
        self.reduce = Rewriter(map(rules.hypothesis, equalities)).reduce
        self._values: dict[Poly, Poly] = {}
        self._generators: dict[Atom, list[tuple[Monomial, Poly, Poly]]] = {}
        self._bound: dict[tuple[str, Index | None, Monomial], Poly] = {}
        self._expansions: dict[Monomial, Poly] = {(): ONE}

    def variable(self, quantity: Quantity) -> Poly:
        poly = Poly.entry(Symbol(f"{len(self.of):05}", (), "var" if quantity.degree else "param"))
        self.of[min(poly.atoms)] = quantity
        return poly

    def single(self, value: Poly) -> Quantity | None:
        """The quantity that `value` is, if it is one."""
        match list(value.terms.items()):
            case [((atom,), 1)]:
                return self.of[atom]
        return None

    def lookup(self, poly: Poly) -> Poly | None:
        """What stands for a reduced polynomial, if it is a number or a multiple of a quantity."""
        if poly.constant is not None:
            return poly
        poly = self._spelled(poly)
        c = poly.terms[max(poly.terms)]
        found = self._values.get(poly * (1 / c))
        return None if found is None else found * c

    def number(self, node: s.Expression, poly: Poly | None = None) -> Poly:
        """One term that stands for `node`, whose polynomial may be given."""
        poly = self.notation.array(node).poly if poly is None else poly
        limits.spend(300 + 60 * len(poly.terms))
        reduced = self.notation.without_deltas(self.reduce(poly))
        if (found := self.lookup(reduced)) is not None:
            return found
        whole = self._spelled(reduced)
        known, rest = self._subduced(whole)
        value = None if rest else self._as_product(known)
        if value is None:
            value = self.variable(Quantity(node, reduced, poly.degree, poly.free))
            if rest:
                lead = max(rest.terms, key=_order)
                entry = lead, rest, value - known
                self._generators.setdefault(_order(lead)[0][1], []).append(entry)
            else:
                self.facts.append(Known(value - known, degree=poly.degree, kind="=="))
            is_plain = len(reduced.terms) <= 2 and not any(atom.bound for atom in reduced.atoms)
            if is_plain and not self.reduce(reduced * reduced - reduced):
                self.of[min(value.atoms)].is_boolean = True
                self.note_sign(Known(value, (build.power(node, 2),), degree=2 * poly.degree))
        c = 1 / whole.terms[max(whole.terms)]
        self._values[whole * c] = value * c
        return value

    def _spelled(self, poly: Poly) -> Poly:
        opaque = [t for t in poly.symbols if t.radical and t.radical.order == radicals.OPAQUE]
        uses = (sum(e.symbol in opaque for a in m for e in a.entries) for m in poly.terms)
        if not opaque or len(poly.terms) > _SHORT or max(uses) > 2:
            return poly
        entries = (radicals.generic(symbol) for symbol in opaque)
        definitions = (rules.define(Poly.entry(e.symbol, *e.indices)) for e in entries)
        return self.reduce(Rewriter(definitions).reduce(poly))

    def _subduced(self, poly: Poly) -> tuple[Poly, Poly]:
        known = Poly()
        while poly:
            lead = max(poly.terms, key=_order)
            if (factors := self._factors(lead)) is None:
                break
            product = prod((factor for factor, _ in factors), start=ONE)
            if lead not in product.terms:  # a delta has merged two indices
                break
            c = poly.terms[lead] / product.terms[lead]
            poly -= product * c
            known += prod((value for _, value in factors), start=Poly.of(c))
        return known, poly

    def _factors(self, monomial: Monomial) -> list[tuple[Poly, Poly]] | None:
        if not monomial:
            return []
        for lead, poly, value in self._generators.get(_order(monomial)[0][1], ()):
            limits.spend(5)
            rest = without(monomial, lead)
            if rest is not None and (others := self._factors(rest)) is not None:
                return [(poly, value), *others]
        return None

    def _as_product(self, value: Poly) -> Poly | None:
        """One term for a polynomial in the quantities, if each of its factors is a quantity."""
        if len(value.terms) <= 1:
            return value
        if max(map(len, value.terms)) < 2:
            return None
        *_, (unit, factors) = factorings(value)
        product = Poly.of(unit)
        for factor, k in factors:
            if (found := self.lookup(self.expanded(factor))) is None:
                return None
            product *= found**k
        return product

    def expanded(self, value: Poly) -> Poly:
        return Poly.sum(self._expansion(monomial) * c for monomial, c in value.terms.items())

    def _expansion(self, monomial: Monomial) -> Poly:
        if monomial not in self._expansions:
            last = self.of[monomial[-1]]
            poly = self.notation.array(last.node).poly if last.poly is None else last.poly
            self._expansions[monomial] = self._expansion(monomial[:-1]) * poly
        return self._expansions[monomial]

    def node(self, value: Poly) -> s.Expression:
        terms = sorted(value.terms.items(), key=lambda item: (item[1] < 0, -len(item[0]), item[0]))
        return build.add(build.scaled(c, self.factors(monomial)) for monomial, c in terms)

    def factors(self, monomial: Monomial, splits: bool = False) -> list[s.Expression]:
        """With `splits`, an odd power is a square times its base, whose sign is then used once."""
        nodes: list[s.Expression] = []
        for atom, k in sorted(Counter(monomial).items(), key=lambda item: self._place(item[0])):
            base, unit = self.of[atom].node, 1
            match base:
                case s.Power(_, inner, s.Number(_, exponent)) if exponent.denominator == 1:
                    base, unit = inner, int(exponent)
            is_split = splits and k % 2 and k > 1 and self._is_dear(atom)
            nodes += (build.power(base, unit * j) for j in ((k - 1, 1) if is_split else (k,)))
        return nodes

    def _is_dear(self, atom: Atom) -> bool:
        """Whether its sign has a higher degree than it has itself, or rests on a hypothesis."""
        sign = self.of[atom].sign
        return sign is not None and (sign.degree > self.of[atom].degree or sign.products > 0)

    def _place(self, atom: Atom) -> tuple[bool, bool, Atom]:
        return not self.of[atom].is_boolean, not isinstance(self.of[atom].node, s.Name), atom

    def link(self, value: Poly, kind: str = ">=") -> s.Link:
        large = Poly((m, c) for m, c in value.terms.items() if c > 0)
        if kind == ">=":
            return build.link(self.node(large - value), "<=", self.node(large))
        return build.link(self.node(large), kind, self.node(large - value))

    def degree(self, monomial: Monomial) -> int:
        return sum(self.of[atom].degree for atom in monomial)

    def free(self, value: Poly) -> frozenset[Index]:
        """The indices that it has yet to be averaged over."""
        return frozenset(i for a in value.atoms for i in self.of[a].free) - self.notation.fixed

    def signs(self, monomial: Monomial) -> list[Known] | None:
        """Why a monomial is nonnegative: the sign of each variable that has an odd power."""
        found = []
        for atom in dict.fromkeys(monomial):
            if monomial.count(atom) % 2:
                if (sign := self.of[atom].sign) is None:
                    return None
                found.append(sign)
        return found

    def nonnegative(self, monomial: Monomial) -> Known | None:
        if (signs := self.signs(monomial)) is None:
            return None
        odd = tuple(atom for atom in set(monomial) if monomial.count(atom) % 2)
        degree = self.degree(monomial) - self.degree(odd) + sum(sign.degree for sign in signs)
        node = build.multiply(self.factors(monomial, splits=self.has_pe))
        return Known(term(monomial), (node,), tuple(signs), degree, sum(k.products for k in signs))

    def times(self, fact: Known, monomial: Monomial) -> Known | None:
        """A multiple of a fact, if the sign of the monomial allows it."""
        if not monomial:
            return fact
        factor = self.nonnegative(monomial)
        if fact.kind == "==":
            nodes = (build.multiply(self.factors(monomial)),)
            factor = Known(term(monomial), nodes, degree=self.degree(monomial))
        return factor and product(factor, fact)

    def bound(self, word: str, index: Index | None, value: Poly) -> Poly:
        """The average, the sum or, with no index, the pE of a polynomial in the quantities."""
        terms = []
        for monomial, c in value.terms.items():
            inside = [a for a in monomial if (index in self.of[a].free if index else a.degree)]
            outside = term(without(monomial, inside) or (), c)
            terms.append(outside * self._bound_term(word, index, self.idempotent(inside)))
        return Poly.sum(terms)

    def idempotent(self, monomial: Sequence[Atom]) -> Monomial:
        repeats = (k and monomial[k - 1] == a for k, a in enumerate(monomial))
        pairs = zip(monomial, repeats, strict=True)
        return tuple(a for a, repeat in pairs if not (repeat and self.of[a].is_boolean))

    def expectation(self, monomial: Monomial) -> Poly:
        """The pE of a product of quantities with `var`s. Only a short one is worked out."""
        key = "pE", None, monomial
        if key not in self._bound and (
            len(monomial) > 1 or len(self._expansion(monomial).terms) > _SHORT
        ):
            node = build.binder("pE", (), self.node(term(monomial)))
            value = self.variable(Quantity(node, None, 0, self.free(term(monomial))))
            self._note_bound(key, value)
        return self._bound_term(*key)

    def _bound_term(self, word: str, index: Index | None, monomial: Monomial) -> Poly:
        if not monomial:
            return self.size(index.sort) if index and word == "sum" else ONE
        if (key := (word, index, monomial)) not in self._bound:
            inside, names = self._expansion(monomial), [index.name] if index else []
            poly = inside.expectation() if index is None else inside.average(index)
            poly = poly * Poly.size(index.sort) if index and word == "sum" else poly
            value = self.number(build.binder(word, names, self.node(term(monomial))), poly)
            self._note_bound(key, value)
        return self._bound[key]

    def _note_bound(self, key: tuple[str, Index | None, Monomial], value: Poly) -> None:
        word, index, monomial = key
        self._bound[key] = value
        atoms = [atom for m in value.terms for atom in m]
        if index is None and len(atoms) == 1 and monomial not in self.of[atoms[0]].expects:
            self.of[atoms[0]].expects.append(monomial)
        if (inner := self.nonnegative(monomial)) and atoms:
            sign = self.under(word, index, inner, value)
            own = self.single(value)
            plain = build.binder(word, [index.name] if index else [], self.node(term(monomial)))
            self.note_sign(sign, is_evident=own is not None and own.node == plain)

    def revise_signs(self) -> None:
        """An average is nonnegative if its terms have since turned out to be."""
        for key, value in list(self._bound.items()):
            if not self.is_nonnegative(value):
                self._note_bound(key, value)

    def is_nonnegative(self, value: Poly) -> bool:
        """Whether each term is nonnegative as it stands."""
        return all(c > 0 and self.signs(m) is not None for m, c in value.terms.items())

    def under(self, word: str, index: Index | None, fact: Known, poly: Poly | None = None) -> Known:
        """The fact under a binder. `poly` is what that comes to, if it is known already."""
        poly = self.bound(word, index, fact.poly) if poly is None else poly
        names = [index.name] if index else []
        reasons = tuple(build.binder(word, names, reason) for reason in fact.citation)
        degree, products = (fact.degree, fact.products) if index else (0, 0)
        pe = self.notation.statement.pe
        if pe and not index and (fact.degree > pe.degree or fact.products > pe.products):
            degree = float("inf")
        return Known(poly, reasons, (fact,), degree, products, "==" if fact.kind == "==" else ">=")

    def note_sign(self, fact: Known, is_evident: bool = False) -> None:
        """Record that one term is nonnegative. Unless that is evident, a step will say so."""
        if fact.degree == float("inf") or self.is_nonnegative(fact.poly):
            return
        [(monomial, c)] = fact.poly.terms.items()
        if len(monomial) == 1 and c > 0:
            fact.poly = term(monomial)
            self.of[monomial[0]].sign = fact if is_evident else self.stated(fact, "sign")
        elif all(other.poly != fact.poly for other in self.facts):
            self.facts.append(self.stated(fact, "sign"))

    def stated(self, fact: Known, stem: str) -> Known:
        """Make the fact a step. If it has lost its `var`s, it is a fact about pE."""
        if self.has_pe and fact.degree and not fact.poly.degree:
            fact.reasons = tuple(build.binder("pE", (), reason) for reason in fact.reasons)
            fact.degree, fact.products = 0, 0
        fact.label = fact.label or self.notation.placeholder(stem)
        return fact

    def size(self, sort: str) -> Poly:
        value = self.number(node := build.name(sort))
        if (own := self.single(value)) and own.sign is None:
            own.sign = Known(value, (node,))
        return value
