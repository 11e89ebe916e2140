"""A sweep over parameters, or a transient analysis, as a table, a sentence on its trends, and plots.

The function `name` typesets a symbol. The constants are choices of layout, and change no result.
"""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from rpgt.documents.document import Block, Line, Namer, Paragraph, joined, runs
from rpgt.reports.study_sections.plots import in_groups, plot_picture
from rpgt.reports.study_sections.point_tables import PointTable, point_table_blocks
from rpgt.reports.study_sections.trends import trend_blocks

if TYPE_CHECKING:
    from rpgt.analysis.transients.result import TransientResult
    from rpgt.studies.sweep import SweepResult

_MOST_ROWS = 25  # about half a page; a longer table shows a selection
_FEWEST_VALUES_FOR_A_HEAT_MAP = 4  # of each of its two parameters
_MOST_VALUES_FOR_CURVES = 8  # beside a heat map, a family of more curves than this adds nothing legible

# Panels in one picture. Single curves and heat maps stand two abreast. A family of curves has a legend at its side, and
# takes the whole width.
_PANELS = 6
_PANELS_WITH_LEGENDS = 3
_TRANSIENT_PANELS = 8


def sweep_blocks(sweep: "SweepResult", name: Namer, title: Line = "") -> Iterator[Block]:
    """Yield the tables, trends and plots of a sweep. The default title names the swept parameters."""
    table = PointTable.of_sweep(sweep)
    if not title:
        title = ["Effect of ", *joined([name(parameter) for parameter in table.inputs], " and ")]
    yield from point_table_blocks(table, name, title, _MOST_ROWS)
    yield from trend_blocks(table, name)

    value_counts = [table.points[parameter].nunique() for parameter in table.inputs]
    has_two_numeric_inputs = len(table.inputs) == 2 and all(map(table.is_numeric, table.inputs))
    has_heat_map = has_two_numeric_inputs and min(value_counts) >= _FEWEST_VALUES_FOR_A_HEAT_MAP
    has_curves = not has_heat_map or max(value_counts) <= _MOST_VALUES_FOR_CURVES

    frame = sweep.to_frame()
    if has_curves:
        panels = _PANELS_WITH_LEGENDS if len(table.inputs) > 1 else _PANELS
        for measures in in_groups(table.measures, panels):
            yield plot_picture(title, frame, measures, "curves")
    if has_heat_map:
        for measures in in_groups(table.measures, _PANELS):
            yield plot_picture([*runs(title), ", as a heat map"], frame, measures, "heatmap")


def transient_blocks(transient: "TransientResult", measures: Sequence[str]) -> Iterator[Block]:
    """Yield the table, notes, trends and plot of the reliability and of these measures as functions of time.

    A measure X may have the column X for its value at time t, and the column X_total for its cumulative value. The MTSF
    has neither. A count of events that happen at fixed times has no rate, and so it has only the total.
    """
    columns = ["reliability"]
    plotted = ["reliability"]
    for measure in measures:
        total = f"{measure}_total"
        available = [column for column in (measure, total) if column in transient.values]
        columns += available
        if total in available:
            plotted.append(available[0])  # the value at time t if there is one, or else the total

    table = dataclasses.replace(PointTable.of_transient(transient), measures=columns)
    yield Paragraph("A column whose name ends in _total is the cumulative value of its measure from time 0.")
    yield from point_table_blocks(table, str, "Transient measures", _MOST_ROWS)
    for note in transient.notes:
        yield Paragraph(f"{note.text[0].upper()}{note.text[1:]}.")

    not_cumulative = [column for column in columns if not column.endswith("_total")]
    yield from trend_blocks(dataclasses.replace(table, measures=not_cumulative), str)
    if len(transient.times) > 1:
        yield plot_picture("Transient measures", transient.to_frame(), plotted[:_TRANSIENT_PANELS])
