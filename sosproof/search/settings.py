"""The constants that decide how the search divides its work.

Work is in the units of `sosproof.limits.spend`, which take about a microsecond each. A `delay` and
a `rate` are those of `scheduler.Strategy`. No setting affects soundness. A constant that only one
algorithm reads, such as a tolerance or the size of a sample, stands beside that algorithm.
"""

from __future__ import annotations

from dataclasses import dataclass

MILLISECOND, SECOND = 1_000, 1_000_000  # as amounts of work


@dataclass(frozen=True)
class SearchSettings:
    # The scheduler.
    work_per_second: int = SECOND  # the budget that one second of a time limit gives
    turn: int = 10  # charged for each turn, so that a step that counts nothing cannot starve others

    # The prover against the refuter.
    refuter_rate: float = 3
    first_guesses: int = MILLISECOND  # the refuter's work before it waits, as most claims are true
    refuter_delay: int = 30 * MILLISECOND  # the length of that wait
    dual_delay: int = 100 * MILLISECOND  # before a pseudo-expectation is sought
    refuter_after_dual: int = 500 * MILLISECOND  # since a counterexample says more than a pE
    moments_delay: int = 300 * MILLISECOND  # before moments are sought that refute the claim
    moments_rate: float = 4
    refuter_after_moments: int = 2 * SECOND  # since a distribution is easier to understand
    contradiction: int = 200 * MILLISECOND  # for a proof that hypotheses have no solution

    # Bounds.
    point_fraction: float = 0.15  # of the budget, for a point that attains the bound
    first_point: int = SECOND  # for such a point, before the search for a better bound goes on
    sign_test: int = 500 * MILLISECOND  # for each sign that the coefficient of a constant may have

    # Statements without indices.
    reals_delay: int = 500 * MILLISECOND  # the head start of SoS proofs over those for the reals
    deepest_split: int = 24  # nested case splits
    most_monomials: int = 60_000  # in one relaxation
    most_products: int = 3_000  # of hypotheses in one relaxation
    most_dense: int = 64  # variables, past which the sparse search goes first and alone
    largest_block: int = 1_000  # the side of a Gram matrix

    # Statements with indices, where the size of a program is its number of Gram entries.
    entry: int = 2 * MILLISECOND  # the forecast for each entry that a program adds to the last one
    most_entries: int = 60_000
    indirect_rate: float = 6  # of a strategy that divides or argues by contradiction
    scalarisation: int = 5 * SECOND  # for a statement that is handed to the scalar search

    # Statements with radicals.
    denominator_sign: int = 600 * MILLISECOND  # for its proof, before its square is used instead

    # The search by lemmas, against the direct search.
    lemma_delay: int = 250 * MILLISECOND
    lemma_rate: float = 0.1
    lemma_reals_delay: int = 10 * SECOND  # before it hands in a proof with no SoS degree

    # Counterexamples. A sweep is one round of sampling and descent at each size that is due.
    scalar_sweeps: int = 400
    indexed_sweeps: int = 60
    most_unknowns: int = 100  # of a numerical search at fixed sizes
    obligation: int = 4 * SECOND  # for a proof that a hypothesis for every v holds at a witness


SETTINGS = SearchSettings()
