"""A file gives the clean file's numbers, or a message that names the cause."""

import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sosproof.errors import InputError
from sosproof.robust import read_table

pytestmark = pytest.mark.filterwarnings("error")
VALUES = [[1.5, -2.25], [3.5, 4.5], [0.5, 1206.75], [7.25, 8.5], [2.5, 1.5], [4.0, 0.125]]


def body(separator=",", decimal=".", before="", after=""):
    rows = (separator.join(str(v).replace(".", decimal) for v in row) for row in VALUES)
    return "".join(f"{before.format(k)}{row}{after}\n" for k, row in enumerate(rows, 1))


CLEAN = "x,y\n" + body()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "data"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


SAME = {
    "old Mac line ends": (CLEAN.replace("\n", "\r"), None),
    "aligned with spaces": ("  x    y\n" + body("   ", before=" "), None),
    "spaces and decimal commas": ("x y\n" + body(" ", ","), None),
    "space after commas": ("x, y\n" + body(", "), None),
    "declared separator": ("sep=;\nx;y\n" + body(";"), None),
    "trailing separators": ("x;y;\n" + body(";", ",", after=";"), None),
    "NumPy header": ("# x y\n" + body(" "), None),
    "thousands": (CLEAN.replace("1206.75", '"1,206.75"'), None),
    "thousands with points": ("x;y\n" + body(";", ",").replace("1206", "1.206"), None),
    "typeset minus": (CLEAN.replace("-", "−"), None),
    "accounts": (CLEAN.replace("-2.25", "($2.25)").replace("0.125", "12.5%"), "has no"),
    "two comments above": ("# the second trial\n# x y\n" + body(" "), "title, up to line 1"),
    "a row commented out": (CLEAN.replace("y\n", "y\n# 8.5,9.5\n"), "line 2"),
    "units in words": ("x,y\nseconds,volts\n" + body(), "line 2"),
    "labelled units": ("n,x,y\nunit,cm,kg\n" + body(before="r{},"), "line 2"),
    "a title as wide as the table": ("Survey, second wave\n" + CLEAN, "title"),
    "a title with a bare comma": ("Survey,second wave\n" + CLEAN, "title"),
    "a title above spaced cells": ("Survey, second wave\nx, y\n" + body(", "), "title"),
    "a preamble": ("Site,North\nOperator,Ana\n" + CLEAN, "title, up to line 2"),
    "a note of two lines": ("x,y,z\n" + body(after=',"wet,\nor 3, at most"'), "labels"),
    "a qualified total": ("n,x,y\n" + body(before="r{},") + "Total of 6,19.3,1219\n", "line 8"),
    "a mean below groups": ("n,x,y\n" + body(before="g,") + "Mean,3.21,203.2\n", "line 8"),
    "fenced": (f"```csv\n{CLEAN}```\n", None),
    "title": ("Survey, wave 2, final\nn,6\n\n" + CLEAN, "title, up to line 2"),
    "title with a comma over tabs": ("Survey, 2024\nx\ty\n" + body("\t"), "title"),
    "empty rows": (CLEAN.replace("\n3.5", "\n\n,\n3.5"), "empty rows"),
    "units": ("x,y\ncm,$\n" + body(), "line 2"),
    "Markdown": ("|x|y|\n|:--|--:|\n" + body("|", before="|", after="|"), "line 2"),
    "total": ("n,x,y\n" + body(before="r{},") + "Total,19.25,1219.125\n", "line 8"),
    "statistics": ("n,x,y\n" + body(before="r{},") + "Mean,3,203\nSD,2,491\nA note\n", "8, 9, 10"),
    "row numbers with points": ("n;x;y\n" + body(";", ",", before="{}.;"), "'n', which numbers"),
    "repeated header": (CLEAN.replace("\n3.5", "\nx,y\n3.5"), "line 3"),
    "labels": ("name,x,y\n" + body(before='"Doe, J{}",'), "'name', which holds labels"),
    "labels with bars": ("name,x,y\n" + body(before="{}|b,"), "'name', which holds labels"),
    "row numbers": ("n,x,y\n" + body(before="{},"), "'n', which numbers the rows"),
    "row numbers as floats": ("n,x,y\n" + body(before="{}.0,"), "'n', which numbers the rows"),
    "identifiers": ("patient_id,x,y\n" + body(before="7{}3,"), "'patient_id'"),
    "serial dates": ("date,x,y\n" + body(before="45{}00,"), "named as a date"),
    "R": ('"x" "y"\n' + body(" ", before='"{}" '), "numbers the rows"),
}


