"""Functionals that need no solver: from a distribution, a table of moments, or a formula."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from numbers import Rational
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sosproof.algebra import Atom, Monomial, Poly
from sosproof.errors import InputError, ProofError
from sosproof.kernel import Moments, Relation, Statement, expand
from sosproof.pseudo import reading, violations
from sosproof.pseudo.constraints import Constraint, scalar
from sosproof.pseudo.functionals import ExactFunctional, Functional, Points
from sosproof.sos.monomials import as_poly

NEGATIVE_WEIGHT = "the weight is not nonnegative under this pE; use a sum of squares"


def rational(value: object, what: str) -> Fraction:
    """An integer, a fraction, or text such as "1/3". A float is exact only if it is whole."""
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, float) and value.is_integer():
        return Fraction(value)
    if isinstance(value, str) and (number := reading.polynomial(value).constant) is not None:
        return number
    raise InputError(f"{what} must be exact, such as Fraction(1, 3) or '1/3', not {value!r:.40}")


def distribution(
    atoms: Sequence[Atom], points: ArrayLike, weights: ArrayLike | None, degree: int, exact: bool
) -> Functional:
    """The expectation under weights on the rows of `points`."""

    def array(values: ArrayLike) -> Any:
        if not exact:
            return np.array(values, dtype=float)
        read = np.vectorize(lambda v: rational(v, "a point or a weight"), otypes=[object])
        return read(np.array(values, dtype=object))

    try:
        table = array(points)
        masses = array([1] * len(table) if weights is None else weights)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError("the points and the weights must be arrays of numbers") from None
    table = table[:, None] if table.ndim == 1 and len(atoms) == 1 else table
    if masses.ndim != 1 or table.shape != (len(masses), len(atoms)):
        raise InputError(
            f"{len(atoms)} variables and {masses.size} weights need points of shape "
            f"({masses.size}, {len(atoms)}), not {table.shape}"
        )
    is_finite = exact or np.isfinite(table).all()
    if not (is_finite and (masses >= 0).all() and 0 < masses.sum() < np.inf):
        raise InputError("the points must be finite, and the weights nonnegative and not all 0")
    shares, column = masses / masses.sum(), {atom: k for k, atom in enumerate(atoms)}
    if not exact:
        return Points(atoms, table, shares)
    return ExactFunctional(
        ExactFunctional.cube(atoms, [], degree),
        lambda m: shares @ table[:, [column[atom] for atom in m]].prod(axis=1),
    )


def table(moments: Mapping[Any, Any], exact: bool) -> tuple[Functional, list[Atom], int]:
    """The functional with these moments, its variables and its degree."""
    known: dict[Monomial, Any] = {(): Fraction(1) if exact else 1.0}
    for key, value in moments.items():
        poly = reading.without_pe(reading.polynomial(key))[0]
        if list(poly.terms.values()) != [1] or not (exact or math.isfinite(value)):
            raise InputError(f"a moment is a monomial and a finite number, not {key}: {value}")
        [monomial] = poly.terms
        known[monomial] = rational(value, f"the moment of {key}") if exact else float(value)
    if known[()] != 1 if exact else not math.isclose(known[()], 1):
        raise InputError(f"a pseudo-expectation gives 1 the value 1, not {known[()]}")
    atoms = reading.in_reading_order({atom for monomial in known for atom in monomial})
    degree = max(map(len, known))
    cube = ExactFunctional.cube(atoms, [], degree)
    for monomial in cube.basis(degree):
        if monomial not in known:
            raise InputError(f"the moment of {reading.label(monomial)} is missing")
    return ExactFunctional(cube, known.__getitem__) if exact else Functional(known), atoms, degree


def subsets(
    atoms: Sequence[Atom], formula: Callable[[frozenset[int]], object], degree: int, signs: bool
) -> tuple[ExactFunctional, list[Constraint]]:
    """The functional on a Boolean cube whose multilinear moments a formula gives, and the cube."""
    if not callable(formula):
        raise InputError("the formula must be a function of a set, such as lambda S: 0 if S else 1")
    place = {atom: k for k, atom in enumerate(atoms)}
    cube = [as_poly((a, a)) - (1 if signs else as_poly((a,))) for a in atoms]

    def moment(monomial: Monomial) -> Fraction:
        subset = frozenset(place[atom] for atom in monomial)
        return rational(formula(subset), f"the formula's value at {set(subset) or 'the empty set'}")

    if (mass := moment(())) != 1:
        raise InputError(f"the formula must give the empty set the value 1, not {mass}")
    functional = ExactFunctional(ExactFunctional.cube(atoms, cube, degree), moment)
    return functional, [scalar(h, is_equation=True) for h in cube]


def reweighted(functional: ExactFunctional, weight: Poly) -> ExactFunctional:
    """p -> pE(weight * p) / pE(weight), which must be positive again."""
    quotient, mass = functional.quotient, functional.exactly(weight)
    if mass <= 0:
        raise InputError(f"the weight has the value {mass}, which is not positive")
    cube = ExactFunctional.cube(
        quotient.atoms, quotient.equalities, quotient.degree - weight.degree
    )
    result = ExactFunctional(cube, lambda m: functional.exactly(weight, m) / mass)
    try:
        violations.check(result, [])
    except violations.Violation:
        raise InputError(NEGATIVE_WEIGHT) from None
    return result


def _is_plain(relation: Relation) -> bool:
    poly = relation.poly
    return not any(a.moment_degree for a in poly.atoms) and not any(s.radical for s in poly.symbols)


def evidence(result: object) -> tuple[ExactFunctional, list[Constraint]]:
    """The moments that a verdict rests on, and the polynomial hypotheses at their sizes."""
    certificate: Any = getattr(result, "certificate", result)
    if not isinstance(moments := getattr(certificate, "moments", None), Moments):
        raise InputError(
            "this holds no pseudo-expectation; prove(..., degree=k) gives one with the verdict "
            "no-proof-at-degree"
        )
    statement, given = certificate.problem.statements[0], list[Relation]()
    polys = [as_poly(monomial) for monomial in moments.values]
    if not moments.are_in_bound_names(statement):
        plain = tuple(h for h in statement.hypotheses if _is_plain(h))
        goal = statement.goal if _is_plain(statement.goal) else Relation(Poly(), ">=")
        with suppress(ProofError, InputError):  # the moments may lack a size of this goal
            given, goals = expand(Statement(plain, goal), moments.at)
            polys += [relation.poly for relation in (*given, *goals)]
    atoms = {atom for poly in polys for atom in poly.atoms}
    constraints = [scalar(r.poly, r.kind == "==") for r in given if r.kind != "!="]
    cube = ExactFunctional.cube(atoms, [r.poly for r in given if r.kind == "=="], moments.degree)
    return ExactFunctional(cube, lambda m: moments(as_poly(m))), constraints
