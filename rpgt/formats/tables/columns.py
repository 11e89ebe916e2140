"""The columns of a table or a DataFrame as pandas Series, so that a million rows can be read without a Python loop.

The index of every Series holds the line numbers of the rows. A cell therefore keeps its place when rows are dropped.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from rpgt.errors import RPGTError
from rpgt.formats.tables.margins import stray_cell_message
from rpgt.formats.tables.table import Table
from rpgt.model.fields import keyword


class Title(NamedTuple):
    """A column's title, such as "Time (days)", as its name in lower case and the unit in its brackets, if any."""

    name: str
    unit: str


def parse_title(cell: object) -> Title:
    """Return the name and the unit in a cell of the header."""
    text = str(cell).strip()
    if match := re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]]", text):
        return Title(keyword(match[1]), match[2])
    return Title(keyword(text), "")


@dataclass(frozen=True)
class Columns:
    """The cells under a header.

    Attributes
    ----------
    name
        What messages call the whole table.
    frame
        The cells, under the titles as they were written. Those of a file are text; a user's DataFrame keeps its types.
    place_prefix
        The text that stands before a line number in the place of a row, such as "log.csv:".
    has_decimal_commas
        Whether a comma is free to be the decimal mark.
    """

    name: str
    frame: pd.DataFrame
    place_prefix: str
    has_decimal_commas: bool = False

    def place(self, line: int) -> str:
        """Return the place of the row with this line number."""
        return f"{self.place_prefix}{line}"


def columns_of_data_frame(frame: pd.DataFrame, name: str) -> Columns:
    """Return the columns of a user's DataFrame, whose rows are numbered from 1 in messages."""
    return Columns(name, frame.set_axis(range(1, len(frame) + 1)), f"{name}, row ")


def columns_of_table(table: Table) -> Columns:
    """Return the columns of a table whose first row is its header."""
    header = [str(cell) for cell in table.rows[0]]
    width = max(map(len, table.rows))
    rows = [row if len(row) == width else [*row, *[""] * (width - len(row))] for row in table.rows[1:]]
    frame = pd.DataFrame(rows, index=table.lines[1:], columns=range(width), dtype=object)

    # The first column needs no title, because it often holds the row numbers that pandas and R write.
    for column in range(1, width):
        if column < len(header) and header[column].strip():
            continue
        is_filled = frame[column].str.strip() != ""
        if is_filled.any():
            line = is_filled.idxmax()
            raise RPGTError(f"{table.name}:{line}: {stray_cell_message(frame[column][line])}")
    titled = frame.iloc[:, : len(header)].set_axis(header, axis=1)
    return Columns(table.name, titled, f"{table.name}:", table.has_decimal_commas)
