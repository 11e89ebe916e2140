"""Dates in the usual spellings. Where the day and the month could be swapped, nothing is guessed."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

from rpgt.errors import RPGTError, quoted

_NUMERIC = r"^([0-9]{1,2})[/.-] ?([0-9]{1,2})[/.-] ?([0-9]{4}|[0-9]{2})(?![0-9])(.*)$"


def _year_first(texts: pd.Series, day_first: bool | None, place: Callable[[int], str]) -> pd.Series:
    parts = texts.str.extract(_NUMERIC).dropna()
    if parts.empty:
        return texts
    first, second = parts[0].astype(int), parts[1].astype(int)
    if day_first is None and (first > 12).any() == (second > 12).any():
        if (first > 12).any():
            raise RPGTError(
                f"{place((second > 12).idxmax())}: the month comes first here, and the day in "
                f"{place((first > 12).idxmax())}"
            )
        if (first != second).any():
            row = (first != second).idxmax()
            raise RPGTError(
                f"{place(row)}: in {quoted(texts[row])} either the day or the month could come first; give "
                "--day-first or --month-first"
            )
    day, month = (0, 1) if (day_first if day_first is not None else (first > 12).any()) else (1, 0)
    if (wrong := parts[month].astype(int) > 12).any():
        raise RPGTError(f"{place(wrong.idxmax())}: {quoted(texts[wrong.idxmax()])} has no such month")
    years = parts[2].where(parts[2].str.len() == 4, np.where(parts[2] < "70", "20", "19") + parts[2].astype(object))
    return texts.mask(
        texts.index.isin(parts.index),
        years + "-" + parts[month].str.zfill(2) + "-" + parts[day].str.zfill(2) + parts[3],
    )


def hours_of(texts: pd.Series, day_first: bool | None, place: Callable[[int], str]) -> np.ndarray:
    """The hours since the earliest date."""
    iso = texts if texts.str.match("[0-9]{4}").all() else _year_first(texts, day_first, place)
    dates = pd.to_datetime(iso, format="ISO8601", errors="coerce", utc=True)
    with warnings.catch_warnings(action="ignore"):
        for spelling in (None, "mixed"):  # one spelling for all is quick, and any is slow
            if (left := dates.isna() & iso.str.contains("[0-9]{4}|[A-Za-z]{3}[ -][0-9]{2}")).any():
                dates = dates.fillna(pd.to_datetime(iso[left], format=spelling, errors="coerce", utc=True))
    if dates.isna().any():
        row = dates.isna().idxmax()
        raise RPGTError(f"{place(row)}: {quoted(texts[row])} is not a date; write it as 2025-04-03 14:30")
    return np.asarray((dates - dates.min()) / pd.Timedelta(hours=1), dtype=float)
