"""A pandas DataFrame of results as a table of a document, as strict JSON, or as a file.

The functions that return such a DataFrame describe it in its `attrs`. These entries are read here, and all are
optional, so a user's own DataFrame works too:

- "units": the unit of each measure that has one, by name.
- "error": an estimate of the relative error of the values, if the method was approximate.
- "swept": the names of the leading columns, which hold the parameters that were varied, and any time t.

pandas itself and the writers are not imported at the top, so that the command line starts quickly.
"""

import csv
import io
import json
import math
import numbers
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rpgt import limits
from rpgt.arguments import FilePath
from rpgt.documents.document import (
    PAGE_WIDTH,
    Line,
    Table,
    number_cell,
    plain,
    runs,
    trusted_digits,
    with_unit,
)
from rpgt.documents.files import as_path, suffix_of, write_files
from rpgt.errors import LimitError, RPGTError, shown

if TYPE_CHECKING:
    import pandas as pd

SUFFIXES = (".csv", ".xlsx", ".tex", ".md", ".json", ".html", ".docx", ".txt")

_MOST_EXCEL_ROWS = 1_048_575  # a sheet has 2**20 rows, and the header takes one
_TYPESET_DIGITS = 6

# An exact number from this size on is written as text. It is near the end of the range of floats, in which the
# programs that read JSON and Excel files hold their numbers.
_HUGE = 10**300

_TEX_NOTE = "% A tabular for a manuscript. It needs \\usepackage{array, booktabs}."

_SPREADSHEET_FORMULA = re.compile(
    r"""
    \s* [-+=@]                              # a spreadsheet takes text that starts like this for a formula,
    (?! [0-9.]+ ([eE][-+]?[0-9]+)? $ )      # which is harmless if all the rest is a number
    """,
    re.VERBOSE,
)


# JSON


def json_safe(value: object) -> object:
    """Return a value, or nested lists and mappings of values, in a form that standard JSON allows.

    JSON has no infinity and no NaN, so these become "inf" (or "-inf") and None. NumPy's numbers become Python's.
    """
    if isinstance(value, Mapping):
        return {str(key): json_safe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_safe(item) for item in value]
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return value
    if isinstance(value, numbers.Integral):
        return int(value) if abs(int(value)) < _HUGE else shown(value)  # like `str`, but for a number of any size
    if math.isfinite(value):
        return float(value)
    return None if math.isnan(value) else str(float(value))


def json_text(value: object) -> str:
    """Return a value as indented, standard JSON."""
    return json.dumps(json_safe(value), indent=2, allow_nan=False) + "\n"


# The rows of a DataFrame


