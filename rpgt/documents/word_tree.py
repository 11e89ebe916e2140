"""A document as the syntax tree, in JSON, from which pandoc writes a Word file.

A document is a list of blocks, and the text of a block is a *line*: a list of *runs*, each a plain string or a piece of
`Math`. In pandoc's tree, a node is {"t": its type, "c": its content}, and a content with several parts is a list in a
fixed order. The types are those of the library pandoc-types; `pandoc --to=json` shows examples.

Pandoc cannot express numbers that Word keeps up to date, so those are written in Word's own XML, in "raw" nodes that
pandoc copies into the file. In that XML, w:p is a paragraph, w:r a run, w:t its text, and w:tbl, w:tr and w:tc are a
table, a row and a cell. A name that ends in Pr holds the properties of its element. No user's text goes into raw XML.
"""

import base64
import re
from collections.abc import Sequence

from rpgt.documents.document import (
    PAGE_WIDTH,
    Block,
    Equation,
    Heading,
    Line,
    Math,
    Numbered,
    Paragraph,
    Picture,
    Reference,
    Run,
    Table,
    kind_of,
    runs,
    with_minus,
)
from rpgt.documents.fonts import figure_bytes

Node = dict[str, object]

_PANDOC_API_VERSION = [1, 23]  # the version of the tree's format, which is that of pandoc 3

_CELL_PADDING = 2  # ems that a column needs besides its text; the value is empirical

# The largest picture, in inches. It fits between the margins of an A4 page, and leaves room for its caption.
_WIDEST_PICTURE = 6.4
_HIGHEST_PICTURE = 8.2

# The two cells of a numbered equation, in twentieths of a point ("dxa"). Together they span the text of the page.
_EQUATION_CELL_WIDTH = 8650
_NUMBER_CELL_WIDTH = 850

# LibreOffice shows an error mark for an operator that lacks its operands, such as the star of g*(s). So the signs that
# may stand alone are given to pandoc as text.
_SIGNS_AS_TEXT = {
    r"\circledS": "Ⓢ",
    "*": "∗",
    r"\ast": "∗",
    r"\prime": "′",
    r"\vert": "|",
    "<": "<",
    ">": ">",
    r"\quad": "\N{EM SPACE}",
    r"\#": r"\#",
    r"\&": r"\&",
    r"\%": r"\%",
    r"\_": r"\_",
    r"\backslash": r"\textbackslash{}",
}
_POSSIBLE_SIGN = re.compile(
    r"""
      \\[A-Za-z]+\ ?        # a command, with the space that may end it
    | \\.                   # a backslash and one other character
    | (?<=\{) [<>] (?=\})   # < or > alone in braces; elsewhere it has operands
    | \*
    """,
    re.VERBOSE,
)
_UPRIGHT_WORD_COMMAND = re.compile(r"\\mathrm(?=\{[A-Za-z0-9]+\})")  # \mathrm, if it holds only letters and digits


# Nodes


def _node(node_type: str, content: object = None) -> Node:
    if content is None:
        return {"t": node_type}
    return {"t": node_type, "c": content}


def _attributes(pairs: dict[str, str] | None = None) -> list[object]:
    """Return the attributes of a node: an empty identifier, no classes, and these pairs of keys and values."""
    return ["", [], list((pairs or {}).items())]


def _raw_inline(xml: str) -> Node:
    return _node("RawInline", ["openxml", xml])


def _raw_block(xml: str) -> Node:
    return _node("RawBlock", ["openxml", xml])


# Numbers and references, in Word's XML


def _field(instruction: str, present_text: str) -> str:
    """Return a field: text that Word works out again from an instruction when the user presses F9."""
    return (
        '<w:r><w:fldChar w:fldCharType="begin"/></w:r>'
        f'<w:r><w:instrText xml:space="preserve"> {instruction} </w:instrText></w:r>'
        '<w:r><w:fldChar w:fldCharType="separate"/></w:r>'
        f"<w:r><w:t>{present_text}</w:t></w:r>"
        '<w:r><w:fldChar w:fldCharType="end"/></w:r>'
    )


def _bookmark_id(block: Numbered) -> str:
    """Return digits that are unique to a block: 9, a digit for its kind, and its number in six digits."""
    kind_digit = ("Equation", "Table", "Figure").index(kind_of(block))
    return f"9{kind_digit}{block.number:06}"


def _bookmark_name(block: Numbered) -> str:
    return "_Ref" + _bookmark_id(block)  # Word names the bookmarks of its cross-references in this way, and hides them


def _live_number(block: Numbered) -> str:
    """Return a block's number as a SEQ field, which counts the blocks of one kind, inside a bookmark."""
    counter = _field(rf"SEQ {kind_of(block)} \* ARABIC", str(block.number))
    start = f'<w:bookmarkStart w:id="{_bookmark_id(block)}" w:name="{_bookmark_name(block)}"/>'
    end = f'<w:bookmarkEnd w:id="{_bookmark_id(block)}"/>'
    return start + counter + end


def _live_reference(reference: Reference) -> str:
    r"""Return a REF field, which repeats the text of a bookmark. The switch \h makes it a link."""
    return _field(rf"REF {_bookmark_name(reference.block)} \h", reference)


# Lines


def _sign_as_text(match: re.Match[str]) -> str:
    sign = match[0].strip()
    if sign in _SIGNS_AS_TEXT:
        return rf"\text{{{_SIGNS_AS_TEXT[sign]}}}"
    return match[0]


def _maths(math_type: str, tex: str) -> Node:
    """Return a node of the type "InlineMath" or "DisplayMath". Pandoc turns its TeX into a Word equation."""
    tex = _POSSIBLE_SIGN.sub(_sign_as_text, tex)
    tex = _UPRIGHT_WORD_COMMAND.sub(r"\\text", tex)  # a word becomes text, and not a row of upright variables
    return _node("Math", [_node(math_type), tex])


