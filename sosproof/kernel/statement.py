"""What is claimed."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from sosproof.algebra import Poly, Symbol
from sosproof.errors import InputError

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


class PseudoExpectations(NamedTuple):
    """Those of at least this degree that satisfy products of up to `products` hypotheses."""

    degree: int
    products: int = 1


@dataclass(frozen=True)
class Statement:
    """The hypotheses imply the goal, at all sizes from 1 and for all real values.

    With `pe`, that holds for every such pseudo-expectation that satisfies the hypotheses. A goal
    with no `var` outside pE then holds even where the hypotheses have no real solution.
    """

    hypotheses: tuple[Relation, ...]
    goal: Relation
    pe: PseudoExpectations | None = None

    def __post_init__(self) -> None:
        needed = max((a.moment_degree for r in self.relations for a in r.poly.atoms), default=0)
        degree = 0 if self.pe is None else self.pe.degree
        if needed > degree:
            raise InputError(f"a pE of degree {degree} is applied to a term of degree {needed}")

    @property
    def relations(self) -> tuple[Relation, ...]:
        return (*self.hypotheses, self.goal)

    @property
    def symbols(self) -> list[Symbol]:
        """The `var`s and `param`s that occur, by name."""
        return sorted({s for r in self.relations for s in r.poly.symbols if s.kind != "size"})

    @property
    def sorts(self) -> list[str]:
        """The sizes that occur, by name. A plain statement has none."""
        symbols = {symbol for relation in self.relations for symbol in relation.poly.symbols}
        return sorted({n for s in symbols for n in ((s.name,) if s.kind == "size" else s.shape)})
