"""A tornado chart: a horizontal bar for the elasticity of a measure to each parameter, with the longest at the top.

An elasticity is the percentage by which the measure changes when the parameter grows by one percent. The table comes
from `sensitivity`, and has the columns "measure", "parameter", "elasticity" and "note". A colour such as "0.35" is a
grey between black (0) and white (1).
"""

import pandas as pd
from matplotlib.axes import Axes

from rpgt.documents.document import Math, Run
from rpgt.documents.fonts import SERIF
from rpgt.documents.labels import word_tex
from rpgt.pictures.axes import NOTE_FONT_SIZE, display_name, label_axes, styled, symbol_in

MOST_BARS = 20  # as many as fit on half a page

_POSITIVE_COLOUR = "0.35"
_NEGATIVE_COLOUR = "0.8"
_NUMBER_FORMAT = ".3g"
_AXIS_OVER_LONGEST_BAR = 1.35  # leaves room for the number beside the bar

# For a whole-number parameter, `sensitivity` uses a step of +1 in place of the derivative. Such a bar is hatched. The
# only sign of it in the table is that the note starts with this word.
_STEP_NOTE = "step"


def plot_tornado(ax: Axes, table: pd.DataFrame, measure: str) -> None:
    """Plot the largest elasticities of one measure. Those that are zero or missing are left out."""
    rows = _largest_elasticities(table, measure)[::-1]  # matplotlib draws the first bar at the bottom
    elasticities = rows["elasticity"]
    is_step = [is_whole_step(note) for note in rows["note"]]
    positions = range(len(rows))

    hatches = ["///" if step else "" for step in is_step]
    bars = ax.barh(
        positions,
        elasticities,
        color=[_POSITIVE_COLOUR if elasticity > 0 else _NEGATIVE_COLOUR for elasticity in elasticities],
        edgecolor="black",
        linewidth=0.5,
        hatch=hatches or None,  # matplotlib refuses an empty list
    )
    bar_labels = [_bar_label(elasticity, step) for elasticity, step in zip(elasticities, is_step)]
    ax.bar_label(bars, bar_labels, padding=3, fontfamily=SERIF, fontsize=NOTE_FONT_SIZE)

    names = [styled(display_name(table, name)) for name in rows["parameter"]]
    ax.set_yticks(positions, [name.text for name in names])

    if rows.empty:
        longest_bar = 1
        title: Run = f"{measure} has no elasticities"
    else:
        longest_bar = elasticities.abs().max()
        title = elasticity_title(table, measure, " (% for 1% more)")
    ax.set_xlim(-_AXIS_OVER_LONGEST_BAR * longest_bar, _AXIS_OVER_LONGEST_BAR * longest_bar)
    ax.axvline(0, color="black", linewidth=0.8)

    label_axes(ax, title, "")
    # `label_axes` gave all the ticks one font, but each name may need a font of its own.
    for tick_label, name in zip(ax.get_yticklabels(), names):
        tick_label.set(**name.options)


def is_whole_step(note: str) -> bool:
    """Return whether a row's note says that it gives the effect of a step of +1, and not a derivative."""
    return note.startswith(_STEP_NOTE)


def elasticity_title(table: pd.DataFrame, measure: str, explanation: str = "") -> Run:
    """Return the title of an axis of elasticities. A report's plot has the measure's symbol, and no `explanation`."""
    if symbol := symbol_in(table, measure):
        return Math(word_tex("elasticity of ") + symbol.tex, f"elasticity of {symbol.text}")
    measure_name = measure.upper() if measure in ("mtsf", "vtsf") else measure
    return f"elasticity of {measure_name}{explanation}"


def _largest_elasticities(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Return the rows to plot, with the largest absolute elasticity first."""
    rows = table[(table["measure"] == measure) & (table["elasticity"].abs() > 0)]
    # The sizes are rounded as they will be printed, so that bars which look equal stay in the table's order.
    sizes = rows["elasticity"].abs().map(lambda size: float(format(size, _NUMBER_FORMAT)))
    largest_first = sizes.sort_values(ascending=False, kind="stable").index
    return rows.loc[largest_first[:MOST_BARS]]


def _bar_label(elasticity: float, is_step: bool) -> str:
    number = format(elasticity, _NUMBER_FORMAT).replace("-", "\N{MINUS SIGN}")
    return f"{number} (step)" if is_step else number
