"""`sosproof estimate`, and its picture."""

import json
import time
from xml.etree import ElementTree

import numpy as np
import pytest

from sosproof.cli.main import main
from sosproof.robust import estimate
from sosproof.robust.plot import draw
from tests.robust.samples import covariance, gaussian

POINTS = gaussian(45, 2).round(3)
POINTS[[6, 20]] = [[9, -9], [1e6, 1e6]]


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"{k},{a},{b}" for k, (a, b) in enumerate(POINTS, 1)]
    (tmp_path / "data.csv").write_text("\n".join(["row,a,$b^$", *rows]))


def run(capsys, line):
    return main(line.split()), *capsys.readouterr()


@pytest.mark.parametrize("eps", ["0.1", "10%", "1/10", "0,1"])
def test_json_counts_rows_from_1_and_notices_go_to_standard_error(capsys, eps):
    code, out, err = run(capsys, f"estimate data.csv --eps {eps} --json")
    found = json.loads(out)
    assert (code, found["columns"], found["outliers"]) == (0, ["a", "$b^$"], [7, 21])
    assert (found["engine"], found["budget"], found["covered"]) == ("witness", 4, False)
    kept = np.delete(POINTS, [6, 20], axis=0)
    assert found["mean"] == pytest.approx(kept.mean(axis=0))
    # Two moved rows span one direction, so the other loses up to 2/45 of its variance.
    assert found["covariance"] == pytest.approx(covariance(kept), abs=2 / 45)
    assert "breakdown point" in found["warnings"][0]
    assert all(text in err for text in ("skipped 'row'", "4.5 is not an integer", "breakdown"))


def test_check_accepts_the_saved_witness(capsys):
    code, out, _ = run(capsys, "estimate data.csv --eps 0.05 --algorithm both -o w.json")
    assert code == 0
    assert "Algorithm 1, then Algorithm 2 with repair (a)" in out
    assert run(capsys, "check w.json")[0] == 0


def test_the_linear_engine_is_never_given_a_degree(capsys):
    code, out, _ = run(capsys, "estimate data.csv --eps 0.05 --columns a --engine linear")
    assert code == 0
    assert "weaker than the paper's" in out
    assert "degree" not in out


@pytest.mark.parametrize(
    ("options", "code", "message"),
    [
        ("--eps many", 2, "not a fraction"),
        ("--eps 0.6", 2, "below 0.5"),
        ("--eps 0.05 --engine linear -o w.json", 2, "-o saves an exact witness"),
        ("--eps 0.05 -o data.csv", 2, "different files"),
        ("--eps 0.05 -o absent/w.json", 2, "there is no folder absent"),
        ("--eps 0.05 --plot fit.doc", 2, "cannot draw a .doc file"),
        ("--eps 0.03 --slack 1 --engine witness", 3, "raise the slack or eps"),
    ],
)
def test_failures(capsys, options, code, message):
    found, out, _ = run(capsys, f"estimate data.csv {options} --json")
    assert found == code
    assert message in json.loads(out)["reason"]


def test_a_mean_far_from_0_keeps_the_digits_that_matter(capsys, tmp_path):
    np.save(tmp_path / "far.npy", 1e6 + np.array([1, 2, 6]) * 1e-4)
    assert " 1000000.0003 " in run(capsys, "estimate far.npy --eps 0")[1]


def test_what_was_read_is_always_said(capsys):
    _, out, err = run(capsys, "estimate data.csv --eps 0.05 --json --skip-rows 2 --no-header")
    assert json.loads(out)["read"] == {
        "header_line": None,
        "rows": 44,
        "columns": 2,
        "skipped_lines": [1, 2],
    }
    assert (
        "read 44 rows of 2 columns (column 2, column 3); no header line; skipped lines 1, 2" in err
    )


@pytest.mark.parametrize("form", ["", "--json"])
def test_the_estimate_and_the_plot_outlive_a_failed_witness(capsys, tmp_path, form):
    options = f"-o w.json --plot fit.svg --limit evaluations=10 {form}"
    code, out, err = run(capsys, f"estimate data.csv --eps 0.05 {options}")
    assert code == 2 and "the certificate was not saved" in err
    assert json.loads(out)["outliers"] == [7, 21] if form else "7, 21" in out
    assert (tmp_path / "fit.svg").exists()


@pytest.mark.parametrize(("option", "name"), [("-o", "w.json"), ("--plot", "fit.svg")])
def test_neither_the_data_nor_a_read_only_file_is_replaced(capsys, tmp_path, option, name):
    target, line = tmp_path / name, f"estimate data.csv --eps 0.05 {option} {name} --timeout 99"
    target.hardlink_to(tmp_path / "data.csv")
    assert "different files" in run(capsys, line)[2]
    target.unlink()
    target.write_text("mine")
    target.chmod(0o444)
    code, out, err = run(capsys, line)
    assert (code, target.read_text()) == (2, "mine") and "7, 21" in out
    assert (tmp_path / err.split("saved in ")[1].strip()).stat().st_size > 1000


@pytest.mark.parametrize(("name", "task"), [("read_table", "reading"), ("estimate", "estimating")])
def test_the_timeout_covers_every_task(capsys, monkeypatch, name, task):
    monkeypatch.setattr(f"sosproof.robust.{name}", lambda *_, **__: time.sleep(60))
    code, _, err = run(capsys, "estimate data.csv --eps 0.05 --timeout 1")
    assert code == 3 and f"time limit was reached while {task}" in err


@pytest.mark.filterwarnings("error")
def test_odd_names_give_a_valid_svg_and_one_notice(capsys, tmp_path):
    path = tmp_path / "data.csv"
    path.write_text(path.read_text().replace("a,$b^$", "\x1b[1m<a>,重さ"), encoding="utf-8")
    code, _, err = run(capsys, "estimate data.csv --eps 0.05 --plot fit.svg")
    assert (code, err.count("font")) == (0, 1)
    assert ElementTree.parse(tmp_path / "fit.svg").getroot().tag.endswith("svg")


def test_the_plot_is_saved(capsys, tmp_path):
    assert run(capsys, "estimate data.csv --eps 0.05 --plot fit.png")[0] == 0
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("d", "panels"), [(1, 1), (2, 1), (3, 3), (7, 10)])
def test_the_plot_shows_the_bulk_and_the_flagged_row(d, panels):
    points = gaussian(300, d)
    points[4] = 1e6
    figure = draw(points, estimate(points, 0.004), list("abcdefg"), np.arange(1, 301))
    assert len(figure.axes) == panels
    for axes in figure.axes:
        assert 2 < axes.get_ylim()[1] < 10
        assert [text.get_text() for text in axes.texts] == ["5"]
        radius = np.nanmax(axes.lines[0].get_ydata())
        assert radius == pytest.approx(2.24 if d == 1 else 2.72, abs=0.35)
