"""The values at which a hypothesis "for every v" is worth using, and what it says there."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, combinations, islice, permutations, product
from typing import NamedTuple

from sosproof.algebra import Image, Symbol
from sosproof.elaborate.arrays import Array
from sosproof.errors import InputError, ProofError
from sosproof.kernel import Relation, quantifiers
from sosproof.render import trees
from sosproof.render.polynomials import in_order
from sosproof.search.lemmas.notation import Hypothesis, Notation
from sosproof.syntax import build
from sosproof.syntax import tree as s

Shape = tuple[str, ...]
_MOST_VALUES = 24  # of one shape
_MOST_MIXED = 4  # of the first values, which are paired with each other and with matrices


class Use(NamedTuple):
    """A hypothesis at some values: the reason that cites it, and trees for what it says."""

    reason: s.Instance
    relation: Relation
    slack: s.Expression
    conditions: Sequence[tuple[Relation, s.Expression]]
    degree: float
    products: int


class Values:
    """The arrays of the claim and simple functions of them, with the likeliest first."""

    def __init__(self, notation: Notation) -> None:
        self._notation = notation
        bound = [build.name(symbol.name) for symbol in notation.goal.bound]
        in_goal = list(notation.subterms(notation.goal.link))
        given = (notation.subterms(hypothesis.clause.link) for hypothesis in notation.hypotheses)
        names = (build.name(symbol.name) for symbol in notation.statement.symbols)
        self._goal = [*self._arrays([*bound, *in_goal])]
        self._others = [*self._arrays([*chain(*given), *names])]
        self._opaque: dict[s.Expression, s.Expression] = {}

    def _arrays(self, nodes: Iterable[s.Expression]) -> Iterator[s.Expression]:
        """A term with a free index counts also as the array of its values."""
        for node in nodes:
            array = self._notation.array(node)
            if not array.poly.atoms or all(s.kind == "delta" for s in array.poly.symbols):
                continue
            yield node
            free = in_order(array.poly.free - {*array.axes})
            for order in chain.from_iterable(permutations(free, k) for k in (1, 2)):
                if not array.shape and not isinstance(node, s.Power | s.Call):
                    is_whole = isinstance(node, s.Name) and [t.text for t in node.indices] == [
                        index.name for index in order
                    ]
                    names = (index.name for index in order)
                    yield (
                        build.name(node.at.text) if is_whole else build.binder("array", names, node)
                    )

    def _of(
        self, nodes: Iterable[s.Expression], shape: Shape, is_closed: bool
    ) -> list[s.Expression]:
        found: dict[Array, s.Expression] = {}
        for node in nodes:
            array = self._notation.array(node)
            is_open = bool(array.poly.free - {*array.axes} - self._notation.fixed)
            if array.shape == shape and is_open != is_closed:
                found.setdefault(array, node)
        return list(found.values())

    def _candidates(self, shape: Shape) -> Iterator[s.Expression]:
        every, notation = [*self._goal, *self._others], self._notation
        first, own = self._of(self._goal, shape, True), self._of(every, shape, True)
        yield from first[:1]
        shapes = dict.fromkeys(notation.array(node).shape for node in every)
        matrices = [m for both in shapes if len(both) == 2 for m in self._of(every, both, True)]
        named = [matrix for matrix in matrices if isinstance(matrix, s.Name)][:_MOST_MIXED]
        sides = [*named, *(build.call("transpose", matrix) for matrix in named)]
        images = [
            (build.matrix_product([matrix, u]), u)
            for matrix in sides
            if (both := notation.array(matrix).shape)[:1] == shape
            for u in self._of(self._goal, both[1:], True)[:2]
        ]
        if notation.goal.bound:
            yield from (image for image, _ in images)
        yield from own
        yield from (image for image, _ in images)
        yield from (trees.difference(u, x) for x, u in images if notation.array(u).shape == shape)
        if len(shape) == 2 and shape[0] == shape[1]:
            vectors = self._of(every, shape[:1], True)[:_MOST_MIXED]
            squares = [build.call("outer", u, u) for u in vectors]
            yield from (trees.difference(*pair) for pair in combinations(squares, 2))
            yield from (*squares, build.call("eye", build.name(shape[0])))
            for u, z in combinations(vectors, 2):
                yield build.add([build.call("outer", u, z), build.call("outer", z, u)])
        if len(shape) == 1:  # rows, columns and coordinates
            for matrix in (*sides, build.call("eye", build.name(shape[0]))):
                if (both := notation.array(matrix).shape)[1:] == shape:
                    fixed = (i for i in sorted(notation.fixed) if i.sort == both[0])
                    for index in (*fixed, notation.indices(both[0])[-1]):
                        yield trees.entry(matrix, [index.name])
            ones = build.binder("array", [notation.indices(shape[0])[-1].name], build.number(1))
            yield from (ones, *(trees.difference(ones, u) for u in own[:2]))
        for u, z in combinations(own[:_MOST_MIXED], 2):
            yield from (trees.difference(u, z), build.add([u, z]))
        yield from (build.negative(u) for u in own[:2])
        yield from map(build.number, (1, -1, 0) * (not shape))

    def of(self, symbol: Symbol, is_constant: bool) -> list[s.Expression]:
        """With `is_constant`, a value with a `var` gives way to its pE."""
        found: dict[Array, s.Expression] = {}
        for node in self._candidates(symbol.shape):
            array = self._notation.array(node)
            ways = [node] * (not is_constant or not array.poly.degree)
            if array.poly.degree and is_constant and self._notation.statement.pe:
                ways.append(build.binder("pE", (), node))
            for way in ways:
                array = self._notation.array(way)
                if not symbol.symmetric or array.transposed() == array:
                    found.setdefault(array, way)
            if len(found) >= _MOST_VALUES:
                break
        return list(found.values())

    def choices(self, hypothesis: Hypothesis) -> list[dict[str, s.Expression]]:
        universal, pe = hypothesis.clause.universal, self._notation.statement.pe
        is_constant = pe is not None and not universal.is_sos
        values = [self.of(symbol, is_constant) for symbol in universal.bound]
        if quantifiers.degree_in(universal.relation.poly, universal.bound) > 2:
            values = [[self._shortened(value) for value in own] for own in values]
        most = _MOST_VALUES if len(values) == 1 else _MOST_MIXED
        ranks = sorted(islice(product(*(range(len(v[:most])) for v in values)), 256), key=sum)
        names = [symbol.name.removesuffix("#") for symbol in universal.bound]
        return [
            {name: own[k] for name, own, k in zip(names, values, rank, strict=True)}
            for rank in ranks[:_MOST_VALUES]
        ]

    def _shortened(self, node: s.Expression) -> s.Expression:
        """High powers of a sum with a pE in it are long, unless it is kept as one atom."""
        array = self._notation.array(node)
        poly = array.poly
        if poly.degree or len(poly.terms) < 2 or not any(a.moment_degree for a in poly.atoms):
            return node
        if node not in self._opaque:
            self._opaque[node] = self._notation.abbreviation("u", build.call("opaque", node))
        return self._opaque[node]


def use(
    notation: Notation, hypothesis: Hypothesis, values: Mapping[str, s.Expression]
) -> Use | None:
    """None if the hypothesis does not take these values."""
    universal, link = hypothesis.clause.universal, hypothesis.clause.link
    arrays = [notation.array(value) for value in values.values()]
    images = [Image(array.axes, array.poly) for array in arrays]
    with suppress(ProofError, InputError):
        conditions, relation = quantifiers.instantiated(universal, images)

        def at_values(link: s.Link) -> s.Link:
            left, right = (trees.substituted(side, values) for side in (link.left, link.right))
            return link._replace(left=left, right=right)

        vector = list(values.values())[-1] if link.at.kind in (">>", "<<") else None
        slack = notation.slack(at_values(link), relation.poly, vector)
        links = [*hypothesis.conditions, *[link] * len(conditions)]
        needed = [
            (condition, notation.slack(at_values(own), condition.poly))
            for condition, own in zip(conditions, links, strict=False)
        ]
        general, most = universal.relation.poly, max(array.poly.degree for array in arrays)
        degree = general.degree + most * quantifiers.degree_in(general, universal.bound)
        reason = s.Instance(build.token(hypothesis.name), tuple(map(_binding, values.items())))
        has_degree = universal.is_sos or not most
        products = int(general.degree > 0 and relation.kind != "==")
        return Use(
            reason, relation, slack, needed, degree if has_degree else float("inf"), products
        )
    return None


def _binding(item: tuple[str, s.Expression]) -> s.Let:
    name, value = item
    if isinstance(value, s.Binder) and value.at.text == "array":
        return s.Let(build.token(name), value.indices, value.body)
    return s.Let(build.token(name), (), value)
