"""The squares, products and sums in a reason, each in a short form that reads back the same."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterable, Sequence
from fractions import Fraction
from itertools import islice

from sosproof.algebra import Poly
from sosproof.render.abbreviations import factorings
from sosproof.render.entries import is_norm, product_of
from sosproof.render.folding import Folder
from sosproof.render.trees import cites
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of
from sosproof.tactics import weighted_squares

Terms = list[s.Expression]  # the summands of a reason
_LARGEST_FACTORED = 12  # past this order, the LDL factors of a Gram matrix are longer than it is
_LONGEST_NUMBER = 10**40  # a numerator times its denominator, in factors that are worth reading


def square(writer: Folder, weight: Fraction, poly: Poly) -> s.Expression:
    """`weight*poly^2` as it is, with whole numbers inside, or in factors."""
    if poly.constant is not None:
        return build.number(weight * poly.constant**2)
    if writer.has_arrays:  # then `writer` finds the factors, with the sizes of their sums
        ways = islice(factorings(poly), 2)
        choices = [_squared(weight * unit**2, _base(writer, f)) for unit, [(f, _)] in ways]
    else:
        choices = [
            build.scaled(
                weight * unit**2,
                sorted((build.power(_base(writer, f), 2 * k) for f, k in factors), key=_place),
            )
            for unit, factors in factorings(writer.abbreviations.fold(poly))
        ]
    return min(choices, key=lambda node: len(text_of(node)))


def gram(writer: Folder, basis: Sequence[Poly], matrix: Sequence[Sequence[Fraction]]) -> Terms:
    """The squares of an LDL factorisation, or the matrix itself where they would be too long."""
    if len(basis) <= _LARGEST_FACTORED:
        # The order of elimination decides how long the numbers get.
        order = tuple(range(len(basis)))
        by_size = tuple(sorted(order, key=lambda k: matrix[k][k]))
        choices = (
            weighted_squares([basis[k] for k in ks], [[matrix[k][j] for j in ks] for k in ks])
            for ks in dict.fromkeys([order, order[::-1], by_size, by_size[::-1]])
        )
        squares = min(choices, key=lambda squares: _bits(_numbers(squares)))
        numbers = _numbers(squares)
        is_short = all(abs(c.numerator) * c.denominator < _LONGEST_NUMBER for c in numbers)
        if is_short or _bits(numbers) <= _bits(c for row in matrix for c in row):
            return [square(writer, weight, poly) for weight, poly in squares]
    polys = tuple(writer.poly(writer.abbreviations.fold(poly)) for poly in basis)
    rows = tuple(tuple(map(build.number, row)) for row in matrix)
    return [s.Gram(build.token("gram"), polys, rows)]


def multiple(writer: Folder, factor: Poly, equality: s.Expression) -> s.Expression:
    if isinstance(equality, s.Sum) and len(equality.terms) == 1:
        factor, equality = -factor, build.negative(equality)
    factor = writer.abbreviations.fold(factor)
    if len(factor.terms) != 1:
        return build.multiply([writer.poly(factor), equality])
    [(monomial, c)] = factor.terms.items()
    powers = [writer.poly(Poly({monomial: 1}))] if monomial else []
    return build.scaled(c, [*powers, equality])


def product(nodes: Iterable[s.Expression], facts: Container[str], is_strict: bool) -> s.Expression:
    """Numbers first, then variables and squares, then facts, with equal factors as powers.

    An even power that cites no fact is read as a square, which may be 0. So a product that
    `is_strict` keeps such factors apart.
    """
    number, factors = Fraction(1), []
    for c, rest in map(_coefficient, nodes):
        number *= c
        factors += rest
    roots = [f for f in factors if isinstance(f, s.Power) and isinstance(f.exponent, s.Product)]
    merged = [product_of(Fraction(1), roots)] if roots else []
    for node, k in Counter(f for f in factors if f not in roots).items():
        may_merge = k % 2 or not is_strict or cites(node, facts)
        is_power = isinstance(node, s.Name | s.Sum) and may_merge
        merged += [build.power(node, k)] if is_power else [node] * k
    return build.scaled(number, sorted(merged, key=lambda f: (cites(f, facts), *_place(f))))


def added(terms: Iterable[s.Expression]) -> s.Expression:
    """Their sum, without zeros, and with equal terms collected."""
    counts = Counter(term for term in terms if term != build.number(0))
    return build.add(term if k == 1 else _times(k, term) for term, k in counts.items())


def _times(k: int, term: s.Expression) -> s.Expression:
    if isinstance(term, s.Sum) and len(term.terms) == 1:
        return _times(-k, build.negative(term))
    c, factors = _coefficient(term)
    return build.scaled(k * c, factors)


def _place(factor: s.Expression) -> tuple[bool, int, str]:
    """Names come first, with `h2` before `h10`, and other factors keep their order."""
    base = factor.base if isinstance(factor, s.Power) else factor
    name = base.at.text if isinstance(base, s.Name) else ""
    return not name, len(name), name


def _base(writer: Folder, poly: Poly) -> s.Expression:
    """`poly` or its negative, whichever starts with no minus sign."""
    node = writer.poly(poly)
    is_negative = isinstance(node, s.Sum) and node.terms[0][0] == "-"
    return writer.poly(-poly) if is_negative else node


def _squared(weight: Fraction, node: s.Expression) -> s.Expression:
    """`weight*node^2`, factor by factor where that reads back the same."""
    number, factors = _coefficient(node) if isinstance(node, s.Product) else (Fraction(1), [node])
    if any(map(is_norm, factors)):
        return build.scaled(weight, [build.power(node, 2)])
    powers = (
        build.power(f.base, 2 * f.exponent.value)
        if isinstance(f, s.Power) and isinstance(f.exponent, s.Number)
        else build.power(f, 2)
        for f in factors
    )
    return build.scaled(weight * number**2, powers)


def _coefficient(node: s.Expression) -> tuple[Fraction, Terms]:
    """The numbers of a product, multiplied out, and its other factors."""
    number, rest = Fraction(1), []
    factors = node.factors if isinstance(node, s.Product) else ()
    for sign, factor in factors if factors and "@" not in dict(factors) else [("*", node)]:
        if isinstance(factor, s.Number):
            number *= factor.value if sign == "*" else 1 / factor.value
        else:
            rest.append(factor if sign == "*" else build.quotient(build.number(1), factor))
    return number, rest


def _numbers(squares: Sequence[tuple[Fraction, Poly]]) -> list[Fraction]:
    return [c for weight, poly in squares for c in (weight, *poly.terms.values())]


def _bits(numbers: Iterable[Fraction]) -> int:
    return sum(8 + (c.numerator * c.denominator).bit_length() for c in numbers)
