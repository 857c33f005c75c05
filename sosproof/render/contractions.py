"""A product of entries as inner products, matrix products and traces: tensor network contraction.

An index that is summed over and occurs twice is an edge between two arrays. Edges are contracted,
and the other bound indices get their `E`, `sum` or `pE`, until none is left:
`d*E[i,a](w[i]*x[i,a]*v[a])` becomes `<E[i](w[i]*x[i]), v>`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import combinations, groupby
from typing import NamedTuple

from sosproof.algebra import HIDDEN, Index
from sosproof.render.entries import product_of
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of

IndexNames = Mapping[Index, str]
# Indices are named last, so that equal factors look equal. The flag asks for the transpose.
Write = Callable[[IndexNames, bool], s.Expression]


class Operand(NamedTuple):
    """A scalar, a vector or a matrix, as a matrix product. A vector is a column."""

    chain: tuple[tuple[Write, bool], ...]
    axes: tuple[Index, ...] = ()
    named: frozenset[Index] = frozenset()  # the indices in its text
    hidden: frozenset[Index] = frozenset()  # the pE that it lies in, if it has a `var`

    def flipped(self) -> Operand:
        chain = tuple((write, not flag) for write, flag in reversed(self.chain))
        return self._replace(chain=chain, axes=self.axes[::-1])

    def nodes(self, names: IndexNames) -> list[s.Expression]:
        return [write(names, flag) for write, flag in self.chain]

    def write(self, names: IndexNames, is_transposed: bool = False) -> s.Expression:
        is_flipped = is_transposed and len(self.axes) == 2
        return _matrix_product((self.flipped() if is_flipped else self).nodes(names))


def _joined(write: Write, axes: Iterable[Index], parts: Sequence[Operand]) -> Operand:
    named = frozenset(index for part in parts for index in part.named)
    hidden = frozenset(index for part in parts for index in part.hidden)
    return Operand(((write, False),), tuple(axes), named, hidden)


def multiplied(parts: Sequence[Operand], number: Fraction = Fraction(1)) -> Operand | None:
    """Scalars times one array or the outer product of two vectors. None for anything else."""
    arrays = [part for part in parts if part.axes]
    axes = [axis for array in arrays for axis in array.axes]
    if len(axes) > 2 or len(set(axes)) < len(axes):
        return None

    def write(names: IndexNames, is_transposed: bool) -> s.Expression:
        last = [array.write(names, is_transposed) for array in arrays]
        if len(last) == 2:
            last = [build.call("outer", *(last[::-1] if is_transposed else last))]
        scalars = [part.write(names) for part in parts if not part.axes]
        scalars.sort(key=lambda node: not isinstance(getattr(node, "base", node), s.Name))
        node = product_of(abs(number), [*scalars, *last])
        return build.negative(node) if number < 0 else node

    return _joined(write, axes, parts)


def contracted(
    parts: list[Operand],
    binders: Mapping[Index, str],
    fresh: Callable[[str, IndexNames], str],
) -> list[Operand] | None:
    """Contract each axis that two parts share, and bind each index with its word, such as `E`.

    `fresh` gives a name for an index of a size. The result is None if a tensor would be needed.
    """
    pending = sorted(binders, key=lambda index: index.sort == HIDDEN.sort)

    def bind(is_forced: bool) -> bool:
        for index in pending:
            inside = [part for part in parts if index in part.named | part.hidden]
            body, arrays = multiplied(inside), [part for part in inside if part.axes]
            if body is None or len(body.hidden) > 1:
                continue
            # A contraction should come first, unless this closes one array.
            is_closing = not arrays[1:] and (
                not arrays or index.sort != HIDDEN.sort or body.named == arrays[0].named
            )
            if is_forced or is_closing:
                parts[:] = [part for part in parts if index not in part.named | part.hidden]
                parts.append(_bound(body, index, binders[index], fresh))
                pending.remove(index)
                return True
        return False

    while bind(False):
        pass
    while _trace(parts) or _contract(parts) or bind(False) or bind(True):
        pass
    axes = [axis for part in parts for axis in part.axes]
    return None if pending or len(set(axes)) < len(axes) else parts


def _bound(
    body: Operand, index: Index, word: str, fresh: Callable[[str, IndexNames], str]
) -> Operand:
    def write(names: IndexNames, is_transposed: bool) -> s.Expression:
        if word == "pE":
            return build.binder(word, (), body.write(names, is_transposed))
        name = fresh(index.sort, names)
        return binder(word, name, body.write({**names, index: name}, is_transposed))

    return Operand(((write, False),), body.axes, body.named - {index}, body.hidden - {index})


def binder(word: str, index: str, body: s.Expression) -> s.Binder:
    """`E[i,j](...)` and not `E[i](E[j](...))`."""
    if isinstance(body, s.Binder) and body.at.text == word and not body.distinct:
        inner = [token.text for token in body.indices]
        if index not in inner:
            return build.binder(word, [index, *inner], body.body)
    return build.binder(word, [index], body)


def _contract(parts: list[Operand]) -> bool:
    """Multiply two arrays along an axis that they share, if they are not in different pEs."""
    for (j, left), (k, right) in combinations(enumerate(parts), 2):
        shared = [axis for axis in left.axes if axis in right.axes]
        if not shared or len(left.hidden | right.hidden) > 1:
            continue
        if len(left.axes) == 1 or left.axes[1] != shared[0]:
            left = left.flipped()
        right = right if right.axes[0] == shared[0] else right.flipped()
        axes = (*left.axes[:-1], *right.axes[1:])
        whole = Operand(
            left.chain + right.chain, axes, left.named | right.named, left.hidden | right.hidden
        )
        if not axes:
            whole = _joined(_closed(whole, _inner), (), [whole])
        parts[j] = whole.flipped() if len(left.axes) < len(right.axes) else whole
        del parts[k]
        return True
    return False


def _trace(parts: list[Operand]) -> bool:
    for k, part in enumerate(parts):
        if len(set(part.axes)) < len(part.axes):
            parts[k] = _joined(_closed(part, _cycle), (), [part])
            return True
    return False


_Nodes = list[s.Expression]


def _closed(chain: Operand, scalar: Callable[[_Nodes, _Nodes], s.Expression]) -> Write:
    def write(names: IndexNames, _: bool) -> s.Expression:
        ways = (chain.nodes(names), chain.flipped().nodes(names))
        return scalar(*sorted(ways, key=_preference))

    return write


def _preference(nodes: _Nodes) -> tuple[int, int, str]:
    """Few transposes, and then `<x[i] - mx, v>` before `<v, x[i] - mx>`."""
    return _transposes(nodes), -len(first := text_of(nodes[0])), first


def _inner(nodes: _Nodes, flipped: _Nodes) -> s.Expression:
    """A row, matrices and a column. `flipped` is the transposed product."""
    if nodes == flipped and len(nodes) % 2 == 0:
        return _squared_norm(nodes[len(nodes) // 2 :])
    return build.call("inner", *nodes) if len(nodes) == 2 else _matrix_product(nodes)


def _cycle(nodes: _Nodes, flipped: _Nodes) -> s.Expression:
    """The trace of a product, which is a squared norm if it is that of W @ W.T."""
    count = len(nodes)
    roots = [
        half
        for k in range(count if count % 2 == 0 else 0)
        if (turned := nodes[k:] + nodes[:k]) == flipped[count - k :] + flipped[: count - k]
        for half in (turned[: count // 2], turned[count // 2 :])
    ]
    if roots:
        return _squared_norm(min(roots, key=_transposes))
    if count == 2 and _transposes(nodes) == 1:
        return build.call(
            "inner", *min([nodes[0], flipped[0]], [nodes[1], flipped[1]], key=_transposes)
        )
    return build.call("tr", _matrix_product(nodes))


def _squared_norm(nodes: _Nodes) -> s.Expression:
    return build.power(build.call("norm", _matrix_product(nodes)), 2)


def _transposes(nodes: _Nodes) -> int:
    return sum(isinstance(node, s.Call) and node.function == "transpose" for node in nodes)


def _matrix_product(nodes: _Nodes) -> s.Expression:
    """Only matrices can be equal neighbours here, since two vectors make an inner product."""
    return build.matrix_product(build.power(node, len(list(run))) for node, run in groupby(nodes))
