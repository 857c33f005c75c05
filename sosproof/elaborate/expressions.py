"""What an expression means: from a syntax tree to an array of polynomials in normal form."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import reduce
from itertools import combinations
from math import comb, prod
from typing import assert_never

from sosproof import limits
from sosproof.algebra import Index, Poly, radicals, require_short
from sosproof.elaborate.arrays import Array, identity, renamed
from sosproof.elaborate.lints import LIKE_A_SUM
from sosproof.elaborate.names import Condition, Definition, Namespace, match_indices
from sosproof.errors import InputError
from sosproof.kernel import Relation, rules
from sosproof.kernel.statement import NO_RADICAL_OF_A_VAR
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.lexer import Token
from sosproof.syntax.printer import text_of

_TOKENS_PER_CALL = 200  # a norm or a trace stands for much text in entries, and may take as long
_ARITIES = {"inner": 2, "outer": 2, "min": None, "max": None}  # the others take one argument


class Elaborator:
    """Reads some text in a namespace, and notes what the polynomials alone would not show."""

    def __init__(self, names: Namespace) -> None:
        self.names = names
        self.pe_degree: int | None = None  # the greatest degree inside a `pE`
        self.domain: list[Condition] = []  # where the text is defined

    def definition(self, node: s.Let) -> Definition:
        listed, value = self.names.index_list(node.indices, distinct=True), self.array(node.body)
        formals = (*listed, *value.axes)
        return Definition(formals, value.poly, node.body, self.pe_degree, tuple(self.domain))

    def poly(self, node: s.Expression) -> Poly:
        value = self.array(node)
        if value.shape:
            raise node.at.error(f"a scalar is needed here, but {_shown(node, value)}")
        return value.poly

    def number(self, node: s.Expression) -> Fraction:
        """The value of an exponent."""
        value = node.value if isinstance(node, s.Number) else self.poly(node).constant
        if value is None:
            hint = "; write A.T for a transpose" if node.at.text == "T" else ""
            raise node.at.error(f"an exponent must be a number, not an unknown{hint}")
        return value

    def array(self, node: s.Expression) -> Array:
        try:
            return self._array(node)
        except InputError as error:
            raise node.at.locate(error) from None

    def _array(self, node: s.Expression) -> Array:
        match node:
            case s.Name():
                return self._name(node)
            case s.Number(at):
                self._doubt(node, "e" in at.text.lower())
                return Array(Poly.of(node.value))
            case s.Product(_, factors):
                return self._product(factors)
            case s.Sum(_, terms):
                values = self.alike([term for _, term in terms])
                polys = (
                    v.poly if sign == "+" else -v.poly
                    for (sign, _), v in zip(terms, values, strict=True)
                )
                return Array(Poly.sum(polys), values[0].shape)
            case s.Power(_, base, exponent):
                value = self._power(base, self.number(exponent))
                self._doubt_power(node)
                return value
            case s.Binder(at) if at.text != "others":
                return self._binder(node)
            case s.Call():
                return self._call(node)
            case s.Subscript(at, base, indices):
                value = self.array(base)
                return self._entry(at._replace(text=text_of(base)), value.poly, value.axes, indices)
            case s.Binder() | s.Instance() | s.Gram():
                raise InputError(f"'{node.at.text}' gives a fact, but a polynomial is needed here")
        assert_never(node)

    def alike(self, nodes: Sequence[s.Expression]) -> list[Array]:
        """Arrays of one shape. The number 0 takes the shape of the others."""
        values = list(map(self.array, nodes))
        shaped = [(n, v) for n, v in zip(nodes, values, strict=True) if v.shape or not s.is_zero(n)]
        for node, value in shaped[1:]:
            if value.shape != shaped[0][1].shape:
                raise node.at.error(f"{_shown(*shaped[0])}, but {_shown(node, value)}")
        return [Array(value.poly, shaped[0][1].shape) for value in values] if shaped else values

    def _doubt(self, node: s.Number | s.Power | s.Name, is_doubtful: bool) -> None:
        if is_doubtful and not self.names.is_closed:
            self.names.doubtful.append(node)

    def _doubt_power(self, node: s.Power) -> None:
        """`xy^2` may be x*y^2, and `x^2e+1` may be x^2*e + 1."""
        name, at = node.base.at.text, node.exponent.at
        is_bare = isinstance(node.base, s.Name) and not node.base.indices
        self._doubt(node, is_bare and len(name) > 1 and name in self.names.undeclared)
        if isinstance(node.exponent, s.Number) and (match := LIKE_A_SUM.fullmatch(at.text)):
            message = (
                f"the exponent '{at.text}' is read as a number, which has no '{match[2]}' in it; "
                "write that number out, or write the *"
            )
            self.names.remark(at, message, is_question=match[2] in self.names.values)

    def _mention_pe(self, degree: int | None) -> None:
        if degree is not None:
            self.pe_degree = max(self.pe_degree or 0, degree)

    def _name(self, node: s.Name) -> Array:
        if self.names.is_delta(node):
            self.names.needs_version(2)
            return Array(Poly.delta(*self.names.index_list(node.indices)))
        definition, tokens = self.names.resolve(node)
        if definition.body and self.names.hidden:
            for symbol in sorted(radicals.symbols_of(definition.poly) & {*self.names.hidden}):
                raise node.at.error(
                    f"'{node.at.text}' is defined outside the quantifier, so its '{symbol.name}' "
                    "is not the bound one; write the expression out here"
                )
        self._mention_pe(definition.pe_degree)
        self._doubt(node, bool(node.applied and definition.body and not definition.poly.constant))
        if definition.domain:
            given = self.names.index_list(tokens)
            names = match_indices(node.at, definition.formals[: len(given)], given)
            for condition in definition.domain:
                closed = condition.closed | (condition.relation.poly.free - names.keys())
                self.domain.append(self.names.moved(condition._replace(closed=closed), names))
        return self._entry(node.at, definition.poly, definition.formals, tokens)

    def _entry(self, at: Token, poly: Poly, formals: Sequence[Index], tokens: s.Tokens) -> Array:
        """Leaving out trailing indices gives an array."""
        given = self.names.index_list(tokens)
        match_indices(at, formals, given)
        if len(given) == len(formals):
            return Array(renamed(poly, formals, given))
        self.names.needs_version(2)
        array = Array(poly, tuple(index.sort for index in formals[len(given) :]))
        return array._replace(poly=renamed(poly, formals, (*given, *array.axes)))

    def _binder(self, node: s.Binder) -> Array:
        if node.at.text == "pE":
            poly, shape = self.array(node.body)
            if any(symbol.radical and symbol.kind == "var" for symbol in poly.symbols):
                raise InputError(NO_RADICAL_OF_A_VAR)
            self._mention_pe(poly.degree)
            return Array(poly.expectation(), shape)
        indices = self.names.index_list(node.indices, distinct=True)
        first = len(self.domain)
        with self.different([node.indices] * node.distinct) as guard:
            poly, shape = self.array(node.body)
        self.domain[first:] = (
            c._replace(closed=c.closed | {*indices}) for c in self.domain[first:]
        )
        if node.at.text == "array":
            self.names.needs_version(2)
            return Array.over(poly * guard, (*indices, *Array(poly, shape).axes))
        poly = poly * guard if node.distinct else poly
        return Array(
            poly.total(*indices) if node.at.text == "sum" else poly.average(*indices), shape
        )

    @contextmanager
    def different(self, lists: Sequence[s.Tokens]) -> Iterator[Poly]:
        """Give 1 where each list of indices is distinct and 0 elsewhere; limit the domain to it."""
        guard, first = Poly.of(1), len(self.domain)
        for tokens in lists:
            self.names.needs_version(2)
            for pair in combinations(self.names.index_list(tokens, distinct=True), 2):
                guard *= 1 - Poly.delta(*pair)
        yield guard
        for k, condition in enumerate(self.domain[first:] if lists else (), first):
            relation, link, closed = self.names.moved(condition, {i: i for i in guard.free})
            link = link._replace(distinct=(*link.distinct, *lists))
            self.domain[k] = Condition(guarded(relation, guard), link, closed)

    def _product(self, factors: Sequence[tuple[str, s.Expression]]) -> Array:
        values = [
            Array(self._reciprocal(f)) if sign == "/" else self.array(f) for sign, f in factors
        ]
        for k, power in _running_on(factors):
            self._after_exponent(power, factors[k][1], values[k].poly)
        if not any(value.shape for value in values) and all(sign != "@" for sign, _ in factors):
            poly = _multiplied([value.poly for value in values])
            is_new = any(symbol.kind == "inverse" for symbol in poly.symbols)
            self.names.needs_version(2 if is_new else 1)
            return Array(poly)
        self._check_factors([factor for _, factor in factors], values)
        result = values[0]
        for k, ((sign, node), value) in enumerate(zip(factors[1:], values[1:], strict=True), 1):
            left = factors[0][1] if k == 1 else s.Product(node.at, tuple(factors[:k]))
            fits = result.shape[-1:] == value.shape[:1] != () and len(value.shape) <= 2
            if (not fits) if sign == "@" else (result.shape and value.shape):
                advice = "these do not fit '@'" if sign == "@" else "write @, <u, v> or outer(u, v)"
                raise node.at.error(f"{_shown(left, result)} and {_shown(node, value)}; {advice}")
            if sign == "@" and _is_column_times_row(factors[k - 1][1], values[k - 1], node, value):
                self.names.remark(
                    node.at,
                    "the .T of a vector changes nothing, so this is an inner product; "
                    "write outer(u, v) for the matrix, or <u, v>",
                )
            result = result.times(value) if sign == "@" else result.outer(value)
        return result

    def _after_exponent(self, power: s.Power, node: s.Expression, poly: Poly) -> None:
        """`x^2y` is a product, but `x^2k` is what is left of x^{2k} once it is pasted."""
        is_number = poly.constant is not None and not isinstance(node, s.Number)
        has_letter = any(part.at.text in ("k", "m", "n") for part in s.walk(node))
        if is_number or (has_letter and node.at.text in self.names.undeclared):
            first, second = text_of(power), text_of(node)
            message = (
                f"'{second:.40}' is read as a factor of {first:.40}, and not as a part of its "
                "exponent; write the *, or put the exponent in brackets"
            )
            is_whole = poly.constant is not None and poly.constant.denominator == 1
            self.names.remark(node.at, message, is_question=has_letter and is_whole)

    def _check_factors(self, nodes: Sequence[s.Expression], values: Sequence[Array]) -> None:
        """Refuse `Tr(A)` here, since an error about shapes would come first and hide the cause."""
        for node, value in zip(nodes, values[1:], strict=False):
            if (
                value.shape
                and len(node.at.text) > 1
                and node.at in self.names.only_applied.values()
            ):
                raise node.at.error(
                    f"'{node.at.text}(...)' looks like a function, but those of arrays are tr, "
                    f"norm, outer and eye; for a product write {node.at.text}*(...)"
                )

    def _reciprocal(self, node: s.Expression) -> Poly:
        """Factors are divided by one at a time, so that each has one reciprocal everywhere."""
        match node:
            case s.Product(_, factors) if all(sign == "*" for sign, _ in factors):
                polys = [self._reciprocal(factor) for _, factor in factors]
                for k, power in _running_on(factors):
                    self._after_exponent(power, factors[k][1], radicals.reciprocal(polys[k]))
                return _multiplied(polys)
            case s.Power(_, base, s.Number(_, exponent)) if (
                exponent > 0 and exponent.denominator == 1 and not _is_norm(base)
            ):
                poly = _raised(self._reciprocal(base), int(exponent))
                self._doubt_power(node)
                return poly
        return self._inverted(self.poly(node), node)

    def _inverted(self, poly: Poly, node: s.Expression) -> Poly:
        if not poly:
            raise node.at.error("division by zero")
        return self._defined(radicals.reciprocal(poly), build.link(node, "!=", build.number(0)))

    def _defined(self, poly: Poly, link: s.Link) -> Poly:
        """Note the condition of each root or reciprocal in `poly`, which has one term."""
        for atom in sorted(poly.atoms):
            if radicals.as_radical(radical := Poly.of_atom(atom)):
                self.names.needs_version(2)
                if condition := rules.domain(radical):
                    self.domain.append(Condition(condition, link))
        return poly

    def _power(self, node: s.Expression, k: Fraction) -> Array:
        if k < 0 and k.denominator == 1 and not _is_norm(node):
            if self.array(node).shape:
                raise InputError(
                    "a matrix has no negative powers here; "
                    "name its inverse B, and give A @ B == eye(d)"
                )
            inverse = _raised(self._reciprocal(node), -int(k))
            self.names.needs_version(2 if inverse.atoms else 1)
            return Array(inverse)
        value = self.array(node)
        if value.shape:
            return self._matrix_power(node, value, k)
        poly, power = value.poly, abs(k.numerator)
        if k.denominator > 1:
            poly = self._root(poly, k.denominator, node)
        elif power % 2 == 0 and (found := radicals.as_radical(poly)) and found[1].axes is not None:
            poly, power = radicals.radicand(found[0]), power // 2  # a squared norm is a polynomial
        return Array(_raised(self._inverted(poly, node) if k < 0 else poly, power))

    def _root(self, poly: Poly, order: int, node: s.Expression) -> Poly:
        self.names.needs_version(2)
        if poly.constant is not None and poly.constant < 0:
            raise InputError(f"'{text_of(node):.60}' is negative, so it has no root here")
        found = radicals.root(poly, order)
        return (
            self._defined(found, build.link(node, ">=", build.number(0))) if poly.atoms else found
        )

    def _matrix_power(self, node: s.Expression, value: Array, k: Fraction) -> Array:
        if not value.is_square:
            raise InputError(
                f"only a square matrix has powers, but {_shown(node, value)}; "
                "for a squared length write norm(u)^2"
            )
        if k.denominator > 1 or k < 0:
            raise InputError("a matrix has only whole powers here; name its root as a psd matrix")
        limits.require("exponent", int(k), "an exponent")
        return reduce(Array.times, [value] * int(k)) if k else identity(value.shape[0])

    def _call(self, node: s.Call) -> Array:
        self.names.needs_version(2)
        limits.allow(_TOKENS_PER_CALL)
        function, first = node.function, node.arguments[0]
        if (wanted := _ARITIES.get(function, 1)) not in (None, len(node.arguments)):
            raise InputError(
                f"{function} takes {'two arguments' if wanted == 2 else 'one argument'}"
            )
        match function:
            case "sqrt":
                return Array(self._root(self.poly(first), 2, first))
            case "abs" | "norm":
                return self._norm(node)
            case "min" | "max":
                if len(node.arguments) < 2:
                    raise InputError(f"{function} takes two or more scalars")
                half = Fraction(1 if function == "max" else -1, 2)
                polys = map(self.poly, node.arguments)
                return Array(
                    reduce(lambda p, q: (p + q) * abs(half) + radicals.norm(p - q) * half, polys)
                )
            case "eye":
                if not isinstance(first, s.Name) or text_of(first) not in self.names.sorts:
                    raise InputError("eye takes a declared size, as in eye(d)")
                return identity(first.at.text)
            case "opaque":
                if (value := self.array(first)).poly.degree:
                    raise InputError("opaque takes params and values of pE, but no var")
                return value._replace(poly=radicals.opaque(value.poly))
            case "inner":
                left, right = self.alike(node.arguments)
                if not left.shape:
                    self._operand(first, "an inner product")
                return Array((left.poly * right.poly).total(*left.axes))
            case "outer":
                left, right = (self._operand(part, function, 1) for part in node.arguments)
                return left.outer(right)
            case "tr":
                if not (value := self._operand(first, function, 2)).is_square:
                    raise InputError(f"tr takes a square matrix, but {_shown(first, value)}")
                return Array(value.trace())
            case "transpose":
                return self._operand(first, ".T", 1, 2).transposed()
        assert_never(function)

    def _norm(self, node: s.Call) -> Array:
        """`|t|`, `‖u‖` or `||u||`, and the same by name."""
        inside: s.Expression = node.arguments[0]
        if node.function == "norm":
            value = self._operand(inside, "norm")
        elif isinstance(inside, s.Call) and inside.at.text == node.at.text == "|":
            if len(inside.arguments) > 1:
                raise InputError("norm takes one argument")
            inside = inside.arguments[0]
            if not (value := self.array(inside)).shape:
                self.names.remark(
                    node.at,
                    f"{_shown(inside, value)}, so ||...|| is its absolute value; "
                    "for a norm, declare a shape, as in: var u[d]",
                    any(part.at.text in self.names.undeclared for part in s.walk(inside)),
                )
        elif (value := self.array(inside)).shape:
            raise inside.at.error(
                f"an absolute value takes a scalar, but {_shown(inside, value)}; write norm(...)"
            )
        if len(value.shape) > 1:
            spectral = "for a spectral bound write A.T @ A << t^2*eye(d)"
            if node.subscript == "2":
                raise InputError(f"the norm of a matrix is the Frobenius norm ‖A‖_F; {spectral}")
            if node.at.kind == "|(" and not node.subscript:
                self.names.remark(
                    node.at, f"this is the Frobenius norm; write _F or norm(...) if so; {spectral}"
                )
        return Array(radicals.norm(value.poly, value.axes))

    def _operand(self, node: s.Expression, function: str, *ranks: int) -> Array:
        value = self.array(node)
        if not value.shape or (ranks and len(value.shape) not in ranks):
            kind = " or ".join(("a vector", "a matrix")[k - 1] for k in ranks or (1, 2))
            advice = "" if value.shape else "; declare its shape, as in: var u[d]"
            raise node.at.error(f"{function} takes {kind}, but {_shown(node, value)}{advice}")
        return value


def guarded(relation: Relation, guard: Poly) -> Relation:
    """`relation` where `guard` is 1. Where `guard` is 0, the result is true."""
    poly = relation.poly * guard
    return Relation(poly if relation.kind in (">=", "==") else poly + 1 - guard, relation.kind)


def _shown(node: s.Expression, value: Array) -> str:
    text = text_of(node)
    hint = f" (for a transpose write {text[:-1]}.T)" if text.endswith(("'", "ᵀ")) else ""
    if not value.shape and text.rpartition("*")[2] in ("I", "Id"):
        hint = " (the identity matrix is eye(d))"
    elif not value.shape and isinstance(node, s.Product) and text.endswith(".T"):
        hint = " (the matrix u v^T is outer(u, v))"
    return f"'{text if len(text) < 60 else text[:57] + '...'}' {value.describe()}{hint}"


def _running_on(factors: Sequence[tuple[str, s.Expression]]) -> Iterator[tuple[int, s.Power]]:
    """The place of each factor that touches the exponent before it, with that power."""
    for k, (_, factor) in enumerate(factors[:-1], 1):
        if isinstance(factor, s.Power) and factor.runs_on:
            yield k, factor


def _is_column_times_row(left: s.Expression, u: Array, right: s.Expression, v: Array) -> bool:
    """As in `u @ v.T`, which on paper is a matrix."""
    is_row = [isinstance(node, s.Call) and node.function == "transpose" for node in (left, right)]
    return len(u.shape) == len(v.shape) == 1 and is_row == [False, True]


def _is_norm(node: s.Expression) -> bool:
    return isinstance(node, s.Call) and node.function in ("norm", "abs")


def _multiplied(factors: Sequence[Poly]) -> Poly:
    if len(factors) > 8:
        # Refused before the work. The estimate is from above, so it gets a wide margin.
        atoms = len({atom for poly in factors for atom in poly.atoms})
        degree = sum(max(map(len, poly.terms), default=0) for poly in factors)
        limits.require("exponent", degree, "the degree of a product")
        most = min(prod(len(poly.terms) for poly in factors), comb(atoms + degree, atoms))
        limits.require("terms", most // 100, "the number of terms of a product")
    return prod(factors[1:], start=factors[0])


def _raised(base: Poly, exponent: int) -> Poly:
    if (value := base.constant) is None:
        return base if exponent == 1 else base**exponent
    require_short(max(abs(value.numerator), value.denominator), exponent)
    return Poly.of(value**exponent)
