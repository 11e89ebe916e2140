"""Tables of results: as blocks of a document, as strict JSON, and as files."""

import csv
import io
import json
import math
import numbers
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rpgt.documents.document import PAGE, Table, number_cell, plain, runs, trusted_digits, width, with_unit
from rpgt.documents.files import as_path, suffix_of, write_files
from rpgt.errors import LimitError, RPGTError, shown

if TYPE_CHECKING:
    import pandas as pd

SUFFIXES = (".csv", ".xlsx", ".tex", ".md", ".json", ".html", ".docx", ".txt")
_EXCEL_ROWS = 1_048_575
_TYPESET_ROWS = 5_000


def strict(value: object) -> object:
    """A value that JSON can hold: infinity is "inf", and a missing number is null."""
    if isinstance(value, Mapping):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return value
    if isinstance(value, numbers.Integral):
        return int(value) if abs(int(value)) < 10**300 else shown(value)
    return float(value) if math.isfinite(value) else None if math.isnan(value) else str(float(value))


def json_text(value: object) -> str:
    return json.dumps(strict(value), indent=2, allow_nan=False) + "\n"


def _flat(frame: "pd.DataFrame") -> "pd.DataFrame":
    return frame.reset_index() if frame.index.name else frame


def records(frame: "pd.DataFrame") -> list[dict[str, object]]:
    return list(_flat(frame).to_dict("records"))


def _rows(frame: "pd.DataFrame") -> Iterator[list[Any]]:
    """The header and then the rows. A point is written out, and a printed number is as it was printed."""
    yield list(map(str, (frame := _flat(frame)).columns))
    for row in frame.itertuples(index=False, name=None):
        yield [
            ", ".join(f"{k}={v:g}" if isinstance(v, float) else f"{k}={v}" for k, v in cell.items())
            if isinstance(cell, Mapping)
            else shown(cell)
            if isinstance(cell, numbers.Rational) and not abs(int(cell.numerator)) + int(cell.denominator) < 10**300
            else getattr(cell, "text", cell)
            for cell in row
        ]


def as_table(frame: "pd.DataFrame") -> Table:
    header, *rows = _rows(frame)
    units = frame.attrs.get("units", {})
    for row in rows if frame.index.name else ():
        row[0] = plain(with_unit(str(row[0]), units.get(row[0])))
    return Table(
        "",
        [with_unit(name, units.get(name)) for name in header],
        [
            [
                number_cell(c, trusted_digits(6, frame.attrs.get("error", 0))) if isinstance(c, float) else str(c)
                for c in row
            ]
            for row in rows
        ],
    )


def narrow(table: Table, keys: int, room: float = PAGE) -> list[Table]:
    """A wide table as several that fit the page, each of which repeats the first few columns."""
    widths = [max(map(width, column)) + 1.3 for column in zip(table.header, *table.rows)]
    groups: list[list[int]] = [[]]
    for column in range(keys, len(widths)):
        groups += [[]] * bool(groups[-1] and sum(widths[:keys]) + sum(widths[c] for c in [*groups[-1], column]) > room)
        groups[-1] = [*groups[-1], column]
    picked = [[[row[c] for c in (*range(keys), *group)] for row in (table.header, *table.rows)] for group in groups]
    return [
        Table(table.caption and [*runs(table.caption), " (continued)" * bool(index)], rows[0], rows[1:])
        for index, rows in enumerate(picked)
    ]


def _csv(frame: "pd.DataFrame") -> bytes:
    """Text that a spreadsheet would run as a formula gets an apostrophe, and a mark tells Excel of other letters."""
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    for row in _rows(frame):
        runnable = (isinstance(c, str) and re.match(r"\s*[-+=@](?![0-9.]+([eE][-+]?[0-9]+)?$)", c) for c in row)
        writer.writerow("'" + c if risky else "" if c != c else c for c, risky in zip(row, runnable))
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def table_files(frame: "pd.DataFrame", path: Path) -> dict[Path, str | bytes]:
    suffix = suffix_of(path, SUFFIXES, "a table")
    if suffix in (".csv", ".json"):
        return {path: _csv(frame) if suffix == ".csv" else json_text(records(frame))}
    if len(frame) > (most := _EXCEL_ROWS if suffix == ".xlsx" else _TYPESET_ROWS):
        raise LimitError(f"{path}: {len(frame):,} rows are too many for this kind of file ({most:,}); use .csv")
    if suffix == ".xlsx":
        from rpgt.documents.spreadsheet import workbook_bytes

        return {path: workbook_bytes({"table": (map(strict, row) for row in _rows(frame))})}
    from rpgt.documents import forms, latex, markdown

    if suffix in (".tex", ".md"):
        note = "% A tabular for a manuscript. It needs \\usepackage{array, booktabs}.\n" * (suffix == ".tex")
        return {
            path: note
            + (latex.table(as_table(frame), floating=True) if note else markdown.table(as_table(frame)))
            + "\n"
        }
    return forms.contents(list(narrow(as_table(frame), len(frame.attrs.get("swept", "1")))), path)


def save_table(table: "pd.DataFrame", path: str | os.PathLike[str]) -> None:
    """Write a table of results as .csv, .xlsx, .tex, .md, .docx, .html or .json. Text stays text in all of them."""
    if not hasattr(table, "itertuples"):
        raise RPGTError(f"save_table takes a pandas DataFrame, not {type(table).__name__}")
    write_files(table_files(table, as_path(path)))
