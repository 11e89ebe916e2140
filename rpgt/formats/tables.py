"""Rows of cells, from a CSV file or a worksheet, as records under a header that may have a title above it."""

import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from rpgt.errors import Problems, RPGTError, unknown, warn
from rpgt.model.expressions.time_units import unit_named
from rpgt.model.fields import Record, Text, is_truth, keyword, located, place

REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "description")
_GROUPED = re.compile(r"(?<![\w.,])[1-9][0-9]{0,2}\.[0-9]{3}(?![0-9])")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}(?![0-9eE.,]|\s*%)")
_DECIMAL_MARK = {",": re.compile(",[0-9]"), ".": re.compile(r"\.[0-9]")}
_ARITHMETIC = ("rate", "probability", "value", "capacity", "distribution", "expression", "correlation")
TOTALS = (
    "total",
    "totals",
    "sum",
    "sums",
    "σ",
    "∑",
    "row_sum",
    "row_total",
    "grand_total",
    "column_sum",
    "column_total",
    "all",
)
_YES_OR_NO = ("failed", "busy", "restart")


class Cell(Text):
    """`arithmetic` is the text with its raised parts as powers. `spill` marks the later places of a merged cell."""

    arithmetic: str | None = None
    spill = ""

    @classmethod
    def at(cls, text: str, where: str) -> "Cell":
        cell = cls(text)
        cell.where = where
        return cell

    def spread(self, where: str, across: bool) -> "Cell":
        cell = Cell.at(self, where)
        cell.arithmetic, cell.spill = self.arithmetic, "across" if across else "down"
        return cell

    def as_arithmetic(self) -> "Cell":
        return self if self.arithmetic is None else Cell.at(self.arithmetic, self.where)


Cells = list[Cell]


class ColumnUnit(NamedTuple):
    """What a row of units says of a column: the unit of time, and what to write after each entry."""

    time: str
    factor: str = ""

    def applied(self, cell: str) -> Text:
        return located(f"({cell})*{self.factor}" if self.factor and "%" not in cell else cell, place(cell))


def column_unit(text: str) -> ColumnUnit | None:
    """As 1/h, per year, [h^-1], FIT or %. None if it is no unit."""
    word = text.strip().strip("()[]").strip().lower()
    if word in ("fit", "%", "", "-", "–", "—"):
        return ColumnUnit("hours", "1e-9") if word == "fit" else ColumnUnit("", "0.01" * (word == "%"))
    match = re.fullmatch(r"(?:(?:1|failures|events)? ?/|(?:\w+ )?per) ?(\w+)|([a-z]+)(?:\^?\(?[-−]1\)?|⁻¹)", word)
    with suppress(RPGTError):
        return match and ColumnUnit(unit_named(match[1] or match[2]))
    return None


def _counts(cell: Cell, title: str) -> bool:
    """A cell that is merged across columns is most often only wide, but one yes can answer two questions."""
    return bool(cell) and (cell.spill != "across" or (title.endswith(_YES_OR_NO) and is_truth(cell)))


def records(
    rows: Iterable[Cells], needed: Collection[str], allowed: Collection[str], where: str, problems: Problems
) -> list[Record]:
    """One record for each row under the header, without its blank cells. Columns of remarks are passed over."""
    filled = [row for row in rows if any(row)]
    start = next((index for index, row in enumerate(filled) if set(needed) <= set(map(keyword, row))), None)
    if start is None:
        if not filled:
            return []
        raise RPGTError(f"{where}: no header row was found; it needs the columns {' and '.join(needed)}")
    header = [keyword(cell) * (cell.spill != "across") for cell in filled[start]]
    for index, (title, cell) in enumerate(zip(header, filled[start])):
        if title and title not in allowed and title not in REMARKS:
            problems.add(cell.where, unknown("column", cell, allowed))
        elif title in allowed and title in header[:index]:
            problems.add(cell.where, f"the column {title!r} is given twice")
    found = []
    for row in filled[start + 1 :]:
        given = {title: cell for title, cell in zip(header, row) if title in allowed and _counts(cell, title)}
        if list(map(keyword, row)) == list(map(keyword, filled[start])) or (
            given and all(c.spill for c in given.values())
        ):
            continue
        record = Record({t: cell.as_arithmetic() if t.endswith(_ARITHMETIC) else cell for t, cell in given.items()})
        record.where = row[0].where
        for index, cell in enumerate(row):
            if cell and not cell.spill and not "".join(header[index : index + 1]) and (index or not cell.isdigit()):
                problems.add(cell.where, f"{cell!r} is under no header; if it is part of a number, use a decimal point")
        is_total = (
            "from" in needed
            and "to" not in record
            and keyword(next(cell for cell in row if cell)).rstrip(":") in TOTALS
        )
        if record and not is_total:
            found.append(record)
    return found


def maybe_thousands(texts: Sequence[str], commas: bool) -> int | None:
    """The index of the first number whose mark may separate thousands and not decimals, as in 1,250 or 1.250.

    Another number settles the matter if it has the same mark where only a decimal mark can stand, as 0.5 has. Unless
    `commas` can be decimal marks in this file, a point is in doubt only beside whole numbers of three digits.
    """
    for mark in ",.":
        marked = [index for index, text in enumerate(texts) if mark in text and _DECIMAL_MARK[mark].search(text)]
        if not marked or not all(_THOUSANDS.match(texts[index]) for index in marked):
            continue
        if mark == "," or commas or any(len(text) == 3 and text.isdigit() for text in texts):
            return marked[0]
    return None


def warn_of_thousands(text: str, where: str) -> None:
    mark = "comma" if "," in text else "point"
    warn(
        f"{where}: the {mark} in {text} is read as a decimal mark, but it could be a thousands separator; if it is, "
        "write the numbers without it, and if not, add a 0 after the last digit"
    )


def with_decimal_points(rows: list[Record], columns: Collection[str], problems: Problems) -> None:
    """Where commas are decimal marks, 1,500 is 1.5; if 1.500 stands beside such numbers, it could be 1500."""
    cells = [(row, column) for row in rows for column in columns if column in row]
    texts = [row[column] for row, column in cells]
    mixes_marks = any("," in text for text in texts) and any(map(_GROUPED.search, texts))  # an error, below
    if not mixes_marks and (index := maybe_thousands(texts, commas=True)) is not None:
        warn_of_thousands(texts[index], texts[index].where)
    if not any(re.search(r"[0-9],[0-9]", row[column]) for row, column in cells):
        return
    for row, column in cells:
        cell = row[column]
        if grouped := _GROUPED.search(cell):
            problems.add(cell.where, f"{grouped[0]} is ambiguous beside decimal commas; write it without the point")
        row[column] = located(re.sub(r"(?<=[0-9]),(?=[0-9])", ".", cell), cell.where)
