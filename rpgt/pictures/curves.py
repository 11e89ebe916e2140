"""A measure as a curve against time or a parameter, or as a family of curves if several parameters were varied.

The table has a column for each varied parameter and for each measure, and a row for each point. The curves differ in
dashes and markers as well as in colour, so that the plot can be printed in greyscale. Widths and sizes are in points,
and a colour such as "0.4" is a grey between black (0) and white (1).
"""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from rpgt.documents.document import Math, numeral
from rpgt.documents.fonts import SERIF
from rpgt.documents.labels import word_tex
from rpgt.errors import warn
from rpgt.pictures.axes import (
    COLOURS,
    CURVE_WIDTH,
    MARKER_SIZE,
    NOTE_FONT_SIZE,
    add_grid,
    column_title,
    label_axes,
    styled,
    suits_log_scale,
    symbol_in,
)
from rpgt.pictures.columns import is_numeric
from rpgt.pictures.symbol_names import name_tex

_DASHES = ("-", "--", "-.", ":")
_MARKERS = ("o", "s", "^", "D", "v")  # circle, square, triangle, diamond, inverted triangle
MOST_CURVES = 12  # with six colours and four dashes, the thirteenth curve would have the line of the first
MOST_MARKED_POINTS = 25  # a curve with more points than this is dense, and does not have a marker on each
_MARKERS_ON_DENSE_CURVE = 9  # roughly; a dense curve that is alone in its plot has none

_MODEL_COLUMN = "model"  # in a table from `compare`, the first varied column names the model of each row


class _Curve(NamedTuple):
    """The rows of the table in which the parameters that are not on the x axis have one combination of values."""

    fixed_values: tuple[Any, ...]
    rows: pd.DataFrame


class DrawnCurve(NamedTuple):
    """The rows of the table that one curve shows, and its line."""

    rows: pd.DataFrame
    line: Line2D


def column_for_x_axis(table: pd.DataFrame, varied: list[str]) -> str:
    """Return a numeric column if there is one, and of those the one with the most values."""
    return max(varied, key=lambda name: (is_numeric(table, name), table[name].nunique()))


def plot_curves(
    ax: Axes,
    table: pd.DataFrame,
    measure: str,
    varied: list[str],
    x_column: str,
    legend_names: Mapping[str, Mapping[str, Math]] | None = None,
) -> list[DrawnCurve]:
    """Plot a measure against one of the `varied` columns, with a curve for each combination of the others.

    The legend has entries such as "m=1". For a column in `legend_names`, it has the given name of each value instead.
    """
    fixed_columns = [name for name in varied if name != x_column]
    x_is_numeric = is_numeric(table, x_column)

    curves = _curves(table, fixed_columns)
    lines = _draw_lines(ax, curves, x_column, measure, is_family=bool(fixed_columns))

    compares_models = varied[0] == _MODEL_COLUMN and _MODEL_COLUMN in fixed_columns and _names_models(table)
    if compares_models and x_is_numeric:
        is_logarithmic = [suits_log_scale(table[name].to_numpy(float)) for name in (x_column, measure)]
        _mark_crossings_of_models(ax, curves, is_logarithmic)

    if not x_is_numeric:
        categories = [text.replace("$", "") for text in curves[-1].rows[x_column]]  # matplotlib reads $...$ as maths
        ax.set_xticks(np.arange(len(categories)), categories, rotation=20, ha="right")
    elif suits_log_scale(np.unique(table[x_column].to_numpy(float))):
        ax.set_xscale("log")
    _set_y_axis(ax, table[measure].to_numpy(float))
    _explain_gaps(ax, table, x_column, measure)

    if fixed_columns:
        labels = [_legend_label(table, fixed_columns, curve.fixed_values, legend_names or {}) for curve in curves]
        _add_legend(ax, lines, labels)
    add_grid(ax)
    ax.set_axisbelow(True)  # the grid goes behind the curves
    label_axes(ax, column_title(table, x_column), column_title(table, measure))
    return [DrawnCurve(curve.rows, line) for curve, line in zip(curves, lines)]


def _names_models(table: pd.DataFrame) -> bool:
    """Return whether the column "model" has the names of models, and not the values of a parameter of that name."""
    return not is_numeric(table, _MODEL_COLUMN)


def _curves(table: pd.DataFrame, fixed_columns: list[str]) -> list[_Curve]:
    """Divide the table into curves. If there are too many, keep an evenly spaced selection."""
    if not fixed_columns:
        return [_Curve((), table)]
    curves = [_Curve(fixed_values, rows) for fixed_values, rows in table.groupby(fixed_columns, sort=False)]
    if len(curves) <= MOST_CURVES:
        return curves
    warn(f"the plot shows {MOST_CURVES} of the {len(curves)} curves; use fewer values or, for a sweep, a heat map")
    return [curves[index] for index in np.linspace(0, len(curves) - 1, MOST_CURVES).astype(int)]


