"""Rounding both sides of a solved relaxation (Peyrl and Parrilo): exact moments, an exact bound.

Moments y are first tried as simple fractions. Failing that, they are projected onto the affine
hull of the feasible set and moved a little towards a point y0 of its relative interior:

    (1 - t) * projection(y) + t * y0

The bound is an exact solution of the Gram side. By weak duality the optimum lies between the two.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

from flint import fmpq

from sosproof import sdp
from sosproof.algebra import Monomial, Poly
from sosproof.errors import SolverError
from sosproof.exact.echelon import Echelon, combine, row_echelon
from sosproof.exact.rationals import exact, fraction, roundings
from sosproof.kernel.psd import is_psd
from sosproof.pseudo import violations
from sosproof.pseudo.constraints import Constraint
from sosproof.pseudo.coordinates import Images, Space
from sosproof.pseudo.functionals import ExactFunctional, Functional
from sosproof.pseudo.program import Assembled, MomentProgram, is_identity
from sosproof.sos import Form, GramProgram, LinearMatrix, maximise
from sosproof.sos.monomials import as_poly

Moments = dict[Any, Fraction]
_CLOSE = 1e-6  # of two values of the objective, relative to their size
_FAILED = (
    "no exact pseudo-expectation was found near this one. The constraints may have none with "
    "rational moments, or be satisfiable only approximately"
)


class Origin(NamedTuple):
    """The relaxation that a solver was given, and its solution in that program's coordinates."""

    constraints: Sequence[Constraint]
    saturate: bool
    scales: Images
    objective: Poly | None
    sign: int  # with which the objective is minimised
    moments: Mapping[Hashable, float]


class Certified(NamedTuple):
    functional: ExactFunctional
    value: Fraction | None = None
    bound: Fraction | None = None


def of_table(
    numeric: Functional, space: Space, degree: int, constraints: Sequence[Constraint]
) -> Certified:
    """With no program at hand, the moments can only be tried as simple fractions."""
    quotient = ExactFunctional.cube(space.atoms, _identities(constraints), degree)
    for table in roundings({m: numeric.moment(m) for m in quotient.basis(degree)}):
        with suppress(violations.Violation):
            violations.check(
                functional := ExactFunctional(quotient, table.__getitem__), constraints
            )
            return Certified(functional)
    raise SolverError(f"{_FAILED}; a table of exact numbers can be read with exact=True")


def of_solution(origin: Origin, space: Space, degree: int, deadline: float) -> Certified:
    """Exact moments near those of `origin`, and the best bound on its objective that was found."""
    program = MomentProgram(space.atoms, origin.constraints, degree, origin.saturate, origin.scales)
    whole, objective = program.whole(), origin.objective
    target = whole.quotient.form(program.space.inner(origin.sign * (objective or Poly())))
    bound = None if objective is None else _bound(whole, target, deadline)
    y = _moments(whole, origin.moments, target, bound, deadline)

    def moment(monomial: Monomial) -> Fraction:
        return _value(whole.quotient.form(program.space.inner(as_poly(monomial))), y)

    quotient = ExactFunctional.cube(space.atoms, _identities(origin.constraints), degree)
    functional = ExactFunctional(quotient, moment)
    # Again in the user's terms. A `ForEvery` has passed with the Gram matrix that y holds.
    violations.check(functional, (c for c in origin.constraints if not c.kernel))
    if objective is None:
        return Certified(functional)
    return Certified(functional, functional.exactly(objective), bound and origin.sign * bound)


def _identities(constraints: Sequence[Constraint]) -> list[Poly]:
    return [c.poly for c in constraints if is_identity(c)]


def _value(form: Form, y: Moments) -> Fraction:
    return sum((fraction(exact(c)) * y.get(key, 0) for key, c in form.items()), Fraction(0))


def _program(matrices: Sequence[LinearMatrix], free: Sequence[Form]) -> GramProgram:
    program = GramProgram(matrices)
    for form in free:
        program.free(form)
    return program


def _bound(whole: Assembled, target: Form, deadline: float) -> Fraction | None:
    forms = target, whole.quotient.form(Poly.of(1))
    target, unit = ({key: fraction(c) for key, c in form.items()} for form in forms)
    if target.keys() <= unit.keys() and len(unit) == 1:  # the objective is constant
        return _value(target, {key: 1 / c for key, c in unit.items()})
    best = None
    for b, found in maximise(_program(whole.matrices, whole.equations), target, unit, deadline):
        if all(is_psd(gram.matrix) for gram in found.grams):
            best = b
    return best


