"""A particular case among the studies of a report. Its formulas are described with those of the derivation."""

from collections.abc import Iterator

from rpgt.analysis.derivation.outputs.results import Case
from rpgt.documents.document import Block
from rpgt.documents.labels import label_runs
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.cases import further_case_blocks
from rpgt.reports.study_results import StudyResult


def describe_study(result: StudyResult[Case], typesetter: Typesetter) -> Iterator[Block]:
    """Yield the settings of the case, the quantities that they change, and any values of the measures."""
    return further_case_blocks(result.outcome, label_runs(result.study.caption), typesetter)
