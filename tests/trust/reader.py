"""A second reader of statements, written from the manual. Imports nothing of ours.

It gives plain tuples, and raises `Unread` at what it does not know, such as an inferred family.
"""

import re
from dataclasses import dataclass, field, replace
from fractions import Fraction

NAME = r"[^\W\d²³¹⁰-⁻](?:[^\W²³¹⁰-⁻]|')*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
RELATION = r">>|<<|>=|<=|==|!=|>|<|="
FUNCTIONS = ("sqrt", "abs", "min", "max", "norm", "outer", "tr", "eye", "opaque")
KEYWORDS = "index|var|param|let|pE +degree|given|prove|have|use|lemma|end|import|version"
SPELLINGS = str.maketrans(
    {"≥": ">=", "≤": "<=", "⪰": ">>", "⪯": "<<", "⟨": "<", "⟩": ">", "\ufeff": " "}
)
RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")


class Unread(Exception):
    pass


@dataclass(frozen=True)
class Family:
    shape: tuple
    kind: str
    mark: str = ""


@dataclass(frozen=True)
class Assertion:
    relations: list  # each is (left, sign, right, lists of distinct indices)
    word: str = ""  # forall or sos
    bound: dict = field(default_factory=dict)
    conditions: list = field(default_factory=list)


@dataclass(frozen=True)
class Claim:
    sorts: dict = field(default_factory=dict)  # of the indices
    families: dict = field(default_factory=dict)
    lets: dict = field(default_factory=dict)
    given: tuple = ()
    degree: int | None = None
    products: int = 1
    goal: Assertion | None = None
    values: dict | None = None  # after `counterexample`
    moments: list | None = None


class Reader:
    def __init__(self, text, declared=()):
        self.text, self.at, self.declared = text, 0, declared

    def sees(self, pattern):
        return re.compile(rf"\s*({pattern})").match(self.text, self.at)

    def take(self, pattern):
        if found := self.sees(pattern):
            self.at = found.end()
        return found and found[1]

    def need(self, pattern):
        if (found := self.take(pattern)) is None:
            raise Unread(f"{pattern} at {self.text[self.at :]!r}")
        return found

    def listed(self, item, closing=""):
        items = [item()]
        while self.take(","):
            items.append(item())
        self.need(closing)
        return items

    def indices(self):
        return tuple(self.listed(lambda: self.need(r"[\w']+"), r"\]")) if self.take(r"\[") else ()

    def different(self):
        if self.take(r"distinct\b"):
            return tuple(self.listed(lambda: self.need(NAME)))
        return self.need(NAME), self.need("!=") and self.need(NAME)

    def sum(self, bar=None):
        node = self.product(bar)
        while sign := self.take("[-+]"):
            node = sign, node, self.product(bar)
        return node

    def product(self, bar):
        node, bars = self.signed(), "|‖".replace(bar or "-", "")
        while True:
            if sign := self.take("[*/@]"):
                node = sign, node, self.signed()
            elif self.sees(rf"[(√{bars}]|(?!(?:by|for|and|with|counterexample)\b){NAME}"):
                node = "*", node, self.signed()
            else:
                return node

    def signed(self):
        if sign := self.take("[-+]"):
            return "*", ("number", Fraction(f"{sign}1")), self.signed()
        node = self.primary()
        while self.sees(r"\.T\b|\["):
            node = (".T", node) if self.take(r"\.T") else ("entry", node, self.indices())
        if raised := self.take("⁻?[²³¹⁰⁴-⁹]+"):
            node = "^", node, ("number", Fraction(raised.translate(RAISED)))
        return ("^", node, self.signed()) if self.take(r"\^|\*\*") else node

    def primary(self):
        if number := self.take(NUMBER):
            return "number", Fraction(number)
        if self.take("√"):
            return "sqrt", self.primary()
        if self.take("<"):
            return "inner", *self.listed(self.sum, ">")
        if opening := self.take(r"[(|‖]"):
            inside = self.sum(opening)
            self.need(r"\)" if opening == "(" else re.escape(opening))
            is_doubled = opening == "|" and inside[0] == "|"
            return (
                inside
                if opening == "("
                else ("|" if opening == "|" else "norm", inside[1] if is_doubled else inside)
            )
        name = self.need(NAME)
        if name in ("E", "sum", "array") and self.take(r"\["):
            is_distinct = self.sees(rf"distinct\s|{NAME}\s*!=")
            indices = self.different() if is_distinct else self.listed(lambda: self.need(NAME))
            self.need(r"\]")
            return name, self.primary(), tuple(indices), bool(is_distinct)
        if name in ("pE", *FUNCTIONS) and name not in self.declared and self.take(r"\("):
            return name, *self.listed(self.sum, r"\)")
        indices = self.indices()
        if indices and all(index.isdigit() for index in indices):
            return "name", f"{name}[{','.join(str(int(k)) for k in indices)}]"
        if name == "delta" and indices and name not in self.declared:
            return "delta", indices
        return ("entry", ("name", name), indices) if indices else ("name", name)

    def families(self, kind):
        found = {}
        while name := self.take(rf"(?!with\b){NAME}"):
            shape, mark = self.indices(), self.take(r"(?:symmetric\s+)?psd\b|symmetric\b")
            found[name] = Family(shape, kind, mark.split()[-1] if mark else "")
            self.take(",")
        return found

    def chain(self):
        lefts, links, distinct = self.listed(self.sum), [], []
        while sign := self.take(RELATION):
            right = self.sum()
            links += [(left, "==" if sign == "=" else sign, right, distinct) for left in lefts]
            while self.take(r"for\b|and\b"):
                distinct.append(self.different())
            lefts = [right]
            if self.take(r"by\b"):
                self.skip_reasons()
        return links

    def relations(self):
        return [link for chain in self.listed(self.chain) for link in chain]

    def skip_reasons(self):
        """They end at a relation sign that stands outside all brackets."""
        depth, is_due = 0, True
        while not self.sees(r"$" if depth or is_due else rf"{RELATION}|$"):
            piece = self.need(r"[\w.']+|:=|!=|\S")
            depth += (piece in "([<") - (piece in ")]>")
            is_due = piece == "by" or piece[-1] in "([<+-*/@^,="

    def assertion(self):
        self.take(rf"{NAME}\s*(?:\[[^\]]*\])?\s*:")
        word = self.take(r"(?:forall|sos)\b(?=[^:]*:)") or ""
        bound = self.families("param") if word else {}
        conditions = self.relations() if self.take(r"with\b") else []
        self.need(":" if word else "")
        return Assertion(self.relations(), word, bound, conditions)

    def table(self):
        if self.take(r"\["):
            return self.listed(self.table, r"\]")
        sign, number = self.take("-") or "", Fraction(self.need(NUMBER))
        return number * int(f"{sign}1") / (Fraction(self.need(NUMBER)) if self.take("/") else 1)

    def counterexample(self):
        pairs = self.listed(lambda: (self.primary(), self.need("==?") and self.table()))
        values = {key[1]: value for key, value in pairs if key[0] == "name"}
        return values, [(key[1], value) for key, value in pairs if key[0] == "pE"] or None


