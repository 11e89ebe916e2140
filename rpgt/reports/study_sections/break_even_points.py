"""A break-even point in a report: in words, and marked on the curve on which it lies."""

from collections.abc import Iterator
from functools import partial

from rpgt.documents.document import Block, Paragraph, Picture, numeral
from rpgt.documents.labels import label_runs
from rpgt.documents.numbering import references_to
from rpgt.model.grids import bounds_of
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.study_results import BreakEvenOutcome, StudyResult
from rpgt.reports.study_sections.conditions import condition_sentences
from rpgt.reports.study_sections.searches import break_even_digits, profile_figure
from rpgt.reports.study_sections.wording import Wording, given_number

_MOST_DIGITS = 6  # as in the tables of a report


def describe_study(result: StudyResult[BreakEvenOutcome], typesetter: Typesetter) -> Iterator[Block]:
    """Yield the sentences on where a measure equals its level, and then the plot."""
    crossing, profiles = result.outcome
    measure, parameter = crossing.measure, crossing.parameter
    wording = Wording(result.system, typesetter)
    low, high = bounds_of(result.system, result.study.options["over"])[parameter]
    value = numeral(crossing.value, min(_MOST_DIGITS, break_even_digits(crossing)))
    higher, lower = ("smaller", "larger") if crossing.higher == "below" else ("larger", "smaller")

    sentences = ["As ", *wording.setting(parameter), " goes from ", given_number(low), " to "]
    sentences += [*wording.amount(parameter, given_number(high)), ", ", *wording.measure(measure), " equals "]
    sentences += [*wording.amount(measure, given_number(crossing.level)), " at ", *wording.equals(parameter, value)]
    sentences.append(f". It is above that level for {higher} values, and below it for {lower} ones.")
    sentences += condition_sentences(result, wording, [measure], varied=[parameter])
    if not profiles:
        yield Paragraph(sentences)
        return

    default_caption = ["Break-even point of ", wording.symbol(measure), " in ", *wording.mention(parameter)]
    draw = partial(profile_figure, profiles, wording.symbol, wording.units([measure, parameter]))
    picture = Picture(label_runs(result.study.caption) or default_caption, draw)
    yield Paragraph([*sentences, " The dot in ", *references_to([picture]), " marks this break-even point."])
    yield picture
