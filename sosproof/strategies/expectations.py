"""True distributions as pseudo-expectations, and pseudo-expectations of no distribution."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

from hypothesis import strategies as st

from sosproof.algebra import Atom, Monomial, Poly
from sosproof.errors import InputError
from sosproof.kernel import Moments, Relation, Statement
from sosproof.limits import TIMEOUT
from sosproof.pseudo import PseudoExpectation, reading
from sosproof.pseudo.coordinates import Space
from sosproof.pseudo.functionals import Functional
from sosproof.search import counterexample
from sosproof.search.counterexample.region import Region
from sosproof.search.counterexample.sweeps import first_witness
from sosproof.search.scheduler import Budget
from sosproof.sos.monomials import as_poly, monomials
from sosproof.strategies.basics import require_integer
from sosproof.strategies.solutions import NO_POINT, inside

Support = list[tuple[int, dict[Atom, Fraction]]]  # weights and points

_MIXING_WEIGHTS = st.integers(0, 9).map(lambda tenths: Fraction(tenths, 10))


class _Drawn(PseudoExpectation):
    """A pE whose repr is the call that makes it, so that a failing example can be run again."""

    _call = ""

    @staticmethod
    def made_by(pe: PseudoExpectation, call: str) -> PseudoExpectation:
        vars(pe)["_call"] = f"PseudoExpectation.{call}"
        return pe

    def __repr__(self) -> str:
        return self._call

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self._call)


def distributions(
    variables: object = (), degree: int = 4, *, given: object = (), max_points: int = 5
) -> st.SearchStrategy[PseudoExpectation]:
    """Expectations over a few points that satisfy `given`. Shrinks to one simple point.

    The variables are those listed, then the others in `given`; if there are none, x and y.
    """
    hypotheses, degree = _relations(given), require_integer("degree", degree)
    atoms, most = _atoms(variables, hypotheses, "x y"), require_integer("max_points", max_points, 1)

    def expectation(support: Support) -> PseudoExpectation:
        rows = [[float(point[atom]) for atom in atoms] for _, point in support]
        weights, names = [w for w, _ in support], [as_poly((atom,)) for atom in atoms]
        pe = _Drawn.from_distribution(names, rows, weights, degree)
        return _Drawn.made_by(
            pe, f"from_distribution({list(pe.variables)}, {rows}, {weights}, {degree})"
        )

    def prepared() -> st.SearchStrategy[PseudoExpectation]:
        supports = _supports(hypotheses, atoms, most, degree)
        if supports is None:
            raise InputError(NO_POINT)
        return supports.map(expectation)

    return st.deferred(prepared)


def pseudo_expectations(
    variables: object = (), degree: int = 4, *, given: object = (), violating: object = None
) -> st.SearchStrategy[PseudoExpectation]:
    """Valid pEs that no distribution has, because they violate a true inequality.

    That is `violating`, which must follow from `given` but have no SoS proof of this degree. By
    default it is that of Motzkin or of Choi and Lam, in random affine coordinates.
    """
    hypotheses, degree = _relations(given), require_integer("degree", degree)
    claims = [] if violating is None else reading.relations(violating)
    atoms = _atoms(variables, [*hypotheses, *claims], "x y z")
    if violating is None and hypotheses:
        raise InputError(
            "with given=, name a true inequality that has no proof of this degree as violating="
        )
    claims = claims or [_motzkin_type(atoms, degree)]
    if len(claims) > 1 or claims[0].kind != ">=" or claims[0].poly.degree > degree:
        raise InputError(f"violating must be one inequality, <= or >=, of degree at most {degree}")
    claim = claims[0].poly

    @st.composite
    def mixtures(
        draw: st.DrawFn, base: Moments, supports: st.SearchStrategy[Support] | None
    ) -> PseudoExpectation:
        moments = base
        if supports is not None:
            true = _moments(draw(supports), atoms, degree)
            # At the weight base/(base - true), the mixture would meet the claim with equality.
            weight = draw(_MIXING_WEIGHTS) * base(claim) / (base(claim) - true(claim))
            moments = Moments(
                degree,
                {
                    m: weight * v + (1 - weight) * base.values.get(m, 0)
                    for m, v in true.values.items()
                },
            )
        images = draw(_affine_maps(atoms)) if violating is None else {}
        return _pushforward(moments, atoms, images)

    statement = Statement(hypotheses, claims[0])
    return st.deferred(
        lambda: mixtures(
            _dual_certificate(statement, degree), _supports(hypotheses, atoms, 4, degree)
        )
    )


def _relations(given: object) -> tuple[Relation, ...]:
    return tuple(r for item in reading.several(given) for r in reading.relations(item))


def _atoms(variables: object, relations: Sequence[Relation], default: str) -> list[Atom]:
    mentioned = {atom for relation in relations for atom in relation.poly.atoms}
    if any(atom.moment_degree for atom in mentioned):
        raise InputError("these constraints must hold at every point, so they cannot mention pE")
    listed = reading.unknowns(variables)
    others = reading.in_reading_order(mentioned.difference(listed))
    return [*listed, *others] or reading.unknowns(default)


def _supports(
    hypotheses: tuple[Relation, ...], atoms: Sequence[Atom], most: int, degree: int
) -> st.SearchStrategy[Support] | None:
    region = Region.of(hypotheses, {}, [atom.entries[0].symbol for atom in atoms])
    if region is None:
        return None
    points = inside(region).map(lambda at: {a: at.values[reading.name(a)][()] for a in atoms})
    if not hypotheses:
        # A far point has high moments so large that floats lose the others beside them.
        far = Fraction(2 ** max(1, 12 // max(degree, 2)))
        points = points.map(lambda at: {a: max(-far, min(far, c)) for a, c in at.items()})
    return st.lists(st.tuples(st.integers(1, 9), points), min_size=1, max_size=most)


def _moments(support: Support, atoms: Sequence[Atom], degree: int) -> Moments:
    total = sum(weight for weight, _ in support)
    masses = [(Fraction(weight, total), point) for weight, point in support]
    values = {
        m: sum((math.prod((point[a] for a in m), start=w) for w, point in masses), Fraction(0))
        for m in monomials(atoms, degree)
    }
    return Moments(degree, values)


def _motzkin_type(atoms: Sequence[Atom], degree: int) -> Relation:
    """A consequence of the AM-GM inequality that is no sum of squares."""
    match [as_poly((atom,)) for atom in atoms]:
        case [x, y, *_] if degree >= 6:
            return Relation(x**4 * y**2 + x**2 * y**4 + 1 - 3 * x**2 * y**2, ">=")
        case [x, y, z, *_] if degree >= 4:
            return Relation((x * y) ** 2 + (y * z) ** 2 + (z * x) ** 2 + 1 - 4 * x * y * z, ">=")
    raise InputError(
        "in these variables and at this degree, every nonnegative polynomial is a sum of squares; "
        "take 3 variables at degree 4 or 2 at degree 6, or add given= and violating="
    )


@cache
def _dual_certificate(statement: Statement, degree: int) -> Moments:
    budget = Budget.of_seconds(TIMEOUT)
    if first_witness(statement, budget, sweeps=6):
        raise InputError("violating must follow from given, but it has a counterexample")
    for finding in counterexample.dual_certificate(statement, degree, budget):
        if isinstance(finding, Moments):
            return finding
        if budget.is_over():
            break
    raise InputError(
        f"no pE of degree {degree} that violates the inequality was found; "
        "it may have a proof of that degree"
    )


@st.composite
def _affine_maps(draw: st.DrawFn, atoms: Sequence[Atom]) -> dict[Atom, Poly]:
    """An invertible affine map: triangular, and well conditioned in floating point."""
    small = st.integers(-2, 2)
    images = {}
    for k, atom in enumerate(atoms):
        terms: dict[Monomial, Fraction] = {
            (other,): Fraction(draw(small), 2) for other in atoms[:k]
        }
        scale = Fraction(draw(st.sampled_from((2, -2, 4, 1))), 2)
        images[atom] = Poly({**terms, (atom,): scale, (): Fraction(draw(small), 2)})
    return images


def _pushforward(
    moments: Moments, atoms: Sequence[Atom], images: Mapping[Atom, Poly]
) -> PseudoExpectation:
    """The pE of the variables after each is replaced by its image, in floating point."""
    products: dict[Monomial, Poly] = {(): Poly.of(1)}
    for m in monomials(atoms, moments.degree, least=1):
        products[m] = products[m[:-1]] * images[m[-1]] if images else as_poly(m)
    table = {m: float(moments(poly)) for m, poly in products.items()}
    pe = _Drawn(Functional(table), Space.free(atoms, moments.degree), moments.degree)
    return _Drawn.made_by(pe, f"from_moments({pe.moments()})")
