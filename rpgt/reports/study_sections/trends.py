"""Sentences that say how the measures in a table change with each input, such as "A0 falls from 0.9 to 0.8".

The inputs of a `PointTable` are the swept parameters, or the time. A *curve* is the values of one measure along one
input, with any other inputs held fixed. The function `name` typesets a symbol.
"""

from collections.abc import Iterator
from enum import Enum

import numpy as np
import pandas as pd

from rpgt.documents.document import Block, Math, Namer, Paragraph, joined, numeral
from rpgt.reports.study_sections.point_tables import PointTable

# A relative change below this counts as none. It is ten times the error that the exact methods state.
_SMALLEST_CHANGE = 1e-9


class _Shape(Enum):
    """The shape of a curve. Each value completes a sentence whose subject is the measure."""

    LEVEL = "does not change"
    RISING = "rises"
    FALLING = "falls"
    PEAK = "rises and then falls"
    TROUGH = "falls and then rises"
    WAVY = "rises and falls"
    INCOMPLETE = "is not available everywhere"
    PARTLY_INFINITE = "is not finite everywhere"


def trend_blocks(table: PointTable, name: Namer) -> Iterator[Block]:
    """Yield a sentence for each input that takes more than one value."""
    for varied in table.inputs:
        if table.points[varied].nunique() <= 1:
            continue
        if table.is_numeric(varied):
            curves = _curves_along(table, varied)
            trends = [_trend(curves, measure, varied, table.error_bound, name) for measure in table.measures]
            yield Paragraph(["As ", name(varied), " rises through these values, ", *joined(trends, "; "), "."])
        else:
            yield _best_choices(table, varied, name)


def _best_choices(table: PointTable, varied: str, name: Namer) -> Paragraph:
    """Return the sentence for an input whose values have no order, such as a list of distributions."""
    points = table.points
    clauses: list[list[str | Math]] = []
    for measure in table.measures:
        if points[measure].nunique() > 1:
            best_row = points[measure].idxmax()
            clauses.append([name(measure), " is greatest with ", str(points[varied][best_row])])
    if not clauses:
        clauses = [["no measure changes"]]
    return Paragraph(["Over these choices of ", name(varied), ", ", *joined(clauses, "; "), "."])


def _curves_along(table: PointTable, varied: str) -> list[pd.DataFrame]:
    """Return the rows for each combination of the other inputs, in the order of the varied input."""
    held_inputs = [column for column in table.inputs if column != varied]
    if not held_inputs:
        return [table.points.sort_values(varied)]
    return [rows.sort_values(varied) for _, rows in table.points.groupby(held_inputs, sort=False)]


def _trend(curves: list[pd.DataFrame], measure: str, varied: str, error_bound: float, name: Namer) -> list[str | Math]:
    """Return the clause on one measure. If there is only one curve, it also quotes the ends or the turning point."""
    shapes = {_shape_of(curve[measure].to_numpy(float), error_bound) for curve in curves}
    changing_shapes = shapes - {_Shape.LEVEL}
    if len(changing_shapes) > 1:
        return [name(measure), " does not change in the same way everywhere"]

    shape = changing_shapes.pop() if changing_shapes else _Shape.LEVEL
    clause: list[str | Math] = [name(measure), " ", shape.value]
    if len(shapes) > 1:
        clause.append(" or stays level")
    if len(curves) > 1:
        return clause

    inputs = curves[0][varied].to_numpy(float)
    values = curves[0][measure].to_numpy(float)
    if shape in (_Shape.RISING, _Shape.FALLING):
        clause += [" from ", numeral(values[0]), " to ", numeral(values[-1])]
    elif shape in (_Shape.PEAK, _Shape.TROUGH):
        turn = values.argmax() if shape is _Shape.PEAK else values.argmin()
        extreme = "greatest" if shape is _Shape.PEAK else "least"
        clause += [f", with the {extreme} of these values, ", numeral(values[turn])]
        clause += [", at ", name(varied), " = ", numeral(inputs[turn])]
    return clause


def _shape_of(values: np.ndarray, error_bound: float) -> _Shape:
    """Return the shape of a curve, ignoring any step that the relative errors of its two ends could explain."""
    if np.isnan(values).any():
        return _Shape.INCOMPLETE
    if not np.isfinite(values).all():
        return _Shape.LEVEL if (values == values[0]).all() else _Shape.PARTLY_INFINITE

    steps = np.diff(values)
    is_significant = np.abs(steps) > max(_SMALLEST_CHANGE, 2 * error_bound) * np.abs(values[1:])
    directions = np.sign(steps[is_significant])
    if len(directions) == 0:
        return _Shape.LEVEL

    turn_count = np.count_nonzero(np.diff(directions))
    starts_rising = directions[0] > 0
    if turn_count == 0:
        return _Shape.RISING if starts_rising else _Shape.FALLING
    if turn_count == 1:
        return _Shape.PEAK if starts_rising else _Shape.TROUGH
    return _Shape.WAVY
