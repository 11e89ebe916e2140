"""Measures over a grid of parameter values."""

import math
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing

import numpy as np
import pandas as pd

from rpgt import limits
from rpgt.analysis.method import is_approximate
from rpgt.analysis.results import units_of
from rpgt.analysis.steady.solve import LARGE, independent_system
from rpgt.errors import LimitError, RPGTError, warn
from rpgt.model.expressions.values import number, series
from rpgt.model.fields import as_text
from rpgt.model.measures import measure_names
from rpgt.model.model import Model
from rpgt.model.system import System
from rpgt.studies.points import Columns, PointSolver
from rpgt.tasks import Progress, results


def _axis(system: System, name: str, given: object) -> np.ndarray:
    """Numbers as an array of numbers; laws, and expressions in other parameters, as an array of text."""
    if isinstance(given, range) and len(given) > limits.SWEEP_POINTS:
        raise _too_many()
    try:
        axis = np.asarray(given if isinstance(given, np.ndarray) else series(given, name, system.names))
    except ValueError:
        axis = np.empty(0)
    if axis.ndim != 1 or not len(axis):
        raise RPGTError(f"give {name} a list of one or more values")
    if axis.dtype.kind in "iuf":
        return axis.astype(float if axis.dtype.kind == "f" else np.int64, copy=False)
    texts = [as_text(value) for value in axis]
    try:
        if name not in system.clocks and not any(system.names.parse(text, "parameter").names for text in texts):
            return np.array([number(text, name, system.names) for text in texts])
    except RPGTError as error:
        raise type(error)(f"the values of {name}: {error}") from None
    return np.array(texts, dtype=object)


def _too_many() -> LimitError:
    return LimitError(f"the grid has more than {limits.SWEEP_POINTS:,} points; use fewer values, or sweep it in parts")


def axes_of(system: System, values: object) -> dict[str, np.ndarray]:
    if not isinstance(values, Mapping) or not values:
        raise RPGTError('a sweep needs values for one or more parameters, as in {"alpha": [0.1, 0.2]}')
    axes = {}
    for key, given in values.items():
        if (name := system.setting_name(key)) in axes:
            raise RPGTError(f"{name} is swept twice")
        axes[name] = _axis(system, name, given)
    if math.prod(map(len, axes.values())) > limits.SWEEP_POINTS:
        raise _too_many()
    return axes


def _chunk_size(system: System, axes: Columns) -> int:
    """Enough points to keep arrays efficient, and few enough for bounded memory and a moving progress bar."""
    if is_approximate(system):
        return 1
    if len(system.diagram.states) > LARGE:
        return max(1, 2000 // len(system.diagram.states))
    in_laws = {name for law in system.clocks.values() for part in law.inputs() for name in system.values.sources(part)}
    if any(name in in_laws or name not in system.parameters or axis.dtype.kind == "O" for name, axis in axes.items()):
        return 256
    return (
        4096 if system.diagram.running_clocks else min(25_000, 2_000_000 // (len(system.diagram.transitions) + 1) + 16)
    )


def _chunk(points: PointSolver, columns: Columns) -> tuple[np.ndarray, set[str], float]:
    return points.many(columns), set(points.notes), points.worst


def sweep(
    model: Model, values: Mapping[str, object], measures: object = None, executor: Executor | None = None
) -> pd.DataFrame:
    """The measures at every combination of the values, a row a point. The last parameter varies fastest.

    >>> import rpgt
    >>> sweep(rpgt.load("sunita-goel"), {"m": [1, 2]}, "availability").round(4)
       m  availability
    0  1        0.8791
    1  2        0.7742
    """
    system = independent_system(model)
    axes, names = axes_of(system, values), measure_names(system, measures)
    columns = dict(zip(axes, (grid.ravel() for grid in np.meshgrid(*axes.values(), indexing="ij"))))
    count, size = math.prod(map(len, axes.values())), _chunk_size(system, axes)
    starts, points = range(0, count, size), PointSolver(system, names)

    def pieces() -> Iterator[tuple[PointSolver, Columns]]:
        for start in starts:
            chunk = {name: column[start : start + size] for name, column in columns.items()}
            yield PointSolver(system, names) if executor else points, chunk

    np.empty(3_000_000)  # once glibc has freed a block this large, it reuses the chunks' memory instead of remapping it
    table, notes, worst = np.empty((len(names), count)), set[str](), 0.0
    with Progress("sweep", count) as progress, closing(results(_chunk, pieces(), executor)) as chunks:
        for start, (found, remarks, error) in zip(starts, chunks):
            table[:, start : start + size] = found
            notes, worst = notes | remarks, max(worst, error)
            progress.advance(found.shape[1])
    for note in sorted(notes):
        warn(f"at some points, {note}")
    frame = pd.DataFrame(columns | dict(zip(names, table)), copy=False)
    frame.attrs["swept"] = list(axes)
    frame.attrs |= {"error": worst} if worst else {}
    frame.attrs.update(units_of(system, names).as_attrs())
    return frame
