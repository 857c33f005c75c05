"""What an expression means: from a syntax tree to a polynomial in normal form."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from math import comb, prod

from sosproof import limits
from sosproof.algebra import Atom, Poly, require_short
from sosproof.elaborate.names import Definition, Namespace, match_indices
from sosproof.errors import InputError
from sosproof.kernel import Relation
from sosproof.syntax import tree as s

_NOT_POLYNOMIAL = (
    "dividing by an unknown is not polynomial; multiply the denominator out, "
    "or add a variable r with r*t == 1 and write r for 1/t"
)


class Elaborator:
    """Reads some text in a namespace, and notes the greatest degree that it has inside a `pE`."""

    def __init__(self, names: Namespace) -> None:
        self._names = names
        self.pe_degree: int | None = None

    def definition(self, node: s.Let) -> Definition:
        formals, poly = self._names.index_list(node.indices, distinct=True), self.poly(node.body)
        return Definition(formals, poly, node.body, self.pe_degree)

    def relation(self, link: s.Link) -> Relation:
        left, right = self.poly(link.left), self.poly(link.right)
        match link.at.kind:
            case "<=" | "<":
                return Relation(right - left, ">" if link.at.kind == "<" else ">=")
            case ">=" | ">":
                return Relation(left - right, ">" if link.at.kind == ">" else ">=")
        return Relation(left - right, "==" if link.at.kind == "==" else "!=")

    def poly(self, node: s.Expression) -> Poly:
        try:
            return self._poly(node)
        except InputError as error:
            raise node.at.locate(error) from None

    def _poly(self, node: s.Expression) -> Poly:
        match node:
            case s.Name():
                return self._name(node)
            case s.Number(at, value):
                self._doubt(node, "e" in at.text.lower())
                return Poly.of(value)
            case s.Product(_, factors):
                return self._product(factors)
            case s.Sum(_, terms):
                return Poly.sum(self.poly(t) if sign == "+" else -self.poly(t) for sign, t in terms)
            case s.Power(_, base, exponent):
                poly, name = self.poly(base), base.at.text
                is_bare = isinstance(base, s.Name) and not base.indices
                self._doubt(node, is_bare and len(name) > 1 and name in self._names.undeclared)
                return _power(poly, self.exponent(exponent))
            case s.Binder(at, _, body) if at.text == "pE":
                poly = self.poly(body)
                self._mention_pe(poly.degree)
                return poly.expectation()
            case s.Binder(at, tokens, body) if at.text != "others":
                indices = self._names.index_list(tokens, distinct=True)
                poly = self.poly(body).average(*indices)
                for index in indices if at.text == "sum" else ():
                    poly *= Poly.size(index.sort)
                return poly
        raise node.at.error(f"'{node.at.text}' gives a fact, but a polynomial is needed here")

    def _doubt(self, node: s.Number | s.Power | s.Name, is_doubtful: bool) -> None:
        if is_doubtful and not self._names.is_closed:
            self._names.doubtful.append(node)

    def _mention_pe(self, degree: int | None) -> None:
        if degree is not None:
            self.pe_degree = max(self.pe_degree or 0, degree)

    def _name(self, node: s.Name) -> Poly:
        definition, indices = self._names.resolve(node)
        self._mention_pe(definition.pe_degree)
        self._doubt(node, bool(node.applied and definition.body and not definition.poly.constant))
        names = match_indices(node.at, definition.formals, self._names.index_list(indices))
        return definition.poly.rename(names) if names else definition.poly

    def exponent(self, node: s.Expression) -> int:
        value = node.value if isinstance(node, s.Number) else self.poly(node).constant
        if value is None:
            raise node.at.error("an exponent must be a whole number, not an unknown")
        if value.denominator != 1:
            raise node.at.error(
                "a fractional power is not a polynomial; for a root of t, "
                "add a variable r with r >= 0 and r^2 == t"
            )
        return value.numerator

    def _product(self, factors: Iterable[tuple[str, s.Expression]]) -> Poly:
        polys = [(operator, node.at, self.poly(node)) for operator, node in _flattened(factors)]
        result = _multiplied([poly for operator, _, poly in polys if operator == "*"])
        for _, at, divisor in (row for row in polys if row[0] == "/"):
            try:
                result = _quotient(result, divisor)
            except InputError as error:
                raise at.locate(error) from None
        return result


def _flattened(factors: Iterable[tuple[str, s.Expression]]) -> Iterator[tuple[str, s.Expression]]:
    """With inner products opened, so that the size in `(1/n)*sum[i](p[i])` meets its sum."""
    for operator, node in factors:
        if operator == "*" and isinstance(node, s.Product):
            yield from _flattened(node.factors)
        else:
            yield operator, node


def _multiplied(factors: Sequence[Poly]) -> Poly:
    if len(factors) > 8:
        # Refused before the work. The estimate is from above, so it gets a wide margin.
        atoms = len({atom for poly in factors for atom in poly.atoms})
        degree = sum(max(map(len, poly.terms), default=0) for poly in factors)
        limits.require("exponent", degree, "the degree of a product")
        most = min(prod(len(poly.terms) for poly in factors), comb(atoms + degree, atoms))
        limits.require("terms", most // 100, "the number of terms of a product")
    return prod(factors[1:], start=factors[0])


def _power(base: Poly, exponent: int) -> Poly:
    value = base.constant
    if value is None:
        if exponent < 0:
            raise InputError(_NOT_POLYNOMIAL)
        return base**exponent
    if value == 0 and exponent < 0:
        raise InputError("division by zero")
    require_short(max(abs(value.numerator), value.denominator), abs(exponent))
    return Poly.of(value**exponent)


def _quotient(dividend: Poly, divisor: Poly) -> Poly:
    """Divide by a number, or by sizes that every term has, as in `sum[i](p[i])/n`."""
    if not divisor:
        raise InputError("division by zero")
    if len(divisor.terms) > 1 or any(symbol.kind != "size" for symbol in divisor.symbols):
        raise InputError(_NOT_POLYNOMIAL)
    [(sizes, scale)] = divisor.terms.items()
    terms: list[tuple[tuple[Atom, ...], Fraction]] = []
    for monomial, c in dividend.terms.items():
        atoms = list(monomial)
        for size in sizes:
            if size not in atoms:
                raise InputError("only a sum can be divided by its size; multiply the size out")
            atoms.remove(size)
        terms.append((tuple(atoms), c / scale))
    return Poly(terms)
