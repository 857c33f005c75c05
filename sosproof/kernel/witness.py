"""The check of a counterexample: a point, or a uniform distribution on a few points."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from sosproof.algebra import Evaluator, radicals, rational, require_short
from sosproof.errors import ProofError
from sosproof.kernel.expansion import Expansion, Witness
from sosproof.kernel.obligations import Obligation, discharge, holds, undecided
from sosproof.kernel.statement import Relation, Statement


def check_witness(statement: Statement, witness: Witness) -> None:
    """Accept a witness that satisfies every hypothesis and violates the goal."""
    discharge(witness_obligations(statement, witness), witness.proofs)


def witness_obligations(statement: Statement, witness: Witness) -> list[Obligation]:
    """Check all that needs no proof, and return the rest."""
    obligations = hypothesis_obligations(statement, witness)
    if holds_at(witness)(statement.goal):
        raise ProofError("the witness satisfies the goal")
    return obligations


def hypothesis_obligations(statement: Statement, witness: Witness) -> list[Obligation]:
    """The same for the hypotheses alone."""
    values = (rational(value) for table in witness.values.values() for value in table.values())
    polys = radicals.nested(relation.poly for relation in statement.relations)[0]
    require_short(
        max((max(abs(c.numerator), c.denominator) for c in values), default=0),
        max((sum(len(a.entries) for a in m) for p in polys for m in p.terms), default=0),
    )
    for number, is_met in enumerate(map(holds_at(witness), statement.hypotheses), 1):
        if not is_met:
            raise ProofError(f"the witness violates hypothesis {number}")
    expanded = map(Expansion.at(witness).universals, statement.universals)
    return undecided(instance for instances in expanded for instance in instances)


def holds_at(witness: Witness) -> Callable[[Relation], bool]:
    """Whether a relation holds at all values of its free indices, and at each point."""
    rationals = Evaluator(witness.sizes, witness.lookup, Fraction)

    def decide(relation: Relation) -> bool:
        # Fractions are faster, but only a polynomial can hold an irrational root.
        if any(symbol.radical for symbol in relation.poly.symbols):
            return all(map(holds, Expansion.at(witness).relations([relation])))
        return all(relation.holds_for(value) for _, value in rationals.instances(relation.poly))

    return decide
