"""A document as Markdown, with maths between dollar signs.

A document is a list of blocks, and the text of a block is a *line*: a list of *runs*, each a plain string or a piece of
`Math`. Plain strings are escaped for CommonMark and for the common extensions of GitHub, Jupyter and Pandoc.
"""

import re
from collections.abc import Iterator, Sequence

from rpgt.documents import latex_file
from rpgt.documents.document import (
    Block,
    Equation,
    Heading,
    Line,
    Math,
    Paragraph,
    Table,
    caption_with_number,
    is_decimal,
    runs,
)

_HTML_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}

_MARKUP_CHARACTER = re.compile(
    r"""
      [\\`*_{}\[\]#|$~^@!<>&]   # these can be markup anywhere in a line
    | (?<=:)/                   # the slash after "https:", which would make a link
    """,
    re.VERBOSE,
)

# At the start of a line, these characters can begin a list, underline a heading, or begin a definition.
_BLOCK_MARKER = re.compile(
    r"""
    ^(?P<before>
        \s*
        (?: [0-9]+ (?=[.)](?:\ |$)) )?  # the number of a list item, as in "1. " or "1) ", but not in "1.5"
    )
    (?P<marker> [-+=.):] )
    """,
    re.VERBOSE,
)

# Inside maths, these would be taken for the edge of a table cell, for emphasis, or for an HTML tag.
_SAFE_TEX = {"|": r"\vert ", "*": r"\ast ", "{<}": r"\lt ", "{>}": r"\gt "}


def _escaped_character(match: re.Match[str]) -> str:
    character = match[0]
    return _HTML_ENTITIES.get(character, "\\" + character)


def _escaped(text: str) -> str:
    """Return Markdown that shows exactly this text. Tabs and line breaks become spaces."""
    text = re.sub(r"\s", " ", text)
    return _MARKUP_CHARACTER.sub(_escaped_character, text)


def _safe_tex(tex: str) -> str:
    for unsafe, command in _SAFE_TEX.items():
        tex = tex.replace(unsafe, command)
    return tex.strip()


def inline(line: Line) -> str:
    """Return a line as Markdown."""
    markdown = ""
    for run in runs(line):
        piece = f"${_safe_tex(run.tex)}$" if isinstance(run, Math) else _escaped(run)
        # A dollar sign does not close the maths if a digit or another dollar sign follows it directly.
        if markdown.endswith("$") and piece[0] in "$0123456789":
            markdown += " "
        markdown += piece
    return _BLOCK_MARKER.sub(r"\g<before>\\\g<marker>", markdown)  # a backslash goes before the marker


def inside_maths(line: Line) -> str:
    """Return a line as TeX for the inside of a formula. It is in braces, so that it is one item of that formula."""
    pieces = []
    for run in runs(line):
        if isinstance(run, Math):
            pieces.append(_safe_tex(run.tex))
        elif is_decimal(run):
            pieces.append(run)
        else:
            pieces.append(rf"\text{{{latex_file.escaped(run)}}}")
    return "{" + "".join(pieces) + "}"


def _table_row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(cells) + " |"


def table(block: Table) -> str:
    """Return a table, without its caption."""
    lines = [_table_row([inline(cell) for cell in block.header]), _table_row(["---"] * len(block.header))]
    for row in block.rows:
        lines.append(_table_row([inline(cell) for cell in row]))
    return "\n".join(lines)


def _equation(block: Equation) -> str:
    lines = [_safe_tex(line) for line in block.lines]
    if len(lines) > 1:
        flush_left = " \\\\\n".join(f"& {line}" for line in lines)
        tex = "\n".join([r"\begin{aligned}", flush_left, r"\end{aligned}"])
    else:
        tex = "".join(lines)
    if block.number:
        tex += rf" \tag{{{block.number}}}"
    return f"$$\n{tex}\n$$"


def _pieces(blocks: list[Block], picture_files: Iterator[str]) -> Iterator[str]:
    """Yield the pieces that blank lines separate. A missing caption gives an empty piece."""
    for block in blocks:
        if isinstance(block, Heading):
            hashes = "#" * (block.level + 1)
            yield f"{hashes} {inline(block.text)}"
        elif isinstance(block, Paragraph):
            yield inline(block.text)
        elif isinstance(block, Equation):
            yield _equation(block)
        elif isinstance(block, Table):
            yield inline(caption_with_number(block))
            yield table(block)
        else:
            yield f"![]({next(picture_files)})"
            yield inline(caption_with_number(block))


def paragraphs(blocks: list[Block], picture_files: Iterator[str]) -> str:
    """Return some blocks, with blank lines between them. Each `Picture` takes its file name from `picture_files`."""
    return "\n\n".join(piece for piece in _pieces(blocks, picture_files) if piece)


def document(blocks: list[Block], pictures: list[str]) -> str:
    """Return a whole Markdown file. `pictures` has the file name of each `Picture` among the blocks, in order."""
    return paragraphs(blocks, iter(pictures)) + "\n"
