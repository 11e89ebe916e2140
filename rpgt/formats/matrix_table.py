"""A matrix in a CSV file or a sheet: finding its edges, which name the states, among titles, totals and notes."""

import re
from collections import Counter
from collections.abc import Sequence

from rpgt.errors import Problems, RPGTError, listed
from rpgt.formats.matrix import Entries, described_matrix
from rpgt.formats.tables import REMARKS, TOTALS, Cell, ColumnUnit, column_unit, with_decimal_points
from rpgt.formats.transition_list import Options
from rpgt.model.fields import Record, keyword, located

Row = tuple[str, Sequence[str]]  # its place, and its cells
_BLANKS = frozenset({"", "-", "–", "—", "*", "·"})
_NEITHER = (
    "no header row was found; a list of transitions needs the columns from, to, and rate or probability, and a "
    "matrix needs its states along both edges"
)


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+−]?[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)? ?%?", text.strip()))


def _names(cells: Sequence[str], first: int) -> dict[int, str]:
    return {column: cell.strip() for column, cell in enumerate(cells) if column >= first and cell.strip()}


def _header(rows: list[Row]) -> tuple[int, int, dict[int, str]]:
    """The header's row, the column of the other edge, and the names by column: those that the edges share most."""
    best = (0, 0, 0, dict[int, str]())
    for index, (_, cells) in enumerate(rows[:20]):
        edge = next((column for column, cell in enumerate(rows[min(index + 2, len(rows) - 1)][1]) if cell.strip()), 0)
        for left in sorted({0, edge, edge + 1}):
            down = {row[left].strip().lower() for _, row in rows[index + 1 :] if left < len(row)}
            across = _names(cells, left + 1)
            if (
                index + 1 < len(rows)
                and len(cells) + 1 == len(rows[index + 1][1])
                and cells[left:]
                and cells[left].strip().lower() in down
            ):
                across = {column + 1: name for column, name in _names(cells, left).items()}  # R leaves out the corner
            if (shared := len(down & {name.lower() for name in across.values()})) > best[0]:
                best = (shared, index, left, across)
    return best[1:]


def _bare(rows: list[Row]) -> list[Row] | None:
    """The rows with numbers for edges, if they are numbers alone."""
    body = [row for row in rows if len(_names(row[1], 0)) > 1 or _is_number(row[1][0])]
    if len(body) < 2 or not all(map(_is_number, _names(body[0][1], 0).values())) or not _is_number(body[0][1][0]):
        return None
    across, down = list(_names(body[0][1], 1).values()), [cells[0].strip() for _, cells in body[1:]]
    if (
        len(set(across)) == len(across) > 1
        and sorted(across) == sorted(down)
        and all(name.isdigit() for name in across)
    ):
        raise RPGTError(
            f"{body[0][0]}: the first row and column could be states or entries; if they are states, empty the "
            "corner cell, and otherwise add names"
        )
    names = list(map(str, range(max(max(_names(cells, 0), default=0) + 1 for _, cells in body))))
    return [(body[0][0], ["", *names]), *((where, [str(index), *cells]) for index, (where, cells) in enumerate(body))]


