"""The steps of a proof: one type for each rule, which holds its arguments but not its premises.

Whatever walks a proof matches on `Step`, so that mypy lists each place that a new rule must reach.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, dataclass_transform, get_args

from sosproof.algebra import Image, Index, Poly
from sosproof.kernel.statement import Relation, Universal


@dataclass_transform(frozen_default=True)
class _Rule:
    name: ClassVar[str]  # in a certificate, and of the function in `rules`
    arity: ClassVar[int | None]  # the number of premises, or None for any number

    def __init_subclass__(cls, arity: int | None = 0) -> None:
        cls.name, cls.arity = cls.__name__.lower(), arity
        dataclass(frozen=True)(cls)


class Hypothesis(_Rule):
    relation: Relation


class Constant(_Rule):
    value: Fraction


class Size(_Rule):
    sort: str


class Square(_Rule):
    poly: Poly


class Gram(_Rule):
    basis: tuple[Poly, ...]
    matrix: tuple[tuple[Fraction, ...], ...]


class Add(_Rule, arity=None):
    pass


class Multiply(_Rule, arity=2):
    pass


class Multiple(_Rule, arity=1):
    poly: Poly


class Antisymmetry(_Rule, arity=2):
    pass


class Rename(_Rule, arity=1):
    names: Mapping[Index, Index]


class Average(_Rule, arity=1):
    index: Index


class Others(_Rule, arity=1):
    index: Index


class Expect(_Rule, arity=1):
    pass


class Divide(_Rule, arity=2):
    quotient: Poly


class Assume(_Rule):
    relation: Relation


class Cases(_Rule, arity=2):
    relation: Relation


class Absurd(_Rule, arity=1):
    relation: Relation


class Sign(_Rule):
    poly: Poly


class Define(_Rule, arity=None):
    poly: Poly


class Instantiate(_Rule, arity=None):
    universal: Universal
    images: tuple[Image, ...]


Step = (
    Hypothesis
    | Constant
    | Size
    | Square
    | Gram
    | Add
    | Multiply
    | Multiple
    | Antisymmetry
    | Rename
    | Average
    | Others
    | Expect
    | Divide
    | Assume
    | Cases
    | Absurd
    | Sign
    | Define
    | Instantiate
)
BY_NAME: Mapping[str, Callable[..., Step]] = {rule.name: rule for rule in get_args(Step)}
