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
    Numbered,
    Paragraph,
    Picture,
    Reference,
    Table,
    kind_of,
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
        (
            r"\circledS",
            "*",
            r"\ast",
            r"\prime",
            r"\vert",
            "<",
            ">",
            r"\quad",
            r"\#",
            r"\&",
            r"\%",
            r"\_",
            r"\backslash",
        ),
        ("Ⓢ", "∗", "∗", "′", "|", "<", ">", "\u2003", r"\#", r"\&", r"\%", r"\_", r"\textbackslash{}"),
    )
}
_RESTYLING = {
    "word/document.xml": [
        (r'<m:jc m:val="center"\s*/>', '<m:jc m:val="left"/>'),
        # Pandoc's maths is not quite that of the Office Math schema, which fixes the order of these properties.
        (r"(<m:nor\s*/>)(?:<m:s(?:ty|cr) [^>]*>)+", r"\1"),
        (r"(<m:sty [^>]*>)(<m:scr [^>]*>)", r"\2\1"),
        (r"(<m:endChr [^>]*>)(<m:sepChr [^>]*>)", r"\2\1"),
        (r"(<m:mcJc [^>]*>)(<m:count [^>]*>)", r"\2\1"),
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


def _raw(xml: str, kind: str = "RawInline") -> dict[str, object]:
    return _node(kind, ["openxml", xml])


def _field(instruction: str, text: object) -> str:
    """Something that Word keeps up to date, with its present text."""
    begin, separate, end = (f'<w:r><w:fldChar w:fldCharType="{kind}"/></w:r>' for kind in ("begin", "separate", "end"))
    code = f'<w:r><w:instrText xml:space="preserve"> {instruction} </w:instrText></w:r>'
    return f"{begin}{code}{separate}<w:r><w:t>{text}</w:t></w:r>{end}"


def _bookmark(block: Numbered) -> str:
    return f"_Ref9{('Equation', 'Table', 'Figure').index(kind_of(block))}{block.number:06}"


def _number(block: Numbered) -> str:
    own, field = f'w:id="{_bookmark(block)[4:]}"', _field(rf"SEQ {kind_of(block)} \* ARABIC", block.number)
    return f'<w:bookmarkStart {own} w:name="{_bookmark(block)}"/>{field}<w:bookmarkEnd {own}/>'


def _run(run: str | Math) -> dict[str, object]:
    if isinstance(run, Reference):
        return _raw(_field(rf"REF {_bookmark(run.block)} \h", run))
    return (
        _maths("InlineMath", run.tex)
        if isinstance(run, Math)
        else _node("Str", re.sub(r"[^\S\xa0]", " ", with_minus(run)))
    )


def _inline(line: Line) -> list[dict[str, object]]:
    return list(map(_run, runs(line)))


def _caption(block: Table | Picture) -> list[object]:
    number = [_node("Str", f"{kind_of(block)} "), _raw(_number(block)), _node("Str", ". ")] * bool(block.number)
    return [None, [_node("Plain", number + _inline(block.caption))] * bool(block.caption)]


def _equation(block: Equation) -> list[dict[str, object]]:
    """A number stands beside its equation in a table without rules, since Word shrinks maths that shares a line."""
    lines = [_node("Para", [_maths("DisplayMath", line)]) for line in block.lines]
    if not block.number:
        return lines
    left, right = (f'<w:tc><w:tcPr><w:tcW w:w="{wide}" w:type="dxa"/></w:tcPr>' for wide in (8650, 850))
    grid = '<w:tblGrid><w:gridCol w:w="8650"/><w:gridCol w:w="850"/></w:tblGrid>'
    head = (
        f'<w:tbl><w:tblPr><w:tblW\nw:w="9500" w:type="dxa"/><w:tblLayout w:type="fixed"/></w:tblPr>{grid}<w:tr>{left}'
    )
    style = '<w:pPr><w:spacing w:before="180"/><w:jc w:val="right"/></w:pPr>'
    number = f"<w:p>{style}<w:r><w:t>(</w:t></w:r>{_number(block)}<w:r><w:t>)</w:t></w:r></w:p>"
    return [_raw(head, "RawBlock"), *lines, _raw(f"</w:tc>{right}{number}</w:tc></w:tr></w:tbl>", "RawBlock")]


def _table(block: Table) -> dict[str, object]:
    def row(cells: Sequence[Line]) -> list[object]:
        return [_BARE, [[_BARE, _node("AlignDefault"), 1, 1, [_node("Plain", _inline(cell))]] for cell in cells]]

    natural = [(max(map(width, column)) + 2) / PAGE for column in zip(block.header, *block.rows)]
    shares = block.shares() or [share / max(1, sum(natural)) for share in natural]
    columns = [[_node("AlignLeft"), _node("ColWidth", share)] for share in shares]
    caption = _caption(block)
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
    return _node("Figure", [_BARE, _caption(block), [_node("Plain", [image])]])


def _tree(blocks: list[Block]) -> Iterator[dict[str, object]]:
    for block in blocks:
        if isinstance(block, Heading) and block.level:
            yield _node("Header", [block.level, _BARE, _inline(block.text)])
        elif isinstance(block, Heading):
            yield _node("Div", [["", [], [["custom-style", "Title"]]], [_node("Para", _inline(block.text))]])
        elif isinstance(block, Paragraph):
            yield _node("Para", _inline(block.text))
        elif isinstance(block, Equation):
            yield from _equation(block)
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
