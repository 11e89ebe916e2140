"""A transient analysis in a report: a table against time, a sentence on its trends, and a plot.

With `over`, each measure has a table with a column for each point of the grid, and its plot is a family of curves.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np

from rpgt.analysis.results import NoteKind, Units
from rpgt.documents.document import Block, Line, Math, Paragraph, Run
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
from rpgt.reports.study_sections.time_formulas import formula_blocks
from rpgt.reports.study_sections.trends import trend_sentences_in_time
from rpgt.reports.study_sections.wording import Wording
from rpgt.studies.transient import TransientFamily

_MOST_PANELS = 2 * PANELS  # a large model has too many states for a plot of each


def describe_study(result: StudyResult[TransientFamily], typesetter: Typesetter) -> Iterator[Block]:
    """Yield the table, any formulas and the plot, each after the sentences that introduce it."""
    wording = Wording(result.system, typesetter)
    transient = dataclasses.replace(result.outcome, axes=wording.axes_in_words(result.outcome.axes))
    varied = list(transient.axes)
    curves = CurveWording(wording)
    columns = list(transient.values)
    units = curves.units(columns) | wording.units(varied)
    caption = label_runs(result.study.caption) or _default_caption(transient, curves)

    def symbol(name: str) -> Math:
        return wording.symbol(name) if name in varied else curves.symbol(name)

    table = dataclasses.replace(PointTable.of_transient(transient), units=Units(by_column=units))
    tables, selection = page_tables(table, symbol, caption)
    sentences = curves.sentences([HERE, " gives " if len(tables) == 1 else " give "], columns)
    if varied:
        sentences += [" The results are given for each choice of ", *wording.settings(varied), "."]
    sentences += condition_sentences(result, wording, measures_behind(columns), varied)
    yield from with_lead_in([*sentences, *selection, *_accuracy_sentences(transient)], tables)
    if transient.formulas is not None:
        yield from formula_blocks(transient.formulas, wording)

    # A cumulative value is plotted only if it was asked for by name, or if its measure has no value at a time t.
    plotted = [
        column
        for column in columns
        if result.study.measures or not is_cumulative(column) or column.removesuffix(CUMULATIVE_SUFFIX) not in columns
    ][:_MOST_PANELS]
    commentary = trend_sentences_in_time(dataclasses.replace(table, measures=plotted), symbol)
    if varied and commentary and any(transient.cycles):
        commentary.append(" The system can run in regular cycles, so a measure may rise and fall between these times.")
    pictures = []
    if result.with_pictures and len(transient.times) > 1:
        frame = labelled(transient.to_frame(), symbol, units, [*varied, *plotted])
        pictures = plot_pictures(caption, frame, plotted, symbol)
        verb = " shows " if len(pictures) == 1 else " show "
        symbols = in_words([symbol(column) for column in plotted])
        commentary = [*references_to(pictures), verb, *symbols, " against time.", *commentary]
    if commentary:
        yield Paragraph(paragraph_text(commentary))
    yield from pictures


def _default_caption(transient: TransientFamily, curves: CurveWording) -> Line:
    if not transient.axes:
        return "Transient measures of the system"
    settings = in_words([curves.wording.mention(name) for name in transient.axes])
    first, *others = transient.values
    # With several measures, the caption of each table goes on to name its own.
    return ["Effect of ", *settings, " on ", "the transient measures" if others else curves.symbol(first)]


def _accuracy_sentences(transient: TransientFamily) -> list[Run]:
    sentences: list[Run] = []
    kinds = {note.kind for note in transient.notes}
    if NoteKind.FEW_DIGITS in kinds:
        sentences.append(" Each value is given only to the digits that its error bound supports.")
    # A gap can also come without a note, where infinite rates cancel at time 0.
    has_gaps = any(np.isnan(values).any() for values in transient.values.values())
    if NoteKind.NO_ERROR_BOUND in kinds or (has_gaps and NoteKind.UNDEFINED not in kinds):
        sentences.append(" An entry n/a marks a value for which no useful error bound is available.")
    if NoteKind.UNDEFINED in kinds:
        sentences.append(" A whole column is n/a where a count jumps at a fixed time, and so has no rate.")
    return sentences
