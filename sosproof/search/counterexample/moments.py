"""Dual certificates: rational pseudo-expectations that rule out every SoS proof of a degree.

If y(1) = 1, the localising matrix of every product of hypotheses is PSD, and y(goal) < 0, then
applying y to a supposed proof gives a contradiction. This is the Gram program's moment side.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import islice
from math import comb, prod
from random import Random

from sosproof.algebra import Monomial, Poly
from sosproof.errors import LimitError, ProofError
from sosproof.exact.rationals import fraction
from sosproof.kernel import Moments, Relation, Statement, Witness, check_moments, expand
from sosproof.search.counterexample.grounding import Grounding, growing_sizes, has_radicals, work
from sosproof.search.counterexample.sweeps import first_witness
from sosproof.search.outcomes import Cause, Note
from sosproof.search.scheduler import Budget
from sosproof.sos import GramProgram
from sosproof.sos.bases import preordering
from sosproof.sos.monomials import graded, monomials
from sosproof.sos.quotient import Quotient

_SIZES = 12  # choices of sizes for an indexed statement
_LARGEST_SIDE = 70  # of a moment matrix at those sizes; a scalar statement is only held to memory
_MOST_PRODUCTS = 3_000


def search(statement: Statement, degree: int, budget: Budget) -> Iterator[Moments | Note | None]:
    """Solve for a pE at growing sizes, and for each way in which the goal can fail."""
    if statement.pe is not None:
        yield Note(Cause.EXHAUSTED, "a statement about pE has no pseudo-expectation witness")
        return
    if statement.universals or has_radicals(statement):
        return
    try:
        for at in _instances(statement, degree, budget):
            hypotheses, goals = expand(statement, at)
            # The instances of the goal are alike up to relabelling, unless `param`s set them apart.
            for goal in goals[:4]:
                for sign in (1, -1) if goal.kind == "==" else (1,):
                    wanted = Relation(sign * goal.poly, goal.kind)
                    values = _moments(hypotheses, wanted, degree, budget.deadline)
                    yield _checked(statement, Moments(degree, values, at))
    except LimitError as error:
        text = f"no pseudo-expectation of degree {degree} was sought to the end: {error.message}"
        yield Note(Cause.LIMIT, text)
        return
    text = f"no rational pseudo-expectation of degree {degree} that violates the goal was found"
    yield Note(Cause.EXHAUSTED, text)


def _checked(statement: Statement, moments: Moments) -> Moments | None:
    with suppress(ProofError):
        check_moments(statement, moments)
        return moments
    return None


def _instances(statement: Statement, degree: int, budget: Budget) -> Iterator[Witness]:
    """Small sizes, with values for the `param`s that satisfy the hypotheses on them alone."""
    rng = Random(0)
    params = [symbol.name for symbol in statement.symbols if symbol.kind == "param"]
    on_params = tuple(r for r in statement.hypotheses if not r.poly.degree)
    data = Statement(on_params, Relation(Poly.of(-1), ">="))
    for sizes in islice(growing_sizes(statement.sorts), _SIZES):
        if sizes and work(statement, sizes) > 20_000:
            continue
        grounding = Grounding(statement, sizes)
        if sizes and comb(grounding.unknowns + degree // 2, degree // 2) > _LARGEST_SIDE:
            continue
        fitting = first_witness(data, budget, sweeps=4, sizes=sizes)
        if fitting is None:
            continue
        for attempt in range(4 if set(params) - set(fitting.values) else 1):
            point = [rng.randint(-2, 2) if attempt else 1 for _ in range(grounding.unknowns)]
            values = {**grounding.witness(point).values, **fitting.values}
            yield Witness(sizes, {name: values[name] for name in params})


def _moments(
    hypotheses: Sequence[Relation], goal: Relation, degree: int, deadline: float
) -> dict[Monomial, Fraction]:
    """Moments that satisfy the hypotheses and violate the goal, if any were found."""
    atoms = sorted({atom for r in (*hypotheses, goal) for atom in r.poly.atoms})
    equalities = [r.poly for r in hypotheses if r.kind == "==" and 0 < r.poly.degree <= degree]
    quotient = Quotient(atoms, equalities, degree)
    program, targets = GramProgram(), [1]
    program.free(quotient.form(Poly.of(1)))
    blocks = [(w, quotient.basis((degree - w.degree) // 2)) for w in _weights(hypotheses, degree)]
    # `p != 0` fails as p and p^2 get the value 0; the other goals as p gets a negative one.
    wanted = [(goal.poly, 0), (goal.poly**2, 0)] if goal.kind == "!=" else [(goal.poly, -1)]
    for poly, value in wanted:
        if poly.degree <= degree and value:
            blocks.append((-poly, [()]))
        elif poly.degree <= degree:
            program.free(quotient.form(poly))
            targets.append(0)
    for weight, basis in blocks:
        program.block(quotient.products(basis).matrix(partial(quotient.form, weight)))
    if (free := program.moments(targets, deadline)) is None:
        return {}
    values = {}
    for m in monomials(atoms, degree):
        terms = (fraction(c) * free.get(k, 0) for k, c in quotient.coordinates([(m, 1)]).items())
        values[m] = sum(terms, Fraction(0))
    for poly, value in wanted:
        if poly.degree > degree:
            # Nothing constrains a moment past the degree, so one of them settles the matter.
            top = max(poly.terms, key=graded)
            values[top] = (value - Moments(degree, values)(poly)) / poly.terms[top]
    return {m: value for m, value in values.items() if value}


def _weights(hypotheses: Sequence[Relation], degree: int) -> list[Poly]:
    """The products of distinct inequality hypotheses that a proof of this degree may use."""
    factors = [r.poly for r in hypotheses if r.kind in (">=", ">") and 0 < r.poly.degree <= degree]
    found = preordering({k: factor.degree for k, factor in enumerate(factors)}, degree, degree)
    if len(chosen := list(islice(found, _MOST_PRODUCTS + 1))) > _MOST_PRODUCTS:
        raise LimitError(f"the hypotheses have more than {_MOST_PRODUCTS} products")
    return [prod((factors[k] for k in subset), start=Poly.of(1)) for subset in chosen]
