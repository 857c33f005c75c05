"""Sum-of-squares programming: constraints with unknown coefficients c, inside CVXPY problems.

    p(x; c) = s_0(x) + sum of s_k(x) g_k(x) + sum of q_l(x) h_l(x),   each s_k a sum of squares

Here p is affine in c, so the constraint is a spectrahedron. After a numerical solve, the Gram
program is solved exactly with c near its numerical value, and the kernel checks each identity.
"""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import count, islice
from numbers import Real
from typing import Any, NamedTuple

import cvxpy
import sympy

from sosproof import limits
from sosproof.algebra import Atom, Monomial, Poly
from sosproof.claims import Certificate
from sosproof.elaborate.problem import Problem
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError, SolverError
from sosproof.exact.rationals import between, roundings
from sosproof.kernel import Kind, Relation, rules
from sosproof.pseudo import reading
from sosproof.pseudo.constraints import gram_basis
from sosproof.pseudo.expectation import require_degree
from sosproof.render.polynomials import question, show
from sosproof.runtime.arguments import require_timeout
from sosproof.search.result import Result
from sosproof.sos import Form, GramMatrix, GramProgram, LinearMatrix, Products
from sosproof.sos.monomials import as_poly, monomials, products, times
from sosproof.syntax.expressions import parse_expression

__all__ = ["Solution", "SosProgram"]

Values = Mapping[Atom, Fraction]
Range = tuple[Fraction, Fraction]
_Found = tuple[Values, list[Result]]


class _Identity(NamedTuple):
    """One constraint. `parts[c]` multiplies the unknown c, and `parts[None]` is the rest."""

    kind: Kind
    parts: Mapping[Atom | None, Poly]
    given: Sequence[Relation]
    squares: Sequence[tuple[Relation | None, Sequence[Monomial]]]  # each g_k with its basis
    multiples: Sequence[tuple[Relation, Monomial]]  # each h_l with a monomial of q_l

    def at(self, values: Values) -> Poly:
        return Poly.sum(p if c is None else p * values[c] for c, p in self.parts.items())


@dataclass(frozen=True)
class Solution:
    """Rational values of the unknowns, and a proved `Result` for each constraint at those values.

    Call it on an expression to put the values in. `distance` is how far an unknown moved at most.
    """

    values: Mapping[Any, Any]
    results: tuple[Result, ...]
    distance: float

    def __call__(self, expression: Any) -> Any:
        return sympy.sympify(expression, strict=True).xreplace(self.values)


