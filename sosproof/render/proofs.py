"""A theorem's proof as a syntax tree, for people to read and for `check` to run again."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import combinations, count, islice
from math import prod
from typing import NamedTuple, assert_never

from sosproof.algebra import Index, Poly
from sosproof.elaborate.scope import Scope
from sosproof.errors import SosproofError
from sosproof.kernel import Relation, Theorem, Universal, rules, steps
from sosproof.render.abbreviations import factorings
from sosproof.render.entries import is_norm, product_of
from sosproof.render.folding import Folder
from sosproof.render.polynomials import in_order
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of
from sosproof.tactics import close, postorder, weighted_squares
from sosproof.tactics.radicals import properties

_LARGEST_FACTORED = 12  # past this size, the LDL factors of a Gram matrix are longer than it is
_MOST_SPELLED = 8  # terms in the multiples of equalities that are written out
Terms = list[s.Expression]  # the summands of a reason


class WrittenProof(NamedTuple):
    """A proof that was found as text, with the lemmas, files and format that it needs."""

    why: s.By | s.Proof
    lemmas: frozenset[str]
    imports: tuple[str, ...]
    version: int


class _Draft:
    """The items of a `proof ... qed`, and the names that it knows for theorems and assumptions."""

    def __init__(self, outer: _Draft | None = None) -> None:
        self.items: list[s.Item] = []
        self.names: ChainMap[Theorem | Relation, str] = (
            outer.names.new_child() if outer else ChainMap()
        )


class ProofWriter:
    """`facts` gives each hypothesis its name and its formal indices."""

    def __init__(
        self,
        scope: Scope,
        facts: Mapping[Relation | Universal, tuple[str, Sequence[Index]]],
        taken: Iterable[str] = (),
        written: Mapping[Theorem, WrittenProof] | None = None,
    ) -> None:
        self._written = written or {}
        used = {*taken, *scope.values, *scope.indices}
        self._unparser, self._facts = Folder(scope, used), facts
        self._fold = self._unparser.abbreviations.fold
        self._labels = (name for k in count(1) if (name := f"step{k}") not in used)
        self._shared: set[Theorem] = set()
        self.degrees: dict[
            int, int | None
        ] = {}  # of each step written, by the `id` of its link or end

    def justify_all(self, proofs: Sequence[tuple[Relation, Theorem]]) -> s.By | s.Proof:
        """The proof of one link, which stands for two relations if it is like `abs(t) <= s`."""
        if len(proofs) == 1:
            lets = self._unparser.abbreviate(part.poly for part in postorder([proofs[0][1]]))
            return self.justify(*proofs[0], lets)
        items: list[s.Item] = []
        for goal, theorem in proofs:
            link = self._relation(goal)._replace(why=self.justify(goal, theorem))
            items.append(build.assertion("have", [link], build.name(next(self._labels))))
            self.degrees[id(link)] = theorem.degree
        return s.Proof(build.token("proof"), (*self._unparser.declarations(), *items))

    def justify(
        self, goal: Relation, theorem: Theorem, lets: Sequence[s.Let] = ()
    ) -> s.By | s.Proof:
        """What follows the statement of `goal`: one reason, or a block."""
        if theorem in self._written:
            return self._written[theorem].why
        seen: set[Theorem] = set()
        for part in postorder([theorem]):
            sums = (p for p in part.premises if isinstance(p.step, steps.Add | steps.Gram))
            self._shared |= seen.intersection(sums)
            seen.update(part.premises)
        draft = _Draft()
        self._finish(goal, theorem, draft)
        match items := (*self._unparser.declarations(), *lets, *draft.items):
            case [s.Finish(at, why)] if at.text == "show":
                return why
        return s.Proof(build.token("proof"), items)

    def _finish(self, goal: Relation, theorem: Theorem, draft: _Draft) -> None:
        """Write the steps that end a block whose goal `theorem` proves."""
        word, premises = "show", theorem.premises
        match theorem.step:
            case steps.Cases(condition):
                if_so, if_not = _Draft(draft), _Draft(draft)
                supposed = self._supposed("case", condition, if_so)
                self._finish(goal, premises[0], if_so)
                if_not.names[condition.negation()] = label = next(self._labels)
                self._finish(goal, premises[1], if_not)
                first, second = tuple(if_so.items), tuple(if_not.items)
                split = s.CaseSplit(supposed.at, supposed, first, build.token(label), second)
                draft.items.append(split)
                return
            case steps.Absurd(relation) if relation == goal:
                if goal.negation() in premises[0].assumptions:
                    draft.items.append(self._supposed("suppose", goal.negation(), draft))
                word, why = "contradiction", _by([self._reason(premises[0], draft)])
            case steps.Divide() if theorem.relation == goal:
                dividend = self._reason(self._without_definitions(premises[0], draft), draft)
                why = _by([dividend])._replace(divisor=self._reason(premises[1], draft))
            case steps.Antisymmetry() if theorem.relation == goal:
                why = _by([build.name(self._named(premise, draft)) for premise in premises])
            case _:
                why = self._reasons(theorem, draft)
        draft.items.append(finish := s.Finish(build.token(word), why))
        self.degrees[id(finish)] = theorem.degree

    def _supposed(self, keyword: str, relation: Relation, draft: _Draft) -> s.Assertion:
        draft.names[relation] = label = next(self._labels)
        node = build.assertion(keyword, [self._relation(relation)], build.name(label))
        self.degrees[id(node.links[0])] = None if relation.poly.degree else 0
        return node

    def _reasons(self, theorem: Theorem, draft: _Draft) -> s.By:
        """Where multiples of equalities would fill lines, the equalities are only cited."""
        parts = _summands(theorem, draft)
        rest = [part for part in parts if part.kind != "=="]
        used = [h for h in self._facts if h in theorem.hypotheses and h.kind == "=="]
        if used and _is_bulky(parts) and _follows(theorem, rest, map(rules.hypothesis, used)):
            terms = [term for part in rest for term in self._terms(part, draft)]
            cited = (build.name(self._facts[h][0]) for h in used)
            return _by([*[build.add(terms)] * bool(terms), *cited])
        return _by([build.add(self._terms(theorem, draft, is_whole=True))])

    def _without_definitions(self, theorem: Theorem, draft: _Draft) -> Theorem:
        """Leave out multiples of equations like `t*(1/t) == 1`, which the checker uses unasked."""

        def given(relation: Relation) -> Theorem | None:
            return rules.hypothesis(relation) if relation in self._facts else None

        def is_definition(part: Theorem) -> bool:
            is_multiple = isinstance(part.step, steps.Multiple)
            return is_definition(*part.premises) if is_multiple else type(part.step) is steps.Define

        parts = _summands(theorem, draft)
        rest = [part for part in parts if not is_definition(part)]
        if not 0 < len(rest) < len(parts):
            return theorem
        equations = (fact for fact in properties([theorem.poly], given) if fact.kind == "==")
        return rules.add(*rest) if _follows(theorem, rest, equations) else theorem

    def _relation(self, relation: Relation) -> s.Link:
        link = self._unparser.relation(relation)
        if is_norm(link.right) and relation.poly.degree:  # which would be read as two inequalities
            slack = build.flat_sum([link.left, build.negative(link.right)])
            return link._replace(left=slack, right=build.number(0))
        return link

    def _named(self, theorem: Theorem, draft: _Draft) -> str:
        """State the theorem in a `have`, unless it already has a name."""
        if theorem not in draft.names:
            with self._unparser.renaming(None):
                self._have(theorem, draft)
        return draft.names[theorem]

    def _have(self, theorem: Theorem, draft: _Draft) -> None:
        step = theorem.step
        goal = step.relation if isinstance(step, steps.Absurd) else theorem.relation
        why: s.By | s.Proof | None
        if isinstance(step, steps.Define):
            why = None
            self._state(theorem.premises, draft)
        elif isinstance(step, steps.Cases | steps.Absurd | steps.Divide | steps.Antisymmetry):
            self._finish(goal, theorem, inner := _Draft(draft))
            why = s.Proof(build.token("proof"), tuple(inner.items))
        else:
            why = self._reasons(theorem, draft)
        draft.names[theorem] = name = next(self._labels)
        label = self._fact(name, in_order(theorem.poly.free), {})
        node = build.assertion("have", [self._relation(goal)._replace(why=why)], label)
        draft.items.append(node)
        self.degrees[id(node.links[0])] = theorem.degree

    def _state(self, conditions: Iterable[Theorem], draft: _Draft) -> None:
        """The checker looks a condition up among the facts, so each must be one."""
        for condition in conditions:
            if not isinstance(condition.step, steps.Hypothesis | steps.Assume):
                self._named(condition, draft)

    def _cited(self, theorem: Theorem, draft: _Draft) -> s.Name:
        return self._fact(self._named(theorem, draft), in_order(theorem.poly.free), {})

    def _fact(self, name: str, formals: Sequence[Index], names: Mapping[Index, Index]) -> s.Name:
        """A fact at these indices. Those of an array's entries are left out where they stay."""
        texts = [self._unparser.index(names.get(index, index)) for index in formals]
        while texts and "." in texts[-1] and texts[-1] == formals[len(texts) - 1].name:
            texts.pop()
        return build.name(name, texts)

    def _reason(self, theorem: Theorem, draft: _Draft) -> s.Expression:
        return build.add(self._terms(theorem, draft))

    def _bound(self, word: str, indices: Sequence[Index], body: Theorem, draft: _Draft) -> Terms:
        is_open = word == "sum" and body not in draft.names
        for k in range(len(indices) if is_open else 0):
            step, outer = body.step, indices[:k]
            with self._unparser.renaming(outer) as names:
                array = isinstance(step, steps.Square) and self._unparser.array(
                    step.poly, indices[k:]
                )
            if array:
                norm = build.power(build.call("norm", array), 2)
                return [build.binder(word, names, norm) if names else norm]
        distinct = is_open and _is_guarded(body, indices)
        with self._unparser.renaming(indices) as names:
            reason = self._reason(body.premises[1] if distinct else body, draft)
        return [build.binder(word, names, reason)._replace(distinct=distinct)]

    def _terms(self, theorem: Theorem, draft: _Draft, is_whole: bool = False) -> Terms:
        if theorem in draft.names or (theorem in self._shared and not is_whole):
            return [self._cited(theorem, draft)]
        premises = theorem.premises
        match step := theorem.step:
            case steps.Hypothesis(relation):
                return [self._fact(*self._facts[relation], {})]
            case steps.Assume(relation):
                return [build.name(draft.names[relation])]
            case steps.Constant() | steps.Size() | steps.Sign():
                return [self._unparser.poly(theorem.poly)]
            case steps.Square(poly):
                return [self._square(Fraction(1), poly)]
            case steps.Gram(basis, matrix):
                return self._gram(basis, matrix)
            case steps.Add():
                if theorem.kind == ">" and _is_size(theorem.poly):
                    return [self._unparser.poly(theorem.poly)]
                if not is_whole and theorem.kind != "==" and _is_bulky(premises):
                    return [self._cited(theorem, draft)]
                return [term for p in premises for term in self._terms(p, draft)]
            case steps.Multiply() | steps.Average():
                word = "E" if isinstance(step, steps.Average) else "sum"
                indices, body = _binder(theorem, word)
                if indices:
                    return self._bound(word, indices, body, draft)
                return [self._product(theorem, draft)]
            case steps.Multiple(poly):
                if not premises[0].poly:
                    return []
                return [self._multiple(self._fold(poly), self._reason(premises[0], draft))]
            case steps.Rename(names):
                return self._renamed(premises[0], names, draft)
            case steps.Others(index):
                return self._bound("others", [index], premises[0], draft)
            case steps.Expect():
                return self._bound("pE", [], premises[0], draft)
            case steps.Instantiate(universal, images):
                self._state(premises, draft)
                values = tuple(map(self._unparser.binding, universal.bound, images))
                return [s.Instance(build.token(self._facts[universal][0]), values)]
            case steps.Define():
                return [self._cited(theorem, draft)]
            case steps.Antisymmetry() | steps.Divide() | steps.Cases() | steps.Absurd():
                return [build.name(self._named(theorem, draft))]
        assert_never(step)

    def _renamed(self, theorem: Theorem, names: Mapping[Index, Index], draft: _Draft) -> Terms:
        if theorem.poly.free.isdisjoint(names):
            return self._terms(theorem, draft)
        while isinstance(theorem.step, steps.Rename) and theorem not in draft.names:
            moved = {i: names.get(j, j) for i, j in theorem.step.names.items()}
            names, [theorem] = {**names, **moved}, theorem.premises
        if isinstance(theorem.step, steps.Hypothesis):
            name, formals = self._facts[theorem.step.relation]
        else:
            name, formals = self._named(theorem, draft), in_order(theorem.poly.free)
        return [self._fact(name, formals, names)]

    def _multiple(self, factor: Poly, equality: s.Expression) -> s.Expression:
        if len(factor.terms) != 1:
            return build.multiply([self._unparser.poly(factor), equality])
        [(monomial, c)] = factor.terms.items()
        powers = [self._unparser.poly(Poly({monomial: 1}))] if monomial else []
        return build.scaled(c, [*powers, equality])

    def _product(self, theorem: Theorem, draft: _Draft) -> s.Expression:
        """With the numbers first, and with a short fact that has a long reason stated apart."""
        number, factors, pending = Fraction(1), [], [theorem]
        while pending:
            factor = pending.pop()
            is_open = factor not in draft.names and not _binder(factor, "sum")[0]
            if isinstance(factor.step, steps.Multiply) and is_open:
                pending += reversed(factor.premises)
            elif isinstance(factor.step, steps.Constant):
                number *= factor.step.value
            else:
                factors.append(factor)
        nodes: Terms = []
        for factor in factors:
            is_apart = len(factors) > 1 and _is_lemma(factor)
            node = self._cited(factor, draft) if is_apart else self._reason(factor, draft)
            c, rest = _coefficient(node)
            number, nodes = number * c, [*nodes, *rest] if c == 1 else [*rest, *nodes]
        roots = [n for n in nodes if isinstance(n, s.Power) and isinstance(n.exponent, s.Product)]
        merged = [product_of(Fraction(1), roots)] if roots else []
        return build.scaled(number, [*merged, *(node for node in nodes if node not in roots)])

    def _square(self, weight: Fraction, poly: Poly) -> s.Expression:
        """As it is, with whole numbers inside, or in factors: whichever is shortest."""
        if poly.constant is not None:
            return build.number(weight * poly.constant**2)
        if self._unparser.has_arrays:  # then `poly` finds the factors, with the sizes of their sums
            ways = islice(factorings(poly), 2)
            squares = (_squared(weight * unit**2, self._base(f)) for unit, [(f, _)] in ways)
            return min(squares, key=lambda node: len(text_of(node)))
        choices = (
            build.scaled(weight * unit**2, [build.power(self._base(f), 2 * k) for f, k in factors])
            for unit, factors in factorings(self._fold(poly))
        )
        return min(choices, key=lambda node: len(text_of(node)))

    def _base(self, poly: Poly) -> s.Expression:
        """`poly` or its negative, whichever starts with no minus sign."""
        node = self._unparser.poly(poly)
        is_negative = isinstance(node, s.Sum) and node.terms[0][0] == "-"
        return self._unparser.poly(-poly) if is_negative else node

    def _gram(self, basis: Sequence[Poly], matrix: Sequence[Sequence[Fraction]]) -> Terms:
        if len(basis) > _LARGEST_FACTORED:
            polys = tuple(self._unparser.poly(self._fold(poly)) for poly in basis)
            rows = tuple(tuple(map(build.number, row)) for row in matrix)
            return [s.Gram(build.token("gram"), polys, rows)]
        # The order of elimination decides how long the numbers get.
        order = tuple(range(len(basis)))
        by_size = tuple(sorted(order, key=lambda k: matrix[k][k]))
        choices = [
            weighted_squares([basis[k] for k in ks], [[matrix[k][j] for j in ks] for k in ks])
            for ks in dict.fromkeys([order, order[::-1], by_size, by_size[::-1]])
        ]
        return [self._square(*square) for square in min(choices, key=_bits)]