def _moments(
    whole: Assembled,
    numeric: Mapping[Hashable, float],
    target: Form,
    bound: Fraction | None,
    deadline: float,
) -> Moments:
    """Feasible moments: at which the objective meets the bound, or else is as near as was found."""
    floats = {key: numeric.get(key, 0.0) for key in whole.gram.rows}
    estimate = sum(float(c) * floats.get(key, 0.0) for key, c in target.items())
    unit = whole.quotient.form(Poly.of(1))
    zeros = [0] * len(whole.equations)

    def is_feasible(y: Moments) -> bool:
        return (
            _value(unit, y) == 1
            and not any(_value(form, y) for form in whole.equations)
            and all(violations.is_semidefinite(violations.evaluated(m, y)) for m in whole.matrices)
        )

    def is_close(value: Fraction) -> bool:
        return abs(value - estimate) <= _CLOSE * (1 + abs(estimate))

    found = (y for y in roundings(floats) if is_close(_value(target, y)) and is_feasible(y))
    best = next(found, None)
    is_attainable = bound is not None and is_close(bound) and bound.denominator < 1000
    if bound is not None and is_attainable and not (best and _value(target, best) == bound):
        gap = combine([*target.items(), *((key, -exact(bound) * c) for key, c in unit.items())])
        face = _program(whole.matrices, [unit, gap, *whole.equations])
        optimal = face.moments([1, 0, *zeros], deadline)
        if optimal is not None and is_feasible(optimal):
            return next(filter(is_feasible, _mixtures(whole, floats, optimal, [gap])), optimal)
    if best is None:
        centre = _centre(whole, is_feasible, deadline)
        best = next(filter(is_feasible, _mixtures(whole, floats, centre, [])), None)
    if best is None:
        raise SolverError(_FAILED)
    return best


def _centre(whole: Assembled, is_feasible: Callable[[Moments], bool], deadline: float) -> Moments:
    """A point of the relative interior. Facial reduction is needed only if none is definite."""
    solution = sdp.solve(whole.conic(Poly()), sdp.INTERIOR)
    for y in roundings(whole.functional(solution).values) if solution.usable else ():
        matrices = (violations.evaluated(matrix, y) for matrix in whole.matrices)
        if all(len(row_echelon(rows)[1]) == len(rows) for rows in matrices) and is_feasible(y):
            return y
    found = whole.gram.moments([1, *[0] * len(whole.equations)], deadline)
    if found is None:
        raise SolverError(_FAILED)
    return found


def _mixtures(
    whole: Assembled, floats: Mapping[Any, float], centre: Moments, more: Sequence[Form]
) -> Iterator[Moments]:
    """Points from the projection of `floats` towards `centre`, on the face that holds `centre`."""
    rows, keys = whole.gram.rows, list(whole.gram.rows)
    directions: Echelon[int] = Echelon()
    kernels = (_annihilators(matrix, centre) for matrix in whole.matrices)
    for form in chain([whole.quotient.form(Poly.of(1))], whole.equations, more, *kernels):
        directions.add({rows[key]: exact(c) for key, c in form.items() if key in rows})
    start = [exact(centre.get(key, 0)) for key in keys]
    step = [fmpq(round(floats[key] * 10**12), 10**12) - start[k] for k, key in enumerate(keys)]
    for k, row in directions.solved.items():
        step[k] = sum((c * step[j] for j, c in row.items()), fmpq())
    for digits in range(9, 2, -1):
        t = 1 - fmpq(1, 10**digits)
        yield {key: fraction(start[k] + t * step[k]) for k, key in enumerate(keys)}


def _annihilators(matrix: LinearMatrix, y: Moments) -> Iterator[Form]:
    """The linear forms (M v)[i] in the moments, for each v of a basis of the kernel of M(y)."""
    basis, pivots = row_echelon(violations.evaluated(matrix, y))
    forms: list[dict[int, Form]] = [{} for _ in range(matrix.side)]
    for i, j, k in zip(matrix.i.tolist(), matrix.j.tolist(), matrix.which.tolist(), strict=True):
        forms[i][j] = forms[j][i] = matrix.forms[k]
    for free in sorted(set(range(matrix.side)).difference(pivots)):
        v = {free: fmpq(1)} | {p: -b[free] for p, b in zip(pivots, basis, strict=True) if b[free]}
        for row in forms:
            yield combine(
                (m, c * exact(d)) for j, c in v.items() for m, d in row.get(j, {}).items()
            )
