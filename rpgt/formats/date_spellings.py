"""Reading one date and time of day, in the usual spellings.

General parsers of dates take what they do not understand for something else: they read 10-15-00 as 10 o'clock in
another time zone, and GMT+1 as an hour behind Greenwich. So a cell is read here only if all of it fits a known form.

A missing time is midnight, a missing day is the 1st, and weekdays are ignored. One cell may not show whether the day or
the month comes first, so every possible reading is returned, and `dates` chooses among them for the whole column.
"""

import datetime
import math
import re
from typing import NamedTuple

SECONDS_IN_AN_HOUR = 3600
SECONDS_IN_A_DAY = 24 * SECONDS_IN_AN_HOUR

_MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november",
    "december",
)  # fmt: skip
_FILLERS = ("st", "nd", "rd", "th", "of", "at", "t")  # as in the 3rd of April
_FIRST_YEAR_OF_1900S = 70  # the year 69 is 2069, and 70 is 1970
_UTC_NAMES = ("z", "ut", "utc", "gmt")

# All the patterns are applied to text in lower case.
_WEEKDAY = re.compile(r"\b(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b\.?,?")

# A date in three numbers comes first in its cell, and whatever follows it is the time.
_NUMERIC_DATE = re.compile(
    r"""
    (?P<date> [0-9]{1,4} [/.-]\ ? [0-9]{1,2} [/.-]\ ? [0-9]{1,4} ) (?![0-9]) \.?
    (?: t | at | [ ,_:@-] )*                                               # what separates the two
    (?P<time> .* )
    """,
    re.VERBOSE,
)

# Beside the name of a month, the time can stand anywhere, as in Mar 14 18:30:00 UTC 2025.
_TIME_AMONG_WORDS = re.compile(
    r"""
    (?: (?<![0-9]) (?<![0-9]:) | (?<=[0-9]{4}:) )                          # not within a number, unless after a year
    (?: [0-9]{1,2} (?:[:h][0-9]{2}){1,2} (?:[.,][0-9]+)? (?![0-9])         # 18:30, 18h30 or 18:30:00.5
      | [0-9]{1,2} (?=\ ?[ap]\.?m\b)                                       # the 6 of 6 pm
      | (?<=\ ) [0-9]{1,2} ([.-]) [0-9]{2} (?:\1[0-9]{2})? (?=\ |$)        # 18.30 or 18-30-00
    )
    (?: \ ?[ap]\.?m\b\.? )?                                                # am or pm
    (?: \ ?(?:z|utc?|gmt|[a-z]{1,3}[sde]t)\b )?                            # the name of a time zone
    (?: \ ?[-+][0-9]{1,2}(?::?[0-9]{2})?\b )?                              # its offset
    """,
    re.VERBOSE,
)

# Digits that follow both the day and the year are a time, as in 14 Mar 2025 1830.
_TIME_IN_DIGITS = re.compile(r"(?P<date>\D*[0-9]+\D+[0-9]+)[ t](?P<time>[0-9]{4}.*)")

# The hour takes as few digits as it can, so that 830 is 8:30. The same mark stands before the minutes and the seconds.
_TIME_OF_DAY = re.compile(
    r"""
    (?P<hour>[0-9]{1,2}?)
    (?: (?P<mark>[:.h-]?) (?P<minute>[0-9]{2}) (?: (?P=mark) (?P<second>[0-9]{2}(?:[.,][0-9]+)?) )? )?
    (?:\ ?(?P<am_or_pm>[ap])(?:\.?m\.?)?|\ ?(?:h|hrs))?                                 # pm, p.m., p, or hrs
    (?:\ ?(?P<zone>z|utc|msk|[a-z]{1,4}t))?                                             # Z, GMT or CEST
    (?:\ ?(?P<sign>[-+−])(?P<zone_hours>[0-9]{1,2})(?::?(?P<zone_minutes>[0-9]{2}))?)?  # +1, +0530 or -05:00
    """,
    re.VERBOSE,
)


class DateAndTime(NamedTuple):
    """The two parts of a cell's text. The time is "" if there is none."""

    date: str
    time: str


class TimeOfDay(NamedTuple):
    """The seconds since midnight, or NaN if the text is not a time.

    `zone` is "UTC" if the seconds have been corrected to UTC, "" if no zone was given, or else the name of a zone
    whose offset is not known.
    """

    seconds: float
    zone: str = ""


