"""One step of a proof: its notation and hypotheses, gathered from its premises and its arguments.

A premise is used as a lemma whose names stand for themselves, so its proof is replayed in the
step's own context. The kernel then concludes against the text that the new fact shows.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from typing import Any

import sympy

from sosproof.algebra import Index
from sosproof.calculus import sides
from sosproof.checking import listed, read_statement
from sosproof.claims import Certificate
from sosproof.elaborate import inference
from sosproof.elaborate.expressions import Elaborator
from sosproof.elaborate.problem import Problem
from sosproof.errors import InputError, ProofError
from sosproof.kernel import PseudoExpectations, Relation, Theorem, rules
from sosproof.render.polynomials import show
from sosproof.script import facts as script
from sosproof.script.document import give
from sosproof.script.instances import LemmaInstance
from sosproof.script.proofs import opened
from sosproof.script.reasons import Reasons
from sosproof.symbolic.matrices import shape_of
from sosproof.symbolic.names import Names
from sosproof.symbolic.origins import Origins
from sosproof.symbolic.reading import translated
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.parser import parse_declarations
from sosproof.syntax.printer import text_of
from sosproof.tactics import Leftover

Argument = Callable[[script.ProofContext], Iterable[Theorem]]


class Step:
    """Collects declarations and hypotheses, and then has the kernel check a conclusion."""

    def __init__(self, declare: object = ()) -> None:
        self.origins = Origins()
        self._declarations: dict[str, s.Declaration] = {}
        self._degrees: list[PseudoExpectations] = []
        self._given: dict[str, s.Assertion] = {}
        self._domain: list[s.Link] = []  # of the premises
        self._notices: list[str] = []
        lines = Problem.from_json({"goal": "0", "declare": listed(declare)}).declare
        self.declare(parse_declarations(lines))

    def declare(self, declarations: Iterable[s.Declaration]) -> None:
        """A plain `var`, which is what SymPy's symbols are by default, yields to any other kind."""
        for node in declarations:
            if isinstance(node, s.Degree):
                self._degrees.append(PseudoExpectations(node.degree, node.products))
                continue
            for name, single in _one_by_one(node):
                before = self._declarations.setdefault(name, single)
                if _yields(before, single):
                    del self._declarations[name]  # an abbreviation comes after what it uses
                    self._declarations[name] = single
                elif text_of(before) != text_of(single) and not _yields(single, before):
                    raise InputError(
                        f"'{name}' has two meanings in this step: "
                        f"'{text_of(before):.80}' and '{text_of(single):.80}'; rename one"
                    )

    def is_declared(self, name: str) -> bool:
        return name in self._declarations

    def bind(self, goal: s.Assertion) -> None:
        """A name that the goal binds is not free in the reasons, though SymPy cannot know that."""
        bound = [member.at.text for member in goal.quantifier.members] if goal.quantifier else []
        if any(map(sides.is_loewner, goal.links)):
            bound.append("v")  # the vector of the Loewner order, unless that name is in use
        for name in bound:
            if not any(name in names_in(node) for node in (goal, *self._given.values())):
                self._declarations.pop(name, None)

    def suppose(self, given: Iterable[s.Assertion]) -> None:
        for node in map(bare, given):
            self._given.setdefault(text_of(node), node)

    def include(self, problem: Problem) -> None:
        """Take on the notation and the hypotheses of a premise."""
        self._domain += (condition.link for condition in problem.domain)
        self._notices += problem.remarks
        self.declare(declarations_of(problem))
        self.suppose(problem.tree.given)

    def own(self, origins: Origins) -> None:
        self.origins = self.origins.joined(origins)

    def read(self, value: object) -> s.Assertion | s.Expression:
        """Text or SymPy as a tree. A sign that is assumed of a symbol becomes a hypothesis."""
        if isinstance(value, str):
            tree = read_statement(value, (), ()).written
            self.declare(inference.inferred([*self.declarations, tree.goal]))
        else:
            indices = [text_of(d) for d in self.declarations if isinstance(d, s.Indices)]
            problem, origins = translated(
                value, declare=indices, earlier=self.origins, taken=self._declarations
            )
            tree = problem.written
            self.own(origins)
            self.declare(tree.declarations)
            self.suppose(tree.given)
        self._notices += tree.notices
        return tree.goal

    def expression(self, value: object) -> s.Expression:
        """A scalar, or a matrix whose sides are sizes."""
        if isinstance(value, sympy.Basic) and shape_of(value) not in ((), (1, 1)):
            [link, *more] = self.relation(sympy.Eq(value, value, evaluate=False)).links
            if more:
                raise InputError("a matrix with a number for a side is used entry by entry")
            return link.left
        if isinstance(node := self.read(value), s.Assertion):
            raise InputError(f"an expression is needed here, not the relation {text_of(node):.80}")
        return node

    def relation(self, value: object) -> s.Assertion:
        if not isinstance(node := self.read(value), s.Assertion):
            raise InputError(f"{text_of(node):.80} is an expression; write p >= 0 or Eq(p, 0)")
        return node

    def index(self, value: object) -> Index:
        """An `Idx` over a size, or the name of an index that is declared."""
        name = str(value)
        if isinstance(value, sympy.Idx) and isinstance(size := size_of(value), sympy.Symbol):
            known = self.origins
            names = Names(self.declarations, self._declarations, known.owners, known.indices)
            name = names.index(value, sort := names.size(size))
            self.own(Origins(names.owners, {}, {name: value}))
            self.declare([build.indices([name], sort)])
        if not isinstance(node := self._declarations.get(name), s.Indices):
            raise InputError(
                f"'{name}' is no index over a size; make one with Idx('{name}', (1, n))"
            )
        return Index(name, node.sort.text)

    def offers_index(self, name: str, sort: str) -> bool:
        """Whether `name` is an index over `sort`, as it becomes if it is not in use."""
        if name not in self._declarations and name not in self.context().scope.values:
            self.declare([build.indices([name], sort)])
        return (
            isinstance(node := self._declarations.get(name), s.Indices) and node.sort.text == sort
        )

    def meaning(self, goal: s.Assertion) -> Relation:
        """What `goal` would say as the conclusion of this step."""
        trial = copy(self)
        trial._declarations = dict(self._declarations)
        trial.bind(goal)
        return trial._opened(goal)[0]

    @property
    def declarations(self) -> list[s.Declaration]:
        return sorted(self._declarations.values(), key=lambda node: isinstance(node, s.Let))

    def context(self) -> script.ProofContext:
        context = script.ProofContext()
        for node in self.declarations:
            context.scope.declare(node)
        context.give_implied()
        for hypothesis in self._given.values():
            give(hypothesis, context)
        return context

    def conclude(self, goal: s.Assertion, argument: Argument) -> Certificate:
        """Prove `goal` from the theorems that `argument` gives in the goal's context."""
        goal = bare(goal)._replace(at=build.token("goal"))
        self.bind(goal)
        relation, context = self._opened(goal)
        # A premise holds only where it is defined, and the goal may no longer show where that is.
        conditions = ((link, context.scope.relation(link)) for link in self._domain)
        if lost := [link for link, r in conditions if not context.find(r, script.Trace())]:
            self.suppose(build.assertion("given", [link]) for link in lost)
            relation, context = self._opened(goal)
        reasons = _guarded(argument(context), goal.links[0], context)
        theorem = _closed(relation, reasons, context)
        declarations, given = _grouped(self.declarations), tuple(self._given.values())
        problem = Problem.of(
            s.Question(declarations, given, goal, tuple(dict.fromkeys(self._notices)))
        )
        default = problem.statement.pe
        is_about_pe = default or self._degrees or theorem.needs
        if is_about_pe and theorem.degree != 0 and not theorem.poly.degree:
            theorem = rules.expect(theorem)
        needs = [pe for pe in (default, theorem.needs, *self._degrees) if pe]
        if needs and (pe := PseudoExpectations(*map(max, zip(*needs, strict=True)))) != default:
            problem = problem.changed(
                after=[s.Degree(build.token("pE"), pe.degree, max(pe.products, 1))]
            )
        return Certificate.of_proofs(problem, [theorem])

    def _opened(self, goal: s.Assertion) -> tuple[Relation, script.ProofContext]:
        reading, context = opened(goal, self.context())
        if len(reading.relations) != 1:
            raise InputError(
                f"a fact is one relation, but {text_of(goal):.80} makes several; "
                "state each on its own"
            )
        context.give_implied(reading, is_goal=True)
        return reading.relations[0], context