def _with_index_as_column(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Return a frame whose index, if it has a name, has become its first column. An unnamed index is not written."""
    return frame.reset_index() if frame.index.name else frame


def records(frame: "pd.DataFrame") -> list[dict[str, object]]:
    """Return each row as a mapping from the names of the columns to its values."""
    return list(_with_index_as_column(frame).to_dict("records"))


def _setting_text(name: str, value: object) -> str:
    return f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}"


def _cell_value(cell: object) -> object:
    """Return what is written for a cell. Most cells are written as they are."""
    if isinstance(cell, Mapping):  # the values of several parameters
        return ", ".join(_setting_text(name, value) for name, value in cell.items())
    if isinstance(cell, numbers.Rational) and abs(int(cell.numerator)) + int(cell.denominator) >= _HUGE:
        return shown(cell)  # as text
    # A number that was copied from a paper has a `text`, which keeps its digits as the paper printed them.
    return getattr(cell, "text", cell)


def _header_and_rows(frame: "pd.DataFrame") -> Iterator[list[Any]]:
    """Yield the names of the columns, and then the values of each row. A missing value `pd.NA` becomes NaN."""
    import pandas as pd

    frame = _with_index_as_column(frame)
    yield [str(name) for name in frame.columns]
    for row in frame.itertuples(index=False, name=None):
        yield [math.nan if cell is pd.NA else _cell_value(cell) for cell in row]


# Tables of a document


def _typeset_cell(value: object, relative_error: float) -> Line:
    if isinstance(value, float):
        return number_cell(value, trusted_digits(_TYPESET_DIGITS, relative_error))
    return str(value)


def as_table(frame: "pd.DataFrame") -> Table:
    """Return a DataFrame as a table without a caption, with units in its headings and its numbers rounded."""
    header, *rows = _header_and_rows(frame)
    units = frame.attrs.get("units", {})
    relative_error = frame.attrs.get("error", 0)

    typeset_rows = []
    for row in rows:
        if frame.index.name:  # the index may name a measure in each row, and then the unit goes with that name
            row_name = row[0]
            row[0] = plain(with_unit(str(row_name), units.get(row_name)))
        typeset_rows.append([_typeset_cell(value, relative_error) for value in row])
    return Table("", [with_unit(name, units.get(name)) for name in header], typeset_rows)


def _columns_that_fit(widths: list[float], key_count: int, room: float) -> list[list[int]]:
    """Divide the columns after the keys into groups that fit beside the keys. No group is left without a column."""
    key_width = sum(widths[:key_count])
    groups = []
    group: list[int] = []
    for column in range(key_count, len(widths)):
        widened = key_width + sum(widths[member] for member in [*group, column])
        if group and widened > room:
            groups.append(group)
            group = []
        group.append(column)
    return [*groups, group]


def split_to_fit(table: Table, key_count: int, room: float = PAGE_WIDTH, heading_lines: int = 1) -> list[Table]:
    """Split a wide table into several that fit in `room` ems. Each repeats the first `key_count` columns, the keys.

    With more than one of `heading_lines`, a long heading is left to wrap, so that more columns stay together.
    """
    widths = table.padded_widths(heading_lines)
    parts: list[Table] = []
    for group in _columns_that_fit(widths, key_count, room):
        columns = [*range(key_count), *group]
        header = [table.header[column] for column in columns]
        rows = [[row[column] for column in columns] for row in table.rows]
        caption = table.caption
        if caption and parts:
            caption = [*runs(caption), " (continued)"]
        parts.append(Table(caption, header, rows))
    return parts


# Files


def _csv_cell(value: object) -> object:
    if isinstance(value, str) and _SPREADSHEET_FORMULA.match(value):
        return "'" + value  # a spreadsheet does not evaluate what follows an apostrophe
    is_nan = value != value  # unlike math.isnan, this accepts a value of any type
    return "" if is_nan else value


def _csv_bytes(frame: "pd.DataFrame") -> bytes:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for row in _header_and_rows(frame):
        writer.writerow(map(_csv_cell, row))

    text = buffer.getvalue()
    # Excel reads a CSV file as UTF-8 only if it starts with a byte order mark, which "utf-8-sig" adds.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def table_files(frame: "pd.DataFrame", path: Path) -> dict[Path, str | bytes]:
    """Return the content of the file that holds a table, by its path, in the format that the suffix names."""
    suffix = suffix_of(path, SUFFIXES, "a table")
    if suffix == ".csv":
        return {path: _csv_bytes(frame)}
    if suffix == ".json":
        return {path: json_text(records(frame))}

    most_rows = _MOST_EXCEL_ROWS if suffix == ".xlsx" else limits.TYPESET_ROWS
    if len(frame) > most_rows:
        raise LimitError(f"{path}: {len(frame):,} rows are too many for this kind of file ({most_rows:,}); use .csv")

    if suffix == ".xlsx":
        from rpgt.documents.spreadsheet import workbook_bytes

        rows = (map(json_safe, row) for row in _header_and_rows(frame))  # like JSON, Excel has no infinity and no NaN
        return {path: workbook_bytes({"table": rows})}

    from rpgt.documents import forms, latex, markdown

    # A .tex or .md file holds the bare table, to be pasted into a manuscript. The other formats are whole documents.
    table = as_table(frame)
    if suffix == ".tex":
        return {path: f"{_TEX_NOTE}\n{latex.tabular(table)}\n"}
    if suffix == ".md":
        return {path: markdown.table(table) + "\n"}
    key_count = len(frame.attrs["swept"]) if "swept" in frame.attrs else 1
    return forms.contents([*split_to_fit(table, key_count)], path)


def save_table(table: "pd.DataFrame", path: FilePath) -> None:
    """Write a table of results to a file, in the format that its suffix names.

    Text stays text in every format: it is never read as a formula or as markup. A missing value `pandas.NA` is written
    like NaN. An existing file is replaced only once the new one is complete.

    Parameters
    ----------
    table : pandas.DataFrame
        Any DataFrame, such as one from `sweep`, `transient` or `sensitivity`. An index that has a name is written as
        the first column. In the typeset formats, the units in ``table.attrs["units"]`` are added to the headings.
    path : str or os.PathLike
        The file. These suffixes keep all the digits of a number:

        - .csv: text that a spreadsheet would evaluate gets a leading apostrophe, and NaN is an empty cell.
        - .xlsx: one sheet, named "table".
        - .json: a list with an object for each row. Infinity is "inf", and NaN is null.

        These are typeset with six significant digits, or fewer if ``table.attrs["error"]`` calls for that:

        - .tex: a bare ``tabular``, which needs the packages array and booktabs.
        - .md: a bare Markdown table.
        - .docx, .html, .txt: a document, in which a table that is wider than the page is split into several.

    Raises
    ------
    RPGTError
        If `table` is not a DataFrame, the suffix is unknown, or the file cannot be written; if there are more rows than
        the format allows (5,000 when typeset, 1,048,575 in .xlsx); or, for .docx, if the `word` extra is not installed.

    Examples
    --------
    >>> import rpgt
    >>> import pathlib, tempfile
    >>> table = rpgt.sweep(rpgt.load("sunita-goel"), {"m": [1, 2]}, ["availability"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "sweep.md")
    ...     rpgt.save_table(table, path)
    ...     print(path.read_text("utf-8"), end="")
    | m | availability |
    | --- | --- |
    | 1 | 0.879121 |
    | 2 | 0.774194 |
    """
    if not hasattr(table, "itertuples"):  # a test for a DataFrame that does not need pandas to be imported
        raise RPGTError(f"save_table takes a pandas DataFrame, not {type(table).__name__}")
    write_files(table_files(table, as_path(path)))
