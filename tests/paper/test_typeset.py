import re
from xml.etree import ElementTree

import pytest

from sosproof.paper.typeset import mathml, prose_html, prose_text


@pytest.mark.parametrize(
    ("latex", "text"),
    [
        (r"(\pE pq)^2 \le \pE p^2 \cdot \pE q^2", "(pE pq)² ≤ pE p² · pE q²"),
        (r"|\E a\<x,v\>| \le 2\eps", "|E a⟨x,v⟩| ≤ 2ε"),
        (r"w'_ix'_i = -v^\T\Sigma_0v", "w'ᵢx'ᵢ = −vᵀΣ₀v"),
        (r"\sqrt{a+b}+\sqrt R", "√(a + b) + √R"),
        (r"\Sigma^{-1/2}", "Σ^(−1/2)"),
    ],
)
def test_terminal_text(latex, text):
    assert prose_text(f"so ${latex}$.") == f"so {text}."


def test_markup_in_prose_and_in_mathematics_is_escaped():
    page = prose_html(r"<b> & $a < b \text{<script> & x}$ for $5")
    assert "<b>" not in page
    assert "<script>" not in page
    assert "<script>" in "".join(ElementTree.fromstring(f"<p>{page}</p>").itertext())


def test_a_long_formula_can_wrap_and_loses_nothing():
    terms = [f"x_{k}" for k in range(10)]
    pieces = ElementTree.fromstring(f"<p>{mathml('+'.join(terms))}</p>")
    assert len(pieces) > 1
    assert "".join(pieces.itertext()) == "+".join(terms).replace("_", "")


def test_a_note_has_its_symbols_spelled_and_its_ids_linked():
    page = prose_html("So delta2 <= theta^2, by sigma2-bound and beta-x.", ["sigma2-bound", "by"])
    assert page == 'So δ₂ ≤ θ², by <a href="#sigma2-bound">sigma2-bound</a> and beta-x.'


@pytest.mark.parametrize("latex", [r"\frac{", "x^", r"\left(", "a_b_c", "{", " ", r"\sqrt", "<b>^"])
def test_broken_latex_does_not_stop_a_report(latex):
    assert prose_text(f"so ${latex}$").startswith("so")
    assert "<b>" not in prose_html(f"${latex}$")


def test_latex_cannot_make_a_link_or_a_style():
    page = prose_html(r"$\href{javascript:go()}{x} \style{position:fixed}{y}$")
    assert not re.search("href=|style=", page)
