"""A matrix in a text file or a sheet: finding its states and entries among titles, units, totals and remarks.

    Rates of wear            a title
         , new, worn, Total  the *header* names the state of each column
    units, 1/h, 1/h          a row of units
    new  ,    , 0.3 , 0.3    the *labels*, down the left edge, name the state of each row
    worn , 0.1,     , 0.1

A matrix has no fixed titles, so its header is recognised by naming the same states as the labels. A table of numbers
alone has neither, and its states are numbered from 0. `matrix_entries` decides what the entries mean.

The outcome is a *description*: a dict with the keys of the YAML model file. `problems` gathers the faults, each with
its place in the file, to be reported together.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from rpgt.errors import Problems, RPGTError, listed, warn
from rpgt.formats.matrix_entries import Entry, Matrix, describe_matrix
from rpgt.formats.options import Options
from rpgt.formats.tables.margins import NO_UNIT, ColumnUnit, is_remark, is_total, is_units_label, rate_unit
from rpgt.formats.tables.numbers import expressions_with_decimal_points, is_plain_number
from rpgt.formats.tables.table import SPACES, Cell, Table
from rpgt.model.fields import Record, keyword, located

# The header is sought among this many rows at the top. Each trial reads a whole column, so the search is kept short.
_HEADER_ROWS_TRIED = 20

# A zero such as 0.000 may be a rounded number, so it widens the tolerance with which the sum of its row is checked.
# Only this many of them, a round number, are kept in each row, so that a large matrix stays sparse.
_MOST_ROUNDED_ZEROS = 20

# These cells are not entries. "0.0" is among them because it is how programs print an exact zero.
_NO_ENTRY = frozenset({"", "-", "–", "—", "*", "·", "0.0"})

# A cell that is empty, or zero in any spelling. It may not begin with e, because e1 is a name.
_ZERO_OR_EMPTY = re.compile(r"(?![eE])\s*-?0*[.,]?0*([eE][-+]?[0-9]+)? ?%?\s*")

_NO_HEADER = (
    "no header row was found; a list of transitions needs the columns from, to, and rate or probability, and a "
    "matrix needs its states along both edges"
)


class _Layout(NamedTuple):
    """Where the matrix lies in its table: the header's row, the labels' column, and the header's names by column."""

    header_row: int
    label_column: int
    titles: dict[int, str]


class _Row(NamedTuple):
    """A row under the header: its place in the file, its label, and all its cells."""

    where: str
    label: str
    cells: Sequence[str]


def has_matrix(table: Table) -> bool:
    """Return whether the table seems to hold a matrix, with or without the names of its states."""
    return _unlabelled_matrix(table) is not None or _find_layout(table.rows) is not None


def read_matrix(table: Table, problems: Problems, options: Options) -> Record:
    """Return the description of the model whose matrix the table holds."""
    if unlabelled := _unlabelled_matrix(table):
        table = _with_numbered_states(unlabelled)
    layout = _find_layout(table.rows)
    if layout is None:
        raise RPGTError(f"{table.name}: {_NO_HEADER}")
    table = table.from_row(layout.header_row)
    if table.separator == SPACES and all(map(is_plain_number, table.rows[0])):
        # Spaces cannot show an empty corner cell, which would otherwise mark a row of numbers as the header.
        raise RPGTError(
            f"{table.place(0)}: this row could hold states or entries; if they are states, put a word in the corner, "
            'and otherwise begin each line above it with "# "'
        )
    table.check_alignment(width=max(layout.titles) + 1)

    rows = [
        _Row(table.place(index), _text_at(cells, layout.label_column), cells)
        for index, cells in enumerate(table.rows[1:], start=1)
    ]
    unit = _unit_in_first_row(rows, layout.titles)
    if unit is not None:
        rows = rows[1:]
    if not rows:
        raise RPGTError(f"{table.name}: {_NO_HEADER}")

    body = _without_margins(rows, layout)
    _check_names_are_distinct(body, table.place(0), problems)
    state_of_column = _match_columns_to_rows(body, table.place(0), problems)
    entries = _entries(body, layout, state_of_column, problems)
    if table.has_decimal_commas:
        entries = _with_decimal_points(entries, problems)
    problems.raise_if_any()

    matrix = Matrix(
        states=[row.label for row in body.rows],
        entries=entries,
        row_places=[row.where for row in body.rows],
        file=table.name,
        unit=NO_UNIT if unit is None else unit,
        has_totals=body.has_totals,
    )
    return describe_matrix(matrix, problems, options)


def _text_at(cells: Sequence[str], column: int) -> str:
    """Return the trimmed text in a column, which is "" if the row ends before it."""
    return cells[column].strip() if column < len(cells) else ""


def _filled(cells: Sequence[str], first_column: int = 0) -> dict[int, str]:
    """Return the trimmed texts that are not empty, by column, from `first_column` on."""
    return {column: cell.strip() for column, cell in enumerate(cells) if column >= first_column and cell.strip()}


