"""Dates and times of day in the usual spellings. A date that could be read in two ways gets a message.

General parsers of dates take what they do not understand for something else: they read 10-15-00 as 10 o'clock in
another time zone, and GMT+1 as an hour behind Greenwich. So a cell is read here only if all of it fits a known form.

A missing time is midnight, a missing day is the 1st, and weekdays are ignored. A time with no offset is taken as
written, so an interval across a change to or from summer time is an hour out.
"""

import datetime
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from rpgt.errors import RPGTError, quoted, warn

Place = Callable[[int], str]  # from a row's line number to its place in the file

_MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november",
    "december",
)  # fmt: skip
_FILLERS = ("st", "nd", "rd", "th", "of", "at", "t")  # as in the 3rd of April
_FIRST_YEAR_OF_1900S = 70  # the year 69 is 2069, and 70 is 1970
_UTC_NAMES = ("z", "ut", "utc", "gmt")

# Three parts between marks, or a word and a year; but not a number such as 1.5e-05.
_DATE_LIKE = r"(?![-+]?[0-9.]+[eE][-+]?[0-9]+$)(?:[0-9]{1,4}[/.-] ?\w{1,9}[/.-] ?[0-9]{1,4}|.*[A-Za-z]{3}.*[0-9]{4})"
_PLAIN_ISO = r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[ T][0-9]{2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]{1,6})?)?)?"
_WEEKDAY = re.compile(r"\b(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b\.?,?")
_NUMERIC_DATE = re.compile(
    r"""
    (?P<date> [0-9]{1,4} [/.-]\ ? [0-9]{1,2} [/.-]\ ? [0-9]{1,4} ) (?![0-9]) \.?
    (?: t | at | [ ,_:@-] )*
    (?P<time> .* )
    """,
    re.VERBOSE,
)
# Beside the name of a month, the time can stand anywhere, as in Mar 14 18:30:00 UTC 2025.
_TIME_AMONG_WORDS = re.compile(
    r"""
    (?: (?<![0-9]) (?<![0-9]:) | (?<=[0-9]{4}:) )                          # not within a number
    (?: [0-9]{1,2} (?:[:h][0-9]{2}){1,2} (?:[.,][0-9]+)? (?![0-9])         # 18:30, 18h30 or 18:30:00.5
      | [0-9]{1,2} (?=\ ?[ap]\.?m\b)                                       # the 6 of 6 pm
      | (?<=\ ) [0-9]{1,2} ([.-]) [0-9]{2} (?:\1[0-9]{2})? (?=\ |$)        # 18.30 or 18-30-00
    )
    (?: \ ?[ap]\.?m\b\.? )?
    (?: \ ?(?:z|utc?|gmt|[a-z]{1,3}[sde]t)\b )?                            # the name of a time zone
    (?: \ ?[-+][0-9]{1,2}(?::?[0-9]{2})?\b )?                              # its offset
    """,
    re.VERBOSE,
)
# Digits that follow both the day and the year are a time, as in 14 Mar 2025 1830.
_TIME_IN_DIGITS = re.compile(r"(?P<date>\D*[0-9]+\D+[0-9]+)[ t](?P<time>[0-9]{4}.*)")
_TIME_OF_DAY = re.compile(
    r"""
    (?P<hour>[0-9]{1,2}?)
    (?: (?P<mark>[:.h-]?) (?P<minute>[0-9]{2}) (?: (?P=mark) (?P<second>[0-9]{2}(?:[.,][0-9]+)?) )? )?
    (?:\ ?(?P<half>[ap])(?:\.?m\.?)?|\ ?(?:h|hrs))?
    (?:\ ?(?P<zone>z|utc|msk|[a-z]{1,4}t))?
    (?:\ ?(?P<sign>[-+−])(?P<zone_hours>[0-9]{1,2})(?::?(?P<zone_minutes>[0-9]{2}))?)?
    """,
    re.VERBOSE,
)


class _TimeOfDay(NamedTuple):
    """`zone` is "UTC" if the seconds have been corrected to UTC, a name whose offset is unknown, or "" for none."""

    seconds: float
    zone: str


