"""`sweep`: the measures of a model at every point of a grid of parameter values.

An "axis" is one swept setting with the values that it takes. A setting is a parameter, a clock (a named random
duration, whose values are distributions), or one argument of a clock's distribution, such as "g.mean". The grid has a
point for every combination of the axes' values. `PointSolver` solves them in "chunks" of consecutive points.

A `System` is the frozen form of the user's `Model`. The measures are the mean time to system failure and the
steady-state measures, such as availability. They are exact, unless clocks of different ages run at the same time. Such
a model needs a slow, approximate method, and its values have error bounds.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from rpgt import tasks
from rpgt.analysis.method import is_approximate
from rpgt.analysis.results import Note, Units, units_of, warn_of
from rpgt.analysis.steady.measures import LARGE
from rpgt.analysis.steady.solve import independent_system
from rpgt.arguments import Grid, MeasureNames
from rpgt.model.grids import axes_of
from rpgt.model.measures import measure_names
from rpgt.model.model import Model
from rpgt.model.system import System
from rpgt.studies.batches import Columns, point_count
from rpgt.studies.points import PointSolver
from rpgt.studies.settings import parameters_of_clock

# The sizes of chunks. A chunk should have enough points for NumPy's arrays to be efficient, and few enough to bound the
# memory and to keep the progress bar advancing. The values are empirical.
_STATES_IN_CHUNK_OF_LARGE_MODEL = 2000  # the number of points times the number of states
# Transition probabilities and mean sojourn times are integrals over the clocks' distributions. This size is for points
# that each need new integrals, because a distribution varies, or a new `System`, because an axis holds expressions.
_POINTS_IF_PREPARED_ANEW = 256
_POINTS_WITH_CLOCKS = 4096  # the model has clocks, but only rates and probabilities vary
_MOST_POINTS_WITH_RATES_ONLY = 25_000
_FEWEST_POINTS_WITH_RATES_ONLY = 16
_RATES_IN_CHUNK = 2_000_000  # the number of points times the number of transitions: 16 MB of floats

_FLOATS_IN_WARM_UP_BLOCK = 3_000_000  # 24 MB; see `_warm_up_allocator`


@dataclass(frozen=True)
class SweepResult:
    """The measures over a grid.

    Attributes
    ----------
    axes : mapping of str to ndarray
        The values that each swept setting takes.
    grid : mapping of str to ndarray
        The value of each swept setting at each point. The last setting varies fastest.
    measures : mapping of str to ndarray
        The value of each measure at each point.
    error_bound : float
        The largest relative error bound of any value, if the method is approximate, and otherwise 0.
    units : Units
        The units of the measures.
    notes : tuple of Note
        The warnings that apply to some of the points.
    """

    axes: Columns
    grid: Columns
    measures: Columns
    error_bound: float
    units: Units
    notes: tuple[Note, ...]

    def to_frame(self) -> pd.DataFrame:
        """Return the table that `sweep` gives. It shares this result's arrays, which may be too large to copy."""
        table = pd.DataFrame({**self.grid, **self.measures}, copy=False)
        table.attrs["swept"] = list(self.axes)
        if self.error_bound:
            table.attrs["error"] = self.error_bound
        table.attrs.update(self.units.as_attrs())
        return table


def sweep(
    model: Model, values: Grid, measures: MeasureNames | None = None, executor: Executor | None = None
) -> pd.DataFrame:
    """Compute the measures at every combination of some parameter values.

    Parameters
    ----------
    model : Model
        The model. The parameters that are not swept keep its values.
    values : mapping
        The values of each swept parameter, clock, or argument of a clock (such as "g.mean"). Give a list, or text:
        "0.1, 0.2" is a list, "0.1:0.5:9" is 9 evenly spaced values from 0.1 to 0.5, and "1:100:3:log" is 1, 10 and 100.
        A value with a unit, such as "2 days", is converted to the model's unit of time, and the table shows that
        number. An expression in other parameters, such as "2*alpha", is evaluated with each point's values, and the
        table then shows all of that parameter's values as text. The values of a clock are distributions, such as
        "weibull(shape=2, mean=3)".
    measures : str or iterable of str, optional
        The measures to compute. The default is those that `solve` lists.
    executor : concurrent.futures.Executor, optional
        A pool of threads or processes among which the points are shared out. The results do not depend on it.

    Returns
    -------
    pandas.DataFrame
        A row for each combination, with the last parameter varying fastest. There is a column for each swept parameter
        and then for each measure. `attrs["swept"]` lists the former. If the method is approximate, `attrs["error"]` is
        the largest relative error bound. If the model has a unit of time, `attrs` also has `time_unit` and `units`.

    Raises
    ------
    RPGTError
        If the model is not valid at some point, which the message names, or if the grid has too many points.

    Warns
    -----
    RPGTWarning
        If at some points the approximate method gives only a few digits, or a value is too large for a float. There is
        also a warning if the model has `ties` (correlated times), which are ignored.

    Examples
    --------
    >>> import rpgt
    >>> pump = {"pump": {"failure": "a", "repair": "b"}}
    >>> model = rpgt.from_units(pump, parameters={"a": 0.25, "b": 1})
    >>> rpgt.sweep(model, {"b": [1, 2]}, "availability").round(4)
       b  availability
    0  1        0.8000
    1  2        0.8889
    """
    # `independent_system` gives the model's System, and warns if the model has correlated times, which are ignored.
    result = sweep_of(independent_system(model), values, measures, executor)
    warn_of(result.notes)
    return result.to_frame()


