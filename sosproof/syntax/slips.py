"""Typing slips that leave the text grammatical, such as a dropped comma or a stray label.

A reading that nobody can have meant is an error. One that somebody may have meant stands, and gets
a notice that says how the text was read.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from sosproof.syntax import tree as s
from sosproof.syntax.lexer import CLOSERS, OPENERS, OPERAND_ENDS, RELATIONS, Token
from sosproof.syntax.printer import text_of

NEW_VARIABLE = "use a new variable, with polynomial bounds on it"
QUANTIFIERS = "the only quantifier is one 'forall u[d] v[d]:' at the start of a relation"
CONDITIONS = "a condition goes after 'with', as in 'forall v[d] with norm(v) == 1:'"
_SUBSCRIPT = re.compile("[_₀-ₜᵢ-ᵪⱼ]")
# Editors end a line, or reorder its text, at these characters; a comment runs on past them.
_MISLEADING = re.compile(
    "#[^\n]*?([\r\v\f\x1c-\x1e\x85\u2028\u2029\u202a-\u202e\u2066-\u2069]) *\\S"
)


def in_comments(text: str) -> Iterator[str]:
    for number, line in enumerate(text.split("\n"), 1):
        if "#" in line and (found := _MISLEADING.match(line, line.index("#"))):
            yield (
                f"line {number}: the comment runs on past the character U+{ord(found[1]):04X}, "
                "so the text after it is not read, although an editor may show it apart"
            )


def require_factor(tokens: Sequence[Token]) -> None:
    """The last token starts a factor with no `*`. Refuse one that belongs to what precedes it."""
    *_, before, token = tokens
    if (before.kind, token.kind) == ("superscript", "√"):
        raise token.error(
            f"the raised {before.text} could be a power or the order of this root; "
            f"write the *, or t^(1/{before.text})"
        )
    if token.kind != "name" or before.stop < token.start:
        return
    if token.text[0] == "_" and before.kind == "number" and token.text[1:2].isdigit():
        raise token.error("write a number with no separator between its digits")
    is_norm = before.text in ("‖", "∥") or [t.text for t in tokens[-3:-1]] == ["|", "|"]
    if _SUBSCRIPT.match(token.text) or (is_norm and token.text in ("F", "op", "HS", "p", "q")):
        raise token.error(
            f"'{token.text:.40}' looks like a subscript; write an index in square brackets. "
            "The only norms are ‖u‖_2 and ‖A‖_F; for a spectral bound write A.T @ A << t^2*eye(d)"
        )
    if (
        before.kind == "number"
        and before.text.endswith(".")
        and token.text.partition(".")[0] == "T"
    ):
        raise token.error("for the transpose of a power write (A^2).T, and for a product the *")


def require_no_bracket(tokens: Sequence[Token], k: int) -> None:
    """`tokens[k]` is a relation sign. In `2<u, v> - 1` it was meant as a bracket."""
    before, sign, first = tokens[k - 1 : k + 2]
    if sign.text != "<" or (before.stop < sign.start and sign.stop < first.start):
        return
    depth, commas = 0, 0
    for place in range(k + 1, len(tokens) - 1):
        token, after = tokens[place : place + 2]
        if not depth and token.kind in (*RELATIONS, "newline"):
            is_sign = after.kind in ("+", "-")
            is_operand = after.kind in ("name", "number", "√", "(", "|(") or (
                is_sign and after.stop == tokens[place + 2].start
            )
            if commas == 1 and token.text == ">" and not is_operand:
                raise sign.error("here '<' is a relation; before an inner product write the *")
            return
        depth += (token.kind in OPENERS) - (token.kind in CLOSERS)
        commas += token.kind == "," and not depth


def in_label(label: s.Name) -> Iterator[str]:
    if re.fullmatch("(?i:for_?all|exists)(_.*)?|sos|pE|E|sum", label.at.text):
        yield label.at.notice(f"'{label.at.text}' is only a label here, and says nothing")


def in_quantifier(line: s.Assertion) -> Iterator[str]:
    """Any word before the colon is a bound name, so `forall x in S:` would drop its condition."""
    if line.quantifier is None or line.at.text == "have":
        return
    members, used = line.quantifier.members, s.names_in(line)
    for name in (member.at for member in members if member.at.text not in used):
        if len(members) > 1 and re.fullmatch("[A-Za-z.]{2,}", name.text):
            raise name.error(
                f"'{name.text:.40}' is read as one more bound name, which is never used; "
                f"{CONDITIONS}, and {QUANTIFIERS}"
            )
        yield name.notice(f"'{name.text}' is bound here, but the relation does not use it")


def in_juxtaposition(left: Sequence[Token], right: Sequence[Token], text: str) -> Iterator[str]:
    """Two factors with no `*`. Only `2x`, `2 x`, `x(y + 1)` and the like pass in silence."""
    first, second = (" ".join(text[f[0].start : f[-1].stop].split())[:40] for f in (left, right))
    gap = " " * (left[-1].stop < right[0].start)
    is_coefficient = len(left) == 1 and left[0].kind == "number" and not first.endswith(".")
    if _is_label(left) or _is_label(right):
        advice = "remove it if it is a label, and write [ ] for an index"
    elif is_coefficient and right[0].text in ("l", "O", "o"):
        advice = f"'{right[0].text}' is a letter here, not a digit"
    elif gap and not is_coefficient and (left[-1].kind, right[0].kind) != (")", "("):
        advice = "write the * if that is meant, or the comma or brackets that are missing"
    elif gap and len(left) == 1 and not is_coefficient:
        advice = "remove the number if it is a label"
    else:
        return
    yield right[0].notice(f"'{first}{gap}{second}' is read as {first}*{second}; {advice}")


def _is_label(tokens: Sequence[Token]) -> bool:
    """As in `(2)`, `(3a)` or `(H1)`: a bracket that no product would need."""
    kinds = [token.kind for token in tokens]
    is_lettered = kinds == ["(", "number", "name", ")"] and tokens[2].text in "abcdefgh"
    return is_lettered or kinds in (["(", "number", ")"], ["(", "name", ")"])


def in_expression(tokens: Sequence[Token], first: Token, is_side: bool) -> Iterator[str]:
    """`tokens` are those of an expression that starts at `first`, with one more on each side."""
    in_chain, depth = is_side and tokens[-1].kind in RELATIONS, 0
    for k, (before, token) in enumerate(pairwise(tokens[:-1]), 1):
        after, is_apart = tokens[k + 1], before.stop < token.start
        if {before.kind, token.kind} == {"+", "-"} and not is_apart:
            signs = before.text + token.text
            message = f"'{signs}' is read as a minus sign, not as ±"
            is_whole = not any(t.kind in ("+", "-", "*") for t in tokens[k + 1 : -1])
            if before is first and tokens[0].kind == "==" and is_whole:
                raise before.error(f"{message}; for x = ±1 write x^2 == 1")
            yield before.notice(message)
        elif before.kind == token.kind == "-" and not is_apart and token.stop < after.start:
            yield before.notice("'--' is read as two minus signs; a comment starts with #")
        elif token.kind == "[" and is_apart:
            yield token.notice(f"this bracket is read as an index of '{before.text}'")
        elif (before.kind, token.text, after.kind) == ("^", "1", "/"):
            yield before.notice("'^1/' is read as a first power and a division; write ^(1/k)")
        elif before.kind == "^" and (exponent := _flat_fraction(tokens[k : k + 4])):
            yield before.notice(
                f"'^{exponent}' is read as a whole power and a division; "
                f"write ^({exponent}), or put the divisor in front"
            )
        elif in_chain and not depth and before.kind in OPERAND_ENDS and token is not first:
            yield from _dropped_comma(before, token, after, before is first)
        depth += (token.kind in OPENERS) - (token.kind in CLOSERS)


def _flat_fraction(tokens: Sequence[Token]) -> str | None:
    """What pasting leaves of the usual fractional exponents. `x^2/2` and `x^3/6` are quotients."""
    tokens = tokens if tokens[0].kind == "-" else tokens[:3]
    text = "".join(token.text for token in tokens)
    is_tight = all(a.stop == b.start for a, b in pairwise(tokens))
    return text if is_tight and re.fullmatch("-1/[234]|-?(2/3|3/2|3/4|4/3)", text) else None


def _dropped_comma(before: Token, token: Token, after: Token, is_lone: bool) -> Iterator[str]:
    """Between two relation signs, a place where a second relation could start."""
    is_apart = before.stop < token.start
    message = "this is read as one chain of relations; is a comma missing here?"
    if token.kind in ("name", "(") and before.kind == "number":
        if is_lone and (before.text == "0" or (before.text == "1" and is_apart)):
            raise token.error(
                f"a comma is missing between two relations: as it stands, {before.text} "
                "multiplies what follows; give each relation on its own, or write the *"
            )
        if is_apart or before.text in ("0", "1"):
            yield token.notice(message)
    elif is_apart and (token.kind == "(" or (token.kind in "+-" and token.stop == after.start)):
        yield token.notice(message)


def at_comma(around: Sequence[Token], first: s.Link, second: s.Link) -> Iterator[str]:
    """The comma between two hypotheses, with the token on each side."""
    before, comma, after = around
    outer, inner = (first.left, second.right), (first.right, second.left)
    if first.at.kind[0] == second.at.kind[0] in "<>" and all(isinstance(x, s.Name) for x in inner):
        message = (
            "in 'a <= x, y <= b', the bounds could be meant for each name or for both; "
            "write 'a <= x <= b, a <= y <= b', or give each relation on its own"
        )
        if all(map(_is_numeric, outer)):
            raise comma.error(message)
        low, high = map(text_of, outer)
        is_range = _is_numeric(outer[0]) or low == f"-{high}" or high == "1"
        if is_range and first.at.kind[0] == "<" and text_of(inner[0]) != text_of(inner[1]):
            yield comma.notice(message)
    if before.kind == after.kind == "number" and before.stop + 1 == after.start:
        message = (
            f"the comma in '{before.text},{after.text}' separates two relations; "
            "write decimals with a point, and thousands with no separator"
        )
        if any(_is_numeric(link.left) and _is_numeric(link.right) for link in (first, second)):
            raise comma.error(message)
        yield comma.notice(message)


def in_goal(links: Sequence[s.Link]) -> Iterator[str]:
    """In `a <= b by h, c^2 <= d`, the comma lists reasons, so `c^2 <= d` is never claimed."""
    for first, second in pairwise(links):
        if isinstance(first.why, s.By) and first.why.reasons[1:] and second.left is first.right:
            last = first.why.reasons[-1]
            if not isinstance(last, s.Name | s.Instance) and last.at.line == second.at.line:
                yield second.at.notice(
                    f"what stands before '{second.at.text}' is read as a reason, and the chain "
                    "goes on; give a second claim its own 'prove', or start this link on a new line"
                )


def _is_numeric(node: s.Expression) -> bool:
    return not any(isinstance(part, s.Name) for part in s.walk(node))