def extended(claim, line):
    """The claim with one more declaration, hypothesis or goal."""
    reader = Reader(line, {*claim.families, *claim.lets})
    match reader.need(KEYWORDS).split()[0]:
        case "index":
            names, size = reader.families(""), reader.need(":") and reader.need(NAME)
            claim = replace(claim, sorts=claim.sorts | dict.fromkeys(names, size))
        case "var" | "param" as kind:
            claim = replace(claim, families=claim.families | reader.families(kind))
        case "let":
            name, formals = reader.need(NAME), reader.indices()
            body = reader.need(":?==?") and reader.sum()
            claim = replace(claim, lets=claim.lets | {name: (formals, body)})
        case "pE":
            degree, products = reader.need(NUMBER), reader.take("products") and reader.need(NUMBER)
            claim = replace(claim, degree=int(degree), products=int(products or 1))
        case "given":
            claim = replace(claim, given=(*claim.given, reader.assertion()))
        case "prove":
            claim = replace(claim, goal=reader.assertion(), values=None, moments=None)
            if reader.take("counterexample"):
                values, moments = reader.counterexample()
                return replace(claim, values=values, moments=moments)
        case _:
            return claim
    reader.need(r"[\s;]*$")
    return claim


def lines_of(text):
    text = re.sub(r"#.*|(?<![^\n])@.*", "", text.replace("\r", "\n").translate(SPELLINGS))
    count = 1
    while count:  # innermost proofs first
        text, count = re.subn(r"\bproof\b(?:(?!\bproof\b).)*?\bqed\b", "", text, flags=re.S)
    lines = re.split(rf"[\n;]\s*(?=(?:{KEYWORDS})\b)", f"\n{text}")
    return [line.replace(";", " ") for line in lines if line.strip("; \n")]


def claims_of_file(text):
    claims, scopes = [], [Claim()]
    for line in lines_of(text):
        if re.match(r"lemma\b", line):
            scopes.append(scopes[-1])
        elif re.match(r"end\b", line):
            scopes.pop()
        else:
            scopes[-1] = extended(scopes[-1], line)
            claims += scopes[-1:] if line.startswith("prove") else []
    return claims


def claim_of_certificate(data):
    def texts(key):
        return [data[key]] if isinstance(data.get(key), str) else data.get(key) or []

    lines = [*texts("declare"), *(f"given {text}" for text in texts("given"))]
    [claim] = claims_of_file("\n".join([*lines, f"prove {data['goal']}"]))
    return claim
