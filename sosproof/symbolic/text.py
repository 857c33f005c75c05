"""A SymPy expression as `.sos` text of the same shape."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from sosproof import limits
from sosproof.errors import InputError
from sosproof.symbolic.names import Names
from sosproof.symbolic.ranges import (
    Axis,
    Range,
    as_entry,
    between,
    is_index,
    require_shape,
    unreadable,
)
from sosproof.syntax.numerals import show_rational

Bindings = Mapping[Any, Range | int]  # an index runs over a size, or stands for one number
_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_TYPED_DIGITS = 12  # a float with more was computed, as 1/3 is, and has been rounded
NODE_WORK = 10
_WAYS_OUT = {
    "Abs": "add a variable r with r >= 0 and Eq(r**2, t**2), and write r for Abs(t)",
    **dict.fromkeys(("Min", "Max", "Piecewise", "sign"), "state each case on its own"),
    **dict.fromkeys(("sin", "cos", "tan"), "use variables s and c with Eq(s**2 + c**2, 1)"),
    **dict.fromkeys(("Exp1", "ImaginaryUnit"), "for a variable of that name, make a Symbol"),
}


class Writer:
    """Remembers the scalars and families that it has written, for their declarations."""

    def __init__(self, names: Names, any_float: bool = False) -> None:
        self.names, self._any_float, self._terms = names, any_float, 0
        self.scalars: dict[str, Any] = {}  # by their text, `t` or `x[0]`
        self.families: dict[Any, tuple[Range, ...] | None] = {}  # None if indexed by numbers
        self.numbers: dict[Axis, set[int]] = {}

    def expression(self, node: Any, at: Bindings, level: int = _SUM) -> str:
        """The text of `node`, in brackets unless it binds as tightly as `level`."""
        limits.spend(NODE_WORK)
        text, binding = self._written(node, at)
        return text if binding >= level else f"({text})"

    def _written(self, node: Any, at: Bindings) -> tuple[str, int]:
        if isinstance(node, sympy.Rational | sympy.Float):
            text = self._number(node)
            return text, _SUM if text[0] == "-" else _PRODUCT if "/" in text else _ATOM
        if is_index(node):
            return self._symbol(node, at)
        if entry := as_entry(node):
            return self._entry(*entry, at), _ATOM
        if isinstance(node, sympy.MatrixExpr | sympy.MatrixBase | sympy.IndexedBase):
            raise InputError(f"{_short(node)} is not a scalar; write the claim in its entries")
        if isinstance(node, sympy.Add):
            return _added([self.expression(term, at) for term in _ordered(node)]), _SUM
        if isinstance(node, sympy.Sum) and type(self._range(node.limits[-1], at).size) is int:
            return self._unrolled(node, at)
        if isinstance(node, sympy.Mul | sympy.Sum):
            return self._product(sympy.Mul.make_args(node), at)
        if isinstance(node, sympy.Pow):
            exponent = self._exponent(node, at)
            if exponent < 0:
                return self._product([node], at)
            return f"{self.expression(node.base, at, _ATOM)}^{exponent}", _POWER
        if isinstance(node, sympy.Product):
            return self._unrolled(node, at)
        if isinstance(node, sympy.UnevaluatedExpr):
            return self._written(node.args[0], at)
        if isinstance(node, AppliedUndef) and node.name == "pE" and len(node.args) == 1:
            return f"pE({self.expression(node.args[0], at)})", _ATOM
        way_out = _WAYS_OUT.get(type(node).__name__, "use a new variable, with bounds on it")
        raise InputError(f"{_short(node)} is not a polynomial over the rationals; {way_out}")

    def _number(self, node: Any) -> str:
        if node.is_Rational:
            return show_rational(Fraction(int(node.p), int(node.q)))
        if self._any_float and math.isfinite(node):
            return repr(float(node))
        typed = str(sympy.Float(node, _TYPED_DIGITS))
        if node._prec < 53 or sympy.Float(typed, precision=node._prec) != node:
            shown = repr(float(node)) if node._prec == 53 else node
            raise InputError(
                f"the float {shown} has been rounded, and a proof needs exact numbers; "
                "write Rational(1, 3) for 1/3, and Rational('0.1') for 0.1"
            )
        value = Decimal(typed).normalize()
        if abs(k := value.adjusted()) < _TYPED_DIGITS:
            return f"{value:f}"
        # 2e-20 would be ambiguous beside a symbol e.
        return f"{'-' * (value < 0)}({abs(value).scaleb(-k):f}*10^({k}))"

    def _symbol(self, node: Any, at: Bindings) -> tuple[str, int]:
        if isinstance(at.get(node), int):
            return self._written(sympy.Integer(at[node]), at)
        if node in at or isinstance(node, sympy.Idx):
            raise InputError(
                f"the index '{node}' is used as a number, which a statement about every size "
                "cannot do; give the sum numbers as limits, or use a family of parameters"
            )
        name = self.names.of(node)
        if name in self.names.sizes:
            self.names.size(node)
        self.scalars[name] = node
        return name, _ATOM

    def _entry(self, family: Any, positions: Sequence[Any], at: Bindings) -> str:
        name = self.names.of(family, "family")
        ranges = tuple(r for p in positions if isinstance(r := at.get(p), Range))
        values = [_substituted(position, at) for position in positions]
        is_numbered = all(value.is_Integer and value >= 0 for value in values)
        if not is_numbered and len(ranges) < len(positions):
            raise InputError(
                f"{name}[{', '.join(map(str, values))}] cannot be read: an entry takes plain "
                "indices over whole sizes, or else numbers from 0; to shift or fix an index, "
                "give every sum numbers as limits"
            )
        shape = None if is_numbered else ranges
        if (before := self.families.setdefault(family, shape)) != shape:
            first, second = (
                "by numbers" if each is None else f"over [{', '.join(map(str, each))}]"
                for each in (before, shape)
            )
            raise InputError(f"'{name}' is indexed {first} and {second}; use one way throughout")
        for place, value in enumerate(values):
            if shape is None:
                self.numbers.setdefault((family, place), set()).add(int(value))
            else:
                require_shape((family, place), shape[place], self.names)
        if shape is None:
            text = f"{name}[{','.join(map(str, values))}]"
            self.scalars[text] = family
            return text
        indices = (self.names.index(p, str(r.size)) for p, r in zip(positions, shape, strict=True))
        return f"{name}[{','.join(indices)}]"

    def _exponent(self, node: Any, at: Bindings) -> int:
        exponent = _substituted(node.exp, at)
        if not exponent.is_Number or not exponent.is_finite:
            raise InputError(f"{_short(node)} is not a polynomial: an exponent is a whole number")
        if not (exponent - int(exponent)).is_zero:
            raise InputError(
                f"{_short(node)} is not a polynomial; for a root of t, "
                "add a variable r with r >= 0 and Eq(r**2, t)"
            )
        return int(exponent)

    def _product(self, factors: Sequence[Any], at: Bindings) -> tuple[str, int]:
        """A sum over a size is written as an average if the product divides by that size."""
        scale, powers, divisors = sympy.S.One, [], Counter[str]()
        for factor in (part for each in factors for part in _constants_out(each, at)):
            base, k = (factor.base, self._exponent(factor, at)) if factor.is_Pow else (factor, 1)
            if factor.is_Rational:
                scale *= factor
            elif k >= 0:
                powers.append((base, k))
            elif self._is_divisor(base, at):
                divisors[self.expression(base, at, _ATOM)] -= k
            else:
                raise InputError(
                    f"dividing by {_short(base)} is not polynomial; multiply the denominator out, "
                    "or add a variable r with Eq(r*t, 1) and write r for 1/t"
                )
        negative, above = bool(scale < 0), []
        for base, k in powers:
            if isinstance(base, sympy.Sum):
                text = self._sum(base, at, divisors, k)
            elif base.is_Float and k == 1:
                text, negative = self._number(abs(base)), negative != bool(base < 0)
            else:
                text = self.expression(base, at, _ATOM)
            above.append(text if k == 1 else f"{text}^{k}")
        if abs(scale.p) != 1 or not above:
            above.insert(0, show_rational(abs(int(scale.p))))
        below = [show_rational(int(scale.q))] * (scale.q != 1)
        below += [text if k == 1 else f"{text}^{k}" for text, k in divisors.items() if k]
        text = "/".join(["*".join(above), *below])
        if negative:
            return f"-{text}", _SUM
        if len(above) + len(below) > 1:
            return text, _PRODUCT
        return text, _ATOM if all(k == 1 for _, k in powers) else _POWER

    def _is_divisor(self, base: Any, at: Bindings) -> bool:
        """A number, a size, or an abbreviation, which the language will judge."""
        if isinstance(base, sympy.Symbol) and base not in at:
            return self.names.of(base) in self.names.sizes | self.names.shapes.keys()
        return not _substituted(base, at).free_symbols

    def _sum(self, node: Any, at: Bindings, divisors: Counter[str], power: int) -> str:
        inner, limits_left = dict(at), list(node.limits)
        binders: list[tuple[str, list[str]]] = []
        while limits_left and isinstance((bounds := self._range(limits_left[-1], inner)).size, str):
            index = limits_left.pop()[0]
            inner[index], name = bounds, self.names.index(index, bounds.size)
            binder = "E" if divisors[bounds.size] >= power else "sum"
            divisors[bounds.size] -= power * (binder == "E")
            if not binders or binders[-1][0] != binder or name in binders[-1][1]:
                binders.append((binder, []))
            binders[-1][1].append(name)
        if not binders:
            return f"({self._unrolled(node, at)[0]})"
        body = sympy.Sum(node.function, *limits_left) if limits_left else node.function
        text = self.expression(body, inner)
        for binder, indices in reversed(binders):
            text = f"{binder}[{','.join(indices)}]({text})"
        return text

    def _range(self, limit: Any, at: Bindings) -> Range:
        index, *ends = limit
        if len(ends) != 2:
            raise InputError(f"the sum over '{index}' needs limits, as in ({index}, 1, n)")
        lower, upper = (_substituted(end, at) for end in ends)
        is_fixed = not (lower.free_symbols | upper.free_symbols) & at.keys()
        if not is_fixed or (bounds := between(lower, upper, self.names)) is None:
            raise unreadable(index, lower, upper)
        return bounds

    def _unrolled(self, node: Any, at: Bindings) -> tuple[str, int]:
        """A sum or product whose outermost limits are numbers, term by term."""
        *inner, outer = node.limits
        first, size = self._range(outer, at)
        if isinstance(size, str):
            raise InputError(f"{_short(node)} has no fixed degree; give it numbers as limits")
        if size < 0:
            raise InputError(f"the limits of '{outer[0]}' run backwards; put the smaller one first")
        self._terms += size
        limits.require("terms", self._terms, "the number of terms")
        limits.foresee(size * NODE_WORK)
        body = node.func(node.function, *inner) if inner else node.function
        is_sum = isinstance(node, sympy.Sum)
        parts = [
            self.expression(body, {**at, outer[0]: first + k}, _SUM if is_sum else _POWER)
            for k in range(size)
        ]
        return (_added(parts or ["0"]), _SUM) if is_sum else ("*".join(parts) or "1", _PRODUCT)


def _constants_out(factor: Any, at: Bindings) -> list[Any]:
    """`Sum(p[i]/n)` as `Sum(p[i])` and `1/n`, since only a whole sum is divided by its size."""
    base, k = factor.as_base_exp() if factor.is_Pow else (factor, sympy.S.One)
    if not isinstance(base, sympy.Sum) or not (k.is_Integer and k > 0):
        return [factor]
    inside: list[Any] = []
    outside: list[Any] = []
    for part in (p for f in sympy.Mul.make_args(base.function) for p in _constants_out(f, at)):
        is_divisor = part.is_Pow and part.exp.is_Integer and part.exp < 0 and part.base.is_Symbol
        (outside if is_divisor and part.base not in base.variables else inside).append(part)
    if not outside:
        return [factor]
    return [sympy.Sum(sympy.Mul(*inside), *base.limits) ** k, *(part**k for part in outside)]


def _substituted(node: Any, at: Bindings) -> Any:
    values = {i: sympy.Integer(k) for i, k in at.items() if isinstance(k, int)}
    # `xreplace` is far quicker, but would also replace an index that an inner sum binds again.
    return node.subs(values) if node.has(sympy.Sum, sympy.Product) else node.xreplace(values)


def _ordered(node: Any) -> Sequence[Any]:
    """In the order that SymPy prints, which is too slow to find for a long sum."""
    terms = node.as_ordered_terms() if len(node.args) < 100 else node.args
    return list(terms[::-1] if len(terms) == 2 and terms[0].could_extract_minus_sign() else terms)


def _added(terms: Sequence[str]) -> str:
    return terms[0] + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms[1:])


def _short(node: Any) -> str:
    try:
        text = " ".join(str(node).split())
    except ValueError:  # Python prints no integer of more than 4,300 digits
        text = f"{type(node).__name__}(...)"
    return text if len(text) <= 60 else f"{text[:57]}..."
