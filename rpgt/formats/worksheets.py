"""A workbook's sheets as rows of text, read as their author sees them."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable
from typing import Any

import openpyxl
from openpyxl.utils import get_column_letter, range_boundaries

from rpgt import limits
from rpgt.errors import LimitError, Problems, RPGTError, listed, warn
from rpgt.formats.tables import Cell, Cells
from rpgt.formats.text import refuse_other_kinds
from rpgt.model.expressions.expression import SUPERSCRIPTS

Excel = Any  # openpyxl's workbooks, sheets and cells, which have no types
_RAISED = str.maketrans("0123456789-+−–", SUPERSCRIPTS + "⁻⁻")
_MOST_MERGED = 1_000_000


def _opened(data: bytes, file: str) -> list[Excel]:
    """The workbook with its values, and again with its formulas if it has any."""
    refuse_other_kinds(data, file, workbook=True)
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(item.file_size for item in archive.infolist()) > 4 * limits.FILE_BYTES:
            raise LimitError(f"{file}: the workbook unpacks to more than {4 * limits.FILE_BYTES // 10**6} MB")
        xml = b"".join(archive.read(name) for name in archive.namelist() if name.endswith(".xml"))
        spans = re.findall(rb"<(?:\w+:)?(?:mergeCell|hyperlink)\s[^>]*?\bref\s*=\s*[\"']([^\"']+)", xml)
        corners = [range_boundaries(span.decode()) for span in spans]
        if sum((right - left + 1) * (low - top + 1) for left, top, right, low in corners) > _MOST_MERGED:
            raise LimitError(f"{file}: more than {_MOST_MERGED:,} cells are merged; unmerge the empty ones")
        with warnings.catch_warnings(action="ignore"):
            return [
                openpyxl.load_workbook(io.BytesIO(data), data_only=saved, rich_text=True, keep_links=False)
                for saved in (True, False)[: 2 if re.search(rb"<(?:\w+:)?f[\s>/]", xml) else 1]
            ]
    except RPGTError:
        raise
    except Exception as error:  # a damaged archive surfaces as any of a dozen zip, XML and lookup errors
        raise RPGTError(f"{file}: not a readable .xlsx workbook ({error}); save it again from Excel") from None


def _raised(text: str) -> str:
    inside = text.strip()
    return inside.translate(_RAISED) if re.fullmatch("[-+−–]?[0-9]*", inside) else f"^({inside})"


def _unescaped(text: str) -> str:
    """Excel writes a control character, such as the carriage return of pasted text, as _x000D_."""
    return re.sub("_x(00[01][0-9A-Fa-f])_", lambda code: chr(int(code[1], 16)), text).strip()


def _cell(shown: Excel, formula: Excel, where: str, problems: Problems, dates: bool) -> Cell:
    value = shown.value
    if dates and isinstance(value, datetime.date):
        value = value.isoformat()
    elif isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        problems.add(where, "Excel has turned this cell into a date; format it as text and type it again")
    elif value is None and formula is not None and shown.data_type not in ("s", "str"):
        problems.add(where, f"the formula {formula} has no saved value; type it without the =, or save from Excel")
    elif isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    cell = Cell.at(_unescaped("" if value is None else str(value)), where)
    if isinstance(value, list):  # runs of text, each with its own font
        runs = [(str(run), getattr(run, "font", shown.font).vertAlign == "superscript") for run in value]
        cell.arithmetic = _unescaped("".join(_raised(text) if is_raised else text for text, is_raised in _joined(runs)))
    return cell


def _joined(runs: list[tuple[str, bool]]) -> list[tuple[str, bool]]:
    found = runs[:1]
    for text, is_raised in runs[1:]:
        found += [(found.pop()[0] + text if found[-1][1] == is_raised else text, is_raised)]
    return found


def _is_struck(cell: Excel) -> bool:
    runs = cell.value if isinstance(cell.value, list) else ()
    return bool(cell.font.strike or any(run.font.strike for run in runs if not isinstance(run, str)))


def _warn_of_what_is_not_seen(sheet: Excel, filled: list[Excel], place: str) -> None:
    rows, columns = (sorted({getattr(cell, axis) for cell in filled}) for axis in ("row", "column"))
    folded = [(own.min or 0, own.max or 0) for own in sheet.column_dimensions.values() if own.hidden]
    kinds = {
        "the hidden row": [row for row in rows if row in sheet.row_dimensions and sheet.row_dimensions[row].hidden],
        "the hidden column": [get_column_letter(c) for c in columns if any(low <= c <= high for low, high in folded)],
        "the struck-out text in row": sorted({cell.row for cell in filled if _is_struck(cell)}),
        "the hidden sheet": [sheet.title] * (sheet.sheet_state != "visible" and bool(filled)),
    }
    for what, found in kinds.items():
        if found:
            warn(f"{place}: {what} {listed(found)} is read like the rest; delete what is not part of the model")


def _rows(sheet: Excel, typed: Excel, place: str, problems: Problems, dates: bool) -> list[Cells]:
    # iter_rows would make every cell of the sheet's rectangle, which one stray cell far away makes huge.
    cells, formulas = sheet._cells, typed._cells  # noqa: SLF001
    filled = [cell for key, cell in cells.items() if formulas[key].value is not None]
    grid: dict[int, dict[int, Cell]] = {}
    for cell in filled:
        formula = formulas[cell.row, cell.column].value if typed is not sheet else None
        grid.setdefault(cell.row, {})[cell.column] = _cell(cell, formula, f"{place}:{cell.row}", problems, dates)
    for span in sheet.merged_cells.ranges:
        first = grid.get(span.min_row, {}).get(span.min_col)
        for row, column in list(span.cells)[1:] if first else ():
            assert first is not None
            grid.setdefault(row, {})[column] = first.spread(f"{place}:{row}", across=column > span.min_col)
    _warn_of_what_is_not_seen(sheet, filled, place)
    if sum(max(row) for row in grid.values()) > limits.FILE_BYTES:
        raise LimitError(f"{place}: the sheet is too large; delete the cells that lie far to the right")
    blanks = {number: Cell.at("", f"{place}:{number}") for number in grid}
    return [[row.get(c, blanks[number]) for c in range(1, max(row) + 1)] for number, row in sorted(grid.items())]


def read_sheets(
    data: bytes, file: str, problems: Problems, dates: bool = False
) -> dict[str, Callable[[], list[Cells]]]:
    """For each sheet that is not empty, by its title, a function that reads its rows."""
    books = _opened(data, file)
    return {
        sheet.title: lambda sheet=sheet, typed=typed: _rows(sheet, typed, f"{file}[{sheet.title}]", problems, dates)  # type: ignore[misc]
        for sheet, typed in zip(books[0].worksheets, books[-1].worksheets)
        if any(cell.value is not None for cell in typed._cells.values())  # noqa: SLF001
    }
