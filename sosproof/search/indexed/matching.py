"""Coefficient matching for indexed goals: goal = sum over blocks of E[flag](weight * b^T X b).

Both sides are put in normal form, so the Gram program has one row for each monomial of the normal
form, and its size does not depend on n. Reweighted trace minimisation picks a sparse solution.
"""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sosproof import limits, sdp
from sosproof.algebra import Monomial, Poly
from sosproof.kernel import Theorem, rules
from sosproof.sdp.problem import Array
from sosproof.search.indexed.flags import FlagBlock, FlagType
from sosproof.search.indexed.setting import Setting
from sosproof.sos import GramProgram, LinearMatrix, Rounded, maximise
from sosproof.sos.optimum import credible
from sosproof.tactics import scale

Rational = Fraction | int
Column = dict[int, Rational]  # a coefficient for each row, and a row for each monomial

_REWEIGHTINGS = 4
_NEAR = Fraction(1, 10**4)
_RETRIES = 3
_ELIMINATION_BUDGET = 6_000  # the entries of all the programs solved to shorten one proof
_NEGLIGIBLE = 1e-5


class Part(NamedTuple):
    """A block, with its localising matrix."""

    block: FlagBlock
    matrix: LinearMatrix

    def restricted(self, kept: Sequence[int]) -> Part:
        basis = tuple(self.block.basis[k] for k in kept)
        return Part(FlagBlock(self.block.flag, basis), self.matrix.restricted(kept))


Solved = tuple[list[Part], Rounded]


class Matcher:
    """Solves for the Gram matrices of blocks, and remembers the products it has worked out."""

    def __init__(self, setting: Setting, deadline: float) -> None:
        self._setting, self._deadline = setting, deadline
        self._rows: dict[Monomial, int] = {}
        self._images: dict[FlagType, dict[Monomial, Column]] = {}
        self._bound: dict[FlagType, dict[Monomial, Column]] = {}
        self._parts: dict[FlagBlock, Part] = {}

    def prove(
        self, blocks: Sequence[FlagBlock], goal: Poly, strict: bool = False
    ) -> Theorem | None:
        """The theorem `goal >= 0`, or with `strict` the theorem `goal > 0`."""
        parts, target = self._assemble(blocks), self._column(goal)
        stages = self._sparsified(parts, target)
        if not stages:
            return None
        extra = []
        if strict:
            # The solution found has the greatest rank, so it uses a strict fact if any does.
            constant = [FlagBlock(part.block.flag, (Poly.of(1),)) for part in parts]
            extra = [b for b in dict.fromkeys(constant) if b.flag.prove(None).kind == ">"]
        for stage in (*stages, parts):
            some = stage + self._assemble(extra)
            rounded = _program(some).solve(target, self._deadline)
            if rounded is not None:
                for solution in self._shortened(some, rounded, target):
                    theorem = self._theorem(*solution, goal)
                    if theorem and (theorem.kind == ">" or not strict):
                        return theorem
        return None

    def bounds(
        self, blocks: Sequence[FlagBlock], poly: Poly, unit: Poly, above: Fraction | None
    ) -> Iterator[tuple[Fraction, Theorem]]:
        """Ever greater b past `above`, each with the theorem `poly - b*unit >= 0`."""
        parts = self._assemble(blocks)
        columns = self._column(poly), self._column(unit)
        for b, rounded in maximise(_program(parts), *columns, self._deadline, above):
            # An optimum that would not round in the whole program often does in a sparsified one.
            for value in [*(c for c in credible(b, abs(b)) if c > b and c - b < abs(b) * _NEAR), b]:
                if theorem := self.prove(blocks, poly - unit * value):
                    yield value, theorem
                    if value > b:
                        return
                    break
            else:
                if theorem := self._theorem(parts, rounded, poly - unit * b):
                    yield b, theorem

    def _column(self, poly: Poly) -> Column:
        rows, terms = self._rows, self._setting.reduce(poly).terms
        return {rows.setdefault(m, len(rows)): _plain(c) for m, c in terms.items()}

    def _assemble(self, blocks: Sequence[FlagBlock]) -> list[Part]:
        for block in blocks:
            if block not in self._parts:
                self._parts[block] = Part(block, self._matrix(block))
        return [self._parts[block] for block in blocks]

    def _matrix(self, block: FlagBlock) -> LinearMatrix:
        basis = [[(m, _plain(c)) for m, c in poly.terms.items()] for poly in block.basis]
        weight = [(m, _plain(c)) for m, c in block.flag.weight.terms.items()]
        binder = block.flag.binder
        images = self._images.setdefault(block.flag, {})
        bound = self._bound.setdefault(binder, {})

        def image(monomial: Monomial) -> Column:
            if monomial not in images:
                total = images[monomial] = {}
                for m, c in weight:
                    whole = tuple(sorted(m + monomial))
                    if whole not in bound:
                        bound[whole] = self._column(binder.bind(Poly({whole: 1})))
                    _add(total, bound[whole], c)
            return images[monomial]

        entries = {}
        for j, right in enumerate(basis):
            limits.spend(8 * (j + 1) * len(right))
            if time.monotonic() > self._deadline:
                raise TimeoutError
            for i, left in enumerate(basis[: j + 1]):
                column: Column = {}
                for m, a in left:
                    for n, b in right:
                        _add(column, image(tuple(sorted(m + n))), a * b)
                entries[i, j] = {row: c for row, c in column.items() if c}
        return LinearMatrix.of(len(basis), entries)

    def _sparsified(
        self, parts: list[Part], target: Column, rounds: int = _REWEIGHTINGS
    ) -> list[list[Part]]:
        """Subsets of the monomials that are numerically enough for the target, the fewest first.

        The trace is minimised, and again with more weight on the monomials that were used least.
        """
        if not target:
            return [[]]
        costs = [np.array([_complexity(p.block.flag, b) for b in p.block.basis]) for p in parts]
        weights = costs
        stages: list[list[Part]] = []
        for _ in range(rounds):
            diagonals = _least_trace(parts, weights, target, self._deadline)
            if diagonals is None:
                break
            top = max(diagonal.max() for diagonal in diagonals)
            kept = [np.flatnonzero(diagonal > _NEGLIGIBLE * top) for diagonal in diagonals]
            live = [k for k, indices in enumerate(kept) if len(indices)]
            if stages and sum(map(len, kept)) == sum(map(len, diagonals)):
                break
            parts = [parts[k].restricted(kept[k].tolist()) for k in live]
            stages.insert(0, parts)
            costs = [costs[k][kept[k]] for k in live]
            weights = [
                cost / (diagonals[k][kept[k]] / top + 0.01)
                for k, cost in zip(live, costs, strict=True)
            ]
        return stages

    def _shortened(self, parts: list[Part], rounded: Rounded, target: Column) -> list[Solved]:
        """This solution and perhaps one with fewer squares, which then comes first.

        Written in the polynomials that span its squares, the program has an interior, so a
        numerical solver can tell which of them are needed.
        """
        blocks = [
            FlagBlock(part.block.flag, basis) for part, basis in _spans(parts, rounded) if basis
        ]
        solutions = [(parts, rounded)]
        with suppress(TimeoutError):
            for stage in self._eliminated(self._assemble(blocks), target)[:_RETRIES]:
                if shorter := _program(stage).solve(target, self._deadline):
                    return [(stage, shorter), *solutions]
        return solutions

    def _eliminated(self, parts: list[Part], target: Column) -> list[list[Part]]:
        """Backward elimination: drop the most complex polynomial that the target can do without.

        Every feasible choice on the way is returned, the smallest first.
        """
        stages = self._sparsified(parts, target)[:1]
        if not stages or not target:
            return []
        needed: set[tuple[FlagType, Poly]] = set()
        budget = _ELIMINATION_BUDGET
        while (budget := budget - 100 - sum(len(f) for p in stages[0] for f in p.matrix.forms)) > 0:
            members = [(p.block.flag, poly) for p in stages[0] for poly in p.block.basis]
            choices = [member for member in members if member not in needed]
            if not choices:
                break
            worst = max(choices, key=lambda member: _complexity(*member))
            rest = [
                part.restricted(
                    [k for k, b in enumerate(part.block.basis) if (part.block.flag, b) != worst]
                )
                for part in stages[0]
            ]
            found = self._sparsified([part for part in rest if part.block.basis], target, 1)
            needed.add(worst)
            stages = found + stages
        return stages

    def _theorem(self, parts: Sequence[Part], rounded: Rounded, goal: Poly) -> Theorem | None:
        terms = []
        for ((block, _), polys), gram in zip(_spans(parts, rounded), rounded.grams, strict=True):
            basis = [self._setting.centring.restore(poly) for poly in polys]
            if len(basis) == 1 and (c := basis[0].constant) is not None:
                terms.append(scale(block.flag.prove(None), gram.matrix[0][0] * c * c))
            elif basis:
                flag, inside = block.flag.outside(basis)
                terms.append(flag.prove(rules.gram(inside, gram.matrix)))
        return self._setting.total(terms, goal)


