"""The guard that keeps a report from replacing an author's manuscript, as when --template is forgotten."""

import io
import re
import zipfile
import zlib
from pathlib import Path

from rpgt import limits
from rpgt.documents.templates.opening import TEMPLATE_SUFFIXES, template_of
from rpgt.documents.templates.placeholders import marks_in
from rpgt.errors import RPGTError

_XML_TAG = re.compile(r"<[^<>]*>")
_DAMAGED_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


def require_not_a_template(path: Path, new_content: str | bytes) -> None:
    """Raise an error if writing this content would replace a file that has placeholders.

    An earlier report can seem to have some, if a caption quotes one. The new content then has the same ones.
    """
    if path.suffix.lower() not in TEMPLATE_SUFFIXES:
        return
    try:
        if not path.is_file() or path.stat().st_size > limits.FILE_BYTES:
            return
        old_content = path.read_bytes()
    except OSError:
        return  # the attempt to write will say what is wrong with the file

    old_marks = _apparent_placeholders(old_content)
    if not old_marks or old_marks <= _apparent_placeholders(new_content):
        return
    try:
        is_template = bool(template_of(path, old_content, path).placeholders)  # this leaves out those in comments
    except RPGTError:  # a placeholder is malformed
        is_template = True
    if is_template:
        raise RPGTError(
            f"{path} has placeholders, so it is a template and is not replaced; "
            f"to fill it, give it as --template and name another file for the output"
        )


def _apparent_placeholders(content: str | bytes) -> set[tuple[str, ...]]:
    """Return the words of everything in a file that looks like a placeholder, whatever the file's structure."""
    if isinstance(content, bytes):
        content = _text_of_word_file(content) if content.startswith(b"PK") else content.decode(errors="replace")
    # In a file that is encoded as UTF-16, every other byte of a placeholder is zero.
    return {mark.words for mark in marks_in(content.replace("\0", ""))}


def _text_of_word_file(content: bytes) -> str:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = [part for part in archive.infolist() if part.filename.endswith(".xml")]
            if sum(part.file_size for part in parts) > limits.FILE_BYTES:
                return ""
            return "".join(_XML_TAG.sub("", archive.read(part).decode(errors="replace")) for part in parts)
    except _DAMAGED_ARCHIVE:
        return ""
