"""A ground proof as a term for a proof assistant: lemmas on signs, joined by ring identities."""

from __future__ import annotations

from collections import ChainMap, Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce
from math import gcd, lcm
from typing import NamedTuple

from sosproof import limits
from sosproof.algebra import Atom, Poly
from sosproof.export.ground.atoms import Atoms, Leaf, Need
from sosproof.export.ground.terms import ATOM, WORD, Comparison
from sosproof.export.syntax import added
from sosproof.kernel import Relation, Theorem, rules, steps
from sosproof.syntax.numerals import show_rational

_LETTERS = {">=": "g", ">": "s", "==": "e", "!=": "n"}  # in the names of the lemmas
_SIGNS = {"<=": "le", "<": "lt", ">=": "ge", ">": "gt", "==": "eq", "!=": "ne"}
_GROWTH = 10  # a hypothesis keeps its quotients if its expansion is this many times as long


class Shown(NamedTuple):
    """`proof` shows that `text`, which is `scale` times some polynomial, has the sign `kind`."""

    proof: str
    kind: str
    text: str
    scale: Fraction = Fraction(1)


class _Branch:
    def __init__(self, outer: _Branch | None = None) -> None:
        self.lines: list[str] = []
        self.known: ChainMap[Theorem | Relation, Shown] = (
            outer.known.new_child() if outer else ChainMap()
        )


