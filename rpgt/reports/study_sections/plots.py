"""The plot of a study as a block of a document."""

from functools import cache
from typing import TYPE_CHECKING

import pandas as pd

from rpgt.documents.document import Line, Picture

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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


def in_groups(measures: list[str], size: int) -> list[list[str]]:
    """Return the measures in consecutive groups of at most `size`, one group for each picture."""
    return [measures[first : first + size] for first in range(0, len(measures), size)]
