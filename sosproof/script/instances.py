"""Using a lemma, or a fact for every v, at particular values."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import islice

from sosproof.algebra import Image, Index, Poly, Symbol, radicals
from sosproof.elaborate.names import Definition
from sosproof.errors import InputError, ProofError
from sosproof.kernel import Relation, Theorem, Universal, rules, steps
from sosproof.kernel.quantifiers import instantiated
from sosproof.render.polynomials import show
from sosproof.script.facts import CheckedLemma, Fact, ProofContext, Trace, renamings
from sosproof.syntax import tree as s
from sosproof.tactics import Leftover, Substitution, close


def instantiate(node: s.Instance, context: ProofContext) -> LemmaInstance:
    lemma = context.lemmas.get(node.at.text)
    if lemma is None:
        raise node.at.error(f"there is no lemma '{node.at.text}'; a lemma comes before its uses")
    if isinstance(lemma, CheckedLemma):
        numbers = {b.at.text: b for b in node.bindings if b.at.text in lemma.exponents}
        if numbers and lemma.at_exponents:
            lemma = lemma.at_exponents(
                {k: context.scope.exponent(b.body) for k, b in numbers.items()}
            )
        return LemmaInstance(lemma, [b for b in node.bindings if b.at.text not in numbers], context)
    if node.bindings or not isinstance(lemma, LemmaInstance):
        raise node.at.error(f"'{node.at.text}' is already an instance, so it takes no arguments")
    return lemma


def at_values(fact: Fact, name: str, bindings: Sequence[s.Let], context: ProofContext) -> Fact:
    """`h(v := ...)`. A bound name that is not set stands for whatever has its name here."""
    bound = {s.name.removesuffix("#"): s for s in (fact.clause.bound if fact.clause else ())}
    values = {binding.at.text: context.scope.definition(binding) for binding in bindings}
    for binding in bindings:
        if binding.at.text not in bound:
            names = ", ".join(bound) or "none"
            raise binding.at.error(f"{name} has no bound name '{binding.at.text}'; it has {names}")
    for key in bound.keys() - values.keys():
        if key not in context.scope.values:
            raise InputError(f"say what '{key}' stands for: {name}({key} := ...)")
        values[key] = context.scope.values[key]
    trace = Trace(behind={fact.trace})
    images = [Image(values[key].formals, values[key].poly) for key in bound]
    return Fact(fact.formals, _specialised(fact, name, images, (), context, trace), trace)


def _specialised(
    fact: Fact,
    name: str,
    images: Sequence[Image],
    known: Sequence[Theorem],
    context: ProofContext,
    trace: Trace,
) -> Theorem | None:
    """A hypothesis goes through the kernel's rule. A proved fact has its proof run again."""
    if fact.theorem is None or fact.clause is None:
        return None
    supply = partial(_supplied, known=known, context=context, trace=trace, needer=f"{name} needs")
    universal, step = fact.clause.universal, fact.theorem.step
    conditions, _ = instantiated(universal, images)
    if isinstance(step, steps.Instantiate) and step.universal == universal:
        return rules.instantiate(universal, images, *map(supply, conditions))
    values = dict(zip(universal.bound, images, strict=True))
    return Substitution(values, supply=supply).theorem(fact.theorem)


def _supplied(
    needed: Relation, known: Sequence[Theorem], context: ProofContext, trace: Trace, needer: str
) -> Theorem:
    options = (
        t for theorem in known for t in renamings(theorem, sorted(theorem.poly.free), needed.poly)
    )
    try:
        found = next((t for t in options if rules.implies(t, needed)), None)
        return found or context.find(needed, trace) or close(needed, context.axioms(trace))
    except Leftover:
        text = show(needed, context.scope, 300)
        raise ProofError(f"{needer} {text}; state that in a 'have' first") from None


