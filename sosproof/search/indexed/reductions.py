"""Reductions by substitution: `eps` for `eps^k`, and one Boolean weight for two."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations, permutations
from math import gcd
from typing import NamedTuple

from sosproof.algebra import Image, Poly, Symbol
from sosproof.kernel import Relation, Theorem, rules
from sosproof.search.indexed.atoms import assignments
from sosproof.search.indexed.setting import Setting
from sosproof.search.indexed.symmetry import generic, replacing
from sosproof.search.reduction import Reduction
from sosproof.tactics import Rewriter, Substitution, power, scale

Known = tuple[Poly, Theorem]  # a new hypothesis, and the theorem that it stands for


class Subgoal(NamedTuple):
    """The hypotheses imply that `goal` or, for a bound b, `goal - b*unit` is not negative."""

    goal: Poly
    hypotheses: Sequence[Relation]
    unit: Poly = Poly()


Restated = Reduction[Subgoal, Theorem]
Restate = Callable[[Setting], Restated | None]


def restated(goal: Poly, known: Sequence[Known], images: Mapping[Symbol, Image]) -> Restated:
    """The way back substitutes the `images`, and puts each theorem in its hypothesis's place."""
    supply = {theorem.relation: theorem for _, theorem in known}
    subgoal = Subgoal(goal, [Relation(poly, theorem.kind) for poly, theorem in known])
    return Reduction(subgoal, Substitution(images, supply=supply.__getitem__).theorem)


def lowest_powers(goal: Poly, facts: Sequence[Theorem]) -> Restated:
    """The statement with `eps` for `eps^k`, if a `param` occurs only so and in bounds on it."""
    symbols = {symbol for poly in (goal, *(f.poly for f in facts)) for symbol in poly.symbols}
    known = [(fact.poly, fact) for fact in facts]
    images: dict[Symbol, Image] = {}
    for symbol in sorted(s for s in symbols if s.kind == "param" and not s.shape):
        x = Poly.entry(symbol)
        [atom] = x.atoms
        bounds = [f for p, f in known if p.terms.keys() - {()} == {(atom,)} and f.kind != "=="]
        rest = [(poly, fact) for poly, fact in known if fact not in bounds]
        k = gcd(*(m.count(atom) for poly in (goal, *(p for p, _ in rest)) for m in poly.terms))
        if k > 1 and (raised := _raised(x, k, bounds)) is not None:
            known = [(_root(p, x, k), f) for p, f in (*rest, *((f.poly, f) for f in raised))]
            goal, images[symbol] = _root(goal, x, k), Image((), x**k)
    return restated(goal, known, images)


def _raised(x: Poly, k: int, bounds: Sequence[Theorem]) -> list[Theorem] | None:
    """The bounds on `x^k` that say as much as the `bounds` on x, if x is nonnegative or free."""
    if not bounds:
        return [] if k % 2 else [rules.square(x ** (k // 2))]
    [monomial] = x.terms
    ends = {f: -f.poly.terms.get((), Fraction(0)) / f.poly.terms[monomial] for f in bounds}
    lower = [fact for fact in bounds if fact.poly.terms[monomial] > 0]
    if not lower or min(ends.values()) < 0:
        return None
    sign = rules.add(
        scale(lower[0], 1 / lower[0].poly.terms[monomial]), rules.constant(ends[lower[0]])
    )
    return [
        rules.multiply(
            fact, rules.add(*(scale(power(sign, k - 1 - j), c**j) for j in range(k if c else 1)))
        )
        for fact, c in ends.items()
    ]


def _root(poly: Poly, x: Poly, k: int) -> Poly:
    [atom] = x.atoms
    return Poly(
        (tuple(sorted([*(a for a in m if a != atom), *[atom] * (m.count(atom) // k)])), c)
        for m, c in poly.terms.items()
    )


def one_mask(setting: Setting) -> Restated | None:
    """The statement with one Boolean weight in place of two, by the union bound.

    It marks the points that both keep, if they are large, or that either marks, if they are small.
    """
    [goal] = setting.targets
    for (w, sign, first), (u, other, second) in combinations(_masses(setting), 2):
        if w == u or (w.shape, sign) != (u.shape, other):
            continue
        w, u = sorted((w, u), key=lambda symbol: symbol.kind != "var")
        x, y = generic(w), generic(u)
        both = x * y if sign > 0 else x + y - x * y
        join, forget = replacing(w, both), replacing(u, x)
        boolean = Rewriter([rules.hypothesis(Relation(x * x - x, "=="))])
        new = boolean.reduce(forget.poly(goal))
        if setting.rewriter.reduce(join.poly(new) - goal):
            continue
        [index] = x.free
        excess = rules.average(rules.square(both - x - y + 1 if sign > 0 else x * y), index)
        mass = first.poly + second.poly + (y * -sign).average(index) + int(sign > 0)
        candidates = [(x * x - x, []), (mass, [first, second, excess])]
        for fact in (*setting.equalities, *setting.inequalities):
            poly = boolean.reduce(forget.poly(fact.poly))
            is_same = not fact.poly.symbols & {w, u}
            candidates.append((poly, [fact] if is_same or fact.kind != "==" else []))
        known = [
            (poly, theorem)
            for poly, reasons in candidates
            if poly and (theorem := setting.total(reasons, join.poly(poly)))
        ]
        inner = restated(new, _eliminated(new, known), {w: Image((index,), both)})
        return inner.followed_by(lambda proof: setting.total([proof], goal) or proof)
    return None


def _masses(setting: Setting) -> Iterator[tuple[Symbol, int, Theorem]]:
    """Each fact `sign*E[i](w[i]) + data >= 0` about a Boolean w, with its w and its sign."""
    for symbol in sorted(s for s in setting.symbols if len(s.shape) == 1):
        w = generic(symbol)
        if setting.rewriter.reduce(w * w - w):
            continue
        [mean] = w.average(*w.free).terms
        for fact in (*setting.inequalities, *setting.equalities):
            others = (atom for m in fact.poly.terms if m != mean for atom in m)
            if (c := fact.poly.terms.get(mean)) and not any(a.bound or a.free for a in others):
                for sign in (1, -1) if fact.kind == "==" else (1 if c > 0 else -1,):
                    yield symbol, sign, scale(fact, sign / c)


def _eliminated(goal: Poly, known: list[Known]) -> list[Known]:
    """From `w*p == w*y` and `w*q == w*y` keep only `w*p == w*q`, if nothing else mentions y."""
    for (first, one), (second, other) in permutations(known, 2):
        if one.kind != "==" or other.kind != "==":
            continue
        rest = [item for item in known if item[1] not in (one, other)]
        used = goal.symbols.union(*(poly.symbols for poly, _ in rest))
        lone = (first.symbols & second.symbols) - used
        for names in assignments(second.free, sorted(first.free)) if lone else ():
            renamed = second.rename(names)
            for monomial in sorted(first.terms.keys() & renamed.terms.keys()):
                c = -first.terms[monomial] / renamed.terms[monomial]
                if lone - (poly := first + renamed * c).symbols and poly:
                    theorem = rules.add(one, scale(rules.rename(other, names), c))
                    return _eliminated(goal, [*rest, (poly, theorem)])
    return known
