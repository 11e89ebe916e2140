"""The gamma distribution: `gamma(shape=k, rate=r)`, or `gamma(shape=k, mean=m)` with r = k/m.

    f(t) = r^k t^(k - 1) exp(-r t) / Γ(k)

For a whole k, the time is the sum of k exponential stages, each of rate r.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import special

from rpgt.model.distributions.base import Distribution, Formula, Formulas, ToFormula, ToNumber
from rpgt.model.distributions.duration import Array, Duration
from rpgt.model.expressions.expression import Expr, compose

# From this shape on, the first three terms of Stirling's series for log Γ(k) are right to the precision of a float.
_LARGE_SHAPE = 100


@dataclass(frozen=True)
class Gamma(Duration):
    """The gamma distribution in numbers."""

    shape: float
    rate: float

    def density(self, t: Array) -> Array:
        """Return f(t) = x^k exp(-x) / (Γ(k) t), where x = r t."""
        k = self.shape
        x = self.rate * t
        if k < _LARGE_SHAPE:
            return np.asarray(np.exp(special.xlogy(k, x) - x - special.gammaln(k)) / t)
        # For a large k, the three terms above are large and nearly cancel. Stirling's series lets them cancel on paper:
        # log Γ(k) = k log k - k - log sqrt(k / 2π) + correction.
        correction = 1 / (12 * k) - 1 / (360 * k**3) + 1 / (1260 * k**5)
        exponent = k * (np.log(x / k) - (x / k - 1)) - correction
        return np.asarray(np.exp(exponent) * math.sqrt(k / (2 * math.pi)) / t)

    def log_density(self, t: Array) -> Array:
        """Return log f(t), which stays finite where f(t) underflows."""
        x = self.rate * t
        return np.asarray(special.xlogy(self.shape, x) - x - special.gammaln(self.shape) - np.log(t))

    def survival(self, t: Array) -> Array:
        """Return S(t), which is the regularized upper incomplete gamma function Q(k, r t)."""
        return np.asarray(special.gammaincc(self.shape, self.rate * t))

    def at_hazard(self, hazard: Array) -> Array:
        """Return the time at which -log S reaches a value. Each tail is inverted from its small probability."""
        from_lower_tail = special.gammaincinv(self.shape, -np.expm1(-hazard))
        from_upper_tail = special.gammainccinv(self.shape, np.exp(-hazard))
        return np.asarray(np.where(hazard < 1, from_lower_tail, from_upper_tail) / self.rate)

    def draw(self, random: np.random.Generator, count: int) -> Array:
        """Return random times."""
        return random.gamma(self.shape, 1 / self.rate, count)


class GammaDistribution(Distribution):
    """The gamma family. Its special cases are subclasses, which override `shape` or `gamma_form`."""

    family = "gamma"
    signature: ClassVar[tuple[str, ...]] = ("shape", "mean|rate")  # "|" separates alternatives

    def shape(self) -> Expr:
        """Return the shape k."""
        return self.arguments["shape"]

    @cached_property
    def gamma_form(self) -> tuple[Expr, Expr]:
        """The shape k and the rate r."""
        shape = self.shape()
        if "rate" in self.arguments:
            return shape, self.arguments["rate"]
        return shape, compose("k/m", k=shape, m=self.arguments["mean"])

    def duration(self, to_number: ToNumber) -> Duration:
        """Return the distribution in numbers."""
        shape, rate = self.gamma_form
        return Gamma(float(to_number(shape)), float(to_number(rate)))

    def formulas(self, to_formula: ToFormula) -> Formulas:
        """Return the distribution in SymPy, which is imported only here because it is slow to load."""
        from sympy import exp, gamma, uppergamma

        from rpgt.model.distributions.special_functions import BetaShare

        shape, rate = map(to_formula, self.gamma_form)

        def at_least_k_events(k: int, event_rate: Formula, length_biased: bool) -> Formula:
            # The number of Poisson events within a gamma time is negative binomial, and its tail is the regularized
            # incomplete beta function. Weighting the density by t raises the shape by 1.
            stages = shape + 1 if length_biased else shape
            return BetaShare(k, stages, event_rate / (event_rate + rate))

        return Formulas(
            survival=lambda t: uppergamma(shape, rate * t) / gamma(shape),
            density=lambda t: rate**shape * t ** (shape - 1) * exp(-rate * t) / gamma(shape),
            transform=lambda s: (rate / (rate + s)) ** shape,
            jumps=at_least_k_events,
        )


DISTRIBUTION = GammaDistribution
