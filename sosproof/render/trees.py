"""Rewriting syntax trees without expanding them, so that they stay as their author wrote them."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from fractions import Fraction
from math import gcd

from sosproof.syntax import build
from sosproof.syntax import tree as s


def mapped(node: s.Expression, change: Callable[[s.Expression], s.Expression]) -> s.Expression:
    """The node with `change` applied to each of its children."""
    match node:
        case s.Sum(_, terms):
            return node._replace(terms=tuple((sign, change(term)) for sign, term in terms))
        case s.Product(_, factors):
            return node._replace(factors=tuple((sign, change(part)) for sign, part in factors))
        case s.Power() | s.Subscript():
            return node._replace(base=change(node.base))
        case s.Binder():
            return node._replace(body=change(node.body))
        case s.Call():
            return node._replace(arguments=tuple(map(change, node.arguments)))
        case s.Instance():
            bindings = (let._replace(body=change(let.body)) for let in node.bindings)
            return node._replace(bindings=tuple(bindings))
    return node


def parts(node: s.Expression) -> Iterator[s.Expression]:
    """Like `walk`, but also within the arguments of a lemma."""
    for part in s.walk(node):
        yield part
        for binding in part.bindings if isinstance(part, s.Instance) else ():
            yield from parts(binding.body)


def cites(node: s.Expression, facts: Container[str]) -> bool:
    """Whether a reason has more in it than polynomials."""
    return any(
        part.at.text in facts
        if isinstance(part, s.Name)
        else isinstance(part, s.Instance | s.Gram) or part.at.text == "others"
        for part in s.walk(node)
    )


def index_names(node: s.Expression) -> set[str]:
    holders = (p for p in parts(node) if isinstance(p, s.Name | s.Binder | s.Subscript))
    lets = (let for p in parts(node) if isinstance(p, s.Instance) for let in p.bindings)
    return {token.text for holder in (*holders, *lets) for token in holder.indices}


def free_indices(node: s.Expression) -> list[str]:
    """The names of the indices that are free in the text, also of those that cancel."""
    found: dict[str, None] = {}

    def note(name: str) -> str:
        found[name] = None
        return name

    moved(node, {}, lambda name, _: name, note)
    return list(found)


def moved(
    node: s.Expression,
    names: Mapping[str, str],
    fresh: Callable[[str, Mapping[str, str]], str],
    other: Callable[[str], str] = str,
) -> s.Expression:
    """The text with `names` for its free indices. `fresh` renames each index that it binds."""
    if isinstance(node, s.Binder):
        inner = dict(names)
        for index in node.indices:
            inner[index.text] = fresh(index.text, inner)
        bound = build.tokens(inner[index.text] for index in node.indices)
        return node._replace(indices=bound, body=moved(node.body, inner, fresh, other))
    node = mapped(node, lambda child: moved(child, names, fresh, other))
    if isinstance(node, s.Name | s.Subscript):
        texts = (token.text for token in node.indices)
        renamed = (t if t.isdigit() else names.get(t) or other(t) for t in texts)
        return node._replace(indices=build.tokens(renamed))
    return node


def swapped(node: s.Expression, first: str, second: str) -> s.Expression:
    """Exchange two indices, also where they are bound, so that neither is captured."""
    if first == second:
        return node
    if isinstance(node, s.Name | s.Binder | s.Subscript):
        names = {first: second, second: first}
        node = node._replace(indices=build.tokens(names.get(t.text, t.text) for t in node.indices))
    return mapped(node, lambda child: swapped(child, first, second))


def entry(array: s.Expression, indices: Sequence[str]) -> s.Expression:
    """`array[indices]`, with the indices moved to the names where that is easy."""
    match array:
        case _ if not indices:
            return array
        case s.Name():
            return array._replace(indices=(*array.indices, *build.tokens(indices)))
        case s.Sum():
            return mapped(array, lambda term: entry(term, indices))
        case s.Binder(at, (own,), body) if at.text == "array":
            if own.text == indices[0] or indices[0] not in index_names(body):
                return entry(swapped(body, own.text, indices[0]), indices[1:])
    return build.subscript(array, indices)


def substituted(node: s.Expression, values: Mapping[str, s.Expression]) -> s.Expression:
    if isinstance(node, s.Name) and node.at.text in values:
        return entry(values[node.at.text], [token.text for token in node.indices])
    return mapped(node, lambda child: substituted(child, values))


def root_exponent(node: s.Expression) -> Fraction | None:
    """The p/q of `x^(p/q)`, unless it is a whole number."""
    match node:
        case s.Power(_, _, s.Product(_, [("*", s.Number(_, p)), ("/", s.Number(_, q))])):
            return p / q if (p / q).denominator > 1 else None
    return None


def raised(node: s.Expression, k: int) -> s.Expression:
    """`node^k`, in one exponent if that names the same root: `x^(2/4)` is read as `sqrt(x)`."""
    exponent = root_exponent(node)
    if isinstance(node, s.Power) and exponent and gcd(k, exponent.denominator) == 1:
        return build.power(node.base, k * exponent)
    return build.power(node, k)


def difference(left: s.Expression, right: s.Expression) -> s.Expression:
    return s.Sum(left.at, (("+", left), ("-", right)))


def quadratic_form(
    matrix: s.Expression, v: s.Expression, is_scalar: Callable[[s.Expression], bool]
) -> s.Expression:
    """`v @ matrix @ v`, with v moved inside sums and averages."""

    def form(node: s.Expression) -> s.Expression:
        match node:
            case _ if is_scalar(node):
                return node
            case s.Sum():
                return mapped(node, form)
            case s.Binder(at) if at.text != "array":
                return mapped(node, form)
            case s.Product(_, factors) if all(sign != "@" for sign, _ in factors):
                return mapped(node, form)
            case s.Call(_, "outer", sides):
                return build.multiply(build.call("inner", side, v) for side in sides)
            case s.Call(_, "eye"):
                return build.power(build.call("norm", v), 2)
        return build.matrix_product([v, node, v])

    return form(matrix)
