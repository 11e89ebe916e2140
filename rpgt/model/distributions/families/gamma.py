"""The gamma law. Its `rate` is that of one stage."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from rpgt.model.distributions.distribution import Distribution, Formulas, Numbers, Symbols
from rpgt.model.distributions.duration import Array, Duration
from rpgt.model.expressions.expression import Expr, compose


@dataclass(frozen=True)
class Gamma(Duration):
    shape: float
    rate: float

    def density(self, t: Array) -> Array:
        k, x = self.shape, self.rate * t
        if k < 100:
            return np.asarray(np.exp(special.xlogy(k, x) - x - special.gammaln(k)) / t)
        stirling = 1 / (12 * k) - 1 / (360 * k**3) + 1 / (1260 * k**5)  # keeps a large shape's digits
        return np.asarray(np.exp(k * (np.log(x / k) - (x / k - 1)) - stirling) * math.sqrt(k / (2 * math.pi)) / t)

    def log_density(self, t: Array) -> Array:
        return np.asarray(special.xlogy(self.shape, x := self.rate * t) - x - special.gammaln(self.shape) - np.log(t))

    def survival(self, t: Array) -> Array:
        return np.asarray(special.gammaincc(self.shape, self.rate * t))

    def at_hazard(self, hazard: Array) -> Array:
        early = special.gammaincinv(self.shape, -np.expm1(-hazard))
        return np.asarray(np.where(hazard < 1, early, special.gammainccinv(self.shape, np.exp(-hazard))) / self.rate)

    def draw(self, random: np.random.Generator, count: int) -> Array:
        return random.gamma(self.shape, 1 / self.rate, count)


class GammaLaw(Distribution):
    family = "gamma"
    signature: ClassVar[tuple[str, ...]] = ("shape", "mean|rate")

    def shape(self) -> Expr:
        return self.arguments["shape"]

    def as_gamma(self) -> tuple[Expr, Expr]:
        given = self.arguments
        return self.shape(), given["rate"] if "rate" in given else compose("k/m", k=self.shape(), m=given["mean"])

    def duration(self, value: Numbers) -> Duration:
        return Gamma(*(float(value(part)) for part in self.as_gamma()))

    def formulas(self, symbolic: Symbols) -> Formulas:
        from sympy import exp, gamma, uppergamma

        from rpgt.model.distributions.special_functions import BetaShare

        shape, rate = map(symbolic, self.as_gamma())
        return Formulas(
            survival=lambda t: uppergamma(shape, rate * t) / gamma(shape),
            density=lambda t: rate**shape * t ** (shape - 1) * exp(-rate * t) / gamma(shape),
            transform=lambda s: (rate / (rate + s)) ** shape,
            jumps=lambda k, a, biased: BetaShare(k, shape + int(biased), a / (a + rate)),
        )


DISTRIBUTION = GammaLaw
