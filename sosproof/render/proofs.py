"""A theorem's proof as `.sos` text, for people to read and for `check` to run again."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate, count

from sosproof.algebra import Index, Poly
from sosproof.certificate.witnesses import show_witness
from sosproof.elaborate.problem import Problem
from sosproof.elaborate.scope import Scope
from sosproof.errors import SosproofError
from sosproof.kernel import Relation, Theorem, rules
from sosproof.render.abbreviations import Abbreviations, factorings
from sosproof.render.polynomials import Printer
from sosproof.syntax import tree as s
from sosproof.syntax.numerals import show_rational
from sosproof.syntax.parser import VERSION, parse_assertion
from sosproof.tactics import close, postorder, weighted_squares

_LARGEST_FACTORED = 12  # past this size, the LDL factors of a Gram matrix are longer than it is
_MOST_SPELLED = 8  # terms in the multiples of equalities that are written out
_WIDTH = 88
Terms = list[str]  # the summands of a reason, none of which needs brackets inside a product


class _Block:
    """The lines of a `proof ... qed`, and the names that it knows for theorems and assumptions."""

    def __init__(self, outer: _Block | None = None) -> None:
        self.lines: list[str] = []
        self.names: ChainMap[Theorem | Relation, str] = (
            outer.names.new_child() if outer else ChainMap()
        )

    def add(self, lines: Iterable[str]) -> None:
        self.lines += (f"  {line}" for line in lines)


class ProofWriter:
    """`facts` gives each hypothesis its name and its formal indices."""

    def __init__(
        self,
        scope: Scope,
        facts: Mapping[Relation, tuple[str, Sequence[Index]]],
        taken: Iterable[str] = (),
    ) -> None:
        used = {*taken, *scope.values, *scope.indices}
        self._printer, self._facts = Printer(scope, used), facts
        self._fold = Abbreviations(scope).fold
        self._labels = (name for k in count(1) if (name := f"step{k}") not in used)
        self._shared: set[Theorem] = set()

    def justify(self, goal: Relation, theorem: Theorem) -> list[str]:
        """The lines that follow the statement of `goal`: one reason, or a block."""
        seen: set[Theorem] = set()
        for step in postorder([theorem]):
            self._shared |= {p for p in step.premises if p in seen and p.rule in ("add", "gram")}
            seen.update(step.premises)
        block = _Block()
        self._finish(goal, theorem, block)
        indices = self._printer.declarations()
        if not indices and block.lines[0].startswith("show "):
            return [line.removeprefix("show ").removeprefix(" " * 5) for line in block.lines]
        return ["proof", *(f"  {line}" for line in (*indices, *block.lines)), "qed"]

    def _finish(self, goal: Relation, theorem: Theorem, block: _Block) -> None:
        """Write the steps that end a block whose goal `theorem` proves."""
        if theorem.rule == "cases":
            condition = theorem.argument
            for relation, branch in zip(
                (condition, condition.negation()), theorem.premises, strict=True
            ):
                inner = _Block(block)
                inner.names[relation] = label = next(self._labels)
                self._finish(goal, branch, inner)
                is_first = relation is condition
                block.lines.append(
                    f"case {label}: {self._relation(relation)}"
                    if is_first
                    else f"otherwise {label}"
                )
                block.add(inner.lines)
        elif theorem.rule == "absurd" and theorem.argument == goal:
            if goal.negation() in theorem.premises[0].assumptions:
                block.names[goal.negation()] = label = next(self._labels)
                block.lines.append(f"suppose {label}: {self._relation(goal.negation())}")
            block.lines += _wrap("contradiction by", self._terms(theorem.premises[0], block))
        elif theorem.rule == "divide" and theorem.relation == goal:
            dividend, divisor = (self._terms(premise, block) for premise in theorem.premises)
            block.lines += [*_wrap("show by", dividend), *_wrap("  dividing by", divisor)]
        elif theorem.rule == "antisymmetry" and theorem.relation == goal:
            above, below = (self._named(premise, block) for premise in theorem.premises)
            block.lines.append(f"show by {above}, {below}")
        else:
            block.lines += self._reasons("show by", theorem, block)

    def _reasons(self, head: str, theorem: Theorem, block: _Block) -> list[str]:
        """Where multiples of equalities would fill lines, the equalities are only cited."""
        parts = _summands(theorem, block)
        rest = [part for part in parts if part.kind != "=="]
        used = [h for h in self._facts if h.kind == "==" and h in theorem.hypotheses]
        if used and _is_bulky(parts) and _follows(theorem, rest, used):
            cited = ", ".join(self._facts[h][0] for h in used)
            terms = [term for part in rest for term in self._terms(part, block)]
            return _wrap(head, [*terms[:-1], f"{terms[-1]}, {cited}"] if terms else [cited])
        return _wrap(head, self._terms(theorem, block, is_whole=True))

    def _relation(self, relation: Relation) -> str:
        return self._printer.relation(Relation(self._fold(relation.poly), relation.kind))

    def _named(self, theorem: Theorem, block: _Block) -> str:
        """State the theorem in a `have`, unless it already has a name."""
        if theorem not in block.names:
            goal = theorem.argument if theorem.rule == "absurd" else theorem.relation
            if theorem.rule in ("cases", "absurd", "divide", "antisymmetry"):
                inner = _Block(block)
                self._finish(goal, theorem, inner)
                why = ["proof", *(f"  {line}" for line in inner.lines), "qed"]
            else:
                why = self._reasons("by", theorem, block)
            block.names[theorem] = label = next(self._labels)
            head = self._indexed(label, sorted(theorem.poly.free))
            block.lines.append(f"have {head}: {self._relation(goal)}")
            block.add(why)
        return block.names[theorem]

    def _cited(self, theorem: Theorem, block: _Block) -> str:
        return self._indexed(self._named(theorem, block), sorted(theorem.poly.free))

    def _indexed(self, name: str, indices: Sequence[Index]) -> str:
        return f"{name}[{','.join(map(self._printer.index, indices))}]" if indices else name

    def _terms(self, theorem: Theorem, block: _Block, is_whole: bool = False) -> Terms:
        rule, argument, premises = theorem.rule, theorem.argument, theorem.premises
        if theorem in block.names or (theorem in self._shared and not is_whole):
            return [self._cited(theorem, block)]
        match rule:
            case "hypothesis":
                return [self._indexed(*self._facts[argument])]
            case "assume":
                return [block.names[argument]]
            case "constant":
                return [show_rational(argument)]
            case "size":
                return [f"({argument} - 1)"]
            case "square":
                return [self._square(Fraction(1), argument)]
            case "gram":
                return self._gram(*argument)
            case "add" if theorem.kind == ">" and _is_size(theorem.poly):
                return [self._printer.poly(theorem.poly)]
            case "add" if not is_whole and theorem.kind != "==" and _is_bulky(premises):
                return [self._cited(theorem, block)]
            case "add":
                return [term for p in premises for term in self._terms(p, block)] or ["0"]
            case "multiply" if _is_sum(theorem):
                indices = []
                while _is_sum(theorem) and theorem.premises[1].argument not in indices:
                    indices.append(theorem.premises[1].argument)
                    [theorem] = theorem.premises[1].premises
                return [f"{self._indexed('sum', indices)}({_sum(self._terms(theorem, block))})"]
            case "multiply":
                return [self._product(theorem, block)]
            case "multiple":
                equality = _bracketed(self._terms(premises[0], block))
                if not premises[0].poly:
                    return ["0"]
                return [
                    equality if argument == Poly.of(1) else f"{self._factor(argument)}*{equality}"
                ]
            case "rename" if premises[0].poly.free.isdisjoint(argument):
                return self._terms(premises[0], block)
            case "rename":
                [premise] = premises
                while premise.rule == "rename" and premise not in block.names:
                    moved = {i: argument.get(j, j) for i, j in premise.argument.items()}
                    argument, [premise] = argument | moved, premise.premises
                if premise.rule == "hypothesis":
                    name, formals = self._facts[premise.argument]
                else:
                    name, formals = self._named(premise, block), sorted(premise.poly.free)
                return [self._indexed(name, [argument.get(i, i) for i in formals])]
            case "average":
                indices = []
                while theorem.rule == "average" and theorem.argument not in indices:
                    indices.append(theorem.argument)
                    [theorem] = theorem.premises
                return [f"{self._indexed('E', indices)}({_sum(self._terms(theorem, block))})"]
            case "others" | "expect":
                binder = "pE" if rule == "expect" else self._indexed(rule, [argument])
                return [f"{binder}({_sum(self._terms(premises[0], block))})"]
        return [self._named(theorem, block)]

    def _product(self, theorem: Theorem, block: _Block) -> str:
        """With the numbers first, and with a short fact that has a long reason stated apart."""
        number, factors, pending = Fraction(1), [], [theorem]
        while pending:
            factor = pending.pop()
            if factor.rule == "multiply" and not _is_sum(factor) and factor not in block.names:
                pending += reversed(factor.premises)
            elif factor.rule == "constant":
                number *= factor.argument
            else:
                factors.append(factor)
        texts = [
            self._cited(factor, block)
            if len(factors) > 1 and _is_lemma(factor)
            else _bracketed(self._terms(factor, block))
            for factor in factors
        ]
        texts.sort(key=lambda text: not text[0].isdigit())
        return "*".join([show_rational(number)] * (number != 1) + texts) or "1"

    def _factor(self, poly: Poly) -> str:
        text = self._printer.poly(poly := self._fold(poly))
        return text if len(poly.terms) == 1 and text[0] != "-" else f"({text})"

    def _square(self, weight: Fraction, poly: Poly) -> str:
        """As it is, with whole numbers inside, or in factors: whichever is shortest."""
        if poly.constant is not None:
            return show_rational(weight * poly.constant**2)
        texts = []
        for unit, factors in factorings(self._fold(poly)):
            number = weight * unit**2
            powers = [self._even_power(factor, 2 * k) for factor, k in factors]
            texts.append("*".join([show_rational(number)] * (number != 1) + powers))
        return min(texts, key=len)

    def _even_power(self, poly: Poly, exponent: int) -> str:
        text = self._printer.poly(poly)
        text = self._printer.poly(-poly) if text[0] == "-" else text
        return f"{text}^{exponent}" if _is_closed(text) else f"({text})^{exponent}"

    def _gram(self, basis: Sequence[Poly], matrix: Sequence[Sequence[Fraction]]) -> Terms:
        if len(basis) > _LARGEST_FACTORED:
            rows = ", ".join(f"[{', '.join(map(show_rational, row))}]" for row in matrix)
            polys = ", ".join(self._printer.poly(self._fold(poly)) for poly in basis)
            return [f"gram([{polys}], [{rows}])"]
        # The order of elimination decides how long the numbers get.
        order = tuple(range(len(basis)))
        by_size = tuple(sorted(order, key=lambda k: matrix[k][k]))
        choices = [
            weighted_squares([basis[k] for k in ks], [[matrix[k][j] for j in ks] for k in ks])
            for ks in dict.fromkeys([order, order[::-1], by_size, by_size[::-1]])
        ]
        return [self._square(*square) for square in min(choices, key=_bits)] or ["0"]


def _bits(squares: Sequence[tuple[Fraction, Poly]]) -> int:
    numbers = [c for weight, poly in squares for c in (weight, *poly.terms.values())]
    return sum(8 + (c.numerator * c.denominator).bit_length() for c in numbers)


def _summands(theorem: Theorem, block: _Block) -> list[Theorem]:
    if theorem.rule != "add" or theorem in block.names or _is_size(theorem.poly):
        return [theorem]
    return [part for premise in theorem.premises for part in _summands(premise, block)]


def _is_bulky(summands: Sequence[Theorem]) -> bool:
    """Whether the equalities among them have many terms, or are used under a binder."""
    zeros = [theorem for theorem in summands if theorem.kind == "=="]
    is_bound = any(step.rule in ("average", "expect") for step in postorder(zeros))
    return is_bound or sum(len(zero.poly.terms) for zero in zeros) > _MOST_SPELLED


def _is_closed(text: str) -> bool:
    """Whether every operator in it is inside brackets."""
    depths = accumulate((c == "(") - (c == ")") for c in text)
    return all(depth or c not in "+-*/^" for c, depth in zip(text, depths, strict=True))


def _follows(theorem: Theorem, parts: Sequence[Theorem], equalities: Sequence[Relation]) -> bool:
    """Whether the checker gets as much from the sum of the parts, by rewriting on its own."""
    reasons = [*([rules.add(*parts)] if parts else []), *map(rules.hypothesis, equalities)]
    try:
        found = close(theorem.relation, reasons)
    except SosproofError:
        return False
    return (found.degree, found.needs) == (theorem.degree, theorem.needs)


def _is_lemma(theorem: Theorem) -> bool:
    """Whether it comes to a comparison of two terms, as Cauchy-Schwarz does."""
    return len(theorem.poly.terms) == 2 and (theorem.rule == "average" or _is_sum(theorem))


def _is_sum(theorem: Theorem) -> bool:
    """Whether it is an average times its size."""
    if theorem.rule != "multiply" or theorem.premises[1].rule != "average":
        return False
    size, average = theorem.premises
    return (
        size.kind == ">" and not size.hypotheses and size.poly == Poly.size(average.argument.sort)
    )


def _is_size(poly: Poly) -> bool:
    return any(poly == Poly.size(symbol.name) for symbol in poly.symbols)


def _sum(terms: Terms) -> str:
    return " + ".join(terms)


def _bracketed(terms: Terms) -> str:
    return terms[0] if len(terms) == 1 else f"({_sum(terms)})"


def _wrap(head: str, terms: Terms) -> list[str]:
    """One line if it fits, and otherwise one for each term."""
    if len(head) + len(_sum(terms)) < _WIDTH:
        return [f"{head} {_sum(terms)}"]
    return [f"{head} {terms[0]}", *(f"{' ' * (len(head) - 1)}+ {term}" for term in terms[1:])]


def counterexample_script(problem: Problem, witness: Mapping[str, object]) -> str:
    """A whole `.sos` file: the problem and the JSON form of its witness."""
    return f"version {VERSION}\n{problem}\n  counterexample {show_witness(witness)}\n"


def proof_script(problem: Problem, theorems: Sequence[Theorem]) -> str:
    """A whole `.sos` file: the problem, with its hypotheses named, and its proof."""
    scope, hypotheses = problem.scope, problem.statements[0].hypotheses
    links = [link for text in problem.given for link in parse_assertion("given", text).links]
    names = (name for k in count(1) if (name := f"h{k}") not in {*scope.values, *scope.indices})
    lines = [f"version {VERSION}", *problem.declare]
    facts: dict[Relation, tuple[str, Sequence[Index]]] = {}
    for link, relation, name in zip(links, hypotheses, names, strict=False):
        formals = sorted(relation.poly.free)
        facts[relation] = name, formals
        indices = f"[{','.join(index.name for index in formals)}]" if formals else ""
        lines.append(f"given {name}{indices}: {link.text}")
    goals: Sequence[s.Link] = parse_assertion("goal", problem.goal).links
    for link, statement, theorem in zip(goals, problem.statements, theorems, strict=True):
        why = ProofWriter(scope, facts, (name for name, _ in facts.values())).justify(
            statement.goal, theorem
        )
        lines.append(f"prove {link.text}")
        if why != ["by 0"]:  # an identity needs no reason
            lines += why if why[0] == "proof" else (f"  {line}" for line in why)
    return "\n".join(lines) + "\n"
