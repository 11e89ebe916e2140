"""A plant's records, from a DataFrame, a CSV file or a sheet: times with their censoring, or a log of states."""

import csv
import difflib
import io
import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

import numpy as np
import pandas as pd

from rpgt.documents.files import as_path
from rpgt.errors import Problems, RPGTError, quoted, warn
from rpgt.formats.csv_file import SEPARATORS
from rpgt.formats.dates import hours_of
from rpgt.formats.tables import REMARKS, TOTALS
from rpgt.formats.text import SAVE_AS_XLSX, SPREADSHEETS, read_bytes, read_text
from rpgt.model.fields import as_count, as_text, as_truth, keyword
from rpgt.model.system import System
from rpgt.model.time_units import constants, unit_named
from rpgt.model.values import number

T = TypeVar("T")
_COLUMNS = ("of", "time", "censored", "count", "state", "system")
_SHAPES = (
    "records need the columns `of` and `time` (with `censored` and `count`), or for a log `time` and "
    "`state` (with `system`)"
)


@dataclass(frozen=True)
class Times:
    """`of` has the index of each row's name."""

    names: list[str]
    of: np.ndarray
    times: np.ndarray
    censored: np.ndarray
    counts: np.ndarray
    place: Callable[[int], str]


@dataclass(frozen=True)
class Log:
    """The rows, in order of system and then of time."""

    systems: np.ndarray
    times: np.ndarray
    states: np.ndarray
    place: Callable[[int], str]


def _title(cell: object) -> tuple[str, str]:
    """A column's name, and any unit in brackets after it."""
    match = re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]]", text := str(cell).strip())
    return (keyword(match[1]), match[2]) if match else (keyword(text), "")


def _is_header(cells: Iterable[object]) -> bool:
    titles = {_title(cell)[0] for cell in cells}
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
    raise RPGTError(f"{file}: no header row was found; {_SHAPES}")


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


def _table(source: object, encoding: str | None) -> tuple[pd.DataFrame, str, bool]:
    """The rows under their line numbers, how to name a row, and whether commas may be decimal marks."""
    if isinstance(source, pd.DataFrame):
        if not _is_header(source.columns):
            raise RPGTError(_SHAPES)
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
    problems.settle()
    if len(found) != 1:
        raise RPGTError(
            f"{path}: several sheets hold records; keep one" if found else f"{path}: no header row was found; {_SHAPES}"
        )
    return found[0]


