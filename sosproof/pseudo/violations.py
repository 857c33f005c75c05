"""The exact check of a rational functional, and the polynomial that shows where it fails.

Every localising matrix must be PSD, by the kernel's test, and every multiple of an equality must
have the value 0. Where a matrix M is not PSD, a vector v with v^T M v < 0 gives the polynomial.
"""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from math import gcd, lcm
from typing import Any

import numpy as np
from flint import fmpq

from sosproof import limits
from sosproof.algebra import Monomial, Poly
from sosproof.errors import ProofError, SolverError
from sosproof.exact.echelon import row_echelon
from sosproof.exact.rationals import exact, fraction
from sosproof.kernel.psd import is_psd
from sosproof.pseudo import reading
from sosproof.pseudo.constraints import Constraint
from sosproof.pseudo.functionals import SQUARES, ExactFunctional, localising_forms
from sosproof.render.polynomials import show
from sosproof.sos import GramProgram, LinearMatrix
from sosproof.sos.monomials import as_poly

Rows = Sequence[Sequence[Fraction]]


class Violation(ProofError):
    """A pE fails a constraint g, at the multiplier q.

    For an inequality, `value` is pE(q^2 g) < 0, where g is 1 for positivity itself. For an
    equality it is pE(q g) != 0. `polynomial` and `constraint` give q and g in SymPy.
    """

    def __init__(self, q: Poly, g: Poly, value: Fraction, is_equation: bool = False) -> None:
        if is_equation:
            weighted = show(g, most=200) if q.constant else f"{show(q)}*({show(g, most=200)})"
            message = f"the equality {show(g, most=200)} == 0 fails: pE({weighted}) = {value}"
        elif g == SQUARES.poly:
            message = f"positivity fails: pE(q^2) = {value} for q = {show(q, most=400)}"
        else:
            message = (
                f"the inequality g >= 0 fails for g = {show(g, most=200)}: "
                f"pE(q^2*g) = {value} for q = {show(q, most=400)}"
            )
        super().__init__(message)
        self._q, self._g, self.value, self._is_equation = q, g, value, is_equation

    def __reduce__(self) -> tuple[type[Violation], tuple[object, ...]]:
        return Violation, (self._q, self._g, self.value, self._is_equation)

    @property
    def polynomial(self) -> Any:
        return reading.to_sympy(self._q)

    @property
    def constraint(self) -> Any:
        return reading.to_sympy(self._g)


def check(functional: ExactFunctional, constraints: Iterable[Constraint]) -> None:
    """Raise `Violation` unless positivity and the constraints hold, as far as the degree goes."""
    for constraint in sorted([SQUARES, *constraints], key=lambda c: not c.is_equation):
        basis = functional.quotient.basis(constraint.room(functional.quotient.degree))
        if constraint.is_equation:
            limits.require("evaluations", len(basis) * len(constraint.poly.terms), "an equality")
            for m in basis:
                if value := functional.exactly(constraint.poly, m):
                    raise Violation(as_poly(m), constraint.poly, value, is_equation=True)
        elif basis and constraint.kernel:
            _check_some_gram_matrix(functional, constraint, basis)
        elif basis:
            _check_matrix(functional, constraint, basis)


def is_semidefinite(rows: Rows) -> bool:
    """A symmetric matrix is congruent to its part on a column basis, padded with zeros.

    That part is nonsingular, and the kernel's test is far quicker on a definite matrix.
    """
    pivots = row_echelon(rows)[1] if len(rows) > 20 else range(len(rows))
    return is_psd([[rows[i][j] for j in pivots] for i in pivots])


