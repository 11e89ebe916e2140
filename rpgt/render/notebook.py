"""What a notebook shows for a model and for a derivation."""

from rpgt.analysis.derive import Derivation
from rpgt.errors import RPGTError
from rpgt.model.measures import measure_names
from rpgt.model.model import Model
from rpgt.render import markdown
from rpgt.render.diagram import drawing_of, figure_of, is_large
from rpgt.render.document import Heading
from rpgt.render.fonts import figure_bytes
from rpgt.render.report import derivation_blocks
from rpgt.render.typeset import Typesetter


def model_svg(model: Model) -> str | None:
    """The diagram; a model that is too large to label shows as its one line of text."""
    return None if is_large(model) else figure_bytes(figure_of(drawing_of(model)), ".svg").decode()


def derivation_markdown(d: Derivation) -> str:
    try:
        blocks = list(derivation_blocks(d, Typesetter(d._model), measure_names(d._model)))
    except RPGTError as error:
        return markdown.inline(f"{d!r}: {error}")
    return markdown.document([Heading(b.text, b.level + 1) if isinstance(b, Heading) else b for b in blocks], [])
