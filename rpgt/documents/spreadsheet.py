"""Rows of cells as an Excel workbook, in which text stays text even if it starts with an equals sign."""

import io
from collections.abc import Iterable, Mapping

import openpyxl
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from rpgt.errors import LimitError

_LONGEST_TEXT = 32_767  # Excel's limit on the characters in one cell

# A column is as wide as its longest entry, within these bounds. Excel measures widths in characters.
_SHORTEST_ENTRY = 8
_COLUMN_PADDING = 2
_WIDEST_COLUMN = 60


def workbook_bytes(sheets: Mapping[str, Iterable[Iterable[object]]]) -> bytes:
    """Return the content of an .xlsx file. `sheets` gives the rows for each title, and the first row is the header."""
    book = openpyxl.Workbook()
    book.remove(book.active)  # a new workbook comes with an empty sheet
    for title, rows in sheets.items():
        _fill_sheet(book.create_sheet(title), rows)

    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _fill_sheet(sheet: Worksheet, rows: Iterable[Iterable[object]]) -> None:
    """Write the rows, with a bold header that stays in view, and fit the columns to their entries."""
    longest_entries: dict[int, int] = {}  # by column
    for row_number, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            cell = sheet.cell(row_number, column, value)
            if isinstance(value, str):
                if len(value) > _LONGEST_TEXT:
                    raise LimitError(
                        f"sheet {sheet.title}, row {row_number}: the text is longer than an Excel cell holds "
                        f"({_LONGEST_TEXT:,} characters); shorten it, or use another kind of file"
                    )
                cell.data_type = "s"  # a string, although openpyxl takes text that starts with = for a formula
                cell.number_format = "@"  # Excel's Text format, so that the cell stays text when it is edited
            if row_number == 1:
                cell.font = Font(bold=True)
            length = len(str(value or ""))
            longest_entries[column] = max(longest_entries.get(column, _SHORTEST_ENTRY), length)

    for column, length in longest_entries.items():
        sheet.column_dimensions[get_column_letter(column)].width = min(length + _COLUMN_PADDING, _WIDEST_COLUMN)
    sheet.freeze_panes = "A2"  # the rows above this cell do not scroll
