"""A log's column of dates, as hours. A date that could be read in two ways gets a warning or an error.

`date_spellings` gives the possible readings of each cell as *day numbers*, which count days from a fixed date. Here one
order of day, month and year is chosen for the whole column. A time with no offset is taken as written, so an interval
across a change to or from summer time is an hour out.

Every Series is indexed by the line numbers of its rows. For a Series of booleans, `idxmax` gives the first true line.
"""

import datetime
from collections.abc import Callable

import numpy as np
import pandas as pd

from rpgt.errors import RPGTError, quoted, warn
from rpgt.formats.date_spellings import (
    SECONDS_IN_A_DAY,
    SECONDS_IN_AN_HOUR,
    DateAndTime,
    Readings,
    TimeOfDay,
    read_date,
    read_time_of_day,
    split_date_and_time,
)

Place = Callable[[int], str]  # from a row's line number to its place in the file, such as "log.csv:12"

_ROWS_EXAMINED = 50  # a sample, so that a long log of numbers is not searched to its end

_DATE_LIKE = (
    r"(?![-+]?[0-9.]+[eE][-+]?[0-9]+$)"  # not a number such as 1.5e-05, but
    r"(?:[0-9]{1,4}[/.-] ?\w{1,9}[/.-] ?[0-9]{1,4}"  # three parts between marks, as in 14-Mar-25,
    r"|.*[A-Za-z]{3}.*[0-9]{4})"  # or a word and a year, as in March 14, 2025
)

# 2025-03-14, with or without a time such as 18:30 or 18:30:00.5, and with no time zone.
_PLAIN_ISO = r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[ T][0-9]{2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]{1,6})?)?)?"


def look_like_dates(texts: pd.Series) -> bool:
    """Return whether any of the first cells is spelt like a date, rather than like a number."""
    return bool(texts.iloc[:_ROWS_EXAMINED].str.match(_DATE_LIKE).any())


def hours_of(texts: pd.Series, day_first: bool | None, place: Place) -> np.ndarray:
    """Return the hours from the earliest date to each date.

    `day_first` says whether 03/04/2025 is in April. With None, the dates themselves must settle that.
    """
    if texts.str.fullmatch(_PLAIN_ISO).all():  # the usual form, which pandas reads far more quickly
        stamps = pd.to_datetime(texts, format="ISO8601", errors="coerce")
        if stamps.notna().all():
            return np.asarray((stamps - stamps.min()) / pd.Timedelta(hours=1), dtype=float)

    parts = _read_distinct(texts, split_date_and_time, DateAndTime._fields)  # the columns date and time
    readings = _read_distinct(parts["date"], read_date, Readings._fields)  # day_first, month_first and year_first
    times = _read_distinct(parts["time"], read_time_of_day, TimeOfDay._fields)  # seconds and zone
    if day_first is None:
        days = readings[_order_that_fits(texts, readings, place)]
    else:
        days = readings["day_first" if day_first else "month_first"]

    is_unreadable = days.isna() | times["seconds"].isna()
    if is_unreadable.any():
        line = is_unreadable.idxmax()
        order = ""
        fits_another_order = np.isnan(days[line]) and readings.loc[line].notna().any()
        if day_first is not None and fits_another_order:
            order = " with the day first" if day_first else " with the month first"
        raise RPGTError(f"{place(line)}: {quoted(texts[line])} is not a date{order}; write it as 2025-04-03 14:30")
    if day_first is None:
        _warn_of_year_first(texts, days, readings["year_first"], place)
    _check_zones(texts, times["zone"], place)

    seconds = (days - days.min()) * SECONDS_IN_A_DAY + times["seconds"]
    return np.asarray((seconds - seconds.min()) / SECONDS_IN_AN_HOUR, dtype=float)


def _read_distinct(
    cells: pd.Series, read: Callable[[str], tuple[object, ...]], fields: tuple[str, ...]
) -> pd.DataFrame:
    """Return a row with the fields of `read(cell)` for each cell. For speed, each distinct cell is read only once."""
    codes, distinct_cells = pd.factorize(cells)
    distinct_rows = pd.DataFrame([read(cell) for cell in distinct_cells], columns=list(fields))
    return distinct_rows.iloc[codes].set_axis(cells.index)


def _order_that_fits(texts: pd.Series, readings: pd.DataFrame, place: Place) -> str:
    """Return "day_first" or "month_first", whichever fits the dates. One date such as 14/03/2025 settles it."""
    only_day_first = readings["day_first"].notna() & readings["month_first"].isna()
    only_month_first = readings["month_first"].notna() & readings["day_first"].isna()
    if only_day_first.any() and only_month_first.any():
        raise RPGTError(
            f"{place(only_month_first.idxmax())}: the month comes first here, and the day in "
            f"{place(only_day_first.idxmax())}; write all the dates in one order"
        )
    if only_day_first.any():
        return "day_first"
    if only_month_first.any():
        return "month_first"

    is_ambiguous = (readings["day_first"] - readings["month_first"]).abs() > 0  # unlike !=, this is false for NaN
    if is_ambiguous.any():
        line = is_ambiguous.idxmax()
        raise RPGTError(
            f"{place(line)}: in {quoted(texts[line])} either the day or the month could come first; give "
            "--day-first or --month-first, or if the year comes first, write it with four digits"
        )
    return "month_first"  # the two orders agree on every date


def _warn_of_year_first(texts: pd.Series, days: pd.Series, days_if_year_first: pd.Series, place: Place) -> None:
    """Warn if dates such as 25-03-14, which are read with the year last, make more sense with the year first.

    They do if the log would then span less time, or would go backwards in time less often.
    """
    differs = days != days_if_year_first
    if days_if_year_first.isna().any() or not differs.any():
        return
    is_shorter = np.ptp(days_if_year_first.to_numpy()) < np.ptp(days.to_numpy())
    goes_back_less = (days_if_year_first.diff() < 0).sum() < (days.diff() < 0).sum()
    is_newest_first = days.is_monotonic_decreasing  # that is a sensible order too
    if is_shorter or (goes_back_less and not is_newest_first):
        line = differs.idxmax()
        as_read = datetime.date.fromordinal(int(days[line]))
        alternative = datetime.date.fromordinal(int(days_if_year_first[line]))
        warn(
            f"{place(line)}: the date {quoted(texts[line])} is read as {as_read}, but with the year first it would be "
            f"{alternative}; write the years with four digits"
        )


def _check_zones(texts: pd.Series, zones: pd.Series, place: Place) -> None:
    """Check that the rows' time zones can be compared. A zone is "UTC" after correction, "" for none, or a name.

    Only the differences between times matter, so the offset of a zone that every row names need not be known.
    """
    if zones.nunique() == 1:
        return
    has_unknown_offset = ~zones.isin(["", "UTC"])
    if has_unknown_offset.any():
        line = has_unknown_offset.idxmax()
        raise RPGTError(
            f"{place(line)}: the offset of the time zone {zones[line]} is not known, and other rows have another "
            "zone or none; write each as an offset, as in 2025-04-03 14:30+01:00"
        )
    line = (zones == "").idxmax()
    warn(f"{place(line)}: {quoted(texts[line])} has no time zone, though other rows have one, so it is read as UTC")
