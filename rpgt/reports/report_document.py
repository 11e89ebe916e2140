"""The second step of a report: describe its results as the blocks of a document. Nothing is solved here.

The blocks are headings, paragraphs, equations, tables and pictures. A `Typesetter` sets the model's names and formulas
as mathematics.
"""

from collections.abc import Iterator
from functools import partial

from rpgt.documents.document import Block
from rpgt.documents.numbering import numbered
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.cases import numerical_result_blocks, true_age_blocks
from rpgt.reports.derivation_sections.outline import (
    Section,
    analysis_sections,
    model_sections,
    title_blocks,
    with_headings,
)
from rpgt.reports.diagrams import diagram_section_blocks
from rpgt.reports.report_results import ReportResults, report_typesetter
from rpgt.reports.study_sections.outline import study_sections


def describe_report(results: ReportResults) -> list[Block]:
    """Return the whole document, with its equations, tables and figures numbered."""
    typesetter = report_typesetter(results.derivation, results.studies)
    body = with_headings(report_sections(results, typesetter), study_sections(results.studies, typesetter))
    return numbered([*title_blocks(results.system, results.derivation.by_regeneration), *body])


def report_sections(results: ReportResults, typesetter: Typesetter) -> list[Section]:
    """Return all the sections that this report has, in order, apart from those of its studies."""
    derivation = results.derivation
    diagram_blocks = partial(diagram_section_blocks, results.system, results.diagram, results.staged_diagram)
    sections = [
        *model_sections(derivation, typesetter),
        Section("diagram", "Transition diagram", diagram_blocks),
        *analysis_sections(derivation, typesetter),
        Section(
            "results",
            "Numerical results",
            partial(numerical_result_blocks, results.model_case, derivation.method, typesetter),
        ),
    ]
    if results.system.diagram.restart:  # every clock restarts at every transition
        blocks = partial(true_age_blocks, results.model_case, results.true_age_case, typesetter)
        sections.append(Section("true-ages", "Restarted times and true ages", blocks))
    if results.fit is not None:
        sections.append(Section("estimates", "Estimates from the records", partial(_estimates, results, typesetter)))
    return sections


def _estimates(results: ReportResults, typesetter: Typesetter) -> Iterator[Block]:
    from rpgt.reports.study_sections.estimates import fit_blocks  # imported here because it loads pandas

    assert results.fit is not None
    return fit_blocks(results.fit, typesetter.name)
