"""Sentences that say how the measures in a table change with each input, such as "A0 decreases from 0.9 to 0.8".

The inputs of a `PointTable` are the swept parameters, or the time. A *curve* is the values of one measure along one
input, with any other inputs held fixed. The function `name` typesets a symbol.
"""

from collections.abc import Mapping
from dataclasses import replace
from enum import Enum

import numpy as np
import pandas as pd

from rpgt.documents.document import Line, Math, Namer, Run, numeral, plain
from rpgt.reports.sentences import clauses, in_words
from rpgt.reports.study_sections.point_tables import PointTable

# A relative change below this counts as none. It is ten times the error that the exact methods state.
_SMALLEST_CHANGE = 1e-9


class _Shape(Enum):
    """The shape of a curve. Each value completes a sentence whose subject is the measure."""

    LEVEL = "does not change"
    RISING = "increases"
    FALLING = "decreases"
    PEAK = "first increases and then decreases"
    TROUGH = "first decreases and then increases"
    WAVY = "is not monotonic"
    INCOMPLETE = "is not available at every point"
    PARTLY_INFINITE = "is infinite at some points"


_PLURALS = {_Shape.LEVEL.value: "do not change", _Shape.RISING.value: "increase", _Shape.FALLING.value: "decrease"}


def trend_sentences(table: PointTable, name: Namer) -> list[Run]:
    """Return a sentence for each input that takes more than one value. Each sentence has a space before it."""
    sentences: list[Run] = []
    for varied in table.inputs:
        if table.points[varied].nunique() <= 1:
            continue
        if table.is_numeric(varied):
            verb = " increases, " if sentences else " increases through these values, "
            sentences += _trend_sentence(table, varied, name, " As ", verb)
        elif len(table.inputs) == 1:
            sentences += _best_choices(table, varied, name)
    return sentences


def trend_sentences_in_time(table: PointTable, name: Namer) -> list[Run]:
    """Return the sentence on the time t, and then one for each other numeric input that takes more than one value."""
    if not table.is_family_in_time:
        return trend_sentences(table, name)
    sentences: list[Run] = []
    if table.points["t"].nunique() > 1:
        sentences += _trend_sentence(table, "t", name, " As ", " increases through these values, ")

    # At time 0 the curves usually meet, which would hide that one lies above another at all later times.
    is_later = table.points["t"] > 0
    later = replace(
        table,
        points=table.points[is_later].reset_index(drop=True),
        errors={measure: errors[is_later] for measure, errors in table.errors.items()},
    )
    opening = " At these times, as " if is_later.all() else " At the times after 0, as "
    for varied in table.inputs:
        if varied != "t" and table.is_numeric(varied) and later.points[varied].nunique() > 1:
            sentences += _trend_sentence(later, varied, name, opening, " increases, ")
            opening = " As "
    return sentences


def _trend_sentence(table: PointTable, varied: str, name: Namer, opening: str, verb: str) -> list[Run]:
    """Return the sentence on one numeric input, which stands between the `opening` and the `verb`."""
    subject = ["the ", name(varied)] if "." in varied else [name(varied)]  # "g.mean" reads "the mean of g"
    curves = _curves_along(table, varied)
    trends = {measure: _trend(table, curves, measure, varied, name) for measure in table.measures}
    return [opening, *subject, verb, *_with_like_trends_together(trends, name), "."]


def _with_like_trends_together(trends: Mapping[str, list[Run]], name: Namer) -> list[Run]:
    """Return the clauses on all the measures, such as "T0 and A0 decrease, and B0 increases"."""
    groups: dict[str, list[str]] = {}  # the measures that share a trend, by that trend; any other stands alone
    for measure, trend in trends.items():
        groups.setdefault(plain(trend) if plain(trend) in _PLURALS else measure, []).append(measure)
    statements: list[Line] = []
    for measures in groups.values():
        trend = trends[measures[0]]
        predicate = trend if len(measures) == 1 else [_PLURALS[plain(trend)]]
        statements.append([*in_words(list(map(name, measures))), " ", *predicate])
    return clauses(statements)