@pytest.mark.parametrize(("content", "notice"), SAME.values(), ids=SAME)
def test_the_same_table_saved_another_way(read, content, notice):
    table = read(content)
    assert (table.columns, table.values.tolist()) == (("x", "y"), VALUES)
    assert notice in " ".join(table.notices) if notice else not table.notices


def test_units_in_words_do_not_turn_the_header_into_a_title(read):
    assert read("height,weight\nmetres,in kilos\n" + body()).columns == ("height", "weight")
    assert read("Survey,spring\nheight,weight\n" + body()).columns == ("height", "weight")


@settings(max_examples=150)
@given(
    st.integers(1, 4),
    st.integers(0, 99),
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from(["{:.1f}", "{:.4f}", "{:.3e}", "{}"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sets(st.sampled_from(["header", "title", "labels", "gaps"])),
)
def test_whatever_the_csv_module_writes(read, d, seed, separator, mark, form, code, quoting, parts):
    numbers = 100 * np.random.default_rng(seed).standard_normal((8, d))
    cells = [[form.format(value) for value in row] for row in numbers]
    rows = [[cell.replace(".", mark) for cell in row] for row in cells]
    names = [f"größe {'abcd'[k]}" for k in range(d)]
    rows = [names] * ("header" in parts) + rows
    rows = [["Zoë"] * ("labels" in parts) + row for row in rows]
    rows[4:4] = [[]] * ("gaps" in parts)
    rows = [["Results"], []] * ("title" in parts) + rows
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(rows)
    # A lone column of unquoted 1,5 is also two columns of integers.
    options = {"decimal": mark} if d == 1 and "labels" not in parts else {}
    table = read(text.getvalue().encode(code), **options)
    assert table.values.tolist() == [list(map(float, row)) for row in cells]
    assert "header" not in parts or list(table.columns) == names


def test_one_column_with_decimal_commas_below_a_title_and_a_header(read):
    text = "Results\n\nheight\n12,6\n-13,2\n64,0\n10,5\n"
    assert read(text, decimal=",").values.tolist() == [[12.6], [-13.2], [64.0], [10.5]]
    with pytest.raises(InputError, match="--decimal"):
        read(text)
    assert read(text.replace("height", "a,b")).values.shape == (4, 2)


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("values", [VALUES, [[17, 40], [25, 31], [12, 77], [30, 52]]])
def test_a_dataframe_without_names(read, values, index):
    assert read(pd.DataFrame(values).to_csv(index=index)).values.tolist() == values


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("x\n5.123\n4.987\n", [5.123, 4.987]),
        ("x\n1.980E+01\n2.100E+01\n", [19.8, 21]),
        ("g,x\n" + "good,1.5\naverage,2.5\n" * 4, [1.5, 2.5] * 4),
    ],
)
def test_single_columns(read, content, values):
    assert read(content).values.ravel().tolist() == values


def test_a_last_row_named_like_a_statistic_is_an_observation(read):
    assert len(read("n,x,y\n" + body(before="r{},") + "Max,1.5,2\nTotal,20,1221\n").values) == 7


def test_shuffled_row_numbers_are_skipped_and_ranks_are_not(read):
    assert read("s,x\n" + "".join(f"{5 * k % 12},{k}.5\n" for k in range(12))).columns == ("x",)
    ranks = "a,b\n" + "".join(f"{5 * k % 12},{7 * k % 12}\n" for k in range(12))
    assert read(ranks).columns == ("a", "b")