class ScriptWriter:
    """Every number is kept whole, by scaling. A step is expanded only where it is shared."""

    def __init__(self, atoms: Atoms, prefix: str) -> None:
        self._atoms, self._dialect, self._prefix = atoms, atoms.dialect, prefix
        self.identities: dict[str, str] = {}  # the text of each lemma, by its equation
        self._names: dict[str, str] = {}
        self._short: dict[Atom, str] = {}
        self._long: dict[str, str] = {}  # the text of each atom that an identity names shortly
        self._uses = Counter[Theorem]()

    def proof(self, goals: Sequence[Need]) -> str:
        """A term for the conjunction of the goals."""
        branch = self._start([theorem for _, theorem in goals])
        proofs = [self._establish(*goal, branch) for goal in goals] or ["Ordered.trivial"]
        return "".join(branch.lines) + reduce(
            lambda a, b: self._dialect.pair.format(b, a), proofs[::-1]
        )

    def contradiction(self, false: Theorem) -> str:
        """A term for anything, from `0 > 0`."""
        branch = self._start([false])
        proof = self._absurd(self._shown(false, branch), Fraction(0), branch)
        return "".join(branch.lines) + proof

    def _start(self, roots: Sequence[Theorem]) -> _Branch:
        needs = (need for leaf in self._atoms.leaves.values() for need in leaf.needs)
        roots = [*roots, *(need[1] for need in needs if not isinstance(need, str))]
        self._uses.update(p for t in rules.postorder(roots) for p in t.premises)
        return _Branch()

    def _establish(self, comparison: Comparison, theorem: Theorem, branch: _Branch) -> str:
        kind, shown = comparison.relation.kind, self._shown(theorem, branch)
        cast = self._cast(shown, self._slack(comparison), Fraction(1), branch)
        return f"(Ordered.to_{_SIGNS[comparison.sign]} {_weakened(cast, kind).proof})"

    def _slack(self, comparison: Comparison) -> str:
        large, small = comparison.sides
        text = f"({large.at(ATOM)} - {small.at(ATOM)})"
        return f"({text} ^ 2)" if comparison.sign == "!=" else text

    def _shown(self, theorem: Theorem, branch: _Branch) -> Shown:
        if theorem not in branch.known:
            shown = self._derive(theorem, branch)
            if self._uses[theorem] > 1 and theorem.premises and len(shown.text) > 80:
                text, scale = self._whole(theorem.poly)
                if len(text) < len(shown.text):
                    shown = self._cast(shown, text, scale, branch)
            branch.known[theorem] = shown
        return branch.known[theorem]

    def _derive(self, theorem: Theorem, branch: _Branch) -> Shown:
        if theorem in self._atoms.leaves:
            return self._leaf(self._atoms.leaves[theorem], theorem, branch)
        match theorem.step:
            case steps.Assume(relation):
                return branch.known[relation]
            case steps.Cases(relation):
                return self._cases(
                    theorem, relation, theorem.premises[0], theorem.premises[1], branch
                )
            case steps.Absurd(relation):
                return self._cases(
                    theorem, relation, rules.assume(relation), theorem.premises[0], branch
                )
        premises = theorem.premises
        if isinstance(theorem.step, steps.Add):
            premises = tuple(p for p in premises if p.poly or p.kind == ">")
        parts = [self._shown(premise, branch) for premise in premises]
        match theorem.step, parts:
            case steps.Square(poly), _:
                text, scale = self._whole(poly)
                return Shown("(Ordered.square _)", ">=", f"({text} ^ 2)", scale**2)
            case steps.Constant(value), _ if value:
                return Shown("Ordered.one", ">", "1", 1 / value)
            case steps.Constant() | steps.Add(), []:
                return Shown("Ordered.zero", "==", "0")
            case steps.Add(), _:
                return self._sum(parts)
            case steps.Multiply(), [left, right]:
                return _product(left, right)
            case steps.Multiple(poly), [zero] if (c := poly.constant) and c > 0:
                return zero._replace(scale=zero.scale / c)
            case steps.Multiple(poly), [zero]:
                text, scale = self._whole(poly)
                return Shown(
                    f"(Ordered.mul_e _ {zero.proof})",
                    "==",
                    f"({zero.text} * {text})",
                    zero.scale * scale,
                )
            case steps.Antisymmetry(), [above, below]:
                above = self._expanded(above, theorem.poly, branch)
                below = self._cast(below, f"(- {above.text})", above.scale, branch)
                proofs = " ".join(_weakened(side, ">=").proof for side in (above, below))
                return above._replace(proof=f"(Ordered.antisymmetry {proofs})", kind="==")
            case steps.Divide(poly), [dividend, divisor]:
                text, scale = self._whole(poly)
                product = self._cast(
                    dividend, f"({divisor.text} * {text})", divisor.scale * scale, branch
                )
                proof = (
                    f"(Ordered.div_{_LETTERS[product.kind]} {product.proof} {self._signs(divisor)})"
                )
                return Shown(proof, product.kind, text, scale)
        raise self._atoms.unstated(f"the rule '{theorem.step.name}'")

    def _leaf(self, leaf: Leaf, theorem: Theorem, branch: _Branch) -> Shown:
        needs = (n if isinstance(n, str) else self._establish(*n, branch) for n in leaf.needs)
        proof = leaf.around.format(" ".join([leaf.head, *needs]))
        letter = _SIGNS[leaf.comparison.sign]
        shown = Shown(
            f"(Ordered.of_{letter} ({proof}))", theorem.kind, self._slack(leaf.comparison)
        )
        text, scale = self._whole(theorem.poly)
        if self._is_polynomial(shown.text) or len(text) > _GROWTH * len(shown.text):
            return shown
        return self._cast(shown, text, scale, branch)

    def _is_polynomial(self, text: str) -> bool:
        """Whether it has no root and no quotient, other than by a short name."""
        words = set(WORD.findall(text)) - self._long.keys() - self._atoms.variables.keys()
        return not words and "/" not in text and "⁻" not in text

    def _cases(
        self, theorem: Theorem, relation: Relation, if_so: Theorem, if_not: Theorem, outer: _Branch
    ) -> Shown:
        (text, scale), result = self._whole(relation.poly), self._whole(theorem.poly)
        square, bodies = f"({text} ^ 2)", []
        for supposed, case in ((relation, if_so), (relation.negation(), if_not)):
            branch, name = _Branch(outer), self._atoms.names.numbered("c")
            if supposed.kind == "!=":
                branch.known[supposed] = Shown(name, ">", square, scale**2)
            else:
                is_negated = supposed is not relation and supposed.kind != "=="
                branch.known[supposed] = Shown(
                    name, supposed.kind, f"(- {text})" if is_negated else text, scale
                )
            shown = self._shown(case, branch)
            if isinstance(theorem.step, steps.Absurd) and case is if_not:
                proof = self._absurd(shown, case.poly.constant or Fraction(0), branch)
            else:
                proof = _weakened(self._cast(shown, *result, branch), theorem.kind).proof
            bodies.append(self._dialect.function.format(name, "\n" + "".join(branch.lines) + proof))
        claim = _signed(self._quoted(result[0]), theorem.kind, self._dialect.signs)
        lemma = f"Ordered.cases_{_LETTERS[relation.kind]}"
        proof = f"({lemma} {self._quoted(text)} ({claim}) {' '.join(bodies)})"
        return Shown(self._named(proof, outer), theorem.kind, *result)

    def _absurd(self, shown: Shown, value: Fraction, branch: _Branch) -> str:
        """Anything, from a false fact about `value`."""
        number, lemma = (
            ("- 1", "negative") if value < 0 else ("1", "unit") if value else ("0", "strict")
        )
        false = self._cast(shown, f"({number})", 1 / abs(value or Fraction(1)), branch)
        return f"(Ordered.absurd_{lemma} {_weakened(false, '>=' if value < 0 else '').proof})"

    def _sum(self, parts: Sequence[Shown]) -> Shown:
        """In halves, so that no term is deep and no weight is longer than it must be."""
        if len(parts) == 1:
            return parts[0]
        halves = [self._sum(parts[: len(parts) // 2]), self._sum(parts[len(parts) // 2 :])]
        scales = [half.scale for half in halves]
        scale = Fraction(lcm(*(c.numerator for c in scales)), gcd(*(c.denominator for c in scales)))
        left, right = (_product(self._weight(int(scale / h.scale)), h) for h in halves)
        if left.kind != right.kind:
            left, right = (_weakened(x, ">=") if x.kind == "==" else x for x in (left, right))
        kind = ">" if ">" in (left.kind, right.kind) else left.kind
        proof = (
            f"(Ordered.add_{_LETTERS[left.kind]}{_LETTERS[right.kind]} {left.proof} {right.proof})"
        )
        return Shown(proof, kind, f"({left.text} + {right.text})", scale)

    def _weight(self, number: int) -> Shown:
        proof = (
            "Ordered.one" if number == 1 else self._dialect.positive.format(show_rational(number))
        )
        return Shown(proof, ">", show_rational(number), Fraction(number))

    def _whole(self, poly: Poly) -> tuple[str, Fraction]:
        """The text of a positive multiple with coprime integer coefficients, and that multiple."""
        values = poly.terms.values()
        scale = Fraction(
            lcm(*(c.denominator for c in values)), gcd(*(c.numerator for c in values)) or 1
        )
        terms: list[str] = []
        for monomial, c in poly.terms.items():
            powers = [
                self._name(atom) + f" ^ {k}" * (k > 1) for atom, k in Counter(monomial).items()
            ]
            number = [show_rational(abs(int(c * scale)))] * (abs(c * scale) != 1 or not powers)
            text = " * ".join(number + powers)
            terms.append(text if c > 0 else f"-{text}" if terms else f"(- ({text}))")
        text = added(terms, 40)
        return text if text.isdigit() or WORD.fullmatch(text) else f"({text})", scale

    def _name(self, atom: Atom) -> str:
        if atom not in self._short:
            text = self._atoms.text(atom)
            self._short[atom] = (
                text if text in self._atoms.variables else self._atoms.names.numbered("t")
            )
            self._long[self._short[atom]] = text
        return self._short[atom]

    def _real(self, text: str) -> str:
        return WORD.sub(lambda word: self._long.get(word[0], word[0]), text)

    def _quoted(self, text: str) -> str:
        return self._dialect.arithmetic.format(self._real(text))

    def _expanded(self, shown: Shown, poly: Poly, branch: _Branch) -> Shown:
        return self._cast(shown, *self._whole(poly), branch)

    def _cast(self, shown: Shown, text: str, scale: Fraction, branch: _Branch) -> Shown:
        """The same fact about another text, by a ring identity."""
        ratio = scale / shown.scale
        old, new = (self._weight(k) for k in (ratio.numerator, ratio.denominator))
        equation = f"{old.text} * {shown.text} = {new.text} * {text}"
        is_polynomial = self._is_polynomial(equation)
        equation = equation if is_polynomial else self._real(equation)
        limits.spend(len(equation))
        words = dict.fromkeys(WORD.findall(equation))
        unknowns = [word for word in words if word in self._long or word in self._atoms.variables]
        name = f"{self._prefix}_{len(self.identities) + 1}"
        name = self._names.setdefault(equation, name)
        binders = f"({' '.join(unknowns)} : {self._dialect.field})" if unknowns else ""
        tactic = "ring" if is_polynomial else "quotients"
        self.identities.setdefault(
            equation, self._dialect.identity.format(name, binders, equation, tactic)
        )
        identity = " ".join([name, *map(self._real, unknowns)])
        identity = identity if unknowns else self._dialect.constant.format(name)
        lemma = f"Ordered.cast_{_LETTERS[shown.kind]}"
        proof = f"({lemma} ({identity}) {old.proof} {new.proof} {self._signs(shown)})"
        return Shown(self._named(proof, branch), shown.kind, text, scale)

    def _signs(self, shown: Shown) -> str:
        return self._dialect.derivation.format(shown.proof) if " " in shown.proof else shown.proof

    def _named(self, proof: str, branch: _Branch) -> str:
        branch.lines.append(
            self._dialect.have.format(name := self._atoms.names.numbered("f"), proof)
        )
        return name


def _weakened(shown: Shown, kind: str) -> Shown:
    if kind != ">=" or shown.kind == kind:
        return shown
    return shown._replace(proof=f"(Ordered.weak_{_LETTERS[shown.kind]} {shown.proof})", kind=kind)


def _product(left: Shown, right: Shown) -> Shown:
    scale = left.scale * right.scale
    if "Ordered.one" in (left.proof, right.proof):
        return (right if left.proof == "Ordered.one" else left)._replace(scale=scale)
    if right.kind == "==":
        left, right = right, left
    text = f"({left.text} * {right.text})"
    if left.kind == "==":
        return Shown(f"(Ordered.mul_e _ {left.proof})", "==", text, scale)
    kind = ">" if left.kind == right.kind == ">" else ">="
    proofs = " ".join(_weakened(factor, kind).proof for factor in (left, right))
    return Shown(f"(Ordered.mul_{_LETTERS[kind]} {proofs})", kind, text, scale)


def _signed(text: str, kind: str, signs: Mapping[str, str]) -> str:
    return (
        f"{text} = 0"
        if kind == "=="
        else f"0 {signs.get('<=', '<=') if kind == '>=' else '<'} {text}"
    )
