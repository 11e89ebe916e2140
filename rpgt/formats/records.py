"""A plant's records, from a DataFrame, a CSV file or a sheet: times with their censoring, or a log of states."""

import difflib
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from rpgt.errors import RPGTError, listed, quoted, warn
from rpgt.formats.dates import hours_of, look_like_dates
from rpgt.formats.record_table import SHAPES, column_title, record_table
from rpgt.formats.tables import REMARKS, TOTALS, maybe_thousands, warn_of_thousands
from rpgt.formats.timestamps import check_for_timestamps
from rpgt.model.expressions.expression import parse
from rpgt.model.expressions.time_units import constants, unit_named
from rpgt.model.expressions.values import number
from rpgt.model.fields import as_count, as_text, as_truth
from rpgt.model.system import System

T = TypeVar("T")
_COLUMNS = ("of", "time", "censored", "count", "state", "system")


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


def _as_flag(text: str) -> bool:
    """Yes or no, also as 1.0 or 0.0."""
    return as_truth(re.sub(r"^([01])[.,]0+$", r"\1", text))


def _as_count(text: str) -> int:
    return 0 if text == "0" else as_count(text)


def _as_name(text: str) -> str:
    if not text:
        raise RPGTError("the cell is empty")
    return text


@dataclass(frozen=True)
class _OtherName:
    """A usual name for the column `instead_of`. It is used only if that is absent and `read` accepts every cell."""

    instead_of: str
    read: Callable[[str], object]


_OTHER_NAMES = {
    **dict.fromkeys(("event", "failed"), _OtherName("censored", lambda text: not _as_flag(text))),
    **dict.fromkeys(("frequency", "freq", "quantity", "qty"), _OtherName("count", _as_count)),
    **dict.fromkeys(("machine", "asset", "equipment", "device"), _OtherName("system", _as_name)),
}
_IF_ABSENT = {
    "censored": "no time is censored",
    "count": "each row counts once",
    "system": "all the rows are of one system",
}


