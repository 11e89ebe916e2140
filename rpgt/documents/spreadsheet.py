"""Rows of cells as an Excel workbook."""

import io
from collections.abc import Iterable, Mapping

import openpyxl
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from rpgt.errors import LimitError


def workbook_bytes(sheets: Mapping[str, Iterable[Iterable[object]]]) -> bytes:
    """A workbook in which the first row of each sheet is its header, and text stays text even if it starts with =."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet, widths = book.create_sheet(title), dict[int, int]()
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                cell = sheet.cell(number, column, value)
                if isinstance(value, str):
                    if len(value) > 32_767:
                        raise LimitError(f"sheet {title}, row {number}: the text is longer than an Excel cell holds")
                    cell.data_type, cell.number_format = "s", "@"
                if number == 1:
                    cell.font = Font(bold=True)
                widths[column] = max(widths.get(column, 8), len(str(value or "")))
        for column, width in widths.items():
            sheet.column_dimensions[get_column_letter(column)].width = min(width + 2, 60)
        sheet.freeze_panes = "A2"
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()
