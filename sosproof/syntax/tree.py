"""The syntax tree, which is the hub between text, SymPy, the kernel's polynomials and LaTeX.

`parser` reads it from text, `build` makes it in a program, and `printer` writes it as text. Every
node starts with the token that errors point at.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple

from sosproof.syntax.lexer import Token

Tokens = tuple[Token, ...]
Function = Literal[
    "sqrt", "abs", "min", "max", "norm", "inner", "outer", "tr", "eye", "opaque", "transpose"
]


class Number(NamedTuple):
    at: Token
    value: Fraction


class Name(NamedTuple):
    at: Token
    indices: Tokens = ()
    applied: bool = False  # followed by a bracket, as a function would be


class Sum(NamedTuple):
    at: Token
    terms: tuple[tuple[str, Expression], ...]  # each with "+" or "-"


class Product(NamedTuple):
    at: Token
    factors: tuple[tuple[str, Expression], ...]  # each with "*", "/" or "@"


class Power(NamedTuple):
    at: Token
    base: Expression
    exponent: Expression
    runs_on: bool = False  # the next factor touches the exponent, as in `x^2k`


class Binder(NamedTuple):
    at: Token  # E, sum, pE, array or, in a reason, others
    indices: Tokens
    body: Expression
    distinct: bool = False  # over pairwise different indices
    is_worded: bool = False  # written as `distinct i,j`, and not as `i != j`


class Call(NamedTuple):
    """A built-in function. `at` is its name or its bracket, as it was written."""

    at: Token
    function: Function
    arguments: tuple[Expression, ...]
    subscript: str = ""  # "2" or "F", as in `‖u‖_2`


class Subscript(NamedTuple):
    """An entry of an array that has no name, as in `(A @ u)[a]`."""

    at: Token
    base: Expression
    indices: Tokens


class Instance(NamedTuple):
    """`lemma(p[i] := ...)[j]`, in a reason."""

    at: Token
    bindings: tuple[Let, ...]
    indices: Tokens = ()


class Gram(NamedTuple):
    """`gram([basis], [[row], ...])`, in a reason."""

    at: Token
    basis: tuple[Expression, ...]
    rows: tuple[tuple[Expression, ...], ...]


Expression = Number | Name | Sum | Product | Power | Binder | Call | Subscript | Instance | Gram


def children(node: Expression) -> Sequence[Expression]:
    """Its operands in reading order, but not an exponent or the arguments of a reason."""
    match node:
        case Sum(_, parts) | Product(_, parts):
            return [part for _, part in parts]
        case Power(_, inner) | Binder(_, _, inner) | Subscript(_, inner):
            return [inner]
        case Call(_, _, arguments):
            return arguments
    return ()


def walk(node: Expression) -> Iterator[Expression]:
    """The node and all that is under it."""
    yield node
    for child in children(node):
        yield from walk(child)


def is_zero(node: Expression) -> bool:
    return isinstance(node, Number) and not node.value


class By(NamedTuple):
    at: Token
    reasons: tuple[Expression, ...]
    divisor: Expression | None = None


class Proof(NamedTuple):
    """`proof ... qed`."""

    at: Token
    items: tuple[Item, ...]


class Counterexample(NamedTuple):
    at: Token
    values: dict[str, object]  # numbers as text, or nested lists of them
    moments: tuple[tuple[Expression, object], ...] = ()  # from `pE(x*y) = -1`
    lemmas: Tokens = ()  # that prove its obligations


class Link(NamedTuple):
    """One relation of a chain, and why it holds."""

    at: Token  # the relation sign
    left: Expression
    right: Expression
    why: By | Proof | Counterexample | None = None
    distinct: tuple[Tokens, ...] = ()  # after `for`: each is a list of different indices


class Indices(NamedTuple):
    at: Token
    names: Tokens
    sort: Token


class Family(NamedTuple):
    at: Token  # the name
    sizes: Tokens = ()
    mark: str = ""  # "symmetric", "psd" or nothing


class Families(NamedTuple):
    at: Token  # var or param
    members: tuple[Family, ...]


class Let(NamedTuple):
    at: Token  # the name
    indices: Tokens
    body: Expression
    notices: tuple[str, ...] = ()


class Degree(NamedTuple):
    """`pE degree 4 products 2`."""

    at: Token
    degree: int
    products: int


class Quantifier(NamedTuple):
    at: Token  # forall or sos
    members: tuple[Family, ...]
    conditions: tuple[Link, ...] = ()


class Assertion(NamedTuple):
    at: Token  # given, have, prove, suppose or case
    label: Name | None
    links: tuple[Link, ...]
    notes: tuple[tuple[str, str], ...] = ()  # the `@key value` lines above it
    notices: tuple[str, ...] = ()  # about text that may have been meant otherwise
    quantifier: Quantifier | None = None


class CaseSplit(NamedTuple):
    at: Token
    condition: Assertion
    if_so: tuple[Item, ...]
    otherwise: Token  # the name of the negated condition or, with none, the keyword
    if_not: tuple[Item, ...]


class Finish(NamedTuple):
    at: Token  # show or contradiction
    why: By


class Use(NamedTuple):
    at: Token  # the new name
    instance: Instance


class Lemma(NamedTuple):
    at: Token  # the name
    items: tuple[Item, ...]


class Import(NamedTuple):
    at: Token  # the quoted path


Declaration = Indices | Families | Let | Degree
Item = Declaration | Assertion | CaseSplit | Finish | Use | Lemma | Import


class Question(NamedTuple):
    """What a problem asks. The goal is an expression where a bound is wanted."""

    declarations: tuple[Declaration, ...]
    given: tuple[Assertion, ...]
    goal: Assertion | Expression
    notices: tuple[str, ...] = ()  # those that no other node holds


def sides(assertion: Assertion) -> Iterator[Expression]:
    conditions = assertion.quantifier.conditions if assertion.quantifier else ()
    return (side for link in (*conditions, *assertion.links) for side in (link.left, link.right))


def names_in(assertion: Assertion) -> set[str]:
    parts = (part for side in sides(assertion) for part in walk(side))
    return {part.at.text for part in parts if isinstance(part, Name)}
