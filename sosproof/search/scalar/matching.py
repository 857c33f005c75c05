"""Coefficient matching: an ansatz as a Gram program, reduced by symmetry (Gatermann and Parrilo).

For each orbit of monomials, the coefficients of `goal` and of `sum of weight * b^T X b + sum of
multiples of the equalities` have the same total. Averaging over the group makes them equal.
"""

from __future__ import annotations

from fractions import Fraction
from functools import partial
from itertools import product
from operator import add

import numpy as np

from sosproof import limits
from sosproof.exact import polynomials as P
from sosproof.exact import rationals
from sosproof.exact.polynomials import Exponents, Polynomial
from sosproof.search.scalar.ansatz import Ansatz, Ansatzes, Summand
from sosproof.search.scalar.symmetry import Permutation
from sosproof.search.scalar.zeros import Zeros
from sosproof.sos import GramProgram, Products

_Column = dict[int, Fraction | int]

_BITS = 12  # for each exponent in a monomial's code
_WORTH_SPLITTING = 12  # the side of a block


class Matching:
    """A row for each orbit of monomials. A monomial's code is an integer: products are sums."""

    def __init__(self, ansatzes: Ansatzes, ansatz: Ansatz, zeros: Zeros | None) -> None:
        self._group, self._size = ansatz.group, ansatzes.claim.size
        self._rows: dict[int, int] = {}
        limits.spend(int(ansatz.overhead) // 3)
        claim, self.program = ansatzes.claim, GramProgram()
        for block in ansatz.blocks:
            weight = ansatzes.weight(block.weight)
            is_denominator = block.role == "denominator"
            terms = _coded(-weight * claim.goal if is_denominator else weight)
            products = Products.of(list(map(_code, block.basis)), add)
            self.program.block(
                products.matrix(partial(self._column, terms)),
                () if zeros is None or is_denominator else zeros.kernel(block),
                self._spans(block),
            )
        equalities = [_coded(fact.poly) for fact in claim.equalities]
        for k, monomial in ansatz.multiples:
            self.program.free(self._column(equalities[k], _code(monomial)))

    def column(self, poly: Polynomial) -> _Column:
        return self._column(_coded(poly), 0)

    def _column(self, terms: _Column, shift: int) -> _Column:
        if self._group.order == 1:
            return {code + shift: c for code, c in terms.items()}
        total: _Column = {}
        for code, c in terms.items():
            row = self._row(code + shift)
            total[row] = total.get(row, 0) + c
        return total

    def _row(self, code: int) -> int:
        if code not in self._rows:
            monomial = tuple(code >> _BITS * k & (1 << _BITS) - 1 for k in range(self._size))
            orbit = self._group.orbit(monomial, Permutation.monomial)
            self._rows.update(dict.fromkeys(map(_code, orbit), code))
        return self._rows[code]

    def _spans(self, block: Summand) -> list[list[list[int]]] | None:
        """The common eigenspaces of commuting involutions that keep the block."""
        side = len(block.basis)
        if side < _WORTH_SPLITTING:
            return None
        places, eye = {m: k for k, m in enumerate(block.basis)}, np.eye(side, dtype=int)
        chosen: list[np.typing.NDArray[np.intp]] = []
        for g in self._group.generators:
            images = np.array([places.get(g.monomial(m), -1) for m in block.basis])
            keeps = g.weight(block.weight) == block.weight and images.min() >= 0
            commutes = all((images[other] == other[images]).all() for other in chosen)
            if keeps and commutes and (images[images] == np.arange(side)).all():
                chosen.append(images)
        if not chosen:
            return None
        spans = []
        for signs in product((1, -1), repeat=len(chosen)):
            vectors = eye
            for sign, images in zip(signs, chosen, strict=True):
                vectors = vectors + sign * vectors[:, images]
            # The rows from one orbit are proportional, so the first of them is enough.
            is_first = vectors.any(axis=1) & ((vectors != 0).argmax(axis=1) == np.arange(side))
            spans.append(np.sign(vectors[is_first]).tolist())
        return spans


def _code(monomial: Exponents) -> int:
    return sum(e << _BITS * k for k, e in enumerate(monomial))


def _coded(poly: Polynomial) -> _Column:
    values = (int(c.p) if c.q == 1 else rationals.fraction(c) for c in poly.coeffs())
    return dict(zip(map(_code, P.monomials(poly)), values, strict=True))
