"""What would close a step that failed: a fact, a square, or an instance of a lemma."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from itertools import product

from sosproof import limits
from sosproof.algebra import HIDDEN, Image, Index, Poly, Substituter, Symbol
from sosproof.algebra.opening import multiply_entries
from sosproof.elaborate.scope import Scope
from sosproof.errors import ProofError, SosproofError
from sosproof.kernel import Relation, Theorem, rules
from sosproof.render.abbreviations import factorings
from sosproof.render.polynomials import Unparser
from sosproof.script.facts import CheckedLemma, ProofContext
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of
from sosproof.tactics import close

_WORK = 500_000  # for one hint
_MOST_ARGUMENTS = 2  # of a lemma that is tried at every tuple of subterms


class FailedStep(ProofError):
    """A step that does not follow. Its hint takes a search, so it is found only on request."""

    def __init__(
        self,
        message: str,
        goal: Relation,
        reasons: Sequence[Theorem],
        left: Poly,
        context: ProofContext,
    ) -> None:
        super().__init__(message)
        self._goal, self._reasons, self._left = goal, reasons, left
        self._scope, self._facts, self._lemmas = (
            context.scope,
            dict(context.facts),
            dict(context.lemmas),
        )
        self.link: s.Link | None = None

    def advise(self, library: Mapping[str, CheckedLemma]) -> None:
        """Add the hint to the message. `library` holds lemmas that an import would bring in."""
        with suppress(SosproofError), limits.raised(work=_WORK), limits.bounded_work():
            for reason in self._closing(library):
                self.message += f"; it follows with the reason {reason}"
                return

    def _closing(self, library: Mapping[str, CheckedLemma]) -> Iterator[str]:
        for name, fact in self._facts.items():
            if fact.theorem and not fact.clause and not name.startswith("line."):
                is_named = any(f is fact and "." not in n for n, f in self._facts.items())
                yield from (
                    self._wrapped(name, fact.theorem) if is_named == ("." not in name) else ()
                )
        yield from self._squares()
        subterms = _subterms(self.link, self._scope) if self.link else []
        for name, lemma in {**library, **self._lemmas}.items():
            note = "" if name in self._lemmas else ', after import "basics"'
            if isinstance(lemma, CheckedLemma):
                yield from (text + note for text in self._instances(lemma, subterms))

    def _wrapped(self, text: str, theorem: Theorem) -> Iterator[str]:
        """The reason as it stands, averaged over the indices that the step lacks, or under pE."""
        options = [(text, theorem)]
        with suppress(ProofError):
            if indices := sorted(theorem.poly.free - self._goal.poly.free):
                names = ",".join(index.name for index in indices)
                options.append((f"E[{names}]({text})", reduce(rules.average, indices, theorem)))
            if options[-1][1].poly.degree and not self._goal.poly.degree:
                options.append((f"pE({options[-1][0]})", rules.expect(options[-1][1])))
        for wrapped, reason in options:
            with suppress(ProofError):
                close(self._goal, [*self._reasons, reason])
                yield wrapped

    def _squares(self) -> Iterator[str]:
        for poly in self._under_binders():
            for unit, factors in factorings(poly) if poly.atoms else ():
                if unit > 0 and all(k % 2 == 0 for _, k in factors):
                    root = reduce(Poly.__mul__, (factor ** (k // 2) for factor, k in factors))
                    text = text_of(build.power(Unparser(self._scope).poly(root), 2))
                    yield from self._wrapped(text, rules.square(root))

    def _under_binders(self) -> Iterator[Poly]:
        """What is left over, and what it would be the average or the pE of."""
        yield self._left
        spare = {i.sort: i for i in self._scope.indices.values() if i not in self._left.free}
        terms = []
        for monomial, c in self._left.terms.items():
            entries = [
                entry.renamed({i: spare.get(i.sort, HIDDEN) for i in atom.bound})
                for atom in monomial
                for entry in atom.entries
            ]
            terms.append(multiply_entries(entries) * c)
        yield Poly.sum(terms)

    def _instances(self, lemma: CheckedLemma, subterms: Sequence[s.Expression]) -> Iterator[str]:
        for key, fact in lemma.facts.items():
            is_citable = "." not in key and (not key or "" not in lemma.facts)
            if not is_citable or fact.theorem is None or fact.theorem.hypotheses or fact.clause:
                continue
            symbols = sorted(symbol for symbol in fact.theorem.poly.symbols if symbol.is_unknown)
            if len(symbols) > _MOST_ARGUMENTS:
                continue
            for choice in product(*(list(self._bindings(x, subterms)) for x in symbols)):
                images = {x: image for x, (_, image) in zip(symbols, choice, strict=True)}
                poly = Substituter(images).poly(fact.theorem.poly)
                name = build.token(".".join(filter(None, (lemma.name, key))))
                text = text_of(s.Instance(name, tuple(binding for binding, _ in choice)))
                if poly.terms.keys() & self._left.terms.keys() or poly.free:
                    yield from self._wrapped(
                        text, rules.hypothesis(Relation(poly, fact.theorem.kind))
                    )

    def _bindings(
        self, symbol: Symbol, subterms: Iterable[s.Expression]
    ) -> Iterator[tuple[s.Let, Image]]:
        for node in subterms:
            poly = self._scope.poly(node)
            formals: tuple[Index, ...] = tuple(sorted(poly.free)) if symbol.shape else ()
            if tuple(index.sort for index in formals) == symbol.shape:
                names = build.tokens(index.name for index in formals)
                yield s.Let(build.token(symbol.name), names, node), Image(formals, poly)


def _subterms(link: s.Link, scope: Scope) -> list[s.Expression]:
    """The scalar subterms that are not numbers, each once, the shortest first."""
    found: dict[Poly, s.Expression] = {}
    for node in (*s.walk(link.left), *s.walk(link.right)):
        with suppress(SosproofError):
            if (poly := scope.poly(node)).atoms:
                found.setdefault(poly, node)
    return sorted(found.values(), key=lambda node: len(text_of(node)))
