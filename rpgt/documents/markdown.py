"""A document as Markdown, with maths between dollar signs."""

import re
from collections.abc import Iterator

from rpgt.documents.document import Block, Equation, Heading, Line, Math, Paragraph, Table, captioned, runs

_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}


def _escaped(text: str) -> str:
    text = re.sub(
        r"[\\`*_{}\[\]#|$~^@!<>&]|(?<=:)/", lambda c: _ENTITIES.get(c[0], "\\" + c[0]), re.sub(r"\s", " ", text)
    )
    return re.sub(r"^(\s*(?:[0-9]+(?=[.)](?: |$)))?)([-+=.):])", r"\1\\\2", text)


def _maths(tex: str) -> str:
    """Without the characters that Markdown would take for its own."""
    return tex.replace("|", r"\vert ").replace("*", r"\ast ").replace("{<}", r"\lt ").replace("{>}", r"\gt ").strip()


def inline(line: Line) -> str:
    texts = [f"${_maths(run.tex)}$" if isinstance(run, Math) else _escaped(run) for run in runs(line)]
    return "".join(
        " " * (bool(i) and texts[i - 1][-1] == "$" and text[0] in "$0123456789") + text for i, text in enumerate(texts)
    )


def table(block: Table) -> str:
    rows = [list(map(inline, row)) for row in (block.header, *block.rows)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]))


def _written(blocks: list[Block], pictures: Iterator[str]) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, Heading):
            yield f"{'#' * (block.level + 1)} {inline(block.text)}"
        elif isinstance(block, Paragraph):
            yield inline(block.text)
        elif isinstance(block, Equation):
            lines = " \\\\\n".join(f"& {_maths(line)}" for line in block.lines)
            body = f"\\begin{{aligned}}\n{lines}\n\\end{{aligned}}" if block.lines[1:] else lines[2:]
            yield "$$\n" + body + rf" \tag{{{block.number}}}" * bool(block.number) + "\n$$"
        elif isinstance(block, Table):
            yield from (inline(captioned(block)), table(block))
        else:
            yield from (f"![]({next(pictures)})", inline(captioned(block)))


def document(blocks: list[Block], pictures: list[str]) -> str:
    """`pictures` has the file name of each picture."""
    return "\n\n".join(filter(None, _written(blocks, iter(pictures)))) + "\n"
