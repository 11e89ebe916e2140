"""A sensitivity analysis in a report: a table, a sentence and a tornado plot for each measure."""

from collections.abc import Iterator

from rpgt.documents.document import (
    Block,
    Paragraph,
)
from rpgt.documents.labels import label_runs
from rpgt.documents.numbering import HERE, with_lead_in
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.study_results import StudyResult
from rpgt.reports.study_sections.conditions import condition_sentences
from rpgt.reports.study_sections.plots import labelled, plot_picture
from rpgt.reports.study_sections.sensitivities import sensitivity_table, strongest_effect
from rpgt.reports.study_sections.wording import Wording
from rpgt.studies.sensitivity import SensitivityResult


def describe_study(result: StudyResult[SensitivityResult], typesetter: Typesetter) -> Iterator[Block]:
    """Yield the definition of an elasticity for a report, and then the table and the plot of each measure."""
    wording = Wording(result.system, typesetter)
    rows_by_measure = result.outcome.by_measure()
    if not rows_by_measure:
        yield Paragraph("The model has no parameters, so its measures have no sensitivities.")
        return
    definition = (
        "The elasticity of a measure with respect to a parameter is its derivative, multiplied by the parameter and "
        "divided by the measure. To first order, it is the percentage change in the measure for a 1% increase in the "
        "parameter."
    )
    yield Paragraph([definition, *condition_sentences(result, wording, rows_by_measure)])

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
            frame = labelled(result.outcome.to_frame(), wording.symbol, {}, names)
            picture = plot_picture(caption or ["Elasticities of ", symbol], frame, [measure])
            yield from with_lead_in([HERE, " compares the largest elasticities of ", symbol, "."], [picture])
