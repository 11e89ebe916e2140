"""The columns of a plant's records: finding them in a file or a DataFrame, and reading their cells.

Records have one of two shapes, which `records` describes: times, with the columns `of` and `time`, or a log, with the
columns `time` and `state`. A log may have a million rows, so the work is done on whole pandas columns, and each
distinct text is read only once. The index of every column holds the line numbers of its rows.
"""

import difflib
import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from rpgt.documents.files import as_path
from rpgt.errors import Problems, RPGTError, listed, warn
from rpgt.formats.tables.columns import Columns, columns_of_data_frame, columns_of_table, parse_title
from rpgt.formats.tables.margins import duration_unit, is_remark, is_total, is_units_label
from rpgt.formats.tables.numbers import warn_of_thousands
from rpgt.formats.tables.separated_text import separator_of_header, split_text
from rpgt.formats.tables.table import SPACES, TOP_ROWS, Table
from rpgt.formats.text import WORKBOOK_SUFFIXES, read_bytes, read_text, refuse_other_spreadsheet_suffixes
from rpgt.model.expressions.time_units import unit_named
from rpgt.model.fields import as_count, as_text, as_truth
from rpgt.model.system import System

T = TypeVar("T")

_COLUMNS = ("of", "time", "censored", "count", "state", "system")
_COLUMNS_NEEDED = (
    "records need the columns `of` and `time` (with `censored` and `count`), or for a log `time` and "
    "`state` (with `system`)"
)

# A title that is at least this similar to one of ours, on difflib's scale from 0 to 1, is refused as a misspelling.
# The value is empirical. The two common titles below resemble "state", but are never taken for misspellings of it.
_MISSPELLING_SIMILARITY = 0.7
_NOT_MISSPELLINGS = ("date", "status")


def _as_flag(text: str) -> bool:
    """Read yes or no, which a column of floats holds as 1.0 or 0.0."""
    return as_truth(re.sub(r"^([01])[.,]0+$", r"\1", text))


def _as_count(text: str) -> int:
    return 0 if text == "0" else as_count(text)


def _as_name(text: str) -> str:
    if not text:
        raise RPGTError("the cell is empty")
    return text


class _OptionalColumn(NamedTuple):
    """A column that records need not have.

    `read` reads a filled cell, and `default` stands for an empty cell or an absent column. `assumption` tells the user
    what that means. A column under one of the `synonyms` is used instead if `read_synonym` accepts all its cells.
    """

    read: Callable[[str], object]
    default: object
    assumption: str
    synonyms: tuple[str, ...]
    read_synonym: Callable[[str], object]


_OPTIONAL_COLUMNS = {
    "censored": _OptionalColumn(
        read=_as_flag,
        default=False,
        assumption="no time is censored",
        synonyms=("event", "failed"),
        read_synonym=lambda text: not _as_flag(text),  # these two say the opposite of `censored`
    ),
    "count": _OptionalColumn(
        read=_as_count,
        default=1,
        assumption="each row counts once",
        synonyms=("frequency", "freq", "quantity", "qty"),
        read_synonym=_as_count,
    ),
    "system": _OptionalColumn(
        read=str,
        default="",
        assumption="all the rows are of one system",
        synonyms=("machine", "asset", "equipment", "device"),
        read_synonym=_as_name,
    ),
}
_SYNONYMS = [synonym for column in _OPTIONAL_COLUMNS.values() for synonym in column.synonyms]


def _is_header(cells: Sequence[object]) -> bool:
    titles = {parse_title(cell).name for cell in cells}
    return "time" in titles and ("of" in titles or "state" in titles)


def _table_in_workbook(content: bytes, file: str) -> Table | None:
    """Return the one sheet that holds records, from its header downwards, or None if there is none."""
    from rpgt.formats.tables.worksheets import open_sheets  # openpyxl is slow to import

    problems = Problems()
    tables = [sheet.read(problems, allow_dates=True) for sheet in open_sheets(content, file)]
    problems.raise_if_any()
    with_records = [table for table in tables if any(map(_is_header, table.rows[:TOP_ROWS]))]
    if len(with_records) > 1:
        raise RPGTError(f"{file}: several sheets hold records; keep one")
    return with_records[0].from_header(_is_header) if with_records else None


