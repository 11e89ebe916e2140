"""A manuscript in Word as a template.

It is filled in three steps:

1. Each placeholder is replaced by a marker element. For blocks, its paragraph is cut in two around the marker.
2. `word_numbers` goes through the document, and numbers the blocks together with the author's own material.
3. Each marker is replaced by its filling, which `word_blocks` writes in the author's styles.
"""

import re
from collections.abc import Iterator, Sequence
from copy import deepcopy
from pathlib import Path
from typing import NamedTuple

from lxml import etree

from rpgt.documents.document import Block, Line, Math, Run, is_decimal, kind_of, plain, runs, with_minus
from rpgt.documents.numbering import fill_in_references, gets_number
from rpgt.documents.templates.placeholders import Blocks, Filling, Inline, Mark, Placeholder, blocks_of, marks_in
from rpgt.documents.templates.word_look import look_at, text_look
from rpgt.documents.templates.word_numbers import WordNumbers
from rpgt.documents.templates.word_places import places_in
from rpgt.documents.templates.word_styles import Styles
from rpgt.documents.templates.word_text import (
    BLOCKS_MARKER,
    INLINE_MARKER,
    ParagraphText,
    remove_empty_runs,
    split_paragraph_at,
)
from rpgt.documents.word_blocks import BlockWriter, Look, TextLook, may_be_cut_off
from rpgt.documents.word_package import Package
from rpgt.documents.word_xml import (
    NAMESPACES,
    Element,
    ancestor,
    blank_line,
    element,
    remove,
    set_text,
    tag,
    text_run,
    with_properties,
)
from rpgt.errors import Problems, listed, warn

_OTHER_TEXT_PARTS = ("footnotes", "endnotes", "header", "footer")  # comments are not filled
_POWER_OF_TEN = re.compile(r"(?P<mantissa>-?[0-9.]+) ?\\times ?10\^\{(?P<exponent>-?[0-9]+)\}")
_INFINITIES = {r"\infty": "∞", r"-\infty": "−∞"}


class _Site(NamedTuple):
    """A placeholder, and where it is in the XML."""

    placeholder: Placeholder
    text: ParagraphText
    mark: Mark


class _Marked(NamedTuple):
    """A marker that stands for a filling, and the look of the text that it has replaced."""

    marker: Element
    filling: Filling
    look: TextLook


class WordTemplate:
    """A .docx file with placeholders. See `placeholders.Template`."""

    def __init__(self, path: Path, content: bytes, output: Path) -> None:
        self._path = path
        self._content = content
        self._output = output
        self.placeholders = [site.placeholder for site in _Manuscript(path, content).sites]

    def filled(self, fillings: Sequence[Filling]) -> dict[Path, str | bytes]:
        """Return the content of the output, given one filling for each placeholder."""
        return {self._output: _Manuscript(self._path, self._content).filled(fillings)}


