"""The rules that transition lists, matrices and records share, because one reader takes them all.

Each kind of table holds one number that is under test, and is read back to give that number in the table's unit.
"""

import csv
import io
from collections.abc import Callable
from dataclasses import dataclass

import openpyxl
import pandas as pd
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from reference import CASES, close

import rpgt
from rpgt.formats.records import read_records
from rpgt.model.model import system_of

SHEET = "sheet"
SPACES = " "
SEPARATORS = [",", ";", "\t", "|", SPACES, SHEET]


def failure_rate_per_day(path):
    """Return the rate from good to bad. Without a row of units, the rates are taken to be per day."""
    model = rpgt.load(path, failed=["bad"])
    rate = 1 / rpgt.solve(model)["mtsf"]
    return 24 * rate if system_of(model).time_unit == "hours" else rate


def first_time_in_hours(source):
    model = rpgt.load(CASES / "records" / "rates.yaml")  # its unit of time is the hour
    return read_records(system_of(model), source).times[0]


@dataclass(frozen=True)
class Kind:
    """A kind of table. In its `body`, None stands for the number under test, which its `units` multiply by 24."""

    header: list[str]
    units: list[str]
    body: list[list[str | None]]
    read: Callable

    def rows(self, number="0.125"):
        return [[number if cell is None else cell for cell in row] for row in self.body]


KINDS = {
    "list": Kind(
        ["from", "to", "rate"], ["", "", "1/h"], [["good", "bad", None], ["bad", "good", "2"]], failure_rate_per_day
    ),
    "matrix": Kind(
        ["", "good", "bad"], ["", "1/h", "1/h"], [["good", "0", None], ["bad", "2", "0"]], failure_rate_per_day
    ),
    "records": Kind(["of", "time"], ["", "days"], [["mu", None], ["mu", "2"]], first_time_in_hours),
}


@pytest.fixture(params=KINDS)
def kind(request):
    return KINDS[request.param]


@pytest.fixture
def write(tmp_path):
    """A function that saves rows with a separator, or in a sheet, and returns the file."""

    def saved(rows, separator):
        if separator == SHEET:
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
            book.save(tmp_path / "table.xlsx")
            return tmp_path / "table.xlsx"
        if separator == SPACES:
            text = "".join("  ".join(cell or '""' for cell in row) + " \n" for row in rows)
        else:
            buffer = io.StringIO()
            csv.writer(buffer, delimiter=separator, lineterminator="\n").writerows(rows)
            text = buffer.getvalue()
        (tmp_path / "table.txt").write_text(text, "utf-8")
        return tmp_path / "table.txt"

    return saved


@pytest.mark.parametrize("separator", SEPARATORS)
def test_titles_empty_rows_totals_and_remarks_are_ignored(kind, separator, write):
    totals = ["Total:"] + [""] * (len(kind.header) - 2) + ["9"]
    table = [[*kind.header, "Notes"], *([*row, "checked"] for row in [*kind.rows(), totals])]
    rows = [["Pump station 2"], [], table[0], [], *table[1:]]
    assert kind.read(write(rows, separator)) == close(0.125)


@pytest.mark.parametrize("separator", [",", ";", SPACES])
def test_comments_are_ignored(kind, separator, write):
    first, second = kind.rows()
    assert kind.read(write([kind.header, first, ["# checked in May"], second], separator)) == close(0.125)


@pytest.mark.parametrize("label", ["", "-", "Units", "(name)"])
@pytest.mark.parametrize("separator", SEPARATORS)
def test_a_row_of_units(kind, separator, label, write):
    rows = [["Pump station 2"], kind.header, [], [label, *kind.units[1:]], *kind.rows()]
    assert kind.read(write(rows, separator)) == close(24 * 0.125)


@pytest.mark.parametrize("number", ["0.125", "0,125", ".125", "1.25E-01", "1,25e-1", "12.5%", "12,5%", "1/8"])
@pytest.mark.parametrize("separator", SEPARATORS)
def test_spellings_of_a_number(kind, separator, number, write):
    assert kind.read(write([kind.header, *kind.rows(number)], separator)) == close(0.125)


@pytest.mark.parametrize("number", ["1,250", "1.250"])
@pytest.mark.parametrize("separator", [";", "\t", SPACES])
def test_possible_thousands_get_a_warning(kind, separator, number, write):
    with pytest.warns(rpgt.RPGTWarning, match="table.txt:2: .* thousands separator"):
        assert kind.read(write([kind.header, *kind.rows(number)], separator)) == close(1.25)


