"""Tables of measures at many points: a sweep over parameters, a transient analysis, or a comparison of models.

A *point* is one combination of the inputs, which are the swept parameters, the time t, or the name of the model.
A `Namer` gives the printed form of a name: `str` leaves it as typed, and a typesetter's `name` sets it as mathematics.
A `Line` is inline text, such as a cell or a caption, and may mix words with mathematics. A `Block` is a part of a
document, which here is a table or a paragraph.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rpgt.analysis.results import Units
from rpgt.documents.document import (
    PAGE_WIDTH,
    Block,
    Line,
    Namer,
    Paragraph,
    Table,
    joined,
    number_cell,
    trusted_digits,
    with_unit,
)
from rpgt.documents.tables import split_to_fit

if TYPE_CHECKING:
    from rpgt.analysis.transients.result import TransientResult
    from rpgt.studies.sweep import SweepResult

TERMINAL_WIDTH = 58  # in ems; a character is about half an em, so this is just under the terminal's 120 characters
_DIGITS = 6  # as in every other printed table
# Showing every k-th point is preferred only if it leaves this many intervals between rows, enough to show a curve.
_FEWEST_INTERVALS = 4


@dataclass(frozen=True, eq=False)
class PointTable:
    """The values of some measures at a list of points.

    Attributes
    ----------
    points : pandas.DataFrame
        A row for each point, with a column for each input and each measure. The points are every combination of the
        inputs' values, and the last input varies fastest.
    inputs, measures : list of str
        The names of those columns.
    units : Units
        The unit of each column that has one.
    error_bound : float
        The largest relative error of a measure, which limits the digits that are shown.
    """

    points: pd.DataFrame
    inputs: list[str]
    measures: list[str]
    units: Units
    error_bound: float = 0

    @classmethod
    def of_sweep(cls, sweep: "SweepResult") -> "PointTable":
        """Return the table of a sweep."""
        points = pd.DataFrame({**sweep.grid, **sweep.measures}, copy=False)
        return cls(points, list(sweep.grid), list(sweep.measures), sweep.units, sweep.error_bound)

    @classmethod
    def of_transient(cls, transient: "TransientResult") -> "PointTable":
        """Return the table of a transient analysis, whose only input is the time t.

        Its error bounds differ from value to value, so no single one is given. A value without a reliable digit is NaN
        already, and the notes of the analysis, which are printed with the table, name those that have few.
        """
        points = pd.DataFrame({"t": transient.times, **transient.values})
        return cls(points, ["t"], list(transient.values), transient.units)

    def is_numeric(self, column: str) -> bool:
        """Return whether a column holds numbers. An input may instead hold text, such as distributions."""
        return self.points[column].dtype.kind in "iuf"  # NumPy's letters for integer, unsigned and float


def point_table_blocks(
    table: PointTable, name: Namer = str, caption: Line = "", most_rows: int | None = None
) -> Iterator[Block]:
    """Yield a two-way table for each measure if there are two inputs, or else one table with a row for each point.

    If the user has listed a value twice, the points do not fit a two-way table, and so get a row each.

    With `most_rows`, which must be 2 or more, the tables are for a page on which a figure shows all the points. They
    then have at most that many rows, and a two-way table has at most that many columns of values. Without `most_rows`,
    they are for the terminal, and show every point.
    """
    is_two_way = len(table.inputs) == 2 and not table.points.duplicated(table.inputs).any()
    if is_two_way:
        tables, shown_count = _two_way_tables(table, name, caption, most_rows)
    else:
        tables, shown_count = _row_per_point_tables(table, name, caption, most_rows)

    # A table that is too wide is split into pieces, each of which repeats the columns of the inputs.
    repeated_columns = 1 if is_two_way else len(table.inputs)
    room = PAGE_WIDTH if most_rows else TERMINAL_WIDTH
    for wide_table in tables:
        yield from split_to_fit(wide_table, repeated_columns, room)
    if shown_count < len(table.points):
        yield Paragraph(f"The table shows some of the {len(table.points):,} points, and the figure shows them all.")


def _row_per_point_tables(
    table: PointTable, name: Namer, caption: Line, most_rows: int | None
) -> tuple[list[Table], int]:
    """Return a list of one table, which has a row for each selected point, and the number of those points."""
    columns = table.inputs + table.measures
    measure_digits = trusted_digits(_DIGITS, table.error_bound)
    digits_by_column = dict.fromkeys(table.inputs, _DIGITS) | dict.fromkeys(table.measures, measure_digits)
    selected = table.points[columns].iloc[_selection(len(table.points), most_rows)]
    rows = []
    for point in selected.itertuples(index=False, name=None):
        rows.append([_cell(value, digits_by_column[column]) for column, value in zip(columns, point)])
    header = [_column_title(table, column, name) for column in columns]
    return [Table(caption, header, rows)], len(rows)


def _two_way_tables(table: PointTable, name: Namer, caption: Line, most_rows: int | None) -> tuple[list[Table], int]:
    """Return a table for each measure, and the number of points that each table shows.

    The first input runs down a table, and the second across it.
    """
    row_input, column_input = table.inputs
    row_values = table.points[row_input].unique()
    column_values = table.points[column_input].unique()
    selected_rows = _selection(len(row_values), most_rows)
    selected_columns = _selection(len(column_values), most_rows)

    # Only the measure's unit is shown, in the caption. The header has the inputs' names and values alone.
    header: list[Line] = [name(row_input)]
    for column in selected_columns:
        header.append(joined([name(column_input), _cell(column_values[column], _DIGITS)], " = "))

    digits = trusted_digits(_DIGITS, table.error_bound)
    tables = []
    for measure in table.measures:
        values = table.points[measure].to_numpy().reshape(len(row_values), len(column_values))
        rows = []
        for row in selected_rows:
            cells = [_cell(values[row, column], digits) for column in selected_columns]
            rows.append([_cell(row_values[row], _DIGITS), *cells])
        tables.append(Table(_two_way_caption(table, measure, name, caption), header, rows))
    return tables, len(selected_rows) * len(selected_columns)


def _two_way_caption(table: PointTable, measure: str, name: Namer, caption: Line) -> Line:
    """Return the caption of one measure's two-way table, or the measure's name alone if there is no caption.

    The name is added to the caption if it is needed to tell several tables apart, or to carry the measure's unit.
    """
    title = _column_title(table, measure, name)
    if not caption:
        return title
    if len(table.measures) > 1 or measure in table.units.by_column:
        return joined([caption, title], ": ")
    return caption


def _column_title(table: PointTable, column: str, name: Namer) -> Line:
    return with_unit(name(column), table.units.by_column.get(column))


def _cell(value: str | float, digits: int) -> Line:
    return value if isinstance(value, str) else number_cell(float(value), digits)


def _selection(count: int, most: int | None) -> np.ndarray:
    """Return the indices of at most `most` out of `count` items, spread evenly and including both ends."""
    if not most or count <= most:
        return np.arange(count)
    # A step that divides the range exactly is best, because evenly spaced values then stay evenly spaced.
    last = count - 1
    shortest_step = math.ceil(last / (most - 1))
    for step in range(shortest_step, count):
        if last % step == 0 and last // step >= _FEWEST_INTERVALS:
            return np.arange(0, count, step)
    return np.unique(np.linspace(0, last, most).astype(int))
