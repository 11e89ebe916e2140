"""A transition diagram, already laid out as a `Drawing`, as a LaTeX file that draws it with TikZ.

A drawing is measured in points, which are also the picture's unit. A position in it is the complex number x + iy, and a
*half size* is half of a width plus i times half of a height. Each helper returns lines of TikZ source.
"""

from rpgt.documents import latex
from rpgt.documents.latex_file import whole_file
from rpgt.pictures.drawing import ENTRY_MARK_RADIUS, Arc, Caption, Drawing, EntryMark, Node

_DOCUMENT_CLASS = r"\documentclass[border=4pt]{standalone}"
_PACKAGES = [r"\usepackage{tikz}", r"\usetikzlibrary{arrows.meta, shapes.geometric, shapes.misc}"]

# There is a style for each status of a state, so that an author can restyle all such states in one place.
_STYLES = r"""x=1pt, y=1pt, line width=0.7pt, >=Stealth, font=\fontsize{10}{12}\selectfont,
  state/.style={draw, inner sep=0pt}, up/.style={state, ellipse}, reduced/.style={state, ellipse},
  failed/.style={state, rectangle}, down/.style={state, chamfered rectangle, inner sep=2pt},
  base/.style={double, double distance=2pt}, strong/.style={line width=2pt, draw=red!70!black},
  words/.style={align=center, inner sep=0pt}"""


def tikz_source(drawing: Drawing) -> str:
    """Return a whole LaTeX file, whose `tikzpicture` can also be pasted into a manuscript."""
    lines = ["% states"]
    for index, node in enumerate(drawing.nodes):
        lines += _node(node, name=f"s{index}")
    for arc in drawing.arcs:
        lines += _arc(arc)

    lines.append("% legend")
    for entry in drawing.legend:
        if isinstance(entry.symbol, Node):
            lines += _node(entry.symbol)
        else:
            lines += _entry_mark(entry.symbol, entry.centre)
        lines += _caption(entry.caption)

    indented = [f"  {line}" for line in lines]
    picture = "\n".join([rf"\begin{{tikzpicture}}[{_STYLES}]", *indented, r"\end{tikzpicture}"])
    return whole_file(_DOCUMENT_CLASS, _PACKAGES, picture)


def _coordinate(point: complex) -> str:
    return f"({point.real:.1f},{point.imag:.1f})"


def _caption(caption: Caption) -> list[str]:
    if not caption.lines:
        return []
    texts = []
    for index, line in enumerate(caption.lines):
        group = "{" + latex.inline(line) + "}"
        texts.append(r"\textbf" + group if caption.is_bold(index) else group)
    text = r" \\ ".join(texts)
    return [rf"\node[words] at {_coordinate(caption.centre)} {{{text}}};"]


def _node(node: Node, name: str = "") -> list[str]:
    """Return an empty shape and, apart from it, its caption. The shape's size then does not depend on LaTeX's fonts."""
    options = [node.status]
    if node.is_base:
        options.append("base")
    if node.is_highlighted:
        options.append("strong")
    options.append(f"fill=black!{100 - 100 * node.brightness:.0f}")  # a percentage of black

    # TikZ centres a double line on the shape's border, so the border lies midway between the two outlines.
    size = node.half_size + node.outer_half_size
    options += [f"minimum width={size.real:.1f}pt", f"minimum height={size.imag:.1f}pt"]

    naming = f"({name}) " if name else ""
    return [rf"\node[{', '.join(options)}] {naming}at {_coordinate(node.centre)} {{}};", *_caption(node.caption)]


def _entry_mark(mark: EntryMark | None, position: complex) -> list[str]:
    """Return a dot for a regenerative entry, or a cross for a non-regenerative one."""
    if mark is EntryMark.REGENERATIVE:
        return [rf"\fill {_coordinate(position)} circle ({ENTRY_MARK_RADIUS});"]
    if mark is EntryMark.NON_REGENERATIVE:
        return [rf"\draw[line width=1.2pt] {_coordinate(position)} +(-3,-3) -- +(3,3) +(-3,3) -- +(3,-3);"]
    return []


def _arc(arc: Arc) -> list[str]:
    # After its start, a chain of cubic Bézier curves has two control points and an end for each curve.
    path = _coordinate(arc.curve[0])
    for first_control, second_control, end in arc.curve[1:].reshape(-1, 3):
        path += f" .. controls {_coordinate(first_control)} and {_coordinate(second_control)} .. {_coordinate(end)}"
    path += f" -- {_coordinate(arc.arrowhead().point)}"

    options = "->, strong" if arc.is_highlighted else "->"
    return [
        f"% s{arc.source} to s{arc.target}",
        rf"\draw[{options}] {path};",
        *_entry_mark(arc.entry_mark, arc.tip),
        *_caption(arc.caption),
    ]
