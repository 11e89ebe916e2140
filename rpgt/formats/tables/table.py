"""A table as rows of text, whatever its source, and the search for its header.

A *place* says where something stands, for use in messages: "plant.csv:12", or "plant.xlsx[states]:3" in a workbook.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from rpgt.errors import RPGTError, warn
from rpgt.formats.tables.margins import is_remark
from rpgt.formats.tables.numbers import is_plain_number
from rpgt.model.expressions.time_units import UNIT_WORDS
from rpgt.model.fields import Text

# Whether a row of cells is the header of the kind of table that is wanted.
HeaderTest = Callable[[Sequence[str]], bool]

# The `separator` of text in which any run of spaces separates two cells.
SPACES = " "

# The header is expected among this many rows at the top of a table, which is ample room for titles.
TOP_ROWS = 100


class Cell(Text):
    """The text of a cell, with its place in the attribute `where`. Only a worksheet sets the other two attributes."""

    # The text with its superscripts as powers, if the cell mixes fonts: "10⁻¹" where the plain text is "10-1".
    arithmetic: str | None = None

    # A merged cell is copied to each position that it covers. In a copy, this says where it lies from the original:
    # "down" in the same column, or "across" in a later column.
    merged: Literal["", "down", "across"] = ""

    @classmethod
    def at(cls, text: str, where: str) -> "Cell":
        """Return a cell with this text and place."""
        cell = cls(text)
        cell.where = where
        return cell

    def merged_copy(self, where: str, direction: Literal["down", "across"]) -> "Cell":
        """Return the copy of this merged cell for another position that it covers."""
        cell = Cell.at(self, where)
        cell.arithmetic = self.arithmetic
        cell.merged = direction
        return cell

    def as_arithmetic(self) -> "Cell":
        """Return the cell as it is read where a number or an expression is expected."""
        if self.arithmetic is None:
            return self
        return Cell.at(self.arithmetic, self.where)


@dataclass(frozen=True)
class Table:
    """The rows of a text file or a worksheet, without its empty rows and comments.

    Attributes
    ----------
    name
        The file, followed in a workbook by the sheet, as in "plant.xlsx[states]".
    rows
        The rows, which may differ in length. A worksheet holds `Cell` objects. A text file holds plain, untrimmed
        strings, since an object for each cell would slow down a long log; `cells` makes them when they are wanted.
    lines
        The line number of each row in the file, or its row number in the sheet.
    separator
        The character between the cells of a text file, or "" for a worksheet.
    """

    name: str
    rows: Sequence[Sequence[str]]
    lines: Sequence[int]
    separator: str = ""

    @property
    def has_decimal_commas(self) -> bool:
        """Whether a comma is free to be the decimal mark, because the text has another separator."""
        return self.separator not in ("", ",")

    def place(self, row: int) -> str:
        """Return the place of the row with this index."""
        return f"{self.name}:{self.lines[row]}"

    def cells(self, row: int) -> list[Cell]:
        """Return the trimmed cells of the row with this index, each with its place."""
        where = self.place(row)
        return [cell if isinstance(cell, Cell) else Cell.at(cell.strip(), where) for cell in self.rows[row]]

    def from_row(self, first: int) -> "Table":
        """Return the table without the rows above the one with this index."""
        return replace(self, rows=self.rows[first:], lines=self.lines[first:])

    def from_header(self, is_header: HeaderTest) -> "Table | None":
        """Return the table from its header downwards, or None if it has no header. The rows above are titles."""
        first = next((index for index, row in enumerate(self.rows) if is_header(row)), None)
        if first is None:
            return None
        if self.separator != SPACES:
            return self.from_row(first)

        # Split at its spaces, a title such as "Rates from state to state" can pass for the header that follows it.
        if first + 1 < len(self.rows) and is_header(self.rows[first + 1]):
            first += 1
        header = _with_units_joined(self.rows[first])
        table = replace(self, rows=[header, *self.rows[first + 1 :]], lines=self.lines[first:])
        table.check_alignment(len(header))
        return table

    def check_alignment(self, width: int) -> None:
        """Refuse text that is separated by spaces, unless each row after the first has `width` cells.

        Such text cannot show an empty cell or a space within a cell. Either would put values in the wrong columns.
        """
        if self.separator != SPACES:
            return
        for index in range(1, len(self.rows)):
            count = len(self.rows[index])
            if count != width:
                raise RPGTError(
                    f"{self.place(index)}: line {self.lines[0]} calls for {width} cells, but this row has {count}. "
                    'Where spaces separate the cells, write "" for an empty cell, put a cell that holds a space in '
                    'double quotes, and begin a title or a comment with "# "'
                )
        for column, title in enumerate(self.rows[0], start=width - len(self.rows[0])):  # a corner cell may be missing
            if column > 0 and is_remark(title):
                self._warn_of_split_quantity(column)

    def _warn_of_split_quantity(self, remark_column: int) -> None:
        """Warn if a row with no remark may have the right length only because "6 days" or "1 250" was cut in two."""
        for index, row in enumerate(self.rows[1:], start=1):
            value = row[remark_column - 1]
            remark = row[remark_column]
            could_continue_value = remark in UNIT_WORDS or remark == "%" or is_plain_number(remark)
            if could_continue_value and is_plain_number(value):
                warn(
                    f"{self.place(index)}: {value} {remark} is read as {value}, with the remark {remark}; if it is "
                    "one value, put it in double quotes, and otherwise separate the cells with commas"
                )
                return


def _with_units_joined(words: Sequence[str]) -> list[str]:
    """Return the titles of a header that was split at its spaces, so that "time (days)" is one title again."""
    titles: list[str] = []
    for word in words:
        if titles and word.startswith(("(", "[")):
            titles[-1] += f" {word}"
        else:
            titles.append(word)
    return titles
