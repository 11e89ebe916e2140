"""A table that lists transitions, one to a row, under a header with `from` and `to`.

This module reads its columns, its row of units and its decimal commas. `implied_model` infers the states, parameters
and clocks.

The outcome is a *description*: a dict with the keys of the YAML model file. Each row is a `Record`, which is a dict
from column titles to the row's filled cells. Rows and cells keep their place in the file as `where`, for messages.
"""

from collections.abc import Sequence

from rpgt.errors import Problems
from rpgt.formats.implied_model import STATE_COLUMNS, describe_rows
from rpgt.formats.options import Options
from rpgt.formats.tables.keyed_rows import keyed_rows
from rpgt.formats.tables.margins import ColumnUnit, is_units_label, rate_unit
from rpgt.formats.tables.numbers import expressions_with_decimal_points
from rpgt.formats.tables.table import Table
from rpgt.model.fields import Record, keyword, located, located_record
from rpgt.model.reading.keys import TRANSITION_KEYS

_COLUMNS = (*TRANSITION_KEYS, "failed", "busy", *STATE_COLUMNS, "parameter", "value")
_COLUMNS_WITH_UNITS = ("rate", "probability")
_COLUMNS_WITH_NUMBERS = ("rate", "probability", "value", "from_capacity", "to_capacity")


def is_list_header(row: Sequence[str]) -> bool:
    """Return whether the row has the titles `from` and `to`, in any letter case."""
    if "from" not in "".join(row).lower():  # a quick test, which spares the many cells of a large matrix
        return False
    return {"from", "to"} <= set(map(keyword, row))


def read_list(table: Table, problems: Problems, options: Options) -> Record:
    """Return the description of the model whose transitions the table lists."""
    rows = keyed_rows(table, ("from", "to"), _COLUMNS, problems)
    units = _units_in(rows[0]) if rows else {}
    if units:
        rows = [_with_units_applied(row, units) for row in rows[1:]]
    if table.has_decimal_commas:
        rows = _with_decimal_points(rows, problems)
    time_unit = next((unit.time_unit for unit in units.values() if unit.time_unit), "")
    return describe_rows(rows, table.name, problems, options, time_unit)


def _units_in(row: Record) -> dict[str, ColumnUnit]:
    """Return the units by column if this is a row of units, and otherwise nothing."""
    if not (is_units_label(row.get("from", "")) and is_units_label(row.get("to", ""))):
        return {}
    units = {}
    for column in _COLUMNS_WITH_UNITS:
        if column in row:
            unit = rate_unit(row[column])
            if unit is None:
                return {}
            units[column] = unit
    return units


def _with_units_applied(row: Record, units: dict[str, ColumnUnit]) -> Record:
    """Return the row with each entry multiplied by the factor of its column's unit, such as 1e-9 for FIT."""
    scaled = located_record(row, row.where)
    for column, unit in units.items():
        if column in row:
            scaled[column] = unit.applied(row[column])
    return scaled


def _with_decimal_points(rows: list[Record], problems: Problems) -> list[Record]:
    """Return the rows with a point for each decimal comma. The numbers of all the columns are judged together."""
    rows = [located_record(row, row.where) for row in rows]
    positions = [(row, column) for row in rows for column in _COLUMNS_WITH_NUMBERS if column in row]
    cells = [row[column] for row, column in positions]
    texts = expressions_with_decimal_points(cells, lambda index: cells[index].where, problems)
    for (row, column), text in zip(positions, texts):
        row[column] = located(text, row.where)
    return rows
