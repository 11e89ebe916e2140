"""The sections of a derivation, in the order that the papers follow.

The input is a `Results`, in which everything is computed already. Its `kernel` (the transition probabilities and mean
sojourn times) is None if the model is too large to list, or has no derivation. Its `structure` (the paths, circuits and
base states) is None then too, and also if only the recursive relations were asked for.

The `Typesetter` remembers which parts of formulas have been defined, and numbers the pieces that it cuts out of wide
formulas as it meets them. So the sections must be described in the order in which they are read.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from rpgt.analysis.derivation.outputs.results import Factors, Results
from rpgt.documents.document import PAGE_WIDTH, Block, Heading, Paragraph, Table, runs
from rpgt.documents.labels import label_runs
from rpgt.documents.numbering import references_to
from rpgt.documents.page_fit import row_heights
from rpgt.model.system import System
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.assumptions import assumption_blocks
from rpgt.reports.derivation_sections.circuits import base_state_blocks, circuit_blocks
from rpgt.reports.derivation_sections.factors import circuit_sum_blocks, circuit_sums, factor_blocks
from rpgt.reports.derivation_sections.kernel_tables import mean_time_blocks, probability_blocks
from rpgt.reports.derivation_sections.measures import measure_section_blocks
from rpgt.reports.derivation_sections.notation import notation_blocks
from rpgt.reports.derivation_sections.parts import kind_of_part
from rpgt.reports.derivation_sections.paths import base_path_blocks, path_blocks
from rpgt.reports.derivation_sections.relations import relation_blocks
from rpgt.reports.derivation_sections.state_equations import state_equation_blocks, state_equation_title
from rpgt.reports.derivation_sections.states import state_blocks
from rpgt.reports.derivation_sections.transforms import transform_blocks

_MOST_LINES_IN_THE_BODY = 48  # about a page; a longer table of the derivation goes to the appendix
_MOST_LINES_OF_ALL_PATHS = 24  # no formula uses the table of the paths between all pairs of states, so it goes sooner


class Section(NamedTuple):
    """One section of a report.

    Attributes
    ----------
    name : str
        The name by which a placeholder in an author's manuscript asks for it.
    title : str
        Its heading.
    blocks : callable
        Describes it, without the heading.
    is_needed : bool
        Whether a whole report has it. If not, it would only say that there is nothing to show, or repeat another.
    most_table_lines : float
        A whole report moves any table of the section that is longer than this to the appendix.
    """

    name: str
    title: str
    blocks: Callable[[], Iterable[Block]]
    is_needed: bool = True
    most_table_lines: float = math.inf


def title_blocks(system: System, by_regeneration: bool = True) -> Iterator[Block]:
    """Yield the title of a document about a model, and the model's source if it names one."""
    method = "the Regenerative Point Graphical Technique" if by_regeneration else "the state equations"
    yield Heading(label_runs(system.name) or f"Analysis by {method}", 0)
    if system.source:
        yield Paragraph(f"Source of the model: {system.source.removesuffix('.')}.")


def model_sections(results: Results, typesetter: Typesetter) -> list[Section]:
    """Return the sections that state the model."""
    return [
        Section("notation", "Notation", partial(notation_blocks, results, typesetter)),
        Section("states", "States", partial(state_blocks, results, typesetter)),
        Section("assumptions", "Assumptions", partial(assumption_blocks, results, typesetter)),
    ]


def analysis_sections(results: Results, typesetter: Typesetter) -> list[Section]:
    """Return the sections of the derivation itself, as far as the model has them."""
    if results.method.is_approximate:
        return [Section("measures", "Method of solution", partial(_ageing_grid_blocks, results))]
    sections = _regenerative_sections(results, typesetter) if results.by_regeneration else []
    for derivation in results.by_state_equations:
        blocks = partial(state_equation_blocks, results, derivation, typesetter)
        title = state_equation_title(derivation)
        is_new = all(section.title != title for section in sections)  # without general times, both methods are one
        sections.append(Section(derivation.method, title, blocks, is_new, _MOST_LINES_IN_THE_BODY))
    return sections


