"""Recognising dates that computers and spreadsheets write as plain numbers, such as 1741977000 or 20250314.

A number in a log of states is read as a time in the model's unit, so such dates would give wrong estimates. They are
never converted, since they might be real times; the user is told how to write them instead.
"""

import numpy as np
import pandas as pd

from rpgt.errors import RPGTError, warn
from rpgt.model.expressions.time_units import HOURS

_UNIX_SECONDS = (6.3e8, 2.6e9)  # the years 1990 to 2052, in seconds since 1970
_SPREADSHEET_DAYS = (36_526, 51_136)  # the years 2000 to 2039, in days since 1900
_YEARS = (1970, 2069)  # the years that two digits can stand for
_DIGIT_FORMATS = {  # by the number of digits
    6: ("%y%m%d", "%d%m%y", "%m%d%y"),
    8: ("%Y%m%d", "%d%m%Y", "%m%d%Y"),
    10: ("%Y%m%d%H",),
    12: ("%Y%m%d%H%M",),
    14: ("%Y%m%d%H%M%S",),
}
_LONGEST_LOG = 1000 * HOURS["years"]  # a time beyond this many hours cannot be what the user meant
_ROWS_TRIED = 1000  # a sample, so that a long log is not parsed in every format


def _all_between(numbers: np.ndarray, limits: tuple[float, float]) -> bool:
    return bool(limits[0] <= numbers.min() and numbers.max() <= limits[1])


def _are_dates_in_digits(numbers: np.ndarray) -> bool:
    """Return whether one of the formats makes a date of every number, as of 20250130."""
    if (numbers % 1).any() or numbers.max() < 100_000:
        return False  # too many ordinary numbers of five digits would pass for dates
    length = len(f"{numbers.max():.0f}")
    if length % 2 == 1:
        length += 1  # a spreadsheet drops the first zero of 01022025
    if length not in _DIGIT_FORMATS:
        return False
    digits = pd.Series([f"{number:0{length}.0f}" for number in numbers[:_ROWS_TRIED]])
    for date_format in _DIGIT_FORMATS[length]:
        years = pd.to_datetime(digits, format=date_format, errors="coerce").dt.year  # NaN where it is not a date
        if years.between(*_YEARS).all():
            return True
    return False


def _resemblance(numbers: np.ndarray, time_unit: str) -> str | None:
    """Return the kind of date that the numbers look like and what to do about it, as the end of a message."""
    if _are_dates_in_digits(numbers):
        return "dates written as digits; write them as 2025-04-03 14:30"
    if _all_between(numbers, _UNIX_SECONDS) and time_unit != "seconds":
        return "Unix timestamps, in seconds since 1970; head the column `time (seconds)`"
    if _all_between(numbers / 1000, _UNIX_SECONDS):
        return "Unix timestamps in milliseconds; divide them by 1000, and head the column `time (seconds)`"
    if _all_between(numbers, _SPREADSHEET_DAYS) and time_unit not in ("days", ""):
        return "a spreadsheet's dates, in days since 1900; head the column `time (days)`"
    return None


def check_for_timestamps(numbers: np.ndarray, time_unit: str, where: str) -> None:
    """Warn if the times of a log look like dates, or refuse them if they are also too large to be times.

    `time_unit` is the model's unit, or "" if it has none. `where` is the place of the log's first row.
    """
    resemblance = _resemblance(numbers, time_unit)
    if resemblance is None:
        return
    if time_unit and numbers.max() * HOURS[time_unit] > _LONGEST_LOG:
        raise RPGTError(
            f"{where}: {numbers[0]:.15g} is too many {time_unit} for a log. The times look like {resemblance}"
        )
    if time_unit:
        advice = f"If they are {time_unit}, head the column `time ({time_unit})`"
    else:
        advice = "That needs a `time_unit` in the model"
    warn(f"{where}: the times are read as {time_unit or 'plain numbers'}, but they look like {resemblance}. {advice}")
