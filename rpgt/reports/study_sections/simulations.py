"""A simulation in a report: its estimates with their confidence intervals, and the seed that repeats it."""

import math
from collections.abc import Iterator
from typing import Any

from rpgt.analysis.results import NoteKind
from rpgt.analysis.simulation.result import Interval, SimulatedCurves, SimulationResult
from rpgt.documents.document import Block, Line, Run, Table, number_cell, runs, with_unit
from rpgt.documents.labels import label_runs
from rpgt.documents.numbering import HERE, with_lead_in
from rpgt.documents.tables import split_to_fit
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.sentences import in_words
from rpgt.reports.study_results import StudyResult
from rpgt.reports.study_sections.conditions import condition_sentences
from rpgt.reports.study_sections.curve_wording import CurveWording, measures_behind
from rpgt.reports.study_sections.plots import labelled, plot_pictures
from rpgt.reports.study_sections.point_tables import DIGITS, MOST_ROWS, input_cell, selection_of, selection_sentence
from rpgt.reports.study_sections.wording import TIME, Wording

# An estimate and its bounds are rounded at the decimal place of this digit of the interval's half-width.
_DIGITS_OF_HALF_WIDTH = 2
_DIGITS_OF_BOUNDS_ALONE = 3


def describe_study(result: StudyResult[SimulationResult | SimulatedCurves], typesetter: Typesetter) -> Iterator[Block]:
    """Yield the table of the estimates, and a plot if they are functions of time."""
    wording = Wording(result.system, typesetter)
    caption = label_runs(result.study.caption) or "Simulated measures with 95% confidence intervals"
    if isinstance(result.outcome, SimulatedCurves):
        yield from _curve_blocks(result, result.outcome, wording, caption)
    else:
        yield from _steady_state_blocks(result, result.outcome, wording, caption)


def _steady_state_blocks(
    result: StudyResult[Any], simulation: SimulationResult, wording: Wording, caption: Line
) -> list[Block]:
    rows: list[list[Line]] = []
    for measure, interval in simulation.intervals.items():
        rows.append([with_unit(wording.symbol(measure), wording.unit(measure)), *_cells(interval)])
    table = Table(caption, ["Measure", "Estimate", "Lower limit", "Upper limit"], rows)

    sentences = [HERE, " gives Monte Carlo estimates of ", *wording.measures(simulation.intervals)]
    sentences.append(", with the limits of their 95% confidence intervals.")
    sentences += condition_sentences(result, wording, simulation.intervals)
    sentences += _run_sentences(simulation, wording)
    kinds = {note.kind for note in simulation.notes}
    if any(math.isnan(interval.estimate) for interval in simulation.intervals.values()):
        sentences.append(" An entry n/a marks a measure for which this run gave only bounds.")
    if NoteKind.PRECISION_NOT_REACHED in kinds:
        sentences.append(
            " The run ended before it reached the intended precision, so an estimate may still depend on the initial "
            "state."
        )
    if NoteKind.INFINITE in kinds:
        sentences.append(" The mean time to system failure is infinite only if every transition can occur.")
    return with_lead_in(sentences, [table])


def _curve_blocks(
    result: StudyResult[Any], simulation: SimulatedCurves, wording: Wording, caption: Line
) -> Iterator[Block]:
    curves = CurveWording(wording)
    columns = list(simulation.bands)
    units = curves.units(columns)
    shown = selection_of(len(simulation.times), MOST_ROWS)
    rows: list[list[Line]] = []
    for index in shown:
        row = [input_cell(simulation.times[index])]
        for band in simulation.bands.values():
            estimate, low, high = _cells(Interval(band.estimate[index], band.low[index], band.high[index]))
            row.append([*runs(estimate), " (", *runs(low), ", ", *runs(high), ")"])
        rows.append(row)
    header = [with_unit(curves.symbol(column), units.get(column)) for column in ["t", *columns]]
    tables = split_to_fit(Table(caption, header, rows), 1)

    opening = [HERE, " gives" if len(tables) == 1 else " give", " Monte Carlo estimates of "]
    sentences = [*curves.sentences(opening, columns), " Each estimate is followed by its 95% confidence interval."]
    sentences += condition_sentences(result, wording, measures_behind(columns))
    sentences += _run_sentences(simulation, wording)
    sentences += selection_sentence(len(shown), len(simulation.times), ["values of ", TIME])
    yield from with_lead_in(sentences, tables)

    if result.with_pictures and len(simulation.times) > 1:
        frame = labelled(simulation.to_frame(), curves.symbol, units, columns)
        pictures = plot_pictures(caption, frame, columns, curves.symbol)
        yield from with_lead_in(["The estimates are plotted in ", HERE, ", with their intervals shaded."], pictures)


def _run_sentences(simulation: SimulationResult | SimulatedCurves, wording: Wording) -> list[Run]:
    sentences: list[Run] = [f" The simulation took {simulation.events:,} transitions, with the seed {simulation.seed}."]
    if wording.system.ties:
        repair_times = in_words([wording.symbol(clock) for clock in wording.system.ties])
        sentences += [" It includes the correlation of ", *repair_times, " with the preceding lifetime."]
    return sentences


def _cells(interval: Interval) -> list[Line]:
    """Return the estimate and its two bounds, with no more digits than the width of the interval makes meaningful."""
    half_width = (interval.high - interval.low) / 2
    if half_width == 0:  # the value is exact, as the reliability is at time 0
        return [number_cell(value, DIGITS) for value in interval]
    if not math.isfinite(half_width) or math.isnan(interval.estimate):
        return [number_cell(value, _DIGITS_OF_BOUNDS_ALONE) for value in interval]

    last_place = math.floor(math.log10(half_width)) - _DIGITS_OF_HALF_WIDTH + 1  # -3 for the third decimal
    return [_rounded_cell(value, last_place) for value in interval]


def _rounded_cell(value: float, last_place: int) -> Line:
    """Return a number that is rounded to a multiple of 10^last_place."""
    rounded = round(float(value), -last_place)
    if rounded == 0:
        return "0"
    first_place = math.floor(math.log10(abs(rounded)))
    if -4 <= first_place < DIGITS:  # the range in which other tables have no power of ten; final zeros are kept
        return f"{rounded:.{max(-last_place, 0)}f}"
    return number_cell(rounded, first_place - last_place + 1)
