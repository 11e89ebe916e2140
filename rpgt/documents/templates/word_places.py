"""The place of a paragraph in a Word file, in words that let an author find it."""

from rpgt.documents.templates.placeholders import HIDDEN, OBJECT
from rpgt.documents.templates.word_text import ParagraphText, paragraphs_in
from rpgt.documents.word_xml import Element, ancestor, tag

_QUOTED_CHARACTERS = 30  # of the start of a paragraph
_MARGINS = {tag("w:hdr"): "header", tag("w:ftr"): "footer"}
_NOTES = {tag("w:footnote"): "footnote", tag("w:endnote"): "endnote"}


def places_in(root: Element) -> dict[Element, str]:
    """Return the place of each paragraph of a part, such as "table 2, row 1, column 3" or "footnote 2"."""
    if root.tag in _MARGINS:
        return dict.fromkeys(paragraphs_in(root), _MARGINS[root.tag])
    if root.tag == tag("w:document"):
        return _places_in_body(root)

    notes = [note for note in root.iterchildren(*_NOTES) if note.get(tag("w:type"), "normal") == "normal"]
    places = dict.fromkeys(paragraphs_in(root), "the separator of the notes")
    for number, note in enumerate(notes, start=1):
        places |= dict.fromkeys(paragraphs_in(note), f"{_NOTES[note.tag]} {number}")
    return places


def _places_in_body(document: Element) -> dict[Element, str]:
    tables = [table for table in document.iter(tag("w:tbl")) if ancestor(table, "w:tc", "w:txbxContent") is None]
    table_numbers = {table: number for number, table in enumerate(tables, start=1)}
    places = {}
    count = 0
    for paragraph in paragraphs_in(document):
        cells = list(paragraph.iterancestors(tag("w:tc")))
        if ancestor(paragraph, "w:txbxContent") is not None:
            places[paragraph] = f"a text box, in the paragraph that begins {_opening(paragraph)}"
        elif cells:
            places[paragraph] = _place_of_cell(cells, table_numbers)
        else:
            count += 1
            places[paragraph] = f"paragraph {count}, which begins {_opening(paragraph)}"
    return places


def _place_of_cell(cells: list[Element], table_numbers: dict[Element, int]) -> str:
    """Describe a cell, which is first in `cells`. The others are the cells around it, if its table is nested."""
    steps = []
    for cell in reversed(cells):
        table = ancestor(cell, "w:tbl")
        name = f"table {table_numbers[table]}" if table in table_numbers else "inner table"
        steps.append(f"{name}, row {_position(ancestor(cell, 'w:tr'))}, column {_position(cell)}")
    return ", ".join(steps)


def _position(item: Element) -> int:
    return 1 + len(list(item.itersiblings(item.tag, preceding=True)))


def _opening(paragraph: Element) -> str:
    text = " ".join(ParagraphText(paragraph).text.replace(OBJECT, "").replace(HIDDEN, "").split())
    if len(text) > _QUOTED_CHARACTERS:
        text = text[:_QUOTED_CHARACTERS].rstrip() + "…"
    return f"“{text}”"
