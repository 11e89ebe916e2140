"""A document as a Word file, with equations and tables that can be edited in Word.

The file is made in three steps:

1. `pandoc_tree` describes the document as pandoc's syntax tree. Pandoc then parses nothing but the TeX that rpgt
   generated, so a user's text can never be read as markup.
2. The program pandoc converts the tree to a .docx file, which is a zip archive of XML files.
3. Two of those XML files are edited, to give the look of a manuscript and to make the equations valid.
"""

import io
import json
import logging
import os
import re
import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path
from typing import NamedTuple

from rpgt.documents.document import Block
from rpgt.documents.word_tree import pandoc_tree
from rpgt.errors import RPGTError

_NEEDS_PANDOC = (
    'Word output needs the `word` extra: run `pip install ".[word]"` in the folder of rpgt, or '
    "`pip install pypandoc-binary`; .tex, .html and .md need nothing more"
)
_QUOTED_CHARACTERS = 500  # how much of pandoc's complaint an error message repeats


class _Edit(NamedTuple):
    """A substitution in XML, as `re.sub` takes it. Tags with w: are Word's text, and tags with m: are its maths."""

    pattern: str
    replacement: str


def _swap(first_tag: str, second_tag: str) -> _Edit:
    """Return the edit that exchanges two adjacent empty elements."""
    return _Edit(rf"(<{first_tag} [^>]*>)(<{second_tag} [^>]*>)", r"\2\1")


# The size of an A4 page, and its margins, in twentieths of a point.
_A4_PAGE = (
    '<w:pgSz w:w="11906" w:h="16838"/>'
    '<w:pgMar w:top="1300" w:right="1200" w:bottom="1300" w:left="1200" w:header="700" w:footer="700" w:gutter="0"/>'
)
# A black rule above a table and one below it. The thickness w:sz is in eighths of a point.
_TABLE_RULES = (
    "<w:tblBorders>"
    '<w:top w:val="single" w:sz="8" w:space="0" w:color="000000"/>'
    '<w:bottom w:val="single" w:sz="8" w:space="0" w:color="000000"/>'
    "</w:tblBorders>"
)

# The edits are applied in this order.
_CONTENT_EDITS = [
    # Set displayed equations flush left.
    _Edit(r'<m:jc m:val="center"\s*/>', '<m:jc m:val="left"/>'),
    # Make pandoc's maths follow the Office Math schema. That allows no style (sty) or alphabet (scr) on normal text
    # (nor), and fixes the order of the properties of letters, of brackets, and of the columns of a matrix.
    _Edit(r"(<m:nor\s*/>)(?:<m:s(?:ty|cr) [^>]*>)+", r"\1"),
    _swap("m:sty", "m:scr"),
    _swap("m:endChr", "m:sepChr"),
    _swap("m:mcJc", "m:count"),
    # Use A4 paper: open the section's properties if they are empty, remove any page size and margins, and add ours.
    _Edit(r"<w:sectPr\s*/>", "<w:sectPr></w:sectPr>"),
    _Edit(r"<w:pg(?:Sz|Mar)\b[^>]*>", ""),
    _Edit(r"</w:sectPr>", _A4_PAGE + "</w:sectPr>"),
    # Centre each table and give it rules, just after its width (tblW); then remove the alignment that pandoc gave it.
    # The tables that hold numbered equations have a line break after "tblW", so that they do not match.
    _Edit(r"(<w:tblW [^>]*>)", rf'\1<w:jc w:val="center"/>{_TABLE_RULES}'),
    _Edit(r"(</w:tblBorders>)<w:jc [^>]*>", r"\1"),
]
_STYLE_EDITS = [
    # Use black Cambria in place of the fonts and colours of pandoc's theme.
    _Edit(r"<w:rFonts [^>]*Theme[^>]*>", '<w:rFonts w:ascii="Cambria" w:hAnsi="Cambria"/>'),
    _Edit(r"<w:color [^>]*themeColor[^>]*>", '<w:color w:val="000000"/>'),
    # Font sizes are in half points. The text becomes 11 points, headings 13 points in bold, and the title 18 points.
    _Edit(r'<w:sz w:val="24"\s*/>', '<w:sz w:val="22"/>'),
    _Edit(r'<w:sz w:val="(?:40|32)"\s*/>', '<w:b/><w:sz w:val="26"/>'),
    _Edit(r'<w:sz w:val="56"\s*/>', '<w:sz w:val="36"/>'),
]
_EDITS_BY_MEMBER = {"word/document.xml": _CONTENT_EDITS, "word/styles.xml": _STYLE_EDITS}


def document(blocks: list[Block]) -> bytes:
    """Return the content of a .docx file that holds these blocks."""
    return _restyled(_run_pandoc(find_pandoc(), pandoc_tree(blocks)))


def find_pandoc() -> str:
    """Return the path of a pandoc program that works, or raise an error that says how to get one."""
    try:
        import pypandoc  # an optional dependency, which locates pandoc and may include a copy of it
    except ImportError:
        raise RPGTError(_NEEDS_PANDOC) from None

    logger = logging.getLogger("pypandoc")
    logger.disabled = True  # it would log a traceback for a pandoc that cannot start
    try:
        return str(pypandoc.get_pandoc_path())
    except OSError:
        # pypandoc raises the same error whether pandoc is absent or cannot start. Look where it looks, to tell which.
        included_copies = Path(pypandoc.__file__).with_name("files").glob("pandoc*")
        program = os.environ.get("PYPANDOC_PANDOC") or next(included_copies, None) or shutil.which("pandoc")
        raise RPGTError(_cannot_start_message(program) if program else _NEEDS_PANDOC) from None
    finally:
        logger.disabled = False


def _cannot_start_message(program: str | Path) -> str:
    return (
        f"pandoc is installed ({program}) but cannot start on this computer. On a Mac with Apple silicon, run "
        "`softwareupdate --install-rosetta`, or install pandoc itself; .tex, .html and .md need no pandoc"
    )


def _run_pandoc(program: str, tree: dict[str, object]) -> bytes:
    """Convert a syntax tree to the content of a .docx file."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "draft.docx")
        command = [program, "--from=json", "--to=docx", "--output", str(output)]
        try:
            process = subprocess.run(command, input=json.dumps(tree).encode(), capture_output=True, check=False)
        except OSError:
            raise RPGTError(_cannot_start_message(program)) from None

        # For maths that it cannot convert, pandoc only prints a warning, and leaves the TeX in the document.
        if process.returncode != 0 or b"Could not convert" in process.stderr:
            complaint = process.stderr.decode(errors="replace")[:_QUOTED_CHARACTERS]
            raise RPGTError(f"pandoc could not write the Word file: {complaint}")
        return output.read_bytes()


def _restyled(docx: bytes) -> bytes:
    """Return a copy of a .docx archive, with the edits applied to its members."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(docx)) as original, zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as copy:
        for name in original.namelist():
            content = original.read(name)
            if name in _EDITS_BY_MEMBER:
                xml = content.decode()
                for edit in _EDITS_BY_MEMBER[name]:
                    xml = re.sub(edit.pattern, edit.replacement, xml)
                content = xml.encode()
            copy.writestr(name, content)
    return buffer.getvalue()
