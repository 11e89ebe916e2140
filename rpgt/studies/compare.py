"""`compare`: the measures of several models side by side, over one grid of parameter values."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from rpgt.analysis.results import Note, Units, units_of, warn_of
from rpgt.analysis.steady.measures import compute_measures
from rpgt.arguments import Grid, MeasureNames
from rpgt.errors import RPGTError
from rpgt.model.model import Model
from rpgt.model.system import System
from rpgt.studies.batches import Columns
from rpgt.studies.cut_offs import CutOffsResult
from rpgt.studies.designs import SharedAxis, Systems, first_system, measures_by_model, shared_axes_of, systems_of
from rpgt.studies.points import at_point
from rpgt.studies.sweep import grid_of, sweep_of

# A relative error bound up to this is rounding, and is not stated in the table. An exact method states at least 1e-10.
_NEGLIGIBLE_ERROR = 1e-8

# The curves through cut-off points are for a plot and a short table.
_POINTS_ON_CURVE = 45
_POINTS_ON_APPROXIMATE_CURVE = 9  # for a model without an exact method, whose solutions are slow
_LOGARITHMIC_RATIO = 100  # a range whose ends differ by more than this factor is spaced logarithmically


@dataclass(frozen=True)
class ComparisonResult:
    """The measures of several models over a grid.

    Attributes
    ----------
    axes : mapping of str to ndarray
        The values that each swept setting takes. It is empty if the models are compared only at their given values.
    measures : tuple of str
        The names of the measures, as the first model spells them.
    values : mapping
        For each model, and then each measure, its value at each point. The last setting varies fastest.
    error_bound, units, notes
        As in `SweepResult`, for all of the models together.
    """

    axes: Columns
    measures: tuple[str, ...]
    values: Mapping[str, Columns]
    error_bound: float
    units: Units
    notes: tuple[Note, ...]

    def to_frame(self) -> pd.DataFrame:
        """Return the table that `compare` gives."""
        grid = grid_of(self.axes)
        tables = [pd.DataFrame({"model": name, **grid, **columns}) for name, columns in self.values.items()]
        table = pd.concat(tables, ignore_index=True)
        table.attrs["swept"] = ["model", *self.axes]
        if self.error_bound:
            table.attrs["error"] = self.error_bound
        table.attrs.update(self.units.as_attrs())
        return table


def compare(
    models: Mapping[str, Model], over: Grid | None = None, measures: MeasureNames | None = None
) -> pd.DataFrame:
    """Compute the measures of several models side by side.

    Parameters
    ----------
    models : mapping of str to Model
        The models, under the names that the table is to show. They must not have different units of time.
    over : mapping, optional
        The values of some parameters, as for `sweep`. A parameter applies to each model that has it. By default, each
        model is solved once, at its given values.
    measures : str or iterable of str, optional
        The measures. The default is those that `solve` lists for every one of the models.

    Returns
    -------
    pandas.DataFrame
        The table of a `sweep` for each model in turn, with a first column `model`, and with the same `attrs`.

    Raises
    ------
    RPGTError
        If no model has a parameter of `over`, or if a model lacks a measure or is not valid at some point.

    Examples
    --------
    >>> import rpgt
    >>> model = rpgt.load("sunita-goel")
    >>> rpgt.compare({"A": model.replace(m=1), "B": model.replace(m=2)}, measures="availability").round(4)
      model  availability
    0     A        0.8791
    1     B        0.7742
    """
    result = comparison_of(systems_of(models), over, measures)
    warn_of(result.notes)
    return result.to_frame()


def comparison_of(systems: Systems, over: Grid | None = None, measures: MeasureNames | None = None) -> ComparisonResult:
    """Compute the measures of several models, given as systems by name. The other arguments are as for `compare`."""
    axes = shared_axes_of(systems, over)
    names_by_model = measures_by_model(systems, measures)
    column_names = next(iter(names_by_model.values()))
    if not column_names:
        raise RPGTError("name one or more measures to compare")
    if "model" in axes or "model" in column_names:
        raise RPGTError("`model` is the name of the table's first column; rename that parameter or measure")

    values = {}
    notes: list[Note] = []
    error_bound = 0.0
    for model_name, system in systems.items():
        # `spellings` has the setting's name in each model that has that setting.
        swept = {axis.spellings[model_name]: axis.values for axis in axes.values() if model_name in axis.spellings}
        with at_point({"model": model_name}):  # an error then names the model
            solved = _solve_model(system, swept, names_by_model[model_name])
        columns = [_on_whole_grid(column, axes.values(), model_name) for column in solved.columns]
        values[model_name] = dict(zip(column_names, columns))
        notes += solved.notes
        error_bound = max(error_bound, solved.error_bound)

    return ComparisonResult(
        axes={name: axis.values for name, axis in axes.items()},
        measures=tuple(column_names),
        values=values,
        error_bound=error_bound if error_bound > _NEGLIGIBLE_ERROR else 0.0,
        units=units_of(first_system(systems), column_names),
        notes=tuple(notes),
    )


class _SolvedModel(NamedTuple):
    """The measures of one model, over the axes that apply to it."""

    columns: list[np.ndarray]  # one for each measure
    error_bound: float
    notes: Iterable[Note]


def _solve_model(system: System, swept: Columns, measures: list[str]) -> _SolvedModel:
    """Sweep one model, or solve it once if it has none of the swept settings."""
    if swept:
        sweep = sweep_of(system, swept, measures)
        return _SolvedModel([sweep.measures[name] for name in measures], sweep.error_bound, sweep.notes)
    solved = compute_measures(system, measures)
    columns = [np.array([float(solved.measures[name])]) for name in measures]
    return _SolvedModel(columns, max(solved.errors[name] for name in measures), solved.notes)


def _on_whole_grid(column: np.ndarray, axes: Iterable[SharedAxis], model_name: str) -> np.ndarray:
    """Return a model's measure at every point of the grid, by repeating it along the axes that the model lacks."""
    grid_shape = []
    model_shape = []
    for axis in axes:
        grid_shape.append(len(axis.values))
        model_shape.append(len(axis.values) if model_name in axis.spellings else 1)
    return np.broadcast_to(column.reshape(model_shape), grid_shape).ravel()


def curves_through(systems: Systems, result: CutOffsResult, over: Grid | None = None) -> ComparisonResult:
    """Return the curves on which some cut-off points lie. `systems` and `over` are those that gave the result."""
    grid = {**(over or {}), result.parameter: _curve_values(result)}
    return comparison_of(systems, grid, [result.measure])


def _curve_values(result: CutOffsResult) -> np.ndarray:
    """Return round values across the range of the varied parameter, together with its ends and the cut-off points."""
    low, high = result.low, result.high
    crossings = [row.value for row in result.rows if not math.isnan(row.value)]
    count = _POINTS_ON_APPROXIMATE_CURVE if result.is_approximate else _POINTS_ON_CURVE
    is_logarithmic = low > 0 and high > _LOGARITHMIC_RATIO * low
    spaced = np.geomspace(low, high, count) if is_logarithmic else np.linspace(low, high, count)
    rounded = [float(f"{value:.3g}") for value in spaced[1:-1]]
    return np.union1d(rounded, [low, high, *crossings])
