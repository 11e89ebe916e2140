"""The legend under a transition diagram, which explains only the symbols that the diagram uses.

The entries are set like words in a centred paragraph: a row is filled until the next entry would not fit.

Lengths are in points, and were chosen by eye. A position is the complex number x + iy with y pointing up, and a *half
size* is half of a width plus i times half of a height.
"""

from typing import NamedTuple

from rpgt.pictures.drawing import FONT_SIZE, Caption, Drawing, EntryMark, LegendEntry, Node

_STATUS_MEANINGS = {"up": "up", "reduced": "reduced", "down": "planned stop", "failed": "failed"}
_ENTRY_MEANINGS = {
    EntryMark.REGENERATIVE: "regenerative entry",
    EntryMark.NON_REGENERATIVE: "non-regenerative entry",
}

_CIRCLE_HALF_SIZE = 5 + 5j
_OTHER_SHAPE_HALF_SIZE = 9 + 5.5j
_INVISIBLE_HALF_SIZE = 0.01 + 0.01j  # for an entry that is words alone; with a size of 0, a `Node` would choose one
_SHADED_BRIGHTNESS = 0.65  # of the sample of a shaded state, from 0 (black) to 1 (white)

_SMALLEST_FONT_SIZE = FONT_SIZE - 1
_WIDEST_WITH_SMALLEST_FONT = 700  # a wider diagram will be shrunk to fit a page, so its legend grows in proportion
_LEAST_ROW_WIDTH = 240  # the legend of a narrow diagram may be wider than the diagram

# An entry has, from the left, a symbol, its words, and a gap.
_START_TO_SYMBOL = 16  # to the symbol's centre
_SYMBOL_TO_WORDS = 15  # from the symbol's centre
_WIDTH_BESIDES_WORDS = 36  # those two distances and the gap

# The distances to the centres of the rows, as multiples of the font size.
_FIRST_ROW_DROP = 1.2
_ROW_SPACING = 1.9


class _Item(NamedTuple):
    """An entry that has no position yet."""

    symbol: Node | EntryMark
    caption: Caption

    @property
    def width(self) -> float:
        return 2 * self.caption.half_size.real + _WIDTH_BESIDES_WORDS


def legend_for(drawing: Drawing, is_shaded: bool, has_paused_clocks: bool) -> list[LegendEntry]:
    """Return the entries of a legend, positioned under a drawing that is laid out and has no legend yet."""
    lower_left, upper_right = drawing.bounds()
    drawing_width = (upper_right - lower_left).real
    middle = (lower_left + upper_right).real / 2
    font_size = _SMALLEST_FONT_SIZE * max(1, drawing_width / _WIDEST_WITH_SMALLEST_FONT)

    meanings = _symbols_and_meanings(drawing, is_shaded, has_paused_clocks)
    items = [_Item(symbol, Caption([[meaning]], font_size)) for symbol, meaning in meanings]

    entries = []
    for index, row in enumerate(_rows(items, max(drawing_width, _LEAST_ROW_WIDTH))):
        left = middle - sum(item.width for item in row) / 2
        y = lower_left.imag - font_size * (_FIRST_ROW_DROP + _ROW_SPACING * index)
        position = complex(left + _START_TO_SYMBOL, y)
        for item in row:
            if isinstance(item.symbol, Node):
                item.symbol.centre = position
            item.caption.centre = position + _SYMBOL_TO_WORDS + item.caption.half_size.real
            entries.append(LegendEntry(item.symbol, position, item.caption))
            position += item.width
    return entries


def _sample_shape(status: str, is_base: bool = False, brightness: float = 1.0) -> Node:
    half_size = _CIRCLE_HALF_SIZE if status == "up" else _OTHER_SHAPE_HALF_SIZE
    return Node(status, Caption([]), is_base=is_base, brightness=brightness, half_size=half_size)


def _symbols_and_meanings(
    drawing: Drawing, is_shaded: bool, has_paused_clocks: bool
) -> list[tuple[Node | EntryMark, str]]:
    """Return each symbol that occurs in the drawing, with the words that explain it."""
    statuses = {node.status for node in drawing.nodes}
    meanings: list[tuple[Node | EntryMark, str]] = []
    meanings += [(_sample_shape(status), meaning) for status, meaning in _STATUS_MEANINGS.items() if status in statuses]

    base_nodes = [node for node in drawing.nodes if node.is_base]
    if base_nodes:
        meanings.append((_sample_shape(base_nodes[0].status, is_base=True), "base state"))

    marks = {arc.entry_mark for arc in drawing.arcs}
    meanings += [(mark, meaning) for mark, meaning in _ENTRY_MEANINGS.items() if mark in marks]

    if is_shaded:
        meanings.append((_sample_shape("up", brightness=_SHADED_BRIGHTNESS), "darker: more probable"))
    if has_paused_clocks:
        meanings.append((Node("up", Caption([]), half_size=_INVISIBLE_HALF_SIZE), "‖ marks a paused clock"))
    return meanings


def _rows(items: list[_Item], row_width: float) -> list[list[_Item]]:
    rows: list[list[_Item]] = [[]]
    for item in items:
        used_width = sum(earlier.width for earlier in rows[-1])
        if used_width + item.width > row_width:
            rows.append([])
        rows[-1].append(item)
    return rows
