"""A plant's records, from which `fit` estimates the parameters of a model. They have one of two shapes.

- *Times*: each row is one observed duration (`time`) of the clock or the rate that the column `of` names. It may be
  right-censored (`censored`), and may stand for several equal observations (`count`).
- A *log*: each row says that a `system` entered a `state` at a `time`, which is a number or a date.

`record_columns` finds the columns. This module turns them into arrays, with all times in the model's unit.

An argument `system` is the checked model. The column `system` is another matter: it tells apart several machines.
`constants(unit)` gives the length of each unit of time, such as "h" or "days", in the given unit.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rpgt.errors import Problems, RPGTError, quoted, warn
from rpgt.formats.dates import hours_of, look_like_dates
from rpgt.formats.record_columns import RecordColumns, find_columns, trimmed_texts
from rpgt.formats.tables.numbers import quantities_with_decimal_points, warn_of_thousands
from rpgt.formats.tables.table import Cell
from rpgt.formats.timestamps import check_for_timestamps
from rpgt.model.expressions.expression import parse
from rpgt.model.expressions.time_units import constants, unit_named
from rpgt.model.expressions.values import number
from rpgt.model.system import System
from rpgt.tasks import without_garbage_collection


@dataclass(frozen=True)
class Times:
    """Observed durations. Each array has an entry for each row.

    Attributes
    ----------
    names
        The clocks and the rate parameters that the rows are about.
    of
        The index in `names` of the one that each row is about.
    times
        The durations, in the model's unit of time.
    censored
        Whether the observation ended before the event happened.
    counts
        How many observations each row stands for.
    place
        A function from the index of a row to its place in the file, such as "times.csv:12".
    """

    names: list[str]
    of: np.ndarray
    times: np.ndarray
    censored: np.ndarray
    counts: np.ndarray
    place: Callable[[int], str]


@dataclass(frozen=True)
class Log:
    """A log of states, sorted by system and then by time. Each array has an entry for each row.

    Attributes
    ----------
    systems
        The number of the row's system, from 0.
    times
        When the system entered the state, in the model's unit of time.
    states
        The index of that state in the model's diagram.
    place
        A function from the index of a sorted row to its place in the file, such as "log.csv:12".
    """

    systems: np.ndarray
    times: np.ndarray
    states: np.ndarray
    place: Callable[[int], str]


@without_garbage_collection()  # a long log makes a list for each row, which the collector would scan again and again
def read_records(
    system: System, source: object, day_first: bool | None = None, encoding: str | None = None
) -> Times | Log:
    """Read the records of a model from a DataFrame or a file.

    `day_first` says whether the date 03/04/2025 is in April. With None, the other dates in the log must settle that.
    """
    columns = RecordColumns(find_columns(source, encoding), system)
    if columns.is_log:
        return _read_log(system, columns, day_first)
    return _read_times(system, columns)


def _read_times(system: System, columns: RecordColumns) -> Times:
    subjects = columns.read_cells(columns.by_title["of"], lambda text: system.names.find(text, "clock", "parameter"))
    censored = columns.read_optional("censored")
    counts = columns.read_optional("count")
    columns.warn_of_ignored_columns()
    if _holds_datetimes(columns.by_title["time"]):
        raise RPGTError(f"{columns.place(0)}: with a column `of`, a time is a duration, and not a date")
    times = _numeric_times(system, columns)
    _check_times(system, times, columns)
    return Times(subjects.values, subjects.codes, times, censored, counts, columns.place)


def _read_log(system: System, columns: RecordColumns, day_first: bool | None) -> Log:
    states = columns.read_cells(columns.by_title["state"], system.diagram.find).by_row()
    system_names = columns.read_optional("system")
    columns.warn_of_ignored_columns()
    is_unnamed = system_names == ""
    if is_unnamed.any() and not is_unnamed.all():
        warn(
            f"{columns.place(int(is_unnamed.argmax()))}: the rows that name no system are read as one further system; "
            "if they belong to the system above them, repeat its name in each row"
        )
    systems, _ = pd.factorize(system_names)
    times = _log_times(system, columns, day_first)
    order = np.lexsort((times, systems))  # the last key is the first to be compared
    return Log(systems[order], times[order], states[order], lambda row: columns.place(order[row]))


def _holds_datetimes(column: pd.Series) -> bool:
    return bool(column.dtype.kind == "M")


def _log_times(system: System, columns: RecordColumns, day_first: bool | None) -> np.ndarray:
    """Return the times of a log in the model's unit. Dates become the time since the earliest of them."""
    column = columns.by_title["time"]
    texts = column.astype(str).fillna("") if _holds_datetimes(column) else trimmed_texts(column)
    if look_like_dates(texts):
        if not system.time_unit:
            raise RPGTError(f"{columns.place(0)}: dates need a `time_unit` in the model, such as hours")
        one_hour = float(constants(system.time_unit)["h"])  # in the model's unit
        return np.asarray(hours_of(texts, day_first, columns.source.place) * one_hour)

    times = _numeric_times(system, columns)
    is_unit_certain = columns.time_unit and system.time_unit
    if not is_unit_certain:
        check_for_timestamps(times, system.time_unit, columns.place(0))
    _check_times(system, times, columns)
    return times


