"""The transition diagram in a report.

The picture marks the base state, and finding that state is a computation. So `compute_diagram` belongs to the step that
computes a report's results, and `diagram_block` to the step that describes them.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from rpgt import limits
from rpgt.arguments import StateName
from rpgt.documents.document import Block, Picture
from rpgt.model.system import System
from rpgt.reports.derivation_sections.phrases import left_out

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


def compute_diagram(system: System, base: StateName | None, with_pictures: bool) -> DiagramResult:
    """Lay out the diagram of a model. Without `with_pictures`, decide only what the text will say about it."""
    from rpgt.pictures.diagram import drawing_of, is_large  # imported here because matplotlib is slow to load

    is_too_large = len(system.diagram.states) > _MOST_STATES
    has_labels = not is_large(system)
    drawing = None
    if with_pictures and not is_too_large:
        drawing = drawing_of(system, base=base, simple=not has_labels)
    return DiagramResult(is_too_large, has_labels, drawing)


def diagram_block(diagram: DiagramResult, caption: str = "Transition diagram") -> Block:
    """Return the picture of a diagram, or a paragraph that says that it is too large."""
    if diagram.is_too_large:
        return left_out("the diagram", "The model file has all of its states and transitions.")
    if not diagram.has_labels:
        caption += ", without its labels, which are too many to show"

    def make_figure() -> "Figure":
        from rpgt.pictures.diagram import figure_of

        assert diagram.drawing is not None, "a document without pictures never asks for a figure"
        return figure_of(diagram.drawing)

    return Picture(caption, make_figure)
