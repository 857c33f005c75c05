"""What is claimed."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

from sosproof.algebra import Poly, Symbol, radicals
from sosproof.errors import InputError

NO_RADICAL_OF_A_VAR = (
    "a pseudo-expectation is defined on polynomials only, so a claim about pE cannot take a root, "
    "a quotient or an absolute value of a var; take it of a param or of a value of pE"
)
Kind = Literal[">=", ">", "==", "!="]


@dataclass(frozen=True)
class Relation:
    """`poly kind 0`, for every value of its free indices."""

    poly: Poly
    kind: Kind

    def __post_init__(self) -> None:
        if self.kind not in (">=", ">", "==", "!="):
            raise InputError(f"{self.kind!r} is not one of >=, >, == and !=")

    def negation(self) -> Relation:
        """The opposite, at one value of the free indices."""
        if self.kind in ("==", "!="):
            return Relation(self.poly, "!=" if self.kind == "==" else "==")
        return Relation(-self.poly, ">" if self.kind == ">=" else ">=")

    @property
    def is_absurd(self) -> bool:
        """Whether it is a false fact about a number."""
        return self.poly.constant is not None and not self.holds_for(self.poly.constant)

    def holds_for(self, value: Fraction) -> bool:
        return {">=": value >= 0, ">": value > 0, "==": value == 0, "!=": value != 0}[self.kind]


@dataclass(frozen=True)
class Universal:
    """`relation` holds for all values of the `param`s in `bound` that meet the conditions.

    A condition must hold at all of its indices. With `is_sos` there are no conditions, and the
    relation's polynomial is a sum of squares in the bound symbols.
    """

    bound: tuple[Symbol, ...]
    conditions: tuple[Relation, ...]
    relation: Relation
    is_sos: bool = False

    def __post_init__(self) -> None:
        if any(s.kind != "param" or s.radical for s in self.bound):
            raise InputError("only a param can be bound")
        if self.is_sos and (self.conditions or self.relation.kind != ">="):
            raise InputError("a sum of squares is stated with >= or <=, and with no conditions")

    @property
    def relations(self) -> tuple[Relation, ...]:
        return (*self.conditions, self.relation)


class PseudoExpectations(NamedTuple):
    """Those of at least this degree that satisfy products of up to `products` hypotheses."""

    degree: int
    products: int = 1


@dataclass(frozen=True)
class Statement:
    """The hypotheses imply the goal, at all sizes from 1 and for all real values.

    With `pe`, that holds for every such pseudo-expectation that satisfies the hypotheses. A goal
    with no `var` outside pE then holds even where the hypotheses have no real solution.
    `universals` are hypotheses too. The goal is claimed to be a sum of squares in `sos_in`.
    """

    hypotheses: tuple[Relation, ...]
    goal: Relation
    pe: PseudoExpectations | None = None
    universals: tuple[Universal, ...] = ()
    sos_in: tuple[Symbol, ...] = ()

    def __post_init__(self) -> None:
        needed = max((a.moment_degree for poly in self._polys for a in poly.atoms), default=0)
        degree = 0 if self.pe is None else self.pe.degree
        if needed > degree:
            raise InputError(f"a pE of degree {degree} is applied to a term of degree {needed}")
        if self.pe and any(s.radical and s.kind == "var" for p in self._polys for s in p.symbols):
            raise InputError(NO_RADICAL_OF_A_VAR)

    @property
    def relations(self) -> tuple[Relation, ...]:
        return (*self.hypotheses, self.goal)

    @cached_property
    def _polys(self) -> list[Poly]:
        quantified = (relation for universal in self.universals for relation in universal.relations)
        return radicals.nested(relation.poly for relation in (*self.relations, *quantified))[0]

    @property
    def symbols(self) -> list[Symbol]:
        """The `var`s and `param`s that occur and are not bound, by name."""
        bound = {symbol for universal in self.universals for symbol in universal.bound}
        return sorted({s for poly in self._polys for s in poly.symbols if s.is_unknown} - bound)

    @property
    def sorts(self) -> list[str]:
        """The sizes that occur, by name. A plain statement has none."""
        symbols = {symbol for poly in self._polys for symbol in poly.symbols}
        symbols.update(*(universal.bound for universal in self.universals))
        sizes = {symbol.name for symbol in symbols if symbol.kind in ("size", "inverse")}
        return sorted(sizes.union(*(symbol.shape for symbol in symbols)))
