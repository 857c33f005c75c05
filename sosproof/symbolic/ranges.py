"""What the indices of SymPy's sums and entries run over."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import sympy
from sympy.matrices.expressions.matexpr import MatrixElement

from sosproof.errors import InputError
from sosproof.symbolic.names import Names, require_whole_range

Axis = tuple[Any, int]  # a family, and the place of one of its indices


class Range(NamedTuple):
    first: int
    size: str | int  # the name of a size, or a number

    def __str__(self) -> str:
        if isinstance(self.size, int):
            return f"{self.first}..{self.first + self.size - 1}"
        return f"{self.first}..{self.size}" + (f"{self.first - 1:+}" if self.first != 1 else "")


Shape = tuple[Range, ...] | None  # of a family; None if it is indexed by numbers
Inferred = dict[Axis, tuple[Any, Range]]  # the free index that took its range from each axis
_Use = tuple[Axis | None, Any, bool, Range | None]
_ANY = sympy.Dummy()  # the index of a matrix that is used whole


def as_entry(node: Any) -> tuple[Any, Sequence[Any]] | None:
    """The family and the indices of `x[i, j]`."""
    if isinstance(node, sympy.Indexed):
        return node.base, node.indices
    if isinstance(node, MatrixElement) and isinstance(node.parent, sympy.MatrixSymbol):
        return node.parent, node.args[1:]
    return None


def as_part(node: Any) -> tuple[Any, Any, Any]:
    """The matrix of a slice or an entry, and the start, stop and step of its rows and columns."""
    if isinstance(node, MatrixElement):
        return node.parent, (node.i, node.i + 1, sympy.S.One), (node.j, node.j + 1, sympy.S.One)
    return node.parent, node.rowslice, node.colslice


def different(premise: Any) -> list[tuple[Any, Any]]:
    """The pairs of `Ne(i, j)`, or of a conjunction of such. Any other premise has none."""
    parts = sympy.And.make_args(premise)
    fits = all(isinstance(part, sympy.Ne) and all(map(is_index, part.args)) for part in parts)
    return [part.args for part in parts] if fits else []


def is_index(node: Any) -> bool:
    return isinstance(node, sympy.Symbol | sympy.Idx)


def between(lower: Any, upper: Any, names: Names) -> Range | None:
    """The range with these ends, if it starts at a number and its length is a number or a size."""
    size = upper - lower + 1
    if not lower.is_Integer or not (size.is_Integer or isinstance(size, sympy.Symbol)):
        return None
    if size.is_Integer:
        return Range(int(lower), int(size))
    return Range(int(lower), names.size(size))


def require_shape(axis: Axis, bounds: Range, names: Names, is_whole: bool = True) -> None:
    """The indices `bounds` must be all those of the axis's `shape` or, if not `is_whole`, some."""
    family, place = axis
    if not family.shape:
        return
    length = family.shape[place]
    if not is_whole and not length.is_Integer:
        return
    if is_whole:
        size = names.of(length, "size") if length.is_Symbol else length
        fits, is_shifted = size == bounds.size and bounds.first in (0, 1), bounds.first == 1
    else:
        last = bounds.first + int(bounds.size) - 1
        fits, is_shifted = last < length + min(bounds.first, 1), last == length
    about = f"'{family}' has the shape {family.shape}"
    if not fits:
        raise InputError(
            f"{about}, which disagrees with an index over {bounds}; correct the limits or the "
            "shape, and give a free index a range of its own, as in Idx('i', (0, 1))"
        )
    if is_shifted:
        names.notices[f"{about}, and is read as counting from 1; SymPy counts from 0"] = None


def _uses(node: Any, bound: Mapping[Any, Range | None], names: Names) -> Iterator[_Use]:
    """Each index of an entry, with the axis that it stands alone on and, if it is bound, its range.

    The names of the scalars and families are noted on the way.
    """

    def at(axis: Axis | None, position: Any) -> Iterator[_Use]:
        for index in [position] if is_index(position) else position.free_symbols:
            if index not in bound and str(index) in map(str, bound):
                raise InputError(
                    f"two different symbols are named '{index}', and the sum binds only one; "
                    "use one of them throughout"
                )
            yield axis if index is position else None, index, index in bound, bound.get(index)

    def whole(matrix: Any) -> Iterator[_Use]:
        for place, length in enumerate(matrix.shape):
            yield (matrix, place), _ANY, True, between(sympy.S.Zero, length - sympy.S.One, names)

    if is_index(node):
        names.not_indices |= set() if node in bound else {node.name}
    elif entry := as_entry(node):
        names.not_indices.add(entry[0].name)
        if entry[0].shape and len(entry[0].shape) != len(entry[1]):
            raise InputError(f"{node} disagrees with the shape {entry[0].shape}")
        for place, position in enumerate(entry[1]):
            yield from at((entry[0], place), position)
    elif isinstance(node, sympy.MatrixSymbol):
        names.not_indices.add(node.name)
        yield from whole(node)
    elif isinstance(node, MatrixElement | sympy.MatrixSlice):
        parent, *slices = as_part(node)
        yield from (*whole(parent), *_uses(parent, bound, names))
        for place, (start, _, _) in enumerate(slices):
            yield from at((parent, place), start)
    elif isinstance(node, sympy.KroneckerDelta):
        yield from (use for position in node.indices for use in at(None, position))
    elif isinstance(node, sympy.Implies):
        yield from (use for pair in different(node.args[0]) for i in pair for use in at(None, i))
        yield from _uses(node.args[1], bound, names)
    elif isinstance(node, sympy.Sum | sympy.Product):
        inner = dict(bound)
        for index, *ends in reversed(node.limits):
            is_fixed = len(ends) == 2 and not sympy.Tuple(*ends).free_symbols & inner.keys()
            inner[index] = between(ends[0], ends[1], names) if is_fixed else None
        yield from _uses(node.function, inner, names)
    else:
        for argument in node.args:
            yield from _uses(argument, bound, names)


