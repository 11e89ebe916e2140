"""`plot`: the choice of a plot for a table of results, and the figure that holds it.

- A table from `sensitivity` gives a tornado chart, or curves of the elasticities if it covers several points of a grid.
- A sweep over two parameters that each have many values gives a heat map.
- Any other sweep, and any table of results against time, gives curves.

The table may be a user's edited copy, so everything is read from its columns and its `attrs`.
"""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rpgt.arguments import FilePath
from rpgt.documents.document import PICTURE_SUFFIXES
from rpgt.documents.files import as_path, suffix_of, write_files
from rpgt.documents.fonts import figure_bytes
from rpgt.errors import RPGTError
from rpgt.model.fields import as_choice
from rpgt.pictures.axes import require_axes
from rpgt.pictures.columns import (
    has_curves_in_time,
    is_numeric,
    is_sensitivity_table,
    measures_in,
    varied_columns,
    with_several_values,
)
from rpgt.pictures.curves import column_for_x_axis, plot_curves
from rpgt.pictures.elasticity_curves import plot_elasticity_curves
from rpgt.pictures.heatmap import plot_heatmap
from rpgt.pictures.time_curves import plot_against_time
from rpgt.pictures.tornado import MOST_BARS, plot_tornado

KINDS = ("curves", "heatmap")

_MOST_VALUES_FOR_CURVES = 8  # if both of two parameters have more values than this, a family of curves is too crowded

# Sizes in inches.
_FULL_WIDTH = 6.4  # the width of the text on a page, for two panels or for one with a legend beside it
_SINGLE_PANEL_WIDTH = 4.8
_SINGLE_ROW_HEIGHT = 3.2
_STACKED_ROW_HEIGHT = 2.5
_TORNADO_AXIS_HEIGHT = 0.8
_BAR_HEIGHT = 0.22


def _suits_heatmap(table: pd.DataFrame, varied: list[str]) -> bool:
    if len(varied) != 2:
        return False
    return all(is_numeric(table, name) and table[name].nunique() > _MOST_VALUES_FOR_CURVES for name in varied)


def _varied_in_sensitivities(table: pd.DataFrame) -> list[str]:
    """Return the columns of a sensitivity table's grid that take several values. Without `over` there are none."""
    return with_several_values(table, varied_columns(table)) if "swept" in table.attrs else []


def _plot_measure(ax: Axes, table: pd.DataFrame, measure: str, kind: str | None) -> None:
    if is_sensitivity_table(table):
        if varied := _varied_in_sensitivities(table):
            plot_elasticity_curves(ax, table, measure, varied)
        else:
            plot_tornado(ax, table, measure)
        return

    # A parameter that has only one value is not shown, unless there is no other for the x axis.
    varied = with_several_values(table, varied_columns(table)) or varied_columns(table)[:1]
    is_in_time = has_curves_in_time(table)
    if kind is None:
        kind = "heatmap" if _suits_heatmap(table, varied) and not is_in_time else "curves"

    if as_choice(kind, "kind of plot", KINDS) == "heatmap":
        if "t" in varied and "cycle" in table.attrs:
            raise RPGTError("a heat map would hide how the measures oscillate between these times; plot curves instead")
        time_first = sorted(varied, key=lambda name: name != "t")  # the first goes along the x axis
        plot_heatmap(ax, table, measure, time_first)
    elif is_in_time:
        plot_against_time(ax, table, measure)
    else:
        plot_curves(ax, table, measure, varied, column_for_x_axis(table, varied))


def _may_have_legend(table: pd.DataFrame, kind: str | None) -> bool:
    """Return whether the panels of a table's plot may have legends. A legend stands beside its panel."""
    if is_sensitivity_table(table):
        return bool(_varied_in_sensitivities(table))
    return len(varied_columns(table)) > 1 and kind != "heatmap"


def _row_height(table: pd.DataFrame, row_count: int) -> float:
    """Return the height of a row of panels, in inches."""
    height = _SINGLE_ROW_HEIGHT if row_count == 1 else _STACKED_ROW_HEIGHT
    if is_sensitivity_table(table) and not _varied_in_sensitivities(table):
        bar_count = min(table["parameter"].nunique(), MOST_BARS)
        height = max(height, _TORNADO_AXIS_HEIGHT + _BAR_HEIGHT * bar_count)
    return height


