"""What a Jupyter notebook shows for a model and for a derivation."""

from rpgt.analysis.derivation.deriver import Deriver
from rpgt.analysis.derivation.outputs.particular_cases import derivation_results
from rpgt.documents import markdown
from rpgt.documents.document import Block, Heading
from rpgt.documents.fonts import figure_bytes
from rpgt.documents.numbering import numbered
from rpgt.errors import RPGTError
from rpgt.model.measures import applicable_measures
from rpgt.model.system import System
from rpgt.pictures.diagram import drawing_of, figure_of, is_large
from rpgt.reports.derivation_sections.outline import derivation_blocks


def model_svg(system: System) -> str | None:
    """Return the transition diagram as SVG, or None if it is too large to label. The notebook then shows the repr."""
    if is_large(system):
        return None
    return figure_bytes(figure_of(drawing_of(system)), ".svg").decode()


def derivation_markdown(deriver: Deriver, title: str) -> str:
    """Return a derivation as Markdown. If it cannot be made, return the title and the reason, not a traceback."""
    try:
        results = derivation_results(deriver, applicable_measures(deriver.system))
        blocks = numbered(derivation_blocks(results))
    except RPGTError as error:
        return markdown.inline(f"{title}: {error}")
    return markdown.document([_one_level_lower(block) for block in blocks], [])  # there are no picture files


def _one_level_lower(block: Block) -> Block:
    """Return a heading one level lower, so that it sits under the notebook's headings. Other blocks are unchanged."""
    if isinstance(block, Heading):
        return Heading(block.text, block.level + 1)
    return block
