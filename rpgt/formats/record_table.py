"""Finding the table of records in a CSV file, a workbook or a DataFrame."""

import csv
import io
import os
import re
from collections.abc import Iterable
from itertools import islice

import pandas as pd

from rpgt.documents.files import as_path
from rpgt.errors import Problems, RPGTError
from rpgt.formats.csv_file import SEPARATORS
from rpgt.formats.text import SAVE_AS_XLSX, SPREADSHEETS, read_bytes, read_text
from rpgt.model.fields import keyword

SHAPES = (
    "records need the columns `of` and `time` (with `censored` and `count`), or for a log `time` and "
    "`state` (with `system`)"
)


def column_title(cell: object) -> tuple[str, str]:
    """A column's name, and any unit in brackets after it."""
    match = re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]]", text := str(cell).strip())
    return (keyword(match[1]), match[2]) if match else (keyword(text), "")


def _is_header(cells: Iterable[object]) -> bool:
    titles = {column_title(cell)[0] for cell in cells}
    return "time" in titles and bool(titles & {"of", "state"})


def _from_csv(text: str, file: str) -> tuple[pd.DataFrame, bool]:
    try:
        for separator in SEPARATORS:
            reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
            if header := next(filter(_is_header, islice(reader, 100)), None):
                first, rows = reader.line_num + 1, list(reader)
                return _framed(header, rows, range(first, first + len(rows)), file), separator != ","
    except csv.Error as error:
        raise RPGTError(f"{file}:{reader.line_num}: not a CSV file: {error}") from None
    raise RPGTError(f"{file}: no header row was found; {SHAPES}")


def _framed(header: list[str], rows: list[list[str]], lines: Iterable[int], file: str) -> pd.DataFrame:
    width = max(len(header), max(map(len, rows), default=0))
    rows = [row if len(row) == width else [*row, *[""] * (width - len(row))] for row in rows]
    frame = pd.DataFrame(rows, index=list(lines), columns=range(width), dtype=object).fillna("")
    for column in frame.columns[1:]:
        if not "".join(header[column : column + 1]).strip() and (stray := frame[column].str.strip() != "").any():
            raise RPGTError(
                f"{file}:{stray.idxmax()}: {frame[column][stray.idxmax()]!r} is under no header; if it is part of "
                "a number, use a decimal point"
            )
    return frame.iloc[:, : len(header)].set_axis(header, axis=1)


def record_table(source: object, encoding: str | None) -> tuple[pd.DataFrame, str, bool]:
    """The rows under their line numbers, how to name a row, and whether commas may be decimal marks."""
    if isinstance(source, pd.DataFrame):
        if not _is_header(source.columns):
            raise RPGTError(SHAPES)
        return source.set_axis(range(1, len(source) + 1)), "records, row ", False
    if not isinstance(source, str | os.PathLike):
        raise RPGTError("records are a pandas DataFrame, or the name of a .csv or .xlsx file")
    if (path := as_path(source)).suffix.lower() in SPREADSHEETS:
        raise RPGTError(f"{path}: {path.suffix} files cannot be read; {SAVE_AS_XLSX}")
    if path.suffix.lower() not in (".xlsx", ".xlsm"):
        frame, commas = _from_csv(read_text(path, encoding), str(path))
        return frame, f"{path}:", commas
    from rpgt.formats.worksheets import read_sheets

    problems, found = Problems(), []
    for title, read in read_sheets(read_bytes(path), str(path), problems, dates=True).items():
        rows = read()
        for index in [index for index, row in enumerate(rows[:100]) if _is_header(row)][:1]:
            body, name = rows[index + 1 :], f"{path}[{title}]"
            lines = (int(row[0].where.rpartition(":")[2]) for row in body)
            found.append(
                (_framed(list(rows[index]), [list(map(str, row)) for row in body], lines, name), f"{name}:", False)
            )
    problems.raise_if_any()
    if len(found) != 1:
        raise RPGTError(
            f"{path}: several sheets hold records; keep one" if found else f"{path}: no header row was found; {SHAPES}"
        )
    return found[0]
