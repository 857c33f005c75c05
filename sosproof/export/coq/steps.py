"""A kernel proof at fixed sizes, as numbered steps for the checker in `checker.v`."""

from __future__ import annotations

from collections import ChainMap, Counter
from collections.abc import Generator, Mapping, Sequence
from fractions import Fraction
from itertools import count
from math import lcm
from typing import assert_never

from sosproof import limits
from sosproof.algebra import HIDDEN, Index, Poly
from sosproof.errors import InputError
from sosproof.export.coq.statement import Translation
from sosproof.export.ground import gram
from sosproof.export.ground.proof import arguments, dependencies, free_indices
from sosproof.export.syntax import added, integer, listed, sign
from sosproof.kernel import Relation, Theorem, steps
from sosproof.kernel.steps import Gram

LINE_WORK = 20  # for one entry, step or term, in the units of `limits.spend`
_IndexValues = Mapping[Index, int]
_GroundFact = tuple[Theorem | Relation, tuple[int, ...]]  # a relation stands for its assumption


class _Subproof:
    """The steps under one assumption. They may cite those of the proofs around them."""

    def __init__(self, outer: _Subproof | None = None) -> None:
        self.steps: list[str] = []
        self.known: ChainMap[_GroundFact, str] = outer.known.new_child() if outer else ChainMap()


_CitedStep = tuple[Theorem, _IndexValues, _Subproof]
_GroundStep = Generator[_CitedStep, str, str]  # asks for the proofs of premises, and gives its own


