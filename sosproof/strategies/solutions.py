"""Exact points that satisfy a system, and the search among them for a counterexample."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from contextvars import copy_context
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from itertools import islice, product
from keyword import iskeyword
from random import Random
from typing import Any

import numpy as np
from hypothesis import HealthCheck, Phase, Verbosity, currently_in_test_context, find, settings
from hypothesis import strategies as st
from hypothesis.errors import NoSuchExample

from sosproof.claims import Certificate
from sosproof.elaborate.problem import Problem
from sosproof.errors import InputError, ProofError
from sosproof.kernel import Witness
from sosproof.search.api import read_problem
from sosproof.search.counterexample.grounding import sorts_of
from sosproof.search.counterexample.region import Region
from sosproof.search.result import Result
from sosproof.strategies.basics import RATIONALS, require_integer, require_range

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


class Falsification(Result):
    """The answer of `falsify`. It is true if it holds a counterexample, as the call reads."""

    def __bool__(self) -> bool:
        return self.verdict == "refuted"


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
    return witnesses(read("0 >= 0", given, declare), sizes).map(_by_name)


def falsify(
    goal: object,
    given: object = (),
    *,
    declare: Iterable[str] | str = (),
    sizes: SizeRanges | None = None,
    max_examples: int = 300,
    seed: int = 0,
) -> Falsification:
    """Have Hypothesis look among `points(given)` for one at which `goal` fails, and shrink it.

    The verdict is `refuted`, with a witness that the kernel has passed, or `unknown`; the result
    is true in the first case. Bad input raises `InputError`, so that a slip cannot pass a test.
    """
    start, problem = time.monotonic(), read(goal, given, declare)
    options = settings(
        max_examples=require_integer("max_examples", max_examples, 1),
        database=None,
        deadline=None,
        derandomize=False,
        phases=(Phase.generate, Phase.shrink),
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )

    def refutes(witness: Witness) -> bool:
        try:
            Certificate.of_witness(problem, witness)
        except ProofError:
            return False
        return True

    candidates, random = witnesses(problem, sizes), Random(require_integer("seed", seed))
    search = partial(find, candidates, refutes, settings=options, random=random)
    try:
        # Hypothesis allows one running test in a thread, and the caller may be one.
        with ThreadPoolExecutor(1) if currently_in_test_context() else nullcontext() as pool:
            witness = pool.submit(copy_context().run, search).result() if pool else search()
    except NoSuchExample:
        reason = f"no counterexample among up to {max_examples} sampled points, which is no proof"
        return Falsification("unknown", seconds=time.monotonic() - start, reason=reason)
    found = Falsification(**vars(Result.of(Certificate.of_witness(problem, witness))))
    return replace(found, seconds=time.monotonic() - start)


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
    """Values for every name of the problem, at which its hypotheses hold."""
    statement = max(problem.statements, key=lambda statement: statement.pe or (0, 0))
    sorts = list(dict.fromkeys([*problem.scope.sorts, *sorts_of(statement)]))
    if sizes is not None and not (isinstance(sizes, Mapping) and set(sizes) <= set(sorts)):
        known = ", ".join(sorts) or "none"
        raise InputError(f"sizes must map names of sizes to numbers; the sizes here are: {known}")
    spans = [require_range(f"the size {sort}", (sizes or {}).get(sort, _SIZES)) for sort in sorts]
    symbols = [symbol for symbol in problem.scope.symbols.values() if symbol.kind != "size"]

    @cache
    def region(at: tuple[int, ...]) -> Region | None:
        return Region.of(
            statement.hypotheses, dict(zip(sorts, at, strict=True)), symbols, statement.pe
        )

    @st.composite
    def steps(draw: st.DrawFn, fallback: Region) -> Witness:
        chosen = region(tuple(draw(st.integers(span[0], span[-1])) for span in spans)) or fallback
        return draw(inside(chosen))

    def prepared() -> st.SearchStrategy[Witness]:
        """The searches are made ahead, so that Hypothesis does not take the draws to be slow."""
        first = sorted(product(*(span[:_FIRST_SIZES] for span in spans)), key=sum)
        found = [r for at in islice(first, _FIRST_SIZES) if (r := region(at))]
        if not found:
            raise InputError(f"{NO_POINT}; try other sizes=" if sorts else NO_POINT)
        return steps(found[0])

    return st.deferred(prepared)


def _by_name(witness: Witness) -> Point:
    values = Point(witness.sizes)
    for name, table in witness.values.items():
        array = np.empty([k + 1 for k in max(table)], dtype=object)
        for position, value in table.items():
            array[position] = value
        values[name] = array if array.ndim else array.item()
    return values
