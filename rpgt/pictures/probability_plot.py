"""A Weibull probability plot, which compares fitted distributions with the Kaplan–Meier estimate from recorded times.

The cumulative hazard H(t) = -log(1 - F(t)) is plotted against the time t, on logarithmic axes. A Weibull distribution
has H(t) = (t/scale)**shape, so it appears as a straight line whose slope is its shape. As on Weibull paper, the y axis
is labelled with the probability F rather than with H.
"""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rpgt.documents.fonts import SERIF
from rpgt.pictures.axes import COLOURS, CURVE_WIDTH, MARKER_SIZE, NOTE_FONT_SIZE, add_grid, label_axes

# The times and the cumulative hazards of some curves, by their names in the legend. The first curve is the estimate
# from the records, and the others are the fitted distributions.
Curves = Mapping[str, tuple[np.ndarray, np.ndarray]]

_PANEL_WIDTH = 5.2  # inches
_PANEL_HEIGHT = 3.5
_DASHES = ("-", "--", ":")  # one for each fitted distribution; any further ones are not drawn

_TICK_PROBABILITIES = np.array([1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99, 0.9999])
_HAZARD_MARGIN = 2  # the y axis extends beyond the records by this factor

# A logarithmic axis is labelled at the powers of ten. If the times span a smaller ratio than this, there would be only
# one or two labels, so round multiples of the powers are labelled too.
_NARROW_TIME_RATIO = 30
_ROUND_MULTIPLES = (1, 2, 3, 5, 7)
_TICK_EXPONENTS = range(-12, 13)
_TIME_MARGIN = 1.3  # those ticks extend beyond the records by this factor


def probability_plot(clocks: Mapping[str, Curves], unit: str = "") -> Figure:
    """Return a figure with a panel for each clock (a lifetime or a repair time). `unit` is the unit of time."""
    figure = Figure((_PANEL_WIDTH, _PANEL_HEIGHT * len(clocks)), layout="constrained")
    panels = figure.subplots(len(clocks), squeeze=False)[:, 0]
    for ax, (clock, curves) in zip(panels, clocks.items()):
        _plot_clock(ax, curves)
        time_title = f"time of {clock} ({unit})" if unit else f"time of {clock}"
        label_axes(ax, time_title, "cumulative probability")
        add_grid(ax)
        ax.legend(frameon=False, prop={"family": SERIF, "size": NOTE_FONT_SIZE}, loc="upper left")
    return figure


def _plot_clock(ax: Axes, curves: Curves) -> None:
    """Draw the estimate from the records as points and the fitted distributions as lines, and set the ticks."""
    records_name, *fitted_names = curves
    times, hazards = curves[records_name]
    ax.loglog(
        times,
        hazards,
        "o",
        color="black",
        markerfacecolor="white",
        markersize=MARKER_SIZE,
        label=records_name,
        zorder=3,  # above the lines
    )
    for name, dashes, colour in zip(fitted_names, _DASHES, COLOURS):
        fitted_times, fitted_hazards = curves[name]
        ax.plot(fitted_times, fitted_hazards, dashes, color=colour, linewidth=CURVE_WIDTH, label=name)

    tick_hazards = -np.log1p(-_TICK_PROBABILITIES)
    ax.set_yticks(tick_hazards, [f"{100 * probability:g}%" for probability in _TICK_PROBABILITIES])
    ax.set_yticks([], minor=True)
    ax.set_ylim(hazards.min() / _HAZARD_MARGIN, hazards.max() * _HAZARD_MARGIN)

    earliest, latest = times[0], times[-1]
    if latest < _NARROW_TIME_RATIO * earliest:
        round_times = [multiple * 10.0**exponent for exponent in _TICK_EXPONENTS for multiple in _ROUND_MULTIPLES]
        ticks = [time for time in round_times if earliest / _TIME_MARGIN <= time <= latest * _TIME_MARGIN]
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.set_xticks([], minor=True)
