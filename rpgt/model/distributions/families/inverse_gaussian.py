"""The inverse Gaussian (Wald) distribution: `inverse_gaussian(mean=m, shape=k)`. Its variance is m³/k.

f(t) = sqrt(k / (2π t³)) exp(-k (t - m)² / (2 m² t))

S(t) = (erfc(a) - exp(2k/m) erfc(b)) / 2,  with  a = sqrt(k / 2t) (t/m - 1)  and  b = sqrt(k / 2t) (t/m + 1)
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from rpgt.model.distributions.base import Distribution, Formula, Formulas, ToFormula, ToNumber
from rpgt.model.distributions.duration import Array, Duration


@dataclass(frozen=True)
class InverseGaussian(Duration):
    """The inverse Gaussian distribution in numbers."""

    mean_time: float
    shape: float

    def density(self, t: Array) -> Array:
        """Return f(t), in a form that has no powers of t, which could overflow."""
        m = self.mean_time
        exponent = -self.shape * (t / m - 1) * (1 / m - 1 / t) / 2 - 1.5 * np.log(t)
        return np.asarray(math.sqrt(self.shape / (2 * math.pi)) * np.exp(exponent))

    def hazard(self, t: Array) -> Array:
        """Return the cumulative hazard -log S(t), accurately in both tails.

        With the scaled error function erfcx(x) = exp(x²) erfc(x), and since b² - a² = 2k/m::

            1 - S(t) = exp(-a²) (erfcx(-a) + erfcx(b)) / 2      which is used before the mean, where a < 0
                S(t) = exp(-a²) (erfcx(a) - erfcx(b)) / 2       which is used from the mean on
        """
        root = np.sqrt(self.shape / (2 * t))
        a = root * (t / self.mean_time - 1)
        b = root * (t / self.mean_time + 1)
        with np.errstate(all="ignore"):
            before_mean = -np.log1p(-np.exp(-a * a) * (special.erfcx(-a) + special.erfcx(b)) / 2)
            difference = np.maximum(special.erfcx(a) - special.erfcx(b), 0)  # rounding could make it negative
            after_mean = a * a - np.log(difference / 2)
        return np.asarray(np.where(a < 0, before_mean, after_mean))

    def draw(self, random: np.random.Generator, count: int) -> Array:
        """Return random times."""
        return random.wald(self.mean_time, self.shape, count)


class InverseGaussianDistribution(Distribution):
    """The inverse Gaussian family."""

    family = "inverse_gaussian"
    signature = ("mean", "shape")

    def duration(self, to_number: ToNumber) -> Duration:
        """Return the distribution in numbers."""
        values = self.argument_values(to_number)
        return InverseGaussian(values["mean"], values["shape"])

    def formulas(self, to_formula: ToFormula) -> Formulas:
        """Return the distribution in SymPy, which is imported only here because it is slow to load."""
        from sympy import erfc, exp, pi, sqrt

        m = to_formula(self.arguments["mean"])
        k = to_formula(self.arguments["shape"])

        def survival(t: Formula) -> Formula:
            a = sqrt(k / (2 * t)) * (t / m - 1)
            b = sqrt(k / (2 * t)) * (t / m + 1)
            return (erfc(a) - exp(2 * k / m) * erfc(b)) / 2

        return Formulas(
            survival=survival,
            density=lambda t: sqrt(k / (2 * pi * t**3)) * exp(-k * (t - m) ** 2 / (2 * m**2 * t)),
            # This is the usual exp(k/m (1 - sqrt(1 + 2 m² s / k))), rearranged to have no subtraction.
            transform=lambda s: exp(-2 * m * s / (1 + sqrt(1 + 2 * m**2 * s / k))),
            mean=m,
        )


DISTRIBUTION = InverseGaussianDistribution
