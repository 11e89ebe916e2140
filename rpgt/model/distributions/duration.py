"""A law with numbers for its arguments: density, survival, quantiles and random draws."""

from dataclasses import dataclass

import numpy as np

Array = np.ndarray


class Duration:
    """A random duration. `hazard` means the cumulative hazard, -log(survival)."""

    in_steps = False  # if so, it has `mean` and `survival` but no density

    def mean(self) -> float:
        raise NotImplementedError

    def density(self, t: Array) -> Array:
        raise NotImplementedError

    def survival(self, t: Array) -> Array:
        raise NotImplementedError

    def at_hazard(self, hazard: Array) -> Array:
        """The time at which the cumulative hazard reaches a value; by default, from bisection."""
        low, high = np.full(np.shape(hazard), -690.0), np.full(np.shape(hazard), 570.0)
        with np.errstate(all="ignore"):
            for _ in range(62):
                early = self.hazard(np.exp(middle := (low + high) / 2)) < hazard
                low, high = np.where(early, middle, low), np.where(early, high, middle)
        return np.asarray(np.exp(high))

    def log_density(self, t: Array) -> Array:
        """In discrete time, the logarithm of the chance of exactly t steps."""
        return np.asarray(np.log(self.density(t)))

    def hazard(self, t: Array) -> Array:
        return np.asarray(-np.log(self.survival(t)))

    def draw(self, random: np.random.Generator, count: int) -> Array:
        return self.at_hazard(random.standard_exponential(count))

    def landmarks(self) -> Array:
        """Times that bracket the law's mass. The last is where its survival ends or underflows."""
        with np.errstate(over="ignore"):
            return np.asarray(
                np.clip(self.at_hazard(np.array([1e-17, 1e-6, 0.02, 0.7, 5, 20, 50, 200, 690])), 1e-300, 1e250)
            )


@dataclass(frozen=True)
class Fixed(Duration):
    """All of the mass is at one time, so the density is zero."""

    value: float

    def density(self, t: Array) -> Array:
        return np.zeros_like(t)

    def survival(self, t: Array) -> Array:
        return 1.0 * (t < self.value)

    def at_hazard(self, hazard: Array) -> Array:
        return np.full_like(hazard, self.value)

    def draw(self, random: np.random.Generator, count: int) -> Array:
        return np.full(count, self.value)
