"""A manuscript in Markdown as a template.

Markdown has no counters, so every number in it is typed. `running_numbers` makes them run on.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

from rpgt.documents import markdown
from rpgt.documents.document import Block, Heading, Line, is_decimal, plain, runs
from rpgt.documents.forms import picture_files
from rpgt.documents.numbering import fill_in_references, gets_number
from rpgt.documents.templates.placeholders import Blocks, Edit, Filling, Inline, Mark, blocks_of
from rpgt.documents.templates.running_numbers import RunningNumbers
from rpgt.documents.templates.text_file import TextFile, hidden, warn_of_files_left_behind, with_spans_hidden
from rpgt.documents.templates.typed_numbers import Setting, TypedNumber, caption_number

_CODE_OR_COMMENT = re.compile(
    r"""
      ^[ \t>]* (?P<fence> `{3,}(?=[^`\n]*$) | ~{3,} ) .*? (?: ^[ \t>]* (?P=fence) [`~]* [ \t\r]*$ | \Z )
    | <!-- .*? -->
    | (?<![`\\]) (?P<ticks>`+) (?!`) (?: (?!\n\s*\n) . )+? (?<!`) (?P=ticks) (?!`)   # code within a paragraph
    """,
    re.VERBOSE | re.MULTILINE | re.DOTALL,
)
_MATHS = re.compile(
    r"""
      (?<!\\) \$\$ (?: (?!\n\s*\n) . )+? \$\$
    | (?<!\\) \$ (?!\s) (?: (?!\n\s*\n) [^$] )+ (?<![\s\\]) \$ (?![0-9])   # pandoc's rule, which leaves prices alone
    | \\begin\{(?P<environment>equation|align|gather)\*?\} .*? \\end\{(?P=environment)\*?\}
    """,
    re.VERBOSE | re.DOTALL,
)
_PARAGRAPH = re.compile(r"(?:^[ \t]*\S.*\n?)+", re.MULTILINE)
# A caption may follow a heading, a table or a tag of HTML without a blank line, so those count as paragraphs.
_POSSIBLE_CAPTION = re.compile(r"^[#<].*\n?|(?:^[ \t]*\|.*\n?)+|(?:^[ \t]*[^\s|].*\n?)+", re.MULTILINE)
_HEADING = re.compile(r"^(#{1,6})[ \t]", re.MULTILINE)
_DEEPEST_HEADING = 6
_FRONT_MATTER = re.compile(r"---\r?\n\w+:.*?\n(?:---|\.\.\.)\r?$", re.DOTALL | re.MULTILINE)
_LINE_PREFIX = re.compile(r"(?:[ \t>]|[-+*][ \t]|[0-9]+[.)][ \t])*")  # what puts a line in a quotation or a list
_TABLE_RULE = re.compile(r"^[ \t|:]*-{3,}[ \t:]*[|+ ][-|+: \t]*\r?$", re.MULTILINE)
_PICTURE = re.compile(r"!\[(?P<caption>(?:[^\[\]]|\[[^\[\]]*\])*)\](?:\(\s*(?P<file><[^>]*>|[^)\s]*)[^)]*\))?")
_HTML_PICTURE = re.compile(r"""<img\s[^>]*?src=["'](?P<file>[^"']*)""")
_LINK_TARGET = re.compile(r"(?<=\])\([^)]*\)|\{#[^}]*\}|<[a-z][^>\n]*>|https?://\S+")
_CAPTION_MARKUP = re.compile(r"(?:[\s>*_#]|<[^>]*>)*(?P<pandoc>(?:[Tt]able)?:\s)?[\s*_]*")  # before "Table 1."

_NUMBER = r"(?P<number>(?:[A-Z]\.?)?[0-9]{1,4}(?:\.[0-9]+)*)(?P<part>[a-z])?"
_EQUATION_NUMBERS = [
    re.compile(rf"\\tag\*?\s*\{{\s*\(?{_NUMBER}\)?\s*\}}"),
    re.compile(rf"\\(?:q?quad|eqno|hfill)\s*(?:\\text\{{)?\({_NUMBER}\)(?=\}}?\s*(?:\$|\\\\|\\end))"),
    re.compile(rf"(?:\$\$|^\$[^$\n]+\$)[ \t]*\({_NUMBER}\)(?=[ \t\r]*$)", re.MULTILINE),
]


class MarkdownTemplate:
    """A Markdown file with placeholders. See `placeholders.Template`."""

    def __init__(self, path: Path, content: bytes, output: Path) -> None:
        self._file = TextFile(path, content)
        self._output = output
        searched = _CODE_OR_COMMENT.sub(lambda match: hidden(match[0]), self._file.text)
        self._marks = self._file.marks(searched)
        self.placeholders = [self._file.placeholder(mark) for mark in self._marks]
        self._prose = with_spans_hidden(searched, [(mark.start, mark.end) for mark in self._marks])
        self._maths_spans = [match.span() for match in _MATHS.finditer(self._prose)]

    def filled(self, fillings: Sequence[Filling]) -> dict[Path, str | bytes]:
        """Return the content of the output and of its pictures, given one filling for each placeholder."""
        filled_marks = list(zip(self._marks, fillings, strict=True))
        insertions = [(mark, filling) for mark, filling in filled_marks if isinstance(filling, Blocks)]
        self._file.refuse_misplaced({mark: self._obstacle_to_blocks(mark) for mark, _ in insertions})
        edits = self._renumber(insertions)

        blocks = blocks_of(fillings)
        fill_in_references(blocks)
        pictures = picture_files(blocks, self._output, ".png", taken_in=self._file.text)
        picture_names = (file.name for file in pictures)
        for mark, filling in filled_marks:
            if isinstance(filling, Inline):
                edits.append(Edit(mark.start, mark.end, self._inline(mark, filling.line)))
            else:
                edits.append(self._edit_for_blocks(mark, filling.blocks, picture_names))

        authors_pictures = [*_PICTURE.finditer(self._prose), *_HTML_PICTURE.finditer(self._prose)]
        names = [unquote(picture["file"].strip("<>")) for picture in authors_pictures if picture["file"]]
        warn_of_files_left_behind(names, self._file.path, self._output)
        return {**pictures, self._output: self._file.edited(edits)}

    # Where a placeholder stands

    def _is_in_maths(self, mark: Mark) -> bool:
        return any(start < mark.start < end for start, end in self._maths_spans)

    def _line_before(self, mark: Mark) -> str:
        return self._prose[self._prose.rfind("\n", 0, mark.start) + 1 : mark.start]

    def _obstacle_to_blocks(self, mark: Mark) -> str | None:
        """Return what a placeholder stands in, if that can hold only a line of text."""
        front_matter = _FRONT_MATTER.match(self._prose)
        if front_matter and mark.start < front_matter.end():
            return "the front matter"
        if self._is_in_maths(mark):
            return "a formula"
        if _HEADING.match(self._line_before(mark)):
            return "a heading"
        paragraph = next(match for match in _PARAGRAPH.finditer(self._prose) if match.end() > mark.start)
        if _TABLE_RULE.search(paragraph[0]) and "|" in self._line_before(mark):
            return "a cell of a Markdown table"
        return None

    # Numbers

    def _renumber(self, insertions: list[tuple[Mark, Blocks]]) -> list[Edit]:
        """Give the blocks their numbers, and return the edits to the author's numbers and to the mentions of them."""
        items: list[tuple[int, Blocks | TypedNumber]] = [(mark.start, filling) for mark, filling in insertions]
        items += [(number.start, number) for number in _typed_numbers(self._prose)]

        numbers = RunningNumbers(self._file.path)
        edits = []
        for _, item in sorted(items, key=lambda pair: pair[0]):
            if isinstance(item, Blocks):
                for block in filter(gets_number, item.blocks):
                    numbers.insert(block)
            elif item.text:
                edits.append(numbers.typed(item))
            else:
                numbers.counted_elsewhere(item.kind, "Table: …")

        not_mentions = [(edit.start, edit.end) for edit in edits] + self._maths_spans
        not_mentions += [match.span() for match in _LINK_TARGET.finditer(self._prose)]
        edits += numbers.edits_of_mentions(with_spans_hidden(self._prose, not_mentions), self._file.place)
        numbers.warn_of_changes()
        return edits

    # Fillings

    def _inline(self, mark: Mark, line: Line) -> str:
        if self._is_in_maths(mark):
            return markdown.inside_maths(line)
        # A plain number is written as text, so that it looks like the author's own numbers.
        return markdown.inline([plain(run) if is_decimal(run) else run for run in runs(line)])

    def _edit_for_blocks(self, mark: Mark, blocks: list[Block], picture_names: Iterator[str]) -> Edit:
        """Return the edit that sets blocks apart by blank lines, within the list item or quotation that holds them."""
        headings = _HEADING.findall(self._prose, 0, mark.start)
        level = min(len(headings[-1]) if headings else 1, _DEEPEST_HEADING - 1)  # level 1 is written with two #
        blocks = [replace(block, level=level) if isinstance(block, Heading) else block for block in blocks]
        text = markdown.paragraphs(blocks, picture_names)

        line_before = self._line_before(mark)
        prefix = next(_LINE_PREFIX.finditer(line_before))[0]
        earlier_text = self._prose[: mark.start - len(line_before)]
        if line_before != prefix:
            text = "\n\n" + text
        elif not re.search(r"(?:\A|(?:\A|\n)[ \t\r>]*\n)\Z", earlier_text) and not prefix.strip(" \t>"):
            text = "\n" + text

        spaces_after = next(re.compile(r"[ \t]*").finditer(self._prose, mark.end))
        later_text = self._prose[spaces_after.end() :]
        end = mark.end
        if not re.match(r"\r?\n|\Z", later_text):
            text += "\n\n"
            end = spaces_after.end()  # four spaces at the start of a paragraph would turn it into code
        elif not re.match(r"\s*\Z|\r?\n[ \t\r>]*\n", later_text):
            text += "\n"

        indentation = re.sub(r"[^>\s]", " ", prefix)
        return Edit(mark.start, end, text.replace("\n", "\n" + indentation))


def _typed_numbers(text: str) -> Iterator[TypedNumber]:
    """Yield the numbers of the author's equations and captions. That of a caption which pandoc numbers is empty."""
    for pattern in _EQUATION_NUMBERS:
        for match in pattern.finditer(text):
            yield TypedNumber("Equation", match["number"], *match.span("number"), bool(match["part"]))

    paragraphs = list(_POSSIBLE_CAPTION.finditer(text))
    has_table = [bool(_TABLE_RULE.search(paragraph[0])) for paragraph in paragraphs]
    picture_number = None  # the number in the text of the last picture, which the caption below it may repeat
    for index, paragraph in enumerate(paragraphs):
        start = paragraph.start()
        neighbours = slice(max(0, index - 1), index + 2)
        is_beside_table = any(has_table[neighbours])
        is_beside_picture = any(_PICTURE.search(neighbour[0]) for neighbour in paragraphs[neighbours])

        for picture in _PICTURE.finditer(text, *paragraph.span()):
            picture_number = _caption_at(text, *picture.span("caption"), Setting.CAPTION)
            if picture_number:
                yield picture_number
            if not text[start : picture.start()].strip():
                start = picture.end()  # a caption may follow a picture without a blank line

        is_pandoc_caption = is_beside_table and next(_CAPTION_MARKUP.finditer(text, start))["pandoc"]
        setting = Setting.BESIDE_TABLE_OR_PICTURE if is_beside_table or is_beside_picture else Setting.ORDINARY
        number = _caption_at(text, start, paragraph.end(), Setting.CAPTION if is_pandoc_caption else setting)
        if number and picture_number and is_beside_picture and number.kind == picture_number.kind:
            yield number._replace(is_further_part=number.is_further_part or number.text == picture_number.text)
        elif number:
            yield number
        elif is_pandoc_caption:
            yield TypedNumber("Table", "", start, start)


def _caption_at(text: str, start: int, end: int, setting: Setting) -> TypedNumber | None:
    """Return the number of the caption in this span of a text, if it holds a caption."""
    start = next(_CAPTION_MARKUP.finditer(text, start, end)).end()
    number = caption_number(re.sub(r"</\w+>", lambda tag: "*" * len(tag[0]), text[start:end]), setting)
    return number.shifted(start) if number else None