def _draw_lines(ax: Axes, curves: list[_Curve], x_column: str, measure: str, is_family: bool) -> list[Line2D]:
    """Draw a line for each curve, in order. If `x_column` holds text, its values stand at x = 0, 1, 2, ..."""
    styles = zip(itertools.cycle(COLOURS), itertools.cycle(_DASHES), itertools.cycle(_MARKERS))
    lines = []
    for curve, (colour, dashes, marker) in zip(curves, styles):
        rows = curve.rows
        if is_numeric(rows, x_column):
            rows = rows.sort_values(x_column)
            x = rows[x_column].to_numpy()
        else:
            x = np.arange(len(rows))
        y = rows[measure].replace([np.inf, -np.inf], np.nan).to_numpy()  # NaN leaves a gap in the line

        is_dense = len(rows) > MOST_MARKED_POINTS
        lines += ax.plot(
            x,
            y,
            color=colour,
            linestyle=dashes,
            linewidth=CURVE_WIDTH,
            marker=marker if is_family or not is_dense else "",
            markevery=len(rows) // _MARKERS_ON_DENSE_CURVE if is_dense else 1,
            markersize=MARKER_SIZE,
            markerfacecolor="white",
        )
    return lines


def _mark_crossings_of_models(ax: Axes, curves: list[_Curve], is_logarithmic: list[bool]) -> None:
    """Put a dot wherever the lines of two models cross, for equal values of the other parameters.

    `is_logarithmic` describes the x and the y axis. The segments of a line are straight as they are drawn, so along a
    logarithmic axis the interpolation is done in logarithms.
    """
    with np.errstate(all="ignore"):  # `np.where` also computes the logarithms that it does not use
        drawn_lines = []
        for line in ax.lines:
            points = np.asarray(line.get_xydata())
            drawn_lines.append(np.where(is_logarithmic, np.log(points), points))

        for first, second in itertools.combinations(range(len(curves)), 2):
            # The first of the fixed values is the model's name.
            if curves[first].fixed_values[1:] != curves[second].fixed_values[1:]:
                continue
            for point in _intersections(drawn_lines[first], drawn_lines[second]):
                x, y = np.where(is_logarithmic, np.exp(point), point)
                ax.plot(x, y, "o", color="black", markersize=6, zorder=5)  # larger than the markers, and above them


def _intersections(first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
    """Return the points where two polylines cross. Each has a row (x, y) for each vertex, with the same x in both."""
    gaps = first[:, 1] - second[:, 1]
    # A gap of exactly zero counts for the segment that ends there, and not again for the one that starts there.
    changes_sign = (gaps[:-1] * gaps[1:] <= 0) & (gaps[:-1] != 0)
    points = []
    for k in np.flatnonzero(changes_sign):
        segment = first[k + 1] - first[k]
        points.append(first[k] + segment * gaps[k] / (gaps[k] - gaps[k + 1]))
    return points


def _set_y_axis(ax: Axes, values: np.ndarray) -> None:
    if suits_log_scale(values):
        ax.set_yscale("log")
    else:
        ax.ticklabel_format(axis="y", useOffset=False)  # show 0.9995 itself, and not 0.0005 with an offset of +0.999
    if values.min() < 0 < values.max():
        ax.axhline(0, color="0.4", linewidth=0.6)


def add_remark(ax: Axes, text: str) -> None:
    """Write a remark above the plot, on a line below any that is already there."""
    if text not in ax.get_title().splitlines():
        lines = [*ax.get_title().splitlines(), text]
        ax.set_title("\n".join(lines), fontfamily=SERIF, fontsize=NOTE_FONT_SIZE)


def _explain_gaps(ax: Axes, table: pd.DataFrame, x_column: str, measure: str) -> None:
    """Say above the plot why a curve has gaps, if it has any."""
    values = table[measure].to_numpy(float)
    if np.isinf(values).any():
        add_remark(ax, "infinite where the curve is missing")
    elif np.isnan(values).any():
        add_remark(ax, "no value is available where the curve is missing")
        if is_numeric(table, x_column):  # extend the x axis over the missing values too
            ends = [(table[x_column].min(), 0), (table[x_column].max(), 0)]
            ax.update_datalim(ends, updatey=False)
            ax.autoscale_view()


def _legend_label(
    table: pd.DataFrame, columns: list[str], values: tuple[Any, ...], names: Mapping[str, Mapping[str, Math]]
) -> Math:
    """Return a label such as "m=1, n=2". The name of a model stands alone, as does one that is in `names`."""
    tex_parts = []
    text_parts = []
    for column, value in zip(columns, values):
        if column in names:
            tex_parts.append(names[column][value].tex)
            text_parts.append(names[column][value].text)
            continue
        value_tex = word_tex(value) if isinstance(value, str) else numeral(value).tex
        symbol = symbol_in(table, column)
        column_tex = symbol.tex if symbol else name_tex(column)
        is_model = column == _MODEL_COLUMN and _names_models(table)
        tex_parts.append(value_tex if is_model else f"{column_tex}={value_tex}")
        text_parts.append(f"{column}={value}")
    return Math(r",\ ".join(tex_parts), ", ".join(text_parts))


def _add_legend(ax: Axes, lines: list[Line2D], labels: list[Math]) -> None:
    """Add a legend to the right of the plot."""
    styled_labels = [styled(label, NOTE_FONT_SIZE) for label in labels]
    ax.legend(
        lines,
        [label.text for label in styled_labels],
        prop=styled_labels[0].options["fontproperties"],
        handlelength=3.2,  # in font sizes; long enough to show the pattern of dashes
        frameon=False,
        loc="center left",
        bbox_to_anchor=(1, 0.5),
    )
