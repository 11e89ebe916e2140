"""`cut_offs`: the values of a parameter at which one model's measure overtakes another's.

Each model gives a curve, the measure against the parameter. For each pair of curves, the "lead" is the first minus the
second, and `crossings.py` finds its roots. This is repeated at each point of any grid of other parameters.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from rpgt.arguments import Bounds, Grid, Value
from rpgt.errors import RPGTError
from rpgt.model.expressions.values import number
from rpgt.model.model import Model
from rpgt.studies.crossings import Samples, clipped, root_in, sign_changes, with_dips
from rpgt.studies.designs import SharedAxis, Systems, measures_by_model, shared_axes_of, spellings_of, systems_of
from rpgt.studies.points import PointSolver, at_point
from rpgt.studies.ranges import APPROXIMATE_GRID_SIZE, ranges_of
from rpgt.tasks import Progress

# These four values are empirical.
_GRID_SIZE = 257
_MOST_DIPS = 20  # the places between samples that are searched for a hidden pair of crossings
_ROUNDING = 1e-12  # exact measures that differ by less than this fraction count as equal
_TOLERANCE_FACTOR = 1e3  # the curves' error is divided by this to locate a root, and multiplied for a turning point

# The significant digits to which a report shows a cut-off point.
_DIGITS = 6
_DIGITS_IF_APPROXIMATE = 4


@dataclass(frozen=True)
class CutOff:
    """One crossing of two curves, or the finding that they do not cross.

    Attributes
    ----------
    point : tuple
        The values of the parameters in `over`.
    pair : tuple of str
        The names of the two curves.
    value : float
        The value of the varied parameter at which they cross, or NaN if they do not.
    higher_below, higher_above : str or None
        The name of the higher curve below that value, and above it. If the curves do not cross, both name the higher
        one. If the curves are equal throughout, both are None.
    """

    point: tuple[float | str, ...]
    pair: tuple[str, str]
    value: float
    higher_below: str | None
    higher_above: str | None


@dataclass(frozen=True)
class CutOffsResult:
    """The crossings of a `measure` as a `parameter` goes from `low` to `high`.

    `grid_parameters` names the entries of each row's `point`. If `is_against_level`, there is one model, and the second
    curve of each pair is the constant `level`, which is kept as the user gave it. `is_approximate` says whether some
    model has no exact method, so that only a few digits are known.
    """

    measure: str
    parameter: str
    low: float
    high: float
    grid_parameters: tuple[str, ...]
    level: Value
    is_against_level: bool
    is_approximate: bool
    rows: tuple[CutOff, ...]

    @property
    def digits(self) -> int:
        """The number of significant digits to which the cut-off points should be shown."""
        return _DIGITS_IF_APPROXIMATE if self.is_approximate else _DIGITS

    def to_frame(self) -> pd.DataFrame:
        """Return the table that `cut_offs` gives."""
        cells = [(*row.point, row.value, row.higher_below, row.higher_above) for row in self.rows]
        table = pd.DataFrame(cells, columns=[*self.grid_parameters, self.parameter, "higher_below", "higher_above"])
        table.attrs.update(
            pairs=[row.pair for row in self.rows],
            measure=self.measure,
            range=(self.low, self.high),
            level=self.level,
            digits=self.digits,
        )
        return table


def cut_offs(
    models: Mapping[str, Model], measure: str, vary: Bounds, over: Grid | None = None, level: Value = 0
) -> pd.DataFrame:
    """Find every value of one parameter at which a measure of two models is equal, so that the better model changes.

    Parameters
    ----------
    models : mapping of str to Model
        The models, under the names that the table is to show. Every pair of them is compared.
    measure : str
        The name of the measure, such as "profit".
    vary : mapping
        One parameter with the low and the high end of its range, as in {"lambda": (0.001, 0.1)}. A parameter applies to
        each model that has it.
    over : mapping, optional
        The values of other parameters, as for `sweep`. The search is repeated for each combination of them.
    level : float or str, default 0
        If there is only one model, it is compared with this level, which the table calls "level".

    Returns
    -------
    pandas.DataFrame
        A row for each crossing. The columns are the parameters of `over`, the varied parameter, and `higher_below` and
        `higher_above`, which name the model with the higher measure on each side of the crossing. A pair that does not
        cross has one row, with NaN for the value and with its higher model on both sides, or neither if they are equal.
        `attrs` has the `pairs` of names for the rows, the `measure`, `range` and `level`, and the `digits` to show.

    Raises
    ------
    RPGTError
        If the varied parameter is a whole number, or if a model is not valid somewhere in the range.

    Examples
    --------
    >>> import rpgt
    >>> rpgt.cut_offs({"A": rpgt.load("gupta-bhardwaj")}, "profit", vary={"a": (0.001, 0.5)}).round(4)
          a higher_below higher_above
    0  0.05            A        level
    """
    return cut_offs_of(systems_of(models), measure, vary, over, level).to_frame()


def cut_offs_of(
    systems: Systems, measure: str, vary: Bounds, over: Grid | None = None, level: Value = 0
) -> CutOffsResult:
    """Find the cut-off points of models, given as systems by name. The other arguments are as for `cut_offs`."""
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise RPGTError('`vary` takes the range of one parameter, as in {"lambda": (0.001, 0.1)}')
    ((varied_key, _),) = vary.items()
    axes = shared_axes_of(systems, over)
    measures = measures_by_model(systems, [measure])

    # Models may spell a name differently ("alpha" or "α"). The first that has the parameter gives names and units.
    varied_spellings = spellings_of(systems, varied_key)
    first_model = next(iter(varied_spellings))
    ((parameter, parameter_range),) = ranges_of(systems[first_model], vary).items()
    if parameter_range.is_whole:
        raise RPGTError(f"{parameter} is a whole number, so compare over its values")
    if parameter in axes:
        raise RPGTError(f"{parameter} cannot be both varied and in `over`")

    is_against_level = len(systems) == 1
    is_approximate = False
    rows = []
    points = list(itertools.product(*(axis.values.tolist() for axis in axes.values())))
    with Progress("cut-offs", len(points)) as progress:
        for point in points:
            curves = _curves_at(systems, measures, varied_spellings, dict(zip(axes, point)), axes)
            if is_against_level:
                level_name = "level'" if "level" in curves else "level"  # the model itself may be called "level"
                curves[level_name] = _Curve(constant=number(level, "the level", systems[first_model].names))
            is_approximate = any(curve.is_approximate for curve in curves.values())
            grid = parameter_range.grid(APPROXIMATE_GRID_SIZE if is_approximate else _GRID_SIZE)
            rows += _cut_offs_at(point, curves, grid)
            progress.advance(1)

    return CutOffsResult(
        measure=measures[first_model][0],
        parameter=parameter,
        low=parameter_range.low,
        high=parameter_range.high,
        grid_parameters=tuple(axes),
        level=level,
        is_against_level=is_against_level,
        is_approximate=is_approximate,
        rows=tuple(rows),
    )


@dataclass(frozen=True)
class _Curve:
    """A measure as a function of the varied parameter.

    `parameter` is the model's spelling of that parameter. If the model lacks it, the curve is the `constant`. So is the
    curve of a level, which has no `solver` either.
    """

    solver: PointSolver | None = None
    parameter: str | None = None
    constant: float = math.nan

    @property
    def is_approximate(self) -> bool:
        return self.solver is not None and self.solver.is_approximate

    @property
    def error_bound(self) -> float:
        """The largest relative error bound of the values so far, which is 0 if they are exact."""
        return self.solver.largest_error_bound if self.solver else 0.0

    def at(self, parameter_values: np.ndarray) -> np.ndarray:
        """Return the measure at each value, with a huge finite number in place of infinity."""
        if self.solver and self.parameter:
            (measure_values,) = self.solver.solve_points({self.parameter: parameter_values})
            return clipped(measure_values)
        return clipped(np.full(len(parameter_values), self.constant))


def _curves_at(
    systems: Systems,
    measures: Mapping[str, list[str]],
    varied_spellings: Mapping[str, str],
    point: Mapping[str, object],
    axes: Mapping[str, SharedAxis],
) -> dict[str, _Curve]:
    """Return each model's curve at one combination of the values in `over`."""
    curves = {}
    for model_name, system in systems.items():
        settings = {}
        for name, axis in axes.items():
            if model_name in axis.spellings:
                settings[axis.spellings[model_name]] = point[name]

        with at_point({"model": model_name}):  # an error then names the model
            solver = PointSolver(system.replace(settings), measures[model_name])
            if model_name in varied_spellings:
                curves[model_name] = _Curve(solver, varied_spellings[model_name])
            else:
                curves[model_name] = _Curve(solver, constant=solver.solve_point({})[0])
    return curves


