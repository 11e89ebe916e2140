"""`transient`: the measures as functions of time, for a model as it stands or for each point of a grid.

`rpgt.analysis.transients` computes the curves for one set of parameter values. This file repeats that over a grid, and
joins the results into one table. The reports, the command line and the app call `transient_of`.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from rpgt.analysis.results import Note, NoteKind, Units, warn_of
from rpgt.analysis.steady.solve import independent_system
from rpgt.analysis.transients.outline import Cycle, FamilyCycle
from rpgt.analysis.transients.transient import asked_curves, solve_transient
from rpgt.arguments import Grid, MeasureNames, Series
from rpgt.errors import listed
from rpgt.model.expressions.names import CUMULATIVE_SUFFIX
from rpgt.model.grids import family_axes_of
from rpgt.model.model import Model
from rpgt.model.system import System
from rpgt.studies.batches import Columns
from rpgt.studies.families import at_each_point, notes_at_points, points_of, with_grid_columns

if TYPE_CHECKING:
    from rpgt.studies.formulas_in_time import TimeFormulas


@dataclass(frozen=True, eq=False)
class TransientFamily:
    """The measures as functions of time, at each point of a grid.

    Attributes
    ----------
    axes : mapping of str to ndarray
        The values that each varied setting takes. It is empty if nothing is varied, and the grid then has one point.
    times : ndarray
        The times, in the order in which they were asked for. In discrete time they are integers.
    values, errors : mapping of str to ndarray
        Each column's value and its absolute error bound, at each point and time. The time varies fastest. A value is
        NaN if it has no useful error bound, or if the column does not exist at that point.
    units : Units
        The unit of each column that has one.
    notes : tuple of Note
        Which values are left out, and which have fewer digits than usual. Each note names its points.
    cycles : tuple of Cycle or None
        For each point, the shortest period of its curves, or None if they cannot oscillate.
    formulas : TimeFormulas or None
        The same columns as formulas, if a study asks for them.
    """

    axes: Columns
    times: np.ndarray
    values: Mapping[str, np.ndarray]
    errors: Mapping[str, np.ndarray]
    units: Units
    notes: tuple[Note, ...]
    cycles: tuple[Cycle | None, ...]
    formulas: "TimeFormulas | None" = None

    def to_frame(self) -> pd.DataFrame:
        """Return the table that `transient` gives.

        The notes, the units and the cycle go into its `attrs`. The error bounds are left out, since the notes name the
        values that have few digits.
        """
        points = points_of(self.axes)
        table = pd.DataFrame({"t": np.tile(self.times, len(points)), **self.values})
        if self.axes:
            table = with_grid_columns(table, self.axes, len(self.times))
            table.attrs["swept"].append("t")
        if self.notes:
            table.attrs["accuracy"] = [note.text for note in self.notes]
        table.attrs.update(self.units.as_attrs())
        if any(self.cycles):
            table.attrs["cycle"] = FamilyCycle.of(points, self.cycles) if self.axes else self.cycles[0]
        return table


def transient(
    model: Model, times: Series, states: bool = False, measures: MeasureNames | None = None, *, over: Grid | None = None
) -> pd.DataFrame:
    """Compute the reliability, the availability and the other measures as functions of time.

    The system starts in its initial state at time 0, with all of its clocks new.

    Parameters
    ----------
    model : Model
        The model. Its parameters need values, and its clocks need distributions.
    times : number, str or iterable of these
        The times, which may not be negative. Text may list them, as in ``"1, 2, 5"``, or give a range, as in
        ``"0:100:11"`` (first, last, count). In discrete time they are whole numbers of steps.
    states : bool, default False
        Whether to add a column ``"state NAME"`` with the probability of each state.
    measures : str or iterable of str, optional
        The names of columns that the table must have. This argument only adds columns, and never removes the others,
        so it is needed only for ``"failure_frequency"``. To keep fewer columns, select them from the result, as the
        example does. The option ``-m`` of ``rpgt transient`` differs: it prints only the columns that it names.
    over : mapping, optional
        The values for which to compute the curves, such as ``{"lambda": [0.01, 0.02]}``, in any form that `sweep`
        takes. Several parameters give every combination. A parameter that is varied needs no value in the model.

    Returns
    -------
    pandas.DataFrame
        One row for each time, with these columns:

        - ``t``: the time.
        - ``reliability`` and ``unreliability``: the probability of no failure in (0, t], and its complement.
        - ``X``, for each measure X that has a steady-state value, such as ``availability``: its value at time t. For a
          count, such as ``visits``, this is a rate. At a jump, the value is the one just after it.
        - ``X_total``: its cumulative value over (0, t], such as the mean up time or the mean number of visits.

        A measure that is an expression has columns only if it is linear in the other measures. A count that jumps at
        a fixed time has only its total. A value is NaN if no useful error bound is available for it.

        ``attrs["accuracy"]`` has the text of any warnings about accuracy. ``attrs["time_unit"]`` and
        ``attrs["units"]`` are set if the model has a unit of time. ``attrs["cycle"]`` is the length of the shortest
        cycle, if the curves can oscillate.

        With `over`, a column for each varied parameter comes before ``t``, and there is a row for each combination and
        time. The time varies fastest, and then the last parameter. ``attrs["swept"]`` lists those columns and ``t``.
        If a count has a rate for only some of the combinations, that rate is NaN for the others.

    Raises
    ------
    RPGTError
        If a time or a measure is not valid, if a value is missing, or if the model is too large for such late times.
        With `over`, also if the grid is too large, or if the model is not valid at some point, which the message names.

    Warns
    -----
    RPGTWarning
        If some values are NaN or have a relative error above 1e-6, or if the model has ties (repair times that
        depend on the lifetime before them), which are ignored here.

    See Also
    --------
    Derivation.in_time : The same curves as formulas.
    simulate : With `times`, it estimates the same curves, including the values that are NaN here.

    Examples
    --------
    >>> import rpgt
    >>> table = rpgt.transient(rpgt.load("sunita-goel"), [1, 10])
    >>> table[["t", "reliability", "availability"]].round(4)
          t  reliability  availability
    0   1.0       0.9015        0.9315
    1  10.0       0.3360        0.8792

    This gives a row for each time and a column for each value of a parameter:

    >>> pump = rpgt.from_units({"pump": {"failure": "a", "repair": 1}}, parameters={"a": 0.25})
    >>> table = rpgt.transient(pump, [1, 10], over={"a": [0.1, 0.2]})
    >>> table.pivot(index="t", columns="a", values="reliability").round(4)  # doctest: +NORMALIZE_WHITESPACE
    a        0.1     0.2
    t
    1.0   0.9048  0.8187
    10.0  0.3679  0.1353
    """
    system = independent_system(model)  # warns if the model has ties, which only the simulator follows
    result = transient_of(system, times, states, measures, over=over)
    warn_of(result.notes)
    return result.to_frame()


def transient_of(
    system: System,
    times: Series,
    states: bool = False,
    measures: MeasureNames | None = None,
    only_asked: bool = False,
    over: Grid | None = None,
) -> TransientFamily:
    """Return the transient measures at each point of a grid, without issuing any warning about them.

    The arguments are those of `transient`. If `only_asked`, the result and its notes cover only the columns that
    `measures` and `states` ask for.
    """
    # These are checked first, because a fault in them is not that of any one point.
    time_points = system.times(times)
    asked = asked_curves(system, states, measures)
    axes = family_axes_of(system, over, len(time_points))
    points = points_of(axes)

    solve = partial(_solve_member, times=time_points, states=states, only_asked=only_asked)
    members = at_each_point(system, points, partial(solve, measures=asked), "transient")
    columns = _merged_columns(member.values for member in members)
    if only_asked and any(_lacks_a_total(member, columns) for member in members):
        # A count that was asked for has given its rate at some points, and its total where it jumps. Only the totals
        # can be compared across the whole grid, so they are now asked for everywhere.
        members = at_each_point(system, points, partial(solve, measures=columns), "transient")

    notes_by_point = [[*member.notes, *_notes_on_missing_rates(member, columns)] for member in members]
    no_values = np.full(len(time_points), np.nan)
    no_bounds = np.full(len(time_points), np.inf)
    return TransientFamily(
        axes=axes,
        times=members[0].times,
        values={name: np.concatenate([member.values.get(name, no_values) for member in members]) for name in columns},
        errors={name: np.concatenate([member.errors.get(name, no_bounds) for member in members]) for name in columns},
        units=members[0].units,
        notes=notes_at_points(points, notes_by_point),
        cycles=tuple(member.cycle for member in members),
    )


class _Member(NamedTuple):
    """What is kept of the `TransientResult` at one point. Its methods are not, since each holds a whole chain."""

    times: np.ndarray
    values: Mapping[str, np.ndarray]
    errors: Mapping[str, np.ndarray]
    units: Units
    notes: tuple[Note, ...]
    cycle: Cycle | None


def _solve_member(
    system: System, times: np.ndarray, states: bool, measures: MeasureNames | None, only_asked: bool
) -> _Member:
    result = solve_transient(system, times, states, measures, only_asked)
    return _Member(result.times, result.values, result.errors, result.units, result.notes, result.cycle)


def _merged_columns(columns_by_point: Iterable[Iterable[str]]) -> list[str]:
    """Return the columns of all the points. One that an earlier point lacks goes after the column that it follows."""
    merged: list[str] = []
    for columns in dict.fromkeys(map(tuple, columns_by_point)):  # each different list once
        position = 0
        for column in columns:
            if column not in merged:
                rate = column.removesuffix(CUMULATIVE_SUFFIX)
                if rate in merged and rate not in columns:  # this total stands in for its rate, and so follows it
                    position = merged.index(rate) + 1
                merged.insert(position, column)
            position = merged.index(column) + 1
    return merged


def _lacks_a_total(member: _Member, columns: Sequence[str]) -> bool:
    return any(column.endswith(CUMULATIVE_SUFFIX) and column not in member.values for column in columns)


def _notes_on_missing_rates(member: _Member, columns: Sequence[str]) -> list[Note]:
    """Return a note on the columns that exist at other points but not at this one. Only a rate can be missing."""
    missing = [column for column in columns if column not in member.values]
    if not missing:
        return []
    text = (
        f"the values of {listed(missing)} are given as n/a, because a count that jumps at a fixed time has no rate. "
        "Use the cumulative value, whose name ends in _total"
    )
    return [Note(NoteKind.UNDEFINED, text)]
