"""The look of material that is inserted into a Word manuscript: the author's styles, and the room at that place."""

import re
from collections.abc import Iterable, Mapping
from copy import deepcopy

from rpgt.documents.templates.placeholders import OBJECT
from rpgt.documents.templates.word_numbers import AuthorsCaption
from rpgt.documents.templates.word_styles import Styles, properties_of
from rpgt.documents.word_blocks import CaptionLook, Look, TextLook, styled
from rpgt.documents.word_xml import (
    EMUS_PER_TWIP,
    NAMESPACES,
    TWIPS_PER_POINT,
    Element,
    ancestor,
    element,
    find,
    remove,
    tag,
    value_at,
)

# Lengths are in twips. The defaults are Word's for a file that gives none: US Letter, with margins of an inch.
_DEFAULT_PAGE_WIDTH = 12240
_DEFAULT_PAGE_HEIGHT = 15840
_DEFAULT_MARGIN = 1440
_DEFAULT_COLUMN_GAP = 720
_CELL_MARGIN = 108
_TEXT_BOX_MARGIN = 144
_LEAST_ROOM = 720  # a narrower place is treated as this wide
_TWIPS_PER_UNIT = {"": 1, "pt": TWIPS_PER_POINT, "in": 1440, "cm": 567, "mm": 56.7, "pc": 240, "pi": 240}

_CAPTION_STYLES = {
    "Table": ("table caption", "table title", "caption"),
    "Figure": ("figure caption", "image caption", "figure legend", "caption"),
}
_ENGLISH_LABEL = re.compile(r"(?:table|figure|fig\.?)[ \xa0.-]*", re.IGNORECASE)
_SEPARATOR = re.compile(r"[\s.:|–—-]+")
_DEEPEST_HEADING = 9


def text_look(paragraph: Element, font: Element) -> TextLook:
    """Return the look of one of the author's paragraphs, without what belongs to that paragraph alone."""
    properties = properties_of(paragraph)
    properties = element("w:pPr") if properties is None else deepcopy(properties)
    remove(properties, "w:sectPr", "w:pPrChange", "w:rPr", "w:pageBreakBefore", "w:framePr", "w:keepNext", "w:cnfStyle")
    return TextLook(properties, font)


def look_at(marker: Element, surrounding: TextLook, styles: Styles, captions: Mapping[str, AuthorsCaption]) -> Look:
    """Return the look for blocks at a marker, whose placeholder stood in text with the look `surrounding`."""
    body = _body(surrounding, styles)
    width, height = _room(marker)
    subheading = _subheading(marker, body, styles)
    return Look(
        width=max(width, _LEAST_ROOM),
        height=max(height, _LEAST_ROOM),
        font_size=styles.font_size(body.paragraph, body.font),
        body=body,
        headings=dict.fromkeys((0, 1, 2), subheading),
        captions={kind: _caption(kind, captions.get(kind), body, styles) for kind in _CAPTION_STYLES},
    )


# Styles


def _outside_lists(look: TextLook, styles: Styles) -> TextLook:
    if not styles.is_in_list(look.paragraph):
        return look
    return look.changed(element("w:numPr", element("w:numId", val=0)))


def _body(surrounding: TextLook, styles: Styles) -> TextLook:
    """Return the look of running text. It has the placeholder's typeface and size, but not its colour or boldness."""
    if styles.heading_level(surrounding.paragraph) or styles.is_caption(surrounding.paragraph):
        return TextLook(element("w:pPr"), element("w:rPr"))
    properties = deepcopy(surrounding.paragraph)
    remove(properties, "w:jc[@w:val='center']")  # an author centres the placeholder of a figure, but not sentences
    kept = (tag("w:rFonts"), tag("w:sz"), tag("w:szCs"))
    font = element("w:rPr", *(deepcopy(child) for child in surrounding.font if child.tag in kept))
    return _outside_lists(TextLook(properties, font), styles)


def _subheading(marker: Element, body: TextLook, styles: Styles) -> TextLook:
    """Return the look of a heading one level below that of the author's section."""
    earlier = reversed(marker.xpath("preceding::w:p/w:pPr", namespaces=NAMESPACES))
    level = next(filter(None, map(styles.heading_level, earlier)), 1)
    style_id = styles.id_of(f"heading {min(level + 1, _DEEPEST_HEADING)}")
    if style_id:
        return styled(style_id).changed(element("w:keepNext"))
    return body.changed(element("w:keepNext"), element("w:ind", firstLine=0)).with_font(element("w:b"))