class _Columns:
    def __init__(self, system: System, source: object, encoding: str | None) -> None:
        (frame, self.prefix, self.commas), self.system = _table(source, encoding), system
        self.columns: dict[str, pd.Series] = {}
        for index, (title, unit) in enumerate(map(_title, frame.columns)):
            near = difflib.get_close_matches(title, _COLUMNS, 1, 0.7)
            if title in self.columns or (near and title not in (*_COLUMNS, "date", "status")):
                cause = "is given twice" if title in self.columns else f"is unknown; did you mean {near[0]!r}?"
                raise RPGTError(f"{self.prefix.rstrip(':')}: the column {title!r} {cause}")
            if title in _COLUMNS:
                self.columns[title] = frame.iloc[:, index]
                self.unit = unit if title == "time" else getattr(self, "unit", "")
            elif title and title not in REMARKS:
                warn(
                    f"{self.prefix.removesuffix(', row ').rstrip(':')}: the column {title!r} is passed over; {_SHAPES}"
                )
        key = self.columns["state" if "state" in self.columns and "of" not in self.columns else "of"]
        names, times = self.words(key), self.words(self.columns["time"])
        aside = (names == "") & (times == "") | names.isin([key.name]) & (times == self.columns["time"].name)
        totals = [
            word
            for word in names.unique()
            if word.lower() in TOTALS and not system.names.kind(word) and word not in system.diagram.number
        ]
        aside |= names.isin(totals) | ((times == "") & names.str.startswith("#"))
        if (
            len(names) and names.iloc[0] in ("", "-") and re.fullmatch(r"[(\[]?[A-Za-z]+[)\]]?", times.iloc[0])
        ):  # a row of units
            self.unit, aside.iloc[0] = times.iloc[0].strip("()[]"), True
        self.columns = {title: column[~aside] for title, column in self.columns.items()}
        self.lines = self.columns["time"].index.to_numpy()
        if not len(self.lines):
            raise RPGTError(f"{self.prefix.removesuffix(', row ').rstrip(':')}: there are no records")

    @staticmethod
    def words(column: pd.Series) -> pd.Series:
        if column.dtype.kind in "fiuM":
            return column.isna().map({True: "", False: "0"})
        return column.astype(object).where(column.notna(), "").astype(str).str.strip()

    def place(self, row: int) -> str:
        return f"{self.prefix}{self.lines[row]}"

    def each(self, column: pd.Series, read: Callable[[str], T]) -> tuple[np.ndarray, list[T]]:
        """Each distinct cell is read once."""
        (codes, distinct), found = pd.factorize(column, use_na_sentinel=False), []
        for code, cell in enumerate(distinct):
            try:
                found.append(
                    read(
                        ""
                        if pd.isna(cell)
                        else as_text(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
                    )
                )
            except RPGTError as error:
                raise RPGTError(f"{self.prefix}{column.index[(codes == code).argmax()]}: {error}") from None
        return codes, found

    def optional(self, title: str, read: Callable[[str], object], default: object) -> np.ndarray:
        if title not in self.columns:
            return np.full(len(self.lines), default)
        codes, found = self.each(self.columns[title], lambda text: read(text) if text else default)
        return np.asarray(np.array(found)[codes])

    def times(self, day_first: bool | None, dates: bool) -> np.ndarray:
        column, unit = self.columns["time"], self.system.time_unit
        texts = column.astype(str) if column.dtype.kind == "M" else self.words(column)
        if (
            dates
            and texts.iloc[:50].str.match(r"[0-9]{1,4}[/.-] ?\w{1,9}[/.-] ?[0-9]{1,4}|.*[A-Za-z]{3}.*[0-9]{4}").any()
        ):
            if not unit:
                raise RPGTError(f"{self.place(0)}: dates need a `time_unit` in the model, such as hours")
            return np.asarray(
                hours_of(texts, day_first, lambda line: f"{self.prefix}{line}") * float(constants(unit)["h"])
            )
        if self.commas and texts.str.contains(",", regex=False).any():
            if (grouped := texts.str.match(r"[1-9][0-9]{0,2}\.[0-9]{3}(,|$)")).any():
                raise RPGTError(
                    f"{self.prefix}{grouped.idxmax()}: {texts[grouped.idxmax()]} is ambiguous beside decimal "
                    "commas; write it without the point"
                )
            texts = texts.str.replace(",", ".", regex=False)
        found = np.array(column if column.dtype.kind in "fiu" else pd.to_numeric(texts, errors="coerce"), dtype=float)
        if self.unit and unit:
            found *= float(constants(unit)[unit_named(self.unit)])
        if (odd := ~np.isfinite(found)).any():
            codes, values = self.each(
                (column if column.dtype.kind in "fiu" else texts)[odd],
                lambda text: number(text or "(empty)", "the time", self.system.names),
            )
            found[odd] = np.array(values)[codes]
        for wrong, cause in (
            (found < 0, "cannot be negative"),
            ((found % 1 > 0) & (self.system.time == "discrete"), "must be a whole number of steps"),
        ):
            if wrong.any():
                raise RPGTError(f"{self.place(int(wrong.argmax()))}: the time {quoted(found[wrong.argmax()])} {cause}")
        return found


def read_records(
    system: System, source: object, day_first: bool | None = None, encoding: str | None = None
) -> Times | Log:
    table = _Columns(system, source, encoding)
    if "of" in table.columns:
        of, names = table.each(table.columns["of"], lambda text: system.names.find(text, "clock", "parameter"))
        censored, counts = (
            table.optional("censored", as_truth, False),
            table.optional("count", lambda text: 0 if text == "0" else as_count(text), 1),
        )
        return Times(names, of, table.times(None, False), censored, counts, table.place)
    codes, states = table.each(table.columns["state"], system.diagram.find)
    systems, times = pd.factorize(table.optional("system", str, ""))[0], table.times(day_first, True)
    order = np.lexsort((times, systems))
    return Log(systems[order], times[order], np.array(states)[codes][order], lambda row: table.place(order[row]))
