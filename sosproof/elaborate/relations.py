"""What a `given` or a goal means: relations, quantifiers, the Loewner order and the domain."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import chain, combinations, count
from typing import NamedTuple

from sosproof.algebra import Poly, Symbol, radicals
from sosproof.elaborate.arrays import Array, axes_of
from sosproof.elaborate.expressions import Elaborator, guarded
from sosproof.elaborate.names import Condition, Namespace
from sosproof.kernel import Kind, Relation, Universal
from sosproof.kernel.quantifiers import is_polynomial_in
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of

_KINDS: dict[str, Kind] = {
    **dict.fromkeys((">=", "<=", ">>", "<<"), ">="),
    **{">": ">", "<": ">", "==": "==", "!=": "!="},
}


class Clause(NamedTuple):
    """One relation, for all values of `bound` that meet the conditions."""

    link: s.Link  # which `abs(t) <= s` gives two clauses
    relation: Relation
    bound: tuple[Symbol, ...] = ()
    conditions: tuple[Relation, ...] = ()
    sos_in: tuple[Symbol, ...] = ()  # those of `bound` in which it is a sum of squares

    @property
    def universal(self) -> Universal:
        return Universal(self.bound, self.conditions, self.relation, self.sos_in == self.bound)


class Reading(NamedTuple):
    clauses: tuple[Clause, ...]
    pe_degree: int | None  # the greatest degree inside a `pE`, or None if its text has no `pE`
    domain: tuple[Condition, ...] = ()

    @property
    def relations(self) -> tuple[Relation, ...]:
        return tuple(clause.relation for clause in self.clauses)


def read(
    names: Namespace, node: s.Assertion, is_given: bool, splits: bool, is_step: bool
) -> Reading:
    """The bound names of a goal stay in `names`, for its proof and for a counterexample.

    With `splits`, `abs(t) <= s` and `norm(u) <= s` for `var`s become polynomial inequalities.
    A step of a proof may stand in a case with `i != j`, and its domain is never assumed.
    """
    elaborator, clauses = Elaborator(names), list[Clause]()
    quantifier = node.quantifier or s.Quantifier(node.at, ())
    with ExitStack() as stack:
        bound = tuple(stack.enter_context(names.bound(m, is_given)) for m in quantifier.members)
        conditions = [
            r for link in quantifier.conditions for r in relations(elaborator, link, True)
        ]
        for link in node.links:
            if link.at.kind in (">>", "<<"):
                clauses.append(_loewner(elaborator, link, node, is_given, clauses))
            else:
                clauses += (Clause(link, r) for r in relations(elaborator, link, splits))
    domain = list({c.relation: c for c in elaborator.domain}.values())
    for relation, link, _ in () if is_step else domain:
        if pair := _diagonal_against(relation):
            raise link.left.at.error(
                f"division by zero where {pair[0]} = {pair[1]}; leave that case out with "
                f"sum[{pair[0]} != {pair[1]}](...) or 'for {pair[0]} != {pair[1]}'"
            )
    for clause in clauses if is_given and not conditions else ():
        if pair := _diagonal_against(clause.relation):
            names.remark(
                clause.link.at,
                f"this hypothesis is false where {pair[0]} = {pair[1]}, so anything follows from "
                f"it; end it with 'for {pair[0]} != {pair[1]}'",
            )
    # A condition on a bound name limits the quantifier, and leaves the rest of the claim alone.
    inner = [c for c in domain if not radicals.symbols_of(c.relation.poly).isdisjoint(bound)]
    conditions += (condition.relation for condition in inner)
    is_sos = bool(bound) and quantifier.at.text == "sos"
    for k, clause in enumerate(clauses):
        if is_sos and (inner or not is_polynomial_in(clause.relation.poly, bound)):
            raise clause.link.at.error("'sos' needs a polynomial in its bound names; use 'forall'")
        if is_sos and clause.relation.kind != ">=":
            raise clause.link.at.error("'sos' takes a relation with >= or <=")
        everything = (*bound, *clause.bound)
        sos_in = everything if is_sos else clause.bound
        clauses[k] = Clause(clause.link, clause.relation, everything, tuple(conditions), sos_in)
    if is_given and any(m.mark == "psd" for m in quantifier.members):
        raise quantifier.at.error(
            "a hypothesis cannot bind a psd matrix; bind B, and write B.T @ B"
        )
    if is_sos and any(m.mark == "psd" for m in quantifier.members):
        raise quantifier.at.error("'sos' takes no conditions, and psd is one; use 'forall'")
    return Reading(tuple(clauses), elaborator.pe_degree, tuple(c for c in domain if c not in inner))


def _diagonal_against(relation: Relation) -> tuple[str, str] | None:
    """Two free indices whose equality makes the relation a false one about a number."""
    for i, j in combinations(sorted(relation.poly.free), 2):
        if i.sort == j.sort and Relation(relation.poly.rename({j: i}), relation.kind).is_absurd:
            return i.name, j.name
    return None


def relations(elaborator: Elaborator, link: s.Link, splits: bool = False) -> list[Relation]:
    sign = link.at.kind
    if sign in (">>", "<<"):
        raise link.at.error("the Loewner order cannot stand here; state it for a vector v")
    with elaborator.different(link.distinct) as guard:
        small, large = _ordered(elaborator, link)
    poly = large.poly - small.poly
    if large.shape:
        if sign != "==":
            advice = "write >> for the Loewner order, or " * large.is_square
            raise link.at.error(
                f"'{sign}' compares scalars, but each side {large.describe()}; "
                f"{advice}index the entries"
            )
        poly = Array(poly, large.shape).at(elaborator.names.entry_indices(large.shape, poly))
    polys = [poly]
    found = radicals.as_radical(small.poly) if splits and _KINDS[sign] in (">=", ">") else None
    if found and found[1].axes is not None and small.poly.degree:
        inside, bound = radicals.argument(found[0])[0], large.poly
        squares = [bound * bound - radicals.radicand(found[0]), bound] if found[1].axes else []
        polys = squares or [bound - inside, bound + inside]
    whole = [Relation(poly, _KINDS[sign]) for poly in polys]
    return [guarded(relation, guard) for relation in whole] if link.distinct else whole


def _ordered(elaborator: Elaborator, link: s.Link) -> tuple[Array, Array]:
    """The smaller side and the larger one; of an equality, the right side and the left."""
    left, right = elaborator.alike([link.left, link.right])
    return (left, right) if link.at.kind[0] == "<" else (right, left)


def _loewner(
    elaborator: Elaborator,
    link: s.Link,
    whole: s.Assertion,
    is_given: bool,
    earlier: Sequence[Clause],
) -> Clause:
    """`A >> B` means `sos v[d]: v @ (A - B) @ v >= 0`."""
    with elaborator.different(link.distinct) as guard:
        small, large = _ordered(elaborator, link)
    matrix = Array((large.poly - small.poly) * guard, large.shape)
    if not matrix.is_square:
        raise link.at.error(
            f"'{link.at.kind}' compares square matrices, but each side {matrix.describe()}"
        )
    if matrix.transposed() != matrix:
        raise link.at.error(
            f"the two sides of '{text_of(link):.80}' must differ by a symmetric matrix; "
            "declare your matrices symmetric, as in: var A[d,d] symmetric"
        )
    names, shape = elaborator.names, matrix.shape[:1]
    vector = next((v for clause in earlier for v in clause.bound if v.shape == shape), None)
    if vector is None:
        taken = {m.at.text for m in whole.quantifier.members} if whole.quantifier else set()
        if not is_given:  # a later relation of the goal may bring in a name
            taken |= s.names_in(whole)
        free = (n for n in _vector_names() if n not in taken and (is_given or names.is_new(n)))
        family = s.Family(build.token(next(free)), build.tokens(shape))
        with names.bound(family, is_given) as vector:
            pass
    return Clause(link, quadratic_form(matrix, vector), (vector,))


def _vector_names() -> Iterator[str]:
    return chain("vuz", (f"v{k}" for k in count(1)))


def quadratic_form(matrix: Array, vector: Symbol) -> Relation:
    """`v @ matrix @ v >= 0`."""
    v = Array(Poly.entry(vector, *axes_of(vector.shape)), vector.shape)
    return Relation(v.times(matrix).times(v).poly, ">=")


def psd(symbol: Symbol) -> Universal:
    """The hypothesis that the mark `psd` stands for."""
    vector = Symbol("v#", symbol.shape[:1], "param")
    matrix = Array(Poly.entry(symbol, *axes_of(symbol.shape)), symbol.shape)
    return Universal((vector,), (), quadratic_form(matrix, vector), is_sos=True)
