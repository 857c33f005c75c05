"""The signs and the defining equations of roots, norms and reciprocals."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from itertools import combinations

from sosproof.algebra import Poly, radicals
from sosproof.algebra.opening import entry_poly
from sosproof.elaborate.expressions import guarded
from sosproof.errors import ProofError
from sosproof.kernel import Relation, Theorem, rules
from sosproof.tactics.closing import close
from sosproof.tactics.derived import positive_size, product, scale, total
from sosproof.tactics.distinct import Distinct, guard_of, unguarded

Lookup = Callable[[Relation], Theorem | None]  # a known fact that says this, if there is one


def nonnegative(poly: Poly, lookup: Lookup = lambda _: None) -> Theorem:
    """`poly >= 0` for a product of roots, sizes, deltas and reciprocals of known sign."""
    if poly.constant is not None:
        return rules.constant(poly.constant)
    if all(symbol.kind == "delta" for symbol in poly.symbols) and poly * poly == poly:
        return rules.square(poly)
    if len(poly.terms) > 1:
        raise ProofError("nothing shows that this is nonnegative")
    [(monomial, c)] = poly.terms.items()
    factors = [_nonnegative_atom(Poly.of_atom(atom), lookup) for atom in monomial]
    return scale(product(factors), c)


def _nonnegative_atom(atom: Poly, lookup: Lookup) -> Theorem:
    symbol, found = min(atom.symbols), radicals.as_radical(atom)
    if symbol.kind == "size":
        return positive_size(symbol.name)
    if symbol.kind == "inverse":
        return rules.divide(rules.constant(1), positive_size(symbol.name), atom)
    if symbol.kind == "delta":
        return rules.square(atom)
    if known := lookup(Relation(atom, ">=")):
        return known
    if found is None or found[1].order != radicals.RECIPROCAL:
        return rules.sign(atom)
    denominator = radicals.radicand(found[0])
    if positive := lookup(Relation(denominator, ">")):
        one = rules.add(rules.define(atom, positive), rules.constant(1))
        return rules.divide(one, positive, atom)
    # 1/t == t*(1/t)^2
    sign, nonzero = lookup(Relation(denominator, ">=")), lookup(Relation(denominator, "!="))
    equation = rules.define(atom, *filter(None, [nonzero]))
    square = rules.multiply(sign or nonnegative(denominator, lookup), rules.square(atom))
    return rules.add(square, rules.multiple(equation, -atom))


def squared_norm(norm: Poly) -> Theorem:
    """That the sum of squares under a norm is nonnegative."""
    if (found := radicals.as_radical(norm)) is None:
        raise ProofError("this is not a norm")
    entries, axes = radicals.argument(found[0])
    return reduce(total, reversed(axes), rules.square(entries))


def properties(polys: Iterable[Poly], lookup: Lookup) -> Iterator[Theorem]:
    """The equation of each radical in `polys` that `lookup` shows to be defined, and its sign."""
    polys, symbols = radicals.nested(polys)
    atoms = [Poly.of_atom(atom) for poly in polys for atom in sorted(poly.atoms)]
    relations = (Relation(poly, kind) for poly in polys for kind in (">=", ">"))
    guards = [guard_of(unguarded(relation)[1]) for relation in relations]
    for symbol in symbols:
        here = dict.fromkeys(a for a in atoms if radicals.as_radical(a) and symbol in a.symbols)
        for radical in here or [entry_poly(radicals.generic(symbol))]:
            condition = rules.domain(radical)
            if condition is None or condition.poly.constant is not None:
                yield rules.define(radical, *([close(condition)] if condition else []))
            elif known := lookup(condition):
                yield rules.define(radical, known)
            else:
                yield from guarded_definitions(radical, condition, lookup, guards)
            try:
                yield nonnegative(radical, lookup)
            except ProofError:
                continue


def guarded_definitions(
    radical: Poly, condition: Relation, lookup: Lookup, guards: Iterable[Poly] = ()
) -> Iterator[Theorem]:
    """The radical's equation `for i != j`, if `lookup` has its `condition` only there.

    It tries the radical's own pairs of indices, each and all together, and then the `guards`.
    """
    pairs = combinations(sorted(radical.free), 2)
    deltas = [Poly.delta(i, j) for i, j in pairs if i.sort == j.sort]
    for guard in dict.fromkeys([*(1 - delta for delta in deltas), guard_of(deltas), *guards]):
        if guard.atoms and (known := lookup(where := guarded(condition, guard))):
            case = Distinct(guard)
            exponent = 2 if condition.kind == "!=" else 1
            if known.poly != where.poly**exponent:  # a sign shows that it is not 0
                known = rules.multiply(known, known)
            equation = rules.define(radical, case.restated(known, condition.poly**exponent))
            yield case.discharged(equation, equation.relation)
            return


def defined(value: Poly, equation: Poly, premises: Sequence[Theorem]) -> Theorem:
    """`equation == 0`, which defined a radical that a substitution has turned into `value`.

    A reciprocal may have become a product of several, and a root a number.
    """

    def lookup(condition: Relation) -> Theorem | None:
        for premise in premises:
            try:
                return close(condition, [premise])
            except ProofError:
                continue
        return None

    equations = (t for t in properties([value], lookup) if t.kind == "==")
    return close(Relation(equation, "=="), list(equations))
