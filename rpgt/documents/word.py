"""A document as a Word file with native equations and tables. Pandoc gets a tree, so no text is ever read as markup."""

import base64
import io
import json
import logging
import os
import re
import shutil
import subprocess
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from rpgt.documents.document import (
    PAGE,
    Block,
    Equation,
    Heading,
    Line,
    Math,
    Paragraph,
    Picture,
    Table,
    runs,
    width,
    with_minus,
)
from rpgt.documents.fonts import figure_bytes
from rpgt.errors import RPGTError

_NEEDS_PANDOC = (
    'Word output needs the `word` extra: run `pip install ".[word]"` in the folder of rpgt, or '
    "`pip install pypandoc-binary`; .tex, .html and .md need nothing more"
)
_BARE: list[object] = ["", [], []]
_RULES = "".join(f'<w:{side} w:val="single" w:sz="8" w:space="0" w:color="000000"/>' for side in ("top", "bottom"))
_PAPER = (
    '<w:pgSz w:w="11906" w:h="16838"/>'
    '<w:pgMar w:top="1300" w:right="1200" w:bottom="1300" w:left="1200" w:header="700" w:footer="700" w:gutter="0"/>'
)
_ALONE = {
    sign: rf"\text{{{text}}}"
    for sign, text in zip(
        ("*", r"\ast", r"\prime", r"\vert", "<", ">", r"\quad", r"\#", r"\&", r"\%", r"\_", r"\backslash"),
        ("∗", "∗", "′", "|", "<", ">", "\u2003", r"\#", r"\&", r"\%", r"\_", r"\textbackslash{}"),
    )
}
_RESTYLING = {
    "word/document.xml": [
        (r'<m:jc m:val="center"\s*/>', '<m:jc m:val="left"/>'),
        (r"<w:sectPr\s*/>", "<w:sectPr></w:sectPr>"),
        (r"<w:pg(?:Sz|Mar)\b[^>]*>", ""),
        (r"</w:sectPr>", _PAPER + "</w:sectPr>"),
        (r"(<w:tblW [^>]*>)", rf'\1<w:jc w:val="center"/><w:tblBorders>{_RULES}</w:tblBorders>'),
        (r"(</w:tblBorders>)<w:jc [^>]*>", r"\1"),
    ],
    "word/styles.xml": [
        (r"<w:rFonts [^>]*Theme[^>]*>", '<w:rFonts w:ascii="Cambria" w:hAnsi="Cambria"/>'),
        (r"<w:color [^>]*themeColor[^>]*>", '<w:color w:val="000000"/>'),
        (r'<w:sz w:val="24"\s*/>', '<w:sz w:val="22"/>'),
        (r'<w:sz w:val="(?:40|32)"\s*/>', '<w:b/><w:sz w:val="26"/>'),
        (r'<w:sz w:val="56"\s*/>', '<w:sz w:val="36"/>'),
    ],
}


def _node(kind: str, content: object = None) -> dict[str, object]:
    return {"t": kind} if content is None else {"t": kind, "c": content}


def _maths(kind: str, tex: str) -> dict[str, object]:
    """LibreOffice marks an operator without operands as an error, so signs that stand alone become text."""
    tex = re.sub(r"\\[A-Za-z]+ ?|\\.|(?<=\{)[<>](?=\})|\*", lambda sign: _ALONE.get(sign[0].strip(), sign[0]), tex)
    return _node("Math", [_node(kind), re.sub(r"\\mathrm(?=\{[A-Za-z0-9]+\})", r"\\text", tex)])


def _inline(line: Line) -> list[dict[str, object]]:
    return [
        _maths("InlineMath", run.tex) if isinstance(run, Math) else _node("Str", re.sub(r"\s", " ", with_minus(run)))
        for run in runs(line)
    ]


