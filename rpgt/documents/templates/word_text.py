"""The text of a paragraph in Word, which is spread over many elements, and changes to it.

Word cuts a paragraph into runs wherever the font, the spelling check or the editing session changes, and may wrap runs
in a link, a tracked insertion or a content control. `ParagraphText` joins the text, and remembers where each part is.
"""

from collections.abc import Container, Iterator
from copy import deepcopy
from typing import NamedTuple

from rpgt.documents.templates.placeholders import HIDDEN, OBJECT, Edit
from rpgt.documents.word_package import Package
from rpgt.documents.word_xml import NAMESPACES, Element, ancestor, element, find, remove, set_text, tag, value_at

# Elements that stand for a placeholder while the document is being filled. They are never saved.
INLINE_MARKER = "rpgt-inline"
BLOCKS_MARKER = "rpgt-blocks"

_TEXTS = {tag("w:t"), tag("m:t")}
_CHARACTERS = {  # elements that show as one character
    tag("w:tab"): "\t",
    tag("w:ptab"): "\t",
    tag("w:br"): "\n",
    tag("w:cr"): "\n",
    tag("w:noBreakHyphen"): "-",
    tag("w:softHyphen"): "\N{SOFT HYPHEN}",
    tag("w:sym"): HIDDEN,
    tag("w:footnoteReference"): HIDDEN,
    tag("w:endnoteReference"): HIDDEN,
    INLINE_MARKER: HIDDEN,
    **dict.fromkeys(map(tag, ("w:drawing", "w:pict", "w:object", "mc:AlternateContent")), OBJECT),
}
_DELETED = ("w:del", "w:moveFrom")  # tracked changes that remove text
_PROPERTIES = set(map(tag, ("w:pPr", "w:rPr", "w:sdtPr", "w:sdtEndPr", "w:smartTagPr", "w:customXmlPr")))
_NOT_TEXT = _PROPERTIES | set(map(tag, _DELETED))
_WITHOUT_CONTENT = set(map(tag, ("w:bookmarkStart", "w:bookmarkEnd", "w:proofErr", "w:lastRenderedPageBreak")))
_WRAPPERS = set(map(tag, ("w:p", "w:r", "w:hyperlink", "w:ins", "w:moveTo", "w:sdt", "w:sdtContent", "w:smartTag")))


def is_shown(inner: Element) -> bool:
    """Return whether an element is neither deleted, nor in the spare copy of a text box that old programs read."""
    return ancestor(inner, "mc:Fallback", *_DELETED) is None


def paragraphs_in(root: Element) -> list[Element]:
    """Return the paragraphs of a part in reading order, including those in tables and text boxes."""
    return [paragraph for paragraph in root.iter(tag("w:p")) if is_shown(paragraph)]


class Piece(NamedTuple):
    """A part of a paragraph's text. `source` is None for a bracket or an edge of an equation, which has no element."""

    source: Element | None
    start: int
    end: int


class ParagraphText:
    """The `text` of a paragraph at one moment. The text of the elements in `hidden` cannot be found in it."""

    def __init__(self, paragraph: Element, hidden: Container[Element] = ()) -> None:
        self.paragraph = paragraph
        self.pieces: list[Piece] = []
        self.text = ""
        for source, text in _texts_in(paragraph):
            self.pieces.append(Piece(source, len(self.text), len(self.text) + len(text)))
            self.text += HIDDEN * len(text) if source in hidden else text

    def pieces_between(self, start: int, end: int) -> list[Piece]:
        """Return the pieces that hold the characters from `start` up to `end`."""
        return [piece for piece in self.pieces if max(piece.start, start) < min(piece.end, end)]

    def font_at(self, position: int) -> Element:
        """Return a copy of the w:rPr of the run that holds a character, without its tracked changes."""
        sources = [piece.source for piece in self.pieces_between(position, position + 1) if piece.source is not None]
        font = find(sources[0].getparent(), "w:rPr") if sources else None
        font = element("w:rPr") if font is None else deepcopy(font)
        remove(font, "w:rPrChange", "w:ins")
        return font

    def apply(self, edit: Edit) -> None:
        """Make an edit, whose text joins the run in which it starts. Several edits must be made from right to left."""
        new_text = edit.text
        for source, start, _ in self.pieces_between(edit.start, edit.end):
            if source is None:
                continue
            if source.tag in _TEXTS:
                set_text(source, source.text[: max(0, edit.start - start)] + new_text + source.text[edit.end - start :])
                new_text = ""
            else:
                source.getparent().remove(source)

    def replace_by_marker(self, start: int, end: int, marker: Element, package: Package) -> None:
        """Put an element between two runs, in place of some text. Several must be placed from right to left."""
        first = self.pieces_between(start, end)[0]
        first_text: Element = first.source
        self.apply(Edit(start, end, ""))

        cut = start - first.start
        rest = deepcopy(first_text)
        set_text(rest, first_text.text[cut:])
        set_text(first_text, first_text.text[:cut])
        first_text.addnext(marker)
        if rest.text:
            marker.addnext(rest)
        _lift(marker, package)

        # Word would refill a content control that is bound to data, and so bring the placeholder back.
        for control in marker.iterancestors(tag("w:sdt")):
            remove(control, "w:sdtPr/{*}dataBinding", "w:sdtPr/w:showingPlcHdr", "w:sdtPr/w:text")


