"""The transition diagram in a report.

The picture marks the base state, and finding that state is a computation. So `compute_diagram` belongs to the step that
computes a report's results, and `diagram_block` to the step that describes them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from rpgt import limits
from rpgt.arguments import StateName
from rpgt.documents.document import Block, Paragraph, Picture, Run
from rpgt.documents.numbering import HERE, with_lead_in
from rpgt.model.system import System
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.phrases import density_word

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rpgt.pictures.drawing import Drawing

# `rpgt draw` goes further, but a report must fit its diagram on a page. The fraction is empirical.
_MOST_STATES = limits.SKETCHED_STATES // 3


@dataclass(frozen=True)
class DiagramResult:
    """A diagram that is ready to be painted.

    Attributes
    ----------
    is_too_large : bool
        Whether it has too many states to be shown at all.
    has_labels : bool
        Whether its states and transitions are few enough to be labelled.
    drawing : Drawing or None
        Its shapes and their positions. It is None if the diagram is too large, or if the document has no pictures.
    """

    is_too_large: bool
    has_labels: bool
    drawing: "Drawing | None"


def compute_diagram(
    system: System,
    base: StateName | None,
    with_pictures: bool,
    typesetter: Typesetter | None = None,
    marks_base: bool = True,
) -> DiagramResult:
    """Lay out the diagram of a model, in the symbols of the report's `typesetter` if it has one.

    Without `with_pictures`, decide only what the text will say about the diagram. A derivation by state
    equations has no base state, and turns `marks_base` off.
    """
    from rpgt.pictures.diagram import drawing_of, is_large  # imported here because matplotlib is slow to load

    is_too_large = len(system.diagram.states) > _MOST_STATES
    has_labels = not is_large(system)
    drawing = None
    if with_pictures and not is_too_large:
        drawing = drawing_of(system, base=base, simple=not has_labels, typesetter=typesetter, marks_base=marks_base)
    return DiagramResult(is_too_large, has_labels, drawing)


def diagram_section_blocks(system: System, diagram: DiagramResult, staged: DiagramResult | None) -> Iterator[Block]:
    """Yield the section "Transition diagram". `staged` is the diagram with its Erlang times written as stages."""
    sentence: list[Run] = ["The transitions between the states are shown in ", HERE, "."]
    if diagram.has_labels:
        labels = []
        if any(not transition.clock for transition in system.diagram.transitions):
            labels.append("its probability in one step" if system.time == "discrete" else "its rate")
        if system.diagram.running_clocks:
            labels.append(f"the {density_word(system)} of the time at whose end it occurs")
        if labels:
            sentence.append(f" Each transition is labelled with {', or with '.join(labels)}.")
    yield from _introduced(sentence, diagram_block(diagram))
    if staged is not None:
        staged_block = diagram_block(staged, "Transition diagram with the exponential stages")
        yield from _introduced(
            ["The derivation uses the diagram with the stages, which is shown in ", HERE, "."], staged_block
        )


def _introduced(sentence: list[Run], block: Block) -> list[Block]:
    return with_lead_in(sentence, [block]) if isinstance(block, Picture) else [block]


def diagram_block(diagram: DiagramResult, caption: str = "Transition diagram of the system") -> Block:
    """Return the picture of a diagram, or a paragraph that says that it is too large."""
    if diagram.is_too_large:
        return Paragraph(f"The {caption.lower()} is left out, because it has more than {_MOST_STATES} states.")
    if not diagram.has_labels:
        caption += ", without its labels, which are too many to show"

    def make_figure() -> "Figure":
        from rpgt.pictures.diagram import figure_of

        assert diagram.drawing is not None, "a document without pictures never asks for a figure"
        return figure_of(diagram.drawing)

    return Picture(caption, make_figure)
