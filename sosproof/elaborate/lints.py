"""Lints: names that have a reading in the language, but were probably meant otherwise.

Declaring a name settles what it is, so that is always a way out.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches

from sosproof.elaborate.names import Finding, Namespace
from sosproof.errors import InputError
from sosproof.syntax import tree as s
from sosproof.syntax.expressions import NOT_POLYNOMIAL
from sosproof.syntax.lexer import Token

DECLARE = "declare 'var {}' if it is a variable of its own"
# Nobody writes 1e for 1*e, so `1e-9` is always a number.
LIKE_A_SUM = re.compile(r"(?!1[eE])([0-9.]+)([eE])([+-])([0-9]+)")
_KEYWORDS = ("var", "param", "let", "index", "given", "prove", "in")
_FUNCTION = re.compile(
    "(?i:(?:arc|a)?(?:sin|cos|tan|cot)h?|sqrt|cbrt|exp|log|floor|ceil|prod|sum|det|abs)|ln|[ΣΠ](?=.)"
)
OPERATOR = re.compile(rf"(?:{_FUNCTION.pattern})|(?i:max|min|var|cov|pr|tr|trace|norm|eye)|[𝔼ℙẼÊ]")
_PROPERTIES = re.compile(
    "(?i:p[s]?d|spd|sym|symmetric|diagonal|orthogonal|orthonormal|invertible|unit|hermitian|reals?"
    "|int|integers?|natural|bool|boolean|binary|pos|positive|negative|non(?:neg|pos|zero).*"
    "|complex|rational|even|odd|skew.*|anti_?sym.*|(?:semi)?definite|normali[sz]ed|const(?:ant)?)"
)
_WORDS = re.compile(
    "(?i:prove|show|given|assume|suppose|let|if|then|not|and|or|where|for|forall|exists"
    "|m(?:in|ax)imi[sz]e)"
)
_CONSTANTS = ("π", "pi", "Pi", "PI", "inf", "Inf", "infty", "infinity", "oo", "nan")
_GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθικλμνξοπρστυφχψω"
} | {"eps": "ε", "varepsilon": "ε", "lam": "λ", "sig": "σ"}
_SAME_GLYPHS = str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧο", "ABEZHIKMNOPTYXo")
_NEAR_GLYPHS = str.maketrans("ανρχκωυιlIO", "avpxkwui110", "_[],")
_ESCAPED_COMMAND = re.compile(
    "(\t(?:au|heta|imes|ilde|op)|\n(?:u|eq?|abla)|\r(?:ho|ight|angle)|\f(?:rac|orall))(?![a-z])"
)
_KEYS = {
    "given": "given hypotheses hypothesis hyps assume assumptions constraints conditions premises"
    " where subject_to such_that s.t. if assuming suppose",
    "declare": "declare declarations decl variables vars var params param let index indices"
    " definitions",
    "degree_limit": "degree_limit degree max_degree deg",
    "goal": "goal prove",
}
_MEANT_KEYS = {word: key for key, words in _KEYS.items() for word in words.split()}


def require_sane(
    names: Namespace, declarations: Iterable[s.Declaration], is_about_pe: bool
) -> None:
    """Refuse a reading under which even a proof would mislead."""
    for name in names.only_applied.values():
        raise name.error(
            f"'{name.text}(...)' looks like a function, but it is not a built-in one here; "
            f"for a product write {name.text}*(...), and for an average E[i](...)"
        )
    for node in names.doubtful:
        if isinstance(node, s.Power) and (doubt := about_name(node.base.at, names.values)):
            raise doubt
        if (match := LIKE_A_SUM.fullmatch(node.at.text)) and match[2] in names.values:
            number, letter, sign, exponent = match.groups()
            raise node.at.error(
                f"'{node.at.text}' could mean {number}*{letter} {sign} {exponent} "
                f"or {number}*10^{sign.strip('+')}{exponent}; write one of these"
            )
    for keyword, word in _keywords_as_names(names, declarations) if is_about_pe else ():
        if {keyword.text, word.text} == {"var", "param"}:
            raise word.error(_about_keyword(keyword, word))


def about_name(name: Token, known: Collection[str]) -> InputError | None:
    """An undeclared `xy` beside `x` and `y`, or a `sin` with no argument in brackets."""
    if way_out := NOT_POLYNOMIAL.get(name.text):
        question = f"{name.text} is not a polynomial; {way_out}"
    elif name.text in ("sqrt", "abs", "min", "max"):
        question = f"write {name.text}(...) with brackets"
    elif factors := _split(name.text, known):
        question = f"did you mean {'*'.join(factors)} by '{name.text}'? Write the *"
    else:
        return None
    return name.error(f"{question}, or {DECLARE.format(name.text)}")


def questions(names: Namespace) -> Iterator[Finding]:
    """Undeclared names into which an index, an exponent or a transpose has run, as in `xᵢ`."""
    for name, token in names.undeclared.items():
        if meant := _run_together(name, names) if name == token.text else None:
            message = f"did you mean {meant} by '{name}'? Write that, or {DECLARE.format(name)}"
            yield Finding(token, message, is_question=name not in _GREEK)


def _run_together(name: str, names: Namespace) -> str | None:
    for k in range(1, min(len(name), 40)):
        stem, end = name[:k], unicodedata.normalize("NFKC", name[k:])
        form, rank = unicodedata.decomposition(name[k]), _rank(stem, names)
        if name[k] == "ᵀ" or (rank and end in ("T", "_T")):
            return f"{stem}.T" + f" @ {end[1:]}" * (name[k] == "ᵀ" and len(end) > 1)
        if form.startswith("<super>") and name[k] not in "ªº":
            return f"{stem}^{end}"
        if (form.startswith("<sub>") or len(end) <= rank) and all(i in names.indices for i in end):
            return f"{stem}[{','.join(end)}]"
    return "an exponent" if re.match("[ᐟʰ-ʸᴬ-ᵡᶜ-ᶻ]", name) else None


def _rank(name: str, names: Namespace) -> int:
    return len(names.values[name].formals) if name in names.values else 2 * (name == "δ")


def _split(word: str, names: Collection[str]) -> list[str] | None:
    """`word` as other names run together, if it is."""
    prefixes: dict[int, list[str]] = {0: []}
    for start in range(min(len(word), 40)):
        for stop in range(start + 1, min(len(word), 40) + 1) if start in prefixes else ():
            if word[start:stop] != word and word[start:stop] in names:
                prefixes.setdefault(stop, [*prefixes[start], word[start:stop]])
    return prefixes.get(len(word))


def notices(
    names: Namespace, declarations: Sequence[s.Declaration], assertions: Iterable[s.Assertion]
) -> Iterator[str]:
    raised = {node.base.at.text for node in names.doubtful if isinstance(node, s.Power)}
    for name, token in names.undeclared.items():
        if name != token.text:  # `cost[0]` cannot be declared, so only another name can help
            if OPERATOR.fullmatch(token.text):
                yield token.notice(f"'{name}' is read as one real variable; rename it if so")
        elif doubt := about_name(token, names.values):
            yield str(doubt)
        elif _run_together(name, names):
            continue
        elif other := _other_reading(name, names, name in raised):
            yield token.notice(
                f"'{name}' is read as one real variable, not as {other}; "
                f"declare 'var {name}' if that is meant"
            )
    for node in names.doubtful:
        text = node.at.text
        if isinstance(node, s.Name):
            yield node.at.notice(
                f"'{text}(...)' is read as {text}*(...): an abbreviation takes no arguments"
            )
        elif isinstance(node, s.Number):
            tail = text[text.lower().index("e") :]
            if known := next((n for n in (tail, tail[0]) if n in names.values), None):
                yield node.at.notice(f"'{text}' is read as a number, which has no '{known}' in it")
    for keyword, word in _keywords_as_names(names, declarations):
        yield word.notice(_about_keyword(keyword, word))
    lists = [line.members for line in declarations if isinstance(line, s.Families)]
    for member in (member for members in lists if len(members) > 1 for member in members):
        if _PROPERTIES.fullmatch(name := member.at.text) and name not in names.used:
            yield member.at.notice(
                f"'{name}' is read as one more name; the marks are 'symmetric' and 'psd', "
                "and any other property goes in a 'given'"
            )
    for line in assertions:
        lists += [line.quantifier.members] if line.quantifier else []
        if line.label and line.label.at.text in names.symbols:
            yield line.label.at.notice(f"'{line.label.at.text}:' is read as a label")
        yield from _outside_pe(line, names)
    yield from _unmarked_matrices(lists)
    yield from _look_alikes(names)


def _outside_pe(line: s.Assertion, names: Namespace) -> Iterator[str]:
    """In `pE(x) <= eps`, an undeclared eps is a `var`, which varies as x does."""

    def outside(node: s.Expression) -> Iterator[s.Expression]:
        yield node
        for child in s.children(node) if not _is_pe(node) else ():
            yield from outside(child)

    bound = {member.at.text for member in line.quantifier.members} if line.quantifier else set()
    for link in line.links:
        parts = [*outside(link.left), *outside(link.right)]
        found = {p.at.text: p.at for p in reversed(parts) if isinstance(p, s.Name)}
        if any(map(_is_pe, parts)):
            for name in sorted(found.keys() & names.undeclared.keys() - bound):
                yield found[name].notice(
                    f"'{name}' stands outside pE, but is read as a var and not as a constant; "
                    f"declare 'param {name}' or 'var {name}'"
                )


def _is_pe(node: s.Expression) -> bool:
    return isinstance(node, s.Binder) and node.at.text == "pE"


def _other_reading(name: str, names: Namespace, is_raised: bool) -> str | None:
    """What else an undeclared name may stand for."""
    if name.endswith("'") and _rank(name[:-1], names) in (1, 2):
        return f"the transpose {name[:-1]}.T"
    if _rank(stem := name.rstrip("0123456789₀₁₂₃₄₅₆₇₈₉_"), names):
        return f"an entry or a power of {stem}"
    if name in ("n", "N", "m", "d") and names.sorts:
        return f"the size {' or '.join(names.sorts)}"
    if name in _CONSTANTS or (name in ("e", "i", "I") and len(names.symbols) == 1):
        return "a constant"
    if _WORDS.fullmatch(name):
        return "a word"
    if _FUNCTION.match(name) and not re.match(r"[a-zA-Z]+_|[a-z]{7}", name):
        return "a function"
    if len(name) == 1 or name.lower().rstrip("0123456789₀₁₂₃₄₅₆₇₈₉'") in _GREEK:
        return None
    if (numbered := re.fullmatch(r"(.+?)([0-9]+)", name)) and numbered[1] in names.values:
        return f"{numbered[1]}*{numbered[2]} or {numbered[1]}^{numbered[2]}"
    parts = re.findall(r"[^\W\d_₀-₉][\d'₀-₉]*", name)
    if "".join(parts) == name and len(parts) > 1:
        has_known_end = parts[0] in names.values or parts[-1] in names.values
        if len(parts) == 2 or (len(parts) == 3 and (is_raised or has_known_end)):
            return "*".join(parts)
    for k in range(1, min(len(name), 12)):
        ends = name[:k], name[k:]
        if all(end in names.values or end in _GREEK or len(end) == 1 for end in ends):
            return "*".join(ends) if name.isalpha() else None
    return None


def _keywords_as_names(
    names: Namespace, declarations: Iterable[s.Declaration]
) -> Iterator[tuple[Token, Token]]:
    """As in `param eps, var x`, where `var` is declared and never used."""
    for line in declarations:
        for member in line.members[:-1] if isinstance(line, s.Families) else ():
            if member.at.text in _KEYWORDS and member.at.text not in names.used:
                yield line.at, member.at


def _about_keyword(keyword: Token, word: Token) -> str:
    return (
        f"'{word.text}' is read as a name here, and the names after it as {keyword.text}s; "
        "put each declaration on a line of its own, or separate them with ;"
    )


def _unmarked_matrices(lists: Iterable[Sequence[s.Family]]) -> Iterator[str]:
    for members in lists:
        if (last := members[-1]).mark:
            for first in members:
                if not first.mark and len(first.sizes) > len({n.text for n in first.sizes}) == 1:
                    yield first.at.notice(
                        f"'{last.mark}' marks only the name before it, so '{last.at.text}' is "
                        f"{last.mark} and '{first.at.text}' is not; mark each, or use two lines"
                    )


def _look_alikes(names: Namespace) -> Iterator[str]:
    """Two names that print alike, or two spellings of one name of which one is undeclared."""
    glyphs: dict[str, str] = {}
    spellings: dict[str, str] = {}
    has_latin = any(name.isascii() for name in names.values)
    for name in (*names.values, *names.indices):
        glyph = unicodedata.normalize("NFKC", name).translate(_SAME_GLYPHS)
        spelling = re.sub("[a-z]+", lambda word: _GREEK.get(word[0], word[0]), glyph)
        twin = glyphs.setdefault(glyph, name)
        if twin == name:
            twin = spellings.setdefault(spelling.translate(_NEAR_GLYPHS), name)
            twin = twin if name in names.undeclared or twin in names.undeclared else name
        if twin != name and not (twin.endswith("]") and twin.split("[")[0] == name.split("[")[0]):
            yield f"{_spelled(twin)} and {_spelled(name)} look alike, but are two different names"
        elif any(map(_is_foreign, name)) and (has_latin or name in names.undeclared):
            yield f"{_spelled(name)} is a name of its own, whichever letter it looks like"


def _is_foreign(character: str) -> bool:
    """Whether it is from an alphabet that has letters which pass for Latin or Greek ones."""
    base = unicodedata.normalize("NFD", character)[0]
    usual = ("GREEK", "COMBINING", "SUBSCRIPT", "CJK", "HANGUL", "HIRAGANA", "KATAKANA")
    return not (base.isascii() or base == "ℓ" or unicodedata.name(base, "").startswith(usual))


def _spelled(name: str) -> str:
    letters = [unicodedata.name(c, "unnamed").lower() for c in name if not c.isascii()]
    return f"'{name}' ({letters[0]})" if letters else f"'{name}'"


def about_escapes(texts: Iterable[str]) -> Iterator[str]:
    r"""In a string of JSON or Python, `\nu` is a line break and a `u`."""
    for found in (found for text in texts for found in _ESCAPED_COMMAND.findall(text)):
        command = found.encode("unicode_escape").decode().replace("x0c", "f")
        yield f"{command} is read as white space and the name '{found[1:]}'; LaTeX is not read here"


def about_keys(data: Mapping[str, object]) -> Iterator[str]:
    """The keys of a problem's JSON object that are ignored, but look meant."""
    for key in data.keys() - _KEYS.keys() - ({"degree"} if "verdict" in data else set()):
        for word in get_close_matches(str(key).strip().lower(), _MEANT_KEYS, 1, 0.8):
            yield f'the key "{key:.40}" is ignored; did you mean "{_MEANT_KEYS[word]}"?'
        if key == "timeout":
            yield 'the key "timeout" is ignored; use the option --timeout'
