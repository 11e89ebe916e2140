"""A comparison in a report: several designs of one model side by side, or their cut-off points.

A *design* is the model under the settings of one `case`. A *cut-off point* is a value of a parameter at which two
designs have the same measure. If there is only one design, it is compared with a level, and these are break-even
points.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

from rpgt.analysis.results import Units
from rpgt.documents.document import Block, Line, Math, Run, Table, number_cell, trusted_digits, with_unit
from rpgt.documents.labels import label_runs
from rpgt.documents.numbering import HERE, with_lead_in
from rpgt.documents.tables import split_to_fit
from rpgt.model.expressions.values import number
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.sentences import capitalized, in_words
from rpgt.reports.study_results import ComparisonOutcome, StudyResult
from rpgt.reports.study_sections.conditions import condition_sentences, settings_in_words
from rpgt.reports.study_sections.plots import labelled, plot_pictures
from rpgt.reports.study_sections.point_tables import DIGITS, MODEL, PointTable, input_cell, page_tables
from rpgt.reports.study_sections.sweeps import against, with_distributions_in_words
from rpgt.reports.study_sections.wording import Wording, given_number
from rpgt.studies.compare import ComparisonResult
from rpgt.studies.cut_offs import CutOff, CutOffsResult

_Result = StudyResult[ComparisonOutcome]


def describe_study(result: _Result, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the table of the comparison, and its plots if a parameter is varied."""
    _, curves, cut_offs = result.outcome
    wording = Wording(result.system, typesetter)
    caption = label_runs(result.study.caption)
    if cut_offs is not None:
        yield from _cut_off_blocks(result, cut_offs, wording, caption)
    elif curves is not None and curves.axes:
        yield from _grid_blocks(result, curves, wording, caption)
    elif curves is not None:
        yield from _single_point_blocks(result, curves, wording, caption)
    if curves is not None and curves.axes and result.with_pictures:
        yield from _plot_blocks(curves, wording, caption)


def _single_point_blocks(result: _Result, curves: ComparisonResult, wording: Wording, caption: Line) -> list[Block]:
    """Return a table with a row for each design, which is named by its settings."""
    digits = trusted_digits(DIGITS, curves.error_bound)
    rows: list[list[Line]] = []
    for design, settings in result.outcome.designs.items():
        title = capitalized(settings_in_words(wording, settings)) if settings else "Given values"
        rows.append([title, *(number_cell(column[0], digits) for column in curves.values[design].values())])
    header = ["Case", *(with_unit(wording.symbol(name), wording.unit(name)) for name in curves.measures)]
    tables = split_to_fit(Table(caption or "Measures of the system in each case", header, rows), 1)

    names = (key for settings in result.outcome.designs.values() for key in settings)
    changed = dict.fromkeys(map(result.system.setting_name, names))
    sentences = [HERE, " shows how " if len(tables) == 1 else " show how ", *wording.measures(curves.measures)]
    sentences += [" depends on " if len(curves.measures) == 1 else " depend on ", *wording.settings(changed), "."]
    sentences += _conditions(result, wording, curves.measures, varied=())
    return with_lead_in(sentences, tables)


def _conditions(result: _Result, wording: Wording, measures: Iterable[str], varied: Iterable[str]) -> list[Run]:
    """Return the sentences on what all the designs have in common."""
    changed = [set(map(result.system.setting_name, settings)) for settings in result.outcome.designs.values()]
    changed_in_all = set.intersection(*changed)
    proviso = "Unless stated otherwise" if set.union(*changed) > changed_in_all else ""
    return condition_sentences(result, wording, measures, changed_in_all.union(varied), proviso)


def _design_sentence(result: _Result, wording: Wording) -> list[Run]:
    """Return the sentence that says what each numbered design is."""
    definitions: list[Line] = []
    for design, settings in result.outcome.designs.items():
        if settings:
            definitions.append([f"in {design}, ", *settings_in_words(wording, settings)])
        else:
            definitions.append(f"{design} is the model as given")
    return [*capitalized(in_words(definitions, "; ", "; ")), ". "]


