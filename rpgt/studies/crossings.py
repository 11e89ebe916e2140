"""The search for all values of a parameter, within a range, at which a difference d(x) changes sign.

For `break_even`, the difference is a measure minus a level. For `cut_offs`, it is one model's measure minus another's.
Both sample it on a grid, and then take three steps:

1. `with_dips` looks between the samples wherever d comes towards zero and turns away again, because two crossings may
   be hidden there. It finds the turning point by Brent's method for a minimum, and adds it to the samples.
2. `sign_changes` lists the brackets: the pairs of neighbouring samples with opposite signs.
3. `root_in` finds the crossing in each bracket by Brent's method for a root.
"""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import optimize

Difference = Callable[[float], float]

# This stands for an infinite value, such as the MTSF of a system that may never fail. Sums and differences of two such
# values are still finite floats, as SciPy's routines need them to be.
HUGE = 1e300

# A turning point is never located more finely than this fraction of its interval. The difference is flat there, so
# floats cannot show its place to much more than half of their digits.
_FINEST_DIP_TOLERANCE = 1e-9

# This is five times SciPy's default, since Brent's method falls back on slow bisection at a jump or a pole.
_MOST_ITERATIONS = 500


class Samples(NamedTuple):
    """The difference at some values of the parameter, which are in rising order."""

    parameter_values: np.ndarray
    differences: np.ndarray


class Bracket(NamedTuple):
    """An interval of the parameter, at whose two ends the difference has opposite signs."""

    low: float
    high: float
    difference_at_low: float
    difference_at_high: float
    sampled_zero: float | None  # the first sample inside the interval, if there is one; the difference is 0 there


def clipped(values: np.ndarray) -> np.ndarray:
    """Return the values, with HUGE in place of any that is larger in size."""
    return np.asarray(np.clip(values, -HUGE, HUGE))


def with_dips(samples: Samples, difference: Difference, tolerance: float, most_dips: int) -> Samples:
    """Return the samples, together with the turning points of the dips that come nearest to zero.

    Each turning point is located to within `tolerance` times the width of the interval that holds it.
    """
    x, y = samples
    tolerance = max(tolerance, _FINEST_DIP_TOLERANCE)
    turning_points = {}
    for index in _dips(y)[:most_dips]:
        low, high = x[index - 1], x[index + 1]
        sign = np.sign(y[index - 1])  # multiplying by it makes the dip a minimum
        minimum = optimize.minimize_scalar(
            lambda value, sign=sign: sign * difference(value),
            bounds=(low, high),
            options={"xatol": tolerance * (high - low)},
        )
        turning_points[minimum.x] = sign * minimum.fun

    all_x = np.append(x, list(turning_points))
    all_y = np.append(y, list(turning_points.values()))
    sorted_x, order = np.unique(all_x, return_index=True)
    return Samples(sorted_x, all_y[order])


def _dips(differences: np.ndarray) -> list[int]:
    """Return the samples that are nearer to zero than both neighbours, with no change of sign. The nearest is first."""
    before, here, after = differences[:-2], differences[1:-1], differences[2:]
    is_nearer = (np.abs(here) < np.abs(before)) & (np.abs(here) <= np.abs(after))
    keeps_sign = (np.sign(before) == np.sign(after)) & (np.sign(here) != -np.sign(after))
    is_finite = np.isfinite(np.abs(before) + np.abs(after))
    indices = np.flatnonzero(is_nearer & keeps_sign & is_finite) + 1  # `here` starts at the second sample
    return sorted(indices.tolist(), key=lambda index: abs(differences[index]))


def sign_changes(samples: Samples) -> list[Bracket]:
    """Return the brackets, in rising order. Samples at which the difference is exactly 0 are never their ends."""
    x, y = samples
    brackets = []
    for left, right in pairwise(np.flatnonzero(y)):
        if (y[left] > 0) != (y[right] > 0):
            sampled_zero = x[left + 1] if right > left + 1 else None
            brackets.append(Bracket(x[left], x[right], y[left], y[right], sampled_zero))
    return brackets


def root_in(bracket: Bracket, difference: Difference, tolerance: float) -> float:
    """Return the value at which the difference changes sign, to within `tolerance` times the width of the bracket."""
    difference = cache(difference)  # Brent's method starts by asking for the two ends again
    low, high = bracket.low, bracket.high

    # The samples were solved together, and single points are solved with more digits. If the two disagree about a sign,
    # that end of the bracket is a root to within rounding.
    if (difference(low) > 0) == (difference(high) > 0):
        return float(min(low, high, key=lambda end: abs(difference(end))))
    return float(optimize.brentq(difference, low, high, xtol=tolerance * (high - low), maxiter=_MOST_ITERATIONS))
