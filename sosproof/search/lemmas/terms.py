"""The terms of a claim at which lemmas are worth instantiating.

A weight is a term between 0 and 1, or the product of two. A moment is a product of other terms
that the claim averages. Where a weight makes two terms differ by a constant, as `w*p == w*q` does
for `p - mp` and `q - mq`, their difference is a term too, with the same moments.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import combinations, product
from math import gcd, prod

from sosproof.algebra import Atom, Index, Monomial, Poly
from sosproof.errors import InputError
from sosproof.render import trees
from sosproof.search.indexed.atoms import without
from sosproof.search.lemmas.facts import Known
from sosproof.search.lemmas.quantities import ONE, term
from sosproof.search.lemmas.reading import ClaimReader
from sosproof.syntax import build
from sosproof.syntax import tree as s

_MOST_WEIGHTS = 20
_MOST_MOMENTS = 12
_LONGEST_TUPLE = 4


class Terms:
    def __init__(self, reader: ClaimReader, facts: Sequence[Known], goal: Poly) -> None:
        self.table = reader.table
        self._facts = facts
        self._brackets: dict[Poly, Poly | None] = {}
        self._admitted: dict[tuple[Index, Monomial], bool] = {}
        self._plain: set[Monomial] = set()  # the weights that are no product with a complement
        self._cells: list[tuple[Index, Monomial]] = []  # of the partition by three weights
        self.weights: dict[Index, list[Monomial]] = {}
        self.moments: dict[Index, dict[Monomial, None]] = {}
        self.expected: list[Poly] = []
        monomials = [m for poly in (goal, *(fact.poly for fact in facts)) for m in poly.terms]
        inside = (m for q in self.table.of.values() for m in q.expects)
        self._powers = {(a,) * m.count(a): None for m in (*monomials, *inside) for a in m}
        indices = [*reader.averaged, *(i for f in facts for i in sorted(self.table.free(f.poly)))]
        for index in dict.fromkeys(indices):
            self.weights[index] = self._weights(index)
        self.table.revise_signs()
        own = {atom for weights in self.weights.values() for weight in weights for atom in weight}
        written = (tuple(a for a in m if a in own) for ms in reader.averaged.values() for m in ms)
        self._weight_atoms, self._written = own, {*written}
        goal_symbols = self.table.notation.statement.goal.poly.symbols
        summed = {symbol.name for symbol in goal_symbols if symbol.kind == "size"}
        self._words = {i: "sum" if i.sort in summed else "E" for i in self.weights} | reader.words
        for index in self.weights:
            found = [*reader.averaged.get(index, ()), *monomials]
            self.moments[index] = dict.fromkeys(self._moment(index, m) for m in found)
            self.moments[index].pop((), None)
        for index in self.weights:
            self._add_halves(index)
            self._add_differences(index)
            self._add_expansions(index)

    def word(self, index: Index | None) -> str:
        return self._words.get(index, "E") if index else ""

    def _weights(self, index: Index) -> list[Monomial]:
        table, literals = self.table, list[list[Atom]]()
        for symbol in table.notation.statement.symbols:
            if symbol.shape == (index.sort,):
                node = build.name(symbol.name, [index.name])
                if found := self._literals(node, Poly.entry(symbol, index)):
                    literals.append(found)
        singles = [(atom,) for pair in literals for atom in pair]
        pairs = [(a, b) for x, y in combinations(literals, 2) for a in x for b in y]
        products = [tuple(sorted(p)) for p in pairs if table.reduce(table.expanded(term(p)))]
        # The complement of an intersection is what the union bound is about.
        for first, second in combinations(literals, 2):
            both = term((first[0], second[0]))
            if all(table.of[a].is_boolean for a in both.atoms) and len(literals) == 2:
                outside = trees.difference(build.number(1), table.node(both))
                products += ((a,) for a in self._boolean(outside))
        self._plain |= {
            (),
            *singles,
            *(tuple(sorted((x[0], y[0]))) for x, y in combinations(literals, 2)),
        }
        for cell in product(*literals) if len(literals) == 3 else ():
            self._cells.append((index, tuple(sorted(cell))))
        return [(), *singles, *products][:_MOST_WEIGHTS]

    def _literals(self, node: s.Expression, w: Poly) -> list[Atom]:
        """A family and its complement, as far as they are nonnegative."""
        complement = trees.difference(build.number(1), node)
        if not self.table.reduce(w * w - w):
            return [*self._boolean(node), *self._boolean(complement)]
        found: list[Atom] = []
        for side, poly in ((node, w), (complement, 1 - w)):
            for fact in self._facts:
                if fact.kind != "==" and self.table.free(fact.poly) == w.free:
                    is_short = len(fact.poly.terms) <= 2 and max(map(len, fact.poly.terms)) == 1
                    if is_short and self.table.expanded(fact.poly) == poly:
                        value = self.table.number(side)
                        cost = fact.degree, fact.products
                        self.table.note_sign(Known(value, fact.citation, (fact,), *cost))
                        found += value.atoms if self.table.single(value) else ()
        return found

    def _boolean(self, node: s.Expression) -> list[Atom]:
        value = self.table.number(node)
        own = self.table.single(value)
        return [*value.atoms] if own and own.is_boolean else []

    def _moment(self, index: Index, monomial: Monomial) -> Monomial:
        rest = [atom for atom in monomial if index in self.table.of[atom].free]
        for atom in self._weight_atoms.intersection(rest):
            rest = [a for a in rest if a != atom] if self.table.of[atom].is_boolean else rest
            rest = list(without(tuple(rest), [atom]) or rest * (rest != [atom]))
        return tuple(rest)

    def _add_halves(self, index: Index) -> None:
        """Hölder's inequality for fourth powers passes through the squares."""
        for moment in list(self.moments[index]):
            while all(k % 4 == 0 for k in Counter(moment).values()):
                self.moments[index][moment := moment[::2]] = None

    def _roots(self, moments: Iterable[Monomial]) -> Iterator[tuple[Monomial, int]]:
        for moment in moments:
            common = gcd(*Counter(moment).values())
            yield from ((moment[::k], k) for k in range(common, 0, -1) if common % k == 0)

    def _add_differences(self, index: Index) -> None:
        table, moments = self.table, self.moments[index]
        powers = [(root, k) for root, k in self._roots(moments) if k % 2 == 0]
        for (first, k), (second, other) in combinations(powers, 2):
            value = term(first) - term(second)
            if k != other or not value or len(moments) >= _MOST_MOMENTS:
                continue
            poly = table.reduce(table.expanded(value))
            for weight in self.weights[index]:
                if (constant := self._constant_on(weight, poly, index)) is None:
                    continue
                if constant:
                    shift = table.number(self._shift(value, constant, index), constant)
                    if not weight:
                        self._brackets |= {value: shift, -value: -shift}
                    self._powers |= dict.fromkeys(tuple(sorted(m * k)) for m in shift.terms)
                if weight:
                    found = table.number(table.node(value), table.expanded(value))
                    self._brackets |= {value: found, -value: -found}
                    [new] = found.terms
                    moments[tuple(sorted(new * k))] = None
                break

    def _shift(self, value: Poly, constant: Poly, index: Index) -> s.Expression:
        """The part of a difference that has no index, in the claim's own words if they allow it."""
        notation = self.table.notation

        def fixed(sign: int, node: s.Expression) -> list[tuple[int, s.Expression]]:
            match notation.body(node) or node:
                case _ if index not in notation.array(node).poly.free:
                    return [(sign, node)]
                case s.Sum(_, terms):
                    return [t for op, part in terms for t in fixed(sign * int(f"{op}1"), part)]
                case s.Call(_, "inner", (left, right)) if (
                    index not in notation.array(right).poly.free
                ):
                    directions.append(right)
                    return fixed(sign, left)
            return []

        directions: list[s.Expression] = []
        terms = sorted(fixed(1, self.table.node(value)), key=lambda term: -term[0])
        node = s.Sum(build.token(""), tuple(("+" if c > 0 else "-", part) for c, part in terms))
        with suppress(InputError, IndexError):
            whole = build.call("inner", node, directions[0]) if directions else node
            if notation.array(whole).poly == constant:
                return whole
        return notation.unparsed(constant)

    def _constant_on(self, weight: Monomial, poly: Poly, index: Index) -> Poly | None:
        """The c with `weight*poly == weight*c` that is free of the index, if there is one."""
        table = self.table
        constant = Poly(
            (m, c) for m, c in poly.terms.items() if not any(index in a.free for a in m)
        )
        return None if table.reduce(table.expanded(term(weight)) * (poly - constant)) else constant

    def _add_expansions(self, index: Index) -> None:
        """A power of a sum of two terms whose own powers are moments has its cross terms too."""
        moments = self.moments[index]
        pure = [moment for moment in moments if len(set(moment)) == 1 and len(moment) in (2, 4)]
        for first, second in combinations(pure, 2):
            for sign in (1, -1) if len(first) == len(second) else ():
                whole = self.bracket(term(first[:1]) + term(second[:1], sign))
                is_own = whole and all(
                    isinstance(self.table.of[m[0]].node, s.Name)
                    and "#" not in self.table.of[m[0]].node.at.text
                    for m in (first, second)
                )
                if whole and is_own and tuple(whole.atoms) * len(first) in moments:
                    for k in range(1, len(first)):
                        moments[tuple(sorted(first[:k] + second[k:]))] = None

    def bracket(self, value: Poly) -> Poly | None:
        """The one term that a sum of terms comes to, if the claim has it."""
        if value not in self._brackets:
            is_short = all(len(monomial) <= 1 for monomial in value.terms)
            poly = self.table.reduce(self.table.expanded(value)) if is_short else None
            self._brackets[value] = poly and self.table.lookup(poly)
        return self._brackets[value]

    def admits(self, index: Index, monomial: Monomial) -> bool:
        """Whether an instance may average this product."""
        if (index, monomial) not in self._admitted:
            self._admitted[index, monomial] = self._admits(index, monomial)
        return self._admitted[index, monomial]

    def _admits(self, index: Index, monomial: Monomial) -> bool:
        inside = self.table.idempotent([a for a in monomial if index in self.table.of[a].free])
        moment = self._moment(index, inside)
        if without(inside, moment) not in self.weights[index]:
            return False
        moments = self.moments[index]
        is_letter = len(moment) == 1 and any(set(other) == set(moment) for other in moments)
        return not moment or is_letter or moment in moments

    def families(self, index: Index) -> list[Poly]:
        roots = dict.fromkeys(root for root, _ in self._roots(self.moments[index]))
        weights = [w for w in self.weights[index] if len(w) < 2 or w in self._written]
        weighted = [weight + root for weight in weights for root in roots]
        return [term(monomial) for monomial in (*weights[1:], *weighted)]

    def go_together(self, images: Iterable[Poly], is_whole: bool) -> bool:
        """The terms of an instance have one weight between them, and are not all weights."""
        atoms = {atom for image in images for atom in image.atoms}
        weight = tuple(sorted(atoms & self._weight_atoms))
        if is_whole and len(weight) == len(atoms) and any(self.moments.values()):
            return False
        return len(weight) < 2 or weight in self._written

    def scalars(self, index: Index | None, power: int | None) -> list[Poly]:
        """The terms that have this power in the claim, or else an even one, with each sign."""
        closed = (p for p in self._powers if not self.table.free(term(p)))
        powers = self._roots(self.moments[index] if index else closed)
        roots = dict.fromkeys(root for root, k in powers if k == (power or k - k % 2))
        return [term(root, sign) for sign in (1, -1) for root in roots]

    def shown(self, slack: Poly) -> Known | None:
        """The fact that says this, if there is one."""
        if len(slack.terms) == 1 and min(slack.terms.values()) > 0:
            found = self.table.nonnegative(*slack.terms)
            return found and (self.table.stated(found, "sign") if len(*slack.terms) > 1 else found)
        return next((fact for fact in self._facts if fact.poly == slack), None)

    def wants(self, poly: Poly, index: Index | None, is_pointwise: bool) -> bool:
        """Whether an instance says something, about powers that the claim has."""
        if self.table.is_nonnegative(poly):
            return False
        if len(poly.terms) == 2 and not is_pointwise:  # a power of x is not bounded by x itself
            (small, _), (large, _) = sorted(poly.terms.items(), key=lambda item: item[1])
            shared = {*small} & {*large}
            if not shared <= self.masses or (len(small) > 2 and shared == {*small}):
                return False
        moments = self.moments[index] if index else {}
        return not is_pointwise or all(m in moments or m in self._powers for m in poly.terms)

    def averages(self) -> None:
        """Name each moment on each weight, so that the table knows how they add up."""
        for index, moments in self.moments.items():
            letters = (m[:1] for m in moments if len(m) == 2 and m[0] == m[1])
            for moment in sorted(((), *letters, *moments), key=len):  # low ones explain high ones
                for weight in self.weights[index]:
                    self.table.bound(self.word(index), index, term(weight + moment))
        for index, weights in self.weights.items():
            for weight in weights if self.word(index) == "sum" else ():
                if len(weight) == 1 and self.table.of[weight[0]].is_boolean:
                    self._add_tuples(index, weight)
        for index, moments in self.moments.items():
            self._add_others(index, moments)
        for index, cell in self._cells:
            self.table.bound(self.word(index), index, term(cell))

    def _add_others(self, index: Index, moments: Iterable[Monomial]) -> None:
        """Name each sum without the terms at the goal's own indices."""
        table, fixed = self.table, sorted(self.table.notation.fixed)
        deltas = (
            table.notation.unparsed(Poly.delta(i, index)) for i in fixed if i.sort == index.sort
        )
        factors = [trees.difference(build.number(1), delta) for delta in deltas]
        if factors and self.word(index) == "sum":
            others = prod(map(table.number, factors), start=ONE)
            for moment in moments:
                table.bound("sum", index, others * term(moment))

    def _add_tuples(self, index: Index, weight: Monomial) -> None:
        """Count the k-tuples of distinct points in a set, by a falling power of its size."""
        table, notation = self.table, self.table.notation
        names = [i.name for i in notation.indices(index.sort)]
        if (sign := table.nonnegative(weight)) is None or names[0] != index.name:
            return
        for k in range(2, min(max(map(len, self._powers), default=0), _LONGEST_TUPLE) + 1):
            copies = (trees.swapped(sign.reasons[0], index.name, name) for name in names[:k])
            node = build.binder("sum", names[:k], build.multiply(copies))._replace(distinct=True)
            if (value := table.number(node)).atoms:
                table.note_sign(Known(value, (node,), (sign,), k * sign.degree))

    @cached_property
    def masses(self) -> set[Atom]:
        """The averages of the weights."""
        pairs = ((index, w) for index, weights in self.weights.items() for w in weights[1:])
        values = (self.table.bound(self.word(index), index, term(w)) for index, w in pairs)
        return {atom for value in values if self.table.single(value) for atom in value.atoms}

    def closed(self, fact: Known) -> Iterator[Known]:
        """The averages of a fact over its free indices, on each weight."""
        table = self.table
        free = table.free(fact.poly)
        if not free:
            yield fact
            return
        index = min(free, key=lambda i: (len(self.weights.get(i, ())), self.word(i) == "E", i))
        for weight in self.weights.get(index, [()]):
            is_odd = len(weight) > 1 and weight not in self._plain and weight not in self._written
            if not (is_odd and fact.lemma) and (weighted := table.times(fact, weight)):
                averaged = table.under(self.word(index), index, weighted)
                averaged.lemma = fact.lemma
                yield from self.closed(averaged) if averaged.poly else ()
