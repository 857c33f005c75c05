"""The quotient against dense linear algebra on all multiples of the equalities."""

from itertools import product

import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy.polys.matrices import DomainMatrix

from sosproof.algebra import Poly, Symbol
from sosproof.exact.rationals import fraction
from sosproof.sos.quotient import Quotient

X = [Poly.entry(Symbol(name)) for name in "xyz"]
ATOMS = sorted(atom for x in X for atom in x.atoms)


def powers(degree):
    return [e for e in product(range(degree + 1), repeat=3) if sum(e) <= degree]


def power(e):
    return X[0] ** e[0] * X[1] ** e[1] * X[2] ** e[2]


def polys(degree, most):
    terms = st.tuples(st.sampled_from(powers(degree)), st.sampled_from([1, -1, 1, -1, 2, -3]))
    lists = st.lists(terms, min_size=1, max_size=most)
    return lists.map(lambda chosen: Poly.sum(c * power(e) for e, c in chosen))


def rank(rows, degree):
    columns = [next(iter(power(e).terms)) for e in powers(degree)]
    table = [[int(row.terms.get(m, 0)) for m in columns] for row in [*rows, Poly()]]
    return DomainMatrix.from_list(table, sympy.QQ).rank()


def multiples(equalities, degree):
    return [h * power(e) for h in equalities for e in powers(degree - h.degree)]


SYSTEMS = st.lists(polys(2, 2) | polys(2, 4) | polys(3, 2), max_size=4)


@settings(max_examples=120)
@given(SYSTEMS, st.integers(2, 4))
def test_exactly_the_multiples_within_the_degree_vanish(equalities, degree):
    quotient, rows = Quotient(ATOMS, equalities, degree), multiples(equalities, degree)
    assert not any(quotient.form(row) for row in rows)
    assert len(quotient.basis(degree)) == len(powers(degree)) - rank(rows, degree)


@settings(max_examples=60)
@given(SYSTEMS, polys(4, 6))
def test_saturating_keeps_the_multiples_and_the_values_on_solutions(equalities, poly):
    quotient = Quotient(ATOMS, equalities, 4, saturate=True)
    assert not any(quotient.form(row) for row in multiples(equalities, 4))

    reduced = Poly({m: fraction(c) for m, c in quotient.form(poly).items()})

    def value(p, point):
        at = dict(zip(ATOMS, point, strict=True))
        return sum(c * sympy.prod(at[atom] for atom in m) for m, c in p.terms.items())

    for point in product((-1, 0, 1), repeat=3):
        if not any(value(h, point) for h in equalities):
            assert value(reduced, point) == value(poly, point)