def negative_direction(rows: Rows) -> list[int]:
    """Coprime integers v with v^T M v < 0, for a symmetric M that is not PSD.

    This is Gram-Schmidt in the form M, which stops at the first row that shows the fault, so v
    uses only the earliest rows that it can.
    """
    matrix = np.array([list(map(exact, row)) for row in rows], dtype=object)
    done: list[tuple[Any, Any, fmpq]] = []  # each u, with M u and u^T M u
    for k, image in enumerate(matrix):
        v = np.array([fmpq(int(j == k)) for j in range(len(matrix))], dtype=object)
        for u, mu, square in done:
            if c := mu[k] / square:
                v, image = v - u * c, image - mu * c
        if image[k] > 0:
            done.append((v, image, image[k]))
        elif image.any():
            if not image[k]:  # a null vector that is not in the kernel: move off it
                j = int(np.flatnonzero(image)[0])
                v = v * (-(abs(matrix[j, j]) + 1) / (2 * image[j]))
                v[j] += 1
            d = lcm(*(int(c.q) for c in v))
            whole = [int((c * d).p) for c in v]
            return [c // gcd(*whole) for c in whole]
    raise ValueError("the matrix is positive semidefinite")


def _localising(
    functional: ExactFunctional, constraint: Constraint, basis: Sequence[Monomial]
) -> list[list[Fraction]]:
    cells = np.full((constraint.side, len(basis)) * 2, Fraction(0), dtype=object)
    for (a, b), poly in constraint.entries.items():
        cells[a, :, b] = cells[b, :, a] = functional.localising(poly, basis)
    rows: list[list[Fraction]] = cells.reshape(constraint.side * len(basis), -1).tolist()
    return rows


def _check_matrix(
    functional: ExactFunctional, constraint: Constraint, basis: Sequence[Monomial]
) -> None:
    if is_semidefinite(rows := _localising(functional, constraint, basis)):
        return
    parts = np.array(negative_direction(rows), dtype=object).reshape(constraint.side, -1)
    q = [Poly(zip(basis, part, strict=True)) for part in parts]
    entries = constraint.entries.items()
    form = Poly.sum(q[a] * q[b] * g * (1 if a == b else 2) for (a, b), g in entries)
    if constraint.side == 1:
        raise Violation(q[0], constraint.poly, functional.exactly(form))
    raise Violation(Poly.of(1), form, functional.exactly(form))  # the scalarisation q^T G q


def _check_some_gram_matrix(
    functional: ExactFunctional, constraint: Constraint, basis: Sequence[Monomial]
) -> None:
    """For `ForEvery`, an SDP chooses the Gram matrix, which is then tested exactly."""
    if is_semidefinite(rows := _localising(functional, constraint, basis)):
        return
    for poly in constraint.scalarisations():
        scalar = replace(constraint, entries={(0, 0): poly}, side=1, kernel={})
        _check_matrix(functional, scalar, basis)
    [free] = localising_forms(functional.quotient, replace(constraint, entries={}), [basis], 0)
    cells = zip(free.i.tolist(), free.j.tolist(), free.which.tolist(), strict=True)
    forms = {(i, j): {**free.forms[k], (): exact(rows[i][j])} for i, j, k in cells}
    program = GramProgram([matrix := LinearMatrix.of(free.side, forms)])
    program.free({(): 1})
    found = program.moments([1], time.monotonic() + limits.TIMEOUT)
    if found is None or not is_semidefinite(evaluated(matrix, found)):
        raise SolverError(
            "no exact Gram matrix was found for a ForEvery constraint, which does not show that "
            "there is none; tau() gives a numerical measure"
        )


def evaluated(matrix: LinearMatrix, moments: dict[Any, Fraction]) -> list[list[Fraction]]:
    """A matrix of linear forms at exact moments."""
    y = {key: exact(value) for key, value in moments.items()}
    values = [sum((exact(c) * y.get(k, 0) for k, c in f.items()), fmpq()) for f in matrix.forms]
    table = np.full((matrix.side,) * 2, Fraction(0), dtype=object)
    entries = np.array(list(map(fraction, values)), dtype=object)[matrix.which]
    table[matrix.i, matrix.j] = table[matrix.j, matrix.i] = entries
    rows: list[list[Fraction]] = table.tolist()
    return rows
