"""The syntax tree of a proof as the lines of a `.sos` file."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of

_WIDTH, _LONGEST = 88, 100  # of a list of reasons on one line, and of any line
_PLACES = re.compile(r"[][()]| (?=(?:[-+]|[<>=]=) )|(?<=,) ")


def lines_of(items: Iterable[s.Item]) -> Iterator[str]:
    return (part for line in _items(items) for part in _broken(line))


def justification(why: s.By | s.Proof) -> list[str]:
    return [part for line in _justification(why) for part in _broken(line)]


def _broken(line: str) -> Iterator[str]:
    """A line may go on before a sign or within a list. It breaks in as few brackets as it can."""
    indent, start = " " * (len(line) - len(line.lstrip()) + 4), 0
    places, depth = list[tuple[int, int]](), 0
    for found in _PLACES.finditer(line) if len(line) > _LONGEST else ():
        if found[0] != " ":
            depth += 1 if found[0] in "([" else -1
        elif depth or line[found.start() - 1] != ",":
            places.append((found.start(), depth - (line[found.end()] in "<>=")))
    room = max(_LONGEST - len(indent), _WIDTH // 2)
    while len(line) - start > (room if start else _LONGEST):
        later = [place for place in places if place[0] > start + room // 3]
        if not (places := later):
            break
        near = [place for place in later if place[0] <= start + room] or later[:1]
        stop = min(reversed(near), key=lambda place: place[1])[0]
        yield indent * bool(start) + line[start:stop]
        start = stop + 1
    yield indent * bool(start) + line[start:]


def _items(items: Iterable[s.Item]) -> Iterator[str]:
    for item in items:
        match item:
            case s.Assertion():
                yield from _assertion(item)
            case s.Finish(at, why):
                yield from _reasons(f"{at.text} by", why)
            case s.CaseSplit(_, condition, if_so, otherwise, if_not):
                yield from (*_items([condition]), *_indented(_items(if_so)))
                yield from (f"otherwise {otherwise.text}", *_indented(_items(if_not)))
            case s.Indices() | s.Families() | s.Let() | s.Degree():
                yield text_of(item)


def _assertion(node: s.Assertion) -> Iterator[str]:
    """Each link stands on a line of its own, above its reason."""
    label, last = f"{text_of(node.label)}: " if node.label else "", None
    for link in node.links:
        if last is None:
            yield f"{node.at.text} {label}{text_of(node._replace(links=(link,)))}"
        elif link.left is last.right:
            yield " " + text_of(link).removeprefix(text_of(link.left))
        else:
            yield f"  , {text_of(link)}"
        if isinstance(why := link.why, s.By | s.Proof):
            is_flush = node.at.text == "prove" and isinstance(why, s.Proof)
            yield from _justification(why) if is_flush else _indented(_justification(why))
        last = link


def _justification(why: s.By | s.Proof) -> list[str]:
    if isinstance(why, s.By):
        return _reasons("by", why)
    return ["proof", *_indented(_items(why.items)), "qed"]


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _reasons(head: str, why: s.By) -> list[str]:
    first, *others = why.reasons
    lines = _wrapped(head, first)
    for text in map(text_of, others):
        if len(lines[-1]) + len(text) < _WIDTH:
            lines[-1] += f", {text}"
        else:
            lines[-1:] = [f"{lines[-1]},", " " * (len(head) + 1) + text]
    return lines + (_wrapped("  dividing by", why.divisor) if why.divisor else [])


def _wrapped(head: str, node: s.Expression) -> list[str]:
    """One line if it fits, and otherwise one for each term."""
    if len(head) + len(text_of(node)) < _WIDTH or not isinstance(node, s.Sum):
        return [f"{head} {text_of(node)}"]
    first, *rest = (text_of(node._replace(terms=(term,))) for term in node.terms)
    signed = (f"- {text[1:]}" if text[0] == "-" else f"+ {text}" for text in rest)
    return [f"{head} {first}", *(" " * (len(head) - 1) + text for text in signed)]
