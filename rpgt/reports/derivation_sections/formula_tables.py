"""Tables of formulas, and lines of identities, laid out to fit the page.

An `Entry` is one quantity, such as p[0,1], with its formula and its value; either may be None. A `Math` is a piece of
mathematics, held both as TeX and as plain text. Widths are in ems, and `typesetter.page` is the width of a line. The
allowances below are empirical.
"""

import math
from collections.abc import Iterator, Sequence
from functools import reduce

from rpgt.analysis.derivation.outputs.results import Entry, Identity
from rpgt.documents.document import (
    COLUMN_PADDING,
    Block,
    Equation,
    Line,
    Math,
    Paragraph,
    Table,
    number_cell,
    numeral,
    width,
)
from rpgt.kernel.symbols import parse_indexed_name
from rpgt.pictures.typeset import Typesetter

_VALUE_COLUMN_WIDTH = 5.5
_MOST_UNFOLDED_ROWS = 6  # a longer table is folded, if it is narrow, into two halves, side by side
_EQUATION_MARGIN = 6  # for the indentation and the number of an equation
_IDENTITY_GAP = 2  # between two identities on one line

_FUNCTIONS_OF_TIME = ("q", "R")


def formula_table(typesetter: Typesetter, caption: Line, title: str, entries: Sequence[Entry]) -> Iterator[Block]:
    """Yield a table with one column of formulas. A formula that is too wide for it follows it as an equation."""
    room = _room_for_formulas(typesetter, column_count=1)
    narrow = [entry for entry in entries if width(_formula_cell(typesetter, entry)) <= room]
    if narrow:
        table = _with_values(Table(caption, [title], [[_formula_cell(typesetter, entry)] for entry in narrow]), narrow)
        yield folded_if_narrow(table, typesetter.page)
    for entry in entries:
        if entry not in narrow:
            value = [] if entry.value is None else [numeral(entry.value)]
            yield from typesetter.equations(_symbol(typesetter, entry), entry.formula, *value)
    yield from _note_on_missing_formulas(entries)


def paired_tables(
    typesetter: Typesetter, functions: tuple[str, str, Sequence[Entry]], numbers: tuple[str, str, Sequence[Entry]]
) -> Iterator[Block]:
    """Yield some functions of time beside the numbers that they give, or two tables if they do not fit side by side.

    Each of the two is a caption, the title of a column, and its entries. They are for the same states.
    """
    _, function_title, function_entries = functions
    caption, number_title, number_entries = numbers
    if not number_entries:
        return
    left_cells = [_formula_cell(typesetter, entry) for entry in function_entries]
    right_cells = [_formula_cell(typesetter, entry) for entry in number_entries]
    if max(map(width, left_cells)) + max(map(width, right_cells)) > _room_for_formulas(typesetter, column_count=2):
        yield from formula_table(typesetter, *functions)
        yield from formula_table(typesetter, *numbers)
        return
    rows: list[list[Line]] = [[left, right] for left, right in zip(left_cells, right_cells)]
    yield _with_values(Table(caption, [function_title, number_title], rows), number_entries)
    yield from _note_on_missing_formulas([*function_entries, *number_entries])


def _room_for_formulas(typesetter: Typesetter, column_count: int) -> float:
    """Return the width that is left for the formulas of a table, beside its values and its padding."""
    return typesetter.page - _VALUE_COLUMN_WIDTH - COLUMN_PADDING * column_count


def _symbol(typesetter: Typesetter, entry: Entry) -> Math:
    """Return the left side of an entry. In print, a function of time shows its argument."""
    symbol = typesetter.name(entry.name)
    letter, _ = parse_indexed_name(entry.name)  # "q[0,1]" is read as the letter "q" and its states
    if letter in _FUNCTIONS_OF_TIME:
        return Math(f"{symbol.tex}(t)", symbol.text)
    return symbol


def _formula_cell(typesetter: Typesetter, entry: Entry) -> Math:
    """Return "symbol = formula", or the symbol alone if the entry has no formula."""
    symbol = _symbol(typesetter, entry)
    if entry.formula is None:
        return symbol
    return _equality(symbol, typesetter.formula(entry.formula))


def _equality(left: Math, right: Math) -> Math:
    return Math(f"{left.tex} = {right.tex}", f"{left.text} = {right.text}")


def _with_values(table: Table, entries: Sequence[Entry]) -> Table:
    """Return the table with a further column for the values of these entries, one to a row, if any has a value."""
    if all(entry.value is None for entry in entries):
        return table
    values = ["" if entry.value is None else number_cell(entry.value) for entry in entries]
    rows = [[*row, value] for row, value in zip(table.rows, values)]
    return Table(table.caption, [*table.header, "Value"], rows)


def folded_if_narrow(table: Table, page: float) -> Table:
    """Return a long, narrow table with the second half of its rows beside the first half, and any other as it is."""
    table_width = sum(table.content_widths()) + COLUMN_PADDING * len(table.header)
    if len(table.rows) <= _MOST_UNFOLDED_ROWS or 2 * table_width >= page:
        return table
    half = math.ceil(len(table.rows) / 2)
    blank_row = [""] * len(table.header)  # which completes the second half if the number of rows is odd
    second_half = [*table.rows[half:], blank_row]
    rows = [[*left, *right] for left, right in zip(table.rows[:half], second_half)]
    return Table(table.caption, [*table.header, *table.header], rows)


def _note_on_missing_formulas(entries: Sequence[Entry]) -> Iterator[Block]:
    if any(entry.formula is None for entry in entries):
        yield Paragraph("A quantity that is listed without a formula has no closed form, or one too long to show.")


def identity_equations(typesetter: Typesetter, identities: Sequence[Identity]) -> Iterator[Block]:
    """Yield identities such as p[0,1] + p[0,2] = 1, with as many to a line as fit."""
    room = typesetter.page - _EQUATION_MARGIN
    line: list[Math] = []
    for identity in identities:
        left = typesetter.formula(identity.left)
        right = typesetter.formula(identity.right)
        value = [] if identity.value is None else [numeral(identity.value)]
        equality = reduce(_equality, [left, right, *value])
        if line and width([*line, equality]) + _IDENTITY_GAP * len(line) > room:
            yield _on_one_line(line)
            line = []
        if width(equality) <= room:
            line.append(equality)
        elif width(left) > width(right):  # only the right side of an equation can be broken over lines
            yield from typesetter.equations(right, identity.left)
        else:
            yield from typesetter.equations(left, identity.right, *value)
    if line:
        yield _on_one_line(line)


def _on_one_line(equalities: list[Math]) -> Equation:
    tex = r",\quad ".join(equality.tex for equality in equalities)
    text = ",  ".join(equality.text for equality in equalities)
    return Equation([tex], text)
