"""A template that is a text file. Every byte outside the edits is kept, with the encoding and the ends of lines."""

import codecs
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from rpgt.documents.templates.placeholders import HIDDEN, Edit, Mark, Placeholder, marks_in
from rpgt.errors import Problems, RPGTError, listed, warn

_ENCODING_BY_BYTE_ORDER_MARK = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# The encoding of older files on Windows. A file in another 8-bit encoding also comes back unchanged through this one.
_WINDOWS_ENCODING = "cp1252"


class TextFile:
    """The `text` of a file, and the means to write it back with edits."""

    def __init__(self, path: Path, content: bytes) -> None:
        self.path = path
        self._byte_order_mark, self._encoding = _encoding_of(content)
        try:
            # "surrogateescape" keeps the five bytes that have no meaning in cp1252.
            self.text = content.removeprefix(self._byte_order_mark).decode(self._encoding, "surrogateescape")
        except UnicodeError:
            raise RPGTError(f"{path}: the file is damaged; open it in an editor and save it as UTF-8") from None
        if "\0" in self.text:
            raise RPGTError(f"{path}: this is not a text file; open it in an editor and save it as UTF-8")
        first_line_end = re.search(r"\r\n|\n|\r", self.text)
        self._line_end = first_line_end[0] if first_line_end else "\n"

    def place(self, position: int) -> str:
        """Return the place of a character, such as "paper.tex:12"."""
        line = self.text.count(self._line_end[-1], 0, position) + 1
        return f"{self.path}:{line}"

    def marks(self, searched: str) -> list[Mark]:
        """Return the placeholders in `searched`, which is the text with some parts hidden. Report all faulty ones."""
        marks = list(marks_in(searched))
        problems = Problems()
        for mark in marks:
            if mark.fault:
                problems.add(self.place(mark.start), mark.fault)
        problems.raise_if_any()
        return marks

    def placeholder(self, mark: Mark) -> Placeholder:
        """Return the placeholder at a mark."""
        return Placeholder(mark.words, self.text[mark.start : mark.end], self.place(mark.start))

    def refuse_misplaced(self, obstacles: Mapping[Mark, str | None]) -> None:
        """Raise one error for all the placeholders of blocks that stand in an obstacle, such as "a heading"."""
        problems = Problems()
        for mark, obstacle in obstacles.items():
            if obstacle:
                placeholder = self.placeholder(mark)
                message = f"{placeholder.text} cannot stand in {obstacle}; put it in a paragraph of its own"
                problems.add(placeholder.place, message)
        problems.raise_if_any()

    def edited(self, edits: Iterable[Edit]) -> bytes:
        """Return the content of the file after some edits, which must not overlap."""
        pieces = []
        position = 0
        for edit in sorted(edits, key=lambda edit: (edit.start, edit.end)):
            pieces.append(self.text[position : edit.start].encode(self._encoding, "surrogateescape"))
            # A letter that the encoding lacks becomes a reference such as &#955;, which Markdown understands. The LaTeX
            # that is inserted is all ASCII.
            pieces.append(edit.text.replace("\n", self._line_end).encode(self._encoding, "xmlcharrefreplace"))
            position = edit.end
        pieces.append(self.text[position:].encode(self._encoding, "surrogateescape"))
        return self._byte_order_mark + b"".join(pieces)


def _encoding_of(content: bytes) -> tuple[bytes, str]:
    """Return the byte order mark with which a file begins, if any, and its encoding."""
    for byte_order_mark, encoding in _ENCODING_BY_BYTE_ORDER_MARK.items():
        if content.startswith(byte_order_mark):
            return byte_order_mark, encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return b"", _WINDOWS_ENCODING
    return b"", "utf-8"


def hidden(text: str) -> str:
    """Return a text of the same length and lines, in which nothing can be found."""
    return re.sub(r"[^\r\n]", HIDDEN, text)


def with_spans_hidden(text: str, spans: list[tuple[int, int]]) -> str:
    """Return a text in which nothing can be found in these spans."""
    characters = list(text)
    for start, end in spans:
        characters[start:end] = HIDDEN * (end - start)
    return "".join(characters)


def warn_of_files_left_behind(names: Iterable[str], template: Path, output: Path) -> None:
    """Warn if the output is in another folder, from which it cannot find the files that the template names."""
    if template.parent.resolve() == output.parent.resolve():
        return
    relative = [name for name in dict.fromkeys(names) if not re.match(r"[/\\#]|[A-Za-z]+:", name)]  # not a URL or C:\
    missing = [name for name in relative if not _exists(output.parent / name)]
    if missing:
        warn(
            f"{output} is not in the folder of {template}, so it will not find {listed(missing)}; "
            "copy them, or write the output beside the template"
        )


def _exists(path: Path) -> bool:
    """Return whether a file exists, with any suffix if it has none. LaTeX lets an author leave the suffix out."""
    try:
        return any(path.name in (file.name, file.stem) for file in path.parent.iterdir())
    except (OSError, ValueError):
        return False
