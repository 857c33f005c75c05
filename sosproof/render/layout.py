"""The syntax tree of a proof as the lines of a `.sos` file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of

_WIDTH = 88


def lines_of(items: Iterable[s.Item]) -> Iterator[str]:
    for item in items:
        match item:
            case s.Assertion(at, label, links):
                yield f"{at.text} {f'{text_of(label)}: ' if label else ''}{text_of(item)}"
                why = links[-1].why
                if isinstance(why, s.By | s.Proof):
                    is_flush = at.text == "prove" and isinstance(why, s.Proof)
                    yield from justification(why) if is_flush else _indented(justification(why))
            case s.Finish(at, why):
                yield from _reasons(f"{at.text} by", why)
            case s.CaseSplit(_, condition, if_so, otherwise, if_not):
                yield from (*lines_of([condition]), *_indented(lines_of(if_so)))
                yield from (f"otherwise {otherwise.text}", *_indented(lines_of(if_not)))
            case s.Indices() | s.Families() | s.Let() | s.Degree():
                yield text_of(item)


def justification(why: s.By | s.Proof) -> list[str]:
    if isinstance(why, s.By):
        return _reasons("by", why)
    return ["proof", *_indented(lines_of(why.items)), "qed"]


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _reasons(head: str, why: s.By) -> list[str]:
    first, *others = why.reasons
    lines = _wrapped(head, first)
    lines[-1] += "".join(f", {text_of(reason)}" for reason in others)
    return lines + (_wrapped("  dividing by", why.divisor) if why.divisor else [])


def _wrapped(head: str, node: s.Expression) -> list[str]:
    """One line if it fits, and otherwise one for each term."""
    if len(head) + len(text_of(node)) < _WIDTH or not isinstance(node, s.Sum):
        return [f"{head} {text_of(node)}"]
    first, *rest = (text_of(node._replace(terms=(term,))) for term in node.terms)
    signed = (f"- {text[1:]}" if text[0] == "-" else f"+ {text}" for text in rest)
    return [f"{head} {first}", *(" " * (len(head) - 1) + text for text in signed)]
