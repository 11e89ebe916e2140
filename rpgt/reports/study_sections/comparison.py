"""Several models side by side, and their cut-off points in words, for the command `rpgt compare`.

A *cut-off point* is a value of a parameter at which the measures of two models are equal, so that the better model
changes. A single model is compared with a fixed level instead. The function `name` typesets a symbol.
"""

import dataclasses
import math
from collections.abc import Iterator

from rpgt.documents.document import Block, Line, Math, Namer, Paragraph, Table, number_cell, numeral
from rpgt.reports.sentences import paragraph_text
from rpgt.reports.study_sections.plots import labelled, plot_pictures
from rpgt.reports.study_sections.point_tables import MODEL, PointTable, page_tables, terminal_tables
from rpgt.studies.compare import ComparisonResult
from rpgt.studies.cut_offs import CutOff, CutOffsResult


def comparison_blocks(comparison: ComparisonResult, name: Namer = str, most_rows: int | None = None) -> Iterator[Block]:
    """Yield the tables of a comparison for the terminal, or with `most_rows` for a document.

    In a document, a longer table shows a selection of its rows, and there are plots if any parameter was varied.
    """

    def column_name(column: str) -> str | Math:
        return column if column == MODEL else name(column)

    frame = comparison.to_frame()
    parameters = list(comparison.axes)
    measures = list(comparison.measures)
    table = PointTable(frame, [MODEL, *parameters], measures, comparison.units, comparison.error_bound)
    if len(parameters) == 1 and table.is_numeric(parameters[0]):
        # Turn the two-way table, so that it has a row for each value and a column for each model.
        by_value = frame.sort_values(parameters[0], kind="stable")
        table = dataclasses.replace(table, points=by_value, inputs=[parameters[0], MODEL])
    caption = "Comparison of the models"
    if most_rows is None:
        yield from terminal_tables(table, caption)
        return
    tables, selection = page_tables(table, column_name, caption, most_rows)
    yield from tables
    if selection:
        yield Paragraph(paragraph_text(selection))

    if parameters:
        frame = labelled(frame, name, comparison.units.by_column, [*parameters, *measures])
        yield from plot_pictures("Models side by side, with their crossings marked", frame, measures, name, "curves")


def cut_off_table(cut_offs: CutOffsResult, name: Namer = str) -> Table:
    """Return a table with a row for each cut-off point, and for each pair of models that has none."""
    rows: list[list[Line]] = []
    for cut_off in cut_offs.rows:
        # `point` has the values of any further parameters, at each of which the search was repeated.
        cells = [value if isinstance(value, str) else number_cell(value) for value in cut_off.point]
        value_cell = "none" if math.isnan(cut_off.value) else number_cell(cut_off.value, cut_offs.digits)
        rows.append([*cells, value_cell, _finding(cut_offs, cut_off, name)])

    caption: Line = [
        "Cut-off points of ",
        name(cut_offs.measure),
        " for ",
        name(cut_offs.parameter),
        " from ",
        numeral(cut_offs.low),
        " to ",
        numeral(cut_offs.high),
    ]
    header = [*map(name, cut_offs.grid_parameters), name(cut_offs.parameter), "Finding"]
    return Table(caption, header, rows)


def _finding(cut_offs: CutOffsResult, cut_off: CutOff, name: Namer) -> Line:
    """Return one row in words, as in "A is the more profitable for c below 120, and B above it"."""
    first, second = cut_off.pair
    leader = cut_off.higher_below  # the model whose measure is higher below the cut-off, or throughout if there is none
    if leader is None:
        return f"{first} and {second} are equal throughout"

    finding: list[str | Math]
    if cut_offs.is_against_level:  # `first` is the model, and `second` stands for the level
        side = "above" if leader == first else "below"
        finding = [name(cut_offs.measure), f" is {side} {cut_offs.level}"]
    elif cut_offs.measure == "profit":
        finding = [f"{leader} is the more profitable"]
    else:
        finding = [f"{leader} has the higher ", name(cut_offs.measure)]

    if math.isnan(cut_off.value):
        finding.append(" throughout")
        rival = first if leader == second else second
        about_rival = f", against {rival}"
    else:
        finding += [" for ", name(cut_offs.parameter), " below ", numeral(cut_off.value, cut_offs.digits)]
        about_rival = f", and {cut_off.higher_above} above it"
    if not cut_offs.is_against_level:
        finding.append(about_rival)
    return finding
