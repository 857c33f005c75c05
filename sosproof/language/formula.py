"""Text that may be an expression or a chain of relations."""

from __future__ import annotations

from sosproof.language import syntax as s
from sosproof.language.expressions import parse_expression
from sosproof.language.parser import parse_assertion
from sosproof.language.tokens import RELATIONS, tokenize


def parse_formula(text: str) -> s.Assertion | s.Expression:
    if any(token.kind in RELATIONS for token in tokenize(text)):
        return parse_assertion("given", text)
    return parse_expression(text)
