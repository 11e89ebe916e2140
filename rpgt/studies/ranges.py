"""The range of a parameter, over which `optimize`, `break_even` and `cut_offs` search.

A range of rates often spans several orders of magnitude, and may start at 0. So a "position" in a range, from 0 at its
low end to 1 at its high end, is measured on a shifted logarithmic scale:

    position = log(1 + (value - low)/unit) / log(1 + (high - low)/unit)

If low is positive, the unit is low, and this is the plain logarithmic scale.
"""

from typing import NamedTuple

import numpy as np

from rpgt.model.grids import bounds_of, require_nonempty_range
from rpgt.model.system import System
from rpgt.studies.settings import whole_number_settings

# The size of a grid for a model that has no exact method. Each of its approximate solutions is slow.
APPROXIMATE_GRID_SIZE = 9

# If a range starts at 0 or below, its unit is this fraction of its width, which gives seven orders of magnitude.
_UNIT_AS_FRACTION_OF_WIDTH = 1e-7


class Range(NamedTuple):
    """The bounds of a parameter, and whether it takes only whole numbers."""

    low: float
    high: float
    is_whole: bool

    @property
    def unit(self) -> float:
        """The distance from the low end within which the logarithmic scale is nearly linear."""
        if self.low > 0:
            return self.low
        return _UNIT_AS_FRACTION_OF_WIDTH * (self.high - self.low)

    @property
    def _logarithmic_width(self) -> float:
        return float(np.log1p((self.high - self.low) / self.unit))

    def value_at(self, position: np.ndarray | float) -> np.ndarray:
        """Return the value at a position on the logarithmic scale."""
        value = self.low + self.unit * np.expm1(position * self._logarithmic_width)
        return self.nearest_allowed(np.where(position >= 1, self.high, value))  # the high end has no rounding error

    def position_of(self, value: np.ndarray | float) -> np.ndarray:
        """Return the position of a value on the logarithmic scale."""
        return np.asarray(np.log1p((value - self.low) / self.unit) / self._logarithmic_width)

    def linear_value_at(self, position: np.ndarray) -> np.ndarray:
        """Return the value at a position on the linear scale."""
        return self.nearest_allowed(self.low * (1 - position) + self.high * position)

    def nearest_allowed(self, value: np.ndarray | float) -> np.ndarray:
        """Return the nearest value that lies within the bounds, and is whole if it must be."""
        if self.is_whole:
            value = np.round(value)
        return np.clip(value, self.low, self.high)

    def grid(self, size: int) -> np.ndarray:
        """Return, in order, `size` values evenly spaced on the logarithmic scale and `size` on the linear one."""
        positions = np.linspace(0, 1, size)
        return np.union1d(self.value_at(positions), self.linear_value_at(positions))


def ranges_of(system: System, over: object) -> dict[str, Range]:
    """Check the ranges that a user gave, as in {"tau": (5, 200)}, and return them under the declared names."""
    bounds = bounds_of(system, over)
    whole_numbers = whole_number_settings(system)

    ranges = {}
    for name, (low, high) in bounds.items():
        if name in whole_numbers:
            low = float(np.ceil(low))
            high = float(np.floor(high))
            require_nonempty_range(name, low, high)
        ranges[name] = Range(low, high, is_whole=name in whole_numbers)
    return ranges
