"""A transition diagram, already laid out as a `Drawing`, painted on matplotlib Axes.

A drawing is measured in points (1/72 inch). A position in it is the complex number x + iy, and a *half size* is half of
a width plus i times half of a height. The widths of lines and the sizes of marks below are in points too.
"""

from typing import Any

import numpy as np
from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.text import Text

from rpgt.documents.fonts import text_options
from rpgt.pictures.drawing import ENTRY_MARK_RADIUS, POINTS_PER_INCH, Arc, Caption, Drawing, EntryMark, Node

_HIGHLIGHT_COLOUR = "#b2182b"  # dark red
_LINE_WIDTH = 0.8
_HIGHLIGHTED_LINE_WIDTH = 2.2  # thick enough to stand out in greyscale too
_CROSS_SIZE = 6
_CROSS_LINE_WIDTH = 1.3
_BACKGROUND_OF_CROSSED_LABEL = {"facecolor": "white", "linewidth": 0, "pad": 0, "alpha": 0.85}

# What has a higher layer (matplotlib's zorder) is painted over what has a lower one.
_CURVE_LAYER = 1
_SHAPE_LAYER = 2
_ARROWHEAD_LAYER = 3
_ENTRY_MARK_LAYER = 4
_TEXT_LAYER = 5


def paint(drawing: Drawing, ax: Axes) -> None:
    """Paint a drawing so that it fills the Axes. Words and lines are scaled with it, so any size of Axes will do."""
    lower_left, upper_right = drawing.bounds()
    ax.set(xlim=(lower_left.real, upper_right.real), ylim=(lower_left.imag, upper_right.imag), aspect="equal")
    ax.set_axis_off()
    ax.apply_aspect()  # the Axes take their final size now, so that it can be measured
    axes_width = ax.get_window_extent().width * POINTS_PER_INCH / ax.figure.dpi  # from pixels to points
    painter = _Painter(ax, scale=axes_width / (upper_right - lower_left).real)

    for node in drawing.nodes:
        painter.node(node)
    for arc in drawing.arcs:
        painter.arc(arc)
    for entry in drawing.legend:
        if isinstance(entry.symbol, Node):
            painter.node(entry.symbol)
        else:
            painter.entry_mark(entry.symbol, entry.centre)
        painter.caption(entry.caption)


def _xy(points: np.ndarray | complex) -> Any:
    """Convert complex points to the pairs (x, y) that matplotlib takes."""
    return np.stack([np.real(points), np.imag(points)], axis=-1)


class _Painter:
    """Adds the parts of a drawing to Axes.

    The Axes scale positions by themselves, but not fonts, line widths or markers. Those are multiplied by `scale`, the
    size on the page divided by the drawing's natural size. Nothing is clipped at the edge of the Axes.
    """

    def __init__(self, ax: Axes, scale: float) -> None:
        self.ax = ax
        self.scale = scale

    def _pen(self, is_highlighted: bool) -> dict[str, Any]:
        """Return the keyword arguments for the outline of a patch."""
        if is_highlighted:
            return {"edgecolor": _HIGHLIGHT_COLOUR, "linewidth": self.scale * _HIGHLIGHTED_LINE_WIDTH, "clip_on": False}
        return {"edgecolor": "black", "linewidth": self.scale * _LINE_WIDTH, "clip_on": False}

    def caption(self, caption: Caption) -> None:
        for placed in caption.placed_runs():
            text = Text(
                placed.x,
                placed.y,
                ha="center",
                va="baseline",
                color="black",
                zorder=_TEXT_LAYER,
                clip_on=False,
                bbox=_BACKGROUND_OF_CROSSED_LABEL if caption.is_crossed else None,
                **text_options(placed.run, placed.font_size * self.scale, placed.bold),
            )
            self.ax.add_artist(text)

    def node(self, node: Node) -> None:
        if node.is_base:  # the double line is a larger white shape behind the ordinary one
            self._shape(node, node.outer_half_size, brightness=1.0)
        self._shape(node, node.half_size, node.brightness)
        self.caption(node.caption)

    def _shape(self, node: Node, half_size: complex, brightness: float) -> None:
        style = self._pen(node.is_highlighted)
        style["facecolor"] = str(brightness)  # matplotlib reads a number in a string as a shade of grey
        style["zorder"] = _SHAPE_LAYER
        size = 2 * half_size

        patch: patches.Patch
        if node.status == "up":
            patch = patches.Circle(_xy(node.centre), half_size.real, **style)
        elif node.status == "reduced":
            patch = patches.Ellipse(_xy(node.centre), size.real, size.imag, **style)
        elif node.status == "failed":
            patch = patches.Rectangle(_xy(node.centre - half_size), size.real, size.imag, **style)
        else:
            patch = patches.Polygon(_xy(node.centre + node.octagon_corners(half_size)), **style)
        self.ax.add_patch(patch)

    def arc(self, arc: Arc) -> None:
        pen = self._pen(arc.is_highlighted)
        arrowhead = arc.arrowhead()

        # The line follows the Bézier curves, and then runs straight into the notch of the arrowhead.
        vertices = _xy(np.append(arc.curve, arrowhead.notch))
        codes = [Path.MOVETO] + [Path.CURVE4] * (len(arc.curve) - 1) + [Path.LINETO]
        self.ax.add_patch(patches.PathPatch(Path(vertices, codes), fill=False, zorder=_CURVE_LAYER, **pen))

        corners = np.array(arrowhead)
        self.ax.fill(
            corners.real,
            corners.imag,
            color=pen["edgecolor"],
            linewidth=self.scale if arc.is_highlighted else 0,  # an outline of one point makes the arrowhead bolder
            zorder=_ARROWHEAD_LAYER,
            clip_on=False,
        )
        if arc.entry_mark is not None:
            self.entry_mark(arc.entry_mark, arc.tip)
        self.caption(arc.caption)

    def entry_mark(self, mark: EntryMark, position: complex) -> None:
        style: dict[str, Any]
        if mark is EntryMark.REGENERATIVE:
            style = {"markersize": 2 * ENTRY_MARK_RADIUS * self.scale, "markeredgewidth": 0}
            marker = "o"
        else:
            style = {"markersize": _CROSS_SIZE * self.scale, "markeredgewidth": _CROSS_LINE_WIDTH * self.scale}
            marker = "x"
        self.ax.plot(
            position.real, position.imag, marker, color="black", zorder=_ENTRY_MARK_LAYER, clip_on=False, **style
        )
