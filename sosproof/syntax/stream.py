"""A stream of tokens for recursive descent, with errors that suggest what was meant."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from sosproof import limits
from sosproof.errors import InputError
from sosproof.syntax import slips
from sosproof.syntax.lexer import CLOSERS, OPERAND_ENDS, Token

T = TypeVar("T")

_MISSPELT = {
    "=>": "write >=, or for an implication give the hypothesis on its own",
    "=<": "write <=",
    "<>": "write !=",
    "->": "for an implication, give the hypothesis on its own",
}
_CONNECTIVES = {
    "and": "give each relation on its own",
    "or": "there is no 'or', so state one claim for each case, or write x*y == 0 for two equations",
    **dict.fromkeys(("if", "when", "where", "implies"), "give each hypothesis on its own"),
}


class TokenStream:
    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = tokens
        self.position = 0
        self._depth = 0

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[min(self.position + ahead, len(self.tokens) - 1)]

    def take(self) -> Token:
        token = self.peek()
        self.position += 1
        return token

    def accept(self, *kinds: str) -> Token | None:
        return self.take() if self.peek().kind in kinds else None

    def accept_word(self, *words: str) -> Token | None:
        return self.take() if self.peek().kind == "name" and self.peek().text in words else None

    def expect(self, kind: str, what: str = "") -> Token:
        if self.peek().kind != kind:
            raise self.unexpected(what or f"'{kind}'")
        return self.take()

    def unexpected(self, wanted: str) -> InputError:
        token, before = self.peek(), self.peek(-1) if self.position else None
        hint = ""
        pair = before.text + token.text if before else ""
        if pair in _MISSPELT:
            hint = f"; {_MISSPELT[pair]}"
        elif self._follows_unfinished_forall():
            hint = f"; {slips.QUANTIFIERS}, and {slips.CONDITIONS}"
        elif token.text == "in":
            hint = "; write a range as 0 <= x <= 1"
        elif token.text in _CONNECTIVES:
            hint = f"; {_CONNECTIVES[token.text]}"
        elif before and before.text in ("exists", "∀") and token.kind == "name":
            hint = f"; {slips.QUANTIFIERS}"
        elif before and before.kind == "number" and token.kind == ",":
            hint = "; write decimals with a point"
        elif before and before.kind in CLOSERS and token.kind == "number":
            hint = "; is a ^ or a * missing?"
        elif before and before.kind in OPERAND_ENDS and token.kind in ("name", "number"):
            hint = "; is a * missing?"
        return token.error(f"expected {wanted}, found {token.describe()}{hint}")

    def _follows_unfinished_forall(self) -> bool:
        """Whether this line has 'forall v' with no colon or 'with' after it so far."""
        for token in reversed(self.tokens[: self.position]):
            if token.kind in ("newline", ":") or token.text == "with":
                break
            if token.text == "forall":
                return True
        return False

    def separated(self, item: Callable[[], T]) -> tuple[T, ...]:
        items = [item()]
        while self.accept(","):
            items.append(item())
        return tuple(items)

    def bracketed(self, item: Callable[[], T]) -> tuple[T, ...]:
        opening = self.expect("[")
        with self.nested(opening):
            items = self.separated(item)
        self._close(opening, "]")
        return items

    @contextmanager
    def nested(self, token: Token) -> Iterator[None]:
        self._depth += 1
        try:
            limits.require("nesting", self._depth, "the depth of nesting")
            yield
        except InputError as error:
            raise token.locate(error) from None
        except RecursionError:
            raise token.error("the text is nested too deeply for Python's stack") from None
        self._depth -= 1

    def _close(self, opening: Token, kind: str) -> None:
        if not self.accept(kind):
            where = f"{opening.line}:{opening.column}"
            wanted = {"<": ">", "|": "|", "‖": "‖", "∥": "∥"}.get(opening.text, kind)
            error = self.unexpected(f"'{wanted}' to close the '{opening.text}' at {where}")
            if wanted == ")" and self.peek().kind == "," and "; " not in error.message:
                error.message += "; an inner product is written <u, v>"
            raise error

    def _parenthesised(self, item: Callable[[], T]) -> T:
        opening = self.expect("(")
        with self.nested(opening):
            inside = item()
        self._close(opening, ")")
        return inside

    def finish(self, value: T) -> T:
        """Return `value` if the text has ended."""
        self.accept("newline")
        self.expect("end", "an operator or the end")
        return value
