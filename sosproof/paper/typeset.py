r"""The ledger's LaTeX as MathML for the page, and as plain Unicode for a terminal.

It may use the macros \E, \pE, \tr, \eps, \T (transpose), and \< and \> for angle brackets.
"""

from __future__ import annotations

import html
import re
import unicodedata
from collections.abc import Callable, Container, Mapping
from functools import cache
from xml.etree.ElementTree import Element, SubElement, tostring

from latex2mathml.converter import convert_to_element

_MACROS = {
    "E": r"\operatorname{E}",
    "pE": r"\operatorname{pE}",
    "tr": r"\operatorname{tr}",
    "deg": r"\operatorname{deg}",
    "eps": r"\varepsilon ",
    "T": r"\top ",
    "<": r"\langle ",
    ">": r"\rangle ",
    **dict.fromkeys(("bigl", "bigr", "Bigl", "Bigr"), ""),  # browsers misplace a sized bracket
}
_AVERAGES = {"E": "E", "pE": "Ẽ"}
_RELATIONS, _SIGNS = set("=≠<>≤≥⪯⪰∈↦"), set("+−±·⋅")
_OPENING, _TIGHT = set("([{⟨,"), set("|‖/⟨⟩⊤′")
_ACCENTS = {"^": ("ˆ", "\u0302"), "~": ("˜", "\u0303"), "¯": ("¯", "\u0304")}
_RAISED = dict(zip("0123456789n⊤*", "⁰¹²³⁴⁵⁶⁷⁸⁹ⁿᵀ*", strict=True))
_LOWERED = dict(zip("0123456789ijkln+", "₀₁₂₃₄₅₆₇₈₉ᵢⱼₖₗₙ₊", strict=True))
# A note in a `.sos` file spells its symbols as the language does: `delta2 <= theta^2`.
_NAMES = "alpha beta gamma Gamma delta Delta eps eta theta kappa lambda mu rho sigma Sigma xi"
_LETTERS = dict(zip(_NAMES.split(), "αβγΓδΔεηθκλμρσΣξ", strict=True))
_SPELLED = {"<=": "≤", ">=": "≥", "^2": "²", "^3": "³", "^4": "⁴", " - ": " − "}
_WORD = re.compile(r"([A-Za-z]+)([0-9]*)(?![\w-])|\w+(?:[-.]\w+)*|[<>]=|\^\d+| - |.", re.DOTALL)
_ACTIVE = {"href", "style", "class", "id"}  # attributes that LaTeX commands could set
_UNBROKEN = 6  # the fewest symbols before a formula may wrap; twice as many within brackets


def prose_html(text: str, ids: Container[str] = ()) -> str:
    """Escaped prose, with MathML for what stands between dollar signs, and links to the `ids`."""

    def word(match: re.Match[str]) -> str:
        if match[0] in ids and not match[0].isalpha():  # an id such as "mean" is also a word
            return f'<a href="#{html.escape(match[0])}">{html.escape(match[0])}</a>'
        if match[1] in _LETTERS:
            return _LETTERS[match[1]] + "".join(map(_LOWERED.__getitem__, match[2]))
        return _SPELLED.get(match[0]) or html.escape(match[0])

    return _prose(text, lambda words: _WORD.sub(word, words), mathml)


def prose_text(text: str) -> str:
    return _prose(text, str, unicode)


def _prose(text: str, words: Callable[[str], str], math: Callable[[str], str]) -> str:
    parts = re.split(r"\$([^$]+)\$", text)
    return "".join((math if k % 2 else words)(part) for k, part in enumerate(parts))


def _parse(latex: str) -> Element:
    latex = latex.replace(r"\tilde{\mathbf{E}}", r"\pE ").replace(r"\mathbf{E}", r"\E ")
    expanded = re.sub(r"\\([A-Za-z]+|.)", lambda m: _MACROS.get(m[1], m[0]), latex)
    try:
        row: Element = convert_to_element(expanded)[0]
    except Exception:  # the converter's errors have no common class
        row = Element("mrow")
        SubElement(row, "mtext").text = html.escape(latex)
    for node in row.iter():
        node.attrib = {key: value for key, value in node.items() if key not in _ACTIVE}
        # The converter leaves its own entities, and the markup in any text, as they are.
        node.text = node.text and html.unescape(node.text)
    return row


