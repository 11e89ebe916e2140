"""A measure against the time, which is in the column "t": one curve, or a curve for each point of a grid.

A simulated curve gets its confidence band. A curve that oscillates between the table's times is replaced by the true
curve, or by its envelope. A colour such as "0.82" is a grey between black (0) and white (1).
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from rpgt.analysis.transients.outline import Cycle, FamilyCycle
from rpgt.pictures.axes import suits_log_scale
from rpgt.pictures.columns import varied_columns, with_several_values
from rpgt.pictures.curves import MOST_MARKED_POINTS, DrawnCurve, add_remark, plot_curves

_BAND_COLOUR = "0.82"
_BAND_OPACITY_IN_A_FAMILY = 0.15  # bands may overlap, and each must show through the others

# For a system that cycles. Both values are empirical.
_POINTS_TO_RESOLVE_CYCLE = 16  # with this many times in each cycle, straight lines between them are accurate enough
_NEGLIGIBLE_DEVIATION = 0.01  # as a fraction of the range of the curve
_TRUE_CURVE_STYLE: dict[str, Any] = {"linewidth": 0.9, "zorder": 1}  # thin, and behind the table's points


def plot_against_time(ax: Axes, table: pd.DataFrame, measure: str) -> None:
    """Plot a measure against t, with a curve for each combination of any other varied columns."""
    settings = [name for name in varied_columns(table) if name != "t"]
    curves = plot_curves(ax, table, measure, [*with_several_values(table, settings), "t"], "t")
    if not settings and f"{measure}_low" in table:  # the table is from a simulation
        _add_confidence_band(ax, table, measure)

    for curve in curves:
        cycle = table.attrs.get("cycle")  # a model that has one, such as a periodic inspection, may oscillate
        if isinstance(cycle, FamilyCycle):
            cycle = cycle.at({name: curve.rows[name].iat[0] for name in settings})
        if cycle:
            _correct_for_cycles(ax, curve, measure, cycle, is_family=len(curves) > 1)


def _add_confidence_band(ax: Axes, table: pd.DataFrame, measure: str) -> None:
    """Shade the confidence interval of a simulated curve, which is in the columns MEASURE_low and MEASURE_high."""
    rows = table.sort_values("t")
    ax.fill_between(rows["t"], rows[f"{measure}_low"], rows[f"{measure}_high"], color=_BAND_COLOUR, linewidth=0)


def _correct_for_cycles(ax: Axes, curve: DrawnCurve, measure: str, cycle: float, is_family: bool) -> None:
    """Replace the line through a curve's points, if the system oscillates between them.

    With a periodic inspection, for example, the availability is a saw-tooth, and a line through a few of its points
    would be a false curve (aliasing). `cycle` is the length of the model's shortest cycle. It is a `Cycle`, a float
    that can also compute an outline: the true curve between two times, or for many cycles its lower and upper
    envelope, by measure. In a table that has been saved and loaded, it is a plain float.
    """
    rows, line = curve
    times = np.unique(rows["t"].to_numpy(float))
    longest_accurate_step = cycle / _POINTS_TO_RESOLVE_CYCLE
    if rows["t"].dtype.kind == "i":  # in discrete time, nothing happens between one step and the next
        longest_accurate_step = max(longest_accurate_step, 1)
    if len(times) < 2 or np.diff(times).max() <= longest_accurate_step:
        return

    marker = line.get_marker() or "o"  # a dense curve that is alone has none
    outline = cycle.outline(times[0], times[-1]) if isinstance(cycle, Cycle) else None
    if outline is None or measure not in outline.low or np.isnan(outline.low[measure]).all():
        # The values between the points are not available, so the points are shown without a line.
        line.set(linestyle="none", marker=marker, markevery=1)
        return

    low = outline.low[measure]
    high = outline.high[measure]
    line_times, line_values = np.asarray(line.get_xydata()).T
    along_line = np.interp(outline.times, line_times, line_values)
    deviation = np.abs([low - along_line, high - along_line]).max()
    if deviation <= _NEGLIGIBLE_DEVIATION * (np.nanmax(high) - np.nanmin(low)):
        return

    # The outline takes the place of the line, and so keeps the colour and the dashes that the legend shows.
    colour = line.get_color()
    style = {"linestyle": line.get_linestyle(), **_TRUE_CURVE_STYLE}
    line.set(linestyle="none", marker=marker if is_family or len(times) <= MOST_MARKED_POINTS else "")
    if np.nanmin(low) <= 0 or not suits_log_scale(np.append(low, high)):
        ax.set_yscale("linear")  # a logarithmic scale may have been chosen from the table's points alone
        ax.ticklabel_format(axis="y", useOffset=False)
    if low is high:  # the outline is the true curve, and not an envelope
        ax.plot(outline.times, low, color=colour, **style)
    elif is_family:
        shade = to_rgba(colour, _BAND_OPACITY_IN_A_FAMILY)
        ax.fill_between(outline.times, low, high, facecolor=shade, edgecolor=colour, **style)
        add_remark(ax, "a band shows the range within each cycle")
    else:
        ax.fill_between(outline.times, low, high, facecolor=_BAND_COLOUR, edgecolor=colour, **style)
        add_remark(ax, f"the range within each cycle of about {cycle:.3g}")
