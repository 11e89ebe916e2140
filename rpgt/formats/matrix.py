"""A matrix as a model: a generator, the chances of steps, or bare rates. Rows are "from", and the diagonal tells
which."""

import math
import random
import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache

import numpy as np
from scipy import sparse

from rpgt.errors import Problems, RPGTError, warn
from rpgt.formats.tables import ColumnUnit
from rpgt.formats.transition_list import Options, described, is_missing
from rpgt.model.expressions.expression import parse
from rpgt.model.expressions.names import canonical
from rpgt.model.expressions.time_units import constants, unit_named
from rpgt.model.expressions.values import Values
from rpgt.model.fields import Parsed, Record, as_choice, as_list, as_text, located, place
from rpgt.model.model import Model, from_description
from rpgt.model.scope import in_dependence_order

Entries = list[tuple[int, int, str]]  # (row, column, text that knows its place), without the empty cells
_NO_UNIT = ColumnUnit("")
_FEWEST_COUNTS = 20  # the small whole rates of a textbook example can balance by accident


def _rounding(text: str) -> float:
    """Half a unit of a plain number's last digit. A whole number, or anything else, is exact."""
    match = re.fullmatch(r"[-+−]?[0-9]*(?:[.,]([0-9]+))?(?:[eE]([-+]?[0-9]{1,3}))? ?(%?)", text)
    power = int(match[2] or 0) - len(match[1] or "") if match else 0
    return 0.5 * 10.0**power / (100 if match[3] else 1) if match and power < 0 else 0.0


def entry_values(
    texts: Iterable[str], size: int, given: Mapping[str, object], unit: ColumnUnit, problems: Problems
) -> list[float]:
    """Each entry's value. A symbol without one gets a small arbitrary one, so that 1 - a - b is still a chance."""
    draw, units = random.Random(0), constants(unit.time)

    def read(text: str) -> Parsed:
        return parse(text, lambda name: units.get(name) or canonical(name))

    definitions = {
        canonical(str(name).strip()): read(as_text(value)) for name, value in given.items() if value is not None
    }

    @cache
    def arbitrary(name: str) -> Fraction:
        return Fraction(draw.randrange(10**8, 10**9), 10**10 * size)

    @cache
    def value(text: str) -> float:
        expression = read(text)
        names = {name for own in (expression, *definitions.values()) for name in own.names} - set(definitions)
        ordered = (
            {name: definitions[name] for name in in_dependence_order(definitions, "parameter")}
            if expression.names
            else {}
        )
        return float(Values(ordered, {name: arbitrary(name) for name in sorted(names)})(expression))

    found = []
    for text in texts:
        with problems.at(place(text)):
            if is_missing(text, definitions):
                raise RPGTError(
                    f"{text!r} stands for a missing or infinite number; write the number, or empty the cell"
                )
            found.append(value(str(text)) * float(unit.factor or 1))
    problems.raise_if_any()
    return found


def _off(
    lines: np.ndarray, values: np.ndarray, roundings: np.ndarray, size: int, total: int
) -> tuple[np.ndarray, np.ndarray]:
    """The sum of each row or column, and whether it misses the total by more than its entries' rounding allows."""
    sums, largest = np.bincount(lines, values, size), np.zeros(size)
    np.maximum.at(largest, lines, np.abs(values))
    allowed = np.clip(np.bincount(lines, roundings, size), 1e-6 * largest, 1e-3 * largest)
    return sums, np.abs(sums - total) > allowed * (1 + 1e-9)


def _warn_of_counts(
    rows: np.ndarray, columns: np.ndarray, values: np.ndarray, size: int, has_totals: bool, file: str
) -> None:
    """A matrix with no diagonal is read as rates. Warn if it looks like a table of observed steps."""
    leaving = np.bincount(rows, values, size)
    entering = np.bincount(columns, values, size)
    are_whole = values.any() and not (values % 1).any()
    # In one observed history, each state is entered as often as it is left, apart from the first and the last.
    is_one_history = np.abs(leaving - entering).sum() <= 2 and values.sum() >= _FEWEST_COUNTS
    if values.any() and (np.abs(leaving[leaving > 0] - 100) < 1.5).all():  # whole per cent may sum to 99 or 101
        resemblance = "each row sums to 100, like probabilities in per cent"
    elif are_whole and (has_totals or is_one_history):
        resemblance = "they look like counts of observed transitions"
    else:
        return
    warn(
        f"{file}: the entries are read as rates, but {resemblance}. If so, divide each row by its total and give "
        "--time discrete; if they are rates, say so with --time continuous"
    )


