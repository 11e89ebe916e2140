"""The choice of the reader for a template, by its suffix. A reader is imported only when it is used."""

from pathlib import Path

from rpgt import limits
from rpgt.documents.files import suffix_of
from rpgt.documents.forms import require_document_format
from rpgt.documents.templates.placeholders import Template
from rpgt.errors import RPGTError, warn

TEMPLATE_SUFFIXES = (".docx", ".tex", ".md")
_OTHER_WORD_SUFFIXES = (".doc", ".docm", ".dot", ".dotx", ".odt", ".rtf")


def open_template(path: Path, output: Path) -> Template:
    """Read a template and find its placeholders.

    Parameters
    ----------
    path : Path
        The author's manuscript, a .docx, .tex or .md file. It is never changed.
    output : Path
        The name of the filled copy, which must have the same suffix.

    Returns
    -------
    Template
        Its `placeholders`, and the method `filled` that makes the copy.

    Raises
    ------
    RPGTError
        If the file cannot be read, or has malformed placeholders. Each of those is named with its place.
    """
    if path.suffix.lower() in _OTHER_WORD_SUFFIXES:
        raise RPGTError(f"{path}: a {path.suffix} file cannot be a template; open it in Word and save it as .docx")
    suffix = suffix_of(path, TEMPLATE_SUFFIXES, "a template")
    if output.suffix.lower() != suffix:
        raise RPGTError(f"{output}: the name must end in {suffix}, because the output is a copy of the template {path}")

    template = template_of(path, _content_of(path), output)
    if not template.placeholders:
        warn(f"{path} has no placeholder such as {{{{rpgt: value availability}}}}, so the output is only a copy of it")
    return template


def template_of(path: Path, content: bytes, output: Path) -> Template:
    """Return the template that has this content, in the format that the name of the output calls for."""
    suffix = require_document_format(output)  # for Word, this checks that the extra is installed
    if suffix == ".docx":
        from rpgt.documents.templates.word_template import WordTemplate

        return WordTemplate(path, content, output)

    if suffix == ".tex":
        from rpgt.documents.templates.latex_template import LatexTemplate

        return LatexTemplate(path, content, output)

    from rpgt.documents.templates.markdown_template import MarkdownTemplate

    return MarkdownTemplate(path, content, output)


def _content_of(path: Path) -> bytes:
    if not path.exists():
        raise RPGTError(f"{path}: the template does not exist")
    if not path.is_file():
        raise RPGTError(f"{path}: the template is not a file")
    try:
        if path.stat().st_size > limits.FILE_BYTES:
            raise RPGTError(f"{path}: the template is larger than {limits.FILE_BYTES // 1_000_000} MB")
        return path.read_bytes()
    except OSError as error:
        hint = "; if it is open in Word, close it" if isinstance(error, PermissionError) else ""
        raise RPGTError(f"{path}: cannot be read: {error.strerror or error}{hint}") from None
