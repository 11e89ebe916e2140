"""A document as text for a terminal."""

import textwrap
from collections.abc import Iterable
from typing import IO

from rich import box, table
from rich.console import Console
from rich.text import Text

from rpgt.documents.document import Block, Equation, Heading, Paragraph, Picture, Table, captioned, plain

_ASCII_HEAD = box.Box(str(box.SIMPLE_HEAD).replace("─", "-"), ascii=True)


def show(document: Iterable[Block], file: IO[str] | None = None) -> None:
    """Formulas are never wrapped, so that they can be copied whole. Pictures are left out."""
    blocks = [block for block in document if not isinstance(block, Picture)]
    plainly = False if file else None  # a file gets plain text, even from a notebook
    console = Console(file=file, highlight=False, force_jupyter=plainly, force_terminal=plainly, legacy_windows=plainly)
    if not console.is_terminal:
        console.width = 120
    for index, block in enumerate(blocks):
        if index and not (isinstance(block, Equation) and isinstance(blocks[index - 1], Equation)):
            console.print()
        if isinstance(block, Heading):
            title = plain(block.text)
            console.print(Text(title, "bold"), Text("==-"[block.level] * min(len(title), console.width)), sep="\n")
        elif isinstance(block, Paragraph):
            console.print(Text(plain(block.text).replace("\xa0", " ")))
        elif isinstance(block, Equation):
            title = f"({block.number})\n" * bool(block.number)
            console.print(Text(title + textwrap.indent(block.text, "  ")), soft_wrap=True)
        elif isinstance(block, Table):
            grid = table.Table(
                box=_ASCII_HEAD if console.options.ascii_only else box.SIMPLE_HEAD,
                show_edge=False,
                pad_edge=False,
                padding=(0, 1, 0, 0),
            )
            for title in map(plain, block.header):
                grid.add_column(Text(title), overflow="fold")
            for row in block.rows:
                grid.add_row(*(Text(plain(cell)) for cell in row))
            if block.caption:
                console.print(Text(plain(captioned(block)), "italic"))
            with console.capture() as captured:
                console.print(grid)
            console.file.write("".join(line.rstrip() + "\n" for line in captured.get().splitlines()))