class _Manuscript:
    """The XML of a template, which is changed as it is filled."""

    def __init__(self, path: Path, content: bytes) -> None:
        self._path = path
        self._package = Package(content, str(path))
        self._roots = [self._package.document]
        for part in _OTHER_TEXT_PARTS:
            self._roots += self._package.related(part)
        self._places = {paragraph: place for root in self._roots for paragraph, place in places_in(root).items()}
        self.sites = self._find_sites()

    def _find_sites(self) -> list[_Site]:
        sites = []
        problems = Problems()
        for paragraph, place in self._places.items():
            text = ParagraphText(paragraph)
            for mark in marks_in(text.text):
                placeholder = Placeholder(mark.words, text.text[mark.start : mark.end], f"{self._path}: {place}")
                if mark.fault:
                    problems.add(placeholder.place, mark.fault)
                elif any(piece.source is None for piece in text.pieces_between(mark.start, mark.end)):
                    message = f"the equation editor has made brackets of {placeholder.text}; type it after the equation"
                    problems.add(placeholder.place, message)
                sites.append(_Site(placeholder, text, mark))
        problems.raise_if_any()
        return sites

    def filled(self, fillings: Sequence[Filling]) -> bytes:
        """Fill the placeholders, and return the content of the file. This can be done only once."""
        filled_sites = list(zip(self.sites, fillings, strict=True))
        _require_room_for_blocks([site for site, filling in filled_sites if isinstance(filling, Blocks)])
        text_boxes = {box: etree.tostring(box) for root in self._roots for box in _text_boxes_with_copies(root)}
        all_marked = self._place_markers(filled_sites)

        styles = Styles(self._package)
        numbers = WordNumbers(self._path, self._roots, styles)
        blocks_by_marker = {marker: filling.blocks for marker, filling, _ in all_marked if isinstance(filling, Blocks)}
        numbers.run_on(blocks_by_marker, self._places)
        fill_in_references(blocks_of(fillings))

        # All the looks are taken first, so that they depend on the author's text and not on earlier fillings.
        looks = {
            marker: look_at(marker, look, styles, numbers.captions)
            for marker, _, look in all_marked
            if marker in blocks_by_marker
        }
        for site, (marker, _, _) in zip(self.sites, all_marked):
            if marker in looks:
                _warn_if_too_wide(site.placeholder, blocks_by_marker[marker], looks[marker])

        writer = BlockWriter(self._package, numbers.counters)
        for marker, filling, look in all_marked:
            if isinstance(filling, Inline):
                _replace(marker, list(_inline_elements(filling.line, marker, look.font, writer)))
            else:
                _replace_by_blocks(marker, writer.elements(filling.blocks, looks[marker]))
        writer.finish()

        for box, xml in text_boxes.items():
            if etree.tostring(box) != xml:
                self._update_copy_of(box)
        return self._package.saved()

    def _place_markers(self, filled_sites: list[tuple[_Site, Filling]]) -> list[_Marked]:
        all_marked = []
        for (_, text, mark), filling in reversed(filled_sites):  # so that the positions of the others stay valid
            marker = etree.Element(INLINE_MARKER if isinstance(filling, Inline) else BLOCKS_MARKER)
            all_marked.append(_Marked(marker, filling, text_look(text.paragraph, text.font_at(mark.start))))
            text.replace_by_marker(mark.start, mark.end, marker, self._package)
        for site, _ in filled_sites:
            remove_empty_runs(site.text.paragraph)

        all_marked.reverse()
        for (marker, filling, _), (site, _) in zip(all_marked, filled_sites):
            if isinstance(filling, Blocks):
                second_half = split_paragraph_at(marker, self._package)
                self._places[second_half] = self._places[site.text.paragraph]
        return all_marked

    def _update_copy_of(self, box: Element) -> None:
        """Bring up to date the second copy of a text box, which Word stores for older programs."""
        content = deepcopy(box)
        remove(content, ".//w:bookmarkStart", ".//w:bookmarkEnd", ".//w:sdtPr/w:id")
        for drawing in content.iter(tag("wp:docPr")):
            drawing.set("id", str(self._package.new_id()))
        for change in content.iter(tag("w:ins"), tag("w:del"), tag("w:rPrChange"), tag("w:pPrChange")):
            change.set(tag("w:id"), str(self._package.new_id()))

        alternatives: Element = ancestor(box, "mc:AlternateContent")
        boxes = alternatives.findall("mc:Choice//w:txbxContent", NAMESPACES)
        copies = alternatives.findall("mc:Fallback//w:txbxContent", NAMESPACES)
        if len(copies) == len(boxes):
            copies[boxes.index(box)][:] = list(content)
        else:
            remove(alternatives, "mc:Fallback")


def _text_boxes_with_copies(root: Element) -> list[Element]:
    return list(root.xpath("//mc:Choice[../mc:Fallback]//w:txbxContent", namespaces=NAMESPACES))