class _Columns:
    """The rows of records, by column. `unit` is the unit of time that the header names, if it names one."""

    def __init__(self, system: System, source: object, encoding: str | None) -> None:
        frame, self.prefix, self.commas = record_table(source, encoding)
        self.system = system
        self.file = self.prefix.removesuffix(", row ").rstrip(":")
        self.unit = ""
        self.columns: dict[str, pd.Series] = {}
        for index, (title, unit) in enumerate(map(column_title, frame.columns)):
            near = difflib.get_close_matches(title, _COLUMNS, 1, 0.7)
            if title in self.columns and title in _COLUMNS:
                raise RPGTError(f"{self.file}: the column {title!r} is given twice")
            if near and title not in (*_COLUMNS, *_OTHER_NAMES, "date", "status"):
                raise RPGTError(f"{self.file}: the column {title!r} is unknown; did you mean {near[0]!r}?")
            if title and title not in REMARKS:
                self.columns[title] = frame.iloc[:, index]
            if title == "time":
                self.unit = unit
        self.used = {"time", "of" if "of" in self.columns else "state"}
        self.absent: list[str] = []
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
            raise RPGTError(f"{self.file}: there are no records")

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
        """The values of a column that may be absent, or may stand under one of its other names."""
        if title in self.columns:
            return self._values(title, title, lambda text: read(text) if text else default)
        for name, other in _OTHER_NAMES.items():
            if other.instead_of == title and name in self.columns:
                with suppress(RPGTError):
                    return self._values(title, name, other.read)
        self.absent.append(title)
        return np.full(len(self.lines), default)

    def _values(self, title: str, name_in_file: str, read: Callable[[str], object]) -> np.ndarray:
        column = self.columns[name_in_file]
        codes, values = self.each(column, read)
        self.used.add(name_in_file)
        if title == "count":
            self._warn_of_thousands(column)
        return np.asarray(np.array(values)[codes])

    def warn_of_ignored_columns(self) -> None:
        """A column that is not read may have held the censoring, so the warning says what was assumed instead."""
        harmless = {"system"} if "of" in self.columns else set()  # times are pooled over the systems
        if ignored := [title for title in self.columns if title not in self.used | harmless]:
            assumed = " and ".join(_IF_ABSENT[title] for title in self.absent)
            consequence = f", so {assumed}" if assumed else ""
            warn(f"{self.file}: the column {listed(map(repr, ignored))} is ignored{consequence}; {SHAPES}")

    def _warn_of_thousands(self, column: pd.Series) -> None:
        texts = self.words(column)
        if (index := maybe_thousands(texts.tolist(), self.commas)) is not None:
            warn_of_thousands(texts.iloc[index], self.place(index))

    def _with_decimal_points(self, texts: pd.Series) -> pd.Series:
        if not (self.commas and texts.str.contains(",", regex=False).any()):
            return texts
        if (grouped := texts.str.match(r"[1-9][0-9]{0,2}\.[0-9]{3}(,|$)")).any():
            raise RPGTError(
                f"{self.prefix}{grouped.idxmax()}: {texts[grouped.idxmax()]} is ambiguous beside decimal "
                "commas; write it without the point"
            )
        return texts.str.replace(",", ".", regex=False)

    def _numbers(self) -> np.ndarray:
        """The times in the model's unit. The header's unit applies to every cell that does not name one itself."""
        column, model_unit = self.columns["time"], self.system.time_unit
        scale = float(constants(model_unit)[unit_named(self.unit)]) if self.unit and model_unit else 1.0
        cells = column if column.dtype.kind in "fiu" else self._with_decimal_points(self.words(column))
        times: np.ndarray = scale * np.array(pd.to_numeric(cells, errors="coerce"), dtype=float)

        def expression_value(text: str) -> float:
            value = number(text or "(empty)", "the time", self.system.names)
            return value if parse(text).names else scale * value

        if (expressions := ~np.isfinite(times)).any():
            codes, values = self.each(cells[expressions], expression_value)
            times[expressions] = np.array(values)[codes]
        self._warn_of_thousands(column)
        return times

    def times(self, day_first: bool | None, is_log: bool) -> np.ndarray:
        column, unit = self.columns["time"], self.system.time_unit
        if column.dtype.kind == "M" and not is_log:
            raise RPGTError(f"{self.place(0)}: with a column `of`, a time is a duration, and not a date")
        texts = column.astype(str).fillna("") if column.dtype.kind == "M" else self.words(column)
        if is_log and look_like_dates(texts):
            if not unit:
                raise RPGTError(f"{self.place(0)}: dates need a `time_unit` in the model, such as hours")
            return np.asarray(
                hours_of(texts, day_first, lambda line: f"{self.prefix}{line}") * float(constants(unit)["h"])
            )
        times = self._numbers()
        if is_log and not (self.unit and unit):
            check_for_timestamps(times, unit, self.place(0))
        for wrong, cause in (
            (times < 0, "cannot be negative"),
            ((times % 1 > 0) & (self.system.time == "discrete"), "must be a whole number of steps"),
        ):
            if wrong.any():
                raise RPGTError(f"{self.place(int(wrong.argmax()))}: the time {quoted(times[wrong.argmax()])} {cause}")
        return times


def _read_times(system: System, table: _Columns) -> Times:
    of, names = table.each(table.columns["of"], lambda text: system.names.find(text, "clock", "parameter"))
    censored = table.optional("censored", _as_flag, False)
    counts = table.optional("count", _as_count, 1)
    table.warn_of_ignored_columns()
    return Times(names, of, table.times(None, is_log=False), censored, counts, table.place)


def _read_log(system: System, table: _Columns, day_first: bool | None) -> Log:
    codes, states = table.each(table.columns["state"], system.diagram.find)
    system_names = table.optional("system", str, "")
    table.warn_of_ignored_columns()
    unnamed = system_names == ""
    if unnamed.any() and not unnamed.all():
        warn(
            f"{table.place(int(unnamed.argmax()))}: the rows that name no system are read as one further system; "
            "if they belong to the system above them, repeat its name in each row"
        )
    systems = pd.factorize(system_names)[0]
    times = table.times(day_first, is_log=True)
    order = np.lexsort((times, systems))
    return Log(systems[order], times[order], np.array(states)[codes][order], lambda row: table.place(order[row]))


def read_records(
    system: System, source: object, day_first: bool | None = None, encoding: str | None = None
) -> Times | Log:
    table = _Columns(system, source, encoding)
    return _read_times(system, table) if "of" in table.columns else _read_log(system, table, day_first)