def figure_of(
    table: pd.DataFrame, measures: object = None, kind: str | None = None, figure: Figure | None = None
) -> Figure:
    """Return a figure with a panel for each measure.

    `measures` is one name, a list of names, or None for all. An empty `figure` may be given, to be filled.
    """
    names = measures_in(table, measures)
    may_have_legend = _may_have_legend(table, kind)
    column_count = 1 if len(names) == 1 or may_have_legend else 2
    row_count = math.ceil(len(names) / column_count)
    width = _FULL_WIDTH if column_count > 1 or may_have_legend else _SINGLE_PANEL_WIDTH

    if figure is None:
        figure = Figure()
    figure.set_size_inches(width, row_count * _row_height(table, row_count))
    figure.set_layout_engine("constrained")
    for position, name in enumerate(names, start=1):
        _plot_measure(figure.add_subplot(row_count, column_count, position), table, name, kind)
    return figure


def _is_table_of_results(table: object) -> bool:
    if not isinstance(table, pd.DataFrame) or table.empty:
        return False
    return "swept" in table.attrs or "t" in table or "elasticity" in table


def plot(
    table: pd.DataFrame,
    measure: str | None = None,
    ax: Axes | None = None,
    *,
    kind: str | None = None,
    file: FilePath | None = None,
) -> Axes:
    """Plot one measure from a table of results. Every plot can be read in greyscale.

    - A sweep gives a curve against the parameter that has the most values, for each combination of the other
      parameters. Two parameters with more than eight values each give a heat map.
    - A transient analysis gives a curve against time, or with `over` a curve for each combination of the parameters.
      If the system cycles between the table's times, the true curve or its envelope is drawn. A simulated curve has
      its confidence band.
    - A sensitivity analysis gives a tornado chart of the 20 largest elasticities. With `over`, it gives the elasticity
      against the varied parameter, with a curve for each of the most influential parameters, up to 12 curves.

    An axis is logarithmic if its values are positive and spread over several orders of magnitude.

    Parameters
    ----------
    table : pandas.DataFrame
        A table from `sweep`, `transient` or `sensitivity`, from `compare` over some parameters, or from `simulate` with
        times. It may be filtered or sorted, but must keep its ``attrs``, which name the swept parameters and the units.
    measure : str, optional
        The measure to plot. The default is the table's first.
    ax : matplotlib.axes.Axes, optional
        The Axes to draw on. By default there is a new figure, which `matplotlib.pyplot.show` displays unless `file` is
        given.
    kind : {"curves", "heatmap"}, optional
        The kind of plot for a sweep or a transient analysis with `over`, in place of the automatic choice.
    file : str or os.PathLike, optional
        A .png, .svg or .pdf file to write as well.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that hold the plot.

    Raises
    ------
    RPGTError
        If the table is not one of those above or lacks the measure, a heat map is asked of anything but two numeric
        parameters or of curves that oscillate, or the file cannot be written.

    Warns
    -----
    RPGTWarning
        If there are more than 12 curves, in which case 12 of them are shown.

    Examples
    --------
    >>> import rpgt
    >>> from matplotlib.figure import Figure
    >>> table = rpgt.sweep(rpgt.load("sunita-goel"), {"m": [1, 2], "n": [1, 2, 3]})
    >>> ax = rpgt.plot(table, "availability", Figure().add_subplot())
    >>> ax.get_ylabel()
    'availability'
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['$m=1$', '$m=2$']
    """
    require_axes(ax)
    if not _is_table_of_results(table):
        raise RPGTError("plot takes the table that sweep, transient or sensitivity returns")
    name = measures_in(table, [measure] if measure else None)[0]

    if file is not None:
        path = as_path(file)
        suffix = suffix_of(path, PICTURE_SUFFIXES, "a plot")
        figure = figure_of(table, name, kind)  # pyplot does not know of this figure, so it opens no window
        write_files({path: figure_bytes(figure, suffix)})
        if ax is None:
            return figure.axes[0]

    if ax is not None:
        _plot_measure(ax, table, name, kind)
        return ax

    from matplotlib import pyplot  # imported only here, because the command line never needs it

    return figure_of(table, name, kind, pyplot.figure()).axes[0]
