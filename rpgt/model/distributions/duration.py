"""A distribution in numbers: its density, survival function, quantiles and random draws.

S(t) = P(T > t) is the survival function of the random time T. In this package, "hazard" means the cumulative hazard
H(t) = -log S(t), and not the hazard rate. Quantiles are given in terms of H, because H keeps its digits in both tails,
where S is too close to 1 or to 0.
"""

from dataclasses import dataclass

import numpy as np

Array = np.ndarray

# The times that `Duration.landmarks` gives are kept between these, inside the range of floats.
_SHORTEST_TIME = 1e-300
_LONGEST_TIME = 1e250

# Bisection looks for log(t) between about the logarithms of those two times. Its 62 halvings narrow that interval to
# 3e-16, which is the relative precision of a float.
_LEAST_LOG_TIME = -690.0
_GREATEST_LOG_TIME = 570.0
_BISECTIONS = 62

# Before the first of these hazards, S rounds to 1. The median is near 0.7, and at the last S is about 1e-300.
LEAST_HAZARD = 1e-17
_LANDMARK_HAZARDS = np.array([LEAST_HAZARD, 1e-6, 0.02, 0.7, 5, 20, 50, 200, 690])
UNDERFLOW_HAZARD = 700  # beyond this H, S is below 1e-304, at the end of the range of floats


class Duration:
    """A random time. The methods that take an array work on each of its entries.

    A subclass must define `density`, and at least one of `survival` and `hazard`, whose defaults use each other. It
    overrides the other methods where it has a faster or more accurate formula. In discrete time, a subclass sets
    `in_steps`, and defines `mean`, `second_moment` and `log_density` instead of `density`.
    """

    in_steps = False  # whether the time is a whole number of steps

    def mean(self) -> float:
        """Return E[T]. It is needed only in discrete time."""
        raise NotImplementedError

    def second_moment(self) -> float:
        """Return E[T²]. It is needed only in discrete time."""
        raise NotImplementedError

    def density(self, t: Array) -> Array:
        """Return the density f(t)."""
        raise NotImplementedError

    def survival(self, t: Array) -> Array:
        """Return S(t)."""
        return np.asarray(np.exp(-self.hazard(t)))

    def log_density(self, t: Array) -> Array:
        """Return log f(t), or in discrete time log P(T = t)."""
        return np.asarray(np.log(self.density(t)))

    def hazard(self, t: Array) -> Array:
        """Return the cumulative hazard H(t)."""
        return np.asarray(-np.log(self.survival(t)))

    def at_hazard(self, hazard: Array) -> Array:
        """Return the time at which H reaches a value. The default is bisection on the logarithm of the time."""
        low = np.full(np.shape(hazard), _LEAST_LOG_TIME)
        high = np.full(np.shape(hazard), _GREATEST_LOG_TIME)
        with np.errstate(all="ignore"):
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                is_too_early = self.hazard(np.exp(middle)) < hazard
                low = np.where(is_too_early, middle, low)
                high = np.where(is_too_early, high, middle)
        return np.asarray(np.exp(high))

    def draw(self, random: np.random.Generator, count: int) -> Array:
        """Return random times. The default is the inversion method: H(T) is exponential with mean 1."""
        return self.at_hazard(random.standard_exponential(count))

    def landmarks(self) -> Array:
        """Return increasing times that span the distribution, at which numerical integration divides the time axis.

        Callers take the middle one as the scale of the distribution. At the last one, S ends or underflows.
        """
        with np.errstate(over="ignore"):
            return np.asarray(np.clip(self.at_hazard(_LANDMARK_HAZARDS), _SHORTEST_TIME, _LONGEST_TIME))


@dataclass(frozen=True)
class Fixed(Duration):
    """A time that always equals `value`."""

    value: float

    def density(self, t: Array) -> Array:
        """Return zero. All the probability is at one time, and callers account for it separately."""
        return np.zeros_like(t)

    def survival(self, t: Array) -> Array:
        """Return 1 before the fixed time, and 0 from then on."""
        return np.where(t < self.value, 1.0, 0.0)

    def at_hazard(self, hazard: Array) -> Array:
        """Return the fixed time, at which H jumps from 0 to infinity."""
        return np.full_like(hazard, self.value)

    def draw(self, random: np.random.Generator, count: int) -> Array:
        """Return the fixed time, without using any random numbers."""
        return np.full(count, self.value)