class LemmaInstance:
    """A lemma with polynomials for its symbols. Each of its facts is replayed when first cited."""

    def __init__(
        self, lemma: CheckedLemma, bindings: Sequence[s.Let], context: ProofContext
    ) -> None:
        self.lemma, self._context = lemma, context
        self._sorts: dict[str, tuple[str, ...]] = {}
        self._images: dict[Symbol, Image] = {}
        self._unbound: dict[Symbol, str] = {}
        self._trace = Trace()
        families = {name: sym for name, sym in lemma.symbols.items() if sym.kind != "size"}
        for binding in bindings:
            if binding.at.text not in families:
                left = ", ".join(families) or "none"
                raise binding.at.error(
                    f"{lemma.name} has no '{binding.at.text}' left to set; it has {left}"
                )
            try:
                self._bind(families.pop(binding.at.text), context.scope.definition(binding))
            except InputError as error:
                raise binding.at.locate(error) from None
        # Any other symbol stands for whatever has its name here.
        for name, symbol in families.items():
            try:
                if name not in context.scope.values:
                    raise InputError(f"say what '{name}' stands for: {lemma.name}({name} := ...)")
                self._bind(symbol, context.scope.values[name])
            except InputError as error:
                self._unbound[symbol] = error.message
        for symbol in self._unbound:
            sorts = [part for n in symbol.shape for part in self._sorts.get(n, (n,))]
            self._images[symbol] = Image(
                tuple(Index(f"_{k}", n) for k, n in enumerate(sorts)), Poly()
            )
        self._substitution = Substitution(self._images, self._sorts, self._supply, self._supply_at)

    def _bind(self, symbol: Symbol, definition: Definition) -> None:
        formals, poly = definition.formals, definition.poly
        what = f"'{symbol.name}' of {self.lemma.name}"
        if symbol.kind == "param" and poly.degree and symbol not in self.lemma.bound:
            raise InputError(f"{what} is a param, so it cannot stand for an expression in vars")
        axes = self._axes(symbol, formals)
        sorts = dict(self._sorts)
        parts = [tuple(index.sort for index in axis) for axis in axes]
        fits = all(
            p and sorts.setdefault(n, p) == p for n, p in zip(symbol.shape, parts, strict=True)
        )
        if not fits or sum(map(len, axes)) != len(formals):
            raise InputError(f"the indices given to {what} do not fit {self._shape(symbol)}")
        for first, second in zip(axes, axes[1:] if symbol.symmetric else [], strict=False):
            if poly.rename(dict(zip(first + second, second + first, strict=True))) != poly:
                raise InputError(f"{what} is symmetric, but what it stands for is not")
        self._sorts, self._images[symbol] = sorts, Image(formals, poly)

    def _shape(self, symbol: Symbol) -> str:
        """The axes of a symbol, with what earlier symbols have made of their sizes."""
        notes = [
            f", where '{next(s.name for s in self._images if n in s.shape)}' "
            f"has made {n} stand for [{','.join(parts)}]"
            for n, parts in self._sorts.items()
            if n in symbol.shape and parts != (n,)
        ]
        return f"[{','.join(symbol.shape)}]{''.join(notes)}"

    def _axes(self, symbol: Symbol, formals: tuple[Index, ...]) -> list[tuple[Index, ...]]:
        """Share the indices out among the axes: `x[i,j] :=` makes the one axis of x a pair."""
        known = [len(self._sorts[n]) for n in symbol.shape if n in self._sorts]
        share = (len(formals) - sum(known)) // max(1, len(symbol.shape) - len(known))
        indices = iter(formals)
        widths = (len(self._sorts[n]) if n in self._sorts else max(share, 0) for n in symbol.shape)
        return [tuple(islice(indices, width)) for width in widths]

    def fact(self, name: str) -> Fact:
        if name not in self.lemma.facts:
            names = ", ".join(key for key in self.lemma.facts if key and "." not in key)
            raise InputError(f"name one of the facts of {self.lemma.name}: {names}")
        formals, theorem, behind, _ = self.lemma.facts[name]
        if theorem is None:
            return Fact(formals, None, behind)
        used = radicals.symbols_of(theorem.poly, *(h.poly for h in theorem.hypotheses))
        for symbol in sorted(used & self._unbound.keys()):
            raise InputError(self._unbound[symbol])
        theorem = self._substitution.theorem(theorem)
        trace = Trace(claims=behind.whole().claims, behind=set(self._trace.behind))
        return Fact(self._substitution.indices(formals), theorem, trace)

    def _supply(self, needed: Relation) -> Theorem:
        try:
            return _supplied(needed, (), self._context, self._trace, f"{self.lemma.name} needs")
        except ProofError:
            for given in self.lemma.givens:
                if self._substitution.relation(given.relation) == needed:
                    raise ProofError(
                        f"{self.lemma.name} needs its hypothesis {given.name} ({given.text}), "
                        f"which here reads {show(needed, self._context.scope, 300)}; "
                        "state that in a 'have' first"
                    ) from None
            raise

    def _supply_at(
        self, used: Universal, images: Sequence[Image], met: Sequence[Theorem], needed: Relation
    ) -> Theorem:
        """The lemma uses a hypothesis for every v, so some fact here must give the same."""
        # Each attempt expands a hypothesis, so start with the fact that has the same label.
        labels = {
            name
            for name, fact in self.lemma.facts.items()
            if fact.clause and fact.clause.universal == used and not name.startswith("given.")
        }
        for name, fact in sorted(self._context.facts.items(), key=lambda f: f[0] not in labels):
            try:
                theorem = _specialised(fact, name, images, met, self._context, self._trace)
            except ProofError:
                continue
            for found in renamings(theorem, fact.formals, needed.poly) if theorem else ():
                if rules.implies(found, needed):
                    self._trace.include(fact.trace)
                    return found
        return self._supply(needed)
