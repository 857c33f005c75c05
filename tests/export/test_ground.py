"""Coq and Lean as the judges of proofs that are written out in scalars."""

import re
import shutil
import subprocess

import pytest

from sosproof import InputError, check, prove
from sosproof.export import VacuityWarning, to_coq, to_lean
from sosproof.export.lean import LEAN

CLAIMS = """
index i j : n
lemma quotient
  given signs: s > 0, t > 0
  prove (s + t)^2/(2*s*t) >= 2 by (s - t)^2/s/t
end
lemma roots
  given positive: end_ > 0
  prove square: sqrt(end_) <= (1 + end_)/2 by (sqrt(end_) - 1)^2
  prove cube: end_^(2/3)*end_^(1/3) == end_
  prove extremes: max(end_, 1) >= min(end_, 1) by |end_ - 1|
end
lemma split
  given cube: α^3 > 0
  prove α != 0
  proof
    case negative: α < 0
      contradiction by cube, negative^3
    otherwise
      suppose zero: α == 0
      contradiction by cube, zero
  qed
end
lemma loewner
  var P[d,d] psd
  given below: P << eye(d)
  prove P^2 << P by below(v := P @ v), P.psd(v := v - P @ v)
end
lemma weights
  param y[n] r
  var w[n]
  given h: forall a[n] with a[i] >= 0: E[i](a[i]*y[i]) <= r
  prove E[i](pE(w[i]^2)*y[i]) <= r
  proof
    have pE(w[i]^2) >= 0 by pE(w[i]^2)
    show by h(a[i] := pE(w[i]^2))
  qed
end
lemma apart
  var x[n]
  given h: x[i]*x[j] == 0 for i != j
  prove sum[i](x[i])^2 == sum[i](x[i]^2) by sum[i,j](h)
end
lemma directions
  param y[d] c
  given h: forall v[d]: <y, v> <= c*norm(v)
  prove own: <y, y> <= c*norm(y) by h(v := y)
end
lemma scales
  param c
  given h: forall t: c <= sqrt(t) + 1/(2*t)
  prove number: c <= 3/2 by h(t := 1)
  prove irrational: c <= sqrt(2) + 1/4 by h(t := 2)
end
lemma helpers
  given positive: s > 0
  prove cube: s >= 0 by s^(1/3)*s^(1/3)*s^(1/3)
  prove absolute: t^2 >= 0 by |t|*|t|
end
lemma twins
  prove up: |t| <= t^2 + 1/4 by (t - 1/2)^2, (t + 1/2)^2
  prove down: |-t| <= t^2 + 1/4 by (t - 1/2)^2, (t + 1/2)^2
end
lemma false
  prove rational: sqrt(t^2) == t/|t| counterexample t = -2
  prove irrational: 0 <= t^(1/3) - 1/(1 - sqrt(t)) <= 3.67 counterexample t = 2
  prove tight: sqrt(t + sqrt(8)) != 1 + 2/sqrt(t - 1) counterexample t = 3
end
lemma false_for_every
  var A[d,d] psd
  param y[d]
  given h: forall v[d]: <v, v>*norm(y)^2 >= <v, y>^2
  prove tr(A) <= 1 counterexample d = 2, A = [[2, 1], [1, 1]], y = [1, 1]
end
lemma constant_factor
  param c matches
  given h: forall t: 1 <= 1/(c*t)
  given positive: matches > 0
  prove 1 <= 1/(c*matches) by h(t := matches)
end
"""
# The rationals are an ordered field, so the classes in a theorem are not contradictory.
LEAN_QUESTIONS = """
example := claim_quotient (α := Rat)
#print axioms claim_false_irrational_is_false
open Lean in #eval show CoreM _ from do
  IO.println (" ".intercalate (Parser.getTokenTable (← getEnv)).values.toList)
"""
ASSISTANTS = {
    "coq": (to_coq, ["coqc", "-noglob", "Claims.v"], "Debian: apt install coq"),
    "lean": (to_lean, ["lean", "Claims.lean"], "conda-forge: lean4"),
}


@pytest.fixture(params=ASSISTANTS)
def assistant(request, tmp_path):
    export, command, package = ASSISTANTS[request.param]
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed ({package})")

    def judge(text):
        (tmp_path / command[-1]).write_text(text)
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
        return done.returncode, done.stdout + done.stderr

    return export, judge


