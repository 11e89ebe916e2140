"""Excel workbooks, with one sheet for each section of the model file."""

import re
from collections.abc import Callable, Mapping

from rpgt.documents.spreadsheet import workbook_bytes
from rpgt.errors import Problems, RPGTError, unknown, warn
from rpgt.formats.matrix_table import read_matrix
from rpgt.formats.tables import REMARKS, Cells, records
from rpgt.formats.transition_list import Options, is_header, read_list
from rpgt.formats.worksheets import read_sheets
from rpgt.formats.yaml_file import flow_text, read_nested
from rpgt.model.fields import Parsed, Record, keyword
from rpgt.model.reading.reader import DIAGRAM_MEASURE_KEYS, TIE_KEYS, TRANSITION_KEYS

# The first column of each sheet names its rows, and may also be headed `name`.
_SHEETS = {
    "model": ("key", "value"),
    "states": ("state", "status", "capacity", "busy", "label", "x", "y", "paused"),
    "transitions": TRANSITION_KEYS,
    "parameters": ("parameter", "value"),
    "clocks": ("clock", "distribution"),
    "measures": ("measure", *DIAGRAM_MEASURE_KEYS, "expression"),
    "ties": ("clock", *TIE_KEYS),
}
_ITEM = re.compile(r'\s*(?:"((?:[^"]|"")*)"|([^,;]+))')


def _sheets(found: Mapping[str, Callable[[], list[Cells]]], file: str, problems: Problems) -> dict[str, list[Cells]]:
    sheets = {}
    for title, rows in found.items():
        name = next((known for known in _SHEETS if keyword(title) in (known, known[:-1])), None)
        if name in sheets:
            problems.add(file, f"there are two sheets for {name}")
        elif name:
            sheets[name] = rows()
        elif keyword(title) not in REMARKS:
            warn(f"{file}: passed over the {unknown('sheet', title, _SHEETS)}")
    return sheets


def _entry(sheet: str, row: Record) -> Parsed:
    if sheet in ("model", "parameters", "clocks"):
        return next(iter(row.values()), None)
    if "x" in row or "y" in row:
        row["position"] = [row.pop("x", ""), row.pop("y", "")]
    if sheet != "measures":
        return row
    if list(row) == ["expression"]:
        return row["expression"]
    return {key: [a.replace('""', '"') or b.strip() for a, b in _ITEM.findall(cell)] for key, cell in row.items()}


def read_workbook(data: bytes, file: str, problems: Problems, options: Options) -> tuple[Record, bool]:
    """The description, and whether it is one bare sheet: a list or a matrix, as in a CSV file."""
    found = read_sheets(data, file, problems)
    if len(titles := [title for title in found if keyword(title) not in REMARKS]) == 1 and keyword(titles[0]) not in (
        "states",
        "state",
    ):
        rows = found[titles[0]]()
        if any(map(is_header, rows)):
            return read_list(rows, file, problems, options), True
        return read_matrix([(row[0].where, row) for row in rows], file, problems, options), True
    description = Record()
    description.where = file
    sheets = _sheets(found, file, problems)
    if "states" not in sheets:
        raise RPGTError(
            f"{file}: there is no sheet named states; `rpgt convert sunita-goel -o x.xlsx` shows the layout"
        )
    for sheet, cells in sheets.items():
        columns, where = _SHEETS[sheet], f"{file}[{sheet}]"
        if sheet == "transitions":
            description[sheet] = records(cells, columns[:2], columns, where, problems)
            continue
        headers = [set(map(keyword, row)) for row in cells]
        full = [header for header in headers if header & set(columns[1:])] or headers
        first = next((word for header in full for word in (columns[0], "name") if word in header), columns[0])
        while len(cells) > 1 and set(map(keyword, cells[0])) not in full:
            cells = cells[1:]  # a title such as "State" is not the header
        section = description if sheet == "model" else description.setdefault(sheet, {})
        for row in records(cells, [first], (first, *columns[1:]), where, problems):
            name = row.pop(first, None)
            if name is None or name in section:
                problems.add(row.where, f"{name!r} is given twice" if name else f"the {first} column is empty")
            else:
                section[name] = _entry(sheet, row)
    if (start := description.get("initial")) and start.startswith("{") and start not in description["states"]:
        description["initial"] = read_nested(start, start.where, problems)
    return description, False


def _cells(sheet: str, name: str, entry: Parsed) -> dict[str, Parsed]:
    columns = _SHEETS[sheet]
    if not isinstance(entry, dict):
        return {columns[0]: name, columns[-1]: entry}
    if sheet == "measures":
        ((kind, items),) = entry.items()
        items = items if isinstance(items, list) else [items]
        entry = {
            kind: ", ".join('"' + i.replace('"', '""') + '"' if re.search('[,;"]', i) else i for i in items) or ","
        }
    return {columns[0]: name, **entry, **dict(zip("xy", map(str, entry.get("position", ()))))}


def write_workbook(description: dict[str, Parsed]) -> bytes:
    sections = description | {
        "model": {
            key: flow_text(value) if isinstance(value, dict) else str(value)
            for key, value in description.items()
            if key not in _SHEETS
        }
    }
    sheets = {}
    for sheet, columns in _SHEETS.items():
        section = sections.get(sheet, {})
        rows = section if isinstance(section, list) else [_cells(sheet, *item) for item in section.items()]
        columns = tuple(c for c in columns if c not in ("paused", "after") or any(c in row for row in rows))
        rows = [
            {
                key: ", ".join(own) if key in ("paused", "restart") and isinstance(own, list) else own
                for key, own in row.items()
            }
            for row in rows
        ]
        if rows or sheet != "ties":
            sheets[sheet] = [columns, *(["yes" if row.get(c) is True else row.get(c) for c in columns] for row in rows)]
    return workbook_bytes(sheets)
