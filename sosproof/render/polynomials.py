"""Polynomials in normal form as syntax trees and as text."""

from __future__ import annotations

from collections.abc import Iterable

from sosproof.algebra import Index, Poly
from sosproof.elaborate.scope import Scope
from sosproof.kernel import Relation
from sosproof.render.entries import Unparser as Unparser
from sosproof.render.folding import Folder
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of


def in_order(indices: Iterable[Index]) -> tuple[Index, ...]:
    """By name, with those of an array's entries last."""
    return tuple(sorted(indices, key=lambda index: ("." in index.name, index)))


def unparse(value: Poly | Relation, scope: Scope | None = None) -> s.Expression | s.Link:
    """In the notation that the text of `scope` uses."""
    unparser = Folder(scope) if scope and scope.version[0] > 1 else Unparser(scope)
    for index in sorted((value if isinstance(value, Poly) else value.poly).free):
        unparser.index(index)
    if isinstance(value, Relation):
        return unparser.relation(value)
    return (isinstance(unparser, Folder) and unparser.entries(value)) or unparser.poly(value)


def question(given: Iterable[Relation], goal: Relation, scope: Scope) -> s.Question:
    """A problem with these relations, each with 0 on its right, in the names of `scope`."""

    def assertion(keyword: str, relation: Relation) -> s.Assertion:
        link = build.link(unparser.poly(relation.poly), relation.kind, build.number(0))
        return build.assertion(keyword, [link])

    unparser = Unparser(scope)
    hypotheses = tuple(assertion("given", h) for h in given)
    claim = assertion("goal", goal)
    # Declaring a name settles any doubt about it. Those like `x[1]` cannot be declared.
    names = [(name, ()) for name in scope.undeclared if "[" not in name]
    declarations = [*[build.families("var", names)] * bool(names), *scope.declarations]
    return s.Question((*declarations, *unparser.declarations()), hypotheses, claim)


def show(value: Poly | Relation, scope: Scope | None = None, most: int | None = None) -> str:
    """A polynomial or relation as text, cut after about `most` characters."""
    text, poly = text_of(unparse(value, scope)), value if isinstance(value, Poly) else value.poly
    if most is None or len(text) <= most:
        return text
    return f"{text[:most].rsplit(' ', 1)[0]} ... ({len(poly.terms)} terms)"
