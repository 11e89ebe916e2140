r"""The fields of a Word document: text that Word computes from an instruction, such as `SEQ Table \* ARABIC`.

A file also stores the last result of each field, and shows that until the user presses F9. A field is either one
element, w:fldSimple, or the runs between three w:fldChar marks: begin, the instruction, separate, the result, end.
"""

import re
from dataclasses import dataclass, field

from rpgt.documents.templates.word_text import is_shown
from rpgt.documents.word_xml import Element, ancestor, set_text, tag

_TEXTS = (tag("w:t"), tag("m:t"), tag("w:instrText"))  # a field inside an instruction has w:instrText as its result
_ROMAN_DIGITS = {
    "M": 1000, "CM": 900, "D": 500, "CD": 400, "C": 100, "XC": 90, "L": 50, "XL": 40,
    "X": 10, "IX": 9, "V": 5, "IV": 4, "I": 1,
}  # fmt: skip
_LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"


@dataclass(eq=False)
class Field:
    """A field, with the elements that hold its stored result and the names of the bookmarks around it."""

    start: Element
    bookmarks: list[str]
    instruction: str = ""
    result: list[Element] = field(default_factory=list)
    has_result: bool = False  # while it is read: whether its instruction has ended

    @property
    def words(self) -> list[str]:
        """The words of the instruction, without quotation marks."""
        return [word.strip('"') for word in re.findall(r'"[^"]*"|\\.|[^\s\\]+', self.instruction)]

    @property
    def command(self) -> str:
        """The first word of the instruction, such as "SEQ"."""
        return "".join(self.words[:1]).upper()

    @property
    def name(self) -> str:
        """The second word of the instruction: the name of a counter or of a bookmark."""
        return "".join(self.words[1:2])

    @property
    def shown(self) -> str:
        """The stored result."""
        return "".join(text.text or "" for text in self.result)

    def switch(self, letter: str) -> str | None:
        r"""Return the word after a switch such as \r, which is "" at the end, or None if there is no such switch."""
        for word, following in zip(self.words, [*self.words[1:], ""]):
            if word.lower() == f"\\{letter}":
                return following
        return None

    @property
    def number_format(self) -> str:
        """The way in which the field writes a number: "ARABIC", "ROMAN", "roman", "ALPHABETIC" or "alphabetic"."""
        formats = [word for word in self.words[2:] if word.lower() in ("roman", "alphabetic")]
        if not formats:
            return "ARABIC"
        return formats[0].upper() if formats[0][0].isupper() else formats[0].lower()

    def show(self, start: int, end: int, text: str) -> None:
        """Replace some characters of the stored result."""
        offset = 0
        for holder in self.result:
            old = holder.text or ""
            if start < offset + len(old) and offset < end:
                set_text(holder, old[: max(0, start - offset)] + text + old[end - offset :])
                text = ""
            offset += len(old)


def formatted(number: int, number_format: str) -> str:
    """Return a number as a field writes it.

    >>> formatted(14, "ROMAN"), formatted(28, "alphabetic")
    ('XIV', 'bb')
    """
    if number_format == "ARABIC" or number < 1:
        return str(number)
    if number_format.upper() == "ALPHABETIC":
        repeats, index = divmod(number - 1, len(_LETTERS))
        text = _LETTERS[index] * (repeats + 1)
    else:
        text = ""
        for digit, value in _ROMAN_DIGITS.items():
            count, number = divmod(number, value)
            text += digit * count
    return text if number_format.isupper() else text.lower()


def fields_in(root: Element) -> list[Field]:
    """Return the fields of a part, in reading order."""
    fields = []
    open_fields: list[Field] = []  # the innermost is last
    open_bookmarks: dict[str, str] = {}  # the names, by id
    marks = map(tag, ("w:fldSimple", "w:fldChar", "w:bookmarkStart", "w:bookmarkEnd"))
    for node in filter(is_shown, root.iter(*marks, *_TEXTS)):
        mark = node.get(tag("w:fldCharType"))
        if node.tag == tag("w:bookmarkStart"):
            open_bookmarks[node.get(tag("w:id"))] = node.get(tag("w:name"), "")
        elif node.tag == tag("w:bookmarkEnd"):
            open_bookmarks.pop(node.get(tag("w:id")), None)
        elif node.tag == tag("w:fldSimple"):
            result = list(filter(is_shown, node.iter(*_TEXTS)))
            fields.append(Field(node, list(open_bookmarks.values()), node.get(tag("w:instr"), ""), result))
        elif mark == "begin":
            fields.append(Field(node, list(open_bookmarks.values())))
            open_fields.append(fields[-1])
        elif not open_fields:
            continue
        elif mark == "separate":
            open_fields[-1].has_result = True
        elif mark == "end":
            open_fields.pop()
        elif open_fields[-1].has_result:
            for outer in open_fields:
                if outer.has_result:
                    outer.result.append(node)
        else:
            open_fields[-1].instruction += node.text or ""
    return fields


def paragraph_of(owner: Field) -> Element:
    """Return the paragraph in which a field begins."""
    return ancestor(owner.start, "w:p")
