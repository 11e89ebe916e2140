"""A document as a Word file, with equations and tables that can be edited in Word.

The file starts as pandoc's empty document, whose styles are changed to give the look of a manuscript. `word_blocks`
then writes the blocks into it.
"""

from lxml import etree

from rpgt.documents.document import Block
from rpgt.documents.word_blocks import BlockWriter, CaptionLook, Look, styled
from rpgt.documents.word_package import Package
from rpgt.documents.word_pandoc import formulas_as_docx
from rpgt.documents.word_xml import NAMESPACES, Element, blank_line, element, find, tag, with_properties

# An A4 page and its margins, in twips.
_PAGE_WIDTH = 11906
_PAGE_HEIGHT = 16838
_SIDE_MARGIN = 1200
_TOP_MARGIN = 1300  # and the bottom one
_HEADER_DISTANCE = 700

_FONT = "Cambria"
_FONT_SIZE = 11  # points
_HEADING_STYLES = {0: "Title", 1: "Heading1", 2: "Heading2"}  # by level
_HEADING_SIZES = {"Title": 18, "Heading1": 13, "Heading2": 11}  # points


def document(blocks: list[Block]) -> bytes:
    """Return the content of a .docx file that holds these blocks."""
    package = Package(formulas_as_docx([]), "pandoc's output")
    for styles in package.related("styles"):
        _restyle(styles)

    writer = BlockWriter(package)
    elements = writer.elements(blocks, _look())
    if not elements or elements[-1].tag != tag("w:p"):
        elements.append(blank_line(1))  # a document must end in a paragraph
    package.document.find("w:body", NAMESPACES)[:] = [*elements, _a4_section()]
    writer.finish()
    etree.cleanup_namespaces(package.document)  # declare each once, and not in every element
    return package.saved()


def _look() -> Look:
    captions = {}
    for kind, style in (("Table", "TableCaption"), ("Figure", "ImageCaption")):
        centred = styled(style).changed(element("w:jc", val="center"))
        captions[kind] = CaptionLook(centred, f"{kind} ", centred.font)
    return Look(
        width=_PAGE_WIDTH - 2 * _SIDE_MARGIN,
        height=_PAGE_HEIGHT - 2 * _TOP_MARGIN,
        font_size=_FONT_SIZE,
        body=styled("BodyText"),
        headings={level: styled(style) for level, style in _HEADING_STYLES.items()},
        captions=captions,
    )


def _a4_section() -> Element:
    margins = {"top": _TOP_MARGIN, "right": _SIDE_MARGIN, "bottom": _TOP_MARGIN, "left": _SIDE_MARGIN}
    return element(
        "w:sectPr",
        element("w:pgSz", w=_PAGE_WIDTH, h=_PAGE_HEIGHT),
        element("w:pgMar", **margins, header=_HEADER_DISTANCE, footer=_HEADER_DISTANCE, gutter=0),
    )


def _restyle(styles: Element) -> None:
    """Use black Cambria in place of the fonts and colours of pandoc's theme, and smaller headings."""
    for fonts in list(styles.iter(tag("w:rFonts"))):
        if fonts.get(tag("w:asciiTheme")):
            fonts.getparent().replace(fonts, element("w:rFonts", ascii=_FONT, hAnsi=_FONT))
    for colour in list(styles.iter(tag("w:color"))):
        if colour.get(tag("w:themeColor")):
            colour.getparent().replace(colour, element("w:color", val="000000"))

    _change_font(find(styles, "w:docDefaults/w:rPrDefault/w:rPr"), element("w:sz", val=2 * _FONT_SIZE))
    for style, points in _HEADING_SIZES.items():
        font = find(styles, f"w:style[@w:styleId='{style}']/w:rPr")
        _change_font(font, element("w:b", val=int(style != "Title")), element("w:sz", val=2 * points))


def _change_font(font: Element | None, *changes: Element) -> None:
    if font is not None:
        font.getparent().replace(font, with_properties(font, *changes))
