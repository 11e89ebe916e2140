"""The lognormal law: the logarithm of the time is normal, with mean mu and deviation sigma."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from rpgt.model.distributions.distribution import Distribution, Formulas, Numbers, Symbols
from rpgt.model.distributions.duration import Array, Duration


@dataclass(frozen=True)
class Lognormal(Duration):
    mu: float
    sigma: float

    def density(self, t: Array) -> Array:
        return np.asarray(
            np.exp(-(((np.log(t) - self.mu) / self.sigma) ** 2) / 2) / (t * self.sigma * math.sqrt(2 * math.pi))
        )

    def log_density(self, t: Array) -> Array:
        return np.asarray(
            -(((np.log(t) - self.mu) / self.sigma) ** 2) / 2 - np.log(t * self.sigma * math.sqrt(2 * math.pi))
        )

    def hazard(self, t: Array) -> Array:
        return np.asarray(-special.log_ndtr((self.mu - np.log(t)) / self.sigma))

    def survival(self, t: Array) -> Array:
        return np.asarray(special.ndtr((self.mu - np.log(t)) / self.sigma))

    def at_hazard(self, hazard: Array) -> Array:
        return np.asarray(np.exp(self.mu - self.sigma * special.ndtri_exp(-hazard)))

    def draw(self, random: np.random.Generator, count: int) -> Array:
        return random.lognormal(self.mu, self.sigma, count)


class LognormalLaw(Distribution):
    family = "lognormal"
    signature = ("mu", "sigma")
    kinds = {"mu": "real"}

    def duration(self, value: Numbers) -> Duration:
        return Lognormal(**self.floats(value))

    def formulas(self, symbolic: Symbols) -> Formulas:
        from sympy import erfc, exp, log, pi, sqrt

        mu, sigma = (symbolic(self.arguments[name]) for name in self.signature)
        return Formulas(
            survival=lambda t: erfc((log(t) - mu) / (sigma * sqrt(2))) / 2,
            density=lambda t: exp(-((log(t) - mu) ** 2) / (2 * sigma**2)) / (sigma * t * sqrt(2 * pi)),
            mean=exp(mu + sigma**2 / 2),
        )


DISTRIBUTION = LognormalLaw
