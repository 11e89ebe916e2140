"""The values, or the bounds, over which a study varies some settings of a model.

A *setting* is a parameter, a clock (whose values are distributions), or one argument of a clock's distribution, such as
"g.mean". An *axis* is the list of values that one setting takes in a grid.
"""

import math
from collections.abc import Mapping

import numpy as np

from rpgt import limits
from rpgt.errors import LimitError, RPGTError
from rpgt.model.expressions.values import number, series
from rpgt.model.fields import as_list, as_text
from rpgt.model.system import System


def axes_of(system: System, values: object) -> dict[str, np.ndarray]:
    """Check the `values` that a user gave to `sweep`, and return them as arrays under the settings' declared names."""
    if not isinstance(values, Mapping) or not values:
        raise RPGTError('a sweep needs values for one or more parameters, as in {"alpha": [0.1, 0.2]}')
    axes = {}
    for key, given in values.items():
        name = system.setting_name(key)  # the declared spelling: "α" and "alpha" are one parameter
        if name in axes:
            raise RPGTError(f"{name} is swept twice")
        axes[name] = _axis(system, name, given)
    _require_within_limit(grid_size(axes))
    return axes


def family_axes_of(system: System, over: object, time_count: int = 1) -> dict[str, np.ndarray]:
    """Return the axes for the `over` of a sensitivity analysis, or of a transient analysis at this many times.

    If `over` is None, there are no axes. The grid then has one point, which is the model as it stands.
    """
    if over is None:
        return {}
    axes = axes_of(system, over)
    point_count = grid_size(axes)
    if point_count > limits.FAMILY_POINTS:
        raise LimitError(
            f"the grid has {point_count:,} points, and the analysis can be repeated for at most "
            f"{limits.FAMILY_POINTS:,}; use fewer values, or run it in parts"
        )
    if point_count * time_count > limits.FAMILY_ROWS:
        raise LimitError(
            f"{time_count:,} times at each of {point_count:,} points give more than {limits.FAMILY_ROWS:,} rows; use "
            "fewer times or fewer values"
        )
    return axes


def grid_size(axes: Mapping[str, np.ndarray]) -> int:
    """Return the number of points in a grid."""
    return math.prod(len(axis) for axis in axes.values())


def bounds_of(system: System, over: object) -> dict[str, tuple[float, float]]:
    """Check the ranges that a user gave, as in {"tau": (5, 200)}, and return (low, high) under the declared names."""
    if not isinstance(over, Mapping) or not over:
        raise RPGTError('give `over` the range of a parameter, as in {"tau": (5, 200)}')
    bounds = {}
    for key, given in over.items():
        name = system.setting_name(key)
        if name in system.clocks:
            raise RPGTError(f"{name} is a clock; name one of its arguments, as in {name}.mean")
        ends = as_list(given)
        if name in bounds or len(ends) != 2:
            raise RPGTError(f"the range of {name} must be given once, as two numbers: low and high")
        low, high = (number(end, f"the range of {name}", system.names) for end in ends)
        require_nonempty_range(name, low, high)
        bounds[name] = (low, high)
    return bounds


def require_nonempty_range(name: str, low: float, high: float) -> None:
    """Raise an error unless the low bound of a setting is below its high bound."""
    if not low < high:
        raise RPGTError(f"the range of {name}, {low:g} to {high:g}, is empty; low must be below high")


def _require_within_limit(count: int) -> None:
    """Raise an error if a grid of this many points is too large."""
    if count > limits.SWEEP_POINTS:
        raise LimitError(
            f"the grid has more than {limits.SWEEP_POINTS:,} points; use fewer values, or sweep it in parts"
        )


def _axis(system: System, name: str, given: object) -> np.ndarray:
    """Return the values of one setting, as an array of numbers if they are numbers, and otherwise as one of texts."""
    # A huge range must be refused before it is turned into a list. `series` does that for one that is given as text.
    if isinstance(given, range):
        _require_within_limit(len(given[: limits.SWEEP_POINTS + 1]))  # without the slice, `len` could overflow

    # `series` expands text such as "0.1:0.5:9" into a list. `system.names` lets it read units, as in "2 days".
    listed_values = given if isinstance(given, np.ndarray) else series(given, name, system.names)
    try:
        axis = np.asarray(listed_values)
    except ValueError:  # NumPy refuses nested lists of unequal lengths
        axis = None
    if axis is None or axis.ndim != 1 or len(axis) == 0:
        raise RPGTError(f"give {name} a list of one or more values")

    if axis.dtype.kind == "f":  # floats of any width
        return axis.astype(float, copy=False)
    if axis.dtype.kind in ("i", "u"):  # signed or unsigned integers
        return axis.astype(np.int64, copy=False)
    return _axis_from_texts(system, name, [as_text(value) for value in axis])


def _axis_from_texts(system: System, name: str, texts: list[str]) -> np.ndarray:
    """Return texts such as "1/3" as numbers. Distributions, and expressions in other parameters, stay as texts."""
    if name in system.clocks:
        return np.array(texts, dtype=object)
    try:
        expressions = (system.names.parse(text, "parameter") for text in texts)  # they may name only parameters
        uses_parameters = any(expression.names for expression in expressions)
        if uses_parameters:
            return np.array(texts, dtype=object)
        return np.array([number(text, name, system.names) for text in texts])
    except RPGTError as error:
        raise type(error)(f"the values of {name}: {error}") from None
