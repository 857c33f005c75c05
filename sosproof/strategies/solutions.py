"""Exact points that satisfy a system."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import count, islice, product
from keyword import iskeyword
from typing import Any

import numpy as np
from hypothesis import strategies as st

from sosproof.elaborate.problem import Problem
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError
from sosproof.kernel import Relation, Witness
from sosproof.search.api import read_problem
from sosproof.search.counterexample.grounding import sorts_of
from sosproof.search.counterexample.region import Region
from sosproof.strategies.basics import RATIONALS, require_range
from sosproof.syntax import build

SizeRanges = Mapping[str, int | tuple[int, int]]

NO_POINT = "no rational point that satisfies the hypotheses was found"

_SCALES = st.sampled_from((1, 1, 1, 1, Fraction(1, 10), 10, Fraction(1, 1000), 1000))
_SIZES = 1, 5
_FIRST_SIZES = 40  # choices of sizes that are tried before a system is given up


class Point(dict[str, Any]):
    """Values by name. Text such as "1/2" becomes a `Fraction`, and a list an array of them."""

    def __init__(self, /, *tables: Any, **values: Any) -> None:
        super().__init__(*tables)
        for name, value in values.items():
            if isinstance(value, list):
                value = np.vectorize(Fraction, otypes=[object])(np.array(value, dtype=object))
            self[name] = Fraction(value) if isinstance(value, str) else value

    def __repr__(self) -> str:
        written = {name: _written(value) for name, value in self.items()}
        if all(name.isidentifier() and not iskeyword(name) for name in self):
            return f"Point({', '.join(f'{name}={value!r}' for name, value in written.items())})"
        return f"Point(**{written!r})"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))


def _written(value: object, is_entry: bool = False) -> object:
    if isinstance(value, np.ndarray):
        return [_written(item, is_entry=True) for item in value]
    if isinstance(value, Fraction):
        return int(value) if is_entry and value.denominator == 1 else str(value)
    return value


def points(
    given: object = (),
    *,
    declare: Iterable[str] | str = (),
    sizes: SizeRanges | None = None,
) -> st.SearchStrategy[Point]:
    """Values by name that satisfy `given` exactly. Shrinks to a simple solution of least size.

    A scalar is a `Fraction`, a family a NumPy array of them, and a size an `int`: from 1 to 5,
    unless `sizes` gives a number or a pair of the least and the greatest.
    """
    problem = read("0 >= 0", given, declare)
    for hypothesis, reading in zip(problem.given, problem.meaning.given, strict=True):
        if any(clause.bound for clause in reading.clauses):
            raise InputError(
                f"points cannot be drawn from a hypothesis for every v or in the Loewner order, "
                f"such as {hypothesis:.80}; declare a matrix psd, as in 'var P[d,d] psd', and "
                "give A - B == P for A >> B"
            )
    return witnesses(problem, sizes).map(_by_name)


def read(goal: object, given: object, declare: object) -> Problem:
    """Text or SymPy, as `prove` takes them."""
    problem = read_problem(goal, given, declare)
    if isinstance(problem, InputError):
        raise problem
    if doubt := problem.doubt():
        raise doubt
    return problem


def inside(region: Region) -> st.SearchStrategy[Witness]:
    steps = st.tuples(*[RATIONALS] * region.dimension)
    return st.builds(lambda step, scale: region.after([s * scale for s in step]), steps, _SCALES)


def witnesses(problem: Problem, sizes: SizeRanges | None = None) -> st.SearchStrategy[Witness]:
    """Values for every name of the problem, at which its hypotheses with no quantifier hold."""
    statement = max(problem.statements, key=lambda statement: statement.pe or (0, 0))
    sorts = list(dict.fromkeys([*problem.scope.sorts, *sorts_of(statement)]))
    if sizes is not None and not (isinstance(sizes, Mapping) and set(sizes) <= set(sorts)):
        known = ", ".join(sorts) or "none"
        raise InputError(f"sizes must map names of sizes to numbers; the sizes here are: {known}")
    spans = [require_range(f"the size {sort}", (sizes or {}).get(sort, _SIZES)) for sort in sorts]
    scope, factorisations = _with_gram_factors(problem.scope)
    symbols = [symbol for symbol in scope.symbols.values() if symbol.kind != "size"]
    hypotheses = (*statement.hypotheses, *factorisations)
    factors = scope.symbols.keys() - problem.scope.symbols.keys()

    @cache
    def region(at: tuple[int, ...]) -> Region | None:
        return Region.of(hypotheses, dict(zip(sorts, at, strict=True)), symbols, statement.pe)

    @st.composite
    def steps(draw: st.DrawFn, fallback: Region) -> Witness:
        chosen = region(tuple(draw(st.integers(span[0], span[-1])) for span in spans)) or fallback
        found = draw(inside(chosen))
        return replace(found, values={k: v for k, v in found.values.items() if k not in factors})

    def prepared() -> st.SearchStrategy[Witness]:
        """The searches are made ahead, so that Hypothesis does not take the draws to be slow."""
        first = sorted(product(*(span[:_FIRST_SIZES] for span in spans)), key=sum)
        found = [r for at in islice(first, _FIRST_SIZES) if (r := region(at))]
        if not found:
            raise InputError(f"{NO_POINT}; try other sizes=" if sorts else NO_POINT)
        return steps(found[0])

    return st.deferred(prepared)


def _with_gram_factors(outer: Scope) -> tuple[Scope, list[Relation]]:
    """A new matrix F for each P that is declared psd, and the equalities P == F.T @ F."""
    scope, equalities = Scope(outer), []
    for symbol in outer.psd:
        name = next(name for k in count() if scope.is_new(name := f"F{k}"))
        scope.declare(build.families(symbol.kind, [(name, symbol.shape)]))
        gram = build.matrix_product([build.call("transpose", build.name(name)), build.name(name)])
        equalities.append(scope.relation(build.link(build.name(symbol.name), "==", gram)))
    return scope, equalities


def _by_name(witness: Witness) -> Point:
    values = Point(witness.sizes)
    for name, table in witness.values.items():
        array = np.empty([k + 1 for k in max(table)], dtype=object)
        for position, value in table.items():
            array[position] = value
        values[name] = array if array.ndim else array.item()
    return values
