"""Bounds by bisection: the whole portfolio decides `goal - b*unit >= 0` for one b at a time.

It serves where no relaxation does, as under hypotheses for every v. The guesses are the simplest
fractions between a proved b and a failed one, so a simple optimum is met exactly.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction

from sosproof.exact.rationals import between
from sosproof.search.outcomes import Decision, LowerBound, Proofs, Unknown
from sosproof.search.scheduler import Budget, Steps

Decide = Callable[[Fraction, Budget], Iterable[Decision]]

_GUESSES = 30
_UNDECIDED = 6  # guesses that end with neither a proof nor a counterexample
_FRACTION = 1 / 8  # of the budget, for one guess
_LARGEST = 2**32


def bounds(decide: Decide, budget: Budget) -> Steps[None]:
    """Ever greater b for which `decide` finds a proof."""
    proved: Fraction | None = None
    failed: Fraction | None = None
    undecided = 0
    for k in range(_GUESSES):
        guess = _guess(proved, failed, is_cautious=k % 2 == 1)
        if abs(guess) > _LARGEST or undecided == _UNDECIDED:
            return
        answers = (a for a in decide(guess, budget.part(_FRACTION)) if not isinstance(a, Unknown))
        if isinstance(answer := next(answers, None), Proofs):
            proved = guess
            yield LowerBound(guess, answer.theorems[0])
        else:
            failed, undecided = guess, undecided + (answer is None)
            yield None


def _guess(proved: Fraction | None, failed: Fraction | None, is_cautious: bool) -> Fraction:
    """A cautious guess is in the middle half, so that every two guesses shrink the interval."""
    if proved is None:
        return Fraction(0) if failed is None else -_further(-failed)
    if failed is None:
        return _further(proved)
    margin = (failed - proved) / (4 if is_cautious else 100)
    return between(proved + margin, failed - margin)


def _further(value: Fraction) -> Fraction:
    """The next of 0, 1, 2, 4, 16, 256 and so on."""
    return max(value + 1, value * value)
