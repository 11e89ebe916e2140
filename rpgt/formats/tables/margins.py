"""What people put around the data of a table: a row of units under the header, totals, and remarks."""

import re
from typing import NamedTuple

from rpgt.errors import RPGTError
from rpgt.model.expressions.time_units import unit_named
from rpgt.model.fields import Text, keyword, located, place

# These words are compared in the form that `keyword` gives: in lower case, with _ for spaces. (σ is a lower-case Σ.)
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "description")
_TOTALS = (
    "total", "totals", "sum", "sums", "σ", "∑", "row_sum", "row_total", "grand_total", "column_sum", "column_total",
    "all",
)  # fmt: skip
_UNITS_LABELS = ("", "-", "–", "state", "name", "unit", "units")
_NO_UNIT_MARKS = ("", "-", "–", "—")

_RATE_UNIT = re.compile(
    r"""
      (?: (?:1|failures|events)? \ ?/ | (?:\w+\ )?per ) \ ? (?P<divisor>\w+)   # 1/h, /h or failures per year
    | (?P<base>[a-z]+) (?: \^?\(?[-−]1\)? | ⁻¹ )                               # h^-1, h-1 or h⁻¹
    """,
    re.VERBOSE,
)


def is_remark(title: str) -> bool:
    """Return whether this is the title of a column or a sheet of remarks, which is ignored."""
    return keyword(title) in _REMARKS


def is_total(label: str) -> bool:
    """Return whether this is the label of a row or a column of totals, which is ignored."""
    return keyword(label).rstrip(":") in _TOTALS


def is_units_label(text: str) -> bool:
    """Return whether a row of units could hold this text in a column where the other rows hold a name."""
    return keyword(text).strip("()[]") in _UNITS_LABELS


def stray_cell_message(text: str) -> str:
    """Return the message for a cell in a column that has no title. The usual cause is 0,5 in a comma-separated file."""
    return f"{text!r} is under no header; if it is part of a number, use a decimal point"


class ColumnUnit(NamedTuple):
    """The unit of a column of rates or probabilities.

    `time_unit` is "hours" for a rate per hour, and so on. `factor` multiplies each entry; it is text, so that the
    product stays exact. Either is "" if the unit has none.
    """

    time_unit: str = ""
    factor: str = ""

    def applied(self, entry: str) -> Text:
        """Return the entry times the factor, with the entry's place. An entry with a % sign is already scaled."""
        if self.factor and "%" not in entry:
            return located(f"({entry})*{self.factor}", place(entry))
        return located(entry, place(entry))


NO_UNIT = ColumnUnit()


def _without_brackets(text: str) -> str:
    return text.strip().strip("()[]").strip()


def rate_unit(text: str) -> ColumnUnit | None:
    """Return the unit that a cell such as 1/h, per year, [h^-1], FIT or % names, or None if it is not a unit."""
    word = _without_brackets(text).lower()
    if word in _NO_UNIT_MARKS:
        return NO_UNIT
    if word == "%":
        return ColumnUnit(factor="0.01")
    if word == "fit":  # "failures in time": failures per 10^9 hours
        return ColumnUnit("hours", "1e-9")
    match = _RATE_UNIT.fullmatch(word)
    if match is None:
        return None
    try:
        return ColumnUnit(unit_named(match["divisor"] or match["base"]))
    except RPGTError:  # 1/x is an expression, since x is not a unit of time
        return None


def duration_unit(text: str) -> str | None:
    """Return the word in a cell such as days or [h], "" for a dash or an empty cell, or None if it is not a unit.

    The word is not checked here, because above a column of dates it may be any word, such as UTC.
    """
    word = _without_brackets(text)
    if word in _NO_UNIT_MARKS:
        return ""
    return word if re.fullmatch("[A-Za-z]+", word) else None