class GroundProof:
    """A proof with no indices: each step is repeated for the values at which it is cited."""

    def __init__(
        self, claim: Translation, hypotheses: Sequence[Relation], roots: Sequence[Theorem]
    ):
        self._claim, self._hypotheses = claim, hypotheses
        self._indices = dependencies(roots)
        limits.allow(sum(len(poly.terms) + 1 for t in self._indices for poly in arguments(t)))
        limits.allow(len(self._indices))
        limits.spend(sum(map(self._work, self._indices)))
        self._evaluator = claim.evaluator(p for t in self._indices for p in arguments(t))
        self._numbers = count(1)
        self._grams: dict[Theorem, tuple[str, list[Poly]]] = {}
        self._top = _Subproof()
        self.definitions: list[str] = []
        # The number of the fact that each instance of a hypothesis is, by place and position.
        self.givens: dict[tuple[int, tuple[int, ...]], int] = {}

    @property
    def steps(self) -> list[str]:
        return self._top.steps

    def proof(self, theorem: Theorem, at: _IndexValues) -> str:
        """The fact that `theorem` gives at `at`. A proof may be deeper than Python's stack."""
        stack, answer = [self._instance(theorem, at, self._top)], None
        while stack:
            try:
                request = next(stack[-1]) if answer is None else stack[-1].send(answer)
                stack.append(self._instance(*request))
                answer = None
            except StopIteration as finished:
                stack.pop()
                answer = finished.value
        return str(answer)

    def _work(self, theorem: Theorem) -> int:
        """An estimate for all the instances of one step."""
        count = self._claim.count
        cited = max((count(self._indices[premise]) for premise in theorem.premises), default=0)
        terms = sum(map(self._claim.terms, arguments(theorem)))
        if isinstance(theorem.step, steps.Others):
            terms += self._claim.size(theorem.step.index.sort)
        return LINE_WORK * (cited + count(self._indices[theorem]) * (1 + terms))

    def _instance(self, theorem: Theorem, at: _IndexValues, block: _Subproof) -> _GroundStep:
        at = {index: at.get(index, 0) for index in self._indices[theorem]}
        key = theorem, tuple(at.values())
        if key not in block.known:
            proof = yield from self._derive(theorem, at, block)
            if not proof.startswith("(Fact "):
                number = self._number()
                block.steps.append(f"Step {number} {proof}")
                proof = f"(Fact {number})"
            block.known[key] = proof
        return block.known[key]

    def _number(self) -> int:
        number = next(self._numbers)
        limits.require("steps", number, "the length of the proof at these sizes")
        return number

    def _derive(self, theorem: Theorem, at: _IndexValues, block: _Subproof) -> _GroundStep:
        premises = theorem.premises
        match step := theorem.step:
            case steps.Hypothesis(relation):
                place = self._hypotheses.index(relation)
                key = place, tuple(at.get(i, 0) for i in self._claim.hypotheses[place].free)
                if key not in self.givens:
                    self.givens[key] = self._number()
                return f"(Fact {self.givens[key]})"
            case steps.Assume(relation):
                return block.known[_assumption(relation, at)]
            case steps.Constant() | steps.Size():
                return f"(Constant {self._poly(theorem.poly, at)})"
            case steps.Square(poly):
                return f"(Square {self._poly(poly, at)})"
            case steps.Gram():
                name, basis = self._gram(theorem, step)
                return f"({name} {listed([self._poly(b, at) for b in basis])})"
            case steps.Rename(names):
                moved = {i: at[names.get(i, i)] for i in self._indices[premises[0]]}
                return (yield premises[0], moved, block)
            case steps.Average(index) | steps.Others(index):
                return (yield from self._summed(theorem, index, at, block))
            case steps.Expect():
                return (yield from self._summed(theorem, HIDDEN, at, block))
            case steps.Cases(relation):
                number = self._number()
                if_so = yield from self._under(relation, number, premises[0], at, block)
                if_not = yield from self._under(relation.negation(), number, premises[1], at, block)
                return f"(Cases {number} {self._relation(relation, at)} {if_so} {if_not})"
            case steps.Absurd(relation):
                number = self._number()
                absurd = yield from self._under(relation.negation(), number, premises[0], at, block)
                return f"(Suppose {number} {self._relation(relation, at)} {absurd})"
        facts = []
        for premise in premises:
            facts.append((yield premise, at, block))
        match step:
            case steps.Add():
                return f"(Total {listed(facts)})"
            case steps.Multiple(poly):
                return f"(Multiple {self._poly(poly, at)} {facts[0]})"
            case steps.Divide(poly):
                return f"(Divide {' '.join(facts)} {self._poly(poly, at)})"
            case steps.Multiply():
                return f"(Times {' '.join(facts)})"
            case steps.Antisymmetry():
                return f"(Antisymmetry {' '.join(facts)})"
            case steps.Sign() | steps.Define() | steps.Instantiate():
                raise InputError(f"the Coq export has no rule '{step.name}'")
        assert_never(step)

    def _summed(
        self, theorem: Theorem, index: Index, at: _IndexValues, block: _Subproof
    ) -> _GroundStep:
        [premise], is_average = theorem.premises, not isinstance(theorem.step, steps.Others)
        values = list(range(self._claim.size(index.sort)))
        if not is_average:
            values.remove(at[index])
        elif index not in self._indices[premise] or len(values) == 1:
            return (yield premise, {**at, index: 0}, block)
        facts = []
        for value in values:
            facts.append((yield premise, {**at, index: value}, block))
        total = f"(Total {listed(facts)})"
        return f"(Weighted (1/{len(values)}) {total})" if is_average else total

    def _under(
        self, relation: Relation, number: int, theorem: Theorem, at: _IndexValues, outer: _Subproof
    ) -> _GroundStep:
        """Prove `theorem` in a block where `relation` is the fact `number`."""
        block = _Subproof(outer)
        block.known[_assumption(relation, at)] = f"(Fact {number})"
        last = yield theorem, at, block
        lines = listed([step.replace("\n", "\n  ") for step in block.steps], ";\n    ")
        return f"\n  (Block {lines} {last})"

    def _gram(self, theorem: Theorem, step: Gram) -> tuple[str, list[Poly]]:
        """The name of a function from a basis to the proof, and the basis to give it."""
        if theorem not in self._grams:
            limits.allow(len(step.basis) ** 2)
            basis, matrix = gram.definite(step.basis, step.matrix)
            if (factors := gram.short_factors(basis, matrix)) is None:
                scale, rows, denominator, pairs = gram.squares(matrix)
                remainder = f"Weighted (1/{integer(denominator)}) (Pairs {_table(pairs)} basis)"
                total = f"Total [Rows {_table(rows)} basis;\n  {remainder}]"
                body = f"Weighted {_ratio(1 / scale)} ({total})"
            else:
                basis = [poly for _, poly in factors]
                terms = [
                    f"Weighted {_ratio(weight)} (Square (List.nth {k} basis 0))"
                    for k, (weight, _) in enumerate(factors)
                ]
                body = f"Total {listed(terms)}"
            name = self._claim.names.fresh(f"gram{len(self._grams) + 1}")
            self.definitions.append(f"Definition {name} (basis : list expr) :=\n  {body}.")
            self._grams[theorem] = name, basis
        return self._grams[theorem]

    def _poly(self, poly: Poly, at: _IndexValues) -> str:
        terms = self._evaluator.value(poly, at).terms
        denominator = lcm(*(c.denominator for c in terms.values()))
        products = []
        for monomial, c in terms.items():
            powers = Counter(atom.entries[0].symbol.name for atom in monomial)
            factors = [name if k == 1 else f"{name}^{k}" for name, k in powers.items()]
            scale = [integer(int(c * denominator))] * (c * denominator != 1 or not factors)
            products.append("*".join(scale + factors))
        text = f"({added(products)})"
        return text if denominator == 1 else f"({text}/{integer(denominator)})"

    def _relation(self, relation: Relation, at: _IndexValues) -> str:
        return f"({self._poly(relation.poly, at)} {sign(relation.kind)} 0)"


def _assumption(relation: Relation, at: _IndexValues) -> _GroundFact:
    return relation, tuple(at[index] for index in free_indices(relation.poly))


def _ratio(value: Fraction) -> str:
    return f"({integer(value.numerator)}/{integer(value.denominator)})"


def _table(rows: Sequence[Sequence[int]]) -> str:
    return listed([listed(list(map(integer, row))) for row in rows], ";\n    ") + "%Z"
