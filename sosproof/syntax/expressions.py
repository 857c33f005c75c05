"""The parser of expressions."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from typing import get_args

from sosproof import limits
from sosproof.errors import InputError
from sosproof.syntax import slips
from sosproof.syntax import tree as s
from sosproof.syntax.lexer import RELATIONS, Token, tokenize
from sosproof.syntax.numerals import read_numeral
from sosproof.syntax.stream import TokenStream

_SHORT_NAME = re.compile(r"[^\W\d_][\d_'₀-₉]*")
_NORMS = {"_2": "2", "₂": "2", "_F": "F"}
NOT_POLYNOMIAL = {
    **dict.fromkeys(("sin", "cos", "tan"), "use variables s and c with s^2 + c^2 == 1"),
    **dict.fromkeys(("exp", "log", "ln"), slips.NEW_VARIABLE),
}
FUNCTIONS: dict[str, s.Function] = {
    word: name
    for name in get_args(s.Function)
    if name not in ("inner", "transpose")
    for word in (name, *[name.title()] * (name in ("sqrt", "abs", "min", "max")))
}


class ExpressionParser(TokenStream):
    """Recursive descent. Sums and products are loops, so only brackets and powers nest."""

    def __init__(
        self, text: str, source: str = "", names: Collection[str] = (), is_file: bool = False
    ) -> None:
        """`names` are in use elsewhere, so that they are not built-in functions here."""
        super().__init__(tokenize(text, source, is_file))
        self.text = text
        self.taken = {word for word in (*FUNCTIONS, "array") if word in names}
        self.taken.update(_bare(self.tokens))
        self.in_reason = False
        self.notices: list[str] = []
        self._bar: tuple[int, int] | None = None  # the depth and place of the last closing `|`

    def notices_since(self, count: int) -> tuple[str, ...]:
        """Take the notices that came after the first `count`."""
        found, self.notices[count:] = tuple(self.notices[count:]), []
        return found

    def scanned(self, is_side: bool = False) -> s.Expression:
        """An expression of a statement, with a notice for each likely slip among its tokens."""
        start = self.position
        expression = self.expression()
        tokens = self.tokens[max(start - 1, 0) : self.position + 1]
        self.notices += slips.in_expression(tokens, self.peek(start - self.position), is_side)
        return expression

    def indices(self) -> s.Tokens:
        if self.peek().kind != "[":
            return ()
        return self.bracketed(lambda: self.accept("number") or self.expect("name", "an index"))

    def expression(self) -> s.Expression:
        start = self.peek()
        terms = [((self.accept("+", "-") or start._replace(kind="+")).kind, self._product())]
        while sign := self.accept("+", "-"):
            terms.append((sign.kind, self._product()))
        return terms[0][1] if len(terms) == 1 and terms[0][0] == "+" else s.Sum(start, tuple(terms))

    def _product(self) -> s.Expression:
        start, first = self.peek(), self.position
        factors = [("*", self._signed())]
        while True:
            if operator := self.accept("*", "/", "@"):
                first = self.position
                factors.append((operator.kind, self._signed()))
            elif not self._is_juxtaposed():
                return factors[0][1] if len(factors) == 1 else s.Product(start, tuple(factors))
            elif factors[-1][0] == "/":
                raise self.peek().error("a/b c could mean (a/b)*c or a/(b*c); write the *")
            else:
                middle, (sign, last) = self.position, factors[-1]
                slips.require_factor(self.tokens[max(middle - 2, 0) : middle + 1])
                if isinstance(last, s.Power) and self.peek(-1).stop == self.peek().start:
                    factors[-1] = sign, last._replace(runs_on=True)
                if self.peek().text == "|":
                    self._require_clear_bars()
                factors.append(("*", self._power()))
                if not self.in_reason:
                    left, right = self.tokens[first:middle], self.tokens[middle : self.position]
                    self.notices += slips.in_juxtaposition(left, right, self.text)
                first = middle

    def _require_clear_bars(self) -> None:
        """In `|a - 2|b| - c|`, the two inner bars could also enclose b."""
        if self._bar is None or self._bar[0] != self._depth:
            return
        between = self.tokens[self._bar[1] : self.position]
        starts = ("name", "number", "(", "√")
        if (
            between
            and not any(token.kind in (*RELATIONS, ",", "newline") for token in between)
            and (between[0].kind in starts or self.peek(1).kind in ("+", "-"))
        ):
            raise self.peek().error(
                "it is unclear which of these bars belong together; write abs(...), or the *"
            )

    def _is_juxtaposed(self) -> bool:
        """`2x`, `3(x+y)` and `x y` are products; a word after a space, as in `0 and y`, is not."""
        token = self.peek()
        if token.kind != "name":
            return token.kind in ("(", "⟨", "|(", "√")
        is_binder = (token.text, self.peek(1).kind) in (("sum", "["), ("pE", "("))
        if is_binder or self._is_function(token, self.peek(1)):
            return True
        return token.start == self.peek(-1).stop or bool(_SHORT_NAME.fullmatch(token.text))

    def _is_function(self, name: Token, following: Token) -> bool:
        return name.text in FUNCTIONS and name.text not in self.taken and following.kind == "("

    def _signed(self) -> s.Expression:
        start, negative = self.peek(), False
        while sign := self.accept("+", "-"):
            negative ^= sign.kind == "-"
        return s.Sum(start, (("-", self._power()),)) if negative else self._power()

    def _transposed(self, name: Token) -> s.Expression:
        """The lexer takes each `.T` of `A.T.T` for a part of the name."""
        limits.require("nesting", self._depth + name.text.count(".T"), "the depth of nesting")
        inner = name._replace(text=name.text.removesuffix(".T"))
        operand = self._transposed(inner) if inner.text.endswith(".T") else s.Name(inner)
        return s.Call(name._replace(kind=".T", text=".T"), "transpose", (operand,))

    def _power(self) -> s.Expression:
        base, depth = self._subscripted(self._primary()), self._depth
        while (token := self.peek()).kind == ".T" or (
            token.kind == "[" and not isinstance(base, s.Number)
        ):
            limits.require("nesting", depth := depth + 1, "the depth of nesting")
            is_entry = token.kind == "["
            base = (
                s.Subscript(token, base, self.indices())
                if is_entry
                else s.Call(self.take(), "transpose", (base,))
            )
        if raised := self.accept("superscript"):
            base = s.Power(raised, self._subscripted(base), self._number(raised))
        if caret := self.accept("^"):
            with self.nested(caret):
                exponent = self._signed()
            base = s.Power(caret, self._subscripted(base), exponent)
        return base

    def _subscripted(self, node: s.Expression) -> s.Expression:
        """`‖u‖_2` and `‖A‖_F` name the one norm that there is."""
        token = self.peek()
        if (
            isinstance(node, s.Call)
            and node.function in ("norm", "abs", "inner")
            and not node.subscript
            and token.text in _NORMS
            and token.start == self.peek(-1).stop
        ):
            return node._replace(subscript=_NORMS[self.take().text])
        return node

    def _number(self, token: Token) -> s.Number:
        try:
            return s.Number(token, read_numeral(token.text))
        except InputError as error:
            raise token.locate(error) from None

    def _primary(self) -> s.Expression:
        if self.peek().kind == "(":
            return self._parenthesised(self.expression)
        if number := self.accept("number"):
            return self._number(number)
        if opening := self.accept("⟨", "|(", "√"):
            return self._enclosed(opening)
        name = self.expect("name", "a number, a name or '('")
        if self._is_function(name, self.peek()) and not (self.in_reason and self._has_bindings()):
            arguments = self._parenthesised(lambda: self.separated(self.expression))
            return s.Call(name, FUNCTIONS[name.text], arguments)
        if name.text.endswith(".T"):
            return self._transposed(name)
        following = self.peek().kind
        binders = ("E", "sum", "others") if self.in_reason else ("E", "sum")
        if following == "[" and name.text in ("E", "pE") and self.peek(2).kind not in (",", "]"):
            if self.peek(2).kind == "!=" or self.peek(1).text == "distinct":
                raise name.error("distinct indices go with sum; divide by n*(n - 1) for an average")
            raise name.error("write an average as E[i](p[i]), and a pseudo-expectation as pE(p)")
        if (
            following == "["
            and (name.text in binders or (name.text == "array" and name.text not in self.taken))
        ) or (following, name.text) == ("(", "pE"):
            return self._binder(name)
        if following == "(" and self.in_reason:
            if name.text == "gram" and self.peek(1).kind == "[":
                return self._parenthesised(lambda: self._gram(name))
            if self._has_bindings():
                return self.instance(name)
        if following == "(" and name.text.lower() in NOT_POLYNOMIAL:
            way_out = NOT_POLYNOMIAL[name.text.lower()]
            raise name.error(f"{name.text}(...) is not a polynomial; {way_out}")
        return s.Name(name, self.indices(), applied=self.peek().kind == "(")

    def _binder(self, name: Token) -> s.Binder:
        is_worded = self.peek(1).text == "distinct"
        indices, distinct = self._bound_indices()
        if self.peek().kind != "(":
            raise self.unexpected(f"'(' after {name.text}[...], as in {name.text}[i](p[i])")
        is_apart = self.peek(-1).stop < self.peek().start
        body = self._parenthesised(self.expression)
        if is_apart and self.peek().kind in ("^", "superscript") and not self.in_reason:
            self.notices.append(
                self.peek().notice(
                    f"this power is of the whole {name.text}(...); remove the space before its "
                    "bracket if that is meant, or put the power inside the bracket"
                )
            )
        return s.Binder(name, indices, body, distinct, is_worded and distinct)

    def _enclosed(self, opening: Token) -> s.Call:
        with self.nested(opening):
            if opening.kind == "√":
                inside = self._primary()
                if self._is_juxtaposed() or self.peek().kind in ("^", "superscript"):
                    raise self.peek().error("it is unclear where this root ends; write sqrt(...)")
                return s.Call(opening, "sqrt", (inside,))
            arguments = self.separated(self.expression)
        self._close(opening, "⟩" if opening.kind == "⟨" else ")|")
        if opening.kind == "⟨":
            return s.Call(opening, "inner", arguments)
        self._bar = (self._depth, self.position) if opening.text == "|" else self._bar
        return s.Call(opening, "abs" if opening.text == "|" else "norm", arguments)

    def _bound_indices(self) -> tuple[s.Tokens, bool]:
        """`[i,j]`, or with the flag set, `[distinct i,j]` or `[i != j]`."""
        if self.peek().kind != "[" or self.peek(2).kind not in ("name", "!="):
            return self.indices(), False
        opening = self.take()
        indices = self.distinct_indices()
        self._close(opening, "]")
        return indices, True

    def distinct_indices(self) -> s.Tokens:
        if self.peek(1).kind == "name" and self.accept_word("distinct"):
            return self.separated(lambda: self.expect("name", "an index"))
        first = self.expect("name", "an index")
        self.expect("!=", "'!=', as in i != j")
        return first, self.expect("name", "an index")

    def _has_bindings(self) -> bool:
        ahead = 1
        while self.peek(ahead).kind in ("name", "[", "]", ","):
            ahead += 1
        return self.peek(ahead).kind == ":="

    def instance(self, name: Token) -> s.Instance:
        if self.peek().kind != "(":
            return s.Instance(name, ())
        bindings = self._parenthesised(lambda: self.separated(self.definition))
        return s.Instance(name, bindings, self.indices())

    def definition(self) -> s.Let:
        name, indices = self.expect("name", "a name"), self.indices()
        if not self.accept(":=", "=="):
            raise self.unexpected("'='")
        count = len(self.notices)
        return s.Let(name, indices, self.scanned(), self.notices_since(count))

    def _gram(self, name: Token) -> s.Gram:
        basis = self.bracketed(self.expression)
        self.expect(",")
        return s.Gram(name, basis, self.bracketed(lambda: self.bracketed(self.expression)))


def _bare(tokens: Sequence[Token]) -> Iterator[str]:
    """The built-in words that also stand with no bracket after them, and so are plain names."""
    for k, token in enumerate(tokens):
        if token.text in FUNCTIONS or token.text == "array":
            after = k + 1
            while token.text == "array" and tokens[after].kind in ("[", "name", ",", "]"):
                after += 1
            if tokens[after].kind != "(" or (token.text == "array" and tokens[k + 1].kind != "["):
                yield token.text


def parse_expression(text: str, source: str = "", names: Collection[str] = ()) -> s.Expression:
    parser = ExpressionParser(text, source, names)
    return parser.finish(parser.expression())
