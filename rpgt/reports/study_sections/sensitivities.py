"""A sensitivity analysis as a table and a sentence for each measure, for the terminal and for a report.

The *elasticity* of a measure M to a parameter x is (dM/dx) x / M. The function `name` typesets a symbol.
"""

from collections.abc import Callable, Iterator, Sequence

from rpgt.analysis.results import NoteKind
from rpgt.documents.document import (
    Block,
    Line,
    Namer,
    Paragraph,
    Run,
    Table,
    number_cell,
    numeral,
    runs,
    trusted_digits,
)
from rpgt.reports.sentences import in_words
from rpgt.studies.sensitivity import Sensitivity, SensitivityResult

_TABLE_DIGITS = 6  # as in every other printed table
SENTENCE_DIGITS = 3  # as on the bars of the plot

HOW_TO_READ = "An elasticity of −2 means that a 1% increase in the parameter gives a 2% decrease in the measure."


def sensitivity_blocks(sensitivities: SensitivityResult) -> Iterator[Block]:
    """Yield the table of each measure for the terminal, with a sentence if the measure depends on any parameter."""
    yield Paragraph(HOW_TO_READ)
    for measure, rows in sensitivities.by_measure().items():
        yield sensitivity_table(["Sensitivity of ", measure], rows, str)
        if sentence := strongest_effect(rows, runs):
            yield Paragraph(sentence)


def sensitivity_table(caption: Line, rows: Sequence[Sensitivity], name: Namer) -> Table:
    """Return the table of one measure. It has a column of notes only if some row has a note."""
    has_notes = any(row.note for row in rows)
    header = ["Parameter", "Derivative", "Elasticity"]
    if has_notes:
        header.append("Note")

    table_rows = []
    for row in rows:
        digits = known_digits(row)
        cells: list[Line] = [
            name(row.parameter),
            number_cell(row.derivative, digits),
            number_cell(row.elasticity, digits),
        ]
        if has_notes:
            cells.append(row.note_text)
        table_rows.append(cells)
    return Table(caption, header, table_rows)


def known_digits(row: Sensitivity) -> int:
    """Return the number of digits to print, which is less than usual if the row's note gives a wide error bound."""
    has_wide_bound = row.note is not None and row.note.kind is NoteKind.FEW_DIGITS
    if not has_wide_bound or row.derivative == 0:
        return _TABLE_DIGITS
    # The note states the bound to one digit. Rounding it likewise keeps the digits consistent with the note.
    stated_bound = float(f"{row.error_bound:.0e}")
    return trusted_digits(_TABLE_DIGITS, stated_bound / abs(row.derivative))


def strongest_rows(rows: Sequence[Sensitivity]) -> list[Sensitivity]:
    """Return those of a measure's rows that tie for the largest elasticity, or none if no parameter has an effect."""
    # The rows are ranked by the size of the elasticity. This comparison also leaves out those that are NaN.
    influential = [row for row in rows if abs(row.elasticity) > 0]
    return [row for row in influential if abs(row.elasticity) == abs(influential[0].elasticity)]


def strongest_effect(rows: Sequence[Sensitivity], mention: Callable[[str], list[Run]]) -> list[Run]:
    """Return the sentence on the parameters with the largest elasticity, or nothing if no parameter has an effect."""
    strongest = strongest_rows(rows)
    if not strongest:
        return []
    first = strongest[0]
    size = abs(first.elasticity)
    tied = [row.parameter for row in strongest]
    digits = min(SENTENCE_DIGITS, known_digits(first))

    sentence = ["In relative terms, ", *mention(first.measure), " depends most on "]
    sentence += [*in_words([mention(parameter) for parameter in tied]), ": a 1% increase in "]
    sentence += [*mention(first.parameter), " raises" if first.elasticity > 0 else " lowers"]
    return [*sentence, " its magnitude by about ", numeral(size, digits), "%."]