def _is_title_or_note(cells: Sequence[str]) -> bool:
    """Return whether a row has only one filled cell, and that is not a number in the first column."""
    first_two_filled = list(islice(filter(str.strip, cells), 2))  # there is no need to read all of a long row
    return len(first_two_filled) == 1 and not is_plain_number(cells[0])


def _unlabelled_matrix(table: Table) -> Table | None:
    """Return the table without its titles and notes if it then begins with a row of numbers, and otherwise None."""
    kept = [index for index, cells in enumerate(table.rows) if not _is_title_or_note(cells)]
    if len(kept) < 2:
        return None
    first_row = table.rows[kept[0]]
    if not is_plain_number(first_row[0]) or not all(map(is_plain_number, _filled(first_row).values())):
        return None
    return replace(table, rows=[table.rows[index] for index in kept], lines=[table.lines[index] for index in kept])


def _with_numbered_states(table: Table) -> Table:
    """Return a table of numbers alone with a header and labels added, which name the states 0, 1, 2 and so on."""
    table.check_alignment(width=len(table.rows[0]))
    width = max(max(_filled(cells)) for cells in table.rows) + 1
    _check_for_numbers_as_names(table, width)
    header = ["", *map(str, range(width))]
    labelled_rows = [[str(state), *cells] for state, cells in enumerate(table.rows)]
    return replace(table, rows=[header, *labelled_rows], lines=[table.lines[0], *table.lines])


def _check_for_numbers_as_names(table: Table, width: int) -> None:
    """Refuse a table of numbers alone, or warn of it, if its first row and column could be a header and labels."""
    labels = sorted(cells[0].strip() for cells in table.rows[1:])
    if len(labels) < 2 or len(set(labels)) < len(labels):
        return
    first_row = list(_filled(table.rows[0]).values())
    if sorted(first_row[1:]) == labels and all(map(str.isdigit, labels)):
        raise RPGTError(
            f"{table.place(0)}: the first row and column could be states or entries; if they are states, empty the "
            "corner cell, and otherwise add names"
        )
    # A header with no corner cell, as R writes it, looks like a row of entries whose last cell is empty.
    if sorted(first_row) == labels and width == len(table.rows) and not _text_at(table.rows[0], width - 1):
        warn(
            f"{table.place(0)}: the first row and column are read as entries, which gives {width} states numbered "
            f"from 0; if they name {width - 1} states, begin the first row with an empty corner cell, and otherwise "
            "fill its last cell with 0.0"  # a plain 0 could be a label, and would be refused above
        )


def _find_layout(rows: Sequence[Sequence[str]]) -> _Layout | None:
    """Return the header and the column of labels that share the most names, or None if no pair shares any."""
    best = None
    most_shared = 0
    for header_row, header in enumerate(rows[:_HEADER_ROWS_TRIED]):
        below = rows[header_row + 1 :]
        if not below:
            break
        # Empty columns may indent the matrix, and a caption or row numbers may stand left of its labels. The second row
        # below the header shows the indentation, since the first may be a row of units with no label.
        sample_row = below[1] if len(below) > 1 else below[0]
        indentation = min(_filled(sample_row))
        for label_column in sorted({0, indentation, indentation + 1}):
            labels = {cells[label_column].strip().lower() for cells in below if label_column < len(cells)}
            # R leaves out the corner cell, so that each title stands one column to the left of its entries.
            is_one_cell_short = label_column < len(header) == len(below[0]) - 1
            if is_one_cell_short and header[label_column].strip().lower() in labels:
                titles = {column + 1: title for column, title in _filled(header, label_column).items()}
            else:
                titles = _filled(header, label_column + 1)
            shared = len(labels & {title.lower() for title in titles.values()})
            if shared > most_shared:
                best = _Layout(header_row, label_column, titles)
                most_shared = shared
    return best


def _is_margin_name(name: str) -> bool:
    """Return whether a title or a label is a usual word for totals or remarks."""
    return is_total(name) or is_remark(name.rstrip(":"))


def _unit_in_first_row(rows: list[_Row], titles: dict[int, str]) -> ColumnUnit | None:
    """Return the unit of all the entries if the first row is a row of units, and otherwise None."""
    first = rows[0]
    if not is_units_label(first.label):
        return None
    label = first.label.lower()
    is_state = any(title.lower() == label for title in titles.values())
    if is_state and not any(row.label.lower() == label for row in rows[1:]):
        return None  # this is the only row of a state that happens to be called "unit" or the like

    units = set()
    for column, title in titles.items():
        if not _is_margin_name(title):
            unit = rate_unit(_text_at(first.cells, column))
            if unit is None:
                return None
            units.add(unit)
    units.discard(NO_UNIT)
    if len(units) > 1:
        raise RPGTError(f"{first.where}: the columns have different units; give them all in one")
    return units.pop() if units else NO_UNIT


class _Body(NamedTuple):
    """The rows and the titles by column that belong to states, and whether totals were set aside."""

    rows: list[_Row]
    titles: dict[int, str]
    has_totals: bool