@pytest.mark.parametrize("separator", [",", SHEET])
def test_possible_thousands_are_refused_where_commas_are_not_decimal_marks(kind, separator, write):
    with pytest.raises(rpgt.RPGTError, match=":2: .*'1,250' is ambiguous"):
        kind.read(write([kind.header, *kind.rows("1,250")], separator))


def test_a_point_for_thousands_is_refused_beside_decimal_commas(kind, write):
    first, second = kind.rows("1.250")
    second[second.index("2")] = "2,5"
    with pytest.raises(rpgt.RPGTError, match=":2: .*1.250 is ambiguous beside decimal commas"):
        kind.read(write([kind.header, first, second], ";"))


def test_spaces_never_shift_a_value_into_another_column(kind, write):
    with pytest.raises(rpgt.RPGTError, match=r"table.txt:2: line 1 calls for \d cells"):
        kind.read(write([kind.header, *kind.rows("1 250")], SPACES))
    first, second = kind.rows()
    with pytest.raises(rpgt.RPGTError, match=r"table.txt:3: line 1 calls for \d cells"):
        kind.read(write([kind.header, first, second[:-1]], SPACES))


@pytest.mark.parametrize("rest", ["250", "days", "%"])
def test_a_value_that_spaces_cut_into_a_remark_gets_a_warning(kind, rest, write):
    first, second = kind.rows("6")
    rows = [[*kind.header, "notes"], [*first, rest], [*second, "checked"]]
    with pytest.warns(rpgt.RPGTWarning, match=f"table.txt:2: 6 {rest} is read as 6, with the remark"):
        assert kind.read(write(rows, SPACES)) == close(6)


def test_a_ragged_matrix_of_numbers_alone_is_refused_with_its_cell_counts(write):
    with pytest.raises(rpgt.RPGTError, match=":2: line 1 calls for 2 cells, but this row has 3"):
        rpgt.load(write([["0", "1"], ["0", "0", "1"], ["1", "2", "0"]], SPACES))


@pytest.mark.parametrize(
    "text",
    [
        "0 1\n0 -1 1\n1 2 -2\n",
        "Plant A\n0 1 2\n1 0 3\n2 4 0\n",
        "a b c\na 1 2\nb 3 4\nc 5 6\n",
    ],
)
def test_a_matrix_that_spaces_leave_ambiguous_is_refused(tmp_path, text):
    (tmp_path / "matrix.txt").write_text(text, "utf-8")
    with pytest.raises(rpgt.RPGTError):
        rpgt.load(tmp_path / "matrix.txt")


@pytest.mark.parametrize(
    "text",
    [
        "-1.25e-01 1.25e-01\n2.00e+00 -2.00e+00\n",  # as NumPy's savetxt writes it
        '"good" "1"\n"good" -0.125 0.125\n"1" 2 -2\n',  # as R's write.table does, with no corner
        "Rates from state to state\nfrom to rate\n0 1 0.125\n1 0 2\n",
        "states: {0: up, 1: failed}\ntransitions: [{from: 0, to: 1, rate: 0.125}]\n",
    ],
)
def test_models_in_txt_files(tmp_path, text):
    (tmp_path / "model.txt").write_text(text, "utf-8")
    failed = [] if text.startswith("states:") else [1]
    assert rpgt.solve(rpgt.load(tmp_path / "model.txt", failed=failed))["mtsf"] == close(8)


def test_a_unit_in_a_title_is_not_a_column_between_spaces(write):
    assert first_time_in_hours(write([["of", "time (days)"], ["mu", "2"]], SPACES)) == 48
    with pytest.raises(rpgt.RPGTError, match=":2: .* this row has 3"):
        first_time_in_hours(write([["time (UTC)", "state"], ["2025-03-14 08:00", "up"]], SPACES))


def test_a_data_frame_of_records_follows_the_same_rules():
    frame = pd.DataFrame({"Of": ["units", "mu", "Total:"], "Time": ["days", "0,125", "9"], "Notes": "checked"})
    assert first_time_in_hours(frame) == close(3)


def test_a_superscript_in_a_time_gets_a_warning(write):
    time = CellRichText("10", TextBlock(InlineFont(vertAlign="superscript"), "3"))
    with pytest.warns(rpgt.RPGTWarning, match="the time 10³ is read as 103"):
        first_time_in_hours(write([["of", "time"], ["mu", time]], SHEET))


def test_a_row_of_units_that_contradicts_the_header_gets_a_warning(write):
    assert first_time_in_hours(write([["of", "time (d)"], ["", "days"], ["mu", "2"]], ",")) == 48
    with pytest.warns(rpgt.RPGTWarning, match=":2: the times are read in days, but the header says h"):
        assert first_time_in_hours(write([["of", "time (h)"], ["", "days"], ["mu", "2"]], ",")) == 48