def look_like_dates(texts: pd.Series) -> bool:
    return bool(texts.iloc[:50].str.match(_DATE_LIKE).any())


def _split(text: str) -> tuple[str, str]:
    """A cell as its date and its time of day, which may stand anywhere in a date that names its month."""
    text = " ".join(_WEEKDAY.sub(" ", text.lower()).split())
    if match := _NUMERIC_DATE.fullmatch(text):
        return match["date"], match["time"]
    if match := _TIME_AMONG_WORDS.search(text):
        return f"{text[: match.start()]} {text[match.end() :]}", match[0]
    if match := _TIME_IN_DIGITS.fullmatch(text):
        return match["date"], match["time"]
    return text, ""


def _time_of_day(text: str) -> _TimeOfDay | None:
    if not text:
        return _TimeOfDay(0, "")
    if not (match := _TIME_OF_DAY.fullmatch(text)):
        return None
    hour = int(match["hour"])
    minute = int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"] == "a" and hour > 12:
        return None
    if match["half"] and hour <= 12:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    seconds = 3600 * hour + 60 * minute + second
    if minute >= 60 or second >= 61 or seconds > 24 * 3600:
        return None
    if not match["sign"]:
        zone = match["zone"] or ""
        return _TimeOfDay(seconds, "UTC" if zone in _UTC_NAMES else zone.upper())
    if match["zone"] and match["zone"] not in _UTC_NAMES:
        return None  # CET+1 could be one hour ahead of UTC, or two
    ahead = 3600 * int(match["zone_hours"]) + 60 * int(match["zone_minutes"] or 0)
    return _TimeOfDay(seconds - ahead if match["sign"] == "+" else seconds + ahead, "UTC")


def _day_number(year: str, month: str | int, day: str) -> float:
    """The days since the calendar began, or NaN if there is no such date."""
    if len(year) not in (2, 4) or len(day) > 2:
        return np.nan
    century = 0 if len(year) == 4 else 2000 if int(year) < _FIRST_YEAR_OF_1900S else 1900
    try:
        return datetime.date(century + int(year), int(month), int(day)).toordinal()
    except ValueError:
        return np.nan


class _Readings(NamedTuple):
    """The day number of a date under each order of its parts, or NaN where that order gives no valid date.

    If the first number has four digits, it is the year, and all three hold that reading.
    """

    day_first: float
    month_first: float
    year_first: float


def _readings(date: str) -> _Readings:
    numbers = re.findall("[0-9]+", date)
    words = [word for word in re.findall(r"[^\W\d_]+", date) if word not in _FILLERS]
    month = _month_number(words[0]) if len(words) == 1 else None
    if not words and len(numbers) == 3:
        a, b, c = numbers
        day_first, month_first, year_first = _day_number(c, b, a), _day_number(c, a, b), _day_number(a, b, c)
    elif month and len(numbers) == 2:
        a, b = numbers
        day_first = month_first = _day_number(b, month, a)
        year_first = _day_number(a, month, b)
    elif month and [len(number) for number in numbers] == [4]:
        day_first = month_first = year_first = _day_number(numbers[0], month, "1")
    else:
        return _Readings(np.nan, np.nan, np.nan)
    if len(numbers[0]) == 4:
        return _Readings(year_first, year_first, year_first)
    return _Readings(day_first, month_first, year_first)


def _month_number(word: str) -> int | None:
    """The month that a word spells, or abbreviates to three letters or more."""
    return next((number for number, name in enumerate(_MONTHS, 1) if len(word) >= 3 and name.startswith(word)), None)


