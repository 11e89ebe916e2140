"""A measure over a grid of two parameters, as a heat map.

A small grid is drawn like a table, with equal cells that each show their value. A larger one is drawn to scale.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm

from rpgt.documents.document import trusted_digits
from rpgt.documents.fonts import SERIF
from rpgt.errors import RPGTError
from rpgt.pictures.axes import column_title, label_axes, suits_log_scale
from rpgt.pictures.columns import is_numeric

_COLOUR_MAP = "cividis"  # it runs steadily from dark to light, so it can be read in greyscale
_MOST_LABELLED_CELLS = 8  # along one side; with more, the numbers would not fit into the cells
_CELL_FONT_SIZE = 8
_DARK_BELOW = 0.55  # on the colour scale from 0 to 1; the number in a darker cell is white
_DIGITS = 4
_NUMBER_FORMAT = f".{_DIGITS}g"


def plot_heatmap(ax: Axes, table: pd.DataFrame, measure: str, varied: list[str]) -> None:
    """Plot a measure with the first of the two `varied` columns along the x axis, and the second along the y axis."""
    if len(varied) != 2 or not all(is_numeric(table, name) for name in varied):
        raise RPGTError("a heat map needs a sweep over exactly two numeric parameters")
    x_column, y_column = varied

    grid = table.groupby([y_column, x_column])[measure].first().unstack()  # a row for each y, and a column for each x
    values = np.ma.masked_invalid(grid.to_numpy(float))  # a cell with an infinite or missing value stays blank
    colour_scale = LogNorm() if suits_log_scale(values.compressed()) else None

    if max(values.shape) <= _MOST_LABELLED_CELLS:
        mesh = _draw_as_table(ax, grid, values, colour_scale, trusted_digits(_DIGITS, table.attrs.get("error", 0)))
    else:
        mesh = _draw_to_scale(ax, grid, values, colour_scale)

    colour_bar = ax.figure.colorbar(mesh, ax=ax)
    label_axes(colour_bar.ax, "", column_title(table, measure))
    label_axes(ax, column_title(table, x_column), column_title(table, y_column))


def _draw_as_table(
    ax: Axes, grid: pd.DataFrame, values: np.ndarray, colour_scale: LogNorm | None, digits: int
) -> QuadMesh:
    x = np.arange(len(grid.columns))
    y = np.arange(len(grid.index))
    mesh = ax.pcolormesh(x, y, values, cmap=_COLOUR_MAP, norm=colour_scale, rasterized=False)
    ax.set_xticks(x, [format(value, _NUMBER_FORMAT) for value in grid.columns])
    ax.set_yticks(y, [format(value, _NUMBER_FORMAT) for value in grid.index])

    position_on_scale: Any = mesh.norm  # maps a value to the range from 0 to 1
    for (row, column), value in np.ndenumerate(grid.to_numpy(float)):
        is_dark = math.isfinite(value) and position_on_scale(value) < _DARK_BELOW
        ax.text(
            column,
            row,
            f"{value:.{digits}g}",
            ha="center",
            va="center",
            color="white" if is_dark else "black",
            fontfamily=SERIF,
            fontsize=_CELL_FONT_SIZE,
        )
    return mesh


def _draw_to_scale(ax: Axes, grid: pd.DataFrame, values: np.ndarray, colour_scale: LogNorm | None) -> QuadMesh:
    x = grid.columns.to_numpy(float)
    y = grid.index.to_numpy(float)
    # Rasterizing keeps an SVG or PDF file small, however many cells there are.
    mesh = ax.pcolormesh(x, y, values, cmap=_COLOUR_MAP, norm=colour_scale, rasterized=True)
    ax.set(
        xscale="log" if suits_log_scale(x) else "linear",
        yscale="log" if suits_log_scale(y) else "linear",
        xlim=(x[0], x[-1]),
        ylim=(y[0], y[-1]),
    )
    return mesh
