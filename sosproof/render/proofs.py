"""A theorem's proof as a syntax tree, for people to read and for `check` to run again."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import count
from typing import NamedTuple, assert_never

from sosproof.algebra import Index
from sosproof.elaborate.scope import Scope
from sosproof.kernel import PseudoExpectations, Relation, Theorem, Universal, rules, steps
from sosproof.render import patterns, reasons
from sosproof.render.entries import is_norm
from sosproof.render.folding import Folder
from sosproof.render.naming import Degrees, Namer
from sosproof.render.polynomials import in_order
from sosproof.render.reasons import Terms
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.tactics import postorder
from sosproof.tactics.radicals import properties

_BLOCKS = steps.Cases, steps.Absurd, steps.Divide, steps.Antisymmetry  # no reason can say these
# What a theorem says and what it costs. Theorems that agree in these share one step.
_Claim = tuple[Relation, int | None, PseudoExpectations | None, int, bool, frozenset[Relation]]


class WrittenProof(NamedTuple):
    """A proof that was found as text, with the lemmas, files and format that it needs."""

    why: s.By | s.Proof
    lemmas: frozenset[str]
    imports: tuple[str, ...]
    version: int


class _Draft:
    """The items of a `proof ... qed`, and the names that it knows for theorems and assumptions."""

    def __init__(self, outer: _Draft | None = None) -> None:
        self.outer = outer
        self.items: list[s.Item] = []
        self.names: ChainMap[Theorem | Relation | _Claim, str] = (
            outer.names.new_child() if outer else ChainMap()
        )

    def home(self, theorem: Theorem) -> _Draft:
        """The outermost block that has its assumptions, so that it is proved only once."""
        is_inside = self.outer and all(a in self.outer.names for a in theorem.assumptions)
        return self.outer.home(theorem) if self.outer and is_inside else self


class ProofWriter:
    """`facts` gives each hypothesis its name and its formal indices."""

    def __init__(
        self,
        scope: Scope,
        facts: Mapping[Relation | Universal, tuple[str, Sequence[Index]]],
        taken: Iterable[str] = (),
        written: Mapping[Theorem, WrittenProof] | None = None,
    ) -> None:
        self._scope, self._facts, self._written = scope, facts, written or {}
        self._taken = {*taken, *scope.values, *scope.indices}
        self._unparser = Folder(scope, self._taken)
        self._steps: list[str] = []
        self._citable = {name for name, _ in facts.values()}
        self._shared: set[Theorem] = set()
        self._strict: set[Theorem] = set()  # those that must not be written with a square
        self.degrees: Degrees = {}

    def justify(self, proofs: Sequence[tuple[Relation, Theorem]]) -> s.By | s.Proof:
        """The proof of one link, which stands for two relations if it is like `abs(t) <= s`."""
        if len(proofs) == 1:
            return self._justified(*proofs[0])
        links = [self._relation(goal) for goal, _ in proofs]
        items: list[s.Item] = [*self._unparser.declarations()]
        taken = self._taken | {index.name for index in self._unparser.invented}
        labels = (name for k in count(1) if (name := f"side{k}") not in taken)
        for link, proof in zip(links, proofs, strict=True):
            taken.add(label := next(labels))
            writer = ProofWriter(self._scope, self._facts, taken, self._written)
            link = link._replace(why=writer.justify([proof]))
            items.append(build.assertion("have", [link], build.name(label)))
            self.degrees |= writer.degrees | {id(link): proof[1].degree}
        return s.Proof(build.token("proof"), tuple(items))

    def _justified(self, goal: Relation, theorem: Theorem) -> s.By | s.Proof:
        if theorem in self._written:
            return self._written[theorem].why
        parts, seen = list(postorder([theorem])), set[Theorem]()
        for part in parts:
            sums = (p for p in part.premises if isinstance(p.step, steps.Add | steps.Gram))
            self._shared |= seen.intersection(sums)
            seen.update(part.premises)
        lets = self._unparser.abbreviate(part.poly for part in parts)
        self._finish(goal, theorem, draft := _Draft())
        sorts = {i.name: i.sort for i in (*self._scope.indices.values(), *self._unparser.invented)}
        taken = {*self._taken, *sorts}
        namer = Namer(sorts, taken, self._citable, self._steps, self.degrees)
        return _block([*self._unparser.declarations(), *lets, *namer.named(draft.items)])

    def _label(self) -> str:
        names = (f"step{k}" for k in count(len(self._steps) + 1))
        name = next(n for n in names if n not in self._taken and n not in self._citable)
        self._steps.append(name)
        self._citable.add(name)
        return name

    def _finish(self, goal: Relation, theorem: Theorem, draft: _Draft) -> None:
        """Write the steps that end a block whose goal `theorem` proves."""
        theorem = patterns.undivided(theorem)
        word, premises = "show", theorem.premises
        match theorem.step:
            case steps.Cases(condition):
                if_so, if_not = _Draft(draft), _Draft(draft)
                supposed = self._supposed("case", condition, if_so)
                self._finish(goal, premises[0], if_so)
                if_not.names[condition.negation()] = label = self._label()
                self._finish(goal, premises[1], if_not)
                first, second = tuple(if_so.items), tuple(if_not.items)
                split = s.CaseSplit(supposed.at, supposed, first, build.token(label), second)
                draft.items.append(split)
                return
            case steps.Absurd(relation) if relation == goal:
                if goal.negation() in premises[0].assumptions:
                    draft.items.append(self._supposed("suppose", goal.negation(), draft))
                word, why = "contradiction", self._reasons(premises[0], draft)
            case steps.Divide() if theorem.relation == goal:
                why = self._dividend(premises[0], draft)
                self._keep_strict(premises[1])
                why = why._replace(divisor=self._reason(premises[1], draft))
            case steps.Antisymmetry() if theorem.relation == goal:
                why = _by([build.name(self._named(premise, draft)) for premise in premises])
            case _:
                why = self._reasons(theorem, draft)
        draft.items.append(finish := s.Finish(build.token(word), why))
        self.degrees[id(finish)] = theorem.degree

    def _supposed(self, keyword: str, relation: Relation, draft: _Draft) -> s.Assertion:
        draft.names[relation] = label = self._label()
        node = build.assertion(keyword, [self._relation(relation)], build.name(label))
        self.degrees[id(node.links[0])] = None if relation.poly.degree else 0
        return node

    def _reasons(self, theorem: Theorem, draft: _Draft, implied: Sequence[Theorem] = ()) -> s.By:
        """Where multiples of equalities would fill lines, the equalities are only cited."""
        self._keep_strict(theorem)
        parts = patterns.summands(theorem, draft.names)
        rest = [part for part in parts if part.kind != "=="]
        spelled = [part for part in parts if not (implied and patterns.is_definition(part))]
        used = [h for h in self._facts if h in theorem.hypotheses and h.kind == "=="]
        equalities = [*map(rules.hypothesis, used), *implied]
        if used and patterns.is_bulky(spelled) and patterns.follows(theorem, rest, equalities):
            terms = [term for part in rest for term in self._terms(part, draft)]
            cited = (build.name(self._facts[h][0]) for h in used)
            return _by([*[reasons.added(terms)] * bool(terms), *cited])
        if 0 < len(spelled) < len(parts) and patterns.follows(theorem, spelled, implied):
            self._keep_strict(theorem := rules.add(*spelled))
        # Beside the definitions, the checker may rewrite otherwise; a step of its own avoids them.
        return _by([reasons.added(self._terms(theorem, draft, is_whole=not implied))])

    def _dividend(self, theorem: Theorem, draft: _Draft) -> s.By:
        """Leave out multiples of equations like `t*(1/t) == 1`, which the checker uses unasked."""

        def given(relation: Relation) -> Theorem | None:
            return rules.hypothesis(relation) if relation in self._facts else None

        equations = [fact for fact in properties([theorem.poly], given) if fact.kind == "=="]
        return self._reasons(theorem, draft, equations)

    def _keep_strict(self, theorem: Theorem) -> None:
        """Mark what makes it strict: each factor of a product, and one term of a sum."""
        if theorem.kind == ">" and theorem not in self._strict:
            self._strict.add(theorem)
            parts = [part for part in theorem.premises if part.kind == ">"]
            if isinstance(theorem.step, steps.Add):
                parts = sorted(parts, key=patterns.repeats)[:1]
            if not isinstance(theorem.step, _BLOCKS):
                for part in parts:
                    self._keep_strict(part)

    def _relation(self, relation: Relation) -> s.Link:
        link = self._unparser.relation(relation)
        if is_norm(link.right) and relation.poly.degree:  # which would be read as two inequalities
            slack = build.flat_sum([link.left, build.negative(link.right)])
            return link._replace(left=slack, right=build.number(0))
        return link

    def _named(self, theorem: Theorem, draft: _Draft) -> str:
        """State the theorem in a `have`, unless it already has a name."""
        theorem = patterns.undivided(theorem)
        if theorem not in draft.names:
            costs = theorem.degree, theorem.needs, len(theorem.product), theorem.two_sided
            home, claim = draft.home(theorem), (theorem.relation, *costs, theorem.assumptions)
            if claim not in home.names:
                with self._unparser.renaming(None):
                    home.names[claim] = self._have(theorem, home)
            home.names[theorem] = home.names[claim]
        return draft.names[theorem]

    def _have(self, theorem: Theorem, draft: _Draft) -> str:
        step = theorem.step
        goal = step.relation if isinstance(step, steps.Absurd) else theorem.relation
        why: s.By | s.Proof | None
        if (conditions := patterns.conditions(theorem)) is not None:
            why = None
            self._state(conditions, draft)
        elif isinstance(step, _BLOCKS):
            self._finish(goal, theorem, inner := _Draft(draft))
            why = _block(inner.items)
        else:
            why = self._reasons(theorem, draft)
        name = self._label()
        label = self._fact(name, in_order(theorem.poly.free), {})
        node = build.assertion("have", [self._relation(goal)._replace(why=why)], label)
        draft.items.append(node)
        self.degrees[id(node.links[0])] = theorem.degree
        return name

    def _state(self, conditions: Iterable[Theorem], draft: _Draft) -> None:
        """The checker looks a condition up among the facts, so each must be one."""
        for condition in conditions:
            is_fact = isinstance(condition.step, steps.Hypothesis | steps.Assume)
            if condition.poly.atoms and not is_fact:
                self._named(condition, draft)

    def _cited(self, theorem: Theorem, draft: _Draft) -> s.Name:
        return self._fact(self._named(theorem, draft), in_order(theorem.poly.free), {})

    def _fact(self, name: str, formals: Sequence[Index], names: Mapping[Index, Index]) -> s.Name:
        """A fact at these indices. Those of an array's entries are left out where they stay."""
        texts = [self._unparser.index(names.get(index, index)) for index in formals]
        while texts and "." in texts[-1] and texts[-1] == formals[len(texts) - 1].name:
            texts.pop()
        return build.name(name, texts)

    def _reason(self, theorem: Theorem, draft: _Draft) -> s.Expression:
        return reasons.added(self._terms(theorem, draft))

    def _bound(self, word: str, indices: Sequence[Index], body: Theorem, draft: _Draft) -> Terms:
        is_open = word == "sum" and body not in draft.names
        for k in range(len(indices) if is_open else 0):
            step, outer = body.step, indices[:k]
            with self._unparser.renaming(outer) as names:
                array = isinstance(step, steps.Square) and self._unparser.array(
                    step.poly, indices[k:]
                )
            if array:
                norm = build.power(build.call("norm", array), 2)
                return [build.binder(word, names, norm) if names else norm]
        distinct = is_open and patterns.is_guarded(body, indices)
        with self._unparser.renaming(indices) as names:
            reason = self._reason(body.premises[1] if distinct else body, draft)
        return [build.binder(word, names, reason)._replace(distinct=distinct)]

    def _terms(self, theorem: Theorem, draft: _Draft, is_whole: bool = False) -> Terms:
        if not theorem.poly and theorem.kind != ">" and theorem.degree == 0:
            return []
        if theorem in draft.names or (theorem in self._shared and not is_whole):
            return [self._cited(theorem, draft)]
        premises = theorem.premises
        match step := theorem.step:
            case steps.Hypothesis(relation) if name := patterns.signed_variable(relation):
                return [build.name(name)]
            case steps.Hypothesis(relation):
                return [self._fact(*self._facts[relation], {})]
            case steps.Assume(relation):
                return [build.name(draft.names[relation])]
            case steps.Constant() | steps.Size() | steps.Sign():
                return [self._unparser.poly(theorem.poly)]
            case steps.Square(poly):
                return [reasons.square(self._unparser, Fraction(1), poly)]
            case steps.Gram(basis, matrix):
                return reasons.gram(self._unparser, basis, matrix)
            case steps.Add():
                if theorem.kind == ">" and patterns.is_size(theorem.poly):
                    return [self._unparser.poly(theorem.poly)]
                if not is_whole and theorem.kind != "==" and patterns.is_bulky(premises):
                    return [self._cited(theorem, draft)]
                return [term for p in premises for term in self._terms(p, draft)]
            case steps.Multiply() | steps.Average():
                word = "E" if isinstance(step, steps.Average) else "sum"
                indices, body = patterns.binder(theorem, word)
                if indices:
                    return self._bound(word, indices, body, draft)
                return [self._product(theorem, draft)]
            case steps.Multiple(poly):
                if not premises[0].poly:
                    return []
                return [reasons.multiple(self._unparser, poly, self._reason(premises[0], draft))]
            case steps.Rename(names):
                return self._renamed(premises[0], names, draft)
            case steps.Others(index):
                return self._bound("others", [index], premises[0], draft)
            case steps.Expect():
                return self._bound("pE", [], premises[0], draft)
            case steps.Instantiate(universal, images):
                self._state(premises, draft)
                values = tuple(map(self._unparser.binding, universal.bound, images))
                return [s.Instance(build.token(self._facts[universal][0]), values)]
            case steps.Define():
                return [self._cited(theorem, draft)]
            case steps.Antisymmetry() | steps.Divide() | steps.Cases() | steps.Absurd():
                return [build.name(self._named(theorem, draft))]
        assert_never(step)

    def _renamed(self, theorem: Theorem, names: Mapping[Index, Index], draft: _Draft) -> Terms:
        if theorem.poly.free.isdisjoint(names):
            return self._terms(theorem, draft)
        while isinstance(theorem.step, steps.Rename) and theorem not in draft.names:
            moved = {i: names.get(j, j) for i, j in theorem.step.names.items()}
            names, [theorem] = {**names, **moved}, theorem.premises
        if isinstance(theorem.step, steps.Hypothesis):
            name, formals = self._facts[theorem.step.relation]
        else:
            name, formals = self._named(theorem, draft), in_order(theorem.poly.free)
        return [self._fact(name, formals, names)]

    def _product(self, theorem: Theorem, draft: _Draft) -> s.Expression:
        """A short fact that has a long reason is stated apart."""
        factors, pending = [], [theorem]
        while pending:
            factor = pending.pop()
            is_open = factor not in draft.names and not patterns.binder(factor, "sum")[0]
            if isinstance(factor.step, steps.Multiply) and is_open:
                pending += reversed(factor.premises)
            else:
                factors.append(factor)
        is_product = sum(not isinstance(f.step, steps.Constant) for f in factors) > 1
        nodes = [
            self._cited(f, draft) if is_product and patterns.is_lemma(f) else self._reason(f, draft)
            for f in factors
        ]
        return reasons.product(nodes, self._citable, theorem in self._strict)


def _block(items: Sequence[s.Item]) -> s.By | s.Proof:
    """A block with nothing but its `show` is written as a reason."""
    match items:
        case [s.Finish(at, why)] if at.text == "show":
            return why
    return s.Proof(build.token("proof"), tuple(items))


def _by(reasons: Iterable[s.Expression]) -> s.By:
    return s.By(build.token("by"), tuple(reasons))
