"""A document (a list of headings, paragraphs, equations and tables) as text, for a terminal or a .txt file.

The layout is done by the library rich. Every string is given to it as a `Text` object, because it would read square
brackets in a plain string as its own markup.
"""

import textwrap
from collections.abc import Iterable
from typing import IO

import rich.table
from rich import box
from rich.console import Console
from rich.text import Text

from rpgt.documents.document import (
    Block,
    Equation,
    Heading,
    Line,
    Paragraph,
    Picture,
    Table,
    caption_with_number,
    plain,
)

_FILE_WIDTH = 120  # characters in a line, when the output goes to a file or a pipe
_UNDERLINES = ("=", "=", "-")  # by the level of a heading

# A table has only a rule under its header. The second style is for a console that cannot encode the line character.
_RULE_UNDER_HEADER = box.SIMPLE_HEAD
_ASCII_RULE_UNDER_HEADER = box.Box(str(box.SIMPLE_HEAD).replace("─", "-"), ascii=True)


def show(document: Iterable[Block], file: IO[str] | None = None) -> None:
    """Print a document to the terminal, or to an open text file. Pictures are left out."""
    console = _console(file)
    blocks = [block for block in document if not isinstance(block, Picture)]

    previous = None
    for block in blocks:
        continues_equations = isinstance(block, Equation) and isinstance(previous, Equation)
        if previous is not None and not continues_equations:
            console.print()
        previous = block

        if isinstance(block, Heading):
            _print_heading(console, block)
        elif isinstance(block, Paragraph):
            console.print(Text(_text(block.text)))
        elif isinstance(block, Equation):
            _print_equation(console, block)
        else:
            _print_table(console, block)


def _text(line: Line) -> str:
    """Return a line as text. A no-break space becomes an ordinary one, which every code page has."""
    return plain(line).replace("\N{NO-BREAK SPACE}", " ")


def _console(file: IO[str] | None) -> Console:
    if file is None:
        console = Console(highlight=False)
    else:
        # A file gets plain text, even if rich detects a notebook or is told by the environment to use colour.
        console = Console(file=file, highlight=False, force_jupyter=False, force_terminal=False, legacy_windows=False)
    if not console.is_terminal:
        console.width = _FILE_WIDTH
    return console


def _print_heading(console: Console, block: Heading) -> None:
    title = _text(block.text)
    underline = _UNDERLINES[block.level] * min(len(title), console.width)
    console.print(Text(title, "bold"), Text(underline), sep="\n")


def _print_equation(console: Console, block: Equation) -> None:
    text = textwrap.indent(block.text, "  ")
    if block.number:
        text = f"({block.number})\n{text}"
    # With `soft_wrap`, rich inserts no line breaks, so that a formula can be copied whole.
    console.print(Text(text), soft_wrap=True)


def _print_table(console: Console, block: Table) -> None:
    grid = rich.table.Table(
        box=_ASCII_RULE_UNDER_HEADER if console.options.ascii_only else _RULE_UNDER_HEADER,
        show_edge=False,
        pad_edge=False,
        padding=(0, 1, 0, 0),  # top, right, bottom, left
    )
    for heading in block.header:
        grid.add_column(Text(_text(heading)), overflow="fold")  # a long entry wraps, and is never cut short
    for row in block.rows:
        grid.add_row(*(Text(_text(cell)) for cell in row))

    if block.caption:
        console.print(Text(_text(caption_with_number(block)), "italic"))

    # rich pads each line to the width of the table. The output is captured so that those spaces can be removed.
    with console.capture() as captured:
        console.print(grid)
    console.file.write("".join(line.rstrip() + "\n" for line in captured.get().splitlines()))
