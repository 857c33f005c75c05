"""Declarations and relations as kernel statements."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise

from sosproof.algebra import Poly, radicals
from sosproof.elaborate import lints, relations
from sosproof.elaborate.expressions import Elaborator
from sosproof.elaborate.names import Condition, Definition, Namespace
from sosproof.elaborate.relations import Reading
from sosproof.errors import InputError
from sosproof.kernel import PseudoExpectations, Relation, Statement
from sosproof.kernel.statement import NO_RADICAL_OF_A_VAR
from sosproof.syntax import tree as s
from sosproof.syntax.parser import parse_declarations


class Scope(Namespace):
    """The declarations in force, and what text means under them."""

    def __init__(self, outer: Scope | None = None) -> None:
        super().__init__(outer)
        self.declarations: list[s.Declaration] = list(outer.declarations) if outer else []
        self.assertions: list[s.Assertion] = list(outer.assertions) if outer else []  # as read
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
                    self.declare_family("var" if keyword.text == "var" else "param", member)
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
        if (value := Elaborator(self).number(node)).denominator != 1:
            raise node.at.error("a whole number is needed here")
        return value.numerator

    def definition(self, node: s.Let) -> Definition:
        return Elaborator(self).definition(node)

    def relation(self, link: s.Link) -> Relation:
        return relations.relations(Elaborator(self), link)[0]

    def read(
        self, node: s.Assertion, is_given: bool, splits: bool = True, is_step: bool = False
    ) -> Reading:
        if len(node.links) > 1 and not is_given:
            is_chain = all(a.right is b.left for a, b in pairwise(node.links))
            self.needs_version(1 if is_chain else 2)
        self.assertions.append(node)
        return relations.read(self, node, is_given, splits, is_step)

    def statements(self, given: Sequence[Reading], goal: Reading) -> tuple[Statement, ...]:
        """One statement for each relation of the goal, all about the same pE or none.

        The hypotheses are those given, then the domain, then the conditions of the goal.
        The text decides whether a claim is about pE, since `pE(c)` and `c` have one normal form.
        A pE of no declared degree has the least even one that covers the whole claim.
        """
        clauses = [clause for reading in given for clause in reading.clauses]
        domain = [condition.relation for condition in domain_of([*given, goal])]
        hypotheses = (
            *(c.relation for c in clauses if not c.bound),
            *domain,
            *goal.clauses[0].conditions,
        )
        universals = [clause.universal for clause in clauses if clause.bound]
        polys = [r.poly for r in (*hypotheses, *goal.relations, *(u.relation for u in universals))]
        limiting = [r.poly for c in (*clauses, *goal.clauses) for r in c.conditions]
        used = radicals.symbols_of(*polys, *limiting) if self.psd else set()
        universals += (relations.psd(symbol) for symbol in self.psd if symbol in used)
        inside = [r.pe_degree for r in (*given, goal) if r.pe_degree is not None]
        pe = self.pe or (_covering(polys, max(inside)) if inside else None)
        if pe and any(relation.poly.degree for relation in domain):
            raise InputError(NO_RADICAL_OF_A_VAR)
        if pe and any(poly.degree for poly in limiting):
            raise InputError("in a claim about pE, a condition after 'with' cannot have a var")
        lints.require_sane(self, self.declarations, is_about_pe=pe is not None)
        return tuple(
            Statement(hypotheses, clause.relation, pe, tuple(universals), clause.sos_in)
            for clause in goal.clauses
        )


def _covering(polys: Iterable[Poly], inside: int) -> PseudoExpectations:
    degree = max(inside, *(poly.degree for poly in polys))
    return PseudoExpectations(degree + degree % 2)


def least_pe(relations: Sequence[Relation]) -> PseudoExpectations | None:
    """The pE of relations that have no text, judged by their normal forms."""
    polys = radicals.nested(relation.poly for relation in relations)[0]
    inside = max((atom.moment_degree for poly in polys for atom in poly.atoms), default=0)
    return _covering(polys, inside) if inside else None


def domain_of(readings: Iterable[Reading]) -> list[Condition]:
    """Each condition once, in the order of the text."""
    found: dict[Relation, Condition] = {}
    for condition in (condition for reading in readings for condition in reading.domain):
        found.setdefault(condition.relation, condition)
    return list(found.values())
