"""`from_matrix`: a model from a matrix that is already in Python.

This module turns the matrix into the names of its states and the texts of its filled cells. `matrix_entries` then
decides what they mean, as it does for a matrix in a file.
"""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rpgt.arguments import Settings, StateName, Value
from rpgt.errors import Problems, RPGTError
from rpgt.formats.matrix_entries import Entry, Matrix, describe_matrix
from rpgt.formats.options import Options
from rpgt.formats.tables.margins import ColumnUnit
from rpgt.model.expressions.time_units import unit_named
from rpgt.model.fields import Parsed, as_list, as_text, located
from rpgt.model.model import Model, from_description

if TYPE_CHECKING:  # pandas is slow to import, and an array does not need it
    import pandas as pd


class _Cells(NamedTuple):
    """The shape of a matrix, and the (row, column, value) of each cell that is not zero."""

    height: int
    width: int
    nonzero: Iterable[tuple[int, int, object]]


def from_matrix(
    matrix: "ArrayLike | sparse.sparray | sparse.spmatrix | pd.DataFrame",
    states: Iterable[StateName] | None = None,
    failed: StateName | Iterable[StateName] = (),
    busy: StateName | Iterable[StateName] = (),
    initial: StateName | Mapping[StateName, Value] | None = None,
    time: str | None = None,
    parameters: Settings | None = None,
    *,
    time_unit: str | None = None,
) -> Model:
    """Build a model from a generator, a transition probability matrix or a matrix of rates.

    The entry in row i and column j belongs to the transition from state i to state j. The diagonal tells the kind of
    matrix. If each row sums to 0, it is the generator of a continuous-time Markov chain. If each row sums to 1, it
    holds the transition probabilities of a discrete-time chain. If the diagonal is empty or zero, the entries are
    rates.

    Parameters
    ----------
    matrix : array_like, SciPy sparse matrix or pandas.DataFrame
        A square matrix of numbers, or of expressions such as ``"2*lambda"``. None is an empty cell, and so is NaN on
        the diagonal or anywhere in a DataFrame. A DataFrame's columns are matched to its rows by their labels.
    states : iterable of str or int, optional
        The names of the states, in the order of the rows. By default they are a DataFrame's labels, or 0, 1, 2, ...
    failed : str, int or iterable of them, optional
        The states in which the system has failed. It is up in all the others.
    busy : str, int or iterable of them, optional
        The states in which the repairer is busy.
    initial : str, int or mapping, optional
        The initial state, or a mapping from states to their initial probabilities. By default it is the first state.
    time : {"continuous", "discrete"}, optional
        Whether the entries are rates or probabilities. This is needed only if the diagonal is zero and each row sums
        to 1.
    parameters : mapping, optional
        Values for the names in the entries. A name without a value stays a symbol.
    time_unit : str, optional
        The unit of time of the rates, such as ``"hours"``.

    Returns
    -------
    Model
        The model, with a transition for each entry off the diagonal that is not zero.

    Raises
    ------
    RPGTError
        If the matrix is not square, if an entry off the diagonal is negative, or if a row's sum is wrong by more than
        the rounding of its entries explains.

    See Also
    --------
    load : Read a matrix from a CSV file or a workbook.

    Examples
    --------
    >>> import rpgt
    >>> model = rpgt.from_matrix([[-0.1, 0.1], [2, -2]], ["good", "bad"], failed=["bad"])
    >>> round(rpgt.solve(model)["mtsf"], 6)
    10.0

    Rows that sum to 1 give a model in discrete time.

    >>> rpgt.from_matrix([["1 - a", "a"], [0.5, 0.5]], failed=[1], parameters={"a": 0.1}).time
    'discrete'
    """
    if not isinstance(parameters, Mapping | None):
        raise RPGTError("parameters takes a mapping of names to values")
    is_data_frame = hasattr(matrix, "columns")
    if is_data_frame:
        labels, matrix = _labels_and_array(matrix)
        if states is None:
            states = labels
    cells = _cells_of(matrix)
    names = _state_names(states, cells)

    entries = []
    for row, column, value in cells.nonzero:
        text = _as_entry_text(value, nan_is_empty=is_data_frame or row == column)
        if text:
            entries.append(Entry(row, column, located(text, f"row {names[row]}, column {names[column]}")))
    unit = ColumnUnit(unit_named(as_text(time_unit)) if time_unit else "")

    problems = Problems()
    description = describe_matrix(
        Matrix(names, entries, row_places=["the matrix"] * len(names), unit=unit),
        problems,
        Options(failed, busy, parameters or {}, time),
    )
    return from_description(description | {"initial": initial}, problems)