def _run(run: Run) -> Node:
    if isinstance(run, Reference):
        return _raw_inline(_live_reference(run))
    if isinstance(run, Math):
        return _maths("InlineMath", run.tex)
    # Every kind of white space becomes a plain space, except the no-break space U+00A0.
    return _node("Str", re.sub(r"[^\S\xa0]", " ", with_minus(run)))


def _inline(line: Line) -> list[Node]:
    return [_run(run) for run in runs(line)]


# Blocks


def _heading(block: Heading) -> Node:
    if block.level == 0:
        return _node("Div", [_attributes({"custom-style": "Title"}), [_node("Para", _inline(block.text))]])
    return _node("Header", [block.level, _attributes(), _inline(block.text)])


def _caption(block: Table | Picture) -> list[object]:
    """Return a caption: its short form for a list of tables, which is not used, and its paragraphs."""
    if not block.caption:
        return [None, []]
    text = _inline(block.caption)
    if block.number:
        text = [_node("Str", f"{kind_of(block)} "), _raw_inline(_live_number(block)), _node("Str", ". "), *text]
    return [None, [_node("Plain", text)]]


def _cell_start(cell_width: int) -> str:
    return f'<w:tc><w:tcPr><w:tcW w:w="{cell_width}" w:type="dxa"/></w:tcPr>'


def _equation(block: Equation) -> list[Node]:
    """Return a paragraph for each line of an equation.

    Word shrinks maths that shares its paragraph with text. So a numbered equation goes into a table without rules, with
    the equation in the left cell and its number in the right one.
    """
    lines = [_node("Para", [_maths("DisplayMath", line)]) for line in block.lines]
    if not block.number:
        return lines

    # The line break after "tblW" is deliberate: word.py adds rules to each table that has a space there.
    table_width = f'<w:tblW\nw:w="{_EQUATION_CELL_WIDTH + _NUMBER_CELL_WIDTH}" w:type="dxa"/>'
    before_lines = (
        f'<w:tbl><w:tblPr>{table_width}<w:tblLayout w:type="fixed"/></w:tblPr>'
        f'<w:tblGrid><w:gridCol w:w="{_EQUATION_CELL_WIDTH}"/><w:gridCol w:w="{_NUMBER_CELL_WIDTH}"/></w:tblGrid>'
        f"<w:tr>{_cell_start(_EQUATION_CELL_WIDTH)}"
    )
    number_paragraph = (
        '<w:p><w:pPr><w:spacing w:before="180"/><w:jc w:val="right"/></w:pPr>'  # 9 points down, and flush right
        f"<w:r><w:t>(</w:t></w:r>{_live_number(block)}<w:r><w:t>)</w:t></w:r></w:p>"
    )
    after_lines = f"</w:tc>{_cell_start(_NUMBER_CELL_WIDTH)}{number_paragraph}</w:tc></w:tr></w:tbl>"
    return [_raw_block(before_lines), *lines, _raw_block(after_lines)]


def _column_fractions(block: Table) -> list[float]:
    """Return the fraction of the page's width that each column gets. A narrow table does not fill the page."""
    wrapped_fractions = block.wrapped_column_fractions()
    if wrapped_fractions is not None:
        return wrapped_fractions
    fractions = [(content + _CELL_PADDING) / PAGE_WIDTH for content in block.content_widths()]
    excess = max(1, sum(fractions))  # the padding may just take the table past the width of the page
    return [fraction / excess for fraction in fractions]


def _table_cell(cell: Line) -> list[object]:
    # A cell has attributes, an alignment, the numbers of rows and of columns that it spans, and its paragraphs.
    return [_attributes(), _node("AlignDefault"), 1, 1, [_node("Plain", _inline(cell))]]


def _table_row(cells: Sequence[Line]) -> list[object]:
    return [_attributes(), [_table_cell(cell) for cell in cells]]


def _table(block: Table) -> Node:
    columns = [[_node("AlignLeft"), _node("ColWidth", fraction)] for fraction in _column_fractions(block)]
    head = [_attributes(), [_table_row(block.header)]]
    # A body has attributes, a count of columns that are row headings, rows of subheadings, and its ordinary rows.
    body = [_attributes(), 0, [], [_table_row(row) for row in block.rows]]
    foot = [_attributes(), []]
    return _node("Table", [_attributes(), _caption(block), columns, head, [body], foot])


def _picture(block: Picture) -> Node:
    """Return a figure as an embedded PNG image, at its natural size or shrunk to fit the page."""
    figure = block.figure()
    width, height = figure.get_size_inches()
    scale = min(1, _WIDEST_PICTURE / width, _HIGHEST_PICTURE / height)
    url = "data:image/png;base64," + base64.b64encode(figure_bytes(figure, ".png")).decode()
    # An image has attributes, an alternative text, and a URL with a title.
    image = _node("Image", [_attributes({"width": f"{width * scale:.2f}in"}), [], [url, ""]])
    return _node("Figure", [_attributes(), _caption(block), [_node("Plain", [image])]])


def pandoc_tree(blocks: list[Block]) -> dict[str, object]:
    """Return the tree of a whole document, ready for `json.dumps`."""
    nodes = []
    for block in blocks:
        if isinstance(block, Heading):
            nodes.append(_heading(block))
        elif isinstance(block, Paragraph):
            nodes.append(_node("Para", _inline(block.text)))
        elif isinstance(block, Equation):
            nodes += _equation(block)
        elif isinstance(block, Table):
            nodes.append(_table(block))
        else:
            nodes.append(_picture(block))
    return {"pandoc-api-version": _PANDOC_API_VERSION, "meta": {}, "blocks": nodes}
