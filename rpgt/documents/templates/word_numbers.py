r"""The numbers of equations, tables and figures in a Word manuscript, made to run on through the inserted blocks.

Word counts with SEQ fields: each `SEQ Table` shows one more than the one before it. The switch \r restarts the count
at a number, \c repeats the last number, \h hides it, and \s restarts it in each chapter. The same counting is done
here, so that the stored results are right without F9, and stay the same after F9. A REF field repeats a bookmark around
such a number. Numbers that the author typed are left to `running_numbers`.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rpgt.documents.document import Block, Numbered, kind_of
from rpgt.documents.numbering import gets_number
from rpgt.documents.templates.placeholders import HIDDEN, OBJECT, Edit
from rpgt.documents.templates.running_numbers import RunningNumbers
from rpgt.documents.templates.typed_numbers import Setting, equation_number, kind_of_label, numbers_in_paragraph
from rpgt.documents.templates.word_fields import Field, fields_in, formatted, paragraph_of
from rpgt.documents.templates.word_styles import Styles, properties_of
from rpgt.documents.templates.word_text import BLOCKS_MARKER, ParagraphText, is_shown, paragraphs_in
from rpgt.documents.word_blocks import Counter
from rpgt.documents.word_xml import Element, ancestor, find, tag
from rpgt.errors import warn

_NUMBER_PREFIX = re.compile(r"(?:[0-9][.:–-]|(?<![A-Za-z])[A-Z][.–-]?)$")  # as in "Table 2.1" and "Table S1"
_LABEL_BEFORE_NUMBER = re.compile(rf"[\s{OBJECT}]*(?P<label>\S+?)\s*")
_NUMBER_IN_RESULT = re.compile(r"[0-9]+(?!.*[0-9])")
# LibreOffice drops the gap before a number that was typed inside an equation. "(1)" could then be an argument too.
_EQUATION_ENDING_IN_BRACKETS = re.compile(
    rf"\s*{OBJECT}[^{OBJECT}]*=[^{OBJECT}]*\((?P<number>[1-9][0-9]?)\){OBJECT}\s*"
)
_MOST_DIGITS = 4  # of a number in a field; a longer one cannot be the number of a table or an equation


class AuthorsCaption(NamedTuple):
    """One of the author's captions, with the span of its number. Inserted captions are made to look like it."""

    text: ParagraphText
    start: int
    end: int


@dataclass
class _Sequence:
    """One of Word's counters, as the author uses it for one kind."""

    name: str
    number_format: str = "ARABIC"
    is_plain: bool = True  # False if a chapter or a letter stands before its numbers