def _best_choices(table: PointTable, varied: str, name: Namer) -> list[Run]:
    """Return the sentence for an input whose values have no order, such as a list of distributions.

    It names only a choice that beats all the others by more than the errors could explain.
    """
    findings: list[Line] = []
    for measure in table.measures:
        values = table.points[measure].to_numpy(float)
        second, best = np.argsort(values)[-2:]  # NaN is sorted last
        margin = max(_SMALLEST_CHANGE, 2 * table.error_bound) * abs(values[second])
        if np.isfinite(values[second]) and values[best] > values[second] + margin:
            findings.append([name(measure), " is greatest for ", str(table.points[varied].iat[best])])
    return [" Among these choices of ", name(varied), ", ", *clauses(findings), "."] if findings else []


def _curves_along(table: PointTable, varied: str) -> list[pd.DataFrame]:
    """Return the rows for each combination of the other inputs, in the order of the varied input."""
    held_inputs = [column for column in table.inputs if column != varied]
    if not held_inputs:
        return [table.points.sort_values(varied)]
    return [rows.sort_values(varied) for _, rows in table.points.groupby(held_inputs, sort=False)]


def _trend(table: PointTable, curves: list[pd.DataFrame], measure: str, varied: str, name: Namer) -> list[Run]:
    """Return what one measure does, as in "increases". For a single curve, add its ends or its turning point."""
    errors = table.absolute_errors(measure)
    shapes = {_shape_of(curve[measure].to_numpy(float), errors[curve.index]) for curve in curves}
    changing_shapes = shapes - {_Shape.LEVEL}
    if len(changing_shapes) > 1:
        return [f"changes in a way that depends on {_other_inputs(table, varied)}"]

    shape = changing_shapes.pop() if changing_shapes else _Shape.LEVEL
    clause: list[Run] = [shape.value]
    if len(shapes) > 1 and shape is not _Shape.INCOMPLETE:
        clause.append(" or stays constant")
    if len(curves) > 1:
        return clause

    (curve,) = curves
    values = curve[measure].to_numpy(float)

    def value_at(position: int) -> Math:
        return numeral(values[position], table.digits(measure, curve.index[position]))

    unit = table.units.by_column.get(measure)
    if shape in (_Shape.RISING, _Shape.FALLING):
        clause += [" from ", value_at(0), " to ", value_at(-1), f" {unit}" if unit else ""]
    elif shape in (_Shape.PEAK, _Shape.TROUGH):
        turn = int(values.argmax() if shape is _Shape.PEAK else values.argmin())
        extreme = "greatest" if shape is _Shape.PEAK else "least"
        clause += [f", with the {extreme} of the computed values, ", value_at(turn), f" {unit}" if unit else ""]
        clause += [", at ", name(varied), " = ", numeral(curve[varied].iat[turn])]
    return clause


def _other_inputs(table: PointTable, varied: str) -> str:
    """Return the words for the inputs that are held fixed along a curve."""
    if varied == "t":
        return "the parameters"
    if "t" not in table.inputs:
        return "the other parameters"
    return "the time" if len(table.inputs) == 2 else "the time or the other parameters"


def _shape_of(values: np.ndarray, errors: np.ndarray) -> _Shape:
    """Return the shape of a curve, ignoring any step that the absolute errors of its two ends could explain."""
    if np.isnan(values).any():
        return _Shape.INCOMPLETE
    if not np.isfinite(values).all():
        return _Shape.LEVEL if (values == values[0]).all() else _Shape.PARTLY_INFINITE

    steps = np.diff(values)
    is_significant = np.abs(steps) > np.maximum(_SMALLEST_CHANGE * np.abs(values[1:]), errors[:-1] + errors[1:])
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