class _SampledCurve(NamedTuple):
    name: str
    curve: _Curve
    values: np.ndarray  # on the grid of the varied parameter


def _cut_offs_at(point: tuple[float | str, ...], curves: Mapping[str, _Curve], grid: np.ndarray) -> list[CutOff]:
    """Return the crossings of all pairs of curves in rising order, and then the pairs that do not cross.

    `point` has the values of the parameters in `over`, and `grid` those of the varied parameter that are sampled.
    """
    sampled = [_SampledCurve(name, curve, curve.at(grid)) for name, curve in curves.items()]
    rows = []
    for first, second in itertools.combinations(sampled, 2):
        rows += _cut_offs_of_pair(point, first, second, grid)
    return sorted(rows, key=lambda row: math.inf if math.isnan(row.value) else row.value)


def _cut_offs_of_pair(
    point: tuple[float | str, ...], first: _SampledCurve, second: _SampledCurve, grid: np.ndarray
) -> list[CutOff]:
    """Return a row for each crossing of two curves, or one row if they do not cross."""

    def lead(value: float) -> float:
        values = np.array([value])
        return float(first.curve.at(values)[0] - second.curve.at(values)[0])

    # A lead within the errors of the two curves counts as 0, so that curves which coincide do not cross at random.
    relative_error = max(_ROUNDING, 2 * first.curve.error_bound, 2 * second.curve.error_bound)
    leads = first.values - second.values
    leads = np.where(np.abs(leads) > relative_error * np.abs(first.values), leads, 0)
    samples = with_dips(Samples(grid, leads), lead, _TOLERANCE_FACTOR * relative_error, _MOST_DIPS)

    pair = (first.name, second.name)
    rows = []
    for bracket in sign_changes(samples):
        value = root_in(bracket, lead, relative_error / _TOLERANCE_FACTOR)
        if bracket.difference_at_low > 0:
            rows.append(CutOff(point, pair, value, higher_below=first.name, higher_above=second.name))
        else:
            rows.append(CutOff(point, pair, value, higher_below=second.name, higher_above=first.name))
    if rows:
        return rows

    nonzero_leads = samples.differences[samples.differences != 0]
    higher = None
    if len(nonzero_leads):
        higher = first.name if nonzero_leads[0] > 0 else second.name
    return [CutOff(point, pair, math.nan, higher_below=higher, higher_above=higher)]
