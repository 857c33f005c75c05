"""LaTeX for papers and for notebooks."""

import html
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from latex2mathml.converter import convert

import sosproof
from sosproof.elaborate.scope import Scope
from sosproof.export import to_latex
from sosproof.paper.page import _formula
from sosproof.render.escaping import literal
from sosproof.render.latex import Typesetter, latex
from sosproof.render.linebreaks import broken, unbroken, width
from sosproof.syntax.expressions import parse_expression
from sosproof.syntax.parser import Parser
from tests import oracle

RULES = Path(__file__).with_name("rules.sos")
MOTZKIN = "x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1 >= 0"
LONG = " + ".join(f"{7**k}/{3**k}*x{k}*y{k % 3}^2" for k in range(1, 70))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 <= x1 < 2/3", r"0 \le x_{1} < \frac{2}{3}"),
        ("a - (b - c)*(-d)", "a - (b - c) (-d)"),
        ("(x/2)^2*3", r"\Bigl(\frac{x}{2}\Bigr)^{2} \cdot 3"),
        ("eps*μ'[a]^2 != 1e-9", r"\varepsilon {\mu^{\prime}_{a}}^{2} \ne 10^{-9}"),
        ("sum[a](v[a])*t", r"\Bigl(\sum_{a} v_{a}\Bigr) t"),
        ("t*sum[a](v[a] + 1)", r"t \sum_{a} (v_{a} + 1)"),
        ("pE(E[i](p[i]))", r"\tilde{\mathbf{E}}\bigl[\mathbf{E}_{i}[p_{i}]\bigr]"),
        ("mean*x > 0, y > 0", r"\mathrm{mean} \cdot x > 0,\quad y > 0"),
    ],
)
def test_text_keeps_its_meaning(text, expected):
    assert latex(text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "forall t with 0 <= t <= 1: t >= x",
            r"\forall t\; \text{with } 0 \le t \le 1{:}\;\; t \ge x",
        ),
        (
            "sos P[d,d] symmetric: u @ P @ u >= 0",
            r"\text{SoS in } P \in \mathbf{R}^{d \times d}\text{ symmetric}"
            r"{:}\;\; u^{\top} P u \ge 0",
        ),
        ("u[a]*u[b] == 0 for a != b", r"u_{a} u_{b} = 0\quad \text{for } a \ne b"),
        ("u.T @ A @ u.T", r"u^{\top} A u"),
        ("A @ u @ A", r"A \cdot u \cdot A"),
        ("A.T @ A << eye(d)", r"A^{\top} A \preceq I_{d}"),
        ("(x + y)^2/(x - y) + x^(2/3)", r"\frac{(x + y)^{2}}{x - y} + x^{2/3}"),
    ],
)
def test_arrays_and_quantifiers_keep_their_meaning(text, expected):
    assert latex(text, Scope.parsed(["index a b : d", "var A[d,d] u[d]"])) == expected


def test_a_claim_is_typeset_with_all_of_its_conditions():
    source = """
        index i j : n
        var P[n,n] psd
        param c
        given h: forall t with t >= 0: t + sqrt(c) >= 1
        given P[i,j] == 0 for i != j
        prove sos v[n]: v @ P @ v >= 0 by P.psd(v := v)
    """
    report = sosproof.check(source)
    for shown in (
        to_latex(source),
        report._repr_latex_(),
        report.claims[0].certificate._repr_latex_(),
    ):
        for part in (r"\forall t", r"t \ge 0", r"i \ne j", "and PSD", "{domain}", "SoS in"):
            assert part in shown


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("<u, v> <= norm(u)*|t| for i != j", "⟨u,v⟩≤‖u‖|t|fori≠j"),
        (">> outer(u, u)", "⪰uu⊤"),
        ("< 1 for i != j", "<1fori≠j"),
        ("forall t with t > 0: t >= x", "∀twitht>0:t≥x"),
    ],
)
def test_the_page_typesets_each_form(text, shown):
    assert re.sub(r"\s", "", html.unescape(re.sub("<[^>]*>", "", str(_formula(text))))) == shown


