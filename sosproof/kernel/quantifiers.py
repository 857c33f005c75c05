"""The side conditions of hypotheses and goals that are "for every v"."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from sosproof.algebra import Image, Poly, Substituter, Symbol, radicals
from sosproof.errors import ProofError
from sosproof.kernel.statement import Relation, Universal


def degree_in(poly: Poly, symbols: Collection[Symbol]) -> int:
    counts = (sum(e.symbol in symbols for atom in m for e in atom.entries) for m in poly.terms)
    return max(counts, default=0)


def is_polynomial_in(poly: Poly, symbols: Collection[Symbol]) -> bool:
    """Whether none of the symbols stands inside a root or a denominator."""
    inside = radicals.nested([poly])[0][1:]
    return all(part.symbols.isdisjoint(symbols) for part in inside)


def instantiated(universal: Universal, images: Sequence[Image]) -> tuple[list[Relation], Relation]:
    """The conditions and the relation, with the images for the bound symbols."""
    if len(images) != len(universal.bound):
        raise ProofError("each bound name of the hypothesis needs one value")
    for symbol, image in zip(universal.bound, images, strict=True):
        name, formals = symbol.name.removesuffix("#"), image.formals
        if tuple(i.sort for i in formals) != symbol.shape or len(set(formals)) < len(formals):
            raise ProofError(
                f"the value of '{name}' must have the shape [{','.join(symbol.shape)}]"
            )
        if symbol.symmetric and not image.is_symmetric:
            raise ProofError(f"'{name}' is symmetric, but its value is not")
        for condition in universal.conditions:
            for index in condition.poly.free & image.free:
                raise ProofError(
                    f"a condition must hold for every '{index.name}', "
                    f"so the value of '{name}' needs an index of another name"
                )
    substitute = Substituter(dict(zip(universal.bound, images, strict=True))).poly
    *conditions, relation = (Relation(substitute(r.poly), r.kind) for r in universal.relations)
    return conditions, relation
