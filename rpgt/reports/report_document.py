"""The second step of a report: describe its results as the blocks of a document. Nothing is solved here.

The blocks are headings, paragraphs, equations, tables and pictures. The sections of the studies are imported only when
there is a study to describe, because they load pandas.
"""

from collections.abc import Iterator

from rpgt.documents.document import Block, Heading
from rpgt.documents.numbering import numbered
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.cases import case_blocks, true_age_blocks
from rpgt.reports.derivation_sections.outline import derivation_blocks, title_blocks
from rpgt.reports.diagrams import diagram_block
from rpgt.reports.report_results import ReportResults
from rpgt.reports.study_sections.outline import study_sections


def describe_report(results: ReportResults) -> list[Block]:
    """Return the whole document, with its equations, tables and figures numbered."""
    typesetter = Typesetter(results.system)  # sets the model's names and formulas as mathematics
    sections = derivation_blocks(
        results.derivation,
        typesetter,
        diagram_section=_diagram_section(results),
        closing_sections=_closing_sections(results, typesetter),
    )
    return numbered([*title_blocks(results.system), *sections])


def _diagram_section(results: ReportResults) -> Iterator[Block]:
    yield Heading("Transition diagram")
    yield diagram_block(results.diagram)
    if results.staged_diagram is not None:
        yield diagram_block(results.staged_diagram, "Staged diagram")


def _closing_sections(results: ReportResults, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the sections that follow the formulas: the particular cases, and then the studies."""
    yield from case_blocks(results.model_case, (), results.measures, typesetter)
    if results.system.diagram.restart:  # every clock restarts at every transition
        yield from true_age_blocks(results.model_case, results.true_age_case, results.measures, typesetter)
    if results.fit is not None:
        from rpgt.reports.study_sections.estimates import fit_blocks

        yield Heading("Estimates from the records")
        yield from fit_blocks(results.fit, typesetter.name)
    yield from study_sections(results.studies, typesetter)
