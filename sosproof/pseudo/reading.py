"""Text, SymPy and numbers as plain polynomials, and back to names. SymPy is loaded on demand."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Container, Iterable
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

from sosproof.algebra import HIDDEN, Atom, Monomial, Poly
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError
from sosproof.forms import ForEvery
from sosproof.forms import several as several
from sosproof.kernel import Relation
from sosproof.syntax.expressions import parse_expression
from sosproof.syntax.parser import parse_assertion
from sosproof.syntax.printer import text_of

_NO_RADICALS = (
    "a relaxation takes polynomials over the rationals; name a root r, with "
    "r >= 0 and r^2 == t, and a quotient q, with q*t == 1"
)


def polynomial(value: object) -> Poly:
    """Read an expression. A float stands for its shortest decimal."""
    if isinstance(value, Poly):
        return _plain(value)
    if isinstance(value, str):
        return _plain(Scope().poly(parse_expression(value)))
    if isinstance(value, Rational):
        return Poly.of(Fraction(int(value.numerator), int(value.denominator)))
    if isinstance(value, Real):
        if not math.isfinite(value):
            raise InputError(f"{value} is not a finite number")
        return Poly.of(Fraction(repr(float(value))))
    from sosproof.symbolic import to_poly

    return _plain(to_poly(value))


def relations(value: object) -> list[Relation]:
    """Read a relation, or the links of a chain such as "0 <= x <= 1"."""
    if isinstance(value, Relation):
        return [Relation(_plain(value.poly), value.kind)]
    if isinstance(value, str):
        if (assertion := parse_assertion("given", value)).quantifier:
            raise InputError(f"a plain relation is needed here, not '{value}'")
        found = Scope().read(assertion, is_given=True)
    else:
        from sosproof.symbolic import to_reading

        found = to_reading(value)
    if any(condition.relation.poly.constant is None for condition in found.domain):
        raise InputError(_NO_RADICALS)  # one that has cancelled would leave its condition unmet
    return [Relation(_plain(relation.poly), relation.kind) for relation in found.relations]


def to_sympy(poly: Poly) -> Any:
    from sosproof import symbolic

    return symbolic.to_sympy(poly)


def quantified(text: str) -> ForEvery | None:
    """Read `sos v: ...` or `forall v with ...: ...`."""
    assertion = parse_assertion("given", text)
    if assertion.quantifier is None:
        return None
    word, members, conditions = assertion.quantifier
    if any(member.sizes for member in members):
        raise InputError("a relaxation has a fixed size, so it binds scalars only")
    names, links = [member.at.text for member in members], list(map(text_of, assertion.links))
    return ForEvery(names, links, list(map(text_of, conditions)), word.text == "sos")


def unknowns(values: object) -> list[Atom]:
    """Read variables, given one by one or as names in one string."""
    atoms: list[Atom] = []
    if getattr(values, "is_Matrix", False) and hasattr(values, "flat"):
        values = values.flat()
    for value in values.replace(",", " ").split() if isinstance(values, str) else several(values):
        poly = polynomial(value)
        if poly.degree != 1 or list(poly.terms.values()) != [1] or len(poly.atoms) != 1:
            raise InputError(f"{value} is not a variable")
        atoms += poly.atoms
    if len(set(atoms)) < len(atoms):
        raise InputError("a variable is listed twice")
    return atoms


def inside(atom: Atom) -> Monomial:
    """The monomial m of the atom pE(m)."""
    return tuple(sorted(a for entry in atom.entries for a in Poly.entry(entry.symbol).atoms))


def without_pe(poly: Poly, bound: Container[Atom] = ()) -> tuple[Poly, bool]:
    """The p of a linear expression pE(p), and True; a polynomial without pE, and False.

    The variables in `bound` are constants to pE, so they may stand outside it.
    """
    if not any(atom.moment_degree for atom in poly.atoms):
        return poly, False

    def opened(monomial: Monomial) -> Monomial:
        others = [atom for atom in monomial if atom not in bound]
        if others[1:] or not all(atom.moment_degree for atom in others):
            raise InputError(
                "an expression with pE must be linear in pE values, with no variable outside them; "
                "a convex bound such as pE(x)^2 <= pE(y) is PSD([[1, pE(x)], [pE(x), pE(y)]])"
            )
        return tuple(sorted(a for atom in monomial for a in inside(atom)))

    return Poly((opened(m), c) for m, c in poly.terms.items()), True


def name(atom: Atom) -> str:
    return atom.entries[0].symbol.name


def in_reading_order(atoms: Iterable[Atom]) -> list[Atom]:
    """By name, with x2 before x10."""
    return sorted(atoms, key=lambda a: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name(a)))


def label(monomial: Monomial) -> str:
    counts = Counter(in_reading_order(monomial))
    return "*".join(name(a) + (f"^{k}" if k > 1 else "") for a, k in counts.items()) or "1"


def _plain(poly: Poly) -> Poly:
    for atom in poly.atoms:
        for symbol, slots in atom.entries:
            if symbol.radical:
                raise InputError(_NO_RADICALS)
            if symbol.kind != "var" or len(slots) != 1 or slots[0].sort != HIDDEN.sort:
                raise InputError(
                    f"'{symbol.name}' is not a scalar variable; a relaxation has a fixed size, so "
                    "write sums out and give every size and parameter its value"
                )
    return poly
