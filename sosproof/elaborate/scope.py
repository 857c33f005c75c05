"""Declarations and relations as kernel statements."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sosproof.algebra import Poly
from sosproof.elaborate import lints
from sosproof.elaborate.expressions import Elaborator
from sosproof.elaborate.names import Definition, Namespace
from sosproof.kernel import PseudoExpectations, Relation, Statement
from sosproof.syntax import tree as s
from sosproof.syntax.parser import parse_declarations


class Reading(NamedTuple):
    """What a `given` or a goal means."""

    relations: tuple[Relation, ...]
    pe_degree: int | None  # the greatest degree inside a `pE`, or None if its text has no `pE`

    @staticmethod
    def of(*relations: Relation) -> Reading:
        inside = max((a.moment_degree for r in relations for a in r.poly.atoms), default=0)
        return Reading(relations, inside or None)


class Scope(Namespace):
    """The declarations in force, and what text means under them."""

    def __init__(self, outer: Scope | None = None) -> None:
        super().__init__(outer)
        self.declarations: list[s.Declaration] = list(outer.declarations) if outer else []
        self.pe: PseudoExpectations | None = outer.pe if outer else None

    @staticmethod
    def of(declarations: Iterable[s.Declaration]) -> Scope:
        scope = Scope()
        for declaration in declarations:
            scope.declare(declaration)
        return scope

    @staticmethod
    def parsed(lines: Sequence[str]) -> Scope:
        return Scope.of(parse_declarations(lines))

    def declare(self, node: s.Declaration) -> None:
        match node:
            case s.Indices(_, names, sort):
                self.declare_indices(names, sort)
            case s.Families(keyword, members):
                for member in members:
                    self.declare_family(keyword, member)
            case s.Let(name):
                definition = self.definition(node)
                if loose := sorted(definition.poly.free - set(definition.formals)):
                    i = loose[0].name
                    raise name.error(
                        f"the index '{i}' is free here; write let {name.text}[{i}] = ..."
                    )
                self.require_new(name, indexed=bool(node.indices))
                self.values[name.text] = definition
            case s.Degree(at, degree, products):
                if self.pe is not None:
                    raise at.error("the degree of pE is already declared")
                self.pe = PseudoExpectations(degree, products)
        self.declarations.append(node)

    def poly(self, node: s.Expression) -> Poly:
        return Elaborator(self).poly(node)

    def exponent(self, node: s.Expression) -> int:
        return Elaborator(self).exponent(node)

    def definition(self, node: s.Let) -> Definition:
        return Elaborator(self).definition(node)

    def relation(self, link: s.Link) -> Relation:
        return Elaborator(self).relation(link)

    def read(self, node: s.Assertion) -> Reading:
        elaborator = Elaborator(self)
        return Reading(tuple(map(elaborator.relation, node.links)), elaborator.pe_degree)

    def statements(self, given: Sequence[Reading], goal: Reading) -> tuple[Statement, ...]:
        """One statement for each relation of the goal, all about the same pE or none.

        The text decides whether a claim is about pE, since `pE(c)` and `c` have one normal form.
        A pE of no declared degree has the least even one that covers the whole claim.
        """
        hypotheses = tuple(relation for reading in given for relation in reading.relations)
        inside = [r.pe_degree for r in (*given, goal) if r.pe_degree is not None]
        pe = self.pe
        if pe is None and inside:
            degree = max(*inside, *(r.poly.degree for r in (*hypotheses, *goal.relations)))
            pe = PseudoExpectations(degree + degree % 2)
        lints.require_sane(self, self.declarations, is_about_pe=pe is not None)
        return tuple(Statement(hypotheses, relation, pe) for relation in goal.relations)
