"""Tables in text files: finding the separator, and cutting the text into cells.

Neither a file's suffix nor its first line can be trusted to tell the separator, since a ".csv" file often has
semicolons and may begin with a title. The separator is therefore the one under which a known header appears. For a
table with no known header, which is a matrix, it is the one that most lines hold.

Callers try spaces last, because spaces also occur within the cells and titles of every other kind of text.
"""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from rpgt.errors import RPGTError
from rpgt.formats.tables.table import SPACES, TOP_ROWS, HeaderTest, Table

_SEPARATORS = (",", ";", "\t", "|")  # in the order in which they are tried


def _numbered_rows(text: str, separator: str, file: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row that is neither empty nor a comment."""
    if separator == SPACES:
        text = "\n".join(line.strip() for line in text.split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            content = "".join(row).strip()
            if content and not (content[0] == "#" and _is_comment(row, separator)):
                yield reader.line_num, row
    except csv.Error as error:
        raise RPGTError(f"{file}:{reader.line_num}: not a CSV file: {error}") from None


def _is_comment(row: list[str], separator: str) -> bool:
    """Return whether a row that begins with # is a comment, rather than data that begins with a name such as #1."""
    if separator == SPACES and row[0] == "#":
        return True
    return len(row) == 1


def split_text(text: str, separator: str, file: str) -> Table:
    """Return the table that the text holds, given its separator."""
    lines = []
    rows = []
    for line, row in _numbered_rows(text, separator, file):
        lines.append(line)
        rows.append(row)
    return Table(file, rows, lines, separator)


def separator_of_header(text: str, is_header: HeaderTest) -> str | None:
    """Return the comma, semicolon, tab or bar under which some row is a header, or None if there is none."""
    # The top rows are searched first, so that a long file is not read to its end under each wrong separator.
    for most_rows in (TOP_ROWS, None):
        for separator in _SEPARATORS:
            with suppress(RPGTError):  # under a wrong separator, the text need not be valid CSV
                rows = islice(_numbered_rows(text, separator, file=""), most_rows)
                if any(is_header(row) for _, row in rows):
                    return separator
    return None


def commonest_separator(text: str) -> str:
    """Return the tab, semicolon or bar that at least half of the lines hold, or else the comma.

    The comma comes last because it may be a decimal mark. One line alone decides nothing, since it may be a title.
    """
    lines = [line for line in text.split("\n") if line.strip()]
    for separator in ("\t", ";", "|"):
        count = sum(1 for line in lines if separator in line)
        if count > 1 and count >= len(lines) / 2:
            return separator
    return ","
