"""A transient analysis in a report: a table against time, a sentence on its trends, and a plot."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from rpgt.analysis.results import NoteKind, Units
from rpgt.analysis.transients.result import TransientResult
from rpgt.documents.document import Block, Paragraph, Run
from rpgt.documents.labels import label_runs
from rpgt.documents.numbering import HERE, references_to, with_lead_in
from rpgt.model.expressions.names import CUMULATIVE_SUFFIX
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.sentences import in_words, paragraph_text
from rpgt.reports.study_results import StudyResult
from rpgt.reports.study_sections.conditions import condition_sentences
from rpgt.reports.study_sections.curve_wording import CurveWording, is_cumulative, measures_behind
from rpgt.reports.study_sections.plots import PANELS, labelled, plot_pictures
from rpgt.reports.study_sections.point_tables import PointTable, page_tables
from rpgt.reports.study_sections.trends import trend_sentences
from rpgt.reports.study_sections.wording import Wording

_MOST_PANELS = 2 * PANELS  # a large model has too many states for a plot of each


def describe_study(result: StudyResult[TransientResult], typesetter: Typesetter) -> Iterator[Block]:
    """Yield the table and the plot, each after the sentences that introduce it."""
    transient = result.outcome
    wording = Wording(result.system, typesetter)
    curves = CurveWording(wording)
    columns = list(transient.values)
    units = curves.units(columns)
    caption = label_runs(result.study.caption) or "Transient measures of the system"

    table = dataclasses.replace(PointTable.of_transient(transient), units=Units(by_column=units))
    tables, selection = page_tables(table, curves.symbol, caption)
    sentences = curves.sentences([HERE, " gives " if len(tables) == 1 else " give "], columns)
    sentences += condition_sentences(result, wording, measures_behind(columns))
    yield from with_lead_in([*sentences, *selection, *_accuracy_sentences(transient)], tables)

    # A cumulative value is plotted only if it was asked for by name, or if its measure has no value at a time t.
    plotted = [
        column
        for column in columns
        if result.study.measures or not is_cumulative(column) or column.removesuffix(CUMULATIVE_SUFFIX) not in columns
    ][:_MOST_PANELS]
    commentary = trend_sentences(dataclasses.replace(table, measures=plotted), curves.symbol)
    pictures = []
    if result.with_pictures and len(transient.times) > 1:
        frame = labelled(transient.to_frame(), curves.symbol, units, plotted)
        pictures = plot_pictures(caption, frame, plotted, curves.symbol)
        verb = " shows " if len(pictures) == 1 else " show "
        symbols = in_words([curves.symbol(column) for column in plotted])
        commentary = [*references_to(pictures), verb, *symbols, " against time.", *commentary]
    if commentary:
        yield Paragraph(paragraph_text(commentary))
    yield from pictures


def _accuracy_sentences(transient: TransientResult) -> list[Run]:
    sentences: list[Run] = []
    if any(note.kind is NoteKind.FEW_DIGITS for note in transient.notes):
        sentences.append(" Each value is given only to the digits that its error bound supports.")
    if any(np.isnan(values).any() for values in transient.values.values()):
        sentences.append(" An entry n/a marks a value for which no useful error bound is available.")
    return sentences
