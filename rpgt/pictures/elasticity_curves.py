"""The elasticities of a measure against a varied setting, with a curve for each parameter.

The table comes from `sensitivity` with `over`. It has the columns of the grid, and then those of a tornado chart.
"""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rpgt.documents.document import Math
from rpgt.documents.labels import word_tex
from rpgt.pictures.axes import column_title, label_axes, symbol_in
from rpgt.pictures.columns import is_numeric
from rpgt.pictures.curves import MOST_CURVES, DrawnCurve, add_remark, column_for_x_axis, plot_curves
from rpgt.pictures.symbol_names import name_tex
from rpgt.pictures.tornado import elasticity_title, is_whole_step, plot_tornado


def plot_elasticity_curves(ax: Axes, table: pd.DataFrame, measure: str, varied: list[str]) -> None:
    """Plot the elasticities against one of the `varied` columns. Those that are always 0 or missing are left out."""
    rows = table[table["measure"] == measure]
    largest_sizes = rows["elasticity"].abs().groupby(rows["parameter"], sort=False).max()
    influential = largest_sizes[largest_sizes > 0].sort_values(ascending=False, kind="stable").index
    if influential.empty:
        plot_tornado(ax, table, measure)  # which says that there are no elasticities
        return

    # Each parameter has a curve for every combination of the varied columns that are not on the x axis.
    x_column = column_for_x_axis(rows, varied)
    points = rows[varied].drop_duplicates()
    curves_per_parameter = math.ceil(len(points) / points[x_column].nunique())
    parameters = list(influential[: max(1, MOST_CURVES // curves_per_parameter)])

    # A parameter may have no row at some points, as when the distributions differ. Its curve then has a gap.
    keys = ["parameter", *varied]
    every_row = pd.DataFrame({"parameter": parameters}).merge(points, how="cross")
    plotted = every_row.merge(rows[[*keys, "derivative", "elasticity"]].drop_duplicates(keys), on=keys, how="left")
    plotted.attrs = table.attrs

    stepped = set(rows["parameter"][rows["note"].map(is_whole_step)])
    names = {parameter: _legend_name(table, parameter, parameter in stepped) for parameter in parameters}
    curves = plot_curves(ax, plotted, "elasticity", keys, x_column, legend_names={"parameter": names})
    if is_numeric(table, x_column):
        for curve in curves:
            _break_at_poles(ax, curve, x_column)
    label_axes(ax, column_title(table, x_column), elasticity_title(table, measure))
    if len(parameters) < len(influential):
        add_remark(ax, f"the {len(parameters)} most influential of {len(influential)} parameters")


def _break_at_poles(ax: Axes, curve: DrawnCurve, x_column: str) -> None:
    """Leave a gap in a line wherever the measure changes sign, as a profit may. The elasticity has a pole there.

    For a measure M and a parameter p, the derivative times the elasticity has the sign of p/M.
    """
    rows = curve.rows.sort_values(x_column)  # as the line has them
    x = rows[x_column].to_numpy(float)
    signs = np.sign(rows["derivative"].to_numpy(float)) * np.sign(rows["elasticity"].to_numpy(float))
    if rows["parameter"].iat[0] == x_column:  # p is on the x axis, and may itself change sign
        signs *= np.sign(x)
    after_poles = np.flatnonzero(signs[:-1] * signs[1:] < 0) + 1
    if len(after_poles):
        y = np.asarray(curve.line.get_ydata(), dtype=float)
        curve.line.set_data(np.insert(x, after_poles, np.nan), np.insert(y, after_poles, np.nan))
        add_remark(ax, "the curves are broken where the measure changes sign")


def _legend_name(table: pd.DataFrame, parameter: str, is_step: bool) -> Math:
    symbol = symbol_in(table, parameter) or Math(name_tex(parameter), parameter)
    if is_step:
        return Math(symbol.tex + word_tex(" (step)"), f"{symbol.text} (step)")
    return symbol