def test_a_doubtful_reading_gets_a_notice(read):
    assert "read 'class' as data" in read("x,y,class\n" + body(after=",1")).notices[0]
    split = "7,05,2,5\n3,5,-0,25\n8,5,4,75\n"
    assert "looks like decimals" in read(split).notices[0]
    assert not read(split, separator=",").notices
    assert not read("7,5,2,5\n3,0,0,25\n8,5,4,75\n").notices


def test_encodings_without_a_mark(read):
    assert read("вес,y\n1.5,2\n".encode("cp1251"), encoding="cp1251").columns == ("вес", "y")
    stray = read("größe,name\n1.5,Zoë\n2.5,".encode() + b"\xe9\n")
    assert stray.columns == ("größe",)
    assert "--encoding" in stray.notices[0]


def test_a_workbook(read):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for name, scale in (("first", 1), ("second", 2)):
        sheet = book.create_sheet(name)
        for row in (["Survey"], [], [None, "x", "y"]):
            sheet.append(row)
        for x, y in VALUES:
            sheet.append([None, scale * x, str(scale * y)])
    book.save(file := io.BytesIO())
    table = read(file.getvalue())
    assert (table.columns, table.values.tolist()) == (("x", "y"), VALUES)
    assert "first, second" in table.notices[0]
    assert (read(file.getvalue(), sheet="second").values / 2).tolist() == VALUES
    with pytest.raises(InputError, match="the sheets are Sheet, first, second"):
        read(file.getvalue(), sheet="third")


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_formulas_with_no_saved_value_are_named(read):
    table = read(workbook([["x", "y", "z"], *([*row, "=A2+B2"] for row in VALUES)]))
    assert "'z', which holds formulas with no saved value" in table.notices[0]
    with pytest.raises(InputError, match=r"row 7 .* formulas with no saved value"):
        read(workbook([["x", "y"], *VALUES, [1.5, "=A2"]]))
    assert read(workbook([["x", "y"], *VALUES, ["=SUM(A2:A7)"] * 2])).values.tolist() == VALUES


@pytest.mark.parametrize(
    "content", ["1995,2005\n" + body(), workbook([[1995, 2005], *VALUES])], ids=["csv", "xlsx"]
)
def test_options_settle_whether_years_are_a_header(read, content):
    with pytest.raises(InputError, match="line 1 could be a header"):
        read(content)
    assert read(content, header=True).columns == ("1995", "2005")
    assert read(content, header=False).values.tolist() == [[1995, 2005], *VALUES]
    assert read(content, skip_rows=1).values.tolist() == VALUES


def test_the_result_says_what_was_read(read):
    table = read('A "title\n7;8\n' + CLEAN + "# checked\n9.5,9\n", skip_rows=2, skip_footer=1)
    assert (
        table.summary
        == "read 6 rows of 2 columns (x, y); header on line 3; skipped lines 1, 2, 10, 11"
    )
    table = read("# 8.5,9.5\n" + body())
    assert (table.header_line, table.skipped_lines, table.values.tolist()) == (None, (1,), VALUES)


def test_rows_that_only_resemble_a_header_or_a_total_are_data(read):
    assert len(read("0,0\n" + body()).values) == len(read("3,7\n" + body()).values) == 7
    assert len(read("x,y,z\n" + body(after=",poor") + "1.5,2,average\n3,1,average\n").values) == 8
    assert len(read(CLEAN + "19.25,1219.125\n", skip_footer=0).values) == 7
    assert read("x\n1.125\n2\n3.375\n").values.ravel().tolist() == [1.125, 2, 3.375]


@pytest.mark.parametrize("kind", ["datetime64[ns]", "timedelta64[ns]", "datetime64[D]"])
def test_an_array_field_of_times_is_skipped(read, kind):
    array = np.array([(7 * k * k, k + 0.5) for k in range(4)], dtype=[("t", kind), ("x", float)])
    assert read(npy(array)).columns == ("x",)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def test_arrays(read):
    assert read(npy(np.asfortranarray(VALUES, dtype=">f4"))).values.tolist() == VALUES
    assert read(npy(np.rec.fromrecords(VALUES, names="x,y"))).columns == ("x", "y")


