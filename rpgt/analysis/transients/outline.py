"""What happens between the times of a table, so that a plot of a cycling system is never an aliased curve."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

_MOST_CYCLES = 40  # that are drawn one by one
_ANCHORS = 41
_PHASES = 32

Columns = Mapping[str, np.ndarray]


class Outline(NamedTuple):
    """For each column, the least and the greatest value within a cycle of each time; or the curve itself, twice."""

    times: np.ndarray
    low: Columns
    high: Columns


class Cycle(float):
    """The length of a model's shortest cycle, in a table's `attrs`. Saved or pickled, it is a plain float."""

    longest: float
    whole: bool
    curves: Callable[[np.ndarray], Columns]
    kinks: Callable[[float], np.ndarray]
    _known: dict[tuple[float, float], Outline]

    @classmethod
    def of(
        cls,
        lengths: list[float],
        whole: bool,
        curves: Callable[[np.ndarray], Columns],
        kinks: Callable[[float], np.ndarray],
    ) -> "Cycle":
        """`curves` gives the columns at any times (`whole` ones, in discrete time), and `kinks` those near a time."""
        self = cls(min(lengths))
        self.longest, self.whole, self.curves, self.kinks, self._known = max(lengths), whole, curves, kinks, {}
        return self

    def __reduce__(self) -> tuple[type[float], tuple[float]]:
        return float, (float(self),)

    def __deepcopy__(self, memo: object) -> "Cycle":
        return self

    def _through(self, start: float, end: float, count: int) -> np.ndarray:
        """Even steps, and both sides of each jump."""
        if self.whole:
            return np.unique(np.round(np.linspace(start, end, count)))
        even = np.linspace(start, end, count)
        kinks = np.unique(np.concatenate([self.kinks(time) for time in even[:: _PHASES // 4]]))
        times = np.concatenate([even, kinks, kinks * (1 - 1e-10), (kinks[1:] + kinks[:-1]) / 2])
        return np.unique(times[(times >= start) & (times <= end)])

    def outline(self, start: float, end: float) -> Outline:
        """The saw-tooth itself if it has few teeth, and otherwise its envelope."""
        if (start, end) not in self._known:
            self._known[start, end] = self._outline(start, end)
        return self._known[start, end]

    def _outline(self, start: float, end: float) -> Outline:
        if end - start <= _MOST_CYCLES * self:
            times = self._through(start, end, max(int(_PHASES * (end - start) / self), 200))
            return Outline(times, columns := self.curves(times), columns)
        span = self.longest if self.longest < (end - start) / _ANCHORS else float(self)
        anchors = np.linspace(start, end, _ANCHORS)
        pieces = [self._through(first, first + span, _PHASES) for first in np.minimum(anchors, end - span)]
        columns, firsts = self.curves(np.concatenate(pieces)), np.cumsum([0, *map(len, pieces[:-1])])
        # A cycle in which some value is unknown (NaN) has an unknown range too.
        low = {name: np.minimum.reduceat(values, firsts) for name, values in columns.items()}
        high = {name: np.maximum.reduceat(values, firsts) for name, values in columns.items()}
        return Outline(anchors, low, high)