class WordNumbers:
    """The numbering of one document. `run_on` fills in the two attributes.

    Attributes
    ----------
    counters : dict
        The field for each inserted block, by the `id` of the block.
    captions : dict
        The author's first caption of each kind.
    """

    def __init__(self, template: Path, roots: list[Element], styles: Styles) -> None:
        self.counters: dict[int, Counter] = {}
        self.captions: dict[str, AuthorsCaption] = {}
        self._template = template
        self._roots = roots  # the document itself is first
        self._styles = styles
        self._numbers = RunningNumbers(template)
        self._fields = [field for root in roots for field in fields_in(root)]
        self._counts: defaultdict[str, int] = defaultdict(int)  # by the name of a sequence, in lower case
        self._sequences: dict[str, _Sequence] = {}  # by kind: the one that the author has used last
        self._changes: dict[Field, tuple[str, str]] = {}  # the old and the new result of a SEQ field
        self._typed_edits: defaultdict[Element, list[Edit]] = defaultdict(list)  # by paragraph

        self._sequence_fields: defaultdict[Element, list[Field]] = defaultdict(list)  # by paragraph
        for field in self._fields:
            # A SEQ field that names a bookmark repeats the number there, and counts nothing.
            if field.command == "SEQ" and not _names_bookmark(field):
                self._sequence_fields[paragraph_of(field)].append(field)
        self._computed_text = self._elements_of_computed_text()

    def run_on(self, blocks_by_marker: Mapping[Element, list[Block]], places: Mapping[Element, str]) -> None:
        """Give the inserted blocks their numbers, and update the author's. `places` describes each paragraph."""
        nodes = list(filter(is_shown, self._roots[0].iter(tag("w:p"), BLOCKS_MARKER)))
        for paragraph in reversed(nodes):  # blocks that come before all of the author's own join the first sequence
            for field in self._sequence_fields.get(paragraph, []):
                self._note_sequence(field)

        for node in nodes:
            if node.tag == BLOCKS_MARKER:
                for block in filter(gets_number, blocks_by_marker[node]):
                    self._insert(block)
            else:
                self._count_paragraph(node)

        for root in self._roots:
            for paragraph in paragraphs_in(root):
                self._update_typed_numbers(paragraph, places[paragraph])
        self._update_fields()
        self._numbers.warn_of_changes()
        self._warn_of_stale_lists()

    def _elements_of_computed_text(self) -> set[Element]:
        """Return the results of fields, except of references to text that the author typed, which follow that text."""
        counted = {name for field in self._fields if field.command == "SEQ" for name in field.bookmarks}
        elements = set()
        for field in self._fields:
            repeats_typed_text = field.command == "REF" and field.name not in counted and not _shows_position(field)
            if not repeats_typed_text and field.command != "HYPERLINK":
                elements.update(field.result)
        return elements

    # Inserted blocks

    def _insert(self, block: Numbered) -> None:
        self._numbers.insert(block)
        kind = kind_of(block)
        sequence = self._sequences.get(kind, _Sequence(kind))
        if not sequence.is_plain:
            sequence = _Sequence(f"rpgt{kind}")  # joining the author's would leave gaps in "Table 2.1, Table 2.2"

        instruction = rf"SEQ {sequence.name} \* {sequence.number_format}"
        if self._counts[sequence.name.lower()] + 1 != block.number:  # Word does not count typed numbers
            instruction += rf" \r {block.number}"
        self._counts[sequence.name.lower()] = block.number
        self.counters[id(block)] = Counter(instruction, formatted(block.number, sequence.number_format))

    # The author's numbers

    def _count_paragraph(self, paragraph: Element) -> None:
        for field in self._sequence_fields.get(paragraph, []):
            self._count_field(field)

        text = ParagraphText(paragraph, self._computed_text)
        typed = self._without_chapters(text)
        numbers = list(numbers_in_paragraph(typed, self._setting(paragraph), _is_beside_equation(paragraph)))
        if not numbers and (doubtful := _EQUATION_ENDING_IN_BRACKETS.fullmatch(typed)):
            self._numbers.doubtful_equations.append(doubtful["number"])
        for number in numbers:
            self._typed_edits[paragraph].append(self._numbers.typed(number))
            self.captions.setdefault(number.kind, AuthorsCaption(text, number.start, number.end))

        label = self._styles.list_label(properties_of(paragraph))
        if (kind := kind_of_label(label.partition("%")[0])) and kind != "Equation":
            self._numbers.other_style(kind, label.replace("%", ""))

    def _without_chapters(self, text: ParagraphText) -> str:
        """Return a paragraph's text. Where a field supplies the 1 of "Table 2.1", the 2 is hidden as well."""
        if text.paragraph not in self._sequence_fields:
            return text.text
        return re.sub(f"[0-9]+[.:–-](?={HIDDEN})", lambda chapter: HIDDEN * len(chapter[0]), text.text)

    def _setting(self, paragraph: Element) -> Setting:
        if self._styles.is_caption(properties_of(paragraph)):
            return Setting.CAPTION
        for neighbour in (paragraph.getprevious(), paragraph.getnext()):
            if neighbour is not None and (neighbour.tag == tag("w:tbl") or find(neighbour, ".//w:drawing") is not None):
                return Setting.BESIDE_TABLE_OR_PICTURE
        return Setting.ORDINARY

    def _note_sequence(self, field: Field) -> str | None:
        """Record a field's sequence as the present one for its kind. Return that kind, or None if it is unknown."""
        caption = _caption_around(field)
        before = caption.text.text[: caption.start]
        label = _LABEL_BEFORE_NUMBER.fullmatch(before)
        kind = kind_of_label(field.name) or (kind_of_label(label["label"]) if label else None)
        as_if_typed = f"{before}1{caption.text.text[caption.end :]}"
        if kind is None and equation_number(as_if_typed, _is_beside_equation(caption.text.paragraph)):
            kind = "Equation"
        if kind is None:
            return None

        # MathType counts with hidden fields, and writes the number in a way that cannot be seen from here.
        is_plain = field.switch("s") is None and not _NUMBER_PREFIX.search(before) and field.name.lower() != "mteqn"
        self._sequences[kind] = _Sequence(field.name, field.number_format, is_plain)
        return kind

    def _count_field(self, field: Field) -> None:
        kind = self._note_sequence(field)
        if kind is None:
            return
        name = field.name.lower()
        restart = field.switch("r") or ""
        is_repetition = field.switch("c") is not None
        if restart.isdecimal() and len(restart) <= _MOST_DIGITS:
            self._counts[name] = int(restart)
        elif not is_repetition:
            self._counts[name] += 1

        caption = _caption_around(field)
        if field.result:
            self.captions.setdefault(kind, caption)
        if not self._sequences[kind].is_plain:
            example = caption.text.text[: caption.end].replace(OBJECT, "").replace(HIDDEN, "")
            self._numbers.other_style(kind, example.rpartition("\t")[2].strip() if field.result else field.name)
            return

        number = self._counts[name]
        is_hidden = field.switch("h") is not None and not field.result
        if not is_repetition and not is_hidden:
            self._numbers.computed(kind, _number_shown_by(field), number)
        new = formatted(number, field.number_format)
        if field.shown.strip() not in (new, ""):
            self._changes[field] = (field.shown.strip(), new)
            if not field.shown.strip().isdecimal():
                self._numbers.changed_in_letters(kind, field.shown.strip(), new)

    # Updates

    def _update_typed_numbers(self, paragraph: Element, place: str) -> None:
        text = ParagraphText(paragraph, self._computed_text)
        edits = list(self._typed_edits.get(paragraph, []))
        searched = self._without_chapters(text)
        in_maths = [piece for piece in text.pieces if piece.source is not None and piece.source.tag == tag("m:t")]
        for start, end in [(edit.start, edit.end) for edit in edits] + [(piece.start, piece.end) for piece in in_maths]:
            searched = searched[:start] + HIDDEN * (end - start) + searched[end:]

        edits += self._numbers.edits_of_mentions(searched, lambda _: place)
        for edit in sorted(edits, reverse=True):
            if text.text[edit.start : edit.end] != edit.text:
                text.apply(edit)

    def _update_fields(self) -> None:
        """Store the new result in each SEQ field that has changed, and in each field that repeats it."""
        changes_by_bookmark = defaultdict(list)
        for field, (old, new) in self._changes.items():
            field.show(0, len(field.shown), new)
            for name in field.bookmarks:
                changes_by_bookmark[name.lower()].append((old, new))

        for field in self._fields:
            if field.command == "SEQ" and _names_bookmark(field):
                bookmark = field.words[2]
            elif field.command == "REF" and not _shows_position(field):
                bookmark = field.name
            else:
                bookmark = field.command  # Word allows the word REF to be left out
            for old, new in reversed(changes_by_bookmark.get(bookmark.lower(), [])):
                # If the reference was out of date already, it has some other number in place of the old one.
                number = re.search(rf"\b{re.escape(old)}(?![0-9A-Z])", field.shown) or _NUMBER_IN_RESULT.search(
                    field.shown
                )
                if number:
                    field.show(*number.span(), new)

    def _warn_of_stale_lists(self) -> None:
        names = {counter.instruction.split()[1].lower() for counter in self.counters.values()}
        if any(field.command == "TOC" and (field.switch("c") or "").lower() in names for field in self._fields):
            warn(
                f"{self._template}: the list of tables or figures needs page numbers, which only Word can work out; "
                "in the output, press Ctrl+A and then F9"
            )


