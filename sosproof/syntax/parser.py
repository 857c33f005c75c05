"""The parser of relations, declarations, proofs and whole `.sos` files."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from sosproof.syntax import slips
from sosproof.syntax import tree as s
from sosproof.syntax.expressions import ExpressionParser
from sosproof.syntax.lexer import RELATIONS, Token

VERSION = 2
_DECLARATIONS = ("index", "var", "param", "let", "pE")
_IN_LEMMA = (*_DECLARATIONS, "given", "have", "use", "prove")
_IN_FILE = (*_IN_LEMMA, "lemma", "import")
_IN_PROOF = ("index", "let", "have", "use", "suppose", "case", "show", "contradiction")


class Parser(ExpressionParser):
    def file(self) -> tuple[s.Item, ...]:
        if self.accept_word("version"):
            version = self.peek()
            if self._integer() > VERSION:
                raise version.error(
                    f"this file has .sos version {version.text}, and this sosproof reads up to "
                    f"version {VERSION}; upgrade sosproof"
                )
            self._end_line()
        return self._items(_IN_FILE, "")

    def declarations(self) -> list[s.Declaration]:
        return [item for item in self._items(_DECLARATIONS, "") if isinstance(item, s.Declaration)]

    def formula(self, keyword: str) -> s.Assertion | s.Expression:
        if any(token.kind in RELATIONS for token in self.tokens):
            return self.finish(self.assertion(self.peek()._replace(text=keyword)))
        return self.finish(self.scanned())

    def _items(self, keywords: tuple[str, ...], *closers: str) -> tuple[s.Item, ...]:
        items: list[s.Item] = []
        while self.peek().text not in closers:
            notes = []
            while note := self.accept("note"):
                key, _, value = note.text[1:].partition(" ")
                notes.append((key, value.strip()))
                self.accept("newline")
            keyword = self.accept_word(*(("prove",) if notes else keywords))
            if keyword is None or keyword.text not in keywords:
                words = ["prove"] if notes else [*keywords, *filter(None, closers)]
                raise self.unexpected(f"a line that starts with {', '.join(words)}")
            if keyword.text == "case":
                # The second case runs to the end of the enclosing proof.
                return (*items, self._cases(keyword, closers))
            if keyword.text in ("given", "have", "prove", "suppose"):
                items.append(self.assertion(keyword)._replace(notes=tuple(notes)))
            else:
                items.append(self._item(keyword))
            self._end_line()
        return tuple(items)

    def _end_line(self) -> None:
        if self.peek().kind != "end":
            self.expect("newline", "an operator or the end of the line")

    def _item(self, keyword: Token) -> s.Item:
        match keyword.text:
            case "import":
                return s.Import(self.expect("string", "a file name in double quotes"))
            case "lemma":
                name = self.expect("name", "the lemma's name")
                self._end_line()
                items = self._items(_IN_LEMMA, "end")
                self.take()
                return s.Lemma(name, items)
            case "use":
                name = self.expect("name", "a name for this use of the lemma")
                self.expect("==", "'='")
                return s.Use(name, self.instance(self.expect("name", "a lemma")))
            case "show" | "contradiction":
                why = self._by()
                if why is None:
                    raise self.unexpected("'by' and a reason")
                return s.Finish(keyword, why)
        return self._declaration(keyword)

    def _declaration(self, keyword: Token) -> s.Declaration:
        if keyword.text == "let":
            return self.definition()
        if keyword.text == "pE":
            if not self.accept_word("degree"):
                raise self.unexpected("'degree', as in: pE degree 4")
            degree = self._integer()
            return s.Degree(keyword, degree, self._integer() if self.accept_word("products") else 1)
        members = self._members()
        if keyword.text != "index":
            return s.Families(keyword, members)
        if any(member.sizes or member.mark for member in members):
            raise keyword.error("an index is a plain name, as in: index i j : n")
        self.expect(":", "':' and a size, as in: index i j : n")
        sort = self.expect("name", "the name of a size, since a statement is about every size")
        return s.Indices(keyword, tuple(member.at for member in members), sort)

    def _members(self, *stops: str) -> tuple[s.Family, ...]:
        members: list[s.Family] = []
        while (
            not members
            or self.accept(",")
            or (self.peek().kind == "name" and self.peek().text not in stops)
        ):
            name, sizes = self.expect("name", "a name"), self.indices()
            mark = self.accept_word("symmetric", "psd")
            mark = mark and (self.accept_word("psd") or mark)
            members.append(s.Family(name, sizes, mark.text if mark else ""))
        return tuple(members)

    def _integer(self) -> int:
        if (
            not (self.peek().text.isdigit() and self.peek().kind == "number")
            or len(self.peek().text) > 9
        ):
            raise self.unexpected("a whole number")
        return int(self.take().text)

    def assertion(self, keyword: Token) -> s.Assertion:
        """`label: forall v: a <= b by ... <= c by ...`. Commas may separate several chains."""
        label, count = None, len(self.notices)
        if self.peek().kind == "name" and self._heading().kind == ":" and not self._is_quantified():
            label = s.Name(self.take(), self.indices())
            self.expect(":")
            self.notices += slips.in_label(label)
            self.accept("newline")
        quantifier = self._quantifier() if self._is_quantified() else None
        links = self._relations(justified=keyword.text in ("have", "prove"))
        self.notices += slips.in_goal(links) if keyword.text == "prove" else ()
        line = s.Assertion(keyword, label, links, quantifier=quantifier)
        self.notices += slips.in_quantifier(line)
        return line._replace(notices=self.notices_since(count))

    def _heading(self, *stops: str) -> Token:
        """The token after the names and indices that follow the next one."""
        ahead = 1
        while (token := self.peek(ahead)).kind in (
            "[",
            "name",
            ",",
            "]",
        ) and token.text not in stops:
            ahead += 1
        return token

    def _is_quantified(self) -> bool:
        is_word = self.peek().text in ("forall", "sos") and self.peek(1).kind == "name"
        return is_word and self._heading("with").text in (":", "with")

    def _quantifier(self) -> s.Quantifier:
        word, members = self.take(), self._members("with")
        conditions = self._relations(justified=False) if self.accept_word("with") else ()
        if conditions and word.text == "sos":
            raise word.error("'sos' takes no conditions; use 'forall ... with'")
        self.expect(":", "':' before the relation")
        self.accept("newline")
        return s.Quantifier(word, members, conditions)

    def _relations(self, justified: bool) -> tuple[s.Link, ...]:
        links = self._listed(justified)
        while self.accept(","):
            around = self.tokens[self.position - 2 : self.position + 1]
            more = self._listed(justified)
            self.notices += slips.at_comma(around, links[-1], more[0])
            links += more
        return links

    def _listed(self, justified: bool) -> tuple[s.Link, ...]:
        """A chain, or one relation about several names, as in `a, b, c > 0`."""
        names = []
        while self.peek().kind == "name" and self._after_indices().kind == ",":
            names.append(s.Name(self.take(), self.indices()))
            self.take()
        links = self._chain(justified)
        if names and (len(links) > 1 or not isinstance(links[0].left, s.Name)):
            raise names[0].at.error("a list of names takes one relation, as in: a, b, c > 0")
        return (*(links[0]._replace(left=name) for name in names), *links)

    def _after_indices(self) -> Token:
        """The token after the next name and its indices."""
        if self.peek(1).kind != "[":
            return self.peek(1)
        ahead = 2
        while self.peek(ahead).kind in ("name", "number", ","):
            ahead += 1
        return self.peek(ahead + 1)

    def _chain(self, justified: bool) -> tuple[s.Link, ...]:
        left = self.scanned()
        links: list[s.Link] = []
        distinct: list[s.Tokens] = []
        while sign := self.accept(*RELATIONS):
            slips.require_no_bracket(self.tokens, self.position - 1)
            right = self.scanned(is_side=True)
            words = ["for"]
            while self.accept_word(*words):
                distinct.append(self._different())
                words = ["for", "and"]
            links.append(s.Link(sign, left, right, self.justification() if justified else None))
            left = right
        if not links:
            raise self.unexpected("a relation: >=, >, <=, <, == or !=")
        if len(links) > 1 and any(link.at.kind == "!=" for link in links):
            raise links[1].at.error("!= cannot be chained; state each relation on its own")
        return tuple(link._replace(distinct=tuple(distinct)) for link in links)

    def _different(self) -> s.Tokens:
        if self.peek().text in ("all", "every", "each", "any") and self.peek(1).kind == "name":
            raise self.peek().error(
                "a free name or index already means every value; "
                "for a hypothesis about every v, start it with 'forall v[d]:'"
            )
        return self.distinct_indices()

    def justification(self) -> s.By | s.Proof | s.Counterexample | None:
        if self.peek().kind == "newline" and self.peek(1).text in ("proof", "counterexample"):
            self.take()
        if start := self.accept_word("proof"):
            self._end_line()
            with self.nested(start):
                items = self._items(_IN_PROOF, "qed")
            self.take()
            return s.Proof(start, items)
        if start := self.accept_word("counterexample"):
            return self._counterexample(start)
        return self._by()

    def _counterexample(self, start: Token) -> s.Counterexample:
        def is_by() -> bool:
            return self.peek().text == "by" and self.peek(1).kind == "name"

        pairs = self.separated(self._value) if self.peek().kind == "name" and not is_by() else ()
        values = [(key, value) for key, value in pairs if isinstance(key, str)]
        if len(dict(values)) < len(values):
            raise start.error("this counterexample gives one name two values")
        moments = tuple((key, value) for key, value in pairs if not isinstance(key, str))
        cited = self.accept_word("by") if is_by() else None
        lemmas = self.separated(lambda: self.expect("name", "a lemma")) if cited else ()
        return s.Counterexample(start, dict(values), moments, lemmas)

    def _by(self) -> s.By | None:
        start = self.accept_word("by")
        if start is None:
            return None
        self.accept("newline")
        self.in_reason = True
        reasons, divisor = self.separated(self.expression), None
        if self.accept_word("dividing"):
            if not self.accept_word("by"):
                raise self.unexpected("'by' after 'dividing'")
            divisor = self.expression()
        self.in_reason = False
        return s.By(start._replace(stop=self.peek(-1).stop), reasons, divisor)

    def _value(self) -> tuple[str | s.Expression, object]:
        name, numbers = self.expect("name", "a name"), self.indices()
        if name.text == "pE" and not numbers and self.accept("("):
            monomial = self.expression()
            self.expect(")")
            self.expect("==", "'='")
            return monomial, self._table()
        self.expect("==", "'='")
        position = f"[{','.join(number.text for number in numbers)}]" if numbers else ""
        return name.text + position, self._table()

    def _table(self) -> object:
        if self.peek().kind == "[":
            return list(self.bracketed(self._table))
        text = ("-" if self.accept("-") else "") + self.expect("number", "a number").text
        return f"{text}/{self.expect('number', 'a number').text}" if self.accept("/") else text

    def _cases(self, keyword: Token, closers: tuple[str, ...]) -> s.CaseSplit:
        condition = self.assertion(keyword)
        self._end_line()
        with self.nested(keyword):
            if_so = self._items(_IN_PROOF, "otherwise", "qed")
            if not (otherwise := self.accept_word("otherwise")):
                raise self.unexpected(f"'otherwise' for the case on line {keyword.line}")
            name = self.accept("name") or otherwise
            self._end_line()
            return s.CaseSplit(keyword, condition, if_so, name, self._items(_IN_PROOF, *closers))


def parse_file(text: str, source: str = "") -> tuple[s.Item, ...]:
    return Parser(text, source, is_file=True).file()


def parse_assertion(
    keyword: str, text: str, source: str = "", names: Collection[str] = ()
) -> s.Assertion:
    """Parse what follows `given` or, for the keyword "goal", a chain with no proof."""
    parser = Parser(text, source, names)
    return parser.finish(parser.assertion(parser.peek()._replace(text=keyword)))


def parse_formula(
    text: str, source: str = "", names: Collection[str] = ()
) -> s.Assertion | s.Expression:
    """Parse relations if the text has a relation sign, and otherwise an expression."""
    return Parser(text, source, names).formula("given")


def parse_declarations(texts: Sequence[str]) -> tuple[s.Declaration, ...]:
    lines = (Parser(text, f"declare {k}").declarations() for k, text in enumerate(texts, 1))
    return tuple(declaration for line in lines for declaration in line)


def parse_question(declare: Sequence[str], given: Sequence[str], goal: str) -> s.Question:
    lines = [Parser(text, f"declare {k}") for k, text in enumerate(declare, 1)]
    facts = [Parser(text, f"given {k}") for k, text in enumerate(given, 1)]
    parser = Parser(goal, "goal")
    for each in (*lines, *facts):
        parser.taken |= each.taken
        each.taken = parser.taken
    declarations = tuple(declaration for line in lines for declaration in line.declarations())
    hypotheses = tuple(f.finish(f.assertion(f.peek()._replace(text="given"))) for f in facts)
    formula = parser.formula("goal")
    hidden = (notice for text in (*declare, *given, goal) for notice in slips.in_comments(text))
    return s.Question(declarations, hypotheses, formula, (*parser.notices, *hidden))
