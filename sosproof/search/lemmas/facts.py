"""What the search knows, each fact with the reasons that a written proof would give for it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sosproof.algebra import Atom, Poly
from sosproof.kernel import Kind
from sosproof.syntax import build
from sosproof.syntax import tree as s

if TYPE_CHECKING:
    from sosproof.search.lemmas.library import Template


@dataclass(eq=False)
class Known:
    """`poly kind 0`, where the variables of `poly` are quantities. The kernel has not seen it.

    With a `label` it is a step of its own, and otherwise its one reason stands wherever it is
    used. An identity needs no reason. `degree` and `products` are estimates.
    """

    poly: Poly
    reasons: tuple[s.Expression, ...] = ()
    needs: tuple[Known, ...] = ()
    degree: float = 0  # infinite for the reals only
    products: int = 0
    kind: Kind = ">="
    label: str = ""
    link: s.Link | None = None  # how to state it, if not by its polynomial
    is_supposed: bool = False
    supposed: Known | None = None  # its opposite, which the reasons contradict
    lemma: Template | None = None

    @property
    def citation(self) -> tuple[s.Expression, ...]:
        return (build.name(self.label),) if self.label else self.reasons

    def behind(self) -> list[Known]:
        """This fact and all that it needs, each after its own needs."""
        found: dict[Known, None] = {}

        def visit(fact: Known) -> None:
            if fact not in found:
                for need in fact.needs:
                    visit(need)
                found[fact] = None

        visit(self)
        return list(found)


def small_side(poly: Poly) -> set[Atom]:
    """The quantities that `poly >= 0` bounds from above."""
    return {atom for monomial, c in poly.terms.items() if c < 0 for atom in monomial}


def product(first: Known, second: Known) -> Known:
    kinds = {first.kind, second.kind}
    nodes = [*first.citation, *second.citation]
    return Known(
        first.poly * second.poly,
        (build.multiply(nodes),) if len(nodes) == 2 else (),
        (first, second),
        first.degree + second.degree,
        first.products + second.products,
        "==" if "==" in kinds else ">" if kinds == {">"} else ">=",
    )


def power(fact: Known, k: int) -> Known:
    reasons = tuple(build.power(node, k) for node in fact.citation)
    return Known(fact.poly**k, reasons, (fact,), k * fact.degree, k * fact.products, fact.kind)


def combination(poly: Poly, facts: Sequence[Known]) -> Known:
    reasons = tuple(reason for fact in facts for reason in fact.citation)
    cited = [fact for fact in facts if fact.citation]
    degree = max((fact.degree for fact in cited), default=0)
    return Known(poly, reasons, tuple(facts), degree, max((f.products for f in cited), default=0))
