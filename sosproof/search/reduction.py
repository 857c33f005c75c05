"""A smaller problem and the way back: the form that every reduction of the search takes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from sosproof.search.scheduler import Steps

_Problem = TypeVar("_Problem")
_Smaller = TypeVar("_Smaller")
_Solution = TypeVar("_Solution")


@dataclass(frozen=True)
class Reduction(Generic[_Problem, _Solution]):
    """`restore` turns a solution of `problem` into one of the problem that it came from.

    A reduction is a function that returns this, or None where it does not apply. The solutions
    are nearly always theorems, so a wrong reduction can lose a proof but cannot make a false one.
    """

    problem: _Problem
    restore: Callable[[_Solution], _Solution] = lambda solution: solution

    def then(self, inner: Reduction[_Smaller, _Solution]) -> Reduction[_Smaller, _Solution]:
        """This reduction, followed by one of its problem."""
        return Reduction(inner.problem, lambda solution: self.restore(inner.restore(solution)))

    def followed_by(self, last: Callable[[_Solution], _Solution]) -> Reduction[_Problem, _Solution]:
        """The same problem, with one more step on the way back."""
        return Reduction(self.problem, last).then(self)

    def to(self, problem: _Smaller) -> Reduction[_Smaller, _Solution]:
        """The same way back, from a problem whose solutions also solve this one."""
        return Reduction(problem, self.restore)

    def restored(self, steps: Steps[_Solution | None]) -> Steps[_Solution | None]:
        """A search on the smaller problem, as a search on the original one."""
        solution = yield from steps
        return None if solution is None else self.restore(solution)

    def solved(
        self, solve: Callable[[_Problem], Steps[_Solution | None]]
    ) -> Steps[_Solution | None]:
        return self.restored(solve(self.problem))