def test_reasons():
    why = Parser("by h1*x^2, f(p[i] := q[i]) dividing by 1 - c").justification()
    shown = unbroken(Typesetter().reason(why))
    assert shown == r"h_{1} x^{2},\; \mathrm{f}(p_{i} := q_{i}),\; \text{dividing by } 1 - c"


def test_names_that_would_look_alike_are_told_apart():
    names = ["x1", "x_1", "x₁", "x[1]", "alpha", "α", "eps", "ε"]
    assert len({Typesetter(names).name(name) for name in names}) == len(names)


@given(st.text())
def test_no_character_is_a_command(text):
    shown = literal(text)
    assert shown.isascii()
    assert shown.count("{") == shown.count("}")
    assert not re.search(r"[$%&#~]|\\\\|(?<!\\)_|\\(input|def|end|write)", shown)


@settings(max_examples=40)
@given(oracle.trees(pe=True))
def test_breaking_loses_nothing(tree):
    text = oracle.text(tree)
    lines = broken(Typesetter().expression(parse_expression(text)), 30)
    assert all(width(line) <= 32 for line in lines)
    assert re.sub(r"\\cdot| ", "", "".join(lines)) == re.sub(r"\\cdot| ", "", latex(text))
    assert "\\" not in convert(latex(text))


def test_each_step_has_its_reason_and_degree():
    lines = to_latex(RULES, "chain").splitlines()
    assert lines[3:8] == [
        r"\begin{align*}",
        r"  (\mathrm{boolean})\;\; w^{2} &= w &&  && \text{given} \\",
        r"  0 &\le w && \text{by } w^{2},\; \mathrm{boolean} && \text{degree 2} \\",
        r"   &\le 1 && \text{by } (1 - w)^{2},\; \mathrm{boolean} && \text{degree 2}",
        r"\end{align*}",
    ]
    assert r"\text{reals only}" in to_latex(RULES, "division")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_it_compiles_with_amsmath_alone_and_fits_the_page(tmp_path):
    sources = [
        RULES,
        RULES.parent.parent / "language" / "notation.sos",
        sosproof.prove(MOTZKIN),
        sosproof.prove(MOTZKIN, degree=6),
        f"prove ({LONG})^2 >= 0 by ({LONG})^2",
        "prove é_ж: (x # \\oops $ %\n)^2*θ̂^2 >= 0 by x^2*θ̂^2",
    ]
    body = "".join(map(to_latex, sources))
    assert body.isascii()
    assert not re.search("(?<!l)oops", body)
    preamble = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    (tmp_path / "a.tex").write_text(f"{preamble}\n{body}\\end{{document}}")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "a.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout


def test_notebooks_get_mathematics_for_evidence_and_text_for_the_rest():
    proved, refuted = sosproof.prove("x^2 + 1 >= 2*x"), sosproof.prove("x^2 >= x", ["2*x == 1"])
    assert "proved at degree 2" in proved._repr_latex_()
    assert r"x^{2} + 1 &\ge 2 x" in proved._repr_latex_()
    assert proved.certificate._repr_latex_() == sosproof.check(proved)._repr_latex_()
    assert r"\text{at } x = \frac{1}{2}" in refuted._repr_latex_()
    assert r"\text{with equality at } x = 1" in sosproof.bound("x^2 - 2*x")._repr_latex_()
    assert sosproof.prove("x +")._repr_latex_() is None
    assert sosproof.check("prove x >= 0 by x^2")._repr_latex_() is None


def test_a_long_proof_is_cut_short_in_a_notebook():
    shown = sosproof.check(f"prove ({LONG})^2 >= 0 by ({LONG})^2")._repr_latex_()
    assert re.search(r"and \d+ more lines", shown)
