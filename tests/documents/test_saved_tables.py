"""`save_table` in each format, and the splitting of tables that are wider than the page."""

import csv
import json
import math
import re

import openpyxl
import pandas as pd
import pytest

import rpgt
from rpgt.documents.document import Table, plain
from rpgt.documents.tables import split_to_fit


@pytest.fixture
def saved(tmp_path):
    def save_and_read(table, suffix):
        path = tmp_path / f"table{suffix}"
        rpgt.save_table(table, path)
        return path.read_text("utf-8")

    return save_and_read


def test_tables_keep_text_as_text(tmp_path):
    table = pd.DataFrame({"name": ["=1+1", "50% a_b | λ"], "value": [-0.25, float("inf")]})
    for suffix in (".csv", ".xlsx", ".tex", ".md"):
        rpgt.save_table(table, tmp_path / f"table{suffix}")
    assert list(csv.reader((tmp_path / "table.csv").read_text("utf-8-sig").splitlines()))[1] == ["'=1+1", "-0.25"]
    cells = openpyxl.load_workbook(tmp_path / "table.xlsx").active[2]
    assert [(cell.value, cell.data_type) for cell in cells] == [("=1+1", "s"), (-0.25, "n")]
    assert r"50\% a\_b \textbar{} \ensuremath{\lambda} & \(\infty\)" in (tmp_path / "table.tex").read_text("utf-8")
    assert r"| 50% a\_b \| λ | $\infty$ |" in (tmp_path / "table.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "cell"),
    [("=A1", "'=A1"), (" @x", "' @x"), ("+1+1", "'+1+1"), ("-a", "'-a"), ("-1.5e-3", "-1.5e-3"), ("a=b", "a=b")],
)
def test_csv_marks_only_text_that_a_spreadsheet_would_evaluate(saved, text, cell):
    assert saved(pd.DataFrame({"name": [text]}), ".csv") == f"name\n{cell}\n"


def test_csv_has_a_byte_order_mark_only_if_it_needs_one(saved):
    assert saved(pd.DataFrame({"a": [1]}), ".csv") == "a\n1\n"
    assert saved(pd.DataFrame({"λ": [1]}), ".csv") == "\ufeffλ\n1\n"


def test_data_files_keep_all_digits_and_special_values(saved, tmp_path):
    table = pd.DataFrame({"n": [1, 2, 3], "x": [1 / 3, -math.inf, math.nan]})
    assert saved(table, ".csv") == "n,x\n1,0.3333333333333333\n2,-inf\n3,\n"
    assert json.loads(saved(table, ".json")) == [{"n": 1, "x": 1 / 3}, {"n": 2, "x": "-inf"}, {"n": 3, "x": None}]

    rpgt.save_table(table, tmp_path / "table.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "table.xlsx")["table"].values)
    assert rows == [("n", "x"), (1, 1 / 3), (2, "-inf"), (3, None)]


@pytest.mark.parametrize("suffix", [".csv", ".json", ".xlsx", ".tex", ".md", ".html", ".txt"])
def test_pandas_missing_value_is_written_like_nan(tmp_path, suffix):
    def content(table):
        path = tmp_path / f"table{suffix}"
        rpgt.save_table(table, path)
        return list(openpyxl.load_workbook(path).active.values) if suffix == ".xlsx" else path.read_bytes()

    columns = {"Float64": 1 / 3, "Int64": 2, "boolean": True, "string": "a", "object": "b"}
    with_na = pd.DataFrame({dtype: pd.Series([value, pd.NA], dtype=dtype) for dtype, value in columns.items()})
    with_nan = pd.DataFrame({dtype: pd.Series([value, math.nan], dtype=object) for dtype, value in columns.items()})
    assert content(with_na) == content(with_nan)


def test_typeset_tables_have_units_and_only_trusted_digits(saved):
    table = pd.DataFrame({"mtsf": [1234.56789]})
    table.attrs["units"] = {"mtsf": "hours"}
    assert saved(table, ".md") == "| mtsf (hours) |\n| --- |\n| 1234.57 |\n"
    table.attrs["error"] = 1e-4
    assert saved(table, ".md").endswith("| 1235 |\n")


def test_a_named_index_is_the_first_column(saved):
    table = pd.DataFrame({"estimate": [2.5, 0.5]}, index=pd.Index(["mtsf", "busy"], name="measure"))
    table.attrs["units"] = {"mtsf": "days"}
    assert saved(table, ".csv") == "measure,estimate\nmtsf,2.5\nbusy,0.5\n"
    assert saved(table, ".md").splitlines()[2:] == ["| mtsf (days) | 2.5 |", "| busy | 0.5 |"]


def test_a_cell_of_parameter_values_is_written_out(saved):
    assert saved(pd.DataFrame({"at": [{"m": 2.0, "g": "general"}]}), ".csv") == 'at\n"m=2, g=general"\n'


def test_what_cannot_be_saved_is_refused_and_leaves_no_file(tmp_path):
    with pytest.raises(rpgt.RPGTError, match="takes a pandas DataFrame, not dict"):
        rpgt.save_table({"a": [1]}, tmp_path / "table.csv")
    with pytest.raises(rpgt.RPGTError, match="must end in one of .csv"):
        rpgt.save_table(pd.DataFrame({"a": [1]}), tmp_path / "table.pdf")
    with pytest.raises(rpgt.RPGTError, match="5,001 rows are too many"):
        rpgt.save_table(pd.DataFrame({"a": range(5001)}), tmp_path / "table.tex")
    with pytest.raises(rpgt.RPGTError, match="row 2: the text is longer than an Excel cell holds"):
        rpgt.save_table(pd.DataFrame({"a": ["x" * 32_768]}), tmp_path / "table.xlsx")
    assert list(tmp_path.iterdir()) == []


# In the tests below, a small letter is 0.5 ems wide, a column has 1.3 ems of padding, and the page is 38 ems wide.


def test_a_wide_table_is_split_and_its_key_is_repeated():
    # The key takes 1.8 ems and every other column 11.3, so three of those fit beside the key and four do not.
    a, b, c, d = (letter * 20 for letter in "abcd")
    first, second = split_to_fit(Table("Results", ["k", a, b, c, d], [["0", "1", "2", "3", "4"]]), key_count=1)
    assert (plain(first.caption), first.header, first.rows) == ("Results", ["k", a, b, c], [["0", "1", "2", "3"]])
    assert (plain(second.caption), second.header, second.rows) == ("Results (continued)", ["k", d], [["0", "4"]])


def test_a_column_wider_than_the_page_gets_a_table_of_its_own():
    wide = "w" * 100
    parts = split_to_fit(Table("", ["k", wide, "a", "b"], []), key_count=1)
    assert [part.header for part in parts] == [["k", wide], ["k", "a", "b"]]
    assert [part.caption for part in parts] == ["", ""]


def test_a_saved_sweep_repeats_all_its_swept_parameters(saved):
    table = pd.DataFrame({"m": [1], "n": [2], "a" * 40: [3], "b" * 40: [4]})
    table.attrs["swept"] = ["m", "n"]
    assert re.findall("<th>(.*?)</th>", saved(table, ".html")) == ["m", "n", "a" * 40, "m", "n", "b" * 40]


def test_only_a_table_that_is_too_wide_wraps():
    assert Table("", ["k", "words"], [["0", "a few words"]]).wrapped_column_fractions() is None
    # The first column needs no more than its 1.8 ems, so the long text gets all the rest.
    fractions = Table("", ["k", "words"], [["0", "many words " * 20]]).wrapped_column_fractions()
    assert fractions == pytest.approx([1.8 / 38, 36.2 / 38])