def _squared(weight: Fraction, node: s.Expression) -> s.Expression:
    """`weight*node^2`, factor by factor where that reads back the same."""
    is_product = isinstance(node, s.Product) and all(sign != "@" for sign, _ in node.factors)
    number, factors = _coefficient(node) if is_product else (Fraction(1), [node])
    if any(map(is_norm, factors)):
        return build.scaled(weight, [build.power(node, 2)])
    powers = (
        build.power(f.base, 2 * f.exponent.value)
        if isinstance(f, s.Power) and isinstance(f.exponent, s.Number)
        else build.power(f, 2)
        for f in factors
    )
    return build.scaled(weight * number**2, powers)


def _is_guarded(theorem: Theorem, indices: Sequence[Index]) -> bool:
    """Whether it is a fact times the square that is 1 at distinct indices and 0 elsewhere."""
    if not isinstance(theorem.step, steps.Multiply) or len({i.sort for i in indices}) != 1:
        return False
    guard = prod((1 - Poly.delta(*pair) for pair in combinations(indices, 2)), start=Poly.of(1))
    return len(indices) > 1 and theorem.premises[0].step == steps.Square(guard)


def _bits(squares: Sequence[tuple[Fraction, Poly]]) -> int:
    numbers = [c for weight, poly in squares for c in (weight, *poly.terms.values())]
    return sum(8 + (c.numerator * c.denominator).bit_length() for c in numbers)