class SosProgram:
    """Unknown coefficients, and the SoS constraints on them."""

    def __init__(self) -> None:
        self._symbols: dict[Atom, Any] = {}
        self._variables: dict[Atom, Any] = {}
        self._identities: list[_Identity] = []
        self._taken: set[Atom] = set()  # every name in use, as an unknown or as a variable

    def unknown(self, name: str) -> Any:
        """A new unknown number, as a SymPy symbol."""
        if not isinstance(name, str) or not name.isidentifier():
            raise InputError(f"an unknown needs a name such as 'gamma', not {name!r:.40}")
        [atom] = reading.unknowns([symbol := sympy.Symbol(name)])
        if atom in self._taken:
            raise InputError(f"the name '{name}' is already in use in this program")
        self._taken.add(atom)
        self._symbols[atom], self._variables[atom] = symbol, cvxpy.Variable(name=name)
        return symbol

    def polynomial(self, variables: object, degree: int, *, least: int = 0) -> Any:
        """A new polynomial with an unknown for each monomial of degree `least` to `degree`."""
        self._taken.update(atoms := reading.unknowns(variables))
        terms = products(atoms, require_degree(degree), require_degree(least))
        taken = set(map(reading.name, self._taken))
        names = (name for k in count() if (name := f"c_{k}") not in taken)
        return sympy.Add(*(self.unknown(next(names)) * reading.to_sympy(as_poly(m)) for m in terms))

    def to_cvxpy(self, expression: object) -> Any:
        """A number that is affine in the unknowns, or a matrix of them, as a CVXPY expression."""
        if isinstance(expression, sympy.MatrixBase):
            return cvxpy.bmat([list(map(self.to_cvxpy, row)) for row in expression.tolist()])
        total = cvxpy.Constant(0.0)
        for unknown, part in self._parts(reading.polynomial(expression)).items():
            if part.constant is None:
                name = reading.name(min(part.atoms))
                raise InputError(f"'{name}' is no unknown of this program; give it a value first")
            total += float(part.constant) * (1 if unknown is None else self._variables[unknown])
        return total

    def sos(self, relation: object, given: object = (), degree: int | None = None) -> list[Any]:
        """CVXPY constraints which say that `relation` has an SoS proof from `given`.

        `degree` is by default the least even one that holds the relation and the hypotheses.
        """
        hypotheses = [r for item in reading.several(given) for r in reading.relations(item)]
        identities = [self._identity(r, hypotheses, degree) for r in reading.relations(relation)]
        self._identities += identities
        return [self._constraint(identity) for identity in identities]

    def certify(self, tolerance: float = 0.01, timeout: float = limits.TIMEOUT) -> Solution:
        """Round the solved unknowns so that every SoS constraint holds exactly, and prove each.

        An unknown moves by at most `tolerance` times the largest one, or times 1 if that is more.
        Raises `SolverError` if no such values were found.
        """
        if not (isinstance(tolerance, Real) and 0 < tolerance < math.inf):
            raise InputError(f"the tolerance must be a positive number, not {tolerance!r:.40}")
        deadline = time.monotonic() + require_timeout(timeout)
        used = {c for identity in self._identities for c in identity.parts if c is not None}
        floats = {c: float(v.value) for c, v in self._variables.items() if v.value is not None}
        if not self._identities:
            raise InputError("there is nothing to certify: state a constraint with sos() first")
        if not used <= floats.keys():
            raise SolverError("the unknowns have no values: solve a feasible CVXPY problem first")
        for box in _boxes(floats, used, tolerance):
            if time.monotonic() > deadline:
                raise SolverError("the time ran out before an exact solution was found")
            if found := _within(self._identities, box, deadline):
                values, results = _simplified(self._identities, box, found, deadline)
                numbers = {self._symbols[c]: sympy.Rational(v) for c, v in values.items()}
                distance = max((abs(v - floats[c]) for c, v in values.items()), default=0.0)
                return Solution(numbers, tuple(results), distance)
        raise SolverError(
            "no exact solution was found near the solver's. The constraints may hold only "
            "approximately; check the problem's status, or pass a larger tolerance"
        )

    def _parts(self, poly: Poly) -> dict[Atom | None, Poly]:
        if any(atom.moment_degree for atom in poly.atoms):
            raise InputError("an SoS constraint is about polynomials, so it cannot mention pE")
        terms: dict[Atom | None, list[tuple[Monomial, Fraction]]] = defaultdict(list)
        for monomial, c in poly.terms.items():
            unknowns = [atom for atom in monomial if atom in self._symbols]
            if len(unknowns) > 1:
                raise InputError(
                    f"the unknowns must enter linearly, but {reading.label(tuple(unknowns))} "
                    "occurs; give one of its factors a value"
                )
            rest = tuple(atom for atom in monomial if atom not in self._symbols)
            terms[unknowns[0] if unknowns else None].append((rest, c))
        return {None: Poly()} | {unknown: Poly(part) for unknown, part in terms.items()}

    def _identity(self, goal: Relation, given: Sequence[Relation], degree: int | None) -> _Identity:
        if goal.kind not in (">=", "=="):
            raise InputError("state a strict inequality with a margin, as in V >= (x^2 + y^2)/100")
        for h in given:
            if h.kind == "!=" or list(self._parts(h.poly)) != [None]:
                raise InputError(f"a hypothesis can have no != and no unknown, as {show(h)} has")
        parts = self._parts(goal.poly)
        polys = [*parts.values(), *(h.poly for h in given)]
        self._taken.update(atoms := {atom for poly in polys for atom in poly.atoms})
        needed = max(poly.degree for poly in polys)
        most = needed + needed % 2 if degree is None else require_degree(degree)
        if most < needed:
            raise InputError(f"the constraint has degree {needed}, so degree {most} is too low")
        support = sorted({m for part in parts.values() for m in part.terms})
        squares = [
            (None, monomials(atoms, most // 2) if given else gram_basis(support)),
            *((g, monomials(atoms, (most - g.poly.degree) // 2)) for g in given if g.kind != "=="),
        ]
        equalities = (h for h in given if h.kind == "==")
        multiples = [(h, m) for h in equalities for m in monomials(atoms, most - h.poly.degree)]
        kept = [pair for pair in squares if pair[1] and goal.kind == ">="]
        return _Identity(goal.kind, parts, given, kept, multiples)

    def _constraint(self, identity: _Identity) -> Any:
        unknowns = [c for c in identity.parts if c is not None]
        program, target = _program([identity], dict.fromkeys(unknowns))
        conic = program.conic(target)
        entries = [cvxpy.reshape(self._variables[c], 1, order="C") for c in unknowns]
        entries += [cvxpy.Variable(len(identity.multiples))] if identity.multiples else []
        entries += (cvxpy.vec(cvxpy.Variable((n, n), PSD=True), "C") for n in conic.cone.blocks)
        if not (entries and program.rows):
            return cvxpy.Constant(0) == len(target)
        return conic.a @ cvxpy.hstack(entries) == conic.b


def _program(
    identities: Sequence[_Identity], box: Mapping[Atom, Range | None]
) -> tuple[GramProgram, dict[Any, Fraction]]:
    """A row for each monomial of each identity, and one for each end of an unknown's range.

    The first free variables are the unknowns, less the least values of their ranges.
    """

    def form(number: int, poly: Poly, factor: Monomial = ()) -> Form:
        return {(number, times(m, factor)): c for m, c in poly.terms.items()}

    def across(polys: Iterable[Poly]) -> dict[Any, Fraction]:
        return {key: c for k, poly in enumerate(polys) for key, c in form(k, poly).items()}

    program, least = GramProgram(), {c: ends[0] if ends else Fraction(0) for c, ends in box.items()}
    target, slacks = across(identity.at(least) for identity in identities), []
    for c, ends in box.items():
        column = across(-identity.parts.get(c, Poly()) for identity in identities)
        if ends is not None:
            column |= {(c, "low"): Fraction(-1), (c, "high"): Fraction(1)}
            target[c, "high"] = ends[1] - ends[0]
            slacks += [(c, "low"), (c, "high")] if ends[0] < ends[1] else []
        program.free(column)
    for number, identity in enumerate(identities):
        for h, monomial in identity.multiples:
            program.free(form(number, h.poly, monomial))
        for g, basis in identity.squares:
            weight = Poly.of(1) if g is None else g.poly
            program.block(Products.of(basis, times).matrix(partial(form, number, weight)))
    for key in slacks:
        program.block(LinearMatrix.of(1, {(0, 0): {key: 1}}))
    return program, target


def _boxes(
    floats: Mapping[Atom, float], used: set[Atom], tolerance: float
) -> Iterator[dict[Atom, Range]]:
    """Where to look: at a few simple points, and then in ever larger boxes around the floats."""
    most = Fraction(tolerance * max([1.0, *map(abs, floats.values())]))
    near = (p for p in roundings(floats) if all(abs(p[c] - v) <= most for c, v in floats.items()))
    yield from map(_point, islice(near, 3))
    for digits in range(max(0, round(math.log10(tolerance)) + 6), -1, -1):
        radius, box = most / 10**digits, {}
        for c, value in floats.items():
            low, high = Fraction(value) - radius, Fraction(value) + radius
            ends = between(low, low + radius / 2), between(high - radius / 2, high)
            box[c] = ends if c in used else (between(low, high),) * 2
        yield box


def _point(values: Values) -> dict[Atom, Range]:
    return {c: (value, value) for c, value in values.items()}


def _simplified(
    identities: Sequence[_Identity], box: Mapping[Atom, Range], found: _Found, deadline: float
) -> _Found:
    """A solution in a box has long numbers, but mostly has room for shorter ones."""
    values = found[0]
    size = math.lcm(*(value.denominator for value in values.values()))
    for point in roundings({c: float(value) for c, value in values.items()}):
        is_shorter = math.lcm(*(value.denominator for value in point.values())) < size
        is_inside = all(low <= point[c] <= high for c, (low, high) in box.items())
        if is_shorter and is_inside and (shorter := _within(identities, _point(point), deadline)):
            return shorter
    return found


def _within(
    identities: Sequence[_Identity], box: Mapping[Atom, Range], deadline: float
) -> _Found | None:
    program, target = _program(identities, box)
    if (found := program.solve(target, deadline)) is None:
        return None
    free, grams = iter(found.free), iter(found.grams)
    values = {c: low + next(free) for c, (low, _) in box.items()}
    return values, [_proved(identity, values, grams, free) for identity in identities]


def _proved(
    identity: _Identity, values: Values, grams: Iterator[GramMatrix], free: Iterator[Fraction]
) -> Result:
    """The kernel's verdict on one identity, whose matrices and multipliers come next."""
    terms = [
        rules.multiple(rules.hypothesis(h), as_poly(m) * next(free)) for h, m in identity.multiples
    ]
    for (g, basis), gram in zip(identity.squares, grams, strict=False):
        roots = [Poly(zip(basis, vector, strict=True)) for vector in gram.vectors]
        squares = rules.gram(roots, gram.matrix)
        terms.append(squares if g is None else rules.multiply(squares, rules.hypothesis(g)))
    goal, scope = Relation(identity.at(values), identity.kind), Scope()
    for atom in sorted({atom for r in (goal, *identity.given) for atom in r.poly.atoms}):
        scope.poly(parse_expression(reading.name(atom)))
    problem = Problem.of(question(identity.given, goal, scope))
    theorem = rules.add(*(term for term in terms if term.poly))
    return Result.of(Certificate.of_proofs(problem, [theorem]))
