"""Lints about the scope of an index or a bound name: in a sum, after `for`, and after `forall`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sosproof.elaborate.lints import DECLARE
from sosproof.elaborate.names import Finding, Namespace
from sosproof.syntax import tree as s


def findings(question: s.Question, names: Namespace) -> Iterator[Finding]:
    yield from _apart_from_the_bound(question, names)
    if not names.indices:
        return
    for node in (*question.declarations, *question.given, question.goal):
        if isinstance(node, s.Let):
            yield from _within(node.body, _texts(node.indices), set(), names)
        elif isinstance(node, s.Assertion):
            yield from (*_after_for(node.links), *_after_with(node))
            for link in (*(node.quantifier.conditions if node.quantifier else ()), *node.links):
                for side in (link.left, link.right):
                    yield from _within(side, set(), _free(link.left, link.right), names)
        elif isinstance(node, s.Expression):
            yield from _within(node, set(), _free(node), names)


def _texts(tokens: s.Tokens) -> set[str]:
    return {token.text for token in tokens if token.kind == "name"}


def _free(*nodes: s.Expression) -> set[str]:
    """The indices that are written with no binder around them."""
    found: set[str] = set()
    for node in nodes:
        inside = _free(*s.children(node))
        if isinstance(node, s.Binder):
            inside -= _texts(node.indices)
        found |= inside | (
            _texts(node.indices) if isinstance(node, s.Name | s.Subscript) else set()
        )
    return found


def _within(
    node: s.Expression, bound: set[str], free: set[str], names: Namespace
) -> Iterator[Finding]:
    """Binders around `node` have bound the indices `bound`, and its relation leaves `free` open."""
    if isinstance(node, s.Binder) and node.at.text in ("E", "sum") and node.at.line:
        yield from _of_pairs(node, bound | free)
        yield from _unused(node, names)
    elif isinstance(node, s.Product):
        yield from _past_the_bracket(node, bound)
    inner = bound | _texts(node.indices) if isinstance(node, s.Binder) else bound
    for child in s.children(node):
        yield from _within(child, inner, free, names)


def _of_pairs(node: s.Binder, outer: set[str]) -> Iterator[Finding]:
    """On paper, a sum over `j != i` runs over j alone if i is fixed."""
    if node.distinct and len(node.indices) == 2 and not node.is_worded:
        j, i = (token.text for token in node.indices)
        is_fixed = i in outer and j not in outer
        if is_fixed or j > i:
            message = (
                f"sum[{j} != {i}] runs over both {j} and {i}; write sum[distinct {j},{i}] for "
                f"that, or sum[{j}]((1 - delta[{i},{j}])*...) for a sum over {j} alone"
            )
            yield Finding(node.at, message, is_fixed)


def _unused(node: s.Binder, names: Namespace) -> Iterator[Finding]:
    """`E[i](x^2)` for `E[i](x[i]^2)`. A sum of a number or of a declared scalar is a count."""
    unused = _texts(node.indices) - _free(node.body)
    terms = [part.at for part in s.walk(node.body) if isinstance(part, s.Name)] if unused else []
    for term in terms:
        if term.text in names.undeclared and term.text[1:].lstrip("_") in unused:
            message = (
                f"did you mean {term.text[0]}[{term.text[1:].lstrip('_')}] by '{term.text}'? Write "
                f"that, or {DECLARE.format(term.text)}"
            )
            yield Finding(term, message, is_question=True)
            return
    for term in terms:
        is_family = term.text in names.values and names.values[term.text].formals
        if term.text in names.undeclared or (is_family and not node.distinct):
            i = min(unused)
            message = f"nothing in this {node.at.text}[...] has the index {i}; is [{i}] missing?"
            yield Finding(node.at, message)
            return


def _past_the_bracket(node: s.Product, bound: set[str]) -> Iterator[Finding]:
    """In `sum[i](a[i])*b[i]`, the second i is free."""
    closed: set[str] = set()
    for _, factor in node.factors:
        if closed and factor.at.line and (stray := closed & _free(factor) - bound):
            message = (
                f"a sum or an average ends at its bracket, so this {min(stray)} is free; "
                "move the factor inside the bracket, or give the index another name"
            )
            yield Finding(factor.at, message)
            return
        base = factor.base if isinstance(factor, s.Power) else factor
        if isinstance(base, s.Binder) and base.at.text in ("E", "sum"):
            closed |= _texts(base.indices)


def _after_for(links: Sequence[s.Link]) -> Iterator[Finding]:
    """`for i != j` limits the free indices of one chain."""
    for k, link in enumerate(links):
        for tokens in link.distinct if link.at.line else ():
            chain = [other for other in links if other.distinct == link.distinct]
            sides = [side for other in chain for side in (other.left, other.right)]
            binders = (part for x in sides for part in s.walk(x) if isinstance(part, s.Binder))
            summed = {name for binder in binders for name in _texts(binder.indices)}
            if hidden := _texts(tokens) & summed - _free(*sides):
                message = f"'for' does not reach the {min(hidden)} of a sum; write sum[i != j](...)"
                yield Finding(tokens[0], message)
            if any(not a.distinct and _texts(tokens) <= _free(a.left, a.right) for a in links[:k]):
                message = "this 'for' does not reach the relation before the comma; repeat it there"
                yield Finding(tokens[0], message)


def _apart_from_the_bound(question: s.Question, names: Namespace) -> Iterator[Finding]:
    """A hypothesis `v >= 0` does not limit the v of `forall v: ...` on another line."""
    members = (m for line in question.given if line.quantifier for m in line.quantifier.members)
    bound = {member.at.text for member in members} & names.symbols.keys()
    if bound and isinstance(question.goal, s.Assertion):
        lets = (line.body for line in question.declarations if isinstance(line, s.Let))
        bound -= _names(question.goal) | {part.at.text for body in lets for part in s.walk(body)}
    for line in question.given if bound else ():
        if line.at.line and len(used := _names(line)) == 1 and used <= bound:
            message = (
                f"this hypothesis does not limit the '{min(used)}' of a quantifier; "
                "for that, write it after 'with', as in 'forall t with t >= 0:'"
            )
            yield Finding(line.at, message)


def _names(line: s.Assertion) -> set[str]:
    """Those that it does not bind itself."""
    members = line.quantifier.members if line.quantifier else ()
    return s.names_in(line) - {m.at.text for m in members}


def _after_with(node: s.Assertion) -> Iterator[Finding]:
    """In `forall t with t >= x[i]: t >= y[i]`, the two i have nothing to do with each other."""
    if node.quantifier is None:
        return
    members = {member.at.text for member in node.quantifier.members}
    free = _free(*(side for link in node.links for side in (link.left, link.right)))
    for link in node.quantifier.conditions:
        parts = (part for side in (link.left, link.right) for part in s.walk(side))
        own = _free(*(p for p in parts if isinstance(p, s.Name) and p.at.text in members))
        if link.at.line and (shared := free & _free(link.left, link.right) - own):
            i = min(shared)
            message = (
                f"this condition must hold for every {i}, and not only for the {i} of the "
                "relation; give it another index if that is meant"
            )
            yield Finding(link.at, message)