def declarations_of(problem: Problem) -> list[s.Declaration]:
    """With one for the scalars that its text leaves undeclared."""
    scalars = ((name, ()) for name in problem.scope.undeclared if "[" not in name)
    return [build.families("var", scalars), *problem.tree.declarations]


def size_of(index: Any) -> Any:
    return None if None in (index.lower, index.upper) else index.upper - index.lower + 1


def names_in(node: s.Assertion) -> set[str]:
    """The names that it mentions and does not bind."""
    parts = (part for side in s.sides(node) for part in s.walk(side))
    bound = {member.at.text for member in node.quantifier.members} if node.quantifier else set()
    return {part.at.text for part in parts if isinstance(part, s.Name)} - bound


def bare(node: s.Assertion) -> s.Assertion:
    """Without its label and its reasons."""
    links = tuple(link._replace(why=None) for link in node.links)
    return node._replace(at=build.token("given"), label=None, links=links, notes=())


def as_lemma(certificate: Certificate) -> script.CheckedLemma:
    [theorem], problem = certificate.theorems, certificate.problem
    bound = problem.meaning.goal.clauses[0].bound
    symbols = {symbol.name: symbol for symbol in bound} | dict(problem.scope.symbols)
    fact = script.Fact(tuple(sorted(theorem.poly.free)), theorem, script.Trace())
    return script.CheckedLemma("this fact", symbols, {"": fact}, (), bound)


