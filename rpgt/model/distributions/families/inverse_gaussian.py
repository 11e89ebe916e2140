"""The inverse Gaussian law, whose variance is mean³/shape."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from rpgt.model.distributions.distribution import Distribution, Formulas, Numbers, Symbols
from rpgt.model.distributions.duration import Array, Duration


@dataclass(frozen=True)
class InverseGaussian(Duration):
    centre: float
    shape: float

    def density(self, t: Array) -> Array:
        exponent = -self.shape * (t / self.centre - 1) * (1 / self.centre - 1 / t) / 2 - 1.5 * np.log(t)
        return np.asarray(math.sqrt(self.shape / (2 * math.pi)) * np.exp(exponent))

    def hazard(self, t: Array) -> Array:
        """Scaled error functions keep the digits of both tails."""
        a, b = (np.sqrt(self.shape / (2 * t)) * (t / self.centre + sign) for sign in (-1, 1))
        with np.errstate(all="ignore"):
            early = -np.log1p(-np.exp(-a * a) * (special.erfcx(-a) + special.erfcx(b)) / 2)
            late = a * a - np.log(np.maximum(special.erfcx(a) - special.erfcx(b), 0) / 2)
        return np.asarray(np.where(a < 0, early, late))

    def survival(self, t: Array) -> Array:
        return np.asarray(np.exp(-self.hazard(t)))

    def draw(self, random: np.random.Generator, count: int) -> Array:
        return random.wald(self.centre, self.shape, count)


class InverseGaussianLaw(Distribution):
    family = "inverse_gaussian"
    signature = ("mean", "shape")

    def duration(self, value: Numbers) -> Duration:
        return InverseGaussian(*(self.floats(value)[name] for name in self.signature))

    def formulas(self, symbolic: Symbols) -> Formulas:
        from sympy import erfc, exp, pi, sqrt

        m, k = (symbolic(self.arguments[name]) for name in self.signature)
        return Formulas(
            survival=lambda t: (
                (erfc(sqrt(k / (2 * t)) * (t / m - 1)) - exp(2 * k / m) * erfc(sqrt(k / (2 * t)) * (t / m + 1))) / 2
            ),
            density=lambda t: sqrt(k / (2 * pi * t**3)) * exp(-k * (t - m) ** 2 / (2 * m**2 * t)),
            transform=lambda s: exp(-2 * m * s / (1 + sqrt(1 + 2 * m**2 * s / k))),
            mean=m,
        )


DISTRIBUTION = InverseGaussianLaw
