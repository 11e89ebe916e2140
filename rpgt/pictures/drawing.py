"""A transition diagram as shapes, curves and words, independent of the file format in which it is written.

All lengths are in points (1/72 inch), and y points up. A point of the plane is the complex number x + iy, so that
adding translates, multiplying by a number of modulus 1 rotates, and `abs` gives a distance. The size of a box is a
complex number too: a *half size* is half of the width plus i times half of the height, so the box reaches from
centre - half size to centre + half size. Margins and paddings were chosen by eye.

Text is made of *runs*, each a plain string or a piece of `Math`. A *simplified* diagram is one without any text.
"""

import math
import textwrap
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

import numpy as np

from rpgt.documents.document import Math, Run
from rpgt.documents.fonts import TextExtent, extent

POINTS_PER_INCH = 72
FONT_SIZE = 11.0
ARROW_LENGTH = 7.0
ENTRY_MARK_RADIUS = 2  # of the dot or cross at the tip of an arrow
ARROW_ROOM = ARROW_LENGTH + ENTRY_MARK_RADIUS  # a curve stops this far from its target, to leave room for both

_LINE_SPACING = 1.5  # between two lines of a caption
_PAGE_MARGIN = 5  # around the whole drawing
_LEGEND_SYMBOL_HALF_SIZE = 12 + 7j  # the room kept for a symbol in the legend


# Text


class PlacedRun(NamedTuple):
    """A run of text or maths, with the position of the middle of its baseline."""

    run: Run
    x: float
    y: float
    font_size: float
    bold: bool


class LineBox(NamedTuple):
    """The room that one line of a caption takes. `top` and `bottom` are measured up from the caption's centre."""

    width: float
    top: float
    bottom: float


@dataclass
class Caption:
    """Centred lines of text, inside a state or beside an arc. A caption without lines shows nothing."""

    lines: list[list[Run]]
    font_size: float = FONT_SIZE
    starts_with_name: bool = False  # the first line is a state's name, and is set in bold
    centre: complex = 0j
    is_crossed: bool = False  # an arc runs through it, so it needs a white background

    def is_bold(self, line_index: int) -> bool:
        """Return whether a line is set in bold."""
        return self.starts_with_name and line_index == 0

    def _run_extents(self, line_index: int) -> list[TextExtent]:
        bold = self.is_bold(line_index)
        return [extent(run, self.font_size, bold) for run in self.lines[line_index]]

    def line_boxes(self) -> list[LineBox]:
        """Return the box of each line, from the top down."""
        widths = []
        heights = []
        for index in range(len(self.lines)):
            run_widths, ascents, descents = zip(*self._run_extents(index))
            widths.append(sum(run_widths))
            heights.append(max(ascents) + max(descents) + _LINE_SPACING)
        tops = sum(heights) / 2 - np.cumsum([0, *heights])
        return [LineBox(width, top, top - height) for width, height, top in zip(widths, heights, tops)]

    @property
    def half_size(self) -> complex:
        """Half of the width and half of the height of all the lines together."""
        boxes = self.line_boxes()
        if not boxes:
            return 0j
        return complex(max(box.width for box in boxes) / 2, boxes[0].top)

    def placed_runs(self) -> list[PlacedRun]:
        """Return every run with its position in the drawing."""
        placed = []
        for index, box in enumerate(self.line_boxes()):
            bold = self.is_bold(index)
            extents = self._run_extents(index)
            ascent = max(run_extent.ascent for run_extent in extents)
            baseline = self.centre.imag + box.top - ascent - _LINE_SPACING / 2
            left = self.centre.real - box.width / 2
            for run, run_extent in zip(self.lines[index], extents):
                placed.append(PlacedRun(run, left + run_extent.width / 2, baseline, self.font_size, bold))
                left += run_extent.width
        return placed


# A long text of n characters gets lines of sqrt(3 n) characters, so it has three times as many columns as rows. As a
# character is about half as wide as a line is high, the block is then a little wider than it is high.
_COLUMNS_PER_ROW = 3


def wrapped(line: list[Run], line_length: int = 16) -> list[list[Run]]:
    """Break a label into lines of about `line_length` characters, so that its state stays compact.

    A line also ends at a semicolon or a line break in the label. Maths is never broken.
    """
    lines: list[list[Run]] = [[]]
    for run in line:
        if isinstance(run, Math):
            lines[-1].append(run)
            continue

        line_length = max(line_length, int(math.sqrt(_COLUMNS_PER_ROW * len(run))))
        pieces = []
        for clause in run.replace("; ", ";\n").replace("\t", " ").split("\n"):
            # A clause that fits keeps the spaces at its ends, which separate it from any maths beside it.
            pieces += textwrap.wrap(clause, line_length, drop_whitespace=len(clause) > line_length)

        lines[-1] += pieces[:1]  # the first piece continues the current line
        lines += [[piece] for piece in pieces[1:]]
    return [runs for runs in lines if runs]