def cited(certificate: Certificate, context: script.ProofContext) -> Theorem:
    """A premise in the context of a step."""
    lemma = as_lemma(certificate)
    for name in (symbol.name for symbol in lemma.bound if symbol.name not in context.scope.values):
        raise InputError(
            f"{certificate.problem.goal:.80} holds for every {name}, which this step does not "
            f"have; choose its value first, as in fact.subs({{'{name}': ...}})"
        )
    fact = LemmaInstance(lemma, (), context).fact("")
    return script.cite(fact, "a premise", script.Trace())


def _guarded(
    reasons: Iterable[Theorem], link: s.Link, context: script.ProofContext
) -> list[Theorem]:
    """For a goal `for i != j`, each reason also times 1 - delta[i,j], which is its own square."""
    found = list(reasons)
    with Elaborator(context.scope).different(link.distinct) as guard:
        return found + [rules.multiply(rules.square(guard), t) for t in found if link.distinct]


def _closed(goal: Relation, reasons: Sequence[Theorem], context: script.ProofContext) -> Theorem:
    for reason in reasons:
        for renamed in script.renamings(reason, sorted(reason.poly.free), goal.poly):
            if rules.implies(renamed, goal):
                return renamed
    try:
        return Reasons(context, script.Trace()).close(goal, reasons)
    except Leftover as error:
        if not error.poly and goal.kind in (">", "!="):
            raise ProofError("the step is strict, but its reasons allow equality") from None
        fault = "does not follow from its reasons" if reasons else "is not an identity"
        left = show(error.poly, context.scope, 400)
        raise ProofError(f"the step {fault}; left over: {left}") from None


def _one_by_one(node: s.Indices | s.Families | s.Let) -> Iterator[tuple[str, s.Declaration]]:
    match node:
        case s.Indices():
            yield from ((name.text, node._replace(names=(name,))) for name in node.names)
        case s.Families():
            yield from ((m.at.text, node._replace(members=(m,))) for m in node.members)
        case s.Let():
            yield node.at.text, node


def _yields(node: s.Declaration, other: s.Declaration) -> bool:
    if not isinstance(node, s.Families) or node.at.text != "var" or node.members[0].mark:
        return False
    if isinstance(other, s.Families):
        sizes = ([size.text for size in each.members[0].sizes] for each in (node, other))
        return next(sizes) == next(sizes) and text_of(node) != text_of(other)
    return isinstance(other, s.Let)


def _grouped(declarations: Sequence[s.Declaration]) -> tuple[s.Declaration, ...]:
    """One line for the indices of each size, and one each for the `var`s and the `param`s."""
    sorts: dict[str, list[str]] = {}
    kinds: dict[str, list[s.Family]] = {}
    for node in declarations:
        if isinstance(node, s.Indices):
            sorts.setdefault(node.sort.text, []).append(node.names[0].text)
        elif isinstance(node, s.Families):
            kinds.setdefault(node.at.text, []).extend(node.members)
    return (
        *(build.indices(names, sort) for sort, names in sorts.items()),
        *(s.Families(build.token(kind), tuple(members)) for kind, members in kinds.items()),
        *(node for node in declarations if isinstance(node, s.Let)),
    )
