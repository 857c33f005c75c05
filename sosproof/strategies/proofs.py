"""Certificates of random proofs, made by the kernel's rules and with no solver."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hypothesis import strategies as st

from sosproof.algebra import Index, Poly
from sosproof.claims import Certificate
from sosproof.elaborate.problem import Problem
from sosproof.elaborate.scope import Scope
from sosproof.kernel import Relation, Theorem, rules
from sosproof.render.polynomials import question
from sosproof.strategies.basics import RATIONALS, combinations, require_integer
from sosproof.syntax.expressions import parse_expression

_INDEXED = ("index i j : n", "var p[n] q[n]"), ("p[i]", "q[i]", "p[j]", "E[i](p[i])")
_PLAIN = ("var x y z",), ("x", "y", "z")


@st.composite
def _certificates(
    draw: st.DrawFn, indexed: bool, max_degree: int, max_hypotheses: int
) -> dict[str, Any]:
    declare, texts = _INDEXED if indexed else _PLAIN
    scope = Scope.parsed(declare)
    generators = [scope.poly(parse_expression(text)) for text in texts]

    def polys(degree: int) -> st.SearchStrategy[Poly]:
        return combinations(generators, Poly.of(1), degree, 3)

    kinds = st.sampled_from((">=", "==", ">"))
    relations = st.builds(Relation, polys(min(2, max_degree)), kinds)
    drawn = draw(st.lists(relations, max_size=max_hypotheses))
    given = [relation for relation in drawn if relation.poly.degree]

    def term() -> Theorem:
        """A square or a weighted one, times some hypotheses; or a multiple of an equality."""
        factors, room = [], max_degree
        for relation in draw(st.lists(st.sampled_from(given), max_size=2)) if given else ():
            if relation.poly.degree <= room:
                room -= relation.poly.degree
                if relation.kind == "==":
                    return rules.multiple(rules.hypothesis(relation), draw(polys(room)))
                factors.append(rules.hypothesis(relation))
        if weight := abs(draw(RATIONALS)):
            factors.append(rules.constant(weight))
        theorem = rules.square(draw(polys(room // 2)))
        for factor in factors:
            theorem = rules.multiply(theorem, factor)
        return _averaged(draw, theorem, sorted(theorem.poly.free))

    theorem = rules.add(*(term() for _ in range(draw(st.integers(1, 4)))))
    problem = Problem.of(question(given, Relation(theorem.poly, ">="), scope))
    return Certificate.of_proofs(problem, [theorem]).to_json()


def _averaged(draw: st.DrawFn, theorem: Theorem, indices: Sequence[Index]) -> Theorem:
    for index in indices:
        theorem = theorem if draw(st.booleans()) else rules.average(theorem, index)
    return theorem


def certificates(
    *, indexed: bool = False, max_degree: int = 4, max_hypotheses: int = 2
) -> st.SearchStrategy[dict[str, Any]]:
    """Valid SoS proofs of goals `... >= 0`, as the JSON objects that `check` reads.

    With `indexed` they are about averages, for every n. Shrinks to the proof of `0 >= 0`.
    """
    most = (
        require_integer("max_degree", max_degree),
        require_integer("max_hypotheses", max_hypotheses),
    )
    return _certificates(bool(indexed), *most)
