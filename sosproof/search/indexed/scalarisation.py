"""Scalarisation: a statement without indices that implies the goal, for the scalar search.

If `f(p[i], p[j]) >= 0` for all values, then `E[i,j](f) >= 0`. Alternatively each average is one
unknown number, constrained by the hypotheses, by its sign and by Hölder's inequality.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from itertools import chain, permutations, product

from sosproof.algebra import HIDDEN, Image, Index, Poly, Symbol
from sosproof.algebra.opening import multiply_entries, open_monomial
from sosproof.kernel import Theorem, rules
from sosproof.search.indexed.atoms import assignments
from sosproof.search.indexed.chains import moment_facts
from sosproof.search.indexed.masks import masked_parts
from sosproof.search.indexed.reductions import Restated, restated
from sosproof.search.indexed.setting import Setting

_MOST_POINTS = 3
_MOST_SCALARS = 12


def pointwise(setting: Setting) -> Restated | None:
    """The goal as one average of a symmetric term, which may be nonnegative at all its indices."""
    [goal] = setting.targets
    opened = [(*open_monomial(m, setting.fixed), c) for m, c in goal.terms.items()]
    counts = Counter[str]()
    for _, bound, _ in opened:
        counts |= Counter(index.sort for index in bound)
    if HIDDEN.sort in counts or not 0 < counts.total() <= _MOST_POINTS:
        return None
    points = {sort: setting.indices[sort][:count] for sort, count in sorted(counts.items())}
    indices = [*chain(*points.values())]
    terms = []
    for entries, bound, c in opened:
        term, old = multiply_entries(entries), sorted(bound, key=lambda index: index.sort)
        choices = [permutations(new, sum(i.sort == n for i in old)) for n, new in points.items()]
        copies = [
            term.rename(dict(zip(old, chain(*new), strict=True))) for new in product(*choices)
        ]
        terms.append(Poly.sum(copies) * (c * Fraction(1, len(copies))))
    flat = _flattened(Poly.sum(terms), _instances(setting, indices))
    return flat and flat.followed_by(lambda proof: reduce(rules.average, indices, proof))


def by_moments(setting: Setting) -> Restated | None:
    """Each average as one number, of which the hypotheses, its sign and Hölder say all."""
    [goal] = setting.targets
    closed = [*_instances(setting, ()), *masked_parts(setting)]
    # Equalities between symbols would rewrite the averages that the lemmas are to be about.
    own = [fact for fact in setting.equalities if fact.poly.free and len(fact.poly.symbols) == 1]
    targets = [goal, *(fact.poly for fact in closed)]
    lemmas = moment_facts(Setting(targets, [*setting.inequalities, *own], setting.pe))
    return _flattened(goal, [*closed, *lemmas])


def _instances(setting: Setting, indices: Sequence[Index]) -> list[Theorem]:
    facts = [
        rules.rename(fact, names) if names else fact
        for fact in (*setting.equalities, *setting.inequalities)
        for names in assignments(fact.poly.free, (*setting.fixed, *indices))
    ]
    return [*facts, *map(rules.size, setting.summed)]


def _flattened(goal: Poly, facts: Sequence[Theorem]) -> Restated | None:
    atoms = sorted(goal.atoms.union(*(fact.poly.atoms for fact in facts)))
    if len(atoms) > _MOST_SCALARS:
        return None
    symbols = {a: Symbol(f"x{k}", (), "var" if a.degree else "param") for k, a in enumerate(atoms)}
    names = {atom: next(iter(Poly.entry(symbol).atoms)) for atom, symbol in symbols.items()}

    def flat(poly: Poly) -> Poly:
        return Poly((tuple(sorted(names[a] for a in m)), c) for m, c in poly.terms.items())

    images = {symbol: Image((), Poly.of_atom(atom)) for atom, symbol in symbols.items()}
    return restated(flat(goal), [(flat(f.poly), f) for f in facts if f.poly], images)
