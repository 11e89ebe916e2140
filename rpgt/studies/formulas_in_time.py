"""The formulas that go with a transient table, for a model as it stands or for each point of a grid.

`rpgt.analysis.derivation.in_time` derives them. This file gives their numbers the digits with which they reproduce the
table, and says so if those are more than a spreadsheet keeps.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import sympy

from rpgt.analysis.derivation.in_time.curves import formulas_in_time
from rpgt.analysis.derivation.in_time.in_numbers import DIGITS_OF_A_FLOAT, FOR_READERS, digits_in
from rpgt.analysis.results import Note, NoteKind
from rpgt.arguments import Grid
from rpgt.errors import listed
from rpgt.model.grids import family_axes_of
from rpgt.model.system import System
from rpgt.studies.families import Point, at_each_point, notes_at_points, points_of

Formulas = Mapping[str, sympy.Expr]  # by the name of a column of the table


@dataclass(frozen=True)
class TimeFormulas:
    """The formulas at each point of a grid. There is one empty point if no formula differs from point to point."""

    points: Sequence[Point]
    formulas: Sequence[Formulas]
    notes: tuple[Note, ...]


def time_formulas_of(
    system: System, columns: Iterable[str], terms: str, times: Iterable[float] = (), over: Grid | None = None
) -> TimeFormulas:
    """Return the formulas of some columns, in the `terms` "numbers" or "parameters", for a table with these times."""
    points = points_of(family_axes_of(system, over))
    accuracy = FOR_READERS._replace(times=[float(time) for time in times])
    derive = partial(formulas_in_time, curves=list(columns), terms=terms, accuracy=accuracy)
    by_point = at_each_point(system, points, derive, "formulas")
    if all(formulas == by_point[0] for formulas in by_point):
        points, by_point = [{}], by_point[:1]
    return TimeFormulas(points, by_point, notes_at_points(points, list(map(_notes_on_digits, by_point))))


def _notes_on_digits(formulas: Formulas) -> list[Note]:
    with_many_digits = [name for name, formula in formulas.items() if digits_in(formula) > DIGITS_OF_A_FLOAT]
    if not with_many_digits:
        return []
    text = (
        f"the terms of {listed(with_many_digits)} nearly cancel at some times, so all the printed digits are needed. A "
        f"spreadsheet keeps only {DIGITS_OF_A_FLOAT}, and may give wrong values from such a formula"
    )
    return [Note(NoteKind.FEW_DIGITS, text)]
