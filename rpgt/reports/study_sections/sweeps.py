"""A sweep over parameters in a report: its tables, sentences on its trends, and its plots."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from rpgt.analysis.results import Units
from rpgt.documents.document import Block, Line, Paragraph, Picture, Run, Table, runs
from rpgt.documents.labels import label_runs
from rpgt.documents.numbering import HERE, references_to, with_lead_in
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.sentences import in_words, paragraph_text
from rpgt.reports.study_results import StudyResult
from rpgt.reports.study_sections.conditions import condition_sentences
from rpgt.reports.study_sections.plots import labelled, plot_pictures
from rpgt.reports.study_sections.point_tables import PointTable, page_tables
from rpgt.reports.study_sections.trends import trend_sentences
from rpgt.reports.study_sections.wording import Wording
from rpgt.studies.sweep import SweepResult

# These are choices of layout, and change no result.
_FEWEST_VALUES_FOR_A_HEAT_MAP = 4  # of each of its two parameters
_MOST_VALUES_FOR_CURVES = 8  # beside a heat map, a family of more curves than this adds nothing legible


class SweepParts(NamedTuple):
    """The parts from which a sweep's section is made. Each sentence has a space before it."""

    tables: list[Table]
    selection: list[Run]  # which points the tables show, if they do not show all
    trends: list[Run]
    pictures: list[Picture]


def describe_study(result: StudyResult[SweepResult], typesetter: Typesetter) -> Iterator[Block]:
    """Yield the tables and the plots, each after the sentences that introduce them."""
    sweep = result.outcome
    wording = Wording(result.system, typesetter)
    parts = sweep_parts(result, wording, label_runs(result.study.caption))

    verb = " gives " if len(parts.tables) == 1 else " give "
    sentence = [HERE, verb, *wording.measures(sweep.measures), *against(sweep.axes, wording), "."]
    conditions = condition_sentences(result, wording, sweep.measures, varied=sweep.axes)
    yield from with_lead_in([*sentence, *conditions, *parts.selection], parts.tables)

    commentary = parts.trends
    if parts.pictures:
        commentary = ["These results are plotted in ", *references_to(parts.pictures), ".", *commentary]
    if commentary:
        yield Paragraph(paragraph_text(commentary))
    yield from parts.pictures


def against(axes: Mapping[str, np.ndarray], wording: Wording) -> list[Run]:
    """Return a phrase such as " against α, for each choice of β". The first has the most values."""
    main = max(axes, key=lambda name: len(axes[name]))
    phrase = [" against ", *wording.setting(main)]
    others = [name for name in axes if name != main]
    if others:
        phrase += [", for each choice of ", *wording.settings(others)]
    return phrase


def sweep_parts(result: StudyResult[SweepResult], wording: Wording, caption: Line) -> SweepParts:
    """Return the tables, sentences and plots of a sweep. The default caption names what is varied and measured."""
    sweep = result.outcome
    units = wording.units([*sweep.axes, *sweep.measures])
    frame = with_distributions_in_words(sweep.to_frame(), wording)
    table = dataclasses.replace(PointTable.of_sweep(sweep), points=frame, units=Units(by_column=units))
    if not caption:
        settings = in_words([wording.mention(name) for name in sweep.axes])
        caption = ["Effect of ", *settings, " on ", *in_words([wording.symbol(name) for name in sweep.measures])]

    tables, selection = page_tables(table, wording.symbol, caption)
    pictures = []
    if result.with_pictures and len(frame) > 1:
        frame = labelled(frame, wording.symbol, units, frame.columns)
        kinds = _kinds_of_plot(table, result.study.options.get("plot"))
        for kind in kinds:
            is_second_view = kind == "heatmap" and len(kinds) > 1
            title = [*runs(caption), ", as a heat map"] if is_second_view else caption
            pictures += plot_pictures(title, frame, table.measures, wording.symbol, kind)
    return SweepParts(tables, selection, trend_sentences(table, wording.symbol), pictures)


def with_distributions_in_words(frame: pd.DataFrame, wording: Wording) -> pd.DataFrame:
    """Return a table in which a varied clock has values such as "Weibull (shape 2, mean 3)"."""
    frame = frame.copy(deep=False)
    for clock in wording.system.clocks.keys() & set(frame.attrs["swept"]):
        frame[clock] = frame[clock].map({text: wording.clock_value(clock, text) for text in frame[clock].unique()})
    return frame


def _kinds_of_plot(table: PointTable, chosen: str | None) -> list[str]:
    """Return "curves", "heatmap" or both, unless the study has `chosen` one."""
    if chosen:
        return [chosen]
    value_counts = [table.points[parameter].nunique() for parameter in table.inputs]
    has_two_numeric_inputs = len(table.inputs) == 2 and all(map(table.is_numeric, table.inputs))
    if not has_two_numeric_inputs or min(value_counts) < _FEWEST_VALUES_FOR_A_HEAT_MAP:
        return ["curves"]
    return ["curves", "heatmap"] if max(value_counts) <= _MOST_VALUES_FOR_CURVES else ["heatmap"]
