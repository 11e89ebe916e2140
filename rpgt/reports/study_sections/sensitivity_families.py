"""A sensitivity analysis over a grid, as tables and a sentence for each measure, for the terminal and for a report.

A measure has one table of its derivatives and one of its elasticities. Each has a row for each parameter, and a column
for each point of the grid. The function `name` typesets a symbol.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Literal

from rpgt.analysis.results import Units
from rpgt.documents.document import Block, Line, Namer, Paragraph, Run, Table, joined, number_cell, numeral, runs
from rpgt.documents.tables import split_to_fit
from rpgt.reports.sentences import clauses, in_words, paragraph_text
from rpgt.reports.study_sections.point_tables import TERMINAL_WIDTH, point_title, selection_of
from rpgt.reports.study_sections.sensitivities import (
    HOW_TO_READ,
    SENTENCE_DIGITS,
    known_digits,
    sensitivity_blocks,
    strongest_rows,
)
from rpgt.studies.families import points_of
from rpgt.studies.sensitivity import Sensitivity, SensitivityFamily, SensitivityResult

_MOST_POINTS_NAMED = 3  # in a sentence; more are only counted
_NO_ROW = "–"  # in a cell whose parameter does not exist at that point, or is defined there by other parameters


def screen_blocks(sensitivities: SensitivityResult | SensitivityFamily) -> Iterator[Block]:
    """Return the tables and sentences for the terminal, of an analysis over a grid or at one point."""
    if isinstance(sensitivities, SensitivityFamily):
        return _family_blocks(sensitivities)
    return sensitivity_blocks(sensitivities)


def _family_blocks(family: SensitivityFamily) -> Iterator[Block]:
    yield Paragraph(HOW_TO_READ)
    for measure in family.measures:
        layout = MeasureOverGrid(family, measure, str, Units())
        yield from split_to_fit(layout.table("derivative", ["Derivatives of ", measure]), 1, TERMINAL_WIDTH)
        yield from split_to_fit(layout.table("elasticity", ["Elasticities of ", measure]), 1, TERMINAL_WIDTH)
        yield from layout.note_tables(["Notes on ", measure])
        if sentences := [*layout.strongest_effect(runs), *layout.sentence_on_dashes()]:
            yield Paragraph(paragraph_text(sentences))


class MeasureOverGrid:
    """The sensitivities of one measure at the points of a grid. Each of its sentences has a space before it.

    Attributes
    ----------
    titles : list of Line
        The title of each point, such as "m = 1".
    rows_at : list of dict of str to Sensitivity
        For each point, its ranked rows by the name of the parameter.
    parameters : list of str
        The parameters that have a row at some point, ranked by the largest size that their elasticities reach.
    shown : list of int
        The indices of the points that the tables show. There are at most `most_columns` of them.
    """

    def __init__(
        self, family: SensitivityFamily, measure: str, name: Namer, units: Units, most_columns: int | None = None
    ) -> None:
        self.measure = measure
        self.name = name
        self.titles = [point_title(point, name, units) for point in points_of(family.axes)]
        self.rows_at = [
            {row.parameter: row for row in member.rows if row.measure == measure} for member in family.members
        ]
        self.shown = [int(index) for index in selection_of(len(self.titles), most_columns)]

        largest_sizes: dict[str, float] = {}
        for rows in self.rows_at:
            for parameter, row in rows.items():
                size = -1 if math.isnan(row.elasticity) else abs(row.elasticity)  # one that has none is ranked last
                largest_sizes[parameter] = max(size, largest_sizes.get(parameter, size))
        self.parameters = sorted(largest_sizes, key=lambda parameter: -largest_sizes[parameter])

    def table(self, quantity: Literal["derivative", "elasticity"], caption: Line) -> Table:
        """Return the table of the derivatives or of the elasticities."""
        table_rows = []
        for parameter in self.parameters:
            cells: list[Line] = [self.name(parameter)]
            for index in self.shown:
                row = self.rows_at[index].get(parameter)
                cells.append(number_cell(getattr(row, quantity), known_digits(row)) if row else _NO_ROW)
            table_rows.append(cells)
        header: list[Line] = ["Parameter", *(self.titles[index] for index in self.shown)]
        return Table(caption, header, table_rows)

    def note_tables(self, caption: Line) -> list[Table]:
        """Return a table of the notes on the values that are shown, or no table if there are none."""
        table_rows: list[list[Line]] = []
        for parameter in self.parameters:
            indices_by_note: dict[str, list[int]] = {}
            for index in self.shown:
                row = self.rows_at[index].get(parameter)
                if row and row.note:
                    indices_by_note.setdefault(row.note_text, []).append(index)
            for note, indices in indices_by_note.items():
                titles = joined([self.titles[index] for index in indices], "; ")
                table_rows.append([self.name(parameter), note, "all" if indices == self.shown else titles])
        return [Table(caption, ["Parameter", "Note", "Columns"], table_rows)] if table_rows else []

    def sentence_on_dashes(self) -> list[Run]:
        """Return the sentence that explains the cells without a number, or nothing if there are none."""
        if all(len(self.rows_at[index]) == len(self.parameters) for index in self.shown):
            return []
        return [" A dash marks a parameter that the model does not have in that column, or defines by others."]

    def strongest_effect(self, mention: Callable[[str], list[Run]]) -> list[Run]:
        """Return the sentence on the parameters with the largest elasticity, or nothing if none has an effect."""
        indices_by_leaders: dict[tuple[str, ...], list[int]] = {}
        for index, rows in enumerate(self.rows_at):
            if strongest := strongest_rows(list(rows.values())):
                indices_by_leaders.setdefault(tuple(row.parameter for row in strongest), []).append(index)
        if not indices_by_leaders:
            return []

        findings: list[Line] = []
        for leaders, indices in indices_by_leaders.items():
            findings.append(["on ", *in_words([mention(leader) for leader in leaders]), *self._where(indices)])
        sentence = [" In relative terms, ", *mention(self.measure), " depends most ", *clauses(findings), "."]
        if len(indices_by_leaders) == 1:
            ((leaders, indices),) = indices_by_leaders.items()
            extent = _extent([self.rows_at[index][leaders[0]] for index in indices])
            sentence += [" At these values, the elasticity with respect to ", *mention(leaders[0]), *extent, "."]
        return sentence

    def _where(self, indices: Sequence[int]) -> list[Run]:
        """Return a phrase such as " at m = 1 and at m = 2" for the points with these indices."""
        if len(indices) == len(self.titles) > 1:
            return [" in every case"]
        if len(indices) > _MOST_POINTS_NAMED:
            return [f" in {len(indices):,} of the {len(self.titles):,} cases"]
        return [" ", *in_words([["at ", *self.titles[index]] for index in indices])]


def _extent(rows: Sequence[Sensitivity]) -> list[Run]:
    """Return a phrase such as " ranges from about 1.2 to 1.9" for the elasticities in these rows."""
    ordered = sorted(rows, key=lambda row: row.elasticity)
    low, high = (numeral(row.elasticity, min(SENTENCE_DIGITS, known_digits(row))) for row in (ordered[0], ordered[-1]))
    return [" is about ", low] if low == high else [" ranges from about ", low, " to ", high]
