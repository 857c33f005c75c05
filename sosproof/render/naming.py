"""Common subexpression elimination: a root, a denominator or an average that recurs gets a `let`.

A `let` is an abbreviation, so the proof means what it did. The same pass numbers the steps in the
order in which they are read.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Container, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import count

from sosproof.render.entries import is_norm
from sosproof.render.trees import cites, mapped, moved, raised, root_exponent
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of

Degrees = dict[int, int | None]  # of each step, by the `id` of its link or of its `show`
Change = Callable[[s.Expression], s.Expression]
_USES = 3  # of a term that gets a name
_SHORTEST = {"r": 9, "q": 20, "m": 28}  # by the letter of the name: root, denominator, average


class Namer:
    """`steps` are the labels to renumber, among the names of all `facts`."""

    def __init__(
        self,
        sorts: Mapping[str, str],
        taken: Container[str],
        facts: Container[str],
        steps: Collection[str],
        degrees: Degrees,
    ) -> None:
        self._sorts, self._taken, self._facts, self._degrees = sorts, taken, facts, degrees
        self._steps, self._unused = steps, iter(steps)
        self._labels: dict[str, str] = {}
        self._keys: dict[s.Expression, str | None] = {}
        self._uses = Counter[str]()
        self._is_counting = True
        self._lets: dict[str, s.Let] = {}

    def named(self, items: Sequence[s.Item]) -> list[s.Item]:
        """The `let`s, and then the items in their names."""
        self._items(items)
        self._is_counting = False
        renamed = self._items(items)
        return [*self._lets.values(), *renamed]

    def _items(self, items: Iterable[s.Item]) -> tuple[s.Item, ...]:
        return tuple(map(self._item, items))

    def _item(self, item: s.Item) -> s.Item:
        match item:
            case s.Assertion():
                return self._assertion(item)
            case s.Finish(at, why):
                self._degrees[id(finish := s.Finish(at, self._by(why)))] = self._degrees[id(item)]
                return finish
            case s.CaseSplit(at, condition, if_so, otherwise, if_not):
                condition, if_so = self._assertion(condition), self._items(if_so)
                otherwise = build.token(self._label(otherwise.text))
                return s.CaseSplit(at, condition, if_so, otherwise, self._items(if_not))
        return item

    def _assertion(self, node: s.Assertion) -> s.Assertion:
        label, [link] = node.label and self._renumbered(node.label), node.links
        new = link._replace(left=self._term(link.left), right=self._term(link.right))
        if isinstance(why := link.why, s.By):
            new = new._replace(why=self._by(why))
        elif isinstance(why, s.Proof):
            new = new._replace(why=why._replace(items=self._items(why.items)))
        self._degrees[id(new)] = self._degrees[id(link)]
        return node._replace(label=label, links=(new,))

    def _label(self, text: str) -> str:
        if text in self._steps and text not in self._labels:
            self._labels[text] = next(self._unused)
        return self._labels.get(text, text)

    def _renumbered(self, name: s.Name) -> s.Name:
        return name._replace(at=build.token(self._label(name.at.text)))

    def _by(self, why: s.By) -> s.By:
        reasons = tuple(map(self._reason, why.reasons))
        return s.By(why.at, reasons, why.divisor and self._reason(why.divisor))

    def _reason(self, node: s.Expression) -> s.Expression:
        """The checker reads the sign of an average off its text, so that text must stay."""
        match node:
            case s.Name():
                return self._renumbered(node)
            case s.Gram(_, basis):
                return node._replace(basis=tuple(map(self._term, basis)))
            case s.Product():
                return self._product(node, self._reason)
            case s.Sum() | s.Binder():
                return mapped(node, self._reason)
            case s.Power(_, base, s.Number(_, k)) if not is_norm(base) and not _root_power(base):
                if k % 2 or cites(base, self._facts):
                    return mapped(node, self._reason)
        return self._term(node)

    def _term(self, node: s.Expression) -> s.Expression:
        if found := _root_power(node):
            root, k = found
            return raised(self._abbreviated(root, "r"), k)
        match node:
            case s.Power(_, base) if is_norm(base):  # its even powers are polynomials
                return node._replace(base=mapped(base, self._term))
            case s.Call(_, "sqrt" | "abs" | "norm"):
                return self._abbreviated(node, "r")
            case s.Binder(at) if at.text != "array":
                return self._abbreviated(node, "m")
            case s.Product():
                return self._product(node, self._term)
        return mapped(node, self._term)

    def _product(self, node: s.Product, change: Change) -> s.Expression:
        def divisor(part: s.Expression) -> s.Expression:
            if isinstance(part, s.Power) and isinstance(part.base, s.Sum) and not _root_power(part):
                return mapped(part, divisor)
            return self._abbreviated(part, "q") if isinstance(part, s.Sum) else self._term(part)

        factors = ((sign, (divisor if sign == "/" else change)(f)) for sign, f in node.factors)
        return node._replace(factors=tuple(factors))

    def _abbreviated(self, node: s.Expression, letter: str) -> s.Expression:
        if node not in self._keys:
            is_long = len(text_of(node)) >= _SHORTEST[letter]
            self._keys[node] = self._canonical(node) if is_long else None
        if (key := self._keys[node]) is None:
            return mapped(node, self._term)
        if self._is_counting:
            self._uses[key] += 1
            # Once it has a name, what is inside it is written only once.
            return mapped(node, self._term) if self._uses[key] < _USES else node
        if self._uses[key] < _USES:
            return mapped(node, self._term)
        if key not in self._lets:
            body, used = mapped(node, self._term), {let.at.text for let in self._lets.values()}
            names = (f"{letter}{k}" for k in count(1))
            name = next(n for n in names if n not in self._taken and n not in used)
            self._lets[key] = s.Let(build.token(name), (), body)
        return s.Name(self._lets[key].at)

    def _canonical(self, node: s.Expression) -> str | None:
        """Its text up to the names of its bound indices, or None if it has a free one."""
        numbers, free = count(), list[str]()

        def note(name: str) -> str:
            free.append(name)
            return name

        text = text_of(moved(node, {}, lambda i, _: f"{self._sorts[i]}#{next(numbers)}", note))
        return None if free else text


def _root_power(node: s.Expression) -> tuple[s.Expression, int] | None:
    """`x^(1/q)` and p*k, for `x^(p/q)` or `(x^(p/q))^k`."""
    match node:
        case s.Power(_, base, s.Number(_, k)) if found := _root_power(base):
            return found[0], found[1] * int(k)
        case s.Power(_, base) if exponent := root_exponent(node):
            return build.power(base, Fraction(1, exponent.denominator)), exponent.numerator
    return None