def _spans(parts: Sequence[Part], rounded: Rounded) -> Iterator[tuple[Part, tuple[Poly, ...]]]:
    """For each part, the polynomials in which its squares are written."""
    for part, gram in zip(parts, rounded.grams, strict=True):
        terms = (zip(part.block.basis, vector, strict=True) for vector in gram.vectors)
        yield part, tuple(Poly.sum(b * c for b, c in pairs if c) for pairs in terms)


def _plain(c: Fraction) -> Rational:
    """Integers are many times faster than fractions."""
    return c.numerator if c.denominator == 1 else c


def _add(total: Column, column: Column, factor: Rational) -> None:
    for row, c in column.items():
        total[row] = total.get(row, 0) + factor * c


def _program(parts: Sequence[Part]) -> GramProgram:
    return GramProgram(part.matrix for part in parts)


def _complexity(flag: FlagType, poly: Poly) -> float:
    """How hard a polynomial is to read. The weights differ, since a tie would keep both."""
    length = max(sum(len(atom.entries) + len(atom.bound) / 3 for atom in m) for m in poly.terms)
    around = len(flag.factors) / 5 + len(flag.indices) / 7 + len(flag.apart) / 3
    return (1 + length / 4 + around) ** 4


def _least_trace(
    parts: Sequence[Part], weights: Sequence[Array], target: Column, deadline: float
) -> list[Array] | None:
    """The diagonals of the numerical solution of least weighted trace, if there is one."""
    program = GramProgram(part.matrix.normalised() for part in parts)
    if not target.keys() <= program.rows.keys():
        return None
    top = max(max(c, -c) for c in target.values())
    problem = program.conic({k: c / top for k, c in target.items()}, list(map(np.diag, weights)))
    factors = 1 / abs(problem.a).max(axis=1).toarray().ravel()
    b = problem.b * factors
    problem = sdp.ConicProgram(
        problem.cone, problem.a * factors[:, None], b / abs(b).max(), problem.c
    )
    solution = sdp.solve(
        problem, sdp.INTERIOR, tolerance=1e-7, time_limit=deadline - time.monotonic()
    )
    return [np.diag(gram) for gram in solution.grams] if solution.usable else None