def find_columns(source: object, encoding: str | None) -> Columns:
    """Return the columns of the records in a DataFrame, a text file or a workbook."""
    if isinstance(source, pd.DataFrame):
        if not _is_header(list(source.columns)):
            raise RPGTError(_COLUMNS_NEEDED)
        return columns_of_data_frame(source, "records")
    if not isinstance(source, str | os.PathLike):
        raise RPGTError("records are a pandas DataFrame, or the name of a .csv or .xlsx file")

    path = as_path(source)
    refuse_other_spreadsheet_suffixes(path.suffix, str(path))
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        table = _table_in_workbook(read_bytes(path), str(path))
    else:
        text = read_text(path, encoding)
        separator = separator_of_header(text, _is_header) or SPACES
        table = split_text(text, separator, str(path)).from_header(_is_header)
    if table is None:
        raise RPGTError(f"{path}: no header row was found; {_COLUMNS_NEEDED}")
    return columns_of_table(table)


def trimmed_texts(column: pd.Series) -> pd.Series:
    """Return the cells as trimmed text, with "" for an empty one, in order to examine how they are spelt.

    A DataFrame's numbers and dates have no spelling, and printing them would be slow. Each of those is given as "0".
    """
    if column.dtype.kind in "fiuM":  # float, integer, unsigned integer or datetime
        return column.isna().map({True: "", False: "0"})
    return column.astype(object).where(column.notna(), "").astype(str).str.strip()


def _cell_text(cell: object) -> str:
    """Return one cell as text. The float 1.0 is "1", because a column with an empty cell holds its integers so."""
    if pd.isna(cell):
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return as_text(int(cell))
    return as_text(cell)


class Factorized(NamedTuple, Generic[T]):
    """A column as the value of each distinct cell, and for each row the index of its value in that list."""

    values: list[T]
    codes: np.ndarray

    def by_row(self) -> np.ndarray:
        """Return the value of each row."""
        return np.asarray(np.array(self.values)[self.codes])


