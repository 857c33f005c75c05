"""The lemmas that the search may use: those that ship, and those of the user's own file.

Only their statements are read beforehand. A proof is checked when a step first cites its lemma.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

from sosproof import limits
from sosproof.algebra import Poly, Symbol
from sosproof.elaborate import inference
from sosproof.elaborate.scope import Scope
from sosproof.errors import ProofError, SosproofError
from sosproof.kernel.quantifiers import degree_in
from sosproof.runtime.files import read_text
from sosproof.script import library
from sosproof.script.document import Loader
from sosproof.script.facts import CheckedLemma
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.parser import parse_file

_MOST_SYMBOLS = 3  # the tuples of terms for more are too many to try
_EXPONENTS = (1, 2, 3, 4)


class Source(NamedTuple):
    """A `.sos` file. `name` is what an `import` calls it."""

    name: str
    path: str
    text: str


@dataclass(frozen=True, eq=False)
class Template:
    """One inequality of a lemma, at one value of its exponent."""

    source: Source
    lemma: str
    label: str
    exponent: tuple[s.Let, ...]
    scope: Scope
    given: tuple[s.Link, ...]
    link: s.Link

    @property
    def name(self) -> str:
        return f"{self.lemma}.{self.label}" if self.label else self.lemma

    def mentions(self, node: s.Expression) -> Iterator[s.Expression]:
        """The subterms of a node, also within the lemma's abbreviations."""
        for part in s.walk(node):
            yield part
            found = self.scope.values.get(part.at.text) if isinstance(part, s.Name) else None
            if found and found.body:
                yield from self.mentions(found.body)

    def symbols_in(self, *nodes: s.Expression) -> list[Symbol]:
        names = (part.at.text for node in nodes for part in self.mentions(node))
        found = (self.scope.symbols.get(name) for name in dict.fromkeys(names))
        return [symbol for symbol in found if symbol and symbol.kind != "size"]

    @cached_property
    def symbols(self) -> list[Symbol]:
        links = (*self.given, self.link)
        return self.symbols_in(*(side for link in links for side in (link.left, link.right)))

    @cached_property
    def binders(self) -> list[s.Binder]:
        parts = (part for side in (self.link.left, self.link.right) for part in self.mentions(side))
        return [part for part in parts if isinstance(part, s.Binder)]

    @cached_property
    def conditions(self) -> list[tuple[frozenset[Symbol], s.Link]]:
        return [(frozenset(self.symbols_in(link.left, link.right)), link) for link in self.given]

    @cached_property
    def averaged(self) -> list[list[Symbol]]:
        """The products of families that it averages."""
        atoms = sorted({atom for side in self._sides for atom in side.atoms})
        bodies = [binder.body for binder in self.binders if binder.at.text != "pE"]
        if any(isinstance(part, s.Sum) for body in bodies for part in self.mentions(body)):
            return []
        products = ([e.symbol for e in atom.entries] for atom in atoms)
        return [product for product in products if all(symbol.shape for symbol in product)]

    @cached_property
    def _sides(self) -> list[Poly]:
        return [self.scope.poly(side) for side in (self.link.left, self.link.right)]

    @cached_property
    def degrees(self) -> dict[Symbol, int]:
        return {x: max(degree_in(poly, [x]) for poly in self._sides) for x in self.symbols}

    @property
    def has_families(self) -> bool:
        return any(symbol.shape for symbol in self.symbols)

    @cached_property
    def has_pe(self) -> bool:
        return any(binder.at.text == "pE" for binder in self.binders)

    @property
    def is_usable(self) -> bool:
        """It compares numbers, and its families run over one index."""
        shapes = {symbol.shape for symbol in self.symbols} - {()}
        is_flat = len(shapes) <= 1 and all(len(shape) == 1 for shape in shapes)
        return is_flat and 0 < len(self.symbols) <= _MOST_SYMBOLS

    def checked(self) -> CheckedLemma:
        with limits.unbounded_work():
            found = _LOADER.file(self.source.path, self.source.text).lemmas.get(self.lemma)
        if found is None:
            raise ProofError(f"the lemma {self.lemma} does not check")
        return found


_LOADER = Loader()


@cache
def shipped() -> tuple[Source, ...]:
    paths = sorted(library.directory().glob("*.sos"), key=lambda p: (p.stem != "basics", p.name))
    return tuple(Source(path.stem, str(path), read_text(path)) for path in paths)


def tiers(file: str | None) -> tuple[list[Template], list[Template]]:
    """The user's lemmas, the textbook ones and the likes of Jensen's for pE; and then the rest."""
    basics, *others = shipped()
    first = [t for source in (*(_of_file(file) if file else ()), basics) for t in templates(source)]
    rest = [template for source in others for template in templates(source)]
    first += (t for t in rest if t.has_pe and len(t.symbols) == 1 and not t.has_families)
    return first, [template for template in rest if template not in first]


def _of_file(path: str | os.PathLike[str]) -> tuple[Source, ...]:
    """A user's file, and the files beside it that it imports."""
    own = Source(str(Path(path).resolve()), str(path), read_text(path))
    names = (item.at.text[1:-1] for item in _items(own) if isinstance(item, s.Import))
    places = (Path(path).parent / (name.removesuffix(".sos") + ".sos") for name in names)
    beside = (place for place in places if os.path.isfile(place))
    return own, *(Source(str(p.resolve()), str(p), read_text(p)) for p in beside)


def _items(source: Source) -> Sequence[s.Item]:
    items = parse_file(source.text, source.path)
    return (*inference.inferred(items), *items)


@cache
def templates(source: Source) -> list[Template]:
    found, outer = list[Template](), Scope()
    for item in _items(source):
        if isinstance(item, s.Declaration):
            outer.declare(item)
        elif isinstance(item, s.Lemma):
            lets = (let for let in item.items if isinstance(let, s.Let) and not let.indices)
            own = [let for let in lets if isinstance(let.body, s.Number)]
            ways: list[tuple[s.Let, ...]] = [
                (let._replace(body=build.number(k)),) for let in own[:1] for k in _EXPONENTS
            ]
            for exponent in ways or [()]:
                with suppress(SosproofError):
                    found += _of_lemma(source, item, exponent, Scope(outer))
    return [template for template in found if template.is_usable]


def _of_lemma(
    source: Source, lemma: s.Lemma, exponent: tuple[s.Let, ...], scope: Scope
) -> Iterator[Template]:
    given: list[s.Link] = []
    for item in lemma.items:
        if isinstance(item, s.Declaration):
            scope.declare(next((let for let in exponent if let.at == item.at), item))
        elif isinstance(item, s.Assertion) and item.at.text == "given":
            if item.quantifier:
                return
            given += item.links
        elif isinstance(item, s.Assertion) and item.at.text == "prove" and not item.quantifier:
            link, label = item.links[0], item.label.at.text if item.label else ""
            is_shown = isinstance(link.why, s.By | s.Proof) and not link.distinct
            if len(item.links) == 1 and link.at.kind in ("<=", ">=") and is_shown:
                yield Template(source, lemma.at.text, label, exponent, scope, tuple(given), link)
