"""Word's XML: its names, and the making and changing of its elements.

In that XML, w:p is a paragraph, w:r a run of text in one font, w:t the text of a run, and w:tbl, w:tr and w:tc are a
table, a row and a cell. Names with m: are maths. A name that ends in Pr holds the properties of its parent. Lengths are
in twips (twentieths of a point), and font sizes in half points. The standard is ECMA-376.
"""

from copy import deepcopy
from functools import cache
from typing import Any, TypeAlias

from lxml import etree

Element: TypeAlias = Any  # an element of lxml, which has no type annotations

TWIPS_PER_POINT = 20
EMUS_PER_TWIP = 635  # the sizes of drawings are in "English metric units"

NAMESPACES = {
    "w": "http://schemas.openxmlformats.org/wordprocessingml/2006/main",
    "m": "http://schemas.openxmlformats.org/officeDocument/2006/math",
    "r": "http://schemas.openxmlformats.org/officeDocument/2006/relationships",
    "wp": "http://schemas.openxmlformats.org/drawingml/2006/wordprocessingDrawing",
    "a": "http://schemas.openxmlformats.org/drawingml/2006/main",
    "pic": "http://schemas.openxmlformats.org/drawingml/2006/picture",
    "mc": "http://schemas.openxmlformats.org/markup-compatibility/2006",
    "xml": "http://www.w3.org/XML/1998/namespace",
}

# Word may refuse a file in which properties are not in the order of the standard.
_ORDER_OF_PROPERTIES = {
    "pPr": """pStyle keepNext keepLines pageBreakBefore framePr widowControl numPr suppressLineNumbers pBdr shd tabs
        suppressAutoHyphens kinsoku wordWrap overflowPunct topLinePunct autoSpaceDE autoSpaceDN bidi adjustRightInd
        snapToGrid spacing ind contextualSpacing mirrorIndents suppressOverlap jc textDirection textAlignment
        textboxTightWrap outlineLvl divId cnfStyle rPr sectPr pPrChange""",
    "rPr": """rStyle rFonts b bCs i iCs caps smallCaps strike dstrike outline shadow emboss imprint noProof snapToGrid
        vanish webHidden color spacing w kern position sz szCs highlight u effect bdr shd fitText vertAlign rtl cs em
        lang eastAsianLayout specVanish oMath""",
}


@cache
def tag(name: str) -> str:
    """Return the full form of a name such as "w:p", as lxml spells it."""
    prefix, local_name = name.split(":")
    return f"{{{NAMESPACES[prefix]}}}{local_name}"


def element(name: str, /, *children: Element, **attributes: object) -> Element:
    """Return a new element. Its attributes are in the namespace w:."""
    prefix = name.split(":")[0]
    new = etree.Element(tag(name), nsmap={prefix: NAMESPACES[prefix]})
    for attribute, value in attributes.items():
        new.set(tag(f"w:{attribute}"), str(value))
    new.extend(children)
    return new


def find(parent: Element | None, path: str) -> Element | None:
    """Return the first element at a path such as "w:pPr/w:pStyle", or None."""
    return None if parent is None else parent.find(path, NAMESPACES)


def value_at(parent: Element | None, path: str, attribute: str = "val") -> str:
    """Return an attribute of the first element at a path, or "" if there is none."""
    holder = find(parent, path)
    return "" if holder is None else str(holder.get(tag(f"w:{attribute}"), ""))


def ancestor(inner: Element, *names: str) -> Element | None:
    """Return the nearest element around this one that has one of the names, or None."""
    return next(inner.iterancestors(*map(tag, names)), None)


def remove(parent: Element, *paths: str) -> None:
    """Remove all the elements at some paths."""
    for path in paths:
        for unwanted in parent.findall(path, NAMESPACES):
            unwanted.getparent().remove(unwanted)


def with_properties(properties: Element, *changes: Element) -> Element:
    """Return a copy of a w:pPr or a w:rPr, with some properties added or replaced."""
    changed_tags = {change.tag for change in changes}
    kept = [deepcopy(child) for child in properties if child.tag not in changed_tags]
    name = etree.QName(properties).localname
    rank = _ranks(name)
    return element(f"w:{name}", *sorted([*kept, *changes], key=lambda child: rank.get(child.tag, len(rank))))


@cache
def _ranks(name: str) -> dict[str, int]:
    return {tag(f"w:{child}"): rank for rank, child in enumerate(_ORDER_OF_PROPERTIES[name].split())}


def set_text(text_element: Element, text: str) -> None:
    """Set the text of a w:t or the like, so that Word keeps the spaces at its ends."""
    text_element.text = text
    text_element.set(tag("xml:space"), "preserve")


def run_of(content: Element, font: Element) -> Element:
    """Return a run with this content, and with a copy of the w:rPr `font`."""
    if len(font) == 0:
        return element("w:r", content)
    return element("w:r", deepcopy(font), content)


def text_run(text: str, font: Element) -> Element:
    """Return a run of text."""
    text_element = element("w:t")
    set_text(text_element, text)
    return run_of(text_element, font)


def blank_line(points: int) -> Element:
    """Return an empty paragraph of this height."""
    spacing = element("w:spacing", before=0, after=0, line=points * TWIPS_PER_POINT, lineRule="exact")
    return element("w:p", element("w:pPr", spacing))
