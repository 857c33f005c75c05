"""A search by cases, for any kind of claim."""

from __future__ import annotations

from collections.abc import Callable

from sosproof.kernel import Relation, rules
from sosproof.search.scheduler import ProofSearch


def by_cases(
    relation: Relation, if_so: Callable[[], ProofSearch], if_not: Callable[[], ProofSearch]
) -> ProofSearch:
    """One search under the relation and one under its negation, unless a proof needs neither."""
    first = yield from if_so()
    if first is None or relation not in first.assumptions:
        return first
    second = yield from if_not()
    if second is None or relation.negation() not in second.assumptions:
        return second
    return rules.cases(relation, first, second)
