"""The ranges that `optimize` and `break_even` search."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rpgt.analysis.preparation import needed_stages
from rpgt.errors import RPGTError
from rpgt.model.expressions.values import number
from rpgt.model.fields import as_list
from rpgt.model.system import System


class Range(NamedTuple):
    low: float
    high: float
    whole: bool

    @property
    def floor(self) -> float:
        """Where the logarithmic scale gives way to a linear one."""
        return self.low if self.low > 0 else 1e-7 * (self.high - self.low)

    def at(self, share: np.ndarray | float) -> np.ndarray:
        """The value some share of the way along, on a scale that gives each order of magnitude the same room."""
        value = self.low + self.floor * np.expm1(share * np.log1p((self.high - self.low) / self.floor))
        return self.held(np.where(share >= 1, self.high, value))

    def share(self, value: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.log1p((value - self.low) / self.floor) / np.log1p((self.high - self.low) / self.floor))

    def evenly(self, share: np.ndarray) -> np.ndarray:
        return self.held(self.low * (1 - share) + self.high * share)

    def held(self, value: np.ndarray | float) -> np.ndarray:
        return np.clip(np.round(value) if self.whole else value, self.low, self.high)

    def grid(self, count: int) -> np.ndarray:
        shares = np.linspace(0, 1, count)
        return np.union1d(self.at(shares), self.evenly(shares))


def whole_numbers(system: System) -> set[str]:
    """The settings that give a number of stages."""
    system, found = system, set()
    staged = needed_stages(system, system.values)
    for clock, law in system.clocks.items():
        for argument in law.arguments.keys() & ({"stages", "shape"} if clock in staged else {"stages"}):
            found |= {f"{clock}.{argument}", *system.values.sources(law.arguments[argument])}
    return found


def ranges_of(system: System, over: object) -> dict[str, Range]:
    if not isinstance(over, Mapping) or not over:
        raise RPGTError('give `over` the range of a parameter, as in {"tau": (5, 200)}')
    ranges, whole = {}, whole_numbers(system)
    for key, bounds in over.items():
        name = system.setting_name(key)
        if name in system.clocks:
            raise RPGTError(f"{name} is a clock; name one of its arguments, as in {name}.mean")
        if name in ranges or len(bounds := as_list(bounds)) != 2:
            raise RPGTError(f"the range of {name} must be given once, as two numbers: low and high")
        low, high = (number(bound, f"the range of {name}", system.names) for bound in bounds)
        if name in whole:
            low, high = float(np.ceil(low)), float(np.floor(high))
        if not low < high:
            raise RPGTError(f"the range of {name}, {low:g} to {high:g}, is empty; low must be below high")
        ranges[name] = Range(low, high, name in whole)
    return ranges