def _by(reasons: Iterable[s.Expression]) -> s.By:
    return s.By(build.token("by"), tuple(reasons))


def _coefficient(node: s.Expression) -> tuple[Fraction, Terms]:
    """The numbers of a product, multiplied out, and its other factors."""
    number, rest = Fraction(1), []
    for sign, factor in node.factors if isinstance(node, s.Product) else [("*", node)]:
        if isinstance(factor, s.Number):
            number *= factor.value if sign == "*" else 1 / factor.value
        else:
            rest.append(factor if sign == "*" else build.quotient(build.number(1), factor))
    return number, rest


def _summands(theorem: Theorem, draft: _Draft) -> list[Theorem]:
    if not isinstance(theorem.step, steps.Add) or theorem in draft.names or _is_size(theorem.poly):
        return [theorem]
    return [part for premise in theorem.premises for part in _summands(premise, draft)]


def _is_bulky(summands: Sequence[Theorem]) -> bool:
    """Whether the equalities among them have many terms, or are used under a binder."""
    zeros = [theorem for theorem in summands if theorem.kind == "=="]
    is_bound = any(isinstance(t.step, steps.Average | steps.Expect) for t in postorder(zeros))
    return is_bound or sum(len(zero.poly.terms) for zero in zeros) > _MOST_SPELLED


