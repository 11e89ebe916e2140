"""A whole derivation as the blocks of a document, in the order that the papers follow.

The input is a `Results`, in which everything is computed already. Its `kernel` (the transition probabilities and mean
sojourn times) is None if the model is too large to list. Its `structure` (the paths, circuits and base states) is None
then too, and also if only the recursive relations were asked for.

The `Typesetter` numbers the pieces that it cuts out of wide formulas (H1, H2, ...) as it meets them, so the sections
must be described in the order in which they are read.
"""

from collections.abc import Iterable, Iterator

from rpgt.analysis.derivation.outputs.results import Results
from rpgt.analysis.method import Method
from rpgt.documents.document import Block, Heading, Paragraph
from rpgt.documents.labels import label_runs
from rpgt.model.system import System
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.assumptions import assumption_blocks
from rpgt.reports.derivation_sections.formulas import factor_blocks, measure_blocks, transform_blocks
from rpgt.reports.derivation_sections.kernel_tables import kernel_blocks
from rpgt.reports.derivation_sections.notation import notation_blocks, state_blocks
from rpgt.reports.derivation_sections.paths import base_state_blocks, circuit_section, path_section
from rpgt.reports.derivation_sections.phrases import left_out
from rpgt.reports.derivation_sections.relations import relation_blocks


def title_blocks(system: System) -> Iterator[Block]:
    """Yield the title of a document about a model, and the model's source if it names one."""
    yield Heading(label_runs(system.name) or "Analysis by the Regenerative Point Graphical Technique", 0)
    if system.source:
        yield Paragraph(f"Source: {system.source}")


def derivation_blocks(
    results: Results,
    typesetter: Typesetter,
    diagram_section: Iterable[Block] = (),
    closing_sections: Iterable[Block] = (),
) -> Iterator[Block]:
    """Yield the sections of a derivation.

    A report adds its `diagram_section` after the assumptions, and its `closing_sections` (the particular cases and the
    studies) before the appendix. Each is read only when its place is reached.
    """
    yield from notation_blocks(results, typesetter)
    yield from state_blocks(results, typesetter)
    yield from assumption_blocks(results.system, typesetter)
    yield from diagram_section

    if results.method.is_approximate:
        yield from _ageing_grid_blocks(results.method)
        yield from closing_sections
        return

    appendix: list[Block] = []
    if results.structure:
        initial_states = list(results.solved.diagram.start)
        for section in (path_section(results.structure, initial_states), circuit_section(results.structure)):
            yield from section.body
            appendix += section.appendix
        yield from base_state_blocks(results.structure)

    if results.kernel:
        yield from kernel_blocks(results.kernel, typesetter)
    else:
        omitted = "the paths, circuits, transition probabilities, sojourn times and V factors"
        yield left_out(omitted, "The values follow.")

    if results.structure:
        yield Heading("V factors")
        yield from factor_blocks(results, typesetter)
    if results.relations:
        yield from relation_blocks(results, typesetter)
    yield from _measure_section(results, typesetter)

    yield from closing_sections
    if appendix:
        yield Heading("Appendix: paths and circuits", appendix=True)
        yield from appendix


def _method_sentence(method: Method) -> str:
    return f"The model is analysed by the {method.kind.value} method, because {method.reason}."


def _ageing_grid_blocks(method: Method) -> Iterator[Block]:
    """Yield the section that stands in for the derivation of a model that can only be solved numerically."""
    yield Heading("Method")
    yield Paragraph(
        f"{_method_sentence(method)} The process does not regenerate at the usual points, so there are no closed "
        "forms. Each clock was written as k stages on a grid of ages, the Markov chain was solved for several k, and "
        "the results were extrapolated in k. Values are given only to the digits that their error bounds allow."
    )


def _measure_section(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the section "Measures"."""
    system = results.system
    yield Heading("Measures")
    yield Paragraph(_method_sentence(results.method))
    if results.kernel:
        if system.diagram.running_clocks:
            terms = "the clocks' transforms, and the particular cases give them in the parameters"
        else:
            terms = "the parameters"
        yield Paragraph(
            "The measures are expressed below as fractions N/D, in terms of the transition probabilities and mean "
            f"sojourn times. Substituting from the tables above gives them in {terms}. A short formula is also given "
            "in full. The letters E and H name expressions that are used more than once or are too wide for a line."
        )
    if not results.structure:
        # There was no section on the V factors, but the formulas below use them.
        yield from factor_blocks(results, typesetter)
    for measure in results.measures:
        yield from measure_blocks(system, measure, typesetter)
    yield from transform_blocks(results, typesetter)
