"""Claims that are not polynomial facts, on random instances in exact arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import combinations, product
from random import Random

from sosproof.kernel.psd import is_psd
from sosproof.paper.evidence import Evidence

Rationals = Sequence[Fraction]
_INSTANCES = 200


def on_instances(holds: Callable[[Random], bool]) -> Callable[[], Evidence]:
    """Make a check of a function that draws one instance and tests it."""

    def check() -> Evidence:
        for seed in range(_INSTANCES):
            if not holds(Random(seed)):
                return Evidence("failed", f"false on the instance with seed {seed}")
        return Evidence("checked", f"{_INSTANCES} cases, exact", _INSTANCES, 0)

    return check


def _vector(rng: Random, length: int) -> list[Fraction]:
    return [Fraction(rng.randint(-5, 5)) for _ in range(length)]


def _dot(left: Rationals, right: Rationals) -> Fraction:
    return sum((a * b for a, b in zip(left, right, strict=True)), Fraction(0))


def _form(matrix: Sequence[Rationals], v: Rationals) -> Fraction:
    return _dot(v, [_dot(row, v) for row in matrix])


@on_instances
def vertices(rng: Random) -> bool:
    """Fractional weights of mass n - k move a sum no farther than dropping some k points does."""
    n = rng.randint(2, 7)
    k, values = rng.randint(1, n - 1), _vector(rng, n)
    removed = [Fraction(rng.choice((0, 1, 2, 3, 4, 4, 4)), 4) for _ in range(n)]
    weights = [1 - r * k / max(sum(removed), k) for r in removed]
    dropped = (part for size in range(k + 1) for part in combinations(values, size))
    whole = sum(values, Fraction(0))
    return any(abs(_dot(weights, values)) <= abs(whole - sum(part)) for part in dropped)


@on_instances
def quadratic_forms(rng: Random) -> bool:
    """Completing squares ends in a sum of squares, or else in a vector with a negative value."""
    d = rng.randint(1, 4)
    terms = [(rng.choice((1, 1, 1, 1, -1)), _vector(rng, d)) for _ in range(rng.randint(1, 5))]
    matrix = _gram([(Fraction(sign), v) for sign, v in terms], d)
    rest, squares = matrix, []
    # `rest` agrees with `matrix` on the span of `basis`, where all the squares so far vanish.
    basis = [[Fraction(i == j) for j in range(d)] for i in range(d)]
    while pivot := next((v for v in basis if _form(rest, v) > 0), None):
        row, value = [_dot(r, pivot) for r in rest], _form(rest, pivot)
        squares.append((1 / value, row))
        basis = [
            [x - _dot(row, v) / value * p for x, p in zip(v, pivot, strict=True)] for v in basis
        ]
        taken = _gram(squares, d)
        rest = [[matrix[i][j] - taken[i][j] for j in range(d)] for i in range(d)]
    if _gram(squares, d) == matrix:
        return is_psd(matrix)
    mixed = (
        [x + sign * y for x, y in zip(u, v, strict=True)]
        for u, v, sign in product(basis, basis, (1, -1))
    )
    return any(_form(matrix, v) < 0 for v in mixed) and not is_psd(matrix)


def _gram(squares: Sequence[tuple[Fraction, Rationals]], d: int) -> list[list[Fraction]]:
    """The matrix of the sum of c <v, x>^2 over the pairs (c, v)."""
    return [
        [sum((c * v[i] * v[j] for c, v in squares), Fraction(0)) for j in range(d)]
        for i in range(d)
    ]
