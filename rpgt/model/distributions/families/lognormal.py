"""The lognormal distribution: `lognormal(mu=μ, sigma=σ)`, where log T is normal with mean μ and standard deviation σ.

    f(t) = exp(-z²/2) / (t σ sqrt(2π))  and  S(t) = Φ(-z),  with  z = (log t - μ) / σ

Φ is the standard normal distribution function, which SciPy calls `ndtr`. The transform has no closed form.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from rpgt.model.distributions.base import Distribution, Formulas, ToFormula, ToNumber
from rpgt.model.distributions.duration import Array, Duration
from rpgt.model.value_kinds import ValueKind


@dataclass(frozen=True)
class Lognormal(Duration):
    """The lognormal distribution in numbers."""

    mu: float
    sigma: float

    def _z(self, t: Array) -> Array:
        z: Array = (np.log(t) - self.mu) / self.sigma
        return z

    def density(self, t: Array) -> Array:
        """Return f(t)."""
        return np.asarray(np.exp(-(self._z(t) ** 2) / 2) / (t * self.sigma * math.sqrt(2 * math.pi)))

    def log_density(self, t: Array) -> Array:
        """Return log f(t), which stays finite where f(t) underflows."""
        return np.asarray(-(self._z(t) ** 2) / 2 - np.log(t * self.sigma * math.sqrt(2 * math.pi)))

    def hazard(self, t: Array) -> Array:
        """Return the cumulative hazard -log S(t)."""
        return np.asarray(-special.log_ndtr(-self._z(t)))

    def survival(self, t: Array) -> Array:
        """Return S(t)."""
        return np.asarray(special.ndtr(-self._z(t)))

    def at_hazard(self, hazard: Array) -> Array:
        """Return the time at which the cumulative hazard reaches a value. `ndtri_exp` is the inverse of log Φ."""
        return np.asarray(np.exp(self.mu - self.sigma * special.ndtri_exp(-hazard)))

    def draw(self, random: np.random.Generator, count: int) -> Array:
        """Return random times."""
        return random.lognormal(self.mu, self.sigma, count)


class LognormalDistribution(Distribution):
    """The lognormal family."""

    family = "lognormal"
    signature = ("mu", "sigma")
    allowed_values = {"mu": ValueKind.REAL}

    def duration(self, to_number: ToNumber) -> Duration:
        """Return the distribution in numbers."""
        return Lognormal(**self.argument_values(to_number))

    def formulas(self, to_formula: ToFormula) -> Formulas:
        """Return the distribution in SymPy, which is imported only here because it is slow to load."""
        from sympy import erfc, exp, log, pi, sqrt

        mu = to_formula(self.arguments["mu"])
        sigma = to_formula(self.arguments["sigma"])
        return Formulas(
            survival=lambda t: erfc((log(t) - mu) / (sigma * sqrt(2))) / 2,
            density=lambda t: exp(-((log(t) - mu) ** 2) / (2 * sigma**2)) / (sigma * t * sqrt(2 * pi)),
            mean=exp(mu + sigma**2 / 2),
            second_moment=exp(2 * mu + 2 * sigma**2),
        )


DISTRIBUTION = LognormalDistribution