def _labels_and_array(frame: Parsed) -> tuple[list[str], np.ndarray]:
    """Return the row labels of a DataFrame, and its values with the columns in the order of the rows."""
    row_labels = list(map(as_text, frame.index))
    column_labels = list(map(as_text, frame.columns))
    if len(row_labels) != len(column_labels):
        return row_labels, frame.to_numpy()  # the caller reports that it is not square

    has_default_index = row_labels == [str(number) for number in range(len(row_labels))]
    if has_default_index and sorted(row_labels) != sorted(column_labels):
        row_labels = column_labels  # only the columns were named, so the rows are in their order
    if sorted(row_labels) != sorted(column_labels) or len(set(row_labels)) < len(row_labels):
        unmatched = next(
            label
            for label in row_labels + column_labels
            if row_labels.count(label) != 1 or column_labels.count(label) != 1
        )
        raise RPGTError(f"the state {unmatched!r} must head one row and one column")
    column_of = {label: index for index, label in enumerate(column_labels)}
    return row_labels, frame.iloc[:, [column_of[label] for label in row_labels]].to_numpy()


def _cells_of(matrix: Parsed) -> _Cells:
    """Return the cells of a sparse matrix, a NumPy array, a SymPy matrix or nested lists."""
    if sparse.issparse(matrix):
        triplets = sparse.coo_array(matrix, copy=True)
        triplets.sum_duplicates()
        height, width = triplets.shape
        return _Cells(height, width, zip(triplets.row.tolist(), triplets.col.tolist(), triplets.data))

    if isinstance(matrix, np.ndarray):
        array = np.asarray(matrix)
    else:
        nested_lists = matrix.tolist() if hasattr(matrix, "tolist") else matrix
        array = np.array(nested_lists, dtype=object)  # as objects, so that numbers and text can be mixed
    if array.ndim != 2:
        raise RPGTError(
            "a matrix is a square table of numbers or expressions, with as many entries in each row as there are rows"
        )
    height, width = array.shape
    rows, columns = np.nonzero(array != 0)
    return _Cells(height, width, zip(rows.tolist(), columns.tolist(), array[rows, columns]))


def _state_names(states: Iterable[StateName] | None, cells: _Cells) -> list[str]:
    """Return the name of each state, after checking that the matrix is square and that the names fit it."""
    size = cells.height
    names = list(map(as_text, range(size) if states is None else as_list(states)))
    if size != cells.width or size == 0:
        raise RPGTError(f"the matrix is not square: it has {size} rows and {cells.width} columns")
    if len(names) == len(set(names)) == size:
        return names
    message = f"states must have {size} different names, one for each row"
    for index, name in enumerate(names):
        if name in names[:index]:
            raise RPGTError(f"{message}; {name!r} is given twice")
    raise RPGTError(message)


def _as_entry_text(value: object, nan_is_empty: bool) -> str:
    """Return a cell's value as text, or "" if the cell is empty."""
    if value is None:
        return ""
    if nan_is_empty and isinstance(value, float | np.floating) and math.isnan(value):
        return ""
    # NumPy prints 0.1 in single precision as 0.1, whereas as a Python float it would be 0.10000000149011612.
    text = str(value) if isinstance(value, np.floating) else as_text(value)
    return text.removesuffix(".0")  # a whole number is exact, whereas 2.0 would count as rounded to one decimal
