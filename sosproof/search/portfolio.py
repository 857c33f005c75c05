"""Deciding statements: prover and refuter take turns, and the kernel judges what they find."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from types import ModuleType

from sosproof.algebra import Poly
from sosproof.errors import SosproofError
from sosproof.kernel import Moments, Relation, Statement, Theorem, Witness, check_witness, rules
from sosproof.search import counterexample
from sosproof.search.outcomes import Cause, Decision, Note, Proofs, Unknown, is_acceptable
from sosproof.search.scheduler import (
    Budget,
    ProofSearch,
    Steps,
    Strategy,
    guarded,
    log,
    metered,
    race,
    unannounced,
    until,
)
from sosproof.search.settings import SETTINGS
from sosproof.tactics import close

# A search that needs the text of the claim. It is given the statement and the direct search.
ByLemmas = Callable[[Statement, Callable[[Statement], ProofSearch]], ProofSearch]


def prover_for(statement: Statement) -> ModuleType:
    """The package `indexed` or `scalar`. Each is slow to import, so only one is loaded."""
    if statement.sorts or statement.pe:
        from sosproof.search import indexed

        return indexed
    from sosproof.search import scalar

    return scalar


@cache
def warm_up() -> None:
    """Import the solvers now, so that child processes start with them."""
    from sosproof.search import indexed, lemmas, radicals, scalar  # noqa: F401
    from sosproof.search.radicals import domain  # noqa: F401

    scalar.warm_up()
    lemmas.warm_up()
    counterexample.warm_up()


def decide(
    statements: Sequence[Statement],
    degree: int | None,
    budget: Budget,
    by_lemmas: ByLemmas | None = None,
) -> Iterator[Decision]:
    """Yield what is known whenever that changes. The kernel has checked all the evidence.

    `Proofs` of all the statements, or a `Witness` against one, end the search. `Moments` refute
    one, or rule out a proof of this `degree`, and only a witness can follow them.
    """
    portfolio = _Portfolio(statements, degree, budget, by_lemmas)
    for step in until(budget.is_over, race(portfolio.strategies())):
        if isinstance(step, Decision):
            yield step
        if isinstance(step, Proofs | Witness):
            return


def proof(statement: Statement, degree: int | None, budget: Budget) -> Steps[Theorem | None]:
    polynomial = partial(_polynomial_proof, degree=degree, budget=budget)
    if not has_radicals(statement):
        return (yield from polynomial(statement))
    from sosproof.search import radicals

    return (yield from radicals.proof(statement, degree, budget, polynomial))


def candidate_bounds(
    statement: Statement, unit: Poly, degree: int | None, budget: Budget
) -> Steps[None]:
    """What the prover for this kind of statement finds out about `goal - b*unit >= 0`."""
    whole = replace(statement, hypotheses=(*statement.hypotheses, Relation(unit, ">=")))
    if not has_radicals(whole):
        steps: Steps[None] = prover_for(whole).bounds(statement, unit, degree, budget)
        return steps
    from sosproof.search import radicals

    polynomial = partial(_polynomial_proof, degree=degree, budget=budget)
    relax = partial(candidate_bounds, degree=degree, budget=budget)
    return radicals.bounds(statement, unit, degree, budget, polynomial, relax)


def has_radicals(statement: Statement) -> bool:
    """Whether a hypothesis or the goal has a root, a quotient, an absolute value or 1/n."""
    symbols = (symbol for relation in statement.relations for symbol in relation.poly.symbols)
    return any(symbol.radical or symbol.kind == "inverse" for symbol in symbols)


def _polynomial_proof(
    statement: Statement, degree: int | None, budget: Budget
) -> Steps[Theorem | None]:
    with suppress(SosproofError):
        theorem = close(statement.goal, [rules.hypothesis(h) for h in statement.hypotheses])
        if statement.pe and statement.goal.poly.degree == 0 and theorem.degree:
            theorem = rules.expect(theorem)
        if is_acceptable(statement, theorem, degree):
            log.info("a linear combination of the hypotheses succeeded")
            return theorem
    yield None
    # The normal form decides an identity with no hypotheses: what is left is the refuter's.
    if statement.hypotheses or statement.goal.kind != "==":
        for step in prover_for(statement).attempts(statement, degree, budget):
            if isinstance(step, Theorem) and is_acceptable(statement, step, degree):
                return step
            yield step if isinstance(step, Note) else None
    return None


class _Portfolio:
    """The strategies for some statements, and what they have found so far."""

    def __init__(
        self,
        statements: Sequence[Statement],
        degree: int | None,
        budget: Budget,
        by_lemmas: ByLemmas | None,
    ) -> None:
        self._by_lemmas = by_lemmas
        self._statements, self._degree, self._budget = statements, degree, budget
        self._theorems: dict[int, Theorem] = {}
        self._notes: dict[tuple[int, str, Cause], Note] = {}
        self._dual: Moments | None = None

    def strategies(self) -> Iterator[Strategy[None]]:
        for k, statement in enumerate(self._statements):
            # Most claims are true, but most hypotheses have a solution.
            wait = SETTINGS.refuter_rate * SETTINGS.refuter_delay * statement.goal.is_absurd
            yield self._strategy(k, "the prover", self._prove(k), wait)
            yield self._strategy(k, "the refuter", self._refute(k), rate=SETTINGS.refuter_rate)
            if self._degree is not None and statement.pe is None:
                dual = counterexample.dual_certificate(statement, self._degree, self._budget, proof)
                yield self._strategy(
                    k, "the dual program", self._moments(dual), SETTINGS.dual_delay
                )
            if statement.pe or statement.sos_in:
                steps = self._moments(
                    counterexample.refuting_moments(statement, self._budget, proof)
                )
                delay, rate = SETTINGS.moments_delay, SETTINGS.moments_rate
                yield self._strategy(k, "the moment program", steps, delay, rate)

    def _strategy(
        self, k: int, name: str, steps: Steps[None], delay: float = 0, rate: float = 1
    ) -> Strategy[None]:
        """Work on statement k until it is proved. Its notes are gathered with those of the rest."""

        def noted() -> Steps[None]:
            for step in until(lambda: k in self._theorems, guarded(name, steps)):
                if not isinstance(step, Note):
                    yield step
                elif self._dual is None:
                    self._notes[k, name, step.cause] = step
                    notes = (n for (j, *_), n in self._notes.items() if j not in self._theorems)
                    yield Unknown(tuple(dict.fromkeys(notes)))

        return Strategy(f"{name} on goal {k + 1}", noted(), delay, rate)

    def _prove(self, k: int) -> Steps[None]:
        statement = self._statements[k]
        direct = partial(proof, degree=self._degree, budget=self._budget)
        search = direct(statement)
        if self._by_lemmas and (statement.sorts or statement.pe or statement.universals):
            steps = self._by_lemmas(statement, direct)
            delay, rate = SETTINGS.lemma_delay, SETTINGS.lemma_rate
            ways = [
                Strategy("the direct search", search),
                Strategy("the lemmas", steps, delay, rate),
            ]
            search = unannounced(race(ways))
        if theorem := (yield from until(lambda: self._dual is not None, search)):
            log.info("the prover won on goal %d", k + 1)
            self._theorems[k] = theorem
            if len(self._theorems) == len(self._statements):
                yield Proofs(tuple(self._theorems[j] for j in sorted(self._theorems)))

    def _refute(self, k: int) -> Steps[None]:
        statement = self._statements[k]
        has_waited = statement.goal.is_absurd
        for step, work in metered(counterexample.attempts(statement, self._budget, proof)):
            if isinstance(step, Witness):
                check_witness(statement, step)
                log.info("the refuter won on goal %d", k + 1)
            yield step
            if (dual := self._dual) and work > (
                SETTINGS.refuter_after_moments if dual.refutes else SETTINGS.refuter_after_dual
            ):
                return
            if work > SETTINGS.first_guesses and not has_waited:
                has_waited = True
                yield SETTINGS.refuter_delay
                yield None  # the step that was forecast is empty, which makes it a wait

    def _moments(self, steps: Iterator[object]) -> Steps[None]:
        for step in steps:
            if self._dual is not None:
                return
            if isinstance(step, Moments):
                log.info("the dual program found a pseudo-expectation of degree %d", step.degree)
                self._dual = step
            yield step