@cache
def mathml(latex: str) -> str:
    """Several elements if it is long, since a browser wraps lines only between them."""
    row = _parse(latex)
    for node in row.iter():
        _tune(node)
    pieces, depth = [Element("math")], 0
    for node in row:
        if node.get("form") == "infix" and len(pieces[-1]) >= _UNBROKEN * (2 if depth else 1):
            pieces.append(Element("math"))
        pieces[-1].append(node)
        symbols = "".join(node.itertext())
        depth += sum(map(symbols.count, "([⟨")) - sum(map(symbols.count, ")]⟩"))
    return "".join(tostring(piece, "unicode", short_empty_elements=False) for piece in pieces)


def _tune(node: Element) -> None:
    """Give a node the spacing and shape that TeX would."""
    text = node.text or ""
    if text in _TIGHT:
        node.tag, node.attrib = "mi", {"mathvariant": "normal"}
        node.attrib |= {"class": "prime"} if text == "′" else {}
    elif node.tag == "mo" and text.isalpha():
        node.text = _AVERAGES.get(text, text)
        node.attrib = {"class": "average" if text in _AVERAGES else "word"}
        node.attrib |= {"lspace": "0.1em", "rspace": "0.12em"}
    elif node.tag == "mi" and len(text) == 1 and "GREEK CAPITAL" in unicodedata.name(text, ""):
        node.set("mathvariant", "normal")
    elif node.tag == "mover" and node[1].text in _ACCENTS:
        node.set("accent", "true")
        node[1].text, node[1].attrib = _ACCENTS[node[1].text][0], {"stretchy": "false"}
    elif node.tag == "mrow" and len(node) > 1 and all(map(_is_upright_letter, node)):
        node.tag, node.text, node[:] = "mi", "".join(node.itertext()), []
    elif node.tag in ("msup", "msubsup") and "".join(node[-1].itertext()) == "′":
        _raise_prime(node)
    for child, is_binary in _binaries(node).items():
        child.tag = "mo"
        child.set("form", "infix" if is_binary else "prefix")


def _raise_prime(node: Element) -> None:
    """The character is drawn raised already. As a superscript it would be too small to see."""
    base, *below, prime = node
    row = Element("mrow")
    row.extend((base, prime))
    node.tag, node[:] = "msub" if below else "mrow", [row, *below]


def _is_upright_letter(node: Element) -> bool:
    return node.get("mathvariant") == "normal" and (node.text or "").isalpha()


def _binaries(row: Element) -> dict[Element, bool]:
    """The relations and signs in a row, and whether each stands between two terms."""
    before = ["(", *(child.text or "" for child in row)]
    return {
        child: child.text in _RELATIONS or previous not in _OPENING | _RELATIONS
        for previous, child in zip(before, row, strict=False)
        if row.tag == "mrow" and child.text in _RELATIONS | _SIGNS
    }


def unicode(latex: str) -> str:
    text = " ".join(_flat(_parse(latex)).split())
    return re.sub(
        r"(?<=tr) (?=\()|(?<=[(\[⟨√½]) | (?=[)\]⟩,\[])|(?:(?<=[ (]\|)|(?<=^\|)) (?=p?E)", "", text
    )


def _flat(node: Element) -> str:
    binary = _binaries(node)
    parts = [f" {_flat(c)} " if binary.get(c) else _flat(c) for c in node]
    match node.tag, parts:
        case (("msub" | "msup" | "msubsup"), [base, *scripts]):
            below = scripts.pop(0) if node.tag != "msup" else ""
            above = "".join(scripts)
            primes = "'" * above.count("′")
            lowered = _script(below, _LOWERED, "_")
            shown = primes + lowered + _script(above.replace("′", ""), _RAISED, "^")
            return base.rstrip() + shown + base[len(base.rstrip()) :]
        case "mover", [base, accent]:
            return base + _ACCENTS.get(accent, (accent, accent))[1]
        case "mfrac", [above, below]:
            return "½" if (above, below) == ("1", "2") else f"({above}/{below})"
        case "msqrt", _:
            return "√" + _grouped("".join(parts), 2)
        case "mspace", _:
            return " "
    text = (node.text or "").replace("\xa0", " ")
    return f" {text} " if node.tag == "mo" and text.isalpha() else text + "".join(parts)


def _script(text: str, small: Mapping[str, str], mark: str) -> str:
    text = text.replace(" ", "")
    return (
        "".join(map(small.__getitem__, text))
        if set(text) <= set(small)
        else mark + _grouped(text, 1)
    )


def _grouped(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"({text})"