def _caption(kind: str, example: AuthorsCaption | None, body: TextLook, styles: Styles) -> CaptionLook:
    """Return the look of the author's own captions, or else of the style for captions, or else of centred text."""
    if example is None:
        style_id = styles.id_of(*_CAPTION_STYLES[kind])
        look = styled(style_id) if style_id else body.changed(element("w:ind", firstLine=0))
        if not styles.setting(look.paragraph, "w:jc") or not style_id:
            look = look.changed(element("w:jc", val="center"))  # as the table or the picture is
        return CaptionLook(_outside_lists(look, styles), f"{kind} ", look.font)

    text = example.text
    label = text.text[: example.start].lstrip(f" \t\n{OBJECT}")
    separator = _SEPARATOR.match(text.text, example.end)
    has_words = separator is not None and separator.end() < len(text.text)
    font = text.font_at(separator.end() if separator and has_words else example.start)
    return CaptionLook(
        text=_outside_lists(text_look(text.paragraph, font), styles),
        label=label if _ENGLISH_LABEL.fullmatch(label) else f"{kind} ",  # the inserted sentences are in English
        label_font=text.font_at(example.start - len(label)),
        separator=separator[0] if separator and has_words else ". ",
    )


# Room


def _length(parent: Element | None, path: str, attribute: str, default: int = 0) -> int:
    match = re.fullmatch(r"-?([0-9]{1,9}(?:\.[0-9]+)?)(pt|in|cm|mm|pc|pi|)", value_at(parent, path, attribute))
    return round(float(match[1]) * _TWIPS_PER_UNIT[match[2]]) if match else default


def _room(inner: Element) -> tuple[int, int]:
    """Return the width and the height of the text at an element."""
    container = ancestor(inner, "w:tc", "w:txbxContent")
    if container is None:
        return _room_in_section(inner)
    outer_width, height = _room(container)
    if container.tag == tag("w:tc"):
        return _cell_width(container, outer_width) - 2 * _CELL_MARGIN, height

    extent = find(ancestor(container, "wp:anchor", "wp:inline"), "wp:extent")
    if extent is not None and extent.get("cx", "").isdecimal():
        return int(extent.get("cx")) // EMUS_PER_TWIP - 2 * _TEXT_BOX_MARGIN, height
    return outer_width, height


def _room_in_section(inner: Element) -> tuple[int, int]:
    # The properties of a section are stored at its end.
    sections = inner.xpath("following::w:sectPr[not(parent::w:sectPrChange)][1]", namespaces=NAMESPACES)
    section = sections[0] if sections else None

    def margins(*sides: str) -> int:
        return sum(_length(section, "w:pgMar", side, _DEFAULT_MARGIN) for side in sides)

    height = _length(section, "w:pgSz", "h", _DEFAULT_PAGE_HEIGHT) - margins("top", "bottom")
    width = _length(section, "w:pgSz", "w", _DEFAULT_PAGE_WIDTH) - margins("left", "right")
    width -= _length(section, "w:pgMar", "gutter")

    unequal_columns = [] if section is None else section.findall("w:cols/w:col", NAMESPACES)
    if len(unequal_columns) > 1:
        return min(_length(column, ".", "w", width) for column in unequal_columns), height
    count = max(1, _length(section, "w:cols", "num"))
    gaps = (count - 1) * _length(section, "w:cols", "space", _DEFAULT_COLUMN_GAP)
    return (width - gaps) // count, height


def _cell_width(cell: Element, outer_width: int) -> int:
    """Return the width of a cell: the one that it states, or that of its columns, or else an equal share."""
    stated = _length(cell, "w:tcPr/w:tcW", "w")
    if stated and value_at(cell, "w:tcPr/w:tcW", "type") == "dxa":
        return stated

    table: Element = ancestor(cell, "w:tbl")
    grid = [_length(column, ".", "w") for column in table.findall("w:tblGrid/w:gridCol", NAMESPACES)]
    first = _columns_spanned(cell.itersiblings(tag("w:tc"), preceding=True))
    from_grid = sum(grid[first : first + _columns_spanned([cell])])
    return min(from_grid, outer_width) or outer_width // len(cell.getparent().findall("w:tc", NAMESPACES))


def _columns_spanned(cells: Iterable[Element]) -> int:
    return sum(_length(cell, "w:tcPr/w:gridSpan", "val", default=1) for cell in cells)
