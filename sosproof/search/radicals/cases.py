"""Case splits: on the sign under an absolute value, and on the zeros of a denominator."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from sosproof.algebra import Poly
from sosproof.exact import polynomials as P
from sosproof.kernel import Relation, Theorem, rules
from sosproof.search.cases import by_cases
from sosproof.search.radicals.claim import Definition, RadicalClaim
from sosproof.search.radicals.clearing import Divisor, eliminated, strict_signs
from sosproof.search.radicals.powers import Prove, square_root
from sosproof.search.radicals.substitution import simplified
from sosproof.search.scheduler import ProofSearch


def either(claim: RadicalClaim, relation: Relation, if_so: Prove, if_not: Prove) -> ProofSearch:
    return by_cases(
        relation,
        lambda: if_so(claim.assuming(rules.assume(relation))),
        lambda: if_not(claim.assuming(rules.assume(relation.negation()))),
    )


def open_sign(claim: RadicalClaim) -> Poly | None:
    """A factor of unknown sign under an innermost absolute value."""
    for inside in filter(None, map(square_root, claim.definitions)):
        atoms = sorted(inside.atoms)
        for factor, exponent in P.from_poly(inside, atoms).factor()[1]:
            poly = P.to_poly(factor, atoms)
            if exponent % 2 and not poly.free and not claim.signs.sign(poly):
                return poly
    return None


def by_signs(claim: RadicalClaim, prove: Prove) -> ProofSearch:
    """A case for each pattern of signs, in which the absolute values are polynomials."""
    yield None
    reduction = simplified(claim)
    if (poly := open_sign(reduction.problem)) is None:
        return (yield from reduction.solved(prove))
    rest = partial(by_signs, prove=prove)
    search = either(reduction.problem, Relation(poly, ">="), rest, rest)
    return (yield from reduction.restored(search))


def where_positive(
    claim: RadicalClaim, poly: Poly, derive: Callable[[Theorem], Theorem], prove: Prove
) -> ProofSearch:
    """`derive` proves the goal from `poly > 0`, which can fail only where some variables are 0."""
    if positive := claim.signs.positive(poly):
        return derive(positive)
    relation = Relation(poly, ">")
    failure = rules.assume(relation.negation())
    if (boundary := (yield from _at_zeros(claim, failure, prove))) is None:
        return None
    return rules.cases(relation, derive(rules.assume(relation)), boundary)


def _at_zeros(claim: RadicalClaim, failure: Theorem, prove: Prove) -> ProofSearch:
    """The goal where `failure` holds, by cases on which variables vanish."""
    yield None
    if positive := claim.signs.positive(-failure.poly):
        return rules.absurd(rules.add(failure, positive), claim.goal)
    atoms, defined = set(failure.poly.atoms), claim.defined
    for definition in reversed(claim.definitions):
        atoms |= definition.equation.poly.atoms if definition.atom in atoms else set()
    unknowns = map(Poly.of_atom, sorted(atoms - defined.keys()))
    if (x := next((x for x in unknowns if not claim.signs.positive(x * x)), None)) is None:
        return (yield from prove(claim.assuming(failure)))

    def if_zero(case: RadicalClaim) -> ProofSearch:
        definition = Definition(min(x.atoms), case.given[-1])
        reduction = eliminated(claim, definition)
        rest = Divisor(definition, rules.constant(1)).fact(failure)
        return reduction.restored(_at_zeros(reduction.problem, rest, prove))

    def if_not(case: RadicalClaim) -> ProofSearch:
        return _at_zeros(case.knowing(*strict_signs(case)), failure, prove)

    return (yield from either(claim, Relation(x, "=="), if_zero, if_not))