def _regenerative_sections(results: Results, typesetter: Typesetter) -> list[Section]:
    """Return the sections of the derivation by paths and circuits, by recursive relations, or by both."""
    _note_base_states(results, typesetter)

    def section(
        name: str, title: str, describe: Callable[[Results, Typesetter], Iterable[Block]], is_needed: bool = True
    ) -> Section:
        return Section(name, title, partial(describe, results, typesetter), is_needed, _MOST_LINES_IN_THE_BODY)

    sections = []
    if results.structure:
        all_paths = partial(path_blocks, results, typesetter)
        sections += [
            section("circuits", "Circuits", circuit_blocks),
            Section("paths", "Paths between the states", all_paths, most_table_lines=_MOST_LINES_OF_ALL_PATHS),
            section("base-state", "Base state", base_state_blocks),
            section("base-paths", "Paths from the base state", base_path_blocks),
        ]
    if results.kernel:
        sections += [
            section("probabilities", "Transition probabilities", probability_blocks),
            section("sojourn-times", "Mean sojourn times", mean_time_blocks),
        ]
    if results.relations:
        sections.append(section("relations", "Recursive relations", relation_blocks))
    if results.structure:
        sections.append(section("circuit-sums", "Circuit sums", circuit_sum_blocks, bool(circuit_sums(results))))
    if results.kernel:
        sections.append(section("v-factors", "V factors", factor_blocks))
    sections.append(section("measures", "Measures of system effectiveness", measure_section_blocks))
    if results.kernel:
        title = f"Transform of the {' and the '.join(results.transforms) or 'reliability'}"
        sections.append(section("transforms", title, transform_blocks, bool(results.transforms)))
    return sections


def _note_base_states(results: Results, typesetter: Typesetter) -> None:
    """Have the typesetter write each V factor with its base state as the first subscript."""
    all_factors: list[Factors | None] = [*results.factors, *(measure.until_failure for measure in results.measures)]
    for factors in all_factors:
        if factors is not None and factors.base is not None:
            names = [part.name for part in factors.parts if kind_of_part(part) in ("V", "V_f")]
            typesetter.bases = dict.fromkeys(names, factors.base) | typesetter.bases


def _ageing_grid_blocks(results: Results) -> Iterator[Block]:
    """Yield the section that stands in for the derivation of a model that can only be solved numerically."""
    method = results.method
    yield Paragraph(
        f"The measures are computed by the {method.kind.value} method, because {method.reason}. The process then does "
        "not regenerate at the usual points, and so there are no closed forms. Each time with a general distribution "
        "is replaced by a number of exponential stages on a grid of ages. The resulting Markov chain is solved for "
        "several such numbers, and the results are extrapolated. They are given only to the digits that their error "
        "bounds allow."
    )


def with_headings(sections: Iterable[Section], closing_blocks: Iterable[Block] = ()) -> Iterator[Block]:
    """Yield the sections that are needed under their headings, then the `closing_blocks`, and last any appendix."""
    appendix: list[Block] = []
    for section in sections:
        if not section.is_needed:
            continue
        yield Heading(section.title)
        introduction = Paragraph("")  # the latest paragraph, which is the one that refers to a table
        for block in section.blocks():
            if isinstance(block, Table) and sum(row_heights(block)) > section.most_table_lines:
                introduction.text = [*runs(introduction.text), " ", *references_to([block]), " is in the appendix."]
                appendix.append(block)
                continue
            if isinstance(block, Paragraph):
                introduction = block
            yield block
    yield from closing_blocks
    if appendix:
        yield Heading("Appendix: long tables", appendix=True)
        yield from appendix


def reserved_letters(results: Results) -> list[str]:
    """Return the letters that no measure may get as its symbol. In the state equations, P is a state's probability."""
    return ["P"] if results.by_state_equations else []


def derivation_blocks(results: Results, page: float = PAGE_WIDTH) -> Iterator[Block]:
    """Yield a whole derivation, as a report has it, but without the diagram, the numerical results and the studies."""
    typesetter = Typesetter(results.system, page, letters_only=True, reserved_letters=reserved_letters(results))
    return with_headings([*model_sections(results, typesetter), *analysis_sections(results, typesetter)])