def described_matrix(
    entries: Entries,
    states: list[str],
    places: Sequence[str],
    file: str,
    problems: Problems,
    options: Options,
    unit: ColumnUnit = _NO_UNIT,
    has_totals: bool = False,
) -> Record:
    size, time = len(states), options.time and as_choice(options.time, "time", ("continuous", "discrete"))
    values = np.array(entry_values((text for *_, text in entries), size, options.given, unit, problems))
    rows, columns = (np.array([entry[k] for entry in entries], dtype=np.intp) for k in (0, 1))
    roundings, diagonal = np.array([_rounding(text) for *_, text in entries]) * float(unit.factor or 1), rows == columns
    for index in np.flatnonzero((values < 0) & ~diagonal):
        problems.add(
            place(entries[index][2]), f"{entries[index][2]} is negative, as only a generator's diagonal can be"
        )
    problems.raise_if_any()
    kind = (
        "generator"
        if (values[diagonal] < 0).sum() * 2 > np.count_nonzero(values[diagonal])
        else "steps"
        if values[diagonal].any()
        else "rates"
    )
    if kind == "rates" and not time and not unit.time and values.any():
        sums, off = _off(rows, values, roundings, size, 1)
        if not (off & (sums != 0)).any():
            raise RPGTError(
                f"{places[0]}: the diagonal is zero and the rows sum to 1, so these could be rates or the chances of "
                "steps; say which, with --time continuous or --time discrete"
            )
    if kind == "rates" and file and not time and not unit.time:
        _warn_of_counts(rows, columns, values, size, has_totals, file)
    if time and kind != "rates" and (time == "discrete") != (kind == "steps"):
        first = entries[int(np.flatnonzero(diagonal & (values != 0))[0])][2]
        raise RPGTError(f"{place(first)}: a diagonal entry of {first} does not go with {time} time")
    if (steps := kind == "steps" or time == "discrete") or kind == "generator":
        sums, off = _off(rows, values, roundings, size, int(steps))
        if off.any() and not _off(columns, values, roundings, size, int(steps))[1].any():
            raise RPGTError(
                f"{places[int(off.argmax())]}: the columns sum to {int(steps)}, and the rows do not; rows are "
                '"from", so transpose the matrix'
            )
        for row in np.flatnonzero(off).tolist():
            symbolic = any(re.search("[^-+−0-9.,eE% /]", text) for own, _, text in entries if own == row)
            total = "does not always sum to" if symbolic else f"sums to {sums[row]:.10g}, not"
            problems.add(
                places[row],
                f"row {states[row]} {total} {int(steps)}, as a row of {'steps' if steps else 'a generator'} must",
            )
        problems.raise_if_any()
    leaving, listed = np.bincount(rows, values * ~diagonal, size), []
    for (row, column, text), value in zip(entries, values):
        if row != column and (value or parse(text).names):
            weight = unit.applied(text)
            if steps and leaving[row] > 1 + 1e-15:  # by rounding alone, and there is no diagonal to take it from
                weight = located(f"({weight})/{float(leaving[row]) * (1 + 4e-16)!r}", place(text))
            listed.append(
                Record({"from": states[row], "to": states[column], "probability" if steps else "rate": weight})
            )
            listed[-1].where = place(text)
    declared = [Record(parameter=str(name)) for name in options.given]
    return described(
        listed + declared, file, problems, options._replace(time="discrete" if steps else None), unit.time, states
    )


def _cells(matrix: Parsed) -> tuple[tuple[int, ...], Iterable[tuple[int, int, object]]]:
    if sparse.issparse(matrix):
        (matrix := sparse.coo_array(matrix, copy=True)).sum_duplicates()
        return matrix.shape, zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data)
    array = (
        np.asarray(matrix)
        if isinstance(matrix, np.ndarray)
        else np.array(matrix.tolist() if hasattr(matrix, "tolist") else matrix, dtype=object)
    )
    if array.ndim != 2:
        raise RPGTError(
            "a matrix is a square table of numbers or expressions, with as many entries in each row as there are rows"
        )
    return array.shape, ((int(i), int(j), array[i, j]) for i, j in zip(*np.nonzero(array != 0)))


def _text(value: object, blank: bool) -> str:
    if value is None or (blank and isinstance(value, float | np.floating) and math.isnan(value)):
        return ""
    text = str(value) if isinstance(value, np.floating) else as_text(value)  # single precision has fewer digits
    return text.removesuffix(".0")


def from_matrix(
    matrix: object,
    states: Iterable[object] | None = None,
    failed: Iterable[object] = (),
    busy: Iterable[object] = (),
    initial: object = None,
    time: str | None = None,
    parameters: Mapping[str, object] | None = None,
    *,
    time_unit: str | None = None,
) -> Model:
    """The Model of an array, a sparse matrix or a DataFrame, whose rows are "from". Entries may be expressions.

    Rows that sum to 0 are a generator, rows that sum to 1 are steps, and an empty or zero diagonal means rates.

    >>> from_matrix([[-0.1, 0.1], [2, -2]], ["good", "bad"], failed=["bad"])
    <Model: 2 states, 2 transitions>
    """
    if not isinstance(parameters, Mapping | None):
        raise RPGTError("parameters takes a mapping of names to values")
    problems, table = Problems(), hasattr(matrix, "columns")
    frame: Parsed = matrix
    if table:
        down, across = list(map(as_text, frame.index)), list(map(as_text, frame.columns))
        if down == list(map(str, range(len(across)))) and sorted(down) != sorted(across):
            down = across
        if len(down) == len(across) and (sorted(down) != sorted(across) or len(set(down)) < len(down)):
            odd = next((name for name in down + across if down.count(name) != 1 or across.count(name) != 1), "")
            raise RPGTError(f"the state {odd!r} must head one row and one column")
        order = {name: index for index, name in enumerate(across)}
        matrix = (frame.iloc[:, [order[name] for name in down]] if len(down) == len(across) else frame).to_numpy()
        states = down if states is None else states
    (height, width), cells = _cells(matrix)
    names = list(map(as_text, range(height) if states is None else as_list(states)))
    if height != width or not height:
        raise RPGTError(f"the matrix is not square: it has {height} rows and {width} columns")
    if len(set(names)) != height or len(names) != height:
        twice = next((f"; {name!r} is given twice" for index, name in enumerate(names) if name in names[:index]), "")
        raise RPGTError(f"states must have {height} different names, one for each row{twice}")
    texts = ((i, j, _text(value, table or i == j)) for i, j, value in cells)
    entries: Entries = [(i, j, located(text, f"row {names[i]}, column {names[j]}")) for i, j, text in texts if text]
    options, unit = (
        Options(failed, busy, parameters or {}, time),
        ColumnUnit(unit_named(as_text(time_unit)) if time_unit else ""),
    )
    description = described_matrix(entries, names, ["the matrix"] * height, "", problems, options, unit)
    return from_description(description | {"initial": initial}, problems)
