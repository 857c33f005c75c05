"""Text that may be an expression or a chain of relations."""

from __future__ import annotations

from sosproof.syntax import tree as s
from sosproof.syntax.expressions import parse_expression
from sosproof.syntax.lexer import RELATIONS, tokenize
from sosproof.syntax.parser import parse_assertion


def parse_formula(text: str) -> s.Assertion | s.Expression:
    if any(token.kind in RELATIONS for token in tokenize(text)):
        return parse_assertion("given", text)
    return parse_expression(text)