def _numeric_times(system: System, columns: RecordColumns) -> np.ndarray:
    """Return the times in the model's unit. The column's unit applies to every cell that does not name one itself."""
    column_unit = 1.0  # the length of the column's unit, in the model's unit
    if columns.time_unit and system.time_unit:
        column_unit = float(constants(system.time_unit)[unit_named(columns.time_unit)])

    cells = columns.by_title["time"]
    _warn_of_superscripts(cells)
    spellings = []
    if cells.dtype.kind not in "fiu":  # only a DataFrame's column can already hold floats or integers
        cells = trimmed_texts(cells)
        spellings = cells.tolist()
    if columns.source.has_decimal_commas:
        problems = Problems()
        with_points = quantities_with_decimal_points(spellings, columns.place, problems)
        problems.raise_if_any()
        cells = pd.Series(with_points, index=cells.index, dtype=cells.dtype)

    def value_of_expression(text: str) -> float:
        value = number(text or "(empty)", "the time", system.names)
        names_a_unit = bool(parse(text).names)  # `number` has refused any other name
        return value if names_a_unit else column_unit * value

    # pandas reads the plain numbers quickly. It leaves NaN for the rest, such as "1/2" and "6 hours".
    times: np.ndarray = column_unit * np.array(pd.to_numeric(cells, errors="coerce"), dtype=float)
    is_expression = ~np.isfinite(times)
    if is_expression.any():
        times[is_expression] = columns.read_cells(cells[is_expression], value_of_expression).by_row()
    warn_of_thousands(spellings, columns.place, columns.source.has_decimal_commas)
    return times


def _warn_of_superscripts(cells: pd.Series) -> None:
    """Warn if a time in a worksheet has a superscript, which may be either a power or the mark of a footnote."""
    if not isinstance(cells.iloc[0], Cell):
        return  # the records are not from a worksheet
    for cell in cells:
        if isinstance(cell, Cell) and cell.as_arithmetic() != cell:
            warn(
                f"{cell.where}: the time {cell.arithmetic} is read as {cell}, as if nothing in it were raised; write a "
                "power with ^, as in 10^3"
            )
            return


def _check_times(system: System, times: np.ndarray, columns: RecordColumns) -> None:
    """Refuse a negative time, and in discrete time one that is not a whole number."""
    faults = {"cannot be negative": times < 0}
    if system.time == "discrete":
        faults["must be a whole number of steps"] = times % 1 > 0
    for fault, is_wrong in faults.items():
        if is_wrong.any():
            row = int(is_wrong.argmax())
            raise RPGTError(f"{columns.place(row)}: the time {quoted(times[row])} {fault}")