# States

_EMPTY_CAPTION_HALF_SIZE = 3 + 3j  # a state without words is drawn around a box of this size
_ROUND_PADDING = 2  # between a caption and the circle or oval around it
_LEAST_RADIUS = 13  # of a circle with words in it, so that states with short names are all alike
_OVAL_ASPECT = 1.6  # width over height
_LEAST_BOX_ASPECT = 0.8  # a caption in a box or an octagon is given at least this width over its height
_BOX_PADDING = 5 + 3j
_OCTAGON_PADDING = 8 + 6j  # more than a box, because its corners are cut off
_LARGEST_CORNER_CUT = 9
_CORNER_CUT_FRACTION = 0.55  # of the half height, for a small octagon
_DOUBLE_LINE_GAP = 3.0  # between the two outlines of a base state


@dataclass
class Node:
    """The shape that stands for a state.

    Attributes
    ----------
    status : str
        "up" is drawn as a circle, "reduced" as an oval, "down" (a planned stop) as an octagon, and "failed" as a box.
    caption : Caption
        The words inside the shape.
    is_base : bool
        Whether it is a base state (one from which the derivation counts paths), which has a second outline.
    is_highlighted : bool
        Whether the outline is thick and red.
    brightness : float
        The grey of the filling, from 0 (black) to 1 (white).
    pin : complex or None
        The position that the user gave the state, in the user's own scale.
    centre : complex
        The position in the drawing, which the layout sets.
    half_size : complex
        That of the inner outline. Unless it is given, the shape is fitted around the caption.
    """

    status: str
    caption: Caption
    is_base: bool = False
    is_highlighted: bool = False
    brightness: float = 1.0
    pin: complex | None = None
    centre: complex = 0j
    half_size: complex = 0j

    def __post_init__(self) -> None:
        if not self.half_size:
            self.half_size = self._fitted_half_size()

    @property
    def is_round(self) -> bool:
        """Whether the shape is a circle or an oval."""
        return self.status in ("up", "reduced")

    def _fitted_half_size(self) -> complex:
        """Return the half size of the smallest shape that holds the caption, with some padding."""
        if not self.is_round:
            text = self.caption.half_size or _EMPTY_CAPTION_HALF_SIZE
            padding = _BOX_PADDING if self.status == "failed" else _OCTAGON_PADDING
            return complex(max(text.real, _LEAST_BOX_ASPECT * text.imag), text.imag) + padding

        # A round shape must hold, for each line, the corner that is farthest from the centre.
        corners = [complex(box.width / 2, max(abs(box.top), abs(box.bottom))) for box in self.caption.line_boxes()]
        if not corners:
            corners = [_EMPTY_CAPTION_HALF_SIZE]

        if self.status == "up":
            radius = max(abs(corner) for corner in corners) + _ROUND_PADDING
            if self.caption.lines:
                radius = max(radius, _LEAST_RADIUS)
            return complex(radius, radius)

        # Squeezing the plane by the oval's aspect turns the oval into a circle.
        half_height = max(abs(complex(corner.real / _OVAL_ASPECT, corner.imag)) for corner in corners) + _ROUND_PADDING
        return complex(_OVAL_ASPECT * half_height, half_height)

    @property
    def outer_half_size(self) -> complex:
        """The half size including the second outline of a base state."""
        if self.is_base:
            return self.half_size + complex(_DOUBLE_LINE_GAP, _DOUBLE_LINE_GAP)
        return self.half_size

    def _corner_cut(self, half_size: complex) -> float:
        """Return how much is cut off each side at a corner. A box is an octagon from which nothing is cut."""
        if self.status == "failed":
            return 0.0
        return min(_LARGEST_CORNER_CUT, _CORNER_CUT_FRACTION * half_size.imag)

    def octagon_corners(self, half_size: complex) -> np.ndarray:
        """Return the corners of an outline of this half size, anticlockwise around the origin."""
        x, y = half_size.real, half_size.imag
        cut = self._corner_cut(half_size)
        right_half = np.array([complex(x - cut, -y), complex(x, cut - y), complex(x, y - cut), complex(x - cut, y)])
        return np.concatenate([right_half, -right_half])

    def contains(self, points: np.ndarray, margin: float = 0) -> np.ndarray:
        """Return whether each point lies inside the shape, once that is enlarged by `margin` on every side."""
        half_size = self.outer_half_size + complex(margin, margin)
        # Every shape is symmetric about both axes, so the points are reflected into the first quadrant.
        offsets = points - self.centre
        x = np.abs(offsets.real)
        y = np.abs(offsets.imag)
        if self.is_round:
            return np.asarray(np.hypot(x / half_size.real, y / half_size.imag) < 1)

        in_box = (x < half_size.real) & (y < half_size.imag)
        inside_cut_corner = x + y < half_size.real + (half_size.imag - self._corner_cut(half_size))
        return np.asarray(in_box & inside_cut_corner)


