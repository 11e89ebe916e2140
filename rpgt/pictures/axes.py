"""What all the plots share: their colours, the titles and fonts of their axes, and the choice of a logarithmic scale.

A title is a *run*: a plain string, or a piece of `Math` with a TeX and a plain-text spelling. Font sizes are in points.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from rpgt.documents.document import Math, Run
from rpgt.documents.fonts import SERIF, text_options
from rpgt.documents.labels import unit_tex
from rpgt.errors import RPGTError
from rpgt.pictures.symbol_names import name_tex

if TYPE_CHECKING:  # a diagram needs this file but not pandas, which is slow to import
    import pandas as pd

# The colours of successive curves: black, blue, vermilion, green, purple and brown.
COLOURS = ("black", "#0072b2", "#d55e00", "#009e73", "#7b3294", "#8c6d1f")
CURVE_WIDTH = 1.2
MARKER_SIZE = 4

TITLE_FONT_SIZE = 11
TICK_FONT_SIZE = 10
NOTE_FONT_SIZE = 9  # for legends and remarks

_ACRONYMS = ("mtsf", "mtbf", "vtsf")  # shown in capitals
_LONGEST_SYMBOL = 2  # a name with no more characters than this is set as maths, even if it is not a single letter

# A logarithmic scale is used if the values span more than two decades, and a linear scale would crowd half of them into
# its lowest eighth. Both thresholds are empirical.
_LEAST_RATIO_FOR_LOG = 100
_LEAST_MAXIMUM_OVER_MEDIAN = 8


def require_axes(ax: object) -> None:
    """Check a user's argument `ax`. It is easy to put a file name in its place."""
    if not isinstance(ax, Axes | None):
        raise RPGTError(f"ax must be matplotlib Axes, not {ax!r}; to write a file, give file=...")


def suits_log_scale(values: np.ndarray) -> bool:
    """Return whether these values are better shown on a logarithmic scale. Those that are not finite are ignored."""
    finite = values[np.isfinite(values)]
    if len(finite) <= 2 or finite.min() <= 0:
        return False
    spans_decades = finite.max() > _LEAST_RATIO_FOR_LOG * finite.min()
    is_crowded_near_zero = np.median(finite) < finite.max() / _LEAST_MAXIMUM_OVER_MEDIAN
    return bool(spans_decades and is_crowded_near_zero)


class StyledText(NamedTuple):
    """A run as matplotlib's methods take it: a string, and keyword arguments for its font."""

    text: str
    options: dict[str, Any]


def styled(run: Run, font_size: float = TITLE_FONT_SIZE) -> StyledText:
    """Prepare a run for matplotlib, with a font that has all of its letters."""
    options = text_options(run, font_size)
    text = options.pop("text")
    return StyledText(text, options)


def symbol_in(table: "pd.DataFrame", name: str) -> Math | None:
    """Return the symbol that a report uses for a parameter or a measure, if the table is one of a report's."""
    symbol: Math | None = table.attrs.get("symbols", {}).get(name)
    return symbol


def display_name(table: "pd.DataFrame", name: str) -> Run:
    """Return the name of a parameter or a measure: as maths if it has a symbol or is one, and as text if a word."""
    if symbol := symbol_in(table, name):
        return symbol
    if name in _ACRONYMS:
        return name.upper()
    tex = name_tex(name)
    is_word = len(name) > _LONGEST_SYMBOL and tex.startswith(r"\mathrm")  # `name_tex` sets a word upright
    return name if is_word else Math(tex, name)


def column_title(table: "pd.DataFrame", column: str) -> Run:
    """Return the name of a column, followed by its unit if the table records one."""
    name = display_name(table, column)
    unit = table.attrs.get("units", {}).get(column)
    if not unit:
        return name
    if isinstance(name, Math):
        return Math(rf"{name.tex}\ ({unit_tex(unit)})", f"{name.text} ({unit})")
    return f"{name} ({unit})"


def label_axes(ax: Axes, x_title: Run, y_title: Run) -> None:
    """Set the titles of both axes, and the font of the numbers along them."""
    x_label = styled(x_title)
    ax.set_xlabel(x_label.text, **x_label.options)
    y_label = styled(y_title)
    ax.set_ylabel(y_label.text, **y_label.options)
    ax.tick_params(which="both", labelfontfamily=SERIF, labelsize=TICK_FONT_SIZE)


def add_grid(ax: Axes) -> None:
    """Draw thin, light grey grid lines."""
    ax.grid(color="0.9", linewidth=0.5)
