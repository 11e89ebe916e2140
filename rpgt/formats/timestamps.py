"""Dates that computers and spreadsheets write as plain numbers, and that a log's reader would take for hours."""

import numpy as np
import pandas as pd

from rpgt.errors import RPGTError, warn
from rpgt.model.expressions.time_units import HOURS

_UNIX_SECONDS = (6.3e8, 2.6e9)  # the years 1990 to 2052, in seconds since 1970
_SPREADSHEET_DAYS = (36_526, 51_136)  # the years 2000 to 2039, in days since 1900
_YEARS = (1970, 2069)
_DIGIT_FORMATS = {  # by the number of digits
    6: ("%y%m%d", "%d%m%y", "%m%d%y"),
    8: ("%Y%m%d", "%d%m%Y", "%m%d%Y"),
    10: ("%Y%m%d%H",),
    12: ("%Y%m%d%H%M",),
    14: ("%Y%m%d%H%M%S",),
}
_LONGEST_LOG = 1000 * HOURS["years"]  # a time beyond this many hours cannot be what the user meant
_ROWS_TRIED = 1000


def _all_between(numbers: np.ndarray, limits: tuple[float, float]) -> bool:
    return bool(limits[0] <= numbers.min() and numbers.max() <= limits[1])


def _are_dates_in_digits(numbers: np.ndarray) -> bool:
    """As 20250130 is. A spreadsheet drops the first zero of 01022025, so one digit may be missing."""
    length = len(f"{numbers.max():.0f}")
    length += length % 2
    if length not in _DIGIT_FORMATS or (numbers % 1).any():
        return False
    digits = pd.Series([f"{number:0{length}.0f}" for number in numbers[:_ROWS_TRIED]])
    # Too many ordinary numbers of five digits would pass for dates.
    formats = _DIGIT_FORMATS[length] if numbers.max() >= 100_000 else ()
    years = (pd.to_datetime(digits, format=each, errors="coerce").dt.year for each in formats)
    return any(each.between(*_YEARS).all() for each in years)


def _resemblance(numbers: np.ndarray, time_unit: str) -> str | None:
    """What kind of date the numbers look like, and what to do about it."""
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
    """The times of a log whose column names no unit are read in the model's unit. Say so if they look like dates."""
    if not (resemblance := _resemblance(numbers, time_unit)):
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
