"""A theorem's proof as `.sos` text, for people to read and for `check` to run again."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import count

from sosproof.algebra import Index, Poly
from sosproof.kernel import Relation, Theorem
from sosproof.language import syntax as s
from sosproof.language.numerals import show_rational
from sosproof.language.parser import VERSION, parse_assertion
from sosproof.language.printer import Printer
from sosproof.language.problem import Problem
from sosproof.language.scope import Scope
from sosproof.language.witnesses import show_witness
from sosproof.tactics import postorder, weighted_squares

_LARGEST_FACTORED = 12  # past this size, the LDL factors of a Gram matrix are longer than it is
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
            return [block.lines[0].removeprefix("show "), *block.lines[1:]]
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
                    f"case {label}: {self._printer.relation(relation)}"
                    if is_first
                    else f"otherwise {label}"
                )
                block.add(inner.lines)
        elif theorem.rule == "absurd" and theorem.argument == goal:
            if goal.negation() in theorem.premises[0].assumptions:
                block.names[goal.negation()] = label = next(self._labels)
                block.lines.append(f"suppose {label}: {self._printer.relation(goal.negation())}")
            block.lines += _wrap("contradiction by", self._terms(theorem.premises[0], block))
        elif theorem.rule == "divide" and theorem.relation == goal:
            dividend, divisor = (self._terms(premise, block) for premise in theorem.premises)
            block.lines += [*_wrap("show by", dividend), *_wrap("  dividing by", divisor)]
        elif theorem.rule == "antisymmetry" and theorem.relation == goal:
            above, below = (self._named(premise, block) for premise in theorem.premises)
            block.lines.append(f"show by {above}, {below}")
        else:
            lines = _wrap("show by", self._terms(theorem, block, is_whole=True))
            block.lines += lines

    def _named(self, theorem: Theorem, block: _Block) -> str:
        """State the theorem in a `have`, unless it already has a name."""
        if theorem not in block.names:
            goal = theorem.argument if theorem.rule == "absurd" else theorem.relation
            if theorem.rule in ("cases", "absurd", "divide", "antisymmetry"):
                inner = _Block(block)
                self._finish(goal, theorem, inner)
                why = ["proof", *(f"  {line}" for line in inner.lines), "qed"]
            else:
                why = _wrap("by", self._terms(theorem, block, is_whole=True))
            block.names[theorem] = label = next(self._labels)
            head = self._indexed(label, sorted(theorem.poly.free))
            block.lines.append(f"have {head}: {self._printer.relation(goal)}")
            block.add(why)
        return block.names[theorem]

    def _indexed(self, name: str, indices: Sequence[Index]) -> str:
        return f"{name}[{','.join(map(self._printer.index, indices))}]" if indices else name

    def _terms(self, theorem: Theorem, block: _Block, is_whole: bool = False) -> Terms:
        rule, argument, premises = theorem.rule, theorem.argument, theorem.premises
        if theorem in block.names or (theorem in self._shared and not is_whole):
            return [self._named(theorem, block)]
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
            case "add":
                return [term for p in premises for term in self._terms(p, block)] or ["0"]
            case "multiply":
                factors = [_bracketed(self._terms(premise, block)) for premise in premises]
                return ["*".join(factor for factor in factors if factor != "1") or "1"]
            case "multiple":
                equality = _bracketed(self._terms(premises[0], block))
                if not premises[0].poly:
                    return ["0"]
                return [
                    equality if argument == Poly.of(1) else f"{self._factor(argument)}*{equality}"
                ]
            case "rename":
                [premise] = premises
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

    def _factor(self, poly: Poly) -> str:
        text = self._printer.poly(poly)
        return text if len(poly.terms) == 1 and text[0] != "-" else f"({text})"

    def _square(self, weight: Fraction, poly: Poly) -> str:
        if poly.constant is not None:
            return show_rational(weight * poly.constant**2)
        text = self._printer.poly(poly)
        if text[0] == "-":
            text = self._printer.poly(-poly)
        square = f"({text})^2" if set(text) & set("+-*/^") else f"{text}^2"
        return square if weight == 1 else f"{show_rational(weight)}*{square}"

    def _gram(self, basis: Sequence[Poly], matrix: Sequence[Sequence[Fraction]]) -> Terms:
        if len(basis) <= _LARGEST_FACTORED:
            return [self._square(*square) for square in weighted_squares(basis, matrix)] or ["0"]
        rows = ", ".join(f"[{', '.join(map(show_rational, row))}]" for row in matrix)
        return [f"gram([{', '.join(map(self._printer.poly, basis))}], [{rows}])"]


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
