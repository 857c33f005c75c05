"""Inferring the indices and families of a statement that declares none, by unifying their sizes."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, count

from sosproof.elaborate.lints import OPERATOR
from sosproof.errors import InputError
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of

Axis = str | tuple[str, int]  # an index, or a family with the place of one of its indices


def inferred(items: Sequence[s.Item | s.Expression]) -> tuple[s.Declaration, ...]:
    """Indices on one axis share a size. Where any size is declared, nothing is inferred."""
    members = [m for item in items if isinstance(item, s.Families) for m in item.members]
    members += [
        m
        for i in items
        if isinstance(i, s.Assertion) and i.quantifier
        for m in i.quantifier.members
    ]
    if any(m.sizes for m in members) or any(isinstance(i, s.Indices | s.Lemma) for i in items):
        return ()
    declared = {m.at.text for m in members} | {i.at.text for i in items if isinstance(i, s.Let)}
    parents: dict[Axis, Axis] = {}
    ranks: dict[str, int] = {}
    scalars: set[str] = set()

    def find(axis: Axis) -> Axis:
        while parents.setdefault(axis, axis) != axis:
            axis = parents[axis]
        return axis

    def unify(*axes: Axis) -> None:
        for axis in axes:
            parents[find(axis)] = find(axes[0])

    for node in _nodes(items):
        if isinstance(node, s.Link):
            for tokens in node.distinct:
                unify(*(token.text for token in tokens))
        elif isinstance(node, s.Binder):
            for token in node.indices:
                unify(token.text, *[node.indices[0].text] * node.distinct)
        elif isinstance(node, s.Name) and not node.indices:
            scalars.add(node.at.text)
        elif isinstance(node, s.Name | s.Let) and all(t.kind == "name" for t in node.indices):
            name, indices = node.at.text, [token.text for token in node.indices]
            if name in ("delta", "δ") and len(indices) == 2 and name not in declared:
                unify(*indices)
                continue
            for place, index in enumerate(indices):
                unify(index, (name, place))
            if name not in declared and isinstance(node, s.Name) and not node.applied:
                if OPERATOR.fullmatch(name):
                    raise node.at.error(
                        f"'{name}[...]' looks like a function; write round brackets, as in abs(x) "
                        f"and pE(x), or declare 'var {name}[n]' and its index if it is a family"
                    )
                if name[0] in "ΣΠ𝔼" and name[1:].isalpha():
                    raise node.at.error(
                        f"'{name[0]}' is read as a letter of the name '{name}'; write sum[i](...) "
                        f"or E[i](...), or declare 'var {name}[n]' and its index if it is a family"
                    )
                ranks.setdefault(name, len(indices))
    indices = [axis for axis in parents if isinstance(axis, str)]
    roots = list(dict.fromkeys(map(find, indices)))
    sizes = dict(
        zip(
            roots,
            _size_names(roots, scalars - declared, {*declared, *ranks, *indices}),
            strict=False,
        )
    )
    lines = [build.indices((i for i in indices if find(i) == root), sizes[root]) for root in roots]
    shapes = [(name, [sizes[find((name, k))] for k in range(rank)]) for name, rank in ranks.items()]
    return (*lines, *[build.families("var", shapes)] * bool(shapes))


def require_no_size(names: Collection[str], items: Sequence[s.Item | s.Expression]) -> None:
    """With a `let n`, an inferred size would take another name, and still be any size."""
    for line in (*inferred(items), *items):
        if isinstance(line, s.Indices) and (size := line.sort.text) in names:
            raise InputError(
                f"'{size}' is a size, so it cannot be set; add a hypothesis such as {size} == 3"
            )


def notice(declarations: Sequence[s.Declaration]) -> Iterator[str]:
    if text := "; ".join(map(text_of, declarations)):
        yield f"no index is declared, so these declarations were inferred: {text}"
        if isinstance(first := declarations[0], s.Indices) and first.sort.text != "n":
            yield f"'n' is taken, so the number of terms is {first.sort.text}, and may be any"


def _size_names(roots: Sequence[Axis], scalars: set[str], taken: set[str]) -> Iterator[str]:
    """With one size, an undeclared n is that size. With several, it could be any."""
    if len(roots) > 1 and (unclear := scalars & {"n", "d", "m"}):
        raise InputError(f"'{min(unclear)}' could be one of several sizes; declare the indices")
    names = chain("ndm", (f"n{k}" for k in count(2)))
    return (name for name in names if name not in taken and (name == "n" or name not in scalars))


def _nodes(items: Iterable[s.Item | s.Expression]) -> Iterator[s.Expression | s.Link | s.Let]:
    for item in items:
        if isinstance(item, s.Assertion):
            yield from (*item.links, *(part for side in s.sides(item) for part in s.walk(side)))
        elif isinstance(item, s.Let):
            yield from (item, *s.walk(item.body))
        elif isinstance(item, s.Expression):
            yield from s.walk(item)