def _names_bookmark(field: Field) -> bool:
    return len(field.words) > 2 and not field.words[2].startswith("\\")


def _shows_position(field: Field) -> bool:
    """Return whether a REF field shows "above", or the number of a paragraph, in place of its bookmark's text."""
    return any(field.switch(letter) is not None for letter in "nprw")


def _number_shown_by(field: Field) -> int | None:
    shown = field.shown.strip()
    if shown.isdecimal() and len(shown) <= _MOST_DIGITS:
        return int(shown)
    return None


def _caption_around(field: Field) -> AuthorsCaption:
    text = ParagraphText(paragraph_of(field))
    pieces = [piece for piece in text.pieces if piece.source in field.result]
    return AuthorsCaption(text, pieces[0].start, pieces[-1].end) if pieces else AuthorsCaption(text, 0, 0)


def _is_beside_equation(paragraph: Element) -> bool:
    """Return whether a paragraph is in the last cell of a row, and the cell before it holds an equation."""
    cell = ancestor(paragraph, "w:tc")
    if cell is None or next(cell.itersiblings(tag("w:tc")), None) is not None:
        return False
    previous = next(cell.itersiblings(tag("w:tc"), preceding=True), None)
    if previous is None:
        return False
    return any(re.search(f"[={OBJECT}]", ParagraphText(inner).text) for inner in paragraphs_in(previous))