def _grid_blocks(result: _Result, curves: ComparisonResult, wording: Wording, caption: Line) -> list[Block]:
    """Return the tables of the designs' measures over a grid."""

    def column_name(column: str) -> str | Math:
        return "Design" if column == MODEL else wording.symbol(column)

    frame = with_distributions_in_words(curves.to_frame(), wording)
    units = Units(by_column=wording.units([*curves.axes, *curves.measures]))
    table = PointTable(frame, [MODEL, *curves.axes], list(curves.measures), units, curves.error_bound)
    tables, selection = page_tables(table, column_name, caption or "Comparison of the designs")

    sentences = [*_design_sentence(result, wording), HERE, " gives " if len(tables) == 1 else " give "]
    sentences += [*wording.measures(curves.measures), " of each design", *against(curves.axes, wording), "."]
    sentences += _conditions(result, wording, curves.measures, varied=curves.axes)
    return with_lead_in([*sentences, *selection], tables)


def _plot_blocks(curves: ComparisonResult, wording: Wording, caption: Line) -> list[Block]:
    names = [*curves.axes, *curves.measures]
    frame = with_distributions_in_words(curves.to_frame(), wording)
    frame = labelled(frame, wording.symbol, wording.units(names), names)
    measures = list(curves.measures)
    pictures = plot_pictures(caption or "Comparison of the designs", frame, measures, wording.symbol, "curves")
    return with_lead_in(
        ["The designs are plotted in ", HERE, ", where a dot marks any crossing of two curves."], pictures
    )


def _cut_off_blocks(result: _Result, cut_offs: CutOffsResult, wording: Wording, caption: Line) -> Iterator[Block]:
    """Yield a table with a row for each cut-off point, and for each pair of curves that has none."""
    measure, parameter = cut_offs.measure, cut_offs.parameter
    inputs = [*cut_offs.grid_parameters, parameter]
    header = [with_unit(wording.symbol(name), wording.unit(name)) for name in inputs]

    if cut_offs.is_against_level:
        level = given_number(number(cut_offs.level, "the level", result.system.names))
        sentences: list[Run] = []
        equality = [*wording.measure(measure), " equals ", *wording.amount(measure, level)]
        finding_title: Line = [wording.symbol(measure), " exceeds ", level]
        default_caption = ["Break-even values of ", *wording.mention(parameter)]
    else:
        sentences = _design_sentence(result, wording)
        equality = [*wording.measure(measure), " is the same for two designs"]
        finding_title = ["Design with the higher ", wording.symbol(measure)]
        default_caption = ["Cut-off points of ", wording.symbol(measure), " in ", *wording.mention(parameter)]

    rows: list[list[Line]] = []
    crossing_counts = Counter((cut_off.point, cut_off.pair) for cut_off in cut_offs.rows)
    for cut_off in cut_offs.rows:
        is_only_crossing = crossing_counts[cut_off.point, cut_off.pair] == 1
        finding = _finding(cut_off, cut_offs.is_against_level, is_only_crossing)
        value = "none" if math.isnan(cut_off.value) else number_cell(cut_off.value, cut_offs.digits)
        rows.append([*map(input_cell, cut_off.point), value, finding])
    table = Table(caption or default_caption, [*header, finding_title], rows)

    sentences += [HERE, " gives every value of ", *wording.setting(parameter), " between ", given_number(cut_offs.low)]
    sentences += [" and ", *wording.amount(parameter, given_number(cut_offs.high)), " at which ", *equality]
    if cut_offs.grid_parameters:
        sentences += [", for each choice of ", *wording.settings(cut_offs.grid_parameters)]
    sentences += [".", *_conditions(result, wording, [measure], varied=inputs)]
    yield from with_lead_in(sentences, [table])


def _finding(cut_off: CutOff, is_against_level: bool, is_only_crossing: bool) -> str:
    """Return which curve is the higher on each side of a cut-off point. A level is the second curve of its pair."""
    first, second = cut_off.pair
    leader = cut_off.higher_below
    crosses = not math.isnan(cut_off.value)
    below, above = ("below", "above") if is_only_crossing else ("just below", "just above")
    if is_against_level:
        if crosses:
            return f"{below if leader == first else above} this value"
        return "throughout" if leader == first else "nowhere"
    if leader is None:
        return f"{first} and {second} are equal throughout"
    if crosses:
        return f"{leader} {below} this value, and {cut_off.higher_above} {above} it"
    return f"{leader} throughout, against {first if leader == second else second}"
