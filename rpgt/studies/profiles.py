"""Profiles: the curves of a measure through an optimum or a break-even point, along one parameter at a time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rpgt.arguments import Bounds
from rpgt.model.system import System
from rpgt.studies.points import PointSolver
from rpgt.studies.ranges import APPROXIMATE_GRID_SIZE, ranges_of

_GRID_SIZE = 41  # enough for a plotted curve to look smooth


@dataclass(frozen=True)
class Profile:
    """A measure across the range of one parameter, with the other parameters held at a point.

    `marked_value` is the parameter's value at that point, and is one of `parameter_values`. A value of the measure is
    NaN where the model cannot be solved.
    """

    parameter: str
    measure: str
    parameter_values: np.ndarray
    measure_values: np.ndarray
    marked_value: float

    def to_frame(self) -> pd.DataFrame:
        """Return the curve as the table of a sweep, which `plot` can draw."""
        table = pd.DataFrame({self.parameter: self.parameter_values, self.measure: self.measure_values})
        table.attrs["swept"] = [self.parameter]
        return table


def profiles_of(system: System, measure: str, over: Bounds, point: Mapping[str, float]) -> list[Profile]:
    """Return the profile of a measure through a point, along each parameter whose range `over` gives."""
    solver = PointSolver(system.replace(point), [measure], ignore_failures=True)
    solver.rough = True  # a plot needs few digits
    grid_size = APPROXIMATE_GRID_SIZE if solver.is_approximate else _GRID_SIZE

    profiles = []
    for parameter, parameter_range in ranges_of(system, over).items():
        parameter_values = np.union1d(parameter_range.grid(grid_size), [point[parameter]])
        (measure_values,) = solver.solve_points({parameter: parameter_values})
        profiles.append(Profile(parameter, measure, parameter_values, measure_values, point[parameter]))
    return profiles
