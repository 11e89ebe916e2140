"""The choice of the writer for a document, by the suffix of the file that is asked for.

A document is a list of blocks (headings, paragraphs, equations, tables and pictures). The functions here only make the
contents of files; `files.write_files` puts them on the disk.

A writer is imported only when it is used, so that the command line starts quickly. Several of them need a slow or
optional library (pandoc, latex2mathml, rich, matplotlib).
"""

import io
import itertools
import re
import zlib
from pathlib import Path

from rpgt.documents.document import Block, Picture
from rpgt.documents.files import suffix_of

DOCUMENT_SUFFIXES = (".docx", ".tex", ".html", ".md", ".txt")
_PICTURE_FILE_DPI = 130  # enough for a screen, on which Markdown is read; a PDF picture is mostly vector graphics


def require_document_format(path: Path) -> str:
    """Return the file's suffix, after checking that such a document can be written on this computer.

    Call this before a long computation, so that its results are not lost to a wrong suffix or a missing program.
    """
    suffix = suffix_of(path, DOCUMENT_SUFFIXES, "a report")
    if suffix == ".docx":
        from rpgt.documents.word_pandoc import find_pandoc

        find_pandoc()  # raises an error that says how to install it
    return suffix


def contents(blocks: list[Block], path: Path) -> dict[Path, str | bytes]:
    """Return the content of each file of a document: `path` itself, and for .tex and .md a file for each picture."""
    suffix = require_document_format(path)
    if suffix == ".docx":
        from rpgt.documents import word

        return {path: word.document(blocks)}

    if suffix == ".html":
        from rpgt.documents import webpage

        return {path: webpage.document(blocks)}

    if suffix == ".txt":
        from rpgt.documents import terminal

        text = io.StringIO()
        terminal.show(blocks, text)
        return {path: text.getvalue()}

    if suffix == ".tex":
        from rpgt.documents import latex

        pictures = picture_files(blocks, path, ".pdf")
        return {**pictures, path: latex.document(blocks, [file.name for file in pictures])}

    from rpgt.documents import markdown

    pictures = picture_files(blocks, path, ".png")
    return {**pictures, path: markdown.document(blocks, [file.name for file in pictures])}


def picture_files(blocks: list[Block], document_path: Path, suffix: str, taken_in: str = "") -> dict[Path, bytes]:
    """Draw the pictures of a document, in order, as files beside it: paper-figure-1.pdf, paper-figure-2.pdf, ...

    A name that occurs in the text `taken_in` is skipped, so that the pictures of a template are not overwritten.
    """
    pictures = [block for block in blocks if isinstance(block, Picture)]
    if not pictures:
        return {}

    from rpgt.documents.fonts import figure_bytes

    names = (f"{_safe_stem(document_path.stem)}-figure-{number}" for number in itertools.count(1))
    free_names = (name for name in names if not re.search(rf"{name}(?![0-9])", taken_in, re.IGNORECASE))
    files = {}
    for picture, name in zip(pictures, free_names):
        path = document_path.with_name(name + suffix)
        files[path] = figure_bytes(picture.figure(), suffix, _PICTURE_FILE_DPI)
    return files


def _safe_stem(stem: str) -> str:
    """Return a file name that needs no escaping in LaTeX or Markdown.

    A name that had to be changed gets a checksum of the original, so that "my paper" and "my.paper" do not overwrite
    each other's pictures.
    """
    safe = re.sub(r"[^A-Za-z0-9_-]+", "-", stem)
    if safe == stem:
        return stem
    return f"{safe}-{zlib.crc32(stem.encode()):x}"