# Arcs


class EntryMark(Enum):
    """The mark at the tip of an arrow, which says whether the process regenerates on entering the target state."""

    REGENERATIVE = auto()  # a dot
    NON_REGENERATIVE = auto()  # a cross


# An arrowhead of length 1 whose point is at 0 and which heads along the x axis: point, barb, notch, barb.
_UNIT_ARROWHEAD = np.array([0, -1 + 0.33j, -0.8, -1 - 0.33j])
_UNMARKED_ARROW_SCALE = 0.8  # the arrows of a simplified diagram, which have no entry marks, are smaller


class Arrowhead(NamedTuple):
    """The corners of an arrowhead, in order around it. The line of the arc ends at the notch."""

    point: complex
    left_barb: complex
    notch: complex
    right_barb: complex


@dataclass
class Arc:
    """The arrow that stands for a transition.

    Attributes
    ----------
    source, target : int
        Positions in the drawing's list of nodes.
    caption : Caption
        The label beside the arrow.
    entry_mark : EntryMark or None
        The mark at the tip. A simplified diagram has none.
    is_highlighted : bool
        Whether the arrow is thick and red.
    curve : numpy.ndarray
        The control points of a chain of cubic Bézier curves: the start, and then three points for each curve. The chain
        ends where the arrowhead begins. The layout sets it.
    tip : complex
        The point on the target's outline at which the arrowhead aims. The layout sets it.
    """

    source: int
    target: int
    caption: Caption
    entry_mark: EntryMark | None = EntryMark.REGENERATIVE
    is_highlighted: bool = False
    curve: np.ndarray = field(default_factory=lambda: np.zeros(0, complex))
    tip: complex = 0j

    def arrowhead(self) -> Arrowhead:
        """Return the arrowhead, which stops short of the tip if an entry mark sits there."""
        heading = unit_vector(self.tip - self.curve[-1])
        if self.entry_mark is None:
            point = self.tip
            length = ARROW_LENGTH * _UNMARKED_ARROW_SCALE
        else:
            point = self.tip - heading * ENTRY_MARK_RADIUS
            length = ARROW_LENGTH
        return Arrowhead(*(point + heading * length * _UNIT_ARROWHEAD))


def unit_vector(vector: np.ndarray | complex) -> np.ndarray:
    """Return the direction of a vector, or of each of several. Unlike a division by the length, this accepts zero."""
    direction: np.ndarray = np.exp(1j * np.angle(vector))
    return direction


@cache
def _bernstein_basis(count: int) -> np.ndarray:
    """Return the four cubic Bernstein polynomials (the columns) at `count` equal steps of u from 0 to 1 (the rows)."""
    u = np.linspace(0, 1, count)[:, None]
    return np.hstack([(1 - u) ** 3, 3 * u * (1 - u) ** 2, 3 * u**2 * (1 - u), u**3]).astype(complex)


def points_along(curve: np.ndarray, count: int = 24) -> np.ndarray:
    """Return `count` points on each cubic Bézier curve of a chain, in which each curve starts where the last ended."""
    starts = range(0, len(curve) - 1, 3)
    return np.concatenate([_bernstein_basis(count) @ curve[start : start + 4] for start in starts])


# The whole drawing


class LegendEntry(NamedTuple):
    """A symbol of the legend (a small shape, or an entry mark), its position, and the words that explain it."""

    symbol: Node | EntryMark
    centre: complex
    caption: Caption


@dataclass
class Drawing:
    """The shapes, arrows and legend of a transition diagram."""

    nodes: list[Node]
    arcs: list[Arc]
    legend: list[LegendEntry] = field(default_factory=list)

    def bounds(self) -> tuple[complex, complex]:
        """Return the lower left and the upper right corner of a box that holds everything, with a margin."""
        boxes = [(node.centre, node.outer_half_size) for node in self.nodes]
        boxes += [(entry.centre, _LEGEND_SYMBOL_HALF_SIZE) for entry in self.legend]
        captions = [arc.caption for arc in self.arcs] + [entry.caption for entry in self.legend]
        boxes += [(caption.centre, caption.half_size) for caption in captions if caption.lines]

        centres, half_sizes = np.array(boxes).T
        curves = [points_along(arc.curve) for arc in self.arcs]
        points = np.concatenate([centres - half_sizes, centres + half_sizes, *curves])
        lower_left = complex(points.real.min() - _PAGE_MARGIN, points.imag.min() - _PAGE_MARGIN)
        upper_right = complex(points.real.max() + _PAGE_MARGIN, points.imag.max() + _PAGE_MARGIN)
        return lower_left, upper_right
