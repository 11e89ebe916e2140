"""The plot of a study as a block of a document."""

import math
from collections.abc import Iterable, Mapping
from functools import cache
from typing import TYPE_CHECKING

import pandas as pd

from rpgt.documents.document import Line, Namer, Picture, joined, runs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The most panels in one picture. Single curves and heat maps stand two abreast. A family of curves has a legend at its
# side, and takes the whole width.
PANELS = 6
PANELS_WITH_LEGENDS = 3


def plot_picture(caption: Line, frame: pd.DataFrame, measures: list[str], kind: str | None = None) -> Picture:
    """Return a picture with a panel for each measure, from the `to_frame()` of a result.

    `kind` is "curves" or "heatmap", or None to let the data decide. Nothing is drawn until a writer asks for the
    figure, which the terminal never does.
    """

    @cache
    def make_figure() -> "Figure":
        from rpgt.pictures.plots import figure_of  # imported here because matplotlib is slow to load

        figure = figure_of(frame, measures, kind)
        # Lay the figure out now and then fix the layout. Otherwise matplotlib repeats it for each file that is saved.
        layout_engine = figure.get_layout_engine()
        if layout_engine:
            layout_engine.execute(figure)
            figure.set_layout_engine(None)
        return figure

    return Picture(caption, make_figure)


def plot_pictures(
    caption: Line, frame: pd.DataFrame, measures: list[str], name: Namer, kind: str | None = None
) -> list[Picture]:
    """Return as many pictures as the measures need. If there are several, each caption ends in its measures."""
    has_legends = len(frame.attrs.get("swept", ())) > 1 and kind != "heatmap"
    groups = in_groups(measures, PANELS_WITH_LEGENDS if has_legends else PANELS)
    if len(groups) == 1:
        return [plot_picture(caption, frame, measures, kind)]
    return [
        plot_picture([*runs(caption), ": ", *joined([name(measure) for measure in group])], frame, group, kind)
        for group in groups
    ]


def labelled(frame: pd.DataFrame, name: Namer, units: Mapping[str, str], names: Iterable[str]) -> pd.DataFrame:
    """Return a table whose plots show these units, and the symbols that `name` gives in place of these `names`."""
    labelled_frame = frame.copy(deep=False)
    labelled_frame.attrs = frame.attrs | {"symbols": {column: name(column) for column in names}, "units": dict(units)}
    return labelled_frame


def in_groups(measures: list[str], size: int) -> list[list[str]]:
    """Return the measures in consecutive groups of at most `size`, which are as nearly equal as they can be."""
    group_count = math.ceil(len(measures) / size)
    even_size = math.ceil(len(measures) / group_count)
    return [measures[first : first + even_size] for first in range(0, len(measures), even_size)]
