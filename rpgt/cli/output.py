"""The way from a command's result to the screen or to a file.

rich, pandas and matplotlib are slow to load, so each is imported by the function that needs it.
"""

import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rpgt import limits
from rpgt.documents import forms
from rpgt.documents.document import PICTURE_SUFFIXES, Block, Heading, Paragraph
from rpgt.documents.files import suffix_of, write_files
from rpgt.documents.numbering import numbered
from rpgt.documents.tables import SUFFIXES, json_text, table_files
from rpgt.errors import RPGTError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from rpgt.reports.study_sections.point_tables import PointTable

_FOOTNOTE_KEY = "rpgt.footnote"  # in click's `meta`, which lasts as long as one run of a command


def deliver(
    as_json: bool,
    path: Path | None,
    *,
    json_value: Callable[[], object],
    blocks: Callable[[], Iterable[Block]],
    frame: Callable[[], "pd.DataFrame"],
    figure: Callable[[], "Figure"] | None = None,
) -> None:
    """Write a result to `path` if there is one. Print it as JSON if `as_json`, and as text if neither is given.

    The last four arguments are functions that make the result in each of its forms, so that only the forms that are
    needed are made: `json_value` for JSON, `blocks` for the screen, `frame` for a saved table and `figure` for a plot.
    """
    if path:
        suffix = path.suffix.lower()
        if suffix == ".json":
            write({path: json_text(json_value())})
        elif figure and suffix in PICTURE_SUFFIXES:
            from rpgt.documents.fonts import figure_bytes

            write({path: figure_bytes(figure(), suffix)})
        else:
            write(table_files(frame(), path))

    if as_json:
        print_json(json_value())
    elif not path:
        printed_blocks = list(blocks())
        footnote = click.get_current_context().meta.get(_FOOTNOTE_KEY)
        if footnote:
            printed_blocks.append(Paragraph(footnote))
        show(printed_blocks)


def set_footnote(text: str) -> None:
    """Have `deliver` print this sentence under the result, if it prints the result as text."""
    click.get_current_context().meta[_FOOTNOTE_KEY] = text


def require_suffix(path: Path | None, allow_plots: bool = False) -> None:
    """Raise an error if `deliver` could not write this file. Commands ask first, so that no long work is wasted."""
    if path:
        allowed = SUFFIXES + PICTURE_SUFFIXES if allow_plots else SUFFIXES
        suffix_of(path, allowed, "this result")


def is_document(path: Path) -> bool:
    """Return whether the suffix is that of a document, which can hold sentences, several tables and pictures."""
    return path.suffix.lower() in forms.DOCUMENT_SUFFIXES


def write_document(path: Path, title: str, blocks: Iterable[Block]) -> None:
    """Write the blocks under a title, with their tables and figures numbered."""
    write(forms.contents(numbered([Heading(title, 0), *blocks]), path))


def write(files: dict[Path, str | bytes]) -> None:
    """Write the contents of each file, and tell the user."""
    write_files(files)
    announce_written(*files)


def announce_written(*paths: Path) -> None:
    """Tell the user which files were written. This goes to standard error, since standard output is for results."""
    click.echo(f"wrote {', '.join(map(str, paths))}", err=True)


def show(blocks: Iterable[Block]) -> None:
    """Print a document as text. Its pictures are left out."""
    from rpgt.documents import terminal

    terminal.show(blocks)


def print_json(value: object) -> None:
    """Print a value as strict JSON, in which infinity is "inf" and a missing number is null."""
    sys.stdout.write(json_text(value))


def screen_tables(table: "PointTable") -> Iterable[Block]:
    """Return all the rows of a sweep or a transient analysis for the screen, or raise an error if they are too many."""
    from rpgt.reports.study_sections.point_tables import terminal_tables

    require_room_on_screen(len(table.points))
    return terminal_tables(table)


def require_room_on_screen(count: int, what: str = "rows") -> None:
    """Raise an error if a result is too long for the screen. A slow command asks before it starts its work."""
    if count > limits.PRINTED_ROWS:
        raise RPGTError(f"{count:,} {what} are too many for the screen; add -o results.csv, or --json")


def frame_of(rows: Iterable[object], columns: Sequence[str]) -> "pd.DataFrame":
    """Return some rows as a DataFrame, for a saved table."""
    import pandas as pd

    return pd.DataFrame(list(rows), columns=list(columns))


def plot_of(frame: "pd.DataFrame", measures: list[str] | None = None, kind: str | None = None) -> "Figure":
    """Return a figure with a panel for each measure, by default for all. `kind` is "curves" or "heatmap"."""
    from rpgt.pictures.plots import figure_of

    return figure_of(frame, measures, kind)
