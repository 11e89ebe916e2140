"""An optimum in a report: the problem and its solution in words, the measures there, and the curves through it."""

from collections.abc import Iterator
from functools import partial

from rpgt.documents.document import (
    Block,
    Line,
    Math,
    Picture,
    Run,
    Table,
    number_cell,
    numeral,
    trusted_digits,
    with_unit,
)
from rpgt.documents.labels import label_runs
from rpgt.documents.numbering import HERE, with_lead_in
from rpgt.model.constraints import comparisons_in
from rpgt.model.grids import bounds_of
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.phrases import measure_title
from rpgt.reports.sentences import capitalized, in_words
from rpgt.reports.study_results import OptimumOutcome, StudyResult
from rpgt.reports.study_sections.conditions import condition_sentences
from rpgt.reports.study_sections.searches import optimum_digits, profile_figure
from rpgt.reports.study_sections.wording import Wording, given_number

_AT_LEAST = Math(r"\geq", ">=")
_AT_MOST = Math(r"\leq", "<=")


def describe_study(result: StudyResult[OptimumOutcome], typesetter: Typesetter) -> Iterator[Block]:
    """Yield the problem with its solution, the table of the measures at the optimum, and the plot."""
    optimum, values, errors, profiles = result.outcome
    wording = Wording(result.system, typesetter)
    extreme = "maximum" if optimum.is_maximum else "minimum"
    objective = wording.symbol(optimum.measure)
    caption = label_runs(result.study.caption)
    # The other measures are not flat at the optimum, so they are known to no more digits than its place is.
    digits = optimum_digits(optimum)

    point: list[Line] = [wording.equals(name, numeral(value, digits)) for name, value in optimum.parameters.items()]
    sentences = _problem(result, wording)
    sentences += [f" The {extreme} is attained at ", *in_words(point), ", where the measures have the values in ", HERE]
    sentences.append(".")
    for name, end in optimum.on_bound.items():
        bound = "lower" if end == "low" else "upper"
        sentences += [" There ", *wording.mention(name), f" is at its {bound} bound, so a wider range may do better."]

    rows: list[list[Line]] = []
    for measure, value in values.items():
        title = capitalized(measure_title(result.system, measure))
        symbol = with_unit(wording.symbol(measure), wording.unit(measure))
        rows.append([title, symbol, number_cell(value, trusted_digits(digits, errors[measure]))])
    table = Table(caption or [f"Measures at the {extreme} of ", objective], ["Measure", "Symbol", "Value"], rows)
    yield from with_lead_in(sentences, [table])

    if profiles:
        settings = in_words([wording.mention(name) for name in optimum.parameters])
        draw = partial(profile_figure, profiles, wording.symbol, wording.units([optimum.measure, *optimum.parameters]))
        picture = Picture(caption or [f"The {extreme} of ", objective, " over ", *settings], draw)
        held = ", with the others held at their optimal values" if len(profiles) > 1 else ""
        against: list[Run] = ["each parameter in turn"] if len(profiles) > 1 else settings
        lead_in: list[Run] = [HERE, " shows ", objective, " against ", *against, f"{held}. The dot marks the optimum."]
        yield from with_lead_in(lead_in, [picture])


def _problem(result: StudyResult[OptimumOutcome], wording: Wording) -> list[Run]:
    """Return the sentences that say what is optimized, over which ranges, and under which constraints."""
    optimum = result.outcome.optimum
    ranges: list[Line] = []
    for name, (low, high) in bounds_of(result.system, result.study.options["over"]).items():
        high_end = wording.amount(name, given_number(high))
        ranges.append([*wording.setting(name), " from ", given_number(low), " to ", *high_end])

    constraints: list[Line] = []
    constrained = []
    for text in optimum.constraints:
        for comparison in comparisons_in(result.system, text):
            sign = _AT_LEAST if comparison.left_is_greater else _AT_MOST
            left, right = map(wording.typesetter.written, (comparison.left, comparison.right))
            constraints.append(Math(f"{left.tex} {sign.tex} {right.tex}", f"{left.text} {sign.text} {right.text}"))
            constrained += [*comparison.left.names, *comparison.right.names]

    verb = " is maximized over " if optimum.is_maximum else " is minimized over "
    sentence = [*capitalized(wording.measure(optimum.measure)), verb, *in_words(ranges)]
    if constraints:
        sentence += [", subject to ", *in_words(constraints)]
    measures = [*result.outcome.values, *constrained]
    return [*sentence, ".", *condition_sentences(result, wording, measures, varied=optimum.parameters)]
