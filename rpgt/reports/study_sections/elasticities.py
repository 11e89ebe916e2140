"""A sensitivity analysis in a report: a table, a sentence and a tornado plot for each measure.

With `over`, a measure has tables with a column for each point of the grid, and a plot of its elasticities as curves.
"""

import dataclasses
from collections.abc import Iterator
from typing import Any

import pandas as pd

from rpgt.analysis.results import Units
from rpgt.documents.document import Block, Line, Math, Paragraph, Run, Table, joined
from rpgt.documents.labels import label_runs
from rpgt.documents.numbering import HERE, references_to, with_lead_in
from rpgt.documents.tables import split_to_fit
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.sentences import capitalized, in_words
from rpgt.reports.study_results import StudyResult
from rpgt.reports.study_sections.conditions import condition_sentences
from rpgt.reports.study_sections.plots import labelled, plot_picture
from rpgt.reports.study_sections.point_tables import (
    FAMILY_HEADING_LINES,
    MOST_COLUMNS,
    combinations_of,
    selection_sentence,
)
from rpgt.reports.study_sections.sensitivities import sensitivity_table, strongest_effect
from rpgt.reports.study_sections.sensitivity_families import MeasureOverGrid
from rpgt.reports.study_sections.wording import Wording
from rpgt.studies.sensitivity import SensitivityFamily, SensitivityResult

_DEFINITION = (
    "The elasticity of a measure with respect to a parameter is its derivative, multiplied by the parameter and "
    "divided by the measure. To first order, it is the percentage change in the measure for a 1% increase in the "
    "parameter."
)


def describe_study(
    result: StudyResult[SensitivityResult | SensitivityFamily], typesetter: Typesetter
) -> Iterator[Block]:
    """Yield the definition of an elasticity for a report, and then the tables and the plot of each measure."""
    wording = Wording(result.system, typesetter)
    outcome = result.outcome
    if not outcome.rows:
        yield Paragraph("The model has no parameters, so its measures have no sensitivities.")
    elif isinstance(outcome, SensitivityFamily):
        yield from _over_a_grid(result, outcome, wording)
    else:
        yield from _at_one_point(result, outcome, wording)


def _at_one_point(result: StudyResult[Any], sensitivities: SensitivityResult, wording: Wording) -> Iterator[Block]:
    rows_by_measure = sensitivities.by_measure()
    yield Paragraph([_DEFINITION, *condition_sentences(result, wording, rows_by_measure)])

    authors_caption = label_runs(result.study.caption)
    for measure, rows in rows_by_measure.items():
        symbol = wording.symbol(measure)
        caption = authors_caption
        if caption and len(rows_by_measure) > 1:
            caption = [*caption, ": ", symbol]

        table = sensitivity_table(caption or ["Sensitivity of ", symbol, " to the parameters"], rows, wording.symbol)
        sentences = [HERE, " ranks the parameters by their effect on ", *wording.measure(measure), "."]
        finding = strongest_effect(rows, wording.mention)
        if finding:
            sentences += [" ", *finding]
        yield from with_lead_in(sentences, [table])

        if finding and result.with_pictures:
            names = [measure, *(row.parameter for row in rows)]
            frame = labelled(sensitivities.to_frame(), wording.symbol, {}, names)
            picture = plot_picture(caption or ["Elasticities of ", symbol], frame, [measure])
            yield from with_lead_in([HERE, " compares the largest elasticities of ", symbol, "."], [picture])


def _over_a_grid(result: StudyResult[Any], family: SensitivityFamily, wording: Wording) -> Iterator[Block]:
    family = dataclasses.replace(family, axes=wording.axes_in_words(family.axes))
    varied = list(family.axes)
    choices = [" The results are given for each choice of ", *wording.settings(varied), "."]
    yield Paragraph([_DEFINITION, *choices, *condition_sentences(result, wording, family.measures, varied)])

    units = Units(by_column=wording.units(varied))
    settings = in_words([wording.mention(name) for name in varied])
    authors_caption = label_runs(result.study.caption)

    def caption(subject: str, measure: str) -> Line:
        """Return a caption for the derivatives, the elasticities or the notes of a measure."""
        title: list[Run] = [f"{subject} ", wording.symbol(measure)]
        if authors_caption:
            return joined([authors_caption, title], ": ")
        return [*capitalized(title), " for each choice of ", *settings]

    for measure in family.measures:
        layout = MeasureOverGrid(family, measure, wording.symbol, units, MOST_COLUMNS)
        derivatives = _on_a_page(layout.table("derivative", caption("derivatives of", measure)))
        elasticities = _on_a_page(layout.table("elasticity", caption("elasticities of", measure)))
        notes = layout.note_tables(caption("notes on the sensitivity of", measure))
        finding = layout.strongest_effect(wording.mention)

        verb = " gives" if len(derivatives) == 1 else " give"
        sentences = [*references_to(derivatives), verb, " the derivatives of ", *wording.measure(measure)]
        sentences += [" with respect to the parameters, and ", *references_to(elasticities), " the elasticities."]
        sentences += selection_sentence(len(layout.shown), len(layout.titles), combinations_of(varied, wording.symbol))
        sentences += layout.sentence_on_dashes()
        if notes:
            sentences += [" Some entries are qualified in ", *references_to(notes), "."]
        yield Paragraph([*sentences, *finding])
        yield from derivatives + elasticities + notes

        if finding and result.with_pictures:
            frame = _frame_for_plot(family, wording, [measure, *layout.parameters])
            picture = plot_picture(caption("elasticities of", measure), frame, [measure])
            lead_in: list[Run] = [HERE, " compares the largest elasticities of ", wording.symbol(measure), "."]
            yield from with_lead_in(lead_in, [picture])


def _on_a_page(table: Table) -> list[Table]:
    return split_to_fit(table, key_count=1, heading_lines=FAMILY_HEADING_LINES)


def _frame_for_plot(family: SensitivityFamily, wording: Wording, names: list[str]) -> pd.DataFrame:
    """Return the table with the symbols of these names, and with the symbols and units of the grid's columns."""
    frame = family.to_frame()
    setting_of_column = dict(zip(frame.attrs["swept"], family.axes))  # they differ if a usual column has the name

    def symbol(name: str) -> Math:
        return wording.symbol(setting_of_column.get(name, name))

    units = {column: wording.unit(setting) for column, setting in setting_of_column.items()}
    return labelled(frame, symbol, units, [*names, *setting_of_column])
