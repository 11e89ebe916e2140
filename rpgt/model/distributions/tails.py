"""The far tail of a distribution, which decides whether its second moment is finite.

With the survival function S,

    E[T²] = 2 * integral of t S(t) dt.

Every named family has all its moments. A custom distribution need only have a finite mean, and its S may fall like a
power, t^-p. The moment of order k is then finite only if k < p, and the part of the integral beyond a late age a is

    integral from a of t S(t) dt = a² S(a) / (p - 2).

Since the cumulative hazard is H = -log S, the power p is the slope of H against log t. It is measured where S is
between 1e-43 and 1e-87. That is late enough for any lower terms to have died out, and early enough for the density to
be within the range of floats.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rpgt.model.distributions.duration import Duration
from rpgt.model.distributions.families.custom import Custom
from rpgt.model.distributions.shifted import Shifted

_LATE_HAZARDS = np.array([100.0, 150.0, 200.0])
_POWER_ERROR = 1e-11  # a generous allowance for rounding in a measured power
# A power that still changes, as it does if S has a logarithmic factor, is taken to rise by at most this many times its
# last change. For a factor (log t)^k, about two such changes remain.
_FURTHER_CHANGES = 10
_LEAST_EXCESS_POWER = 1e-3  # with a smaller p - 2, the error of the measured p would spoil the formula above
_NEGLIGIBLE_SHARE = 1e-15  # of the second moment
_SAMPLED_HAZARDS = np.geomspace(0.01, 600, 400)  # for an integral that needs only one digit

# An expression that subtracts, such as 1 - t/sqrt(1 + t^2), loses S in rounding at about 1e-16. The power is then
# measured before that, and must be so high that what is lost adds less than 1e-12 to the second moment.
_EARLIER_HAZARDS = np.array([15.0, 25.0])
_LEAST_POWER_OF_A_LOST_TAIL = 9


class PowerTail(NamedTuple):
    """A survival function that is proportional to t^-power from the age `start` on, where it is `survival`."""

    power: float
    start: float
    survival: float

    @property
    def remainder(self) -> float:
        """The integral of t S(t) from `start` on. It is infinite if it diverges, or nearly does."""
        if self.power < 2 + _LEAST_EXCESS_POWER:
            return math.inf
        return self.start * self.survival * self.start / (self.power - 2)


def _is_custom(duration: Duration) -> bool:
    return isinstance(duration.base if isinstance(duration, Shifted) else duration, Custom)


def _powers_between(duration: Duration, hazards: np.ndarray) -> np.ndarray:
    """Return the mean slope of H against log t between each two of these hazards. It is infinite where H jumps."""
    with np.errstate(all="ignore"):
        return np.asarray(np.diff(hazards) / np.diff(np.log(duration.at_hazard(hazards))))


@lru_cache(maxsize=64)
def _late_powers(duration: Duration) -> tuple[float, float]:
    """Return the power in the far tail, and the power still further out. Both are infinite for a named family."""
    if not _is_custom(duration):
        return math.inf, math.inf
    earlier, later = _powers_between(duration, _LATE_HAZARDS)
    return float(earlier), float(later)


def lacks_moment(duration: Duration, order: int) -> bool:
    """Return whether the tail is so heavy that E[T^order] is infinite."""
    earlier, later = _late_powers(duration)
    if math.isinf(later):
        return False
    return later + _FURTHER_CHANGES * max(later - earlier, 0) < order + _POWER_ERROR


def power_tail(duration: Duration) -> PowerTail | None:
    """Return the far tail of a distribution if it falls like a constant power, and otherwise None."""
    earlier, later = _late_powers(duration)
    if not abs(later - earlier) < _POWER_ERROR:
        return None
    last_hazard = _LATE_HAZARDS[-1]
    return PowerTail(later, float(duration.at_hazard(np.array(last_hazard))), math.exp(-last_hazard))


def late_share_of_second_moment(duration: Duration, hazard: float, horizon: float) -> float:
    """Estimate the share of the integral of t S(t) exp(-t/horizon) that comes after H has reached this value."""
    with np.errstate(all="ignore"):
        ages = np.minimum(duration.at_hazard(_SAMPLED_HAZARDS), duration.landmarks()[-1])
    logarithms = 2 * np.log(ages) - _SAMPLED_HAZARDS - ages / horizon
    parts = np.exp(logarithms - logarithms.max()) * np.gradient(np.log(ages))  # the integral is taken over log t
    late_part = parts[hazard < _SAMPLED_HAZARDS].sum()
    return float(late_part / parts.sum()) if late_part else 0.0


def second_moment_is_in_reach(duration: Duration) -> bool:
    """Return whether a second moment that is not known to be infinite can be computed in floats.

    It can if the formula for a power tail applies, or if t² S(t) is negligible where S leaves the range of floats.
    """
    if duration.in_steps:  # these families have formulas for their tails
        return True
    if tail := power_tail(duration):
        return math.isfinite(tail.remainder)
    _, later_power = _late_powers(duration)
    if _is_custom(duration) and math.isinf(later_power):  # S has dropped to 0 before the far tail
        return bool(_powers_between(duration, _EARLIER_HAZARDS)[0] > _LEAST_POWER_OF_A_LOST_TAIL)

    landmarks = duration.landmarks()
    ages = np.append(landmarks[landmarks > 0], landmarks[-1] / 2)  # S may already be given as 0 at the last landmark
    with np.errstate(all="ignore"):
        hazards = duration.hazard(ages)
    if hazards[-1] < _LATE_HAZARDS[-1]:  # S falls from 1e-87 to nothing while the age doubles
        return True
    logarithms = 2 * np.log(ages) - hazards  # of t² S(t), which is a lower bound on the second moment at any t
    return bool(logarithms[-1] < logarithms.max() + math.log(_NEGLIGIBLE_SHARE))