def _table(block: Table) -> dict[str, object]:
    def row(cells: Sequence[Line]) -> list[object]:
        return [_BARE, [[_BARE, _node("AlignDefault"), 1, 1, [_node("Plain", _inline(cell))]] for cell in cells]]

    natural = [(max(map(width, column)) + 2) / PAGE for column in zip(block.header, *block.rows)]
    shares = block.shares() or [share / max(1, sum(natural)) for share in natural]
    columns = [[_node("AlignLeft"), _node("ColWidth", share)] for share in shares]
    caption = [None, [_node("Plain", _inline(block.caption))] * bool(block.caption)]
    return _node(
        "Table",
        [
            _BARE,
            caption,
            columns,
            [_BARE, [row(block.header)]],
            [[_BARE, 0, [], list(map(row, block.rows))]],
            [_BARE, []],
        ],
    )


def _picture(block: Picture) -> dict[str, object]:
    wide, high = (figure := block.figure()).get_size_inches()
    source = "data:image/png;base64," + base64.b64encode(figure_bytes(figure, ".png")).decode()
    image = _node("Image", [["", [], [["width", f"{wide * min(1, 6.4 / wide, 8.2 / high):.2f}in"]]], [], [source, ""]])
    return _node("Figure", [_BARE, [None, [_node("Plain", _inline(block.caption))]], [_node("Plain", [image])]])


def _tree(blocks: list[Block]) -> Iterator[dict[str, object]]:
    for block in blocks:
        if isinstance(block, Heading) and block.level:
            yield _node("Header", [block.level, _BARE, _inline(block.text)])
        elif isinstance(block, Heading):
            yield _node("Div", [["", [], [["custom-style", "Title"]]], [_node("Para", _inline(block.text))]])
        elif isinstance(block, Paragraph):
            yield _node("Para", _inline(block.text))
        elif isinstance(block, Equation):
            yield from (_node("Para", [_maths("DisplayMath", line)]) for line in block.lines)
        else:
            yield _table(block) if isinstance(block, Table) else _picture(block)


def pandoc() -> str:
    try:
        import pypandoc
    except ImportError:
        raise RPGTError(_NEEDS_PANDOC) from None
    logging.getLogger("pypandoc").disabled = True  # it logs a traceback for a pandoc that cannot start
    try:
        return str(pypandoc.get_pandoc_path())
    except OSError:
        bundled = Path(pypandoc.__file__).with_name("files").glob("pandoc*")
        found = os.environ.get("PYPANDOC_PANDOC") or next(bundled, None) or shutil.which("pandoc")
        raise RPGTError(_cannot_start(found) if found else _NEEDS_PANDOC) from None
    finally:
        logging.getLogger("pypandoc").disabled = False


def _cannot_start(program: object) -> str:
    return (
        f"pandoc is installed ({program}) but cannot start on this computer. On a Mac with Apple silicon, run "
        "`softwareupdate --install-rosetta`, or install pandoc itself; .tex, .html and .md need no pandoc"
    )


def document(blocks: list[Block]) -> bytes:
    program, tree = pandoc(), {"pandoc-api-version": [1, 23], "meta": {}, "blocks": list(_tree(blocks))}
    with tempfile.TemporaryDirectory() as folder:
        command = [program, "--from=json", "--to=docx", "--output", draft := str(Path(folder, "draft.docx"))]
        try:
            done = subprocess.run(command, input=json.dumps(tree).encode(), capture_output=True, check=False)
        except OSError:
            raise RPGTError(_cannot_start(program)) from None
        if done.returncode or b"Could not convert" in done.stderr:
            raise RPGTError(f"pandoc could not write the Word file: {done.stderr.decode(errors='replace')[:500]}")
        with (
            zipfile.ZipFile(draft) as source,
            zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as target,
        ):
            for name in source.namelist():
                data = source.read(name)
                for pattern, replacement in _RESTYLING.get(name, ()):
                    data = re.sub(pattern, replacement, data.decode()).encode()
                target.writestr(name, data)
    return buffer.getvalue()
