"""Putinar and Schmüdgen certificates: which products of hypotheses, times squares of what.

With inequalities g_i >= 0 and equalities h_j == 0, an ansatz is the identity

    q * goal = sum_S sigma_S * prod(g_i for i in S) + sum_j p_j * h_j,

in unknown sums of squares sigma_S and polynomials p_j. The denominator q is 1, or a sum of the same
form. Sets S of one element give Putinar's quadratic module, and all sets give the preordering. The
bases are pruned by the Newton polytope, and split by sign symmetry and by permutations.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, islice
from math import comb
from typing import Literal, NamedTuple

import numpy as np

from sosproof import limits
from sosproof.exact import polynomials as P
from sosproof.exact.matrices import Indices
from sosproof.exact.polynomials import Exponents, Polynomial
from sosproof.sdp.rounding.numeric import expected_work
from sosproof.search.scalar.claim import ScalarClaim
from sosproof.search.scalar.sparsity import open_directions, sign_symmetry
from sosproof.search.scalar.symmetry import Group, Permutation, permutations
from sosproof.search.settings import SETTINGS
from sosproof.sos.bases import exponents_between, polytope, preordering, reduced, standard_monomials

Factors = tuple[int, ...]  # a product of inequalities, by their positions
Clique = tuple[int, ...]
Role = Literal["sum", "strict", "denominator"]

_ROW_BLOCKS = 24
_MOST_STRICT = 120
_WORTH_SYMMETRY = 100  # unknowns


class Summand(NamedTuple):
    """`weight` times a sum of squares over `basis`."""

    weight: Factors
    basis: tuple[Exponents, ...]
    role: Role


class Level(NamedTuple):
    """`factors` is the most inequalities in a product; `denominator` is a degree, if there is one.

    With no factors there are no squares either, only multiples of the equalities.
    """

    degree: int
    factors: int
    denominator: int | None = None
    cliques: tuple[Clique, ...] = ()


@dataclass(frozen=True)
class Ansatz:
    """`denominator * goal = sum of blocks + multiples of equalities`, averaged over `group`."""

    blocks: tuple[Summand, ...]
    multiples: tuple[tuple[int, Exponents], ...]
    group: Group
    rows: int  # an estimate
    overhead: float  # a guess at the work outside the solver

    @cached_property
    def unknowns(self) -> int:
        return sum(comb(len(block.basis) + 1, 2) for block in self.blocks)

    @cached_property
    def cost(self) -> float:
        """A guess at all the work, before any facial reduction."""
        sides = [len(block.basis) for block in self.blocks]
        return self.overhead + expected_work(sides, min(self.rows, self.unknowns))


class Ansatzes:
    """The ansatzes for one claim. With `limit`, none of their terms has a greater SoS degree."""

    def __init__(self, claim: ScalarClaim, limit: int | None) -> None:
        limits.spend(claim.pass_cost // 5)
        self.claim, self.limit = claim, limit
        self.signs, self._directions = sign_symmetry(claim), open_directions(claim)
        self._heights = np.array([self._height(fact.poly) for fact in claim.inequalities])
        self._leads = [np.array(P.monomials(fact.poly)[0]) for fact in claim.equalities]
        self._hashes = np.random.default_rng(0).integers(0, 2**40, claim.size)
        self._shifts = [P.monomials(fact.poly)[0] @ self._hashes for fact in claim.inequalities]
        self._tables: dict[tuple[Clique, int, int], Indices] = {}
        self._weights: dict[Factors, Polynomial] = {(): claim.ring.constant(1)}

    @cached_property
    def group(self) -> Group:
        return permutations(self.claim)

    def weight(self, factors: Factors) -> Polynomial:
        if factors not in self._weights:
            last = self.claim.inequalities[factors[-1]].poly
            self._weights[factors] = self.weight(factors[:-1]) * last
        return self._weights[factors]

    def at(self, level: Level) -> Ansatz | None:
        """None if there would be too many monomials or products even to list."""
        claim, top = self.claim, level.degree
        cliques = level.cliques or (tuple(range(claim.size)),)
        reach = top if claim.equalities else top // 2
        if sum(comb(len(clique) + reach, reach) for clique in cliques) > SETTINGS.most_monomials:
            return None
        pairs = ((w, clique) for clique in cliques for w in self._products(level, clique))
        weights = list(islice(pairs, SETTINGS.most_products + 1))
        if len(weights) > SETTINGS.most_products:
            return None
        ceiling = np.maximum(self._height(claim.goal), self._height(claim.unit))
        blocks: list[Summand] = []
        if level.denominator is not None:
            for weight, clique in weights:
                blocks += self._blocks(weight, clique, level.denominator, None, "denominator")
            if not blocks:
                return Ansatz((), (), Group(), 0, 0)
            ceiling = ceiling + np.max([self._block_height(block) for block in blocks], axis=0)
        for weight, clique in weights:
            blocks += self._blocks(weight, clique, top, ceiling, "sum")
        if any(len(block.basis) > SETTINGS.largest_block for block in blocks):
            return None
        if claim.strict:
            blocks += (Summand(w, ((0,) * claim.size,), "strict") for w in self._strict(top))
        if (
            len(claim.equalities) == 1
        ):  # its multiple has nothing to cancel against at a higher degree
            degrees = (2 * sum(b.basis[-1]) + self._degree(b.weight) for b in blocks)
            top = max([claim.degree + (level.denominator or 0), *degrees])
        multiples = dict.fromkeys(m for c in cliques for m in self._multiples(c, top, ceiling))
        rows = max(self._rows(blocks), len(claim.goal))
        entries = sum(len(block.basis) ** 2 * self._terms(block) for block in blocks)
        overhead = 3_000 + 300 * len(blocks) + 50 * len(multiples) + entries
        limits.spend(300 + 60 * len(weights) + 3 * sum(len(block.basis) for block in blocks))
        ansatz = Ansatz(tuple(dict.fromkeys(blocks)), tuple(multiples), Group(), rows, overhead)
        is_small = ansatz.unknowns < _WORTH_SYMMETRY and level.denominator is None
        if is_small or level.cliques or self.group.order == 1:
            return ansatz
        rows = min(rows, 3 * rows // self.group.order + top)
        return replace(
            ansatz, blocks=self._representatives(ansatz.blocks), group=self.group, rows=rows
        )

    def _terms(self, block: Summand) -> int:
        return len(self.weight(block.weight)) * (
            len(self.claim.goal) if block.role == "denominator" else 1
        )

    def _rows(self, blocks: Sequence[Summand]) -> int:
        """About how many monomials the blocks reach, from hashes of those of the largest."""
        sums = [np.zeros(0, dtype=np.intp)]
        for block in sorted(blocks, key=lambda block: -len(block.basis))[:_ROW_BLOCKS]:
            codes = np.array(block.basis) @ self._hashes
            shift = sum(self._shifts[k] for k in block.weight)
            sums.append((codes[:, None] + codes + shift).ravel())
        return len(np.unique(np.concatenate(sums)))

    def _height(self, poly: Polynomial) -> Indices:
        exponents = np.array(P.monomials(poly), dtype=np.intp).reshape(-1, self.claim.size)
        return np.asarray((exponents @ self._directions).max(axis=0, initial=-(2**30)))

    def _block_height(self, block: Summand) -> Indices:
        squares = 2 * (np.array(block.basis) @ self._directions).max(axis=0)
        return np.asarray(squares + sum(self._heights[k] for k in block.weight))

    def _degree(self, weight: Factors) -> int:
        return sum(self.claim.inequalities[k].degree for k in weight)

    def _products(self, level: Level, clique: Clique) -> Iterator[Factors]:
        facts, inside = self.claim.inequalities, set(clique)
        usable = [k for k, fact in enumerate(facts) if fact.variables <= inside]
        if level.factors:
            yield from preordering(
                {k: facts[k].degree for k in usable}, level.factors, level.degree
            )
        if level.factors == 1 and level.degree > 1:
            # The two ends of an interval count as one quadratic hypothesis.
            for i, j in combinations([k for k in usable if facts[k].degree == 1], 2):
                a, b = facts[i].poly, facts[j].poly
                if (
                    a / abs(a.leading_coefficient()) + b / abs(b.leading_coefficient())
                ).is_constant():
                    yield i, j

    def _strict(self, top: int) -> list[Factors]:
        """Products, with repeats, of strict inequalities: one of them makes a sum strict."""
        facts = self.claim.inequalities
        strict = [k for k, fact in enumerate(facts) if fact.kind == ">" and fact.degree]
        found: list[Factors] = [()]
        for weight in found:
            if len(found) < _MOST_STRICT or len(set(weight)) == 1:
                longer = ((*weight, k) for k in strict if not weight or k >= weight[-1])
                found += (w for w in longer if self._degree(w) <= top)
        return [
            weight
            for weight in found
            if self._allowance(weight) >= 0
            and (self._degree(weight) == top or not self.claim.is_homogeneous)
        ]

    def _allowance(self, weight: Factors) -> float:
        """The SoS degree that the limit leaves for the squares beside this weight."""
        if self.limit is None:
            return np.inf
        return self.limit - sum(self.claim.inequalities[k].proof().degree or 0 for k in weight)

    def _monomials(self, clique: Clique, high: int, count: int) -> Indices:
        """The standard monomials for the first `count` equalities."""
        if (clique, high, count) not in self._tables:
            low = high if self.claim.is_homogeneous else 0
            table = exponents_between(self.claim.size, clique, low, high)
            [kept] = standard_monomials(self._leads[:count])(table)
            self._tables[clique, high, count] = table[kept]
        return self._tables[clique, high, count]

    def _blocks(
        self, weight: Factors, clique: Clique, top: int, ceiling: Indices | None, role: Role
    ) -> list[Summand]:
        half, odd = divmod(top - self._degree(weight), 2)
        if half < 0 or (odd and self.claim.is_homogeneous):
            return []
        table, reducers = self._monomials(clique, half, len(self._leads)), []
        if ceiling is not None and len(ceiling):
            room = ceiling - sum(self._heights[k] for k in weight)
            reducers.append(polytope(self._directions, room / 2))
        if self.limit is not None:
            reducers.append(polytope(np.c_[self.claim.chart.degrees], self._allowance(weight) / 2))
        bases = (table[rows].tolist() for rows in reduced(table, *reducers, self.signs))
        return [Summand(weight, tuple(map(tuple, basis)), role) for basis in bases]

    def _multiples(
        self, clique: Clique, top: int, ceiling: Indices
    ) -> Iterator[tuple[int, Exponents]]:
        for k, (fact, lead) in enumerate(zip(self.claim.equalities, self._leads, strict=True)):
            if fact.degree <= top and fact.variables <= set(clique):
                table = self._monomials(clique, top - fact.degree, k)
                [kept] = polytope(self._directions, ceiling - lead @ self._directions)(table)
                table = table[kept]
                if self.limit is not None:
                    room = self.limit - (fact.proof().degree or 0)
                    table = table[table @ self.claim.chart.degrees <= room]
                table = table[self.signs.of(table) == self.signs.of(lead)]
                yield from ((k, tuple(m)) for m in table.tolist())

    def _representatives(self, blocks: Sequence[Summand]) -> tuple[Summand, ...]:
        """One block from each orbit. A block is known by its weight and its class of signs."""

        def act(g: Permutation, name: tuple[Factors, Exponents]) -> tuple[Factors, Exponents]:
            return g.weight(name[0]), g.monomial(name[1])

        seen: set[tuple[Factors, int, Role]] = set()
        kept = []
        for block in blocks:
            if (block.weight, self.signs.of(block.basis[0]), block.role) not in seen:
                kept.append(block)
                parity = tuple(e & 1 for e in block.basis[0])
                orbit = self.group.orbit((block.weight, parity), act)
                seen.update((weight, self.signs.of(m), block.role) for weight, m in orbit)
        return tuple(kept)