def _day_or_month_first(texts: pd.Series, readings: pd.DataFrame, day_first: bool | None, place: Place) -> pd.Series:
    """The day numbers, in the order that was asked for or else in the only one that fits every row."""
    if day_first is not None:
        return readings["day_first" if day_first else "month_first"]
    only_day_first = readings["day_first"].notna() & readings["month_first"].isna()
    only_month_first = readings["month_first"].notna() & readings["day_first"].isna()
    if only_day_first.any() and only_month_first.any():
        raise RPGTError(
            f"{place(only_month_first.idxmax())}: the month comes first here, and the day in "
            f"{place(only_day_first.idxmax())}; write all the dates in one order"
        )
    differ = (readings["day_first"] - readings["month_first"]).abs() > 0
    if differ.any() and not (only_day_first.any() or only_month_first.any()):
        row = differ.idxmax()
        raise RPGTError(
            f"{place(row)}: in {quoted(texts[row])} either the day or the month could come first; give "
            "--day-first or --month-first, or if the year comes first, write it with four digits"
        )
    return readings["day_first" if only_day_first.any() else "month_first"]


def _warn_of_year_first(texts: pd.Series, days: pd.Series, year_first: pd.Series, place: Place) -> None:
    """25-03-14 is read with the year last. Warn if the log makes more sense with the year first."""
    if year_first.isna().any() or not (differ := days != year_first).any():
        return
    is_shorter = np.ptp(year_first.to_numpy()) < np.ptp(days.to_numpy())
    is_in_better_order = (year_first.diff() < 0).sum() < (days.diff() < 0).sum() and not days.is_monotonic_decreasing
    if is_shorter or is_in_better_order:
        row = differ.idxmax()
        read, other = (datetime.date.fromordinal(int(column[row])) for column in (days, year_first))
        warn(
            f"{place(row)}: the date {quoted(texts[row])} is read as {read}, but with the year first it would be "
            f"{other}; write the years with four digits"
        )


def _check_zones(texts: pd.Series, zones: pd.Series, place: Place) -> None:
    """Only the differences between times matter, so a zone that every row names need not be known."""
    if zones.nunique() == 1:
        return
    if (named := ~zones.isin(["", "UTC"])).any():
        row = named.idxmax()
        raise RPGTError(
            f"{place(row)}: the offset of the time zone {zones[row]} is not known, and other rows have another "
            "zone or none; write each as an offset, as in 2025-04-03 14:30+01:00"
        )
    row = (zones == "").idxmax()
    warn(f"{place(row)}: {quoted(texts[row])} has no time zone, though other rows have one, so it is read as UTC")


def _each(cells: pd.Series, read: Callable[[str], tuple[object, ...]], columns: tuple[str, ...]) -> pd.DataFrame:
    """A row of results for each cell. Each distinct cell is read once."""
    codes, distinct = pd.factorize(cells)
    return pd.DataFrame([read(cell) for cell in distinct], columns=list(columns)).iloc[codes].set_axis(cells.index)


def hours_of(texts: pd.Series, day_first: bool | None, place: Place) -> np.ndarray:
    """The hours since the earliest date."""
    if texts.str.fullmatch(_PLAIN_ISO).all():  # the usual form, which pandas reads far more quickly
        stamps = pd.to_datetime(texts, format="ISO8601", errors="coerce")
        if stamps.notna().all():
            return np.asarray((stamps - stamps.min()) / pd.Timedelta(hours=1), dtype=float)
    parts = _each(texts, _split, ("date", "time"))
    readings = _each(parts["date"], _readings, _Readings._fields)
    times = _each(parts["time"], lambda text: _time_of_day(text) or _TimeOfDay(np.nan, ""), _TimeOfDay._fields)
    days = _day_or_month_first(texts, readings, day_first, place)
    if (unread := days.isna() | times["seconds"].isna()).any():
        row = unread.idxmax()
        order = ""
        if day_first is not None and readings.loc[row].notna().any() and np.isnan(days[row]):
            order = " with the day first" if day_first else " with the month first"
        raise RPGTError(f"{place(row)}: {quoted(texts[row])} is not a date{order}; write it as 2025-04-03 14:30")
    if day_first is None:
        _warn_of_year_first(texts, days, readings["year_first"], place)
    _check_zones(texts, times["zone"], place)
    seconds = (days - days.min()) * (24 * 3600) + times["seconds"]
    return np.asarray((seconds - seconds.min()) / 3600, dtype=float)
