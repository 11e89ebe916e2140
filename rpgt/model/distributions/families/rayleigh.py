"""The Rayleigh law: a Weibull law of shape 2 and scale sigma·√2."""

import math

from rpgt.model.distributions.distribution import Distribution, Formulas, Numbers, Symbols
from rpgt.model.distributions.duration import Duration
from rpgt.model.distributions.families.weibull import Weibull, weibull_formulas


class Rayleigh(Distribution):
    family = "rayleigh"
    signature = ("sigma",)

    def duration(self, value: Numbers) -> Duration:
        return Weibull(2, self.floats(value)["sigma"] * math.sqrt(2))

    def formulas(self, symbolic: Symbols) -> Formulas:
        from sympy import sqrt

        return weibull_formulas(2, symbolic(self.arguments["sigma"]) * sqrt(2))


DISTRIBUTION = Rayleigh
