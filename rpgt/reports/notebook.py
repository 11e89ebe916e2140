"""What a notebook shows for a model and for a derivation."""

from rpgt.analysis.derivation.outputs.summary import Summary
from rpgt.analysis.derivation.working import Working
from rpgt.documents import markdown
from rpgt.documents.document import Heading
from rpgt.documents.fonts import figure_bytes
from rpgt.documents.numbering import numbered
from rpgt.errors import RPGTError
from rpgt.model.measures import measure_names
from rpgt.model.system import System
from rpgt.pictures.diagram import drawing_of, figure_of, is_large
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.report import derivation_blocks


def model_svg(system: System) -> str | None:
    """The diagram; a model that is too large to label shows as its one line of text."""
    return None if is_large(system) else figure_bytes(figure_of(drawing_of(system)), ".svg").decode()


def derivation_markdown(working: Working, title: str) -> str:
    try:
        blocks = numbered(
            derivation_blocks(Summary(working).results(measure_names(working.system)), Typesetter(working.system))
        )
    except RPGTError as error:
        return markdown.inline(f"{title}: {error}")
    return markdown.document([Heading(b.text, b.level + 1) if isinstance(b, Heading) else b for b in blocks], [])