def _texts_in(parent: Element) -> Iterator[tuple[Element | None, str]]:
    for child in parent:
        if child.tag in _TEXTS:
            yield child, child.text or ""
        elif child.tag in _CHARACTERS:
            yield child, _CHARACTERS[child.tag]
        elif child.tag == tag("m:d"):  # brackets in an equation
            yield None, _bracket(child, "m:begChr", "(")
            yield from _texts_in(child)
            yield None, _bracket(child, "m:endChr", ")")
        elif child.tag == tag("m:oMath"):
            yield None, OBJECT
            yield from _texts_in(child)
            yield None, OBJECT
        elif child.tag == tag("m:e") and parent.tag == tag("m:eqArr"):  # a line of an equation
            yield from _texts_in(child)
            yield None, "\n"
        elif child.tag not in _NOT_TEXT:
            yield from _texts_in(child)


def _bracket(brackets: Element, name: str, default: str) -> str:
    setting = find(brackets, f"m:dPr/{name}")
    return default if setting is None else str(setting.get(tag("m:val"), default))


def _lift(marker: Element, package: Package) -> tuple[Element, Element]:
    """Cut the marker's parent in two, and put the marker between the halves. Return the halves."""
    first = marker.getparent()
    second = first.makeelement(first.tag, {} if first.tag == tag("w:p") else first.attrib)  # a w:p has its own id
    second.extend(deepcopy(child) for child in first if child.tag in _PROPERTIES or child.tag == tag("m:rPr"))
    remove(second, "w:sdtPr/w:id")
    for copied in second.iter():
        if copied.get(tag("w:id")) is not None:  # a tracked change
            copied.set(tag("w:id"), str(package.new_id()))

    second.extend(list(marker.itersiblings()))
    first.addnext(marker)
    marker.addnext(second)
    return first, second


def _has_content(part: Element) -> bool:
    """Return whether a paragraph, or a part of one, holds more than spaces and invisible marks."""
    if part.tag in _WRAPPERS:
        return any(map(_has_content, part))
    if part.tag == tag("w:t"):
        return bool((part.text or "").strip())
    return part.tag not in _PROPERTIES | _WITHOUT_CONTENT | {tag("w:tab")}


def split_paragraph_at(marker: Element, package: Package) -> Element:
    """Move a marker out of its paragraph, which is cut in two, and return the second half.

    A half that has nothing to show is dropped from the document.
    """
    while marker.getparent().tag != tag("w:p"):
        _lift(marker, package)
    before, after = _lift(marker, package)

    remove(before, "w:pPr/w:sectPr")  # a section break belongs to the end of its paragraph
    if _has_content(before):
        remove(after, "w:pPr/w:pageBreakBefore")
    else:
        _drop(before, unless="w:pPr/w:pageBreakBefore")

    if not _has_content(after):
        _drop(after, unless="w:pPr/w:sectPr")
        return after
    text = ParagraphText(after)
    text.apply(Edit(0, len(text.text) - len(text.text.lstrip(" ")), ""))
    if before.getparent() is not None and value_at(after, "w:pPr/w:numPr/w:numId"):
        after.find("w:pPr/w:numPr/w:numId", NAMESPACES).set(tag("w:val"), "0")  # it is no new item of the list
    return after


def _drop(paragraph: Element, unless: str) -> None:
    """Remove an empty paragraph but keep its bookmarks, unless it has a property that the pages depend on."""
    if find(paragraph, unless) is not None:
        return
    for bookmark in list(paragraph.iter(tag("w:bookmarkStart"), tag("w:bookmarkEnd"))):
        paragraph.addprevious(bookmark)
    paragraph.getparent().remove(paragraph)


def remove_empty_runs(paragraph: Element) -> None:
    """Remove the runs that placeholders have left without text."""
    for text in list(paragraph.iter(*_TEXTS)):
        if not text.text:
            text.getparent().remove(text)
    for run in list(paragraph.iter(tag("w:r"), tag("m:r"))):
        if all(child.tag in (tag("w:rPr"), tag("m:rPr")) for child in run):
            run.getparent().remove(run)
