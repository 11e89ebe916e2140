"""The measures of one model at many points. A point gives a value to each of the settings that a study varies.

A setting is a parameter, a clock, or one argument of a clock's distribution, such as "g.mean". The measures are the
mean time to system failure and the steady-state measures, as `solve` gives them.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from rpgt.analysis.method import is_approximate
from rpgt.analysis.results import Note
from rpgt.analysis.steady.measures import LARGE, compute_measures
from rpgt.errors import MissingValueError, RPGTError
from rpgt.model.system import System
from rpgt.studies.batches import BatchSolver, Columns, point_count, unsolved_table


def point_text(point: Mapping[str, object]) -> str:
    """Return a point as text, such as "alpha=0.1, n=2"."""
    settings = []
    for name, value in point.items():
        settings.append(f"{name}={value:.10g}" if isinstance(value, float) else f"{name}={value}")
    return ", ".join(settings)


@contextmanager
def at_point(point: Mapping[str, object]) -> Iterator[None]:
    """Put the point in front of the message of any error that is raised inside."""
    try:
        yield
    except MissingValueError:
        raise  # a parameter without a value lacks it at every point
    except RPGTError as error:
        if not point:
            raise
        raise type(error)(f"at {point_text(point)}: {error}") from None


class PointSolver:
    """A solver for some measures of one model, which keeps a record of the errors and notes that it meets.

    Attributes
    ----------
    system : System
        The model.
    measures : list of str
        The names of the measures.
    ignore_failures : bool
        Whether a point that cannot be solved gives NaN, instead of raising an error.
    is_approximate : bool
        Whether the model needs the slow, approximate method, because clocks of different ages run at the same time.
    rough : bool
        A study sets this while it needs only two or three digits, which makes the approximate method much quicker. It
        has no effect on the exact methods.
    largest_error_bound : float
        The largest relative error bound of an approximate solution so far. It stays 0 with the exact methods.
    notes : set of Note
        The notes of all solutions so far.
    first_failure : RPGTError or None
        The first error that was ignored.
    """

    def __init__(self, system: System, measures: list[str], ignore_failures: bool = False) -> None:
        self.system = system
        self.measures = measures
        self.ignore_failures = ignore_failures
        self.is_approximate = is_approximate(system)
        self.rough = False
        self.largest_error_bound = 0.0
        self.notes: set[Note] = set()
        self.first_failure: RPGTError | None = None
        self._batch_solver = BatchSolver(system, measures)

    def solve_point(self, point: Mapping[str, object]) -> list[float]:
        """Return the measures at one point, in the order of `measures`."""
        try:
            with at_point(point):
                solved = compute_measures(self.system.replace(point), self.measures, rough=self.rough)
        except RPGTError as error:
            if not self.ignore_failures or isinstance(error, MissingValueError):
                raise
            self.first_failure = self.first_failure or error
            return [np.nan] * len(self.measures)

        self.notes.update(solved.notes)
        if solved.is_approximate:
            self.largest_error_bound = max(self.largest_error_bound, *(solved.errors[name] for name in self.measures))
        return [float(solved.measures[name]) for name in self.measures]

    def solve_points(self, columns: Columns) -> np.ndarray:
        """Return an array with a row for each measure and a column for each point.

        `columns` gives, for each varied setting, its value at each point.
        """
        # Solving all points together, on arrays, is for small models with an exact method.
        if len(self.system.diagram.states) <= LARGE and not self.is_approximate:
            table = self._batch_solver.solve(columns)
        else:
            table = unsolved_table(self.measures, point_count(columns))

        # Whatever is still NaN is solved point by point, which also gives the error of a point that is not valid.
        for index in np.flatnonzero(np.isnan(table).any(axis=0)):
            table[:, index] = self.solve_point({name: column[index] for name, column in columns.items()})
        return table