def _without_margins(rows: list[_Row], layout: _Layout) -> _Body:
    """Set aside the rows and columns of totals and remarks, and any note under the matrix."""
    titles = list(layout.titles.values())
    labels = [row.label for row in rows]
    # A name on both edges is a state, even if it is "sum" or "note". The exception is a word for totals that ends both
    # edges, unless it is "all", which is a likely name for a state.
    state_names = {title.lower() for title in titles} & {label.lower() for label in labels}
    last_label = keyword(labels[-1]).rstrip(":")
    last_title = keyword(titles[-1]).rstrip(":")
    if last_label == last_title and is_total(last_label) and last_label != "all":
        state_names.discard(last_label)
    margins = {name for name in titles + labels if name.lower() not in state_names and _is_margin_name(name)}

    state_rows = []
    for row in rows:
        is_note = row.label.lower() not in state_names and not _filled(row.cells, layout.label_column + 1)
        if row.label not in margins and not is_note:
            state_rows.append(row)
    state_titles = {column: title for column, title in layout.titles.items() if title not in margins}
    return _Body(state_rows, state_titles, has_totals=any(map(is_total, margins)))


def _check_names_are_distinct(body: _Body, header_place: str, problems: Problems) -> None:
    """Raise an error if a state heads two columns or two rows, or if a row has no label."""
    for title, count in Counter(body.titles.values()).items():
        if count > 1:
            problems.add(header_place, f"the state {title!r} heads two columns")
    seen: set[str] = set()
    for row in body.rows:
        if not row.label:
            problems.add(row.where, "this row has no state")
        elif row.label in seen:
            problems.add(row.where, f"the state {row.label!r} heads two rows")
        seen.add(row.label)
    problems.raise_if_any()


def _match_columns_to_rows(body: _Body, header_place: str, problems: Problems) -> dict[int, int]:
    """Return the state of each column, as the index of its row. Letter case is ignored if there is no exact match."""
    state_named = {row.label.lower(): state for state, row in enumerate(body.rows)}
    state_named |= {row.label: state for state, row in enumerate(body.rows)}
    state_of_column = {}
    titles_without_row = []
    for column, title in body.titles.items():
        state = state_named.get(title, state_named.get(title.lower()))
        if state is None:
            titles_without_row.append(title)
        else:
            state_of_column[column] = state

    not_square = ""
    if len(body.rows) != len(body.titles):
        not_square = f"the matrix is not square ({len(body.rows)} rows, {len(body.titles)} columns): "
    if titles_without_row:
        problems.add(header_place, f"{not_square}the column {listed(titles_without_row)} has no row")
    states_with_column = set(state_of_column.values())
    for state, row in enumerate(body.rows):
        if state not in states_with_column:
            problems.add(row.where, f"{not_square}the row {row.label} has no column")
    problems.raise_if_any()
    return state_of_column


def _columns_worth_reading(cells: Sequence[str], state_of_column: dict[int, int]) -> list[int]:
    """Return the columns whose cells are neither empty nor zero, followed by a few that hold zeros such as 0.000."""
    # A row of a large matrix is nearly all zeros, so each distinct text is tested only once.
    zeros = {text for text in set(cells) if _ZERO_OR_EMPTY.fullmatch(text)}
    columns = [column for column, text in enumerate(cells) if text not in zeros]
    rounded_zeros = {text for text in zeros if len(text) > 1}
    if rounded_zeros:
        zero_columns = [column for column, text in enumerate(cells) if text in rounded_zeros]
        columns += [column for column in zero_columns[:_MOST_ROUNDED_ZEROS] if column in state_of_column]
    return columns


def _entries(body: _Body, layout: _Layout, state_of_column: dict[int, int], problems: Problems) -> list[Entry]:
    """Return the entries of the matrix, each with a place that names its row and its column."""
    margin_columns = layout.titles.keys() - body.titles.keys()
    entries = []
    for state, row in enumerate(body.rows):
        for column in _columns_worth_reading(row.cells, state_of_column):
            if column <= layout.label_column or column in margin_columns:
                continue
            cell = row.cells[column]
            if column not in state_of_column:
                problems.add(row.where, f"{cell!r} is under no state; if it is part of a number, use a decimal point")
                continue
            if isinstance(cell, Cell):
                cell = cell.as_arithmetic()  # in a worksheet, a superscript is a power
            text = cell.strip()
            if text not in _NO_ENTRY:
                where = f"{row.where}: row {row.label}, column {body.titles[column]}"
                entries.append(Entry(state, state_of_column[column], located(text, where)))
    return entries


def _with_decimal_points(entries: list[Entry], problems: Problems) -> list[Entry]:
    """Return the entries with a point for each decimal comma."""
    cells = [entry.text for entry in entries]
    texts = expressions_with_decimal_points(cells, lambda index: cells[index].where, problems)
    return [Entry(entry.row, entry.column, located(text, entry.text.where)) for entry, text in zip(entries, texts)]
