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