def test_choosing_columns_and_dropping_rows(read):
    content = "n,x,y\n" + body(before="{},").replace("4.5", "NA")
    assert read(content, columns=["X", "1"]).values[1].tolist() == [3.5, 2]
    table = read(content, drop_missing=True)
    assert (table.rows.tolist(), table.values[1].tolist()) == ([1, 3, 4, 5, 6], VALUES[2])
    with pytest.raises(InputError, match="no column 'z'; the columns are n, x, y"):
        read(content, columns=["z"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *(
            (CLEAN.replace("4.5", gap), r"missing value in row 2 \(line 3\), column 'y'")
            for gap in ("", "NA", "nan", "#DIV/0!", "?")
        ),
        ("NA,NA\n" + body(), r"missing value in row 1 \(line 1\), column 1"),
        (npy([[1, 2.5], [3, np.nan]]), "missing value in row 2, column 2"),
        (CLEAN.replace("4.5", "inf"), "row 2 .* column 'y': the value is infinite"),
        (CLEAN.replace("4.5", "4.5kg"), "row 2 .* column 'y': '4.5kg' is not a number"),
        ("x\nabout 1.5\n2.5\n3.5\n", "row 1 .* 'about 1.5' is not a number"),
        ("x;y\n1.234;5\n2.345;7\n", "could be 1.234 or 1234; give --decimal"),
        ("x\n5,12\n4,98\n", "one number with a decimal comma or two numbers"),
        ("x;y\n1,5;2\n2.5;7\n", "another decimal mark"),
        ("x,y\n" + body(",", ","), "names 2 columns, but the rows have 4"),
        (body(", ", ","), "both the separator and the mark"),
        (CLEAN + "1,2,3\n", "line 8 has 3 cells"),
        ("x,y,z\n" + body(after=",a").replace("4.5,a", '4.5,"a'), "line 3: a quoted cell runs on"),
        ("x,y,z\n" + body(after=',"'), "line 2: a quoted cell runs on to line 3"),
        ("z,x,y\n" + body(before='",'), "line 2: a quoted cell runs on to line 3"),
        ("town,1995,2005\n" + body(before="t{},"), "--header for a header, or --no-header"),
        ("plate,5,50\n" + body(before="p{},"), "line 1 could be a header"),
        ("n,x,x\n,1995,2005\n" + body(before="t{},"), "--skip-rows 1 --header for a header"),
        ("x\ty\n2.310\t1.005\n870\t1.250\n", "could be 2.31 or 2310; give --decimal"),
        ("n,x,y\nr0,LOQ,LOQ\n" + body(before="r{},"), "line 2.*column 'x': 'LOQ' is not a number"),
        ("n,x\nr0,trace\nr1,1.5\nr2,2.5\n", "column 'x': 'trace' is not a number"),
        ("x,y\n<1,<2\n" + body(), "column 'x': '<1' is not a number"),
        *((CLEAN.replace("4.5", cell), "is not a number") for cell in ("2³", "4₁", "1½", "①")),
        (CLEAN + "19.25,1219.125\n", "line 8 holds the sum .* --skip-footer 1"),
        ("n,x,y\n" + body(before="g,") + "average,9.5,1\n", "--skip-footer 0 to read it as data"),
        ("x,y\n", "no data rows"),
        ("", "empty"),
        ("a,b\nc,d\n", "no column holds numbers"),
        ("x,y\n1,\0\n2,3\n", "line 2 holds a NUL byte"),
        ('{"x": [1, 2]}', "JSON"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (npy(np.array([{}, {}])), "cannot read the array"),
        (npy(np.zeros((2, 2, 2))), "shape"),
    ],
)
def test_the_cause_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@settings(max_examples=400)
@given(st.lists(st.sampled_from([*'01,,;.\t \n\n\n"-#x', "2.5", "NA", "total", "id"]), max_size=30))
def test_any_text_gives_finite_numbers_or_a_message(read, pieces):
    try:
        table = read("".join(pieces))
    except InputError:
        return
    assert table.values.shape == (len(table.rows), len(table.columns))
    assert np.isfinite(table.values).all()
