"""The course runs, says what it is saved as saying, and marks its exercises."""

import re
import runpy
from pathlib import Path

import pytest
import sympy

from sosproof.calculus import E, assume, lemma

nbformat = pytest.importorskip("nbformat")
nbclient = pytest.importorskip("nbclient")

FOLDER = Path(__file__).parents[1] / "notebooks"
LESSONS = sorted(FOLDER.glob("*.ipynb"))
COURSE = runpy.run_path(str(FOLDER / "course.py"))
mark, EXERCISES = COURSE["mark"], COURSE["EXERCISES"]
w, p, n = sympy.Symbol("w"), sympy.IndexedBase("p"), sympy.Symbol("n", integer=True)
i, m = sympy.Idx("i", (1, n)), sympy.Idx("m", (1, n))
VERDICTS = re.compile(
    r"proved over the reals|proved|refuted|no.proof.at.degree|unknown|does not follow|True|False"
)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def story(notebook):
    """The figures and verdicts in order. Digits and found proofs may differ between machines."""
    told = []
    for output in outputs(notebook):
        data = output.get("data", {})
        text = output.get("text") or data.get("text/plain", "")
        told += ["figure"] if "image/png" in data else VERDICTS.findall(text)
    return told


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_runs_to_its_saved_verdicts(path):
    saved, fresh = nbformat.read(path, 4), nbformat.read(path, 4)
    nbclient.execute(fresh, cwd=FOLDER, timeout=600)
    assert story(fresh) == story(saved)
    assert "figure" in story(saved) and "unknown" not in story(saved)
    assert not [o for o in outputs(saved) if o.output_type == "error" or o.get("name") == "stderr"]
    assert path.stat().st_size < 200_000
    assert not re.search(r"site-packages|/(home|Users|tmp)/\w+/", path.read_text(encoding="utf-8"))


def test_the_lessons_set_every_exercise_once():
    cells = [cell for path in LESSONS for cell in nbformat.read(path, 4).cells]
    asked = re.findall(r'mark\("(.+)", ""\)', "\n".join(cell.source for cell in cells))
    assert asked == list(EXERCISES)


@pytest.mark.parametrize("number", EXERCISES)
def test_the_solution_is_right_and_nonsense_gets_a_message(number):
    assert repr(mark(number, EXERCISES[number]["solution"])).startswith("Right")
    assert "____" in repr(mark(number)) and not mark(number)
    for answer in ("(", "0", "search", "1/0", None, "é\n#", [1], "9" * 5000):
        verdict = mark(number, answer)
        assert not verdict and repr(verdict).startswith("Not yet: "), answer


@pytest.mark.parametrize(
    "number, answer, message",
    [
        ("1.1", "(a - b)^2", "left over"),
        ("1.1", "a^2 + b^2 + c^2 - a*b - b*c - c*a", "nothing shows that this is nonnegative"),
        ("1.2", assume(w <= 1), "assumes"),
        ("1.3", "x = 1, y = 1", "satisfies the goal"),
        ("1.4", 4, "it fails at"),
        ("1.4", 5.5, "smaller constant"),
        ("2.1", -1, "positivity fails"),
        ("2.1", "-1/4", "does not violate"),
        ("2.2", "(1 + x*y + y*z + z*x)^4/64", "degree 8"),
        ("3.1", "1/4", "the equality"),
        ("9.9", "1", "no exercise 9.9"),
    ],
)
def test_a_wrong_answer_is_told_why(number, answer, message):
    verdict = mark(number, answer)
    assert not verdict and message in repr(verdict)


@pytest.mark.parametrize(
    "number, answer",
    [
        ("1.1", "(2*a - b - c)^2, (b - c)^2"),
        ("1.2", (1 - w) ** 2 + (w - w**2)),
        ("1.2", "(1-w)^2 + (w - w^2)"),
        ("1.2", "(1 - w)^2, boolean"),
        ("1.3", {"x": -9, "y": 11}),
        ("4.1", "E[i,j]((p[i]^2 - p[j]^2)^2)/2"),
        ("4.1", E((p[i] ** 2 - p[m] ** 2) ** 2, i, m) / 2),
        ("4.1", lemma("cauchy_schwarz", {p[i]: p[i] ** 2, "q[i]": 1})),
        ("2.1", -0.4),
        ("4.3", 0.25),
    ],
)
def test_another_right_answer_is_accepted(number, answer):
    assert mark(number, answer)


def test_the_cell_magic_checks_a_cell_and_keeps_its_report():
    from IPython.core.interactiveshell import InteractiveShell

    shell = InteractiveShell()
    shell.run_line_magic("load_ext", "sosproof")
    assert shell.run_cell_magic("sos", "", "prove x^2 >= 0 by x^2").degree == 2
    shell.run_cell_magic("sos", "report", "prove x >= 0 by x^2")
    assert "left over" in shell.user_ns["report"].reason


def test_hints_and_solutions_print(capsys):
    COURSE["hint"]("1.4")
    COURSE["solution"]("1.4")
    assert capsys.readouterr().out.splitlines() == [EXERCISES["1.4"]["hint"], "5"]
