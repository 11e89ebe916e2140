r"""Blocks as LaTeX that fits into an author's manuscript.

LaTeX's own counters number the blocks, and the author's document class sets the look of captions and headings. The
commands that begin with \rpgt are defined in `latex_preamble`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rpgt.documents import latex, page_fit
from rpgt.documents.document import Block, Equation, Heading, Numbered, Paragraph, Picture, Table, kind_of

_LINES_IN_A_PIECE = 36  # of a long table that is cut into pieces; even a small page holds this many


@dataclass(frozen=True)
class Surroundings:
    """What LaTeX allows at one place in a manuscript."""

    page: float  # the estimated width of the text, in ems
    allows_floats: bool
    allows_longtable: bool
    subheading: str  # the command for a heading below the author's present one
    captioned_by_author: Block | None = None  # a block inside the author's own table or figure, under its caption


class Material:
    """A writer of blocks for one manuscript. Each `Picture` takes the next name from `picture_files`."""

    def __init__(self, label: latex.Labeller, picture_files: Iterator[str]) -> None:
        self._label = label
        self._picture_files = picture_files

    def source(self, blocks: Sequence[Block], surroundings: Surroundings) -> str:
        """Return the LaTeX of some blocks."""
        source = ""
        for block in blocks:
            if source:
                source += "\n" if isinstance(block, Equation) else "\n\n"  # a blank line would leave a gap above it
            source += self._block(block, surroundings)
        return source

    def label_command(self, block: Numbered) -> str:
        r"""Return a block's \label, or nothing if it has no number."""
        return rf"\label{{{self._label(block)}}}" if block.number else ""

    def _block(self, block: Block, surroundings: Surroundings) -> str:
        if isinstance(block, Heading):
            return rf"{surroundings.subheading}*{{{latex.inline(block.text)}}}"
        if isinstance(block, Paragraph):
            return latex.inline(block.text, label=self._label)
        if isinstance(block, Equation):
            equation = latex.aligned(_fitted_lines(block.lines, surroundings), self.label_command(block))
            if equation.count("\\\\\n") == 0:
                return equation
            return "\n".join([r"\begingroup\allowdisplaybreaks", equation, r"\endgroup"])
        if isinstance(block, Table):
            return self._table(block, surroundings)
        picture = rf"\rpgtpicture{{{next(self._picture_files)}}}"
        return _set_apart(block, [picture, self._caption(block, surroundings)], surroundings)

    def _caption(self, block: Table | Picture, surroundings: Surroundings) -> str:
        if block is surroundings.captioned_by_author or not block.caption:
            return ""
        command = r"\caption" if surroundings.allows_floats else rf"\rpgtcaption{{{kind_of(block).lower()}}}"
        return f"{command}{{{latex.inline(block.caption)}}}{self.label_command(block)}"

    def _table(self, block: Table, surroundings: Surroundings) -> str:
        page = max(surroundings.page, block.least_width())
        caption = self._caption(block, surroundings)
        is_short = page_fit.is_short(block, page)
        is_too_wide = page > surroundings.page  # and a longtable cannot be shrunk
        if not is_short and surroundings.allows_longtable and not is_too_wide:
            return latex.longtable(block, caption, page)

        head, rows = latex.head_and_rows(block, page)
        pieces = [rows] if is_short or block is surroundings.captioned_by_author else _in_pieces(block, rows, page)
        sources = []
        for piece in pieces:
            tabular = latex.tabular_of(latex.column_specification(block, page), head + piece)
            if is_too_wide:  # lay the columns out on a wider line, which is then shrunk
                tabular = rf"\setlength{{\linewidth}}{{{page / surroundings.page:.2f}\linewidth}}%" + "\n" + tabular
            spaced_caption = caption + r"\smallskip" if caption else ""
            sources.append(
                _set_apart(block, [spaced_caption, f"\\rpgtfit{{\\linewidth}}{{%\n{tabular}}}"], surroundings)
            )
            if block.number:
                caption = rf"\tablename~\ref{{{self._label(block)}}} (continued)\par"
        return "\n\n".join(sources)


def _fitted_lines(lines: Sequence[str], surroundings: Surroundings) -> list[str]:
    """Return the lines of an equation. LaTeX shrinks any that is still too wide after it has been broken."""
    return [rf"\rpgtline{{{line}}}" for line in page_fit.narrowed(lines, surroundings.page)]


def inside_equation(equations: Sequence[Equation], surroundings: Surroundings) -> str:
    """Return equations for the inside of the author's own, which gives them their number."""
    lines = _fitted_lines([line for equation in equations for line in equation.lines], surroundings)
    if len(lines) == 1:
        return lines[0]
    return "\n".join([r"\begin{aligned}", " \\\\\n".join(f"& {line}" for line in lines), r"\end{aligned}"])


def in_cell(source: str) -> str:
    r"""Return material for a cell of the author's table. The outer braces keep its & and \\ from ending the cell."""
    # \ifinner holds in a column of natural width, where \linewidth is still that of the whole text.
    start = r"{\leavevmode\begin{minipage}[t]{\ifinner0.45\fi\linewidth}"
    return "\n".join([start, source, r"\end{minipage}}"])


def _in_pieces(block: Table, rows: list[str], page: float) -> list[list[str]]:
    """Cut the source lines of a long table into pieces that each fit a page, for places where longtable fails."""
    heights = page_fit.heights_of_parts(block, page)
    pieces: list[list[str]] = [[]]
    piece_height = 0
    for row, height in zip(rows, heights, strict=True):
        if pieces[-1] and piece_height + height > _LINES_IN_A_PIECE:
            pieces.append([])
            piece_height = 0
        pieces[-1].append(row)
        piece_height += height
    return pieces


def _set_apart(block: Table | Picture, lines: list[str], surroundings: Surroundings) -> str:
    """Return a table or a picture with its caption, so that they stay together: as a float, where LaTeX allows one."""
    lines = [line for line in lines if line]
    if block is surroundings.captioned_by_author:
        return "\n".join(lines)
    if surroundings.allows_floats and block.number:
        environment = kind_of(block).lower()
        return "\n".join([rf"\begin{{{environment}}}[!htbp]\centering", *lines, rf"\end{{{environment}}}"])
    return latex.unbroken(lines)
