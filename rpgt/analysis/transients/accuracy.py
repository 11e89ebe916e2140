"""Which transient values are accurate enough to be given, and the notes on those that are not.

A `Curve` has its values, their absolute error bounds, and a flag `inaccurate` for each value that misses the relative
TOLERANCE. Such a value is given with a note that states the bound, as long as its first digit can be trusted.
Otherwise it is left out, as NaN.
"""

import math

import numpy as np

from rpgt.analysis.results import Note, NoteKind
from rpgt.analysis.transients.curves import TOLERANCE, Curve
from rpgt.errors import listed

_ONE_DIGIT = 0.1  # a value whose error may be above this fraction of it has no digit that can be trusted
_MOST_TIMES_LISTED = 6  # in one note, which should stay readable


def values_for_table(curve: Curve) -> np.ndarray:
    """Return a curve's values, with NaN for those that are left out."""
    return np.where(_is_left_out(curve), np.nan, curve.values)


def values_for_plot(curve: Curve) -> np.ndarray:
    """Return a curve's values for a plot, in which an error matters only beside the height of the whole curve."""
    is_bounded = np.isfinite(curve.errors) & np.isfinite(curve.values)
    height = np.abs(curve.values[is_bounded]).max(initial=0)
    return np.where(curve.errors <= _ONE_DIGIT * height, curve.values, np.nan)


def accuracy_notes(curves: dict[str, Curve], times: np.ndarray) -> tuple[Note, ...]:
    """Return a note on any values that are left out, and one on any that have fewer digits than usual."""
    left_out = {column: _is_left_out(curve) for column, curve in curves.items()}
    with_few_digits = {column: curve.inaccurate & ~left_out[column] for column, curve in curves.items()}
    notes = []
    if np.any(list(left_out.values())):
        text = (
            f"some values of {_columns_and_times(left_out, times)} are given as n/a, because no error bound is "
            "available that would give them even one digit. This happens near the jumps that fixed times make, and "
            "where a value is nearly zero. To estimate them, use simulate with the same times"
        )
        notes.append(Note(NoteKind.NO_ERROR_BOUND, text))
    if np.any(list(with_few_digits.values())):
        text = (
            f"the estimated relative error is up to {_worst_relative_error(curves, with_few_digits):.0e} for "
            f"{_columns_and_times(with_few_digits, times)}. Digits are lost with clocks of different ages, among the "
            "kinks that fixed times make, and where a value is nearly zero"
        )
        notes.append(Note(NoteKind.FEW_DIGITS, text))
    return tuple(notes)


def _is_left_out(curve: Curve) -> np.ndarray:
    """Return whether each value has no error bound, or one too wide to give even its first digit."""
    has_a_digit = curve.errors < _ONE_DIGIT * np.abs(curve.values)
    return np.asarray(curve.inaccurate & ~has_a_digit)


def _worst_relative_error(curves: dict[str, Curve], marked: dict[str, np.ndarray]) -> float:
    """Return the largest relative error of the marked values, rounded up to one significant digit."""
    values = np.concatenate([curve.values[marked[column]] for column, curve in curves.items()])
    errors = np.concatenate([curve.errors[marked[column]] for column, curve in curves.items()])
    smallest_true_values = np.abs(values) - errors
    worst = (errors / smallest_true_values).max()
    power_of_ten = 10 ** math.floor(math.log10(max(worst, TOLERANCE)))
    return float(math.ceil(worst / power_of_ten) * power_of_ten)


def _columns_and_times(marked: dict[str, np.ndarray], times: np.ndarray) -> str:
    """Return the columns and the times at which some value is marked, as "busy, visits at t = 5, 10"."""
    columns = listed(column for column, marks in marked.items() if marks.any())
    marked_times = times[np.any(list(marked.values()), axis=0)]
    return f"{columns} at t = {listed((f'{time:.10g}' for time in marked_times), _MOST_TIMES_LISTED)}"