def read_matrix(rows: list[Row], file: str, problems: Problems, options: Options, commas: bool = False) -> Record:
    """If `commas`, those may be decimal marks."""
    rows = [row for row in rows if any(map(str.strip, row[1]))]
    rows = _bare(rows) or rows
    start, left, across = _header(rows)
    if not across:
        raise RPGTError(f"{file}: {_NEITHER}")
    top, body, unit = rows[start][0], rows[start + 1 :], ColumnUnit("")
    if keyword(body[0][1][left] if body[0][1][left:] else "").strip("()[]") in ("", "-", "unit", "units"):
        units = {
            column_unit(cell)
            for column, cell in enumerate(body[0][1])
            if column in across and keyword(across[column]) not in (*TOTALS, *REMARKS)
        }
        if len(units := units - {unit}) > 1 and None not in units:
            raise RPGTError(f"{body[0][0]}: the columns have different units; give them all in one")
        if None not in units:
            unit, body = next((own for own in units if own), unit), body[1:]
    labelled = [(where, cells, cells[left].strip() if left < len(cells) else "") for where, cells in body]
    ends = [keyword(name).rstrip(":") for name in (labelled[-1][2], list(across.values())[-1])]
    both = {name.lower() for name in across.values()} & {name.lower() for *_, name in labelled}
    both -= {ends[0]} if ends[0] == ends[1] != "all" and ends[0] in TOTALS else set()

    def is_aside(name: str) -> bool:
        return name.lower() not in both and keyword(name).rstrip(":") in (*TOTALS, *REMARKS)

    margins = [*across.values(), *(name for *_, name in labelled)]
    has_totals = any(is_aside(name) and keyword(name).rstrip(":") in TOTALS for name in margins)
    aside = {column for column, name in across.items() if is_aside(name)}
    across = {column: name for column, name in across.items() if column not in aside}
    labelled = [
        own for own in labelled if not is_aside(own[2]) and (own[2].lower() in both or _names(own[1], left + 1))
    ]
    states, columns = _matched(top, across, [(where, name) for where, _, name in labelled], problems)
    entries = []
    for source, (where, cells, name) in enumerate(labelled):
        zeros = {
            cell
            for cell in set(cells)
            if re.fullmatch(r"\s*-?0*[.,]?0*([eE][-+]?[0-9]+)? ?%?\s*", cell) and cell[:1] not in "eE" or not cell
        }
        # A zero with decimals may have been rounded, and a few of those are all that a row's sum can be allowed.
        rounded = (
            [column for column, cell in enumerate(cells) if cell in zeros and len(cell) > 1]
            if zeros - {"", "0"}
            else []
        )
        filled = [column for column, cell in enumerate(cells) if cell not in zeros]
        for column in (
            own for own in filled + [own for own in rounded[:20] if own in columns] if own > left and own not in aside
        ):
            cell = cells[column]
            if column not in columns and cell.strip():
                problems.add(where, f"{cell!r} is under no state; if it is part of a number, use a decimal point")
            elif (
                text := (cell.as_arithmetic() if isinstance(cell, Cell) else cell).strip()
            ) not in _BLANKS and text != "0.0":
                entries.append(
                    Record(
                        source=source,
                        target=columns[column],
                        value=located(text, f"{where}: row {name}, column {across[column]}"),
                    )
                )
    if commas:
        with_decimal_points(entries, ["value"], problems)
    problems.raise_if_any()
    found: Entries = [(own["source"], own["target"], own["value"]) for own in entries]
    return described_matrix(found, states, [where for where, *_ in labelled], file, problems, options, unit, has_totals)


def _matched(
    top: str, across: dict[int, str], down: list[tuple[str, str]], problems: Problems
) -> tuple[list[str], dict[int, int]]:
    """The states in the order of the rows, and the state of each column."""
    states = [name for _, name in down]
    for name in (name for name, count in Counter(across.values()).items() if count > 1):
        problems.add(top, f"the state {name!r} heads two columns")
    seen: set[str] = set()
    for where, name in down:
        if name in seen or not name:
            problems.add(where, f"the state {name!r} heads two rows" if name else "this row has no state")
        seen.add(name)
    problems.raise_if_any()
    number = {name.lower(): index for index, name in enumerate(states)} | {
        name: index for index, name in enumerate(states)
    }
    columns = {column: number.get(name, number.get(name.lower(), -1)) for column, name in across.items()}
    shape = f"the matrix is not square ({len(states)} rows, {len(across)} columns): " * (len(states) != len(across))
    if rowless := [across[column] for column, state in columns.items() if state < 0]:
        problems.add(top, f"{shape}the column {listed(rowless)} has no row")
    for index in sorted(set(range(len(states))) - set(columns.values())):
        problems.add(down[index][0], f"{shape}the row {states[index]} has no column")
    problems.raise_if_any()
    return states, columns