class Readings(NamedTuple):
    """The day number of a date under each order of its parts, or NaN where that order gives no valid date.

    Day numbers count from 1 January of the year 1. If the first number in the date has four digits, it is the year,
    and all three fields hold that reading.
    """

    day_first: float
    month_first: float
    year_first: float


_NOT_A_TIME = TimeOfDay(math.nan)
_NOT_A_DATE = Readings(math.nan, math.nan, math.nan)


def split_date_and_time(text: str) -> DateAndTime:
    """Return the date and the time of day in a cell, in lower case and without any weekday."""
    text = " ".join(_WEEKDAY.sub(" ", text.lower()).split())
    if match := _NUMERIC_DATE.fullmatch(text):
        return DateAndTime(match["date"], match["time"])
    if match := _TIME_AMONG_WORDS.search(text):
        return DateAndTime(f"{text[: match.start()]} {text[match.end() :]}", match[0])
    if match := _TIME_IN_DIGITS.fullmatch(text):
        return DateAndTime(match["date"], match["time"])
    return DateAndTime(text, "")


def read_time_of_day(text: str) -> TimeOfDay:
    """Return the time that the second part of a cell gives, corrected to UTC if it has an offset."""
    if not text:
        return TimeOfDay(0)
    match = _TIME_OF_DAY.fullmatch(text)
    if match is None:
        return _NOT_A_TIME

    hour = int(match["hour"])
    minute = int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["am_or_pm"] == "a":
        if hour > 12:
            return _NOT_A_TIME
        hour %= 12  # 12 am is midnight
    elif match["am_or_pm"] == "p" and hour < 12:
        hour += 12
    seconds = SECONDS_IN_AN_HOUR * hour + 60 * minute + second
    if minute >= 60 or second >= 61 or seconds > SECONDS_IN_A_DAY:  # a leap second and 24:00 are valid
        return _NOT_A_TIME

    zone = match["zone"] or ""
    if not match["sign"]:
        return TimeOfDay(seconds, "UTC" if zone in _UTC_NAMES else zone.upper())
    if zone and zone not in _UTC_NAMES:
        return _NOT_A_TIME  # CET+1 could be one hour ahead of UTC, or two
    offset = SECONDS_IN_AN_HOUR * int(match["zone_hours"]) + 60 * int(match["zone_minutes"] or 0)
    if match["sign"] == "+":
        return TimeOfDay(seconds - offset, "UTC")
    return TimeOfDay(seconds + offset, "UTC")


def read_date(text: str) -> Readings:
    """Return the possible readings of the first part of a cell."""
    numbers = re.findall("[0-9]+", text)
    words = [word for word in re.findall(r"[^\W\d_]+", text) if word not in _FILLERS]  # runs of letters
    month = _month_number(words[0]) if len(words) == 1 else None

    if not words and len(numbers) == 3:  # 03/04/25
        first, middle, last = numbers
        day_first = _day_number(year=last, month=middle, day=first)
        month_first = _day_number(year=last, month=first, day=middle)
        year_first = _day_number(year=first, month=middle, day=last)
    elif month and len(numbers) == 2:  # 3 April 25, or April 3, 25
        first, last = numbers
        day_first = month_first = _day_number(year=last, month=month, day=first)
        year_first = _day_number(year=first, month=month, day=last)
    elif month and len(numbers) == 1 and len(numbers[0]) == 4:  # April 2025
        day_first = month_first = year_first = _day_number(year=numbers[0], month=month, day="1")
    else:
        return _NOT_A_DATE

    if len(numbers[0]) == 4:
        return Readings(year_first, year_first, year_first)
    return Readings(day_first, month_first, year_first)


def _month_number(word: str) -> int | None:
    """Return the number of the month that a word spells or abbreviates, or None."""
    if len(word) >= 3:  # fewer letters would not tell March from May
        for number, name in enumerate(_MONTHS, start=1):
            if name.startswith(word):
                return number
    return None


def _day_number(year: str, month: str | int, day: str) -> float:
    """Return the day number of a date whose year has two or four digits, or NaN if there is no such date."""
    if len(year) not in (2, 4) or len(day) > 2:
        return math.nan
    full_year = int(year)
    if len(year) == 2:
        full_year += 2000 if full_year < _FIRST_YEAR_OF_1900S else 1900
    try:
        return datetime.date(full_year, int(month), int(day)).toordinal()
    except ValueError:
        return math.nan
