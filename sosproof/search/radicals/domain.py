"""Which conditions of a claim's domain its hypotheses are seen to imply."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from sosproof.algebra import Poly, radicals
from sosproof.kernel import Relation, Statement, rules
from sosproof.search.radicals.claim import RadicalClaim, instances, root_signs
from sosproof.search.radicals.clearing import strict_signs


@lru_cache(maxsize=4)
def not_implied(
    statement: Statement, domain: tuple[Relation, ...], given: tuple[Relation, ...]
) -> tuple[Relation, ...]:
    """The conditions that neither the hypotheses nor the earlier conditions show at a glance."""
    claim = RadicalClaim.of(replace(statement, hypotheses=domain, goal=domain[-1]))
    atoms = {atom for poly in radicals.nested(c.poly for c in domain)[0] for atom in poly.atoms}
    signs = [theorem for atom in sorted(atoms) for theorem in root_signs(Poly.of_atom(atom))]
    facts = [*map(rules.hypothesis, given), *signs]

    def assumed() -> Iterator[Relation]:
        for condition in domain:
            poly = condition.poly
            here = tuple(t for fact in facts for t in (fact, *instances(fact, poly.free)))
            case = replace(claim, given=here, known=())
            seen = case.knowing(*strict_signs(case)).signs
            if condition.kind == ">=":
                is_implied = bool(seen.nonnegative(poly))
            else:
                is_implied = any(map(seen.positive, (poly, -poly, poly * poly)))
            if not is_implied:
                yield condition
            facts.append(rules.hypothesis(condition))

    return tuple(assumed())
