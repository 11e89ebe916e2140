"""A transition diagram, already laid out as a `Drawing`, in Graphviz's DOT language.

Graphviz can lay the file out afresh, or keep the states where they are with `neato -n`. It cannot typeset maths, so
labels are in plain text. The nodes are named s0, s1, ..., and a state's name appears only in its label.
"""

from rpgt.documents.document import plain
from rpgt.pictures.drawing import Arc, Caption, Drawing, EntryMark, Node

_SHAPES = {"up": "circle", "reduced": "ellipse", "down": "octagon", "failed": "box"}

# Graphviz has no cross for the tip of an arrow, so a bar ("tee") marks a non-regenerative entry.
_ARROWHEADS = {EntryMark.REGENERATIVE: "dotnormal", EntryMark.NON_REGENERATIVE: "teenormal", None: "normal"}
_HIGHLIGHT = "penwidth=2.5"
_LINE_BREAK = "\\n"  # inside a DOT string

_LEGEND = _LINE_BREAK.join(
    [
        "circle: up; oval: reduced; octagon: planned stop; box: failed; double line: base state",
        "dot: regenerative entry; bar: non-regenerative entry",
    ]
)


def dot_source(drawing: Drawing) -> str:
    """Return the content of a .dot file."""
    statements = [
        'node [style=filled, fontname="Times", fontsize=11]',
        'edge [fontname="Times", fontsize=11]',
        *(_node(index, node) for index, node in enumerate(drawing.nodes)),
        *(_arc(arc) for arc in drawing.arcs),
        f'label="{_LEGEND}"',
    ]
    return "digraph {\n" + "".join(f"  {statement};\n" for statement in statements) + "}\n"


def _escaped(text: str) -> str:
    """Escape text for a quoted label, in which Graphviz reads backslash sequences and HTML entities."""
    return text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")


def _label(caption: Caption) -> str:
    text = _LINE_BREAK.join(_escaped(plain(line)) for line in caption.lines)
    return f'label="{text}"'


def _node(index: int, node: Node) -> str:
    attributes = [
        _label(node.caption),
        f"shape={_SHAPES[node.status]}",
        f"fillcolor=gray{100 * node.brightness:.0f}",  # gray0 is black, and gray100 is white
        f'pos="{node.centre.real:.0f},{node.centre.imag:.0f}"',  # the centre is x + iy, in points
    ]
    if node.is_base:
        attributes.append("peripheries=2")  # a double line
    if node.is_highlighted:
        attributes.append(_HIGHLIGHT)
    return f"s{index} [{', '.join(attributes)}]"


def _arc(arc: Arc) -> str:
    attributes = [_label(arc.caption), f"arrowhead={_ARROWHEADS[arc.entry_mark]}"]
    if arc.is_highlighted:
        attributes.append(_HIGHLIGHT)
    return f"s{arc.source} -> s{arc.target} [{', '.join(attributes)}]"
