"""Tables and equations on a printed page: what can stay on one page, and how to break what cannot.

Widths are estimates in ems, as in `document`, and heights are estimates in lines of text.
"""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rpgt.documents.document import COLUMN_PADDING, PAGE_WIDTH, Line, Math, Run, Table, runs, tex_width, width

# A table of up to about half a page is kept together. A longer one would leave too large a gap on the page before it.
SHORT_TABLE_LINES = 28
SHORT_ROW_LINES = 8  # likewise for one row
_FRACTION_LINES = 2  # the height of a line that holds a fraction


def has_fraction(run: Run) -> bool:
    """Return whether a run is maths with a fraction, which needs more than the height of a line."""
    return isinstance(run, Math) and "frac" in run.tex


# Tables


def _text_widths(table: Table, page: float) -> list[float]:
    """Return the width at which the text of each column wraps."""
    fractions = table.wrapped_column_fractions(page)
    if fractions is None:
        return [math.inf] * len(table.header)
    return [max(fraction * page - COLUMN_PADDING, 1) for fraction in fractions]


def _height(cell: Line, text_width: float) -> int:
    lines = max(1, math.ceil(width(cell) / text_width))
    return lines * _FRACTION_LINES if any(map(has_fraction, runs(cell))) else lines


def row_heights(table: Table, page: float = PAGE_WIDTH) -> list[int]:
    """Return the height of the header and then of each row, on a page of this width."""
    text_widths = _text_widths(table, page)
    return [max(map(_height, row, text_widths), default=1) for row in (table.header, *table.rows)]


def is_short(table: Table, page: float = PAGE_WIDTH) -> bool:
    """Return whether a table should stay on one page."""
    return sum(row_heights(table, page)) <= SHORT_TABLE_LINES


def rows_in_parts(table: Table, page: float = PAGE_WIDTH) -> list[list[Sequence[Line]]]:
    """Return each row of a table as one or more short rows, because LaTeX cannot break a page inside a row."""
    text_widths = _text_widths(table, page)
    rows: list[list[Sequence[Line]]] = []
    for row in table.rows:
        cells_in_parts = map(_cell_in_parts, row, text_widths)
        rows.append(list(zip_longest(*cells_in_parts, fillvalue="")))
    return rows


def heights_of_parts(table: Table, page: float) -> list[int]:
    """Return the heights of all the short rows that `rows_in_parts` gives, in order."""
    text_widths = _text_widths(table, page)
    return [max(map(_height, part, text_widths)) for row in rows_in_parts(table, page) for part in row]


def _cell_in_parts(cell: Line, text_width: float) -> list[Line]:
    """Cut a cell at spaces, into parts of a few lines. Each part ends where a line would end."""
    if _height(cell, text_width) <= SHORT_ROW_LINES:
        return [cell]
    parts: list[Line] = []
    part: list[Run] = []
    lines = 1
    line_width = 0.0
    for word in _words(cell):
        if line_width > 0 and line_width + width(word) > text_width:
            lines += 1
            line_width = 0.0
        if lines > SHORT_ROW_LINES:
            parts.append(part)
            part = []
            lines = 1
        part += word
        line_width += width(word)
    return [*parts, part]


def _words(line: Line) -> Iterator[list[Run]]:
    """Yield the pieces of a line that end in a space, and then the rest of it."""
    word: list[Run] = []
    for run in runs(line):
        pieces: Sequence[Run] = [run] if isinstance(run, Math) else re.findall(r"[^ ]* |[^ ]+", run)
        for piece in pieces:
            word.append(piece)
            if isinstance(piece, str) and piece.endswith(" "):
                yield word
                word = []
    yield word


# Equations

NUMBER_WIDTH = 3.0  # the room beside an equation for its number, in ems
_CONTINUATION = r"\quad {}"  # after the empty group, TeX spaces a sign as a binary operator
_TEX_TOKEN = re.compile(r"\\(?:left|right)\b\s*(?:\\[A-Za-z]+|\\?.)|,\\quad ?|\\[A-Za-z]+|\\.|.", re.DOTALL)
_NEXT_EQUALITY = r",\quad"  # stands between two short equalities that share a line


def narrowed(lines: Sequence[str], page: float) -> list[str]:
    r"""Return the TeX lines of an equation, broken further if the page is narrower than the one they were made for.

    A line is broken only before a sign that is outside all groups, so a line may remain too wide.

    >>> narrowed([r"y = \frac{a + b}{c} + d + e"], page=10)
    ['y = \\frac{a + b}{c} + d', '\\quad {} + e']
    """
    if page >= PAGE_WIDTH:
        return list(lines)
    room = page - NUMBER_WIDTH
    result: list[str] = []
    for line in lines:
        for index, terms in enumerate(_equalities(line)):
            longer_line = f"{result[-1]}{_NEXT_EQUALITY} {''.join(terms)}" if index > 0 else ""
            if longer_line and tex_width(longer_line) <= room:
                result[-1] = longer_line
                continue
            if index > 0:
                result[-1] += ","
            result += _filled_lines(terms, room)
    return result


def _filled_lines(terms: list[str], room: float) -> list[str]:
    """Fill lines greedily with the terms of one equality."""
    first, *rest = terms
    lines = [first]
    for term in rest:
        is_only_indentation = not lines[-1].replace(r"\quad", "").strip(" {}")
        is_only_left_side = lines == [first] and term.startswith("=")
        if is_only_indentation or is_only_left_side or tex_width(lines[-1] + term) <= room:
            lines[-1] += term
        else:
            lines.append(f"{_CONTINUATION} {term}")
    return [line.strip() for line in lines]


def _equalities(tex: str) -> list[list[str]]:
    """Cut a line of TeX into its equalities, and each of those before every sign at which it may be broken."""
    equalities = [[""]]
    depth = 0
    for token in _TEX_TOKEN.findall(tex):
        terms = equalities[-1]
        if token in ("{", "(", "[", r"\begin") or re.match(r"\\left\b", token):
            depth += 1
        elif token in ("}", ")", "]", r"\end") or re.match(r"\\right\b", token):
            depth -= 1
        elif depth == 0 and token.strip() == _NEXT_EQUALITY:
            equalities.append([""])
            continue
        elif depth == 0 and token in ("+", "-", "="):
            follows_operand = not terms[-1].rstrip().endswith(("=", "+", "-", "^", "_"))
            if follows_operand:
                terms.append("")
        terms[-1] += token
    return equalities