def _require_room_for_blocks(sites: list[_Site]) -> None:
    problems = Problems()
    for placeholder, text, mark in sites:
        first_text: Element = text.pieces_between(mark.start, mark.end)[0].source
        if ancestor(first_text, "w:body") is None:
            obstacle = "a header, a footer or a note"
        elif ancestor(first_text, "m:oMath") is not None:
            obstacle = "an equation"
        else:
            continue
        problems.add(
            placeholder.place,
            f"{placeholder.text} cannot stand in {obstacle}, where only a value can; put it in a paragraph of the text",
        )
    problems.raise_if_any()


def _warn_if_too_wide(placeholder: Placeholder, blocks: list[Block], look: Look) -> None:
    too_wide = [block for block in filter(gets_number, blocks) if may_be_cut_off(block, look)]
    if too_wide:
        names = listed(f"{kind_of(block)} {block.number}" for block in too_wide)
        warn(
            f"{placeholder.place}: the text is too narrow here for {names}. A smaller font was used, but a formula may "
            "still be cut off, above all in LibreOffice; check the output, or give the placeholder the full page width"
        )


def _replace(marker: Element, elements: list[Element]) -> None:
    for new in elements:
        marker.addprevious(new)
    marker.getparent().remove(marker)


def _replace_by_blocks(marker: Element, elements: list[Element]) -> None:
    """Put paragraphs and tables at a marker. Word merges tables that touch, and needs a paragraph to end a cell."""
    tags = (tag("w:p"), tag("w:tbl"), tag("w:sdt"), BLOCKS_MARKER)
    previous = next(marker.itersiblings(*tags, preceding=True), None)
    following = next(marker.itersiblings(*tags), None)
    if not elements:
        elements = [blank_line(1)]
    if not _is_paragraph(elements[0]) and previous is not None and not _is_paragraph(previous):
        elements = [blank_line(1), *elements]
    if not _is_paragraph(elements[-1]) and not _is_paragraph(following):
        elements = [*elements, blank_line(1)]
    _replace(marker, elements)


def _is_paragraph(node: Element | None) -> bool:
    return node is not None and node.tag == tag("w:p")


# Values


def _inline_elements(line: Line, marker: Element, font: Element, writer: BlockWriter) -> Iterator[Element]:
    """Yield what shows a line at a marker. A number is written as text, so that it has the font of its sentence."""
    in_equation = ancestor(marker, "m:oMath") is not None
    for run in runs(line):
        parts = _base_and_exponent(run)
        if parts is None and in_equation:
            yield _maths_run(plain(run), font)
        elif parts is None:
            yield from writer.inline(run, font)
        elif in_equation:
            yield from _number_in_equation(*parts, font)
        else:
            base, exponent = parts
            yield text_run(base, font)
            if exponent:
                yield text_run(exponent, with_properties(font, element("w:vertAlign", val="superscript")))


def _base_and_exponent(run: Run) -> tuple[str, str] | None:
    """Return the text of a number, and its superscript if it has one. Return None for anything but a number."""
    if is_decimal(run):
        return with_minus(plain(run)), ""
    if not isinstance(run, Math):
        return None
    if run.tex in _INFINITIES:
        return _INFINITIES[run.tex], ""
    if power := _POWER_OF_TEN.fullmatch(run.tex):
        return f"{with_minus(power['mantissa'])}\xa0×\xa010", with_minus(power["exponent"])
    return None


def _maths_run(text: str, font: Element) -> Element:
    holder = element("m:t")
    set_text(holder, text)
    return element("m:r", deepcopy(font), holder)


def _number_in_equation(base: str, exponent: str, font: Element) -> list[Element]:
    if not exponent:
        return [_maths_run(base, font)]
    mantissa = base.replace("\xa0", "").removesuffix("10")
    power = element("m:sSup", element("m:e", _maths_run("10", font)), element("m:sup", _maths_run(exponent, font)))
    return [_maths_run(mantissa, font), power]
