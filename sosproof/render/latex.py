"""Statements, polynomials and reasons as LaTeX mathematics that needs amsmath at most."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from sosproof.algebra import Poly
from sosproof.elaborate.scope import Scope
from sosproof.kernel import Relation
from sosproof.render.escaping import literal, name_parts
from sosproof.render.linebreaks import BREAK, TIMES, deeper, unbroken, width
from sosproof.render.polynomials import unparse
from sosproof.render.shapes import Shapes
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.numerals import show_rational
from sosproof.syntax.parser import parse_formula

Formula = str | Poly | Relation | s.Expression | s.Link | s.Assertion
SIGNS = {">=": r"\ge", "<=": r"\le", ">": ">", "<": "<", "==": "=", "!=": r"\ne"}
SIGNS |= {">>": r"\succeq", "<<": r"\preceq"}
_SIZES = (("", ""), (r"\bigl", r"\bigr"), (r"\Bigl", r"\Bigr"))
_STACKED = 24  # the widest numerator or denominator that is set as a fraction
_ROWS = 6  # of the largest Gram matrix that is printed
_TOP = "⊤"  # no name, so it can stand as the exponent of a row vector
_TALL = re.compile(r"\\(?:sum|frac|[bB]igl)")


def latex(value: Formula, scope: Scope | None = None) -> str:
    """An expression, a relation or a chain, for math mode. Text keeps its shape."""
    return unbroken((Typesetter.of(scope) if scope else Typesetter()).formula(value, scope))


class Typesetter:
    """Writes mathematics with `BREAK` marks in it.

    Those of `names` that would look alike, as `x1` and `x_1` do, are spelled out.
    """

    def __init__(self, names: Iterable[str] = (), shapes: Shapes | None = None) -> None:
        self.shapes = shapes or Shapes()
        looks = {name: self._look(name) for name in names}
        counts = Counter(looks.values())
        self._spelled = {name for name, look in looks.items() if counts[look] > 1}

    @staticmethod
    def of(scope: Scope) -> Typesetter:
        return Typesetter(scope.values, Shapes(scope))

    @staticmethod
    def _look(name: str) -> str:
        return repr(name_parts(re.sub(r"\[(.*)\]", r"_\1", name)))

    def formula(self, value: Formula, scope: Scope | None = None) -> str:
        node = unparse(value, scope) if isinstance(value, Poly | Relation) else value
        node = parse_formula(node) if isinstance(node, str) else node
        if not isinstance(node, s.Assertion | s.Link):
            return self.expression(node)
        if isinstance(node, s.Link):
            return self._chains([node])
        return self.quantifier(node.quantifier) + self._chains(node.links)

    def _chains(self, links: Sequence[s.Link]) -> str:
        text, last = "", None
        for link, following in zip_longest(links, links[1:]):
            if link.left is not last:
                text += (rf",\quad {BREAK}" if text else "") + self.side(link.left)
            text += f" {BREAK}{SIGNS[link.at.kind]} {self.side(link.right)}"
            last = link.right
            if following is None or following.left is not last:
                text += self.different(link)
        return text

    def different(self, link: s.Link) -> str:
        """What follows a relation that holds for different indices only."""
        listed = r",\; ".join(map(self._distinct, link.distinct))
        return listed and rf"\quad {BREAK}\text{{for }} {listed}"

    def quantifier(self, node: s.Quantifier | None) -> str:
        """What stands before a relation for every v. Its names have their shapes from here on."""
        if node is None:
            return ""
        self.shapes.bind(node.members)
        names = rf",\; {BREAK * 2}".join(map(self.member, node.members))
        head = r"\forall " if node.at.text == "forall" else r"\text{SoS in } "
        conditions = deeper(self._chains(node.conditions)).replace(r",\quad", r",\;")
        limited = conditions and rf"\; {BREAK * 2}\text{{with }} {conditions}"
        return rf"{head}{names}{limited}{{:}}\;\; {BREAK}"

    def member(self, member: s.Family) -> str:
        sizes = r" \times ".join(self.name(size.text) for size in member.sizes)
        space = sizes and rf" \in \mathbf{{R}}^{{{sizes}}}"
        mark = {"symmetric": r"\text{ symmetric}", "psd": r"\text{ PSD}"}.get(member.mark, "")
        return self.name(member.at.text) + space + mark

    def reason(self, why: s.By) -> str:
        shown = rf",\; {BREAK}".join(map(self.side, why.reasons))
        divisor = (
            rf",\; {BREAK}\text{{dividing by }} {self.side(why.divisor)}" if why.divisor else ""
        )
        return shown + divisor

    def name(self, name: str, indices: Sequence[str] = ()) -> str:
        if name.endswith("]"):  # the scalar x[1,2]
            name, _, numbers = name[:-1].partition("[")
            indices = numbers.split(",")
        letter, below, primes = (
            (literal(name), [], 0) if name in self._spelled else name_parts(name)
        )
        for index in indices:
            below.append(index if index.isdigit() else self.name(index))
        if primes:
            letter += "^{" + r"\prime" * primes + "}"
        return f"{letter}_{{{','.join(below)}}}" if below else letter

    def expression(self, node: s.Expression) -> str:
        match node:
            case s.Number(at, value):
                digits, _, exponent = at.text.lower().partition("e")
                if exponent:
                    factor = "" if digits == "1" else rf"{digits} \cdot "
                    return f"{factor}10^{{{int(exponent)}}}"
                text = at.text if "." in at.text else show_rational(value)
                return (BREAK * 9).join(text[k : k + 20] for k in range(0, len(text), 20))
            case s.Name(at) if at.text == _TOP:
                return r"\top"
            case s.Name(at, indices):
                return self.name(at.text, [index.text for index in indices])
            case s.Sum(_, terms):
                (sign, first), *rest = ((sign, self._term(term)) for sign, term in terms)
                return sign.strip("+") + first + "".join(f" {BREAK}{a} {b}" for a, b in rest)
            case s.Product(_, factors):
                return self._product(self._oriented(factors))
            case s.Power(_, base, s.Product(_, [("*", s.Number() as p), ("/", s.Number() as q)])):
                return f"{self._base(base)}^{{{unbroken('/'.join(map(self.expression, (p, q))))}}}"
            case s.Power(_, base, exponent):
                return f"{self._base(base)}^{{{unbroken(self.expression(exponent))}}}"
            case s.Binder(at, tokens, body, distinct):
                below = self._distinct(tokens) if distinct else self._names(tokens)
                return self._binder(at.text, below, body)
            case s.Call(_, function, arguments):
                return self._call(function, arguments)
            case s.Subscript(_, base, indices):
                return f"{bracketed(self.expression(base))}_{{{self._names(indices)}}}"
            case s.Instance(at, bindings, indices):
                settings = (
                    f"{self.expression(s.Name(b.at, b.indices))} := {self.side(b.body)}"
                    for b in bindings
                )
                below = ",".join(self.name(index.text) for index in indices)
                text = literal(at.text) + bracketed(rf",\; {BREAK}".join(settings))
                return f"{text}_{{{below}}}" if below else text
            case s.Gram(_, basis, rows):
                return self._gram(basis, rows)

    def _names(self, tokens: s.Tokens) -> str:
        return ",".join(self.name(token.text) for token in tokens)

    def _distinct(self, tokens: s.Tokens) -> str:
        names = self._names(tokens)
        return names.replace(",", r" \ne ") if len(tokens) == 2 else rf"{names} \text{{ distinct}}"

    def _call(self, function: s.Function, arguments: Sequence[s.Expression]) -> str:
        inside = f", {BREAK}".join(map(self.side, arguments))
        match function:
            case "sqrt" if width(inside) > 2 * _STACKED:  # a line cannot break under the sign
                return bracketed(inside) + "^{1/2}"
            case "sqrt":
                return rf"\sqrt{{{unbroken(inside)}}}"
            case "abs" | "norm" | "inner":
                pair = {"abs": "vert", "norm": "Vert", "inner": "angle"}[function]
                left, right = _SIZES[2 if _TALL.search(inside) else 0]
                return rf"{left}\l{pair} {inside} {right}\r{pair} "
            case "opaque":
                return bracketed(inside)
            case "eye":
                return f"I_{{{inside}}}"
            case "transpose" if len(self.shapes.of(arguments[0])) == 1:  # which changes nothing
                return self._term(arguments[0])
            case "transpose":
                return self._base(arguments[0]) + r"^{\top}"
            case "outer":
                return rf"{self._base(arguments[0])} {self._base(arguments[1])}^{{\top}}"
        return rf"\operatorname{{{function}}}{bracketed(inside)}"

    def _base(self, node: s.Expression) -> str:
        """Ready to take a superscript."""
        match node:
            case s.Call(_, "transpose", [vector]) if len(self.shapes.of(vector)) == 1:
                return self._base(vector)
        text = self.expression(node)
        is_closed = isinstance(node, s.Call) and node.function in ("abs", "norm", "inner", "eye")
        is_plain = isinstance(node, s.Name | s.Number) and "10^" not in text
        if is_plain:
            return f"{{{text}}}" if "^" in text else text
        return text if is_closed else bracketed(text)

    def _gram(self, basis: Sequence[s.Expression], rows: Sequence[Sequence[s.Expression]]) -> str:
        """A matrix that would not fit on a line is described, not printed."""
        vector = bracketed(f", {BREAK}".join(map(self.side, basis)))
        cells = [list(map(self.expression, row)) for row in rows[:_ROWS]]
        if len(rows) <= _ROWS and max(width("+".join(row)) for row in cells) <= _STACKED:
            lines = r" \\ ".join(" & ".join(map(unbroken, row)) for row in cells)
            matrix = rf"= \begin{{pmatrix}}{lines}\end{{pmatrix}}"
        else:
            matrix = rf"\text{{ an exact PSD matrix of order {len(rows)}, not shown}}"
        where = rf"v = {vector},\; {BREAK}Q {matrix}"
        return rf"v^{{\top}} Q v \; {BREAK}{bracketed(where, '[]')}"

    def side(self, node: s.Expression) -> str:
        """An expression whose marks are deeper than those of what joins it to others."""
        return deeper(self.expression(node))

    def _term(self, node: s.Expression) -> str:
        return bracketed(self.expression(node)) if isinstance(node, s.Sum) else self.side(node)

    def _binder(self, word: str, below: str, body: s.Expression) -> str:
        if word in ("E", "pE"):
            head = rf"\mathbf{{E}}_{{{below}}}" if word == "E" else r"\tilde{\mathbf{E}}"
            return head + bracketed(self.expression(body), "[]")
        if word == "sum":
            return rf"\sum_{{{below}}} {self._term(body)}"
        if word == "array":
            return f"{bracketed(self.expression(body))}_{{{below}}}"
        return rf"\mathrm{{others}}_{{{below}}}" + bracketed(self.expression(body))

    def _oriented(
        self, factors: Sequence[tuple[str, s.Expression]]
    ) -> Sequence[tuple[str, s.Expression]]:
        """A vector left of `@` becomes a row. Where shapes are unknown, `@` stays, as a dot."""
        if all(sign != "@" for sign, _ in factors):
            return factors
        ranks = [len(self.shapes.of(factor)) for _, factor in factors]
        arrays = [k for k, rank in enumerate(ranks) if rank]
        wanted = 1 + sum(sign == "@" for sign, _ in factors)
        if len(arrays) != wanted or any(ranks[k] != 2 for k in arrays[1:-1]) or max(ranks) > 2:
            return factors
        row = arrays[0] if ranks[arrays[0]] == 1 else None
        return [
            (sign.replace("@", "*"), s.Power(f.at, f, build.name(_TOP)) if k == row else f)
            for k, (sign, f) in enumerate(factors)
        ]

    def _product(self, factors: Sequence[tuple[str, s.Expression]]) -> str:
        if any(sign == "@" for sign, _ in factors):
            k = max(k for k, (sign, _) in enumerate(factors) if sign == "@")
            sides = factors[:k], [("*", factors[k][1]), *factors[k + 1 :]]
            left, right = (
                self._base(part[0][1]) if len(part) == 1 else self._product(part) for part in sides
            )
            return rf"{left} {BREAK * 2}\cdot {right}"
        above, below = ([n for sign, n in factors if sign == side] for side in "*/")
        if not below:
            return self._factors(above)
        divisor = self._factors(below)
        count = 1 if isinstance(above[0], s.Number) else 0
        if width(whole := self._factors(above)) <= 8 and not count and "\\sum" not in whole:
            count = len(above)
        if width(whole) <= _STACKED and not all(isinstance(n, s.Number | s.Name) for n in below):
            count = len(above)
        scale = self._factors(above[:count]) if count else "1"
        if max(width(scale), width(divisor)) <= _STACKED:
            head = unbroken(rf"\frac{{{scale}}}{{{divisor}}}")
        else:
            divisor = (
                divisor if len(below) == 1 and width(divisor) > _STACKED else bracketed(divisor)
            )
            head = f"{scale}{BREAK}/{divisor}"
            head = bracketed(head) if above[count:] else head
        return self._factors(above[count:], head)

    def _factors(self, nodes: Sequence[s.Expression], text: str = "") -> str:
        if len(nodes) == 1 and not text:
            return self.expression(nodes[0])
        for k, node in enumerate(nodes, 1):
            factor = self.expression(node)
            # A sum's sign reaches to the end of the product.
            is_open = isinstance(node, s.Sum | s.Product) or (_is_sum(node) and k < len(nodes))
            factor = bracketed(factor) if is_open else deeper(factor)
            is_word = factor.startswith(r"\mathrm") or re.search(r"\\mathrm{\w+}(_{\S*})?$", text)
            gap = r"\cdot " if is_word or factor[0] in "0123456789." else TIMES
            text += f" {BREAK * 2}{gap}{factor}" if text else factor
        return text


def _is_sum(node: s.Expression) -> bool:
    return isinstance(node, s.Binder) and node.at.text == "sum"


def bracketed(math: str, pair: str = "()") -> str:
    """Brackets of a fixed size, unlike `\\left` and `\\right`, may stand on different lines."""
    left, right = _SIZES[2 if _TALL.search(math) else 1 if re.search(r"[(\[]", math) else 0]
    return f"{left}{pair[0]}{deeper(math)}{right}{pair[1]}"