class RecordColumns:
    """The rows that hold records, without the header, the row of units, totals and comments.

    Attributes
    ----------
    source
        The table before any row was dropped, which gives the place of each line.
    by_title
        The columns under their titles in lower case, without those of remarks.
    is_log
        Whether the records are a log of states, rather than times.
    time_unit
        The unit that the header or a row of units gives to the column `time`, or "".
    """

    def __init__(self, source: Columns, system: System) -> None:
        self.source = source
        self.by_title: dict[str, pd.Series] = {}
        self.time_unit = ""
        for index, cell in enumerate(source.frame.columns):
            title = parse_title(cell)
            self._check_title(title.name)
            if title.name and not is_remark(title.name):
                self.by_title[title.name] = source.frame.iloc[:, index]
            if title.name == "time":
                self.time_unit = title.unit
        self.is_log = "of" not in self.by_title
        self._name_title = "state" if self.is_log else "of"  # the column that says what each row is about
        self._titles_used = {"time", self._name_title}
        self._assumptions: list[str] = []  # one for each optional column that is absent
        self._drop_margins(system)
        self._lines = self.by_title["time"].index.to_numpy()
        if len(self._lines) == 0:
            raise RPGTError(f"{source.name}: there are no records")

    def _check_title(self, title: str) -> None:
        """Refuse a repeated or misspelt title. Any other unknown column is ignored, with a warning later."""
        if title in _COLUMNS and title in self.by_title:
            raise RPGTError(f"{self.source.name}: the column {title!r} is given twice")
        if title in (*_COLUMNS, *_SYNONYMS, *_NOT_MISSPELLINGS):
            return
        if similar := difflib.get_close_matches(title, _COLUMNS, n=1, cutoff=_MISSPELLING_SIMILARITY):
            raise RPGTError(f"{self.source.name}: the column {title!r} is unknown; did you mean {similar[0]!r}?")

    def _drop_margins(self, system: System) -> None:
        """Drop the rows that are not records, and take the unit of time from a row of units."""

        def is_in_model(name: str) -> bool:
            """Return whether the model declares the name, as it does a clock, or has a state of that name."""
            return bool(system.names.kind(name)) or name in system.diagram.number

        name_column = self.by_title[self._name_title]
        time_column = self.by_title["time"]
        names = trimmed_texts(name_column)
        times = trimmed_texts(time_column)
        distinct_names = names.unique()

        is_empty_or_comment = (times == "") & names.isin([name for name in distinct_names if name[:1] in ("", "#")])
        repeats_header = names.isin([name_column.name]) & (times == time_column.name)
        holds_totals = names.isin([name for name in distinct_names if is_total(name) and not is_in_model(name)])
        is_margin = (is_empty_or_comment | repeats_header | holds_totals).to_numpy(dtype=bool, copy=True)

        # A row of units stands directly under the header, and has a word such as "days" in place of a time.
        if len(names) > 0 and not is_margin[0] and is_units_label(names.iloc[0]) and not is_in_model(names.iloc[0]):
            unit = duration_unit(times.iloc[0])
            if unit is not None:
                self._take_unit_from_row(unit, self.source.place(times.index[0]))
                is_margin[0] = True
        self.by_title = {title: column[~is_margin] for title, column in self.by_title.items()}

    def _take_unit_from_row(self, unit: str, where: str) -> None:
        """Let the unit in a row of units, unless it is "", replace any in the header."""
        if not unit:
            return
        with suppress(RPGTError):  # one of the two may be absent, or may be a word such as UTC
            if unit_named(unit) != unit_named(self.time_unit):
                warn(f"{where}: the times are read in {unit}, but the header says {self.time_unit}; make the two agree")
        self.time_unit = unit

    def place(self, row: int) -> str:
        """Return the place in the file of the record with this index, such as "log.csv:12"."""
        return self.source.place(self._lines[row])

    def read_cells(self, column: pd.Series, read: Callable[[str], T]) -> Factorized[T]:
        """Apply `read` to the text of each distinct cell. An error gets the place of the first such cell."""
        codes, distinct_cells = pd.factorize(column, use_na_sentinel=False)
        values = []
        for code, cell in enumerate(distinct_cells):
            try:
                values.append(read(_cell_text(cell)))
            except RPGTError as error:
                line = column.index[(codes == code).argmax()]
                raise RPGTError(f"{self.source.place(line)}: {error}") from None
        return Factorized(values, codes)

    def read_optional(self, title: str) -> np.ndarray:
        """Return each row's value for `censored`, `count` or `system`, from that column, a synonym or the default."""
        optional = _OPTIONAL_COLUMNS[title]
        if title in self.by_title:
            return self._use(title, title, lambda text: optional.read(text) if text else optional.default)
        for synonym in optional.synonyms:
            if synonym in self.by_title:
                with suppress(RPGTError):  # the column holds something else, such as descriptions of the events
                    return self._use(title, synonym, optional.read_synonym)
        self._assumptions.append(optional.assumption)
        return np.full(len(self._lines), optional.default)

    def _use(self, title: str, title_in_file: str, read: Callable[[str], object]) -> np.ndarray:
        """Return the values in one of the file's columns, and note that it has been used."""
        column = self.by_title[title_in_file]
        cells = self.read_cells(column, read)
        self._titles_used.add(title_in_file)
        if title == "count":
            warn_of_thousands(trimmed_texts(column).tolist(), self.place, self.source.has_decimal_commas)
        return cells.by_row()

    def warn_of_ignored_columns(self) -> None:
        """Warn of the columns that were not read. One may have held the censoring, so say what was assumed instead."""
        ignored = [title for title in self.by_title if title not in self._titles_used]
        if not self.is_log and "system" in ignored:
            ignored.remove("system")  # times are pooled over the systems, so nothing is lost
        if ignored:
            consequence = f", so {' and '.join(self._assumptions)}" if self._assumptions else ""
            warn(
                f"{self.source.name}: the column {listed(map(repr, ignored))} is ignored{consequence}; "
                f"{_COLUMNS_NEEDED}"
            )