def free_ranges(items: Sequence[Any], names: Names) -> tuple[list[dict[Any, Range]], Inferred]:
    """For each item, the range of each free index: its own, or that of the axes it stands on."""
    known: defaultdict[Axis, set[Range]] = defaultdict(set)
    pending: defaultdict[tuple[int, Any], list[Axis]] = defaultdict(list)
    inferred: Inferred = {}
    uses = [(k, *use) for k, item in enumerate(items) for use in _uses(item, {}, names)]
    for k, axis, index, is_bound, bounds in uses:
        if index.name in names.not_indices and not index.is_Dummy:
            raise InputError(
                f"'{index}' is an index in one place and a value in another; a free index "
                "stands for every value, so rename one of the two, or write "
                "Implies(Ne(i, j), ...) for different values"
            )
        if not is_bound:
            pending[k, index] += [axis] if axis else []
        elif axis and bounds:
            known[axis].add(bounds)

    def own(index: Any, axes: list[Axis]) -> set[Range]:
        if not isinstance(index, sympy.Idx) or None in (index.lower, index.upper):
            return set()
        if (bounds := between(index.lower, index.upper, names)) is None:
            raise unreadable(index, index.lower, index.upper)
        return {bounds}

    def shared(index: Any, axes: list[Axis]) -> set[Range]:
        return {bounds for axis in axes for bounds in known[axis]}

    def declared(index: Any, axes: list[Axis]) -> set[Range]:
        for family, place in axes:
            if place < len(names.shapes.get(str(family), ())):
                return {Range(1, names.shapes[str(family)][place])}
            if family.shape and (bounds := between(sympy.S.Zero, family.shape[place] - 1, names)):
                return {bounds}
        return {Range(1, names.sorts[index.name])} if index.name in names.sorts else set()

    found: list[dict[Any, Range]] = [{} for _ in items]
    while pending:
        options = (
            (key, source(key[1], axes))
            for source in (own, shared, declared)
            for key, axes in pending.items()
        )
        (k, index), choices = next((o for o in options if o[1]), (next(iter(pending)), set()))
        if len(choices) != 1:
            seen = " or ".join(sorted(map(str, choices)))
            raise InputError(
                f"the free index '{index}' {f'could run over {seen}' if seen else 'has no range'}; "
                f"give it one, as in Idx('{index}', (1, n))"
            )
        [found[k][index]] = choices
        require_whole_range(index, found[k][index].first)
        for axis in pending.pop((k, index)):
            known[axis] |= choices
            if not own(index, []):
                require_shape(axis, found[k][index], names)
                inferred[axis] = index, found[k][index]
    return found, inferred


def require_no_size(free: Iterable[Any], names: Names) -> None:
    """The n of `p[n]` is one entry's number if n is a size, and must not be read as every index."""
    for index in free:
        if index.name in names.sizes and not index.is_Dummy:
            raise InputError(
                f"'{index}' is both a size and the index of an entry, but a claim about every size "
                "cannot single out an entry; give that entry a symbol of its own or, to mean every "
                "entry, use another index"
            )


def check_numbers(used: Mapping[Axis, set[int]], inferred: Inferred, names: Names) -> None:
    """Hold the numbers `used` on each axis to its shape, and to the range of its free index."""
    for axis, numbers in used.items():
        first, last = min(numbers), max(numbers)
        require_shape(axis, Range(first, last - first + 1), names, is_whole=False)
        if axis in inferred:
            index, bounds = inferred[axis]
            if first < bounds.first or last >= bounds.first + int(bounds.size):
                names.notices[
                    f"the free index '{index}' runs over {bounds} only, though '{axis[0].name}' "
                    f"has entries at {first}..{last}; give it a range, as in Idx('{index}', (0, 2))"
                ] = None


def two_ways(name: str, *shapes: Shape) -> InputError:
    first, second = (
        "by numbers" if shape is None else f"over [{', '.join(map(str, shape))}]"
        for shape in shapes
    )
    return InputError(f"'{name}' is indexed {first} and {second}; use one way throughout")


def unreadable(index: Any, lower: Any, upper: Any) -> InputError:
    return InputError(
        f"'{index}' runs from {lower} to {upper}, but an index runs between two numbers or over a "
        f"whole size, as in ({index}, 1, n) or ({index}, 0, n - 1); for a sum over i < j, "
        "halve the sum over all pairs minus its diagonal"
    )
