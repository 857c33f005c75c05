"""Evidence against a statement: a counterexample, or a pE that no low-degree proof survives."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations_with_replacement
from math import comb

from sosproof import limits
from sosproof.algebra import Atom, Evaluator, Monomial, Poly, Symbol, rational, require_short
from sosproof.errors import ProofError
from sosproof.kernel.psd import is_psd
from sosproof.kernel.signs import sign_of
from sosproof.kernel.statement import Relation, Statement

Table = Mapping[tuple[int, ...], Fraction]


@dataclass(frozen=True)
class Witness:
    """Sizes, and for each name a table from positions (counted from 0) to values.

    A scalar's position is `()`. With the size `"pE"`, the witness is the uniform distribution on
    that many points, and the position of a `var` ends with the number of the point.
    """

    sizes: Mapping[str, int]
    values: Mapping[str, Table]

    def lookup(self, symbol: Symbol, position: tuple[int, ...]) -> Fraction:
        if symbol.kind == "var" and "pE" not in self.sizes:
            position = position[:-1]
        table, axes = self.values.get(symbol.name, {}), len(symbol.shape)
        if position not in table:
            raise ProofError(f"the witness has no value for {entry_name(symbol, position)}")
        value = rational(table[position])
        if symbol.symmetric and value != table.get((*sorted(position[:axes]), *position[axes:])):
            raise ProofError(f"the value of '{symbol.name}' is not symmetric")
        return value


@dataclass(frozen=True)
class Moments:
    """A linear functional on the `var`s of `expand(statement, at)`. A moment left out is 0."""

    degree: int
    values: Mapping[Monomial, Fraction]
    at: Witness = field(default_factory=lambda: Witness({}, {}))  # the sizes and the `param`s

    def __call__(self, poly: Poly, times: Monomial = ()) -> Fraction:
        terms = ((tuple(sorted(m + times)), c) for m, c in poly.terms.items())
        return sum((c * rational(self.values.get(m, 0)) for m, c in terms), Fraction(0))


def entry_name(symbol: Symbol, position: tuple[int, ...]) -> str:
    """The name of an entry as a person counts: `x[1,2]`."""
    axes = position[: len(symbol.shape)]
    numbers = ",".join(str(k + 1) for k in (sorted(axes) if symbol.symmetric else axes))
    return f"{symbol.name}[{numbers}]" if numbers else symbol.name


def check_witness(statement: Statement, witness: Witness) -> None:
    """Accept a witness that satisfies every hypothesis and violates the goal."""
    if statement.universals:
        raise ProofError("nothing shows that the hypotheses for every v hold at the witness")
    values = (rational(value) for table in witness.values.values() for value in table.values())
    monomials = (m for relation in statement.relations for m in relation.poly.terms)
    require_short(
        max((max(abs(c.numerator), c.denominator) for c in values), default=0),
        max((sum(len(atom.entries) for atom in m) for m in monomials), default=0),
    )
    # Fractions are faster, but only a polynomial can hold an irrational root.
    rationals = Evaluator(witness.sizes, witness.lookup, Fraction)
    reals = Evaluator(witness.sizes, lambda s, at: Poly.of(witness.lookup(s, at)), Poly.of)

    def holds(relation: Relation) -> bool:
        evaluator = reals if any(s.radical for s in relation.poly.symbols) else rationals
        return all(relation.holds_for(sign_of(v)) for _, v in evaluator.instances(relation.poly))

    for number, relation in enumerate(statement.hypotheses, 1):
        if not holds(relation):
            raise ProofError(f"the witness violates hypothesis {number}")
    if holds(statement.goal):
        raise ProofError("the witness satisfies the goal")


def expand(statement: Statement, at: Witness) -> tuple[list[Relation], list[Relation]]:
    """All instances of the hypotheses and of the goal, at these sizes and `param`s.

    They are plain polynomials in scalar `var`s named by `entry_name`.
    """
    if statement.pe is not None:
        raise ProofError("a statement about pE does not expand into plain polynomials")

    def lookup(symbol: Symbol, position: tuple[int, ...]) -> Poly:
        if symbol.kind == "param":
            return Poly.of(at.lookup(symbol, position))
        return Poly.entry(Symbol(entry_name(symbol, position)))

    evaluator = Evaluator({**at.sizes, "pE": 1}, lookup, Poly.of)

    def instances(relations: Sequence[Relation]) -> list[Relation]:
        found = (Relation(p, r.kind) for r in relations for _, p in evaluator.instances(r.poly))
        return list(dict.fromkeys(found))

    return instances(statement.hypotheses), instances([statement.goal])


def check_moments(statement: Statement, moments: Moments) -> None:
    """Accept a pseudo-expectation that shows that no SoS proof has degree `moments.degree`.

    A proof may multiply hypotheses, so all their products are checked too.
    """
    hypotheses, goals = expand(statement, moments.at)
    if statement.universals or any(
        s.radical for r in (*hypotheses, *goals) for s in r.poly.symbols
    ):
        raise ProofError("moments are checked against polynomial hypotheses only")
    atoms = sorted({atom for r in (*hypotheses, *goals) for atom in r.poly.atoms})
    if moments.degree < 0 or moments(Poly.of(1)) != 1:
        raise ProofError("a pseudo-expectation has a degree of at least 0 and gives 1 the value 1")
    for r in hypotheses:
        if r.is_absurd:
            raise ProofError("a hypothesis fails at these sizes and parameters")
        multipliers = _monomials(atoms, moments.degree - r.poly.degree) if r.kind == "==" else []
        if any(moments(r.poly, m) for m in multipliers):
            raise ProofError("the pseudo-expectation violates an equality")
    weights = [r.poly for r in hypotheses if r.kind in (">=", ">") and r.poly.degree]
    work = 0
    for weight in _products(Poly.of(1), weights, moments.degree):
        basis = _monomials(atoms, (moments.degree - weight.degree) // 2)
        work += len(weight.terms) * len(basis) ** 2 + len(basis) ** 3 // 100
        limits.require("evaluations", work, "the size of the moment matrices")
        if not is_psd([[moments(weight, a + b) for b in basis] for a in basis]):
            raise ProofError("a moment matrix is not positive semidefinite")
    # A proof from strict hypotheses can be strict where this pE gives the value 0.
    ties_count = all(r.kind in (">=", "==") or r.poly.degree == 0 for r in statement.hypotheses)
    if not any(_violates(moments, goal, ties_count) for goal in goals):
        raise ProofError("the pseudo-expectation does not violate the goal")


def _violates(moments: Moments, goal: Relation, ties_count: bool) -> bool:
    value = moments(goal.poly)
    if goal.kind == "!=":
        return ties_count and value == moments(goal.poly**2) == 0
    return not goal.holds_for(value) and (ties_count or value != 0)


def _monomials(atoms: list[Atom], degree: int) -> list[Monomial]:
    limits.require("exponent", degree, "the degree")
    limits.require("terms", comb(len(atoms) + max(degree, 0), len(atoms)), "the number of moments")
    return [m for k in range(degree + 1) for m in combinations_with_replacement(atoms, k)]


def _products(start: Poly, factors: list[Poly], degree: int) -> Iterator[Poly]:
    """`start` times each set of `factors`, up to `degree`."""
    yield start
    for k, factor in enumerate(factors):
        if start.degree + factor.degree <= degree:
            yield from _products(start * factor, factors[k + 1 :], degree)
