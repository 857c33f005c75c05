"""A SymPy expression as a syntax tree of the same shape."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from sosproof import limits
from sosproof.errors import InputError
from sosproof.symbolic.names import Names
from sosproof.symbolic.ranges import (
    Axis,
    Range,
    Shape,
    as_entry,
    between,
    require_shape,
    two_ways,
    unreadable,
)
from sosproof.syntax import build
from sosproof.syntax import tree as s

Bindings = Mapping[Any, Range | int]  # an index runs over a size, or stands for one number
_TYPED_DIGITS = 12  # a float with more was computed, as 1/3 is, and has been rounded
_ODD_ROOT = "a root such as t**(1/3) is read only where t >= 0, since SymPy's is not real elsewhere"
COMPLEX = (
    "unknowns are real, so give a complex one as a + I*b with real=True symbols, "
    "and write .T for an adjoint"
)
_ONE = Fraction(1)
NODE_WORK = 10  # in the units of `limits.spend`
_FUNCTIONS: dict[Any, s.Function] = {sympy.Abs: "abs", sympy.Min: "min", sympy.Max: "max"}
_WAYS_OUT = {
    **dict.fromkeys(("Piecewise", "sign", "Heaviside"), "state each case on its own"),
    **dict.fromkeys(("conjugate", "re", "im"), COMPLEX),
    **dict.fromkeys(("Derivative", "Integral", "Limit", "Subs"), "evaluate it with .doit()"),
    **dict.fromkeys(("Infinity", "NegativeInfinity"), "leave out a bound that is infinite"),
    "binomial": "multiply it out with expand_func",
    "pE": "make pE with Function('pE') and no assumptions, and give it one argument",
    "Determinant": "take the determinant of an explicit Matrix, as with .as_explicit().det()",
    **dict.fromkeys(("sin", "cos", "tan"), "use variables s and c with Eq(s**2 + c**2, 1)"),
    **dict.fromkeys(("Exp1", "ImaginaryUnit"), "for a variable of that name, make a Symbol"),
}


class Converter:
    """Remembers the scalars and families that it has met, for their declarations."""

    def __init__(self, names: Names, any_float: bool = False) -> None:
        self.names, self._any_float = names, any_float
        self.scalars: dict[str, Any] = {}  # by their names, `t` or `x[0]`
        self.families: dict[Any, Shape] = {}
        self.numbers: dict[Axis, set[int]] = {}

    def expression(self, node: Any, at: Bindings) -> s.Expression:
        """Each kind of SymPy node that the language can state has one case here."""
        limits.spend(NODE_WORK)
        match node:
            case sympy.Rational():
                return _number(Fraction(int(node.p), int(node.q)))
            case sympy.Float():
                is_taken = self._any_float and math.isfinite(node)
                return _number(Fraction(repr(float(node)))) if is_taken else _decimal(node)
            case sympy.Symbol() | sympy.Idx():
                return self._symbol(node, at)
            case sympy.Expr() if entry := as_entry(node):
                return self.entry(entry[0], entry[1], at)
            case sympy.IndexedBase():
                raise InputError(f"{short(node)} is not a scalar; write the claim in its entries")
            case sympy.Add():
                return build.flat_sum(self.expression(term, at) for term in _ordered(node))
            case sympy.Mul() | sympy.Pow() | sympy.Sum():
                return self.product(sympy.Mul.make_args(node), at)
            case sympy.Product():
                return build.multiply(self._terms(node, at))
            case sympy.Abs() | sympy.Min() | sympy.Max():
                function = _FUNCTIONS[type(node)]
                return self.call(function, *(self.expression(part, at) for part in node.args))
            case sympy.KroneckerDelta():
                return self._delta(node, at)
            case sympy.UnevaluatedExpr():
                return self.expression(node.args[0], at)
            case AppliedUndef(name="pE", args=[body]) if not _is_restricted(node):
                return build.binder("pE", (), self.expression(body, at))
        way_out = _WAYS_OUT.get(type(node).__name__, "use a new variable, with bounds on it")
        raise InputError(f"{short(node)} is not a polynomial, a quotient or a root; {way_out}")

    def call(self, function: s.Function, *arguments: s.Expression) -> s.Expression:
        self.require_unused(function)
        return build.call(function, *arguments)

    def require_unused(self, word: str) -> None:
        if word in self.names.not_indices or word in self.names.shapes:
            raise InputError(f"'{word}' is both a function and a variable; rename the variable")

    def power(self, base: s.Expression, k: Fraction) -> s.Expression:
        if k.denominator % 2 and k.denominator > 1:
            self.names.notices[_ODD_ROOT] = None
        return self.call("sqrt", base) if k == Fraction(1, 2) else build.power(base, k)

    def exponent(self, node: Any, at: Bindings) -> Fraction:
        k = substituted(node.exp, at)
        if not k.is_Number or not k.is_finite:
            raise InputError(f"{short(node)} cannot be read: an exponent is a rational number")
        if k.is_Float:
            _decimal(k)  # which refuses a rounded one, such as Python's 1/3
        return Fraction(str(sympy.Float(k, _TYPED_DIGITS) if k.is_Float else k))

    def _delta(self, node: Any, at: Bindings) -> s.Expression:
        if (value := substituted(node, at)).is_Integer:
            return build.number(int(value))
        first, second = map(at.get, node.indices)
        ends = node.delta_range
        stated = between(ends[0], ends[1], self.names) if ends else first
        if not isinstance(first, Range) or not first == second == stated:
            raise InputError(
                f"{short(node)} cannot be read: it takes two numbers, or two plain indices that "
                "run over the same range"
            )
        size = str(first.size)
        indices = [self.names.index(index, size) for index in node.indices]
        is_owned = self.names.owners.get("delta", sympy.KroneckerDelta) is not sympy.KroneckerDelta
        if is_owned or "delta" in self.names.not_indices or "delta" in self.names.shapes:
            return build.subscript(self.call("eye", build.name(size)), indices)
        self.names.owners["delta"] = sympy.KroneckerDelta
        return build.name("delta", indices)

    def note_family(self, family: Any, shape: Shape) -> None:
        if (before := self.families.setdefault(family, shape)) != shape:
            raise two_ways(self.names.of(family), before, shape)

    def _symbol(self, node: Any, at: Bindings) -> s.Expression:
        if isinstance(value := at.get(node), int):
            return build.number(value)
        if node in at or isinstance(node, sympy.Idx):
            raise InputError(
                f"the index '{node}' is used as a number, which a statement about every size "
                "cannot do; give the sum numbers as limits, or use a family of parameters"
            )
        if (name := self.names.of(node)) in self.names.sizes:
            self.names.size(node)
        self.scalars[name] = node
        return build.name(name)

    def entry(self, family: Any, positions: Sequence[Any], at: Bindings) -> s.Name:
        name = self.names.of(family, "family")
        ranges = {k: r for k, p in enumerate(positions) if isinstance(r := at.get(p), Range)}
        values = [substituted(position, at) for position in positions]
        is_numbered = all(value.is_Integer and value >= 0 for value in values)
        # A matrix with one column or one row is a vector.
        sides = family.shape if isinstance(family, sympy.MatrixSymbol) else ()
        flat = [k for k, side in enumerate(sides) if side == 1 and values[k] == 0]
        if not is_numbered and len(ranges) + len(flat) < len(positions):
            raise InputError(
                f"{name}[{', '.join(map(str, values))}] cannot be read: an entry takes plain "
                "indices over whole sizes, or else numbers from 0; to shift or fix an index, "
                "give every sum numbers as limits"
            )
        self.note_family(family, None if is_numbered else tuple(ranges.values()))
        if is_numbered:
            for place, value in enumerate(values):
                self.numbers.setdefault((family, place), set()).add(int(value))
            self.scalars[name := f"{name}[{','.join(map(str, values))}]"] = family
        for place, bounds in ranges.items():
            require_shape((family, place), bounds, self.names)
        indices = (self.names.index(positions[k], str(r.size)) for k, r in ranges.items())
        return build.name(name, indices)

    def product(self, factors: Sequence[Any], at: Bindings) -> s.Expression:
        """A sum over a size is written as an average if the product divides by that size."""
        scale, powers, divisors = sympy.S.One, list[tuple[Any, Fraction]](), Counter[s.Expression]()
        for factor in (part for each in factors for part in self._sizes_out(each)):
            base, k = (factor.base, self.exponent(factor, at)) if factor.is_Pow else (factor, _ONE)
            if factor.is_Rational:
                scale *= factor
            elif factor.is_Float and factor < 0:
                scale = -scale
                powers.append((-factor, _ONE))
            elif k >= 0:
                powers.append((base, k))
            elif k.denominator == 1:
                divisors[self.expression(base, at)] -= int(k)
            else:
                divisors[self.power(self.expression(base, at), -k)] += 1
        above = [
            build.power(self._factor(base, at, divisors, int(k)), k)
            if k.denominator == 1
            else self.power(self.expression(base, at), k)
            for base, k in powers
        ]
        node = build.multiply([*[_number(abs(int(scale.p)))] * (abs(scale.p) != 1), *above])
        below = [build.power(divisor, k) for divisor, k in divisors.items() if k]
        node = reduce(build.quotient, [*[_number(int(scale.q))] * (scale.q != 1), *below], node)
        return build.negative(node) if scale < 0 else node

    def _sizes_out(self, factor: Any) -> list[Any]:
        """`Sum(p[i]/n)` as `Sum(p[i])` and `1/n`, since only a whole sum is divided by its size.

        Any other divisor may be 0, and must stay inside a sum that may be empty.
        """
        base, k = factor.as_base_exp() if factor.is_Pow else (factor, sympy.S.One)
        if not isinstance(base, sympy.Sum) or not (k.is_Integer and k > 0):
            return [factor]
        sizes = {self.names.owners.get(name) for name in self.names.sizes} - {*base.variables}
        inside: list[Any] = []
        outside: list[Any] = []
        for part in (p for f in sympy.Mul.make_args(base.function) for p in self._sizes_out(f)):
            is_divisor = part.is_Pow and part.exp.is_Integer and part.exp < 0
            (outside if is_divisor and part.base in sizes else inside).append(part)
        if not outside:
            return [factor]
        whole = sympy.Sum(sympy.Mul(*inside, evaluate=False), *base.limits)
        return [part**k for part in (whole, *outside)]

    def _factor(
        self, node: Any, at: Bindings, divisors: Counter[s.Expression], power: int
    ) -> s.Expression:
        """An average takes its size out of `divisors`."""
        if not isinstance(node, sympy.Sum):
            return self.expression(node, at)
        index, bounds = node.limits[-1][0], self.range_of(node.limits[-1], at)
        if isinstance(bounds.size, int):
            return build.flat_sum(self._terms(node, at))
        size, name = build.name(bounds.size), self.names.index(index, bounds.size)
        word = "E" if divisors[size] >= power else "sum"
        divisors[size] -= power * (word == "E")
        body = self._factor(summand(node), {**at, index: bounds}, divisors, power)
        if isinstance(body, s.Binder) and body.at.text == word:
            inner = [token.text for token in body.indices]
            if name not in inner:
                return build.binder(word, [name, *inner], body.body)
        return build.binder(word, [name], body)

    def range_of(self, limit: Any, at: Bindings) -> Range:
        index, *ends = limit
        if len(ends) != 2:
            raise InputError(f"the sum over '{index}' needs limits, as in ({index}, 1, n)")
        lower, upper = (substituted(end, at) for end in ends)
        is_fixed = not (lower.free_symbols | upper.free_symbols) & at.keys()
        if not is_fixed or (bounds := between(lower, upper, self.names)) is None:
            raise unreadable(index, lower, upper)
        return bounds

    def _terms(self, node: Any, at: Bindings) -> list[s.Expression]:
        body = summand(node)
        return [self.expression(body, inner) for inner in self.unrolled(node, at)]

    def unrolled(self, node: Any, at: Bindings) -> Iterator[Bindings]:
        """The indices at each term of a sum or product whose outermost limits are numbers."""
        index, (first, size) = node.limits[-1][0], self.range_of(node.limits[-1], at)
        if isinstance(size, str):
            raise InputError(f"{short(node)} has no fixed degree; give it numbers as limits")
        if size < 0:
            raise InputError(f"the limits of '{index}' run backwards; put the smaller one first")
        limits.require("terms", size, "the number of terms")
        return ({**at, index: first + k} for k in range(size))


def summand(node: Any) -> Any:
    """What the outermost index of a sum or product runs over."""
    return node.func(node.function, *node.limits[:-1]) if node.limits[1:] else node.function


def _number(value: Fraction | int) -> s.Expression:
    bits = max(value.numerator.bit_length(), value.denominator.bit_length())
    limits.require("digits", bits * 302 // 1000 + 1, "the length of a number")
    return build.number(value)


def _decimal(node: Any) -> s.Expression:
    """The decimal that was typed. 2e-20 becomes 2*10^(-20), since a symbol may be named e."""
    typed = str(sympy.Float(node, _TYPED_DIGITS))
    if node._prec < 53:  # as in float32, where only a number such as 0.5 is what was typed
        is_typed = sympy.Rational(node) == sympy.Rational(str(node)) == sympy.Rational(typed)
    else:
        is_typed = sympy.Float(typed, precision=node._prec) == node
    if not is_typed:
        raise InputError(
            f"the float {float(node) if node._prec == 53 else node} has been rounded, and a proof "
            "needs exact numbers; write Rational(1, 3) for 1/3, and Rational('0.1') for 0.1"
        )
    digits, _, shift = typed.lstrip("-").partition("e")
    value = Decimal(digits).normalize()
    if 0 > int(shift or 0) > -_TYPED_DIGITS:
        value, shift = value.scaleb(int(shift)), ""
    number: s.Expression = s.Number(build.token(f"{value:f}", "number"), Fraction(value))
    if shift:
        number = build.multiply([number, build.power(build.number(10), int(shift))])
    return build.negative(number) if node < 0 else number


def _is_restricted(applied: Any) -> bool:
    """Whether SymPy assumes more of a function's value than that it is real."""
    return any((applied.is_nonnegative, applied.is_nonpositive, applied.is_nonzero))


def substituted(node: Any, at: Bindings) -> Any:
    values = {i: sympy.Integer(k) for i, k in at.items() if isinstance(k, int)}
    # `xreplace` is far quicker, but would also replace an index that an inner sum binds again.
    return node.subs(values) if node.has(sympy.Sum, sympy.Product) else node.xreplace(values)


def _ordered(node: Any) -> Sequence[Any]:
    """In the order that SymPy prints, which is too slow to find for a long sum."""
    terms = node.as_ordered_terms() if len(node.args) < 100 else node.args
    return list(terms[::-1] if len(terms) == 2 and terms[0].could_extract_minus_sign() else terms)


def short(node: Any) -> str:
    try:
        text = " ".join(str(node).split())
    except ValueError:  # Python prints no integer of more than 4,300 digits
        text = f"{type(node).__name__}(...)"
    return text if len(text) <= 60 else f"{text[:57]}..."
