"""Repeating a whole analysis at every point of a grid, for the argument `over` of `transient` and `sensitivity`.

The results at all the points are a *family*, as in a family of curves, and the result at one point is a *member*. The
axes and the points of the grid are those of a sweep. A grid without axes has one point, which changes nothing.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from rpgt import tasks
from rpgt.analysis.results import Note, NoteKind
from rpgt.model.grids import grid_size
from rpgt.model.system import System
from rpgt.studies.batches import Columns
from rpgt.studies.points import at_point, point_text
from rpgt.studies.sweep import grid_of

Point = dict[str, Any]  # the value of each varied setting: a number, or the text of an expression or a distribution
Member = TypeVar("Member")

# This is added to the name of a grid's column if the analysis has a column of that name. No declared name ends in it.
_CLASH_SUFFIX = " (swept)"

# These keep the warnings of a large grid readable.
_MOST_POINTS_NAMED = 4  # in one note
_MOST_NOTES_OF_A_KIND = 5


def points_of(axes: Columns) -> list[Point]:
    """Return the points of a grid. The last setting varies fastest."""
    grid = grid_of(axes)
    return [{name: column[index] for name, column in grid.items()} for index in range(grid_size(axes))]


def system_at(system: System, point: Point) -> System:
    """Return the model with the values of a point. If they are not valid, the error names the point."""
    if not point:
        return system
    with at_point(point):
        return system.replace(point)


def at_each_point(
    system: System, points: Sequence[Point], analysis: Callable[[System], Member], title: str
) -> list[Member]:
    """Return the result of an analysis at each point. `title` is shown beside the progress, if that takes long."""
    for point in points:  # an invalid value is reported at once, and not after the work on all the points before it
        system_at(system, point)

    # An analysis may show its own progress, which is of use only if it is not repeated.
    for_one_point = tasks.without_progress if len(points) > 1 else nullcontext
    members = []
    with tasks.Progress(title, len(points)) as progress:
        for point in points:
            changed = system_at(system, point)
            with at_point(point), for_one_point():
                members.append(analysis(changed))
            progress.advance(1)
    return members


def notes_at_points(points: Sequence[Point], notes_by_point: Sequence[Iterable[Note]]) -> tuple[Note, ...]:
    """Return the notes of all the members. Each is given once, and begins with the points to which it applies."""
    if not points[0]:  # nothing is varied
        return tuple(notes_by_point[0])

    indices_by_kind: dict[NoteKind, dict[str, list[int]]] = {}  # for each kind and text, the points that have the note
    for index, member_notes in enumerate(notes_by_point):
        for note in member_notes:
            indices_by_kind.setdefault(note.kind, {}).setdefault(note.text, []).append(index)

    notes = []
    for kind, indices_by_text in indices_by_kind.items():
        texts = list(indices_by_text)
        for text in texts[:_MOST_NOTES_OF_A_KIND]:
            notes.append(Note(kind, f"at {_in_words(points, indices_by_text[text])}: {text}"))
        others = sorted({index for text in texts[_MOST_NOTES_OF_A_KIND:] for index in indices_by_text[text]})
        if others:
            text = "there are similar warnings; to see those of a point, run the analysis for that point alone"
            notes.append(Note(kind, f"at {_in_words(points, others)}: {text}"))
    return tuple(notes)


def _in_words(points: Sequence[Point], indices: Sequence[int]) -> str:
    """Return the points with these indices, as in "a=1, b=2 and at a=1, b=3 and at 5 more"."""
    texts = [point_text(points[index]) for index in indices[:_MOST_POINTS_NAMED]]
    if len(indices) > _MOST_POINTS_NAMED:
        texts.append(f"{len(indices) - _MOST_POINTS_NAMED:,} more")
    return " and at ".join(texts)


def with_grid_columns(table: pd.DataFrame, axes: Columns, row_counts: int | Sequence[int]) -> pd.DataFrame:
    """Return a table of all the members' rows, with the grid's columns in front. `attrs["swept"]` names those.

    `row_counts` is the number of rows that each point has in the table.
    """
    grid_columns = {}
    for name, values in grid_of(axes).items():
        column = name + _CLASH_SUFFIX if name in table else name
        grid_columns[column] = np.repeat(values, row_counts)
    long_table = pd.concat([pd.DataFrame(grid_columns), table], axis=1)
    long_table.attrs["swept"] = list(grid_columns)
    return long_table