def _follows(theorem: Theorem, parts: Sequence[Theorem], equalities: Iterable[Theorem]) -> bool:
    """Whether the checker gets as much from the sum of the parts, by rewriting on its own."""
    reasons = [*([rules.add(*parts)] if parts else []), *equalities]
    try:
        found = close(theorem.relation, reasons)
    except SosproofError:
        return False
    return (found.degree, found.needs) == (theorem.degree, theorem.needs)


def _is_lemma(theorem: Theorem) -> bool:
    """Whether it comes to a comparison of two terms, as Cauchy-Schwarz does."""
    return len(theorem.poly.terms) == 2 and any(_binder(theorem, w)[0] for w in ("E", "sum"))


def _binder(theorem: Theorem, word: str) -> tuple[list[Index], Theorem]:
    """The indices of the averages or sums that a proof ends with, and what they are taken of."""
    indices: list[Index] = []
    while True:
        is_product = word == "sum" and isinstance(theorem.step, steps.Multiply)
        size, average = theorem.premises if is_product else (None, theorem)
        if not isinstance(average.step, steps.Average) or (i := average.step.index) in indices:
            return indices, theorem
        is_size = size and size.kind == ">" and size.poly == Poly.size(i.sort)
        if word == "sum" and (not size or not is_size or size.hypotheses):
            return indices, theorem
        indices, [theorem] = [*indices, i], average.premises


def _is_size(poly: Poly) -> bool:
    return any(poly == Poly.size(symbol.name) for symbol in poly.symbols)
