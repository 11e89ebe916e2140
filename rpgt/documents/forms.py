"""One document, written in the form that a file's suffix names."""

import io
import re
import zlib
from pathlib import Path

from rpgt.documents import latex, markdown
from rpgt.documents.document import Block, Picture
from rpgt.documents.files import suffix_of

FORMS = (".docx", ".tex", ".html", ".md", ".txt")


def require_form(path: Path) -> str:
    """The suffix, once it is known that such a file can be made, so that no long work is wasted."""
    if (suffix := suffix_of(path, FORMS, "a report")) == ".docx":
        from rpgt.documents.word import pandoc

        pandoc()
    return suffix


def contents(blocks: list[Block], path: Path) -> dict[Path, str | bytes]:
    """The file, and beside a .tex or .md file its pictures."""
    suffix = require_form(path)
    if suffix == ".docx":
        from rpgt.documents import word

        return {path: word.document(blocks)}
    if suffix == ".html":
        from rpgt.documents import webpage

        return {path: webpage.document(blocks)}
    if suffix == ".txt":
        from rpgt.documents import terminal

        terminal.show(blocks, text := io.StringIO())
        return {path: text.getvalue()}
    from rpgt.documents.fonts import figure_bytes

    stem, kind = re.sub(r"[^A-Za-z0-9_-]+", "-", path.stem), ".pdf" if suffix == ".tex" else ".png"
    stem += f"-{zlib.crc32(path.stem.encode()):x}" * (stem != path.stem)
    pictures = [block for block in blocks if isinstance(block, Picture)]
    files: dict[Path, str | bytes] = {
        path.with_name(f"{stem}-figure-{number}{kind}"): figure_bytes(picture.figure(), kind, 130)
        for number, picture in enumerate(pictures, 1)
    }
    return files | {path: (latex if suffix == ".tex" else markdown).document(blocks, [file.name for file in files])}