def sweep_of(
    system: System, values: Grid, measures: MeasureNames | None = None, executor: Executor | None = None
) -> SweepResult:
    """Compute the measures over a grid. The arguments are as for `sweep`."""
    axes = axes_of(system, values)
    names = measure_names(system, measures)  # checked and spelt as declared; None gives the usual measures
    grid = grid_of(axes)
    solved = _solve_grid(system, names, grid, _chunk_size(system, axes), executor)

    notes = [Note(note.kind, f"at some points, {note.text}") for note in solved.notes]
    notes.sort(key=lambda note: note.text)
    return SweepResult(
        axes=axes,
        grid=grid,
        measures=dict(zip(names, solved.table)),
        error_bound=solved.error_bound,
        units=units_of(system, names),
        notes=tuple(notes),
    )


def grid_of(axes: Columns) -> dict[str, np.ndarray]:
    """Return the value of each setting at every combination of the axes' values. The last setting varies fastest."""
    coordinates = np.meshgrid(*axes.values(), indexing="ij")
    return {name: coordinate.ravel() for name, coordinate in zip(axes, coordinates)}


def _chunk_size(system: System, axes: Columns) -> int:
    """Return the number of points in a chunk, which depends on the work and the memory that a point needs."""
    diagram = system.diagram
    if is_approximate(system):
        return 1
    if len(diagram.states) > LARGE:
        # The solver takes such a model's points one by one, so a chunk only groups them for scheduling and progress.
        return max(1, _STATES_IN_CHUNK_OF_LARGE_MODEL // len(diagram.states))
    if not _only_transition_parameters_vary(system, axes):
        return _POINTS_IF_PREPARED_ANEW
    if diagram.running_clocks:  # a clock runs in some state
        return _POINTS_WITH_CLOCKS
    points_that_fit = _RATES_IN_CHUNK // (len(diagram.transitions) + 1)  # the 1 is for a diagram without transitions
    return min(max(points_that_fit, _FEWEST_POINTS_WITH_RATES_ONLY), _MOST_POINTS_WITH_RATES_ONLY)


def _only_transition_parameters_vary(system: System, axes: Columns) -> bool:
    """Return whether every axis gives plain numbers to a parameter on which no clock's distribution depends."""
    in_distributions = {name for clock in system.clocks for name in parameters_of_clock(system, clock)}
    for name, axis in axes.items():
        holds_texts = axis.dtype == object
        if holds_texts or name not in system.parameters or name in in_distributions:
            return False
    return True


class _SolvedPoints(NamedTuple):
    """The solutions at the points of a chunk, or of the whole grid."""

    table: np.ndarray  # a row for each measure and a column for each point
    notes: set[Note]
    error_bound: float  # the largest relative one, or 0 if the method is exact


def _solve_grid(
    system: System, measures: list[str], grid: Columns, chunk_size: int, executor: Executor | None
) -> _SolvedPoints:
    """Solve all points of a grid, chunk by chunk, and show the progress if that takes long."""
    count = point_count(grid)
    chunks = [slice(start, start + chunk_size) for start in range(0, count, chunk_size)]
    _warm_up_allocator()
    table = np.empty((len(measures), count))
    notes: set[Note] = set()
    error_bound = 0.0

    # `run_in_order` calls `_solve_chunk` with each tuple of arguments, on the executor if there is one, and yields the
    # results in order. Closing it, after an error or an interruption, cancels the calls that are still waiting.
    arguments = _chunk_arguments(system, measures, grid, chunks, is_parallel=executor is not None)
    solved_chunks = tasks.run_in_order(_solve_chunk, arguments, executor)
    with tasks.Progress("sweep", count) as progress, closing(solved_chunks):
        for chunk, solved in zip(chunks, solved_chunks):
            table[:, chunk] = solved.table
            notes |= solved.notes
            error_bound = max(error_bound, solved.error_bound)
            progress.advance(solved.table.shape[1])
    return _SolvedPoints(table, notes, error_bound)


def _chunk_arguments(
    system: System, measures: list[str], grid: Columns, chunks: list[slice], is_parallel: bool
) -> Iterator[tuple[PointSolver, Columns]]:
    """Yield the arguments of `_solve_chunk` for each chunk.

    A solver caches the model that it has prepared, so one solver serves all chunks that run one after another. Chunks
    that may run at the same time get a solver each, because a solver also records its notes and its largest error
    bound. In the shared solver those records pile up from chunk to chunk, which does not change their union or maximum.
    """
    shared_solver = PointSolver(system, measures)
    for chunk in chunks:
        solver = PointSolver(system, measures) if is_parallel else shared_solver
        yield solver, {name: column[chunk] for name, column in grid.items()}


def _solve_chunk(solver: PointSolver, columns: Columns) -> _SolvedPoints:
    """Solve the points of one chunk. The solver's records are returned, since it may be in another process."""
    table = solver.solve_points(columns)
    return _SolvedPoints(table, set(solver.notes), solver.largest_error_bound)


def _warm_up_allocator() -> None:
    """Allocate and free one large block, which makes the temporary arrays of the chunks cheaper on Linux.

    The C library there (glibc) gets each large block from the operating system and hands it back when it is freed,
    which is slow. Once it has freed such a block of up to 32 MB, it keeps the memory of all smaller blocks for reuse.
    The block is never written to, so this costs almost nothing. It affects only this process, and no result.
    """
    np.empty(_FLOATS_IN_WARM_UP_BLOCK)
