"""A sensitivity analysis as a table, a sentence and a tornado plot for each measure.

The *elasticity* of a measure M to a parameter x is (dM/dx) x / M. The function `name` typesets a symbol.
"""

from collections.abc import Iterator, Sequence

from rpgt.analysis.results import NoteKind
from rpgt.documents.document import Block, Line, Namer, Paragraph, Table, number_cell, numeral, trusted_digits
from rpgt.reports.study_sections.plots import plot_picture
from rpgt.studies.sensitivity import Sensitivity, SensitivityResult

_TABLE_DIGITS = 6  # as in every other printed table
_SENTENCE_DIGITS = 3  # as on the bars of the plot


def sensitivity_blocks(sensitivities: SensitivityResult, name: Namer = str) -> Iterator[Block]:
    """Yield the blocks for each measure. One that depends on no parameter has only its table."""
    frame = sensitivities.to_frame()
    yield Paragraph("An elasticity of −2 means that a 1% increase in the parameter gives a 2% decrease in the measure.")
    for measure, rows in sensitivities.by_measure().items():
        yield _table(measure, rows, name)
        # The rows are ranked by the size of the elasticity. This comparison also leaves out those that are NaN.
        influential = [row for row in rows if abs(row.elasticity) > 0]
        if influential:
            yield _strongest_effect(influential[0], name)
            yield plot_picture(["Elasticities of ", name(measure)], frame, [measure])


def _table(measure: str, rows: Sequence[Sensitivity], name: Namer) -> Table:
    """Return the table of one measure. It has a column of notes only if some row has a note."""
    has_notes = any(row.note for row in rows)
    header = ["Parameter", "Derivative", "Elasticity"]
    if has_notes:
        header.append("Note")

    table_rows = []
    for row in rows:
        digits = _known_digits(row)
        cells: list[Line] = [
            name(row.parameter),
            number_cell(row.derivative, digits),
            number_cell(row.elasticity, digits),
        ]
        if has_notes:
            cells.append(row.note_text)
        table_rows.append(cells)
    return Table(["Sensitivity of ", name(measure)], header, table_rows)


def _known_digits(row: Sensitivity) -> int:
    """Return the number of digits to print, which is less than usual if the row's note gives a wide error bound."""
    has_wide_bound = row.note is not None and row.note.kind is NoteKind.FEW_DIGITS
    if not has_wide_bound or row.derivative == 0:
        return _TABLE_DIGITS
    # The note states the bound to one digit. Rounding it likewise keeps the digits consistent with the note.
    stated_bound = float(f"{row.error_bound:.0e}")
    return trusted_digits(_TABLE_DIGITS, stated_bound / abs(row.derivative))


def _strongest_effect(row: Sensitivity, name: Namer) -> Paragraph:
    verb = "raises" if row.elasticity > 0 else "lowers"
    return Paragraph(
        [
            "In relative terms, ",
            name(row.measure),
            " depends most on ",
            name(row.parameter),
            f": a 1% increase in that parameter {verb} the measure's magnitude by about ",
            numeral(abs(row.elasticity), _SENTENCE_DIGITS),
            "%.",
        ]
    )
