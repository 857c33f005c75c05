"""A truncated Gröbner basis of binomial equalities, such as `x^2 == x` or `u*t == t`.

Each is a rule that sends a monomial to a multiple of one other, so rewriting keeps every matrix
sparse. The rules are kept confluent up to the degree, by Buchberger's criterion.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import accumulate, combinations, groupby
from math import comb

from sosproof import limits
from sosproof.algebra import Atom, Monomial, Poly
from sosproof.errors import LimitError
from sosproof.sos.monomials import graded, times, without

Term = tuple[Monomial, Fraction | int]
_ZERO: Term = ((), 0)


class Rewriting:
    """The rules among `equalities`. `unused` lists the equalities that did not become rules.

    Two rules can imply a third of lower degree than its derivation. With `saturate` it joins them;
    without, the later of the two is left unused, so that no degree is understated.
    """

    def __init__(
        self, atoms: Iterable[Atom], equalities: Sequence[Poly], degree: int, saturate: bool
    ) -> None:
        self.atoms, self.degree = sorted(atoms), degree
        self.rules: dict[Monomial, Term] = {}  # what each leading monomial equals
        self.unused: list[Poly] = []
        self._by_length: dict[int, list[Monomial]] = defaultdict(list)
        # Leading monomials by atom, apart for rules that give zero: two of those never conflict.
        self._by_atom: dict[tuple[Atom, bool], list[Monomial]] = defaultdict(list)
        self._normal: dict[Monomial, Term] = {}
        for poly in sorted(equalities, key=lambda poly: poly.degree):
            if not poly or poly.degree > degree:
                continue
            if len(poly.terms) <= 2 and saturate:
                self._complete(list(poly.terms.items()))
            elif len(poly.terms) > 2 or not self._admit(list(poly.terms.items())):
                self.unused.append(poly)
        self.has_zeros = any(not factor for _, factor in self.rules.values())
        self._levels: list[list[Monomial]] = [[] if () in self.rules else [()]]

    def normal(self, monomial: Monomial) -> Term:
        """The normal form of a monomial; its coefficient may be 0."""
        if not self.rules:
            return monomial, 1
        if monomial not in self._normal:
            self._normal[monomial] = self._rewritten(monomial, 1)
        return self._normal[monomial]

    def product(self, left: Poly, right: Poly) -> Poly:
        """The product in normal form."""
        limits.require("products", len(left.terms) * len(right.terms), "the size of a product")
        terms = []
        for a, c in left.terms.items():
            for b, d in right.terms.items():
                monomial, factor = self.normal(times(a, b))
                if factor:
                    terms.append((monomial, c * d if factor == 1 else c * d * factor))
        return Poly(terms)

    def monomials(self, degree: int) -> list[Monomial]:
        """The monomials up to `degree` to which no rule applies, the shortest first."""
        while len(self._levels) <= degree:
            level: list[Monomial] = []
            known = sum(map(len, self._levels))
            for monomial in self._extensions(self._levels[-1]):
                if self.divisor(monomial) is None:
                    level.append(monomial)
                    limits.require("terms", known + len(level), "the number of moments")
            self._levels.append(level)
        return [monomial for level in self._levels[: max(degree + 1, 0)] for monomial in level]

    def counts(self, degree: int) -> list[int]:
        """How many of those there are up to each degree. Past the limit `terms`, at least that."""
        if not self.rules:
            return [comb(len(self.atoms) + k, k) for k in range(degree + 1)]
        with suppress(LimitError):
            self.monomials(degree)
        counts = list(accumulate(map(len, self._levels[: degree + 1])))
        return counts + [limits.current().terms] * (degree + 1 - len(counts))

    def divisor(self, monomial: Monomial) -> Monomial | None:
        """The leading monomial of a rule that applies, if any does."""
        for length, leads in self._by_length.items():
            if comb(len(monomial), length) <= 20 * len(leads):
                found = filter(self.rules.__contains__, combinations(monomial, length))
                lead = next(found, None)
            else:
                lead = next((m for m in leads if not without(m, monomial)), None)
            if lead is not None:
                return lead
        return None

    def _extensions(self, level: list[Monomial]) -> Iterator[Monomial]:
        """The monomials that are in `level` without their last atom, and without the one before."""
        if level == [()]:
            yield from ((atom,) for atom in self.atoms)
            return
        for _, group in groupby(level, key=lambda monomial: monomial[:-1]):
            siblings = list(group)
            for k, monomial in enumerate(siblings):
                yield from ((*monomial, other[-1]) for other in siblings[k:])

    def _rewritten(self, monomial: Monomial, c: Fraction | int) -> Term:
        while c and (lead := self.divisor(monomial)) is not None:
            image, factor = self.rules[lead]
            if not factor:
                return _ZERO
            monomial, c = times(without(monomial, lead), image), c * factor
        return (monomial, c) if c else _ZERO

    def _remainder(self, terms: Iterable[Term]) -> list[Term]:
        total: dict[Monomial, Fraction | int] = {}
        for monomial, c in (self._rewritten(*term) for term in terms):
            total[monomial] = total.get(monomial, 0) + c
        return [(monomial, c) for monomial, c in total.items() if c]

    def _add(self, terms: list[Term]) -> Monomial:
        (lead, a), (image, b), *_ = [*sorted(terms, key=lambda t: graded(t[0]))[::-1], _ZERO]
        factor = -Fraction(b) / a
        self.rules[lead] = image, int(factor) if factor.denominator == 1 else factor
        limits.require("terms", len(self.rules), "the number of rewriting rules")
        self._by_length[len(lead)].append(lead)
        for atom in set(lead):
            self._by_atom[atom, bool(factor)].append(lead)
        return lead

    def _conflicts(self, lead: Monomial) -> Iterator[list[Term]]:
        """Where this rule overlaps another, the difference between their two results."""
        own, scale = self.rules[lead]
        kinds = (True, False) if scale else (True,)
        for other in dict.fromkeys(m for a in lead for k in kinds for m in self._by_atom[a, k]):
            extra = without(other, lead)
            if other != lead and len(lead) + len(extra) <= self.degree:
                image, factor = self.rules[other]
                yield [
                    (times(extra, own), scale),
                    (times(without(lead, other), image), -factor),
                ]

    def _admit(self, terms: list[Term]) -> bool:
        if max((monomial for monomial, _ in terms), key=graded) in self.rules:
            return False
        lead = self._add(terms)
        if not any(self._remainder(conflict) for conflict in self._conflicts(lead)):
            return True
        factor = self.rules.pop(lead)[1]
        self._by_length[len(lead)].pop()
        for atom in set(lead):
            self._by_atom[atom, bool(factor)].pop()
        return False

    def _complete(self, terms: list[Term]) -> None:
        waiting = deque([terms])
        while waiting:
            if remainder := self._remainder(waiting.popleft()):
                waiting += self._conflicts(self._add(remainder))