@pytest.mark.filterwarnings("ignore::sosproof.export.VacuityWarning")
def test_every_form_is_accepted(assistant):
    export, judge = assistant
    found = prove("c <= 0", ["forall t: |t| >= c*t"], declare=["param c"])
    assert found.certificate.witness.proofs
    end = "\nEnd Ordered.\n" if export is to_coq else "[Lean.Grind.OrderedRing α]\n"
    text = export(CLAIMS, "pE=2") + export(found).rpartition(end)[2]
    assert not re.search(r"sorry|axiom|native_decide|Admitted|admit|Axiom", text)
    if export is to_coq:
        assert judge(text) == (0, "")
        return
    code, output = judge(text + LEAN_QUESTIONS)
    assert code == 0, output
    axioms, keywords = output.splitlines()
    assert axioms.endswith("depends on axioms: [propext, Classical.choice, Quot.sound]")
    assert "matches" in keywords
    assert {
        k for k in keywords.split() if re.fullmatch(r"[A-Za-z][\w']*", k, re.A)
    } <= LEAN.reserved


def test_a_false_theorem_with_the_same_proof_is_rejected(assistant):
    export, judge = assistant
    text = export(CLAIMS, claims="roots.square")
    assert (
        text.count("(1 + end_) / 2") == 2
    )  # the identity changes with the theorem, so only it can fail
    assert judge(text.replace("(1 + end_) / 2", "(1 + end_) / 3"))[0] != 0


def test_a_root_under_a_quantifier_is_bound_and_needs_no_other_roots():
    text = " ".join(to_lean(CLAIMS, "d=1", ["directions", "constant_factor"]).split())
    assert (
        "theorem claim_directions_own : ∀ y_1 c r2 : α, "
        "(∀ v_1' r1 : α, r1 ≥ 0 → r1 ^ 2 = v_1' ^ 2 → y_1 * v_1' ≤ c * r1) → "
        "r2 ≥ 0 → r2 ^ 2 = y_1 ^ 2 → y_1 * y_1 ≤ c * r2 :="
    ) in text
    assert "c ≠ 0 → (∀ t' : α, c * t' ≠ 0 → 1 ≤ 1 / (c * t')) →" in text


def test_the_vector_of_a_loewner_order_does_not_capture_a_name():
    text = "param v[d]\ngiven outer(v, v) << eye(d)\nprove norm(v)^2 >= 0 by norm(v)^2"
    assert "(∀ v_1' : α, v_1' * (v_1 * v_1) * v_1' ≤ v_1' * 1 * v_1')" in to_lean(text, "d=1")


def test_lean_asks_for_roots_only_where_the_proof_takes_one():
    text = to_lean(CLAIMS, claims=["scales", "helpers", "false"])
    names = re.findall(r"theorem claim_(\w+) \(roots : Ordered.HasRoots α\)", text)
    assert names == ["helpers_cube", "false_irrational_is_false", "false_tight_is_false"]


@pytest.mark.parametrize("export", [to_coq, to_lean])
def test_a_theorem_in_scalars_that_is_vacuous_at_its_sizes_has_a_notice(export):
    text = "var x[n,d]\ngiven h: x @ x.T == eye(n)\nprove tr(x @ x.T) >= 0 by norm(x)^2"
    with pytest.warns(VacuityWarning, match="contradictory at n=2,d=1"):
        export(text, "n=2,d=1")


def test_the_theorem_is_the_claim_as_written():
    text = " ".join(to_lean(CLAIMS, "pE=1", ["quotient", "apart", "weights"]).split())
    assert "s > 0 → t > 0 → 2 * s * t ≠ 0 → (s + t) ^ 2 / (2 * s * t) ≥ 2 :=" in text
    assert "x_1 * x_2 = 0 → x_2 * x_1 = 0 → (x_1 + x_2) ^ 2 = x_1 ^ 2 + x_2 ^ 2 :=" in text
    assert re.search(
        r"\(∀ (\S+) (\S+) : α, \1 ≥ 0 → \2 ≥ 0 → \(\1 \* y_1 \+ \2 \* y_2\) / 2 ≤ r\)", text
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("index i : n\nprove (n - 2)/(n - 2) == 1", "at these sizes, where it divides by 0"),
        ("index i : n\nprove sqrt(n - 3)^2 == n - 3", "a root of a negative number"),
        ("prove pE(t^2) >= 0 by pE(t^2)", "add pE=2"),
    ],
)
def test_what_cannot_be_stated_is_refused(text, message):
    assert check(text)
    with pytest.raises(InputError, match=message):
        to_lean(text)
