"""What a plot draws between the times of a transient table, if the curves oscillate.

A system that is tested every week has an unavailability like a saw-tooth. A line through the few times of a table would
show a false, aliased curve. So the table carries a `Cycle` in its `attrs`, through which a plot can compute the curves
at more times. It then draws the teeth themselves if they are few, and otherwise their envelope. A table over a grid
of parameter values carries a `FamilyCycle`, which has the `Cycle` of each point.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

# These set the resolution of a picture, and their values are empirical.
_MOST_CYCLES_DRAWN = 40  # more cycles than this are drawn as an envelope
_SAMPLES_PER_CYCLE = 32
_FEWEST_SAMPLES = 200  # in a curve that is drawn in full
_ENVELOPE_POINTS = 41
_SAMPLES_BETWEEN_KINK_SEARCHES = _SAMPLES_PER_CYCLE // 4  # so that kinks are looked up four times in each cycle

# The value at a jump is the one just after it. A time this fraction earlier gives the value before the jump, since the
# solvers take only the times within 1e-12 of a jump to be at the jump.
_JUST_BEFORE = 1e-10

Columns = Mapping[str, np.ndarray]  # the values of each column of a transient table, at some times


class Outline(NamedTuple):
    """For each column, the least and the greatest value within one cycle of each time.

    If the curves are drawn in full, `low` and `high` are the same object, which holds the curves themselves.
    """

    times: np.ndarray
    low: Columns
    high: Columns


class _CycleLength(float):
    """The length of a cycle, with more data attached for a plot.

    It is a float because it is stored in a DataFrame's `attrs`, where users read it and from where it is saved. When it
    is saved or pickled, only the number remains.
    """

    def __reduce__(self) -> tuple[type[float], tuple[float]]:
        return float, (float(self),)

    def __deepcopy__(self, memo: object) -> "_CycleLength":
        # pandas copies `attrs` deeply in most operations, and a copy made through __reduce__ would be a plain float.
        return self


class Cycle(_CycleLength):
    """The length of the shortest cycle of some oscillating curves, which can also compute their outline."""

    _longest: float
    _is_discrete: bool
    _curves_at: Callable[[np.ndarray], Columns]
    _kinks_near: Callable[[float], np.ndarray]
    _outlines: dict[tuple[float, float], Outline]  # by (start, end), because each column of a plot asks for the same

    @classmethod
    def of(
        cls,
        lengths: list[float],
        is_discrete: bool,
        curves_at: Callable[[np.ndarray], Columns],
        kinks_near: Callable[[float], np.ndarray],
    ) -> "Cycle":
        """Return the shortest of the cycles that have these lengths.

        `curves_at` computes the columns at any times, which are whole numbers of steps if `is_discrete`. `kinks_near`
        gives the *kinks* near a time, which are the times at which a curve may jump or turn sharply.
        """
        cycle = cls(min(lengths))
        cycle._longest = max(lengths)
        cycle._is_discrete = is_discrete
        cycle._curves_at = curves_at
        cycle._kinks_near = kinks_near
        cycle._outlines = {}
        return cycle

    def outline(self, start: float, end: float) -> Outline:
        """Return the curves between two times if they have few cycles there, and otherwise their envelope."""
        if (start, end) not in self._outlines:
            if end - start <= _MOST_CYCLES_DRAWN * float(self):
                self._outlines[start, end] = self._full_curves(start, end)
            else:
                self._outlines[start, end] = self._envelope(start, end)
        return self._outlines[start, end]

    def _full_curves(self, start: float, end: float) -> Outline:
        """Return the curves themselves, sampled finely enough to show every cycle."""
        sample_count = max(int(_SAMPLES_PER_CYCLE * (end - start) / float(self)), _FEWEST_SAMPLES)
        times = self._sample_times(start, end, sample_count)
        columns = self._curves_at(times)
        return Outline(times, low=columns, high=columns)

    def _envelope(self, start: float, end: float) -> Outline:
        """Return the range of the curves over one cycle after each of some evenly spaced times."""
        # The longest cycle shows the whole range, but it is used only if it fits between two points of the envelope.
        fits_longest = self._longest < (end - start) / _ENVELOPE_POINTS
        length = self._longest if fits_longest else float(self)
        points = np.linspace(start, end, _ENVELOPE_POINTS)
        cycle_starts = np.minimum(points, end - length)  # the last cycle must not run past the end
        times_by_cycle = [self._sample_times(first, first + length, _SAMPLES_PER_CYCLE) for first in cycle_starts]

        # All the cycles are solved in one call, and `reduceat` then takes each cycle's part of the result. A cycle in
        # which some value is not known (NaN) gets an unknown range.
        columns = self._curves_at(np.concatenate(times_by_cycle))
        first_indices = np.cumsum([0, *map(len, times_by_cycle[:-1])])
        low = {name: np.minimum.reduceat(values, first_indices) for name, values in columns.items()}
        high = {name: np.maximum.reduceat(values, first_indices) for name, values in columns.items()}
        return Outline(points, low, high)

    def _sample_times(self, start: float, end: float, count: int) -> np.ndarray:
        """Return `count` evenly spaced times, with both sides of each kink and the middle between each two kinks."""
        evenly_spaced = np.linspace(start, end, count)
        if self._is_discrete:
            return np.unique(np.round(evenly_spaced))
        nearby_kinks = [self._kinks_near(time) for time in evenly_spaced[::_SAMPLES_BETWEEN_KINK_SEARCHES]]
        kinks = np.unique(np.concatenate(nearby_kinks))
        between_kinks = (kinks[1:] + kinks[:-1]) / 2
        times = np.concatenate([evenly_spaced, kinks, kinks * (1 - _JUST_BEFORE), between_kinks])
        return np.unique(times[(times >= start) & (times <= end)])


class FamilyCycle(_CycleLength):
    """The length of the shortest cycle at any point of a grid, which also knows the `Cycle` of each point."""

    _cycles: dict[frozenset[tuple[str, object]], Cycle | None]  # by the names and values of a point

    @classmethod
    def of(cls, points: Sequence[Mapping[str, object]], cycles: Sequence[Cycle | None]) -> "FamilyCycle":
        """Return the shortest of the points' cycles. A point whose curves cannot oscillate has None."""
        shortest = cls(min(cycle for cycle in cycles if cycle))
        shortest._cycles = {frozenset(point.items()): cycle for point, cycle in zip(points, cycles)}
        return shortest

    def at(self, point: Mapping[str, object]) -> float | None:
        """Return the cycle of one point, or None if its curves cannot oscillate.

        A user may have changed the table, so that the point is not known. It then gets the shortest length, as a plain
        float, from which no outline can be computed.
        """
        return self._cycles.get(frozenset(point.items()), float(self))
