"""Tables of measures at many points: a sweep over parameters, a transient analysis, or a comparison of models.

A *point* is one combination of the inputs, which are the swept parameters, the time t, or the name of the model.
A `Namer` gives the printed form of a name: `str` leaves it as typed, and a typesetter's `name` sets it as mathematics.
A `Line` is inline text, such as a cell or a caption, and may mix words with mathematics.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from rpgt.analysis.results import Units
from rpgt.documents.document import (
    PAGE_WIDTH,
    Line,
    Namer,
    Run,
    Table,
    joined,
    number_cell,
    runs,
    trusted_digits,
    with_unit,
)
from rpgt.documents.tables import split_to_fit

if TYPE_CHECKING:
    from rpgt.studies.sweep import SweepResult
    from rpgt.studies.transient import TransientFamily

TERMINAL_WIDTH = 58  # in ems; a character is about half an em, so this is just under the terminal's 120 characters
DIGITS = 6  # as in every other printed table
MOST_ROWS = 25  # about half a page; on a page, a longer table shows a selection
MODEL = "model"  # the input that names the model, in a comparison
MOST_COLUMNS = 12  # of values, in a two-way table on a page
# On a page, the title of a column of a family, such as "g = Weibull (shape 2, mean 5)", may wrap into this many lines.
# The columns are there to be compared, so they should stay in one table.
FAMILY_HEADING_LINES = 4
_MOST_TYPED_DIGITS = 10  # an input with more digits than this was computed, as those of a logarithmic range are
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
    errors : mapping of str to ndarray
        For a measure whose error differs from point to point, the absolute error bound at each point.
    """

    points: pd.DataFrame
    inputs: list[str]
    measures: list[str]
    units: Units
    error_bound: float = 0
    errors: Mapping[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of_sweep(cls, sweep: "SweepResult") -> "PointTable":
        """Return the table of a sweep."""
        points = pd.DataFrame({**sweep.grid, **sweep.measures}, copy=False)
        return cls(points, list(sweep.grid), list(sweep.measures), sweep.units, sweep.error_bound)

    @classmethod
    def of_transient(cls, transient: "TransientFamily") -> "PointTable":
        """Return the table of a transient analysis, whose inputs are any varied settings and then the time t."""
        points = transient.to_frame()
        points.attrs = {}  # pandas would copy them for every cell that is read
        return cls(points, [*transient.axes, "t"], list(transient.values), transient.units, errors=transient.errors)

    @property
    def is_family_in_time(self) -> bool:
        """Whether the table has a curve against time for each combination of some other inputs."""
        return "t" in self.inputs and len(self.inputs) > 1

    def is_numeric(self, column: str) -> bool:
        """Return whether a column holds numbers. An input may instead hold text, such as distributions."""
        return self.points[column].dtype.kind in "iuf"  # NumPy's letters for integer, unsigned and float

    def absolute_errors(self, measure: str) -> np.ndarray:
        """Return the error bound of a measure at each point."""
        if measure in self.errors:
            return self.errors[measure]
        with np.errstate(invalid="ignore"):  # a value may be infinite
            return np.asarray(self.error_bound * np.abs(self.points[measure].to_numpy(float)))

    def digits(self, measure: str, point: int) -> int:
        """Return how many digits of a measure can be shown at the point with this index."""
        if measure not in self.errors:
            return trusted_digits(DIGITS, self.error_bound)
        value = abs(self.points[measure].iat[point])
        error = self.errors[measure][point]
        return trusted_digits(DIGITS, error / value) if error < value else 1


def input_digits(value: float) -> int:
    """Return how many digits of an input to show: all that the user typed, so that 0.9999999 does not read as 1."""
    is_typed = float(f"{value:.{_MOST_TYPED_DIGITS}g}") == value
    return _MOST_TYPED_DIGITS if is_typed else DIGITS


def input_cell(value: str | float) -> Line:
    """Return the value of an input for a table."""
    return value if isinstance(value, str) else number_cell(float(value), input_digits(float(value)))


def terminal_tables(table: PointTable, caption: Line = "") -> list[Table]:
    """Return every point, in a row of its own or in a two-way table for each measure.

    The tables are two-way if there are two inputs, and for any family of curves in time, which has a row for each time.
    """
    if (len(table.inputs) == 2 or table.is_family_in_time) and _is_grid(table):
        down = "t" if table.is_family_in_time else table.inputs[0]
        return _two_way_tables(table, down, str, caption, TERMINAL_WIDTH).tables
    return _row_per_point_tables(table, str, caption, TERMINAL_WIDTH).tables


class Tables(NamedTuple):
    """Some tables, and the sentences that say which points they leave out. Each sentence has a space before it."""

    tables: list[Table]
    selection: list[Run]


def page_tables(table: PointTable, name: Namer, caption: Line, most_rows: int = MOST_ROWS) -> Tables:
    """Return tables that fit a page, with at most `most_rows` rows each, which must be 2 or more.

    With several inputs, each measure gets a two-way table, in which the input with the most values runs down. But a few
    points with several measures are more compact in one table, with a row for each point. A family of curves in time
    always has two-way tables with a row for each time, as papers print it.
    """
    is_compact_in_rows = len(table.measures) > 1 and len(table.points) <= most_rows and not table.is_family_in_time
    if len(table.inputs) == 1 or is_compact_in_rows or not _is_grid(table):
        return _row_per_point_tables(table, name, caption, PAGE_WIDTH, most_rows)
    down = max(table.inputs, key=lambda column: (column == "t", column != MODEL, table.points[column].nunique()))
    heading_lines = FAMILY_HEADING_LINES if table.is_family_in_time else 1
    return _two_way_tables(table, down, name, caption, PAGE_WIDTH, most_rows, heading_lines)


def selection_sentence(shown: int, count: int, what: Line) -> list[Run]:
    """Return the sentence on how many values of some kind a table shows, or nothing if it shows them all."""
    if shown == count:
        return []
    return [f" Of the {count:,} ", *runs(what), f" that were computed, {shown} are tabulated."]


def combinations_of(inputs: list[str], name: Namer) -> list[Run]:
    """Return a phrase such as "values of m" or "combinations of m, n"."""
    return ["values of " if len(inputs) == 1 else "combinations of ", *joined(list(map(name, inputs)))]


def _is_grid(table: PointTable) -> bool:
    """Return whether the points fit a two-way table. They do not if the user has listed a value twice."""
    return not table.points.duplicated(table.inputs).any()


def _row_per_point_tables(
    table: PointTable, name: Namer, caption: Line, room: float, most_rows: int | None = None
) -> Tables:
    """Return a table with a row for each selected point, in pieces that are at most `room` ems wide."""
    points = selection_of(len(table.points), most_rows)
    inputs = table.points[table.inputs].iloc[points].itertuples(index=False, name=None)
    columns = [_measure_cells(table, measure, points) for measure in table.measures]
    rows = [[*map(input_cell, values), *cells] for values, *cells in zip(inputs, *columns)]
    header = [_column_title(table, column, name) for column in table.inputs + table.measures]

    what: Line = ["values of ", name(table.inputs[0])] if len(table.inputs) == 1 else "combinations"
    pieces = split_to_fit(Table(caption, header, rows), len(table.inputs), room)  # each piece repeats the inputs
    return Tables(pieces, selection_sentence(len(rows), len(table.points), what))


def _two_way_tables(
    table: PointTable,
    down: str,
    name: Namer,
    caption: Line,
    room: float,
    most_rows: int | None = None,
    heading_lines: int = 1,
) -> Tables:
    """Return a table for each measure. The input `down` runs down it, and the combinations of the others run across."""
    across = [column for column in table.inputs if column != down]
    row_of_point, row_values = pd.factorize(table.points[down])
    column_of_point, column_values = pd.MultiIndex.from_frame(table.points[across]).factorize()
    point_at = np.empty((len(row_values), len(column_values)), dtype=int)
    point_at[row_of_point, column_of_point] = np.arange(len(table.points))
    shown_rows = selection_of(len(row_values), most_rows)
    shown_columns = selection_of(len(column_values), MOST_COLUMNS if most_rows else None)

    header = [_column_title(table, down, name)]
    header += [point_title(dict(zip(across, column_values[column])), name, table.units) for column in shown_columns]
    tables = []
    for measure in table.measures:
        rows = []
        for row in shown_rows:
            rows.append([input_cell(row_values[row]), *_measure_cells(table, measure, point_at[row, shown_columns])])
        whole = Table(_two_way_caption(table, measure, name, caption), header, rows)
        tables += split_to_fit(whole, 1, room, heading_lines)

    selection = selection_sentence(len(shown_rows), len(row_values), ["values of ", name(down)])
    selection += selection_sentence(len(shown_columns), len(column_values), combinations_of(across, name))
    return Tables(tables, selection)


def point_title(values: Mapping[str, str | float], name: Namer, units: Units) -> list[Run]:
    """Return the title of a column of a two-way table, such as "m = 1, n = 2". The name of a model stands alone."""
    parts: list[Line] = []
    for column, value in values.items():
        if column == MODEL and isinstance(value, str):
            parts.append(value)
            continue
        unit = units.by_column.get(column)
        parts.append([name(column), " = ", *runs(input_cell(value)), f" {unit}" if unit else ""])
    return joined(parts)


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


def _measure_cells(table: PointTable, measure: str, points: np.ndarray) -> list[Line]:
    """Return the values of a measure at the points with these indices."""
    values = table.points[measure].to_numpy(float)
    return [number_cell(values[point], table.digits(measure, point)) for point in points]


def selection_of(count: int, most: int | None) -> np.ndarray:
    """Return the indices of at most `most` out of `count` items, spread evenly and including both ends."""
    if not most or count <= most:
        return np.arange(count)
    # A step that divides the range exactly is best, because evenly spaced values then stay evenly spaced.
    last = count - 1
    shortest_step = math.ceil(last / (most - 1))
    steps = [step for step in range(shortest_step, last // _FEWEST_INTERVALS + 1) if last % step == 0]
    if not steps:
        return np.unique(np.linspace(0, last, most).astype(int))
    # Every fifth or tenth of some evenly spaced decimals is usually a rounder number than every third.
    round_steps = [step for step in steps if step % 5 == 0]
    return np.arange(0, count, (round_steps or steps)[0])
